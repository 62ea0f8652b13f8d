//! Finds a candidate for a large component by policy iteration with a Krylov method, and then proves its error.
//!
//! The proof is by induction: a vector that one step of the equations cannot raise lies above the solution, and one
//! that a step cannot lower lies below it. To get such vectors, the equations are solved once more with a little added
//! to each constant, and the difference is added to the candidate and taken from it.

use super::krylov::Factors;
use super::matrix::Matrix;
use super::system::Number;
use crate::Result;
use crate::model::Direction;
use crate::space::Budget;

/// The residuals of the first attempt and of the later ones, as a share of each unknown's scale.
const FIRST_RESIDUAL: f64 = 1e-12;
const LEAST_RESIDUAL: f64 = 1e-14;
/// Each attempt finds values that are so much smaller than those of the last.
const RESCALING: f64 = 1e-8;
const ATTEMPTS: usize = 6;
/// The most policies that one search tries.
const ROUNDS: usize = 200;
/// While the policy still changes, its residual need only shrink by this factor.
const ROUGHLY: f64 = 1e-2;
/// All underflows in one equation change it by less than this, times the largest value if that is above 1.
const UNDERFLOW: f64 = 1e-300;

/// Values that are within the tolerance for the `wanted` unknowns, if that can be proved.
pub fn solve(
    matrix: &Matrix,
    start: &[f64],
    wanted: &dyn Fn(usize) -> bool,
    tolerance: f64,
    work: Budget,
) -> Result<Option<Vec<f64>>> {
    let largest = |values: &[f64]| values.iter().fold(f64::MIN_POSITIVE, |largest, value| value.max(largest));
    let (size, mut values) = (matrix.len(), start.to_vec());
    let policy = (0..size).map(|unknown| matrix.choices(unknown).start as u32).collect();
    let mut search = Search { matrix, policy, scales: vec![largest(start); size], factors: None, work };
    // A rough solution tells how large the values are.
    if search.settle(&mut values, 0.0, 1e-4)?.is_none() {
        return Ok(None);
    }
    let mut floor = largest(&values) * 1e-3;
    for attempt in 0..ATTEMPTS {
        (search.scales, search.factors) = (values.iter().map(|value| value.max(floor)).collect(), None);
        let target = if attempt == 0 { FIRST_RESIDUAL } else { LEAST_RESIDUAL };
        let Some(residual) = search.settle(&mut values, 0.0, target)? else { break };
        let push = 8.0 * residual.max(LEAST_RESIDUAL);
        let mut pushed = values.clone();
        let shift = if matrix.direction == Direction::Max { push } else { -push };
        if search.settle(&mut pushed, shift, push / 4.0)?.is_none() {
            break;
        }
        let errors: Vec<f64> = pushed.iter().zip(&values).map(|(a, b)| (a - b).abs()).collect();
        let is_close = |at: usize| errors[at] <= tolerance * (values[at] - errors[at]);
        if (0..size).filter(|at| wanted(*at)).all(is_close) && encloses(matrix, &values, &errors) {
            return Ok(Some(values.into_iter().map(|value| value.max(0.0)).collect()));
        }
        if attempt > 0 && values.iter().all(|value| *value >= floor) {
            break;
        }
        floor = (floor * RESCALING).max(f64::MIN_POSITIVE);
    }
    Ok(None)
}

/// Whether induction proves that no value is further from the solution than its error.
fn encloses(matrix: &Matrix, values: &[f64], errors: &[f64]) -> bool {
    [1.0, -1.0].into_iter().all(|side| {
        let bounds: Vec<f64> =
            values.iter().zip(errors).map(|(value, error)| (value + side * error).max(0.0)).collect();
        let margin = UNDERFLOW * bounds.iter().copied().fold(1.0, f64::max);
        let holds = |at: usize| side * (bounds[at] - matrix.best(at, &bounds, side)) >= margin;
        margin.is_finite() && (0..matrix.len()).all(|at| holds(at) || (side < 0.0 && bounds[at] == 0.0))
    })
}

struct Search<'a> {
    matrix: &'a Matrix,
    policy: Vec<u32>,
    /// For each unknown, the size against which its residual is measured.
    scales: Vec<f64>,
    /// Those of the policy, unless it has changed since.
    factors: Option<Factors>,
    work: Budget<'a>,
}

impl Search<'_> {
    /// Moves the values towards the solution of the equations whose constants are raised by `shift` times the scale.
    /// Returns the largest residual, which is above the `target` if rounding keeps it there.
    fn settle(&mut self, values: &mut [f64], shift: f64, target: f64) -> Result<Option<f64>> {
        let mut earlier = f64::INFINITY;
        for _ in 0..ROUNDS {
            let (residuals, has_changed) = self.improve(values, shift, target / 2.0)?;
            if !residuals.iter().all(|residual| residual.is_finite()) {
                break;
            }
            let largest = residuals.iter().fold(0.0, |largest, residual| residual.abs().max(largest));
            if largest <= target || (!has_changed && largest > earlier / 2.0) {
                return Ok(Some(largest));
            }
            earlier = if has_changed { f64::INFINITY } else { largest };
            let reduction = (target / 8.0 / largest).max(if has_changed { ROUGHLY } else { 1e-13 });
            let factors = self.factors.get_or_insert_with(|| Factors::new(self.matrix, &self.policy, &self.scales));
            let Some(corrections) = factors.solve(residuals, reduction, self.work)? else { break };
            values.iter_mut().zip(corrections).zip(&self.scales).for_each(|((value, by), scale)| *value += by * scale);
        }
        Ok(None)
    }

    /// Switches to choices that are better by more than `slack`. Returns the residuals, and whether any was switched.
    fn improve(&mut self, values: &[f64], shift: f64, slack: f64) -> Result<(Vec<f64>, bool)> {
        let (matrix, mut has_changed) = (self.matrix, false);
        let sign = if matrix.direction == Direction::Max { 1.0 } else { -1.0 };
        let residuals = self.policy.iter_mut().zip(&self.scales).enumerate().map(|(unknown, (chosen, scale))| {
            let current = *chosen as usize;
            let mut best = matrix.value(current, values);
            for choice in matrix.choices(unknown).filter(|choice| *choice != current) {
                let value = matrix.value(choice, values);
                if sign * (value - best) > slack * scale {
                    (*chosen, best, has_changed) = (choice as u32, value, true);
                }
            }
            (best - values[unknown]) / scale + shift
        });
        let residuals = residuals.collect();
        self.factors.take_if(|_| has_changed);
        slack.charge(matrix.rows.entries(), self.work).map(|()| (residuals, has_changed))
    }
}
