//! What must hold on a box for a state space to be that of a valid model at each of its points.

use super::affine::Affine;
use crate::algebra::{Polynomial, Rational, Wide};
use crate::analysis::valuation::Valuation;
use crate::term::Term;

/// A term with more nodes is not multiplied out.
const SMALL_TERM: usize = 30;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Need {
    /// A probability or a rate of the original, or a reward.
    NotNegative,
    /// The sum of a command's probabilities.
    One,
    /// A threshold, or an expression that is asked about.
    Defined,
    /// An assumption.
    True,
    /// The weight of a transition that the state space has.
    Positive,
}

/// A condition that is not proved on a box.
pub struct Doubt<'a> {
    pub term: &'a Term,
    pub need: Need,
    pub function: Affine,
}

/// What is wrong at a point.
pub enum Flaw {
    Invalid(String),
    /// The model may be valid, but it has other transitions than at the points around.
    Singular(String),
}

impl Need {
    pub fn is_proved(self, function: &Affine) -> bool {
        let (low, high) = (function.range.low, function.range.high);
        high.is_finite()
            && match self {
                Self::Defined => true,
                Self::NotNegative => low >= Wide::ZERO,
                Self::One => low == Wide::ONE && high == Wide::ONE,
                Self::True | Self::Positive => low > Wide::ZERO,
            }
    }
}

/// Whether a term is linear, and in fractions not negative at any corner. Intervals cannot tell that where it is just 0.
pub fn is_never_negative(term: &Term, axes: &[Term], ends: &[[Rational; 2]]) -> bool {
    let least = |sum: &Polynomial<Term>| {
        sum.terms().iter().try_fold(Rational::ZERO, |least, (monomial, factor)| match monomial.degree() {
            0 => Some(&least + factor),
            _ => {
                let axis = axes.iter().position(|axis| Some(axis) == monomial.as_indeterminate())?;
                Some(&least + &(factor * &ends[axis][usize::from(factor.is_negative())]))
            }
        })
    };
    term.is_total()
        && term.size() <= SMALL_TERM
        && term.expanded().function().as_polynomial().and_then(least).is_some_and(|least| !least.is_negative())
}

impl Doubt<'_> {
    /// The corner at which the term seems to be least.
    pub fn worst_corner(&self, bounds: &[[f64; 2]]) -> Vec<f64> {
        let mut corner: Vec<f64> = bounds.iter().map(|side| side[0]).collect();
        let falling = self.function.slopes.iter().filter(|(_, slope)| *slope < Wide::ZERO);
        falling.for_each(|(axis, _)| corner[*axis] = bounds[*axis][1]);
        corner
    }

    /// Whether no part of the box meets the condition.
    pub fn is_hopeless(&self) -> bool {
        self.need == Need::Positive && self.function.range.high <= Wide::ZERO
    }

    /// Decides in fractions.
    pub fn flaw_at(&self, point: &Valuation) -> Option<Flaw> {
        let (term, value) = (self.term, point.apply(&self.term.with_irrationals_rounded()));
        let (is_undefined, number) = (value.is_undefined(), value.as_number());
        Some(match self.need {
            Need::True if is_undefined || value.is_false() => Flaw::Invalid(format!("the assumption {term} is broken")),
            Need::Positive if is_undefined => {
                Flaw::Singular(format!("the weight {term} is undefined, so the transitions change"))
            }
            _ if is_undefined => Flaw::Invalid(format!("{term} is undefined")),
            Need::Defined | Need::True => return None,
            Need::One if !number?.is_one() => Flaw::Invalid(format!("the probabilities in {term} sum to {value}")),
            _ if number?.is_negative() => Flaw::Invalid(format!("the weight {term} is negative")),
            Need::Positive if number?.is_zero() => {
                Flaw::Singular(format!("the weight {term} is 0, so the transitions change"))
            }
            _ if number?.is_zero() => {
                Flaw::Singular(format!("the weight {term} is 0, and is not proved to be no less nearby"))
            }
            _ => return None,
        })
    }
}
