//! The route that keeps the states of the best candidate, and gives them a text that Storm builds sooner.

use crate::formats::Format;
use crate::graph::Allowance;
use crate::passes::{Pass, Step};
use crate::session::{Draft, Target};
use crate::strategy::candidate::Candidate;
use crate::strategy::portfolio::{Outcome, Portfolio};

/// Work that flattening may take, and the branches that it may make.
const WORK: u64 = 100_000;
const MAX_BRANCHES: usize = 600;
/// Edges. A graph with fewer reads better without tables, and would gain little from them.
const LEAST_EDGES: usize = 30;
/// With more locations than the first number, `pc` gets two digits for PRISM. The lower has as many values as the second.
const DIGITS: (usize, usize) = (256, 64);

pub fn route(portfolio: &mut Portfolio) -> Outcome {
    let (options, best) = (portfolio.options, &portfolio.best);
    if options.quick || options.format == Some(Format::Jani) || best.draft.network().kind == crate::Kind::Ma {
        return Err("no text in the PRISM language is to be built");
    }
    let is_input = portfolio.judge.is_input(&best.draft);
    let (mut draft, share) = (if is_input { portfolio.network() } else { &best.draft }.clone(), best.size.states);
    let is_changed = if draft.is_flat() {
        tabulate(portfolio, &mut draft)
    } else {
        // Storm needs longer for a joint step than for the one command that it amounts to.
        let is_joint = draft.network().syncs.iter().any(|sync| sync.parts.len() > 1);
        let allowance = Allowance::of(portfolio.context, WORK).making(MAX_BRANCHES);
        let is_flat = is_joint && draft.attempt(portfolio.context, Step::flatten(), allowance);
        draft.attempt(portfolio.context, Step::new(Pass::Rescale), allowance);
        is_flat
    };
    let candidate = Candidate { has_states_of_best: true, ..Candidate::new(draft, share) };
    is_changed.then_some(candidate).ok_or("it has few commands, and no joint steps that are cheap to compose")
}

/// Has a graph with many edges written with tables. Returns whether that is new.
pub fn tabulate(portfolio: &mut Portfolio, draft: &mut Draft) -> bool {
    let has_digits = draft.locations() > DIGITS.0 && portfolio.options.target != Some(Target::Storm);
    let step = Step::table(if has_digits { DIGITS.1 } else { 0 });
    draft.edges() >= LEAST_EDGES
        && draft.locations() > 1
        && portfolio.options.format != Some(Format::Jani)
        && !draft.has_taken(Pass::Table)
        && draft.attempt(portfolio.context, step, Allowance::UNLIMITED)
}
