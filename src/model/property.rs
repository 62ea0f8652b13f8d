//! The questions that a reduction preserves. All are about reaching a goal, with no bound on the steps.

use crate::term::{Relation, Term};

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<String>,
    /// The property as the user gave it, on one line, for headers and messages.
    pub text: String,
    pub measure: Measure,
    /// What must hold until the goal does. Always `true` unless the measure is [`Measure::Probability`].
    pub hold: Term,
    pub goal: Term,
    /// What the scheduler does with the measure. Set for every property of an MDP, also one with a threshold.
    pub direction: Option<Direction>,
    /// Turns the value into a truth value. The bound mentions no variable.
    pub threshold: Option<(Relation, Term)>,
    /// Combines the values of the initial states.
    pub filter: Option<Filter>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The probability of `hold U goal`.
    Probability,
    /// The probability of `G !goal`.
    Avoidance,
    /// The expected reward until the goal, by its index in the model. Infinite if the goal may be missed.
    Reward(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    Min,
    Max,
    Forall,
    Exists,
}

impl Property {
    /// Its name, or else its text.
    pub fn title(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.text)
    }

    /// Whether the scheduler wants the goal to be reached. It then gains nothing from staying in a state.
    pub fn seeks_goal(&self) -> bool {
        let wanted = if self.measure == Measure::Probability { Direction::Max } else { Direction::Min };
        self.direction == Some(wanted)
    }

    /// What must hold, the goal, and the threshold's bound.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        [&self.hold, &self.goal].into_iter().chain(self.threshold.iter().map(|(_, bound)| bound))
    }

    pub(super) fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        [&mut self.hold, &mut self.goal].into_iter().chain(self.threshold.iter_mut().map(|(_, bound)| bound))
    }
}
