//! The look-ahead of the default strategy: finishes the reduction from an unfolded graph, and keeps the best candidate.

use super::budget::Budget;
use super::cost::Size;
use super::greedy;
use super::state::State;
use super::step::Step;
use crate::graph::Context;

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
    pub state: Option<State>,
    pub size: Size,
    baseline: Size,
}

impl Best {
    pub fn new(baseline: Size) -> Self {
        Self { state: None, size: baseline, baseline }
    }
}

impl Search<'_> {
    /// Lets the passes run up to `allowance` times the budget. Returns whether any of that is left.
    pub fn may_spend(&mut self, allowance: f64) -> bool {
        self.budget.allow(self.context, allowance)
    }

    /// Finishes the reduction from `start`.
    pub fn look_ahead(&mut self, start: &State, best: &mut Best) {
        self.may_spend(OVERDRAFT);
        let mut state = start.clone();
        if !state.is_flat() {
            self.clean(&mut state, true);
        }
        self.consider(&state, best);
        // Testing a goal costs transitions and text. Where most locations would have to, fewer of them go first.
        let graph = state.graph().map_or(&[][..], |graph| &graph.locations);
        let undecided =
            graph.iter().filter(|location| location.views.iter().any(|view| !view.decided().is_literal())).count();
        let goals_are_common = 4 * undecided > graph.len();
        if goals_are_common {
            self.eliminate(&mut state, best);
        }
        if self.split_goals(&mut state) || !goals_are_common {
            self.eliminate(&mut state, best);
        }
        self.fuse(state, best);
    }

    fn split_goals(&mut self, state: &mut State) -> bool {
        let mut views =
            state.graph().into_iter().flat_map(|graph| &graph.locations).flat_map(|location| &location.views);
        let is_modest = views.all(|view| view.goal.size() + view.hold.size() <= MAX_GOAL_SIZE);
        state.limits.transitions = FIRST_SIZE + 4 * state.transitions();
        let is_split =
            is_modest && state.is_flat() && self.may_spend(OVERDRAFT) && state.attempt(self.context, Step::SplitGoals);
        if is_split {
            self.clean(state, false);
        }
        is_split
    }

    fn fuse(&mut self, mut state: State, best: &mut Best) {
        state.limits.transitions = FIRST_SIZE + 4 * state.transitions();
        if !self.may_spend(1.0) || !state.attempt(self.context, Step::Fuse) {
            return;
        }
        // The eliminations after a fuse save states, but keep the guards that it has added.
        let input_time = best.baseline.time(self.input_states);
        if state.graph().is_some_and(|graph| Size::of(graph).time(self.input_states) < input_time) {
            self.eliminate(&mut state, best);
        }
    }

    fn eliminate(&mut self, state: &mut State, best: &mut Best) {
        for _ in 0..ROUNDS {
            self.consider(state, best);
            if state.is_flat() && state.attempt(self.context, Step::Contract) {
                self.consider(state, best);
            }
            // Each elimination that pays buys time for the next.
            let mut progress = |context: &mut Context, size: Size| {
                self.budget.grant(context, OVERDRAFT, size.states / best.size.states)
            };
            let count = greedy::eliminate(self.context, state, self.input_states, best.baseline, &mut progress);
            if count == 0 || !self.clean(state, true) {
                break;
            }
        }
        if state.is_flat() {
            state.attempt(self.context, Step::Rescale);
        }
        self.consider(state, best);
    }

    pub fn consider(&mut self, state: &State, best: &mut Best) {
        let Some(size) = state.graph().map(Size::of) else { return };
        if size.cost(self.input_states) < 0.98 * best.size.cost(self.input_states)
            && size.fits_within(best.baseline, self.input_states)
        {
            self.budget.record(self.context, size.states / best.size.states);
            (best.state, best.size) = (Some(state.clone()), size);
            self.may_spend(OVERDRAFT);
        }
    }

    /// The passes that never make a graph larger. Returns whether they changed its shape.
    pub fn clean(&mut self, state: &mut State, with_invariants: bool) -> bool {
        let mut changed = with_invariants && state.attempt(self.context, Step::Invariants);
        for _ in 0..ROUNDS {
            changed |= state.is_flat() && state.attempt(self.context, Step::Decide);
            changed |= state.attempt(self.context, Step::Reset);
            if !state.attempt(self.context, Step::Merge) {
                break;
            }
            changed = true;
        }
        changed
    }
}
