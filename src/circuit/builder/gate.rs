//! A number that records how it is computed.

use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};

use super::Builder;
use super::arena::Sign;
use crate::algebra::{Rational, Wide};
use crate::circuit::program::{Id, Operation};

/// Equal gates are equal functions. Equal functions may be different gates.
#[derive(Clone)]
pub enum Gate<'a> {
    /// A number that has not met a builder yet.
    Free(Rational),
    Wire(&'a Builder, Id),
}

impl<'a> Gate<'a> {
    pub const ZERO: Self = Self::Free(Rational::ZERO);
    pub const ONE: Self = Self::Free(Rational::ONE);

    pub fn int(number: i64) -> Self {
        Self::Free(number.into())
    }

    pub fn builder(&self) -> Option<&'a Builder> {
        if let Self::Wire(builder, _) = self { Some(builder) } else { None }
    }

    pub fn as_number(&self) -> Option<Rational> {
        match self {
            Self::Free(number) => Some(number.clone()),
            Self::Wire(builder, id) => builder.number_at(*id),
        }
    }

    pub fn is_zero(&self) -> bool {
        self.as_number().is_some_and(|number| number.is_zero())
    }

    pub fn sign(&self) -> Sign {
        match self {
            Self::Free(number) => Sign::of(number),
            Self::Wire(builder, id) => builder.sign_at(*id),
        }
    }

    /// Records what is known about the sign wherever the circuit is used.
    pub fn known_to_be(self, sign: Sign) -> Self {
        if let Self::Wire(builder, id) = &self {
            builder.declare(*id, sign);
        }
        self
    }

    /// The value at the builder's point, if it has one or the gate is a number.
    pub fn at_point(&self) -> Option<Wide> {
        match self {
            Self::Free(number) => Some(number.into()),
            Self::Wire(builder, id) => builder.value_at(*id),
        }
    }

    /// `then` where this gate is less than `other`.
    pub fn if_less(&self, other: &Self, then: &Self, otherwise: &Self) -> Self {
        match [self, other, then, otherwise].into_iter().find_map(Self::builder) {
            Some(builder) => builder.operate(Operation::IfLess, &[self, other, then, otherwise]),
            None => if self.as_number() < other.as_number() { then } else { otherwise }.clone(),
        }
    }

    fn combine(&self, operation: Operation, other: &Self, fold: fn(&Rational, &Rational) -> Rational) -> Self {
        match (self, other) {
            (Self::Free(a), Self::Free(b)) => Self::Free(fold(a, b)),
            (Self::Wire(builder, _), _) | (_, Self::Wire(builder, _)) => builder.operate(operation, &[self, other]),
        }
    }
}

impl PartialEq for Gate<'_> {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Wire(_, a), Self::Wire(_, b)) => a == b,
            _ => self.as_number() == other.as_number(),
        }
    }
}

/// Gates are ordered by their values at the builder's point. Without one, only numbers are.
impl PartialOrd for Gate<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        match self.as_number().zip(other.as_number()) {
            Some((a, b)) => Some(a.cmp(&b)),
            None if self == other => Some(Ordering::Equal),
            None => self.at_point()?.partial_cmp(&other.at_point()?),
        }
    }
}

impl<'a> Add for &Gate<'a> {
    type Output = Gate<'a>;
    fn add(self, other: Self) -> Gate<'a> {
        self.combine(Operation::Add, other, |a, b| a + b)
    }
}

impl<'a> Sub for &Gate<'a> {
    type Output = Gate<'a>;
    fn sub(self, other: Self) -> Gate<'a> {
        self.combine(Operation::Subtract, other, |a, b| a - b)
    }
}

impl<'a> Mul for &Gate<'a> {
    type Output = Gate<'a>;
    fn mul(self, other: Self) -> Gate<'a> {
        self.combine(Operation::Multiply, other, |a, b| a * b)
    }
}

impl<'a> Div for &Gate<'a> {
    type Output = Gate<'a>;
    fn div(self, other: Self) -> Gate<'a> {
        self.combine(Operation::Divide, other, |a, b| a.checked_div(b).unwrap_or(Rational::ZERO))
    }
}
