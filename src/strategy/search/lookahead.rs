//! The look-ahead of the search: finishes the reduction from an unfolded graph, and keeps the best candidate.

use super::budget::SearchBudget;
use super::greedy;
use crate::graph::{Allowance, Context};
use crate::passes::{Pass, Step};
use crate::session::{Draft, SearchLog};
use crate::strategy::cost::Size;

/// A factor on the budget that a round which has begun may use, so that it is not wasted just before its end.
pub const OVERDRAFT: f64 = 1.3;
/// Transitions that a step may make of any graph beyond a multiple of its own, so that tiny graphs can grow.
pub const FIRST_SIZE: usize = 150;
/// A factor on a graph's transitions: what a split or a fuse may make.
const SPLIT_FACTOR: usize = 4;
/// Rounds for which the passes are repeated, since one of them can open up work for another.
const ROUNDS: usize = 4;
/// Nodes. A larger goal does not get locations of its own, since every transition would have to test it.
const MAX_GOAL_SIZE: usize = 60;
/// A divisor. If more than this part of the locations would have to test a goal, eliminating comes before splitting.
const COMMON_GOALS: usize = 4;
/// A share of the best cost so far that a candidate must stay below. A smaller gain is within the model's error.
const IMPROVEMENT: f64 = 0.98;

pub struct Search<'a> {
    pub context: &'a mut Context,
    pub effort: usize,
    /// The best bound on the input's states so far.
    pub input_states: f64,
    /// The models that a sketch stands for, or 1.
    pub members: f64,
    pub budget: SearchBudget,
    /// The part of the budget that the next steps get.
    pub allowance: Allowance,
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
    /// Lets the next steps run up to `times` the budget. Returns whether any of that is left.
    pub fn allow(&mut self, times: f64) -> bool {
        self.allowance = self.budget.draw(self.context, times);
        !self.allowance.is_spent(self.context)
    }

    /// Takes a step that adds no transitions. Returns whether it changed something.
    pub fn attempt(&mut self, draft: &mut Draft, step: Step) -> bool {
        draft.attempt(self.context, step, self.allowance)
    }

    /// Takes a step that may make so many `transitions`, and logs a refusal. Returns the step's count.
    pub fn grow(&mut self, draft: &mut Draft, step: Step, transitions: usize) -> Option<usize> {
        self.log.take(self.context, draft, step, self.allowance.making(transitions))
    }

    fn split(&mut self, draft: &mut Draft, pass: Pass) -> bool {
        self.grow(draft, Step::new(pass), FIRST_SIZE + SPLIT_FACTOR * draft.transitions())
            .is_some_and(|count| count > 0)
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
        let is_split = is_modest && draft.is_flat() && self.allow(OVERDRAFT) && self.split(draft, Pass::Split);
        if is_split {
            self.clean(draft, false);
        }
        is_split
    }

    fn fuse(&mut self, mut draft: Draft, best: &mut Best) {
        if !self.allow(1.0) || !self.split(&mut draft, Pass::Fuse) {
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
            if draft.is_flat() && self.attempt(draft, Step::new(Pass::Contract)) {
                self.consider(draft, best);
            }
            if draft.is_flat() && self.attempt(draft, Step::new(Pass::Accelerate)) {
                self.consider(draft, best);
            }
            // Each elimination that pays buys time for the next.
            let earned = |context: &Context, size: Size| {
                self.budget.allowance(context, OVERDRAFT, size.states / best.size.states)
            };
            let (limits, allowance) = ((self.input_states, best.baseline), &mut self.allowance);
            let count = draft.eliminate(self.context, *allowance, |context, run| {
                greedy::eliminate(context, run, limits, allowance, earned)
            });
            let count = count.unwrap_or(0);
            // An elimination may have closed a loop that only counts.
            let has_leapt = count > 0 && draft.is_flat() && self.attempt(draft, Step::new(Pass::Accelerate));
            if count == 0 || !(self.clean(draft, true) || has_leapt) {
                break;
            }
        }
        if draft.is_flat() {
            self.attempt(draft, Step::new(Pass::Rescale));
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
        let mut changed = with_invariants && self.attempt(draft, Step::new(Pass::Invariants));
        for _ in 0..ROUNDS {
            changed |= draft.is_flat() && self.attempt(draft, Step::new(Pass::Decide));
            changed |= self.attempt(draft, Step::new(Pass::Reset));
            if !self.attempt(draft, Step::new(Pass::Merge)) {
                break;
            }
            changed = true;
        }
        changed
    }
}
