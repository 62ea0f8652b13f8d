//! Comparisons in normal form, and the bounds that several of them put on one number.

use std::cmp::Ordering;

use super::{Node, Operator, Term, Type};
use crate::algebra::{Polynomial, Rational};

/// How two numbers compare.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    Eq,
    Ge,
    Gt,
    Le,
    Lt,
    Ne,
}

impl Relation {
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Le => order.is_le(),
            Self::Lt => order.is_lt(),
            Self::Ge => order.is_ge(),
            Self::Gt => order.is_gt(),
        }
    }

    pub fn negated(self) -> Self {
        match self {
            Self::Eq => Self::Ne,
            Self::Ne => Self::Eq,
            Self::Le => Self::Gt,
            Self::Gt => Self::Le,
            Self::Ge => Self::Lt,
            Self::Lt => Self::Ge,
        }
    }

    /// The same relation with its sides exchanged.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Le => Self::Ge,
            Self::Ge => Self::Le,
            Self::Lt => Self::Gt,
            Self::Gt => Self::Lt,
            same => same,
        }
    }
}

impl Term {
    /// `self relation other`, for two numbers.
    pub fn compare(&self, relation: Relation, other: &Term) -> Term {
        match (self.as_number(), other.as_number()) {
            (_, Some(bound)) => self.compare_literal(relation, bound),
            (Some(bound), _) => other.compare_literal(relation.mirrored(), bound),
            _ if self.is_exact() && other.is_exact() => self.plus(&-other).compare_literal(relation, &Rational::ZERO),
            _ if self == other => Term::bool(relation.holds(Ordering::Equal)),
            // Moving a summand or a factor of reals to the other side would change how it is rounded.
            _ => Term::written_sum(&[self.clone(), -other]).compare_literal(relation, &Rational::ZERO),
        }
    }

    /// Equality of two numbers or of two conditions.
    pub fn equals(&self, other: &Term) -> Term {
        if self.ty() == Type::Bool { Term::ite(self, other, &other.not()) } else { self.compare(Relation::Eq, other) }
    }

    pub fn at_most(&self, other: &Term) -> Term {
        self.compare(Relation::Le, other)
    }

    pub fn compare_literal(&self, relation: Relation, bound: &Rational) -> Term {
        match self.node() {
            Node::Number(number) => return Term::bool(relation.holds(number.cmp(bound))),
            Node::Undefined(_) => return Term::undefined(Type::Bool),
            Node::Apply(Operator::Ite, parts) if parts[1..].iter().any(Term::is_literal) => {
                let arm = |term: &Term| term.compare_literal(relation, bound);
                return Term::ite(&parts[0], &arm(&parts[1]), &arm(&parts[2]));
            }
            // A lone symbol against a literal is decided as in fractions, so it is at least as good as any spelling.
            Node::Apply(operator, _) if operator.is_arithmetic() && self.symbols().len() == 1 => {
                let expanded = self.expanded();
                if expanded.is_literal() || expanded.is_linear_in_symbols() {
                    return expanded.compare_literal(relation, bound);
                }
            }
            Node::Function(function) => {
                if let Some(polynomial) = function.as_polynomial() {
                    let (content, form) = polynomial.without_constant().primitive();
                    let shift = polynomial.constant_part();
                    if let Some(factor) = content.recip().filter(|factor| !factor.is_one() || !shift.is_zero()) {
                        let relation = if factor.is_negative() { relation.mirrored() } else { relation };
                        return Term::from_polynomial(form).compare_literal(relation, &(&(bound - &shift) * &factor));
                    }
                }
            }
            _ => {}
        }
        self.atom(relation, bound)
    }

    fn is_linear_in_symbols(&self) -> bool {
        let is_linear = |sum: &Polynomial<Term>| sum.degree() == 1 && sum.indeterminates().all(|v| v.id().is_some());
        self.function().as_polynomial().is_some_and(is_linear)
    }

    /// Compares a term that is already in the form of a left side.
    pub(super) fn atom(&self, relation: Relation, bound: &Rational) -> Term {
        let range = Bounds::of(self);
        if let Some(holds) = range.decide(relation, bound) {
            return Term::bool(holds);
        }
        let (relation, bound) = range.tighten(relation, bound);
        // At the edge of an integer's range, `x<=0` is `x=0` and `x!=0` is `x>=1`: each has one spelling.
        let is = |edge: &Option<(Rational, bool)>, offset: i64| {
            range.whole && edge.as_ref().is_some_and(|(edge, _)| edge + &offset.into() == bound)
        };
        let (low, high, step) = (&range.low, &range.high, |by: i64| &bound + &by.into());
        let (relation, bound) = match relation {
            Relation::Le if is(low, 0) => (Relation::Eq, bound),
            Relation::Ge if is(high, 0) => (Relation::Eq, bound),
            Relation::Ne if is(low, 0) => return self.atom(Relation::Ge, &step(1)),
            Relation::Ne if is(high, 0) => return self.atom(Relation::Le, &step(-1)),
            _ => (relation, bound),
        };
        Term::intern(Node::Compare(self.clone(), relation, bound))
    }
}

