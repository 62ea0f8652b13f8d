//! The budget of an exploration or a solver, and the point at which either notices that it was cancelled.

use super::memory::require_room;
use crate::term::meter;
use crate::{Error, Monitor, Result};

/// A limit on this thread's [`meter`], in which a unit is about a third of a microsecond.
#[derive(Clone, Copy)]
pub struct Budget<'a> {
    pub monitor: &'a Monitor,
    /// The reading of the meter at which the budget is spent.
    end: u64,
}

impl<'a> Budget<'a> {
    pub fn unlimited(monitor: &'a Monitor) -> Self {
        Self { monitor, end: u64::MAX }
    }

    /// A budget of so many units from now, even if this one has fewer left.
    pub fn renewed(self, units: u64) -> Self {
        Self { end: meter::reading().saturating_add(units), ..self }
    }

    /// Gives `task` at most so many units. There is no result if it needs more, or if it is too large in another way.
    pub fn attempt<T>(self, units: u64, task: impl FnOnce(Self) -> Result<T>) -> Result<Option<T>> {
        match task(self.renewed(units.min(self.left()))) {
            Err(error) if error.is_about_size() && !self.is_spent() => Ok(None),
            outcome => outcome.map(Some),
        }
    }

    pub fn left(self) -> u64 {
        self.end.saturating_sub(meter::reading())
    }

    pub fn is_spent(self) -> bool {
        self.left() == 0
    }

    /// Counts work that the operations on terms have not counted themselves. Fails if the budget is spent, the
    /// memory is running out, or the work was cancelled.
    #[inline]
    pub fn spend(self, units: usize) -> Result<()> {
        meter::charge(units);
        if self.is_spent() {
            return Err(Error::new("the model needs more work than its budget allows").about_size());
        }
        require_room(meter::reading())?;
        self.monitor.check()
    }
}
