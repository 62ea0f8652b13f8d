//! Terms as e-nodes. A subterm that is all arithmetic is one leaf, so no rule needs to reorder sums.
//!
//! The analysis keeps the smallest normal form of each class. That one term carries the class's type, its constant
//! value and its bounds for side conditions, and at the end it is the result.

use std::fmt;

use egg::{Analysis, DidMerge, EGraph, Id, Language};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::settings::{Cost, outline};
use crate::algebra::{Monomial, Polynomial, Rational};
use crate::term::{Node, Operator, Relation, Term, Type};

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
        f.write_str(match &self.op {
            Op::Leaf(term) => return term.fmt(f),
            Op::Not => "!",
            Op::And => "&",
            Op::Or => "|",
            Op::Compare(relation) => relation.symbol(),
            Op::Add => "+",
            Op::Multiply | Op::Apply(Operator::Product) => "*",
            Op::Divide => "/",
            Op::Apply(Operator::IntPow) => "pow",
            Op::Apply(operator) => return f.write_str(&format!("{operator:?}").to_lowercase()),
        })
    }
}

/// Keeps the cheapest term of each class, which is also what a rule's condition is proved for.
pub struct Cheapest(Cost);

impl Analysis<ENode> for Cheapest {
    type Data = Term;

    fn make(graph: &mut EGraph<ENode, Self>, node: &ENode, _: Id) -> Term {
        node.op.build(&node.children.iter().map(|child| graph[*child].data.clone()).collect::<Vec<_>>())
    }

    /// An integer comes before a real of any size, so that an update keeps its type.
    fn merge(&mut self, kept: &mut Term, other: Term) -> DidMerge {
        if *kept == other {
            return DidMerge(false, false);
        }
        let order = kept.ty().cmp(&other.ty()).then_with(|| self.0.order(kept, &other));
        let order = order.then_with(|| (outline(kept), &*kept).cmp(&(outline(&other), &other)));
        if order.is_gt() {
            *kept = other;
        }
        DidMerge(order.is_gt(), order.is_lt())
    }
}

/// The operands of a term as a chain of `&`, or else of `|`.
fn parts_of(op: &Op, term: &Term) -> Vec<Term> {
    match (op, term.as_clause()) {
        (Op::And, _) => term.conjuncts().to_vec(),
        (_, Some(denied)) => denied.iter().map(Term::not).collect(),
        _ => vec![term.clone()],
    }
}

/// The two lists of several parts whose common parts are largest, with those parts.
fn most_in_common(lists: &[Vec<Term>]) -> Option<([usize; 2], Vec<Term>)> {
    let long = || (0..lists.len()).filter(|at| lists[*at].len() > 1);
    let pairs =
        long().flat_map(|second| long().take_while(move |first| *first < second).map(move |first| [first, second]));
    let common =
        |[a, b]: [usize; 2]| lists[a].iter().filter(|part| lists[b].contains(part)).cloned().collect::<Vec<_>>();
    let sharing = pairs.map(|pair| (pair, common(pair))).filter(|(_, common)| !common.is_empty());
    sharing.max_by_key(|(_, common)| common.iter().map(Term::size).sum::<usize>())
}

/// Whether two clauses of a small conjunction have an alternative in common.
pub fn has_shared_alternative(term: &Term, max_size: usize) -> bool {
    let clauses = || term.conjuncts().iter().filter_map(Term::as_clause);
    let shares = |(at, clause): (usize, &[Term])| clauses().take(at).flatten().any(|denied| clause.contains(denied));
    term.size() <= max_size && clauses().enumerate().any(shares)
}

/// An e-graph, with the class of each term that was added to it.
pub struct Classes {
    pub graph: EGraph<ENode, Cheapest>,
    added: FxHashMap<Term, Id>,
}

impl Classes {
    pub fn new(cost: Cost) -> Self {
        Self { graph: EGraph::new(Cheapest(cost)), added: FxHashMap::default() }
    }

    pub fn term(&self, class: Id) -> &Term {
        &self.graph[class].data
    }

    /// The class of a term that was added.
    pub fn find(&self, term: &Term) -> Option<Id> {
        self.added.get(term).map(|class| self.graph.find(*class))
    }

