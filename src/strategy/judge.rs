//! Decides whether a candidate replaces the best so far.
//!
//! It must have fewer states, and Storm must be no slower on it by the [cost model](super::cost). The states are counted
//! if one of the two is small, or else on a [sample](super::sample), or else estimated. An estimate must win by a
//! margin.

use std::cell::OnceCell;

use super::candidate::{Candidate, Count, MAX_MEASURED};
use super::cost::{Priced, Size};
use super::sample::Sample;
use crate::graph::Context;
use crate::model::Model;
use crate::passes::Pass;
use crate::session::Draft;

/// A share of the rival's states. An estimate must show fewer, since estimates are rough.
const ESTIMATED_MARGIN: f64 = 0.8;
/// A share of the rival's states. A graph that is estimated below it is not sampled.
const BEYOND_DOUBT: f64 = 0.25;
/// A share of the rival's time. Tables, or another text for the same states, must take less: they are harder to read.
pub const TEXT_MARGIN: f64 = 0.93;
/// The states on which two such texts are priced.
const PRICED: usize = 4_000;
/// States that the input is taken to have if they cannot be counted. That is where people start to wait.
pub const LARGE: f64 = 1_000_000.0;
/// Microseconds by which a result with fewer states may be slower. Storm takes longer than that to start.
const UNNOTICED: f64 = 25_000.0;

/// How two sizes were found.
#[derive(Clone, Copy)]
enum Basis {
    /// With the states that the input has.
    Counted(f64),
    Sampled,
    Estimated,
}

/// The positions of the two samples: of the constants that are open, and of those that `open` has set aside too.
pub const AS_GIVEN: usize = 0;
const OPENED: usize = 1;

pub struct Judge {
    /// The input after the steps that every search starts with.
    pub network: Draft,
    /// The same with more constants open, once a route has made it.
    pub opened: Option<Draft>,
    samples: [OnceCell<Option<Sample>>; 2],
    /// Whether another tool is to build the result.
    is_for_text: bool,
}

impl Judge {
    pub fn new(network: Draft, is_for_text: bool) -> Self {
        Self { network, opened: None, samples: Default::default(), is_for_text }
    }

