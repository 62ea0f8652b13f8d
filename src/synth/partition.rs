//! Splits a region into boxes on which the requirements hold or fail, the largest first.

use std::cmp::Ordering;

use super::aim::Obstacle;
use super::cell::{Cell, Known};
use super::outcome::{Area, Outcome, Point, Stop};
use super::search::{Queue, Search, pinned};
use crate::{Progress, Result};

/// If no box fails, a point that does is sought in so many more for each requirement.
const FOR_A_COUNTEREXAMPLE: usize = 200;
/// Boxes that were split along more axes rarely share a side, and are not joined.
const JOINED_AXES: usize = 8;
/// Progress is told in so many parts.
const PARTS: usize = 1_000;

impl Search<'_> {
    pub fn partition(&self, coverage: f64) -> Result<Outcome> {
        let mut queue = Queue::new(self.roots(1.0 / self.domain.boxes.len() as f64));
        let (mut done, mut remarks) = (Vec::<(Cell, Option<bool>)>::new(), Vec::new());
        // The shares that are decided, that never will be, and that the assumptions leave out.
        let (mut decided, mut lost, mut excluded) = (0.0, 0.0, 0.0);
        let is_finite = self.domain.is_finite();
        loop {
            let is_wanted = is_finite || decided < coverage * (1.0 - lost - excluded);
            let examine = |cell: &mut Cell, _| {
                let mut scores = vec![0.0; cell.bounds.len()];
                let ruling = self.rule(cell, &mut scores)?;
                let is_final =
                    matches!(ruling.obstacle, Some(Obstacle::Excluded | Obstacle::Singular { everywhere: true, .. }));
                let halves =
                    (ruling.holds.is_none() && !is_final).then(|| cell.halves(self.domain, &self.used, &scores));
                Ok((ruling, halves.flatten()))
            };
            let steps = self.batch(&mut queue, |_| is_wanted, examine)?;
            if steps.is_empty() {
                break;
            }
            for (cell, (ruling, halves)) in steps {
                let is_excluded = matches!(ruling.obstacle, Some(Obstacle::Excluded));
                if let Some(Obstacle::Singular { message, .. }) = ruling.obstacle.filter(|_| remarks.is_empty()) {
                    remarks.push(format!("some boxes stay unknown: {message}"));
                }
                if let Some(halves) = halves {
                    queue.cells.extend(
                        halves.map(|half| Cell { priority: self.domain.share(&half.bounds, half.root), ..half }),
                    );
                    continue;
                }
                match ruling.holds {
                    Some(_) => decided += cell.priority,
                    None if is_excluded => excluded += cell.priority,
                    None => lost += cell.priority,
                }
                done.push((Cell { known: Vec::new(), ..cell }, ruling.holds));
            }
            // A cancelled search stops at its next batch.
            let _ = self.monitor.report(Progress::Items { done: (decided * PARTS as f64) as usize, total: PARTS });
        }
        remarks.extend((excluded > 0.0).then(|| "sizes that break an assumption stay unknown".into()));
        let stop = queue.stop.or((lost > 0.0 && decided < coverage * (1.0 - excluded)).then_some(Stop::Rounding));
        let open = queue.cells.into_vec();
        let failing = done.iter().find(|(_, holds)| *holds == Some(false));
        let point = match failing {
            Some((cell, _)) => Some(self.shown(&self.domain.centre(&cell.bounds), cell.root)),
            None => self.counterexample(&open)?,
        };
        done.extend(open.into_iter().map(|cell| (cell, None)));
        Ok(Outcome { point, boxes: self.joined(done), examined: queue.examined, stop, remarks, ..Outcome::default() })
    }

    /// A point with the values of the requirements, as far as they can be had.
    fn shown(&self, point: &[f64], root: usize) -> Point {
        let (bounds, mut scores) = (pinned(point), vec![0.0; point.len()]);
        let values = self
            .requirements
            .iter()
            .filter_map(|aim| aim.shown(&aim.judge(self.place(&bounds, root), &mut None, &mut scores).ok()?));
        self.point(point, values.collect())
    }

    /// A point of the undecided boxes at which some requirement fails.
    fn counterexample(&self, open: &[Cell]) -> Result<Option<Point>> {
        for (index, aim) in self.requirements.iter().enumerate() {
            let cell = |cell: &Cell| {
                let known = vec![cell.known[index].clone(), Known::default()];
                Cell { known, priority: 0.0, ..cell.clone() }
            };
            let cells = open.iter().filter(|cell| !cell.known[index].holds).map(cell).collect();
            let search = Search {
                requirements: vec![aim.negated()],
                max_boxes: FOR_A_COUNTEREXAMPLE,
                is_lenient: true,
                ..self.clone()
            };
            if let Some(point) = search.best(cells, 0.0)?.point {
                return Ok(Some(point));
            }
        }
        Ok(None)
    }

    /// Boxes with one verdict are joined where they share a whole side.
    fn joined(&self, mut cells: Vec<(Cell, Option<bool>)>) -> Vec<Area> {
        let is_split =
            |axis: &usize| cells.iter().any(|(cell, _)| cell.bounds[*axis] != self.domain.boxes[cell.root][*axis]);
        let axes: Vec<usize> = self.used.iter().copied().filter(is_split).collect();
        for &axis in axes.iter().cycle().take(2 * axes.len()).filter(|_| axes.len() <= JOINED_AXES) {
            let row = |(a, x): &(Cell, Option<bool>), (b, y): &(Cell, Option<bool>)| {
                let others = || axes.iter().filter(|other| **other != axis);
                let sides = others().map(|other| a.bounds[*other]).partial_cmp(others().map(|other| b.bounds[*other]));
                (a.root, x).cmp(&(b.root, y)).then(sides.unwrap_or(Ordering::Equal))
            };
            cells.sort_by(|a, b| row(a, b).then(a.0.bounds[axis][0].total_cmp(&b.0.bounds[axis][0])));
            let gap = f64::from(u8::from(self.domain.is_discrete(axis)));
            cells.dedup_by(|upper, lower| {
                let touches = lower.0.bounds[axis][1] + gap == upper.0.bounds[axis][0] && row(upper, lower).is_eq();
                lower.0.bounds[axis][1] = if touches { &upper.0 } else { &lower.0 }.bounds[axis][1];
                touches
            });
        }
        cells
            .sort_by(|(a, _), (b, _)| (a.root, &a.bounds).partial_cmp(&(b.root, &b.bounds)).unwrap_or(Ordering::Equal));
        let area = |(cell, holds): (Cell, _)| Area {
            share: self.domain.share(&cell.bounds, cell.root),
            bounds: cell.bounds,
            holds,
        };
        cells.into_iter().map(area).collect()
    }
}
