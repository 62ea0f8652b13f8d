//! Polynomials with integer coefficients in several parameters: the inner loop of closed forms.

use std::collections::BTreeMap;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed, Zero};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// One exponent for each parameter, up to the last that is not 0.
pub type Exponents = SmallVec<[u32; 4]>;

/// Terms with nonzero coefficients, in ascending order of their exponents.
#[derive(Clone, PartialEq, Eq)]
pub struct Integral(pub Vec<(Exponents, BigInt)>);

fn sum(a: &Exponents, b: &Exponents) -> Exponents {
    let (long, short) = if a.len() >= b.len() { (a, b) } else { (b, a) };
    let mut total = Exponents::from_slice(long);
    total.iter_mut().zip(short).for_each(|(total, part)| *total += part);
    total
}

fn difference(a: &Exponents, b: &Exponents) -> Option<Exponents> {
    let mut rest = Exponents::from_slice(a);
    for (at, part) in b.iter().enumerate() {
        rest[at] = rest.get(at)?.checked_sub(*part)?;
    }
    rest.truncate(rest.iter().rposition(|exponent| *exponent > 0).map_or(0, |last| last + 1));
    Some(rest)
}

/// The exponents of one parameter alone.
pub fn lone(position: usize) -> Exponents {
    (0..=position).map(|at| u32::from(at == position)).collect()
}

impl Integral {
    pub fn monomial(exponents: Exponents) -> Self {
        Self(vec![(exponents, BigInt::one())])
    }

    pub fn is_one(&self) -> bool {
        matches!(&self.0[..], [(exponents, coefficient)] if exponents.is_empty() && coefficient.is_one())
    }

    /// Adds `factor` times `other`, shifted by a monomial.
    pub fn add(&mut self, factor: &BigInt, shift: &Exponents, other: &Self) {
        let mut own = std::mem::replace(&mut self.0, Vec::with_capacity(other.0.len())).into_iter().peekable();
        let sign = factor.magnitude().is_one().then(|| factor.is_positive());
        for (exponents, coefficient) in &other.0 {
            let exponents = sum(exponents, shift);
            self.0.extend(std::iter::from_fn(|| own.next_if(|term| term.0 < exponents)));
            let present = own.next_if(|term| term.0 == exponents).map(|term| term.1).unwrap_or_default();
            let total = match sign {
                Some(true) => present + coefficient,
                Some(false) => present - coefficient,
                None => present + factor * coefficient,
            };
            self.0.extend((!total.is_zero()).then_some((exponents, total)));
        }
        self.0.extend(own);
    }

    pub fn times(&self, other: &Self) -> Self {
        let (short, long) = if self.0.len() <= other.0.len() { (self, other) } else { (other, self) };
        if short.0.len() <= 8 {
            let mut product = Self(Vec::new());
            short.0.iter().for_each(|(shift, factor)| product.add(factor, shift, long));
            return product;
        }
        let mut sums: FxHashMap<Exponents, BigInt> = FxHashMap::default();
        for (shift, factor) in &short.0 {
            long.0.iter().for_each(|(exponents, coefficient)| {
                *sums.entry(sum(exponents, shift)).or_default() += factor * coefficient
            });
        }
        let mut terms: Vec<_> = sums.into_iter().filter(|(_, coefficient)| !coefficient.is_zero()).collect();
        terms.sort_unstable_by(|a, b| a.0.cmp(&b.0));
        Self(terms)
    }

    /// The quotient, if a primitive `divisor` leaves no remainder.
    pub fn divide(&self, divisor: &Self) -> Option<Self> {
        let ((lead, scale), tail) = divisor.0.split_last()?;
        difference(&self.0.first()?.0, &divisor.0[0].0)?;
        // The values at 1 must divide each other too, which rules out most divisors at once.
        let at_one = |polynomial: &Self| polynomial.0.iter().map(|term| &term.1).sum::<BigInt>();
        if !self.0[0].1.is_multiple_of(&divisor.0[0].1) || !at_one(self).is_multiple_of(&at_one(divisor)) {
            return None;
        }
        let (mut rest, mut quotient): (BTreeMap<_, _>, _) = (self.0.iter().cloned().collect(), Vec::new());
        while let Some((exponents, coefficient)) = rest.pop_last() {
            if coefficient.is_zero() {
                continue;
            }
            let (shift, (factor, remainder)) = (difference(&exponents, lead)?, coefficient.div_rem(scale));
            if !remainder.is_zero() {
                return None;
            }
            tail.iter().for_each(|(exponents, coefficient)| {
                *rest.entry(sum(exponents, &shift)).or_default() -= &factor * coefficient
            });
            quotient.push((shift, factor));
        }
        quotient.reverse();
        Some(Self(quotient))
    }

    /// Divides by the gcd of the coefficients, with the sign of the lowest one, and returns that number.
    pub fn make_primitive(&mut self) -> BigInt {
        let mut content = BigInt::zero();
        for (_, coefficient) in &self.0 {
            if !content.is_one() && !coefficient.is_multiple_of(&content) {
                content = content.gcd(coefficient);
            }
        }
        let content = if self.0.first().is_some_and(|term| term.1.is_negative()) { -content } else { content };
        if !content.is_one() {
            self.0.iter_mut().for_each(|term| term.1 /= &content);
        }
        content
    }
}
