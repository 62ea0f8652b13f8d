//! Follows path formulas along the runs of a model, by rewriting each into what the rest of the run still owes.
//!
//! It takes the Boolean combinations of co-safe formulas and of `G F condition`.

use std::collections::{BTreeMap, BTreeSet};

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::evaluate::compare;
use super::solve::{Choice, least_set};
use super::{Refusal, Result, Value};

/// A co-safe formula, whose operands are positions in [`Monitor::nodes`].
pub enum Node {
    State(Vec<bool>),
    And(usize, usize),
    Or(usize, usize),
    Next(usize),
    Until(usize, usize, Vec<Limit>),
}

/// A comparison that something which grows along a run must meet at the goal.
pub struct Limit {
    /// The model, whose choices earn what is counted. The time of a CTMC has none.
    pub counted: Option<Vec<Vec<Choice>>>,
    pub relation: String,
    pub value: BigRational,
}

impl Limit {
    pub fn is_upper(&self) -> bool {
        self.relation.starts_with('<')
    }

    fn is_met(&self, count: &BigRational) -> bool {
        compare(&self.relation, &Value::Number(count.clone()), &Value::Number(self.value.clone()))
    }
}

#[derive(Clone)]
pub enum Verdict {
    /// The formula at this position in [`Monitor::parts`] comes true.
    Part(usize),
    /// The condition at this position in [`Monitor::recurring`] holds again and again.
    Recurs(usize),
    Not(Box<Verdict>),
    Both(Box<Verdict>, Box<Verdict>),
}

impl Verdict {
    pub fn negated(&self) -> Self {
        Self::Not(self.clone().into())
    }

    pub fn and(&self, other: &Self) -> Self {
        Self::Both(self.clone().into(), other.clone().into())
    }

    /// Whether it holds on a run that owes the `debts` for ever. A bit of `recurs` is set for each condition that does.
    fn holds(&self, debts: &[Debt], recurs: usize) -> bool {
        match self {
            Self::Part(part) => debts[*part] == settled(true),
            Self::Recurs(condition) => recurs >> condition & 1 == 1,
            Self::Not(inner) => !inner.holds(debts, recurs),
            Self::Both(first, second) => first.holds(debts, recurs) && second.holds(debts, recurs),
        }
    }
}

/// A node that must hold from the next state on, with the counts of its limits. It has none until it has begun.
type Obligation = (usize, Vec<BigRational>);
/// A disjunction of conjunctions.
type Debt = BTreeSet<BTreeSet<Obligation>>;

fn settled(holds: bool) -> Debt {
    Debt::from_iter(holds.then(BTreeSet::new))
}

fn either(first: Debt, second: Debt) -> Debt {
    if first == settled(true) || second == settled(true) { settled(true) } else { &first | &second }
}

fn both(first: Debt, second: Debt) -> Debt {
    first.iter().flat_map(|a| second.iter().map(move |b| a | b)).collect()
}

#[derive(Default)]
pub struct Monitor {
    pub nodes: Vec<Node>,
    /// The nodes that are followed from the start of a run.
    pub parts: Vec<usize>,
    pub recurring: Vec<Vec<bool>>,
}

