//! The summary of a reduction as a script, as counts and as JSON.

use std::path::Path;

use pleat::{Effort, Model, Shape, Summary};
use serde_json::{Value, json};

pub fn trace(summary: &Summary) -> String {
    let steps = summary.steps.iter().map(|step| format!("{step};\n"));
    let stayed = summary.locations.iter().zip(&summary.reasons).enumerate();
    let one_line = |text: &str| text.replace(char::is_control, " ");
    steps
        .chain(stayed.map(|(number, (what, why))| format!("// Location {number} ({}) stays: {why}.\n", one_line(what))))
        .collect()
}

/// A note for each candidate that the search gave up, with its steps and the reason, and for each route without one.
pub fn rejected(summary: &Summary) -> Vec<String> {
    let tried =
        summary.rejected.iter().map(|one| format!("rejected: {}\n  because {}", one.steps.join("; "), one.reason));
    tried.chain(summary.skipped.iter().map(|(route, why)| format!("no candidate from {route}: {why}"))).collect()
}

/// A line for each declaration and assumption, and then one for each term, with the result and its rules if it changed.
pub fn terms(Summary { terms, .. }: &Summary) -> String {
    let declarations = terms.declarations.iter().map(|declaration| format!("var {declaration}\n"));
    let assumptions = terms.assumptions.iter().map(|fact| format!("assume {fact}\n"));
    let lines = terms.simplified.iter().zip(&terms.rules).map(|((term, result), rules)| match &rules[..] {
        _ if term == result => format!("{term}\n"),
        [] => format!("{term}  =>  {result}\n  // by the solver\n"),
        _ => format!("{term}  =>  {result}\n  // by {}\n", rules.join(", ")),
    });
    declarations.chain(assumptions).chain(lines).collect()
}

pub fn stats(summary: &Summary) -> String {
    let passes = summary.passes.iter().map(|(pass, count)| format!("pass {:<20} {count:>6}", pass.name()));
    passes
        .chain(summary.rules.iter().map(|(rule, count)| format!("rule {rule:<20} {count:>6}")))
        .chain(summary.workarounds.iter().map(|workaround| format!("for the tools: {workaround}")))
        .collect::<Vec<_>>()
        .join("\n")
}

/// `actions` are those of the output, each with the actions of the input that it stands for.
pub fn report(model: &Model, output: Option<&Path>, summary: &Summary, actions: Vec<(String, Vec<String>)>) -> Value {
    let shape =
        |shape: Shape| json!({"modules": shape.modules, "variables": shape.variables, "commands": shape.commands});
    let effort = |one: Effort| json!({"copies": one.copies, "states": one.states, "choices": one.choices});
    json!({
        "version": 1,
        "output": output.map(|path| path.to_string_lossy()),
        "properties": model.property_titles(),
        "asked": model.property_texts(),
        "checked": summary.checked,
        "constants": model.open_constants(),
        "given": model.given_constants().iter().cloned().collect::<Value>(),
        "assumptions": summary.assumptions,
        "before": shape(summary.before),
        "after": shape(summary.after),
        "states": {
            "before": summary.states.before,
            "is_before_exact": summary.states.is_before_exact,
            "after": summary.states.after,
            "estimated_share": summary.states.estimated_share,
        },
        "synthesis": summary.synthesis.as_ref().map(|found| json!({
            "before": effort(found.before),
            "after": effort(found.after),
            "idle_holes": found.idle_holes,
            "is_unchanged": found.is_unchanged,
        })),
        "removed_variables": summary.removed_variables,
        "locations": summary.locations,
        "actions": actions.into_iter().collect::<Value>(),
        "steps": summary.steps,
        "passes": summary.passes.iter().map(|(pass, count)| (pass.name(), *count)).collect::<Value>(),
        "rules": summary.rules,
        "held_back_by": summary.held_back.as_ref().map(|restraint| &restraint.property),
        "cut_short": summary.cut_short,
        "small_weights": summary.small_weights,
        "not_liftable": summary.not_liftable,
        "workarounds": summary.workarounds,
        "warnings": Vec::from_iter(model.purpose_warning().into_iter().chain(summary.warnings.iter().map(String::as_str))),
        "verify": null,
    })
}
