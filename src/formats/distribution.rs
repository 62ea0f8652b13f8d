//! Makes probabilities that were rounded for printing, such as three times 0.333333, sum to exactly 1.

use std::sync::Arc;

use crate::algebra::Rational;
use crate::term::{Node, Operator, Term, Type};

/// PRISM accepts a sum that misses 1 by at most one part in this many.
const PARTS: i64 = 100_000;
/// The most cases into which the conditionals of one sum are split.
const MAX_CASES: usize = 256;
/// A larger quotient is not split into cases, since each would have to be cancelled anew.
const MAX_QUOTIENT_SIZE: usize = 60;

/// The places whose probabilities have been scaled.
#[derive(Default)]
pub struct Rounded {
    origins: Vec<Arc<str>>,
}

impl Rounded {
    /// Divides the probabilities by their sum where that is close to 1. A sum that is far from 1 stays, as an error
    /// that only matters if the command can run.
    pub fn scale(&mut self, probabilities: Vec<&mut Term>, origin: impl FnOnce() -> Arc<str>) {
        let sum = Term::sum(probabilities.iter().map(|probability| (**probability).clone()));
        let factor = correction(&sum.expanded(), &mut { MAX_CASES });
        if !factor.is_one() {
            probabilities.into_iter().for_each(|probability| *probability = &*probability * &factor);
            self.origins.push(origin());
        }
    }

    pub fn remark(&self) -> Option<String> {
        let others = match self.origins.len() {
            0 => return None,
            1 => String::new(),
            2 => " and in one more command".into(),
            count => format!(" and in {} more commands", count - 1),
        };
        let first = &self.origins[0];
        Some(format!(
            "The probabilities at {first}{others} miss a sum of 1 by at most 1e-5, and are scaled to meet it."
        ))
    }
}

/// The reciprocal of `sum` in the cases where it is close to 1, and 1 in all others.
fn correction(sum: &Term, cases: &mut usize) -> Term {
    let one = Term::int(1);
    if sum.is_one() || sum.is_undefined() {
        return one;
    }
    let error = (sum - &one).expanded();
    if error.is_zero() {
        return one;
    }
    if largest(&error).is_some_and(|error| &error * &Rational::from(PARTS) <= Rational::ONE) {
        return &one / sum;
    }
    let condition = sum.subterms().into_iter().find_map(|term| match term.node() {
        Node::Apply(Operator::Ite, parts) => Some(&parts[0]),
        _ => None,
    });
    let is_cheap = sum.size() <= MAX_QUOTIENT_SIZE || sum.function().as_polynomial().is_some();
    let Some(condition) = condition.filter(|_| *cases > 1 && is_cheap) else { return one };
    *cases -= 1;
    let [then, otherwise] = [true, false].map(|holds| {
        let case = sum.replace(&mut |term| (term == condition).then(|| Term::bool(holds)));
        let may_blow_up = case.size() > MAX_QUOTIENT_SIZE && divides(&case);
        if may_blow_up { Term::int(1) } else { correction(&case.expanded(), cases) }
    });
    Term::ite(condition, &then, &otherwise)
}

/// Whether the term has a quotient outside its conditionals. Multiplying out would bring all those to one denominator.
fn divides(term: &Term) -> bool {
    match term.node() {
        Node::Apply(Operator::Ite, _) => false,
        Node::Apply(Operator::Quotient, _) => true,
        Node::Function(function) if function.denominator().is_some() => true,
        _ => term.children().any(divides),
    }
}

/// A bound on the magnitude of a polynomial. An open real in a probability is taken to lie between 0 and 1.
fn largest(term: &Term) -> Option<Rational> {
    let magnitude = |factor: &Term| {
        if factor.id().is_some() && factor.ty() == Type::Real {
            return Some(Rational::ONE);
        }
        let range = factor.interval();
        Some(Rational::from(range.low?).abs().max(Rational::from(range.high?).abs()))
    };
    let mut total = Rational::from(0);
    for (monomial, coefficient) in term.function().as_polynomial()?.terms() {
        let mut product = coefficient.abs();
        for (factor, power) in monomial.powers() {
            product = &product * &magnitude(factor)?.pow(i32::try_from(*power).ok()?)?;
        }
        total = &total + &product;
    }
    Some(total)
}
