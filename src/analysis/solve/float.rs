//! Solves a component in floats, within a relative error that is proved and not guessed.
//!
//! A large component first goes to [policy iteration](policy) with a Krylov method. A small one, or one whose result
//! could not be proved, goes by elimination if it is linear and stays sparse, and otherwise by
//! [value iteration](super::iterate). Where that is too slow, elimination or exact arithmetic finishes the job.

use super::iterate::Iteration;
use super::matrix::Matrix;
use super::system::{Number, System, to_float, to_fraction};
use super::{LARGE, eliminate, exact, policy};
use crate::Result;
use crate::space::Work;

/// Elimination may take this many operations for each entry.
const FILL: usize = 40;
/// So many sweeps of value iteration solve an easy MDP, and give a hard one its first policy.
const FIRST_SWEEPS: usize = 50;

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

    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, tolerance: f64, work: Work) -> Result<Vec<Self>> {
        if system.equations.iter().all(|equation| equation.constant == 0.0) {
            return Ok(vec![0.0; system.len()]);
        }
        let eliminated = || match system.is_linear() {
            true => {
                eliminate::solve_if_sparse(system.equations.clone(), &|_| true, 10_000 + FILL * system.entries(), work)
            }
            false => Ok(None),
        };
        let is_large = system.len() >= LARGE;
        if !is_large && let Some(values) = eliminated()? {
            return Ok(values);
        }
        let matrix = Matrix::new(&system);
        let mut iteration = Iteration::new(&matrix, tolerance);
        if is_large {
            if iteration.converges(if system.is_linear() { 1 } else { FIRST_SWEEPS }, work)? {
                return Ok(iteration.lower);
            }
            if let Some(values) = policy::solve(&matrix, &iteration.lower, wanted, tolerance, work)? {
                return Ok(values);
            }
            if let Some(values) = eliminated()? {
                return Ok(values);
            }
        }
        if iteration.converges(1_000 + 200 * system.len(), work)? {
            return Ok(iteration.lower);
        }
        if system.is_linear() {
            return eliminate::solve(system.equations, &|_| true, work);
        }
        let fractions = system.convert(to_fraction);
        Ok(exact::optimise(&fractions, &system, &iteration.lower, work)?.iter().map(to_float).collect())
    }
}
