//! The route that unfolds only the variables which tell a model's phases apart, and eliminates in [rounds](Rounds). The
//! states of a sample choose the variables.

use std::collections::BTreeSet;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::graph::Allowance;
use crate::model::Model;
use crate::passes::counters::leaves;
use crate::passes::{Pass, Step};
use crate::space::Survey;
use crate::strategy::candidate::{Candidate, first_states};
use crate::strategy::cost::LITTLE_LEFT;
use crate::strategy::portfolio::{Outcome, Portfolio};
use crate::strategy::rounds::Rounds;
use crate::term::{SymbolId, Term, Type, meter};

/// Work that the route may take: about 0.3 s.
const WORK: u64 = 1_000_000;
/// A share of the states. A best candidate that is thought to have no more is not worth measuring.
const HARDLY_ANY: f64 = 0.02;
/// Transitions that a step may make.
const MAX_TRANSITIONS: usize = 2_000;
/// The values of a variable, and those of all chosen variables together.
const MAX_WIDTH: f64 = 16.0;
const MAX_PHASES: usize = 64;
/// A share of the states that are left. One more variable must let so many more go.
const LEAST_GAIN: f64 = 0.04;
/// A share of the states. If the variables that are only set to literals leave no more, no counter is unfolded.
const ENOUGH_BY_FLAGS: f64 = 0.4;
/// The edges that one edge may become before it gets conditional transitions. Each number is tried.
const CASES: [usize; 2] = [1, 8];
/// A share of the time with fewer cases. More cases must take less, since they make the longer text.
const CLEARLY: f64 = 0.95;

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
    without_phases(portfolio, None)
}

/// With a `clock`, the result tests that against no new limit.
pub fn without_phases(portfolio: &mut Portfolio, clock: Option<SymbolId>) -> Outcome {
    let (network, effort) = (portfolio.network().clone(), portfolio.options.effort);
    let allowance =
        Allowance::of(portfolio.context, WORK * u64::from(effort)).making(MAX_TRANSITIONS * effort as usize);
    let sample = portfolio.judge.instance(portfolio.context);
    let sample = sample.and_then(|(model, states)| first_states(portfolio.context, &model, states));
    let sample = sample.filter(|survey| !survey.space.is_partial).ok_or("no small instantiation can be counted")?;
    let [(flags, left_by_flags), (all, left)] =
        [true, false].map(|only_flags| phases(network.network(), &sample, only_flags));
    let mut variables = if left_by_flags <= ENOUGH_BY_FLAGS.max(left) { flags } else { all };
    variables.retain(|variable| variable.id() != clock);
    if variables.is_empty() {
        return Err("no phase of a small instantiation is worth eliminating");
    }
    let rounds = Rounds { allowance, clock };
    let mut found = Vec::new();
    for cases in CASES {
        let mut draft = network.clone();
        // A goal that tests the clock gets no locations of its own, so the guards must tell where it cannot hold.
        if clock.is_some() {
            draft.attempt(portfolio.context, Step::new(Pass::Stop), allowance);
        }
        for step in [Step::conditional(cases), Step::flatten(), Step::new(Pass::Unfold).on_symbols(variables.clone())] {
            portfolio.log.take(portfolio.context, &mut draft, step, allowance).ok_or("its step is refused")?;
        }
        rounds.clean(portfolio.context, &mut draft);
        if clock.is_none() && draft.attempt(portfolio.context, Step::new(Pass::Split), allowance) {
            rounds.clean(portfolio.context, &mut draft);
        }
        found.extend(rounds.best(portfolio, draft));
        if allowance.is_spent(portfolio.context) || clock.is_some() {
            break;
        }
    }
    let best: Option<(Candidate, f64)> = found.into_iter().reduce(|first, next| if next.1 < CLEARLY * first.1 { next } else { first });
    best.map(|(best, _)| best).ok_or("its result cannot be counted")
}

/// The variables whose values leave the fewest states of the sample, and the share that they leave.
fn phases(model: &Model, sample: &Survey, only_flags: bool) -> (Vec<Term>, f64) {
    let is_flag = |slot: &usize| {
        let assigned =
            model.commands().flat_map(|c| &c.branches).filter_map(|b| b.update.get(model.variables[*slot].id()));
        assigned.flat_map(leaves).all(|value| value.is_literal() || value.ty() == Type::Bool)
    };
    let is_narrow = |slot: &usize| model.variables[*slot].symbol.width().is_some_and(|width| width <= MAX_WIDTH);
    let mut unused: Vec<usize> =
        (0..model.variables.len()).filter(is_narrow).filter(|slot| !only_flags || is_flag(slot)).collect();
    let (mut chosen, mut phase, mut left) = (Vec::new(), vec![0; sample.space.states], 1.0);
    loop {
        let tried = unused.iter().enumerate().filter_map(|(at, slot)| {
            let mut numbers = IndexSet::<_, FxBuildHasher>::default();
            let finer: Vec<usize> =
                phase.iter().zip(sample.values(*slot)).map(|key| numbers.insert_full(key).0).collect();
            let count = Some(numbers.len()).filter(|count| *count <= MAX_PHASES)?;
            Some((share_left(sample, &finer, count), count, at, finer))
        });
        match tried.min_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))) {
            Some((share, _, at, finer)) if share < (1.0 - LEAST_GAIN) * left => {
                chosen.push(model.variables[unused.remove(at)].symbol.clone());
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
