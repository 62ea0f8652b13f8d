//! Counts or sorts interchangeable processes, where that seems to pay.

use super::lookahead::Search;
use crate::graph::{Allowance, Context};
use crate::model::{Group, Moves};
use crate::passes::{Pass, Step};
use crate::session::Draft;
use crate::strategy::cost::Size;

/// Members. Counting a pair at most halves the states, which the longer commands cost again. A pair may be sorted.
const LEAST_COUNTED: usize = 3;
/// Work that counting or sorting may take.
const WORK: u64 = 1_000_000;
/// Branches that counting or sorting may make.
const MAX_BRANCHES: usize = 4_000;
/// A divisor of both for a pair, which has little to gain.
const FOR_A_PAIR: usize = 40;
/// A factor on the time for each state. Variables that every step reads or moves cost more than the guards show.
const OVERHEAD: f64 = 1.5;

impl Search<'_> {
    /// The draft with its processes counted, and the share of its states left. That takes nothing from the budget.
    pub fn counted(&mut self, draft: &Draft) -> Option<(Draft, f64)> {
        let before = self.context.work();
        let counted = by_symmetry(self.context, draft, Step::new(Pass::Symmetry), self.effort, 1.0);
        self.budget.refund(self.context.work() - before);
        let time = |draft: &Draft, states: f64| {
            Size { states, transitions: states, ..Size::default() }.written_as(draft.network()).time(self.input_states)
        };
        counted.filter(|(counted, share)| time(counted, *share) < time(draft, 1.0))
    }
}

/// The draft after the step, and the share of its states left, if that would be below the `rival`'s share.
pub fn by_symmetry(
    context: &mut Context,
    draft: &Draft,
    step: Step,
    effort: usize,
    rival: f64,
) -> Option<(Draft, f64)> {
    let groups = draft.symmetries().iter().filter(|group| group.moves == Moves::Permutations);
    let is_enough =
        |group: &&Group| group.members.len() >= LEAST_COUNTED || step.action.word == Step::sort().action.word;
    let largest = groups.max_by_key(|group| group.members.len()).filter(is_enough)?;
    let (members, share) = (largest.members.len(), OVERHEAD / group_order(largest));
    let part = if members < LEAST_COUNTED { FOR_A_PAIR } else { 1 };
    let (mut reduced, allowance) = (
        draft.clone(),
        Allowance::of(context, WORK * effort as u64 / part as u64).making(MAX_BRANCHES * effort / part),
    );
    let is_taken = share < rival && reduced.take(context, step, allowance).is_ok_and(|count| count >= members);
    is_taken.then_some((reduced, share))
}

/// The number of its symmetries, which is the most states that it can make one.
pub fn group_order(group: &Group) -> f64 {
    match group.moves {
        Moves::Permutations => (1..=group.members.len()).map(|member| member as f64).product(),
        Moves::Rotations => group.members.len() as f64,
    }
}
