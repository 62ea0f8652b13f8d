//! Values for open constants, and the terms and models that result from them.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use crate::algebra::Rational;
use crate::space::Conditions;
use crate::syntax::may_be_thousands;
use crate::term::{Node, SymbolId, Term, Type};
use crate::{Error, Model, Result};

/// Literal values for some open constants, and the numbers that have been worked out from them.
#[derive(Clone, Default)]
pub struct Valuation {
    values: FxHashMap<SymbolId, Term>,
    numbers: RefCell<FxHashMap<Term, Option<Rational>>>,
}

impl Valuation {
    /// Reads the value of each of the `constants` from the text at its position.
    pub fn read(constants: &[&Term], texts: &[String]) -> Result<Self> {
        let pairs =
            constants.iter().zip(texts).map(|(constant, text)| Ok((constant.symbols()[0], literal(constant, text)?)));
        pairs.collect::<Result<_>>().map(|values| Self { values, ..Self::default() })
    }

    pub fn apply(&self, term: &Term) -> Term {
        term.substitute(u64::MAX, &|id| self.values.get(&id).cloned())
    }

    /// The value of a number without variables, unless it is undefined or irrational.
    pub fn number(&self, term: &Term) -> Option<Rational> {
        let known = self.numbers.borrow().get(term).cloned();
        known.unwrap_or_else(|| {
            let number = self.compute(term);
            self.numbers.borrow_mut().insert(term.clone(), number.clone());
            number
        })
    }

    /// The values of the other constants.
    pub fn without(&self, constants: &[&Term]) -> Self {
        let kept = self.values.iter().filter(|(id, _)| !constants.iter().any(|constant| constant.id() == Some(**id)));
        Self { values: kept.map(|(id, value)| (*id, value.clone())).collect(), ..Self::default() }
    }

    fn compute(&self, term: &Term) -> Option<Rational> {
        match term.node() {
            Node::Number(number) => Some(number.clone()),
            Node::Symbol(symbol) => self.values.get(&symbol.id)?.as_number().cloned(),
            Node::Function(function) => {
                let above = function.numerator().evaluate(&mut |part| self.number(part))?;
                let Some(below) = function.denominator() else { return Some(above) };
                above.checked_div(&below.evaluate(&mut |part| self.number(part))?)
            }
            _ => self.apply(term).as_number().cloned(),
        }
    }

    /// Whether a state space that was built with open probabilities is the one that these values give.
    pub fn meets(&self, conditions: &Conditions) -> bool {
        let all = |terms: &[Term], test: fn(&Rational) -> bool| {
            terms.iter().all(|term| self.number(term).is_some_and(|number| test(&number)))
        };
        all(&conditions.positive, Rational::is_positive)
            && all(&conditions.not_negative, |number| !number.is_negative())
            && all(&conditions.one, Rational::is_one)
    }

    /// Refuses values that break one of the assumptions.
    pub fn admit(&self, assumptions: &[Term]) -> Result<()> {
        let broken = assumptions.iter().find(|fact| {
            let value = self.apply(fact);
            value.is_false() || value.is_undefined()
        });
        broken.map_or(Ok(()), |fact| {
            Err(Error::new(format!("the constants break the assumption {fact}")).help("choose values that meet it"))
        })
    }

    /// The model with these values put in.
    pub fn instantiate(&self, model: &Model) -> Result<Model> {
        self.admit(&model.assumptions)?;
        let mut model = model.clone();
        if !self.values.is_empty() {
            let mut done: FxHashMap<Term, Term> = FxHashMap::default();
            model.map_terms(&mut |term| done.entry(term.clone()).or_insert_with(|| self.apply(term)).clone());
            let is_open = |constant: &Term| !self.values.contains_key(&constant.symbols()[0]);
            model.constants.retain(is_open);
            model.holes.retain(|(hole, _)| is_open(hole));
            model.assumptions.retain(|fact| !fact.is_true());
        }
        Ok(model)
    }
}

fn literal(constant: &Term, text: &str) -> Result<Term> {
    let text = text.trim();
    let (value, wanted) = match constant.ty() {
        Type::Bool => (text.to_ascii_lowercase().parse().ok().map(Term::bool), "true or false"),
        Type::Int => (
            Rational::parse(text).filter(|n| n.is_integer() && !may_be_thousands(text)).map(Term::number),
            "an integer",
        ),
        Type::Real => (Rational::parse(text).map(Term::number), "a number such as 0.25 or 1/4"),
    };
    value.ok_or_else(|| Error::new(format!("`{constant}` must be {wanted}, not `{text}`")).help("correct the value"))
}
