//! Expected values after a number of steps, by going backwards from the last.
//!
//! Nothing is subtracted, so in floats each step adds only its own rounding to the relative error.

use fixedbitset::FixedBitSet;

use super::{Chance, Horizon, Length, Process};
use crate::analysis::solve::Number;
use crate::space::Timing;
use crate::{Error, Remedy, Result};

/// A sweep keeps at most so many values of one iteration.
const KEPT_VALUES: u64 = 1 << 22;
/// A path of more steps is long: other means than taking them all are tried, and the work has a limit.
pub(super) const LONG: u64 = 1 << 23;
/// That limit is about ten seconds, and as much as 65,000 steps in doubles take.
const PATIENCE: u64 = 1 << 25;
const PATIENCE_PER_TRANSITION: u64 = 1 << 11;

/// The refusal of a bound, for a `reason` that completes "the bound is too large".
pub(super) fn too_long(reason: &str) -> Error {
    Error::new(format!("the bound is too large {reason}")).help("lower it, or leave it out").about_property()
}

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
    /// The work after which a long path is given up.
    pub(super) fn patience(&self) -> u64 {
        PATIENCE + PATIENCE_PER_TRANSITION * self.space.transitions.len() as u64
    }

    /// For numbers that are not rounded.
    pub(super) fn exactly_after(&self, horizon: Horizon<N>, length: Length, wanted: &FixedBitSet) -> Result<Vec<N>> {
        match length {
            Length::Steps(steps) if steps <= LONG => self.after_steps(horizon, steps, wanted),
            Length::Steps(steps) => self
                .work
                .attempt(self.patience(), |work| self.within(work).after_steps(horizon, steps, wanted))?
                .ok_or_else(|| too_long("for an exact answer")),
            Length::Time(_) => {
                Err(Error::new("a bound on continuous time gives no rational value").with_remedy(Remedy::UseFloats))
            }
        }
    }

    pub(super) fn after_steps(&self, horizon: Horizon<N>, steps: u64, wanted: &FixedBitSet) -> Result<Vec<N>> {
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
                if space.labels[choice] == Timing::Markovian { total.over(&self.exit_rate(state)) } else { total }
            });
            let best = Number::best(values, horizon.direction);
            let best = best.unwrap_or(N::zero()).kept_positive();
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
