//! Filters, and what a whole property comes to.

use std::cmp::Ordering;

use fixedbitset::FixedBitSet;

use super::expression::extreme;
use super::{Amount, Evaluator};
use crate::analysis::process::Scalar;
use crate::model::{Filter, Formula, States};
use crate::{Error, Result};

/// The values of a property: in the initial states, or those that its outermost filter gives.
pub struct Outcome<N> {
    pub values: Vec<Amount<N>>,
    /// For a filter that prints, the state of each value.
    pub states: Option<Vec<String>>,
}

impl<N: Scalar> Evaluator<'_, N> {
    pub fn outcome(&self, formula: &Formula) -> Result<Outcome<N>> {
        let initial = self.process.space.initial_states();
        let (values, states) = match formula {
            Formula::Filter(Filter::Range, inner, states) => {
                let range = self.range(states)?;
                let values = self.numbers(inner, &range)?;
                let ends = [Filter::Min, Filter::Max].map(|end| self.combine(end, &values, &range));
                (ends.into_iter().collect::<Result<_>>()?, None)
            }
            Formula::Filter(filter @ (Filter::Print | Filter::PrintAll), inner, states) => {
                let range = self.range(states)?;
                let values = self.numbers(inner, &range)?;
                let mut shown: Vec<_> =
                    range.ones().filter(|at| *filter == Filter::PrintAll || !values[*at].is_zero()).collect();
                shown.sort_by_key(|state| self.leaves.rank(*state));
                let names = shown.iter().map(|state| self.leaves.name(*state)).collect();
                (shown.iter().map(|state| values[*state].clone()).collect(), Some(names))
            }
            _ => (self.numbers(formula, &initial)?.into_iter().take(self.process.space.initial).collect(), None),
        };
        Ok(Outcome { values, states })
    }

    pub(super) fn filter(
        &self,
        filter: Filter,
        inner: &Formula,
        states: &States,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Amount<N>>> {
        if matches!(filter, Filter::Print | Filter::PrintAll) {
            return self.numbers(inner, wanted);
        }
        let range = self.range(states)?;
        let values = self.numbers(inner, &range)?;
        let combined = self.combine(filter, &values, &range)?;
        if !matches!(filter, Filter::ArgMin | Filter::ArgMax) {
            return Ok(vec![combined; values.len()]);
        }
        // A state that alone comes near the extreme has it, whatever the errors are.
        let near = self.select(&range, |state| {
            values[state].compare(&combined).map(|(order, is_sure)| order.is_eq() || !is_sure)
        })?;
        if near.count_ones(..) == 1 {
            return Ok(self.indicators(&near));
        }
        Ok(self.indicators(&self.select(&near, |state| Ok(self.compare(&values[state], &combined)?.is_eq()))?))
    }

    fn range(&self, states: &States) -> Result<FixedBitSet> {
        match states {
            States::Initial => Ok(self.process.space.initial_states()),
            States::Where(condition) => self.truth(condition, &self.process.all()),
        }
    }

    fn combine(&self, filter: Filter, values: &[Amount<N>], range: &FixedBitSet) -> Result<Amount<N>> {
        let (count, mut members) = (range.count_ones(..), range.ones().map(|state| &values[state]));
        let whole = |number: usize| Amount::given(&(number as i64).into());
        let unfit = |what: String| Error::new(what).help("change the states of the filter").about_property();
        let first = range
            .minimum()
            .map(|state| values[state].clone())
            .ok_or_else(|| unfit("no state meets the filter's condition".into()));
        match filter {
            Filter::Forall => Ok(whole(usize::from(members.all(|value| !value.is_zero())))),
            Filter::Exists => Ok(whole(usize::from(members.any(|value| !value.is_zero())))),
            Filter::Count => Ok(whole(members.filter(|value| !value.is_zero()).count())),
            Filter::Sum => members.try_fold(Amount::zero(), |total, value| total.plus(value)),
            Filter::Average => first.and(self.combine(Filter::Sum, values, range))?.times(&whole(count).reciprocal()?),
            Filter::Min | Filter::ArgMin => {
                members.try_fold(first?, |best, value| extreme(&best, value, Ordering::Less))
            }
            Filter::Max | Filter::ArgMax => {
                members.try_fold(first?, |best, value| extreme(&best, value, Ordering::Greater))
            }
            Filter::First => {
                range.ones().min_by_key(|state| self.leaves.rank(*state)).map_or(first, |at| Ok(values[at].clone()))
            }
            Filter::State if count > 1 => {
                Err(unfit(format!("the filter `state` needs one state, and {count} meet its condition")))
            }
            Filter::State => first,
            Filter::Range | Filter::Print | Filter::PrintAll => {
                Err(Error::new("a range is no operand").help("use the filters `min` and `max`").about_property())
            }
        }
    }
}
