//! `pleat check --policy` and `--witness`

use std::path::{Path, PathBuf};

use pleat::{Answer, CheckOptions, Checker, Model, Policy, Witness};
use serde_json::{Value, json};

use super::extension::{self, Converter};
use super::input::{self, ModelArgs};
use super::{Failure, Outcome, output, table};

#[derive(clap::Args)]
#[command(next_help_heading = "Policies and witnesses", group = clap::ArgGroup::new("forms").multiple(true))]
pub struct PolicyArgs {
    /// Writes an optimal policy of an MDP as a table: .csv, .tsv or .json
    #[arg(long, value_name = "FILE", group = "forms", conflicts_with = "sensitivity")]
    policy: Option<PathBuf>,
    /// Writes it as a decision tree: as text, as .dot, or through Graphviz as .svg, .png or .pdf
    #[arg(long, value_name = "FILE", group = "forms", conflicts_with = "sensitivity")]
    policy_tree: Option<PathBuf>,
    /// Writes the model under that policy, as a DTMC in the PRISM language
    #[arg(long, value_name = "FILE", group = "forms", conflicts_with = "sensitivity")]
    policy_model: Option<PathBuf>,
    /// Writes the policy that this scheduler stands for: Storm's JSON, or PRISM's list of actions
    #[arg(long, value_name = "FILE", requires_all = ["reduced", "forms"])]
    scheduler: Option<PathBuf>,
    /// The output of `pleat reduce --for-policies` for which the scheduler was exported
    #[arg(long, value_name = "FILE", requires = "scheduler")]
    reduced: Option<PathBuf>,
    /// Prints the most likely paths against each threshold on a probability that fails: 3, or with --witness=N so many
    #[arg(long, value_name = "N", num_args = 0..=1, require_equals = true, default_missing_value = "3", conflicts_with = "sensitivity")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1000))]
    witness: Option<u16>,
}

/// What is ready to be written.
pub struct Files {
    contents: Vec<(PathBuf, Vec<u8>)>,
    inputs: Vec<PathBuf>,
    rows: usize,
    /// The values of the policy, if it stands for a scheduler and so need not be optimal.
    pub attained: Option<Vec<String>>,
}

impl Files {
    pub fn deliver(self) -> Outcome {
        let (printed, files): (Vec<_>, Vec<_>) = self.contents.into_iter().partition(|(path, _)| path == "-");
        output::write_all(&files, &[], &self.inputs)?;
        output::note(format!("states in which the policy chooses: {}", self.rows));
        printed.iter().try_for_each(|(_, bytes)| output::print(bytes))
    }
}

impl PolicyArgs {
    /// The answer, and the forms of the policy that are asked for, if any.
    pub fn answer(
        &self,
        source: &ModelArgs,
        checker: &Checker,
        options: &CheckOptions,
        mut inputs: Vec<PathBuf>,
    ) -> Outcome<(Answer, Option<Files>)> {
        let paths = [&self.policy, &self.policy_tree, &self.policy_model].map(Option::as_deref);
        if paths == [None; 3] {
            return Ok((checker.check(options)?, None));
        }
        extension::require(paths[0], "a policy", &["csv", "tsv", "json"])?;
        let converter = Converter::for_graph(paths[1])?;
        extension::require(paths[2], "a model", &["prism", "pm"])?;
        inputs.extend([&self.scheduler, &self.reduced].into_iter().flatten().cloned());
        output::protect(paths.into_iter().flatten().filter(|path| *path != "-"), &inputs)?;
        let policy = match self.reduced.as_ref().zip(self.scheduler.as_ref()) {
            Some((reduced, scheduler)) => {
                pleat::translate_scheduler(checker.model(), &input::read(reduced)?, &input::read(scheduler)?, options)?
            }
            None => checker.policy(options)?,
        };
        let (table, answer) = std::thread::scope(|scope| {
            let table = || paths[0].map(|path| Outcome::Ok((path, to_bytes(&policy, path)?))).transpose();
            let (writing, answer) = (std::thread::Builder::new().spawn_scoped(scope, table), checker.check(options));
            (writing.ok().and_then(|thread| thread.join().ok()).unwrap_or_else(table), answer)
        });
        let mut files = Vec::from_iter(table?);
        if let Some(path) = paths[1] {
            let (tree, is_dot) =
                (policy.tree()?, converter.is_some() || ["dot", "gv"].contains(&extension::of(path).as_str()));
            files.push((
                path,
                Converter::apply(converter.as_ref(), if is_dot { tree.to_dot() } else { tree.to_string() })?,
            ));
        }
        files.extend(paths[2].map(|path| Outcome::Ok((path, policy.to_prism(&source.text()?)?.into()))).transpose()?);
        let contents = files.into_iter().map(|(path, bytes)| (path.to_path_buf(), bytes)).collect();
        let attained = self.scheduler.as_ref().map(|_| policy.values().iter().map(ToString::to_string).collect());
        Ok((answer?, Some(Files { contents, inputs, rows: policy.decisions().len(), attained })))
    }

