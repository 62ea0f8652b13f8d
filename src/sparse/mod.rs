//! A graph of states, choices and transitions in flat lists, and the algorithms that need nothing but such a graph.
//!
//! A state space, the control states of the lazy product and the locations of a control-flow graph all take this form.
//! They differ in the labels of their choices and transitions.

mod components;
mod qualitative;
mod refinement;

use std::ops::Range;

pub use components::{Components, bottom_components, end_components, postorder};
pub use qualitative::{Modal, Predecessors, Scheduler, complement, such_that};
pub use refinement::refine;

/// Each choice has a label `C`, and each transition a label `T`.
#[derive(Clone)]
pub struct Sparse<C, T> {
    pub states: usize,
    /// Where each state's choices end. Empty for a Markov chain, whose states have one each.
    choice_ends: Vec<u32>,
    transition_ends: Vec<u32>,
    /// The label of each choice.
    pub labels: Vec<C>,
    /// Each target with its label.
    pub transitions: Vec<(u32, T)>,
}

impl<C, T> Default for Sparse<C, T> {
    fn default() -> Self {
        let (choice_ends, transition_ends, labels, transitions) = Default::default();
        Self { states: 0, choice_ends, transition_ends, labels, transitions }
    }
}

impl<C, T> Sparse<C, T> {
    /// Adds a choice to the state that is being built.
    pub fn push_choice(&mut self, label: C, row: impl IntoIterator<Item = (u32, T)>) {
        self.labels.push(label);
        self.transitions.extend(row);
        self.transition_ends.push(self.transitions.len() as u32);
    }

    /// Ends the state that is being built. In a Markov chain it must have exactly one choice.
    pub fn close_state(&mut self, has_choices: bool) {
        self.choice_ends.extend(has_choices.then_some(self.choice_count() as u32));
        self.states += 1;
    }

    /// Makes it a Markov chain if each state has one choice.
    pub fn forget_single_choices(&mut self) {
        if self.choice_ends.iter().zip(1..).all(|(end, count)| *end == count) {
            self.choice_ends = Vec::new();
        }
    }

    pub fn is_chain(&self) -> bool {
        self.choice_ends.is_empty()
    }

    pub fn choice_count(&self) -> usize {
        self.transition_ends.len()
    }

    pub fn choices(&self, state: usize) -> Range<usize> {
        if self.is_chain() { state..state + 1 } else { span(&self.choice_ends, state) }
    }

    pub fn row(&self, choice: usize) -> &[(u32, T)] {
        &self.transitions[span(&self.transition_ends, choice)]
    }

    /// The row of each choice.
    pub fn all_rows(&self) -> impl Iterator<Item = &[(u32, T)]> {
        let mut start = 0;
        self.transition_ends
            .iter()
            .map(move |end| &self.transitions[std::mem::replace(&mut start, *end as usize)..*end as usize])
    }

    /// The same graph with other labels on its transitions, if each has one.
    pub fn relabelled<U>(&self, label: impl Fn(&T) -> Option<U>) -> Option<Sparse<C, U>>
    where
        C: Clone,
    {
        let transitions =
            self.transitions.iter().map(|(target, old)| Some((*target, label(old)?))).collect::<Option<_>>()?;
        let (choice_ends, transition_ends) = (self.choice_ends.clone(), self.transition_ends.clone());
        Some(Sparse { states: self.states, choice_ends, transition_ends, labels: self.labels.clone(), transitions })
    }

    pub fn targets(&self, choice: usize) -> impl Iterator<Item = u32> + Clone {
        self.row(choice).iter().map(|(target, _)| *target)
    }

    /// The transitions of all of a state's choices.
    pub fn rows(&self, state: usize) -> &[(u32, T)] {
        let choices = self.choices(state);
        &self.transitions[start(&self.transition_ends, choices.start)..start(&self.transition_ends, choices.end)]
    }
}

fn start(ends: &[u32], index: usize) -> usize {
    index.checked_sub(1).map_or(0, |before| ends[before] as usize)
}

/// The range of an item in a list that `ends` cuts into pieces.
pub fn span(ends: &[u32], index: usize) -> Range<usize> {
    start(ends, index)..ends[index] as usize
}
