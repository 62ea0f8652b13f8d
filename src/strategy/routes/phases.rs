//! The route that unfolds the variables which tell a model's [phases] apart, and eliminates in [rounds](Rounds). If much
//! is left, it does the same with more variables, and with tables.

use super::text::tabulate;
use crate::graph::Allowance;
use crate::passes::{Pass, Step};
use crate::strategy::candidate::{Candidate, first_states};
use crate::strategy::cost::LITTLE_LEFT;
use crate::strategy::judge::TEXT_MARGIN;
use crate::strategy::phases::{self, Choice};
use crate::strategy::portfolio::{Outcome, Portfolio};
use crate::strategy::rounds::Rounds;
use crate::term::SymbolId;

/// Work that each attempt may take: about 0.1 s.
const WORK: u64 = 1_000_000;
/// A share of the states. A best candidate that is thought to have no more is not worth measuring.
const HARDLY_ANY: f64 = 0.02;
/// Transitions that a step may make: without tables, and with them.
const MAX_TRANSITIONS: [usize; 2] = [2_000, 8_000];
/// Microseconds for a million states of the input. If Storm needs no more without tables, they would not repay their work.
const WORTH_TABLES: f64 = 2_000_000.0;
/// Edges. A graph with more gets tables in any case.
const MANY_EDGES: usize = 100;

pub fn route(portfolio: &mut Portfolio) -> Outcome {
    if portfolio.options.quick || !portfolio.network().network().is_shaped_by_constants() {
        return Err("the states are built next, or no open constant shapes them");
    }
    let is_small = |portfolio: &mut Portfolio| {
        let rival = portfolio.judge.measured(portfolio.context, &mut portfolio.best);
        rival.is_some_and(|rival| rival.size.items() < LITTLE_LEFT)
    };
    if portfolio.best.size.states <= HARDLY_ANY || is_small(portfolio) {
        return Err("few states are left");
    }
    let Choice { phases, control } = choice(portfolio, None)?;
    let plain = attempt(portfolio, &phases, None, false);
    let is_worth = control.len() > phases.len() && plain.iter().all(|(_, time)| *time > WORTH_TABLES);
    let tabled = is_worth.then(|| attempt(portfolio, &control, None, true)).flatten();
    let best = plain.into_iter().chain(tabled).reduce(|plain, tabled| {
        let margin = if plain.0.draft.has_taken(Pass::Table) { 1.0 } else { TEXT_MARGIN };
        if tabled.1 < margin * plain.1 { tabled } else { plain }
    });
    // A search would only guess at what has been measured here.
    portfolio.may_search_deeper &= best.is_none();
    best.map(|(best, _)| best).ok_or("its steps are refused, or its result cannot be counted")
}

/// The model without those of its phases that can go while the clock is tested against no new limit.
pub fn around_clock(portfolio: &mut Portfolio, clock: SymbolId) -> Option<Candidate> {
    let Choice { phases, .. } = choice(portfolio, Some(clock)).ok()?;
    attempt(portfolio, &phases, Some(clock), false).map(|(best, _)| best)
}

fn choice(portfolio: &Portfolio, clock: Option<SymbolId>) -> Result<Choice, &'static str> {
    let sample = portfolio.judge.instance(portfolio.context);
    let sample = sample.and_then(|(model, states)| first_states(portfolio.context, &model, states));
    let sample = sample.filter(|survey| !survey.space.is_partial).ok_or("no small instantiation can be counted")?;
    let choice = Some(phases::choose(portfolio.network().network(), &sample, clock));
    choice.filter(|choice| !choice.phases.is_empty()).ok_or("no phase of a small instantiation is worth eliminating")
}

/// The best round after the variables at these positions are unfolded, and Storm's time on it.
fn attempt(
    portfolio: &mut Portfolio,
    slots: &[usize],
    clock: Option<SymbolId>,
    has_tables: bool,
) -> Option<(Candidate, f64)> {
    let (mut draft, effort) = (portfolio.network().clone(), portfolio.options.effort);
    let transitions = MAX_TRANSITIONS[usize::from(has_tables)] * effort as usize;
    let allowance = Allowance::of(portfolio.context, WORK * u64::from(effort)).making(transitions);
    let variables = slots.iter().map(|slot| draft.network().variables[*slot].symbol.clone()).collect();
    // A goal that tests the clock gets no locations of its own, so the guards must tell where it cannot hold.
    if clock.is_some() {
        draft.attempt(portfolio.context, Step::new(Pass::Stop), allowance);
    }
    for step in [Step::conditional(1), Step::flatten(), Step::new(Pass::Unfold).on_symbols(variables)] {
        portfolio.log.take(portfolio.context, &mut draft, step, allowance)?;
    }
    let rounds = Rounds { allowance, clock };
    rounds.clean(portfolio.context, &mut draft);
    if clock.is_none() && draft.attempt(portfolio.context, Step::new(Pass::Split), allowance) {
        rounds.clean(portfolio.context, &mut draft);
    }
    let is_tabulated =
        (has_tables || (clock.is_none() && draft.edges() > MANY_EDGES)) && tabulate(portfolio, &mut draft);
    (is_tabulated || !has_tables).then_some(())?;
    rounds.best(portfolio, draft)
}
