//! The questions that a reduction preserves. Each is a tree of formulas whose leaves, the *atoms*, are conditions on
//! one state. What a reduction must keep follows from the tree.
//!
//! A new operator is a new variant of [`Formula`] or [`Path`]. The compiler then asks for its operands and its needs.

use super::aspect::{Aspect, Aspects};
use crate::error::{Error, Result};
use crate::term::{Relation, Term};

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<String>,
    /// The property as the user gave it, on one line, for headers and messages.
    pub text: String,
    pub formula: Formula,
}

/// Has a number or a truth value in each state.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    Atom(Term),
    /// The probability of the paths. The direction is set in an MDP, even under a threshold.
    Probability(Option<Direction>, Box<Path>),
    /// The expected reward, by its index in the model, until a formula holds. Infinite if that may never happen.
    Reward(Option<Direction>, usize, Box<Formula>),
    /// Compares a number with a bound that mentions no variable.
    Threshold(Box<Formula>, Relation, Term),
    /// Combines the values of the initial states.
    Filter(Filter, Box<Formula>),
}

/// Holds or fails on each path.
#[derive(Clone, Debug, PartialEq)]
pub enum Path {
    /// `hold U goal`, with no bound. `F goal` is `true U goal`.
    Until(Formula, Formula),
    /// `G !goal`.
    Never(Formula),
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

/// The parts of a property that only asks about reaching a goal, with no bound and no nesting.
#[derive(Clone, Debug, PartialEq)]
pub struct Reachability {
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

/// What a property sees of a state. A [`Reachability`] has one view. Any other property has one for each atom, which is
/// that view's `goal`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct View {
    pub hold: Term,
    pub goal: Term,
}

impl Property {
    /// Its name, or else its text.
    pub fn title(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.text)
    }

    /// What a reduction must keep for this property.
    pub fn needs(&self) -> Aspects {
        self.formula.needs()
    }

    /// The property's parts, for code that handles nothing but unbounded reachability.
    pub fn reachability(&self) -> Result<Reachability> {
        let unsupported = || Error::new(format!("{} is not about unbounded reachability", self.title()));
        self.formula.as_reachability().ok_or_else(unsupported)
    }

    /// Whether the property is unbounded reachability, and its scheduler wants the goal to be reached.
    pub fn seeks_goal(&self) -> bool {
        self.formula.as_reachability().is_some_and(|question| question.seeks_goal())
    }

    /// The leaves of the tree, from left to right.
    pub fn atoms(&self) -> impl Iterator<Item = &Term> {
        self.formula.parts().into_iter().filter_map(|part| if let Part::Atom(atom) = part { Some(atom) } else { None })
    }

    /// The bounds of its thresholds.
    pub fn bounds(&self) -> impl Iterator<Item = &Term> {
        self.formula.parts().into_iter().filter_map(|part| if let Part::Bound(term) = part { Some(term) } else { None })
    }

    /// The atoms and the bounds.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        self.atoms().chain(self.bounds())
    }

    pub(super) fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        self.formula.parts_mut().into_iter().filter_map(|part| match part {
            Part::Atom(term) | Part::Bound(term) => Some(term),
            Part::Reward(_) => None,
        })
    }

    /// The indices of the rewards that it asks about, repeats included.
    pub fn rewards(&self) -> impl Iterator<Item = usize> {
        self.formula.parts().into_iter().filter_map(|part| if let Part::Reward(at) = part { Some(*at) } else { None })
    }

    pub(super) fn rewards_mut(&mut self) -> impl Iterator<Item = &mut usize> {
        self.formula
            .parts_mut()
            .into_iter()
            .filter_map(|part| if let Part::Reward(at) = part { Some(at) } else { None })
    }

    /// The atoms in the form in which a graph carries them.
    pub fn views(&self) -> Vec<View> {
        match self.formula.as_reachability() {
            Some(Reachability { hold, goal, .. }) => vec![View { hold, goal }],
            None => self.atoms().map(|atom| View { hold: Term::bool(true), goal: atom.clone() }).collect(),
        }
    }

    /// Replaces the atoms. It takes as many views as [`Property::views`] gives.
    pub fn set_views(&mut self, views: &mut impl Iterator<Item = View>) {
        let is_reachability = self.formula.as_reachability().is_some();
        let parts = self.formula.parts_mut().into_iter();
        let mut atoms: Vec<&mut Term> =
            parts.filter_map(|part| if let Part::Atom(atom) = part { Some(atom) } else { None }).collect();
        match &mut atoms[..] {
            [hold, goal] if is_reachability => views.take(1).for_each(|view| (**hold, **goal) = (view.hold, view.goal)),
            atoms => atoms.iter_mut().zip(views).for_each(|(atom, view)| **atom = view.goal),
        }
    }
}

/// Something in a formula that refers to the model.
enum Part<T, Index> {
    Atom(T),
    Bound(T),
    Reward(Index),
}

