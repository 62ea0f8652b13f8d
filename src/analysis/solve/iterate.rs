//! Value iteration in floats. It rises from below, and an upper bound close above its result is guessed and then proved
//! by induction (Hartmanns and Kaminski, *Optimistic Value Iteration*).

use super::matrix::Matrix;
use super::system::{Number, System};
use crate::Result;
use crate::space::Work;

/// Values that are usually close to the solution. No bound on their error is proved.
pub fn estimate(system: &System<f64>, work: Work) -> Result<Vec<f64>> {
    let matrix = Matrix::new(system);
    let mut iteration = Iteration::new(&matrix, 1e-11);
    iteration.converges(20_000, work)?;
    Ok(iteration.lower)
}

pub struct Iteration<'a> {
    matrix: &'a Matrix,
    tolerance: f64,
    /// An upper bound is tried once no value rises by more than this share in a sweep.
    threshold: f64,
    pub lower: Vec<f64>,
}

impl<'a> Iteration<'a> {
    pub fn new(matrix: &'a Matrix, tolerance: f64) -> Self {
        Self { matrix, tolerance, threshold: tolerance, lower: vec![0.0; matrix.len()] }
    }

    /// Whether `lower` is proved to be within the tolerance, after at most about `limit` more sweeps.
    pub fn converges(&mut self, limit: usize, work: Work) -> Result<bool> {
        let (matrix, tolerance, mut sweeps) = (self.matrix, self.tolerance, 0);
        while sweeps < limit {
            sweeps += 1;
            tolerance.charge(matrix.rows.entries(), work)?;
            if sweep(matrix, &mut self.lower, 0.0, self.threshold) {
                continue;
            }
            let mut upper: Vec<f64> = self.lower.iter().map(|value| value * (1.0 + tolerance / 2.0)).collect();
            let patience = 8 + sweeps / 4;
            tolerance.charge(matrix.rows.entries() * patience, work)?;
            if (0..patience).any(|_| !sweep(matrix, &mut upper, 1.0, 0.0))
                && self.lower.iter().zip(&upper).all(|(low, high)| *high <= low * (1.0 + tolerance))
            {
                return Ok(true);
            }
            (self.threshold, sweeps) = (self.threshold / 8.0, sweeps + patience);
        }
        Ok(false)
    }
}

/// Updates each value in turn. Returns whether one rose by more than the share `threshold`.
#[inline]
fn sweep(matrix: &Matrix, values: &mut [f64], side: f64, threshold: f64) -> bool {
    let mut rose = false;
    for unknown in 0..matrix.len() {
        let best = matrix.best(unknown, values, side);
        rose |= best > values[unknown] * (1.0 + threshold);
        values[unknown] = best;
    }
    rose
}
