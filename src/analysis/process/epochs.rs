//! Answers an until with an upper bound on one reward, for one amount of what is left at a time (Hartmanns, Junges, Katoen
//! and Quatmann, TACAS 2018). Only the last few *epochs* are kept, so the memory does not grow with the bound.
//!
//! It needs small whole rewards, and no cycle of steps that earn nothing. Each epoch is then one pass over the states, and
//! nothing is subtracted.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;

use super::{Chance, Counter, Event, Process, Shape, Window, complement};
use crate::Result;
use crate::analysis::solve::Number;
use crate::model::Direction;
use crate::sparse::postorder;

/// The most that one choice may earn.
const MAX_COST: i64 = 64;

pub(super) struct Epochs<'a> {
    goal: &'a FixedBitSet,
    is_negated: bool,
    /// The most that a path may earn.
    budget: usize,
    /// What each choice earns.
    costs: Vec<usize>,
    /// The undecided states, each after those that it leads to for free.
    order: Vec<u32>,
}

impl<N: Chance> Process<'_, N> {
    /// `None` unless the event can be answered so.
    pub(super) fn epochs<'e>(&self, event: &'e Event) -> Option<Epochs<'e>> {
        let space = Some(self.space).filter(|space| !space.has_time())?;
        let Shape::Until { hold, goal, window: Window::Counted(counters) } = &event.shape else { return None };
        let [Counter { increments, low: None, high: Some((limit, is_strict)) }] = &counters[..] else { return None };
        let budget = if *is_strict { limit.ceil().to_i64()?.checked_sub(1)? } else { limit.floor().to_i64()? };
        let costs = increments.iter().map(|cost| usize::try_from(cost.to_i64().filter(|cost| *cost <= MAX_COST)?).ok());
        let (budget, costs) = (usize::try_from(budget).ok()?, costs.collect::<Option<Vec<_>>>()?);
        let open = &self.leading_to(goal, hold) & &complement(goal);
        let next = |state: u32| {
            let free = space.choices(state as usize).filter(|choice| costs[*choice] == 0);
            free.flat_map(|choice| space.targets(choice)).filter(|target| open[*target as usize])
        };
        let order = postorder(space.states, open.ones().map(|state| state as u32), next, |_| None)?;
        let mut depths = vec![0; space.states];
        for &state in &order {
            next(state).all(|target| target != state).then_some(())?;
            depths[state as usize] = 1 + next(state).map(|target| depths[target as usize]).max().unwrap_or(0);
        }
        // In floats, each step of a path rounds its weights and each product and sum.
        let widest = (0..space.choice_count()).map(|choice| space.row(choice).len()).max().unwrap_or(0);
        let roundings = (budget as f64 + 1.0) * f64::from(depths.into_iter().max().unwrap_or(0)) * (2 + widest) as f64;
        let epochs = Epochs { goal, is_negated: event.is_negated, budget, costs, order };
        (roundings * f64::EPSILON <= self.tolerance).then_some(epochs)
    }

    pub(super) fn by_epochs(&self, epochs: &Epochs, direction: Direction) -> Result<Vec<N>> {
        let (space, failure) = (self.space, self.indicator(epochs.is_negated));
        let decided = Vec::from_iter((0..space.states).map(|at| self.indicator(epochs.goal[at] != epochs.is_negated)));
        let (reach, mut unchanged) = (epochs.costs.iter().copied().fold(1, usize::max), 0);
        // The values with 1, 2 and so on less to spend.
        let mut earlier = VecDeque::<Vec<N>>::new();
        for epoch in 0..=epochs.budget {
            N::report(epoch, epochs.budget, self.work)?;
            let mut values = decided.clone();
            for state in epochs.order.iter().map(|state| *state as usize) {
                let choices = space.choices(state).map(|choice| {
                    let later = epochs.costs[choice].checked_sub(1).map_or(Some(&values), |back| earlier.get(back));
                    later.map_or(failure.clone(), |later| self.add_row(N::zero(), choice, later))
                });
                let best = Number::best(choices, direction).unwrap_or(failure.clone()).kept_positive();
                best.charge(space.rows(state).len(), self.work)?;
                values[state] = best;
            }
            unchanged = if earlier.front() == Some(&values) { unchanged + 1 } else { 0 };
            earlier.push_front(values);
            earlier.truncate(reach);
            if unchanged > reach {
                break;
            }
        }
        Ok(earlier.pop_front().unwrap_or(decided))
    }
}
