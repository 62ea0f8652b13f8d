//! What the properties of a model come to.

use super::value::Value;
use crate::Error;
use crate::space::Space;

/// The result of [`check`](crate::check).
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The states that were built. Those behind a state that decides every property are not.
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

impl Answer {
    pub(super) fn empty(space: &Space) -> Self {
        let (values, results, listings, refusals) = Default::default();
        Self { states: space.states, transitions: space.transitions.len(), values, results, listings, refusals }
    }
}
