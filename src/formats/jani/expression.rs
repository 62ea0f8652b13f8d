//! JANI's expressions and types, as the trees that the PRISM reader uses too.

use super::json::{Json, Value};
use crate::formats::declare::{Declaration, unsupported_kind};
use crate::syntax::{Expr, ExprKind, Op, arrays, limits};
use crate::term::{Relation, Type};
use crate::{Error, Result};

pub fn expression<'a>(json: &'a Json<'a>) -> Result<Expr<'a>> {
    nested(json, 0, &|_, _| Ok(None))
}

/// The expression in `{"key": {"exp": ...}}`, if `key` is there.
pub fn wrapped<'a>(json: &'a Json<'a>, key: &str) -> Result<Option<Expr<'a>>> {
    json.get(key).map(|wrapper| expression(wrapper.need("exp")?)).transpose()
}

/// Reads an operation that expressions do not have, given the number of levels around it.
pub type Extension<'a, 'r> = &'r dyn Fn(&'a Json<'a>, usize) -> Result<Option<Expr<'a>>>;

/// `extension` is asked first about each operation.
pub fn nested<'a>(json: &'a Json<'a>, depth: usize, extension: Extension<'a, '_>) -> Result<Expr<'a>> {
    let span = json.span;
    match &json.value {
        _ if depth > limits::NESTING => return Err(limits::too_deep(span)),
        Value::Bool(value) => return Expr::new(ExprKind::Bool(*value), span),
        Value::Number(text) => return Expr::number(text, span),
        Value::Text(name) => return Expr::new(ExprKind::Name(name), span),
        _ if json.get("constant").is_some() => {
            return Err(span.error("irrational constants are not supported").help("write a fraction close to it"));
        }
        _ if json.get("distribution").is_some() => {
            return Err(span.error("sampling is not supported").help("write one destination for each outcome"));
        }
        _ => {}
    }
    if let Some(query) = extension(json, depth)? {
        return Ok(query);
    }
    let operand = |key: &str| nested(json.need(key)?, depth + 1, extension);
    let apply = |op: Op, operands: Vec<Expr<'a>>| Expr::apply(op, operands, span);
    let binary = |op: Op| apply(op, vec![operand("left")?, operand("right")?]);
    let chain = |op: Op| {
        apply(op, chained(json)?.into_iter().map(|part| nested(part, depth + 1, extension)).collect::<Result<_>>()?)
    };
    let inverse = |op: Op, undo: Op| apply(op, vec![operand("left")?, apply(undo, vec![operand("right")?])?]);
    let word = json.word("op")?;
    let expr = match word {
        "∧" => chain(Op::And),
        "∨" => chain(Op::Or),
        "+" => chain(Op::Sum),
        "*" => chain(Op::Product),
        "-" if json.get("exp").is_some() => apply(Op::Negate, vec![operand("exp")?]),
        "-" => inverse(Op::Sum, Op::Negate),
        "/" => inverse(Op::Product, Op::Reciprocal),
        "⇒" => binary(Op::Implies),
        "%" => binary(Op::Mod),
        "min" => binary(Op::Min),
        "max" => binary(Op::Max),
        "pow" => binary(Op::Pow),
        "log" => binary(Op::Log),
        "¬" => apply(Op::Not, vec![operand("exp")?]),
        "floor" => apply(Op::Floor, vec![operand("exp")?]),
        "ceil" => apply(Op::Ceil, vec![operand("exp")?]),
        "abs" => apply(Op::Abs, vec![operand("exp")?]),
        "sgn" => apply(Op::Sign, vec![operand("exp")?]),
        "trc" => apply(Op::Truncate, vec![operand("exp")?]),
        "ite" => apply(Op::Ite, vec![operand("if")?, operand("then")?, operand("else")?]),
        "call" => {
            let arguments = json.list("args")?.iter().map(|argument| nested(argument, depth + 1, extension));
            Expr::new(ExprKind::Call(json.word("function")?, arguments.collect::<Result<_>>()?), span)
        }
        "aa" => Expr::new(ExprKind::Call(arrays::ACCESS, vec![operand("exp")?, operand("index")?]), span),
        "av" => {
            let elements = json.list("elements")?.iter().map(|element| nested(element, depth + 1, extension));
            Expr::new(ExprKind::Call(arrays::LIST, elements.collect::<Result<_>>()?), span)
        }
        "ac" => {
            let index = Expr::new(ExprKind::Name(json.word("var")?), span)?;
            Expr::new(ExprKind::Call(arrays::CONSTRUCTOR, vec![index, operand("length")?, operand("exp")?]), span)
        }
        _ => match relation(word) {
            Some(relation) => binary(Op::Compare(relation)),
            None => Err(refusal(json)),
        },
    }?;
    json.only_members(members(json).iter().copied()).map(|()| expr)
}

