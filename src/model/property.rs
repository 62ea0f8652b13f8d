//! The questions that a reduction preserves, and what each of them sees of a state.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::Kind;
use super::aspect::{Aspect, Aspects};
use super::formula::{Accumulation, Direction, Filter, Formula, Part, Path, Role, States};
use crate::error::{Error, Result};
use crate::term::{Relation, Term, Type};

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<String>,
    /// What was asked: the property as the user gave it, on one line, for headers and messages.
    pub text: String,
    /// What is checked. A pass may rewrite it.
    pub formula: Formula,
    /// For each of [`Property::atoms`], the input's label for it, and whether the atom is that label's negation.
    pub labels: Vec<Option<(String, bool)>>,
    /// The names of all labels of the input. A new label takes none of them.
    pub input_labels: Arc<BTreeSet<String>>,
}

/// The parts of a property that only asks about reaching a goal, with no bound and no nesting.
#[derive(Clone, Debug, PartialEq)]
pub struct Reachability {
    pub measure: Measure,
    /// What must hold until the goal does. Always `true` for a reward.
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
    /// The probability of `!(hold U goal)`, which is what `G`, `W` and `R` ask for.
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
    /// A property that no user wrote.
    pub fn unnamed(formula: Formula) -> Self {
        Self { name: None, text: String::new(), formula, labels: Vec::new(), input_labels: Arc::default() }
    }

    /// Its name, or else its text.
    pub fn title(&self) -> &str {
        self.name.as_ref().unwrap_or(&self.text)
    }

    /// What a reduction must keep for this property, where the time goes with the steps.
    pub fn needs(&self) -> Aspects {
        match self.formula.needs() {
            needs if needs.contains(Aspect::Time) => needs.without(Aspect::Time).union(Aspects::of(&[Aspect::Steps])),
            needs => needs,
        }
    }

    /// The same in a model of some kind. A Markov automaton keeps its rates wherever a step may not just be skipped.
    pub fn needs_in(&self, kind: Kind) -> Aspects {
        match self.formula.needs() {
            _ if kind != Kind::Ma => self.needs(),
            needs if needs.without(Aspect::Choices) == Aspects::NONE => needs,
            needs => needs.union(Aspects::of(&[Aspect::Time])),
        }
    }

    /// Whether it sees only the states in which time passes.
    pub fn is_long_run(&self) -> bool {
        let mut formula = &self.formula;
        while let Formula::Threshold(inner, ..) | Formula::Filter(_, inner, States::Initial) = formula {
            formula = inner;
        }
        match formula {
            Formula::LongRun(_, inner) => inner.as_atom().is_some(),
            other => matches!(other, Formula::Reward(_, _, horizon) if **horizon == Accumulation::LongRun),
        }
    }

    /// The property's parts, for code that handles nothing but unbounded reachability.
    pub fn reachability(&self) -> Result<Reachability> {
        let unsupported = || Error::new(format!("{} is not about unbounded reachability", self.title()));
        self.formula.as_reachability().ok_or_else(unsupported)
    }

    /// The leaves of the tree, from left to right.
    pub fn atoms(&self) -> impl Iterator<Item = &Term> {
        self.formula.parts().into_iter().filter_map(|part| if let Part::Atom(atom) = part { Some(atom) } else { None })
    }

