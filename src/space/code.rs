//! Conditions and integers, compiled to run on the values of a state. A Boolean is 0 or 1.

use std::cell::RefCell;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::algebra::{Monomial, Polynomial, Rational};
use crate::term::{Node, Operator, Relation, SymbolId, Term, Type};
use crate::{Error, Model, Remedy};

pub const CORRECT_THE_MODEL: &str = "correct the model, or choose other values for its constants";

/// A cache that has grown to this many entries starts again.
const MAX_CACHED: usize = 1 << 20;

/// Why an expression has no value.
#[derive(Clone, Debug)]
pub enum Fault {
    Undefined,
    Overflow,
    Irrational,
    /// The term holds an operation that fails in machine arithmetic.
    Machine(Term),
}

impl Fault {
    /// The fault of a term that should have become a literal.
    pub fn of(term: &Term) -> Self {
        match term.node() {
            _ if term.machine_fault().is_some() => Self::Machine(term.clone()),
            _ if term.subterms().iter().any(|part| part.is_undefined()) => Self::Undefined,
            Node::Number(_) | Node::Apply(Operator::IntPow, _) => Self::Overflow,
            _ => Self::Irrational,
        }
    }

    /// The error whose message is the `subject`, the fault and the `place`.
    #[cold]
    pub fn error(&self, subject: &str, place: &str) -> Error {
        let what = match self {
            Self::Undefined => "divides by zero, or is undefined in another way".into(),
            Self::Overflow => "overflows 64 bits".into(),
            Self::Irrational => "has a power or a logarithm that is no rational number".into(),
            Self::Machine(term) => term.machine_fault().unwrap_or_default(),
        };
        let error = Error::new(format!("{subject} {what}{place}"));
        match self {
            Self::Irrational => error.with_remedy(Remedy::UseFloats),
            Self::Undefined | Self::Overflow | Self::Machine(_) => error.help(CORRECT_THE_MODEL),
        }
    }
}

pub enum Code {
    Constant(i64),
    Variable(usize),
    /// The variable lies between the bounds, both included.
    Within(usize, i64, i64),
    Compare(Box<Code>, Relation, i64),
    Not(Box<Code>),
    And(Vec<Code>),
    /// A constant, plus each summand times its factor.
    Sum(i64, Vec<(i64, Code)>),
    Product(Vec<Code>),
    /// Rounds down. The divisor is positive.
    Quotient(Box<Code>, i64),
    Apply(Operator, Vec<Code>),
    /// Anything that needs fractions or machine arithmetic.
    Exact(Box<Cached<i64>>),
    /// A comparison, and the same in fractions for where its sides outgrow 64 bits. The tools may compute it in doubles.
    Wide(Box<Code>, Box<Cached<i64>>),
}

/// A term that is evaluated by substitution, once for each valuation of its own variables.
pub struct Cached<T> {
    term: Term,
    variables: Vec<(SymbolId, usize, Type)>,
    known: RefCell<FxHashMap<SmallVec<[i64; 3]>, T>>,
}

impl<T: Copy> Cached<T> {
    pub fn new(term: &Term, model: &Model) -> Self {
        let slots = term.symbols().iter().filter_map(|id| slot(model, *id));
        let variables = slots.map(|at| (model.variables[at].id(), at, model.variables[at].symbol.ty())).collect();
        Self { term: term.clone(), variables, known: RefCell::default() }
    }

    pub fn get(&self, state: &[i64], convert: impl FnOnce(Term) -> Result<T, Fault>) -> Result<T, Fault> {
        let key: SmallVec<[i64; 3]> = self.variables.iter().map(|(_, at, _)| state[*at]).collect();
        let mut known = self.known.borrow_mut();
        if let Some(value) = known.get(&key) {
            return Ok(*value);
        }
        let value = convert(self.term.substitute(u64::MAX, &|id| {
            let (_, at, ty) = self.variables.iter().find(|(other, ..)| *other == id)?;
            Some(if *ty == Type::Bool { Term::bool(state[*at] != 0) } else { Term::int(state[*at]) })
        }))?;
        if known.len() >= MAX_CACHED {
            known.clear();
        }
        known.insert(key, value);
        Ok(value)
    }
}

/// The position of a variable in a state.
pub fn slot(model: &Model, id: SymbolId) -> Option<usize> {
    model.variables.binary_search_by_key(&id, |variable| variable.id()).ok()
}

pub fn literal(term: &Term) -> Result<i64, Fault> {
    match term.node() {
        Node::Bool(holds) => Ok((*holds).into()),
        _ => term.as_i64().ok_or_else(|| Fault::of(term)),
    }
}

impl Code {
    pub fn new(term: &Term, model: &Model) -> Self {
        Self::direct(term, model).unwrap_or_else(|| Self::Exact(Cached::new(term, model).into()))
    }

