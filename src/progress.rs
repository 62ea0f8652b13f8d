//! How long work tells its caller where it is, and how the caller stops it.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

/// How far some work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Progress {
    /// An exploration has found this many states.
    States(usize),
    /// Some of a known number of items, such as the points of a sweep, are done.
    Items {
        /// The items that are done.
        done: usize,
        /// All items.
        total: usize,
    },
    /// A search of a region has examined some boxes.
    Boxes {
        /// The boxes that are done.
        examined: usize,
        /// Those that wait.
        open: usize,
    },
    /// A reduction is about to try a step.
    Reducing {
        /// The work so far, in operations on terms.
        work: u64,
        /// The work after which the search stops, if there is a limit. It changes as savings are found.
        budget: Option<u64>,
    },
}

/// Hears of progress, and cancels work. Its clones share one switch, so any thread can cancel.
///
/// ```
/// let monitor = pleat::Monitor::new(|progress| eprintln!("{progress:?}"));
/// let switch = monitor.clone();
/// switch.cancel();
/// assert!(monitor.check().is_err_and(|error| error.is_cancelled()));
/// ```
#[derive(Clone, Default)]
pub struct Monitor {
    listener: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
    is_cancelled: Arc<AtomicBool>,
}

impl Monitor {
    /// A monitor that passes each report on to `listener`, which may be called often and from any thread.
    pub fn new(listener: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { listener: Some(Arc::new(listener)), ..Self::default() }
    }

    /// Makes the work end soon, with an error for which [`Error::is_cancelled`] holds. This cannot be undone.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether [`Monitor::cancel`] was called on this monitor or on a clone of it.
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    /// Lets work go on unless it was cancelled.
    ///
    /// # Errors
    /// If the work was cancelled.
    pub fn check(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
    }

    /// Tells the listener how far the work has come.
    ///
    /// # Errors
    /// If the work was cancelled.
    pub fn report(&self, progress: Progress) -> Result<()> {
        if let Some(listener) = &self.listener {
            listener(progress);
        }
        self.check()
    }
}

// A panic cannot leave a monitor half changed, and options that hold one stay usable across `catch_unwind`.
impl UnwindSafe for Monitor {}
impl RefUnwindSafe for Monitor {}

impl fmt::Debug for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Monitor").field("is_cancelled", &self.is_cancelled()).finish_non_exhaustive()
    }
}
