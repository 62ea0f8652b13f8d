//! Sums, products and quotients of numeric terms.
//!
//! The operators are exact, and their results are also safe to evaluate in machine numbers: a sum that may cancel
//! becomes one [factor](super::factor) before it is multiplied, or added to something that is rounded.

use std::borrow::Cow;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::sync::LazyLock;

use super::{Node, Term, Type, meter};
use crate::algebra::{Polynomial, Rational, RationalFunction};

/// A product with more monomials than this keeps its factors apart.
const MAX_EXPANSION: usize = 256;
/// A monomial of higher degree than this keeps its factors apart.
pub(super) const MAX_DEGREE: u32 = 64;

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
        let function = super::factor::without_needless_groups(function);
        match function.as_polynomial().map(Polynomial::terms) {
            Some([]) => return Self::int(0),
            Some([(monomial, coefficient)]) => match monomial.as_indeterminate() {
                None if monomial.degree() == 0 => return Self::number(coefficient.clone()),
                Some(lone) if coefficient.is_one() => return lone.ungrouped().clone(),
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
        let terms: Vec<Term> = terms.into_iter().filter(|term| !term.is_zero()).collect();
        if let [only] = &terms[..] {
            return only.clone();
        }
        let total = Self::collected(terms.iter().cloned());
        if total.is_computed_in_integers() || !terms.iter().any(Self::may_cancel) {
            return total.absorbed();
        }
        Self::collected(terms.iter().map(Self::as_factor)).absorbed()
    }

    /// The sum with like monomials collected, whatever that does to its rounding.
    pub(super) fn collected(terms: impl IntoIterator<Item = Term>) -> Self {
        let (mut monomials, mut fractions) = (Vec::new(), Self::int(0));
        for term in terms {
            match term.function().as_polynomial() {
                Some(polynomial) if !term.is_undefined() => monomials.extend_from_slice(polynomial.terms()),
                _ => fractions = fractions.plus(&term),
            }
        }
        Self::from_polynomial(Polynomial::new(monomials)).plus(&fractions)
    }

    /// The same for two terms.
    pub(super) fn plus(&self, other: &Self) -> Self {
        match (self.node(), other.node()) {
            (Node::Undefined(_), _) | (_, Node::Undefined(_)) => Self::undefined(self.ty().max(other.ty())),
            _ if other.is_zero() => self.clone(),
            _ if self.is_zero() => other.clone(),
            (Node::Number(a), Node::Number(b)) => Self::number(a + b),
            _ => {
                let (a, b) = (self.function(), other.function());
                if a.denominator() != b.denominator() && blows_up(&a, &b) {
                    return Self::from_function(&*self.grouped().function() + &*other.grouped().function());
                }
                Self::from_function(&*a + &*b)
            }
        }
    }

    /// The product multiplied out, whatever that does to its rounding.
    pub(super) fn times(&self, other: &Self) -> Self {
        match (self.node(), other.node()) {
            (Node::Undefined(_), _) | (_, Node::Undefined(_)) => Self::undefined(self.ty().max(other.ty())),
            _ if other.is_one() => self.clone(),
            _ if self.is_one() => other.clone(),
            (Node::Number(a), Node::Number(b)) => Self::number(a * b),
            _ => {
                let (a, b) = (self.function(), other.function());
                if blows_up(&a, &b) {
                    return Self::from_function(&*self.grouped().function() * &*other.grouped().function());
                }
                Self::from_function(&*a * &*b)
            }
        }
    }

    /// `1/self`, with the numerator as the new denominator.
    pub(super) fn inverted(&self) -> Self {
        self.function().recip().map_or_else(|| Self::undefined(Type::Real), Self::from_function)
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
        if (self.is_literal() && other.is_literal()) || (self.ty() == Type::Int && other.ty() == Type::Int) {
            return self.plus(other).absorbed();
        }
        Term::sum([self.clone(), other.clone()])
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
        match (self.as_number(), other.as_number()) {
            (Some(_), Some(_)) => self.times(other),
            (Some(factor), None) if other.scales_safely(factor) => self.times(other),
            (None, Some(factor)) if self.scales_safely(factor) => self.times(other),
            _ => self.as_factor().times(&other.as_factor()).cancelled(),
        }
    }
}

impl Div for &Term {
    type Output = Term;
    fn div(self, divisor: Self) -> Term {
        self.mul(&divisor.as_monomial().inverted())
    }
}