impl Monitor {
    pub fn add(&mut self, node: Node) -> usize {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    pub fn follow(&mut self, node: usize) -> Verdict {
        self.parts.push(node);
        Verdict::Part(self.parts.len() - 1)
    }

    /// Whether a node holds in each of so many states, unless that depends on the rest of the run.
    pub fn condition(&self, node: usize, states: usize) -> Option<Vec<bool>> {
        let decided = |state| [false, true].into_iter().find(|holds| self.owed(node, &[], state) == settled(*holds));
        (0..states).map(decided).collect()
    }

    /// What is left of a node once a state has been seen.
    fn owed(&self, node: usize, counts: &[BigRational], state: usize) -> Debt {
        let anew = |node: &usize| self.owed(*node, &[], state);
        let later = |obligation: Obligation| Debt::from([[obligation].into()]);
        match &self.nodes[node] {
            Node::State(holds) => settled(holds[state]),
            Node::And(first, second) => both(anew(first), anew(second)),
            Node::Or(first, second) => either(anew(first), anew(second)),
            Node::Next(inner) => later((*inner, Vec::new())),
            Node::Until(hold, goal, limits) => {
                let (mut kept, mut has_begun) = (Vec::new(), true);
                for (at, limit) in limits.iter().enumerate() {
                    let count = counts.get(at).cloned().unwrap_or_default();
                    match (limit.is_upper(), limit.is_met(&count)) {
                        (true, false) => return settled(false),
                        // A lower limit stays met, so its count need not grow.
                        (false, true) => kept.push(&limit.value + BigRational::one()),
                        (_, is_met) => {
                            has_begun &= is_met;
                            kept.push(count);
                        }
                    }
                }
                either(both(settled(has_begun), anew(goal)), both(anew(hold), later((node, kept))))
            }
        }
    }

    /// What is left of a debt after a choice of `state` has led to `target`.
    fn after(&self, debt: &Debt, state: usize, choice: usize, target: usize) -> Debt {
        let step = |(node, counts): &Obligation| {
            let limits = if let Node::Until(.., limits) = &self.nodes[*node] { &limits[..] } else { &[] };
            let counted = limits.iter().flat_map(|limit| &limit.counted);
            let counts = counts.iter().zip(counted).map(|(count, counted)| count + &counted[state][choice].reward);
            self.owed(*node, &Vec::from_iter(counts), target)
        };
        debt.iter().map(|all| all.iter().map(step).fold(settled(true), both)).fold(settled(false), either)
    }

    pub fn has_time(&self) -> bool {
        let is_timed = |limits: &[Limit]| limits.iter().any(|limit| limit.counted.is_none());
        self.nodes.iter().any(|node| matches!(node, Node::Until(.., limits) if is_timed(limits)))
    }

    /// The model with the debts in its states. The first `starts` of them stand for those of the model.
    pub fn product(self, mdp: &[Vec<Choice>], starts: usize, max_states: usize) -> Result<Product> {
        if self.has_time() {
            return Err(Refusal::Unanswered);
        }
        let start = |state| (state, Vec::from_iter(self.parts.iter().map(|part| self.owed(*part, &[], state))));
        let mut states = Vec::from_iter((0..starts).map(start));
        let (mut numbers, mut product) = (BTreeMap::from_iter(states.iter().cloned().zip(0..)), Vec::new());
        while let Some((state, debts)) = states.get(product.len()).cloned() {
            if states.len() > max_states {
                return Err(Refusal::Unanswered);
            }
            if self.recurring.is_empty() && debts.iter().all(|debt| debt.is_empty() || *debt == settled(true)) {
                product.push(vec![Choice::step(BigRational::zero(), vec![(BigRational::one(), product.len())])]);
                continue;
            }
            let mut choices = mdp[state].clone();
            for (at, choice) in choices.iter_mut().enumerate() {
                for (_, target) in &mut choice.transitions {
                    let next = (*target, debts.iter().map(|debt| self.after(debt, state, at, *target)).collect());
                    *target = *numbers.entry(next.clone()).or_insert_with(|| {
                        states.push(next);
                        states.len() - 1
                    });
                }
            }
            product.push(choices);
        }
        Ok(Product { mdp: product, states, recurring: self.recurring })
    }
}

pub struct Product {
    pub mdp: Vec<Vec<Choice>>,
    states: Vec<(usize, Vec<Debt>)>,
    recurring: Vec<Vec<bool>>,
}

impl Product {
    /// Where the first part has this value for good.
    pub fn settled(&self, holds: bool) -> Vec<bool> {
        self.states.iter().map(|(_, debts)| debts[0] == settled(holds)).collect()
    }

    /// States from which a scheduler makes the verdict almost sure. They include each end component in which it holds.
    pub fn winning(&self, verdict: &Verdict) -> Vec<bool> {
        let cases = Vec::from_iter((0..1 << self.recurring.len()).map(|recurs| self.winning_if(verdict, recurs)));
        (0..self.mdp.len()).map(|at| cases.iter().any(|case| case[at])).collect()
    }

    /// The greatest set in which a run can stay, with the verdict true and exactly the given conditions recurring.
    fn winning_if(&self, verdict: &Verdict, recurs: usize) -> Vec<bool> {
        let conditions = |wanted| self.recurring.iter().enumerate().filter(move |(at, _)| recurs >> at & 1 == wanted);
        let is_allowed = |(state, debts): &(usize, Vec<Debt>)| {
            verdict.holds(debts, recurs) && conditions(0).all(|(_, holds)| !holds[*state])
        };
        let mut set = Vec::from_iter(self.states.iter().map(is_allowed));
        loop {
            let staying = |at: usize| self.mdp[at].iter().filter(|choice| choice.targets().all(|target| set[target]));
            let leads_to = |(_, holds): (usize, &Vec<bool>)| {
                least_set(set.len(), |at, known| {
                    set[at] && (holds[self.states[at].0] || staying(at).flat_map(Choice::targets).any(|to| known[to]))
                })
            };
            let leading = Vec::from_iter(conditions(1).map(leads_to));
            let remains = |at: usize| set[at] && staying(at).next().is_some() && leading.iter().all(|leads| leads[at]);
            let smaller = Vec::from_iter((0..set.len()).map(remains));
            if smaller == set {
                return set;
            }
            set = smaller;
        }
    }
}
