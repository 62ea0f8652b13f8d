//! Replaces a loop that only counts by one step to the next state in which something else may happen.
//!
//! ```text
//! [] x<T -> (x'=x+1), earns 1;        [] x<min(D,T) -> (x'=min(D,T)), earns min(D,T)-x;
//! [] x>=D -> goto B;             =>   [] x>=D & x<T -> (x'=x+1), earns 1;
//!                                     [] x>=D -> goto B;
//! ```
//!
//! The loop is taken in one go from a *stretch*: a conjunction of bounds that move by a literal in each round, and of
//! conditions that the loop leaves alone. A run that leaves a stretch does so after a number of rounds that is a term.
//!
//! Requires: in the stretch the loop is the only step, no property is decided, and what a round earns stays the same.
//! Keeps: the first state after the stretch, and the reward expected until then.

use super::declaration::{Action, Declaration, Run};
use crate::graph::tidy::tidy;
use crate::graph::{Context, Edge, Graph, Location, LocationId, Shortcut, Transition};
use crate::model::{Kind, Update};
use crate::term::{Node, Operator, Relation, SymbolId, Term, Type};

pub static PASS: Declaration = Declaration::new("accelerate", &[&ACCELERATE]);

static ACCELERATE: Action = Action {
    word: "accelerate",
    counts_all_changes: true,
    effect: "Replaces each loop that only counts by one step to where a guard changes",
    keeps: Shortcut::SkipStates.keeps(),
    runs: &[Run::Flat(|context, graph, _| Ok(accelerate(context, graph)))],
    ..Action::DEFAULT
};

/// A stretch with more nodes would make the guards and the update too long.
const MAX_SIZE: usize = 80;

/// Returns how many loops were replaced.
fn accelerate(context: &mut Context, graph: &mut Graph) -> usize {
    let (mut count, mut skipped) = (0, 0.0);
    for id in graph.ids() {
        for at in 0..graph[id].edges.len() {
            let Some((leap, rest, rounds)) = leap(context, graph, id, at) else { continue };
            skipped += graph[id].weight as f64 * (rounds - 1.0) * leap.guard.share();
            graph[id].edges[at] = leap;
            graph[id].edges.extend(rest);
            count += 1;
        }
    }
    // The weights took no account of the rounds, so what is left is a smaller share of the input than they say.
    let total = graph.locations.iter().map(|location| location.weight as f64).sum::<f64>();
    for location in graph.locations.iter_mut().filter(|_| skipped > 0.0) {
        location.weight = (location.weight as f64 * total / (total + skipped)) as u64;
    }
    count
}

/// The edge that takes a loop through its stretch, what is left of the loop, and a guess at the rounds.
fn leap(context: &mut Context, graph: &Graph, id: LocationId, at: usize) -> Option<(Edge, Option<Edge>, f64)> {
    let (location, edge) = (&graph[id], &graph[id].edges[at]);
    let [round] = &edge.transitions[..] else { return None };
    let is_certain = round.is_sure() && (graph.kind == Kind::Ctmc || round.probability.is_one());
    if round.target != id || !is_certain || context.is_spent() {
        return None;
    }
    let (strides, conditions) = strides(context, &round.update);
    let moved = |rounds: &Term| {
        Update::new(strides.iter().map(|(id, stride)| (*id, &context.variable(*id).symbol + &(stride * rounds))))
    };
    let mut stretch = Stretch { round: moved(&Term::int(1)), condition: Term::bool(true), limits: Vec::new() };
    if strides.is_empty() || edge.rewards.iter().chain([&round.probability]).any(|number| stretch.changes(number)) {
        return None;
    }
    stretch.confine(context, &Term::all(conditions.into_iter().chain(requirements(location, at))))?;
    let rounds = stretch.limits.into_iter().reduce(|a, b| Term::apply(Operator::Min, &[a, b]))?;
    let (guard, is_long) = (stretch.condition, Term::int(2).at_most(&rounds));
    if guard.size() > MAX_SIZE || context.solver.refutes(&location.invariant.and(&guard).and(&is_long)) {
        return None;
    }
    let rounds = context.solver.restrict(&guard, &rounds);
    let ends = strides.iter().map(|(id, stride)| (*id, &context.variable(*id).symbol + &(stride * &rounds)));
    let transitions = vec![Transition { update: Update::new(ends), ..round.clone() }];
    let rewards = edge.rewards.iter().map(|reward| reward * &rounds).collect();
    let rest = Edge { guard: edge.guard.and(&guard.not()), ..edge.clone() };
    let leap = tidy(context, &Edge { guard, transitions, rewards, ..edge.clone() })?;
    let guess = strides.iter().map(|(id, _)| context.variable(*id).symbol.spread()).fold(f64::INFINITY, f64::min);
    Some((leap, tidy(context, &rest), guess))
}

