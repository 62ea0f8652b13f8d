//! Picks values for the open sizes at which a model is small enough to count, and large enough to tell something.

use std::borrow::Cow;

use super::candidate::{Count, MAX_MEASURED};
use crate::analysis::candidates;
use crate::graph::Context;
use crate::model::Model;

/// The values of all integers and all reals. Each is tried if the one before is ill-formed or has too many states.
const SMALLER: [(i64, &str); 4] = [(6, "1/3"), (3, "1/17"), (2, "1/3"), (1, "1/2")];
/// The integers then double, up to this value, while the model has fewer than so many states.
const LARGEST: i64 = 48;
const ENOUGH_STATES: usize = 1_000;

/// A value for each constant that shapes the states. A model without any is its own sample.
pub struct Sample {
    point: Vec<(String, String)>,
    /// Whether it is the model, or stays so tiny as its sizes grow that it is taken for the model.
    pub is_whole: bool,
    /// The states at these values, if all have been counted.
    pub states: Option<usize>,
}

impl Sample {
    /// `None` if the model is ill-formed at all values that are tried.
    pub fn of(context: &Context, model: &Model) -> Option<Self> {
        let shaping = model.shaping_constants();
        if shaping.is_empty() {
            return Some(Self { point: Vec::new(), is_whole: true, states: None });
        }
        let at = |size: i64, real: &'static str| {
            let value = |constant| candidates(model, constant, &[size], &[real]).swap_remove(0);
            let point = shaping.iter().map(|constant| (constant.to_string(), value(constant))).collect();
            let sample = Self { point, is_whole: false, states: None };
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
        Some(Self {
            is_whole: size == LARGEST && count.states < ENOUGH_STATES,
            states: count.is_all.then_some(count.states),
            ..sample
        })
    }

    /// The model with these values.
    pub fn instance<'a>(&self, model: &'a Model) -> Option<Cow<'a, Model>> {
        let point = Vec::from_iter(self.point.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        if point.is_empty() { Some(Cow::Borrowed(model)) } else { model.instantiate(&point).ok().map(Cow::Owned) }
    }

    pub fn count(&self, context: &Context, model: &Model, limit: usize) -> Option<Count> {
        Count::of(context, &*self.instance(model)?, limit)
    }
}
