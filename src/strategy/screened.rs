//! Reduces a model only if a quick look finds no ill-formed step in it.

use super::reduce;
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
        Some(error) => {
            Ok((reduce(model, &ReduceOptions { strategy: Strategy::None, ..options.clone() })?, Some(error)))
        }
    }
}
