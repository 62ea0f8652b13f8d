//! Solves a component in floats, within a relative error that is proved and not guessed.
//!
//! Linear equations go by elimination if that stays sparse. Otherwise value iteration rises from below, and an upper
//! bound close above it is guessed and then proved by induction (Hartmanns and Kaminski, *Optimistic Value
//! Iteration*). Where that is too slow, elimination or exact arithmetic finishes the job.

use num_rational::BigRational;

use super::iterate::Iteration;
use super::system::{Number, System, to_float};
use super::{eliminate, exact};
use crate::Result;
use crate::algebra::Rational;
use crate::space::Work;

/// Elimination may take this many operations for each entry.
const FILL: usize = 40;

impl Number for f64 {
    fn zero() -> Self {
        0.0
    }

    fn is_zero(&self) -> bool {
        *self == 0.0
    }

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn over(&self, divisor: &Self) -> Self {
        self / divisor
    }

    fn exceeds(&self, other: &Self) -> bool {
        self > other
    }

    fn cost(&self) -> usize {
        1
    }

    fn solve(system: System<Self>, _wanted: &dyn Fn(usize) -> bool, tolerance: f64, work: Work) -> Result<Vec<Self>> {
        let budget = 10_000 + FILL * system.entries();
        if system.is_linear()
            && let Some(values) = eliminate::solve_if_sparse(system.equations.clone(), &|_| true, budget, work)?
        {
            return Ok(values);
        }
        let mut iteration = Iteration::new(&system);
        if iteration.converges(tolerance, 1_000 + 200 * system.len(), work)? {
            return Ok(iteration.lower);
        }
        if system.is_linear() {
            return eliminate::solve(system.equations, &|_| true, work);
        }
        let fractions = system.convert(|float| BigRational::from_float(*float).map_or(Rational::ZERO, Rational::from));
        Ok(exact::optimise(&fractions, &system, &iteration.lower, work)?.iter().map(to_float).collect())
    }
}
