//! Value iteration in floats, which rises from below and proves an upper bound close above its result.

use super::system::{Number, System};
use crate::Result;
use crate::model::Direction;
use crate::space::Work;

/// An upper bound is inflated by this much for each summand, which is more than rounding can take away.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Values that are usually close to the solution. No bound on their error is proved.
pub fn estimate(system: &System<f64>, work: Work) -> Result<Vec<f64>> {
    let mut iteration = Iteration::new(system);
    iteration.converges(1e-11, 20_000, work)?;
    Ok(iteration.lower)
}

pub struct Iteration<'a> {
    system: &'a System<f64>,
    /// For each equation, one over the probability of leaving its state.
    scales: Vec<f64>,
    pub lower: Vec<f64>,
}

impl<'a> Iteration<'a> {
    pub fn new(system: &'a System<f64>) -> Self {
        Self {
            system,
            scales: system.equations.iter().map(|e| e.leaving().recip()).collect(),
            lower: vec![0.0; system.len()],
        }
    }

    /// Whether `lower` is proved to be within the tolerance, after at most about `limit` sweeps.
    pub fn converges(&mut self, tolerance: f64, limit: usize, work: Work) -> Result<bool> {
        let (mut lower, mut threshold, mut sweeps) = (std::mem::take(&mut self.lower), tolerance, 0);
        let (mut is_proved, entries) = (false, self.system.entries());
        while !is_proved && sweeps < limit {
            sweeps += 1;
            tolerance.charge(entries, work)?;
            if self.sweep(&mut lower, 0.0, threshold) {
                continue;
            }
            let mut upper: Vec<f64> = lower.iter().map(|value| value * (1.0 + tolerance / 2.0)).collect();
            let patience = 8 + sweeps / 4;
            tolerance.charge(entries * patience, work)?;
            is_proved = (0..patience).any(|_| !self.sweep(&mut upper, ROUNDING, 0.0))
                && lower.iter().zip(&upper).all(|(low, high)| *high <= low * (1.0 + tolerance));
            (threshold, sweeps) = (threshold / 8.0, sweeps + patience);
        }
        self.lower = lower;
        Ok(is_proved)
    }

    /// Updates each value in turn. Returns whether one rose by more than the share `threshold`.
    fn sweep(&self, values: &mut [f64], inflation: f64, threshold: f64) -> bool {
        let (mut rose, mut start) = (false, 0);
        let is_max = self.system.direction == Direction::Max;
        for (unknown, &end) in self.system.ends.iter().enumerate() {
            let mut best = if is_max { 0.0 } else { f64::INFINITY };
            for (equation, scale) in self.system.equations[start..end as usize].iter().zip(&self.scales[start..]) {
                let total =
                    equation.entries.iter().fold(equation.constant, |total, (at, p)| total + p * values[*at as usize]);
                let value = total * scale * (1.0 + inflation * (2 + equation.entries.len()) as f64);
                best = if (value > best) == is_max { value } else { best };
            }
            rose |= best > values[unknown] * (1.0 + threshold);
            (values[unknown], start) = (best, end as usize);
        }
        rose
    }
}
