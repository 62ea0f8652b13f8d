//! A number that may be infinite, with a bound on its error.

use std::cmp::Ordering;

use crate::algebra::{Rational, Wide};
use crate::analysis::process::Scalar;
use crate::{Error, Remedy, Result};

#[derive(Clone, Debug, PartialEq)]
pub enum Amount<N> {
    MinusInfinite,
    /// The value, and how far it may be from the true one. That is 0 unless it is a float.
    Finite(N, Wide),
    Infinite,
}

impl<N: Scalar> Amount<N> {
    pub fn zero() -> Self {
        Self::Finite(N::zero(), Wide::ZERO)
    }

    /// A number of the model or of the property, which only its conversion to a float may have changed.
    pub fn given(number: &Rational) -> Self {
        Self::converted(N::from_fraction(number), number.is_integer())
    }

    /// The same for one that has been converted already.
    pub fn converted(value: N, was_integer: bool) -> Self {
        let error = if was_integer { Wide::ZERO } else { Self::size(&value) * f64::EPSILON.into() };
        Self::rounded(value, error)
    }

    /// The result of one operation, whose operands' errors can change it by `error`.
    pub fn rounded(value: N, error: Wide) -> Self {
        let size = Self::size(&value);
        let is_whole = size < 1e15.into() && Wide::from(size.to_f64().trunc()) == size;
        Self::Finite(value, if is_whole && error.is_zero() { error } else { error + size * f64::EPSILON.into() })
    }

    /// The value of an operator. `None` is infinite.
    pub fn computed(value: Option<N>) -> Self {
        value.map_or(Self::Infinite, |value| {
            let error = Self::size(&value) * N::ERROR.into();
            Self::Finite(value, error)
        })
    }

    /// The absolute value of a float, and 0 for an exact number.
    fn size(value: &N) -> Wide {
        if N::ERROR == 0.0 { Wide::ZERO } else { value.to_float().abs() }
    }

    pub fn is_zero(&self) -> bool {
        matches!(self, Self::Finite(value, _) if value.is_zero())
    }

    pub fn error(&self) -> Wide {
        if let Self::Finite(_, error) = self { *error } else { Wide::ZERO }
    }

    pub fn with_error(self, least: Wide) -> Self {
        if let Self::Finite(value, error) = self { Self::Finite(value, error.max(least)) } else { self }
    }

    /// How the two compare, and whether their errors leave no doubt about it.
    pub fn compare(&self, other: &Self) -> Result<(Ordering, bool)> {
        let (Self::Finite(a, ours), Self::Finite(b, theirs)) = (self, other) else {
            let rank = |amount: &Self| i8::from(*amount == Self::Infinite) - i8::from(*amount == Self::MinusInfinite);
            return Ok((rank(self).cmp(&rank(other)), true));
        };
        let difference = a.minus(b);
        if N::ERROR == 0.0 && difference.to_fraction().is_none() {
            return Err(depends_on_parameters());
        }
        let side = if difference.is_negative() { Ordering::Less } else { Ordering::Greater };
        let order = if difference.is_zero() { Ordering::Equal } else { side };
        let error = *ours + *theirs;
        Ok((order, error.is_zero() || Self::size(&difference) > error + error))
    }

    pub fn negated(&self) -> Self {
        match self {
            Self::MinusInfinite => Self::Infinite,
            Self::Finite(value, error) => Self::Finite(value.negated(), *error),
            Self::Infinite => Self::MinusInfinite,
        }
    }

    pub fn plus(&self, other: &Self) -> Result<Self> {
        match (self, other) {
            (Self::Finite(a, ours), Self::Finite(b, theirs)) => Ok(Self::rounded(a.plus(b), *ours + *theirs)),
            (Self::Finite(..), infinite) | (infinite, Self::Finite(..)) => Ok(infinite.clone()),
            _ if self == other => Ok(self.clone()),
            _ => Err(undefined("it subtracts infinity from infinity")),
        }
    }

    pub fn times(&self, other: &Self) -> Result<Self> {
        if let (Self::Finite(a, ours), Self::Finite(b, theirs)) = (self, other) {
            return Ok(Self::rounded(a.times(b), *ours * (Self::size(b) + *theirs) + *theirs * Self::size(a)));
        }
        match (self.compare(&Self::zero())?.0, other.compare(&Self::zero())?.0) {
            (Ordering::Equal, _) | (_, Ordering::Equal) => Err(undefined("it multiplies infinity by 0")),
            (a, b) => Ok(if a == b { Self::Infinite } else { Self::MinusInfinite }),
        }
    }

    pub fn reciprocal(&self) -> Result<Self> {
        match self {
            Self::Finite(value, _) if value.is_zero() => Err(undefined("it divides by 0")),
            Self::Finite(value, error) => {
                let size = Self::size(value);
                let error = if error.is_zero() { *error } else { *error / size / (size - *error).max(Wide::ZERO) };
                Ok(Self::rounded(N::from_fraction(&1.into()).over(value), error))
            }
            Self::MinusInfinite | Self::Infinite => Ok(Self::zero()),
        }
    }
}

pub fn undefined(reason: &str) -> Error {
    Error::new(format!("the value is undefined, since {reason}")).help("ask for its parts").about_property()
}

pub fn depends_on_parameters() -> Error {
    Error::new("the property compares or rounds a value that depends on the parameters, so its answer is no function")
        .with_remedy(Remedy::FixConstantsOrSweep)
}
