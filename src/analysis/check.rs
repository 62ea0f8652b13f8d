//! Answers the properties of a model whose constants all have values.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use super::solve::{self, Class, Plan, TOLERANCE, to_float};
use super::valuation::Valuation;
use super::value::{Repr, Value};
use crate::model::{Filter, Reachability};
use crate::space::{Extent, Slack, Space, Work, explore};
use crate::term::{Node, Operator, Term};
use crate::{Error, Model, Monitor, Remedy, Result, stack};

/// So many states of an original are searched for errors that its reduction may have dropped.
const PROBED_STATES: usize = 20_000;
/// What rounding an irrational number to a double may do to a sum of probabilities.
const IRRATIONAL_SLACK: Slack = Slack { sum: 1e-12, below_zero: 1e-15 };

/// The settings of [`check`], and of all else that builds states.
#[derive(Clone)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Computes in fractions. Otherwise a value is a float with a relative error of at most 1e-6, and a power or a
    /// logarithm that is irrational is rounded to a double.
    pub exact: bool,
    /// A model with more states is an error. The default is 100 million.
    pub max_states: usize,
    /// Is told the number of states found so far, now and then.
    pub progress: Arc<dyn Fn(usize) + Send + Sync>,
    /// Hears of progress, and can cancel the work.
    pub monitor: Monitor,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self { exact: false, max_states: 100_000_000, progress: Arc::new(|_| {}), monitor: Monitor::default() }
    }
}

impl CheckOptions {
    pub(super) fn work(&self) -> Work<'_> {
        Work::unlimited(&self.monitor)
    }

    pub(super) fn extent(&self) -> Extent<'_> {
        Extent { is_probe: false, progress: &*self.progress, ..Extent::probe(self.max_states, self.work()) }
    }

    pub(super) fn probe(&self) -> Extent<'_> {
        Extent::probe(PROBED_STATES.min(self.max_states), self.work())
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
/// a division by zero, probabilities that do not sum to 1, or a negative reward. If an exact value is
/// irrational, or the work is cancelled.
pub fn check(model: &Model, options: &CheckOptions) -> Result<Answer> {
    stack::with_room(|| answer(model, options.exact, options.extent()))
}

pub(super) fn answer(model: &Model, exact: bool, extent: Extent) -> Result<Answer> {
    model.require_all_but(&[])?;
    let (model, extent) = evaluable(model, exact, extent);
    Built::new(&model, extent)?.answer(&Valuation::default(), exact, extent.work)
}

/// Unless the values are to be exact, lets the model's irrational numbers become doubles, and allows for their rounding.
pub(super) fn evaluable<'m, 'e>(model: &'m Model, exact: bool, extent: Extent<'e>) -> (Cow<'m, Model>, Extent<'e>) {
    let is_power = |term: &&Term| matches!(term.node(), Node::Apply(Operator::Pow | Operator::Log, _));
    if exact || !model.terms().any(|term| term.has_operators() && term.subterms().iter().any(is_power)) {
        return (Cow::Borrowed(model), extent);
    }
    let mut rounded = model.clone();
    rounded.map_terms(&mut Term::with_irrationals_rounded);
    (Cow::Owned(rounded), Extent { slack: IRRATIONAL_SLACK, ..extent })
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
        let search = |extent| {
            let (original, extent) = evaluable(original, options.exact, extent);
            explore(&original, extent)
        };
        search(options.probe())?;
        check(reduced, options).map_err(|error| match error.is_about_size() || error.is_cancelled() {
            true => error,
            false => search(Extent { is_probe: true, ..options.extent() }).err().unwrap_or(error),
        })
    })
}

/// A state space with its graph analysis, ready for the values of any open probabilities.
pub(super) struct Built {
    pub space: Space,
    pub plans: Vec<Plan>,
    properties: Vec<Reachability>,
}

impl Built {
    pub fn new(model: &Model, extent: Extent) -> Result<Self> {
        let space = explore(model, extent)?;
        let properties = model.reachabilities()?;
        Ok(Self { plans: solve::plans(&space, &properties), space, properties })
    }

    /// The point must meet the conditions of the space.
    pub fn answer(&self, point: &Valuation, exact: bool, work: Work) -> Result<Answer> {
        let irrational = |term| Error::new(format!("{term} is no rational number")).with_remedy(Remedy::UseFloats);
        let number = |term| point.number(term).ok_or_else(|| irrational(term));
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
            let rough = floats_fit.then(|| solve::solve(&self.space, plan, &floats, work)).transpose()?;
            let mut found: Vec<Repr> = match rough.filter(|rough| rough.iter().zip(&plan.classes).all(is_safe)) {
                Some(rough) => rough.into_iter().map(|value| value.map_or(Repr::Infinite, Repr::Float)).collect(),
                None => solve::solve(&self.space, plan, &fractions, work)?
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
        _ => ascending.to_vec(),
    }
}