    /// Says why the candidate loses, if it does. The estimate of a winner is raised to what was measured.
    pub fn compare(
        &self,
        context: &mut Context,
        candidate: &mut Candidate,
        best: &mut Candidate,
    ) -> Result<(), &'static str> {
        if candidate.has_states_of_best {
            return self.compare_texts(context, [candidate, best]);
        }
        let measured =
            [AS_GIVEN, OPENED].into_iter().find_map(|at| self.measure(context, at, [&mut *candidate, &mut *best]));
        let (basis, pair) = measured.unwrap_or_else(|| (Basis::Estimated, estimates([candidate, best])));
        let [ours, theirs] = pair.map(|one| one.size);
        let times = |states: f64| pair.map(|one| one.time(states));
        let has_no_more = ours.states <= theirs.states;
        // The search has held a graph against the input already, with a margin of its own.
        let is_vetted = candidate.draft.is_flat() && self.is_input(&best.draft);
        let [our_time, their_time] = times(if let Basis::Counted(states) = basis { states } else { LARGE });
        let (is_smaller, is_faster) = match basis {
            Basis::Counted(_) => {
                (ours.states < theirs.states || (has_no_more && is_vetted), our_time <= their_time + UNNOTICED)
            }
            Basis::Sampled => {
                let adds_tables = candidate.draft.has_taken(Pass::Table) && !best.draft.has_taken(Pass::Table);
                let margin = if adds_tables { TEXT_MARGIN } else { 1.0 };
                (has_no_more || our_time < ESTIMATED_MARGIN * their_time, our_time < margin * their_time)
            }
            Basis::Estimated => {
                let is_cheaper = pair[0].price.is_some() && our_time < ESTIMATED_MARGIN * their_time;
                let margin = if is_vetted { 1.0 } else { ESTIMATED_MARGIN };
                (
                    ours.states < margin * theirs.states || (has_no_more && is_cheaper),
                    our_time * ours.states < their_time * theirs.states,
                )
            }
        };
        match basis {
            _ if is_smaller && is_faster => {}
            _ if is_smaller => return Err("Storm would be slower on it than on the best so far"),
            Basis::Counted(_) => return Err("it has no fewer states than the best so far"),
            Basis::Sampled => return Err("it has more states than the best so far on a small instantiation"),
            Basis::Estimated => return Err("it seems to have hardly fewer states than the best so far"),
        }
        if ours.states > candidate.size.states {
            candidate.size = ours;
        }
        Ok(())
    }

    /// Compares two texts for the same states, on the first of those.
    fn compare_texts(&self, context: &mut Context, pair: [&mut Candidate; 2]) -> Result<(), &'static str> {
        let at = if pair[0].draft.is_open() { OPENED } else { AS_GIVEN };
        let (share, is_whole) = (pair[1].size.states, self.sample(context, at).is_some_and(|sample| sample.is_whole));
        let times = pair.map(|one| {
            let mut one = Candidate { counts: [None; 2], ..one.clone() };
            let count = self.count(context, at, &mut one, PRICED)?;
            let states = if is_whole && count.is_all { count.states as f64 } else { share * LARGE };
            Some(Priced { size: Size { states: 1.0, ..one.size }, price: Some(count.price) }.time(states))
        });
        let is_faster = matches!(times, [Some(ours), Some(theirs)] if ours + UNNOTICED < TEXT_MARGIN * theirs);
        is_faster.then_some(()).ok_or("Storm would be hardly faster on it than on the best so far")
    }

    /// The number of the candidate's states, if no open constant shapes them and there are at most `limit`.
    pub fn states(&self, context: &mut Context, candidate: &mut Candidate, limit: usize) -> Option<usize> {
        let is_fixed = !self.network.network().is_shaped_by_constants();
        let count = is_fixed.then(|| self.count(context, AS_GIVEN, candidate, limit))??;
        (count.is_all && count.states <= limit).then_some(count.states)
    }

    /// The input on the sample with the most constants open, and its states. `None` if it stays tiny at all sizes.
    pub fn instance(&self, context: &Context) -> Option<(Model, usize)> {
        let (at, base) = self.most_open();
        let sample = self.sample(context, at).filter(|sample| !sample.is_whole)?;
        Some((sample.instance(base.network())?.into_owned(), sample.states?))
    }

    /// The size of a candidate on that sample.
    pub fn measured(&self, context: &mut Context, candidate: &mut Candidate) -> Option<Priced> {
        let (at, base) = self.most_open();
        let is_comparable = candidate.draft.is_open() == base.is_open() || self.is_input(&candidate.draft);
        let input = self.sample(context, at).filter(|_| is_comparable)?.states?;
        let count = self.count(context, at, candidate, input).filter(|count| count.is_all)?;
        let states = count.states as f64 / input as f64;
        Some(count.priced(states, candidate.size))
    }

    fn most_open(&self) -> (usize, &Draft) {
        self.opened.as_ref().map_or((AS_GIVEN, &self.network), |opened| (OPENED, opened))
    }

    pub fn is_input(&self, draft: &Draft) -> bool {
        !draft.is_open() && draft.log().len() <= self.network.log().len()
    }

    /// The sizes of a candidate and of its rival, if one of them can be counted on the sample at this position.
    fn measure(&self, context: &mut Context, at: usize, pair: [&mut Candidate; 2]) -> Option<(Basis, [Priced; 2])> {
        let estimates = [pair[0].size.states, pair[1].size.states];
        // A sample's limits are too small to show what a fold saves, and too much alike for a budget.
        let last = pair[0].draft.log().last().and_then(|(step, _)| step.pass());
        let is_clear = matches!(last, Some(Pass::Fold | Pass::Budget))
            || (pair[0].draft.is_flat() && pair[0].counts[at].is_none() && estimates[0] < BEYOND_DOUBT * estimates[1]);
        let is_comparable = match at {
            AS_GIVEN => !is_clear || !self.network.network().is_shaped_by_constants(),
            _ => !is_clear && pair.iter().all(|one| one.draft.is_open() || self.is_input(&one.draft)),
        };
        let is_whole = is_comparable.then(|| self.sample(context, at))??.is_whole;
        // The one that seems smaller goes first. Twice its states then show the other to be clearly larger.
        let (first, second) = if estimates[0] <= estimates[1] { (0, 1) } else { (1, 0) };
        let mut counts = [self.count(context, at, pair[first], MAX_MEASURED)?; 2];
        let limit = if counts[first].is_all { 2 * counts[first].states } else { MAX_MEASURED };
        counts[second] = self.count(context, at, pair[second], limit)?;
        let known = counts.iter().position(|count| count.is_all)?;
        let states = [0, 1].map(|side| {
            let estimated = counts[known].states as f64 * estimates[side] / estimates[known];
            (counts[side].states as f64 / pair[side].orbit).max(if counts[side].is_all { 0.0 } else { estimated })
        });
        let input_states = states[1] / estimates[1];
        let sizes = [0, 1].map(|side| counts[side].priced(states[side] / input_states, pair[side].size));
        Some((if is_whole { Basis::Counted(input_states) } else { Basis::Sampled }, sizes))
    }

    fn sample(&self, context: &Context, at: usize) -> Option<&Sample> {
        let base = if at == OPENED { self.opened.as_ref()? } else { &self.network };
        self.samples[at].get_or_init(|| Sample::of(context, base.network())).as_ref()
    }

    fn count(&self, context: &mut Context, at: usize, candidate: &mut Candidate, limit: usize) -> Option<Count> {
        if candidate.counts[at].is_none_or(|count| !count.is_all && count.states <= limit) {
            let model = match at {
                AS_GIVEN => candidate.draft.to_model(context, self.is_for_text),
                _ if candidate.draft.is_open() => candidate.draft.to_open_model(context, self.is_for_text),
                _ => self.opened.as_ref()?.network().clone(),
            };
            // The writer joins the edges of several locations, so the text may be far shorter than the graph.
            candidate.size = candidate.size.written_as(&model);
            candidate.counts[at] = self.sample(context, at)?.count(context, &model, limit);
        }
        candidate.counts[at]
    }
}

/// The estimated sizes, with the prices of the first states if those have been seen of both.
fn estimates(pair: [&Candidate; 2]) -> [Priced; 2] {
    match pair.map(|one| one.counts[AS_GIVEN].or(one.counts[OPENED]).map(|own| own.priced(one.size.states, one.size))) {
        [Some(ours), Some(theirs)] => [ours, theirs],
        _ => pair.map(|one| Priced { size: one.size, price: None }),
    }
}
