//! Splits a region into boxes on which the requirements hold or fail, the largest first.

use super::aim::Obstacle;
use super::cell::{Cell, Known};
use super::outcome::{Area, Outcome, Point, Stop};
use super::search::{Queue, Search, pinned};
use crate::{Progress, Result};

/// If no box fails, a point that does is sought in so many more for each requirement.
const FOR_A_COUNTEREXAMPLE: usize = 200;
/// Progress is told in so many parts.
const PARTS: usize = 1_000;

impl Search<'_> {
    pub fn partition(&self, coverage: f64) -> Result<Outcome> {
        let mut queue = Queue::new(self.roots(|bounds| self.domain.share(bounds)));
        let whole: f64 = queue.cells.iter().map(|cell| cell.priority).sum();
        let (mut done, mut remarks) = (Vec::<(Cell, Option<bool>)>::new(), Vec::new());
        // The shares that are decided, that never will be, and that the assumptions leave out.
        let (mut decided, mut lost, mut excluded) = (0.0, 0.0, 0.0);
        let is_finite = self.domain.is_finite();
        loop {
            let is_wanted = is_finite || decided < coverage * (whole - lost - excluded);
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
                    remarks.push(format!("boxes in which the model's transitions change stay unknown: {message}"));
                }
                if let Some(halves) = halves {
                    queue.cells.extend(halves.map(|half| Cell { priority: self.domain.share(&half.bounds), ..half }));
                    continue;
                }
                *if ruling.holds.is_some() {
                    &mut decided
                } else if is_excluded {
                    &mut excluded
                } else {
                    &mut lost
                } += cell.priority;
                done.push((Cell { known: Vec::new(), ..cell }, ruling.holds));
            }
            // A cancelled search stops at its next batch.
            let _ =
                self.monitor.report(Progress::Items { done: (decided / whole * PARTS as f64) as usize, total: PARTS });
        }
        remarks.extend((excluded > 0.0).then(|| "sizes that break an assumption stay unknown".into()));
        let stop = queue.stop.or((lost > 0.0 && decided < coverage * (whole - excluded)).then_some(Stop::Rounding));
        let open = queue.cells.into_vec();
        let failing = done.iter().find(|(_, holds)| *holds == Some(false));
        let point = match failing {
            Some((cell, _)) => Some(self.shown(&self.domain.centre(&cell.bounds), cell.root)),
            None => self.counterexample(&open)?,
        };
        done.extend(open.into_iter().map(|cell| (cell, None)));
        Ok(Outcome {
            point,
            boxes: self.joined(done, whole),
            examined: queue.examined,
            stop,
            remarks,
            ..Outcome::default()
        })
    }

    /// A point with the values of the requirements, as far as they can be had.
    fn shown(&self, point: &[f64], root: usize) -> Point {
        let (bounds, mut scores) = (pinned(point), vec![0.0; point.len()]);
        let values = self.requirements.iter().filter_map(|aim| {
            let reading = aim.judge(self.place(&bounds, root), &mut None, &mut scores).ok()?;
            (!reading.value.is_nan()).then(|| (aim.question.title.clone(), reading.value))
        });
        self.point(point, values.collect())
    }

    /// A point of the undecided boxes at which some requirement fails.
    fn counterexample(&self, open: &[Cell]) -> Result<Option<Point>> {
        for (index, aim) in self.requirements.iter().enumerate() {
            let cell = |cell: &Cell| {
                let known = vec![cell.known[index].clone(), Known::default()];
                Cell { known, depth: 0, priority: 0.0, ..cell.clone() }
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

    /// The boxes in the order of their splits. Two halves with one verdict are joined again.
    fn joined(&self, mut cells: Vec<(Cell, Option<bool>)>, whole: f64) -> Vec<Area> {
        cells.sort_by(|(a, _), (b, _)| (a.root, &a.path).cmp(&(b.root, &b.path)));
        let mut joined: Vec<(Cell, Option<bool>)> = Vec::new();
        for (mut cell, holds) in cells {
            let parent = |cell: &Cell| (cell.root, cell.path.split_last().map(|(_, parent)| parent.to_vec()));
            while let Some((lower, _)) =
                joined.pop_if(|(other, verdict)| *verdict == holds && parent(other) == parent(&cell))
            {
                cell.bounds.iter_mut().zip(lower.bounds).for_each(|(side, [low, _])| side[0] = low);
                cell.path.pop();
            }
            joined.push((cell, holds));
        }
        let area = |(cell, holds): (Cell, _)| Area {
            share: self.domain.share(&cell.bounds) / whole,
            bounds: cell.bounds,
            holds,
        };
        joined.into_iter().map(area).collect()
    }
}
