//! `pleat check --sensitivity`

use std::path::Path;

use pleat::{CheckOptions, Sensitivity};
use serde_json::json;

use super::extension::Converter;
use super::input::{self, ModelArgs};
use super::plot::{bars, short};
use super::reduction::ReductionArgs;
use super::{Outcome, output};

pub fn run(
    model: &ModelArgs,
    reduction: &ReductionArgs,
    options: &CheckOptions,
    json: bool,
    plot: Option<&Path>,
) -> Outcome {
    let converter = Converter::for_plot(plot)?;
    let (point, open) = (model.text()?.options.constants, input::model_of(&model.text_with(Vec::new())?)?);
    input::require_properties(&open)?;
    let point: Vec<(&str, &str)> = point.iter().map(|(name, value)| (name.as_str(), value.as_str())).collect();
    let found = pleat::sensitivity(&open, &point, &reduction.options()?, options)?;
    input::notes(&open).for_each(output::note);
    if found.iter().any(|own| own.is_estimate) {
        output::note("note: there is no circuit for this model, so the derivatives are central differences");
    }
    let found: Vec<(&str, Sensitivity)> = open.property_titles().into_iter().zip(found).collect();
    if plot.is_some() {
        output::deliver(
            plot,
            Converter::apply(converter.as_ref(), bars(&found)?)?,
            &[model.files(), reduction.files()].concat(),
        )?;
    }
    if !json {
        return output::print(&found.iter().map(table).collect::<Vec<_>>().join("\n"));
    }
    let objects = found.iter().map(|(title, own)| {
        let rows = own.influences.iter().map(|row| {
            json!({"parameter": row.parameter, "at": row.at, "derivative": row.derivative, "elasticity": row.elasticity})
        });
        json!({"property": title, "value": own.value, "estimated": own.is_estimate, "parameters": Vec::from_iter(rows)})
    });
    output::print(&format!("{}\n", json!({"sensitivities": Vec::from_iter(objects)})))
}

fn table((title, found): &(&str, Sensitivity)) -> String {
    let steeper =
        |derivative: f64| found.influences.iter().filter(|other| other.derivative.abs() > derivative.abs()).count();
    let rows = found.influences.iter().map(|row| {
        let [at, elasticity, derivative] = [row.at, row.elasticity, row.derivative].map(short);
        [
            row.parameter.replace(char::is_control, " "),
            at,
            elasticity,
            derivative,
            (1 + steeper(row.derivative)).to_string(),
        ]
    });
    let head = ["parameter", "at", "elasticity", "derivative", "rank by derivative"].map(String::from);
    let rows: Vec<[String; 5]> = [head].into_iter().chain(rows).collect();
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let line = |row: &[String; 5]| {
        let cells = row.iter().enumerate().map(|(column, cell)| format!("  {cell:0$}", width(column)));
        cells.collect::<String>().trim_end().to_string() + "\n"
    };
    format!("{title}: {}\n{}", short(found.value), rows.iter().map(line).collect::<String>())
}
