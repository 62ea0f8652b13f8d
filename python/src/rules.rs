//! The simplifier, and the check of rules.

use pleat::Source;
use pyo3::prelude::*;

use crate::cli::simplify::explained;
use crate::errors::describe;
use crate::reduction::Settings;
use crate::work::interruptible;

/// A rule with two texts: what it rewrote and into what, or what stopped it and where.
type Row = (String, String, String);

/// Returns the start, the result, the explanation and the e-graph, and then the rewrites and the misses.
#[pyfunction]
pub fn simplify(
    py: Python,
    expression: String,
    declarations: Vec<String>,
    assumptions: Vec<String>,
    settings: Settings,
) -> PyResult<([String; 4], Vec<Row>, Vec<Row>)> {
    let found = interruptible(py, move |_| {
        let [declarations, assumptions] =
            [&declarations, &assumptions].map(|all| Vec::from_iter(all.iter().map(String::as_str)));
        let expression = Source::new("<expression>", expression);
        pleat::simplify_assuming(&expression, &declarations, &assumptions, &settings.rules()?)
    })?;
    let explanation = explained(&found);
    let chain = found.chain.into_iter().map(|step| (step.rule, step.from, step.to));
    let misses = found.misses.into_iter().map(|miss| (miss.rule, miss.obstruction.to_string(), miss.detail));
    Ok(([found.start, found.result, explanation, found.dot], chain.collect(), misses.collect()))
}

/// Returns the name, the trials and the failure of each rule.
#[pyfunction]
pub fn check_rules(py: Python, settings: Settings) -> PyResult<Vec<(String, usize, Option<String>)>> {
    let checks = interruptible(py, move |_| settings.rules()?.check())?;
    Ok(checks.into_iter().map(|check| (check.name, check.trials, check.failure.as_ref().map(describe))).collect())
}
