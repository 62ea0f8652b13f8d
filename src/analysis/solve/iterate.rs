//! Value iteration in floats. It rises from below, and an upper bound close above its result is guessed and then proved
//! by induction (Hartmanns and Kaminski, *Optimistic Value Iteration*).

use super::matrix::Matrix;
use super::system::{Float, System};
use crate::Result;
use crate::algebra::Wide;
use crate::space::Budget;

/// Values that are usually close to the solution. No bound on their error is proved.
pub fn estimate(system: &System<Wide>, work: Budget) -> Result<Vec<Wide>> {
    let mut run = Run::<f64>::new(system, 1e-11);
    run.converges(20_000, work)?;
    Ok(run.lower.iter().map(|value| Wide::from(*value) * run.matrix.unit).collect())
}

/// A double that is smaller may owe its digits to an underflow.
const LEAST_TRUSTED: f64 = 1e-280;

/// Runs in doubles. If their proof may rest on an underflow, it goes on from there in wide floats.
pub struct Iteration<'a> {
    system: &'a System<Wide>,
    pub doubles: Run<f64>,
    wide: Option<Run<Wide>>,
}

impl<'a> Iteration<'a> {
    pub fn new(system: &'a System<Wide>, tolerance: f64) -> Self {
        Self { system, doubles: Run::new(system, tolerance), wide: None }
    }

    /// Whether the values are proved to be within the tolerance, after at most about `limit` more sweeps of each kind.
    pub fn converges(&mut self, limit: usize, work: Budget) -> Result<bool> {
        if let Some(wide) = &mut self.wide {
            return Ok(wide.converges(limit, work)?.is_some());
        }
        let Some(upper) = self.doubles.converges(limit, work)? else { return Ok(false) };
        // The induction holds if no product of a probability and an upper bound has underflowed.
        let least = upper.iter().copied().filter(|value| *value > 0.0).fold(1.0, f64::min);
        if Wide::from(least) * self.doubles.matrix.least >= LEAST_TRUSTED.into() {
            return Ok(true);
        }
        let lower = self.doubles.lower.iter().map(|value| if *value < LEAST_TRUSTED { 0.0 } else { *value }.into());
        self.wide = Some(Run { lower: lower.collect(), ..Run::new(self.system, self.doubles.tolerance) });
        self.converges(limit, work)
    }

    /// The lower bounds so far.
    pub fn values(&self) -> Vec<Wide> {
        let lower = |at: usize| self.wide.as_ref().map_or(self.doubles.lower[at].into(), |wide| wide.lower[at]);
        (0..self.system.len()).map(|at| lower(at) * self.doubles.matrix.unit).collect()
    }
}

pub struct Run<F> {
    pub matrix: Matrix<F>,
    tolerance: f64,
    /// An upper bound is tried once no value rises by more than this share in a sweep.
    threshold: f64,
    pub lower: Vec<F>,
}

impl<F: Float> Run<F> {
    fn new(system: &System<Wide>, tolerance: f64) -> Self {
        Self { matrix: Matrix::new(system), tolerance, threshold: tolerance, lower: vec![F::zero(); system.len()] }
    }

    /// An upper bound within the tolerance of `lower`, if at most about `limit` more sweeps find one.
    fn converges(&mut self, limit: usize, work: Budget) -> Result<Option<Vec<F>>> {
        let (matrix, tolerance, mut sweeps) = (&self.matrix, self.tolerance, 0);
        while sweeps < limit {
            sweeps += 1;
            F::zero().charge(matrix.rows.entries(), work)?;
            if sweep(matrix, &mut self.lower, 0.0, self.threshold) {
                continue;
            }
            let mut upper: Vec<F> = self.lower.iter().map(|value| *value * F::from(1.0 + tolerance / 2.0)).collect();
            let patience = 8 + sweeps / 4;
            F::zero().charge(matrix.rows.entries() * patience, work)?;
            if (0..patience).any(|_| !sweep(matrix, &mut upper, 1.0, 0.0))
                && self.lower.iter().zip(&upper).all(|(low, high)| *high <= *low * F::from(1.0 + tolerance))
            {
                return Ok(Some(upper));
            }
            (self.threshold, sweeps) = (self.threshold / 8.0, sweeps + patience);
        }
        Ok(None)
    }
}

/// Updates each value in turn. Returns whether one rose by more than the share `threshold`.
#[inline]
fn sweep<F: Float>(matrix: &Matrix<F>, values: &mut [F], side: f64, threshold: f64) -> bool {
    let mut rose = false;
    for unknown in 0..matrix.len() {
        let best = matrix.best(unknown, values, side);
        rose |= best > values[unknown] * F::from(1.0 + threshold);
        values[unknown] = best;
    }
    rose
}
