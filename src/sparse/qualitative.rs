//! Prob0 and Prob1: the states in which the graph alone shows a goal to be reached with probability 0 or 1.
//!
//! A state of the graph may stand for many of a model. A choice or a transition is then a *must* edge if all of those
//! have it, and otherwise a *may* edge. The results hold for all of them: only must edges are counted on.

use fixedbitset::FixedBitSet;

use super::{Sparse, span};

/// The label of a choice or of a transition.
pub trait Modal {
    /// Whether it is a must edge.
    fn is_must(&self) -> bool {
        true
    }
}

impl Modal for () {}

impl Modal for bool {
    fn is_must(&self) -> bool {
        *self
    }
}

/// Under which schedulers a statement is to hold. Where each state has one choice, all three mean the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheduler {
    Some,
    Every,
    /// The one that takes each enabled choice with a positive probability, as a Markov chain does.
    Random,
}

/// The transitions of a graph, backwards.
pub struct Predecessors {
    /// For each state, the choices that lead to it.
    ends: Vec<u32>,
    entries: Vec<u32>,
    /// For each choice, its state. Empty for a Markov chain.
    owners: Vec<u32>,
    /// The may edges among the choices, and among the entries.
    may_choices: FixedBitSet,
    may_entries: FixedBitSet,
}

impl Predecessors {
    pub fn new<C: Modal, T: Modal>(graph: &Sparse<C, T>) -> Self {
        let mut ends = vec![0; graph.states];
        graph.transitions.iter().for_each(|(target, _)| ends[*target as usize] += 1);
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let mut entries = vec![0; graph.transitions.len()];
        let [mut may_choices, mut may_entries] = [graph.choice_count(), 0].map(FixedBitSet::with_capacity);
        for choice in 0..graph.choice_count() {
            may_choices.extend((!graph.labels[choice].is_must()).then_some(choice));
            for (target, label) in graph.row(choice) {
                let end = &mut ends[*target as usize];
                entries[*end as usize] = choice as u32;
                may_entries.extend((!label.is_must()).then_some(*end as usize));
                *end += 1;
            }
        }
        let states = (0..graph.states).filter(|_| !graph.is_chain());
        let owners = states.flat_map(|state| graph.choices(state).map(move |_| state as u32)).collect();
        Self { ends, entries, owners, may_choices, may_entries }
    }

    /// The states that have a transition to `target`, once for each such transition.
    pub fn sources(&self, target: u32) -> impl Iterator<Item = u32> {
        self.entering(target).map(|(state, _)| state as u32)
    }

    /// The same states, each with its choice.
    pub fn entering(&self, target: u32) -> impl Iterator<Item = (usize, usize)> {
        self.entries[span(&self.ends, target as usize)].iter().map(|at| (self.owner(*at as usize), *at as usize))
    }

    /// The states from which `open U goal` may have a positive probability. The others are Prob0.
    pub fn possible(&self, goal: &FixedBitSet, open: &FixedBitSet, scheduler: Scheduler) -> FixedBitSet {
        let is_needed = |choice| !self.may_choices[choice];
        self.attract(goal, open, (scheduler == Scheduler::Every).then_some(&is_needed), |_| true, false)
    }

    /// The states from which it must have one. Without may edges these are the [possible](Self::possible) ones.
    pub fn positive(&self, goal: &FixedBitSet, open: &FixedBitSet, scheduler: Scheduler) -> FixedBitSet {
        let is_must = |choice| !self.may_choices[choice];
        self.attract(goal, open, (scheduler == Scheduler::Every).then_some(&|_| true), is_must, true)
    }

    /// Prob1: the states from which `open U goal` has probability 1, given the [positive](Self::positive) ones. No
    /// state is both open and a goal.
    pub fn certain(
        &self,
        goal: &FixedBitSet,
        open: &FixedBitSet,
        positive: &FixedBitSet,
        scheduler: Scheduler,
    ) -> FixedBitSet {
        if scheduler != Scheduler::Some || self.owners.is_empty() {
            return complement(&self.possible(&complement(positive), open, Scheduler::Some));
        }
        let mut candidates = positive.clone();
        loop {
            let lost = self.attract(&complement(&candidates), open, Some(&|_| true), |_| true, false);
            let fewer = self.safely_reaching(goal, &(open & &candidates), &lost);
            if fewer == candidates {
                return candidates;
            }
            candidates = fewer;
        }
    }

    /// One round of Prob1 for some scheduler: the states that can get to a goal by choices that risk no `lost` state.
    pub fn safely_reaching(&self, goal: &FixedBitSet, open: &FixedBitSet, lost: &FixedBitSet) -> FixedBitSet {
        let mut unfit = self.may_choices.clone();
        unfit.extend(lost.ones().flat_map(|state| &self.entries[span(&self.ends, state)]).map(|at| *at as usize));
        self.attract(goal, open, None, |choice| !unfit[choice], true)
    }

    fn owner(&self, choice: usize) -> usize {
        self.owners.get(choice).map_or(choice, |state| *state as usize)
    }

    /// Grows the `seeds` backwards, against all transitions or `only_must` ones. An `open` state joins once one of its
    /// choices that `is_enough` leads to a state that has joined, and each that `is_needed` does so too.
    fn attract(
        &self,
        seeds: &FixedBitSet,
        open: &FixedBitSet,
        is_needed: Option<&dyn Fn(usize) -> bool>,
        is_enough: impl Fn(usize) -> bool,
        only_must: bool,
    ) -> FixedBitSet {
        let is_needed = is_needed.filter(|_| !self.owners.is_empty());
        let mut missing = vec![0_u32; is_needed.map_or(0, |_| self.ends.len())];
        if let Some(is_needed) = is_needed {
            (0..self.owners.len()).filter(|choice| is_needed(*choice)).for_each(|at| missing[self.owner(at)] += 1);
        }
        let [mut has_way, mut is_heard] = [missing.len(), self.owners.len()].map(FixedBitSet::with_capacity);
        let (mut found, mut pending) = (seeds.clone(), Vec::from_iter(seeds.ones().map(|state| state as u32)));
        while let Some(target) = pending.pop() {
            for entry in span(&self.ends, target as usize).filter(|entry| !(only_must && self.may_entries[*entry])) {
                let choice = self.entries[entry] as usize;
                let state = self.owner(choice);
                let joins = match is_needed {
                    _ if found[state] || !open[state] => false,
                    None => is_enough(choice),
                    Some(_) if is_heard.put(choice) => false,
                    Some(is_needed) => {
                        missing[state] -= u32::from(is_needed(choice));
                        has_way.extend(is_enough(choice).then_some(state));
                        missing[state] == 0 && has_way[state]
                    }
                };
                if joins {
                    found.insert(state);
                    pending.push(state as u32);
                }
            }
        }
        found
    }
}

pub fn complement(set: &FixedBitSet) -> FixedBitSet {
    let mut others = set.clone();
    others.toggle_range(..);
    others
}

/// The numbers below `count` that meet a condition.
pub fn such_that(count: usize, holds: impl Fn(usize) -> bool) -> FixedBitSet {
    let mut set = FixedBitSet::with_capacity(count);
    set.extend((0..count).filter(|at| holds(*at)));
    set
}
