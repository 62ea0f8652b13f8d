//! JANI's `nondet`: any number that meets a condition. An edge becomes one edge for each number that it may select.
//!
//! The number is a real. Its range is finite only if it is rounded at once or assigned to an integer, and if the
//! condition only compares it with integers. Then the whole numbers and the halves between them stand for all.

use indexmap::IndexMap;

use super::expression::expression;
use super::json::{Json, Value};
use crate::algebra::Rational;
use crate::syntax::{Expr, ExprKind, Names, Op, Span, arrays, lower_as};
use crate::term::{Term, Type};
use crate::{Error, Result};

/// The most edges that one edge may become.
const MAX_EDGES: usize = 10_000;

/// One way to resolve the selections of an edge: its condition, and a value for each of them.
#[derive(Clone)]
pub struct Selected<'a> {
    pub condition: Term,
    pub values: Vec<(&'a Json<'a>, Expr<'a>)>,
}

/// All ways for an edge. One that selects nothing has a single way, without values.
pub fn ways<'a>(edge: &'a Json<'a>, names: &mut dyn Names) -> Result<Vec<Selected<'a>>> {
    let mut ways = vec![Selected { condition: Term::bool(true), values: Vec::new() }];
    for destination in edge.list("destinations")? {
        let assignments = destination.list("assignments")?;
        for assignment in assignments {
            let (value, mut found) = (assignment.need("value")?, Vec::new());
            if value.op() == Some("nondet") {
                let places = arrays::places(&expression(assignment.need("ref")?)?, names)?;
                let is_integer = places.iter().flat_map(|place| place.1.leaves()).all(|(_, ty)| *ty == Type::Int);
                found.extend(is_integer.then_some((value, None)));
            }
            rounded(value, &mut found);
            for (selection, rounding) in found {
                let options = options(selection, rounding, names)?;
                let has_levels =
                    assignments.iter().any(|other| other.get("index").is_some_and(|at| at.as_integer() != Some(0)));
                if has_levels && options.iter().any(|(_, condition)| condition.has_variables()) {
                    return Err(across_levels(selection.span));
                }
                if ways.len() * options.len() > MAX_EDGES {
                    return Err(too_many(selection));
                }
                let longer = |way: &Selected<'a>, (value, condition): &(Expr<'a>, Term)| Selected {
                    condition: way.condition.and(condition),
                    values: way.values.iter().cloned().chain([(selection, value.clone())]).collect(),
                };
                ways = ways.iter().flat_map(|way| options.iter().map(move |option| longer(way, option))).collect();
            }
        }
    }
    Ok(ways)
}

type Rounding = Option<fn(&Rational) -> Rational>;

/// Adds the selections that are rounded at once. One in a constructor of arrays would be many, and is left out.
fn rounded<'a>(json: &'a Json<'a>, found: &mut Vec<(&'a Json<'a>, Rounding)>) {
    let mut pending = vec![json];
    while let Some(next) = pending.pop() {
        let rounding: Rounding = match next.op() {
            Some("floor") => Some(Rational::floor),
            Some("ceil") => Some(Rational::ceil),
            Some("trc") => Some(|number| if number.is_negative() { number.ceil() } else { number.floor() }),
            Some("ac" | "nondet") => continue,
            _ => None,
        };
        found.extend(
            next.get("exp").filter(|inner| rounding.is_some() && inner.op() == Some("nondet")).map(|s| (s, rounding)),
        );
        match &next.value {
            Value::Object(members) => pending.extend(members.iter().rev().map(|(_, member)| member)),
            Value::List(items) => pending.extend(items.iter().rev()),
            _ => {}
        }
    }
}

/// Each value with its condition. Where no number meets the condition, the value is undefined.
fn options<'a>(json: &'a Json<'a>, rounding: Rounding, names: &mut dyn Names) -> Result<Vec<(Expr<'a>, Term)>> {
    json.only_members(["op", "var", "exp"])?;
    let (name, condition, span) = (json.word("var")?, expression(json.need("exp")?)?, json.span);
    let (mut low, mut high) = (0, 0);
    for (at, limit) in limits(&condition, name)?.into_iter().enumerate() {
        let term = lower_as(limit, Type::Int, names)?;
        let range = term.interval();
        let (from, to) =
            range.low.zip(range.high).ok_or_else(|| arrays::depends(&term, "the range of this selection", span))?;
        (low, high) = if at == 0 { (from, to) } else { (from.min(low), to.max(high)) };
    }
    if high.abs_diff(low) > MAX_EDGES as u64 {
        return Err(too_many(json));
    }
    let literal = |number: Rational| {
        let ty = if number.is_integer() { Type::Int } else { Type::Real };
        Expr::new(ExprKind::Number(number, ty), span)
    };
    let mut holds = |number: Rational| lower_as(&condition.with(name, &literal(number)?)?, Type::Bool, names);
    let (low, high, half) =
        (Rational::from(low), Rational::from(high), Rational::parse("0.5").unwrap_or(Rational::ONE));
    if !holds(&low - &Rational::ONE)?.is_false() || !holds(&high + &Rational::ONE)?.is_false() {
        return Err(span.error("this selection has no finite range").help("bound it from both sides"));
    }
    let (mut conditions, mut number) = (IndexMap::<Rational, Vec<Term>>::new(), low);
    while number <= high {
        let value = rounding.map_or(number.clone(), |round| round(&number));
        conditions.entry(value).or_default().push(holds(number.clone())?);
        number = &number + if rounding.is_some() { &half } else { &Rational::ONE };
    }
    let options = conditions.into_iter().map(|(value, conditions)| Ok((literal(value)?, Term::any(conditions))));
    let mut options = options.collect::<Result<Vec<_>>>()?;
    let undefined =
        Expr::apply(Op::Floor, vec![Expr::apply(Op::Reciprocal, vec![literal(Rational::ZERO)?], span)?], span)?;
    options.push((undefined, Term::any(options.iter().map(|(_, condition)| condition.clone())).not()));
    options.retain(|(_, condition)| !condition.is_false());
    Ok(options)
}

/// What the condition compares the name with. Fails if it does anything else with it.
fn limits<'e, 'a>(condition: &'e Expr<'a>, name: &str) -> Result<Vec<&'e Expr<'a>>> {
    let is_name = |expr: &Expr| matches!(expr.kind, ExprKind::Name(own) if own == name);
    match (&condition.kind, condition.operands()) {
        (ExprKind::Apply(Op::Compare(_), _), [own, other] | [other, own]) if is_name(own) && !is_name(other) => {
            limits(other, name)?.first().map_or(Ok(vec![other]), |_| Err(unfit(other)))
        }
        _ if is_name(condition) => Err(unfit(condition)),
        (_, operands) => Ok(operands.iter().map(|operand| limits(operand, name)).collect::<Result<Vec<_>>>()?.concat()),
    }
}

pub fn across_levels(span: Span) -> Error {
    span.error("a selection here reads variables in a step with several levels").help("select on an edge of its own")
}

fn unfit(expr: &Expr) -> Error {
    expr.span.error("the selected number cannot stand here").help("only compare it with integers")
}

fn too_many(selection: &Json) -> Error {
    selection.span.error(format!("this edge has more than {MAX_EDGES} ways to select")).help("select in several steps")
}
