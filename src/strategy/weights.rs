//! Holds a strategy to the [limits on weights](crate::model::WeightLimits) that the tools set.

use super::retreat::retreat;
use super::target::is_for_paynt;
use super::tuning::weights::LEEWAY;
use crate::algebra::Rational;
use crate::graph::Context;
use crate::model::{Model, WeightLimits, least_weight};
use crate::passes::Step;
use crate::session::{Draft, ReduceOptions, SearchLog, nonlinear, weight_limits};

pub type Search = fn(&mut Context, Draft, &ReduceOptions) -> (Draft, SearchLog);

/// Runs the strategy after the steps that set the limits. The passes that multiply weights obey those. Should another
/// step break one, as filling in a large size may, it is taken back.
pub fn within_limits(
    context: &mut Context,
    mut input: Draft,
    options: &ReduceOptions,
    strategy: Search,
) -> (Draft, SearchLog) {
    let limits = weight_limits(input.network(), options);
    if limits == WeightLimits::NONE || is_for_paynt(input.network(), options) {
        return strategy(context, input, options);
    }
    if limits.large && !input.limits.weights.large {
        input.attempt(context, Step::large_weights());
    }
    if limits.linear && !input.limits.weights.linear {
        input.attempt(context, Step::linear_weights());
    }
    let (draft, log) = strategy(context, input.clone(), options);
    let floor = least_weight().checked_div(&LEEWAY.into()).unwrap_or(Rational::ZERO);
    let facts = |model: &Model| {
        let weights = model.weight_profiles();
        (weights.iter().map(|weight| &weight.least).fold(&floor, Ord::min).clone(), nonlinear(&weights).is_none())
    };
    let (least, was_linear) = facts(input.network());
    retreat(context, &input, (draft, log), "a weight is too small, or not linear", &mut |context, draft| {
        let (found, is_linear) = facts(&draft.to_model(context));
        (limits.large && found < least) || (limits.linear && was_linear && !is_linear)
    })
}
