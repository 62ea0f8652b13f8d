//! Rebuilds an edge after each of its transitions has been split into cases. Unfolding, splitting and elimination all do that.
//!
//! The paper's form makes one edge for each combination of cases. Where the cases of a transition exclude each
//! other there is also a linear form: one edge with conditional transitions, written `(g ? p : 0)`.

use super::tidy::tidy;
use super::{Context, Edge, Refusal, Transition};
use crate::model::{Trail, WeightLimits};
use crate::term::{Term, meter};

/// A term past this size is more costly to evaluate than any state that it saves.
const MAX_TERM_SIZE: usize = 3_000;
/// A parametric quotient past this size blows up in whatever tool multiplies it out again.
const MAX_QUOTIENT_SIZE: usize = 300;
/// A numerator or a denominator past this many bits would overflow the floats of a model checker.
pub const MAX_BITS: u64 = 900;

/// How large a step's result may be.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// The edges that one edge may become.
    pub edges: usize,
    /// Whether conditional transitions may stand in where that is exceeded.
    pub conditional: bool,
    /// The transitions that the step may make in all.
    pub transitions: usize,
    pub weights: WeightLimits,
    /// Whether the graph is written with tables, and then the most values of a digit of `pc`.
    pub tables: Option<usize>,
}

/// What becomes of a transition where `condition` holds.
#[derive(Clone)]
pub struct Case {
    pub condition: Term,
    pub transitions: Vec<Transition>,
    /// Added to the edge's rewards. Empty for none.
    pub rewards: Vec<Term>,
    /// Added to the edge's trail.
    pub trail: Trail,
}

/// The cases of one transition. With `impossible` they cover all states in which it exists.
pub struct Fork {
    /// The transition's own condition.
    pub when: Term,
    pub cases: Vec<Case>,
    /// Cases that no reachable state of a valid instantiation is in. The new guards rule them out.
    pub impossible: Vec<Term>,
    /// Whether the cases exclude each other. If not, a scheduler chooses among them.
    pub exclusive: bool,
}

impl Case {
    pub fn new(condition: Term, transitions: Vec<Transition>) -> Self {
        Self { condition, transitions, rewards: Vec::new(), trail: Trail::default() }
    }

    fn add_to(&self, edge: &mut Edge, when: &Term) {
        edge.transitions.extend(self.transitions.iter().map(|t| Transition { when: when.and(&t.when), ..t.clone() }));
        edge.trail.add(&self.trail);
        for (total, reward) in edge.rewards.iter_mut().zip(&self.rewards) {
            *total = &*total + &Term::ite(when, reward, &Term::int(0));
        }
    }
}

impl Fork {
    pub fn of(transition: &Transition, cases: Vec<Case>) -> Self {
        Self { when: transition.when.clone(), cases, impossible: Vec::new(), exclusive: true }
    }

    /// The transition as it is, but for its condition, which the fork keeps.
    pub fn unchanged(transition: &Transition) -> Self {
        let kept = Transition { when: Term::bool(true), ..transition.clone() };
        Self::of(transition, vec![Case::new(Term::bool(true), vec![kept])])
    }

    fn is_trivial(&self) -> bool {
        self.cases.len() == 1 && self.impossible.is_empty()
    }
}

/// The edges that replace `edge`, given a fork for each of its transitions. `invariant` holds at its source.
pub fn rebuild(
    context: &mut Context,
    edge: &Edge,
    invariant: &Term,
    forks: &[Fork],
    limits: Limits,
) -> Result<Vec<Edge>, Refusal> {
    context.within_budget()?;
    let mut base = Edge {
        transitions: Vec::new(),
        guard: edge.guard.clone(),
        action: edge.action,
        rewards: edge.rewards.clone(),
        trail: edge.trail.clone(),
    };
    let (trivial, mut forks): (Vec<&Fork>, Vec<&Fork>) = forks.iter().partition(|fork| fork.is_trivial());
    trivial.iter().for_each(|fork| fork.cases[0].add_to(&mut base, &fork.when));
    let edges = match multiply(context, &base, invariant, &forks, limits)? {
        Some(edges) => edges,
        None if limits.conditional => {
            forks.retain(|fork| {
                if fork.exclusive {
                    add_conditionally(&mut base, fork);
                }
                !fork.exclusive
            });
            multiply(context, &base, invariant, &forks, Limits { edges: usize::MAX, ..limits })?
                .ok_or(Refusal::TooLarge)?
        }
        None => return Err(Refusal::TooLarge),
    };
    let edges: Vec<Edge> = edges.iter().filter_map(|edge| tidy(context, edge)).collect();
    let numbers = edges.iter().flat_map(|edge| edge.transitions.iter().map(|t| &t.probability).chain(&edge.rewards));
    let is_unwieldy = |number: &Term| {
        number.coefficient_bits() > MAX_BITS
            || (number.size() > MAX_QUOTIENT_SIZE && number.has_parameters() && !number.is_total())
    };
    if numbers.into_iter().any(is_unwieldy)
        || edges.iter().flat_map(Edge::terms).any(|term| term.size() > MAX_TERM_SIZE)
    {
        return Err(Refusal::TooLarge);
    }
    // To the tools `x/0` is infinite, and they refuse `1/0` on sight. So no spelling of it acts as the input did.
    if edges.iter().flat_map(Edge::terms).any(Term::has_undefined_part) {
        return Err(Refusal::MayBeUndefined);
    }
    Ok(edges)
}

/// One edge for each combination of cases that may occur, unless those are more than `limits.edges`.
fn multiply(
    context: &mut Context,
    base: &Edge,
    invariant: &Term,
    forks: &[&Fork],
    limits: Limits,
) -> Result<Option<Vec<Edge>>, Refusal> {
    let mut edges = vec![base.clone()];
    for fork in forks {
        let absent = Case::new(Term::bool(true), Vec::new());
        let cases = fork.cases.iter().map(|case| (fork.when.and(&case.condition), case));
        let cases: Vec<(Term, &Case)> = cases.chain([(fork.when.not(), &absent)]).collect();
        let (mut next, mut transitions) = (Vec::new(), 0);
        for edge in &edges {
            context.within_budget()?;
            for (condition, case) in &cases {
                let guard = edge.guard.and(condition);
                if context.solver.refutes(&guard)
                    || (!invariant.is_true() && context.solver.excludes(invariant, &guard))
                {
                    continue;
                }
                let mut edge = Edge { guard, ..edge.clone() };
                case.add_to(&mut edge, &Term::bool(true));
                transitions += edge.transitions.len();
                meter::charge(edge.transitions.len());
                next.push(edge);
                if next.len() > limits.edges {
                    return Ok(None);
                }
                if transitions > limits.transitions {
                    return Err(Refusal::TooLarge);
                }
            }
        }
        edges = next;
    }
    Ok(Some(edges))
}

fn add_conditionally(edge: &mut Edge, fork: &Fork) {
    // Without its impossible cases the edge would lose probability there, so it must not be enabled there.
    edge.guard =
        Term::all([edge.guard.clone()].into_iter().chain(fork.impossible.iter().map(|c| fork.when.and(c).not())));
    let earns_alike = fork.cases.windows(2).all(|pair| pair[0].rewards == pair[1].rewards);
    for (index, case) in fork.cases.iter().enumerate() {
        let when = fork.when.and(&case.condition);
        if earns_alike {
            Case { rewards: Vec::new(), ..case.clone() }.add_to(edge, &when);
            if index == 0 {
                Case { transitions: Vec::new(), ..case.clone() }.add_to(edge, &fork.when);
            }
        } else {
            case.add_to(edge, &when);
        }
    }
}
