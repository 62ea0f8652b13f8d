//! A slow and obvious model checker, which judges the library and shares no code with it.
//!
//! It parses the PRISM text that the generators and pleat's writer produce, evaluates the syntax tree in fractions,
//! builds every reachable state, and solves by policy iteration with Gaussian elimination. Only a bound on time
//! takes floats.

mod automaton;
mod average;
mod evaluate;
mod judge;
mod monitor;
mod parse;
mod paths;
mod solve;
mod states;
mod syntax;
mod transient;

use std::collections::BTreeSet;
use std::fmt;

use evaluate::Instance;
use judge::Judge;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use states::Space;

/// Why the oracle has no answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Refusal {
    /// The model has more states than the caller allows.
    TooLarge,
    /// The text is not understood, or a reachable step is ill-formed.
    Invalid(String),
    /// One property has no value, or is beyond the oracle. The others are still answered.
    Unanswered,
}

type Result<T> = std::result::Result<T, Refusal>;

fn invalid<T>(reason: impl Into<String>) -> Result<T> {
    Err(Refusal::Invalid(reason.into()))
}

/// The value of an expression or a property. It displays as `true`, `1/4` or `inf`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value {
    Truth(bool),
    Number(BigRational),
    Infinite,
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Truth(holds) => holds.fmt(f),
            Self::Number(number) => number.fmt(f),
            Self::Infinite => f.write_str("inf"),
        }
    }
}

#[derive(Debug)]
pub struct Answer {
    /// The reachable states, including those behind a goal.
    pub states: usize,
    /// Whether one of them has no step.
    pub has_deadlock: bool,
    /// The valuations within the variables' ranges, reachable or not.
    pub valuations: f64,
    /// For each property, its distinct values in the initial states in ascending order, or those that a filter gives.
    /// There are none if it is undefined, multi-objective, or LTL that the [monitor] cannot follow.
    pub results: Vec<Vec<String>>,
    /// For each property, whether a value lies so close to its threshold that rounding may decide the comparison.
    pub is_borderline: Vec<bool>,
    /// For each property, whether floats went into its values.
    pub is_rough: Vec<bool>,
}

impl Answer {
    /// Whether the oracle vouches for the values of a property.
    pub fn has_judged(&self, property: usize) -> bool {
        let is_unsure = self.is_rough[property] && self.is_borderline[property];
        !self.results[property].is_empty() && !is_unsure
    }

    /// Whether `found` are the values of a property, as far as the oracle knows them.
    pub fn admits(&self, property: usize, found: &[String]) -> bool {
        let expected = &self.results[property];
        !self.has_judged(property) || found == expected || (self.is_rough[property] && are_near(found, expected))
    }
}

/// Whether each value of either list is within a relative 2e-6, or within 1e-12, of one in the other.
pub fn are_near(first: &[String], second: &[String]) -> bool {
    let float = |text: &String| text.parse().ok().or_else(|| text.parse::<BigRational>().ok()?.to_f64());
    let is_near = |a: &String, b: &String| {
        a == b
            || float(a).zip(float(b)).is_some_and(|(a, b): (f64, f64)| (a - b).abs() <= 2e-6 * a.min(b).abs() + 1e-12)
    };
    let covers = |all: &[String], some: &[String]| some.iter().all(|a| all.iter().any(|b| is_near(a, b)));
    covers(first, second) && covers(second, first)
}

/// Answers `properties`, each of which ends with `;`, with the open constants set as in `point`.
pub fn answer(model: &str, properties: &str, point: &[(&str, &str)], max_states: usize) -> Result<Answer> {
    answer_if_sparse(model, properties, point, max_states, usize::MAX)
}

/// The same, unless more than `max_links` pairs of states have a transition. Elimination is slow on dense models.
pub fn answer_if_sparse(
    model: &str,
    properties: &str,
    point: &[(&str, &str)],
    max_states: usize,
    max_links: usize,
) -> Result<Answer> {
    let model = parse::model(model)?;
    let instance = Instance::new(&model, point)?;
    let space = Space::explore(&instance, max_states)?;
    if space.links() > max_links {
        return Err(Refusal::TooLarge);
    }
    let (mut results, mut is_borderline, mut is_rough) = (Vec::new(), Vec::new(), Vec::new());
    for property in parse::properties(properties)? {
        let judge = Judge::new(&space, max_states);
        let values: BTreeSet<Value> = match judge.outcome(&property) {
            Err(Refusal::Unanswered) => BTreeSet::new(),
            values => values?.into_iter().collect(),
        };
        results.push(values.iter().map(Value::to_string).collect());
        is_borderline.push(judge.is_borderline.get());
        is_rough.push(judge.is_rough.get());
    }
    let (states, has_deadlock) = (space.states.len(), space.has_deadlock());
    Ok(Answer { states, has_deadlock, valuations: instance.valuations(), results, is_borderline, is_rough })
}

#[cfg(test)]
mod tests;
