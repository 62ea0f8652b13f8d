//! Decides whether interchangeable processes are counted before the search, or sorted after it.

use super::cost::Size;
use super::search::Search;
use super::tuning::symmetry::{LEAST_MEMBERS, MAX_BRANCHES, OVERHEAD, WORK};
use crate::graph::Allowance;
use crate::model::{Model, Moves};
use crate::passes::{Pass, Step};
use crate::session::Draft;

impl Search<'_> {
    /// The draft with its processes counted, if that is possible and seems to pay, and the share of its states left.
    pub fn counted(&mut self, draft: &Draft) -> Option<(Draft, f64)> {
        self.quotient(draft, Step::new(Pass::Symmetry), 1.0)
    }

    /// The network with its processes sorted, if that seems better than the `result` of the search. Sorting comes last,
    /// since no other pass sees through its conditions.
    pub fn sorted(&mut self, network: &Draft, (result, share): &(Draft, f64)) -> Option<(Draft, f64)> {
        match result.graph() {
            Some(graph) => self.quotient(network, Step::sort(), Size::of(graph).states),
            None => match self.quotient(result, Step::sort(), 1.0) {
                Some((sorted, left)) => Some((sorted, left * share)),
                None => self.quotient(network, Step::sort(), *share),
            },
        }
    }

    /// Takes the step apart from the budget, and keeps it if it beats a model with the `rival`'s share of the states.
    fn quotient(&mut self, draft: &Draft, step: Step, rival: f64) -> Option<(Draft, f64)> {
        let before = self.context.work();
        self.context.allow(Allowance::up_to(before + WORK * self.effort as u64));
        let mut reduced = draft.clone();
        reduced.limits.transitions = MAX_BRANCHES * self.effort;
        let members = largest_group(draft.network());
        let share = 1.0 / (2..=members).map(|member| member as f64).product::<f64>();
        let is_promising = members >= LEAST_MEMBERS && OVERHEAD * share < rival;
        let is_taken = is_promising && reduced.take(self.context, step).is_ok_and(|count| count >= members);
        self.budget.refund(self.context.work() - before);
        let time = |draft: &Draft, states: f64| {
            Size { states, transitions: states, ..Size::default() }.written_as(draft.network()).time(self.input_states)
        };
        (is_taken && time(&reduced, OVERHEAD * share) < time(draft, rival)).then_some((reduced, OVERHEAD * share))
    }
}

fn largest_group(model: &Model) -> usize {
    let groups = model.symmetries().into_iter().filter(|group| group.moves == Moves::Permutations);
    groups.map(|group| group.members.len()).max().unwrap_or(0)
}
