//! Answers the properties of a model whose constants all have values.

use std::cmp::Ordering;
use std::sync::Arc;

use super::solve::{self, Class, Plan, TOLERANCE, to_float};
use super::valuation::Valuation;
use super::value::{Repr, Value};
use crate::model::{Filter, Reachability};
use crate::space::{Extent, Space, explore};
use crate::{Error, Model, Result, stack};

/// So many states of an original are searched for errors that its reduction may have dropped.
const PROBED_STATES: usize = 20_000;
const SCREENED_STATES: usize = 1_000;

/// The settings of [`check`], and of all else that builds states.
#[derive(Clone)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Computes in fractions. Otherwise a value is a float with a relative error of at most 1e-6.
    pub exact: bool,
    /// A model with more states is an error. The default is 100 million.
    pub max_states: usize,
    /// Is told the number of states found so far, now and then.
    pub progress: Arc<dyn Fn(usize) + Send + Sync>,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self { exact: false, max_states: 100_000_000, progress: Arc::new(|_| {}) }
    }
}

impl CheckOptions {
    pub(super) fn extent(&self) -> Extent<'_> {
        Extent { max_states: self.max_states, is_probe: false, progress: &*self.progress }
    }

    pub(super) fn probe(&self) -> Extent<'_> {
        Extent { max_states: PROBED_STATES.min(self.max_states), is_probe: true, progress: &|_| {} }
    }
}

/// The result of [`check`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// The states that were built. Those behind a state that decides every property are not.
    pub states: usize,
    /// Their transitions.
    pub transitions: usize,
    /// For each property, the distinct values of the initial states in ascending order.
    pub values: Vec<Vec<Value>>,
    /// The same, but for a property with a filter only the one value that it picks.
    pub results: Vec<Vec<Value>>,
}

/// Builds the states of a model as it is, and answers its properties.
///
/// # Errors
/// If a constant has no value, there are too many states, or a reachable step is ill-formed: an update out of range,
/// a division by zero, probabilities that do not sum to 1, or a negative reward.
pub fn check(model: &Model, options: &CheckOptions) -> Result<Answer> {
    stack::with_room(|| {
        model.require_all_but(&[])?;
        Built::new(model, options)?.answer(&Valuation::default(), options.exact)
    })
}

/// Answers from a reduction, but reports errors in terms of the original.
///
/// A reduction takes its input to be valid, and may drop an ill-formed command. So the first 20,000 states of the
/// original are searched for errors too.
///
/// # Errors
/// As [`check`].
pub fn check_reduced(original: &Model, reduced: &Model, options: &CheckOptions) -> Result<Answer> {
    stack::with_room(|| {
        original.require_all_but(&[])?;
        explore(original, options.probe())?;
        check(reduced, options).map_err(|error| match error.is_about_size() {
            true => error,
            false => explore(original, Extent { is_probe: true, ..options.extent() }).err().unwrap_or(error),
        })
    })
}

/// Takes a quick look at a model whose states depend on no open constant, for a step that is ill-formed.
///
/// Returns the number of states, if it has seen them all. It looks at 1,000, and takes each open probability to be
/// positive.
///
/// # Errors
/// If it finds such a step. A reduction promises nothing for a model that has one.
pub fn screen(model: &Model) -> Result<Option<usize>> {
    stack::with_room(|| {
        if !model.constants_in(model.structure()).is_empty() {
            return Ok(None);
        }
        let space = explore(model, Extent { max_states: SCREENED_STATES, is_probe: true, progress: &|_| {} })?;
        Ok((!space.is_partial).then_some(space.states))
    })
}

/// A state space with its graph analysis, ready for the values of any open probabilities.
pub(super) struct Built {
    pub space: Space,
    pub plans: Vec<Plan>,
    properties: Vec<Reachability>,
}

impl Built {
    pub fn new(model: &Model, options: &CheckOptions) -> Result<Self> {
        let space = explore(model, options.extent())?;
        let properties = model.reachabilities()?;
        Ok(Self { plans: solve::plans(&space, &properties), space, properties })
    }

    /// The point must meet the conditions of the space.
    pub fn answer(&self, point: &Valuation, exact: bool) -> Result<Answer> {
        let number = |term| point.number(term).ok_or_else(|| Error::new(format!("{term} is no rational number")));
        let fractions = self.space.weights.iter().map(number).collect::<Result<Vec<_>>>()?;
        let floats: Vec<f64> = fractions.iter().filter(|_| !exact).map(to_float).collect();
        let floats_fit =
            !exact && floats.iter().zip(&fractions).all(|(float, exact)| float.is_normal() || exact.is_zero());
        let mut values = Vec::new();
        for (property, plan) in self.properties.iter().zip(&self.plans) {
            let threshold =
                property.threshold.as_ref().map(|(relation, bound)| Ok((*relation, number(bound)?))).transpose()?;
            let bound = threshold.as_ref().map(|(_, bound)| to_float(bound));
            // A float does not decide a threshold that lies within its error, and neither does one that has overflowed.
            let is_safe = |(value, class): (&Option<f64>, &Class)| {
                let is_clear =
                    |value: f64| bound.is_none_or(|bound| (value - bound).abs() > 2.0 * TOLERANCE * value + 1e-300);
                *class != Class::Open || value.is_some_and(|value| value.is_finite() && is_clear(value))
            };
            let rough = floats_fit.then(|| solve::solve(&self.space, plan, &floats));
            let mut found: Vec<Repr> = match rough.filter(|rough| rough.iter().zip(&plan.classes).all(is_safe)) {
                Some(rough) => rough.into_iter().map(|value| value.map_or(Repr::Infinite, Repr::Float)).collect(),
                None => solve::solve(&self.space, plan, &fractions)
                    .into_iter()
                    .map(|v| v.map_or(Repr::Infinite, Repr::Exact))
                    .collect(),
            };
            for value in &mut found {
                *value = match (&threshold, &*value) {
                    (Some((relation, bound)), value) => Repr::Truth(relation.holds(value.against(bound))),
                    (None, Repr::Exact(number)) if !exact => Repr::Float(to_float(number)).rounded(),
                    (None, value) => value.clone().rounded(),
                };
            }
            found.sort_by(|a, b| a.partial_cmp(b).unwrap_or(Ordering::Equal));
            found.dedup();
            values.push(found.into_iter().map(Value).collect::<Vec<_>>());
        }
        let results =
            values.iter().zip(&self.properties).map(|(values, property)| filtered(values, property.filter)).collect();
        Ok(Answer { results, states: self.space.states, transitions: self.space.transitions.len(), values })
    }
}

fn filtered(ascending: &[Value], filter: Option<Filter>) -> Vec<Value> {
    match filter {
        Some(Filter::Min | Filter::Forall) => ascending.first().into_iter().cloned().collect(),
        Some(Filter::Max | Filter::Exists) => ascending.last().into_iter().cloned().collect(),
        None => ascending.to_vec(),
    }
}
