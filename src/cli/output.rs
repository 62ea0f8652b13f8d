//! Printing, and writing files that are no input.

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};

use super::staging::{self, replace_all, resolved};
use super::{Failure, Outcome};

/// What standard input held. It has no path by which to tell the file that it came from.
static PIPED: OnceLock<Vec<u8>> = OnceLock::new();

/// Whether notes and progress are kept back.
static IS_QUIET: AtomicBool = AtomicBool::new(false);
static WARNINGS: Mutex<Vec<String>> = Mutex::new(Vec::new());

/// Starts a command.
pub fn begin(is_quiet: bool) {
    IS_QUIET.store(is_quiet, Ordering::Relaxed);
    staging::handle_signals();
    warnings().clear();
}

pub fn is_quiet() -> bool {
    IS_QUIET.load(Ordering::Relaxed)
}

/// Writes a line to standard error. If that is closed, there is nobody to tell.
pub fn tell(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}

/// The same, unless the command is to be quiet.
pub fn note(text: impl Display) {
    if !is_quiet() {
        tell(text);
    }
}

/// Tells of something that may make a result wrong or incomplete, unless that has been told.
pub fn warn(text: impl Display) {
    let (text, mut earlier) = (text.to_string(), warnings());
    if !earlier.contains(&text) {
        tell(format!("warning: {text}"));
        earlier.push(text);
    }
}

/// Those of this command so far.
pub fn warnings() -> MutexGuard<'static, Vec<String>> {
    WARNINGS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A number with its noun, as in `1 state` and `2 states`.
pub fn counted(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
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

/// Writes all of the files and removes the `stale` ones, or changes nothing.
pub fn write_all(files: &[(PathBuf, impl AsRef<[u8]>)], stale: &[PathBuf], inputs: &[PathBuf]) -> Outcome {
    protect(files.iter().map(|(path, _)| path).chain(stale).map(PathBuf::as_path), inputs)?;
    replace_all(files, stale).map_err(|(path, cause)| unwritable(&path, &cause))
}
