//! The route that unfolds only the variables which tell a model's phases apart, and eliminates in [rounds](Rounds). The
//! states of a sample choose the variables.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::text::tabulate;
use crate::graph::{Allowance, Context};
use crate::model::Model;
use crate::passes::counters::leaves;
use crate::passes::{Pass, Step};
use crate::space::Survey;
use crate::strategy::candidate::{Candidate, first_states};
use crate::strategy::cost::LITTLE_LEFT;
use crate::strategy::portfolio::{Outcome, Portfolio};
use crate::strategy::rounds::Rounds;
use crate::term::{SymbolId, Type, meter};

/// Work that the route may take: about 0.3 s.
const WORK: u64 = 1_000_000;
/// A share of the states. A best candidate that is thought to have no more is not worth measuring.
const HARDLY_ANY: f64 = 0.02;
/// Transitions that a step may make.
const MAX_TRANSITIONS: usize = 2_000;
/// The same for a graph that is written with tables, and its locations on the sample.
const MAX_TABLED: usize = 8_000;
const MAX_LOCATIONS: usize = 256;
/// Microseconds for a million states of the input. If Storm needs no more without tables, they would not repay their work.
const WORTH_TABLES: f64 = 2_000_000.0;
/// The values of a variable, and those of all chosen variables together.
const MAX_WIDTH: f64 = 16.0;
const MAX_PHASES: usize = 64;
/// A share of the states that are left. One more variable must let so many more go.
const LEAST_GAIN: f64 = 0.04;
/// A share of the states. If the variables that are only set to literals leave no more, no counter is unfolded.
const ENOUGH_BY_FLAGS: f64 = 0.4;
/// A share of the time without tables. A result with them must take less, since it is harder to read.
const CLEARLY: f64 = 0.93;

pub fn route(portfolio: &mut Portfolio) -> Outcome {
    if portfolio.options.quick || !portfolio.network().network().is_shaped_by_constants() {
        return Err("the states are built next, or no open constant shapes them");
    }
    if portfolio.best.size.states <= HARDLY_ANY {
        return Err("few states are left");
    }
    let rival = portfolio.judge.measured(portfolio.context, &mut portfolio.best);
    if rival.is_some_and(|rival| rival.size.items() < LITTLE_LEFT) {
        return Err("few states are left");
    }
    without_phases(portfolio, None).inspect(|_| portfolio.may_search_deeper = false)
}

/// With a `clock`, the result tests that against no new limit.
pub fn without_phases(portfolio: &mut Portfolio, clock: Option<SymbolId>) -> Outcome {
    let (network, effort) = (portfolio.network().clone(), portfolio.options.effort);
    let allowed = |context: &Context| Allowance::of(context, WORK * u64::from(effort)).making(MAX_TRANSITIONS * effort as usize);
    let sample = portfolio.judge.instance(portfolio.context);
    let sample = sample.and_then(|(model, states)| first_states(portfolio.context, &model, states));
    let sample = sample.filter(|survey| !survey.space.is_partial).ok_or("no small instantiation can be counted")?;
    let model = network.network();
    let is_narrow = |slot: &usize| {
        let variable = &model.variables[*slot];
        Some(variable.id()) != clock && variable.symbol.width().is_some_and(|width| width <= MAX_WIDTH)
    };
    let narrow = Vec::from_iter((0..model.variables.len()).filter(is_narrow));
    let flags = narrow.iter().copied().filter(|slot| is_flag(model, *slot)).collect();
    let [(flags, left_by_flags), (all, left)] = [flags, narrow.clone()].map(|slots| phases(&sample, slots));
    let phases = if left_by_flags <= ENOUGH_BY_FLAGS.max(left) { flags } else { all };
    if phases.is_empty() {
        return Err("no phase of a small instantiation is worth eliminating");
    }
    let mut rounds = Rounds { allowance: allowed(portfolio.context), clock };
    let attempt = |portfolio: &mut Portfolio, rounds: &Rounds, slots: &[usize]| {
        let (mut draft, variables) = (network.clone(), slots.iter().map(|at| model.variables[*at].symbol.clone()));
        // A goal that tests the clock gets no locations of its own, so the guards must tell where it cannot hold.
        if clock.is_some() {
            draft.attempt(portfolio.context, Step::new(Pass::Stop), rounds.allowance);
        }
        for step in [Step::conditional(1), Step::flatten(), Step::new(Pass::Unfold).on_symbols(variables.collect())] {
            portfolio.log.take(portfolio.context, &mut draft, step, rounds.allowance)?;
        }
        rounds.clean(portfolio.context, &mut draft);
        if clock.is_none() && draft.attempt(portfolio.context, Step::new(Pass::Split), rounds.allowance) {
            rounds.clean(portfolio.context, &mut draft);
        }
        if slots.len() > phases.len() {
            tabulate(portfolio, &mut draft).then_some(())?;
        }
        rounds.best(portfolio, draft)
    };
    let mut found = Vec::from_iter(attempt(portfolio, &rounds, &phases));
    let control = with_more(model, &sample, &phases, &narrow);
    if clock.is_none() && control.len() > phases.len() && found.iter().all(|(_, time)| *time > WORTH_TABLES) {
        rounds.allowance = allowed(portfolio.context).making(MAX_TABLED * effort as usize);
        if std::env::var("DBG").is_ok() { eprintln!("tables {phases:?} {control:?} {}", portfolio.context.work()); }
        found.extend(attempt(portfolio, &rounds, &control));
    }
    let best = found.into_iter().reduce(|first, next| if next.1 < CLEARLY * first.1 { next } else { first });
    best.map(|(best, _): (Candidate, f64)| best).ok_or("its steps are refused, or its result cannot be counted")
}

