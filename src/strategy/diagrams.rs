//! The default strategy for PRISM's default engine, which turns each command into a decision diagram.
//!
//! For an assignment `x'=e` PRISM compares each value of `x` with each value of `e`, and does so anew in every branch.
//! So a reduction that spreads a step of a wide counter over many branches can cost it more than the lost states save.

use super::stakes;
use super::tuning::diagrams::{MADE_UP_LATER, OPEN_WIDTH, PER_PAIR, SLOWER};
use crate::graph::{Allowance, Context};
use crate::model::Model;
use crate::passes::Pass;
use crate::session::{Draft, ReduceOptions, SearchLog};
use crate::term::{SymbolId, Term};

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
pub fn is_slow(context: &mut Context, draft: &Draft, input: &Model) -> bool {
    time(&draft.to_model(context)) > SLOWER * time(input) + MADE_UP_LATER
}

/// Microseconds to translate the assignments.
fn time(model: &Model) -> f64 {
    let width = |id: SymbolId| model.variable(id).map_or(1.0, |variable| variable.symbol.width().unwrap_or(OPEN_WIDTH));
    let pairs = |(id, value): (SymbolId, &Term)| {
        width(id) * value.symbols().iter().map(|read| width(*read)).product::<f64>().min(width(id))
    };
    let branches = model.commands().flat_map(|command| &command.branches);
    PER_PAIR * branches.flat_map(|branch| branch.update.iter()).map(pairs).sum::<f64>()
}
