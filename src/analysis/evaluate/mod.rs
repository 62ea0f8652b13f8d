//! Works out a property from the leaves of its tree to the root, in floats, fractions or rational functions.
//!
//! Each formula is asked only about the *wanted* states, and its result is right only there. A float comes with a
//! bound on its error. If that leaves a comparison open, the evaluator says so, and its caller can turn to fractions.

mod amount;
mod expression;
mod filter;
mod paths;
mod rewards;
mod support;

use std::cell::Cell;
use std::cmp::Ordering;

use fixedbitset::FixedBitSet;

use super::process::{Floats, Process, Scalar, complement};
use super::valuation::Valuation;
use crate::algebra::{Rational, Wide};
use crate::model::{Accumulation, Direction, Formula};
use crate::space::Weight;
use crate::term::{Relation, Term, Type};
use crate::{Error, Remedy, Result};
pub use amount::Amount;
pub use filter::Outcome;
use support::Leaf;
pub use support::{Leaves, refusal};

pub struct Evaluator<'a, N> {
    process: Process<'a, N>,
    leaves: &'a Leaves,
    /// The index of the property at hand.
    property: usize,
    /// The values of the open constants.
    point: &'a Valuation,
    is_unsure: Cell<bool>,
}

impl<'a, N: Scalar> Evaluator<'a, N> {
    pub fn new(process: Process<'a, N>, leaves: &'a Leaves, property: usize, point: &'a Valuation) -> Self {
        Self { process, leaves, property, point, is_unsure: Cell::new(false) }
    }

    /// Whether floats did not suffice for all that has been asked.
    pub fn is_unsure(&self) -> bool {
        self.is_unsure.get()
    }

    /// Where a condition holds.
    fn truth(&self, formula: &Formula, wanted: &FixedBitSet) -> Result<FixedBitSet> {
        match formula {
            Formula::Atom(atom) => match self.leaves.states_of(self.process.space, self.property, atom) {
                Some(states) => Ok(states.clone()),
                None => Ok(self.nonzero(&self.numbers(formula, wanted)?)),
            },
            Formula::Exists(path) => self.is_possible(&self.event(path)?, Direction::Max, true, wanted),
            Formula::Forall(path) => {
                Ok(complement(&self.is_possible(&self.event(path)?.negated(), Direction::Max, true, wanted)?))
            }
            Formula::Threshold(operator, relation, bound) => {
                self.threshold(operator, *relation, &self.constant(bound)?, wanted)
            }
            Formula::Apply(op, operands) => self.connective(*op, operands, wanted),
            other => Ok(self.nonzero(&self.numbers(other, wanted)?)),
        }
    }

    /// The values of a formula. Those of a condition are 0 and 1.
    fn numbers(&self, formula: &Formula, wanted: &FixedBitSet) -> Result<Vec<Amount<N>>> {
        let process = &self.process;
        match formula {
            Formula::Filter(filter, inner, states) => self.filter(*filter, inner, states, wanted),
            Formula::Quantile(..) => Err(support::quantile()),
            Formula::Multi(_) => Err(support::multi()),
            Formula::Atom(atom) => match self.leaf(atom)? {
                Leaf::Goal(_) | Leaf::Hold(_) => Ok(self.indicators(&self.truth(formula, wanted)?)),
                Leaf::Number(weights) => {
                    let is_integer = |weight: &Option<Weight>| {
                        weight.is_none_or(|weight| process.space.weights[weight.index()].ty() == Type::Int)
                    };
                    let values = self.weights(weights, atom, wanted)?.into_iter().zip(weights);
                    Ok(values.map(|(value, weight)| Amount::converted(value, is_integer(weight))).collect())
                }
            },
            Formula::Apply(op, operands) if !formula.is_condition() => self.arithmetic(*op, operands, wanted),
            Formula::Exists(_) | Formula::Forall(_) | Formula::Threshold(..) | Formula::Apply(..) => {
                Ok(self.indicators(&self.truth(formula, wanted)?))
            }
            Formula::Probability(direction, path) => {
                Ok(self.finite(process.probability(&self.event(path)?, aim(*direction), wanted)?))
            }
            Formula::Reward(direction, index, accumulation) => {
                self.reward(*index, accumulation, aim(*direction), wanted)
            }
            Formula::LongRun(direction, inner) => self.long_run(inner, aim(*direction), wanted),
            Formula::Conditional(operator, given) => match &**operator {
                Formula::Probability(direction, path) => Ok(self.finite(process.conditional(
                    &self.event(path)?,
                    &self.event(given)?,
                    aim(*direction),
                    wanted,
                )?)),
                Formula::Reward(None, index, accumulation) => match &**accumulation {
                    Accumulation::Reach(goal) => self.conditional_reward(*index, goal, &self.event(given)?, wanted),
                    _ => Err(support::conditional()),
                },
                _ => Err(support::conditional()),
            },
        }
    }

