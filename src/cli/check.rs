//! `pleat check`

use std::path::PathBuf;

use serde_json::json;

use super::input::{self, ModelArgs};
use super::policy::{Files, PolicyArgs, witness_json};
use super::progress::LimitArgs;
use super::reduction::ReductionArgs;
use super::table::spelt;
use super::{Failure, Outcome, hints, output, sensitivity};

/// Reduces a model, builds its states and answers its properties
#[derive(clap::Args)]
#[command(after_help = "Example:\n  pleat check model.prism --prop 'P=? [F s=5]' --const N=16,p=1/3 --exact")]
pub struct Args {
    #[command(flatten)]
    model: ModelArgs,
    /// Computes in fractions, and not in floats with a relative error of at most 1e-6
    #[arg(long)]
    exact: bool,
    /// Prints the states, the transitions, the values and their properties as one JSON object
    #[arg(long)]
    json: bool,
    /// Ranks the real constants of --const by how much the values depend on them
    #[arg(long, conflicts_with = "exact")]
    sensitivity: bool,
    /// Draws that ranking: as .svg, .png or .pdf
    #[arg(long, value_name = "FILE", requires = "sensitivity")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    limit: LimitArgs,
    #[command(flatten)]
    policy: PolicyArgs,
    #[command(flatten)]
    reduction: ReductionArgs,
}

impl Args {
    pub fn run(&self) -> Outcome {
        if self.sensitivity {
            let options = self.reduction.for_answers(self.limit.solving(false));
            return sensitivity::run(&self.model, &self.reduction, &options, self.json, self.plot.as_deref());
        }
        let model = self.model.load()?;
        let (checker, options) =
            (self.reduction.checker(&model)?, self.reduction.for_answers(self.limit.counting(self.exact)));
        let inputs = [self.model.files(), self.reduction.files()].concat();
        let (answer, files) = self.policy.answer(&self.model, &checker, &options, inputs)?;
        let witnesses = self.policy.witnesses(&model, &answer, &options);
        drop(options);
        let attained = files.as_ref().and_then(|files| files.attained.clone());
        files.map_or(Ok(()), Files::deliver)?;
        // The first line of standard error is to name what was refused.
        let is_answered = answer.refusals.iter().all(Option::is_none);
        if is_answered {
            input::notes(&model).for_each(output::note);
        }
        if self.json {
            let mut object =
                json!({"states": answer.states, "transitions": answer.transitions, "values": spelt(&answer.values)});
            object["properties"] = json!(model.property_titles());
            if answer.results != answer.values {
                object["filtered"] = json!(spelt(&answer.results));
            }
            if answer.listings.iter().any(|listing| !listing.is_empty()) {
                let spell = |(state, value): &(String, pleat::Value)| [state.clone(), value.to_string()];
                object["listings"] =
                    answer.listings.iter().map(|all| json!(all.iter().map(spell).collect::<Vec<_>>())).collect();
            }
            if let Some(values) = &attained {
                object["attained"] = json!(values);
            }
            if let Some(all) = &witnesses {
                object["witnesses"] =
                    all.iter().map(|own| json!(Vec::from_iter(own.iter().map(witness_json)))).collect();
            }
            return output::print(&format!("{object}\n")).and(refusals(&answer));
        }
        if is_answered {
            output::note(size(answer.states, answer.transitions));
        }
        let lines =
            model.property_titles().into_iter().zip(answer.properties()).map(|(title, own)| match own.listing {
                [] if own.refusal.is_some() => String::new(),
                [] => format!("{title}: {}\n", Vec::from_iter(own.values.iter().map(ToString::to_string)).join(", ")),
                listing => listing
                    .iter()
                    .fold(format!("{title}:\n"), |text, (state, value)| text + &format!("  {state}: {value}\n")),
            });
        let paths = |at: usize| String::from_iter(witnesses.iter().flat_map(|all| &all[at]).map(ToString::to_string));
        let attained = attained.map(|values| format!("the policy attains: {}\n", values.join(", ")));
        output::print(&String::from_iter(lines.enumerate().map(|(at, line)| line + &paths(at)).chain(attained)))
            .and(refusals(&answer))
    }
}

pub fn size(states: usize, transitions: usize) -> String {
    format!("{}, {}", output::counted(states, "state"), output::counted(transitions, "transition"))
}

/// Fails with the reason for each property that has no answer.
pub fn refusals(answer: &pleat::Answer) -> Outcome {
    let reasons: Vec<String> = answer.refusals.iter().flatten().map(hints::describe).collect();
    if reasons.is_empty() { Ok(()) } else { Err(Failure { status: 1, message: reasons.join("\n") }) }
}
