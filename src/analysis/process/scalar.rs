//! Fractions, floats, gates and truth values as the numbers of a process.

use fixedbitset::FixedBitSet;

use super::instants::Timed;
use super::{Chance, Horizon, Length, Process, Scalar, bounded, deadline, gain};
use crate::algebra::{Rational, Wide};
use crate::analysis::solve::system::System;
use crate::analysis::solve::{Number, TOLERANCE};
use crate::circuit::Gate;
use crate::space::Budget;
use crate::{Error, Remedy, Result};

impl Chance for Rational {}

impl Scalar for Rational {
    fn from_fraction(fraction: &Rational) -> Self {
        fraction.clone()
    }

    fn to_fraction(&self) -> Option<Rational> {
        Some(self.clone())
    }

    fn negated(&self) -> Self {
        -self
    }
}

impl Chance for Gate<'_> {}

impl Scalar for Gate<'_> {
    fn from_fraction(fraction: &Rational) -> Self {
        Self::Free(fraction.clone())
    }

    fn to_fraction(&self) -> Option<Rational> {
        self.as_number()
    }

    fn negated(&self) -> Self {
        &Self::ZERO - self
    }

    /// Policy iteration would compare differences of floats, and might never end.
    fn gain(component: &Timed<Self>, _: f64, work: Budget) -> Result<Self> {
        let unfit = || Error::new("the best long-run average needs a solver").with_remedy(Remedy::UseFloats);
        if component.system.is_linear() { gain::by_policies(component, work) } else { Err(unfit()) }
    }
}

impl Chance for f64 {}

impl Chance for Wide {
    fn after(
        process: &Process<Self>,
        horizon: Horizon<Self>,
        length: Length,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Self>> {
        match length {
            Length::Time(time) if process.space.sojourn.is_some() => deadline::values(process, horizon, time, wanted),
            _ => bounded::values(process, horizon, length, wanted),
        }
    }
}

impl Scalar for Wide {
    const ERROR: f64 = TOLERANCE;

    fn from_fraction(fraction: &Rational) -> Self {
        fraction.into()
    }

    fn to_fraction(&self) -> Option<Rational> {
        Self::to_fraction(*self)
    }

    fn negated(&self) -> Self {
        -*self
    }

    fn to_float(&self) -> Wide {
        *self
    }

    fn is_negative(&self) -> bool {
        *self < Self::ZERO
    }

    fn gain(component: &Timed<Self>, tolerance: f64, work: Budget) -> Result<Self> {
        gain::in_floats(component, tolerance, work)
    }
}

/// Whether a probability is positive. With this as their number, the algorithms for paths decide on the graph alone.
impl Number for bool {
    fn zero() -> Self {
        false
    }

    fn is_zero(&self) -> bool {
        !self
    }

    fn plus(&self, other: &Self) -> Self {
        self | other
    }

    fn times(&self, other: &Self) -> Self {
        self & other
    }

    fn over(&self, _: &Self) -> Self {
        *self
    }

    fn cost(&self) -> usize {
        1
    }

    /// Prob0 has been taken out, so all that is left is positive.
    fn solve(system: System<Self>, _: &dyn Fn(usize) -> bool, _: f64, _: Budget) -> Result<Vec<Self>> {
        Ok(vec![true; system.len()])
    }
}

impl Chance for bool {
    fn after(
        process: &Process<Self>,
        horizon: Horizon<Self>,
        length: Length,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Self>> {
        if let Length::Steps(_) = length {
            return process.exactly_after(horizon, length, wanted);
        }
        if process.space.sojourn.is_some() {
            let last = Vec::from_iter(horizon.moving.ones().map(|state| horizon.last[state]));
            let (positive, mut values) = (process.timed(&horizon)?.positive(&last, length.is_zero()), horizon.last);
            horizon.moving.ones().enumerate().for_each(|(at, state)| values[state] = positive[at]);
            return Ok(values);
        }
        let positive = process.leading_to(&process.states(|state| horizon.last[state]), &horizon.moving);
        Ok((0..process.space.states).map(|state| positive[state]).collect())
    }
}
