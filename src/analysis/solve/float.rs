//! Solves a component in floats, within a relative error that is proved and not guessed.
//!
//! A large component first goes to [policy iteration](policy) with a Krylov method. A small one, or one whose result
//! could not be proved, goes by elimination if it is linear and stays sparse, and otherwise by
//! [value iteration](super::iterate). Where that is too slow, elimination or exact arithmetic finishes the job.
//!
//! The equations and their elimination are in wide floats. The iterations use doubles where they can prove that no
//! underflow has mattered.

use super::iterate::Iteration;
use super::system::{Float, Number, System};
use super::{LARGE, eliminate, exact, policy};
use crate::Result;
use crate::algebra::Wide;
use crate::space::Budget;

/// So many sweeps of value iteration solve an easy MDP, and give a hard one its first policy.
const FIRST_SWEEPS: usize = 50;

/// After so many more sweeps, and again whenever they have grown fourfold, an MDP is tried in fractions.
const PATIENT_SWEEPS: usize = 4_000;
/// A positive double of a bounded path is kept from falling below this, so 0 is always exact.
pub const FAINT: f64 = 1e-200;

macro_rules! arithmetic {
    () => {
        #[inline]
        fn zero() -> Self {
            0.0.into()
        }

        #[inline]
        fn is_zero(&self) -> bool {
            *self == Self::zero()
        }

        #[inline]
        fn plus(&self, other: &Self) -> Self {
            *self + *other
        }

        #[inline]
        fn times(&self, other: &Self) -> Self {
            *self * *other
        }

        #[inline]
        fn over(&self, divisor: &Self) -> Self {
            *self / *divisor
        }

        #[inline]
        fn cost(&self) -> usize {
            1
        }
    };
}

impl Number for f64 {
    arithmetic!();

    #[inline]
    fn kept_positive(self) -> Self {
        if self < FAINT && self > 0.0 { FAINT } else { self }
    }

    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, tolerance: f64, work: Budget) -> Result<Vec<Self>> {
        let values = Wide::solve(system.convert(|double| Wide::from(*double)), wanted, tolerance, work)?;
        Ok(values.into_iter().map(Wide::to_f64).collect())
    }
}

impl Float for f64 {
    #[inline]
    fn from_wide(float: Wide) -> Self {
        float.to_f64()
    }
}

impl Float for Wide {
    fn from_wide(float: Wide) -> Self {
        float
    }
}

impl Number for Wide {
    arithmetic!();

    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, tolerance: f64, work: Budget) -> Result<Vec<Self>> {
        if system.equations.iter().all(|equation| equation.constant.is_zero()) {
            return Ok(vec![Self::ZERO; system.len()]);
        }
        let eliminated = || match system.is_linear() {
            true => {
                eliminate::solve_if_sparse(system.equations.clone(), &|_| true, eliminate::sparse_budget(&system), work)
            }
            false => Ok(None),
        };
        let is_large = system.len() >= LARGE;
        if !is_large && let Some(values) = eliminated()? {
            return Ok(values);
        }
        let mut iteration = Iteration::new(&system, tolerance);
        if is_large {
            if iteration.converges(if system.is_linear() { 1 } else { FIRST_SWEEPS }, work)? {
                return Ok(iteration.values());
            }
            let matrix = &iteration.doubles.matrix;
            if let Some(values) = policy::solve(matrix, &iteration.doubles.lower, wanted, tolerance, work)? {
                return Ok(values.into_iter().map(|value| Self::from(value) * matrix.unit).collect());
            }
            if let Some(values) = eliminated()? {
                return Ok(values);
            }
        }
        let in_fractions = |iteration: &Iteration, work: Budget| {
            let values = exact::optimise(&system.to_fractions()?, &system, &iteration.values(), work)?;
            Ok(values.iter().map(Self::from).collect())
        };
        let (mut left, mut sweeps) = (1_000 + 200 * system.len(), PATIENT_SWEEPS);
        loop {
            let before = work.left();
            if iteration.converges(if system.is_linear() { left } else { sweeps.min(left) }, work)? {
                return Ok(iteration.values());
            } else if system.is_linear() {
                drop(iteration);
                return eliminate::solve(system.equations, &|_| true, work);
            } else if sweeps >= left {
                return in_fractions(&iteration, work);
            }
            // No number of sweeps solves an MDP that is rarely left, so fractions get as much work as those took.
            if let Some(values) = work.attempt(before - work.left(), |work| in_fractions(&iteration, work))? {
                return Ok(values);
            }
            (left, sweeps) = (left - sweeps, 4 * sweeps);
        }
    }
}
