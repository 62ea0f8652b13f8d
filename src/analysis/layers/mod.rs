//! Answers reachability layer by layer, where a counter only moves one way.
//!
//! Most values of such a counter look alike to the model, so its states are built once for each [class](clock) of
//! values. The values of the states are then worked out from the counter's last value back to its first. Memory does
//! not grow with the counter's limit, and the values for one limit contain those for all smaller ones.

mod clock;
mod family;
mod layer;
mod pass;
mod program;
mod solver;

use std::sync::{Arc, Mutex, PoisonError};

use super::built::survey_for_answers;
use super::solve::TOLERANCE;
use super::valuation::Valuation;
use super::value::Repr;
use super::{Answer, CheckOptions};
use crate::algebra::{Rational, Wide};
use crate::model::Reachability;
use crate::space::{Budget, Survey};
use crate::term::Type;
use crate::{Model, Result, stack};
pub use clock::Clock;
pub use family::Family;
use layer::Layer;
use solver::Solver;

/// The states that a layer may have at the first attempt. They take about a tenth of a second.
pub const FIRST_STATES: usize = 600_000;
/// A counter with fewer values ahead of it saves too little.
const LEAST_TIMES: u64 = 8;
/// Building and solving a state takes as long as solving it at so many times.
const TIMES_PER_STATE: f64 = 40.0;
/// The solvers of a layer that are kept for later points.
const KEPT_SOLVERS: usize = 16;

/// Whether [`Checker`](crate::Checker) answers layer by layer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layering {
    /// Where the model is large and that seems to pay.
    #[default]
    Auto,
    /// Wherever it can.
    Always,
    /// Nowhere.
    Never,
}

/// The answer for a model whose constants all have values, if one layer of at most [`FIRST_STATES`] gives it.
pub fn by_layers(model: &Model, options: &CheckOptions) -> Result<Option<Answer>> {
    stack::with_room(|| {
        let Some((slot, sign)) = counter(model, options, &|_| false)? else { return Ok(None) };
        match answer_within(&Clock::new(model, slot, sign), model, options, FIRST_STATES) {
            Err(error) if error.is_about_size() => Ok(None),
            answer => answer,
        }
    })
}

/// The same for a given clock. It is an error if the layer has more states.
pub fn answer_within(clock: &Clock, model: &Model, options: &CheckOptions, states: usize) -> Result<Option<Answer>> {
    let point = Valuation::default();
    match Layers::new(clock, model, &point, options, states)? {
        Some(layers) if layers.pay(options) => layers.answer(clock, &point, &point, options.work()),
        _ => Ok(None),
    }
}

/// The position and the direction of the counter that seems to save most in a large model, by the values that it has
/// ahead and by how much the first states share. One that `is_preferred` goes before all others.
pub fn counter(
    model: &Model,
    options: &CheckOptions,
    is_preferred: &dyn Fn(usize) -> bool,
) -> Result<Option<(usize, i64)>> {
    let is_forced = options.layering == Layering::Always;
    let ahead = |(slot, sign): (usize, i64)| {
        let variable = Some(&model.variables[slot]).filter(|variable| variable.symbol.ty() == Type::Int)?;
        let end = if sign > 0 { &variable.high } else { &variable.low };
        let times = end.as_ref()?.as_i64()?.abs_diff(variable.initial.as_ref()?.as_i64()?);
        (times >= if is_forced { 1 } else { LEAST_TIMES }).then_some((slot, sign, times))
    };
    let candidates: Vec<_> =
        (0..model.variables.len()).flat_map(|slot| [(slot, 1), (slot, -1)]).filter_map(ahead).collect();
    let is_wanted = options.joins_states && !options.exact && options.layering != Layering::Never;
    if !is_wanted || candidates.is_empty() || model.reachabilities().is_err() || model.require_all_but(&[]).is_err() {
        return Ok(None);
    }
    let first = match survey_for_answers(model, options.probe()) {
        Ok(first) if first.stop.is_none() && (first.space.is_partial || is_forced) => first,
        Err(error) if error.is_cancelled() => return Err(error),
        Ok(_) | Err(_) => return Ok(None),
    };
    let moving = candidates.into_iter().filter(|(slot, sign, _)| moves_one_way(&first, *slot, *sign));
    let scored = moving.map(|(slot, sign, times)| {
        // A slow counter may not have come round to the same states yet.
        let shared = (first.found() - first.distinct_without(slot) + first.found() / 50) as u64;
        (is_preferred(slot), shared.saturating_mul(times), slot, sign)
    });
    Ok(scored.max().map(|(.., slot, sign)| (slot, sign)))
}

