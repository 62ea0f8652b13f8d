//! Finds and writes files by the command's conventions.

use std::path::PathBuf;

use pleat::Points;
use pyo3::prelude::*;

use crate::cli::{companions, input, staging};
use crate::model::{File, source};

pyo3::import_exception!(pleat._errors, Error);

/// The file of a model or of a sketch's folder, and the property file beside it.
#[pyfunction]
pub fn locate(path: PathBuf) -> (PathBuf, Option<PathBuf>) {
    (input::model_file(&path), input::sibling(&path))
}

/// Whether what was given as a property is a property file.
#[pyfunction]
pub fn names_file(text: &str) -> bool {
    input::names_file(text)
}

#[pyfunction]
pub fn is_jani(file: File) -> bool {
    source(&file).is_ok_and(|source| source.is_jani())
}

/// For each heading of a table, the constant that it names.
#[pyfunction]
pub fn constants_named(headings: Vec<String>, constants: Vec<String>) -> Vec<Option<String>> {
    headings.iter().map(|heading| Points::constant_named(heading, &headings, &constants).cloned()).collect()
}

/// Writes all of the files or none.
#[pyfunction]
pub fn write(py: Python, files: Vec<(PathBuf, String)>) -> PyResult<()> {
    companions::require_replaceable(&files).map_err(|failure| Error::new_err(failure.text().to_string()))?;
    replace(py, &files)
}

pub fn replace<T: AsRef<[u8]> + Sync>(py: Python, files: &[(PathBuf, T)]) -> PyResult<()> {
    Ok(py.detach(|| staging::replace_all(files, &[])).map_err(|(_, cause)| cause)?)
}