    fn threshold(
        &self,
        operator: &Formula,
        relation: Relation,
        bound: &Rational,
        wanted: &FixedBitSet,
    ) -> Result<FixedBitSet> {
        // The graph alone tells whether a probability is above 0, and whether that of the negation is.
        if let Formula::Probability(direction, path) = operator
            && (bound.is_zero() || bound.is_one())
        {
            let (event, direction) = (self.event(path)?, aim(*direction));
            let (differs, order) = match bound.is_zero() {
                true => (self.is_possible(&event, direction, false, wanted)?, Ordering::Greater),
                false => (self.is_possible(&event.negated(), direction.opposite(), false, wanted)?, Ordering::Less),
            };
            return Ok(self.process.states(|at| relation.holds(if differs[at] { order } else { Ordering::Equal })));
        }
        let (values, bound) = (self.numbers(operator, wanted)?, Amount::given(bound));
        self.select(wanted, |state| Ok(relation.holds(self.compare(&values[state], &bound)?)))
    }

    fn leaf(&self, atom: &Term) -> Result<&Leaf> {
        self.leaves.atoms[self.property]
            .get(atom)
            .ok_or_else(|| Error::new(format!("{atom} is no atom of the property")))
    }

    /// The values of a term, which must be defined in the wanted states.
    fn weights(
        &self,
        weights: &[Option<Weight>],
        term: &dyn std::fmt::Display,
        wanted: &FixedBitSet,
    ) -> Result<Vec<N>> {
        if wanted.ones().any(|state| weights[state].is_none()) {
            let error = Error::new(format!("{term} has no rational value in a state where it is needed"));
            return Err(error.help("guard it with a condition, or filter the states"));
        }
        Ok(weights.iter().map(|weight| self.process.number(weight.unwrap_or(Weight::ZERO)).clone()).collect())
    }

    /// The value of a term without variables.
    fn constant(&self, term: &Term) -> Result<Rational> {
        self.point.number(term).ok_or_else(|| match term.symbols() {
            [] => Error::new(format!("{term} is no rational number")).with_remedy(Remedy::UseFloats),
            _ => Error::new(format!("{term} has no rational value")).with_remedy(Remedy::FixConstantsOrSweep),
        })
    }

    /// How two values compare. Notes if their errors could turn that round.
    fn compare(&self, a: &Amount<N>, b: &Amount<N>) -> Result<Ordering> {
        let (order, is_sure) = a.compare(b)?;
        self.is_unsure.set(self.is_unsure.get() || !is_sure);
        Ok(order)
    }

    fn select(&self, wanted: &FixedBitSet, holds: impl Fn(usize) -> Result<bool>) -> Result<FixedBitSet> {
        let mut found = self.process.set([]);
        wanted.ones().try_for_each(|state| holds(state).map(|holds| found.set(state, holds))).map(|()| found)
    }

    fn indicators(&self, holds: &FixedBitSet) -> Vec<Amount<N>> {
        (0..holds.len()).map(|state| Amount::Finite(self.process.indicator(holds[state]), Wide::ZERO)).collect()
    }

    fn nonzero(&self, values: &[Amount<N>]) -> FixedBitSet {
        self.process.states(|state| !values[state].is_zero())
    }

    /// The values of an operator, where `None` is infinite. Any that is not 0 may share in an underflow so far.
    fn computed(&self, values: impl IntoIterator<Item = Option<N>>) -> Vec<Amount<N>> {
        let underflow = self.process.floats.map_or(Wide::ZERO, Floats::underflow);
        let amounts = values.into_iter().map(Amount::computed);
        amounts.map(|amount| if amount.is_zero() { amount } else { amount.with_error(underflow) }).collect()
    }

    fn finite(&self, values: Vec<N>) -> Vec<Amount<N>> {
        self.computed(values.into_iter().map(Some))
    }
}

/// A Markov chain has no direction, and either serves.
fn aim(direction: Option<Direction>) -> Direction {
    direction.unwrap_or(Direction::Max)
}
