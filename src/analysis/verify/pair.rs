//! Two models with the same open constants, and the comparison of their answers at one instantiation.

use crate::analysis::answer::Answer;
use crate::analysis::check::answer;
use crate::analysis::picks;
use crate::analysis::points::Points;
use crate::analysis::valuation::Valuation;
use crate::space::{Budget, Extent};
use crate::term::Term;
use crate::{Error, Model, Remedy, Result, Value};

/// A picked instantiation with more states is skipped.
const PICKED_STATES: usize = 300_000;
/// Values in floats differ if they are further apart than this share, which is well above the solver's own error.
pub(super) const DIFFERENT: f64 = 1e-5;

/// The outcome of [`verify`](crate::verify) at one instantiation.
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
        &self.constants[0][self.given()..]
    }

    /// The number of constants to which the points give values.
    pub fn given(&self) -> usize {
        self.points.names().len()
    }

    /// The values of a point. The index wraps round.
    pub fn point(&self, index: usize) -> Vec<String> {
        self.points.get(index)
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

    /// Compares in fractions with half of the `units` of work, and if that is not possible in floats with the rest.
    /// With the verdict comes whether it was reached in fractions.
    pub fn compare_within(
        &self,
        values: &[String],
        max_states: usize,
        work: Budget,
        units: u64,
    ) -> Result<(Verdict, bool)> {
        let extent = || Extent { is_probe: false, ..Extent::probe(max_states, work.renewed(units / 2)) };
        let first = extent();
        Ok(match self.compare(values, true, first)? {
            Verdict::Skipped(error) if first.work.is_spent() || error.remedy() == Some(&Remedy::UseFloats) => {
                (self.compare(values, false, extent())?, false)
            }
            verdict => (verdict, true),
        })
    }

    /// Compares the answers in fractions or in floats. An instantiation on which the work runs out is skipped.
    pub fn compare(&self, values: &[String], exact: bool, extent: Extent) -> Result<Verdict> {
        let points = [Valuation::read(&self.constants[0], values)?, Valuation::read(&self.constants[1], values)?];
        let (original, reduced) = match [0, 1].map(|side| points[side].instantiate(self.models[side])) {
            [Ok(original), Ok(reduced)] => (original, reduced),
            [Err(error), _] | [_, Err(error)] => return Ok(Verdict::Skipped(error)),
        };
        let agree = |a: &Answer, b: &Answer| {
            if exact { a.values == b.values } else { are_all_close(&a.values, &b.values, DIFFERENT) }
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

/// Whether each property has the same set of values on both sides, within a relative tolerance.
pub(super) fn are_all_close(ours: &[Vec<Value>], theirs: &[Vec<Value>], tolerance: f64) -> bool {
    ours.iter().zip(theirs).all(|(a, b)| are_close(a, b, tolerance))
}

/// The same for the values of one property, which are in ascending order.
pub(super) fn are_close(ours: &[Value], theirs: &[Value], tolerance: f64) -> bool {
    let covers = |all: &[Value], sorted: &[Value]| {
        all.iter().all(|value| {
            let at = sorted.partition_point(|other| other.to_float() < value.to_float());
            sorted[at.saturating_sub(1)..].iter().take(2).any(|other| value.is_close(other, tolerance))
        })
    };
    covers(ours, theirs) && covers(theirs, ours)
}

/// Doubles lose their digits near 1e-300, so smaller differences do not count.
pub(super) fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || (a - b).abs() <= tolerance * a.abs().min(b.abs()) + 1e-290
}
