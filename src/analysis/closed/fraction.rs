//! Rational functions whose denominators stay lists of factors.
//!
//! Elimination divides by pivots that cancel again a step later. Trial division by the known factors finds that at a
//! small part of the cost of a gcd, so only the final result is brought into lowest terms.

use std::rc::Rc;

use num_bigint::BigInt;

use super::integral::{Exponents, Integral, lone};
use crate::Result;
use crate::algebra::{Monomial, Polynomial, Rational, RationalFunction};
use crate::analysis::process::{Chance, Scalar};
use crate::analysis::solve::system::System;
use crate::analysis::solve::{Number, eliminate};
use crate::space::Budget;
use crate::term::{Node, Operator, Term};

type Factors = Vec<(Rc<Integral>, u32)>;

/// `scale * numerator / denominators`. It is 0 if the scale is.
#[derive(Clone, PartialEq)]
pub struct Fraction {
    scale: Rational,
    numerator: Rc<Integral>,
    /// Distinct primitive polynomials, each with its power.
    denominators: Factors,
}

impl Fraction {
    fn constant(scale: Rational) -> Self {
        Self { scale, numerator: Integral::monomial(Exponents::new()).into(), denominators: Vec::new() }
    }

    /// The term, if it is a rational function of the parameters.
    pub fn new(term: &Term, parameters: &[&Term]) -> Option<Self> {
        let polynomial = |polynomial: &Polynomial<Term>| {
            polynomial.terms().iter().try_fold(Self::zero(), |total, (monomial, coefficient)| {
                let mut factors =
                    monomial.powers().iter().flat_map(|(factor, n)| std::iter::repeat_n(factor, *n as usize));
                let start = Self::constant(coefficient.clone());
                Some(total.plus(
                    &factors.try_fold(start, |product, factor| Some(product.times(&Self::new(factor, parameters)?)))?,
                ))
            })
        };
        match term.node() {
            Node::Number(number) => Some(Self::constant(number.clone())),
            Node::Apply(Operator::Group, parts) => Self::new(&parts[0], parameters),
            Node::Apply(Operator::Sum, parts) => {
                parts.iter().try_fold(Self::zero(), |total, part| Some(total.plus(&Self::new(part, parameters)?)))
            }
            Node::Apply(operator @ (Operator::Product | Operator::Quotient), parts) => {
                let (a, b) = (Self::new(&parts[0], parameters)?, Self::new(&parts[1], parameters)?);
                Some(if *operator == Operator::Product { a.times(&b) } else { a.over(&b) })
            }
            Node::Function(function) => {
                let above = polynomial(function.numerator())?;
                function.denominator().map_or(Some(above.clone()), |below| Some(above.over(&polynomial(below)?)))
            }
            _ => {
                let position = parameters.iter().position(|parameter| *parameter == term)?;
                Some(Self { numerator: Integral::monomial(lone(position)).into(), ..Self::constant(Rational::ONE) })
            }
        }
    }

    pub fn lowest_terms(&self, parameters: &[&Term]) -> Option<RationalFunction<Term>> {
        let convert = |integral: &Integral| {
            let powers = |exponents: &Exponents| {
                Monomial::new(parameters.iter().map(|p| (*p).clone()).zip(exponents.iter().copied()))
            };
            Polynomial::new(integral.0.iter().map(|(exponents, c)| (powers(exponents), c.clone().into())).collect())
        };
        let below = raised(&Integral::monomial(Exponents::new()).into(), &self.denominators, &[]);
        RationalFunction::new(&convert(&self.numerator).scale(&self.scale), &convert(&below))
    }

    /// The terms of the numerator and of the factors below it, and the machine words of the longest coefficient.
    pub fn bulk(&self) -> (usize, usize) {
        let terms =
            || self.denominators.iter().map(|(factor, _)| factor).chain([&self.numerator]).flat_map(|sum| &sum.0);
        (
            terms().count(),
            1 + terms().map(|(_, coefficient)| coefficient.bits()).fold(self.scale.bits(), u64::max) as usize / 64,
        )
    }

    /// A bound on the terms of any polynomial that an operation on the two can make.
    pub fn terms_with(&self, other: &Self, is_sum: bool) -> f64 {
        let (mut sparse, mut degrees) = (1.0, Vec::<f64>::new());
        for own in [self, other] {
            for (sum, power) in own.denominators.iter().map(|(sum, power)| (sum, *power)).chain([(&own.numerator, 1)]) {
                sparse *= (sum.0.len() as f64).powf(power.into());
                degrees.resize(sum.0.iter().map(|term| term.0.len()).fold(degrees.len(), usize::max), 0.0);
                for (at, degree) in degrees.iter_mut().enumerate() {
                    *degree += f64::from(power)
                        * f64::from(sum.0.iter().filter_map(|term| term.0.get(at)).fold(0, |a, b| a.max(*b)));
                }
            }
        }
        match is_sum && self.denominators == other.denominators {
            true => (self.numerator.0.len() + other.numerator.0.len()) as f64,
            false => degrees.iter().map(|degree| degree + 1.0).product::<f64>().min(sparse),
        }
    }

    fn cancelled(mut self) -> Self {
        cancel(&mut self.numerator, &mut self.denominators);
        self
    }
}

fn power(factors: &[(Rc<Integral>, u32)], factor: &Rc<Integral>) -> u32 {
    factors.iter().find(|(other, _)| other == factor).map_or(0, |(_, power)| *power)
}

