//! Compares the exact answers of two models, one instantiation after another.

use crate::analysis::answer::Answer;
use crate::analysis::check::{CheckOptions, answer};
use crate::analysis::picks;
use crate::analysis::points::Points;
use crate::analysis::valuation::Valuation;
use crate::space::Extent;
use crate::term::Term;
use crate::{Error, Model, Progress, Remedy, Result, stack};

/// A picked instantiation with more states is skipped.
const PICKED_STATES: usize = 300_000;
/// Values in floats differ if they are further apart than this share, which is well above the solver's own error.
pub(super) const DIFFERENT: f64 = 1e-5;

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

/// Compares two models exactly, or in floats where a value is irrational. Each verdict comes with its instantiation,
/// spelt as `N=2,p=1/3`. A property that is [refused](Answer::refusals) is not compared.
///
/// Constants to which the `points` give no value get small ones, with 0 and 1 among the probabilities.
/// The comparison ends at the first difference. It has no budget and does not judge how the models are spelt:
/// [`verify_text`](crate::verify_text) does both.
///
/// # Errors
/// If the models have different open constants or numbers of properties, or a point names an unknown constant.
/// If the work is cancelled.
pub fn verify(
    original: &Model,
    reduced: &Model,
    points: &Points,
    options: &CheckOptions,
) -> Result<Vec<(String, Verdict)>> {
    stack::with_room(|| {
        let pair = Pair::new(original, reduced, points)?;
        let extent = Extent { max_states: pair.max_states(options.max_states), ..options.extent() };
        let picked = picks::small(original, pair.free());
        let (mut verdicts, total) = (Vec::new(), points.count().saturating_mul(picked.len()));
        for values in pair.instantiations(&picked) {
            options.monitor.report(Progress::Items { done: verdicts.len(), total })?;
            let verdict = match pair.compare(&values, true, extent)? {
                Verdict::Skipped(error) if error.remedy() == Some(&Remedy::UseFloats) => {
                    pair.compare(&values, false, extent)?
                }
                verdict => verdict,
            };
            let is_last = matches!(verdict, Verdict::Different(..));
            verdicts.push((pair.spell(&values), verdict));
            if is_last {
                break;
            }
        }
        Ok(verdicts)
    })
}

/// Two models with the same open constants. An instantiation lists the values that a point gives, and then the others.
pub(super) struct Pair<'a> {
    pub models: [&'a Model; 2],
    /// The constants of each model, in the order of an instantiation.
    pub constants: [Vec<&'a Term>; 2],
    points: &'a Points,
}

impl<'a> Pair<'a> {
    pub fn new(original: &'a Model, reduced: &'a Model, points: &'a Points) -> Result<Self> {
        if original.properties.len() != reduced.properties.len() {
            let (ours, theirs) = (original.properties.len(), reduced.properties.len());
            let message = format!("the original has {ours} properties, and the reduced model has {theirs}");
            return Err(Error::new(message).help("give the properties for which it was reduced, in the same order"));
        }
        let mut ours = original.named_constants(points.names())?;
        let free: Vec<&Term> = original.constants.iter().filter(|constant| !ours.contains(constant)).collect();
        ours.extend(free);
        let renamed = renamed_constants(original, reduced);
        let names = ours
            .iter()
            .map(|constant| renamed.iter().find(|(old, _)| old == constant).map_or(constant, |(_, new)| new));
        let names: Vec<String> = names.map(ToString::to_string).collect();
        let others = reduced.constants.iter().filter(|constant| !renamed.iter().any(|(_, new)| new == constant));
        original.named_constants(&others.map(ToString::to_string).collect::<Vec<_>>())?;
        let theirs = reduced.named_constants(&names).map_err(|error| error.with_remedy(Remedy::RepeatConstants))?;
        Ok(Self { models: [original, reduced], constants: [ours, theirs], points })
    }

    /// The original's constants to which the points give no value.
    pub fn free(&self) -> &[&'a Term] {
        &self.constants[0][self.points.names().len()..]
    }

    pub fn max_states(&self, allowed: usize) -> usize {
        if self.free().is_empty() { allowed } else { allowed.min(PICKED_STATES) }
    }

    /// Each point, with each of the `picked` values for the free constants.
    pub fn instantiations(&self, picked: &[Vec<String>]) -> impl Iterator<Item = Vec<String>> {
        let points = (0..self.points.count()).map(|index| self.points.get(index));
        points.flat_map(move |point| picked.iter().map(move |rest| [&point[..], rest].concat()))
    }

    pub fn spell(&self, values: &[String]) -> String {
        picks::spell(&self.constants[0], values)
    }

    /// Compares the answers in fractions or in floats. An instantiation on which the work runs out is skipped.
    pub fn compare(&self, values: &[String], exact: bool, extent: Extent) -> Result<Verdict> {
        let points = [Valuation::read(&self.constants[0], values)?, Valuation::read(&self.constants[1], values)?];
        let (original, reduced) = match [0, 1].map(|side| points[side].instantiate(self.models[side])) {
            [Ok(original), Ok(reduced)] => (original, reduced),
            [Err(error), _] | [_, Err(error)] => return Ok(Verdict::Skipped(error)),
        };
        let agree = |a: &Answer, b: &Answer| {
            if exact { a.values == b.values } else { are_close(&floats(a), &floats(b), DIFFERENT) }
        };
        let answers = answer(&original, exact, extent).map(|expected| (expected, answer(&reduced, exact, extent)));
        extent.work.monitor.check()?;
        Ok(match answers {
            Err(error) => Verdict::Skipped(error),
            Ok((_, Err(error))) if extent.work.is_spent() => Verdict::Skipped(error),
            Ok((expected, Ok(found))) if agree(&expected, &found) => Verdict::Same(expected, found),
            Ok((expected, found)) => Verdict::Different(expected, found),
        })
    }
}

/// The constants whose names a writer had to change, such as one that PRISM reserves. They keep their place and type.
fn renamed_constants<'a>(original: &'a Model, reduced: &'a Model) -> Vec<(&'a Term, &'a Term)> {
    let (ours, theirs) = (original.open_constants(), reduced.open_constants());
    let pairs = original.constants.iter().zip(&reduced.constants).enumerate();
    let renamed = pairs.filter(|(at, (old, new))| {
        ours.len() == theirs.len()
            && old.ty() == new.ty()
            && !theirs.contains(&ours[*at])
            && !ours.contains(&theirs[*at])
    });
    renamed.map(|(_, pair)| pair).collect()
}

fn floats(answer: &Answer) -> Vec<Vec<f64>> {
    answer.values.iter().map(|values| values.iter().map(|value| value.to_f64()).collect()).collect()
}

/// Whether each property has the same set of values on both sides, within a relative tolerance.
pub(super) fn are_close(ours: &[Vec<f64>], theirs: &[Vec<f64>], tolerance: f64) -> bool {
    let covers = |all: &[f64], sorted: &[f64]| {
        all.iter().all(|value| {
            let at = sorted.partition_point(|other| other < value);
            sorted[at.saturating_sub(1)..].iter().take(2).any(|other| is_close(*value, *other, tolerance))
        })
    };
    ours.iter().zip(theirs).all(|(a, b)| covers(a, b) && covers(b, a))
}

/// Doubles lose their digits near 1e-300, so smaller differences do not count.
pub(super) fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || (a - b).abs() <= tolerance * a.abs().min(b.abs()) + 1e-290
}
