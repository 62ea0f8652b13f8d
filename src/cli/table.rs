//! The CSV of a sweep. A file grows under the name `FILE.partial`, and gets its own name once it is complete.
//!
//! Meanwhile it is locked against other sweeps, and `FILE.partial.inputs` records what its values come from.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Read, Seek, Write};
use std::path::{Path, PathBuf};

use fs4::{FileExt, TryLockError};
use pleat::Row;

use super::output::unwritable;
use super::{Failure, Outcome, extension, staging};

pub struct Table {
    out: Box<dyn Write + Send>,
    /// The name that it will have, unless it goes to a stream.
    path: Option<PathBuf>,
}

/// The growing file of a table, locked but not yet changed.
pub struct Claim {
    file: File,
    path: PathBuf,
    /// The file that has the rows to go on from, and how many of its bytes they are.
    kept: Option<(PathBuf, u64)>,
}

pub fn delimiter(path: Option<&Path>) -> u8 {
    if path.is_some_and(|path| extension::of(path) == "tsv") { b'\t' } else { b',' }
}

/// The growing file of a table, and the record of its inputs.
pub fn working_files(path: &Path) -> [PathBuf; 2] {
    [".partial", ".partial.inputs"].map(|ending| {
        let mut name = path.as_os_str().to_os_string();
        name.push(ending);
        name.into()
    })
}

pub fn is_stream(path: &Path) -> bool {
    path.exists() && !path.is_file()
}

/// A cell as it is written: on one line, and with a `'` before what a spreadsheet would take for a formula.
pub fn cell(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula { format!("'{text}") } else { text }
}

pub fn spelt(values: &[Vec<pleat::Value>]) -> Vec<Vec<String>> {
    values.iter().map(|values| values.iter().map(ToString::to_string).collect()).collect()
}

/// The constants, a value for each property, and the error.
pub fn cells(row: Row, properties: usize) -> Vec<String> {
    let (values, error) = match &row.answer {
        Ok(answer) => {
            let refusals: Vec<&str> = answer.refusals.iter().flatten().map(pleat::Error::message).collect();
            (spelt(&answer.results).iter().map(|values| values.join(" ")).collect(), refusals.join("; "))
        }
        Err(error) => (vec![String::new(); properties], error.message().into()),
    };
    [row.point, values, vec![error]].concat()
}

/// Refuses to go on from the rows of a file.
pub fn foreign(earlier: &Path, reason: &str) -> Failure {
    let help = "resume with the same model, properties, points and flags, or start again without --resume";
    Failure::new(format!("{} holds the rows of another sweep: {reason}", earlier.display()), help)
}

