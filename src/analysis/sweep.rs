//! Answers one model at many points. Points that differ only in probabilities or in the bounds of properties share one
//! state space, and those that differ in the limit of a counter share one [layer](super::layers).

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indexmap::IndexMap;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::built::Built;
use super::check::{check_reduced, explore_for_answers};
use super::layers::Family;
use super::valuation::Valuation;
use super::{Answer, CheckOptions, Points};
use crate::space::Conditions;
use crate::term::Term;
use crate::{Error, Model, Progress, Result, stack};

/// State spaces are kept for later points until they have this many transitions in all.
const KEPT_TRANSITIONS: usize = 4_000_000;
/// The memory that a state space needs besides its transitions, counted in transitions.
const OVERHEAD: usize = 2_000;
/// Points are answered in batches of about this length, so that rows stream and memory stays flat.
const BATCH_TIME: Duration = Duration::from_millis(200);
const MAX_BATCH: usize = 1024;
/// The largest of so many points is the pilot of a [`Family`].
const PILOTS: usize = 4096;

/// One point of a [`sweep`] and its outcome.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Row {
    /// The values of the constants, in the order of [`Points::names`].
    pub point: Vec<String>,
    /// An invalid point has an error, and does not stop the others.
    pub answer: Result<Answer>,
}

/// Answers `reduced` at the points with the given `indices`, on `jobs` threads, or with 0 on all cores.
/// `emit` gets the rows in that order, and may stop the sweep.
///
/// The `original` serves to tell invalid points, as in [`check_reduced`]. A constant that has one value in all
/// points may have been fixed in the models already.
///
/// # Errors
/// If the points leave a constant without a value, or vary one that is not open. If the work is cancelled.
pub fn sweep(
    [original, reduced]: [&Model; 2],
    points: &Points,
    indices: impl Iterator<Item = usize> + Send,
    options: &CheckOptions,
    jobs: usize,
    emit: impl FnMut(Row) -> ControlFlow<()> + Send,
) -> Result<()> {
    sweep_lazily(original, &|| Ok(reduced), points, indices, &CheckOptions { jobs, ..options.clone() }, emit)
}

/// As [`sweep`], but the reduction is asked for only if a layer of the original leaves a point unanswered.
pub fn sweep_lazily<'a>(
    original: &'a Model,
    reduced: &(dyn Fn() -> Result<&'a Model> + Sync),
    points: &Points,
    mut indices: impl Iterator<Item = usize> + Send,
    options: &'a CheckOptions,
    mut emit: impl FnMut(Row) -> ControlFlow<()> + Send,
) -> Result<()> {
    stack::with_room(|| {
        let open = original.open_constants();
        let columns: Vec<usize> =
            (0..points.names().len()).filter(|at| open.contains(&points.names()[*at].as_str())).collect();
        let names: Vec<String> = columns.iter().map(|at| points.names()[*at].clone()).collect();
        let constants = original.named_constants(&names)?;
        let mut varying = points.clone();
        varying.drop_fixed();
        let varying = original.named_constants(varying.names())?;
        original.require_all_but(&constants)?;
        let texts = |point: &[String]| Vec::from_iter(columns.iter().map(|at| point[*at].clone()));
        let shaping = original.shaping_constants();
        let size = |texts: &Vec<String>| -> i128 {
            let sizes = texts.iter().zip(&constants).filter(|(_, constant)| shaping.contains(constant));
            sizes.filter_map(|(text, _)| text.parse::<i64>().ok()).map(i128::from).sum()
        };
        let tried =
            (0..points.count()).step_by(points.count().div_ceil(PILOTS).max(1)).chain(points.count().checked_sub(1));
        let pilot = tried.map(|index| texts(&points.get(index))).max_by_key(|texts| (size(texts), texts.clone()));
        let family = match pilot.as_ref().filter(|_| varying.iter().any(|constant| shaping.contains(constant))) {
            Some(pilot) => Family::new(original, &constants, pilot, options)?,
            None => None,
        };
        let sweeper = OnceLock::new();
        let sweeper = || {
            let new =
                || stack::on_new_thread(|| Sweeper::new([original, reduced()?], &names, points, &columns, options));
            sweeper.get_or_init(new).as_ref().map_err(Error::clone)
        };
        if family.is_none() {
            sweeper()?;
        }
        let answer = |texts: &[String]| match family.as_ref().map(|family| family.answer(texts)).transpose()?.flatten()
        {
            Some(answer) => Ok(answer),
            None => sweeper()?.answer(texts),
        };
        let pool = stack::pool(options.jobs)?;
        let (mut size, mut done) = (pool.current_num_threads(), 0);
        let total = indices.size_hint().1.unwrap_or(points.count());
        loop {
            let (batch, started) = (indices.by_ref().take(size).collect::<Vec<_>>(), Instant::now());
            let row = |index: &usize| {
                let point = points.get(*index);
                Row { answer: answer(&texts(&point)), point }
            };
            let rows: Vec<Row> = pool.install(|| batch.par_iter().map(row).collect());
            done += rows.len();
            options.monitor.report(Progress::Items { done, total })?;
            size = if started.elapsed() < BATCH_TIME {
                MAX_BATCH.min(2 * size)
            } else {
                pool.current_num_threads().max(size / 2)
            };
            if rows.is_empty() || rows.into_iter().try_for_each(&mut emit).is_break() {
                return Ok(());
            }
        }
    })
}

