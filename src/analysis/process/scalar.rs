//! Fractions, floats and truth values as the numbers of a process.

use fixedbitset::FixedBitSet;

use super::{Chance, Horizon, Process, Scalar, gain, transient};
use crate::Result;
use crate::algebra::Rational;
use crate::analysis::solve::system::System;
use crate::analysis::solve::{Number, TOLERANCE, to_float, to_fraction};
use crate::space::Work;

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

impl Chance for f64 {
    fn after_time(
        process: &Process<Self>,
        horizon: Horizon<Self>,
        time: f64,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Self>> {
        transient::values(process, horizon, time, wanted)
    }
}

impl Scalar for f64 {
    const ERROR: f64 = TOLERANCE;

    fn from_fraction(fraction: &Rational) -> Self {
        to_float(fraction)
    }

    fn to_fraction(&self) -> Option<Rational> {
        Some(to_fraction(self))
    }

    fn negated(&self) -> Self {
        0.0 - self
    }

    fn to_float(&self) -> f64 {
        *self
    }

    fn is_negative(&self) -> bool {
        *self < 0.0
    }

    fn gain(component: &System<Self>, work: Work) -> Result<Self> {
        match gain::by_values(component, work)? {
            Some(gain) => Ok(gain),
            None => Ok(to_float(&gain::by_policies(&component.convert(to_fraction), work)?)),
        }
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

    fn exceeds(&self, other: &Self) -> bool {
        self > other
    }

    fn cost(&self) -> usize {
        1
    }

    /// Prob0 has been taken out, so all that is left is positive.
    fn solve(system: System<Self>, _: &dyn Fn(usize) -> bool, _: f64, _: Work) -> Result<Vec<Self>> {
        Ok(vec![true; system.len()])
    }
}

impl Chance for bool {
    fn after_time(process: &Process<Self>, horizon: Horizon<Self>, _: f64, _: &FixedBitSet) -> Result<Vec<Self>> {
        let positive = process.leading_to(&process.states(|state| horizon.last[state]), &horizon.moving);
        Ok((0..process.space.states).map(|state| positive[state]).collect())
    }
}
