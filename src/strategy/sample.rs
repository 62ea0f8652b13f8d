//! Measures what a reduction saves on one small instantiation, since estimates can be far off.

use super::candidate;
use super::tuning::network::{FOLD, MAX_SAMPLED, SAMPLES};
use crate::analysis::candidates;
use crate::graph::Context;
use crate::model::Model;
use crate::session::Draft;

/// How a draft compares with another, as a share of that one's figure.
#[derive(Clone, Copy)]
pub enum Share {
    /// Of the states. Below 1 in [`FOLD`] it is only an upper bound.
    States(f64),
    /// Of the transitions of each of the first states, where no instantiation has few enough to count.
    Density(f64),
}

impl Share {
    pub fn of_states(self) -> Option<f64> {
        if let Self::States(share) = self { Some(share) } else { None }
    }
}

/// `None` if no instantiation that is tried is well-formed.
pub fn compare(context: &mut Context, before: &Draft, after: &Draft) -> Option<Share> {
    let are_open = before.is_open() && after.is_open();
    let models = [before, after].map(|one| if are_open { one.to_open_model(context) } else { one.to_model(context) });
    let mut shaping = Vec::from_iter(models.iter().flat_map(Model::shaping_constants));
    shaping.sort_unstable();
    shaping.dedup();
    let mut density = None;
    for (size, real) in &SAMPLES[..if shaping.is_empty() { 1 } else { SAMPLES.len() }] {
        let value = |constant| candidates(&models[0], constant, &[*size], &[real]).swap_remove(0);
        let point = Vec::from_iter(shaping.iter().map(|constant| (constant.to_string(), value(constant))));
        let point = Vec::from_iter(point.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        let look = |model: &Model, limit| candidate::look(context, &model.instantiate(&point).ok()?, limit);
        let Some(after) = look(&models[1], MAX_SAMPLED) else { continue };
        if after.is_all {
            if let Some(before) = look(&models[0], FOLD * after.states) {
                return Some(Share::States(after.states as f64 / before.states as f64));
            }
        } else if density.is_none() {
            density = look(&models[0], MAX_SAMPLED).map(|before| after.density / before.density);
        }
    }
    density.map(Share::Density)
}
