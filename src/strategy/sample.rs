//! Picks values for the open sizes at which a model is small enough to count, and large enough to tell something.

use super::candidate::{Count, MAX_MEASURED};
use crate::analysis::candidates;
use crate::graph::Context;
use crate::model::Model;

/// The values of all integers and all reals. Each is tried if the one before is ill-formed or has too many states.
const SMALLER: [(i64, &str); 3] = [(6, "1/3"), (3, "1/17"), (1, "1/2")];
/// The integers then double, up to this value, while the model has fewer than so many states.
const LARGEST: i64 = 48;
pub const ENOUGH_STATES: usize = 1_000;

/// A value for each constant that shapes the states. A model without any is its own sample.
#[derive(Default)]
pub struct Sample(Vec<(String, String)>);

impl Sample {
    /// `None` if the model is ill-formed at all values that are tried.
    pub fn of(context: &Context, model: &Model) -> Option<Self> {
        let shaping = model.shaping_constants();
        if shaping.is_empty() {
            return Some(Self::default());
        }
        let at = |size: i64, real: &'static str| {
            let value = |constant| candidates(model, constant, &[size], &[real]).swap_remove(0);
            let sample = Self(shaping.iter().map(|constant| (constant.to_string(), value(constant))).collect());
            sample.count(context, model, MAX_MEASURED).map(|count| (sample, count, size, real))
        };
        let mut found = None;
        for (size, real) in SMALLER {
            if found.as_ref().is_none_or(|(_, count, ..): &(_, Count, _, _)| !count.is_all) {
                found = at(size, real).or(found);
            }
        }
        let (mut sample, mut count, mut size, real) = found?;
        while count.states < ENOUGH_STATES
            && (SMALLER[0].0..LARGEST).contains(&size)
            && let Some(larger) = at(2 * size, real).filter(|(_, count, ..)| count.is_all)
        {
            (sample, count, size, _) = larger;
        }
        Some(sample)
    }

    /// Whether no size had to be chosen, so that counts are the model's own.
    pub fn is_exact(&self) -> bool {
        self.0.is_empty()
    }

    pub fn count(&self, context: &Context, model: &Model, limit: usize) -> Option<Count> {
        if self.is_exact() {
            return Count::of(context, model, limit);
        }
        let point = Vec::from_iter(self.0.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        Count::of(context, &model.instantiate(&point).ok()?, limit)
    }
}
