//! JANI's arrays, written out as their elements. An index out of range makes the value undefined.
//!
//! An expression has their operators as calls, under names that no identifier of JANI can have.

use super::lower::{Names, Typed, Value, lower, lower_as, lower_operation, require};
use super::{Expr, ExprKind, Op, Span, limits};
use crate::term::{Relation, Term, Type};
use crate::{Error, Remedy, Result};

/// Takes an array and an index.
pub const ACCESS: &str = "#aa";
/// Takes the elements.
pub const LIST: &str = "#av";
/// Takes the name of an index, the length, and the element at that index.
pub const CONSTRUCTOR: &str = "#ac";

/// What [`Names::element`] is for names that have arrays.
pub fn element(expr: &Expr, names: &mut dyn Names) -> Result<Typed> {
    value(expr, names)?.scalar(expr.span)
}

pub fn value(expr: &Expr, names: &mut dyn Names) -> Result<Value> {
    match (&expr.kind, expr.operands()) {
        (ExprKind::Name(name), _) => names.value(name, expr.span),
        (ExprKind::Call(LIST, _), elements) => {
            elements.iter().map(|element| value(element, names)).collect::<Result<_>>().map(Value::Array)
        }
        (ExprKind::Call(CONSTRUCTOR, _), [Expr { kind: ExprKind::Name(index), .. }, length, element]) => {
            let count = literal(&lower_as(length, Type::Int, names)?, "the length of this array", length.span)?;
            let count = usize::try_from(count).map_err(|_| length.span.error("this length is negative"))?;
            names.charge(count.saturating_mul(element.nodes()), expr.span)?;
            let at = |at: usize| value(&element.with(index, &Expr::number(&at.to_string(), expr.span)?)?, names);
            (0..count).map(at).collect::<Result<_>>().map(Value::Array)
        }
        (ExprKind::Call(ACCESS, _), [array, index]) => {
            let (array, index) = (value(array, names)?, lower_as(index, Type::Int, names)?);
            let elements = array.elements(expr.span)?;
            names.charge(if index.is_literal() { 0 } else { array.leaves().len() }, expr.span)?;
            let outside = elements[0].map(&|(_, ty)| (Term::undefined(*ty), *ty));
            match index.as_i64() {
                Some(at) => Ok(usize::try_from(at).ok().and_then(|at| elements.get(at)).unwrap_or(&outside).clone()),
                None => picked(elements, 0, &index, expr.span)?.or_else(
                    &is_within(&index, elements.len()),
                    &outside,
                    expr.span,
                ),
            }
        }
        (ExprKind::Call(name, arguments), _) => names.value_of_call(name, arguments, expr.span),
        (ExprKind::Apply(Op::Ite, _), [condition, then, otherwise]) => {
            let condition = lower_as(condition, Type::Bool, names)?;
            match (value(then, names)?, value(otherwise, names)?) {
                (Value::Scalar(then), Value::Scalar(otherwise)) => {
                    let operands = vec![(condition, Type::Bool), then, otherwise];
                    lower_operation(Op::Ite, operands, expr, false, names).map(Value::Scalar)
                }
                (then, otherwise) => then.or_else(&condition, &otherwise, expr.span),
            }
        }
        _ => lower(expr, names).map(Value::Scalar),
    }
}

/// The integer, or an error that names the open constants on which it depends.
pub fn literal(term: &Term, what: &str, span: Span) -> Result<i64> {
    term.as_i64().ok_or_else(|| depends(term, what, span))
}

pub fn depends(term: &Term, what: &str, span: Span) -> Error {
    let open = term.subterms().into_iter().filter(|part| part.as_symbol().is_some_and(|symbol| !symbol.is_variable));
    let open: Vec<String> = open.map(Term::to_string).collect();
    if open.is_empty() {
        return span.error(format!("{what} is no fixed number")).help("let it depend on constants alone");
    }
    let example = Vec::from_iter(open.iter().map(|name| format!("{name}=4"))).join(",");
    let message = format!("{what} depends on {}, so that cannot stay open", open.join(" and "));
    span.error(message).with_remedy(Remedy::GiveValues(example))
}

fn is_within(index: &Term, length: usize) -> Term {
    Term::int(0).at_most(index).and(&index.compare(Relation::Lt, &Term::int(length as i64)))
}

/// The element at the index, by halving. The first of the `elements` has the index `first`.
fn picked(elements: &[Value], first: usize, index: &Term, span: Span) -> Result<Value> {
    if let [only] = elements {
        return Ok(only.clone());
    }
    let (lower, upper) = elements.split_at(elements.len() / 2);
    let is_lower = index.compare(Relation::Lt, &Term::int((first + lower.len()) as i64));
    picked(lower, first, index, span)?.or_else(&is_lower, &picked(upper, first + lower.len(), index, span)?, span)
}

