//! Finds the state of a reduced model that a state of the original is, by the lines of the reduction's map.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::algebra::Rational;
use crate::space::{Code, literal};
use crate::syntax::{Parser, Source, Typed, lower_as};
use crate::term::{Term, Type};
use crate::{Error, Model, Result};

type Values = SmallVec<[i64; 8]>;

pub struct Map {
    /// The lines, by the positions of the variables that their conditions fix, and by those values.
    cases: IndexMap<Vec<usize>, FxHashMap<Values, Vec<Case>>>,
    /// For each variable of the reduced model, the position of its namesake in the original.
    sources: Vec<Option<usize>>,
}

struct Case {
    /// The rest of the condition.
    tests: Vec<Code>,
    /// Positions in the reduced model, with their values.
    fixed: Vec<(usize, i64)>,
}

pub fn position(model: &Model, name: &str) -> Option<usize> {
    model.variables.iter().position(|variable| variable.symbol.as_symbol().is_some_and(|own| *own.name == *name))
}

impl Map {
    /// All constants of the original have values.
    pub fn new(lines: &[String], original: &Model, reduced: &Model) -> Result<Self> {
        let mut known = FxHashMap::<String, Term>::default();
        for (name, text) in &original.origin.given {
            let value =
                text.trim().parse().ok().map(Term::bool).or_else(|| Rational::parse(text.trim()).map(Term::number));
            known.extend(value.map(|value| (name.clone(), value)));
        }
        known.extend(original.origin.fixed.iter().map(|own| (own.name.clone(), own.value.clone())));
        known.extend(original.variables.iter().map(|own| (own.symbol.to_string(), own.symbol.clone())));
        let mut names = |name: &str| -> Option<Typed> { known.get(name).map(|term| (term.clone(), term.ty())) };
        let mut cases = IndexMap::<_, FxHashMap<_, Vec<_>>>::new();
        for line in lines {
            let source = Source::new("<map>", line);
            let mut parser = Parser::new(&source)?;
            let condition = lower_as(&parser.expression()?, Type::Bool, &mut names)?;
            let (mut fixed, _) = (Vec::new(), parser.expect("->")?);
            while !parser.is_done() {
                let (name, value) = (parser.name("a variable")?, parser.expect("=").and_then(|_| parser.expression())?);
                parser.eat(",");
                // A variable with a single value is not written.
                let Some(at) = position(reduced, name.text()) else { continue };
                let number = literal(&lower_as(&value, reduced.variables[at].symbol.ty(), &mut names)?).ok();
                fixed.push((at, number.ok_or_else(|| Error::new(format!("the map gives {} no value", name.text())))?));
            }
            let (mut bound, mut tests) = (Vec::new(), Vec::new());
            for part in condition.conjuncts() {
                let binding = |(symbol, value): (&Term, Term)| {
                    original.variables.iter().position(|own| own.symbol == *symbol).zip(literal(&value).ok())
                };
                match part.as_binding().and_then(binding) {
                    Some(binding) => bound.push(binding),
                    None => tests.push(Code::new(part, original)),
                }
            }
            let (slots, values): (Vec<usize>, Values) = bound.into_iter().unzip();
            cases.entry(slots).or_default().entry(values).or_default().push(Case { tests, fixed });
        }
        let sources = reduced.variables.iter().map(|own| position(original, &own.symbol.to_string())).collect();
        Ok(Self { cases, sources })
    }

    /// `None` if the reduction has skipped the state.
    pub fn image(&self, state: &[i64]) -> Option<Values> {
        let candidates =
            self.cases.iter().filter_map(|(slots, all)| all.get(&Values::from_iter(slots.iter().map(|at| state[*at]))));
        let case =
            candidates.flatten().find(|case| case.tests.iter().all(|test| test.holds(state).unwrap_or(false)))?;
        let mut image = Values::from_iter(self.sources.iter().map(|source| source.map_or(0, |at| state[at])));
        case.fixed.iter().for_each(|(at, value)| image[*at] = *value);
        Some(image)
    }
}