fn combine(a: &Factors, b: &Factors, join: fn(u32, u32) -> u32) -> Factors {
    let all = a.iter().chain(b.iter().filter(|(factor, _)| power(a, factor) == 0));
    all.map(|(factor, _)| (factor.clone(), join(power(a, factor), power(b, factor))))
        .filter(|(_, power)| *power > 0)
        .collect()
}

/// The polynomial times those `factors` that go `beyond` others.
fn raised(polynomial: &Rc<Integral>, factors: &Factors, beyond: &[(Rc<Integral>, u32)]) -> Rc<Integral> {
    let missing = factors
        .iter()
        .flat_map(|(factor, n)| std::iter::repeat_n(factor, n.saturating_sub(power(beyond, factor)) as usize));
    missing.fold(polynomial.clone(), |product, factor| product.times(factor).into())
}

fn cancel(numerator: &mut Rc<Integral>, factors: &mut Factors) {
    for (factor, power) in factors.iter_mut() {
        while *power > 0
            && let Some(quotient) = numerator.divide(factor)
        {
            (*numerator, *power) = (quotient.into(), *power - 1);
        }
    }
    factors.retain(|(_, power)| *power > 0);
}

/// The content of a polynomial, and the rest with each factor `p` and `1-p` apart.
fn split(polynomial: &Integral) -> (BigInt, Factors) {
    let (mut rest, mut factors) = (polynomial.clone(), Vec::new());
    let content = rest.make_primitive();
    let width = polynomial.0.iter().map(|term| term.0.len()).max().unwrap_or(0);
    for position in (0..width).filter(|at| polynomial.0.iter().any(|term| term.0.get(*at).is_some_and(|n| *n > 0))) {
        let complement = Integral(vec![(Exponents::new(), 1.into()), (lone(position), (-1).into())]);
        for factor in [Integral::monomial(lone(position)), complement] {
            let mut power = 0;
            while let Some(quotient) = rest.divide(&factor) {
                (rest, power) = (quotient, power + 1);
            }
            factors.extend((power > 0).then(|| (factor.into(), power)));
        }
    }
    factors.extend((!rest.is_one()).then(|| (rest.into(), 1)));
    (content, factors)
}

/// Two functions are ordered only if they differ by a constant.
impl PartialOrd for Fraction {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.minus(other).to_fraction()?.cmp(&Rational::ZERO))
    }
}

impl Chance for Fraction {}

impl Scalar for Fraction {
    fn from_fraction(fraction: &Rational) -> Self {
        Self::constant(fraction.clone())
    }

    fn to_fraction(&self) -> Option<Rational> {
        match (&self.numerator.0[..], &self.denominators[..]) {
            ([(exponents, factor)], []) if exponents.is_empty() => Some(&self.scale * &factor.clone().into()),
            _ => None,
        }
    }

    fn negated(&self) -> Self {
        Self { scale: -&self.scale, ..self.clone() }
    }
}

impl Number for Fraction {
    const IS_SLOW: bool = true;

    fn zero() -> Self {
        Self::constant(Rational::ZERO)
    }

    fn is_zero(&self) -> bool {
        self.scale.is_zero()
    }

    fn plus(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self }.clone();
        }
        let denominators = combine(&self.denominators, &other.denominators, u32::max);
        let (scale, mut numerator) = (self.scale.gcd(&other.scale), Integral(Vec::new()));
        for part in [self, other] {
            let multiple = Number::over(&part.scale, &scale).to_big().to_integer();
            numerator.add(&multiple, &Exponents::new(), &raised(&part.numerator, &denominators, &part.denominators));
        }
        if numerator.0.is_empty() {
            return Self::zero();
        }
        let content =
            if denominators.is_empty() && numerator.0.len() > 1 { 1.into() } else { numerator.make_primitive() };
        Self { scale: &scale * &content.into(), numerator: numerator.into(), denominators }.cancelled()
    }

    fn times(&self, other: &Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::zero();
        }
        let (mut a, mut b) = (self.clone(), other.clone());
        cancel(&mut a.numerator, &mut b.denominators);
        cancel(&mut b.numerator, &mut a.denominators);
        let numerator = match (a.numerator.is_one(), b.numerator.is_one()) {
            (true, _) => b.numerator,
            (_, true) => a.numerator,
            _ => a.numerator.times(&b.numerator).into(),
        };
        Self {
            scale: &a.scale * &b.scale,
            numerator,
            denominators: combine(&a.denominators, &b.denominators, |a, b| a + b),
        }
    }

    fn over(&self, divisor: &Self) -> Self {
        if self.is_zero() || divisor.is_zero() {
            return Self::zero();
        }
        let (content, mut new) = split(&divisor.numerator);
        let mut kept = combine(&self.denominators, &divisor.denominators, u32::saturating_sub);
        let mut numerator = self.numerator.clone();
        cancel(&mut numerator, &mut new);
        let mut lifted =
            raised(&Integral::monomial(Exponents::new()).into(), &divisor.denominators, &self.denominators);
        cancel(&mut lifted, &mut kept);
        let scale = Number::over(&self.scale, &(&divisor.scale * &content.into()));
        Self { scale, numerator: numerator.times(&lifted).into(), denominators: combine(&kept, &new, |a, b| a + b) }
    }

    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, _tolerance: f64, work: Budget) -> Result<Vec<Self>> {
        eliminate::solve(system.equations, wanted, work)
    }
}
