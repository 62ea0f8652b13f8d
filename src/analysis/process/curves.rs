//! Lets the points of a sweep share an iteration, so that all values of a bound cost no more than the largest.
//!
//! An iteration is found again by all that it depends on. What it gives for one bound does not depend on which bounds
//! came before, so neither does a row of the sweep.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, PoisonError};

use fixedbitset::FixedBitSet;

use super::steps::Stepper;
use super::transient::Forward;
use super::{Chance, Horizon, Process};

/// As many iterations are kept as have so many states in all, but the number stays within the range.
const KEPT_STATES: usize = 1 << 22;
const KEPT_CURVES: (usize, usize) = (8, 64);

/// The iterations on one state space. The one that was used last comes first.
pub struct Curves<N>(Mutex<VecDeque<Arc<Curve<N>>>>);

struct Curve<N> {
    weights: Vec<N>,
    horizon: Horizon<N>,
    wanted: FixedBitSet,
    progress: Mutex<Progress<N>>,
}

/// How far the iterations for a horizon have come.
pub(super) struct Progress<N> {
    pub stepper: Option<Stepper<N>>,
    /// One for each cutoff that has been tried.
    pub forward: Vec<Forward>,
}

impl<N> Default for Curves<N> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<N: Chance> Curves<N> {
    /// Lets `go_on` continue the iteration for a horizon, or start it.
    pub(super) fn resume<T>(
        &self,
        process: &Process<N>,
        horizon: Horizon<N>,
        wanted: &FixedBitSet,
        go_on: impl FnOnce(&Horizon<N>, &mut Progress<N>) -> T,
    ) -> T {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let fits =
            |old: &Arc<Curve<N>>| old.weights == process.weights && old.wanted == *wanted && old.horizon == horizon;
        let curve = kept.iter().position(fits).and_then(|at| kept.remove(at)).unwrap_or_else(|| {
            let progress = Mutex::new(Progress { stepper: None, forward: Vec::new() });
            Arc::new(Curve { weights: process.weights.to_vec(), horizon, wanted: wanted.clone(), progress })
        });
        kept.push_front(curve.clone());
        kept.truncate((KEPT_STATES / process.space.states).clamp(KEPT_CURVES.0, KEPT_CURVES.1));
        drop(kept);
        let mut progress = curve.progress.lock().unwrap_or_else(PoisonError::into_inner);
        go_on(&curve.horizon, &mut progress)
    }
}
