//! Why a step is not taken.

use std::fmt;

use crate::model::Aspect;

/// Why a step was not taken.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Refusal {
    /// The location may hold a goal state, or one that breaks an until.
    MayBeGoal,
    /// The location has a self-loop that can be neither rescaled nor unrolled.
    Loops,
    /// A term would be evaluated where it may be undefined.
    MayBeUndefined,
    /// The result would exceed a limit on size.
    TooLarge,
    /// The budget ran out, or the work was cancelled.
    OverBudget,
    /// The location's exit rate may be 0.
    RateMayBeZero,
    /// A variable's range depends on an open constant, or is too wide.
    OpenRange,
    /// A variable's initial value is no literal in its range.
    OpenStart,
    /// The step would change nothing.
    Unused,
    /// No location fits the step's number or condition.
    NoSuchLocation,
    /// Some states of the location have no way out.
    Absorbing,
    /// The step concerns more than the module at hand.
    NotLocal,
    /// A property can see the step that would be skipped.
    Visible,
    /// No processes are proved interchangeable.
    NoSymmetry,
    /// A term about interchangeable processes cannot be expressed in their numbers.
    NotCountable,
    /// The step does not apply at the present stage.
    WrongStage,
    /// The step's pass is turned off.
    TurnedOff,
    /// The step loses an aspect that a property needs.
    Loses(Aspect),
    /// A name is no constant with a value of its own, or the model cannot be read with it open.
    CannotOpen,
    /// Chance has a say in which step comes next, or in whether this one is taken.
    NotCertain,
    /// The states cannot be built: a constant other than a hole in a command shapes them, or a step is ill-formed.
    Unexplorable,
    /// No step of an MDP is proved to be unseen, to commute with all beside it, and to end.
    NotConfluent,
    /// After `large_weights`: the step would make a weight that is too small for PRISM's default engine.
    SmallWeight,
    /// After `linear_weights`: the step would make a weight that is not linear in a parameter.
    NotLinear,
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
            Self::NoSymmetry => "no processes are proved interchangeable",
            Self::NotCountable => "a term about the processes cannot be expressed in their numbers",
            Self::WrongStage => "it does not apply at this stage",
            Self::TurnedOff => "its pass is turned off",
            Self::CannotOpen => "the model cannot be read with these constants open",
            Self::NotCertain => "chance decides whether its step is taken, or which step follows",
            Self::Unexplorable => "an open constant shapes the states, or one of their steps is ill-formed",
            Self::NotConfluent => "no step of an MDP is proved to be unseen and to commute with all others",
            Self::SmallWeight => "a weight would be too small for PRISM's default engine",
            Self::NotLinear => "a weight would not be linear in a parameter, as parameter lifting needs",
            Self::Loses(aspect) => return write!(f, "it does not keep the {aspect}, which a property needs"),
        })
    }
}
