//! Terms as e-nodes. A subterm that is all arithmetic is one leaf, so no rule needs to reorder sums.
//!
//! The analysis keeps the smallest normal form of each class. That one term carries the class's type, its constant
//! value and its bounds for side conditions, and at the end it is the result.

use std::fmt;

use egg::{Analysis, DidMerge, EGraph, Id, Language};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::algebra::{Monomial, Polynomial, Rational};
use crate::term::{Node, Operator, Relation, Term};

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Op {
    Leaf(Term),
    Not,
    And,
    Or,
    /// Only `=`, `<=` and `<`.
    Compare(Relation),
    Add,
    Multiply,
    Divide,
    Apply(Operator),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ENode {
    pub op: Op,
    pub children: SmallVec<[Id; 3]>,
}

impl Op {
    pub fn is_commutative(&self) -> bool {
        matches!(self, Self::And | Self::Or | Self::Add | Self::Multiply | Self::Compare(Relation::Eq))
            || matches!(self, Self::Apply(Operator::Min | Operator::Max))
    }

    /// The normal form of this operation on the given terms.
    pub fn build(&self, operands: &[Term]) -> Term {
        match self {
            Self::Leaf(term) => term.clone(),
            Self::Not => operands[0].not(),
            Self::And => operands[0].and(&operands[1]),
            Self::Or => operands[0].or(&operands[1]),
            Self::Compare(Relation::Eq) => operands[0].equals(&operands[1]),
            Self::Compare(relation) => operands[0].compare(*relation, &operands[1]),
            Self::Add => &operands[0] + &operands[1],
            Self::Multiply => &operands[0] * &operands[1],
            Self::Divide => &operands[0] / &operands[1],
            Self::Apply(operator) => Term::apply(*operator, operands),
        }
    }
}

/// Spells any comparison with the three that e-nodes have. `node` adds one node.
pub fn comparison<T>(relation: Relation, left: T, right: T, node: &mut impl FnMut(Op, Vec<T>) -> T) -> T {
    match relation {
        Relation::Ne => {
            let equal = node(Op::Compare(Relation::Eq), vec![left, right]);
            node(Op::Not, vec![equal])
        }
        Relation::Ge | Relation::Gt => node(Op::Compare(relation.mirrored()), vec![right, left]),
        _ => node(Op::Compare(relation), vec![left, right]),
    }
}

impl Language for ENode {
    type Discriminant = Op;

    fn discriminant(&self) -> Op {
        self.op.clone()
    }

    fn matches(&self, other: &Self) -> bool {
        self.op == other.op
    }

    fn children(&self) -> &[Id] {
        &self.children
    }

    fn children_mut(&mut self) -> &mut [Id] {
        &mut self.children
    }
}

impl fmt::Display for ENode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.op)
    }
}

#[derive(Default)]
pub struct Smallest;

impl Analysis<ENode> for Smallest {
    type Data = Term;

    fn make(graph: &mut EGraph<ENode, Self>, node: &ENode, _: Id) -> Term {
        node.op.build(&node.children.iter().map(|child| graph[*child].data.clone()).collect::<Vec<_>>())
    }

    /// An integer comes before a real of any size, so that an update keeps its type.
    fn merge(&mut self, kept: &mut Term, other: Term) -> DidMerge {
        let order = (kept.ty(), kept.size(), &*kept).cmp(&(other.ty(), other.size(), &other));
        if order.is_gt() {
            *kept = other;
        }
        DidMerge(order.is_gt(), order.is_lt())
    }
}

/// An e-graph, with the class of each term that was added to it.
#[derive(Default)]
pub struct Classes {
    pub graph: EGraph<ENode, Smallest>,
    added: FxHashMap<Term, Id>,
}

impl Classes {
    pub fn term(&self, class: Id) -> &Term {
        &self.graph[class].data
    }

    /// Puts each class's normal form into it, which folds constants and collects like summands.
    pub fn normalise(&mut self) {
        self.rebuild();
        let forms: Vec<(Id, Term)> = self.graph.classes().map(|class| (class.id, class.data.clone())).collect();
        for (class, form) in forms {
            let added = self.add(&form);
            self.graph.union(class, added);
        }
        self.rebuild();
    }

    /// egg times each rebuild for its log. Its real clock first spins for 1 to 200 ms to calibrate, so it gets a dummy.
    pub fn rebuild(&mut self) {
        thread_local!(static DUMMY: quanta::Clock = quanta::Clock::mock().0);
        DUMMY.with(|clock| quanta::with_clock(clock, || self.graph.rebuild()));
    }

    pub fn add(&mut self, term: &Term) -> Id {
        if let Some(known) = self.added.get(term) {
            return *known;
        }
        let class = match term.node() {
            Node::And(parts) => self.chain(Op::And, parts.iter().cloned()),
            Node::Not(inner) if term.as_clause().is_some() => {
                self.chain(Op::Or, inner.conjuncts().iter().map(Term::not))
            }
            Node::Compare(left, relation, bound) if term.has_operators() => {
                let (left, right) = (self.add(left), self.add(&Term::number(bound.clone())));
                comparison(*relation, left, right, &mut |op, children| self.node(op, children))
            }
            Node::Function(function) if term.has_operators() => match function.denominator() {
                Some(below) => {
                    self.chain(Op::Divide, [function.numerator(), below].map(|p| Term::from_polynomial(p.clone())))
                }
                None => self.polynomial(function.numerator()),
            },
            Node::Apply(operator, arguments) => {
                let children = arguments.iter().map(|argument| self.add(argument)).collect();
                self.node(Op::Apply(*operator), children)
            }
            _ => self.node(Op::Leaf(term.clone()), Vec::new()),
        };
        self.added.insert(term.clone(), class);
        class
    }

    /// The summands with operators, then all others as one leaf. A lone summand is the product of its factors.
    fn polynomial(&mut self, polynomial: &Polynomial<Term>) -> Id {
        let sum = |terms: Vec<(Monomial<Term>, Rational)>| Term::from_polynomial(Polynomial::new(terms));
        if let [(monomial, coefficient)] = polynomial.terms() {
            let factors =
                monomial.powers().iter().flat_map(|(factor, n)| std::iter::repeat_n(factor.clone(), *n as usize));
            let coefficient = (!coefficient.is_one()).then(|| Term::number(coefficient.clone()));
            return self.chain(Op::Multiply, coefficient.into_iter().chain(factors));
        }
        let has_operator =
            |term: &(Monomial<Term>, Rational)| term.0.powers().iter().any(|(factor, _)| factor.has_operators());
        let (opaque, plain): (Vec<_>, Vec<_>) = polynomial.terms().iter().cloned().partition(has_operator);
        let plain = (!plain.is_empty()).then(|| sum(plain));
        self.chain(Op::Add, opaque.into_iter().map(|term| sum(vec![term])).chain(plain))
    }

    /// Nests one or more operands to the right.
    fn chain(&mut self, op: Op, operands: impl IntoIterator<Item = Term>) -> Id {
        let classes: Vec<Id> = operands.into_iter().map(|operand| self.add(&operand)).collect();
        classes.into_iter().rev().reduce(|right, left| self.node(op.clone(), vec![left, right])).unwrap_or_default()
    }

    fn node(&mut self, op: Op, children: Vec<Id>) -> Id {
        self.graph.add(ENode { op, children: children.into() })
    }
}