    /// A class as a tree of its first nodes, in prefix form with each leaf in brackets. No rule may have been applied.
    pub fn shape(&self, class: Id) -> String {
        let node = self.graph.id_to_node(class);
        let operands = String::from_iter(node.children.iter().map(|child| format!(" {}", self.shape(*child))));
        if node.is_leaf() { format!("[{node}]") } else { format!("({node}{operands})") }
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
            Node::And(parts) => self.connective([Op::And, Op::Or], parts.to_vec()),
            Node::Not(inner) if term.as_clause().is_some() => {
                self.connective([Op::Or, Op::And], inner.conjuncts().iter().map(Term::not).collect())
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
                let class = self.node(Op::Apply(*operator), children);
                if *operator == Operator::Ite
                    && let Some(opened) = self.with_open_test(arguments)
                {
                    self.graph.union(class, opened);
                }
                class
            }
            _ => self.node(Op::Leaf(term.clone()), Vec::new()),
        };
        self.added.insert(term.clone(), class);
        class
    }

    /// A chain of `&` or of `|`. Where two operands have a part in common, the class also gets the grouping that puts those
    /// parts side by side. A pattern finds them there, without rules that would try all orders.
    fn connective(&mut self, [outer, inner]: [Op; 2], operands: Vec<Term>) -> Id {
        let class = self.chain(outer.clone(), operands.iter().cloned());
        let parts: Vec<Vec<Term>> = operands.iter().map(|operand| parts_of(&inner, operand)).collect();
        // Regrouping changes the order of evaluation, which matters where one part protects another.
        let Some((pair, common)) = most_in_common(&parts).filter(|_| operands.iter().all(Term::is_total)) else {
            return class;
        };
        let whole = |parts: Vec<Term>| if inner == Op::And { Term::all(parts) } else { Term::any(parts) };
        let shared = self.add(&whole(common.clone()));
        let sides = pair.map(|at| {
            let rest = self.add(&whole(parts[at].iter().filter(|part| !common.contains(part)).cloned().collect()));
            self.node(inner.clone(), vec![shared, rest])
        });
        let mut regrouped = self.node(outer.clone(), sides.into());
        for (_, other) in operands.iter().enumerate().filter(|(at, _)| !pair.contains(at)) {
            let other = self.add(other);
            regrouped = self.node(outer.clone(), vec![regrouped, other]);
        }
        self.graph.union(class, regrouped);
        class
    }

    /// A conditional whose test compares plain integers, as `(a < n ? .. : ..)` or `(a = n ? .. : ..)`. There `a` has the
    /// variables and `n` the rest. Other plain comparisons are leaves, but the rules for counters must see a bound.
    fn with_open_test(&mut self, arguments: &[Term]) -> Option<Id> {
        let Node::Compare(left, relation, bound) = arguments[0].node() else { return None };
        if left.ty() != Type::Int || left.has_operators() || !bound.is_integer() {
            return None;
        }
        let function = left.function();
        let summands = function.as_polynomial()?.terms().iter();
        let varying =
            summands.filter(|(monomial, _)| monomial.powers().iter().any(|(factor, _)| factor.has_variables()));
        let counter = Term::from_polynomial(Polynomial::new(varying.cloned().collect::<Vec<_>>()));
        let (test, shift, is_negated) = match relation {
            Relation::Eq | Relation::Ne => (Relation::Eq, 0, *relation == Relation::Ne),
            Relation::Lt | Relation::Ge => (Relation::Lt, 0, *relation == Relation::Ge),
            Relation::Le | Relation::Gt => (Relation::Lt, 1, *relation == Relation::Gt),
        };
        let limit = Term::sum([&counter - left, Term::number(bound.clone()), Term::int(shift)]);
        let [counter, limit, then, otherwise] =
            [&counter, &limit, &arguments[1], &arguments[2]].map(|part| self.add(part));
        let test = self.node(Op::Compare(test), vec![counter, limit]);
        let parts = if is_negated { vec![test, otherwise, then] } else { vec![test, then, otherwise] };
        Some(self.node(Op::Apply(Operator::Ite), parts))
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
