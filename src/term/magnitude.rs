//! Tells where integer arithmetic may leave the 32 bits that PRISM has for it.
//!
//! A variable or an open constant may have any value of 32 bits, so a multiple of one may overflow. A sum of them is
//! taken to fit, unless it has large literals or variables whose ranges begin at an open bound: ranges that begin at a
//! literal and end past a billion give more states than any checker builds.

use super::{Interval, Node, Operator, Term, Type};
use crate::algebra::{Monomial, Polynomial, Rational};

const LIMIT: u64 = i32::MAX as u64;

impl Interval {
    /// The largest absolute value, if there is one.
    pub(super) fn magnitude(self) -> Option<u64> {
        Some(self.low?.unsigned_abs().max(self.high?.unsigned_abs()))
    }

    pub(super) fn fits_32_bits(self) -> bool {
        self.magnitude().is_some_and(|magnitude| magnitude <= LIMIT)
    }
}

/// Whether multiplying the integer factors of a summand may overflow.
pub(super) fn is_large_product(monomial: &Monomial<Term>, coefficient: &Rational) -> bool {
    let operations = monomial.degree() + u32::from(!coefficient.abs().is_one());
    operations > 1
        && !Interval::of_polynomial(&Polynomial::new(vec![(monomial.clone(), coefficient.clone())])).fits_32_bits()
}

/// Whether adding the integer summands may overflow in some order.
pub(super) fn is_large_sum(sum: &Polynomial<Term>) -> bool {
    let magnitude = |summand: &(Monomial<Term>, Rational)| {
        let floats =
            summand.0.powers().iter().any(|(v, _)| v.id().is_some() && v.has_variables() && v.interval().low.is_none());
        let known = Interval::of_polynomial(&Polynomial::new(vec![summand.clone()])).magnitude();
        known.unwrap_or(if floats { LIMIT / 2 + 1 } else { 1 })
    };
    let total = |is_negative: bool| {
        let side = || sum.terms().iter().filter(move |(_, coefficient)| coefficient.is_negative() == is_negative);
        if side().count() > 1 { side().map(magnitude).fold(0, u64::saturating_add) } else { 0 }
    };
    total(false).max(total(true)) > LIMIT
}

impl Term {
    /// Whether the top of an integer term may overflow.
    pub(super) fn is_large(&self) -> bool {
        match self.node() {
            _ if self.ty() != Type::Int => false,
            Node::Apply(Operator::IntPow, _) => true,
            Node::Apply(Operator::Group, parts) => parts[0].is_large(),
            Node::Function(function) => {
                let sum = function.numerator();
                is_large_sum(sum) || sum.terms().iter().any(|(m, coefficient)| is_large_product(m, coefficient))
            }
            _ => false,
        }
    }

    /// Whether an argument of `min` or `max` may overflow, even if the result does not.
    pub(super) fn hides_large_product(&self) -> bool {
        let is_extreme = |term: &&Term| matches!(term.node(), Node::Apply(Operator::Min | Operator::Max, _));
        self.has_operators()
            && self.subterms().into_iter().filter(is_extreme).flat_map(Term::children).any(Term::is_large)
    }

    /// Whether some sum of integers in the term may overflow.
    pub fn has_large_sum(&self) -> bool {
        let is_large = |term: &Term| match term.node() {
            Node::Function(function) => term.ty() == Type::Int && is_large_sum(function.numerator()),
            Node::Number(number) => number.is_integer() && number.bits() > 31,
            _ => false,
        };
        self.subterms().into_iter().any(is_large)
    }
}