impl Claim {
    pub fn new(path: &Path) -> Outcome<Self> {
        let [growing, _] = working_files(path);
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&growing);
        let file = file.map_err(|cause| unwritable(path, &cause))?;
        // Some file systems have no locks. If the file is gone, its sweep has just ended and renamed it.
        if matches!(FileExt::try_lock(&file), Err(TryLockError::WouldBlock)) || !growing.exists() {
            let help = "wait for it to end, or give each sweep and each shard a file of its own";
            return Err(Failure::new(format!("another sweep is writing {}", path.display()), help));
        }
        Ok(Self { file, path: path.into(), kept: None })
    }

    /// Keeps the whole rows of an earlier run. `accept` sees each, and says whether it belongs there. Returns the file
    /// that they are in, with the record of its inputs if it has one.
    pub fn keep_rows(
        &mut self,
        header: &[String],
        mut accept: impl FnMut(Vec<String>) -> bool,
    ) -> Outcome<Option<(PathBuf, Option<String>)>> {
        let (failed, [growing, record]) =
            (|cause: io::Error| unwritable(&self.path, &cause), working_files(&self.path));
        let (earlier, file, inputs) = match self.file.metadata().map_err(failed)?.len() {
            0 if !self.path.is_file() => return Ok(None),
            0 => (self.path.clone(), File::open(&self.path), None),
            _ => (growing, self.file.try_clone(), fs::read_to_string(record).ok()),
        };
        let (mut reader, mut line, mut length) = (BufReader::new(file.map_err(failed)?), Vec::new(), 0);
        while reader.read_until(b'\n', &mut line).map_err(failed)? > 0 && line.ends_with(b"\n") {
            let record = csv::ReaderBuilder::new()
                .has_headers(false)
                .delimiter(delimiter(Some(&self.path)))
                .buffer_capacity(256)
                .from_reader(&line[..])
                .into_records()
                .flatten()
                .next();
            let cells: Vec<String> = record.iter().flatten().map(String::from).collect();
            if length == 0 && !cells.iter().cloned().eq(header.iter().map(|text| cell(text))) {
                return Err(foreign(&earlier, "it has other columns"));
            }
            if length > 0 && !(cells.len() == header.len() && accept(cells)) {
                return Err(foreign(&earlier, "it has other points"));
            }
            length += std::mem::take(&mut line).len() as u64;
        }
        self.kept = (length > 0).then(|| (earlier.clone(), length));
        Ok(Some((earlier, inputs)))
    }

    /// The table with the rows that were kept, or else with the header alone.
    pub fn start(mut self, header: &[String], inputs: &str) -> Outcome<Table> {
        let (failed, [_, record]) = (|cause: io::Error| unwritable(&self.path, &cause), working_files(&self.path));
        // Rows that are dropped go first, so that no record ever vouches for those of another sweep.
        match &self.kept {
            Some((earlier, length)) if *earlier == self.path => {
                let copied = File::open(earlier).and_then(|file| io::copy(&mut file.take(*length), &mut self.file));
                copied.map(drop)
            }
            kept => self.file.set_len(kept.as_ref().map_or(0, |(_, length)| *length)),
        }
        .and_then(|()| self.file.seek(io::SeekFrom::End(0)))
        .map_err(failed)?;
        fs::write(record, inputs).map_err(failed)?;
        let mut table = Table { out: Box::new(self.file.try_clone().map_err(failed)?), path: Some(self.path.clone()) };
        if self.kept.is_none() {
            table.write(header)?;
        }
        Ok(table)
    }
}

impl Drop for Claim {
    /// A sweep that ends before it has started leaves no file.
    fn drop(&mut self) {
        if self.file.metadata().is_ok_and(|file| file.len() == 0) {
            working_files(&self.path).iter().for_each(|path| drop(fs::remove_file(path)));
        }
    }
}

impl Table {
    /// A table for a device or a pipe, or else for standard output.
    pub fn stream(path: Option<&Path>, header: &[String]) -> Outcome<Self> {
        let out: Box<dyn Write + Send> = match path {
            Some(path) => Box::new(File::create(path).map_err(|cause| unwritable(path, &cause))?),
            None => Box::new(io::stdout()),
        };
        let mut table = Self { out, path: None };
        table.write(header).map(|()| table)
    }

    /// Writes a row in one go, so that a kill cuts at most that row.
    pub fn write(&mut self, cells: &[String]) -> Outcome {
        let delimiter = delimiter(self.path.as_deref());
        let mut row = csv::WriterBuilder::new().delimiter(delimiter).buffer_capacity(1024).from_writer(&mut self.out);
        let written =
            row.write_record(cells.iter().map(|text| cell(text))).map_err(io::Error::from).and_then(|()| row.flush());
        written.map_err(|cause| unwritable(self.path.as_deref().unwrap_or(Path::new("the table")), &cause))
    }

    /// The lock is held until the file has its name.
    pub fn finish(self) -> Outcome {
        let Some(path) = &self.path else { return Ok(()) };
        let [growing, record] = working_files(path);
        let _ = fs::remove_file(record);
        let (target, failed) = (staging::resolved(path), |cause: io::Error| unwritable(path, &cause));
        if let Ok(earlier) = fs::metadata(&target) {
            fs::set_permissions(&growing, earlier.permissions()).map_err(failed)?;
        }
        // The target of a link may be on another file system.
        fs::rename(&growing, &target).or_else(|_| {
            let copied = staging::replace_all(&[(target, fs::read(&growing).map_err(failed)?)], &[]);
            copied.map_err(|(_, cause)| cause).and_then(|()| fs::remove_file(&growing)).map_err(failed)
        })
    }
}
