//! What the graph alone says about a property: where its value is 0, 1 or infinite, and in which order to solve the rest.

use fixedbitset::FixedBitSet;

use super::system::Number;
use crate::model::{Direction, Measure, Reachability};
use crate::space::{Components, Predecessors, Scheduler, Space, Weight};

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
    pub reward: Option<usize>,
    /// Whether a scheduler can stay among the open states at no cost, so that end components must be collapsed.
    pub may_idle: bool,
}

impl Plan {
    pub fn new(space: &Space, classes: Vec<Class>, wanted: FixedBitSet, direction: Direction, may_idle: bool) -> Self {
        let is_open = |state: &u32| classes[*state as usize] == Class::Open;
        let successors = |state: u32| space.rows(state as usize).iter().map(|(target, _)| *target).filter(is_open);
        let components = Components::new(space.states, wanted.ones().map(|at| at as u32).filter(is_open), successors);
        Self { classes, wanted, components, direction, reward: None, may_idle: may_idle && !space.is_chain() }
    }

    /// 1 in the states of that class, and 0 in all others.
    pub fn known<N: Number>(&self, weights: &[N]) -> Vec<N> {
        let known = |class: &Class| if *class == Class::One { weights[Weight::ONE.index()].clone() } else { N::zero() };
        self.classes.iter().map(known).collect()
    }
}

/// One plan for each property.
pub fn plans(space: &Space, properties: &[Reachability]) -> Vec<Plan> {
    let predecessors = Predecessors::new(space);
    let classes = properties.iter().enumerate().map(|(index, property)| {
        classify(&predecessors, &space.goals[index], &space.undecided[index], property.measure, property.seeks_goal())
    });
    let all: Vec<_> = classes.collect();
    drop(predecessors);
    let plans = properties.iter().zip(all).map(|(property, classes)| {
        let reward = if let Measure::Reward(index) = property.measure { Some(index) } else { None };
        let direction = property.direction.unwrap_or(Direction::Max);
        Plan { reward, ..Plan::new(space, classes, space.initial_states(), direction, property.seeks_goal()) }
    });
    plans.collect()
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
