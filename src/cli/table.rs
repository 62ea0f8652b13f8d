//! The CSV of a sweep. A file grows under the name `FILE.partial`, and gets its own name once it is complete.

use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::path::{Path, PathBuf};

use super::output::unwritable;
use super::{Failure, Outcome, extension};

pub struct Table {
    out: Box<dyn Write + Send>,
    /// The name that it will have, unless it goes to a stream.
    path: Option<PathBuf>,
}

fn delimiter(path: Option<&Path>) -> u8 {
    if path.is_some_and(|path| extension::of(path) == "tsv") { b'\t' } else { b',' }
}

pub fn partial(path: &Path) -> PathBuf {
    let mut name = path.as_os_str().to_os_string();
    name.push(".partial");
    name.into()
}

/// A cell as it is written: on one line, and with a `'` before what a spreadsheet would take for a formula.
pub fn cell(text: &str) -> String {
    let text = text.replace(char::is_control, " ");
    let is_formula =
        text.trim_start().starts_with(['=', '+', '-', '@']) && !text.parse::<f64>().is_ok_and(f64::is_finite);
    if is_formula { format!("'{text}") } else { text }
}

impl Table {
    pub fn create(path: Option<&Path>, header: &[String]) -> Outcome<Self> {
        let mut table = match path {
            None => Self { out: Box::new(io::stdout()), path: None },
            Some(path) => {
                let is_stream = path.exists() && !path.is_file();
                let file = File::create(if is_stream { path.into() } else { partial(path) });
                Self {
                    out: Box::new(file.map_err(|cause| unwritable(path, &cause))?),
                    path: (!is_stream).then(|| path.into()),
                }
            }
        };
        table.write(header).map(|()| table)
    }

    /// Goes on after the last whole row of an earlier run. `accept` sees each row, and says whether it belongs there.
    pub fn resume(path: &Path, header: &[String], mut accept: impl FnMut(Vec<String>) -> bool) -> Outcome<Self> {
        let (failed, growing) = (|cause: io::Error| unwritable(path, &cause), partial(path));
        let earlier = if growing.exists() { &growing } else { path };
        if !earlier.is_file() {
            return Self::create(Some(path), header);
        }
        let (mut reader, mut line, mut length) = (BufReader::new(File::open(earlier).map_err(failed)?), Vec::new(), 0);
        while reader.read_until(b'\n', &mut line).map_err(failed)? > 0 && line.ends_with(b"\n") {
            let record = csv::ReaderBuilder::new()
                .has_headers(false)
                .delimiter(delimiter(Some(path)))
                .buffer_capacity(256)
                .from_reader(&line[..])
                .into_records()
                .flatten()
                .next();
            let cells: Vec<String> = record.iter().flatten().map(String::from).collect();
            let fits = if length == 0 {
                cells.iter().cloned().eq(header.iter().map(|text| cell(text)))
            } else {
                cells.len() == header.len() && accept(cells)
            };
            if !fits {
                let help = "resume with the same model, properties and points, or start again without --resume";
                return Err(Failure::new(format!("{} holds the rows of another sweep", earlier.display()), help));
            }
            length += std::mem::take(&mut line).len() as u64;
        }
        if length == 0 {
            return Self::create(Some(path), header);
        }
        if earlier == path {
            fs::copy(path, &growing).map_err(failed)?;
        }
        let mut file = File::options().write(true).open(&growing).map_err(failed)?;
        file.set_len(length).and_then(|()| file.seek(io::SeekFrom::End(0))).map_err(failed)?;
        Ok(Self { out: Box::new(file), path: Some(path.into()) })
    }

    /// Writes a row in one go, so that a kill cuts at most that row.
    pub fn write(&mut self, cells: &[String]) -> Outcome {
        let delimiter = delimiter(self.path.as_deref());
        let mut row = csv::WriterBuilder::new().delimiter(delimiter).buffer_capacity(1024).from_writer(&mut self.out);
        let written =
            row.write_record(cells.iter().map(|text| cell(text))).map_err(io::Error::from).and_then(|()| row.flush());
        written.map_err(|cause| unwritable(self.path.as_deref().unwrap_or(Path::new("the table")), &cause))
    }

    pub fn finish(self) -> Outcome {
        drop(self.out);
        self.path.map_or(Ok(()), |path| fs::rename(partial(&path), &path).map_err(|cause| unwritable(&path, &cause)))
    }
}