    /// For each property, its paths if it is a threshold that fails. There is nothing unless they are asked for.
    pub fn witnesses(&self, model: &Model, answer: &Answer, options: &CheckOptions) -> Option<Vec<Vec<Witness>>> {
        let count = self.witness?;
        let paths = |(own, values): (&Model, &Vec<pleat::Value>)| {
            if !values.iter().any(|value| value.as_bool() == Some(false)) {
                return Vec::new();
            }
            pleat::witnesses(own, count.into(), options).unwrap_or_else(|error| {
                output::note(format!("note: no paths are shown, since {}", error.message()));
                Vec::new()
            })
        };
        if answer.results.iter().flatten().all(|value| value.as_bool() != Some(false)) {
            output::note("note: no threshold fails, so there are no paths to show");
        }
        Some(model.each_property().iter().zip(&answer.results).map(paths).collect())
    }
}

/// The table, in the format that the file's name asks for.
pub fn to_bytes(policy: &Policy, path: &Path) -> Outcome<Vec<u8>> {
    if extension::of(path) == "json" {
        return Ok(format!("{}\n", to_json(policy)).into());
    }
    let mut writer = csv::WriterBuilder::new().delimiter(table::delimiter(Some(path))).from_writer(Vec::new());
    let failed = |cause: &dyn std::fmt::Display| Failure::new(format!("cannot write the policy: {cause}"), "try .json");
    let mut outcome = writer.write_record(policy.columns().iter().map(|text| table::cell(text)));
    policy.for_each_row(table::cell, |cells| {
        outcome = std::mem::replace(&mut outcome, Ok(())).and(writer.write_record(cells))
    });
    outcome.map_err(|cause| failed(&cause))?;
    writer.into_inner().map_err(|cause| failed(&cause))
}

/// An integer or a truth value, and otherwise text: a fraction, or the name of a location.
fn typed(text: &str) -> Value {
    text.parse::<i64>()
        .map(Value::from)
        .or_else(|_| text.parse::<bool>().map(Value::from))
        .unwrap_or_else(|_| text.into())
}

pub fn to_json(policy: &Policy) -> Value {
    let row = |row: pleat::Decision| {
        let choice = [json!(row.choice.action), json!(row.choice.commands.join(" "))];
        Value::from_iter(row.state.iter().map(|text| typed(text)).chain(choice))
    };
    let values = Value::from_iter(policy.values().iter().map(ToString::to_string));
    json!({"property": policy.property(), "values": values, "columns": policy.columns(), "rows": Value::from_iter(policy.decisions().map(row))})
}

pub fn witness_json(witness: &Witness) -> Value {
    let state = |values: &Vec<String>| {
        Value::from_iter(witness.variables.iter().cloned().zip(values.iter().map(|text| typed(text))))
    };
    let step = |step: &pleat::Choice| json!({"action": step.action, "commands": step.commands.join(" ")});
    json!({
        "probability": witness.probability.to_string(),
        "states": Value::from_iter(witness.states.iter().map(state)),
        "steps": Value::from_iter(witness.steps.iter().map(step)),
    })
}
