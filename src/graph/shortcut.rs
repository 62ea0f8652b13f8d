//! The liberties that a pass takes on the side, where the properties allow them.
//!
//! A pass's declaration says what it keeps when it takes none of these. It asks
//! [`Context::permits`](super::Context::permits) before it takes one.

use crate::model::{Aspect, Aspects};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shortcut {
    /// Drops the edges of a state in which every property is decided.
    CutBehindGoal,
    /// Drops steps that change nothing that a property sees: an idle choice, or all steps of an unrelated module.
    DropIdleSteps,
    /// Drops a choice because another with the same successors earns better rewards.
    DropDominated,
    /// Forgets what a deadlock earns. It never reaches a goal, so the reward until the goal is infinite either way.
    ForgetDeadlockRewards,
    /// Replaces what a step of a CTMC earns by its average for each unit of time.
    AverageRewards,
    /// Removes a self-loop that changes nothing.
    Rescale,
    /// Passes through a state in which no property is decided, without stopping there.
    SkipStates,
    /// Makes a sink of a state from which the best scheduler for each property reaches its goal surely or never.
    Settle,
    /// Explores one state of those that a symmetry maps onto each other.
    JoinSymmetric,
}

impl Shortcut {
    pub const fn keeps(self) -> Aspects {
        match self {
            Self::CutBehindGoal => {
                Aspects::of(&[Aspect::Steps, Aspect::PathRewards, Aspect::StateRewards, Aspect::Choices, Aspect::Time])
            }
            Self::DropIdleSteps | Self::DropDominated | Self::ForgetDeadlockRewards | Self::Settle => Aspects::NONE,
            Self::JoinSymmetric => Aspects::BISIMULATION,
            Self::SkipStates => Aspects::of(&[Aspect::Choices]),
            Self::AverageRewards => Aspects::ALL.without(Aspect::PathRewards),
            Self::Rescale => Aspects::of(&[Aspect::Traces, Aspect::States, Aspect::Choices]),
        }
    }
}
