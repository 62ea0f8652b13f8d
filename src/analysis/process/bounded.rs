//! Chooses how to find the values of paths of bounded length in floats, so that their error is proved.
//!
//! | Means | When |
//! |---|---|
//! | Each step, in doubles | As a rule. A value that may have underflowed gets an absolute error. |
//! | Each step, in wide floats | If a weight is out of the range that is safe for doubles, or that error has mattered |
//! | The [limit](super::limit) | If the roundings of all steps could add up to more than the tolerance |
//! | [Squaring](super::squaring) | In a small Markov chain, once one of those has taken as much work as that will |

use std::cell::{Cell, OnceCell};

use fixedbitset::FixedBitSet;

use super::squaring::Squaring;
use super::steps::{LONG, too_long};
use super::{Curves, Horizon, Length, Process, limit, transient};
use crate::algebra::{Rational, Wide};
use crate::analysis::solve::{FAINT, TOLERANCE};
use crate::space::Budget;
use crate::{Error, Result};

/// Doubles are used if no weight is further from 1 than this factor, so that its product with [`FAINT`] is normal.
const MODERATE: f64 = 1e100;
/// All that [`FAINT`] values, dropped states and the far Poisson weights can change, as a share of the largest worth.
const UNDERFLOW: f64 = 1e-188;
/// A value keeps its tolerance if it is so many times its absolute error.
const CLEAR: f64 = 1e10;

/// What the bounded paths of one property share, at one point.
pub struct Floats<'a> {
    fractions: &'a [Rational],
    weights: &'a [Wide],
    /// The weights, if all are [`MODERATE`].
    doubles: OnceCell<Option<Vec<f64>>>,
    curves: Option<&'a Curves<f64>>,
    /// The absolute error of the values so far, if they may have one.
    underflow: Option<Cell<Wide>>,
}

impl<'a> Floats<'a> {
    /// The `weights` are the `fractions` as floats.
    pub fn new(fractions: &'a [Rational], weights: &'a [Wide], curves: Option<&'a Curves<f64>>) -> Self {
        Self { fractions, weights, doubles: OnceCell::new(), curves, underflow: Some(Cell::new(Wide::ZERO)) }
    }

    /// Makes each value keep its relative error, whatever that costs.
    pub fn without_underflow(self) -> Self {
        Self { underflow: None, ..self }
    }

    /// The absolute error that the values so far may have, beside their relative one.
    pub fn underflow(&self) -> Wide {
        self.underflow.as_ref().map_or(Wide::ZERO, Cell::get)
    }

    /// Adds to that error, if values may have one.
    pub(super) fn allow(&self, error: Wide) -> bool {
        self.underflow.as_ref().inspect(|underflow| underflow.set(underflow.get() + error)).is_some()
    }

    fn doubles(&self) -> Option<&[f64]> {
        self.doubles.get_or_init(|| self.weights.iter().map(|weight| moderate(*weight)).collect()).as_deref()
    }
}

/// The double, unless it is further from 1 than [`MODERATE`].
pub fn moderate(float: Wide) -> Option<f64> {
    Some(float.to_f64()).filter(|double| float.is_zero() || (1.0 / MODERATE..=MODERATE).contains(&double.abs()))
}

