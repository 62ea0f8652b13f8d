//! Expected rewards until a goal, and in total. A value of `None` is infinite.
//!
//! In floats no reward is negative. In fractions one may be, unless a scheduler that would like to can earn it for ever.

use fixedbitset::FixedBitSet;

use super::product::Status;
use super::{Counter, Event, Process, Recurrence, Scalar, Shape, Window, complement};
use crate::analysis::solve::{Class, Plan, Question, classify};
use crate::model::{Direction, Measure};
use crate::{Error, Result};

impl<N: Scalar> Process<'_, N> {
    /// Infinite if the goal may be missed.
    pub fn reward_until(
        &self,
        rewards: &[N],
        goal: &FixedBitSet,
        direction: Direction,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Option<N>>> {
        let (goal, open, wanted) = (goal.clone(), complement(goal), wanted.clone());
        let plan = self.plan(Question { goal, open, measure: Measure::Reward(0), direction, wanted });
        if direction == Direction::Min && rewards.iter().any(N::is_negative) {
            let is_open = |(target, _): &(u32, _)| plan.classes[*target as usize] == Class::Open;
            refuse_negative_cycles(&self.recurrence(|choice| self.space.row(choice).iter().all(is_open)), rewards)?;
        }
        self.finite(&plan, rewards, &[])
    }

    /// All that a path earns, for ever.
    pub fn total_reward(&self, rewards: &[N], direction: Direction, wanted: &FixedBitSet) -> Result<Vec<Option<N>>> {
        let (space, all, is_signed) = (self.space, self.recurrence(|_| true), rewards.iter().any(N::is_negative));
        refuse_negative_cycles(&all, rewards)?;
        // A path with a finite total ends in an end component where it earns nothing.
        let (resting, infinite) = if direction == Direction::Min {
            let resting = self.set(self.recurrence(|choice| rewards[choice].is_zero()).states());
            let classes = classify(self.predecessors(), &resting, &complement(&resting), Measure::Reward(0), true);
            (resting, self.states(|state| classes[state] == Class::Infinite))
        } else {
            let earning = self.states(|state| space.choices(state).any(|at| all.stays[at] && !rewards[at].is_zero()));
            (self.set(all.states()), self.leading_to(&earning, &self.all()))
        };
        let may_gain = !space.is_chain() && (is_signed || direction == Direction::Max);
        let class = |state: usize| match () {
            () if infinite[state] => Class::Infinite,
            () if resting[state] && !may_gain => Class::Zero,
            () => Class::Open,
        };
        let plan = Plan::new(space, (0..space.states).map(class).collect(), wanted.clone(), direction, true);
        let stops: Vec<_> = (0..space.states).map(|state| resting[state].then(N::zero)).collect();
        self.finite(&plan, rewards, &stops)
    }

    /// What the steps earn after which each counter is still within its upper limit.
    pub fn counted_reward(
        &self,
        rewards: &[N],
        counters: Vec<Counter>,
        direction: Direction,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Option<N>>> {
        let shape = Shape::Until { hold: self.all(), goal: self.set([]), window: Window::Counted(counters) };
        let product = self.product(&[self.observer(&Event { shape, is_negated: false })?], wanted)?;
        let (space, mut earned) = (&product.space, Vec::new());
        for state in 0..space.states {
            for (choice, original) in space.choices(state).zip(self.space.choices(product.origin(state))) {
                let is_within = matches!(product.status(space.row(choice)[0].0 as usize, 0), Status::Pending(_));
                earned.push(if is_within { rewards[original].clone() } else { N::zero() });
            }
        }
        Ok(self.spread(self.on(space).total_reward(&earned, direction, &space.initial_states())?, wanted, None))
    }
}

fn refuse_negative_cycles<N: Scalar>(recurrence: &Recurrence, rewards: &[N]) -> Result<()> {
    if !recurrence.stays.iter().zip(rewards).any(|(stays, reward)| *stays && reward.is_negative()) {
        return Ok(());
    }
    let error = Error::new("a scheduler can earn a negative reward again and again, so the sum may have no value");
    Err(error.help("bound the number of steps, or ask for the long-run average").about_property())
}
