//! Replaces files so that a failure or a signal leaves the earlier ones whole, with their links and permissions.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, Once, PoisonError};

use pleat::Monitor;
use tempfile::TempPath;

/// A longer chain of symbolic links is taken for a circle.
const MAX_LINKS: usize = 40;

/// The temporary files that a signal must remove. It waits for the lock, so it never falls between two renames.
static STAGED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());
static IS_COMMAND: AtomicBool = AtomicBool::new(false);

/// The path with its links followed, also one whose target is yet to be written.
pub fn resolved(path: &Path) -> PathBuf {
    let target = |link: &PathBuf| Some(folder(link).join(link.read_link().ok()?));
    let last = std::iter::successors(Some(path.to_path_buf()), target).take(MAX_LINKS).last().unwrap_or_default();
    let within = || Some(folder(&last).canonicalize().ok()?.join(last.file_name()?));
    path.canonicalize().ok().or_else(within).unwrap_or(last)
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Writes all of the files and removes the `stale` ones, or changes nothing and names the file at fault.
pub fn replace_all(files: &[(PathBuf, impl AsRef<[u8]>)], stale: &[PathBuf]) -> Result<(), (PathBuf, io::Error)> {
    let mut ready: Vec<(Option<TempPath>, PathBuf)> = stale.iter().map(|path| (None, path.clone())).collect();
    for (path, text) in files {
        let staged = stage(path, text.as_ref()).map_err(|cause| (path.clone(), cause))?;
        ready.extend(staged.map(|staged| (Some(staged), resolved(path))));
    }
    let (_lock, last) = (staged(), ready.len().saturating_sub(1));
    let mut replaced: Vec<(Option<TempPath>, PathBuf)> = Vec::new();
    for (index, (staged, path)) in ready.into_iter().enumerate() {
        let backup = (index < last && path.exists()).then(|| backup(&path));
        match backup.transpose().and_then(|backup| replace(&path, staged).map(|()| backup)) {
            Ok(backup) => replaced.push((backup, path)),
            Err(cause) => {
                for (backup, path) in replaced {
                    let _ = replace(&path, backup);
                }
                return Err((path, cause));
            }
        }
    }
    Ok(())
}

/// Puts a file in the place of `path`, or else nothing.
fn replace(path: &Path, file: Option<TempPath>) -> io::Result<()> {
    file.map_or_else(|| fs::remove_file(path), |file| file.persist(path).map_err(|failed| failed.error))
}

fn backup(path: &Path) -> io::Result<TempPath> {
    let copy = temporary(path)?.into_temp_path();
    fs::copy(path, &copy).map(|_| copy)
}

/// Writes the text beside its place. A device or a pipe cannot be replaced, and gets it at once.
fn stage(path: &Path, text: &[u8]) -> io::Result<Option<TempPath>> {
    let existing = fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        return fs::write(path, text).map(|()| None);
    }
    let mut file = {
        let mut staged = staged();
        let file = temporary(&resolved(path))?;
        staged.extend(IS_COMMAND.load(Ordering::Relaxed).then(|| file.path().into()));
        file
    };
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
    file.write_all(text)?;
    Ok(Some(file.into_temp_path()))
}

/// A new file in the folder of `path`, with the permissions that a plain one would get.
fn temporary(path: &Path) -> io::Result<tempfile::NamedTempFile> {
    tempfile::Builder::new().prefix(".pleat").make_in(folder(path), |name| fs::File::create_new(name))
}

/// Does work that an interrupt cancels. Only a second one ends the program.
pub fn cancelling<T>(monitor: &Monitor, work: impl FnOnce() -> T) -> T {
    drop(staged());
    *cancellable() = Some(monitor.clone());
    let result = work();
    *cancellable() = None;
    result
}

fn cancellable() -> MutexGuard<'static, Option<Monitor>> {
    static MONITOR: Mutex<Option<Monitor>> = Mutex::new(None);
    MONITOR.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Lets signals remove the temporary files, from the first of those on. A program that only borrows this module keeps
/// its own handlers.
pub fn handle_signals() {
    IS_COMMAND.store(true, Ordering::Relaxed);
}

fn staged() -> MutexGuard<'static, Vec<PathBuf>> {
    static HANDLERS: Once = Once::new();
    let lock = || STAGED.lock().unwrap_or_else(PoisonError::into_inner);
    let end = move |exit: &dyn Fn()| {
        let staged = lock();
        staged.iter().for_each(|path| drop(fs::remove_file(path)));
        exit();
    };
    if IS_COMMAND.load(Ordering::Relaxed) {
        // Without a handler a signal would leave a temporary file, but still no half-written output.
        HANDLERS.call_once(|| {
            let _ = ctrlc::set_handler(move || {
                let monitor = cancellable().take();
                monitor.map_or_else(|| end(&|| std::process::exit(130)), |monitor| monitor.cancel());
            });
            #[cfg(unix)]
            if let Ok(mut signals) = signal_hook::iterator::Signals::new([signal_hook::consts::SIGTERM]) {
                let die = |signal| drop(signal_hook::low_level::emulate_default_handler(signal));
                let _ = std::thread::Builder::new().spawn(move || signals.forever().for_each(|own| end(&|| die(own))));
            }
        });
    }
    lock()
}
