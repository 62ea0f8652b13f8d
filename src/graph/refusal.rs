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
    /// The variable cannot become a bound in the properties.
    NoClock(Obstacle),
    /// The step has no rule for the network of a Markov automaton.
    Automaton,
    /// Time passes in the location, or a choice there would be made before a delay that it follows.
    TakesTime,
}

/// What keeps a counter from being folded. Of two, the later one tells more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Obstacle {
    /// The model is a CTMC or a sketch.
    Kind,
    /// A property is not about unbounded reachability, or its threshold may be 0 or 1.
    Property,
    /// Another variable has no bounds, so the model may be infinite without the clock.
    Unbounded,
    /// Nothing tests whether the counter has reached a limit.
    NeverTested,
    /// The counter is not proved to move one way only.
    NotMonotone,
    /// A step of the counter has no small literal bound.
    LongTicks,
    /// The counter is tested against several limits.
    SeveralLimits,
    /// The counter's value is used, and not just tested against a limit.
    Read,
    /// The steps between two ticks are not proved to be bounded.
    Loops,
    /// A path may come to rest before the limit.
    Stalls,
    /// The outcome is still open at the limit.
    GoesOn,
    /// A reward may still be earned from the limit on, or its goal missed.
    EarnsOn,
    /// The properties end in different states.
    SeveralGoals,
}

impl From<Obstacle> for Refusal {
    fn from(obstacle: Obstacle) -> Self {
        Self::NoClock(obstacle)
    }
}

impl Obstacle {
    fn text(self) -> &'static str {
        match self {
            Self::Kind => "the model is a CTMC or a sketch",
            Self::Property => "a property is not about unbounded reachability, or its threshold may be 0 or 1",
            Self::Unbounded => "another variable has no bounds",
            Self::NeverTested => "nothing tests it against a limit",
            Self::NotMonotone => "it is not proved to move one way only",
            Self::LongTicks => "its steps have no small literal bound",
            Self::SeveralLimits => "it is tested against several limits",
            Self::Read => "a probability, a reward, an update or a test with other variables uses its value",
            Self::Loops => "the steps between two of its ticks are not proved to be bounded",
            Self::Stalls => "a path may come to rest before the limit",
            Self::GoesOn => "the outcome is still open once it has reached its limit",
            Self::EarnsOn => "a reward may still be earned, or its goal missed, once it has reached its limit",
            Self::SeveralGoals => "the properties end in different states, so each needs a model of its own",
        }
    }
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
            Self::Automaton => "it does not apply to the modules of a Markov automaton",
            Self::TakesTime => "time passes there, or its choice follows a delay",
            Self::NoClock(obstacle) => obstacle.text(),
            Self::Loses(aspect) => return write!(f, "it does not keep the {aspect}, which a property needs"),
        })
    }
}
