//! What a reduction must keep for a formula. `docs/correctness.md` has the argument for each case.
//!
//! A formula is *decisive* if its value in an initial state follows from when and how a few untils over atoms are
//! first decided. Nothing that happens later counts. Any other formula needs the traces of all its atoms.

use super::aspect::{Aspect, Aspects};
use super::formula::{Accumulation, Bound, Clock, Direction, Filter, Formula, Path, States};
use crate::term::Type;

const TRACES: Aspects = Aspects::of(&[Aspect::Traces]);
const STEPS: Aspects = Aspects::of(&[Aspect::Steps]);
const TIME: Aspects = Aspects::of(&[Aspect::Time]);
const BRANCHING: Aspects = Aspects::of(&[Aspect::Branching]);
const CHOICES: Aspects = Aspects::of(&[Aspect::Choices]);

fn all(needs: impl IntoIterator<Item = Aspects>) -> Aspects {
    needs.into_iter().fold(Aspects::NONE, Aspects::union)
}

fn when(holds: bool, needs: Aspects) -> Aspects {
    if holds { needs } else { Aspects::NONE }
}

impl Formula {
    /// What must be kept for the formula's value in the initial states.
    pub(super) fn needs(&self) -> Aspects {
        self.own_needs().union(when(self.untils().is_none(), TRACES))
    }

    /// If the formula is decisive: each of its untils as an operator of its own, without bounds, from left to right.
    ///
    /// That depends on no condition's term, so a reduction leaves the shape of the result as it is.
    pub(super) fn untils(&self) -> Option<Vec<Formula>> {
        let joined = |parts: &[Self]| Some(parts.iter().map(Self::untils).collect::<Option<Vec<_>>>()?.concat());
        match self {
            Self::Atom(number) => (number.ty() != Type::Bool && !number.has_variables()).then(Vec::new),
            Self::Probability(direction, path) => path.untils(*direction, false),
            Self::Reward(_, _, accumulation) => {
                matches!(**accumulation, Accumulation::Reach(Self::Atom(_))).then(|| vec![self.clone()])
            }
            Self::Conditional(operator, given) if matches!(**operator, Self::Probability(..)) => {
                Some([operator.untils()?, given.untils(operator.direction(), false)?].concat())
            }
            Self::Threshold(inner, ..) => inner.untils(),
            // Storm searches a grid that it makes from all rewards, those behind the goal too.
            Self::Quantile(..) => None,
            Self::Filter(filter, inner, States::Initial) if filter.needs() == Aspects::NONE => inner.untils(),
            Self::Apply(_, operands) => joined(operands),
            Self::Multi(objectives) if !objectives.iter().any(Self::is_reward) => joined(objectives),
            Self::LongRun(..) | Self::Exists(_) | Self::Forall(_) => None,
            Self::Conditional(..) | Self::Filter(..) | Self::Multi(_) => None,
        }
    }

    fn is_reward(&self) -> bool {
        match self {
            Self::Threshold(inner, ..) | Self::Conditional(inner, _) => inner.is_reward(),
            other => matches!(other, Self::Reward(..)),
        }
    }