pub fn values(
    process: &Process<Wide>,
    horizon: Horizon<Wide>,
    length: Length,
    wanted: &FixedBitSet,
) -> Result<Vec<Wide>> {
    let (space, work) = (process.space, process.work);
    let widest = (0..space.choice_count()).map(|choice| space.row(choice).len()).max().unwrap_or(0);
    // A step rounds its weights and each product and sum, and a path may be taken in two parts.
    let most = TOLERANCE / f64::EPSILON / (2 + widest) as f64;
    let pace = match length {
        Length::Steps(_) => Wide::ONE,
        // The exact pace takes a search of the graph, and only matters for a long path.
        Length::Time(time) => {
            match process.weights.iter().copied().fold(Wide::ZERO, Wide::max) * (widest as f64).into() {
                fastest if (fastest * time).to_f64() <= most.min(LONG as f64) => fastest,
                _ => transient::pace(process, &horizon),
            }
        }
    };
    let steps = pace * length.to_float();
    let squaring = || process.floats.and_then(|floats| Squaring::new(space, floats.fractions, &horizon, length, steps));
    let rival = || squaring().map(|squaring| squaring.cost()).filter(|cost| *cost <= process.patience());
    let reason = if steps.to_f64() > most {
        let run = |process: &Process<Wide>, horizon: &Horizon<Wide>, length| {
            Ok(match in_doubles(process, horizon, length, &process.all(), None)? {
                Some(found) => found,
                None => (in_wide_floats(process, horizon, length, &process.all())?, Wide::ZERO),
            })
        };
        let settled =
            |work: Budget| limit::values(&process.within(work), &horizon, length, [pace, most.into()], wanted, run);
        if let Some(values) = work.attempt(rival().unwrap_or(process.patience()), settled)?.flatten() {
            return Ok(values);
        }
        "for its rounding errors to be bounded, and the values are not proved to settle before it"
    } else {
        let curves = process.floats.and_then(|floats| floats.curves);
        let rough = match (steps.to_f64() > LONG as f64).then(rival).flatten() {
            Some(cost) => {
                work.attempt(cost, |work| in_doubles(&process.within(work), &horizon, length, wanted, None))?.flatten()
            }
            None => in_doubles(process, &horizon, length, wanted, curves)?,
        };
        let mut patience = u64::MAX;
        if let Some((values, error)) = rough {
            let is_clear = |state: usize| values[state].is_zero() || values[state] >= error * CLEAR.into();
            if wanted.intersection(&horizon.moving).all(is_clear) || process.floats.is_some_and(|own| own.allow(error))
            {
                return Ok(values);
            }
            // Doubles may have come to rest early, where wide floats go on falling.
            patience = process.patience();
        }
        let stepwise = |work: Budget| in_wide_floats(&process.within(work), &horizon, length, wanted);
        if let Some(values) = work.attempt(rival().unwrap_or(patience), stepwise)? {
            return Ok(values);
        }
        "to find the digits of so small a value"
    };
    let squaring = squaring().filter(|_| rival().is_some()).ok_or_else(|| too_long(reason))?;
    squaring.values(wanted, work)?.ok_or_else(|| {
        let error = Error::new("the value is positive, but below 1e-100000000");
        error.help("lower the bound, or leave it out").about_property()
    })
}

/// The values and their absolute error, unless a number is too large or too small for doubles. A value is 0 only if it
/// is so exactly.
fn in_doubles(
    process: &Process<Wide>,
    horizon: &Horizon<Wide>,
    length: Length,
    wanted: &FixedBitSet,
    curves: Option<&Curves<f64>>,
) -> Result<Option<(Vec<Wide>, Wide)>> {
    let largest = |all: &[Wide]| all.iter().copied().fold(Wide::ZERO, Wide::max);
    let (last, earned) = (largest(&horizon.last), largest(&horizon.rewards));
    let numbers = process.floats.and_then(Floats::doubles).zip(moderate(length.to_float()));
    let Some((weights, time)) = numbers.filter(|_| moderate(last.max(earned)).is_some()) else { return Ok(None) };
    let convert = |all: &[Wide]| -> Vec<f64> {
        all.iter().map(|float| if float.is_zero() { 0.0 } else { float.to_f64().max(FAINT) }).collect()
    };
    let (moving, direction) = (horizon.moving.clone(), horizon.direction);
    let rough = Horizon { moving, last: convert(&horizon.last), rewards: convert(&horizon.rewards), direction };
    let doubles = Process { curves, ..Process::new(process.space, weights, process.max_states, process.work) };
    let found = match length {
        Length::Steps(steps) if !process.space.has_rates => doubles.after_steps(rough, steps, wanted)?,
        Length::Steps(_) => return Ok(None),
        Length::Time(_) => transient::in_doubles(&doubles, rough, time, wanted)?,
    };
    let mut values = horizon.last.clone();
    horizon.moving.ones().for_each(|state| values[state] = found[state].into());
    let duration = if earned.is_zero() { Wide::ZERO } else { length.to_float() };
    Ok(Some((values, (Wide::ONE + last + (Wide::ONE + earned) * duration) * UNDERFLOW.into())))
}

fn in_wide_floats(
    process: &Process<Wide>,
    horizon: &Horizon<Wide>,
    length: Length,
    wanted: &FixedBitSet,
) -> Result<Vec<Wide>> {
    match length {
        Length::Steps(steps) => process.after_steps(horizon.clone(), steps, wanted),
        Length::Time(time) => transient::in_wide_floats(process, horizon, time, wanted),
    }
}