    /// The code, if the top of the term can be computed in machine integers.
    fn direct(term: &Term, model: &Model) -> Option<Self> {
        let all = |terms: &[Term]| terms.iter().map(|term| Self::new(term, model)).collect();
        Some(match term.node() {
            _ if term.ty() == Type::Real => return None,
            Node::Bool(_) | Node::Number(_) => Self::Constant(literal(term).ok()?),
            Node::Undefined(_) => return None,
            Node::Symbol(symbol) => Self::Variable(slot(model, symbol.id)?),
            Node::Not(inner) => match Self::new(inner, model) {
                Self::Variable(at) => Self::Within(at, 0, 0),
                other => Self::Not(other.into()),
            },
            Node::And(parts) => Self::And(all(parts)),
            Node::Compare(left, relation, bound) => match (Self::direct(left, model)?, relation, bound.to_i64()?) {
                (Self::Variable(at), Relation::Eq, bound) => Self::Within(at, bound, bound),
                (Self::Variable(at), Relation::Le, bound) => Self::Within(at, i64::MIN, bound),
                (Self::Variable(at), Relation::Ge, bound) => Self::Within(at, bound, i64::MAX),
                (code, relation, bound) if left.function().numerator().degree() > 1 => {
                    Self::Wide(Self::Compare(code.into(), *relation, bound).into(), Cached::new(term, model).into())
                }
                (left, relation, bound) => Self::Compare(left.into(), *relation, bound),
            },
            Node::Function(function) => Self::polynomial(function.as_polynomial()?, model)?,
            Node::Apply(Operator::Floor, parts) => {
                let function = parts[0].function();
                let divisor = function.as_polynomial()?.primitive().0.denominator();
                let whole = Term::from_polynomial(function.numerator().scale(&divisor));
                Self::Quotient(Self::direct(&whole, model)?.into(), divisor.to_i64()?)
            }
            Node::Apply(Operator::Ceil | Operator::Pow | Operator::Log | Operator::Machine(_), _) => return None,
            Node::Apply(_, parts) if parts.iter().any(|part| part.ty() == Type::Real) => return None,
            Node::Apply(operator, parts) => Self::Apply(*operator, all(parts)),
        })
    }

    fn polynomial(polynomial: &Polynomial<Term>, model: &Model) -> Option<Self> {
        let summand = |(monomial, coefficient): &(Monomial<Term>, Rational)| {
            let factors = monomial.powers().iter().flat_map(|(factor, n)| std::iter::repeat_n(factor, *n as usize));
            let mut factors: Vec<Self> = factors.map(|factor| Self::new(factor, model)).collect();
            Some((
                coefficient.to_i64()?,
                if factors.len() == 1 { factors.swap_remove(0) } else { Self::Product(factors) },
            ))
        };
        let summands = polynomial.without_constant().terms().iter().map(summand).collect::<Option<_>>()?;
        Some(Self::Sum(polynomial.constant_part().to_i64()?, summands))
    }

    #[inline]
    pub fn run(&self, state: &[i64]) -> Result<i64, Fault> {
        match self {
            Self::Constant(value) => Ok(*value),
            Self::Variable(at) => Ok(state[*at]),
            Self::Within(at, low, high) => Ok((*low..=*high).contains(&state[*at]).into()),
            _ => self.run_compound(state),
        }
    }

    #[inline]
    pub fn holds(&self, state: &[i64]) -> Result<bool, Fault> {
        Ok(self.run(state)? != 0)
    }

    fn run_compound(&self, state: &[i64]) -> Result<i64, Fault> {
        match self {
            Self::Constant(_) | Self::Variable(_) | Self::Within(..) => self.run(state),
            Self::Compare(left, relation, bound) => Ok(relation.holds(left.run(state)?.cmp(bound)).into()),
            Self::Not(inner) => Ok(1 - inner.run(state)?),
            Self::And(parts) => {
                let mut result = Ok(1);
                for part in parts {
                    match part.run(state) {
                        Ok(0) => return Ok(0),
                        Ok(_) => {}
                        fault => result = fault,
                    }
                }
                result
            }
            Self::Sum(constant, summands) => {
                let total = summands.iter().try_fold(i128::from(*constant), |total, (factor, code)| {
                    total.checked_add(i128::from(*factor) * i128::from(code.run(state)?)).ok_or(Fault::Overflow)
                });
                total?.try_into().map_err(|_| Fault::Overflow)
            }
            Self::Product(factors) => factors
                .iter()
                .try_fold(1i64, |product, code| product.checked_mul(code.run(state)?).ok_or(Fault::Overflow)),
            Self::Quotient(above, divisor) => Ok(above.run(state)?.div_euclid(*divisor)),
            Self::Apply(Operator::Ite, parts) => parts[if parts[0].holds(state)? { 1 } else { 2 }].run(state),
            Self::Apply(operator, parts) => {
                let (a, b) = (parts[0].run(state)?, parts[parts.len() - 1].run(state)?);
                match operator {
                    Operator::Min => Ok(a.min(b)),
                    Operator::Max => Ok(a.max(b)),
                    Operator::Mod if b > 0 => Ok(a.rem_euclid(b)),
                    Operator::IntPow if b >= 0 => {
                        b.try_into().ok().and_then(|b| a.checked_pow(b)).ok_or(Fault::Overflow)
                    }
                    Operator::Group => Ok(a),
                    _ => Err(Fault::Undefined),
                }
            }
            Self::Wide(narrow, cached) => match narrow.run(state) {
                Err(Fault::Overflow) => cached.get(state, |value| literal(&value)),
                outcome => outcome,
            },
            Self::Exact(cached) => cached.get(state, |value| literal(&value)),
        }
    }
}
