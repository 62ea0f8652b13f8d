//! Compares the exact answers of two models, one instantiation after another.

use std::hash::BuildHasher;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::valuation::Valuation;
use super::{Answer, CheckOptions, Points, check};
use crate::term::{Bounds, Term, Type};
use crate::{Error, Model, Result, stack};

/// The most instantiations that are picked for each given point.
const PICKED: usize = 48;
/// A picked instantiation with more states is skipped.
const PICKED_STATES: usize = 300_000;

/// The outcome of [`verify`] at one instantiation.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Verdict {
    /// The values are the same. The answers are the original's and the reduced model's.
    Same(Answer, Answer),
    /// The values differ, or only the original has any.
    Different(Answer, Result<Answer>),
    /// The instantiation is invalid for the original, breaks an assumption or has too many states.
    Skipped(Error),
}

/// Compares two models exactly. Each verdict comes with its instantiation, spelt as `N=2,p=1/3`.
///
/// Constants to which the `points` give no value get small ones, with 0 and 1 among the probabilities.
/// The comparison ends at the first difference.
///
/// # Errors
/// If the models have different open constants or numbers of properties, or a point names an unknown constant.
pub fn verify(
    original: &Model,
    reduced: &Model,
    points: &Points,
    options: &CheckOptions,
) -> Result<Vec<(String, Verdict)>> {
    stack::with_room(|| {
        if original.properties.len() != reduced.properties.len() {
            let (ours, theirs) = (original.properties.len(), reduced.properties.len());
            let message = format!("the original has {ours} properties, and the reduced model has {theirs}");
            return Err(Error::new(message).help("give the properties for which it was reduced, in the same order"));
        }
        let given = original.named_constants(points.names())?;
        let free: Vec<&Term> = original.constants.iter().filter(|constant| !given.contains(constant)).collect();
        let constants = [given, free.clone()].concat();
        let names: Vec<String> = constants.iter().map(ToString::to_string).collect();
        original.named_constants(&reduced.constants.iter().map(ToString::to_string).collect::<Vec<_>>())?;
        let fixed = |error: Error| error.help("if the reduction fixed it, give the same --const here");
        let theirs = reduced.named_constants(&names).map_err(fixed)?;
        let max_states = if free.is_empty() { options.max_states } else { options.max_states.min(PICKED_STATES) };
        let options = CheckOptions { exact: true, max_states, ..options.clone() };
        let mut verdicts = Vec::new();
        for texts in (0..points.count())
            .flat_map(|index| picks(original, &free).into_iter().map(move |rest| [points.get(index), rest].concat()))
        {
            let instances = [
                Valuation::read(&constants, &texts)?.instantiate(original),
                Valuation::read(&theirs, &texts)?.instantiate(reduced),
            ];
            let verdict = match instances {
                [Ok(original), Ok(reduced)] => compare(&original, &reduced, &options),
                [Err(error), _] | [_, Err(error)] => Verdict::Skipped(error),
            };
            let is_last = matches!(verdict, Verdict::Different(..));
            verdicts.push((
                names.iter().zip(&texts).map(|(name, text)| format!("{name}={text}")).collect::<Vec<_>>().join(","),
                verdict,
            ));
            if is_last {
                break;
            }
        }
        Ok(verdicts)
    })
}

fn compare(original: &Model, reduced: &Model, options: &CheckOptions) -> Verdict {
    match check(original, options).map(|expected| (expected, check(reduced, options))) {
        Err(error) => Verdict::Skipped(error),
        Ok((expected, Ok(found))) if expected.values == found.values => Verdict::Same(expected, found),
        Ok((expected, found)) => Verdict::Different(expected, found),
    }
}

/// Small values for the constants: all combinations if they are few, and otherwise a repeatable sample.
fn picks(model: &Model, constants: &[&Term]) -> IndexSet<Vec<String>> {
    let options: Vec<Vec<String>> = constants.iter().map(|constant| candidates(model, constant)).collect();
    let total = options.iter().fold(1usize, |total, values| total.saturating_mul(values.len()));
    let pick = |round: usize| {
        let mut rest = round;
        let chosen = options.iter().enumerate().map(|(at, values)| {
            let index = match round {
                _ if total <= PICKED => {
                    let digit = rest % values.len();
                    rest /= values.len();
                    digit
                }
                // With many constants, only points at which they are all alike are likely to be valid.
                0..6 => round,
                _ => (FxBuildHasher.hash_one((round, at, round * at)) >> 20) as usize,
            };
            values[index % values.len()].clone()
        });
        chosen.collect()
    };
    (0..total.min(PICKED)).map(pick).collect()
}

fn candidates(model: &Model, constant: &Term) -> Vec<String> {
    if let Some((_, options)) = model.holes.iter().find(|(hole, _)| hole == constant) {
        return options.iter().map(ToString::to_string).collect();
    }
    let values: &[&str] = match constant.ty() {
        Type::Bool => &["false", "true"],
        Type::Int => &["2", "3", "1", "0", "4", "5"],
        Type::Real => &["1/3", "1/17", "0", "1", "4/5"],
    };
    // An assumption such as `N>=8` moves the small values up to where it holds.
    let least = Bounds::within(constant, &Term::all(model.assumptions.iter().cloned())).low;
    let shift = least.filter(|_| constant.ty() == Type::Int).and_then(|(low, _)| low.to_i64()).filter(|low| *low > 2);
    values
        .iter()
        .map(|text| {
            shift.zip(text.parse::<i64>().ok()).map_or(text.to_string(), |(a, b)| a.saturating_add(b).to_string())
        })
        .collect()
}