/// Whether the variable at this position is only set to literals or conditions.
fn is_flag(model: &Model, slot: usize) -> bool {
    let assigned = model.commands().flat_map(|c| &c.branches).filter_map(|b| b.update.get(model.variables[slot].id()));
    assigned.flat_map(leaves).all(|value| value.is_literal() || value.ty() == Type::Bool)
}

/// For each state of the sample the number of its class, once the variable at a position tells those apart too. With it
/// comes the number of classes.
fn refined(sample: &Survey, classes: &[usize], slot: usize) -> (Vec<usize>, usize) {
    let mut numbers = IndexSet::<_, FxBuildHasher>::default();
    let finer = classes.iter().zip(sample.values(slot)).map(|key| numbers.insert_full(key).0).collect();
    (finer, numbers.len())
}

/// The `chosen` variables, and as many of the `others` as fit, those that most terms read first. Elimination leaves a test
/// of a variable in each branch, unless it is unfolded.
fn with_more(model: &Model, sample: &Survey, chosen: &[usize], others: &[usize]) -> Vec<usize> {
    let reads = |slot: &usize| model.terms().filter(|term| term.mentions(model.variables[*slot].id())).count();
    let mut others = Vec::from_iter(others.iter().copied().filter(|slot| !chosen.contains(slot)));
    others.sort_by_cached_key(|slot| Reverse(reads(slot)));
    let (mut classes, mut all) = (vec![0; sample.space.states], Vec::new());
    for slot in chosen.iter().copied().chain(others) {
        let (finer, count) = refined(sample, &classes, slot);
        if count <= MAX_LOCATIONS {
            all.push(slot);
            classes = finer;
        }
    }
    all
}

/// Those of the variables whose values leave the fewest states of the sample, and the share that they leave.
fn phases(sample: &Survey, mut unused: Vec<usize>) -> (Vec<usize>, f64) {
    let (mut chosen, mut phase, mut left) = (Vec::new(), vec![0; sample.space.states], 1.0);
    loop {
        let tried = unused.iter().enumerate().filter_map(|(at, slot)| {
            let (finer, count) = Some(refined(sample, &phase, *slot)).filter(|(_, count)| *count <= MAX_PHASES)?;
            Some((share_left(sample, &finer, count), count, at, finer))
        });
        match tried.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))) {
            Some((share, _, at, finer)) if share < (1.0 - LEAST_GAIN) * left => {
                chosen.push(unused.remove(at));
                (phase, left) = (finer, share);
            }
            _ => return (chosen, left),
        }
    }
}

/// The share of the states that stay if phases without a loop are eliminated, the largest first. A phase that no state
/// leaves becomes one state.
fn share_left(sample: &Survey, phase: &[usize], count: usize) -> f64 {
    let space = &sample.space;
    meter::charge((space.states + space.transitions.len()) / 32);
    let (mut sizes, mut next) = (vec![0; count], vec![0_u64; count]);
    for state in 0..space.states {
        sizes[phase[state]] += 1;
        let others = space.rows(state).iter().filter(|(target, _)| *target as usize != state);
        others.for_each(|(target, _)| next[phase[state]] |= 1 << phase[*target as usize]);
    }
    let order: BTreeSet<(usize, usize)> = sizes.iter().copied().zip(0..).collect();
    let mut left = 0;
    for (size, gone) in order.into_iter().rev() {
        let own = next[gone];
        if own >> gone & 1 == 1 {
            left += size;
        } else {
            next.iter_mut()
                .filter(|targets| **targets >> gone & 1 == 1)
                .for_each(|targets| *targets = *targets & !(1 << gone) | own);
        }
    }
    left as f64 / space.states as f64
}
