//! Chooses values for open constants. Each choice is repeatable, and lists the values in the order of the constants.

use std::hash::BuildHasher;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::Model;
use crate::term::{Bounds, Term, Type};

/// The most combinations of small values, and of extreme ones.
const SMALL_PICKS: usize = 48;
const EXTREME_PICKS: usize = 32;
/// Each integer constant goes through all values up to this one, since a rounding may go wrong at only one of them.
const LAST_CONSECUTIVE: usize = 200;

/// Small integers, and probabilities that include 0 and 1.
pub fn small(model: &Model, constants: &[&Term]) -> Vec<Vec<String>> {
    let options = constants.iter().map(|constant| candidates(model, constant, &[2, 3, 1, 0, 4, 5], SMALL_REALS));
    combinations(&options.collect::<Vec<_>>(), SMALL_PICKS)
}

pub const SMALL_REALS: &[&str] = &["1/3", "1/17", "0", "1", "4/5"];

/// Integers whose products overflow, and probabilities near 0 and 1, at which sums cancel.
pub fn extreme(model: &Model, constants: &[&Term]) -> Vec<Vec<String>> {
    let (integers, reals) =
        ([10_000, 100, 1_000, 100_000, 3], ["0.9", "0.001", "0.999", "0.5", "0.000001", "0.999999"]);
    let options = constants.iter().map(|constant| candidates(model, constant, &integers, &reals));
    combinations(&options.collect::<Vec<_>>(), EXTREME_PICKS)
}

/// Varies one integer constant of `base` at a time, through all moderate values. Round numbers come first.
pub fn consecutive(model: &Model, constants: &[&Term], base: &[String]) -> Vec<Vec<String>> {
    let (round, others): (Vec<usize>, Vec<usize>) = (6..=LAST_CONSECUTIVE).partition(|value| value % 10 == 0);
    let is_size = |at: &usize| constants[*at].ty() == Type::Int && !model.is_hole(constants[*at]);
    let varied = round.into_iter().chain(others).flat_map(|value| {
        (0..constants.len())
            .filter(is_size)
            .map(move |at| [&base[..at], &[value.to_string()], &base[at + 1..]].concat())
    });
    varied.take(LAST_CONSECUTIVE).collect()
}

/// The options of a hole, or else the values for the constant's type.
pub fn candidates(model: &Model, constant: &Term, integers: &[i64], reals: &[&str]) -> Vec<String> {
    if let Some((_, options)) = model.holes.iter().find(|(hole, _)| hole == constant) {
        return options
            .iter()
            .map(|option| option.as_number().map_or(option.to_string(), ToString::to_string))
            .collect();
    }
    match constant.ty() {
        Type::Bool => vec!["false".into(), "true".into()],
        Type::Real => reals.iter().map(ToString::to_string).collect(),
        Type::Int => {
            // An assumption such as `N>=8` moves the values up to where it holds.
            let least = Bounds::within(constant, &Term::all(model.assumptions.iter().cloned())).low;
            let shift = least.and_then(|(low, _)| low.to_i64()).filter(|low| *low > 2).unwrap_or(0);
            integers.iter().map(|value| value.saturating_add(shift).to_string()).collect()
        }
    }
}

/// One of the `options` for each constant: all combinations if there are at most `limit`, and otherwise a sample.
pub fn combinations(options: &[Vec<String>], limit: usize) -> Vec<Vec<String>> {
    let total = options.iter().fold(1usize, |total, values| total.saturating_mul(values.len()));
    let pick = |round: usize| {
        let mut rest = round;
        let chosen = options.iter().enumerate().map(|(at, values)| {
            let index = match round {
                _ if total <= limit => {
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
    (0..total.min(limit)).map(pick).collect::<IndexSet<Vec<String>>>().into_iter().collect()
}

/// An instantiation as `N=2,p=1/3`.
pub fn spell(constants: &[&Term], values: &[String]) -> String {
    constants.iter().zip(values).map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(",")
}

impl Model {
    pub(super) fn is_hole(&self, constant: &Term) -> bool {
        self.holes.iter().any(|(hole, _)| hole == constant)
    }
}
