//! Answers one property on a layer, with a proved error. The points of a sweep share its passes.
//!
//! | Means | When |
//! |---|---|
//! | Each time, in doubles | As a rule |
//! | Each time, in wide floats | If a cycle needs a solver, or an underflow may have mattered |
//! | A power of one matrix | For a long run of one class in a small Markov chain |

use std::sync::{Arc, Mutex, PoisonError};

use super::layer::{Layer, Schedule};
use super::pass::{Pass, inputs, longest_tick};
use super::program::Program;
use crate::Result;
use crate::algebra::{Rational, Wide};
use crate::analysis::process::moderate;
use crate::analysis::solve::{FAINT, Float, TOLERANCE};
use crate::model::Reachability;
use crate::space::Budget;

/// A value keeps its tolerance if it is so many times what underflows may have added.
const CLEAR: f64 = 1e10;
/// Doubles are used if the program multiplies no error by more. No value can overflow then.
const MAX_GROWTH: f64 = 1e50;
/// A product of two of a power's long floats takes as long as so many of doubles.
const PER_LONG_PRODUCT: f64 = 100.0;
/// So many products of doubles are a unit of work.
const PRODUCTS_PER_UNIT: f64 = 64.0;
/// No solver of a cycle is asked for a smaller relative error.
const LEAST_TOLERANCE: f64 = 1e-13;
/// A pass is kept for other points if it has at most so many values of initial states. So many passes are kept.
const KEPT_VALUES: u64 = 1 << 22;
const KEPT_PASSES: usize = 16;

/// What the first slots hold.
const CONSTANTS: [f64; 3] = [0.0, 1.0, f64::INFINITY];

/// Each class with its length, from the last time to the first.
type Runs = [(usize, u64)];

pub struct Solver {
    view: usize,
    asked: Reachability,
    pub fractions: Vec<Rational>,
    wide: Curves<Wide>,
    doubles: Option<Curves<f64>>,
    /// Those of [`Part::errors`](super::program::Part::errors), for each class.
    errors: Vec<(f64, f64)>,
}

/// A program, and its passes that later points may continue.
struct Curves<N> {
    program: Program<N>,
    /// The relative error of each solution of a cycle.
    tolerance: f64,
    kept: Mutex<Vec<Kept<N>>>,
}

/// A pass with the values of the initial states after each time, and the landings and the longest runs that it is for.
struct Kept<N> {
    landings: Vec<i64>,
    runs: Vec<(usize, u64)>,
    progress: Arc<Mutex<(Pass<N>, Vec<N>)>>,
}

impl Solver {
    /// `fractions` are the values of the layer's weights.
    pub fn new(
        layer: &Layer,
        view: usize,
        asked: &Reachability,
        fractions: Vec<Rational>,
        work: Budget,
    ) -> Result<Self> {
        let program = Program::new(layer, view, asked, &Vec::from_iter(fractions.iter().map(Wide::from)), work)?;
        let errors: Vec<(f64, f64)> = program.parts.iter().map(|part| part.errors()).collect();
        let cycles = program.parts.iter().map(|part| part.cycles()).max().unwrap_or(0);
        let tolerance = TOLERANCE / 4.0 / (cycles.max(1) as f64 * layer.times() as f64);
        let doubles = program.in_doubles(moderate).filter(|_| errors.iter().all(|(_, growth)| *growth <= MAX_GROWTH));
        let doubles = doubles.map(|program| Curves { program, tolerance, kept: Mutex::default() });
        let wide = Curves { program, tolerance, kept: Mutex::default() };
        Ok(Self { view, asked: asked.clone(), fractions, wide, doubles, errors })
    }

    /// The values of the initial states, if their error can be proved.
    pub fn values(&self, layer: &Layer, schedule: &Schedule, work: Budget) -> Result<Option<Vec<Wide>>> {
        let (runs, parts) = (&schedule.runs, &self.wide.program.parts);
        let over_time = |leaps: &[u64], of: &dyn Fn(usize) -> f64| -> f64 {
            runs.iter().zip(leaps).map(|((class, length), leap)| of(*class) * (length - leap) as f64).sum()
        };
        let is_precise = |leaps: &[u64]| {
            over_time(leaps, &|class| self.errors[class].0) * f64::EPSILON <= TOLERANCE / 4.0
                && (self.wide.tolerance >= LEAST_TOLERANCE || parts.iter().all(|part| part.cycles() == 0))
        };
        let leaps: Vec<u64> = runs.iter().map(|(class, length)| self.leap(layer, *class, *length)).collect();
        let none = vec![0; runs.len()];
        if leaps != none && is_precise(&leaps) {
            // Fractions may grow so long that taking each step is quicker after all.
            let stepping = over_time(&none, &|class| parts[class].cost() as f64) / PRODUCTS_PER_UNIT;
            let leapt = work.attempt(stepping as u64, |work| self.with_leaps(layer, schedule, &leaps, work))?;
            if let Some(values) = leapt {
                return Ok(values);
            }
        }
        if !is_precise(&none) {
            return Ok(None);
        }
        if let Some(doubles) = &self.doubles {
            let Some(values) = doubles.values(schedule, work)? else { return Ok(None) };
            let least = CLEAR * FAINT * (1.0 + over_time(&none, &|class| self.errors[class].1));
            if values.iter().all(|value| *value == 0.0 || *value >= least) {
                return Ok(Some(values.into_iter().map(Wide::from).collect()));
            }
        }
        self.wide.values(schedule, work)
    }

