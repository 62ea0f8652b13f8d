//! The reward operators and long-run averages, for rewards of either sign.
//!
//! The algorithms want no negative float. In a Markov chain, gains and losses are thus computed apart. In an MDP, each
//! reward is raised by the same amount if all paths have the same length, and otherwise fractions are used.

use fixedbitset::FixedBitSet;

use super::amount::undefined;
use super::{Amount, Evaluator, support};
use crate::algebra::Wide;
use crate::analysis::process::{Event, Horizon, Length, Scalar, Window};
use crate::model::{Accumulation, Direction, Formula};
use crate::{Error, Result};

/// The values for some rewards and a direction. `None` is infinite.
type Compute<'a, N> = &'a dyn Fn(&[N], Direction) -> Result<Vec<Option<N>>>;

/// How the value depends on the rewards.
#[derive(Clone, Copy)]
enum Sum {
    /// It grows so many times as much as each reward does.
    Of(u64),
    /// It is infinite if a goal may be missed, whatever the rewards are.
    UntilGoal,
    /// It is that of the opposite rewards and the opposite direction, negated.
    Total,
}

impl<N: Scalar> Evaluator<'_, N> {
    pub(super) fn reward(
        &self,
        index: usize,
        accumulation: &Accumulation,
        direction: Direction,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Amount<N>>> {
        let (process, all) = (&self.process, self.process.all());
        let signed = |sum, compute: Compute<N>| self.signed(self.earned(index), direction, sum, wanted, compute);
        let after = |last: Vec<N>, rewards: Vec<N>, direction, length| {
            process.after(Horizon { moving: all.clone(), last, rewards, direction }, length, wanted).map(finite)
        };
        match accumulation {
            Accumulation::CoSafe(_) => Err(support::ltl()),
            Accumulation::Reach(goal) => {
                let goal = self.truth(goal, &all)?;
                signed(Sum::UntilGoal, &|rewards, direction| process.reward_until(rewards, &goal, direction, wanted))
            }
            Accumulation::LongRun => self.average(self.earned(index), direction, wanted),
            Accumulation::Instant(instant) => {
                let length = self.length(&self.constant(instant)?)?;
                let rewards = self.weights(&self.leaves.state_rewards[index], &"the reward", &all)?;
                self.signed(rewards, direction, Sum::Of(1), wanted, &|last, aim| {
                    after(last.to_vec(), Vec::new(), aim, length)
                })
            }
            Accumulation::Cumulative(bounds) => match self.window(bounds)? {
                None => Ok(vec![Amount::zero(); all.len()]),
                Some(Window::Span { duration: None, .. }) => {
                    signed(Sum::Total, &|rewards, direction| process.total_reward(rewards, direction, wanted))
                }
                Some(Window::Span { duration: Some(length), .. }) => {
                    let sum = if let Length::Steps(steps) = length { Sum::Of(steps) } else { Sum::Total };
                    signed(sum, &|rewards, direction| {
                        after(vec![N::zero(); all.len()], rewards.to_vec(), direction, length)
                    })
                }
                Some(Window::Counted(counters)) => {
                    signed(Sum::Total, &|rewards, aim| process.counted_reward(rewards, counters.clone(), aim, wanted))
                }
            },
        }
    }

    pub(super) fn conditional_reward(
        &self,
        index: usize,
        goal: &Formula,
        given: &Event,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Amount<N>>> {
        let goal = self.truth(goal, &self.process.all())?;
        let compute = |rewards: &[N], _| self.process.conditional_reward(rewards, &goal, given, wanted);
        self.signed(self.earned(index), Direction::Max, Sum::UntilGoal, wanted, &compute)
    }

    pub(super) fn long_run(
        &self,
        inner: &Formula,
        direction: Direction,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Amount<N>>> {
        let (process, mut rewards, mut error) = (&self.process, Vec::new(), Wide::ZERO);
        for (state, amount) in self.numbers(inner, &process.all())?.into_iter().enumerate() {
            let Amount::Finite(value, own) = amount else { return Err(undefined("it averages an infinite value")) };
            rewards.extend(process.space.choices(state).map(|_| value.times(process.sojourn(state))));
            error = error.max(own);
        }
        let values = self.average(rewards, direction, wanted)?.into_iter();
        Ok(values.map(|value| (value.error() + error, value)).map(|(error, value)| value.with_error(error)).collect())
    }

    fn average(&self, rewards: Vec<N>, direction: Direction, wanted: &FixedBitSet) -> Result<Vec<Amount<N>>> {
        if self.process.space.sojourn.is_some() && rewards.iter().any(N::is_negative) {
            let error = Error::new("in a Markov automaton, the long-run average of a negative reward is not answered");
            return Err(error.help("add the same amount to the reward of each state").about_property());
        }
        let compute = |rewards: &[N], direction| self.process.long_run(rewards, direction, wanted).map(finite);
        self.signed(rewards, direction, Sum::Of(1), wanted, &compute)
    }

    /// What each choice earns, or in a CTMC each state for each unit of time.
    fn earned(&self, index: usize) -> Vec<N> {
        self.process.space.rewards[index].iter().map(|weight| self.process.number(*weight).clone()).collect()
    }

    fn signed(
        &self,
        rewards: Vec<N>,
        direction: Direction,
        sum: Sum,
        wanted: &FixedBitSet,
        compute: Compute<N>,
    ) -> Result<Vec<Amount<N>>> {
        let amounts = |rewards: &[N], direction| compute(rewards, direction).map(|values| self.computed(values));
        if !rewards.iter().any(N::is_negative) {
            return amounts(&rewards, direction);
        }
        let changed = |change: &dyn Fn(&N) -> N| rewards.iter().map(change).collect::<Vec<N>>();
        if self.process.space.is_chain() {
            let mut values = amounts(&changed(&|r| if r.is_negative() { N::zero() } else { r.clone() }), direction)?;
            let losses = amounts(&changed(&|r| if r.is_negative() { r.negated() } else { N::zero() }), direction)?;
            for state in wanted.ones() {
                if !matches!((sum, &values[state]), (Sum::UntilGoal, Amount::Infinite)) {
                    let difference = values[state].plus(&losses[state].negated());
                    values[state] = difference.map_err(|_| undefined("both its gains and its losses are infinite"))?;
                }
            }
            return Ok(values);
        }
        match sum {
            Sum::Of(count) => {
                let least =
                    rewards.iter().fold(&rewards[0], |least, reward| if least > reward { reward } else { least });
                let offset =
                    Amount::converted(least.times(&N::from_fraction(&num_bigint::BigInt::from(count).into())), false);
                amounts(&changed(&|reward| reward.minus(least)), direction)?
                    .iter()
                    .map(|value| value.plus(&offset))
                    .collect()
            }
            Sum::Total if rewards.iter().all(|reward| reward.is_negative() || reward.is_zero()) => {
                Ok(amounts(&changed(&N::negated), direction.opposite())?.iter().map(Amount::negated).collect())
            }
            Sum::Total | Sum::UntilGoal if N::ERROR == 0.0 => amounts(&rewards, direction),
            Sum::Total | Sum::UntilGoal => {
                self.is_unsure.set(true);
                Err(Error::new("the negative rewards of an MDP need fractions"))
            }
        }
    }
}

fn finite<N>(values: Vec<N>) -> Vec<Option<N>> {
    values.into_iter().map(Some).collect()
}
