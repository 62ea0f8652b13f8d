//! Builds the term of an expression as a model checker evaluates it: each operation in the order written, in that
//! tool's integers or in doubles. Logic, conditionals, `min` and `max` lose nothing on a machine, so they keep
//! their normal forms.

use super::expression::{Expr, ExprKind, Op};
use super::source::Span;
use super::tool::Tool;
use crate::Result;
use crate::algebra::Rational;
use crate::term::machine::{Format, Instruction, Operation};
use crate::term::{Operator, Term, Type};

/// An integer literal must fit the tool's integers. A real one is rounded by the operation that uses it.
pub fn literal(value: &Rational, ty: Type, span: Span) -> Term {
    let number = Term::number(value.clone());
    match span.tool() {
        Some(tool) if ty == Type::Int => run(tool, span, Operation::Convert, ty, &[number]),
        _ => number,
    }
}

/// The term of `expr`, which applies `op` to the `typed` operands. `exact` builds the operation in exact arithmetic.
pub fn build(
    tool: Tool,
    op: Op,
    expr: &Expr,
    typed: Vec<(Term, Type)>,
    ty: Type,
    exact: impl FnOnce(Vec<Term>) -> Result<Term>,
) -> Result<Term> {
    let (terms, types): (Vec<Term>, Vec<Type>) = typed.into_iter().unzip();
    let run = |operation, ty, operands: &[Term]| run(tool, expr.span, operation, ty, operands);
    Ok(match op {
        Op::Sum | Op::Product => {
            let (mut result, mut widest) = (terms[0].clone(), types[0]);
            for ((term, ty), operand) in terms.into_iter().zip(types).zip(expr.operands()).skip(1) {
                let operation = match operand.kind {
                    _ if op == Op::Sum => Operation::Add,
                    ExprKind::Apply(Op::Reciprocal, _) => Operation::Divide,
                    _ => Operation::Multiply,
                };
                widest = widest.max(ty);
                result = run(operation, widest, &[result, term]);
                super::limits::check(&result, expr.span)?;
            }
            result
        }
        // A reciprocal only marks a divisor, and the product around it does the division.
        Op::Reciprocal => terms[0].clone(),
        Op::Pow => run(Operation::Power, ty, &terms),
        Op::Mod if tool == Tool::Storm => storm_modulo(&terms[0], &terms[1]),
        Op::Log => run(Operation::Log, Type::Real, &terms),
        Op::Floor | Op::Ceil | Op::Round | Op::Truncate => run(Operation::Convert, Type::Int, &[exact(terms)?]),
        Op::Compare(_) if types.contains(&Type::Real) => {
            exact(terms.into_iter().map(|term| run(Operation::Convert, Type::Real, &[term])).collect())?
        }
        _ => exact(terms)?,
    })
}

/// Storm adds the modulus to the remainder of a negative number, even to one of 0. So `mod(-4,4)` is 4.
fn storm_modulo(number: &Term, modulus: &Term) -> Term {
    let (remainder, zero) = (Term::apply(Operator::Mod, &[number.clone(), modulus.clone()]), Term::int(0));
    Term::ite(&zero.at_most(number).not().and(&remainder.equals(&zero)), modulus, &remainder)
}

/// One operation whose result has the type `ty`.
fn run(tool: Tool, span: Span, operation: Operation, ty: Type, operands: &[Term]) -> Term {
    let in_format = |format| Instruction(operation, format).on(operands);
    match (ty, tool) {
        // Storm keeps the integers of a JANI model in doubles. They are whole, so the floor only restores their type.
        (Type::Int, Tool::Storm) if span.is_in_jani() => in_format(Format::Double).floor(),
        (Type::Int, _) => in_format(Format::Integer(tool.integer_bits())),
        (Type::Real | Type::Bool, Tool::PrismDiagrams) => in_format(Format::Diagram),
        (Type::Real | Type::Bool, _) => in_format(Format::Double),
    }
}
