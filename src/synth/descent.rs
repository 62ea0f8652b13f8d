//! Looks for a good point by following gradients. Nothing is proved here.
//!
//! Each axis has its own step, which grows while its derivative keeps its sign (Rprop, by Riedmiller and Braun). So the
//! size of a derivative does not matter, and among thousands of parameters those of 1e-30 move too.

use super::cell::Cell;
use super::region::rounded;
use super::search::{Search, pinned};
use crate::Result;
use crate::analysis::Enclosure;

const MAX_STEPS: usize = 500;
/// The descent ends after so many steps without a gain: at first, and once it has met the requirements.
const PATIENCE: [usize; 2] = [30, 5];
/// A gain counts if it is this share of the score, or of the amount by which the requirements fail.
const GAIN: f64 = 1e-4;
const GROWTH: f64 = 1.3;
/// A point that it moves to has so many significant digits.
const DIGITS: usize = 6;

/// Where a point stands.
struct Standing {
    is_feasible: bool,
    /// The objective's score, or less the amount by which the requirements fail.
    score: f64,
    direction: Vec<f64>,
}

impl Search<'_> {
    /// The best point that seems to meet the requirements, with its score. The first steps are as wide as the cell,
    /// but the descent may leave it.
    pub fn descend(&self, cell: &Cell, mut point: Vec<f64>) -> Result<Option<(Vec<f64>, f64)>> {
        let limits = &self.domain.boxes[cell.root];
        let step = |(axis, [low, high]): (usize, &[f64; 2])| {
            if self.domain.is_discrete(axis) { 0.0 } else { (high - low) / 4.0 }
        };
        let (mut steps, mut signs): (Vec<f64>, _) =
            (cell.bounds.iter().enumerate().map(step).collect(), vec![0.0; point.len()]);
        let (mut best, mut record, mut idle) = (None::<(Vec<f64>, f64)>, (false, f64::NEG_INFINITY), 0);
        for _ in 0..MAX_STEPS {
            let Some(Standing { is_feasible, score, direction }) = self.standing(&point, cell.root)? else { break };
            if is_feasible && best.as_ref().is_none_or(|(_, earlier)| score > *earlier) {
                best = Some((point.clone(), score));
            }
            let has_gained = (is_feasible, score - GAIN * score.abs()) > record;
            (record, idle) = if has_gained { ((is_feasible, score), 0) } else { (record, idle + 1) };
            if idle >= PATIENCE[usize::from(record.0)] || (is_feasible && self.objective.is_none()) {
                break;
            }
            let before = point.clone();
            for (axis, slope) in direction.into_iter().enumerate().filter(|(_, slope)| slope.abs() > 0.0) {
                let ([low, high], turn) = (limits[axis], slope.signum() * signs[axis]);
                steps[axis] = (steps[axis]
                    * if turn == 0.0 {
                        1.0
                    } else if turn > 0.0 {
                        GROWTH
                    } else {
                        0.5
                    })
                .min(high - low);
                signs[axis] = slope.signum();
                if steps[axis] > 0.0 {
                    point[axis] = rounded(point[axis] + signs[axis] * steps[axis], DIGITS).clamp(low, high);
                }
            }
            if point == before {
                break;
            }
        }
        Ok(best)
    }

    /// The direction is that of the requirements which fail, each with the same say, and otherwise that of the objective.
    fn standing(&self, point: &[f64], root: usize) -> Result<Option<Standing>> {
        let bounds = pinned(point);
        let place = self.place(&bounds, root);
        let mut standing = Standing { is_feasible: true, score: 0.0, direction: vec![0.0; point.len()] };
        for aim in &self.requirements {
            let Some((score, gradient)) = aim.slope(place)? else { return Ok(None) };
            if aim.decide(Enclosure::between(score, score)) != Some(true) {
                let rises = gradient.iter().zip(place.limits).map(|(slope, [low, high])| slope.abs() * (high - low));
                let total = rises.sum::<f64>().max(f64::MIN_POSITIVE);
                standing.direction.iter_mut().zip(gradient).for_each(|(sum, slope)| *sum += slope / total);
                (standing.is_feasible, standing.score) = (false, standing.score + score);
            }
        }
        let Some(objective) = self.objective.filter(|_| standing.is_feasible) else { return Ok(Some(standing)) };
        Ok(objective.slope(place)?.map(|(score, direction)| Standing { is_feasible: true, score, direction }))
    }
}
