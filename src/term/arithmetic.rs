//! Constructors of numeric terms.

use std::borrow::Cow;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use super::{Node, Operator, Term, Type, meter};
use crate::algebra::{Polynomial, Rational, RationalFunction};

/// A product with more monomials than this keeps its factors apart.
const MAX_EXPANSION: usize = 256;
/// A monomial of higher degree than this keeps its factors apart.
const MAX_DEGREE: u32 = 64;
/// A power of literals with more bits than this is left unevaluated.
const MAX_POWER_BITS: u64 = 1 << 16;

static SMALL: LazyLock<Vec<Term>> =
    LazyLock::new(|| meter::for_free(|| (0..64).map(|n| Term::intern(Node::Number(n.into()))).collect()));

impl Term {
    pub fn number(value: Rational) -> Self {
        let small = value.to_i64().and_then(|n| SMALL.get(usize::try_from(n).ok()?));
        small.cloned().unwrap_or_else(|| Self::intern(Node::Number(value)))
    }

    pub fn int(value: i64) -> Self {
        Self::number(value.into())
    }

    pub fn from_function(function: RationalFunction<Term>) -> Self {
        match function.as_polynomial().map(Polynomial::terms) {
            Some([]) => return Self::int(0),
            Some([(monomial, coefficient)]) => match monomial.as_indeterminate() {
                None if monomial.degree() == 0 => return Self::number(coefficient.clone()),
                Some(lone) if coefficient.is_one() => return lone.clone(),
                _ => {}
            },
            _ => {}
        }
        if function.indeterminates().any(Self::is_undefined) {
            return Self::undefined(Type::Real);
        }
        Self::intern(Node::Function(function))
    }

    pub fn from_polynomial(polynomial: Polynomial<Term>) -> Self {
        Self::from_function(polynomial.into())
    }

    /// A numeric term as a rational function of symbols and opaque terms.
    pub fn function(&self) -> Cow<'_, RationalFunction<Term>> {
        match self.node() {
            Node::Function(function) => Cow::Borrowed(function),
            Node::Number(number) => Cow::Owned(Polynomial::constant(number.clone()).into()),
            _ => Cow::Owned(Polynomial::indeterminate(self.clone()).into()),
        }
    }

    /// Adds many terms in one go.
    pub fn sum(terms: impl IntoIterator<Item = Term>) -> Self {
        let (mut monomials, mut fractions) = (Vec::new(), Self::int(0));
        for term in terms {
            match term.function().as_polynomial() {
                Some(polynomial) if !term.is_undefined() => monomials.extend_from_slice(polynomial.terms()),
                _ => fractions = &fractions + &term,
            }
        }
        &Self::from_polynomial(Polynomial::new(monomials)) + &fractions
    }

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
            _ if a.is_undefined() || b.is_undefined() => Some(Self::undefined(Type::Int)),
            Operator::Min | Operator::Max => return a.extreme(operator, b),
            Operator::Mod => a.fold_modulo(b),
            Operator::Floor | Operator::Ceil => a.fold_rounding(operator),
            Operator::IntPow | Operator::Pow => a.fold_power(b, operator),
            Operator::Log => a.fold_logarithm(b),
            Operator::Group => (!matches!(a.node(), Node::Function(_))).then(|| a.clone()),
        };
        folded.unwrap_or_else(|| Self::intern(Node::Apply(operator, arguments.to_vec())))
    }

    pub fn floor(&self) -> Self {
        Self::apply(Operator::Floor, std::slice::from_ref(self))
    }

    fn extreme(&self, operator: Operator, other: &Term) -> Self {
        let difference = self - other;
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
            _ if self.ty() == Type::Int => Some(self.clone()),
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

    /// The length in bits of the longest coefficient at the top of a numeric term.
    pub fn coefficient_bits(&self) -> u64 {
        if let Some(number) = self.as_number() {
            return if number.is_zero() { 0 } else { number.bits() };
        }
        let function = self.function();
        let polynomials = std::iter::once(function.numerator()).chain(function.denominator());
        polynomials.flat_map(Polynomial::terms).map(|(_, coefficient)| coefficient.bits()).max().unwrap_or(0)
    }

    fn grouped(&self) -> Self {
        Self::apply(Operator::Group, std::slice::from_ref(self))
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

/// Whether combining the two would exceed the limits on expansion.
fn blows_up(a: &RationalFunction<Term>, b: &RationalFunction<Term>) -> bool {
    let degree = |f: &RationalFunction<Term>| f.numerator().degree().max(f.denominator().map_or(0, Polynomial::degree));
    let (m, n) = (a.monomials(), b.monomials());
    meter::charge((m * n).min(MAX_EXPANSION) * if a.denominator().or(b.denominator()).is_some() { 20 } else { 2 });
    (m > 1 && n > 1 && m * n > MAX_EXPANSION) || degree(a) + degree(b) > MAX_DEGREE
}

impl Add for &Term {
    type Output = Term;
    fn add(self, other: Self) -> Term {
        match (self.node(), other.node()) {
            (Node::Number(_), Node::Number(b)) if b.is_zero() => self.clone(),
            (Node::Number(a), Node::Number(_)) if a.is_zero() => other.clone(),
            (Node::Number(a), Node::Number(b)) => Term::number(a + b),
            (Node::Undefined(_), _) | (_, Node::Undefined(_)) => Term::undefined(self.ty().max(other.ty())),
            _ if other.is_zero() => self.clone(),
            _ if self.is_zero() => other.clone(),
            _ => {
                let (a, b) = (self.function(), other.function());
                if a.denominator() != b.denominator() && blows_up(&a, &b) {
                    return Term::from_function(&*self.grouped().function() + &*other.grouped().function());
                }
                Term::from_function(&*a + &*b)
            }
        }
    }
}

impl Neg for &Term {
    type Output = Term;
    fn neg(self) -> Term {
        match self.node() {
            Node::Number(number) => Term::number(-number),
            Node::Undefined(_) => self.clone(),
            _ => Term::from_function(-&*self.function()),
        }
    }
}

impl Sub for &Term {
    type Output = Term;
    fn sub(self, other: Self) -> Term {
        self.add(&other.neg())
    }
}

impl Mul for &Term {
    type Output = Term;
    fn mul(self, other: Self) -> Term {
        match (self.node(), other.node()) {
            (Node::Number(_), Node::Number(b)) if b.is_one() => self.clone(),
            (Node::Number(a), Node::Number(_)) if a.is_one() => other.clone(),
            (Node::Number(a), Node::Number(b)) => Term::number(a * b),
            (Node::Undefined(_), _) | (_, Node::Undefined(_)) => Term::undefined(self.ty().max(other.ty())),
            _ if other.is_one() => self.clone(),
            _ if self.is_one() => other.clone(),
            _ => {
                let (a, b) = (self.function(), other.function());
                if blows_up(&a, &b) {
                    return Term::from_function(&*self.grouped().function() * &*other.grouped().function());
                }
                Term::from_function(&*a * &*b)
            }
        }
    }
}

impl Div for &Term {
    type Output = Term;
    fn div(self, divisor: Self) -> Term {
        match divisor.function().recip() {
            Some(reciprocal) => self.mul(&Term::from_function(reciprocal)),
            None => Term::undefined(Type::Real),
        }
    }
}
