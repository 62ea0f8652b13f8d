//! JANI's properties, as the trees that PRISM's properties have too.

use super::expression::{expression, nested, relation};
use super::json::Json;
use crate::formats::properties::Entry;
use crate::syntax::{
    Direction, Expr, ExprKind, Filter, Horizon, Interval, Operator, Quantity, Query, RewardRef, Scale, Temporal,
    choices, lexicographic,
};
use crate::term::Relation;
use crate::{Kind, Result};

pub const FILTERS: [(&str, Filter); 10] = [
    ("min", Filter::Min),
    ("max", Filter::Max),
    ("∀", Filter::Forall),
    ("∃", Filter::Exists),
    ("sum", Filter::Sum),
    ("avg", Filter::Average),
    ("count", Filter::Count),
    ("argmin", Filter::ArgMin),
    ("argmax", Filter::ArgMax),
    ("values", Filter::PrintAll),
];

pub fn entry<'a>(json: &'a Json<'a>, kind: Kind) -> Result<Entry<'a>> {
    let name = json.need("name")?;
    let query =
        json.need("expression").and_then(|expression| nested(expression, 0, &|json, depth| query(json, depth, kind)));
    Ok(Entry { name: Some(name.text()?), text: String::new(), span: name.span, query })
}

/// The expression, if its operator is one that only a property has. `depth` counts the levels around it.
fn query<'a>(json: &'a Json<'a>, depth: usize, kind: Kind) -> Result<Option<Expr<'a>>> {
    let reader = Reader { depth, kind };
    let query = match json.op().unwrap_or_default() {
        word @ ("initial" | "deadlock" | "timelock") => {
            json.only_members(["op"])?;
            let kind = match word {
                "initial" => ExprKind::Label("init"),
                "deadlock" => ExprKind::Label("deadlock"),
                _ => ExprKind::Bool(false),
            };
            return Expr::new(kind, json.span).map(Some);
        }
        "filter" => reader.filter(json)?,
        "Multi" => reader.multi(json)?,
        word @ ("∀" | "∃") => {
            let path = json.only_members(["op", "exp"]).and_then(|()| reader.operand(json, "exp"))?;
            if word == "∀" { Query::Forall(path) } else { Query::Exists(path) }
        }
        "U" | "W" | "R" | "F" | "G" => reader.temporal(json)?,
        _ if is_operator(json) => Query::Operator(reader.operator(json)?),
        _ => match reader.threshold(json)? {
            Some(operator) => Query::Operator(operator),
            None => return Ok(None),
        },
    };
    Expr::query(query, json.span).map(Some)
}

fn is_operator(json: &Json) -> bool {
    matches!(json.op(), Some("Pmin" | "Pmax" | "Emin" | "Emax" | "Smin" | "Smax"))
}

/// The order that says the same as the relation. An equation has one only at an end of the range of values.
fn as_order(relation: Relation, bound: &Expr, is_probability: bool) -> Option<Relation> {
    let equal = match &bound.kind {
        _ if !matches!(relation, Relation::Eq | Relation::Ne) => return Some(relation),
        ExprKind::Number(value, _) if value.is_zero() => Relation::Le,
        ExprKind::Number(value, _) if value.is_one() && is_probability => Relation::Ge,
        _ => return None,
    };
    Some(if relation == Relation::Eq { equal } else { equal.negated() })
}

#[derive(Clone, Copy)]
struct Reader {
    depth: usize,
    kind: Kind,
}

impl Reader {
    fn operand<'a>(self, json: &'a Json<'a>, key: &str) -> Result<Expr<'a>> {
        nested(json.need(key)?, self.depth + 1, &|json, depth| query(json, depth, self.kind))
    }

    fn filter<'a>(self, json: &'a Json<'a>) -> Result<Query<'a>> {
        json.only_members(["op", "fun", "values", "states"])?;
        let word = json.word("fun")?;
        let Some((_, filter)) = FILTERS.into_iter().find(|(name, _)| *name == word) else {
            let help = choices(word, "filters", FILTERS.map(|(name, _)| name));
            return Err(json.need("fun")?.span.error("unknown filter").help(help));
        };
        Ok(Query::Filter(filter, self.operand(json, "values")?, Some(self.operand(json, "states")?)))
    }

