//! The route that explores and minimises the states, where the sizes are fixed.

use super::symmetry;
use crate::graph::Allowance;
use crate::passes::{Pass, Step, quotient};
use crate::strategy::candidate::{Candidate, Count, MAX_MEASURED};
use crate::strategy::cost::PER_GUARD_NODE_AND_STATE;
use crate::strategy::judge::AS_GIVEN;
use crate::strategy::portfolio::{FEW_ENOUGH, Outcome, Portfolio};
use crate::strategy::price;
use crate::strategy::search::shrink;

/// Work that the step gets at once, to compile the model and to minimise a small one.
const AT_ONCE: u64 = 500_000;
/// Work that the step earns for a state and a transition together: about a third of what Storm spends on them.
/// Long guards earn more.
const PER_STATE: u64 = 3;
/// The largest factor on [`PER_STATE`] for a state that stands for several. Some symmetries join no reachable states.
const MOST_FOR_SYMMETRY: u64 = 3;
/// Work that the step can earn in all. It is enough for as many states as the default memory holds.
const MOST_EARNED: u64 = 20_000_000;
/// Transitions that the result may have. Storm needs about five seconds to parse so many.
const MAX_TRANSITIONS: usize = 200_000;
/// Work for merging and contracting the result: in any case, and for each transition up to a number.
const TIDYING: (u64, u64, usize) = (100_000, 20, 10_000);
/// A share of the input's states. A reduced model with more is not explored in place of the input, which is simpler
/// to evaluate.
const WORTH_STARTING_FROM: f64 = 0.5;
/// States, and a share of them. A model with more is not explored if that share of a small instantiation stays.
const MANY: usize = 80_000;
const HOPELESS: f64 = 0.25;
/// A share of the input's states. If a search has come below it and still leaves many, those differ in counters, along
/// which the numbers of a quotient grow too long.
const SEARCHED: f64 = 0.8;

pub fn route(portfolio: &mut Portfolio) -> Outcome {
    let is_open = portfolio.judge.network.network().is_shaped_by_constants();
    // A checker builds the states itself. But it goes through those of a timed automaton thousands of times.
    let is_built_later = portfolio.options.quick && !portfolio.judge.network.network().keeps_sojourn();
    if is_open || is_built_later || !Pass::Quotient.is_on(&portfolio.options.without) {
        return Err(if is_open { "an open constant shapes the states" } else { "no states are to be built" });
    }
    if is_hopeless(portfolio) {
        return Err("the model is large, and its quotient is likely to be so too");
    }
    // A reduction treats symmetric processes unevenly, so exploring it forgoes the symmetry.
    let (orbit, share) = (symmetry::orbit(portfolio), portfolio.best.size.states);
    let is_from_best = share * orbit < WORTH_STARTING_FROM
        || (share < WORTH_STARTING_FROM && portfolio.best_states(MAX_MEASURED).is_some());
    let (Candidate { mut draft, size, .. }, orbit) = match is_from_best {
        true => (portfolio.best.clone(), 1.0),
        false => (Candidate::new(portfolio.judge.network.clone(), 1.0), orbit),
    };
    let (context, effort) = (&mut *portfolio.context, u64::from(portfolio.options.effort));
    if draft.is_open() {
        draft.attempt(context, Step::fill(), Allowance::UNLIMITED);
    }
    let per_state = PER_STATE + (PER_GUARD_NODE_AND_STATE * size.guard_nodes / 2.0) as u64;
    let allowance = Allowance {
        per_state: effort * per_state * MOST_FOR_SYMMETRY.min(orbit as u64),
        most_earned: effort * MOST_EARNED,
        ..Allowance::of(context, effort * AT_ONCE).making(effort as usize * MAX_TRANSITIONS)
    };
    let removed = portfolio.log.take(context, &mut draft, Step::new(Pass::Quotient), allowance);
    let explored = removed.ok_or("its step is refused")? + draft.locations();
    portfolio.log.states.before = Some(explored);
    // The step has counted half of the states and transitions together.
    let density = 2.0 * context.last_found as f64 / explored as f64 - 1.0;
    let seen = portfolio.best.counts[AS_GIVEN].filter(|count| count.is_all || !is_from_best && share < 1.0);
    let states = (explored as f64 * share / size.states) as usize;
    let first = portfolio.best.counts[AS_GIVEN].unwrap_or_default();
    portfolio.best.counts[AS_GIVEN] = seen.or(Some(Count { states, is_all: false, density, ..first }));
    // Every location costs a checker a test in every state.
    let work = effort * (TIDYING.0 + TIDYING.1 * draft.transitions().min(TIDYING.2) as u64);
    let first = if draft.network().keeps_sojourn() { Pass::Decide } else { Pass::Contract };
    shrink(context, &mut draft, [first, Pass::Merge], FEW_ENOUGH, Allowance::of(context, work));

    let states = draft.locations();
    let (choices, density) = (draft.edges(), draft.transitions().max(states) as f64 / states as f64);
    let count = Count { states, is_all: true, density, price: price::of_list(states, choices, density) };
    let share = size.states * states as f64 / (explored as f64 * orbit);
    Ok(Candidate { counts: [Some(count), None], ..Candidate::new(draft, share) })
}

fn is_hopeless(portfolio: &mut Portfolio) -> bool {
    let sample = portfolio.judge.instance(portfolio.context).filter(|_| portfolio.options.effort == 1);
    let Some((sample, states)) = sample else { return false };
    let allowance = Allowance::of(portfolio.context, AT_ONCE);
    let is_searched = portfolio.best.draft.is_flat() && portfolio.best.size.states < SEARCHED;
    let mut left = || portfolio.context.within(allowance, |context| quotient::classes(context, &sample));
    (is_searched || left().is_some_and(|left| left as f64 > HOPELESS * states as f64))
        && portfolio.best_states(MANY).is_none()
}
