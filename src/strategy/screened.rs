//! Reduces a model only if a quick look finds no ill-formed step in it.

use super::reduce;
use super::target::is_for_paynt;
use crate::analysis::screen_with;
use crate::session::{ReduceOptions, Reduction, Strategy};
use crate::{Error, Model, Result};

/// As [`reduce`], but first looks for an ill-formed step with [`screen`](crate::screen). This is what `pleat reduce` does.
///
/// If there is one, the model is left as it is, and the fault comes back as a warning beside it. A checker that lets
/// the step pass then still gives the answer that it gave before. The steps of a script are taken without a look.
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
            Ok((reduce(model, &ReduceOptions { strategy: Strategy::None, ..options.clone() })?, Some(error)))
        }
    }
}

/// Sketches often have negative rewards. Their strategy notices that, and then keeps every step and what it earns.
fn only_rewards_are_negative(model: &Model, options: &ReduceOptions) -> bool {
    matches!(options.strategy, Strategy::Auto)
        && is_for_paynt(model, options)
        && screen_with(&model.with_absolute_rewards(), &options.monitor).is_ok()
}
