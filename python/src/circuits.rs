//! Circuits, and sensitivity at a point.

use std::path::PathBuf;
use std::sync::Arc;

use pleat::{Checker, Notation};
use pyo3::prelude::*;

use crate::cli::formula::Kind;
use crate::files::{Error, replace};
use crate::model::Model;
use crate::reduction::Settings;
use crate::work::interruptible;

#[pyclass(frozen, module = "pleat._native")]
pub struct Circuit(Arc<pleat::Circuit>);

#[pymethods]
impl Circuit {
    fn constants(&self) -> Vec<&str> {
        self.0.constants()
    }

    fn unused_constants(&self) -> Vec<&str> {
        self.0.unused_constants()
    }

    fn parameters(&self) -> Vec<&str> {
        self.0.parameters()
    }

    fn constraints(&self) -> Vec<String> {
        self.0.constraints().into()
    }

    fn spelt_for(&self) -> Vec<String> {
        self.0.spelt_for().into()
    }

    fn operations(&self) -> usize {
        self.0.operations()
    }

    fn spell(&self, py: Python, latex: bool) -> PyResult<String> {
        let circuit = self.0.clone();
        interruptible(py, move |_| circuit.spell(if latex { Notation::Latex } else { Notation::Text }))
    }

    /// The points and the results are doubles in the machine's byte order, one point after the other.
    fn evaluate(&self, py: Python, points: &[u8], count: usize, gradient: bool) -> PyResult<Vec<u8>> {
        let numbers: Vec<f64> = points.as_chunks().0.iter().map(|bytes| f64::from_ne_bytes(*bytes)).collect();
        let (circuit, width) = (self.0.clone(), numbers.len() / count.max(1));
        interruptible(py, move |monitor| {
            let mut results = Vec::new();
            for point in (0..count).map(|at| &numbers[at * width..][..width]) {
                let own = if gradient { circuit.gradient(point)? } else { vec![circuit.value(point)?] };
                results.extend(own.into_iter().flat_map(f64::to_ne_bytes));
                monitor.check()?;
            }
            Ok(results)
        })
    }

    fn write(&self, py: Python, path: PathBuf) -> PyResult<()> {
        let bytes = py.detach(|| Kind::of(&path)?.bytes(&self.0));
        replace(py, &[(path, bytes.map_err(|failure| Error::new_err(failure.text().to_string()))?)])
    }
}

#[pyfunction]
pub fn circuits(
    py: Python,
    model: Model,
    max_states: Option<usize>,
    settings: Settings,
) -> PyResult<Vec<Vec<Circuit>>> {
    let (mut reducing, mut options) = settings.for_answers(true, max_states)?;
    interruptible(py, move |monitor| {
        (reducing.monitor, options.monitor) = (monitor.clone(), monitor);
        let all = Checker::for_closed_forms(&model.model, &reducing)?.circuits(&options)?;
        Ok(all.into_iter().map(|own| own.into_iter().map(|circuit| Circuit(circuit.into())).collect()).collect())
    })
}

/// A parameter, its value, the derivative and the elasticity.
type Row = (String, f64, f64, f64);

/// Returns for each property whether the derivatives are estimates, and its rows.
#[pyfunction]
pub fn sensitivity(
    py: Python,
    model: Model,
    point: Vec<(String, String)>,
    max_states: Option<usize>,
    settings: Settings,
) -> PyResult<Vec<(bool, Vec<Row>)>> {
    let (mut reducing, mut options) = settings.for_answers(false, max_states)?;
    interruptible(py, move |monitor| {
        (reducing.monitor, options.monitor) = (monitor.clone(), monitor);
        let point: Vec<(&str, &str)> = point.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect();
        let row = |own: pleat::Influence| (own.parameter, own.at, own.derivative, own.elasticity);
        let all = pleat::sensitivity(&model.model, &point, &reducing, &options)?.into_iter();
        Ok(all.map(|own| (own.is_estimate, own.influences.into_iter().map(row).collect())).collect())
    })
}
