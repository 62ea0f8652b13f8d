//! What the searches share: the requirements, the threads and the budget.

use std::collections::BinaryHeap;
use std::time::Instant;

use rayon::prelude::*;

use super::aim::{Aim, Obstacle, Place};
use super::cell::{Cell, Known};
use super::outcome::{Point, Stop};
use super::region::Domain;
use crate::space::Budget;
use crate::{Monitor, Result};

/// Boxes are examined in batches, so that the result does not depend on the threads. A batch has at least so many,
/// and at most this share of those that are done.
const LEAST_BATCH: usize = 4;
const BATCH_SHARE: usize = 8;
const MAX_BATCH: usize = 1024;

#[derive(Clone)]
pub struct Search<'a> {
    pub domain: &'a Domain,
    pub requirements: Vec<Aim<'a>>,
    pub objective: Option<Aim<'a>>,
    /// The axes on which some question depends.
    pub used: Vec<usize>,
    /// Whether it goes on past points at which the transitions change.
    pub is_lenient: bool,
    pub monitor: &'a Monitor,
    pub pool: &'a rayon::ThreadPool,
    pub max_boxes: usize,
    pub deadline: Option<Instant>,
}

/// The boxes that wait.
pub struct Queue {
    pub cells: BinaryHeap<Cell>,
    pub examined: usize,
    pub stop: Option<Stop>,
}

/// What the requirements come to on a box.
pub struct Ruling {
    pub holds: Option<bool>,
    /// Whether none of them seems to fail at the centre.
    pub may_hold_at_centre: bool,
    pub obstacle: Option<Obstacle>,
}

impl<'a> Search<'a> {
    pub fn roots(&self, priority: f64) -> Vec<Cell> {
        let known = vec![Known::default(); self.requirements.len() + 1];
        let cell = |(root, bounds): (usize, &Vec<[f64; 2]>)| Cell {
            bounds: bounds.clone(),
            root,
            path: Vec::new(),
            depth: 0,
            known: known.clone(),
            priority,
        };
        self.domain.boxes.iter().enumerate().map(cell).collect()
    }

    pub fn place<'b>(&'b self, bounds: &'b [[f64; 2]], root: usize) -> Place<'b> {
        Place { domain: self.domain, bounds, limits: &self.domain.boxes[root], work: Budget::unlimited(self.monitor) }
    }

    /// Examines the next boxes that are `wanted`. There are none once the search must stop.
    pub fn batch<T: Send>(
        &self,
        queue: &mut Queue,
        is_wanted: impl Fn(&Cell) -> bool,
        examine: impl Fn(&mut Cell, usize) -> Result<T> + Sync,
    ) -> Result<Vec<(Cell, T)>> {
        let size = (queue.examined / BATCH_SHARE).clamp(LEAST_BATCH, MAX_BATCH).min(self.max_boxes - queue.examined);
        queue.stop = match () {
            () if !queue.cells.peek().is_some_and(&is_wanted) => return Ok(Vec::new()),
            () if self.monitor.is_cancelled() => Some(Stop::Interrupted),
            () if self.deadline.is_some_and(|deadline| Instant::now() >= deadline) => Some(Stop::Time),
            () => (size == 0).then_some(Stop::Boxes),
        };
        let next = || queue.cells.peek().is_some_and(&is_wanted).then(|| queue.cells.pop()).flatten();
        let mut cells: Vec<Cell> = std::iter::from_fn(next).take(if queue.stop.is_some() { 0 } else { size }).collect();
        let examine = |(at, cell): (usize, &mut Cell)| examine(cell, queue.examined + at);
        let found: Vec<Result<T>> =
            self.pool.install(|| cells.par_iter_mut().with_max_len(1).enumerate().map(examine).collect());
        let mut done = Vec::new();
        for (cell, found) in cells.into_iter().zip(found) {
            match found {
                Err(error) if error.is_cancelled() => {
                    queue.cells.push(cell);
                    queue.stop = Some(Stop::Interrupted);
                }
                found => done.push((cell, found?)),
            }
        }
        queue.examined += done.len();
        Ok(done)
    }

    /// Notes in the cell which requirements hold.
    pub fn rule(&self, cell: &mut Cell, scores: &mut [f64]) -> Result<Ruling> {
        let (mut ruling, place) = (
            Ruling { holds: Some(true), may_hold_at_centre: true, obstacle: None },
            self.place(&cell.bounds, cell.root),
        );
        for (aim, known) in self.requirements.iter().zip(&mut cell.known).filter(|(_, known)| !known.holds) {
            let reading = aim.judge(place, &mut known.plane, scores)?;
            match aim.decide(reading.range) {
                Some(true) => *known = Known { holds: true, plane: None },
                Some(false) => return Ok(Ruling { holds: Some(false), may_hold_at_centre: false, obstacle: None }),
                None => {
                    let may_hold_at_centre =
                        ruling.may_hold_at_centre && (reading.score >= 0.0 || reading.score.is_nan());
                    ruling = Ruling { holds: None, may_hold_at_centre, obstacle: ruling.obstacle.or(reading.obstacle) };
                }
            }
            if matches!(ruling.obstacle, Some(Obstacle::Excluded)) {
                break;
            }
        }
        Ok(ruling)
    }

    pub fn point(&self, coordinates: &[f64], values: Vec<(String, f64)>) -> Point {
        let texts = coordinates.iter().enumerate().map(|(axis, at)| self.domain.text(axis, *at));
        Point { coordinates: coordinates.to_vec(), texts: texts.collect(), values }
    }
}

impl Queue {
    pub fn new(cells: Vec<Cell>) -> Self {
        Self { cells: cells.into(), examined: 0, stop: None }
    }
}

/// A point as a box.
pub fn pinned(point: &[f64]) -> Vec<[f64; 2]> {
    point.iter().map(|at| [*at; 2]).collect()
}