/// About how many points agree on the constants that shape the states. It is the same for all shards of a sweep.
fn sharing(points: &Points, columns: &[usize], shapes: &[bool]) -> usize {
    /// So many points are looked at, at random, since a grid repeats itself in strides.
    const SAMPLE: usize = 256;
    let key = |index: usize| {
        let point = points.get(index);
        columns.iter().zip(shapes).filter(|(_, shapes)| **shapes).map(|(at, _)| point[*at].clone()).collect::<Vec<_>>()
    };
    let (count, mut random) = (points.count(), fastrand::Rng::with_seed(0));
    let sample: FxHashSet<_> = (0..SAMPLE.min(count)).map(|_| key(random.usize(..count))).collect();
    // Where most of the sample differs, there may be any number of state spaces.
    if 2 * sample.len() > SAMPLE { 1 } else { count / sample.len().max(1) }
}

/// The reduced state space for some values of the constants that decide which states there are. With it come the
/// conditions that the other constants must meet for the original to be valid.
type Shared = Arc<OnceLock<std::result::Result<(Built, Conditions), Error>>>;

struct Sweeper<'a> {
    models: [&'a Model; 2],
    /// The swept constants, as each model has them.
    constants: [Vec<&'a Term>; 2],
    /// For each of them, whether it decides which states there are.
    shapes: Vec<bool>,
    /// About how many points share a state space.
    sharing: usize,
    options: &'a CheckOptions,
    kept: Mutex<IndexMap<Vec<String>, Shared>>,
}

impl<'a> Sweeper<'a> {
    /// `names` are those of the points' `columns`.
    fn new(
        models: [&'a Model; 2],
        names: &[String],
        points: &Points,
        columns: &[usize],
        options: &'a CheckOptions,
    ) -> Result<Self> {
        let constants = [models[0].named_constants(names)?, models[1].named_constants(names)?];
        let shaping = models.map(|model| model.constants_in(model.structure()));
        let shapes: Vec<bool> =
            (0..names.len()).map(|at| (0..2).any(|side| shaping[side].contains(&constants[side][at]))).collect();
        let sharing = sharing(points, columns, &shapes);
        Ok(Self { models, constants, shapes, sharing, options, kept: Mutex::default() })
    }

    fn answer(&self, texts: &[String]) -> Result<Answer> {
        let points = [Valuation::read(&self.constants[0], texts)?, Valuation::read(&self.constants[1], texts)?];
        points[1].admit(&self.models[1].assumptions)?;
        if self.shapes.contains(&false)
            && let Ok((built, conditions)) = self.shared(texts).get_or_init(|| self.build(&points))
            && points[0].meets(conditions)
            && points[1].meets(&built.space.conditions)
            && let Ok(answer) = built.answer(&points[1], self.options.exact, self.options.work())
        {
            return Ok(answer);
        }
        // The shared space does not fit a point at which a probability is 0 or irrational or a reward is negative, nor
        // an invalid point. Such a point gets a state space of its own, or the error that explains it.
        check_reduced(&points[0].instantiate(self.models[0])?, &points[1].instantiate(self.models[1])?, self.options)
    }

    fn shared(&self, texts: &[String]) -> Shared {
        let key: Vec<String> =
            texts.iter().zip(&self.shapes).filter(|(_, shapes)| **shapes).map(|(text, _)| text.clone()).collect();
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if !kept.contains_key(&key) {
            let size = |shared: &Shared| {
                shared
                    .get()
                    .and_then(|result| result.as_ref().ok())
                    .map_or(0, |(built, _)| built.space.transitions.len())
            };
            if kept.values().map(|shared| OVERHEAD + size(shared)).sum::<usize>() > KEPT_TRANSITIONS {
                kept.clear();
            }
        }
        kept.entry(key).or_default().clone()
    }

    fn build(&self, points: &[Valuation; 2]) -> Result<(Built, Conditions)> {
        let shaped = |side: usize| {
            let free = self.constants[side].iter().zip(&self.shapes).filter(|(_, shapes)| !**shapes);
            points[side]
                .without(&free.map(|(constant, _)| *constant).collect::<Vec<_>>())
                .instantiate(self.models[side])
        };
        let probe = explore_for_answers(&shaped(0)?, self.options.probe())?;
        let built = self.options.build(&shaped(1)?, self.options.extent())?;
        if probe.has_negative_rewards || built.space.has_negative_rewards {
            return Err(Error::new("a reduction does not keep negative rewards"));
        }
        let times = if self.options.joins_states { self.sharing } else { 1 };
        let built = built.minimised(times, self.options.work())?;
        let built = built.with_circuits(if self.options.exact { 1 } else { times })?;
        Ok((built.for_many_points(), probe.conditions))
    }
}
