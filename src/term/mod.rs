//! Typed, hash-consed expressions, brought into normal form as they are built.
//!
//! A number is a rational function of symbols and opaque terms such as `min(x,N)`. A condition is made of
//! comparisons, conjunction and negation. Equal terms are one allocation, and their order depends on their
//! structure alone, so no result depends on what was built before.
//!
//! Model checkers evaluate the written terms in doubles and in machine integers, so the normal form stops short of
//! anything that would round or overflow where the input did not. [`factor`] keeps differences from being multiplied
//! out, and [`written`] keeps the input's operations on reals. [`Term::expanded`] gives the full normal form, for
//! reasoning.
//!
//! A term may be *undefined* in a state, as `1/x` is at `x=0`. A conjunction with a false part is false whatever
//! the other parts are, and a conditional evaluates one arm only. Every constructor *refines*: wherever the
//! expression it was given is defined and the variables are in range, the result has the same value.

mod arithmetic;
mod compare;
mod domain;
mod expand;
mod factor;
mod guess;
mod intern;
mod interval;
mod layout;
mod logic;
pub mod machine;
mod magnitude;
pub mod meter;
mod operators;
mod print;
mod profile;
mod substitute;
#[cfg(test)]
mod tests;
mod written;

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::algebra::{Rational, RationalFunction};
pub use compare::{Bounds, Relation};
pub use interval::Interval;
pub use layout::{Layout, Usage};
pub use profile::Profile;

/// The type of a term. An integer may stand wherever a real is expected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Type {
    Bool,
    Int,
    Real,
}

/// Identifies a variable or an open constant within one model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct SymbolId(pub u32);

impl SymbolId {
    pub fn index(self) -> usize {
        self.0 as usize
    }

    /// This symbol's bit in [`Term::mask`].
    pub fn mask(self) -> u64 {
        1 << (self.0 % 64)
    }
}

/// A variable or an open constant.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Symbol {
    pub id: SymbolId,
    pub name: Arc<str>,
    pub ty: Type,
    pub is_variable: bool,
    /// Those bounds of an integer variable that are literals. Constructors fold comparisons that they decide.
    pub range: Interval,
}

/// A numeric operation that is no rational function of its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operator {
    Min,
    Max,
    /// The remainder in `0..n`. Undefined unless `n` is positive.
    Mod,
    Floor,
    Ceil,
    /// A power of integers. Undefined for a negative exponent.
    IntPow,
    /// A power of reals.
    Pow,
    /// The logarithm of the first argument to the base of the second.
    Log,
    /// A condition and two numeric arms.
    Ite,
    /// Its one argument, a sum that is kept as one factor because multiplying out would cancel or blow up.
    Group,
    /// One operation in machine arithmetic.
    Machine(machine::Instruction),
    /// A sum of reals, added from the left as the input wrote it.
    Sum,
    /// A product of two reals, as the input wrote it.
    Product,
    /// A quotient of two reals, as the input wrote it.
    Quotient,
}

impl Operator {
    /// Whether it is plain arithmetic, which is kept apart only for the sake of machine numbers.
    pub fn is_arithmetic(self) -> bool {
        matches!(self, Self::Group | Self::Sum | Self::Product | Self::Quotient)
    }
}

/// The top of a term. Only the constructors of [`Term`] build one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Bool(bool),
    Number(Rational),
    Symbol(Symbol),
    /// Undefined in every state, as `1/0` is.
    Undefined(Type),
    /// The negation of a symbol or a conjunction. The latter is how a disjunction is stored.
    Not(Term),
    /// Two or more conditions. Those that may be undefined come last, in the order given.
    And(Vec<Term>),
    /// A number against a literal. Integers are never compared strictly.
    Compare(Term, Relation, Rational),
    /// Neither a literal nor a lone indeterminate.
    Function(RationalFunction<Term>),
    Apply(Operator, Vec<Term>),
}

/// A shared, immutable expression. Cloning and comparing are cheap.
#[derive(Clone)]
pub struct Term(Arc<intern::Data>);

impl Term {
    pub fn symbol(symbol: Symbol) -> Self {
        Self::intern(Node::Symbol(symbol))
    }

    pub fn undefined(ty: Type) -> Self {
        Self::intern(Node::Undefined(ty))
    }

    pub fn node(&self) -> &Node {
        &self.0.node
    }

    pub fn ty(&self) -> Type {
        self.0.ty
    }

    /// The number of nodes when written out as a tree, saturating.
    pub fn size(&self) -> usize {
        self.0.size as usize
    }

    pub fn depth(&self) -> usize {
        self.0.depth as usize
    }

    /// Literal bounds on the value of a number.
    pub fn interval(&self) -> Interval {
        self.0.interval
    }

    /// The union of the masks of all symbols: terms with disjoint masks share none.
    pub fn mask(&self) -> u64 {
        self.0.mask
    }

