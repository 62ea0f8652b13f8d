//! Chooses the variables that tell a model's phases apart, by the states of a sample.
//!
//! A *phase* is a valuation of those variables. One without a loop can be eliminated, with all its states.

use std::cmp::Reverse;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::model::Model;
use crate::passes::counters::leaves;
use crate::space::Survey;
use crate::term::{SymbolId, Type, meter};

/// The values of a variable.
const MAX_WIDTH: f64 = 32.0;
/// The valuations of the phases, and those of the control.
const MAX_PHASES: usize = 64;
const MAX_CONTROL: usize = 256;
/// A share of the states that are left. A variable must let so many more go.
const LEAST_GAIN: f64 = 0.04;
/// A share of the states. If the variables that are only set to literals leave no more, no counter is unfolded.
const ENOUGH_BY_FLAGS: f64 = 0.4;
/// A share of the states. If variables that help alone leave more, those that only help together are looked for.
const ENOUGH_ALONE: f64 = 0.8;
/// States for each valuation of the variables with literal bounds. A sample with fewer has seen only how the model
/// begins, and many variables at once would be fitted to that.
const REPEATS: usize = 4;

/// Variables, by their positions.
pub struct Choice {
    /// Those that let the most states go.
    pub phases: Vec<usize>,
    /// The same, and as many other narrow ones as fit. Elimination leaves a test of a variable in each branch, unless
    /// that is unfolded.
    pub control: Vec<usize>,
}

/// The `clock` is not chosen.
pub fn choose(model: &Model, sample: &Survey, clock: Option<SymbolId>) -> Choice {
    let is_narrow = |slot: &usize| {
        let variable = &model.variables[*slot];
        Some(variable.id()) != clock && variable.symbol.width().is_some_and(|width| width <= MAX_WIDTH)
    };
    let narrow = Vec::from_iter((0..model.variables.len()).filter(is_narrow));
    let flags = Vec::from_iter(narrow.iter().copied().filter(|slot| is_flag(model, *slot)));
    let [by_flags, by_all] = [&flags, &narrow].map(|slots| by_adding(sample, slots.clone()));
    let (mut phases, left) = if by_flags.1 <= ENOUGH_BY_FLAGS.max(by_all.1) { by_flags } else { by_all };
    let bounded = (0..model.variables.len()).filter(|slot| model.variables[*slot].symbol.width().is_some());
    if sample.space.states < REPEATS * Classes::of(sample, &Vec::from_iter(bounded)).count {
        return Choice { control: phases.clone(), phases };
    }
    let reads = |slot: &usize| model.terms().filter(|term| term.mentions(model.variables[*slot].id())).count();
    let mut others = narrow;
    others.sort_by_cached_key(|slot| Reverse(reads(slot)));
    if left > ENOUGH_ALONE {
        let (together, fewer) = by_dropping(sample, fitting(sample, &phases, &others));
        phases = if fewer < ENOUGH_ALONE * left { together } else { phases };
    }
    Choice { control: fitting(sample, &phases, &others), phases }
}

/// Whether the variable at this position is only set to literals or conditions.
fn is_flag(model: &Model, slot: usize) -> bool {
    let assigned = model.commands().flat_map(|c| &c.branches).filter_map(|b| b.update.get(model.variables[slot].id()));
    assigned.flat_map(leaves).all(|value| value.is_literal() || value.ty() == Type::Bool)
}

/// The `chosen` variables, and those of the `others` that keep their valuations few.
fn fitting(sample: &Survey, chosen: &[usize], others: &[usize]) -> Vec<usize> {
    let (mut classes, mut all) = (Classes::of(sample, chosen), chosen.to_vec());
    for slot in others.iter().filter(|slot| !chosen.contains(slot)) {
        let finer = classes.refined(sample, *slot);
        if finer.count <= MAX_CONTROL {
            all.push(*slot);
            classes = finer;
        }
    }
    all
}

/// Adds the best variable for as long as that lets more states go. Returns the variables, and the share that they leave.
fn by_adding(sample: &Survey, mut unused: Vec<usize>) -> (Vec<usize>, f64) {
    let (mut chosen, mut classes, mut left) = (Vec::new(), Classes::of(sample, &[]), 1.0);
    loop {
        let tried = unused.iter().enumerate().filter_map(|(at, slot)| {
            let finer = Some(classes.refined(sample, *slot)).filter(|finer| finer.count <= MAX_PHASES)?;
            Some((finer.share_left(sample), at, finer))
        });
        match tried.min_by(|a, b| a.0.total_cmp(&b.0).then(a.2.count.cmp(&b.2.count))) {
            Some((share, at, finer)) if share < (1.0 - LEAST_GAIN) * left => {
                chosen.push(unused.remove(at));
                (classes, left) = (finer, share);
            }
            _ => return (chosen, left),
        }
    }
}

/// Drops each variable without which hardly more states stay, the last one first.
fn by_dropping(sample: &Survey, mut chosen: Vec<usize>) -> (Vec<usize>, f64) {
    let mut left = Classes::of(sample, &chosen).share_left(sample);
    for at in (0..chosen.len()).rev() {
        let fewer = [&chosen[..at], &chosen[at + 1..]].concat();
        let share = Classes::of(sample, &fewer).share_left(sample);
        if (1.0 - LEAST_GAIN) * share <= left {
            (chosen, left) = (fewer, share);
        }
    }
    (chosen, left)
}

/// A partition of the sample's states.
struct Classes {
    of_state: Vec<usize>,
    count: usize,
}

impl Classes {
    fn of(sample: &Survey, slots: &[usize]) -> Self {
        let all = Self { of_state: vec![0; sample.space.states], count: 1 };
        slots.iter().fold(all, |classes, slot| classes.refined(sample, *slot))
    }

    fn refined(&self, sample: &Survey, slot: usize) -> Self {
        let mut numbers = IndexSet::<_, FxBuildHasher>::default();
        let of_state = self.of_state.iter().zip(sample.values(slot)).map(|key| numbers.insert_full(key).0).collect();
        Self { of_state, count: numbers.len() }
    }

    /// The share of the states that stay if classes without a loop are eliminated, the largest first. A class that no
    /// state leaves becomes one state.
    fn share_left(&self, sample: &Survey) -> f64 {
        let space = &sample.space;
        meter::charge((space.states + space.transitions.len()) / 32);
        let (mut sizes, mut next) = (vec![0; self.count], vec![FixedBitSet::with_capacity(self.count); self.count]);
        for (state, class) in self.of_state.iter().enumerate() {
            sizes[*class] += 1;
            let others = space.rows(state).iter().filter(|(target, _)| *target as usize != state);
            next[*class].extend(others.map(|(target, _)| self.of_state[*target as usize]));
        }
        let mut order = Vec::from_iter(0..self.count);
        order.sort_by_key(|class| Reverse((sizes[*class], *class)));
        let mut left = 0;
        for gone in order {
            let own = next[gone].clone();
            if own[gone] {
                left += sizes[gone];
                continue;
            }
            for targets in next.iter_mut().filter(|targets| targets[gone]) {
                targets.remove(gone);
                targets.union_with(&own);
            }
        }
        left as f64 / space.states as f64
    }
}