    /// The needs apart from the traces.
    fn own_needs(&self) -> Aspects {
        match self {
            Self::Atom(_) => Aspects::NONE,
            Self::Probability(direction, path) => {
                path.needs().union(when(direction.is_some() && path.joins_paths(), CHOICES))
            }
            Self::Reward(_, _, accumulation) => match &**accumulation {
                Accumulation::Reach(goal) => goal.needs_everywhere(),
                Accumulation::CoSafe(path) => path.needs().union(STEPS),
                Accumulation::Cumulative(bounds) => all(bounds.iter().map(Bound::needs))
                    .union(when(bounds.iter().any(|b| b.clock != Clock::Time), STEPS)),
                Accumulation::Instant(_) => Aspects::of(&[Aspect::Steps, Aspect::StateRewards]),
                Accumulation::LongRun => TIME,
            },
            Self::LongRun(_, inner) => inner.needs_everywhere().union(TIME),
            Self::Conditional(operator, given) => all([
                operator.own_needs(),
                given.needs(),
                when(operator.direction().is_some(), CHOICES),
                when(operator.is_reward(), Aspects::of(&[Aspect::Steps, Aspect::PathRewards])),
            ]),
            Self::Exists(path) | Self::Forall(path) => path.needs().union(BRANCHING),
            Self::Threshold(inner, ..) | Self::Quantile(_, inner) => inner.own_needs(),
            Self::Apply(_, operands) => all(operands.iter().map(Self::own_needs)),
            Self::Filter(filter, inner, States::Initial) => filter.needs().union(inner.own_needs()),
            Self::Filter(filter, inner, States::Where(states)) => {
                all([filter.needs(), inner.own_needs(), states.own_needs(), BRANCHING])
            }
            Self::Multi(objectives) => {
                let earns = objectives.iter().any(Self::is_reward);
                all(objectives.iter().map(Self::own_needs).chain([CHOICES, when(earns, STEPS)]))
            }
        }
    }

    /// What must be kept for the formula's value in every state along a path.
    fn needs_everywhere(&self) -> Aspects {
        when(self.as_atom().is_none(), self.own_needs().union(BRANCHING))
    }
}

impl Path {
    /// The untils of a Boolean combination of them, if all are over atoms and no bound has a lower end.
    fn untils(&self, direction: Option<Direction>, is_negated: bool) -> Option<Vec<Formula>> {
        match self {
            Self::Until(hold, goal, bounds) => {
                let is_plain = [hold, goal].iter().all(|side| side.as_state().and_then(Formula::as_atom).is_some());
                (is_plain && bounds.iter().all(|bound| bound.low.is_none())).then(|| {
                    let until = Self::Until(hold.clone(), goal.clone(), Vec::new());
                    vec![Formula::Probability(direction, Box::new(if is_negated { until.not() } else { until }))]
                })
            }
            Self::Not(inner) => inner.untils(direction, !is_negated),
            Self::And(operands) | Self::Or(operands) => {
                let untils = operands.iter().map(|operand| operand.untils(direction, is_negated));
                Some(untils.collect::<Option<Vec<_>>>()?.concat())
            }
            Self::State(_) | Self::Next(_) => None,
        }
    }

    /// Whether one scheduler has to serve several path formulas.
    fn joins_paths(&self) -> bool {
        match self {
            Self::Not(inner) => inner.joins_paths(),
            other => matches!(other, Self::And(_) | Self::Or(_)),
        }
    }

    fn needs(&self) -> Aspects {
        match self {
            Self::State(condition) => condition.needs_everywhere(),
            Self::Not(inner) => inner.needs(),
            Self::And(operands) | Self::Or(operands) => all(operands.iter().map(Self::needs)),
            Self::Next(inner) => inner.needs().union(STEPS),
            Self::Until(hold, goal, bounds) => all(bounds.iter().map(Bound::needs).chain([hold.needs(), goal.needs()])),
        }
    }
}

impl Bound {
    fn needs(&self) -> Aspects {
        match self.clock {
            Clock::Steps => STEPS,
            Clock::Time => TIME,
            Clock::Reward(_) => Aspects::of(&[Aspect::PathRewards]),
        }
    }
}

impl Filter {
    fn needs(self) -> Aspects {
        let states = Aspects::of(&[Aspect::Branching, Aspect::States]);
        match self {
            Self::Min | Self::Max | Self::Range | Self::Forall | Self::Exists => Aspects::NONE,
            Self::ArgMin | Self::ArgMax => BRANCHING,
            Self::Sum | Self::Average | Self::Count | Self::State => states,
            Self::First | Self::Print | Self::PrintAll => states.union(Aspects::of(&[Aspect::Variables])),
        }
    }
}