    /// The size of the [`history`](Self::history).
    pub fn kept_values(&self, schedule: &Schedule) -> u64 {
        let sizes = schedule
            .runs
            .iter()
            .map(|(class, length)| length.saturating_mul(4 + self.wide.program.filled(*class).len() as u64));
        sizes.fold(0, u64::saturating_add)
    }

    /// For each time from the last, about the values of the slots that it fills.
    pub fn history(&self, schedule: &Schedule, work: Budget) -> Result<Option<Vec<Vec<f64>>>> {
        match &self.doubles {
            Some(doubles) => doubles.history(schedule, |double| double, work),
            None => self.wide.history(schedule, Wide::to_f64, work),
        }
    }

    /// The value of a state of a class, among those of one time.
    #[inline]
    pub fn look_up(&self, values: &[f64], class: usize, state: usize) -> f64 {
        let slot = self.wide.program.states[state] as usize;
        CONSTANTS.get(slot).map_or_else(|| values[slot - self.wide.program.parts[class].first], |constant| *constant)
    }

    /// The times of a run that a power is to skip. It comes after the first, and leaves enough to refresh all slots.
    fn leap(&self, layer: &Layer, class: usize, length: u64) -> u64 {
        let (program, part) = (&self.wide.program, &self.wide.program.parts[class]);
        let is_affine = layer.space.is_chain() && !program.has_infinity && part.cycles() == 0;
        let Some(size) = inputs(program, class).filter(|_| is_affine).map(|inputs| 1.0 + inputs.len() as f64) else {
            return 0;
        };
        let (times, cost) = (length.saturating_sub(1 + longest_tick(program) as u64), part.cost() as f64);
        let products = size.powi(3) * (length as f64).log2() + 10.0 * size * program.slots as f64;
        if PER_LONG_PRODUCT * products < times as f64 * cost { times } else { 0 }
    }

    fn with_leaps(&self, layer: &Layer, schedule: &Schedule, leaps: &[u64], work: Budget) -> Result<Option<Vec<Wide>>> {
        let (program, mut pass) = (&self.wide.program, self.wide.start(&schedule.landings));
        // The slots of a program depend on the layer alone, so both have the same.
        let exact = Program::new(layer, self.view, &self.asked, &self.fractions, work)?;
        for (&(class, length), &leap) in schedule.runs.iter().zip(leaps) {
            for step in 0..length - leap {
                if step == 1 && leap > 0 && pass.leap(&exact, leap, work)?.is_none() {
                    return Ok(None);
                }
                let Some(()) = pass.step(program, class, work)? else { return Ok(None) };
            }
        }
        Ok(Some(pass.initial(program).collect()))
    }
}

impl<N: Float> Curves<N> {
    fn start(&self, landings: &[i64]) -> Pass<N> {
        Pass::new(CONSTANTS.map(N::from), landings, self.tolerance)
    }

    fn history(&self, schedule: &Schedule, convert: fn(N) -> f64, work: Budget) -> Result<Option<Vec<Vec<f64>>>> {
        let mut pass = self.start(&schedule.landings);
        let classes = schedule.runs.iter().flat_map(|(class, length)| (0..*length).map(move |_| *class));
        let solve = |class: usize| {
            let solved = pass.step(&self.program, class, work)?;
            Ok(solved.map(|()| pass.latest()[self.program.filled(class)].iter().copied().map(convert).collect()))
        };
        classes.map(solve).collect()
    }

    fn values(&self, schedule: &Schedule, work: Budget) -> Result<Option<Vec<N>>> {
        let (program, Schedule { runs, landings }, times) = (&self.program, schedule, schedule.times());
        let is_kept = times.saturating_mul(program.initial.len() as u64) <= KEPT_VALUES;
        let fresh = || Arc::new(Mutex::new((self.start(landings), Vec::new())));
        let progress = if is_kept { self.resumed(runs, landings, fresh) } else { fresh() };
        let (pass, history) = &mut *progress.lock().unwrap_or_else(PoisonError::into_inner);
        let mut end = 0;
        for (class, length) in runs {
            end += length;
            while pass.time < end {
                if pass.step(program, *class, work)?.is_none() {
                    return Ok(None);
                }
                history.extend(pass.initial(program).filter(|_| is_kept || pass.time == times));
            }
        }
        let first = if is_kept { (times as usize - 1) * program.initial.len() } else { 0 };
        Ok(Some(history[first..][..program.initial.len()].into()))
    }

    /// A pass whose runs begin with these, or are their beginning. What it gives does not depend on earlier points.
    fn resumed(
        &self,
        runs: &Runs,
        landings: &[i64],
        fresh: impl Fn() -> Arc<Mutex<(Pass<N>, Vec<N>)>>,
    ) -> Arc<Mutex<(Pass<N>, Vec<N>)>> {
        let begins = |short: &Runs, long: &Runs| {
            short.split_last().is_none_or(|((class, length), before)| {
                long.starts_with(before)
                    && long.get(before.len()).is_some_and(|run| run.0 == *class && run.1 >= *length)
            })
        };
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let fits = |old: &Kept<N>| old.landings == landings && (begins(runs, &old.runs) || begins(&old.runs, runs));
        let mut found = match kept.iter().position(fits) {
            Some(at) => kept.remove(at),
            None => Kept { landings: landings.into(), runs: Vec::new(), progress: fresh() },
        };
        if begins(&found.runs, runs) {
            found.runs = runs.into();
        }
        let progress = found.progress.clone();
        kept.insert(0, found);
        kept.truncate(KEPT_PASSES);
        progress
    }
}
