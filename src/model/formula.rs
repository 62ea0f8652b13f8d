//! The tree of a property. Its leaves, the *atoms*, are terms over one state.
//!
//! The readers write out what can be derived. References to named properties are replaced by their formulas, and the
//! labels "init" and "deadlock" by terms. `F`, `G`, `W` and `R` become `U`, with a negation where needed.

use crate::syntax::Op;
pub use crate::syntax::{Direction, Filter};
use crate::term::{Relation, Term, Type};

/// Has a number or a truth value in each state. In an MDP each direction is set, even under a threshold.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    /// A condition or a number.
    Atom(Term),
    /// The probability of the paths.
    Probability(Option<Direction>, Box<Path>),
    /// The expected value of a reward, which is given by its index in the model.
    Reward(Option<Direction>, usize, Box<Accumulation>),
    /// The long-run average of a formula. For a condition, that is the share of the time in which it holds.
    LongRun(Option<Direction>, Box<Formula>),
    /// A probability or an expected reward, given that the path holds. One scheduler serves both.
    Conditional(Box<Formula>, Box<Path>),
    /// CTL's `E`: some path of the underlying graph satisfies the formula.
    Exists(Box<Path>),
    /// CTL's `A`: each path of the underlying graph satisfies the formula.
    Forall(Box<Path>),
    /// Compares the value of one of the first four operators with a bound that mentions no variable.
    Threshold(Box<Formula>, Relation, Term),
    /// An operation on formulas, of which at least one is no atom.
    Apply(Op, Vec<Formula>),
    /// Combines the values in a set of reachable states.
    Filter(Filter, Box<Formula>, States),
    /// What one scheduler can achieve for all objectives at once. Each is an operator, with or without a threshold.
    Multi(Vec<Formula>),
    /// The best values of some bounds for which a threshold on an until holds. Each has its name and its position among
    /// the until's bounds, where a literal stands in for it.
    Quantile(Vec<(String, usize)>, Box<Formula>),
}

/// Holds or fails on each path.
#[derive(Clone, Debug, PartialEq)]
pub enum Path {
    /// The condition holds in the first state. A part of a path without a temporal operator is always one `State`.
    State(Formula),
    /// Its operand is no `State`, and except in a writer no `Not`.
    Not(Box<Path>),
    And(Vec<Path>),
    Or(Vec<Path>),
    Next(Box<Path>),
    /// `hold U goal`, where the goal counts only within all of the bounds.
    Until(Box<Path>, Box<Path>, Vec<Bound>),
}

/// Which part of a path earns a reward.
#[derive(Clone, Debug, PartialEq)]
pub enum Accumulation {
    /// `F goal`: until the condition holds. Infinite if that may never happen.
    Reach(Formula),
    /// Any other co-safe formula: until it is sure to hold. Infinite if that may never happen.
    CoSafe(Path),
    /// `C<=k`: as long as all of the upper bounds are kept. Without a bound it is `C`, the total reward.
    Cumulative(Vec<Bound>),
    /// `I=k`: the state reward after so many steps; in a CTMC, at that time. No step earns this reward.
    Instant(Term),
    /// `S`: the long-run average for each step; in a CTMC, for each unit of time.
    LongRun,
}

/// An interval for something that grows along a path. At least one end is given.
#[derive(Clone, Debug, PartialEq)]
pub struct Bound {
    pub clock: Clock,
    pub low: Option<Limit>,
    pub high: Option<Limit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Steps,
    /// Only where time passes.
    Time,
    /// What has been earned of a reward, by its index in the model.
    Reward(usize),
}

/// One end of an interval. The value mentions no variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Limit {
    pub value: Term,
    pub is_strict: bool,
}

/// The states over which a filter ranges.
#[derive(Clone, Debug, PartialEq)]
pub enum States {
    Initial,
    /// The reachable states in which the condition holds.
    Where(Box<Formula>),
}

impl Formula {
    pub fn as_atom(&self) -> Option<&Term> {
        if let Self::Atom(atom) = self { Some(atom) } else { None }
    }

    /// What the scheduler does with the value of an operator.
    pub fn direction(&self) -> Option<Direction> {
        match self {
            Self::Probability(direction, _) | Self::Reward(direction, ..) | Self::LongRun(direction, _) => *direction,
            Self::Conditional(operator, _) => operator.direction(),
            _ => None,
        }
    }

    /// The opposite condition.
    pub fn not(self) -> Self {
        match self {
            Self::Atom(atom) => Self::Atom(atom.not()),
            Self::Threshold(operator, relation, bound) => Self::Threshold(operator, relation.negated(), bound),
            Self::Apply(Op::Not, mut operands) => operands.remove(0),
            other => Self::Apply(Op::Not, vec![other]),
        }
    }

