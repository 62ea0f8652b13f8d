//! Values, sweeps, closed forms and the comparison of two models.

use std::ops::ControlFlow;

use pleat::{Answer, BigRational, Checker, Monitor, Points, ReduceOptions, Verdict, VerifyOptions};
use pyo3::prelude::*;

use crate::cli::verify::{Account, account};
use crate::errors::exception;
use crate::model::Model;
use crate::reduction::Settings;
use crate::work::interruptible;

#[derive(IntoPyObject)]
pub enum Value {
    Truth(bool),
    Exact(BigRational),
    Float(f64),
    /// The digits of a float that is too small or too large for a double.
    Digits(String),
}

impl From<&pleat::Value> for Value {
    fn from(value: &pleat::Value) -> Self {
        let exact = || value.to_rational().map(Self::Exact);
        let float = || if value.fits_f64() { Self::Float(value.to_f64()) } else { Self::Digits(value.to_string()) };
        value.as_bool().map(Self::Truth).or_else(exact).unwrap_or_else(float)
    }
}

/// For each property, its distinct values in the initial states, or the states that its filter prints.
type Values = Vec<(Vec<Value>, Vec<(String, Value)>)>;
/// The names of some constants, and a row of values for each point.
type Table = (Vec<String>, Vec<Vec<String>>);
/// The summands of a polynomial: each a coefficient, and parameters with their exponents.
type Polynomial = Vec<(BigRational, Vec<(String, u32)>)>;
/// A function as text, as LaTeX, and unless it is infinite as a numerator and a denominator.
type Function = (String, String, Option<[Polynomial; 2]>);

fn values(answer: &Answer) -> Values {
    let listed = |listing: &[(String, pleat::Value)]| listing.iter().map(|(at, v)| (at.clone(), v.into())).collect();
    answer.properties().map(|own| (own.values.iter().map(Value::from).collect(), listed(own.listing))).collect()
}

fn checker(model: &Model, mut options: ReduceOptions, monitor: &Monitor) -> pleat::Result<Checker> {
    options.monitor = monitor.clone();
    Checker::new(&model.model, &options)
}

fn points(tables: Vec<Table>) -> pleat::Result<Points> {
    let mut points = Points::default();
    tables.into_iter().try_for_each(|(names, rows)| points.add_table(names, rows)).map(|()| points)
}

/// The values of a range in PRISM's spelling.
#[pyfunction]
pub fn expand(py: Python, name: String, range: String) -> PyResult<Vec<String>> {
    interruptible(py, move |monitor| {
        let mut points = Points::default();
        points.add(&format!("{name}={range}"))?;
        (0..points.count()).map(|index| monitor.check().map(|()| points.get(index).concat())).collect()
    })
}

/// Returns the states, the transitions and the values.
#[pyfunction]
pub fn check(
    py: Python,
    model: Model,
    exact: bool,
    max_states: Option<usize>,
    settings: Settings,
) -> PyResult<(usize, usize, Values)> {
    let (reducing, mut options) = settings.for_answers(exact, max_states)?;
    let answer = interruptible(py, move |monitor| {
        options.monitor = monitor;
        model.model.require_values_from(&Points::default())?;
        checker(&model, reducing, &options.monitor)?.check(&options)
    })?;
    match answer.refusals.iter().flatten().next() {
        Some(refusal) => Err(exception(refusal.clone())),
        None => Ok((answer.states, answer.transitions, values(&answer))),
    }
}

/// Returns for each point its values, which are empty at an invalid one, and its error.
#[pyfunction]
pub fn sweep(
    py: Python,
    model: Model,
    tables: Vec<Table>,
    exact: bool,
    max_states: Option<usize>,
    jobs: u16,
    settings: Settings,
) -> PyResult<Vec<(Values, Option<String>)>> {
    let (reducing, mut options) = settings.for_answers(exact, max_states)?;
    interruptible(py, move |monitor| {
        (options.monitor, options.jobs) = (monitor, jobs.into());
        let (points, mut rows) = (points(tables)?, Vec::new());
        model.model.require_values_from(&points)?;
        checker(&model, reducing, &options.monitor)?.sweep(&points, 0..points.count(), &options, |row| {
            rows.push(match &row.answer {
                Ok(answer) => {
                    let refusals: Vec<&str> = answer.refusals.iter().flatten().map(pleat::Error::message).collect();
                    (values(answer), (!refusals.is_empty()).then(|| refusals.join("; ")))
                }
                Err(error) => (Vec::new(), Some(error.message().into())),
            });
            ControlFlow::Continue(())
        })?;
        Ok(rows)
    })
}

/// Returns the parameters, the constraints, and each property's functions.
#[pyfunction]
#[expect(clippy::type_complexity)]
pub fn solve(
    py: Python,
    model: Model,
    max_states: Option<usize>,
    settings: Settings,
) -> PyResult<(Vec<String>, Vec<String>, Vec<Vec<Function>>)> {
    let (mut reducing, mut options) = settings.for_answers(true, max_states)?;
    interruptible(py, move |monitor| {
        (reducing.monitor, options.monitor) = (monitor.clone(), monitor);
        let solution = Checker::for_closed_forms(&model.model, &reducing)?.solve(&options)?;
        let function = |form: &pleat::ClosedForm| (form.to_string(), form.to_latex(), form.to_summands());
        let functions = solution.functions.iter().map(|all| all.iter().map(function).collect()).collect();
        Ok((solution.parameters, solution.constraints, functions))
    })
}

/// Returns whether a difference was found, the instantiations that were compared and skipped, and the account.
#[pyfunction]
pub fn verify(
    py: Python,
    models: [Model; 2],
    tables: Vec<Table>,
    effort: u32,
    max_states: Option<usize>,
) -> PyResult<(bool, usize, usize, String)> {
    let found = interruptible(py, move |monitor| {
        let mut options = VerifyOptions::default();
        (options.effort, options.monitor) = (effort, monitor);
        options.max_states = max_states.unwrap_or(options.max_states);
        pleat::verify_text(&models[0].text()?, &models[1].text()?, &points(tables)?, &options)
    })?;
    let skipped = found.verdicts.iter().filter(|(_, verdict)| matches!(verdict, Verdict::Skipped(_))).count();
    let text = match account(&found, "effort=N") {
        Account::Different(text) | Account::NothingCompared(text) => text,
        Account::Same(lines) => lines.join("\n"),
    };
    Ok((found.found_difference(), found.values.full + found.values.partial, skipped, text))
}
