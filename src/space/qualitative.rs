//! Prob0 and Prob1: the states in which the graph alone shows a goal to be reached with probability 0 or 1.

use fixedbitset::FixedBitSet;

use super::explicit::{Space, span};

/// Under which schedulers of an MDP a statement is to hold. In a Markov chain the two mean the same.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Scheduler {
    Some,
    Every,
}

/// The transitions of a state space, backwards.
pub struct Predecessors<'a> {
    space: &'a Space,
    /// For each state, the choices that lead to it.
    ends: Vec<u32>,
    choices: Vec<u32>,
    /// For each choice of an MDP, its state.
    owners: Vec<u32>,
}

impl<'a> Predecessors<'a> {
    pub fn new(space: &'a Space) -> Self {
        let mut ends = vec![0; space.states];
        space.transitions.iter().for_each(|(target, _)| ends[*target as usize] += 1);
        ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start));
        let mut choices = vec![0; space.transitions.len()];
        for choice in 0..space.choice_count() {
            for (target, _) in space.row(choice) {
                choices[ends[*target as usize] as usize] = choice as u32;
                ends[*target as usize] += 1;
            }
        }
        let states = (0..space.states).filter(|_| !space.is_chain());
        Self {
            space,
            ends,
            choices,
            owners: states.flat_map(|state| space.choices(state).map(move |_| state as u32)).collect(),
        }
    }

    /// The states that have a transition to `target`, once for each such choice.
    pub fn sources(&self, target: u32) -> impl Iterator<Item = u32> {
        let choices = &self.choices[span(&self.ends, target as usize)];
        choices.iter().map(|choice| *self.owners.get(*choice as usize).unwrap_or(choice))
    }

    /// The states from which `open U goal` has a positive probability. The others are Prob0.
    pub fn possible(&self, goal: &FixedBitSet, open: &FixedBitSet, scheduler: Scheduler) -> FixedBitSet {
        self.attract(goal, open, scheduler == Scheduler::Every, &FixedBitSet::new())
    }

    /// Prob1: the states from which `open U goal` has probability 1, given the result of [`Self::possible`].
    pub fn certain(
        &self,
        goal: &FixedBitSet,
        open: &FixedBitSet,
        possible: &FixedBitSet,
        scheduler: Scheduler,
    ) -> FixedBitSet {
        if scheduler == Scheduler::Some && !self.space.is_chain() {
            self.almost_sure(goal, open, possible.clone())
        } else {
            complement(self.attract(&complement(possible.clone()), open, false, &FixedBitSet::new()))
        }
    }

    /// Grows the `seeds` backwards. An `open` state joins once one of its choices may lead to a state that has joined,
    /// or, with `every`, once all of its choices may. The `banned` choices are ignored.
    fn attract(&self, seeds: &FixedBitSet, open: &FixedBitSet, every: bool, banned: &FixedBitSet) -> FixedBitSet {
        let every = every && !self.space.is_chain();
        let mut missing: Vec<u32> =
            (0..self.space.states).filter(|_| every).map(|s| self.space.choices(s).len() as u32).collect();
        let (mut found, mut counted) = (seeds.clone(), banned.clone());
        counted.grow(self.space.choice_count());
        let mut pending: Vec<u32> = seeds.ones().map(|state| state as u32).collect();
        while let Some(target) = pending.pop() {
            for &choice in &self.choices[span(&self.ends, target as usize)] {
                let state = *self.owners.get(choice as usize).unwrap_or(&choice) as usize;
                if found[state] || !open[state] || counted.put(choice as usize) {
                    continue;
                }
                if every {
                    missing[state] -= 1;
                }
                if !every || missing[state] == 0 {
                    found.insert(state);
                    pending.push(state as u32);
                }
            }
        }
        found
    }

    /// The states from which some scheduler reaches the goal with probability 1.
    fn almost_sure(&self, goal: &FixedBitSet, open: &FixedBitSet, mut candidates: FixedBitSet) -> FixedBitSet {
        loop {
            let lost = self.attract(&complement(candidates.clone()), open, true, &FixedBitSet::new());
            let risky =
                lost.ones().flat_map(|state| &self.choices[span(&self.ends, state)]).map(|choice| *choice as usize);
            let fewer = self.attract(goal, &(open & &candidates), false, &risky.collect());
            if fewer == candidates {
                return candidates;
            }
            candidates = fewer;
        }
    }
}

pub(super) fn complement(mut set: FixedBitSet) -> FixedBitSet {
    set.toggle_range(..);
    set
}