    pub(super) fn needs_an_automaton(&self) -> bool {
        match self {
            Self::Atom(_) => false,
            Self::Probability(_, path) | Self::Exists(path) | Self::Forall(path) => path.needs_an_automaton(),
            Self::Reward(_, _, accumulation) => match &**accumulation {
                Accumulation::Reach(goal) => goal.needs_an_automaton(),
                other => matches!(other, Accumulation::CoSafe(_)),
            },
            Self::Filter(_, inner, States::Where(states)) => inner.needs_an_automaton() || states.needs_an_automaton(),
            Self::LongRun(_, inner) | Self::Conditional(inner, _) | Self::Threshold(inner, ..) => {
                inner.needs_an_automaton()
            }
            Self::Filter(_, inner, States::Initial) | Self::Quantile(_, inner) => inner.needs_an_automaton(),
            Self::Apply(_, operands) | Self::Multi(operands) => operands.iter().any(Self::needs_an_automaton),
        }
    }

    /// Whether its values are truth values.
    pub fn is_condition(&self) -> bool {
        match self {
            Self::Atom(atom) => atom.ty() == Type::Bool,
            Self::Probability(..)
            | Self::Reward(..)
            | Self::LongRun(..)
            | Self::Conditional(..)
            | Self::Quantile(..) => false,
            Self::Exists(_) | Self::Forall(_) | Self::Threshold(..) => true,
            Self::Apply(Op::Ite, operands) => operands[1].is_condition(),
            Self::Apply(op, _) => matches!(op, Op::Not | Op::And | Op::Or | Op::Implies | Op::Iff | Op::Compare(_)),
            Self::Filter(Filter::First | Filter::State | Filter::Print | Filter::PrintAll, inner, _) => {
                inner.is_condition()
            }
            Self::Filter(filter, ..) => {
                matches!(filter, Filter::Forall | Filter::Exists | Filter::ArgMin | Filter::ArgMax)
            }
            Self::Multi(objectives) => objectives.iter().all(Self::is_condition),
        }
    }
}

impl Path {
    pub fn atom(condition: Term) -> Self {
        Self::State(Formula::Atom(condition))
    }

    pub fn until(hold: Self, goal: Self, bounds: Vec<Bound>) -> Self {
        Self::Until(Box::new(hold), Box::new(goal), bounds)
    }

    /// The opposite formula.
    pub fn not(self) -> Self {
        match self {
            Self::State(condition) => Self::State(condition.not()),
            Self::Not(inner) => *inner,
            other => Self::Not(Box::new(other)),
        }
    }

    /// The goal and the bounds, if the formula is `F goal`.
    pub fn as_eventually(&self) -> Option<(&Self, &[Bound])> {
        let Self::Until(hold, goal, bounds) = self else { return None };
        hold.as_state()?.as_atom()?.is_true().then_some((goal, bounds))
    }

    fn needs_an_automaton(&self) -> bool {
        let is_nested = |operand: &Self| operand.as_state().is_none_or(Formula::needs_an_automaton);
        match self {
            Self::State(condition) => condition.needs_an_automaton(),
            Self::Not(inner) => inner.needs_an_automaton(),
            Self::And(_) | Self::Or(_) => true,
            Self::Next(inner) => is_nested(inner),
            Self::Until(hold, goal, _) => is_nested(hold) || is_nested(goal),
        }
    }

    /// The bounds to write for an until with this goal. One that is never reached needs none on a reward, and Storm
    /// aborts on such a bound if the model has a single state.
    pub fn bounds_to_write<'a>(&self, bounds: &'a [Bound]) -> &'a [Bound] {
        let is_never = self.as_state().and_then(Formula::as_atom).is_some_and(Term::is_false);
        if is_never && bounds.iter().any(|bound| matches!(bound.clock, Clock::Reward(_))) { &[] } else { bounds }
    }

    /// Whether a bound of the path counts such a clock. Those inside its conditions do not matter.
    pub fn has_clock(&self, is_such: impl Fn(Clock) -> bool + Copy) -> bool {
        match self {
            Self::State(_) => false,
            Self::Not(inner) | Self::Next(inner) => inner.has_clock(is_such),
            Self::And(operands) | Self::Or(operands) => operands.iter().any(|path| path.has_clock(is_such)),
            Self::Until(hold, goal, bounds) => {
                bounds.iter().any(|bound| is_such(bound.clock)) || hold.has_clock(is_such) || goal.has_clock(is_such)
            }
        }
    }

    pub fn as_state(&self) -> Option<&Formula> {
        if let Self::State(condition) = self { Some(condition) } else { None }
    }
}

