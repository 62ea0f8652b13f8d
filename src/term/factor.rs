//! Keeps a sum as one factor where multiplying it out would cancel or overflow, and opens it again where that is safe.
//!
//! In doubles `(1-p)*(1-p)` is accurate and `1-2*p+p*p` is not. In 32 bits `(x-N)*(x-N)` fits where `x*x` does not. So
//! a probability is always a sum of products of factors that are not negative, and a factor that subtracts is one that
//! the input computed.
//!
//! A sum of reals that the input wrote is [opaque](super::written). Any other sum of reals was made by a pass, from
//! probabilities, rates or rewards, so it cannot cancel unless one of its coefficients is negative.

use super::{Interval, Node, Operator, Term, Type, intern, meter};
use crate::algebra::{Monomial, Polynomial, Rational, RationalFunction};

/// Doubles hold the products of this many machine integers exactly, at the sizes that models have.
const EXACT_DEGREE: u32 = 2;
/// They still do with a coefficient of this many bits.
const EXACT_BITS: u64 = 26;
/// A sum of at most this many monomials and nodes is multiplied out to see whether it is a constant.
const SMALL_SUM: (usize, usize) = (4, 80);

impl Term {
    /// Whether a machine computes the term in integers, with at most one division at the end.
    pub(super) fn is_computed_in_integers(&self) -> bool {
        let Node::Function(function) = self.node() else { return self.is_exact() };
        let is_small = |side: &Polynomial<Term>| {
            side.degree() <= EXACT_DEGREE && side.primitive().1.terms().iter().all(|term| term.1.bits() <= EXACT_BITS)
        };
        self.ty() == Type::Int
            || (self.is_exact() && is_small(function.numerator()) && function.denominator().is_none_or(is_small))
    }

    /// Whether the term is a sum whose summands may have different signs.
    pub(super) fn may_cancel(&self) -> bool {
        let Node::Function(function) = self.node() else { return false };
        let summands = function.numerator().terms();
        let may_be_negative = |(monomial, _): &(Monomial<Term>, Rational)| {
            monomial.powers().iter().any(|(factor, _)| !factor.interval().at_least(0))
        };
        summands.len() > 1
            && (summands.iter().any(|(_, coefficient)| coefficient.is_negative())
                || (summands.iter().any(may_be_negative) && self.is_computed_in_integers()))
    }

    /// Whether each summand may be multiplied by the literal, with no new cancellation and no new overflow.
    pub(super) fn scales_safely(&self, factor: &Rational) -> bool {
        const HARMLESS_CONSTANT_BITS: u64 = 16;
        if factor.is_zero() || factor.abs().is_one() || !self.may_cancel() {
            return true;
        }
        if self.ty() != Type::Int || !factor.is_integer() {
            return self.is_computed_in_integers();
        }
        let scaled = self.function().numerator().scale(factor);
        let is_shift = scaled.terms().len() == 2 && (1..=HARMLESS_CONSTANT_BITS).contains(&constant_bits(&scaled));
        let positive = Polynomial::new(scaled.terms().iter().map(|(m, c)| (m.clone(), c.abs())).collect());
        is_shift || Interval::of_polynomial(&positive).fits_32_bits()
    }

    /// An equal term that can be multiplied out.
    pub(super) fn as_factor(&self) -> Self {
        if self.may_cancel() { self.as_monomial() } else { self.clone() }
    }

    /// An equal term that is no sum. A quotient of integers keeps its one division.
    pub(super) fn as_monomial(&self) -> Self {
        let function = match self.node() {
            Node::Function(function) if function.numerator().terms().len() > 1 => function,
            _ => return self.clone(),
        };
        if !self.is_computed_in_integers() {
            return self.grouped();
        }
        let (content, primitive) = function.numerator().primitive();
        let sum = Self::from_polynomial(if content.is_negative() { -&primitive } else { primitive });
        let above = Polynomial::indeterminate(sum.grouped()).scale(&content.abs());
        match function.denominator() {
            None if content.abs().is_one() => sum.grouped(),
            None => Self::intern(Node::Function(above.into())),
            Some(below) => {
                RationalFunction::new(&above, below).map_or(self.clone(), |f| Self::intern(Node::Function(f)))
            }
        }
    }

    /// The term as one indeterminate.
    pub(super) fn grouped(&self) -> Self {
        match self.node() {
            Node::Function(_) => Self::intern(Node::Apply(Operator::Group, vec![self.clone()])),
            _ => self.clone(),
        }
    }

    pub(super) fn ungrouped(&self) -> &Self {
        match self.node() {
            Node::Apply(Operator::Group, parts) => &parts[0],
            _ => self,
        }
    }

    /// The summands of a factor, if it is a sum without a denominator.
    fn opened(&self) -> Option<Polynomial<Term>> {
        let sum = match self.node() {
            Node::Apply(Operator::Group, parts) => parts[0].clone(),
            Node::Apply(Operator::Sum, parts) => Self::collected(parts.iter().map(|part| {
                let negated = (-part).opened().map(|sum| -&sum);
                part.opened().or(negated).map_or_else(|| part.as_weight(), Self::from_polynomial)
            })),
            _ => return None,
        };
        sum.function().as_polynomial().cloned()
    }

