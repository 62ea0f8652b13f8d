//! Sparse multivariate polynomials with rational coefficients.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::hash::Hash;
use std::ops::{Add, Mul, Neg, Sub};

use num_bigint::BigInt;
use smallvec::SmallVec;

use super::Rational;

/// What a polynomial needs of its unknowns.
pub trait Indeterminate: Clone + Ord + Hash {}
impl<V: Clone + Ord + Hash> Indeterminate for V {}

/// A product of positive powers, sorted by indeterminate. Monomials are ordered by degree, then lexicographically.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Monomial<V>(SmallVec<[(V, u32); 1]>);

impl<V: Indeterminate> Monomial<V> {
    /// Multiplies powers of distinct indeterminates.
    pub fn new(powers: impl IntoIterator<Item = (V, u32)>) -> Self {
        let mut powers: SmallVec<_> = powers.into_iter().filter(|(_, exponent)| *exponent > 0).collect();
        powers.sort();
        Self(powers)
    }

    pub fn one() -> Self {
        Self(SmallVec::new())
    }

    pub fn powers(&self) -> &[(V, u32)] {
        &self.0
    }

    pub fn degree(&self) -> u32 {
        self.0.iter().map(|(_, exponent)| exponent).sum()
    }

    /// The indeterminate, if the monomial is nothing more.
    pub fn as_indeterminate(&self) -> Option<&V> {
        match &self.0[..] {
            [(v, 1)] => Some(v),
            _ => None,
        }
    }

    fn exponent(&self, v: &V) -> u32 {
        self.0.iter().find(|(w, _)| w == v).map_or(0, |(_, exponent)| *exponent)
    }

    fn times(&self, other: &Self) -> Self {
        let mut powers = self.0.clone();
        for (v, exponent) in &other.0 {
            match powers.binary_search_by(|(w, _)| w.cmp(v)) {
                Ok(at) => powers[at].1 += exponent,
                Err(at) => powers.insert(at, (v.clone(), *exponent)),
            }
        }
        Self(powers)
    }

    fn divide(&self, divisor: &Self) -> Option<Self> {
        let divides = divisor.0.iter().all(|(v, exponent)| self.exponent(v) >= *exponent);
        divides.then(|| Self::new(self.0.iter().map(|(v, exponent)| (v.clone(), exponent - divisor.exponent(v)))))
    }

    pub(super) fn gcd(&self, other: &Self) -> Self {
        Self::new(self.0.iter().map(|(v, exponent)| (v.clone(), other.exponent(v).min(*exponent))))
    }
}

impl<V: Indeterminate> Ord for Monomial<V> {
    fn cmp(&self, other: &Self) -> Ordering {
        self.degree().cmp(&other.degree()).then_with(|| {
            let mut orders = self.0.iter().zip(&other.0).map(|((v, a), (w, b))| w.cmp(v).then(a.cmp(b)));
            orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        })
    }
}

impl<V: Indeterminate> PartialOrd for Monomial<V> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A sum of distinct monomials with nonzero coefficients, the largest first. So the constant comes last.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Polynomial<V>(Vec<(Monomial<V>, Rational)>);

