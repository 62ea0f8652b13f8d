//! A box that waits to be examined, with all that its ancestors have proved.

use std::cmp::{Ordering, Reverse};
use std::sync::Arc;

use super::region::{Bounds, Domain};
use crate::analysis::Plane;

/// A real range is not split once it is this share of its ends.
const FINEST: f64 = 1e-13;
/// One split in at least so many takes the widest axis, whatever the trend at the centre says.
const FAIR_EVERY: usize = 4;

#[derive(Clone)]
pub struct Cell {
    pub bounds: Bounds,
    /// The box of the region that it lies in, and for each split whether it took the upper half.
    pub root: usize,
    pub path: Vec<bool>,
    /// How often a real axis was split.
    pub depth: usize,
    /// For each requirement, and then for the objective.
    pub known: Vec<Known>,
    /// The highest is examined first.
    pub priority: f64,
}

#[derive(Clone, Default)]
pub struct Known {
    pub holds: bool,
    pub plane: Option<Arc<Plane>>,
}

impl Cell {
    /// The two halves along the axis with the highest score, of those that are `used`. Sizes are split first.
    pub fn halves(&self, domain: &Domain, used: &[usize], scores: &[f64]) -> Option<[Self; 2]> {
        let width = |axis: usize, bounds: &Bounds| bounds[axis][1] - bounds[axis][0];
        let can_split = |axis: &usize| {
            let [low, high] = self.bounds[*axis];
            high - low > if domain.is_discrete(*axis) { 0.0 } else { FINEST * low.abs().max(high.abs()).max(1e-200) }
        };
        let period = FAIR_EVERY.max(used.len());
        let key = |axis: usize| {
            let score = if self.depth % period == period - 1 { 0.0 } else { scores[axis] };
            (domain.is_discrete(axis), score, width(axis, &self.bounds) / width(axis, &domain.hull))
        };
        let order = |a: &usize, b: &usize| key(*a).partial_cmp(&key(*b)).unwrap_or(Ordering::Equal);
        let axis = used.iter().copied().rev().filter(can_split).max_by(order)?;
        let (middle, is_discrete) = (domain.middle(axis, self.bounds[axis]), domain.is_discrete(axis));
        Some([false, true].map(|is_upper| {
            let mut half = Self { depth: self.depth + usize::from(!is_discrete), ..self.clone() };
            half.bounds[axis][usize::from(!is_upper)] = middle + f64::from(u8::from(is_upper && is_discrete));
            half.path.push(is_upper);
            half
        }))
    }

    /// Whether each size that is `used` has one value.
    pub fn has_sizes(&self, domain: &Domain, used: &[usize]) -> bool {
        used.iter().all(|axis| !domain.is_discrete(*axis) || self.bounds[*axis][0] == self.bounds[*axis][1])
    }

    /// Among equals the lower values come first, and so the search goes depth first.
    fn rank(&self) -> Reverse<(usize, &[bool])> {
        Reverse((self.root, &self.path))
    }
}

impl Ord for Cell {
    fn cmp(&self, other: &Self) -> Ordering {
        self.priority.total_cmp(&other.priority).then_with(|| self.rank().cmp(&other.rank()))
    }
}

impl PartialOrd for Cell {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Cell {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Cell {}
