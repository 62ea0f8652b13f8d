//! The default strategy for PRISM's default engine. It takes steps back while that would be slow on the result.

use super::stakes;
use crate::graph::{Allowance, Context};
use crate::model::Model;
use crate::passes::Pass;
use crate::session::{Draft, ReduceOptions, SearchLog, suit_diagrams};

const TOO_SLOW: &str = "PRISM would need too long to translate its assignments";

/// The result for Storm if it suits PRISM too. Otherwise the states are not listed, and then the last steps go.
pub fn reduce(context: &mut Context, input: &Draft, options: &ReduceOptions) -> (Draft, SearchLog) {
    let (mut draft, mut log) = stakes::reduce(context, input.clone(), options);
    let lists_states = draft.log().iter().any(|(step, _)| step.pass() == Some(Pass::Quotient));
    if lists_states && is_slow(context, &draft, input.network()) {
        log.reject(&draft, TOO_SLOW.into());
        let mut options = options.clone();
        options.without.push(Pass::Quotient);
        let (symbolic, later) = stakes::reduce(context, input.clone(), &options);
        (draft, log) = (symbolic, SearchLog { rejected: log.rejected, ..later });
    }
    if !is_slow(context, &draft, input.network()) {
        return (draft, log);
    }
    log.reject(&draft, TOO_SLOW.into());
    let (mut replay, mut best) = (input.clone(), input.clone());
    context.allow(Allowance::UNLIMITED);
    for (step, _) in &draft.log()[input.log().len()..] {
        if replay.take_on_request(context, step.clone()).is_err() {
            break;
        }
        if !is_slow(context, &replay, input.network()) {
            best = replay.clone();
        }
    }
    (best, SearchLog { rejected: log.rejected, ..SearchLog::default() })
}

/// Whether PRISM would need clearly longer to translate the draft than the input.
fn is_slow(context: &mut Context, draft: &Draft, input: &Model) -> bool {
    suit_diagrams(input, &mut draft.to_model(context))
}
