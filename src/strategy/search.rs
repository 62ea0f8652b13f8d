//! The look-ahead of the default strategy: finishes the reduction from an unfolded graph, and keeps the best candidate.

use super::budget::Budget;
use super::cost::Size;
use super::greedy;
use crate::graph::Context;
use crate::passes::{Pass, Step};
use crate::session::Draft;

/// The transitions that a step may make of any graph, beyond a multiple of its own.
pub const FIRST_SIZE: usize = 150;
/// A round that has begun may overdraw the budget by this factor.
pub const OVERDRAFT: f64 = 1.3;
/// How often the passes are repeated for what one of them opens up to another.
const ROUNDS: usize = 4;
/// A larger goal does not get locations of its own: every transition would have to test it.
const MAX_GOAL_SIZE: usize = 60;

pub struct Search<'a> {
    pub context: &'a mut Context,
    pub effort: usize,
    /// The best bound on the input's states so far.
    pub input_states: f64,
    /// The models that a sketch stands for, or 1.
    pub members: f64,
    pub budget: Budget,
}

/// The best candidate of one stage.
pub struct Best {
    pub draft: Option<Draft>,
    pub size: Size,
    baseline: Size,
}

impl Best {
    pub fn new(baseline: Size) -> Self {
        Self { draft: None, size: baseline, baseline }
    }
}

impl Search<'_> {
    /// Lets the passes run up to `allowance` times the budget. Returns whether any of that is left.
    pub fn may_spend(&mut self, allowance: f64) -> bool {
        self.budget.allow(self.context, allowance)
    }

    /// Finishes the reduction from `start`.
    pub fn look_ahead(&mut self, start: &Draft, best: &mut Best) {
        self.may_spend(OVERDRAFT);
        let mut draft = start.clone();
        if !draft.is_flat() {
            self.clean(&mut draft, true);
        }
        self.consider(&draft, best);
        // Testing a goal costs transitions and text. Where most locations would have to, fewer of them go first.
        let graph = draft.graph().map_or(&[][..], |graph| &graph.locations);
        let undecided =
            graph.iter().filter(|location| location.views.iter().any(|view| !view.decided().is_literal())).count();
        let goals_are_common = 4 * undecided > graph.len();
        if goals_are_common {
            self.eliminate(&mut draft, best);
        }
        if self.split_goals(&mut draft) || !goals_are_common {
            self.eliminate(&mut draft, best);
        }
        self.fuse(draft, best);
    }

    fn split_goals(&mut self, draft: &mut Draft) -> bool {
        let mut views =
            draft.graph().into_iter().flat_map(|graph| &graph.locations).flat_map(|location| &location.views);
        let is_modest = views.all(|view| view.goal.size() + view.hold.size() <= MAX_GOAL_SIZE);
        draft.limits.transitions = FIRST_SIZE + 4 * draft.transitions();
        let is_split = is_modest
            && draft.is_flat()
            && self.may_spend(OVERDRAFT)
            && draft.attempt(self.context, Step::new(Pass::Split));
        if is_split {
            self.clean(draft, false);
        }
        is_split
    }

    fn fuse(&mut self, mut draft: Draft, best: &mut Best) {
        draft.limits.transitions = FIRST_SIZE + 4 * draft.transitions();
        if !self.may_spend(1.0) || !draft.attempt(self.context, Step::new(Pass::Fuse)) {
            return;
        }
        // The eliminations after a fuse save states, but keep the guards that it has added.
        let input_time = best.baseline.time(self.input_states);
        if draft.graph().is_some_and(|graph| Size::of(graph).time(self.input_states) < input_time) {
            self.eliminate(&mut draft, best);
        }
    }

    fn eliminate(&mut self, draft: &mut Draft, best: &mut Best) {
        for _ in 0..ROUNDS {
            self.consider(draft, best);
            if draft.is_flat() && draft.attempt(self.context, Step::new(Pass::Contract)) {
                self.consider(draft, best);
            }
            // Each elimination that pays buys time for the next.
            let mut progress = |context: &mut Context, size: Size| {
                self.budget.grant(context, OVERDRAFT, size.states / best.size.states)
            };
            let count = greedy::eliminate(self.context, draft, self.input_states, best.baseline, &mut progress);
            if count == 0 || !self.clean(draft, true) {
                break;
            }
        }
        if draft.is_flat() {
            draft.attempt(self.context, Step::new(Pass::Rescale));
        }
        self.consider(draft, best);
    }

    pub fn consider(&mut self, draft: &Draft, best: &mut Best) {
        let Some(size) = draft.graph().map(Size::of) else { return };
        if size.cost(self.input_states) < 0.98 * best.size.cost(self.input_states)
            && size.fits_within(best.baseline, self.input_states)
        {
            self.budget.record(self.context, size.states / best.size.states);
            (best.draft, best.size) = (Some(draft.clone()), size);
            self.may_spend(OVERDRAFT);
        }
    }

    /// The passes that never make a graph larger. Returns whether they changed its shape.
    pub fn clean(&mut self, draft: &mut Draft, with_invariants: bool) -> bool {
        let mut changed = with_invariants && draft.attempt(self.context, Step::new(Pass::Invariants));
        for _ in 0..ROUNDS {
            changed |= draft.is_flat() && draft.attempt(self.context, Step::new(Pass::Decide));
            changed |= draft.attempt(self.context, Step::new(Pass::Reset));
            if !draft.attempt(self.context, Step::new(Pass::Merge)) {
                break;
            }
            changed = true;
        }
        changed
    }
}