impl Formula {
    /// What must be kept for the formula's value in the initial states.
    fn needs(&self) -> Aspects {
        match self {
            // No pass has an argument for a property that has no operator, so it needs everything.
            Self::Atom(_) => Aspects::ALL,
            Self::Probability(_, path) => path.needs(),
            Self::Reward(_, _, goal) => goal.needs_as_operand(),
            Self::Threshold(inner, ..) => inner.needs(),
            Self::Filter(Filter::Min | Filter::Max | Filter::Forall | Filter::Exists, inner) => inner.needs(),
        }
    }

    /// What must be kept for the formula's value in every state along a path.
    fn needs_as_operand(&self) -> Aspects {
        match self {
            Self::Atom(_) => Aspects::NONE,
            nested => nested.needs().union(Aspects::of(&[Aspect::Traces, Aspect::Branching])),
        }
    }

    fn parts(&self) -> Vec<Part<&Term, &usize>> {
        match self {
            Self::Atom(atom) => vec![Part::Atom(atom)],
            Self::Probability(_, path) => match &**path {
                Path::Until(hold, goal) => hold.parts().into_iter().chain(goal.parts()).collect(),
                Path::Never(goal) => goal.parts(),
            },
            Self::Reward(_, index, goal) => goal.parts().into_iter().chain([Part::Reward(index)]).collect(),
            Self::Threshold(inner, _, bound) => inner.parts().into_iter().chain([Part::Bound(bound)]).collect(),
            Self::Filter(_, inner) => inner.parts(),
        }
    }

    /// The same as [`Formula::parts`], in the same order.
    fn parts_mut(&mut self) -> Vec<Part<&mut Term, &mut usize>> {
        match self {
            Self::Atom(atom) => vec![Part::Atom(atom)],
            Self::Probability(_, path) => match &mut **path {
                Path::Until(hold, goal) => hold.parts_mut().into_iter().chain(goal.parts_mut()).collect(),
                Path::Never(goal) => goal.parts_mut(),
            },
            Self::Reward(_, index, goal) => goal.parts_mut().into_iter().chain([Part::Reward(index)]).collect(),
            Self::Threshold(inner, _, bound) => inner.parts_mut().into_iter().chain([Part::Bound(bound)]).collect(),
            Self::Filter(_, inner) => inner.parts_mut(),
        }
    }

    /// The formula's parts, if it is one operator over atoms, with at most a threshold and then a filter around it.
    pub fn as_reachability(&self) -> Option<Reachability> {
        let (filter, inner) =
            if let Self::Filter(filter, inner) = self { (Some(*filter), &**inner) } else { (None, self) };
        let (threshold, operator) = match inner {
            Self::Threshold(operator, relation, bound) => (Some((*relation, bound.clone())), &**operator),
            operator => (None, operator),
        };
        let (measure, direction, hold, goal) = match operator {
            Self::Probability(direction, path) => match &**path {
                Path::Until(hold, goal) => (Measure::Probability, *direction, hold.as_atom()?, goal),
                Path::Never(goal) => (Measure::Avoidance, *direction, Term::bool(true), goal),
            },
            Self::Reward(direction, index, goal) => (Measure::Reward(*index), *direction, Term::bool(true), &**goal),
            Self::Atom(_) | Self::Threshold(..) | Self::Filter(..) => return None,
        };
        Some(Reachability { measure, hold, goal: goal.as_atom()?, direction, threshold, filter })
    }

    fn as_atom(&self) -> Option<Term> {
        if let Self::Atom(atom) = self { Some(atom.clone()) } else { None }
    }
}

impl Path {
    fn needs(&self) -> Aspects {
        match self {
            Self::Until(hold, goal) => hold.needs_as_operand().union(goal.needs_as_operand()),
            Self::Never(goal) => goal.needs_as_operand(),
        }
    }
}

impl From<Reachability> for Formula {
    fn from(Reachability { measure, hold, goal, direction, threshold, filter }: Reachability) -> Self {
        let (hold, goal) = (Self::Atom(hold), Self::Atom(goal));
        let mut formula = match measure {
            Measure::Probability => Self::Probability(direction, Box::new(Path::Until(hold, goal))),
            Measure::Avoidance => Self::Probability(direction, Box::new(Path::Never(goal))),
            Measure::Reward(index) => Self::Reward(direction, index, Box::new(goal)),
        };
        if let Some((relation, bound)) = threshold {
            formula = Self::Threshold(Box::new(formula), relation, bound);
        }
        if let Some(filter) = filter {
            formula = Self::Filter(filter, Box::new(formula));
        }
        formula
    }
}

impl Reachability {
    /// Whether the scheduler wants the goal to be reached. It then gains nothing from staying in a state.
    pub fn seeks_goal(&self) -> bool {
        let wanted = match self.measure {
            Measure::Probability => Direction::Max,
            Measure::Avoidance | Measure::Reward(_) => Direction::Min,
        };
        self.direction == Some(wanted)
    }
}

impl View {
    /// Where the property's outcome is known.
    pub fn decided(&self) -> Term {
        self.goal.or(&self.hold.not())
    }

    /// Whether it is plain that no state is a goal or breaks the until.
    pub fn is_open(&self) -> bool {
        self.goal.is_false() && self.hold.is_true()
    }

    /// Whether the outcome is plainly known in all states.
    pub fn is_decided(&self) -> bool {
        self.goal.is_true() || self.hold.is_false()
    }
}