impl<V: Indeterminate> Polynomial<V> {
    /// Sums the given terms, in any order.
    pub fn new(mut terms: Vec<(Monomial<V>, Rational)>) -> Self {
        terms.sort_by(|a, b| b.0.cmp(&a.0));
        terms.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 = &kept.1 + &next.1;
            }
            same
        });
        terms.retain(|(_, coefficient)| !coefficient.is_zero());
        Self(terms)
    }

    pub fn constant(value: Rational) -> Self {
        Self(if value.is_zero() { Vec::new() } else { vec![(Monomial::one(), value)] })
    }

    pub fn indeterminate(v: V) -> Self {
        Self(vec![(Monomial(SmallVec::from_buf([(v, 1)])), Rational::ONE)])
    }

    pub fn terms(&self) -> &[(Monomial<V>, Rational)] {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn degree(&self) -> u32 {
        self.0.first().map_or(0, |(monomial, _)| monomial.degree())
    }

    pub fn constant_part(&self) -> Rational {
        self.0.last().filter(|(monomial, _)| monomial.0.is_empty()).map_or(Rational::ZERO, |term| term.1.clone())
    }

    pub fn without_constant(&self) -> Self {
        Self(self.0.iter().filter(|(monomial, _)| !monomial.0.is_empty()).cloned().collect())
    }

    /// Every occurrence of an indeterminate, repeats included.
    pub fn indeterminates(&self) -> impl Iterator<Item = &V> {
        self.0.iter().flat_map(|(monomial, _)| monomial.0.iter().map(|(v, _)| v))
    }

    pub fn scale(&self, factor: &Rational) -> Self {
        if factor.is_zero() {
            return Self(Vec::new());
        }
        Self(self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), coefficient * factor)).collect())
    }

    /// Splits off the rational factor that leaves coprime integer coefficients, the first of them positive.
    pub fn primitive(&self) -> (Rational, Self) {
        let content = self.0.iter().fold(Rational::ZERO, |divisor, (_, coefficient)| divisor.gcd(coefficient));
        let content = if self.0.first().is_some_and(|term| term.1.is_negative()) { -&content } else { content };
        let primitive = content.recip().map_or_else(|| self.clone(), |factor| self.scale(&factor));
        (content, primitive)
    }

    /// The largest monomial that divides every term.
    pub fn common_monomial(&self) -> Monomial<V> {
        let mut monomials = self.0.iter().rev().map(|(monomial, _)| monomial);
        let first = monomials.next().cloned().unwrap_or_else(Monomial::one);
        monomials.fold(first, |common, monomial| common.gcd(monomial))
    }

    /// The quotient, if the division leaves no remainder.
    pub fn divide(&self, divisor: &Self) -> Option<Self> {
        let ((lead, coefficient), tail) = divisor.0.split_first()?;
        let factor = coefficient.recip()?;
        let mut rest: BTreeMap<_, _> = self.0.iter().cloned().collect();
        let mut quotient = Vec::new();
        while let Some((monomial, coefficient)) = rest.pop_last() {
            if coefficient.is_zero() {
                continue;
            }
            let (monomial, coefficient) = (monomial.divide(lead)?, &coefficient * &factor);
            for (m, c) in tail {
                let entry = rest.entry(m.times(&monomial)).or_insert(Rational::ZERO);
                *entry = &*entry - &(c * &coefficient);
            }
            quotient.push((monomial, coefficient));
        }
        Some(Self(quotient))
    }

    /// The value at a point, unless an indeterminate has none.
    pub fn evaluate(&self, value: &mut impl FnMut(&V) -> Option<Rational>) -> Option<Rational> {
        // Everything goes over one denominator, so that only the result needs a gcd.
        let mut tables: Vec<(&V, Vec<BigInt>)> = Vec::new();
        let scale =
            self.0.iter().fold(Rational::ONE, |divisor, (_, coefficient)| divisor.gcd(coefficient)).denominator();
        let mut below = scale.to_big().to_integer();
        for v in self.indeterminates().collect::<BTreeSet<_>>() {
            let (n, d) = value(v)?.to_big().into_raw();
            let degree = self.0.iter().map(|(monomial, _)| monomial.exponent(v)).max().unwrap_or(0);
            let powers: Vec<BigInt> = (0..=degree).map(|exponent| n.pow(exponent) * d.pow(degree - exponent)).collect();
            below *= &powers[0];
            tables.push((v, powers));
        }
        let summands = self.0.iter().map(|(monomial, coefficient)| {
            let factors = tables.iter().map(|(v, powers)| &powers[monomial.exponent(v) as usize]);
            factors.fold((coefficient * &scale).to_big().to_integer(), |product, factor| product * factor)
        });
        Some(Rational::quotient(summands.sum(), below))
    }
}

impl<V: Indeterminate> Add for &Polynomial<V> {
    type Output = Polynomial<V>;
    fn add(self, other: Self) -> Polynomial<V> {
        // The sort in `new` finds the two runs and merges them in linear time.
        Polynomial::new(self.0.iter().chain(&other.0).cloned().collect())
    }
}

impl<V: Indeterminate> Neg for &Polynomial<V> {
    type Output = Polynomial<V>;
    fn neg(self) -> Polynomial<V> {
        Polynomial(self.0.iter().map(|(monomial, coefficient)| (monomial.clone(), -coefficient)).collect())
    }
}

impl<V: Indeterminate> Sub for &Polynomial<V> {
    type Output = Polynomial<V>;
    fn sub(self, other: Self) -> Polynomial<V> {
        self.add(&other.neg())
    }
}

impl<V: Indeterminate> Mul for &Polynomial<V> {
    type Output = Polynomial<V>;
    fn mul(self, other: Self) -> Polynomial<V> {
        Polynomial::new(
            self.0.iter().flat_map(|(m, a)| other.0.iter().map(move |(n, b)| (m.times(n), a * b))).collect(),
        )
    }
}
