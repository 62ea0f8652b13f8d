//! Lets the points of a sweep share a layer, if they differ only in the counter's range and in probabilities.
//!
//! The shared layer is built with the range of one point, the *pilot*. So a row does not depend on which points came
//! before it.

use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use indexmap::IndexMap;

use super::answers::{FIRST_STATES, Layers};
use super::clock::Clock;
use super::counter::counter;
use crate::analysis::answer::Answer;
use crate::analysis::check::CheckOptions;
use crate::analysis::valuation::Valuation;
use crate::model::Variable;
use crate::term::Term;
use crate::{Model, Result};

/// So many layers are kept for later points.
const KEPT_LAYERS: usize = 4;

type Shared = Arc<OnceLock<Result<Option<Layers>>>>;

pub struct Family<'a> {
    model: &'a Model,
    clock: Clock,
    /// The swept constants, and those of them that shape no states.
    constants: &'a [&'a Term],
    free: Vec<&'a Term>,
    pilot: &'a [String],
    options: &'a CheckOptions,
    kept: Mutex<IndexMap<Vec<String>, Shared>>,
}

impl<'a> Family<'a> {
    /// `None` unless a layer pays at the `pilot`, which has a value for each of the `constants`.
    pub fn new(
        model: &'a Model,
        constants: &'a [&'a Term],
        pilot: &'a [String],
        options: &'a CheckOptions,
    ) -> Result<Option<Self>> {
        let Ok(first) = Valuation::read(constants, pilot).and_then(|point| point.instantiate(model)) else {
            return Ok(None);
        };
        let is_swept = |slot: usize| constants.iter().any(|constant| bounds(&model.variables[slot], constant));
        let Some((slot, sign)) = counter(&first, options, &is_swept)? else { return Ok(None) };
        let shaping = model.shaping_constants();
        let free = constants.iter().copied().filter(|constant| !shaping.contains(constant)).collect();
        let family = Self {
            model,
            clock: Clock::new(model, slot, sign),
            constants,
            free,
            pilot,
            options,
            kept: Mutex::default(),
        };
        Ok(family.with_shared(pilot, |_| Ok(Some(())))?.map(|()| family))
    }

    /// `None` if no layer gives the answer at this point.
    pub fn answer(&self, texts: &[String]) -> Result<Option<Answer>> {
        let point = Valuation::read(self.constants, texts)?;
        point.admit(&self.model.assumptions)?;
        let (shape, work) = (point.without(&self.free), self.options.work());
        self.with_shared(texts, |shared| match shared.answer(&self.clock, &shape, &point, work)? {
            None => self.layers(&point)?.map_or(Ok(None), |own| own.answer(&self.clock, &point, &point, work)),
            answer => Ok(answer),
        })
    }

    /// Uses the layer of the point that is like this one, but has the pilot's range of the counter.
    fn with_shared<T>(&self, texts: &[String], apply: impl FnOnce(&Layers) -> Result<Option<T>>) -> Result<Option<T>> {
        let is_pilots = |constant: &Term| self.free.contains(&constant) || bounds(self.clock.counter(), constant);
        let own = |at: usize| if is_pilots(self.constants[at]) { &self.pilot[at] } else { &texts[at] }.clone();
        let key: Vec<String> = (0..texts.len()).map(own).collect();
        let mut kept = self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let shared = kept.shift_remove(&key).unwrap_or_default();
        kept.shift_insert(0, key.clone(), shared.clone());
        kept.truncate(KEPT_LAYERS);
        drop(kept);
        let build = || {
            let layers = self.layers(&Valuation::read(self.constants, &key)?.without(&self.free))?;
            Ok(layers.filter(|layers| layers.pay(self.options)))
        };
        shared.get_or_init(build).as_ref().map_err(Clone::clone)?.as_ref().map_or(Ok(None), apply)
    }

    fn layers(&self, shape: &Valuation) -> Result<Option<Layers>> {
        Layers::new(&self.clock, self.model, shape, self.options, FIRST_STATES)
    }
}

/// Whether a constant has a say in the range or the initial value of a variable.
fn bounds(variable: &Variable, constant: &Term) -> bool {
    [&variable.low, &variable.high, &variable.initial]
        .into_iter()
        .flatten()
        .any(|end| end.mentions(constant.symbols()[0]))
}