/// The members that an operation may have.
fn members(json: &Json) -> &'static [&'static str] {
    match json.op() {
        Some("ite") => &["op", "if", "then", "else"],
        Some("call") => &["op", "function", "args"],
        Some("aa") => &["op", "exp", "index"],
        Some("av") => &["op", "elements"],
        Some("ac") => &["op", "var", "length", "exp"],
        _ if json.get("exp").is_some() => &["op", "exp"],
        _ => &["op", "left", "right"],
    }
}

/// The error for an operator that has no place in an expression over one state.
fn refusal(json: &Json) -> Error {
    match json.op().unwrap_or_default() {
        "Pmin" | "Pmax" | "Emin" | "Emax" | "Smin" | "Smax" | "filter" | "∀" | "∃" | "U" | "W" | "R" | "F" | "G" => {
            json.span.error("an operator of a property cannot stand here").help("write an expression over one state")
        }
        "nondet" => {
            let help = "select in the assignment of a destination, and round the number at once with `trc` or `floor`";
            json.span.error("a selection cannot stand here").help(help)
        }
        other => {
            let help = "pleat reads JANI's core operators, its derived operators, arrays and calls of functions";
            json.span.error(format!("the operator `{other}` is not supported")).help(help)
        }
    }
}

/// The operands of a nest of one binary operator, which may be far deeper than the limit on nesting.
fn chained<'a>(json: &'a Json<'a>) -> Result<Vec<&'a Json<'a>>> {
    let (mut operands, mut pending) = (Vec::new(), vec![json]);
    // Machine arithmetic is not associative, so there only a nest on the left is a chain.
    let keeps_order = json.span.tool().is_some() && matches!(json.word("op")?, "+" | "*");
    while let Some(next) = pending.pop() {
        if next.op() == json.op() && (operands.is_empty() || !keeps_order) {
            next.only_members(["op", "left", "right"])?;
            pending.extend([next.need("right")?, next.need("left")?]);
        } else {
            operands.push(next);
        }
    }
    Ok(operands)
}

pub const RELATIONS: [(&str, Relation); 6] = [
    ("=", Relation::Eq),
    ("≠", Relation::Ne),
    ("<", Relation::Lt),
    ("≤", Relation::Le),
    (">", Relation::Gt),
    ("≥", Relation::Ge),
];

pub fn relation(word: &str) -> Option<Relation> {
    RELATIONS.iter().find(|(sign, _)| *sign == word).map(|(_, relation)| *relation)
}

/// The declared type, and then that of the elements of each array.
fn types<'j, 'a>(declared: &'j Json<'a>) -> impl Iterator<Item = &'j Json<'a>> {
    let is_array = |described: &Json| described.get("kind").and_then(Json::as_text) == Some("array");
    std::iter::successors(declared.get("type"), move |described| described.get("base").filter(|_| is_array(described)))
}

/// The number of arrays around the type of a [`declaration`].
pub fn dimensions(declared: &Json) -> usize {
    types(declared).skip(1).count()
}

/// The type, the bounds and the initial value of a variable, a constant or a parameter. For an array, the first two are
/// those of its elements.
pub fn declaration<'a>(json: &'a Json<'a>) -> Result<Declaration<'a>> {
    let described = types(json).last().map_or_else(|| json.need("type"), Ok)?;
    described.only_members(["kind", "base", "lower-bound", "upper-bound"])?;
    match described.get("kind").map(Json::text).transpose()? {
        None | Some("bounded") => {}
        Some("array") => {
            return Err(described.span.error("this array has no \"base\"").help("give the type of its elements"));
        }
        Some(other) => {
            let help = "the types are bool, int and real, with or without bounds, and arrays of them";
            return Err(described.span.error(format!("types of the kind `{other}` are not supported")).help(help));
        }
    }
    let base = described.get("base").unwrap_or(described);
    let ty = match base.text()? {
        "bool" => Type::Bool,
        "int" => Type::Int,
        "real" => Type::Real,
        other => {
            let kind = [("clock", "ta"), ("continuous", "ha")].into_iter().find(|(name, _)| *name == other);
            let refusal = kind.and_then(|(_, kind)| unsupported_kind(kind, base.span));
            return Err(
                refusal.unwrap_or_else(|| base.span.error("unknown type").help("the types are bool, int and real"))
            );
        }
    };
    let bound = |key: &str| described.get(key).filter(|_| ty != Type::Bool).map(expression).transpose();
    let initial = json.get("initial-value");
    Ok(Declaration {
        ty,
        low: bound("lower-bound")?,
        high: bound("upper-bound")?,
        initial: initial.map(expression).transpose()?,
    })
}
