//! What the properties of a model come to.

use std::cmp::Ordering;

use super::value::{Repr, Value};
use crate::Error;
use crate::model::Filter;
use crate::space::Space;

/// The result of [`check`](crate::check).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The states that were built. Those behind a state that decides every property are not. Where the answer was found
    /// [layer by layer](crate::Layering), these are the states of the layer.
    pub states: usize,
    /// Their transitions.
    pub transitions: usize,
    /// For each property, the distinct values of the initial states in ascending order. A filter that does more
    /// than pick one of those has its own values here.
    pub values: Vec<Vec<Value>>,
    /// The same, but for a property with a filter only the one value that it picks.
    pub results: Vec<Vec<Value>>,
    /// For each property whose outermost filter prints, the states with their values. It is empty for the others.
    pub listings: Vec<Vec<(String, Value)>>,
    /// For each property that has no values, the reason: it is LTL or multi-objective, say, or it is undefined.
    pub refusals: Vec<Option<Error>>,
}

/// What an [`Answer`] has for one property.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct PropertyAnswer<'a> {
    /// The distinct values of the initial states, or what the property's filter makes of them.
    pub values: &'a [Value],
    /// The states that its filter prints, with their values.
    pub listing: &'a [(String, Value)],
    /// Why it has no values, if it has none.
    pub refusal: Option<&'a Error>,
}

impl Answer {
    /// The outcome of each property, in their order.
    pub fn properties(&self) -> impl Iterator<Item = PropertyAnswer<'_>> {
        let all = self.results.iter().zip(&self.listings).zip(&self.refusals);
        all.map(|((values, listing), refusal)| PropertyAnswer { values, listing, refusal: refusal.as_ref() })
    }

    /// Adds the values of the next property. A filter that prints has their `states`, and `filter` picks one of them.
    pub(super) fn push(
        &mut self,
        found: Vec<Repr>,
        states: Option<Vec<String>>,
        filter: Option<Filter>,
        refusal: Option<Error>,
    ) {
        let mut values: Vec<Value> = found.into_iter().map(Value).collect();
        self.listings.push(states.into_iter().flatten().zip(values.iter().cloned()).collect());
        values.sort_by(|a, b| a.0.partial_cmp(&b.0).unwrap_or(Ordering::Equal));
        let picked =
            filter.map(|own| if matches!(own, Filter::Min | Filter::Forall) { values.first() } else { values.last() });
        let picked = picked.map(|value| Vec::from_iter(value.cloned()));
        values.dedup();
        self.results.push(picked.unwrap_or_else(|| values.clone()));
        self.values.push(values);
        self.refusals.push(refusal);
    }

    pub(super) fn empty(space: &Space) -> Self {
        let (values, results, listings, refusals) = Default::default();
        Self { states: space.states, transitions: space.transitions.len(), values, results, listings, refusals }
    }
}
