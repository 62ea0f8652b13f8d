//! What the graph alone says about a property: where its value is 0, 1 or infinite, and in which order to solve the rest.

use std::sync::{Arc, Mutex, PoisonError};

use fixedbitset::FixedBitSet;

use super::system::Number;
use crate::model::{Direction, Measure};
use crate::space::{Space, Weight};
use crate::sparse::{Components, Predecessors, Scheduler};

/// A sweep keeps at most so many plans for one space.
const MAX_PLANS: usize = 32;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Zero,
    One,
    Infinite,
    /// The value comes with the [`Payoff`](super::Payoff).
    Given,
    Open,
}

pub struct Plan {
    pub classes: Vec<Class>,
    /// The states whose values are asked for.
    pub wanted: FixedBitSet,
    pub components: Components,
    pub direction: Direction,
    /// Whether a scheduler can stay among the open states at no cost, so that end components must be collapsed.
    pub may_idle: bool,
}

impl Plan {
    pub fn new(space: &Space, classes: Vec<Class>, wanted: FixedBitSet, direction: Direction, may_idle: bool) -> Self {
        let is_open = |state: &u32| classes[*state as usize] == Class::Open;
        let successors = |state: u32| space.rows(state as usize).iter().map(|(target, _)| *target).filter(is_open);
        let components = Components::new(space.states, wanted.ones().map(|at| at as u32).filter(is_open), successors);
        Self { classes, wanted, components, direction, may_idle: may_idle && !space.is_chain() }
    }

    /// 1 in the states of that class, and 0 in all others.
    pub fn known<N: Number>(&self, weights: &[N]) -> Vec<N> {
        let known = |class: &Class| if *class == Class::One { weights[Weight::ONE.index()].clone() } else { N::zero() };
        self.classes.iter().map(known).collect()
    }
}

/// A measure of `open U goal` in the wanted states. No state is both open and a goal.
#[derive(Clone, PartialEq)]
pub struct Question {
    pub goal: FixedBitSet,
    pub open: FixedBitSet,
    pub measure: Measure,
    pub direction: Direction,
    pub wanted: FixedBitSet,
}

impl Question {
    /// Predecessors that are not at hand are found, and dropped before the equations need the memory.
    pub fn plan(&self, space: &Space, predecessors: Option<&Predecessors>) -> Plan {
        let seeks_goal = self.measure.seeks_goal(Some(self.direction));
        let classes =
            |predecessors: &Predecessors| classify(predecessors, &self.goal, &self.open, self.measure, seeks_goal);
        let classes = predecessors.map_or_else(|| classes(&Predecessors::new(&space.graph)), classes);
        Plan::new(space, classes, self.wanted.clone(), self.direction, seeks_goal)
    }
}

/// The first plans that were made for one space.
#[derive(Default)]
pub struct Plans(Mutex<Vec<(Question, Arc<Plan>)>>);

impl Plans {
    pub fn get(&self, question: &Question, analyse: impl FnOnce(&Question) -> Plan) -> Arc<Plan> {
        let mut known = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, plan)) = known.iter().find(|(other, _)| other == question) {
            return plan.clone();
        }
        if known.len() == MAX_PLANS {
            drop(known);
            return analyse(question).into();
        }
        // The other threads want the same plan, so they may as well wait for it.
        let plan = Arc::new(analyse(question));
        known.push((question.clone(), plan.clone()));
        plan
    }
}

/// The class of each state for a measure of `open U goal`. No state is in both sets.
pub fn classify(
    predecessors: &Predecessors,
    goal: &FixedBitSet,
    open: &FixedBitSet,
    measure: Measure,
    seeks_goal: bool,
) -> Vec<Class> {
    let scheduler = if seeks_goal { Scheduler::Some } else { Scheduler::Every };
    let possible = predecessors.possible(goal, open, scheduler);
    let certain = predecessors.certain(goal, open, &possible, scheduler);
    let class = |state: usize| match (measure, possible[state], certain[state]) {
        (Measure::Reward(_), ..) if goal[state] => Class::Zero,
        (Measure::Reward(_), _, false) => Class::Infinite,
        (Measure::Probability, false, _) | (Measure::Avoidance, _, true) => Class::Zero,
        (Measure::Probability, _, true) | (Measure::Avoidance, false, _) => Class::One,
        _ => Class::Open,
    };
    (0..goal.len()).map(class).collect()
}