    /// Storm's several objectives. Each has a direction under "opt", or else a threshold that some scheduler is to meet.
    fn multi<'a>(self, json: &'a Json<'a>) -> Result<Query<'a>> {
        json.only_members(["op", "properties", "type"])?;
        match json.get("type").map(Json::text).transpose()? {
            None | Some("tradeoff") => {}
            Some("lexicographic") => return Err(lexicographic(json.span)),
            Some(_) => return Err(json.span.error("unknown type of objectives").help("pleat reads \"tradeoff\"")),
        }
        let objective = |json: &'a Json<'a>| {
            json.only_members(["exp", "opt"])?;
            let expr = self.operand(json, "exp")?;
            let ExprKind::Query(query) = &expr.kind else { return Ok(expr) };
            let Query::Operator(operator) = &**query else { return Ok(expr) };
            let direction = match json.get("opt").map(Json::text).transpose()? {
                None => operator.direction.filter(|_| operator.threshold.is_none()),
                Some("min") => Some(Direction::Min),
                Some("max") => Some(Direction::Max),
                Some(_) => return Err(json.span.error("unknown direction").help("write \"min\" or \"max\"")),
            };
            Expr::query(Query::Operator(Operator { direction, ..operator.clone() }), expr.span)
        };
        let objectives = json.list("properties")?.iter().map(objective).collect::<Result<Vec<_>>>()?;
        if objectives.is_empty() {
            return Err(json.span.error("there is no objective").help("list them under \"properties\""));
        }
        Ok(Query::Multi(objectives))
    }

    /// The operator, if `json` compares one with a plain expression in a way that a threshold can say.
    fn threshold<'a>(self, json: &'a Json<'a>) -> Result<Option<Operator<'a>>> {
        let Some(relation) = json.op().and_then(relation) else { return Ok(None) };
        json.only_members(["op", "left", "right"])?;
        let (left, right) = (json.need("left")?, json.need("right")?);
        let (operator, relation, bound) =
            if is_operator(left) { (left, relation, right) } else { (right, relation.mirrored(), left) };
        let Some(bound) = is_operator(operator).then(|| expression(bound).ok()).flatten() else { return Ok(None) };
        let is_mirrored = !is_operator(left) && relation != relation.mirrored();
        let Some(relation) = as_order(relation, &bound, operator.word("op")?.starts_with('P')) else { return Ok(None) };
        Ok(Some(Operator { threshold: Some((relation, bound)), is_mirrored, ..self.operator(operator)? }))
    }

    fn operator<'a>(self, json: &'a Json<'a>) -> Result<Operator<'a>> {
        let word = json.word("op")?;
        let quantity = match word {
            "Pmin" | "Pmax" => {
                json.only_members(["op", "exp"])?;
                Quantity::Probability(self.operand(json, "exp")?)
            }
            "Emin" | "Emax" => self.expectation(json)?,
            _ => {
                json.only_members(["op", "exp", "accumulate"])?;
                match json.get("accumulate") {
                    Some(_) => Quantity::Reward(self.reward(json)?, Horizon::LongRun),
                    None => Quantity::Average(self.operand(json, "exp")?),
                }
            }
        };
        let direction = if word.ends_with("min") { Direction::Min } else { Direction::Max };
        let direction = self.kind.has_choices().then_some(direction);
        Ok(Operator { quantity, given: None, direction, threshold: None, is_mirrored: false })
    }

    fn expectation<'a>(self, json: &'a Json<'a>) -> Result<Quantity<'a>> {
        json.only_members(["op", "exp", "accumulate", "reach", "step-instant", "time-instant", "reward-instants"])?;
        let up_to = |scale, end| Ok(Interval { scale, low: None, high: Some((expression(end)?, false)) });
        let mut bounds = Vec::new();
        for (key, scale) in [("step-instant", Scale::Steps), ("time-instant", Scale::Time)] {
            bounds.extend(json.get(key).map(|end| up_to(scale, end)).transpose()?);
        }
        for instant in json.list("reward-instants")? {
            instant.only_members(["exp", "accumulate", "instant"])?;
            bounds.push(up_to(Scale::Reward(self.reward(instant)?), instant.need("instant")?)?);
        }
        if json.list("accumulate")?.is_empty() {
            let key = if self.kind.has_time() || json.get("step-instant").is_none() {
                "time-instant"
            } else {
                "step-instant"
            };
            let Some(instant) = json.get(key).filter(|_| bounds.len() == 1 && json.get("reach").is_none()) else {
                let help = "list what is earned under \"accumulate\", or give one instant in the model's own time";
                return Err(json.span.error("this expected value is not supported").help(help));
            };
            let reward =
                RewardRef::Accumulated { value: expression(json.need("exp")?)?, on_steps: false, in_states: true };
            return Ok(Quantity::Reward(reward, Horizon::Instant(expression(instant)?)));
        }
        let horizon = match json.get("reach") {
            None => Horizon::Cumulative(bounds),
            Some(goal) if bounds.is_empty() => {
                let eventually = Query::Temporal(Temporal::Until, None, self.operand(json, "reach")?, Vec::new());
                Horizon::Path(Expr::query(eventually, goal.span)?)
            }
            Some(goal) => return Err(goal.span.error("a reward takes a goal or an instant, but not both")),
        };
        Ok(Quantity::Reward(self.reward(json)?, horizon))
    }

