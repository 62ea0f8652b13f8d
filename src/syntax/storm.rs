//! The arithmetic that Storm and JANI have beyond PRISM's: negative exponents, remainders of reals and truncation.

use super::Op;
use crate::term::{Node, Operator, Term, Type};

/// Whether a fraction would do for the operands of `op`, given whether one would do for its result.
pub fn passes_fractions(op: Op, may_be_real: bool) -> bool {
    match op {
        Op::Reciprocal | Op::Log | Op::Floor | Op::Ceil | Op::Round | Op::Truncate => true,
        Op::Sum | Op::Negate | Op::Product | Op::Min | Op::Max | Op::Abs | Op::Ite | Op::Pow => may_be_real,
        _ => false,
    }
}

/// Whether a power of integers must be read as a real, because its exponent may be negative.
///
/// A bound or a guard such as `x<pow(2,N-1)` stays in the integers: its exponent grows with the open constants, and
/// PRISM refuses the model where it is negative.
pub fn is_real_power(exponent: &Term, may_be_real: bool, is_model: bool) -> bool {
    if let Some(number) = exponent.as_number() {
        return number.is_negative();
    }
    let falls = || {
        let function = exponent.function();
        let mut terms = function.numerator().terms().iter();
        terms.all(|(monomial, coefficient)| monomial.powers().is_empty() || coefficient.is_negative())
    };
    is_model && !exponent.interval().at_least(0) && (may_be_real || exponent.has_variables() || falls())
}

/// Whether both operands of `mod` are numbers, and one of them may be a fraction.
pub fn is_real_remainder(a: &(Term, Type), n: &(Term, Type)) -> bool {
    let is_fraction = |(term, ty): &(Term, Type)| *ty == Type::Real && term.ty() == Type::Real;
    a.1 != Type::Bool && n.1 != Type::Bool && (is_fraction(a) || is_fraction(n))
}

/// The remainder of reals, from 0 to below the magnitude of `n`.
pub fn remainder(a: &Term, n: &Term) -> Term {
    let n = Term::apply(Operator::Max, &[n.clone(), -n]);
    a - &(&n * &(a / &n).floor())
}

/// The number rounded towards zero.
pub fn truncated(value: &Term) -> Term {
    if matches!(value.node(), Node::Apply(Operator::Pow, parts) if parts[0].interval().at_least(0)) {
        return value.floor();
    }
    Term::ite(&Term::int(0).at_most(value), &value.floor(), &Term::apply(Operator::Ceil, std::slice::from_ref(value)))
}
