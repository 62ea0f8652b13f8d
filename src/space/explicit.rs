//! The explicit state space of a model. A CTMC becomes its embedded DTMC, with the reward for each visit.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::weights::Weight;
use crate::term::Term;

#[derive(Clone, Default)]
pub struct Space {
    /// The states with the lowest numbers, this many, are initial.
    pub initial: usize,
    pub states: usize,
    /// Whether a probe stopped before the last state.
    pub is_partial: bool,
    /// Whether it has the rates of a CTMC, and its rewards for each unit of time.
    pub has_rates: bool,
    /// Whether a state or a step has a reward that is a negative literal.
    pub has_negative_rewards: bool,
    /// Where each state's choices end. Empty for a Markov chain, whose states have one each.
    pub(super) choice_ends: Vec<u32>,
    pub(super) transition_ends: Vec<u32>,
    /// Each target with its probability, which is not 0.
    pub transitions: Vec<(u32, Weight)>,
    /// For each reward, what each choice earns.
    pub rewards: Vec<Vec<Weight>>,
    /// For each property, the states in which its goal holds, and those in which it is not yet decided.
    pub goals: Vec<FixedBitSet>,
    pub undecided: Vec<FixedBitSet>,
    pub weights: Vec<Term>,
    /// What the open constants must meet for this to be the model's state space.
    pub conditions: Conditions,
}

#[derive(Clone, Default)]
pub struct Conditions {
    pub positive: Vec<Term>,
    pub not_negative: Vec<Term>,
    pub one: Vec<Term>,
}

impl Space {
    pub fn is_chain(&self) -> bool {
        self.choice_ends.is_empty()
    }

    pub fn choice_count(&self) -> usize {
        self.transition_ends.len()
    }

    pub fn choices(&self, state: usize) -> Range<usize> {
        if self.is_chain() { state..state + 1 } else { span(&self.choice_ends, state) }
    }

    pub fn row(&self, choice: usize) -> &[(u32, Weight)] {
        &self.transitions[span(&self.transition_ends, choice)]
    }

    /// The transitions of all of a state's choices.
    pub fn rows(&self, state: usize) -> &[(u32, Weight)] {
        let choices = self.choices(state);
        &self.transitions
            [span(&self.transition_ends, choices.start).start..self.transition_ends[choices.end - 1] as usize]
    }
}

/// The range of an item in a list that `ends` cuts into pieces.
pub fn span(ends: &[u32], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| ends[before] as usize)..ends[index] as usize
}
