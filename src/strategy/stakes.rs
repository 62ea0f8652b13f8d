//! The default strategy. It spends in step with what is at stake: the cheap means come first, and each dearer one
//! is tried only if many states are still left.
//!
//! 1. A short [search](super::auto), and another with the sizes [open](super::opening).
//! 2. A deeper search, where an open constant shapes the states.
//! 3. The [quotient](super::explicit), where none does.
//! 4. The deepest search.
//! 5. The steps that [keep the modules](super::network), if many states are still left.

use super::auto;
use super::candidate::{self, Candidate, Glance};
use super::sample::{self, Share};
use super::tuning::network::FOLD;
use super::tuning::stakes::{Depth, FEW_ENOUGH, FIRST, LAST, MAX_MEASURED, SECOND, VERY_SYMMETRIC, WORTH_DEEPENING};
use super::{explicit, network, opening};
use crate::graph::Context;
use crate::passes::Pass;
use crate::session::{Draft, ReduceOptions, SearchLog};

/// Returns the result, and how the search went.
pub fn reduce(context: &mut Context, input: Draft, options: &ReduceOptions) -> (Draft, SearchLog) {
    let network = auto::prepare(context, input.clone());
    let (best, log) = (Candidate::new(network.clone(), 1.0), SearchLog::default());
    let mut run = Run { context, effort: options.effort, is_quick: options.quick, best, log };
    let mut route = Route::from(network);
    run.best = run.search(&mut route, FIRST);
    run.log.cut_short = route.is_cut_short;
    // The first search already has a far larger budget for a sketch.
    if input.network().holes.is_empty()
        && let Some(route) = run.go_on(&input, route, options)
    {
        run.thin_out(&route);
    }
    if !options.quick {
        run.take_stock(&input);
    }
    (run.best.draft, run.log)
}

struct Run<'a> {
    context: &'a mut Context,
    effort: u32,
    /// Whether the result goes to our own explorer, which sorts symmetric states far faster than a program can.
    is_quick: bool,
    best: Candidate,
    log: SearchLog,
}

/// A prepared network, and how the last search from it went.
struct Route {
    network: Draft,
    /// The result of that search.
    found: Option<Candidate>,
    /// Whether a limit stopped that search while many states were left.
    is_promising: bool,
    is_cut_short: bool,
}

impl From<Draft> for Route {
    fn from(network: Draft) -> Self {
        Self { network, found: None, is_promising: true, is_cut_short: false }
    }
}

