//! Picks the default strategy's cost model by the tool that will read the output.

use super::{diagrams, sketch, stakes};
use crate::Model;
use crate::graph::Context;
use crate::session::{Delay, Draft, ReduceOptions, SearchLog, Target};

/// Returns the result, and how the search went.
pub fn reduce(context: &mut Context, input: Draft, options: &ReduceOptions) -> (Draft, SearchLog) {
    match options.target {
        _ if is_for_paynt(input.network(), options) => sketch::reduce(context, input, options),
        Some(Target::Prism) if !options.quick => diagrams::reduce(context, &input, options, Delay::None),
        None if !options.quick => diagrams::reduce(context, &input, options, Delay::Possible),
        _ => stakes::reduce(context, input, options),
    }
}

/// Without holes, PAYNT builds a model as Storm does. A caller that wants a quick result builds the states itself.
pub fn is_for_paynt(model: &Model, options: &ReduceOptions) -> bool {
    matches!(options.target, None | Some(Target::Paynt)) && !model.holes.is_empty() && !options.quick
}