    /// The variables and open constants that occur, sorted.
    pub fn symbols(&self) -> &[SymbolId] {
        self.0.symbols.get_or_init(|| {
            let mut ids: Vec<SymbolId> = self.children().flat_map(Self::symbols).copied().collect();
            ids.extend(self.id());
            ids.sort_unstable();
            ids.dedup();
            ids.into()
        })
    }

    pub fn mentions(&self, id: SymbolId) -> bool {
        self.mask() & id.mask() != 0 && self.symbols().binary_search(&id).is_ok()
    }

    pub fn has_variables(&self) -> bool {
        self.0.traits & intern::VARIABLE != 0
    }

    /// Whether an open constant of type real occurs. Parametric engines take none in a guard or an update.
    pub fn has_parameters(&self) -> bool {
        self.0.traits & intern::PARAMETER != 0
    }

    /// Whether an [`Operator`] other than plain arithmetic occurs.
    pub fn has_operators(&self) -> bool {
        self.0.traits & intern::OPERATOR != 0
    }

    /// Whether a machine computes the number with at most one rounding: it is a quotient of integer polynomials.
    fn is_exact(&self) -> bool {
        match self.node() {
            Node::Function(_) => self.children().all(|child| child.ty() == Type::Int),
            Node::Number(_) => true,
            _ => self.ty() == Type::Int,
        }
    }

    /// Whether the term's shape alone shows it to be defined in every state.
    pub fn is_total(&self) -> bool {
        self.0.traits & intern::PARTIAL == 0
    }

    pub fn is_undefined(&self) -> bool {
        matches!(self.node(), Node::Undefined(_))
    }

    /// Whether some subterm is undefined in every state.
    pub fn has_undefined_part(&self) -> bool {
        self.0.traits & intern::UNDEFINED != 0
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.node(), Node::Bool(_) | Node::Number(_))
    }

    pub fn is_true(&self) -> bool {
        matches!(self.node(), Node::Bool(true))
    }

    pub fn is_false(&self) -> bool {
        matches!(self.node(), Node::Bool(false))
    }

    pub fn is_zero(&self) -> bool {
        self.as_number().is_some_and(Rational::is_zero)
    }

    pub fn is_one(&self) -> bool {
        self.as_number().is_some_and(Rational::is_one)
    }

    pub fn as_number(&self) -> Option<&Rational> {
        match self.node() {
            Node::Number(number) => Some(number),
            _ => None,
        }
    }

    pub fn as_i64(&self) -> Option<i64> {
        self.as_number()?.to_i64()
    }

    pub fn as_symbol(&self) -> Option<&Symbol> {
        match self.node() {
            Node::Symbol(symbol) => Some(symbol),
            _ => None,
        }
    }

    /// The id, if the term is a lone symbol.
    pub fn id(&self) -> Option<SymbolId> {
        self.as_symbol().map(|symbol| symbol.id)
    }

    pub fn children(&self) -> impl Iterator<Item = &Term> {
        self.node().children()
    }

    /// Every distinct subterm, this one included, children before their parents.
    pub fn subterms(&self) -> Vec<&Term> {
        fn walk<'a>(term: &'a Term, seen: &mut FxHashSet<&'a Term>, order: &mut Vec<&'a Term>) {
            if seen.insert(term) {
                term.children().for_each(|child| walk(child, seen, order));
                order.push(term);
            }
        }
        let mut order = Vec::new();
        walk(self, &mut FxHashSet::default(), &mut order);
        order
    }
}

impl Node {
    fn children(&self) -> impl Iterator<Item = &Term> {
        let (listed, function): (&[Term], _) = match self {
            Self::Bool(_) | Self::Number(_) | Self::Symbol(_) | Self::Undefined(_) => (&[], None),
            Self::Not(child) | Self::Compare(child, ..) => (std::slice::from_ref(child), None),
            Self::And(children) | Self::Apply(_, children) => (children, None),
            Self::Function(function) => (&[], Some(function)),
        };
        listed.iter().chain(function.into_iter().flat_map(RationalFunction::indeterminates))
    }
}

impl PartialEq for Term {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl Eq for Term {}

impl Hash for Term {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.0.hash);
    }
}

/// Variables in the order of their ids, then constants; among terms on the same first symbol, small before large.
impl Ord for Term {
    fn cmp(&self, other: &Self) -> Ordering {
        if self == other {
            return Ordering::Equal;
        }
        (self.0.first, self.0.size).cmp(&(other.0.first, other.0.size)).then_with(|| {
            match (self.node(), other.node()) {
                (Node::Compare(a, r, x), Node::Compare(b, s, y)) => (a, x, r).cmp(&(b, y, s)),
                (Node::Compare(..), _) => Ordering::Less,
                (_, Node::Compare(..)) => Ordering::Greater,
                (Node::Number(a), Node::Number(b)) => a.cmp(b),
                (Node::Number(_), _) => Ordering::Less,
                (_, Node::Number(_)) => Ordering::Greater,
                (a, b) => self.0.hash.cmp(&other.0.hash).then_with(|| format!("{a:?}").cmp(&format!("{b:?}"))),
            }
        })
    }
}

impl PartialOrd for Term {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
