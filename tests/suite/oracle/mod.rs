//! A slow and obvious model checker, which judges the library and shares no code with it.
//!
//! It parses the PRISM text that the generators and pleat's writer produce, evaluates the syntax tree in fractions,
//! builds every reachable state, and solves by policy iteration with Gaussian elimination.

mod evaluate;
mod parse;
mod solve;
mod states;
mod syntax;

use std::collections::BTreeSet;
use std::fmt;

use evaluate::Instance;
use num_rational::BigRational;
use num_traits::{One, Signed, Zero};
use states::Space;
use syntax::{Direction, Path, Property, Query};

/// Why the oracle has no answer.
#[derive(Clone, Debug, PartialEq)]
pub enum Refusal {
    /// The model has more states than the caller allows.
    TooLarge,
    /// The text is not understood, or a reachable step is ill-formed.
    Invalid(String),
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
    /// The valuations within the variables' ranges, reachable or not.
    pub valuations: f64,
    /// For each property, its distinct values in the initial states in ascending order, or the one that a filter picks.
    pub results: Vec<Vec<String>>,
    /// For each property, whether a value lies so close to its threshold that rounding may decide the comparison.
    pub is_borderline: Vec<bool>,
}

/// Answers `properties`, each of which ends with `;`, with the open constants set as in `point`.
pub fn answer(model: &str, properties: &str, point: &[(&str, &str)], max_states: usize) -> Result<Answer> {
    let model = parse::model(model)?;
    let instance = Instance::new(&model, point)?;
    let space = Space::explore(&instance, max_states)?;
    let (mut results, mut is_borderline) = (Vec::new(), Vec::new());
    for property in parse::properties(properties)? {
        let mut is_close = false;
        let values: BTreeSet<Value> = initial_values(&space, &property, &mut is_close)?.into_iter().collect();
        results.push(values.iter().map(Value::to_string).collect());
        is_borderline.push(is_close);
    }
    Ok(Answer { states: space.states.len(), valuations: instance.valuations(), results, is_borderline })
}

fn initial_values(space: &Space, property: &Property, is_close: &mut bool) -> Result<Vec<Value>> {
    match property {
        Property::Not(inner) => {
            let values = initial_values(space, inner, is_close)?;
            values.iter().map(|value| Ok(Value::Truth(!value.truth()?))).collect()
        }
        Property::Filter(direction, inner) => {
            let values = initial_values(space, inner, is_close)?.into_iter();
            Ok(Vec::from_iter(if *direction == Direction::Min { values.min() } else { values.max() }))
        }
        Property::Query(query) => {
            let values = measure(space, query)?[..space.initial].to_vec();
            let Some((relation, bound)) = &query.threshold else { return Ok(values) };
            let bound = space.instance.at(&[]).number(bound)?;
            let margin = BigRational::new(1.into(), 100_000.into());
            let is_probability = !matches!(query.path, Path::Reward(..) | Path::Time(_));
            for value in values.iter().filter_map(|value| value.number().ok()) {
                // A checker finds the probabilities 0 and 1 on the graph, with no rounding.
                let is_qualitative = is_probability && (value.is_zero() || value.is_one());
                *is_close |= !is_qualitative && (value - &bound).abs() < margin;
            }
            let bound = Value::Number(bound);
            Ok(values.iter().map(|value| Value::Truth(evaluate::compare(relation, value, &bound))).collect())
        }
    }
}

/// The probability or the expectation that a query asks for, in each state.
fn measure(space: &Space, query: &Query) -> Result<Vec<Value>> {
    // A threshold without `min` or `max` must hold under every scheduler.
    let has_upper_bound = query.threshold.as_ref().is_some_and(|(relation, _)| relation.starts_with('<'));
    let direction = query.direction.unwrap_or(if has_upper_bound { Direction::Max } else { Direction::Min });
    let expectation = |choices, goal| {
        let values = solve::expected_reward(choices, &space.satisfying(goal)?, direction);
        Ok(values.into_iter().map(|value| value.map_or(Value::Infinite, Value::Number)).collect())
    };
    match &query.path {
        Path::Until(hold, goal) => {
            let (hold, goal) = (space.satisfying(hold)?, space.satisfying(goal)?);
            let values = solve::until(&space.choices(&[])?, &hold, &goal, direction).values;
            Ok(values.into_iter().map(Value::Number).collect())
        }
        Path::Always(safe) => {
            let unsafe_states: Vec<bool> = space.satisfying(safe)?.iter().map(|is_safe| !is_safe).collect();
            let everywhere = vec![true; unsafe_states.len()];
            let values = solve::until(&space.choices(&[])?, &everywhere, &unsafe_states, direction.opposite()).values;
            Ok(values.into_iter().map(|value| Value::Number(BigRational::one() - value)).collect())
        }
        Path::Time(goal) => expectation(&space.choices(&[syntax::RewardItem::time()])?, goal),
        Path::Reward(name, goal) => {
            let mut rewards = space.instance.model.rewards.iter();
            match rewards.find(|(other, _)| name.as_ref().is_none_or(|name| name == other)) {
                Some((_, items)) => expectation(&space.choices(items)?, goal),
                None => invalid(format!("no reward {name:?}")),
            }
        }
    }
}

#[cfg(test)]
mod tests;
