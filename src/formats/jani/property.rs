//! JANI's properties, as the trees that PRISM's properties have too.

use super::expression::{expression, relation};
use super::json::{Json, Value};
use crate::formats::properties::{Entry, Path, Query, Refusal, RewardRef, foreign_filter};
use crate::model::{Direction, Filter};
use crate::term::Relation;
use crate::{Error, Kind, Result};

pub const FILTERS: [(&str, Filter); 4] =
    [("min", Filter::Min), ("max", Filter::Max), ("∀", Filter::Forall), ("∃", Filter::Exists)];

pub fn entry<'a>(json: &'a Json<'a>, kind: Kind) -> Result<Entry<'a>> {
    let name = json.need("name")?;
    let query = json.need("expression").and_then(|expression| filtered(expression, kind));
    Ok(Entry { name: Some(name.text()?), text: String::new(), span: name.span, query })
}

fn filtered<'a>(json: &'a Json<'a>, kind: Kind) -> Result<Query<'a>> {
    if json.op() != Some("filter") {
        return compared(json, kind);
    }
    let function = json.word("fun")?;
    let filter = FILTERS.iter().find(|(name, _)| *name == function).map(|(_, filter)| *filter);
    if json.need("states")?.op() != Some("initial") || (filter.is_none() && function != "values") {
        return Err(foreign_filter(json.span));
    }
    Ok(Query { filter, ..compared(json.need("values")?, kind)? })
}

fn compared<'a>(json: &'a Json<'a>, kind: Kind) -> Result<Query<'a>> {
    let Some(relation) = json.op().and_then(relation) else { return operator(json, kind) };
    if matches!(relation, Relation::Eq | Relation::Ne) {
        let help = "compare with <, ≤, > or ≥, or ask for the value itself";
        return Err(Refusal::Other("thresholds with = or ≠").at(json.span).help(help));
    }
    let (left, right) = (json.need("left")?, json.need("right")?);
    let is_query = left.op().is_some_and(|op| op.starts_with(['P', 'E', 'S']));
    let (query, relation, bound) = if is_query { (left, relation, right) } else { (right, relation.mirrored(), left) };
    Ok(Query { threshold: Some((relation, expression(bound)?)), ..operator(query, kind)? })
}

fn operator<'a>(json: &'a Json<'a>, kind: Kind) -> Result<Query<'a>> {
    let word = json.op().unwrap_or_default();
    let (path, goal) = match word {
        "Pmin" | "Pmax" => path(json.need("exp")?)?,
        "Emin" | "Emax" => (Path::Reward(reward(json, kind)?), json.need("reach")?),
        "Smin" | "Smax" => return Err(Refusal::SteadyState.at(json.span)),
        _ => return Err(Refusal::Other("expressions over properties").at(json.span)),
    };
    let direction = (kind == Kind::Mdp).then(|| if word.ends_with("min") { Direction::Min } else { Direction::Max });
    Ok(Query { path, goal: expression(goal)?, direction, threshold: None, is_negated: false, filter: None })
}

fn path<'a>(json: &'a Json<'a>) -> Result<(Path<'a>, &'a Json<'a>)> {
    if let Some(bounds) = ["step-bounds", "time-bounds", "reward-bounds"].into_iter().find_map(|key| json.get(key)) {
        return Err(Refusal::Bounded.at(bounds.span));
    }
    Ok(match json.op() {
        Some("F") => (Path::Until(None), json.need("exp")?),
        Some("G") => (Path::Always, json.need("exp")?),
        Some("U") => (Path::Until(Some(expression(json.need("left")?)?)), json.need("right")?),
        _ => return Err(Refusal::Ltl.at(json.span)),
    })
}

fn reward<'a>(json: &'a Json<'a>, kind: Kind) -> Result<RewardRef<'a>> {
    let sources = json.list("accumulate")?;
    if sources.is_empty() {
        return Err(Refusal::Instantaneous.at(json.span));
    }
    let has_instant = ["step-instant", "time-instant", "reward-instants"].iter().any(|key| json.get(key).is_some());
    if has_instant || json.get("reach").is_none_or(|reach| matches!(reach.value, Value::Null)) {
        return Err(Refusal::Cumulative.at(json.span));
    }
    let has = |source: &str| sources.iter().any(|listed| listed.as_text() == Some(source));
    let (in_states, foreign) = if kind == Kind::Ctmc { ("time", "exit") } else { ("exit", "time") };
    if has(foreign) && !has(in_states) {
        let help = format!("in this type of model, states earn by \"{in_states}\"");
        return Err(json.span.error(format!("rewards on \"{foreign}\" are not supported here")).help(help));
    }
    Ok(RewardRef::Accumulated {
        value: expression(json.need("exp")?)?,
        on_steps: has("steps"),
        in_states: has(in_states),
    })
}

/// The error for an operator that has no place in an expression over one state.
pub fn refusal(json: &Json) -> Error {
    match json.op().unwrap_or_default() {
        "Pmin" | "Pmax" | "Emin" | "Emax" | "Smin" | "Smax" | "filter" | "∀" | "∃" => Refusal::Nested.at(json.span),
        "U" | "W" | "R" | "F" | "G" => Refusal::Ltl.at(json.span),
        other => {
            let help = "pleat reads JANI's core operators, its derived operators and calls of functions";
            json.span.error(format!("the operator `{other}` is not supported")).help(help)
        }
    }
}