/// The values that comparisons with literals leave to one number.
#[derive(Clone, Debug, PartialEq)]
pub struct Bounds {
    whole: bool,
    /// The bound, and whether it is strict. An integer's never is.
    pub low: Option<(Rational, bool)>,
    pub high: Option<(Rational, bool)>,
    /// Values excluded strictly between the bounds, sorted.
    pub holes: Vec<Rational>,
}

impl Bounds {
    /// What the ranges of its variables allow the term.
    pub fn of(term: &Term) -> Self {
        let edge = |bound: Option<i64>| bound.map(|bound| (bound.into(), false));
        let interval = term.interval();
        Self { whole: term.ty() == Type::Int, low: edge(interval.low), high: edge(interval.high), holes: Vec::new() }
    }

    /// What its range and the conjuncts of `condition` that compare it with a literal allow the term.
    pub fn within(term: &Term, condition: &Term) -> Self {
        let mut bounds = Self::of(term);
        for part in condition.conjuncts() {
            if let Node::Compare(left, relation, bound) = part.node()
                && left == term
            {
                bounds.restrict(*relation, bound);
            }
        }
        bounds
    }

    fn tighten(&self, relation: Relation, bound: &Rational) -> (Relation, Rational) {
        match relation {
            Relation::Le if self.whole => (relation, bound.floor()),
            Relation::Ge if self.whole => (relation, bound.ceil()),
            Relation::Lt if self.whole => (Relation::Le, &bound.ceil() - &Rational::ONE),
            Relation::Gt if self.whole => (Relation::Ge, &bound.floor() + &Rational::ONE),
            _ => (relation, bound.clone()),
        }
    }

    /// Whether the comparison holds for all of these values, or for none.
    pub fn decide(&self, relation: Relation, bound: &Rational) -> Option<bool> {
        let beyond = |edge: &Option<(Rational, bool)>, side: Ordering, or_at: bool| {
            edge.as_ref().is_some_and(|(edge, strict)| edge.cmp(bound) == side || (edge == bound && (or_at || *strict)))
        };
        let (above, below) = (beyond(&self.low, Ordering::Greater, false), beyond(&self.high, Ordering::Less, false));
        let (at_least, at_most) =
            (beyond(&self.low, Ordering::Greater, true), beyond(&self.high, Ordering::Less, true));
        let verdict = |yes: bool, no: bool| (yes || no).then_some(!no);
        match relation {
            Relation::Le => verdict(at_most, above),
            Relation::Ge => verdict(at_least, below),
            Relation::Eq => {
                let excluded = (self.whole && !bound.is_integer()) || self.holes.binary_search(bound).is_ok();
                verdict(at_least && at_most, above || below || excluded)
            }
            _ => self.decide(relation.negated(), bound).map(|holds| !holds),
        }
    }

    /// Adds a comparison. Returns whether any value is left.
    pub fn restrict(&mut self, relation: Relation, bound: &Rational) -> bool {
        if let Some(holds) = self.decide(relation, bound) {
            return holds;
        }
        let (relation, bound) = self.tighten(relation, bound);
        match relation {
            Relation::Eq => (self.low, self.high) = (Some((bound.clone(), false)), Some((bound, false))),
            Relation::Le | Relation::Lt => self.high = Some((bound, relation == Relation::Lt)),
            Relation::Ge | Relation::Gt => self.low = Some((bound, relation == Relation::Gt)),
            Relation::Ne => self.holes.insert(self.holes.partition_point(|hole| *hole < bound), bound),
        }
        for (edge, step) in [(&mut self.low, 1), (&mut self.high, -1)] {
            while let Some((at, strict)) =
                edge.as_mut().filter(|edge| !edge.1 && self.holes.binary_search(&edge.0).is_ok())
            {
                if self.whole { *at = &*at + &step.into() } else { *strict = true }
            }
        }
        let below = self.low.as_ref().map_or(0, |(low, _)| self.holes.partition_point(|hole| hole <= low));
        self.holes.drain(..below);
        self.holes
            .truncate(self.high.as_ref().map_or(usize::MAX, |(high, _)| self.holes.partition_point(|h| h < high)));
        self.low.as_ref().zip(self.high.as_ref()).is_none_or(|(l, h)| l.0 < h.0 || (l.0 == h.0 && !l.1 && !h.1))
    }

    /// The one value that is left, if it is only one.
    pub fn as_point(&self) -> Option<&Rational> {
        self.low.as_ref().filter(|_| self.low == self.high).map(|(value, _)| value)
    }

    /// The fewest comparisons that confine `term` to these values.
    pub(super) fn atoms(&self, term: &Term) -> Vec<Term> {
        if let Some(value) = self.as_point() {
            return vec![term.atom(Relation::Eq, value)];
        }
        let low = self.low.iter().map(|(at, strict)| (if *strict { Relation::Gt } else { Relation::Ge }, at));
        let high = self.high.iter().map(|(at, strict)| (if *strict { Relation::Lt } else { Relation::Le }, at));
        let all = low.chain(high).chain(self.holes.iter().map(|hole| (Relation::Ne, hole)));
        all.map(|(relation, bound)| term.atom(relation, bound)).filter(|atom| !atom.is_true()).collect()
    }
}
