//! The transformations. Each keeps every property's value for every valid instantiation, adds no state, and
//! keeps each command well-formed in all valuations if the input's were. `docs/correctness.md` has the arguments.
//!
//! A pass decides whether a step is *allowed*. Whether it is *worth it* is the business of `strategy`.

mod cases;
mod context;
pub mod contract;
pub mod decide;
mod dominance;
pub mod eliminate;
pub mod emit;
pub mod flatten;
mod intervals;
pub mod invariants;
pub mod local;
pub mod merge;
pub mod product;
pub mod protect;
mod refine;
pub mod rescale;
pub mod reset;
pub mod slice;
pub mod split;
mod steps;
mod tidy;
pub mod unfold;

use std::fmt;

pub use cases::Limits;
pub use context::Context;

/// Why a step was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    MayBeGoal,
    Loops,
    MayBeUndefined,
    TooLarge,
    OverBudget,
    RateMayBeZero,
    OpenRange,
    OpenStart,
    Unused,
    NoSuchLocation,
    Absorbing,
    NotLocal,
    Visible,
    WrongStage,
    TurnedOff,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::MayBeGoal => "it may hold a goal state, or one that breaks an until",
            Self::Loops => "it has a self-loop that no rule removes",
            Self::MayBeUndefined => "a term would be evaluated where it may be undefined",
            Self::TooLarge => "the result would be too large",
            Self::OverBudget => "the budget ran out",
            Self::RateMayBeZero => "its exit rate may be 0",
            Self::OpenRange => "its range is open or too wide",
            Self::OpenStart => "its initial value is no literal in its range",
            Self::Unused => "it would change nothing",
            Self::NoSuchLocation => "there is no such location",
            Self::Absorbing => "some of its states have no way out",
            Self::NotLocal => "its step is not the module's only choice, or touches what other modules use",
            Self::Visible => "a property can see its step",
            Self::WrongStage => "it does not apply at this stage",
            Self::TurnedOff => "its pass is turned off",
        })
    }
}
