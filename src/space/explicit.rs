//! The explicit state space of a model. A CTMC becomes its embedded DTMC, and a Markov automaton its embedded MDP, with the reward for each visit.

use std::ops::{Deref, DerefMut};

use fixedbitset::FixedBitSet;

use super::weights::Weight;
use crate::sparse::{Modal, Sparse};
use crate::term::Term;

#[derive(Clone, Default)]
pub struct Space {
    /// The states with the lowest numbers, this many, are initial.
    pub initial: usize,
    /// Each transition has its probability or its rate, which is not 0.
    pub graph: Sparse<Timing, Weight>,
    /// Whether a probe stopped before the last state.
    pub is_partial: bool,
    /// Whether its choices have the rates of a CTMC, and its rewards are for each unit of time.
    pub has_rates: bool,
    /// If it keeps the time of a Markov automaton, the index of the reward that is the mean time of each step.
    pub sojourn: Option<usize>,
    /// Whether a state or a step has a reward that is a negative literal.
    pub has_negative_rewards: bool,
    /// For each reward, what each choice earns.
    pub rewards: Vec<Vec<Weight>>,
    /// For each property, the states in which its goal holds, and those in which it is not yet decided.
    pub goals: Vec<FixedBitSet>,
    pub undecided: Vec<FixedBitSet>,
    pub weights: Vec<Term>,
    /// What the open constants must meet for this to be the model's state space.
    pub conditions: Conditions,
}

/// Whether the weights of a choice are probabilities or rates.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Timing {
    Immediate,
    Markovian,
}

impl Modal for Timing {}

#[derive(Clone, Default)]
pub struct Conditions {
    pub positive: Vec<Term>,
    pub not_negative: Vec<Term>,
    pub one: Vec<Term>,
}

impl Deref for Space {
    type Target = Sparse<Timing, Weight>;

    fn deref(&self) -> &Self::Target {
        &self.graph
    }
}

impl DerefMut for Space {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.graph
    }
}

impl Space {
    /// A space without states so far, whose transitions will use the weights of this one.
    pub fn derived(&self, initial: usize) -> Self {
        Self { initial, has_rates: self.has_rates, sojourn: self.sojourn, ..Self::default() }
    }

    /// Whether its bounds and its averages are in continuous time.
    pub fn has_time(&self) -> bool {
        self.has_rates || self.sojourn.is_some()
    }

    /// Adds a choice that surely goes to the target.
    pub fn push_jump(&mut self, target: usize) {
        self.push_choice(Timing::Immediate, [(target as u32, Weight::ONE)]);
    }

    /// Adds a choice that another space has.
    pub fn push_copy(&mut self, other: &Self, choice: usize) {
        self.push_choice(other.labels[choice], other.row(choice).iter().copied());
    }

    /// That of the choices which its model's commands make.
    pub(super) fn timing(&self) -> Timing {
        if self.has_rates { Timing::Markovian } else { Timing::Immediate }
    }

    pub fn initial_states(&self) -> FixedBitSet {
        let mut initial = FixedBitSet::with_capacity(self.states);
        initial.insert_range(..self.initial);
        initial
    }
}
