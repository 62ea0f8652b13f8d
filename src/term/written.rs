//! Arithmetic on reals that is kept as the input wrote it.
//!
//! At `p=0.1` and `q=0.9`, `1-p-q` is 0 in doubles and `1-q-p` is negative. At `d=0.7`, `7/10>=d` holds and `7>=10*d`
//! does not. So the operations on an open real stay in their order, as opaque terms. They turn into ordinary arithmetic
//! once their operands are integers or literals, which pleat spells with one rounding at most.

use super::{Node, Operator, Term};

impl Term {
    /// The sum of the terms, added from the left.
    pub fn written_sum(terms: &[Term]) -> Self {
        let (exact, rounded): (Vec<&Term>, Vec<&Term>) = terms.iter().partition(|term| term.is_exact());
        let total = Self::collected(exact.iter().copied().cloned());
        if total.is_undefined() || rounded.iter().any(|term| term.is_undefined()) {
            return Self::collected(terms.iter().cloned());
        }
        let mut parts: Vec<Term> = match rounded[..] {
            [] if total.is_computed_in_integers() => return total.absorbed(),
            // The exact summands are rounded once, and then there is one addition, whose order does not matter.
            [only] if total.is_computed_in_integers() && terms[0] != *only => vec![total, only.clone()],
            [only] if total.is_computed_in_integers() => vec![only.clone(), total],
            _ => terms.to_vec(),
        };
        parts.retain(|part| !part.is_zero());
        match &parts[..] {
            [only] => only.clone(),
            [a, b] if *a == -b => Self::int(0),
            _ => Self::intern(Node::Apply(Operator::Sum, parts)),
        }
    }

    /// The product or the quotient of two terms, as `operator` says.
    pub fn written_product(&self, operator: Operator, other: &Term) -> Self {
        let is_quotient = operator == Operator::Quotient;
        let is_neutral = |term: &Term| term.is_undefined() || term.is_zero();
        let is_unit = |term: &Term| term.as_number().is_some_and(|number| number.abs().is_one());
        let is_lossless = (self.is_exact() && other.is_exact())
            || is_neutral(self)
            || is_neutral(other)
            || is_unit(other)
            || (is_unit(self) && !is_quotient);
        match (is_lossless, is_quotient) {
            (true, true) => self / other,
            (true, false) => self * other,
            (false, _) => Self::intern(Node::Apply(operator, vec![self.clone(), other.clone()])),
        }
    }

    /// The term as a probability, a rate or a reward. There the order of factors changes only the last digit, so
    /// products and quotients take their normal form. Sums stay as they were written.
    pub fn as_weight(&self) -> Self {
        self.replace(&mut |term| match term.node() {
            Node::Apply(Operator::Product, parts) => Some(&parts[0].as_weight() * &parts[1].as_weight()),
            Node::Apply(Operator::Quotient, parts) => Some(&parts[0].as_weight() / &parts[1].as_weight()),
            Node::Apply(Operator::Ite, _) | Node::Function(_) => None,
            _ => Some(term.clone()),
        })
    }

    /// Whether the term is minus something.
    pub(super) fn is_negated(&self) -> bool {
        self.function().numerator().terms().iter().all(|(_, coefficient)| coefficient.is_negative())
    }
}
