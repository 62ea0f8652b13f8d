//! The distinct probabilities and rewards of a state space. A transition holds only the index of its own.
//!
//! They are exact, and may mention open constants. So one state space serves floats, fractions, closed forms and
//! all points of a sweep.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::code::{Cached, Code, Fault, slot};
use crate::Model;
use crate::algebra::Rational;
use crate::term::{Node, Operator, Relation, Term, meter};

/// An operation on fractions costs a unit of work for so many of their bits.
const BITS_PER_UNIT: u64 = 40;
/// So many summands of a weight are evaluated for a unit of work.
const SUMMANDS_PER_UNIT: usize = 16;
/// A sum gets a table if so many of its summands test one variable for a value.
const TABLED_SUMMANDS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Weight(u32);

impl crate::sparse::Modal for Weight {}

impl Weight {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(1);

    pub fn at(index: usize) -> Self {
        Self(index as u32)
    }

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Operation {
    Add,
    Multiply,
    Divide,
}

pub struct Weights {
    pub terms: IndexSet<Term, FxBuildHasher>,
    results: FxHashMap<(Operation, Weight, Weight), Weight>,
}

impl Weights {
    pub fn new() -> Self {
        Self { terms: [0, 1].into_iter().map(Term::int).collect(), results: FxHashMap::default() }
    }

    /// The weights of a space, under the numbers that they have there.
    pub fn from_terms(terms: Vec<Term>) -> Self {
        Self { terms: terms.into_iter().collect(), results: FxHashMap::default() }
    }

    pub fn of(&mut self, term: Term) -> Weight {
        Weight(self.terms.insert_full(term).0 as u32)
    }

    /// The terms of the `used` weights alone, which are renumbered to match.
    pub fn compact<'a>(self, used: impl Iterator<Item = &'a mut Weight>) -> Vec<Term> {
        let (mut kept, mut numbers) = (Self::new(), vec![None; self.terms.len()]);
        for weight in used {
            *weight = *numbers[weight.index()].get_or_insert_with(|| kept.of(self.term(*weight).clone()));
        }
        kept.terms.into_iter().collect()
    }

    pub fn term(&self, weight: Weight) -> &Term {
        &self.terms[weight.index()]
    }

    #[inline]
    pub fn add(&mut self, a: Weight, b: Weight) -> Weight {
        if a == Weight::ZERO || b == Weight::ZERO { a.max(b) } else { self.combine(Operation::Add, a, b) }
    }

    #[inline]
    pub fn multiply(&mut self, a: Weight, b: Weight) -> Weight {
        match (a.min(b), a.max(b)) {
            (Weight::ZERO, _) => Weight::ZERO,
            (Weight::ONE, other) => other,
            (a, b) => self.combine(Operation::Multiply, a, b),
        }
    }

    #[inline]
    pub fn divide(&mut self, a: Weight, b: Weight) -> Weight {
        if a == Weight::ZERO || b == Weight::ONE { a } else { self.combine(Operation::Divide, a, b) }
    }

    fn combine(&mut self, operation: Operation, a: Weight, b: Weight) -> Weight {
        if let Some(known) = self.results.get(&(operation, a, b)) {
            return *known;
        }
        let (x, y) = (self.term(a), self.term(b));
        let bits = [x, y].into_iter().filter_map(Term::as_number).map(Rational::bits).sum::<u64>();
        meter::charge(1 + (bits / BITS_PER_UNIT) as usize);
        let result = self.of(match operation {
            Operation::Add => x + y,
            Operation::Multiply => x * y,
            Operation::Divide => x / y,
        });
        self.results.insert((operation, a, b), result);
        result
    }
}

/// A probability or a reward, compiled.
pub enum WeightCode {
    Fixed(Weight),
    Choice(Code, Box<[WeightCode; 2]>),
    Sum(Vec<(Weight, WeightCode)>),
    /// The sum of the first part and of the one for the value of the variable at a position.
    Table(Box<WeightCode>, usize, FxHashMap<i64, WeightCode>),
    Exact(Cached<Weight>),
}

