//! Takes back the last steps of a result that a tool cannot use.

use crate::graph::{Allowance, Context};
use crate::session::{Draft, SearchLog};

/// The result if it is fit, and otherwise the last draft on the way from `input` to it that is.
pub fn retreat(
    context: &mut Context,
    input: &Draft,
    (result, mut log): (Draft, SearchLog),
    reason: &str,
    is_unfit: &mut dyn FnMut(&mut Context, &Draft) -> bool,
) -> (Draft, SearchLog) {
    if !is_unfit(context, &result) {
        return (result, log);
    }
    log.reject(&result, reason.into());
    let (mut replay, mut best) = (input.clone(), input.clone());
    context.allow(Allowance::UNLIMITED);
    for (step, _) in &result.log()[input.log().len()..] {
        if replay.take_on_request(context, step.clone()).is_err() {
            break;
        }
        if !is_unfit(context, &replay) {
            best = replay.clone();
        }
    }
    (best, SearchLog { rejected: log.rejected, ..SearchLog::default() })
}
