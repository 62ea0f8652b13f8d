//! Answers all properties on one layer.

use std::sync::{Arc, Mutex, PoisonError};

use super::clock::Clock;
use super::counter::counter;
use super::layer::Layer;
use super::solver::Solver;
use crate::algebra::{Rational, Wide};
use crate::analysis::answer::Answer;
use crate::analysis::check::{CheckOptions, Layering};
use crate::analysis::solve::TOLERANCE;
use crate::analysis::valuation::Valuation;
use crate::analysis::value::Repr;
use crate::model::Reachability;
use crate::space::Budget;
use crate::{Model, Result, stack};

/// The states that a layer may have at the first attempt. They take about a tenth of a second.
pub const FIRST_STATES: usize = 600_000;
/// Building and solving a state takes as long as solving it at so many times.
const TIMES_PER_STATE: f64 = 40.0;
/// The solvers of a layer that are kept for later points.
const KEPT_SOLVERS: usize = 16;

/// The answer for a model whose constants all have values, if one layer of at most so many `states` gives it.
pub fn by_layers(model: &Model, options: &CheckOptions, states: usize) -> Result<Option<Answer>> {
    stack::with_room(|| {
        let Some((slot, sign)) = counter(model, options, &|_| false)? else { return Ok(None) };
        let (clock, point) = (Clock::new(model, slot, sign), Valuation::default());
        match Layers::new(&clock, model, &point, options, states)? {
            Some(layers) if layers.pay(options) => layers.answer(&clock, &point, &point, options.work()),
            _ => Ok(None),
        }
    })
}

/// Whether solving a layer at each time is quicker than building all states.
pub fn pays(layer: &Layer, options: &CheckOptions) -> bool {
    let (solved, reached) = layer.states_over_time();
    let is_smaller = 2.0 * layer.space.states as f64 <= reached;
    options.layering == Layering::Always || (is_smaller && solved <= TIMES_PER_STATE * reached)
}

/// A layer, with what has been worked out on it for some points.
pub struct Layers {
    layer: Layer,
    properties: Vec<Reachability>,
    /// One for each property, at each of the latest values of the weights.
    solvers: Mutex<Vec<Arc<Vec<Solver>>>>,
}

impl Layers {
    /// `shape` has the values of the constants that shape the states. `None` if there are more than `states`.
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

    pub fn pay(&self, options: &CheckOptions) -> bool {
        pays(&self.layer, options)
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
        let space_size = self.layer.space.transitions.len();
        kept.insert(0, solvers.clone());
        kept.truncate(KEPT_SOLVERS.min(1 + 4 * FIRST_STATES / space_size));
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