impl WeightCode {
    pub fn new(term: &Term, model: &Model, weights: &mut Weights) -> Self {
        let is_closed = |term: &Term| term.symbols().iter().all(|id| model.variable(*id).is_some());
        match term.node() {
            _ if !term.has_variables() && fault(term).is_none() => Self::Fixed(weights.of(term.clone())),
            Node::Apply(Operator::Ite, parts) if is_closed(&parts[0]) => {
                let arms = [1, 2].map(|arm| Self::new(&parts[arm], model, weights));
                Self::Choice(Code::new(&parts[0], model), arms.into())
            }
            // A sum of conditionals may read every variable, and then no cache would help.
            Node::Function(function)
                if term.has_operators() && function.as_polynomial().is_some_and(|p| p.degree() == 1) =>
            {
                let summands = function.numerator().terms().iter();
                Self::sum(
                    summands.map(|(monomial, factor)| (factor, monomial.as_indeterminate())).collect(),
                    model,
                    weights,
                )
            }
            _ => Self::Exact(Cached::new(term, model)),
        }
    }

    /// A long sum is sorted by the variable that most of its conditions fix, as those of a table of rewards do.
    fn sum(summands: Vec<(&Rational, Option<&Term>)>, model: &Model, weights: &mut Weights) -> Self {
        let mut counts = IndexMap::<usize, usize>::new();
        let keys = summands.iter().flat_map(|(_, term)| fixed_by(*term, model));
        keys.for_each(|(at, _)| *counts.entry(at).or_default() += 1);
        let selector =
            counts.into_iter().max_by_key(|(_, count)| *count).filter(|(_, count)| *count >= TABLED_SUMMANDS);
        let mut groups = IndexMap::<Option<i64>, Vec<_>>::new();
        for (factor, term) in summands {
            let key = selector.and_then(|(at, _)| fixed_by(term, model).find(|(other, _)| *other == at));
            let factor = weights.of(Term::number(factor.clone()));
            let code = term.map_or(Self::Fixed(Weight::ONE), |term| Self::new(term, model, weights));
            groups.entry(key.map(|(_, value)| value)).or_default().push((factor, code));
        }
        let always = Self::Sum(groups.swap_remove(&None).unwrap_or_default());
        let Some((at, _)) = selector else { return always };
        Self::Table(
            always.into(),
            at,
            groups.into_iter().filter_map(|(key, sum)| Some((key?, Self::Sum(sum)))).collect(),
        )
    }

    #[inline]
    pub fn run(&self, state: &[i64], weights: &mut Weights) -> Result<Weight, Fault> {
        if let Self::Fixed(weight) = self { Ok(*weight) } else { self.run_compound(state, weights) }
    }

    fn run_compound(&self, state: &[i64], weights: &mut Weights) -> Result<Weight, Fault> {
        match self {
            Self::Fixed(weight) => Ok(*weight),
            Self::Choice(condition, arms) => arms[usize::from(!condition.holds(state)?)].run(state, weights),
            Self::Sum(summands) => {
                meter::charge(summands.len() / SUMMANDS_PER_UNIT);
                summands.iter().try_fold(Weight::ZERO, |total, (factor, code)| {
                    let value = code.run(state, weights)?;
                    let summand = weights.multiply(*factor, value);
                    Ok(weights.add(total, summand))
                })
            }
            Self::Table(always, at, by_value) => {
                let own = by_value.get(&state[*at]).map_or(Ok(Weight::ZERO), |code| code.run(state, weights))?;
                always.run(state, weights).map(|rest| weights.add(own, rest))
            }
            Self::Exact(cached) => cached.get(state, |value| fault(&value).map_or_else(|| Ok(weights.of(value)), Err)),
        }
    }
}

/// The positions of variables, each with the only value at which the term is not 0.
fn fixed_by(term: Option<&Term>, model: &Model) -> impl Iterator<Item = (usize, i64)> {
    let (condition, relation) = match term.map(Term::node) {
        Some(Node::Apply(Operator::Ite, parts)) if parts[2].is_zero() => (parts[0].conjuncts(), Relation::Eq),
        Some(Node::Apply(Operator::Ite, parts)) if parts[1].is_zero() => (&parts[..1], Relation::Ne),
        _ => (&[][..], Relation::Eq),
    };
    condition.iter().filter_map(move |part| match part.node() {
        Node::Compare(left, found, value) if *found == relation => Some((slot(model, left.id()?)?, value.to_i64()?)),
        _ => None,
    })
}

/// Why a term without variables is no weight, if it is neither a number nor depends on an open constant.
fn fault(term: &Term) -> Option<Fault> {
    (!term.is_literal() && term.symbols().is_empty()).then(|| Fault::of(term))
}
