//! Literal bounds on numeric terms, by interval arithmetic over the ranges of their variables.

use super::{Node, Operator, Term};
use crate::algebra::{Polynomial, Rational};

/// Inclusive integer bounds. `None` is unbounded, and so is any bound that would overflow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Interval {
    pub low: Option<i64>,
    pub high: Option<i64>,
}

impl Interval {
    pub const ALL: Self = Self { low: None, high: None };

    pub fn point(value: i64) -> Self {
        Self { low: Some(value), high: Some(value) }
    }

    pub fn as_point(self) -> Option<i64> {
        self.low.filter(|_| self.low == self.high)
    }

    pub fn at_least(self, bound: i64) -> bool {
        self.low.is_some_and(|low| low >= bound)
    }

    pub fn at_most(self, bound: i64) -> bool {
        self.high.is_some_and(|high| high <= bound)
    }

    pub fn is_empty(self) -> bool {
        self.low.zip(self.high).is_some_and(|(low, high)| low > high)
    }

    /// The smallest interval that holds both.
    pub fn hull(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: both(self.high, other.high, i64::max) }
    }

    pub fn intersect(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: either(self.high, other.high, i64::min) }
    }

    /// Bounds on the smaller of two numbers.
    pub fn min(self, other: Self) -> Self {
        Self { low: self.low.min(other.low), high: either(self.high, other.high, i64::min) }
    }

    /// Bounds on the larger of two numbers.
    pub fn max(self, other: Self) -> Self {
        Self { low: self.low.max(other.low), high: both(self.high, other.high, i64::max) }
    }

    pub fn plus(self, other: Self) -> Self {
        let add = |a: Option<i64>, b: Option<i64>| a?.checked_add(b?);
        Self { low: add(self.low, other.low), high: add(self.high, other.high) }
    }

    pub fn scale(self, factor: i64) -> Self {
        let times = |bound: Option<i64>| bound?.checked_mul(factor);
        match factor {
            0 => Self::point(0),
            1.. => Self { low: times(self.low), high: times(self.high) },
            _ => Self { low: times(self.high), high: times(self.low) },
        }
    }

    fn times(self, other: Self) -> Self {
        match (self.low.zip(self.high), other.low.zip(other.high)) {
            (Some((low, high)), _) => other.scale(low).hull(other.scale(high)),
            (_, Some(_)) => other.times(self),
            _ => Self { low: (self.at_least(0) && other.at_least(0)).then_some(0), high: None },
        }
    }

    fn around(number: &Rational) -> Self {
        match number.to_i64() {
            Some(integer) => Self::point(integer),
            None => Self { low: number.floor().to_i64(), high: number.ceil().to_i64() },
        }
    }

    pub(super) fn of_polynomial(polynomial: &Polynomial<Term>) -> Self {
        polynomial.terms().iter().fold(Self::point(0), |sum, (monomial, coefficient)| {
            let factors = monomial.powers().iter().flat_map(|(v, n)| std::iter::repeat_n(v.interval(), *n as usize));
            sum.plus(factors.fold(Self::around(coefficient), Self::times))
        })
    }

    pub(super) fn of(node: &Node) -> Self {
        match node {
            Node::Number(number) => Self::around(number),
            Node::Symbol(symbol) => symbol.range,
            Node::Function(function) => function.as_polynomial().map_or(Self::ALL, Self::of_polynomial),
            Node::Apply(operator, arguments) => {
                let (a, b) = (arguments[0].interval(), arguments[arguments.len() - 1].interval());
                match operator {
                    Operator::Min => a.min(b),
                    Operator::Max => a.max(b),
                    Operator::Mod => Self { low: Some(0), high: b.high.map(|n| n.max(1) - 1) },
                    Operator::Floor | Operator::Ceil | Operator::Group => a,
                    Operator::Ite => arguments[1].interval().hull(b),
                    Operator::IntPow => Self { low: a.low.filter(|low| *low >= 0).map(|low| low.min(1)), high: None },
                    Operator::Sum => arguments.iter().map(Term::interval).fold(Self::point(0), Self::plus),
                    Operator::Product => a.times(b),
                    Operator::Pow | Operator::Log | Operator::Quotient | Operator::Machine(_) => Self::ALL,
                }
            }
            _ => Self::ALL,
        }
    }
}

fn both(a: Option<i64>, b: Option<i64>, pick: fn(i64, i64) -> i64) -> Option<i64> {
    Some(pick(a?, b?))
}

fn either(a: Option<i64>, b: Option<i64>, pick: fn(i64, i64) -> i64) -> Option<i64> {
    both(a, b, pick).or(a).or(b)
}
