//! Which properties are not answered, and what the others need to know about each state.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::model::{Accumulation, Filter, Formula, Path, Property, States};
use crate::space::{Space, Survey, Weight, spell_state};
use crate::term::{Term, Type};
use crate::{Error, Model};

const ELSEWHERE: &str = "`reduce` takes it, and Storm or PRISM can then answer it";

pub(super) fn ltl() -> Error {
    Error::new("LTL formulas are not answered").help(ELSEWHERE).about_property()
}

pub(super) fn multi() -> Error {
    Error::new("multi-objective queries are not answered").help(ELSEWHERE).about_property()
}

pub(super) fn quantile() -> Error {
    Error::new("quantiles are not answered").help("`reduce` takes it, and Storm can then answer it").about_property()
}

pub(super) fn conditional() -> Error {
    let error = Error::new("a conditional reward is answered only for `F` in a Markov chain");
    error.help("ask for the reward without its condition").about_property()
}

/// Why a property is not answered, if its form alone shows that.
pub fn refusal(property: &Property) -> Option<Error> {
    let mut found = None;
    let mut is_simple = true;
    visit(&property.formula, &mut is_simple, &mut |formula| {
        found = found.take().or_else(|| matches!(formula, Formula::Multi(_)).then(multi));
        found = found.take().or_else(|| matches!(formula, Formula::Quantile(..)).then(quantile));
    });
    found.or_else(|| (!is_simple).then(ltl))
}

/// Shows `see` each formula of a tree. `is_simple` turns false at a path with more than one temporal operator.
fn visit(formula: &Formula, is_simple: &mut bool, see: &mut dyn FnMut(&Formula)) {
    see(formula);
    let (mut operands, mut path): (Vec<&Formula>, _) = match formula {
        Formula::Atom(_) => return,
        Formula::Probability(_, path) | Formula::Exists(path) | Formula::Forall(path) => (Vec::new(), Some(&**path)),
        Formula::Conditional(operator, path) => (vec![operator], Some(path)),
        Formula::Reward(_, _, accumulation) => {
            *is_simple &= !matches!(**accumulation, Accumulation::CoSafe(_));
            (if let Accumulation::Reach(goal) = &**accumulation { vec![goal] } else { Vec::new() }, None)
        }
        Formula::Filter(_, inner, States::Where(states)) => (vec![inner, states], None),
        Formula::LongRun(_, inner)
        | Formula::Threshold(inner, ..)
        | Formula::Quantile(_, inner)
        | Formula::Filter(_, inner, _) => (vec![inner], None),
        Formula::Apply(_, operands) | Formula::Multi(operands) => (operands.iter().collect(), None),
    };
    while let Some(Path::Not(inner)) = path {
        path = Some(inner);
    }
    let sides = match path {
        Some(Path::Next(goal)) => vec![&**goal],
        Some(Path::Until(hold, goal, _)) => vec![&**hold, goal],
        other => other.into_iter().collect(),
    };
    *is_simple &= sides.iter().all(|side| side.as_state().is_some());
    operands.extend(sides.into_iter().filter_map(Path::as_state));
    operands.into_iter().for_each(|operand| visit(operand, is_simple, see));
}

/// The values of an atom.
pub enum Leaf {
    /// It is the goal of the space's view with this index.
    Goal(usize),
    /// It must hold until the goal of that view does, so it matters only where the view is undecided.
    Hold(usize),
    /// `None` is undefined.
    Number(Vec<Option<Weight>>),
}

/// What the properties see of the states, beyond the transitions and their rewards.
#[derive(Default)]
pub struct Leaves {
    /// For each property, its atoms.
    pub(super) atoms: Vec<FxHashMap<Term, Leaf>>,
    /// For each reward that is asked for at an instant, what each state earns.
    pub state_rewards: Vec<Vec<Option<Weight>>>,
    /// If a filter orders or prints states, the values of the variables in each, and how it is spelt.
    states: Vec<(Vec<i64>, String)>,
}

impl Leaves {
    /// The survey is one of the model, but for the atoms that are numbers.
    pub fn new(model: &Model, survey: &mut Survey) -> Self {
        let (mut leaves, mut view) =
            (Self { state_rewards: vec![Vec::new(); model.rewards.len()], ..Self::default() }, 0);
        let (mut is_ordered, mut is_printed) = (false, false);
        for property in &model.properties {
            let (count, is_plain) = (property.atoms().count(), property.reachability().is_ok());
            let atoms = property.atoms().enumerate().map(|(at, atom)| match atom.ty() {
                // The one view of plain reachability has the last atom as its goal.
                _ if is_plain && at + 1 < count => Leaf::Hold(view),
                Type::Bool => Leaf::Goal(if is_plain { view } else { view + at }),
                Type::Int | Type::Real => Leaf::Number(survey.measure(model, atom)),
            });
            leaves.atoms.push(property.atoms().cloned().zip(atoms).collect());
            view += if is_plain { 1 } else { count };
            visit(&property.formula, &mut true, &mut |formula| match formula {
                Formula::Reward(_, index, accumulation) if matches!(**accumulation, Accumulation::Instant(_)) => {
                    leaves.state_rewards[*index] = survey.measure(model, &model.rewards[*index].state);
                }
                Formula::Filter(Filter::First, ..) => is_ordered = true,
                Formula::Filter(Filter::Print | Filter::PrintAll, ..) => is_printed = true,
                _ => {}
            });
        }
        for values in (0..survey.space.states).filter(|_| is_ordered || is_printed).map(|state| survey.state(state)) {
            let name = if is_printed { spell_state(model, &values) } else { String::new() };
            leaves.states.push((values, name));
        }
        leaves
    }

    /// Where an atom of a property holds, if it is a condition.
    pub fn states_of<'a>(&self, space: &'a Space, property: usize, atom: &Term) -> Option<&'a FixedBitSet> {
        match self.atoms[property].get(atom)? {
            Leaf::Goal(view) => Some(&space.goals[*view]),
            Leaf::Hold(view) => Some(&space.undecided[*view]),
            Leaf::Number(_) => None,
        }
    }

    /// Orders the states by their variables.
    pub(super) fn rank(&self, state: usize) -> &[i64] {
        &self.states[state].0
    }

    pub(super) fn name(&self, state: usize) -> String {
        self.states[state].1.clone()
    }
}
