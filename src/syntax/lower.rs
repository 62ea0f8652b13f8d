//! Checks the types of an expression and builds its term.
//!
//! Types are those of the source. A term's own type may be narrower, since normal forms turn `2.0` into an integer.

use super::differences::{self, Difference};
use super::{Expr, ExprKind, Op, Span, limits, machine, storm};
use crate::term::{Node, Operator, Relation, Term, Type};
use crate::{Error, Result};

/// A term, and the type that the source gives it.
pub type Typed = (Term, Type);

/// That, or an [array](super::arrays) of such.
#[derive(Clone)]
pub enum Value {
    Scalar(Typed),
    Array(std::rc::Rc<[Value]>),
}

/// Says what names mean. A closure from a name to an optional [`Typed`] will do.
pub trait Names {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed>;

    fn label(&mut self, _name: &str, span: Span) -> Result<Term> {
        Err(span.error("a label cannot stand here").help("only properties use labels; use a formula"))
    }

    fn call(&mut self, name: &str, _arguments: &[Expr], span: Span) -> Result<Typed> {
        let help = "the functions are min, max, floor, ceil, round, pow, mod and log";
        Err(span.error(format!("unknown function `{name}`")).help(help))
    }

    /// As [`Names::name`], where the name may be that of an array.
    fn value(&mut self, name: &str, span: Span) -> Result<Value> {
        self.name(name, span).map(Value::Scalar)
    }

    /// As [`Names::call`], where the result may be an array.
    fn value_of_call(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Value> {
        self.call(name, arguments, span).map(Value::Scalar)
    }

    /// The element that an operator on arrays gives.
    fn element(&mut self, expr: &Expr) -> Result<Typed> {
        Err(expr.span.error("only a JANI model has arrays"))
    }

    /// Counts the work that copies and calls cause, which the size of the file does not bound.
    fn charge(&mut self, _nodes: usize, _span: Span) -> Result<()> {
        Ok(())
    }

    /// Whether the names are those of a model, whose arithmetic may also be Storm's. That of a rule is PRISM's alone.
    fn is_model(&self) -> bool {
        false
    }

    /// Whether the name stands for a real that Storm takes for an integer, as it does `N/2`.
    fn is_quotient(&self, _name: &str) -> bool {
        false
    }

    /// Hears of a place that Storm reads differently.
    fn differs(&mut self, _difference: Difference, _span: Span) {}

    /// The operation that `expr` applies. It is `op`, unless a copy of a module renames the function.
    fn operation(&self, op: Op, _expr: &Expr) -> Result<Op> {
        Ok(op)
    }
}

impl<F: FnMut(&str) -> Option<Typed>> Names for F {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        self(name).ok_or_else(|| span.error(format!("unknown name `{name}`")).help("declare it"))
    }
}

pub fn lower(expr: &Expr, names: &mut dyn Names) -> Result<Typed> {
    lower_within(expr, false, names)
}

/// `may_be_real` says that the value is used where a fraction would do.
fn lower_within(expr: &Expr, may_be_real: bool, names: &mut dyn Names) -> Result<Typed> {
    match &expr.kind {
        ExprKind::Bool(value) => Ok((Term::bool(*value), Type::Bool)),
        ExprKind::Number(value, ty) => Ok((machine::literal(value, *ty, expr.span), *ty)),
        ExprKind::Name(name) => names.name(name, expr.span),
        ExprKind::Label(name) => Ok((names.label(name, expr.span)?, Type::Bool)),
        ExprKind::Call(name, _) if name.starts_with('#') => names.element(expr),
        ExprKind::Call(name, arguments) => names.call(name, arguments, expr.span),
        ExprKind::Query(_) => Err(expr
            .span
            .error("an operator of a property cannot stand here")
            .help("write an expression over one state")),
        ExprKind::Apply(op, operands) => {
            let op = names.operation(*op, expr)?;
            let inner = storm::passes_fractions(op, may_be_real);
            let typed = operands.iter().map(|operand| lower_within(operand, inner, names));
            let typed = typed.collect::<Result<Vec<_>>>()?;
            if let Some(difference) = differences::in_operation(expr, typed.iter().map(|(term, _)| term)) {
                names.differs(difference, expr.span);
            }
            lower_operation(op, typed, expr, may_be_real, names)
        }
    }
}

