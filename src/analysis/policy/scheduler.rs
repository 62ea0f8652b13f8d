//! Reads the scheduler that Storm or PRISM has exported for a model: the label of the command that each state takes.
//!
//! ```text
//! Storm:  [{"s": {"pc": 0, "full": false}, "c": [{"labels": ["send_3"], "prob": 1.0}]}]
//! PRISM:  (0,false)=send_3
//! ```

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use serde_json::Value;

use super::map::position;
use super::table::Choice;
use super::task::Task;
use crate::space::spell_state;
use crate::{Error, Model, Result, Source};

const FROM_STORM: &str = "let Storm build the state valuations and the choice labels, and export the scheduler as JSON";
const FROM_PRISM: &str = "give a file of PRISM's -exportstrat, of the type `actions`, or Storm's scheduler as JSON";

/// The label for each valuation of some variables. Storm leaves out those that never change.
struct Scheduler {
    slots: Vec<usize>,
    labels: FxHashMap<Vec<i64>, String>,
}

fn integer(text: &str) -> Option<i64> {
    text.trim().parse().ok().or_else(|| text.trim().parse::<bool>().ok().map(i64::from))
}

fn from_prism(source: &Source, model: &Model) -> Result<Scheduler> {
    let (whole, mut labels) = (source.whole()?, FxHashMap::default());
    for line in source.text().lines().map(str::trim).filter(|line| !line.is_empty()) {
        let parts = line.strip_prefix('(').and_then(|rest| rest.split_once(')'));
        let entry = parts.and_then(|(state, label)| {
            let state = state.split(',').map(integer).collect::<Option<Vec<_>>>()?;
            Some((state, label.strip_prefix(['=', ':'])?.trim().to_string()))
                .filter(|(state, _)| state.len() == model.variables.len())
        });
        let (state, label) = entry.ok_or_else(|| {
            let message = format!("expected a value for each variable of {}, and a label", model.source);
            whole.locate(line).unwrap_or(whole).error(message).help(FROM_PRISM)
        })?;
        labels.insert(state, if label == "null" { String::new() } else { label });
    }
    Ok(Scheduler { slots: (0..model.variables.len()).collect(), labels })
}

fn from_storm(source: &Source, model: &Model) -> Result<Scheduler> {
    let fault = |what: &str| Error::new(format!("{} {what}", source.name())).help(FROM_STORM);
    let entries: Vec<Value> =
        serde_json::from_str(source.text()).map_err(|cause| fault(&format!("is no list in JSON: {cause}")))?;
    let (mut slots, mut labels) = (IndexMap::<&str, usize>::new(), FxHashMap::default());
    for name in entries.first().and_then(|first| first["s"].as_object()).into_iter().flat_map(|state| state.keys()) {
        let unknown = || fault(&format!("has the variable {name}, which {} has not", model.source));
        slots.insert(name, position(model, name).ok_or_else(unknown)?);
    }
    for entry in &entries {
        let value = |name: &&str| entry["s"][name].as_i64().or_else(|| entry["s"][name].as_bool().map(i64::from));
        let state = slots
            .keys()
            .map(value)
            .collect::<Option<Vec<_>>>()
            .filter(|_| entry["s"].is_object() || entries.len() == 1);
        let state = state.ok_or_else(|| fault("has a state without the values of its variables"))?;
        let choice = match entry["c"].as_array().map(Vec::as_slice) {
            None | Some([]) => continue,
            Some([only]) if entry.get("m").is_none() => only,
            Some(_) => {
                return Err(fault("has memory, or chooses at random").help("export a scheduler for one value alone"));
            }
        };
        let named = choice["labels"].as_array().map(|all| all.first().and_then(Value::as_str).unwrap_or_default());
        let label = named.or_else(|| choice["origin"]["action-label"].as_str());
        labels.insert(state, label.ok_or_else(|| fault("has a choice without its labels"))?.to_string());
    }
    Ok(Scheduler { slots: slots.into_values().collect(), labels })
}

pub fn misfit(message: String) -> Error {
    Error::new(message).help("export it for this model, with the same constants and property")
}

/// Leaves each state of the model's task only the choices with the scheduler's label, and returns those labels.
pub fn impose(source: &Source, model: &Model, task: &mut Task) -> Result<Vec<Option<String>>> {
    let read = if source.text().trim_start().starts_with(['[', '{']) { from_storm } else { from_prism };
    let Scheduler { slots, labels } = read(source, model)?;
    let actions = Vec::from_iter(task.survey.origins.iter().map(|origin| Choice::new(model, origin.clone()).action));
    let (mut space, mut rewards, mut taken) = (task.space.derived(task.space.initial), Vec::new(), Vec::new());
    for state in 0..task.space.states {
        let (values, choices) = (task.state(state), task.space.choices(state));
        let label = labels.get(&Vec::from_iter(slots.iter().map(|at| values[*at])));
        let fits = |choice: &usize| label.is_none_or(|label| actions[task.origin(*choice as u32) as usize] == *label);
        let mut kept = Vec::from_iter(choices.clone().filter(fits));
        taken.push(label.filter(|_| !kept.is_empty()).cloned());
        if let Some(label) = label.filter(|label| kept.is_empty() && task.open[state] && !label.is_empty()) {
            let state = spell_state(model, &values);
            return Err(misfit(format!(
                "{} takes [{label}] in {state}, where {} has no such step",
                source.name(),
                model.source
            )));
        }
        // A tool stops where the value is known, and then shows no label.
        kept.extend(choices.filter(|_| taken[state].is_none() && label.is_some()));
        kept.iter().for_each(|choice| space.push_copy(&task.space, *choice));
        rewards.extend(kept.iter().filter_map(|choice| task.rewards.get(*choice)));
        space.close_state(true);
    }
    space.weights = std::mem::take(&mut task.space.weights);
    (task.space, task.rewards) = (space, rewards);
    Ok(taken)
}