    /// The reward that the members "exp" and "accumulate" describe.
    fn reward<'a>(self, json: &'a Json<'a>) -> Result<RewardRef<'a>> {
        let sources = json.list("accumulate")?;
        // In a DTMC and in an MDP no time passes, so nothing is earned by "time".
        let (in_states, known) = match self.kind {
            Kind::Ctmc | Kind::Ma => ("time", &["steps", "time"][..]),
            Kind::Dtmc | Kind::Mdp => ("exit", &["steps", "time", "exit"][..]),
        };
        for source in sources {
            if !known.contains(&source.text()?) {
                let message = format!("rewards on \"{}\" are not supported here", source.text()?);
                let help = format!("in this type of model, edges earn by \"steps\" and states by \"{in_states}\"");
                return Err(source.span.error(message).help(help));
            }
        }
        let has = |source: &str| sources.iter().any(|listed| listed.as_text() == Some(source));
        let value = expression(json.need("exp")?)?;
        Ok(RewardRef::Accumulated { value, on_steps: has("steps"), in_states: has(in_states) })
    }

    fn temporal<'a>(self, json: &'a Json<'a>) -> Result<Query<'a>> {
        let word = json.word("op")?;
        let operands: &[&str] = if matches!(word, "F" | "G") { &["exp"] } else { &["left", "right"] };
        json.only_members(["op", "step-bounds", "time-bounds", "reward-bounds"].iter().chain(operands).copied())?;
        let mut bounds = Vec::new();
        for (key, scale) in [("step-bounds", Scale::Steps), ("time-bounds", Scale::Time)] {
            bounds.extend(json.get(key).map(|ends| interval(ends, scale)).transpose()?);
        }
        for bound in json.list("reward-bounds")? {
            bound.only_members(["exp", "accumulate", "bounds"])?;
            bounds.push(interval(bound.need("bounds")?, Scale::Reward(self.reward(bound)?))?);
        }
        let left = (operands.len() == 2).then(|| self.operand(json, "left")).transpose()?;
        let right = self.operand(json, operands[operands.len() - 1])?;
        let operator = match word {
            "U" | "F" => Temporal::Until,
            "W" => Temporal::WeakUntil,
            _ => Temporal::Release,
        };
        // JANI has no `X`. It says that with a goal after exactly one step.
        let is_one = |end: &Option<(Expr, bool)>| matches!(end, Some((Expr { kind: ExprKind::Number(value, _), .. }, false)) if value.is_one());
        let is_next = operator == Temporal::Until
            && left.as_ref().is_none_or(|left| matches!(left.kind, ExprKind::Bool(true)))
            && matches!(&bounds[..], [Interval { scale: Scale::Steps, low, high }] if is_one(low) && is_one(high));
        Ok(if is_next { Query::Next(right) } else { Query::Temporal(operator, left, right, bounds) })
    }
}

fn interval<'a>(json: &'a Json<'a>, scale: Scale<'a>) -> Result<Interval<'a>> {
    json.only_members(["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
    let end = |key: &str, flag: &str| json.get(key).map(|end| Ok((expression(end)?, json.flag(flag)?))).transpose();
    match (end("lower", "lower-exclusive")?, end("upper", "upper-exclusive")?) {
        (None, None) => Err(json.span.error("this interval has no end").help("give it \"lower\" or \"upper\"")),
        (low, high) => Ok(Interval { scale, low, high }),
    }
}
