//! A finished reduction that the default strategy may return.

use rustc_hash::FxHashSet;

use super::cost::{Priced, Size};
use super::price;
use crate::graph::Context;
use crate::model::Model;
use crate::passes::Pass;
use crate::session::Draft;
use crate::space::{self, Budget, Code, Extent, Survey};

/// States up to which a model is explored to measure it.
pub const MAX_MEASURED: usize = 20_000;
/// States that are matched with the locations of a graph.
const MAX_LABELLED: usize = 4_000;
/// Work for each state that is explored to measure a model.
const PER_MEASURED_STATE: u64 = 10;
/// Transitions for each state, where nothing better is known.
const TRANSITIONS_PER_STATE: f64 = 2.0;

#[derive(Clone)]
pub struct Candidate {
    pub draft: Draft,
    /// The cost model's estimate.
    pub size: Size,
    /// The states of the text that the explorer will take for one.
    pub orbit: f64,
    /// What has been explored of it, on each of the judge's samples.
    pub counts: [Option<Count>; 2],
    /// Whether it is only another text for the states of the best so far.
    pub has_states_of_best: bool,
}

impl Candidate {
    /// `share` is the part of the input's states that the draft is thought to have. The judge measures it if it can.
    pub fn new(draft: Draft, share: f64) -> Self {
        let size = match draft.graph().map(Size::of) {
            Some(size) => Size { states: share, transitions: size.transitions / size.states * share, ..size },
            None => Size { states: share, transitions: TRANSITIONS_PER_STATE * share, ..Size::default() }
                .written_as(draft.network()),
        };
        Self { draft, size, orbit: 1.0, counts: [None; 2], has_states_of_best: false }
    }

    /// Takes its states to cost what those of the other do, until some are explored.
    pub fn priced_as(self, other: &Self) -> Self {
        Self { counts: other.counts.map(|count| Some(Count { states: 0, is_all: false, ..count? })), ..self }
    }
}

/// The first states of a model.
#[derive(Clone, Copy, Default)]
pub struct Count {
    pub states: usize,
    pub is_all: bool,
    /// Transitions for each state that was visited.
    pub density: f64,
    /// What Storm needs for one of those states, in microseconds.
    pub price: f64,
}

impl Count {
    /// The size of a text with this `share` of the input's states, if they are like those that were seen.
    pub fn priced(self, share: f64, text: Size) -> Priced {
        Priced { size: Size { states: share, transitions: share * self.density, ..text }, price: Some(self.price) }
    }

    pub fn of(context: &Context, model: &Model, limit: usize) -> Option<Self> {
        let survey = first_states(context, model, limit)?;
        let density = survey.space.transitions.len() as f64 / survey.space.states.max(1) as f64;
        let price = price::of(model, &survey, density);
        Some(Self { states: survey.found(), is_all: !survey.space.is_partial, density, price })
    }
}

/// Explores about `limit` states of a model that no open constant shapes, if it is well-formed there.
pub fn first_states(context: &Context, model: &Model, limit: usize) -> Option<Survey> {
    if model.is_shaped_by_constants() {
        return None;
    }
    let work = Budget::unlimited(&context.monitor).renewed(PER_MEASURED_STATE * limit.max(MAX_MEASURED) as u64);
    space::survey(model, Extent::probe(limit, work)).ok().filter(|survey| survey.stop.is_none())
}

/// The share of the first states of a draft's network that its graph still has, by the labels and scopes of its locations.
/// `None` if those tell nothing of the input.
pub fn first_share(context: &Context, draft: &Draft) -> Option<f64> {
    let (model, graph) = (draft.network(), draft.graph().filter(|_| !draft.has_taken(Pass::Symmetry))?);
    let survey = first_states(context, model, MAX_LABELLED)?;
    let labels = Vec::from_iter(graph.locations.iter().map(|location| Code::new(&location.stands_for(), model)));
    let kept = (0..survey.found()).map(|number| survey.state(number)).filter_map(|state| {
        let is_there =
            |at: &usize| !graph.locations[*at].edges.is_empty() && labels[*at].holds(&state).unwrap_or(false);
        let at = (0..labels.len()).find(is_there)?;
        let values = model.variables.iter().zip(state).filter(|(own, _)| graph.locations[at].scope.contains(own.id()));
        Some((at, Vec::from_iter(values.map(|(_, value)| value))))
    });
    Some(FxHashSet::from_iter(kept).len() as f64 / survey.found() as f64)
}
