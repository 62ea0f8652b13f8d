//! Constructors of the numeric terms that are no rational functions: conditionals, `min`, `mod`, powers and their kin.

use super::arithmetic::MAX_DEGREE;
use super::{Node, Operator, Term, Type};
use crate::algebra::Rational;

/// A power of literals with more bits than this is left unevaluated.
const MAX_POWER_BITS: u64 = 1 << 16;

impl Term {
    /// `condition ? then : otherwise`, for arms that are both numbers or both conditions.
    pub fn ite(condition: &Term, then: &Term, otherwise: &Term) -> Self {
        match condition.node() {
            Node::Bool(holds) => if *holds { then } else { otherwise }.clone(),
            _ if then == otherwise => then.clone(),
            Node::Undefined(_) => Self::undefined(then.ty().max(otherwise.ty())),
            _ if then.ty() == Type::Bool => condition.and(then).or(&condition.not().and(otherwise)),
            _ => Self::intern(Node::Apply(Operator::Ite, vec![condition.clone(), then.clone(), otherwise.clone()])),
        }
    }

    /// Applies an operator to as many arguments as it takes.
    pub fn apply(operator: Operator, arguments: &[Term]) -> Self {
        let (a, b) = (&arguments[0], &arguments[arguments.len() - 1]);
        let folded = match operator {
            Operator::Ite => return Self::ite(a, &arguments[1], b),
            Operator::Group => return a.clone(),
            Operator::Sum => return Self::written_sum(arguments),
            Operator::Product | Operator::Quotient => return a.written_product(operator, b),
            _ if a.is_undefined() || b.is_undefined() => Some(Self::undefined(Type::Int)),
            Operator::Min | Operator::Max => return a.extreme(operator, b),
            Operator::Mod => a.fold_modulo(b),
            Operator::Floor | Operator::Ceil => a.fold_rounding(operator),
            Operator::IntPow | Operator::Pow => a.fold_power(b, operator),
            Operator::Log => a.fold_logarithm(b),
            Operator::Machine(instruction) => instruction.fold(a, b),
        };
        folded.unwrap_or_else(|| Self::intern(Node::Apply(operator, arguments.to_vec())))
    }

    pub fn floor(&self) -> Self {
        Self::apply(Operator::Floor, std::slice::from_ref(self))
    }

    fn extreme(&self, operator: Operator, other: &Term) -> Self {
        let difference = self.expanded_difference(other);
        let (at_most, at_least) = match difference.as_number() {
            Some(number) => (!number.is_positive(), !number.is_negative()),
            None => (difference.interval().at_most(0), difference.interval().at_least(0)),
        };
        if at_most || at_least {
            return if at_most == (operator == Operator::Min) { self } else { other }.clone();
        }
        Self::intern(Node::Apply(operator, vec![Ord::min(self, other).clone(), Ord::max(self, other).clone()]))
    }

    fn fold_modulo(&self, modulus: &Term) -> Option<Self> {
        if modulus.interval().at_most(0) {
            return Some(Self::undefined(Type::Int));
        }
        if let Some((a, n)) = self.as_number().zip(modulus.as_number()) {
            return a.modulo(n).map(Self::number);
        }
        let below = modulus.interval().low?.checked_sub(1)?;
        (self.interval().at_least(0) && self.interval().at_most(below)).then(|| self.clone())
    }

    fn fold_rounding(&self, operator: Operator) -> Option<Self> {
        let round = if operator == Operator::Floor { Rational::floor } else { Rational::ceil };
        match self.node() {
            // The rounding stays if it lets the arguments of `min` and its kin be computed as reals.
            _ if self.ty() == Type::Int => (!self.hides_large_product()).then(|| self.clone()),
            Node::Number(number) => Some(Self::number(round(number))),
            Node::Apply(Operator::Log, arguments) => {
                let (exponent, exact) = floor_log(arguments[0].as_number()?, arguments[1].as_number()?)?;
                Some(Self::int(exponent + i64::from(!exact && operator == Operator::Ceil)))
            }
            _ => None,
        }
    }

    fn fold_power(&self, exponent: &Term, operator: Operator) -> Option<Self> {
        let exponent = i32::try_from(exponent.as_i64()?).ok()?;
        if exponent < 0 && operator == Operator::IntPow {
            return Some(Self::undefined(Type::Int));
        }
        let count = exponent.unsigned_abs();
        if let Some(base) = self.as_number() {
            let power = || base.pow(exponent).map_or_else(|| Self::undefined(Type::Real), Self::number);
            return (base.bits().saturating_mul(count.into()) <= MAX_POWER_BITS).then(power);
        }
        (count <= MAX_DEGREE && self.coefficient_bits() * u64::from(count) <= MAX_POWER_BITS).then(|| {
            let power = (0..count).fold(Self::int(1), |power, _| &power * self);
            if exponent < 0 { &Self::int(1) / &power } else { power }
        })
    }

    fn fold_logarithm(&self, base: &Term) -> Option<Self> {
        let (value, base) = (self.as_number()?, base.as_number()?);
        if !value.is_positive() || !base.is_positive() || base.is_one() {
            return Some(Self::undefined(Type::Real));
        }
        floor_log(value, base).filter(|(_, exact)| *exact).map(|(exponent, _)| Self::int(exponent))
    }
}

/// The logarithm rounded down, and whether nothing was lost, for a base above 1 and a modest result.
fn floor_log(value: &Rational, base: &Rational) -> Option<(i64, bool)> {
    if *base <= Rational::ONE || !value.is_positive() || base.bits() > 64 {
        return None;
    }
    let (mut rest, mut exponent, shrink) = (value.clone(), 0i64, base.recip()?);
    while exponent.abs() < 1024 {
        let (factor, step) = match () {
            () if rest >= *base => (&shrink, 1),
            () if rest < Rational::ONE => (base, -1),
            () => return Some((exponent, rest.is_one())),
        };
        rest = &rest * factor;
        exponent += step;
    }
    None
}
