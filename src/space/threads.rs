//! Work on two threads whose result and count of work do not depend on whether there is a second one.

/// Runs `here` on this thread, whose meter counts its work. `there` runs on another if `is_shared` and one can be had.
pub fn side_by_side<A: Send, B>(
    is_shared: bool,
    mut there: impl FnMut() -> A + Send,
    here: impl FnOnce() -> B,
) -> (A, B) {
    let (theirs, ours) = std::thread::scope(|scope| {
        let thread = is_shared.then(|| std::thread::Builder::new().spawn_scoped(scope, &mut there).ok()).flatten();
        let ours = here();
        (thread.map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))), ours)
    });
    (theirs.unwrap_or_else(there), ours)
}
