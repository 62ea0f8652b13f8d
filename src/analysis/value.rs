//! What a property comes to in one state.

use std::cmp::Ordering;
use std::fmt;

use num_rational::BigRational;

use super::solve::to_float;
use crate::algebra::Rational;

/// A probability, an expected reward or a truth value. It displays as `1/4`, `0.25`, `inf` or `true`.
#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub struct Value(pub(super) Repr);

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(super) enum Repr {
    Truth(bool),
    MinusInfinite,
    Float(f64),
    Exact(Rational),
    Infinite,
}

impl Value {
    /// The nearest float. True is 1 and false is 0.
    pub fn to_f64(&self) -> f64 {
        match &self.0 {
            Repr::Truth(holds) => f64::from(u8::from(*holds)),
            Repr::Float(float) => *float,
            Repr::Exact(number) => to_float(number),
            Repr::MinusInfinite => f64::NEG_INFINITY,
            Repr::Infinite => f64::INFINITY,
        }
    }

    /// The exact value, if it is finite and was computed in fractions.
    pub fn to_rational(&self) -> Option<BigRational> {
        match &self.0 {
            Repr::Exact(number) => Some(number.to_big()),
            Repr::Truth(_) | Repr::Float(_) | Repr::MinusInfinite | Repr::Infinite => None,
        }
    }

    /// The truth value, if the property is a condition.
    pub fn as_bool(&self) -> Option<bool> {
        if let Repr::Truth(holds) = self.0 { Some(holds) } else { None }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Repr::Truth(holds) => holds.fmt(f),
            Repr::Float(float) if *float == 0.0 || (1e-5..1e15).contains(&float.abs()) => float.fmt(f),
            Repr::Float(float) => write!(f, "{float:e}"),
            Repr::Exact(number) => number.fmt(f),
            Repr::MinusInfinite => f.write_str("-inf"),
            Repr::Infinite => f.write_str("inf"),
        }
    }
}

impl Repr {
    /// How the value compares with the bound of a threshold.
    pub fn against(&self, bound: &Rational) -> Ordering {
        match self {
            Self::Exact(number) => number.cmp(bound),
            Self::Float(float) => {
                BigRational::from_float(*float).map_or(Ordering::Greater, |exact| Rational::from(exact).cmp(bound))
            }
            Self::MinusInfinite => Ordering::Less,
            Self::Truth(_) | Self::Infinite => Ordering::Greater,
        }
    }

    /// Drops the digits of a float that rounding has made, so that equal values look equal.
    pub fn rounded(self) -> Self {
        if let Self::Float(float) = self { Self::Float(format!("{float:.9e}").parse().unwrap_or(float)) } else { self }
    }
}
