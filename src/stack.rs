//! Gives recursive work a stack that holds the deepest term the readers accept, whatever thread calls the library.

use std::cell::Cell;

use crate::{Error, Remedy, Result};

/// Address space only: pages are touched as the recursion reaches them.
const STACK_BYTES: usize = 256 << 20;

thread_local!(static IS_ROOMY: Cell<bool> = const { Cell::new(false) });

/// Runs `work` on a large stack. Every public entry point that walks terms goes through here.
pub fn with_room<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    if IS_ROOMY.get() { work() } else { on_new_thread(work) }
}

/// The same from a thread of a [`pool`], whose stack is smaller.
pub fn on_new_thread<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
            IS_ROOMY.set(true);
            work()
        });
        let thread = thread.map_err(|cause| Error::new(format!("cannot start a thread: {cause}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

/// Threads for parallel work on terms. With `jobs` 0 there is one for each core.
pub fn pool(jobs: usize) -> Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(jobs).stack_size(STACK_BYTES / 4);
    let pool = builder.start_handler(|_| IS_ROOMY.set(true)).build();
    pool.map_err(|cause| Error::new(format!("cannot start the threads: {cause}")).with_remedy(Remedy::LowerThreads))
}
