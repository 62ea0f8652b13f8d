//! The look-ahead of the default strategy: finishes the reduction from an unfolded graph, and keeps the best candidate.

use super::budget::Budget;
use super::cost::Size;
use super::greedy;
use super::tuning::budget::OVERDRAFT;
use super::tuning::search::{COMMON_GOALS, FIRST_SIZE, IMPROVEMENT, MAX_GOAL_SIZE, ROUNDS, SPLIT_FACTOR};
use crate::graph::Context;
use crate::passes::{Pass, Step};
use crate::session::{Draft, SearchLog};

pub struct Search<'a> {
    pub context: &'a mut Context,
    pub effort: usize,
    /// The best bound on the input's states so far.
    pub input_states: f64,
    /// The models that a sketch stands for, or 1.
    pub members: f64,
    pub budget: Budget,
    pub log: SearchLog,
}

/// The best candidate so far for one graph. Without a draft, nothing has beaten the `baseline`: leaving it as it is.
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
    /// Lets the passes run up to `allowance` times the budget.
    pub fn allow(&mut self, allowance: f64) {
        self.budget.allow(self.context, allowance);
    }

    /// Finishes the reduction from `start`.
    pub fn look_ahead(&mut self, start: &Draft, best: &mut Best) {
        self.allow(OVERDRAFT);
        let mut draft = start.clone();
        if !draft.is_flat() {
            self.clean(&mut draft, true);
        }
        self.consider(&draft, best);
        // Testing a goal costs transitions and text. Where most locations would have to, fewer of them go first.
        let graph = draft.graph().map_or(&[][..], |graph| &graph.locations);
        let undecided =
            graph.iter().filter(|location| location.views.iter().any(|view| !view.decided().is_literal())).count();
        let goals_are_common = COMMON_GOALS * undecided > graph.len();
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
        draft.limits.transitions = FIRST_SIZE + SPLIT_FACTOR * draft.transitions();
        if !is_modest || !draft.is_flat() {
            return false;
        }
        self.allow(OVERDRAFT);
        let is_split = !self.context.is_spent() && self.log.attempt(self.context, draft, Step::new(Pass::Split));
        if is_split {
            self.clean(draft, false);
        }
        is_split
    }

    fn fuse(&mut self, mut draft: Draft, best: &mut Best) {
        draft.limits.transitions = FIRST_SIZE + SPLIT_FACTOR * draft.transitions();
        self.allow(1.0);
        if self.context.is_spent() || !self.log.attempt(self.context, &mut draft, Step::new(Pass::Fuse)) {
            return;
        }
        // The eliminations after a fuse save states, but keep the guards that it has added.
        let input_time = best.baseline.time(self.input_states);
        if draft.graph().is_some_and(|graph| Size::of(graph).time(self.input_states) < input_time) {
            self.eliminate(&mut draft, best);
        } else {
            self.log.reject(&draft, "the guards that `fuse` added make it slower than the input".into());
        }
    }

    fn eliminate(&mut self, draft: &mut Draft, best: &mut Best) {
        for _ in 0..ROUNDS {
            self.consider(draft, best);
            if draft.is_flat() && draft.attempt(self.context, Step::new(Pass::Contract)) {
                self.consider(draft, best);
            }
            if draft.is_flat() && draft.attempt(self.context, Step::new(Pass::Accelerate)) {
                self.consider(draft, best);
            }
            // Each elimination that pays buys time for the next.
            let mut progress = |context: &mut Context, size: Size| {
                self.budget.grant(context, OVERDRAFT, size.states / best.size.states)
            };
            let count = greedy::eliminate(self.context, draft, self.input_states, best.baseline, &mut progress);
            // An elimination may have closed a loop that only counts.
            let has_leapt = count > 0 && draft.is_flat() && draft.attempt(self.context, Step::new(Pass::Accelerate));
            if count == 0 || !(self.clean(draft, true) || has_leapt) {
                break;
            }
        }
        if draft.is_flat() {
            draft.attempt(self.context, Step::new(Pass::Rescale));
        }
        self.consider(draft, best);
    }

    /// Makes the draft the best candidate, or logs why it is not.
    pub fn consider(&mut self, draft: &Draft, best: &mut Best) {
        let Some(size) = draft.graph().map(Size::of) else { return };
        let (cost, lowest) = (size.cost(self.input_states), best.size.cost(self.input_states));
        let is_cheaper = cost < IMPROVEMENT * lowest;
        if !is_cheaper {
            // A draft that has not changed since it became the best is no candidate of its own.
            if cost != lowest || best.draft.is_none() {
                let rival = if best.draft.is_some() { "the best so far" } else { "the input" };
                self.log.reject(draft, format!("its estimated cost is {:.2} times that of {rival}", cost / lowest));
            }
        } else if let Some(excess) = size.excess_over(best.baseline, self.input_states) {
            self.log.reject(draft, excess.into());
        } else {
            if let Some(beaten) = best.draft.replace(draft.clone()) {
                self.log
                    .reject(&beaten, format!("its estimated cost is {:.2} times that of a later one", lowest / cost));
            }
            self.budget.record(self.context, size.states / best.size.states);
            best.size = size;
            self.allow(OVERDRAFT);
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
