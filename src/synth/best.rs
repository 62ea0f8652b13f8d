//! The best point that meets the requirements, or any such point, by branch and bound.
//!
//! The box with the highest bound is split first. A size is never assumed to be monotone: its values are told apart
//! before a property has any bound. So only an objective that is an expression can spare some of them.

use super::aim::{Obstacle, Place};
use super::cell::Cell;
use super::outcome::{Outcome, Point, Stop};
use super::region::rounded;
use super::search::{Queue, Search, pinned};
use crate::analysis::Enclosure;
use crate::{Error, Progress, Result};

/// The bounds cannot tell values apart that differ by less.
const NEGLIGIBLE: f64 = 1e-250;
/// The share by which the score of a point may differ from its bounds.
const AT_A_POINT: f64 = 1e-7;

/// A point that is proved to meet the requirements.
struct Candidate {
    point: Point,
    score: f64,
    /// The score is at least this.
    proved: f64,
    /// The bounds of the boxes around it stay above this, however small those are.
    floor: f64,
}

/// What a box has come to. Its priority is now its bound.
#[derive(Default)]
struct Step {
    candidate: Option<Candidate>,
    halves: Option<[Cell; 2]>,
    /// Whether it has no point that meets the requirements.
    is_empty: bool,
}

impl Search<'_> {
    /// The value and the bound of the result are scores.
    pub fn best(&self, cells: Vec<Cell>, precision: f64) -> Result<Outcome> {
        let (mut queue, mut best, mut left) = (Queue::new(cells), None::<Candidate>, None::<f64>);
        loop {
            let is_settled =
                |bound: f64| best.as_ref().is_some_and(|best| self.is_within(bound, best.floor, precision));
            let examine = |cell: &mut Cell, number: usize| self.step(cell, number, best.as_ref(), precision);
            let steps = self.batch(&mut queue, |cell| !is_settled(cell.priority), examine)?;
            if steps.is_empty() {
                let bound = queue.cells.peek().map(|cell| cell.priority).into_iter().chain(left).reduce(f64::max);
                let is_loose =
                    |bound: &f64| best.as_ref().is_none_or(|best| !self.is_within(*bound, best.proved, precision));
                let stop = queue.stop.or(bound.filter(is_loose).map(|_| Stop::Rounding));
                let value = best.as_ref().map(|best| best.score);
                let bound = bound.into_iter().chain(value).reduce(f64::max);
                let (point, examined) = (best.map(|best| best.point), queue.examined);
                return Ok(Outcome { point, value, bound, examined, stop, ..Outcome::default() });
            }
            for (cell, step) in steps {
                let is_better = |new: &Candidate| best.as_ref().is_none_or(|old| new.proved > old.proved);
                best = step.candidate.filter(is_better).or(best);
                match step.halves {
                    Some(halves) => queue.cells.extend(halves),
                    None if step.is_empty => {}
                    None => left = Some(left.map_or(cell.priority, |bound| bound.max(cell.priority))),
                }
            }
            // A cancelled search stops at its next batch.
            let _ = self.monitor.report(Progress::Boxes { examined: queue.examined, open: queue.cells.len() });
        }
    }

    /// Whether nothing up to a bound is worth finding, once a score has been.
    fn is_within(&self, bound: f64, score: f64, precision: f64) -> bool {
        let slack = if precision > 0.0 { precision * bound.abs().min(score.abs()) + NEGLIGIBLE } else { 0.0 };
        self.objective.is_none() || bound <= score || bound - score <= slack
    }

    fn step(&self, cell: &mut Cell, number: usize, best: Option<&Candidate>, precision: f64) -> Result<Step> {
        let (mut scores, mut score) = (vec![0.0; cell.bounds.len()], f64::NAN);
        let is_settled = |bound: f64| best.is_some_and(|best| self.is_within(bound, best.floor, precision));
        let is_cheap = self.objective.is_some_and(|objective| objective.question.term().is_some());
        // An expression is bounded before the requirements, since that costs nothing.
        let mut may_hold_at_centre = true;
        for is_objective in [is_cheap, !is_cheap] {
            let obstacle = match self.objective {
                Some(objective) if is_objective => {
                    let is_enough = |range: Enclosure, _| is_settled(range.to_doubles()[1]);
                    let (place, plane) =
                        (self.place(&cell.bounds, cell.root), &mut cell.known[self.requirements.len()].plane);
                    let reading = objective.narrow(place, plane, &|_| 1.0, &is_enough, &mut scores)?;
                    (cell.priority, score) = (cell.priority.min(reading.range.to_doubles()[1]), reading.score);
                    reading.obstacle
                }
                None if is_objective => None,
                _ => {
                    let ruling = self.rule(cell, &mut scores)?;
                    if ruling.holds == Some(false) {
                        return Ok(Step { is_empty: true, ..Step::default() });
                    }
                    may_hold_at_centre = ruling.may_hold_at_centre;
                    ruling.obstacle
                }
            };
            match obstacle {
                Some(Obstacle::Excluded) => return Ok(Step { is_empty: true, ..Step::default() }),
                Some(Obstacle::Singular { .. }) if self.is_lenient => {}
                Some(Obstacle::Singular { message, .. }) => {
                    let error = Error::new(format!("part of the region has no bounds: {message}"));
                    return Err(error.help("keep the region clear of that point, or give such a constant one value"));
                }
                None if is_settled(cell.priority) => return Ok(Step::default()),
                None => {}
            }
        }
        let gains = |best: &Candidate| score - best.score > precision / 4.0 * best.score.abs();
        let start = match () {
            () if !cell.has_sizes(self.domain, &self.used) => None,
            () if cell.depth == 0 || (may_hold_at_centre && best.is_none_or(gains)) => {
                Some(self.domain.centre(&cell.bounds))
            }
            () => number
                .is_power_of_two()
                .then(|| self.somewhere(cell, number))
                .filter(|_| best.is_none() || self.used.len() > 4),
        };
        let found = start.map(|start| self.descend(cell, start)).transpose()?.flatten();
        let found = found.filter(|(_, score)| best.is_none_or(|best| *score > best.score));
        let candidate = found.map(|(point, _)| self.proved(&point, cell.root)).transpose()?.flatten();
        let mut halves = cell.halves(self.domain, &self.used, &scores);
        if self.objective.is_none() {
            halves.iter_mut().flatten().for_each(|half| half.priority = -(half.depth as f64));
        }
        Ok(Step { candidate, halves, is_empty: false })
    }

    /// A random point of a cell, from which a descent may find another summit.
    fn somewhere(&self, cell: &Cell, seed: usize) -> Vec<f64> {
        let mut random = fastrand::Rng::with_seed(seed as u64);
        let coordinate = |(axis, [low, high]): (usize, &[f64; 2])| match self.domain.is_discrete(axis) {
            true => *low,
            false => rounded(low + random.f64() * (high - low), 6).clamp(*low, *high),
        };
        cell.bounds.iter().enumerate().map(coordinate).collect()
    }

    /// Without an objective, the ordinary solver has the last word on the requirements.
    fn proved(&self, point: &[f64], root: usize) -> Result<Option<Candidate>> {
        let (bounds, mut scores, mut values) = (pinned(point), vec![0.0; point.len()], Vec::new());
        let mut place = self.place(&bounds, root);
        place.limits = if self.objective.is_none() { &bounds } else { place.limits };
        for aim in &self.requirements {
            let reading = aim.judge(place, &mut None, &mut scores)?;
            if aim.decide(reading.range) != Some(true) {
                return Ok(None);
            }
            values.extend(aim.shown(&reading));
        }
        let Some(objective) = self.objective else {
            return Ok(Some(Candidate { point: self.point(point, values), score: 0.0, proved: 0.0, floor: 0.0 }));
        };
        let is_close = |range: Enclosure, score: f64| {
            range
                .to_doubles()
                .iter()
                .all(|end| *end == score || (end - score).abs() <= AT_A_POINT * end.abs().min(score.abs()) + NEGLIGIBLE)
        };
        let reading = objective.narrow(place, &mut None, &|_| 0.0, &is_close, &mut scores)?;
        let ([mut proved, mut floor], mut score) = (reading.range.to_doubles(), reading.score);
        if is_close(reading.range, score) {
            floor = proved;
        } else if reading.obstacle.is_none() && !score.is_nan() {
            // Rounding leaves too much open, so the search can do no better than the ordinary solver here.
            score = objective.judge(Place { limits: &bounds, ..place }, &mut None, &mut scores)?.score;
            proved = score;
        }
        Ok((!score.is_nan()).then(|| Candidate {
            point: self.point(point, values),
            score,
            proved,
            floor: floor.max(proved),
        }))
    }
}