/// Each part of a variable that an assignment may set, with the condition under which it does, and whether that is an
/// error. An index out of range sets the first element to an undefined value.
pub fn places(expr: &Expr, names: &mut dyn Names) -> Result<Vec<(Term, Value, bool)>> {
    match (&expr.kind, expr.operands()) {
        (ExprKind::Name(name), _) => Ok(vec![(Term::bool(true), names.value(name, expr.span)?, false)]),
        (ExprKind::Call(ACCESS, _), [array, index]) => {
            let (index, mut all) = (lower_as(index, Type::Int, names)?, Vec::new());
            for (when, array, is_error) in places(array, names)? {
                let elements = array.elements(expr.span)?;
                names.charge(elements.len(), expr.span)?;
                let chosen = |at: usize| when.and(&index.equals(&Term::int(at as i64)));
                all.extend(elements.iter().enumerate().map(|(at, element)| (chosen(at), element.clone(), is_error)));
                all.push((when.and(&is_within(&index, elements.len()).not()), elements[0].clone(), true));
            }
            all.retain(|(when, ..)| !when.is_false());
            Ok(all)
        }
        _ => Err(expr.span.error("this cannot be assigned").help("assign a variable, or an element of one")),
    }
}

impl Value {
    pub fn scalar(self, span: Span) -> Result<Typed> {
        match self {
            Self::Scalar(typed) => Ok(typed),
            Self::Array(_) => Err(span.error("an array cannot stand here").help("take one of its elements")),
        }
    }

    /// There is at least one.
    fn elements(&self, span: Span) -> Result<&[Self]> {
        match self {
            Self::Array(elements) if !elements.is_empty() => Ok(elements),
            Self::Array(_) => Err(span.error("this array has no element").help("give it its full length at the start")),
            Self::Scalar(_) => Err(span.error("this is no array").help("leave the index out")),
        }
    }

    /// The scalars, in order.
    pub fn leaves(&self) -> Vec<&Typed> {
        match self {
            Self::Scalar(typed) => vec![typed],
            Self::Array(elements) => elements.iter().flat_map(Self::leaves).collect(),
        }
    }

    /// A name for each of those: the stem, and then its indices.
    pub fn names(&self, stem: &str) -> Vec<String> {
        match self {
            Self::Scalar(_) => vec![stem.into()],
            Self::Array(all) => {
                all.iter().enumerate().flat_map(|(at, one)| one.names(&format!("{stem}_{at}"))).collect()
            }
        }
    }

    fn map(&self, map: &dyn Fn(&Typed) -> Typed) -> Self {
        match self {
            Self::Scalar(typed) => Self::Scalar(map(typed)),
            Self::Array(elements) => Self::Array(elements.iter().map(|element| element.map(map)).collect()),
        }
    }

    /// The same value under a declared type, which is `ty` inside so many arrays.
    pub fn declared(&self, ty: Type, dimensions: usize, span: Span) -> Result<Self> {
        match (self, dimensions.checked_sub(1)) {
            (Self::Array(elements), Some(inner)) => {
                elements.iter().map(|element| element.declared(ty, inner, span)).collect::<Result<_>>().map(Self::Array)
            }
            (Self::Scalar(_), Some(_)) => Err(span.error("expected an array").help("list its elements under `av`")),
            (_, None) => {
                let typed = self.clone().scalar(span)?;
                require(&typed, ty, span).map(|()| Self::Scalar((typed.0, ty)))
            }
        }
    }

    /// Combines the scalars of two values of one shape.
    pub fn zip(&self, other: &Self, span: Span, join: &mut dyn FnMut(&Typed, &Typed) -> Result<Typed>) -> Result<Self> {
        match (self, other) {
            (Self::Scalar(a), Self::Scalar(b)) => join(a, b).map(Self::Scalar),
            (Self::Array(a), Self::Array(b)) if a.len() == b.len() => {
                a.iter().zip(b.iter()).map(|(a, b)| a.zip(b, span, join)).collect::<Result<_>>().map(Self::Array)
            }
            _ => {
                Err(span.error("these differ in their lengths").help("an array keeps the length of its initial value"))
            }
        }
    }

    /// This value where the condition holds, and otherwise the other.
    fn or_else(&self, condition: &Term, other: &Self, span: Span) -> Result<Self> {
        self.zip(other, span, &mut |then, otherwise| {
            require(otherwise, if then.1 == Type::Bool { Type::Bool } else { Type::Real }, span)?;
            let term = Term::ite(condition, &then.0, &otherwise.0);
            limits::check(&term, span).map(|()| (term, then.1.max(otherwise.1)))
        })
    }
}

impl<'a> Expr<'a> {
    /// The expression with another in place of a name, wherever no constructor binds that name again.
    pub fn with(&self, name: &str, value: &Self) -> Result<Self> {
        let inside =
            |operands: &[Self]| operands.iter().map(|operand| operand.with(name, value)).collect::<Result<_>>();
        let kind = match (&self.kind, self.operands()) {
            (ExprKind::Name(own), _) if *own == name => return Ok(value.clone()),
            (ExprKind::Call(CONSTRUCTOR, _), [index @ Self { kind: ExprKind::Name(own), .. }, length, element]) => {
                let element = if *own == name { element.clone() } else { element.with(name, value)? };
                ExprKind::Call(CONSTRUCTOR, vec![index.clone(), length.with(name, value)?, element])
            }
            (ExprKind::Call(function, _), operands) => ExprKind::Call(function, inside(operands)?),
            (ExprKind::Apply(op, _), operands) => ExprKind::Apply(*op, inside(operands)?),
            _ => return Ok(self.clone()),
        };
        Self::new(kind, self.span)
    }
}