    /// A sum in which each `a*p + a*(1-p)` has become `a`, and likewise for other complements.
    pub(super) fn absorbed(self) -> Self {
        let function = match self.node() {
            Node::Function(function) if self.0.traits & intern::FACTORED != 0 => function,
            _ => return self,
        };
        if function.denominator().is_some() && is_small(function.numerator()) && self.expanded().is_literal() {
            return self.expanded();
        }
        let mut sum = function.numerator().clone();
        while let Some(simpler) = absorb_one(&sum) {
            sum = simpler;
        }
        let sum = as_one_monomial(&sum).unwrap_or(sum);
        match function.denominator() {
            _ if sum == *function.numerator() => self.cancelled(),
            None => Self::from_polynomial(sum),
            Some(below) => RationalFunction::new(&sum, below).map_or(self.clone(), Self::from_function).cancelled(),
        }
    }

    /// A quotient without a factor of its denominator that divides its numerator, as in `(p+q)/(p+q)`.
    pub(super) fn cancelled(self) -> Self {
        let function = match self.node() {
            Node::Function(function) if function.numerator().terms().len() > 1 => function,
            _ => return self,
        };
        let Some(below) = function.denominator() else { return self };
        let simpler = below.indeterminates().find_map(|factor| {
            let above = function.numerator().divide(&factor.opened()?)?;
            let is_safe = above.terms().len() == 1 || above.terms().iter().all(|term| term.1.is_positive());
            let below = below.divide(&Polynomial::indeterminate(factor.clone())).filter(|_| is_safe)?;
            RationalFunction::new(&above, &below)
        });
        simpler.map_or(self, |simpler| Self::from_function(simpler).cancelled())
    }
}

fn constant_bits(polynomial: &Polynomial<Term>) -> u64 {
    Some(polynomial.constant_part()).filter(|constant| !constant.is_zero()).map_or(0, |constant| constant.bits())
}

/// Opens one factor `t-a-b`, in a summand beside which `a` and `b` stand with the same cofactor.
/// What is left is `t` with that cofactor, which is a sum of summands and so not negative.
fn absorb_one(sum: &Polynomial<Term>) -> Option<Polynomial<Term>> {
    let coefficient_of = |monomial: &Monomial<Term>| {
        sum.terms().binary_search_by(|(other, _)| monomial.cmp(other)).ok().map(|at| &sum.terms()[at].1)
    };
    sum.terms().iter().filter(|(_, coefficient)| coefficient.is_positive()).find_map(|summand| {
        summand.0.powers().iter().find_map(|(factor, _)| {
            let opened = factor.opened().filter(|_| sum.terms().len() > 1)?;
            meter::charge(2 + opened.terms().len());
            let summand = Polynomial::new(vec![summand.clone()]);
            let replacement = &summand.divide(&Polynomial::indeterminate(factor.clone()))? * &opened;
            let (subtracted, added): (Vec<_>, Vec<_>) = replacement.terms().iter().partition(|t| t.1.is_negative());
            let is_absorbed = |(monomial, c): &(Monomial<Term>, Rational)| coefficient_of(monomial) >= Some(&-c);
            (added.len() == 1 && subtracted.into_iter().all(is_absorbed)).then(|| &(sum - &summand) + &replacement)
        })
    })
}

fn is_small(sum: &Polynomial<Term>) -> bool {
    (2..=SMALL_SUM.0).contains(&sum.terms().len()) && sum.indeterminates().map(Term::size).sum::<usize>() <= SMALL_SUM.1
}

/// A small sum that is a multiple of its common factor, such as `a*(0.5+d) + a*(0.5-d)`.
fn as_one_monomial(sum: &Polynomial<Term>) -> Option<Polynomial<Term>> {
    if !is_small(sum) {
        return None;
    }
    let common = Polynomial::new(vec![(sum.common_monomial(), Rational::ONE)]);
    let rest = Term::from_polynomial(sum.divide(&common)?).expanded();
    let rest = rest.function();
    let is_simple =
        |rest: &&Polynomial<Term>| rest.terms().len() <= 1 && !rest.indeterminates().any(Term::has_parameters);
    rest.as_polynomial().filter(is_simple).map(|rest| rest * &common)
}

/// Opens the integer factors that nothing multiplies, as in `y+(x-N)`, so that equal sums are equal terms.
pub(super) fn without_needless_groups(function: RationalFunction<Term>) -> RationalFunction<Term> {
    let group = |(monomial, coefficient): &(Monomial<Term>, Rational)| {
        let factor = monomial.as_indeterminate().filter(|factor| factor.ungrouped() != *factor)?;
        (coefficient.abs().is_one() && factor.ty() == Type::Int).then(|| factor.ungrouped().clone())
    };
    let summands = function.numerator().terms();
    // A lone group over a denominator is a product's factor in the making.
    let is_sum = summands.len() > 1 || function.denominator().is_none();
    if !is_sum || !summands.iter().any(|s| group(s).is_some()) || function.indeterminates().any(|v| v.ty() != Type::Int)
    {
        return function;
    }
    let opened = summands.iter().flat_map(|summand| match group(summand) {
        Some(sum) => sum.function().numerator().scale(&summand.1).terms().to_vec(),
        None => vec![summand.clone()],
    });
    let above = Polynomial::new(opened.collect());
    match function.denominator() {
        Some(below) => RationalFunction::new(&above, below).unwrap_or(function),
        None => above.into(),
    }
}