fn moves_one_way(first: &Survey, slot: usize, sign: i64) -> bool {
    let values: Vec<i64> = first.values(slot).collect();
    let is_ahead = |from: usize, to: u32| values[to as usize].cmp(&values[from]) != 0.cmp(&sign);
    values.iter().any(|value| *value != values[0])
        && (0..first.space.states).all(|from| first.space.rows(from).iter().all(|(to, _)| is_ahead(from, *to)))
}

/// A layer, with what has been worked out on it for some points.
pub struct Layers {
    layer: Layer,
    properties: Vec<Reachability>,
    /// One for each property, at each of the latest values of the weights.
    solvers: Mutex<Vec<Arc<Vec<Solver>>>>,
}

impl Layers {
    /// `shape` has the values of the constants that shape the states. It is an error if there are more than `states`.
    pub fn new(
        clock: &Clock,
        model: &Model,
        shape: &Valuation,
        options: &CheckOptions,
        states: usize,
    ) -> Result<Option<Self>> {
        let (layer, properties) =
            (Layer::new(clock, shape, options, states.min(options.max_states))?, model.reachabilities()?);
        Ok(layer.map(|layer| Self { layer, properties, solvers: Mutex::default() }))
    }

    /// Whether solving the layer at each time is quicker than building all states.
    pub fn pay(&self, options: &CheckOptions) -> bool {
        let (solved, reached) = self.layer.states_over_time();
        let is_smaller = 2.0 * self.layer.space.states as f64 <= reached;
        options.layering == Layering::Always || (is_smaller && solved <= TIMES_PER_STATE * reached)
    }

    pub fn transitions(&self) -> usize {
        self.layer.space.transitions.len()
    }

    /// The answer at a point, whose constants that shape the states are in `shape`. `None` if the layer does not fit it,
    /// or floats do not settle a threshold.
    pub fn answer(&self, clock: &Clock, shape: &Valuation, point: &Valuation, work: Budget) -> Result<Option<Answer>> {
        let space = &self.layer.space;
        let Some(timeline) = clock.timeline(shape).filter(|_| point.meets(&space.conditions)) else { return Ok(None) };
        let fractions: Option<Vec<Rational>> = space.weights.iter().map(|term| point.number(term)).collect();
        let schedule = self.layer.schedule(&timeline).filter(|schedule| schedule.times() <= self.layer.times());
        let Some((schedule, fractions)) = schedule.zip(fractions) else { return Ok(None) };
        let mut answer = Answer::empty(space);
        for (solver, asked) in self.solvers(fractions, work)?.iter().zip(&self.properties) {
            let values = solver.values(&self.layer, &schedule, work)?;
            let values = values.and_then(|all| all.into_iter().map(|value| outcome(value, asked, point)).collect());
            let Some(values) = values else { return Ok(None) };
            answer.push(values, None, asked.filter, None);
        }
        Ok(Some(answer))
    }

    fn solvers(&self, fractions: Vec<Rational>, work: Budget) -> Result<Arc<Vec<Solver>>> {
        // The other threads tend to want the same solvers, so they may as well wait for them.
        let mut kept = self.solvers.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = kept.iter().find(|all| all.iter().all(|solver| solver.fractions == fractions)) {
            return Ok(found.clone());
        }
        let solver = |(view, asked)| Solver::new(&self.layer, view, asked, fractions.clone(), work);
        let solvers = Arc::new(self.properties.iter().enumerate().map(solver).collect::<Result<Vec<_>>>()?);
        kept.insert(0, solvers.clone());
        kept.truncate(KEPT_SOLVERS.min(1 + 4 * FIRST_STATES / self.transitions()));
        Ok(solvers)
    }
}

/// What a property makes of a value. `None` if the value is too close to its threshold.
fn outcome(value: Wide, asked: &Reachability, point: &Valuation) -> Option<Repr> {
    let Some((relation, bound)) = &asked.threshold else {
        return Some(if value.is_finite() { Repr::Float(value) } else { Repr::Infinite });
    };
    let bound = Wide::from(&point.number(bound)?);
    let is_clear = value.is_zero() || !value.is_finite() || (value - bound).abs() > value * (4.0 * TOLERANCE).into();
    value.partial_cmp(&bound).filter(|_| is_clear).map(|order| Repr::Truth(relation.holds(order)))
}
