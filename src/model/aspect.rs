//! What a property can tell about a model, and so what a reduction must keep.
//!
//! Every step keeps the probability and the expected reward of reaching the first state in which all properties are
//! decided. That is all that unbounded reachability needs. An [`Aspect`] is something more.

use std::fmt;

/// A part of a model's behaviour that some properties depend on and some passes lose.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Aspect {
    /// The sequence of the atoms' values up to stuttering, and the rewards, for ever. Without this aspect, the others
    /// count only up to the first state in which all properties are decided.
    Traces,
    /// Each step, and in a CTMC each rate.
    Steps,
    /// The reward along each path, and not only its expectation. Commands that share a step of a DTMC earn their mean.
    PathRewards,
    /// What each state earns, apart from what its steps earn.
    StateRewards,
    /// The class of each reachable state under strong bisimulation.
    Branching,
    /// The reachable states themselves, one for one.
    States,
    /// What one scheduler can achieve for all properties together, and not only the best for each alone.
    Choices,
    /// The variables, with their order and their values in each state.
    Variables,
    /// In a Markov automaton, the time that passes in each state, and that a choice is made after it. Steps that take
    /// no time may go. In other models, the steps stand for this.
    Time,
}

impl Aspect {
    const ALL: [Self; 9] = [
        Self::Traces,
        Self::Steps,
        Self::PathRewards,
        Self::StateRewards,
        Self::Branching,
        Self::States,
        Self::Choices,
        Self::Variables,
        Self::Time,
    ];
}

impl fmt::Display for Aspect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Traces => "traces",
            Self::Steps => "steps",
            Self::PathRewards => "path rewards",
            Self::StateRewards => "state rewards",
            Self::Branching => "branching",
            Self::States => "states",
            Self::Choices => "choices",
            Self::Variables => "variables",
            Self::Time => "time",
        })
    }
}

/// A set of aspects: those that properties need, or those that a step keeps.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Aspects(u16);

impl Aspects {
    /// Only the values of unbounded reachability.
    pub const NONE: Self = Self(0);
    /// Every aspect.
    pub const ALL: Self = Self::of(&Aspect::ALL);
    /// What a renaming of the states keeps: all but the variables.
    pub const RENAMING: Self = Self::ALL.without(Aspect::Variables);
    /// What a quotient by strong bisimulation keeps: all but the states themselves.
    pub const BISIMULATION: Self = Self::RENAMING.without(Aspect::States);

    /// The set of the given aspects.
    pub const fn of(aspects: &[Aspect]) -> Self {
        match aspects {
            [] => Self::NONE,
            [first, rest @ ..] => Self(1 << *first as u16).union(Self::of(rest)),
        }
    }

    /// The aspects that are in either set.
    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    /// This set, less one aspect.
    pub const fn without(self, aspect: Aspect) -> Self {
        Self(self.0 & !(1 << aspect as u16))
    }

    /// Whether the set has the aspect.
    pub fn contains(self, aspect: Aspect) -> bool {
        self.without(aspect) != self
    }

    /// The members, in the order of their declaration.
    pub fn iter(self) -> impl Iterator<Item = Aspect> {
        Aspect::ALL.into_iter().filter(move |aspect| self.contains(*aspect))
    }

    /// The first of these aspects that `kept` lacks.
    pub(crate) fn first_missing_from(self, kept: Self) -> Option<Aspect> {
        Some(Self(self.0 & !kept.0)).filter(|missing| *missing != Self::NONE)?.iter().next()
    }
}

impl fmt::Debug for Aspects {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
