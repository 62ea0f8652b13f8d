//! Parameter synthesis.

use std::path::PathBuf;
use std::time::Duration;

use pleat::{Goal, Outcome, Region, Source, SynthOptions};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

use crate::cli::extension::Converter;
use crate::cli::plot::boxes;
use crate::cli::synth::{to_json, to_text};
use crate::files::{Error, replace};
use crate::model::Model;
use crate::reduction::Settings;
use crate::work::interruptible;

#[pyclass(frozen, module = "pleat._native")]
pub struct Findings {
    found: Outcome,
    goal: Goal,
    titles: Vec<String>,
    varying: usize,
}

#[pymethods]
impl Findings {
    fn to_json(&self) -> String {
        to_json(&self.found, self.goal).to_string()
    }

    fn remarks(&self) -> Vec<String> {
        self.found.remarks.clone()
    }

    fn text(&self) -> String {
        to_text(&self.found, self.goal)
    }

    fn plot(&self, py: Python, path: PathBuf) -> PyResult<()> {
        if self.goal != Goal::Partition || !(1..=2).contains(&self.varying) {
            return Err(PyValueError::new_err("a plot needs a partition, with one or two constants that vary"));
        }
        let titles: Vec<&str> = self.titles.iter().map(String::as_str).collect();
        let bytes =
            py.detach(|| Converter::apply(Converter::for_plot(Some(&path))?.as_ref(), boxes(&self.found, &titles)?));
        replace(py, &[(path, bytes.map_err(|failure| Error::new_err(failure.text().to_string()))?)])
    }
}

/// The boxes, the seconds, the states and the threads.
type Limits = (Option<usize>, Option<f64>, Option<usize>, u16);

#[pyfunction]
pub fn synth(
    py: Python,
    model: Model,
    region: String,
    goal: (String, Option<String>),
    accuracy: (Option<f64>, Option<f64>),
    limits: Limits,
    settings: Settings,
) -> PyResult<Findings> {
    let ((goal, objective), (precision, coverage), (max_boxes, timeout, max_states, jobs)) = (goal, accuracy, limits);
    let goal = match goal.as_str() {
        "maximize" => Goal::Maximize,
        "minimize" => Goal::Minimize,
        "satisfy" => Goal::Satisfy,
        _ => Goal::Partition,
    };
    let mut options = SynthOptions::default();
    (options.reducing, options.checking) = settings.for_answers(false, max_states)?;
    (options.precision, options.coverage) =
        (precision.unwrap_or(options.precision), coverage.unwrap_or(options.coverage));
    let timeout = timeout.map(Duration::try_from_secs_f64).transpose();
    options.timeout = timeout.map_err(|_| PyValueError::new_err("the timeout is a number of seconds"))?;
    (options.max_boxes, options.checking.jobs) = (max_boxes.unwrap_or(options.max_boxes), jobs.into());
    interruptible(py, move |monitor| {
        options.checking.monitor = monitor;
        let with_objective = objective.map(|own| model.text()?.with_objective(&own)?.read()).transpose()?;
        let (model, region) =
            (with_objective.as_ref().unwrap_or(&model.model), Region::parse(&Source::new("<region>", region))?);
        let titles = model.property_titles().into_iter().map(String::from).collect();
        Ok(Findings { found: pleat::synth(model, &region, goal, &options)?, goal, titles, varying: region.varying() })
    })
}
