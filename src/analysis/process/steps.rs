//! Expected values after a number of steps, by going backwards from the last.
//!
//! Nothing is subtracted, so in floats each step adds only its own rounding to the relative error.

use fixedbitset::FixedBitSet;

use super::{Chance, Horizon, Length, Process};
use crate::Result;
use crate::analysis::solve::Number;

/// A sweep keeps at most so many values of one iteration.
const KEPT_VALUES: u64 = 1 << 22;

/// An iteration under way.
pub(super) struct Stepper<N> {
    values: Vec<N>,
    next: Vec<N>,
    steps: u64,
    /// Whether the last step changed nothing, so that no later one will.
    is_stable: bool,
    /// In a sweep, the values of the wanted states before each step.
    history: Vec<N>,
}

impl<N: Chance> Stepper<N> {
    fn new(horizon: &Horizon<N>) -> Self {
        let (values, next) = (horizon.last.clone(), horizon.last.clone());
        Self { values, next, steps: 0, is_stable: false, history: Vec::new() }
    }
}

impl<N: Chance> Process<'_, N> {
    /// The expected worth of the paths of some length.
    pub fn after(&self, horizon: Horizon<N>, length: Length, wanted: &FixedBitSet) -> Result<Vec<N>> {
        match length {
            Length::Steps(0) | Length::Time(0.0) => Ok(horizon.last),
            Length::Steps(steps) => self.after_steps(horizon, steps, wanted),
            Length::Time(time) => N::after_time(self, horizon, time, wanted),
        }
    }

    fn after_steps(&self, horizon: Horizon<N>, steps: u64, wanted: &FixedBitSet) -> Result<Vec<N>> {
        let count = wanted.count_ones(..);
        let Some(curves) = self.curves.filter(|_| steps.saturating_mul(count as u64) <= KEPT_VALUES) else {
            let mut stepper = Stepper::new(&horizon);
            while stepper.steps < steps && !stepper.is_stable {
                N::report(stepper.steps as usize, steps as usize, self.work)?;
                self.step(&horizon, &mut stepper)?;
            }
            return Ok(stepper.values);
        };
        curves.resume(self, horizon, wanted, |horizon, progress| {
            let stepper = progress.stepper.get_or_insert_with(|| Stepper::new(horizon));
            while stepper.steps < steps && !stepper.is_stable {
                stepper.history.truncate(stepper.steps as usize * count);
                stepper.history.extend(wanted.ones().map(|state| stepper.values[state].clone()));
                self.step(horizon, stepper)?;
            }
            let mut values = stepper.values.clone();
            if steps < stepper.steps {
                let earlier = &stepper.history[steps as usize * count..];
                wanted.ones().zip(earlier).for_each(|(state, value)| values[state] = value.clone());
            }
            Ok(values)
        })
    }

    fn step(&self, horizon: &Horizon<N>, stepper: &mut Stepper<N>) -> Result<()> {
        let (space, mut is_stable) = (self.space, true);
        for state in horizon.moving.ones() {
            let values = space.choices(state).map(|choice| {
                let total =
                    self.add_row(horizon.rewards.get(choice).map_or(N::zero(), N::clone), choice, &stepper.values);
                if space.has_rates { total.over(&self.exit_rate(state)) } else { total }
            });
            let best = values.reduce(|best, value| if value.beats(&best, horizon.direction) { value } else { best });
            let best = best.unwrap_or(N::zero());
            if best.cost() > 1 {
                best.charge(space.rows(state).len(), self.work)?;
            }
            is_stable = is_stable && best == stepper.values[state];
            stepper.next[state] = best;
        }
        true.charge(space.transitions.len(), self.work)?;
        std::mem::swap(&mut stepper.values, &mut stepper.next);
        (stepper.steps, stepper.is_stable) = (stepper.steps + 1, is_stable);
        Ok(())
    }

    /// The sum of a state's rates, with that of its loop.
    fn exit_rate(&self, state: usize) -> N {
        self.space.row(state).iter().fold(N::zero(), |total, (_, weight)| total.plus(self.number(*weight)))
    }
}
