//! Guards the files that go with an output, but that the user has not named: its `.props`, and those beside a `.tra`.
//!
//! Such a file is replaced or removed only if pleat wrote it. None stays that PRISM would mix into a new list of states.

use std::collections::HashSet;
use std::fs::{self, File};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use super::input::SKETCH;
use super::{Failure, Outcome, extension, output};

/// How the header of an output starts, after the sign of a comment.
const SIGNATURE: &str = "Written by pleat from ";
/// The outputs that have a property file beside them, as far as their names tell.
const MODELS: [&str; 8] = ["prism", "pm", "nm", "sm", "ma", "templ", "drn", "tra"];
const REWARDS: [&str; 2] = ["srew", "trew"];

/// Refuses to replace a property file that somebody wrote or extended by hand. A sketch's folder names both its files.
pub fn require_replaceable(files: &[(PathBuf, String)]) -> Outcome {
    for (path, text) in files.iter().filter(|(path, _)| extension::of(path) == "props" && !path.ends_with(SKETCH[1])) {
        let Some(old) = path.is_file().then(|| fs::read(path).ok()).flatten() else { continue };
        let old = String::from_utf8_lossy(&old).replace('\r', "");
        if old.trim().is_empty() || old == *text {
            continue;
        }
        let is_beside = |other: &&PathBuf| *other != path && other.with_extension("props") == *path;
        let written: Vec<&PathBuf> = files.iter().map(|(other, _)| other).filter(is_beside).collect();
        let usual = MODELS.map(|extension| path.with_extension(extension));
        let mut owners = written.iter().copied().chain(&usual).filter(|model| was_written_with(&old, model)).peekable();
        if owners.peek().is_none() && !(old.contains(SIGNATURE) && fits(&old, &old, "")) {
            let help = "the output's properties would replace it: move it away, or choose another name for the output";
            return Err(Failure::new(format!("{} is not as pleat wrote it", path.display()), help));
        }
        let has_other_lines = !lines(&old).eq(lines(text));
        if let Some(other) = owners.find(|model| has_other_lines && !written.contains(model)) {
            output::warn(format!("{} no longer has the properties of {}", path.display(), other.display()));
        }
    }
    Ok(())
}

/// Whether a model is pleat's output, and the properties are those that go with it.
fn was_written_with(properties: &str, model: &Path) -> bool {
    let header = head(model);
    match extension::of(model).as_str() {
        "tra" => {
            let labels = lines_of(&model.with_extension("lab")).next().unwrap_or_default();
            let labels =
                labels.strip_prefix("0=\"init\" 1=\"deadlock\"").filter(|_| header.starts_with("# Transitions"));
            labels.is_some_and(|labels| fits(properties, &header, labels))
        }
        _ if !header.contains(SIGNATURE) => false,
        "drn" => fits(properties, &header, ""),
        _ => {
            let labels = lines_of(model).filter(|line| line.starts_with("label \""));
            fits(properties, &header, &labels.collect::<String>())
        }
    }
}

/// Whether a property file has the lines that the `header` lists as checked. Where that lists none, the writer's form
/// must do: a line for each property in the header, and each of the quoted `labels` in use.
fn fits(properties: &str, header: &str, labels: &str) -> bool {
    let asked = || lines(properties).filter(|line| !line.starts_with("const "));
    let mut checked = header.lines().filter_map(|line| Some(line.split_once(" Checked as: ")?.1)).peekable();
    if checked.peek().is_some() {
        // The header of a `.tra` file has single quotes.
        let plain = |line: &str| line.trim_end_matches(';').replace('"', "'");
        return checked.map(plain).eq(asked().map(plain));
    }
    let (listed, used) = (header.matches(" Property: ").count(), HashSet::<&str>::from_iter(properties.split('"')));
    let is_cramped = |line: &str| ["=?[", "[F", "[G", "[X", "\"]"].iter().any(|signs| line.contains(signs));
    lines(properties).all(|line| line.ends_with(';') && !line.starts_with("//") && !is_cramped(line))
        && (listed == 0 || listed == asked().count())
        && labels.split('"').skip(1).step_by(2).all(|label| used.contains(label))
}