/// Something in a formula that refers to the model.
pub(super) enum Part<T, Index> {
    Atom(T),
    /// A threshold, an instant, or an end of an interval.
    Bound(T),
    Reward(Index, Role),
}

/// What a formula does with a reward.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Adds it up until a goal or a co-safe path is reached.
    UntilGoal,
    /// Adds it up or averages it, whatever the path reaches.
    Lasting,
    /// Reads it under `I=`.
    Instant,
    /// Bounds it.
    Clock,
}

impl Accumulation {
    fn role(&self) -> Role {
        match self {
            Self::Reach(_) | Self::CoSafe(_) => Role::UntilGoal,
            Self::Cumulative(_) | Self::LongRun => Role::Lasting,
            Self::Instant(_) => Role::Instant,
        }
    }
}

/// Defines a method that lists the parts of a tree from left to right, by shared or by mutable reference.
macro_rules! parts {
    ($name:ident $(, $mutable:tt)?) => {
        impl Formula {
            pub(super) fn $name<'a>(&'a $($mutable)? self, parts: &mut Vec<Part<&'a $($mutable)? Term, &'a $($mutable)? usize>>) {
                match self {
                    Self::Atom(atom) => parts.push(Part::Atom(atom)),
                    Self::Probability(_, path) | Self::Exists(path) | Self::Forall(path) => path.$name(parts),
                    Self::Reward(_, index, accumulation) => {
                        let role = accumulation.role();
                        match &$($mutable)? **accumulation {
                            Accumulation::Reach(goal) => goal.$name(parts),
                            Accumulation::CoSafe(path) => path.$name(parts),
                            Accumulation::Cumulative(bounds) => bounds.into_iter().for_each(|bound| bound.$name(parts)),
                            Accumulation::Instant(instant) => parts.push(Part::Bound(instant)),
                            Accumulation::LongRun => {}
                        }
                        parts.push(Part::Reward(index, role));
                    }
                    Self::LongRun(_, inner) | Self::Quantile(_, inner) | Self::Filter(_, inner, States::Initial) => {
                        inner.$name(parts);
                    }
                    Self::Conditional(operator, given) => {
                        operator.$name(parts);
                        given.$name(parts);
                    }
                    Self::Threshold(inner, _, bound) => {
                        inner.$name(parts);
                        parts.push(Part::Bound(bound));
                    }
                    Self::Apply(_, operands) | Self::Multi(operands) => {
                        operands.into_iter().for_each(|operand| operand.$name(parts));
                    }
                    Self::Filter(_, inner, States::Where(states)) => {
                        inner.$name(parts);
                        states.$name(parts);
                    }
                }
            }
        }

        impl Path {
            fn $name<'a>(&'a $($mutable)? self, parts: &mut Vec<Part<&'a $($mutable)? Term, &'a $($mutable)? usize>>) {
                match self {
                    Self::State(condition) => condition.$name(parts),
                    Self::Not(inner) | Self::Next(inner) => inner.$name(parts),
                    Self::And(operands) | Self::Or(operands) => operands.into_iter().for_each(|path| path.$name(parts)),
                    Self::Until(hold, goal, bounds) => {
                        hold.$name(parts);
                        goal.$name(parts);
                        bounds.into_iter().for_each(|bound| bound.$name(parts));
                    }
                }
            }
        }

        impl Bound {
            fn $name<'a>(&'a $($mutable)? self, parts: &mut Vec<Part<&'a $($mutable)? Term, &'a $($mutable)? usize>>) {
                let Self { clock, low, high } = self;
                parts.extend([low, high].into_iter().flatten().map(|Limit { value, .. }| Part::Bound(value)));
                if let Clock::Reward(index) = clock {
                    parts.push(Part::Reward(index, Role::Clock));
                }
            }
        }
    };
}

parts!(collect_parts);
parts!(collect_parts_mut, mut);

impl Formula {
    /// The number of its atoms, bounds and rewards.
    pub fn size(&self) -> usize {
        self.parts().len()
    }

    pub(super) fn parts(&self) -> Vec<Part<&Term, &usize>> {
        let mut parts = Vec::new();
        self.collect_parts(&mut parts);
        parts
    }

    /// The same as [`Formula::parts`], in the same order.
    pub(super) fn parts_mut(&mut self) -> Vec<Part<&mut Term, &mut usize>> {
        let mut parts = Vec::new();
        self.collect_parts_mut(&mut parts);
        parts
    }
}