/// The literal by which an update moves each counter, and the conditions under which it does just that.
fn strides(context: &Context, update: &Update) -> (Vec<(SymbolId, Term)>, Vec<Term>) {
    let (mut strides, mut conditions) = (Vec::new(), Vec::new());
    for (id, value) in update.iter() {
        let symbol = &context.variable(id).symbol;
        let stride = |value: &Term| (value.ty() == Type::Int).then(|| value - symbol).filter(Term::is_literal);
        let saturating = match value.node() {
            Node::Apply(operator @ (Operator::Min | Operator::Max), sides) => [0, 1].into_iter().find_map(|at| {
                let relation = if *operator == Operator::Min { Relation::Le } else { Relation::Ge };
                Some((stride(&sides[at])?, sides[at].compare(relation, &sides[1 - at])))
            }),
            _ => stride(value).map(|stride| (stride, Term::bool(true))),
        };
        let (stride, condition) = saturating.unwrap_or_else(|| (Term::int(0), symbol.equals(value)));
        strides.extend((!stride.is_zero()).then_some((id, stride)));
        conditions.push(condition);
    }
    (strides, conditions)
}

/// That the edge is enabled, that no other is, and that no property is decided.
fn requirements(location: &Location, at: usize) -> impl Iterator<Item = Term> {
    let edges = location.edges.iter().enumerate();
    let guards = edges.map(move |(other, edge)| if other == at { edge.guard.clone() } else { edge.guard.not() });
    guards.chain(location.views.iter().map(|view| view.decided().not()))
}

#[derive(Clone)]
struct Stretch {
    /// One round of the loop.
    round: Update,
    condition: Term,
    /// For each bound that the loop moves towards, the rounds after which it no longer holds.
    limits: Vec<Term>,
}

impl Stretch {
    fn changes(&self, term: &Term) -> bool {
        self.round.variables().any(|id| term.mentions(id))
    }

    /// Narrows the stretch so that the condition holds throughout. `None` if no way to do so is found.
    fn confine(&mut self, context: &mut Context, condition: &Term) -> Option<()> {
        if !condition.is_total() || condition.has_parameters() || condition.is_false() {
            return None;
        }
        let (fixed, moving): (Vec<&Term>, Vec<&Term>) = condition.conjuncts().iter().partition(|c| !self.changes(c));
        self.condition = Term::all(fixed.into_iter().chain([&self.condition]).cloned());
        let (clauses, bounds): (Vec<&Term>, Vec<&Term>) = moving.into_iter().partition(|c| c.as_clause().is_some());
        bounds.into_iter().try_for_each(|bound| self.add_bound(bound))?;
        for clause in clauses {
            if !context.solver.proves(&self.condition, clause) {
                // Any one alternative will do. A bound is tried first, since it also holds where a flag is set.
                let mut alternatives: Vec<Term> = clause.as_clause()?.iter().map(Term::not).collect();
                alternatives.sort_by_key(|alternative| !self.changes(alternative));
                *self = alternatives.iter().find_map(|alternative| {
                    let mut narrower = self.clone();
                    narrower.confine(context, alternative).map(|()| narrower)
                })?;
            }
        }
        (!context.is_spent() && !context.solver.refutes(&self.condition)).then_some(())
    }

    fn add_bound(&mut self, comparison: &Term) -> Option<()> {
        let Node::Compare(left, relation, bound) = comparison.node() else { return None };
        let stride = (&self.round.wp(left) - left).as_i64().filter(|_| left.ty() == Type::Int)?;
        let (bound, step) = (Term::number(bound.clone()), Term::int(stride));
        let towards = if stride > 0 { Relation::Le } else { Relation::Ge };
        let last = match relation {
            _ if stride == 0 || *relation == towards.mirrored() => None,
            Relation::Ne => Some(&bound - &Term::int(stride.signum())),
            _ if *relation == towards => Some(bound),
            _ => return None,
        };
        let kept = last.as_ref().map_or(comparison.clone(), |last| left.compare(towards, last));
        self.condition = self.condition.and(&kept);
        self.limits.extend(last.map(|last| &(&(&last - left) / &step).floor() + &Term::int(1)));
        Some(())
    }
}
