//! Answers the properties of a model whose constants all have values.

use std::borrow::Cow;
use std::sync::Arc;

use super::answer::Answer;
use super::built::{Built, survey_for_answers};
use super::valuation::Valuation;
use crate::model::{Aspects, Group};
use crate::space::{Budget, Extent, Slack, Space, free_memory};
use crate::term::{Node, Operator, Term};
use crate::{Model, Monitor, Result, stack};

/// So many states of an original are searched for errors that its reduction may have dropped.
const PROBED_STATES: usize = 20_000;
/// What rounding an irrational number to a double may do to a sum of probabilities.
const IRRATIONAL_SLACK: Slack = Slack { sum: 1e-12, below_zero: 1e-15 };

/// Whether [`Checker`](crate::Checker) answers layer by layer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layering {
    /// Where the model is large and that seems to pay.
    #[default]
    Auto,
    /// Wherever it can.
    Always,
    /// Nowhere.
    Never,
}

/// The settings of [`check`], and of all else that builds states.
#[derive(Clone)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Computes in fractions. Otherwise a value is a float with a relative error of at most 1e-6, and a power or a
    /// logarithm that is irrational is rounded to a double.
    pub exact: bool,
    /// A model with more states is an error. The default is 100 million.
    pub max_states: usize,
    /// About how many bytes a state space may need. One that outgrows them is an error. The default is no limit.
    pub memory: usize,
    /// Whether a reduced model's symmetric states are explored as one, and its states are minimised for a sweep or a
    /// closed form. [`check`] does neither. The default is on.
    pub joins_states: bool,
    /// Whether a model with a counter that moves one way is answered layer by layer. That needs
    /// [`joins_states`](CheckOptions::joins_states) and floats.
    pub layering: Layering,
    /// The threads of [`Checker::sweep`](crate::Checker::sweep). The default is 0, which is one for each core.
    pub jobs: usize,
    /// Is told the number of states found so far, now and then.
    pub progress: Arc<dyn Fn(usize) + Send + Sync>,
    /// Hears of progress, and can cancel the work.
    pub monitor: Monitor,
}

impl Default for CheckOptions {
    fn default() -> Self {
        Self {
            exact: false,
            max_states: 100_000_000,
            memory: usize::MAX,
            joins_states: true,
            layering: Layering::Auto,
            jobs: 0,
            progress: Arc::new(|_| {}),
            monitor: Monitor::default(),
        }
    }
}

impl CheckOptions {
    /// The limit on memory, or without one what is free.
    pub(crate) fn usable_memory(&self) -> usize {
        if self.memory == usize::MAX { free_memory() } else { None }.unwrap_or(self.memory)
    }

    pub(super) fn work(&self) -> Budget<'_> {
        Budget::unlimited(&self.monitor)
    }

    pub(super) fn extent(&self) -> Extent<'_> {
        let probe = Extent::probe(self.max_states, self.work());
        Extent { is_probe: false, memory: self.memory, progress: &*self.progress, ..probe }
    }

    /// The state space of a reduced model, with one state for each orbit of its symmetries if the properties allow.
    pub(super) fn build(&self, reduced: &Model, extent: Extent) -> Result<Built> {
        Built::new(reduced, Extent { symmetries: &self.symmetries(reduced), ..extent })
    }

    pub(super) fn symmetries(&self, reduced: &Model) -> Vec<Group> {
        let may_join = self.joins_states && reduced.needs().first_missing_from(Aspects::BISIMULATION).is_none();
        if may_join { reduced.symmetries() } else { Vec::new() }
    }

    pub(super) fn probe(&self) -> Extent<'_> {
        Extent::probe(PROBED_STATES.min(self.max_states), self.work())
    }
}

/// Builds the states of a model as it is, and answers its properties.
///
/// # Errors
/// If a constant has no value, there are too many states, or a reachable step is ill-formed: an update out of range,
/// a division by zero, or probabilities that do not sum to 1. If an exact value is irrational, every property is
/// [refused](Answer::refusals), or the work is cancelled.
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
/// original are searched for errors too. It also takes rewards not to be negative, so if one is, the original answers.
///
/// # Errors
/// As [`check`].
pub fn check_reduced(original: &Model, reduced: &Model, options: &CheckOptions) -> Result<Answer> {
    stack::with_room(|| {
        original.require_all_but(&[])?;
        let search = |extent| {
            let (original, extent) = evaluable(original, options.exact, extent);
            explore_for_answers(&original, extent)
        };
        if search(options.probe())?.has_negative_rewards {
            return check(original, options);
        }
        let from_reduced = || {
            reduced.require_all_but(&[])?;
            let (reduced, extent) = evaluable(reduced, options.exact, options.extent());
            match options.build(&reduced, extent)? {
                built if built.space.has_negative_rewards => check(original, options),
                built => built.answer(&Valuation::default(), options.exact, extent.work),
            }
        };
        from_reduced().map_err(|error| {
            match error.is_about_size() || error.is_cancelled() || error.is_about_property() {
                true => error,
                false => search(Extent { is_probe: true, ..options.extent() }).err().unwrap_or(error),
            }
        })
    })
}

/// The state space as [`Built`] would have it, or its first ill-formed step.
pub(super) fn explore_for_answers(model: &Model, extent: Extent) -> Result<Space> {
    let survey = survey_for_answers(model, extent)?;
    survey.stop.map_or(Ok(survey.space), |stop| Err(stop.error))
}