impl Run<'_> {
    /// Returns the last route that was searched, unless its states are joined or listed anyway.
    fn go_on(&mut self, input: &Draft, plain: Route, options: &ReduceOptions) -> Option<Route> {
        if self.is_done() {
            return None;
        }
        let network = plain.network.clone();
        let mut route = match opening::opened(self.context, input) {
            Some(opened) => {
                let mut route = Route::from(opened);
                self.deepen(&mut route, FIRST);
                route
            }
            None => plain,
        };
        let is_fixed = !network.network().is_shaped_by_constants();
        let is_open = route.network.network().is_shaped_by_constants();
        let explores = Pass::Quotient.is_on(&options.without) && (is_fixed || options.quick) && !self.is_done();
        let symmetry = if explores && Pass::Symmetry.is_on(&options.without) {
            explicit::symmetry_factor(network.network())
        } else {
            1.0
        };
        // Where states are very symmetric, exploring them costs less than a deeper search.
        if is_open && symmetry < VERY_SYMMETRIC {
            self.deepen(&mut route, SECOND);
        }
        if options.quick {
            // A reduction treats symmetric processes unevenly, so exploring it forgoes the symmetry.
            let has_lost = self.best.size.states * symmetry > 1.0 && self.best.draft.graph().is_some();
            if has_lost && !self.has_few_states() {
                self.best = Candidate::new(network, 1.0);
            }
            return (symmetry == 1.0).then_some(route);
        }
        if explores && !self.is_done() && self.explore(&network, symmetry) {
            return None;
        }
        let depths = if symmetry < VERY_SYMMETRIC { &[LAST][..] } else { &[SECOND, LAST] };
        depths.iter().filter(|_| is_open).for_each(|depth| self.deepen(&mut route, *depth));
        Some(route)
    }

    /// Tries the steps that keep the modules, unless the best result is a graph that a sample shows to save much.
    fn thin_out(&mut self, route: &Route) {
        if self.is_done() {
            return;
        }
        // A large model can be sampled only with its sizes open, so the route's result then stands in for the best.
        let is_comparable = self.best.draft.is_open() == route.network.is_open() || self.has_few_states();
        let rival = route.found.as_ref().filter(|_| !is_comparable).unwrap_or(&self.best).clone();
        let is_flat = rival.draft.graph().is_some();
        if is_flat {
            let measured = sample::compare(self.context, &route.network, &rival.draft).and_then(Share::of_states);
            match measured {
                Some(share) if share * FOLD as f64 <= 1.0 => return,
                Some(share) if is_comparable => self.best.size.states = share.max(rival.size.states),
                _ => {}
            }
        }
        let (start, so_far) = if is_flat { (&route.network, 1.0) } else { (&rival.draft, rival.size.states) };
        let (draft, share) = network::thinned(self.context, start, self.effort, &mut self.log);
        let is_changed = draft.log().len() > start.log().len();
        if is_changed
            && (!is_flat
                || network::kept(self.context, &rival.draft, &draft, &mut self.log, Share::of_states).is_some())
        {
            self.best = Candidate::new(draft, so_far * share);
        }
    }

    fn has_few_states(&mut self) -> bool {
        self.best.count(self.context, MAX_MEASURED).is_some()
    }

    /// Notes the states of the input and of the result, as far as they are known or quick to count.
    fn take_stock(&mut self, input: &Draft) {
        self.best.count(self.context, MAX_MEASURED);
        let states = &mut self.log.states;
        (states.after, states.estimated_share) = (self.best.states, Some(self.best.size.states));
        if states.after.is_some() && states.before.is_none_or(|before| before <= MAX_MEASURED) {
            let Glance { states: found, is_all, .. } =
                candidate::look(self.context, input.network(), MAX_MEASURED).unwrap_or_default();
            (states.before, states.is_before_exact) = (states.before.max(Some(found)).max(states.after), is_all);
        }
    }

    fn is_done(&mut self) -> bool {
        self.context.monitor.is_cancelled() || self.best.count(self.context, FEW_ENOUGH).is_some()
    }

    fn search(&mut self, route: &mut Route, depth: Depth) -> Candidate {
        let (found, mut log) = auto::search(self.context, route.network.clone(), self.effort, depth, !self.is_quick);
        route.is_promising = (log.cut_short || log.met_limit) && found.size.states > WORTH_DEEPENING;
        (route.found, route.is_cut_short) = (Some(found.clone()), log.cut_short);
        self.log.rejected.append(&mut log.rejected);
        found
    }

    /// Searches again if that may still gain something, and keeps the better result.
    fn deepen(&mut self, route: &mut Route, depth: Depth) {
        if !route.is_promising || self.is_done() {
            return;
        }
        let mut found = self.search(route, depth);
        let is_better = found.beats(self.context, &mut self.best);
        let beaten = if is_better { std::mem::replace(&mut self.best, found) } else { found };
        self.log.reject(&beaten.draft, "another search left no more states".into());
        self.log.cut_short = route.is_cut_short && self.best.size.states > WORTH_DEEPENING;
    }

    /// Returns whether the quotient has become the best result.
    fn explore(&mut self, network: &Draft, symmetry: f64) -> bool {
        // Steps that are left out while exploring save more than minimising them away afterwards.
        let is_large = symmetry == 1.0 && !self.has_few_states();
        let pruned = is_large.then(|| network::pruned(self.context, network, self.effort, &mut self.log).0);
        let network = pruned.as_ref().unwrap_or(network);
        let found = explicit::quotient(self.context, (network, symmetry), &mut self.best, self.effort, &mut self.log);
        found.map(|found| (self.best, self.log.cut_short) = (found, false)).is_some()
    }
}
