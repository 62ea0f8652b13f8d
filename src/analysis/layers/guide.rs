//! The values of a layer's states at all times, for finding a policy without building the model's states.

use fixedbitset::FixedBitSet;

use super::answers::{FIRST_STATES, pays};
use super::clock::{Clock, MAX_TICK};
use super::counter::counter;
use super::layer::Layer;
use super::solver::Solver;
use crate::algebra::{Rational, Wide};
use crate::analysis::check::CheckOptions;
use crate::analysis::valuation::Valuation;
use crate::space::{Space, Survey};
use crate::{Model, Result};

/// So many values are kept at most, which take 800 MB.
const MAX_VALUES: u64 = 100_000_000;

/// A state of the model is one of the layer that is no port, at a time.
pub struct Guide {
    layer: Layer,
    solver: Solver,
    /// For each time, the position of its values.
    positions: Vec<u32>,
    values: Vec<Vec<f64>>,
    /// The proved values of the initial states.
    pub initial: Vec<Wide>,
}

impl Guide {
    /// There is none unless a layer pays. The model has one property. With the guide come the layer's states and
    /// origins, and the position of the counter among its variables.
    pub fn new(model: &Model, options: &CheckOptions) -> Result<Option<(Self, Survey, usize)>> {
        let Some((slot, sign)) = counter(model, options, &|_| false)? else { return Ok(None) };
        let (clock, point, work) = (Clock::new(model, slot, sign), Valuation::default(), options.work());
        let found = Layer::surveyed(&clock, &point, options, FIRST_STATES.min(options.max_states), true)?;
        let Some((layer, survey)) = found.filter(|(layer, _)| pays(layer, options)) else { return Ok(None) };
        let fractions: Option<Vec<Rational>> = layer.space.weights.iter().map(|term| point.number(term)).collect();
        let Some((schedule, fractions)) = layer.schedule(&layer.timeline).zip(fractions) else { return Ok(None) };
        let solver = Solver::new(&layer, 0, &model.properties[0].reachability()?, fractions, work)?;
        let count = solver.kept_values(&schedule).saturating_add(layer.timeline.end() as u64);
        if count > MAX_VALUES.min((options.memory / size_of::<f64>() / 2) as u64) {
            return Ok(None);
        }
        let Some((initial, values)) = solver.values(&layer, &schedule, work)?.zip(solver.history(&schedule, work)?)
        else {
            return Ok(None);
        };
        let (mut positions, mut before) = (Vec::new(), 0);
        for ((_, first, last), (_, length)) in layer.timeline.stretches().rev().zip(&schedule.runs) {
            positions.extend(
                (first..=last).rev().map(|time| (before + (length - 1).saturating_sub((time - first) as u64)) as u32),
            );
            before += length;
        }
        positions.reverse();
        Ok(Some((Self { layer, solver, positions, values, initial }, survey, slot)))
    }

    pub fn space(&self) -> &Space {
        &self.layer.space
    }

    /// The states that a path can come back to at one time.
    pub fn on_cycles(&self) -> FixedBitSet {
        let (space, mut found) = (self.space(), self.layer.on_cycles());
        found.extend((0..space.states).filter(|state| space.rows(*state).iter().any(|(to, _)| *to as usize == *state)));
        found
    }

    /// The value of the counter at each time.
    pub fn counts(&self) -> Vec<i64> {
        (0..self.positions.len() as i64).map(|time| self.layer.timeline.count(time)).collect()
    }

    /// About the value of a state or a port.
    #[inline]
    pub fn value(&self, state: u32, time: u32) -> f64 {
        let values = &self.values[self.positions[time as usize] as usize];
        self.solver.look_up(values, self.layer.classes[state as usize].into(), state as usize)
    }

    /// The state and the time to which a port leads. Any other state stays as it is.
    pub fn landed(&self, state: u32, time: u32) -> Option<(u32, u32)> {
        let (timeline, code) = (&self.layer.timeline, i64::from(self.layer.ports[state as usize]));
        let time = match usize::try_from(code - MAX_TICK - 1) {
            Ok(jump) => timeline.landings[jump],
            Err(_) if code == 0 => return Some((state, time)),
            Err(_) => i64::from(time) + code,
        };
        let (class, _) = timeline.runs.get(timeline.runs.partition_point(|(_, last)| *last < time))?;
        let mut targets = self.space().rows(state as usize).iter().map(|(target, _)| *target);
        targets.find(|target| usize::from(self.layer.classes[*target as usize]) == *class).zip(time.try_into().ok())
    }
}
