//! Where a term is defined.

use super::{Node, Operator, Relation, Term};
use crate::algebra::Rational;

impl Term {
    /// A condition that is defined in every state, and equals this one wherever that is defined.
    /// Only quotients can be guarded in this way.
    pub fn guarded(&self) -> Option<Term> {
        match self.node() {
            _ if self.is_total() => Some(self.clone()),
            Node::Not(inner) => Some(inner.guarded()?.not()),
            Node::And(parts) => parts.iter().map(Term::guarded).collect::<Option<Vec<_>>>().map(Term::all),
            Node::Compare(left, ..)
                if matches!(left.node(), Node::Function(_) | Node::Apply(Operator::Quotient, _))
                    && left.children().all(Term::is_total) =>
            {
                Some(left.domain().and(self))
            }
            _ => None,
        }
    }

    /// A condition that is defined in every state, and implies that this term is.
    pub fn domain(&self) -> Term {
        if self.is_total() {
            return Term::bool(true);
        }
        let children = || Term::all(self.children().map(Term::domain));
        let sign = |term: &Term, relation| term.compare_literal(relation, &Rational::ZERO);
        let own = match self.node() {
            Node::Undefined(_) | Node::Apply(Operator::Pow | Operator::Log, _) => Term::bool(false),
            Node::And(parts) => {
                return Term::all(parts.iter().filter(|part| part.is_total()).cloned()).implies(&children());
            }
            Node::Apply(Operator::Ite, parts) if parts[0].is_total() => {
                return parts[0].implies(&parts[1].domain()).and(&parts[0].or(&parts[2].domain()));
            }
            Node::Apply(Operator::Mod, arguments) => sign(&arguments[1], Relation::Gt),
            Node::Apply(Operator::Quotient, arguments) => sign(&arguments[1], Relation::Ne),
            Node::Apply(Operator::IntPow, arguments) => sign(&arguments[1], Relation::Ge),
            Node::Function(function) => function
                .denominator()
                .map_or(Term::bool(true), |below| sign(&Term::from_polynomial(below.clone()), Relation::Ne)),
            _ => Term::bool(true),
        };
        if own.is_total() { children().and(&own) } else { Term::bool(false) }
    }
}