/// Applies the operation of `expr` to its operands, which are lowered already.
pub fn lower_operation(op: Op, typed: Vec<Typed>, expr: &Expr, may_be_real: bool, names: &dyn Names) -> Result<Typed> {
    let operands = expr.operands();
    let (term, ty) = match &typed[..] {
        [a, n] if op == Op::Mod && names.is_model() && storm::is_real_remainder(a, n) => {
            (storm::remainder(&a.0, &n.0), Type::Real)
        }
        _ => {
            let mut ty = result_type(op, &typed, operands)?;
            if op == Op::Pow && storm::is_real_power(&typed[1].0, may_be_real, names.is_model()) {
                ty = Type::Real;
            }
            let exact = |terms| build(op, terms, operands, ty, expr.span);
            match expr.span.tool() {
                Some(tool) => (machine::build(tool, op, expr, typed, ty, exact)?, ty),
                None => (exact(typed.into_iter().map(|(term, _)| term).collect())?, ty),
            }
        }
    };
    limits::check(&term, expr.span)?;
    // An undefined term may have taken any numeric type.
    Ok((if term.is_undefined() { Term::undefined(ty) } else { term }, ty))
}

/// Lowers an expression that must have the type `wanted`. An integer will do for a real, and so will a real that is
/// whole in every state, such as `4/2`, for an integer.
pub fn lower_as(expr: &Expr, wanted: Type, names: &mut dyn Names) -> Result<Term> {
    let typed = lower_within(expr, wanted == Type::Real, names)?;
    require(&typed, wanted, expr.span).map(|()| typed.0)
}

/// Lowers the value of an assignment. Storm lets an integer take a quotient of integers, and rounds it towards zero.
pub fn lower_assigned(expr: &Expr, wanted: Type, names: &mut dyn Names) -> Result<Term> {
    let typed = lower_within(expr, wanted == Type::Real, names)?;
    match require(&typed, wanted, expr.span) {
        Err(_) if (wanted, typed.1) == (Type::Int, Type::Real) && is_integer_to_storm(expr, names)? => {
            Ok(storm::truncated(&typed.0))
        }
        outcome => outcome.map(|()| typed.0),
    }
}

/// Whether Storm gives a numeric expression the type of integers: no real literal or real constant is part of its value.
pub fn is_integer_to_storm(expr: &Expr, names: &mut dyn Names) -> Result<bool> {
    let parts = match &expr.kind {
        ExprKind::Number(_, ty) => return Ok(*ty == Type::Int),
        ExprKind::Name(name) => return Ok(names.name(name, expr.span)?.1 == Type::Int || names.is_quotient(name)),
        ExprKind::Apply(Op::Floor | Op::Ceil | Op::Round | Op::Sign | Op::Truncate, _) => &[],
        ExprKind::Apply(Op::Ite, operands) => &operands[1..],
        _ => expr.operands(),
    };
    parts.iter().try_fold(true, |so_far, part| Ok(so_far && is_integer_to_storm(part, names)?))
}

/// Fails unless the term will do for the type `wanted`.
pub fn require((term, ty): &Typed, wanted: Type, span: Span) -> Result<()> {
    let fits = match wanted {
        Type::Bool => *ty == Type::Bool,
        Type::Int => *ty == Type::Int || term.ty() == Type::Int,
        Type::Real => *ty != Type::Bool,
    };
    if fits { Ok(()) } else { Err(mismatch(*ty, wanted, span)) }
}

fn mismatch(found: Type, wanted: Type, span: Span) -> Error {
    let (message, help) = match (wanted, found) {
        (Type::Bool, _) => ("expected a condition, found a number", "compare it with something, as in `x>0`"),
        (_, Type::Bool) => ("expected a number, found a condition", "`(c ? 1 : 0)` turns a condition into a number"),
        _ => ("expected an integer, found a real", "round it with `floor` or `ceil`"),
    };
    span.error(message).help(help)
}

