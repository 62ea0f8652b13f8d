//! The choices of one state in normal form, and the way from such states back to a space.

use fixedbitset::FixedBitSet;
use smallvec::SmallVec;

use super::Minimal;
use crate::space::explicit::Space;
use crate::space::weights::{Weight, Weights};
use crate::sparse::such_that;

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Choice {
    /// In normal form, sorted, with one transition for each target.
    pub row: SmallVec<[(u32, Weight); 2]>,
    pub rewards: SmallVec<[Weight; 2]>,
}

/// In normal form, sorted and without repeats. A sink has no choice.
pub type Choices = SmallVec<[Choice; 1]>;

/// What the properties see of a state: for each, whether its goal holds and whether it is undecided.
pub type Label = SmallVec<[(bool, bool); 4]>;

pub fn label(space: &Space, state: usize) -> Label {
    space.goals.iter().zip(&space.undecided).map(|(goal, undecided)| (goal[state], undecided[state])).collect()
}

pub fn is_sink(space: &Space, state: usize) -> bool {
    !space.undecided.is_empty() && !space.undecided.iter().any(|undecided| undecided[state])
}

/// The number of transitions.
pub fn size(choices: &[Choice]) -> usize {
    choices.iter().map(|choice| choice.row.len()).sum()
}

impl Choice {
    /// A choice of a space, with each target replaced by its `name`.
    pub fn of(space: &Space, choice: usize, name: impl Fn(u32) -> u32, weights: &mut Weights) -> Self {
        let row = space.row(choice).iter().map(|(target, weight)| (name(*target), *weight)).collect();
        let mut choice = Self { row, rewards: space.rewards.iter().map(|earned| earned[choice]).collect() };
        choice.normalise(weights);
        choice
    }

    pub fn normalise(&mut self, weights: &mut Weights) {
        if self.row.len() > 1 {
            self.row.sort_unstable();
            self.row.dedup_by(|next, kept| {
                let is_parallel = next.0 == kept.0;
                if is_parallel {
                    kept.1 = weights.add(kept.1, next.1);
                }
                is_parallel
            });
        }
    }

    /// The probabilities and the rewards.
    pub fn weights(&self) -> impl Iterator<Item = Weight> {
        self.row.iter().map(|(_, weight)| *weight).chain(self.rewards.iter().copied())
    }

    pub fn map_weights(&mut self, mut map: impl FnMut(Weight) -> Weight) {
        for weight in self.row.iter_mut().map(|(_, weight)| weight).chain(&mut self.rewards) {
            *weight = map(*weight);
        }
    }
}

pub fn normalise(choices: &mut Choices) {
    if choices.len() > 1 {
        choices.sort_unstable();
        choices.dedup();
    }
}

/// The space in which each state of `old` is replaced by its `leader`, and a leader has the choices of `choices_of`.
/// Only what the initial states reach is kept, breadth first. A state without a choice gets a loop.
pub fn rebuild(
    old: &Space,
    leader: impl Fn(u32) -> u32,
    mut choices_of: impl FnMut(u32, &mut Weights) -> Choices,
    weights: &mut Weights,
) -> Minimal {
    const UNSEEN: u32 = u32::MAX;
    let (mut numbers, mut origins) = (vec![UNSEEN; old.states], Vec::new());
    let mut number = |state: u32, origins: &mut Vec<u32>| {
        let leader = leader(state);
        if numbers[leader as usize] == UNSEEN {
            numbers[leader as usize] = origins.len() as u32;
            origins.push(leader);
        }
        numbers[leader as usize]
    };
    (0..old.initial as u32).for_each(|state| _ = number(state, &mut origins));
    let mut space = Space { rewards: vec![Vec::new(); old.rewards.len()], ..old.derived(origins.len()) };
    while let Some(&origin) = origins.get(space.states) {
        let mut choices = choices_of(origin, weights);
        for choice in &mut choices {
            choice.row.iter_mut().for_each(|(target, _)| *target = number(*target, &mut origins));
            choice.normalise(weights);
        }
        if choices.is_empty() {
            let row = [(space.states as u32, Weight::ONE)].into_iter().collect();
            choices.push(Choice { row, rewards: SmallVec::from_elem(Weight::ZERO, old.rewards.len()) });
        }
        normalise(&mut choices);
        for choice in choices {
            space.push_choice(old.timing(), choice.row);
            space.rewards.iter_mut().zip(choice.rewards).for_each(|(all, reward)| all.push(reward));
        }
        space.close_state(!old.is_chain());
    }
    let mapped = |set: &FixedBitSet| such_that(origins.len(), |state| set[origins[state] as usize]);
    (space.goals, space.undecided) =
        (old.goals.iter().map(mapped).collect(), old.undecided.iter().map(mapped).collect());
    Minimal { space, origins }
}
