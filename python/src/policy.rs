//! Policies and witnesses.

use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;

use crate::answers::Value;
use crate::cli::extension;
use crate::cli::policy::{to_bytes, to_json, witness_json};
use crate::files::{Error, replace};
use crate::model::{File, Model, source};
use crate::work::interruptible;

#[pyclass(frozen, module = "pleat._native")]
pub struct Policy(Arc<pleat::Policy>, Model);

#[pymethods]
impl Policy {
    fn to_json(&self, py: Python) -> String {
        py.detach(|| to_json(&self.0).to_string())
    }

    fn values(&self) -> Vec<Value> {
        self.0.values().iter().map(Value::from).collect()
    }

    fn tree(&self, py: Python, dot: bool) -> PyResult<String> {
        let policy = self.0.clone();
        interruptible(py, move |_| policy.tree().map(|tree| if dot { tree.to_dot() } else { tree.to_string() }))
    }

    fn to_prism(&self, py: Python) -> PyResult<String> {
        let (policy, model) = (self.0.clone(), self.1.clone());
        interruptible(py, move |_| policy.to_prism(&model.text()?))
    }

    fn write(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let fits = extension::require(Some(&path), "a policy", &["csv", "tsv", "json"]);
        let bytes = py.detach(|| fits.and_then(|()| to_bytes(&self.0, &path)));
        replace(py, &[(path, bytes.map_err(|failure| Error::new_err(failure.text().to_string()))?)])
    }
}

fn options(exact: bool, max_states: Option<usize>, monitor: pleat::Monitor) -> pleat::CheckOptions {
    let mut options = pleat::CheckOptions::default();
    (options.exact, options.max_states, options.monitor) = (exact, max_states.unwrap_or(options.max_states), monitor);
    options
}

#[pyfunction]
pub fn policy(py: Python, model: Model, exact: bool, max_states: Option<usize>) -> PyResult<Policy> {
    interruptible(py, move |monitor| {
        let mut reducing = pleat::ReduceOptions::default();
        reducing.monitor = monitor.clone();
        let policy = pleat::Checker::new(&model.model, &reducing)?.policy(&options(exact, max_states, monitor))?;
        Ok(Policy(policy.into(), model))
    })
}

#[pyfunction]
pub fn translate_scheduler(
    py: Python,
    model: Model,
    reduced: File,
    scheduler: File,
    exact: bool,
    max_states: Option<usize>,
) -> PyResult<Policy> {
    interruptible(py, move |monitor| {
        let (reduced, scheduler, options) =
            (source(&reduced)?, source(&scheduler)?, options(exact, max_states, monitor));
        Ok(Policy(pleat::translate_scheduler(&model.model, &reduced, &scheduler, &options)?.into(), model))
    })
}

/// Returns each path's probability, its JSON and its text.
#[pyfunction]
pub fn witnesses(
    py: Python,
    model: Model,
    count: usize,
    exact: bool,
    max_states: Option<usize>,
) -> PyResult<Vec<(Value, String, String)>> {
    interruptible(py, move |monitor| {
        let all = pleat::witnesses(&model.model, count, &options(exact, max_states, monitor))?;
        Ok(all.iter().map(|own| ((&own.probability).into(), witness_json(own).to_string(), own.to_string())).collect())
    })
}
