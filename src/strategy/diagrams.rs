//! The default strategy where PRISM's default engine may read the result. It takes steps back while that would be slow.

use super::retreat::retreat;
use super::stakes;
use crate::graph::Context;
use crate::passes::Pass;
use crate::session::{Delay, Draft, ReduceOptions, SearchLog, suit_diagrams};

const TOO_SLOW: &str = "PRISM would need too long to translate its commands";

/// The result for Storm if it delays PRISM by no more than is `tolerated`. Otherwise the search goes again without
/// listing states and sorting processes, and then the last steps go.
pub fn reduce(context: &mut Context, input: &Draft, options: &ReduceOptions, tolerated: Delay) -> (Draft, SearchLog) {
    let mut is_slow =
        |context: &mut Context, draft: &Draft| suit_diagrams(input.network(), &mut draft.to_model(context)) > tolerated;
    let (draft, mut log) = stakes::reduce(context, input.clone(), options);
    if !is_slow(context, &draft) {
        return (draft, log);
    }
    let passes = draft.log().iter().filter_map(|(step, _)| step.pass());
    let Some(suspect) = passes.filter(|pass| matches!(pass, Pass::Quotient | Pass::Symmetry)).next_back() else {
        return retreat(context, input, (draft, log), TOO_SLOW, &mut is_slow);
    };
    log.reject(&draft, TOO_SLOW.into());
    let options = ReduceOptions { without: [&options.without[..], &[suspect]].concat(), ..options.clone() };
    let mut start = input.clone();
    start.without = options.without[..].into();
    let (mut other, later) = reduce(context, &start, &options, tolerated);
    other.without = input.without.clone();
    (other, SearchLog { rejected: [log.rejected, later.rejected.clone()].concat(), ..later })
}
