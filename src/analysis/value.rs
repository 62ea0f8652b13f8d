//! What a property comes to in one state.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::fmt;

use num_rational::BigRational;

use crate::algebra::{Rational, Wide};

/// A probability, an expected reward or a truth value. It displays as `1/4`, `0.25`, `inf` or `true`.
///
/// A float is not bound to the range of an `f64`: it may be `2.5e-400`. It displays and compares by its first ten digits,
/// and near 1 by three digits of its distance from 1. [`Value::to_f64`] has all of them.
#[derive(Clone, Debug)]
pub struct Value(pub(super) Repr);

/// A float that is closer than this share to a short decimal differs from it by rounding alone.
const NOISE: f64 = 8.0 * f64::EPSILON;

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        self.0.shown() == other.0.shown()
    }
}

impl PartialOrd for Value {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        self.0.shown().partial_cmp(&other.0.shown())
    }
}

#[derive(Clone, Debug, PartialEq, PartialOrd)]
pub(super) enum Repr {
    Truth(bool),
    MinusInfinite,
    Float(Wide),
    Exact(Rational),
    Infinite,
}

impl Value {
    /// The nearest `f64`, which is 0 or infinite for a value that [does not fit](Value::fits_f64). True is 1 and false
    /// is 0.
    pub fn to_f64(&self) -> f64 {
        let [all, shown] = [self.to_float(), self.to_float().rounded()].map(Wide::to_f64);
        if matches!(self.0, Repr::Float(_)) && (all - shown).abs() <= NOISE * all.abs() { shown } else { all }
    }

    /// Whether [`Value::to_f64`] neither underflows nor overflows. The value displays with its digits in any case.
    pub fn fits_f64(&self) -> bool {
        self.to_float().fits_f64()
    }

    /// Whether two values differ by at most the share `tolerance` of the smaller, however small or large they are.
    pub fn is_close(&self, other: &Self, tolerance: f64) -> bool {
        let (a, b) = (self.to_float(), other.to_float());
        a == b || [a, b].iter().all(|size| (a - b).abs() <= size.abs() * tolerance.into() && size.is_finite())
    }

    pub(super) fn to_float(&self) -> Wide {
        match &self.0 {
            Repr::Truth(holds) => f64::from(u8::from(*holds)).into(),
            Repr::Float(float) => *float,
            Repr::Exact(number) => number.into(),
            Repr::MinusInfinite => -Wide::INFINITY,
            Repr::Infinite => Wide::INFINITY,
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
        match &*self.0.shown() {
            Repr::Truth(holds) => holds.fmt(f),
            Repr::Float(float) => float.fmt(f),
            Repr::Exact(number) => number.fmt(f),
            Repr::MinusInfinite => f.write_str("-inf"),
            Repr::Infinite => f.write_str("inf"),
        }
    }
}

impl Repr {
    /// Drops the digits of a float that rounding has made, so that equal values look equal.
    fn shown(&self) -> Cow<'_, Self> {
        let Self::Float(float) = self else { return Cow::Borrowed(self) };
        let (rounded, lack) = (float.rounded(), 1.0 - float.to_f64());
        if rounded != Wide::ONE || lack < 1e-13 {
            return Cow::Owned(Self::Float(rounded));
        }
        let digits = (2.0 - lack.log10().floor()) as usize;
        Cow::Owned(Self::Float(
            format!("{:.digits$}", float.to_f64()).parse().map_or(*float, |short: f64| short.into()),
        ))
    }
}
