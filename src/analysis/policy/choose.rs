//! Reads a policy off the optimal values, and evaluates it.
//!
//! A choice whose value is the best may still never get anywhere. So where the scheduler seeks the goal, the states choose
//! from the goal backwards, each a choice that leads to a state which has chosen. The least regret goes first.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use fixedbitset::FixedBitSet;

use super::task::Task;
use crate::analysis::process::{Event, Process, Scalar, Shape, Window};
use crate::model::{Direction, Measure};
use crate::space::{Budget, Space, Weight};
use crate::sparse::Predecessors;
use crate::{Error, Result};

/// Floats that differ by less than this share are tied.
const NOISE: f64 = 1e-13;

/// For each state a value, which is infinite if there is none.
type Values<N> = Vec<Option<N>>;

/// A choice for each state, and the optimal values of the initial states. There is none if rounding has misled it.
pub fn optimal<N: Scalar>(task: &Task, weights: &[N], work: Budget) -> Result<Option<(Vec<u32>, Values<N>)>> {
    let (space, goal) = (&task.space, Goal::of(task));
    let evaluate = |chain: &Space, rewards: &[Weight]| {
        let values = goal.values(chain, weights, rewards, space.initial, work)?;
        Ok::<Values<N>, Error>(values.into_iter().take(space.initial).collect())
    };
    if space.choice_count() == space.states {
        return evaluate(space, &task.rewards).map(|values| Some((Vec::from_iter(0..space.states as u32), values)));
    }
    let mut best = goal.values(space, weights, &task.rewards, space.states, work)?;
    let mut picks = goal.picks(space, &best, weights, &task.rewards);
    if task.direction == Direction::Max && best.iter().any(Option::is_none) {
        // An infinite reward is earned by missing the goal.
        let missing = Goal { measure: Measure::Probability, direction: Direction::Min, ..goal };
        let others = missing.picks(space, &missing.values(space, weights, &[], space.states, work)?, weights, &[]);
        (0..space.states).filter(|state| best[*state].is_none()).for_each(|state| picks[state] = others[state]);
    }
    best.truncate(space.initial);
    let (chain, rewards) = task.under(&picks);
    let attained = evaluate(&chain, &rewards)?;
    let is_attained = |pair: (&Option<N>, &Option<N>)| match pair {
        (Some(best), Some(own)) => best.minus(own).to_float().abs() <= best.to_float().abs() * N::ERROR.into(),
        (best, own) => best.is_none() && own.is_none(),
    };
    Ok(best.iter().zip(&attained).all(is_attained).then_some((picks, best)))
}

#[derive(Clone, Copy)]
pub struct Goal<'a> {
    pub goal: &'a FixedBitSet,
    pub open: &'a FixedBitSet,
    pub measure: Measure,
    pub direction: Direction,
}

impl<'a> Goal<'a> {
    pub fn of(Task { goal, open, measure, direction, .. }: &'a Task) -> Self {
        Self { goal, open, measure: *measure, direction: *direction }
    }

    /// Those of the first `wanted` states are right.
    pub fn values<N: Scalar>(
        &self,
        space: &Space,
        weights: &[N],
        rewards: &[Weight],
        wanted: usize,
        work: Budget,
    ) -> Result<Values<N>> {
        let process = Process::new(space, weights, usize::MAX, work);
        let (wanted, goal) = (process.set(0..wanted), self.goal.clone());
        if let Measure::Reward(_) = self.measure {
            let rewards: Vec<N> = rewards.iter().map(|reward| weights[reward.index()].clone()).collect();
            return process.reward_until(&rewards, &goal, self.direction, &wanted);
        }
        let shape = Shape::Until { hold: self.open.clone(), goal, window: Window::ALWAYS };
        let event = Event { shape, is_negated: self.measure == Measure::Avoidance };
        Ok(process.probability(&event, self.direction, &wanted)?.into_iter().map(Some).collect())
    }

    fn picks<N: Scalar>(&self, space: &Space, values: &Values<N>, weights: &[N], rewards: &[Weight]) -> Vec<u32> {
        let mut regrets = vec![f64::INFINITY; space.choice_count()];
        let worth = |choice: usize| {
            let earned = rewards.get(choice).map_or(N::zero(), |reward| weights[reward.index()].clone());
            let mut row = space.row(choice).iter();
            row.try_fold(earned, |sum, (to, at)| {
                Some(sum.plus(&weights[at.index()].times(values[*to as usize].as_ref()?)))
            })
        };
        let mut pick = |state: usize| {
            let worths: Vec<_> = space.choices(state).filter_map(|choice| Some((choice, worth(choice)?))).collect();
            let better = |a: &N, b: &N| b.beats(a, self.direction);
            let best = worths.iter().map(|(_, own)| own).reduce(|a, b| if better(a, b) { b } else { a })?;
            worths.iter().for_each(|(choice, own)| regrets[*choice] = regret(best, own));
            worths.iter().map(|(choice, _)| *choice).find(|choice| regrets[*choice] == 0.0)
        };
        let first = |state: usize| space.choices(state).start;
        let picks =
            (0..space.states).map(|state| self.open[state].then(|| pick(state)).flatten().unwrap_or(first(state)));
        let mut picks: Vec<u32> = picks.map(|choice| choice as u32).collect();
        if self.measure.seeks_goal(Some(self.direction)) && !space.is_chain() {
            self.steer(space, &mut picks, &regrets);
        }
        picks
    }

    fn steer(&self, space: &Space, picks: &mut [u32], regrets: &[f64]) {
        let (predecessors, mut is_done): (_, FixedBitSet) = (Predecessors::new(&space.graph), self.goal.clone());
        let (mut ready, mut waiting) = (VecDeque::from_iter(is_done.ones()), BinaryHeap::new());
        loop {
            while let Some(target) = ready.pop_front() {
                for (state, choice) in predecessors.entering(target as u32).filter(|(state, _)| self.open[*state]) {
                    if regrets[choice] == 0.0 && !is_done.put(state) {
                        picks[state] = choice as u32;
                        ready.push_back(state);
                    } else if !is_done[state] && regrets[choice].is_finite() {
                        waiting.push(Reverse((regrets[choice].to_bits(), state, choice)));
                    }
                }
            }
            let Some(Reverse((_, state, choice))) = waiting.pop() else { return };
            if !is_done.put(state) {
                picks[state] = choice as u32;
                ready.push_back(state);
            }
        }
    }
}

/// The share by which a value falls short of the best. It is 0 only for a tie.
fn regret<N: Scalar>(best: &N, own: &N) -> f64 {
    let loss = best.minus(own);
    let share = (loss.to_float().abs() / best.to_float().abs().max(own.to_float().abs())).to_f64();
    if loss.is_zero() || (N::ERROR > 0.0 && share < NOISE) { 0.0 } else { share.max(f64::MIN_POSITIVE) }
}
