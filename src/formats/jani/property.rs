//! JANI's properties, as the trees that PRISM's properties have too.

use super::expression::{expression, relation};
use super::json::Json;
use crate::formats::properties::{Entry, Path, Query, Refusal, RewardRef, foreign_filter};
use crate::model::{Direction, Filter};
use crate::syntax::{Expr, ExprKind};
use crate::term::Relation;
use crate::{Kind, Result};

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
    json.only_members(["op", "fun", "values", "states"])?;
    let function = json.word("fun")?;
    let filter = FILTERS.iter().find(|(name, _)| *name == function).map(|(_, filter)| *filter);
    if json.need("states")?.op() != Some("initial") || (filter.is_none() && function != "values") {
        return Err(foreign_filter(json.span));
    }
    Ok(Query { filter, ..compared(json.need("values")?, kind)? })
}

fn compared<'a>(json: &'a Json<'a>, kind: Kind) -> Result<Query<'a>> {
    if json.op() == Some("¬") {
        json.only_members(["op", "exp"])?;
        return compared(json.need("exp")?, kind)?.negated(json.span);
    }
    let Some(relation) = json.op().and_then(relation) else { return operator(json, kind) };
    json.only_members(["op", "left", "right"])?;
    let (left, right) = (json.need("left")?, json.need("right")?);
    let is_query = left.op().is_some_and(|op| op.starts_with(['P', 'E', 'S']));
    let (query, relation, bound) = if is_query { (left, relation, right) } else { (right, relation.mirrored(), left) };
    let (query, bound) = (operator(query, kind)?, expression(bound)?);
    let relation = as_order(relation, &bound, &query.path).ok_or_else(|| {
        let help = "= and ≠ take 0, or 1 for a probability; compare with <, ≤, > or ≥, or ask for the value itself";
        Refusal::Other("such thresholds with = or ≠").at(json.span).help(help)
    })?;
    Ok(Query { threshold: Some((relation, bound)), ..query })
}

/// The order that says the same as the relation. An equation has one only at an end of the range of values.
fn as_order(relation: Relation, bound: &Expr, path: &Path) -> Option<Relation> {
    let equal = match &bound.kind {
        _ if !matches!(relation, Relation::Eq | Relation::Ne) => return Some(relation),
        ExprKind::Number(value, _) if value.is_zero() => Relation::Le,
        ExprKind::Number(value, _) if value.is_one() && !matches!(path, Path::Reward(_)) => Relation::Ge,
        _ => return None,
    };
    Some(if relation == Relation::Eq { equal } else { equal.negated() })
}

fn operator<'a>(json: &'a Json<'a>, kind: Kind) -> Result<Query<'a>> {
    let word = json.op().unwrap_or_default();
    let (path, goal) = match word {
        "Pmin" | "Pmax" => json.only_members(["op", "exp"]).and_then(|()| path(json.need("exp")?))?,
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
    let path = match json.op() {
        Some("F") => (Path::Until(None), json.need("exp")?),
        Some("G") => (Path::Always, json.need("exp")?),
        Some("U") => (Path::Until(Some(expression(json.need("left")?)?)), json.need("right")?),
        _ => return Err(Refusal::Ltl.at(json.span)),
    };
    json.only_members(["op", "exp", "left", "right"]).map(|()| path)
}

fn reward<'a>(json: &'a Json<'a>, kind: Kind) -> Result<RewardRef<'a>> {
    let sources = json.list("accumulate")?;
    if sources.is_empty() {
        return Err(Refusal::Instantaneous.at(json.span));
    }
    let has_instant = ["step-instant", "time-instant", "reward-instants"].iter().any(|key| json.get(key).is_some());
    if has_instant || json.get("reach").is_none() {
        return Err(Refusal::Cumulative.at(json.span));
    }
    json.only_members(["op", "exp", "accumulate", "reach"])?;
    // In a DTMC and in an MDP no time passes, so nothing is earned by "time".
    let (in_states, known) = match kind {
        Kind::Ctmc => ("time", &["steps", "time"][..]),
        Kind::Dtmc | Kind::Mdp => ("exit", &["steps", "time", "exit"][..]),
    };
    for source in sources {
        if !known.contains(&source.text()?) {
            let help = format!("in this type of model, edges earn by \"steps\" and states by \"{in_states}\"");
            return Err(source
                .span
                .error(format!("rewards on \"{}\" are not supported here", source.text()?))
                .help(help));
        }
    }
    let has = |source: &str| sources.iter().any(|listed| listed.as_text() == Some(source));
    Ok(RewardRef::Accumulated {
        value: expression(json.need("exp")?)?,
        on_steps: has("steps"),
        in_states: has(in_states),
    })
}
