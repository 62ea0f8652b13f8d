//! Runs the library without the interpreter's lock, and so that Ctrl-C stops it.

use std::sync::mpsc;
use std::time::Duration;

use pleat::Monitor;
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::errors::exception;

/// How often the waiting thread lets Python handle its signals.
const POLL: Duration = Duration::from_millis(40);
/// How long cancelled work gets to end. A step that does not look at the monitor is left to finish on its own.
const GRACE: Duration = Duration::from_secs(1);
/// The stack of a main thread, on which the command does what the library leaves to its caller's thread.
const STACK_BYTES: usize = 8 << 20;

/// Does the work on a thread of its own. If a signal's handler raises an exception, the work is cancelled.
pub fn interruptible<T: Send + 'static>(
    py: Python,
    work: impl FnOnce(Monitor) -> pleat::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (monitor, (sender, receiver)) = (Monitor::default(), mpsc::channel());
    let watched = monitor.clone();
    std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || drop(sender.send(work(watched))))?;
    let outcome = py.detach(move || {
        loop {
            match receiver.recv_timeout(POLL) {
                Ok(outcome) => return Ok(outcome),
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("pleat stopped at a bug of its own: see standard error"));
                }
            }
            if let Err(interrupt) = Python::attach(|py| py.check_signals()) {
                monitor.cancel();
                drop(receiver.recv_timeout(GRACE));
                return Err(interrupt);
            }
        }
    });
    outcome?.map_err(exception)
}
