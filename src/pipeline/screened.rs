//! Reduces a model only if a quick look finds no ill-formed step in it.

use crate::analysis::screen_with;
use crate::formats::ExplicitModel;
use crate::session::{ReduceOptions, Reduction, Strategy, Summary, Target, quotient};
use crate::strategy::{is_for_paynt, reduce};
use crate::{Error, Model, Result};

const LEFT_AS_IT_IS: &str =
    "The model is left as it is: a checker that lets this pass would answer differently on a reduction.";

/// As [`reduce`], but first looks for an ill-formed step with [`screen`](crate::screen). This is what `pleat reduce` does.
///
/// If there is one, the model is left as it is, and the fault comes back beside it and in its summary's warnings. A
/// checker that lets the step pass then still gives the answer that it gave before.
/// The steps of a script are taken without a look.
///
/// # Errors
/// As [`reduce`].
pub fn reduce_screened(model: &Model, options: &ReduceOptions) -> Result<(Reduction, Option<Error>)> {
    let fault = match options.strategy {
        Strategy::Auto | Strategy::Paper => screen_with(model, &options.monitor).err(),
        Strategy::None | Strategy::Steps(_) => None,
    };
    match fault {
        None => Ok((reduce(model, options)?, None)),
        Some(error) if error.is_cancelled() => Err(error),
        Some(_) if only_rewards_are_negative(model, options) => Ok((reduce(model, options)?, None)),
        Some(error) => {
            let mut reduction = reduce(model, &ReduceOptions { strategy: Strategy::None, ..options.clone() })?;
            reduction.summary.warnings.push(format!("{}\n{LEFT_AS_IT_IS}", error.message()));
            Ok((reduction, Some(error)))
        }
    }
}

/// Reduces a model as [`reduce_screened`] does, and lists the [minimised states](quotient) of the result for a tool.
///
/// # Errors
/// As [`reduce`] and [`quotient`].
pub fn list_states(model: &Model, options: &ReduceOptions, tool: Target) -> Result<(ExplicitModel, Summary)> {
    let options = options.clone().for_list_of_states(tool);
    let (Reduction { model, summary }, _) = reduce_screened(model, &options)?;
    Ok((quotient(&model, &options)?, summary))
}

/// Sketches often have negative rewards. Their strategy notices that, and then keeps every step and what it earns.
fn only_rewards_are_negative(model: &Model, options: &ReduceOptions) -> bool {
    matches!(options.strategy, Strategy::Auto)
        && is_for_paynt(model, options)
        && screen_with(&model.with_absolute_rewards(), &options.monitor).is_ok()
}
