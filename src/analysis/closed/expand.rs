//! A circuit for a reader: multiplied out where that is short, and otherwise with named subterms.

use std::cell::Cell;

use super::fraction::Fraction;
use super::{ClosedForm, Notation};
use crate::algebra::Wide;
use crate::analysis::process::Scalar;
use crate::analysis::solve::Number;
use crate::circuit::{
    Circuit, Expression, Line, Listing, Literal, Machine, Node, Operation, Round, fresh_names, plain_name,
};
use crate::{Error, Result, stack};

/// The terms that a polynomial may have on the way and at the end, and the products of machine words in all.
#[derive(Clone, Copy)]
struct Limits {
    on_the_way: f64,
    at_the_end: usize,
    work: usize,
}

/// They take up to about a third of a second, and some seconds.
const FOR_A_READER: Limits = Limits { on_the_way: 2e4, at_the_end: 500, work: 5_000_000 };
const FOR_A_PROGRAM: Limits = Limits { on_the_way: 1e6, at_the_end: 100_000, work: 100_000_000 };
/// Characters. A longer function gives way to named subterms, if those are shorter.
const SHORT: usize = 1_000;

impl Circuit {
    /// The rational function in lowest terms, if the sizes are given and multiplying out takes at most some seconds.
    pub fn expanded(&self) -> Option<ClosedForm> {
        stack::with_room(|| Ok(self.expanded_within(FOR_A_PROGRAM))).ok()?
    }

    /// The formula for a reader.
    ///
    /// With the sizes given, it is the function in lowest terms if that is short, and otherwise has named subterms. With
    /// sizes open, it is a closed form if one is found, and otherwise a recurrence. It then holds only
    /// [for some sizes](Circuit::spelt_for).
    ///
    /// # Errors
    /// For a recurrence in Python's notation.
    pub fn spell(&self, notation: Notation) -> Result<String> {
        stack::with_room(|| {
            if let Some((listing, _)) = &self.shown {
                return spell(listing, notation);
            }
            let expanded = self.expanded_within(FOR_A_READER).map(|function| function.spell(notation));
            if let Some(short) = expanded.as_ref().filter(|text| text.len() <= SHORT) {
                return Ok(short.clone());
            }
            let names: Vec<String> = self.constants.iter().map(plain_name).collect();
            let named = spell(&Listing::new(&self.cases[0].value, &names, &mut fresh_names("t", &names)), notation)?;
            Ok(expanded.filter(|text| text.len() <= named.len()).unwrap_or(named))
        })
    }

    fn expanded_within(&self, limits: Limits) -> Option<ClosedForm> {
        let program = &self.cases.first().filter(|_| self.shown.is_none())?.value;
        if matches!(&program.nodes[..], [Node::Literal(both)] if both.0 == Literal::Infinite) {
            return Some(ClosedForm(None));
        }
        let parameters = Vec::from_iter(&self.constants);
        let inputs: Vec<_> = parameters.iter().map(|parameter| Fraction::new(parameter, &parameters)).collect();
        let function = program.run(&Fractions { limits, work: Cell::new(0) }, &inputs).swap_remove(0)?;
        let is_short = function.terms_with(&Fraction::zero(), false) <= limits.on_the_way
            && function.bulk().0 <= limits.at_the_end;
        is_short.then(|| ClosedForm(function.lowest_terms(&parameters)))
    }
}

fn spell(listing: &Listing, notation: Notation) -> Result<String> {
    let (result, definitions) = (listing.results[0].spell(notation.dialect()), listing.definitions(notation.dialect()));
    let joined = |each: fn([String; 2]) -> String| definitions.map(each).collect::<String>();
    let is_recurrence = listing.lines.iter().any(|line| matches!(line, Line::Define(Expression::Call(..), _)));
    Ok(match notation {
        _ if listing.lines.is_empty() => result,
        Notation::Text => format!("{result}\nwhere{}", joined(|[name, value]| format!("\n  {name} = {value}"))),
        Notation::Latex => format!(r"{result}{}", joined(|[name, value]| format!(r", \quad {name} = {value}"))),
        Notation::Python if is_recurrence => {
            return Err(Error::new("the formula is a recurrence, and no expression")
                .help("write it to a file that ends in .py"));
        }
        Notation::Python => format!("({}{result})[-1]", joined(|[name, value]| format!("({name} := {value}), "))),
    })
}

/// Its values are `None` from where a limit is passed.
struct Fractions {
    limits: Limits,
    work: Cell<usize>,
}

impl Machine for Fractions {
    type Value = Option<Fraction>;

    fn literal(&self, literal: &Literal, _: Wide) -> Self::Value {
        if let Literal::Number(number) = literal { Some(Fraction::from_fraction(number)) } else { None }
    }

    fn apply(&self, operation: Operation, [a, b, ..]: [&Self::Value; 4]) -> Self::Value {
        let (a, b) = a.as_ref().zip(b.as_ref()).filter(|_| self.work.get() <= self.limits.work)?;
        let ((m, words), (n, more_words), is_sum) = (a.bulk(), b.bulk(), operation <= Operation::Subtract);
        let terms = a.terms_with(b, is_sum);
        let products = if is_sum { terms as usize } else { m * n };
        let work =
            if terms > self.limits.on_the_way { usize::MAX } else { (4 + products).saturating_mul(words + more_words) };
        self.work.set(self.work.get().saturating_add(work));
        match operation {
            _ if self.work.get() > self.limits.work => None,
            Operation::Add => Some(a.plus(b)),
            Operation::Subtract => Some(a.minus(b)),
            Operation::Multiply => Some(a.times(b)),
            Operation::Divide if !b.is_zero() => Some(a.over(b)),
            _ => None,
        }
    }

    fn repeat(&self, start: Vec<Self::Value>, _: Round<Self::Value>) -> Vec<Self::Value> {
        vec![None; start.len()]
    }
}
