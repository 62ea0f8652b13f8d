//! A finished reduction that the default strategy may return, and how two of them compare.

use super::cost::Size;
use super::tuning::cost::MANY_STATES;
use super::tuning::stakes::{CLEAR_GAIN, MAX_MEASURED, PER_MEASURED_STATE, TRANSITIONS_PER_STATE};
use crate::graph::Context;
use crate::model::Model;
use crate::session::Draft;
use crate::space::{self, Extent, Work};

#[derive(Clone)]
pub struct Candidate {
    pub draft: Draft,
    /// The cost model's estimate.
    pub size: Size,
    /// The number of its states, if they have been counted.
    pub states: Option<usize>,
}

impl Candidate {
    /// `share` is the part of the input's states that the draft is thought to have.
    pub fn new(draft: Draft, share: f64) -> Self {
        let size = match draft.graph().map(Size::of) {
            Some(size) => Size { states: share, transitions: size.transitions / size.states * share, ..size },
            None => Size { states: share, transitions: TRANSITIONS_PER_STATE * share, ..Size::default() }
                .written_as(draft.network()),
        };
        Self { draft, size, states: None }
    }

    /// Counts the states, if no open constant shapes them and there are at most `limit`.
    pub fn count(&mut self, context: &mut Context, limit: usize) -> Option<usize> {
        if self.states.is_none() {
            let model = self.draft.to_model(context);
            self.states = look(context, &model, limit).filter(|glance| glance.is_all).map(|glance| glance.states);
        }
        self.states.filter(|states| *states <= limit)
    }

    /// Whether this has clearly fewer states than its rival: by counting if one of them is small, or else by estimate.
    pub fn beats(&mut self, context: &mut Context, rival: &mut Self) -> bool {
        let seems_better = self.size.states < CLEAR_GAIN * rival.size.states
            && self.size.cost(MANY_STATES) < rival.size.cost(MANY_STATES);
        let (likely, other) = if seems_better { (&mut *self, &mut *rival) } else { (&mut *rival, &mut *self) };
        let limit = likely.count(context, likely.states.unwrap_or(MAX_MEASURED)).unwrap_or(MAX_MEASURED);
        other.count(context, limit);
        match (self.states, rival.states) {
            (Some(ours), Some(theirs)) => ours < theirs,
            (None, None) => seems_better,
            (ours, _) => ours.is_some(),
        }
    }
}

/// The first states of a model.
#[derive(Clone, Copy, Default)]
pub struct Glance {
    pub states: usize,
    pub is_all: bool,
    /// Transitions for each state that was visited.
    pub density: f64,
}

/// Explores about `limit` states of a model that no open constant shapes.
pub fn look(context: &Context, model: &Model, limit: usize) -> Option<Glance> {
    if model.is_shaped_by_constants() {
        return None;
    }
    let work = Work::unlimited(&context.monitor).renewed(PER_MEASURED_STATE * limit.max(MAX_MEASURED) as u64);
    let survey = space::survey(model, Extent::probe(limit, work)).ok()?;
    let density = survey.space.transitions.len() as f64 / survey.space.states.max(1) as f64;
    survey.stop.is_none().then(|| Glance { states: survey.found(), is_all: !survey.space.is_partial, density })
}