/// The type of an operation. Fails if an operand has the wrong one.
pub fn result_type(op: Op, typed: &[Typed], operands: &[Expr]) -> Result<Type> {
    let like = |at: usize| if typed[at].1 == Type::Bool { Type::Bool } else { Type::Real };
    for (index, (operand, expr)) in typed.iter().zip(operands).enumerate() {
        let wanted = match op {
            Op::Not | Op::And | Op::Or | Op::Implies | Op::Iff => Type::Bool,
            Op::Ite if index == 0 => Type::Bool,
            Op::Ite => like(1),
            Op::Compare(Relation::Eq | Relation::Ne) => like(0),
            Op::Mod => Type::Int,
            _ => Type::Real,
        };
        require(operand, wanted, expr.span)?;
    }
    Ok(match op {
        Op::Compare(_) => Type::Bool,
        Op::Floor | Op::Ceil | Op::Round | Op::Mod | Op::Sign | Op::Truncate => Type::Int,
        Op::Reciprocal | Op::Log => Type::Real,
        _ => typed.iter().map(|(_, ty)| *ty).max().unwrap_or(Type::Bool),
    })
}

fn build(op: Op, terms: Vec<Term>, operands: &[Expr], ty: Type, span: Span) -> Result<Term> {
    let (first, last) = (&terms[0], &terms[terms.len() - 1]);
    let fold = |join: &dyn Fn(Term, &Term) -> Term| {
        terms[1..].iter().try_fold(first.clone(), |so_far, next| {
            let joined = join(so_far, next);
            limits::check(&joined, span).map(|()| joined)
        })
    };
    Ok(match op {
        Op::Not => first.not(),
        Op::And => Term::all(terms),
        Op::Or => Term::any(terms),
        Op::Implies => first.implies(last),
        Op::Iff | Op::Compare(Relation::Eq) => first.equals(last),
        Op::Compare(Relation::Ne) => first.equals(last).not(),
        Op::Compare(relation) => first.compare(relation, last),
        Op::Ite => Term::ite(first, &terms[1], last),
        Op::Sum => Term::written_sum(&terms),
        Op::Negate => -first,
        Op::Product => product(&terms, operands, span)?,
        Op::Reciprocal => reciprocal(first),
        Op::Min => fold(&|a, b| Term::apply(Operator::Min, &[a, b.clone()]))?,
        Op::Max => fold(&|a, b| Term::apply(Operator::Max, &[a, b.clone()]))?,
        Op::Floor => first.floor(),
        Op::Ceil => Term::apply(Operator::Ceil, &terms),
        Op::Round => Term::written_sum(&[first.clone(), reciprocal(&Term::int(2))]).floor(),
        Op::Abs => Term::apply(Operator::Max, &[first.clone(), -first]),
        Op::Sign => {
            let count = |relation| Term::ite(&first.compare(relation, &Term::int(0)), &Term::int(1), &Term::int(0));
            &count(Relation::Gt) - &count(Relation::Lt)
        }
        Op::Truncate => storm::truncated(first),
        Op::Mod => Term::apply(Operator::Mod, &terms),
        Op::Log => Term::apply(Operator::Log, &terms),
        Op::Pow => {
            let power = Term::apply(if ty == Type::Int { Operator::IntPow } else { Operator::Pow }, &terms);
            let is_whole = last.as_number().is_some_and(|exponent| exponent.is_integer());
            if first.is_literal() && is_whole && power.has_operators() {
                return Err(limits::too_large(span));
            }
            power
        }
    })
}

/// Multiplies and divides from the left. The operand of a division comes as its reciprocal.
fn product(terms: &[Term], operands: &[Expr], span: Span) -> Result<Term> {
    terms.iter().zip(operands).try_fold(Term::int(1), |so_far, (term, operand)| {
        let next = match operand.kind {
            ExprKind::Apply(Op::Reciprocal, _) => so_far.written_product(Operator::Quotient, &reciprocal(term)),
            _ => so_far.written_product(Operator::Product, term),
        };
        limits::check(&next, span).map(|()| next)
    })
}

fn reciprocal(term: &Term) -> Term {
    match term.node() {
        Node::Apply(Operator::Quotient, parts) if parts[0].is_one() => parts[1].clone(),
        _ => Term::int(1).written_product(Operator::Quotient, term),
    }
}