/// The lines of a property file below pleat's header, without its comments on names.
fn lines(properties: &str) -> impl Iterator<Item = &str> {
    let is_signed = properties.lines().next().is_some_and(|first| first.contains(SIGNATURE));
    let lines = properties.lines().filter(|line| !line.is_empty() && !line.starts_with("// Renamed: "));
    lines.skip_while(move |line| is_signed && line.starts_with("//"))
}

/// The files of earlier runs that `prism -importmodel NAME.all` would read together with the new ones.
pub fn stale(files: &[(PathBuf, String)]) -> Outcome<Vec<PathBuf>> {
    let is_new = |path: &Path| files.iter().any(|(new, _)| new == path);
    let mut stale = Vec::new();
    for (list, _) in files.iter().filter(|(path, _)| extension::of(path) == "tra") {
        let mut read: Vec<PathBuf> = ["lab", "sta", "obs"].map(|extension| list.with_extension(extension)).into();
        for extension in REWARDS {
            let (plain, is_there) = (list.with_extension(extension), |path: &PathBuf| is_new(path) || path.is_file());
            // PRISM takes `m1.srew` for the reward of `m1.tra`, and for the first of those of `m.tra`.
            if let Some(shorter) = shorter_list(list).filter(|_| plain.exists() && !list.exists()) {
                return Err(shared(&plain, [list, &shorter]));
            }
            for path in (1..).map(|number| numbered(list, number, extension)).take_while(is_there) {
                match path.with_extension("tra") {
                    other if !other.exists() && !is_new(&other) => read.push(path),
                    other if is_new(&path) && !is_new(&other) => return Err(shared(&path, [list, &other])),
                    _ if is_new(&plain) => {}
                    _ => output::warn(format!("PRISM will import {} with {}", path.display(), list.display())),
                }
            }
            read.push(plain);
        }
        for path in read.into_iter().filter(|path| path.is_file()) {
            let is_ours = match extension::of(&path).as_str() {
                "lab" => lines_of(&path).any(|line| line.starts_with("0=\"init\" 1=\"deadlock\"")),
                "srew" | "trew" => head(&path).contains("# Reward structure \""),
                _ => false,
            };
            if !is_ours {
                let cause = format!("{} is not from pleat, and its name ties it to {}", path.display(), list.display());
                return Err(Failure::new(cause, "move it away, or choose another name for the output"));
            }
            stale.extend((!is_new(&path)).then_some(path));
        }
    }
    Ok(stale)
}

fn numbered(list: &Path, number: usize, extension: &str) -> PathBuf {
    let mut name = list.file_stem().unwrap_or_default().to_os_string();
    name.push(format!("{number}.{extension}"));
    list.with_file_name(name)
}

/// A list of states whose name is that of `list` without some final digits.
fn shorter_list(list: &Path) -> Option<PathBuf> {
    let stem = list.file_stem()?.to_str()?;
    let ends = stem.trim_end_matches(|c: char| c.is_ascii_digit()).len()..stem.len();
    ends.map(|end| list.with_file_name(format!("{}.tra", &stem[..end]))).find(|other| other.is_file())
}

fn shared(file: &Path, lists: [&Path; 2]) -> Failure {
    let [file, one, other] = [file, lists[0], lists[1]].map(Path::display);
    let help = "choose a name that differs from the other in more than final digits";
    Failure::new(format!("PRISM would import {file} with both {one} and {other}"), help)
}

/// The comments at the top of a file.
fn head(path: &Path) -> String {
    lines_of(path).take_while(|line| line.starts_with(['#', '/'])).map(|line| line + "\n").collect()
}

/// The lines of a file, as far as they are text. A pipe or a device has none.
fn lines_of(path: &Path) -> impl Iterator<Item = String> + use<> {
    let file = path.is_file().then(|| File::open(path).ok()).flatten();
    file.into_iter().flat_map(|file| BufReader::new(file).lines().map_while(Result::ok))
}
