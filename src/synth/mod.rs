//! Parameter synthesis: the best point of a region, a point that meets some requirements, or where they hold.

mod aim;
mod best;
mod cell;
mod descent;
mod outcome;
mod partition;
mod question;
mod region;
mod search;

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use crate::analysis::CheckOptions;
use crate::session::ReduceOptions;
use crate::{Error, Model, Result, stack};
use aim::Aim;
pub use outcome::{Area, Outcome, Point, Stop};
use question::Question;
use region::Domain;
pub use region::Region;
use search::Search;

/// The boxes that wait have at most about so many ranges in all, which take some hundred megabytes.
const MAX_RANGES: usize = 20_000_000;
/// The bounds are not much closer than this to a value.
const FINEST_PRECISION: f64 = 1e-9;

/// What [`synth`] looks for. Each property that is a condition is a *requirement*.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Goal {
    /// The point that meets the requirements and has the highest value of the one other property.
    Maximize,
    /// The same with the lowest value.
    Minimize,
    /// Any point that meets the requirements.
    Satisfy,
    /// Boxes in which all requirements hold, and boxes in which one fails.
    Partition,
}

/// The settings of [`synth`].
#[derive(Clone)]
#[non_exhaustive]
pub struct SynthOptions {
    /// How close the bound must come to the best value, as a share of either. The default is 0.001.
    pub precision: f64,
    /// The share of the region that a partition must decide. The default is 0.95. Of a finite region it decides all.
    pub coverage: f64,
    /// The search stops after so many boxes. The default is a million. With over 20 constants it stops sooner.
    pub max_boxes: usize,
    /// The search begins no box after this time.
    pub timeout: Option<Duration>,
    /// The settings of the reduction.
    pub reducing: ReduceOptions,
    /// The limits on states and memory, the threads, and the monitor.
    pub checking: CheckOptions,
}

impl Default for SynthOptions {
    fn default() -> Self {
        let (reducing, checking) = Default::default();
        Self { precision: 1e-3, coverage: 0.95, max_boxes: 1_000_000, timeout: None, reducing, checking }
    }
}

/// Searches a region of the open constants. Each bound and each verdict is proved, rounding errors included.
///
/// A property may also be an expression in the constants. If the monitor is cancelled, the result has what is proved
/// so far.
///
/// ```
/// use pleat::{Goal, Model, ReadOptions, Region, Source, SynthOptions};
///
/// let text = "dtmc const double p; module coin s : [0..3];
///     [] s=0 -> p : (s'=1) + 1-p : (s'=3);  [] s=1 -> 1-p : (s'=2) + p : (s'=3); endmodule";
/// let mut reading = ReadOptions::default();
/// reading.properties.push("P=? [F s=2]".into());
/// let model = Model::read(&Source::new("coin.prism", text), &reading)?;
///
/// let region = Region::parse(&Source::new("region", "0.1<=p<=0.9"))?;
/// let found = pleat::synth(&model, &region, Goal::Maximize, &SynthOptions::default())?;
/// assert_eq!((found.point.unwrap().coordinates, found.value), (vec![0.5], Some(0.25)));
/// assert!((0.25..=0.25025).contains(&found.bound.unwrap()));
/// # Ok::<(), pleat::Error>(())
/// ```
///
/// # Errors
/// If the properties do not fit the goal, or the region leaves a constant open. If the model is found to be invalid at a
/// point, or its transitions change at one while a point is sought. If a real has a range and a property has no bounds.
pub fn synth(model: &Model, region: &Region, goal: Goal, options: &SynthOptions) -> Result<Outcome> {
    let deadline = options.timeout.and_then(|timeout| Instant::now().checked_add(timeout));
    stack::with_room(|| {
        require_fit(model, goal, options)?;
        let domain = Domain::new(model, region)?;
        // A size with one value is known to the reduction.
        let fixed = (0..domain.axes.len()).filter(|axis| domain.hull[*axis][0] == domain.hull[*axis][1]);
        let texts: Vec<_> = fixed.map(|axis| (&*domain.names[axis], domain.text(axis, domain.hull[axis][0]))).collect();
        let model = model.instantiate(&Vec::from_iter(texts.iter().map(|(name, text)| (*name, text.as_str()))))?;
        let reducing = ReduceOptions { monitor: options.checking.monitor.clone(), ..options.reducing.clone() };
        let question = |own: Model| Question::new(own, &domain, &reducing, &options.checking);
        let mut questions = model.each_property().into_iter().map(question).collect::<Result<Vec<_>>>()?;
        questions.sort_by_key(|question| question.term().is_none());
        let sign = if goal == Goal::Minimize { -1.0 } else { 1.0 };
        let search = Search {
            domain: &domain,
            requirements: questions.iter().filter_map(|own| Some(Aim::requirement(own, own.relation?))).collect(),
            objective: questions.iter().find(|own| own.relation.is_none()).map(|own| Aim::objective(own, sign)),
            used: Vec::from_iter(BTreeSet::from_iter(questions.iter().flat_map(|own| own.uses.iter().copied()))),
            is_lenient: false,
            monitor: &options.checking.monitor,
            pool: &stack::pool(options.checking.jobs)?,
            max_boxes: options.max_boxes.min(MAX_RANGES / domain.axes.len()),
            deadline,
        };
        let mut outcome = match (goal, search.objective) {
            (Goal::Partition, _) => search.partition(options.coverage)?,
            (_, None) => Outcome { value: None, bound: None, ..search.best(search.roots(0.0), 0.0)? },
            (_, Some(objective)) => {
                let precision = if domain.is_finite() { 0.0 } else { options.precision };
                let found = search.best(search.roots(f64::INFINITY), precision)?;
                let best = found.point.as_ref().zip(found.value);
                let error =
                    best.map_or(Ok(0.0), |(point, score)| objective.question.error(&point.coordinates, sign * score))?;
                let bound = found.bound.map(|bound| sign * bound * (1.0 + error * bound.signum()) + 0.0);
                Outcome { value: found.value.map(|score| sign * score + 0.0), bound, ..found }
            }
        };
        outcome.is_real = (0..domain.axes.len()).map(|axis| !domain.is_discrete(axis)).collect();
        Ok(Outcome { names: domain.names.clone(), ..outcome })
    })
}

fn require_fit(model: &Model, goal: Goal, options: &SynthOptions) -> Result<()> {
    let numbers: Vec<&str> =
        model.properties.iter().filter(|own| !own.formula.is_condition()).map(|own| own.title()).collect();
    let threshold = "give it a threshold, as in `P<=0.1 [F x=1]`, or ask for its best value";
    let (message, help) = match (matches!(goal, Goal::Maximize | Goal::Minimize), &numbers[..]) {
        _ if model.properties.is_empty() => ("there is no property".into(), "give one, such as `P<=0.1 [F x=1]`"),
        (false, [first, ..]) => (format!("{first} is no requirement"), threshold),
        (true, []) => {
            ("there is nothing to optimise".into(), "add a property with `=?`, or an expression in the constants")
        }
        (true, [first, second, ..]) => {
            (format!("{first} and {second} cannot both be optimised"), "keep one, and give the others thresholds")
        }
        _ if !(FINEST_PRECISION..1.0).contains(&options.precision) => {
            (format!("the precision {} is out of range", options.precision), "choose one from 1e-9 to below 1")
        }
        _ if !(0.0..=1.0).contains(&options.coverage) => {
            (format!("the coverage {} is no share", options.coverage), "choose one from 0 to 1")
        }
        _ => return Ok(()),
    };
    Err(Error::new(message).help(help))
}
