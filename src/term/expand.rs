//! The full normal form, in which all arithmetic is multiplied out. It is for reasoning, and never for output.

use super::{Node, Operator, Term, intern, meter};
use crate::algebra::{Monomial, Polynomial, Rational};

impl Term {
    /// An equal term in which equal rational functions are equal terms, but for products that would blow up.
    pub fn expanded(&self) -> Self {
        if self.0.traits & intern::FACTORED == 0 {
            return self.clone();
        }
        // The result is shared by all reductions, so none may be charged for it.
        let known = self.0.expanded.get_or_init(|| Some(meter::for_free(|| self.expand())).filter(|term| term != self));
        known.as_ref().unwrap_or(self).clone()
    }

    /// `self-other`, multiplied out.
    pub(super) fn expanded_difference(&self, other: &Self) -> Self {
        self.expanded().plus(&-&other.expanded())
    }

    fn expand(&self) -> Self {
        let polynomial = |polynomial: &Polynomial<Term>| {
            let product = |(monomial, coefficient): &(Monomial<Term>, Rational)| {
                let factors =
                    monomial.powers().iter().flat_map(|(v, n)| std::iter::repeat_n(v.expanded(), *n as usize));
                factors.fold(Self::number(coefficient.clone()), |product, factor| product.times(&factor))
            };
            Self::collected(polynomial.terms().iter().map(product))
        };
        match self.node() {
            Node::Function(function) => {
                let above = polynomial(function.numerator());
                function.denominator().map_or(above.clone(), |below| above.times(&polynomial(below).inverted()))
            }
            Node::Apply(Operator::Sum | Operator::Group, parts) => Self::collected(parts.iter().map(Self::expanded)),
            Node::Apply(Operator::Product, parts) => parts[0].expanded().times(&parts[1].expanded()),
            Node::Apply(Operator::Quotient, parts) => parts[0].expanded().times(&parts[1].expanded().inverted()),
            _ => self.map_children(&mut Self::expanded),
        }
    }
}