    pub fn atoms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let parts = self.formula.parts_mut().into_iter();
        parts.filter_map(|part| if let Part::Atom(atom) = part { Some(atom) } else { None })
    }

    /// Its thresholds, instants and ends of intervals.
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
            Part::Reward(..) => None,
        })
    }

    /// The indices of the rewards that it asks about, repeats included.
    pub fn rewards(&self) -> impl Iterator<Item = usize> {
        self.roles().map(|(index, _)| index)
    }

    /// The rewards that it adds up or averages, whatever a path reaches.
    pub fn lasting_rewards(&self) -> impl Iterator<Item = usize> {
        self.rewards_in(Role::Lasting)
    }

    /// The rewards that it reads at an instant.
    pub fn instants(&self) -> impl Iterator<Item = usize> {
        self.rewards_in(Role::Instant)
    }

    /// The rewards that it bounds.
    pub fn clocks(&self) -> impl Iterator<Item = usize> {
        self.rewards_in(Role::Clock)
    }

    fn rewards_in(&self, wanted: Role) -> impl Iterator<Item = usize> {
        self.roles().filter(move |(_, role)| *role == wanted).map(|(index, _)| index)
    }

    fn roles(&self) -> impl Iterator<Item = (usize, Role)> {
        let parts = self.formula.parts().into_iter();
        parts.filter_map(|part| if let Part::Reward(at, role) = part { Some((*at, role)) } else { None })
    }

    pub(super) fn rewards_mut(&mut self) -> impl Iterator<Item = &mut usize> {
        let parts = self.formula.parts_mut().into_iter();
        parts.filter_map(|part| if let Part::Reward(at, _) = part { Some(at) } else { None })
    }

    /// The atoms in the form in which a state space carries them.
    pub fn views(&self) -> Vec<View> {
        match self.formula.as_reachability() {
            Some(Reachability { hold, goal, .. }) => vec![View { hold, goal }],
            None => self.atoms().map(|atom| View { hold: Term::bool(true), goal: atom.clone() }).collect(),
        }
    }

    /// What a reduction watches for this property: its untils if they decide it, and otherwise each of its conditions.
    pub(super) fn observed(&self) -> Vec<Self> {
        let conditions = || self.atoms().filter(|atom| atom.ty() == Type::Bool).cloned().map(Formula::Atom).collect();
        let mut formulas = self.formula.untils().unwrap_or_else(conditions);
        if formulas.is_empty() {
            // Without any part, such as for `R=? [C<=5]`, the property would count as decided from the start.
            formulas.push(Formula::Atom(Term::bool(false)));
        }
        formulas
            .into_iter()
            .map(|formula| Self { name: self.name.clone(), text: self.text.clone(), ..Self::unnamed(formula) })
            .collect()
    }

    /// Replaces the conditions. It takes a view for each part that [`Property::observed`] gives.
    pub fn set_observed(&mut self, views: &mut impl Iterator<Item = View>) {
        let mut terms = Vec::new();
        for (part, View { hold, goal }) in self.observed().iter().zip(views) {
            terms.extend(matches!(part.formula, Formula::Probability(..)).then_some(hold));
            terms.push(goal);
        }
        let conditions = self.atoms_mut().filter(|atom| atom.ty() == Type::Bool);
        conditions.zip(terms).for_each(|(atom, term)| *atom = term);
    }

    /// Whether PRISM answers it on a product with an automaton, as it does all but a lone temporal operator.
    pub fn needs_an_automaton(&self) -> bool {
        self.formula.needs_an_automaton()
    }

    /// Whether it asks what a state earns of the reward at an instant.
    pub(super) fn has_instant(&self, reward: usize) -> bool {
        self.instants().any(|index| index == reward)
    }
}

impl Formula {
    /// The formula's parts, if it is one operator over atoms, with at most a threshold and then a filter around it.
    pub fn as_reachability(&self) -> Option<Reachability> {
        let (filter, inner) = match self {
            Self::Filter(
                filter @ (Filter::Min | Filter::Max | Filter::Forall | Filter::Exists),
                inner,
                States::Initial,
            ) => (Some(*filter), &**inner),
            unfiltered => (None, unfiltered),
        };
        let (threshold, operator) = match inner {
            Self::Threshold(operator, relation, bound) => (Some((*relation, bound.clone())), &**operator),
            operator => (None, operator),
        };
        let (measure, direction, hold, goal) = match operator {
            Self::Probability(direction, path) => {
                let (measure, until) = match &**path {
                    Path::Not(until) => (Measure::Avoidance, &**until),
                    until => (Measure::Probability, until),
                };
                let Path::Until(hold, goal, bounds) = until else { return None };
                let hold = hold.as_state()?.as_atom()?;
                if !bounds.is_empty() {
                    return None;
                }
                (measure, *direction, hold.clone(), goal.as_state()?)
            }
            Self::Reward(direction, index, accumulation) => {
                let Accumulation::Reach(goal) = &**accumulation else { return None };
                (Measure::Reward(*index), *direction, Term::bool(true), goal)
            }
            _ => return None,
        };
        Some(Reachability { measure, hold, goal: goal.as_atom()?.clone(), direction, threshold, filter })
    }
}

impl From<Reachability> for Formula {
    fn from(asked: Reachability) -> Self {
        let (direction, goal) = (asked.direction, asked.goal.clone());
        let until = Path::until(Path::atom(asked.hold.clone()), Path::atom(goal.clone()), Vec::new());
        asked.around(match asked.measure {
            Measure::Probability => Self::Probability(direction, Box::new(until)),
            Measure::Avoidance => Self::Probability(direction, Box::new(until.not())),
            Measure::Reward(index) => Self::Reward(direction, index, Box::new(Accumulation::Reach(Self::Atom(goal)))),
        })
    }
}

impl Reachability {
    /// An operator with this threshold and this filter around it.
    pub fn around(&self, mut formula: Formula) -> Formula {
        if let Some((relation, bound)) = self.threshold.clone() {
            formula = Formula::Threshold(Box::new(formula), relation, bound);
        }
        self.filter
            .into_iter()
            .fold(formula, |formula, filter| Formula::Filter(filter, Box::new(formula), States::Initial))
    }

    /// Whether the scheduler wants the goal to be reached. It then gains nothing from staying in a state.
    pub fn seeks_goal(&self) -> bool {
        self.measure.seeks_goal(self.direction)
    }
}

impl Measure {
    pub fn seeks_goal(self, direction: Option<Direction>) -> bool {
        direction == Some(if self == Self::Probability { Direction::Max } else { Direction::Min })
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
