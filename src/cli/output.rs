//! Printing, and writing files so that a failure leaves the earlier ones whole.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, Once, OnceLock, PoisonError};

use pleat::Monitor;
use tempfile::TempPath;

use super::{Failure, Outcome};

/// The temporary files that an interrupt must remove. It waits for the lock, so it never falls between two renames.
static STAGED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// What standard input held. It has no path by which to tell the file that it came from.
static PIPED: OnceLock<Vec<u8>> = OnceLock::new();

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub fn note(text: impl std::fmt::Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// Writes a result to standard output.
pub fn print(text: &(impl AsRef<[u8]> + ?Sized)) -> Outcome {
    let mut out = io::stdout().lock();
    out.write_all(text.as_ref())
        .and_then(|()| out.flush())
        .map_err(|cause| unwritable(Path::new("standard output"), &cause))
}

/// Writes a result to a file, or without one to standard output.
pub fn deliver(path: Option<&Path>, text: impl AsRef<[u8]>, inputs: &[PathBuf]) -> Outcome {
    match path.filter(|path| *path != "-") {
        Some(path) => write_all(&[(path.into(), text)], &[], inputs),
        None => print(&text),
    }
}

pub fn unwritable(path: &Path, cause: &io::Error) -> Failure {
    if cause.kind() == io::ErrorKind::BrokenPipe {
        // The reader has seen enough, as `head` does.
        return Failure { status: 0, message: String::new() };
    }
    Failure::new(
        format!("cannot write {}: {cause}", path.display()),
        "check that the folder exists, is writable and has room",
    )
}

/// Lets each file with the content of standard input count as an input.
pub fn protect_content(bytes: Vec<u8>) {
    PIPED.get_or_init(|| bytes);
}

fn was_piped(path: &Path) -> bool {
    PIPED.get().filter(|bytes| !bytes.is_empty()).is_some_and(|bytes| {
        fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() == bytes.len() as u64)
            && fs::read(path).is_ok_and(|content| content == *bytes)
    })
}

/// Refuses outputs that would replace an input or each other.
pub fn protect<'a>(outputs: impl IntoIterator<Item = &'a Path>, inputs: &[PathBuf]) -> Outcome {
    let mut taken: Vec<PathBuf> = inputs.iter().filter(|path| path.is_file()).map(|path| resolved(path)).collect();
    let count = taken.len();
    for path in outputs {
        match taken.iter().position(|other| *other == resolved(path)) {
            at if at.is_some_and(|at| at < count) || was_piped(path) => {
                return Err(Failure::new(
                    format!("{} belongs to the input", path.display()),
                    "choose another name for the output",
                ));
            }
            Some(_) => {
                return Err(Failure::new(
                    format!("two outputs are named {}", path.display()),
                    "give each its own name",
                ));
            }
            None => taken.push(resolved(path)),
        }
    }
    Ok(())
}

/// The path with its links followed, as far as it exists.
fn resolved(path: &Path) -> PathBuf {
    let within = || Some(folder(path).canonicalize().ok()?.join(path.file_name()?));
    path.canonicalize().ok().or_else(within).unwrap_or_else(|| path.into())
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Writes all of the files and removes the `stale` ones, or changes nothing.
pub fn write_all(files: &[(PathBuf, impl AsRef<[u8]>)], stale: &[PathBuf], inputs: &[PathBuf]) -> Outcome {
    protect(files.iter().map(|(path, _)| path).chain(stale).map(PathBuf::as_path), inputs)?;
    let mut ready: Vec<(Option<TempPath>, PathBuf)> = stale.iter().map(|path| (None, path.clone())).collect();
    for (path, text) in files {
        ready.extend(
            stage(path, text.as_ref())
                .map_err(|cause| unwritable(path, &cause))?
                .map(|staged| (Some(staged), resolved(path))),
        );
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
                return Err(unwritable(&path, &cause));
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
        staged.push(file.path().into());
        file
    };
    file.write_all(text)?;
    if let Some(existing) = existing {
        file.as_file().set_permissions(existing.permissions())?;
    }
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

fn staged() -> MutexGuard<'static, Vec<PathBuf>> {
    static HANDLER: Once = Once::new();
    let lock = || STAGED.lock().unwrap_or_else(PoisonError::into_inner);
    HANDLER.call_once(|| {
        // Without the handler an interrupt would leave a temporary file, but still no half-written output.
        let _ = ctrlc::set_handler(move || {
            if let Some(monitor) = cancellable().take() {
                return monitor.cancel();
            }
            let staged = lock();
            staged.iter().for_each(|path| drop(fs::remove_file(path)));
            std::process::exit(130);
        });
    });
    lock()
}
