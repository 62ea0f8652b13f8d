//! Builds a state space from another one, such as its product with a counter.

use fixedbitset::FixedBitSet;

use super::explicit::Space;
use super::weights::Weight;

impl Space {
    /// A space without states so far, whose transitions will use the weights of this one.
    pub fn derived(&self, initial: usize) -> Self {
        Self { initial, has_rates: self.has_rates, ..Self::default() }
    }

    /// Adds a choice to the state that is being built.
    pub fn push_choice(&mut self, row: impl IntoIterator<Item = (u32, Weight)>) {
        self.transitions.extend(row);
        self.transition_ends.push(self.transitions.len() as u32);
    }

    /// Ends the state that is being built. In a Markov chain it must have exactly one choice.
    pub fn close_state(&mut self, has_choices: bool) {
        self.choice_ends.extend(has_choices.then_some(self.transition_ends.len() as u32));
        self.states += 1;
    }

    pub fn initial_states(&self) -> FixedBitSet {
        let mut initial = FixedBitSet::with_capacity(self.states);
        initial.insert_range(..self.initial);
        initial
    }
}
