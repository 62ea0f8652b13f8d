//! What the graph alone says about a property: where its value is 0, 1 or infinite, and in which order to solve the rest.

use crate::model::{Direction, Measure, Reachability};
use crate::space::{Components, Predecessors, Scheduler, Space};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Class {
    Zero,
    One,
    Infinite,
    Open,
}

pub struct Plan {
    pub classes: Vec<Class>,
    pub components: Components,
    pub direction: Direction,
    pub reward: Option<usize>,
    /// Whether a scheduler can stay among the open states at no cost, so that end components must be collapsed.
    pub may_idle: bool,
}

/// One plan for each property.
pub fn plans(space: &Space, properties: &[Reachability]) -> Vec<Plan> {
    let predecessors = Predecessors::new(space);
    let all: Vec<_> = properties
        .iter()
        .enumerate()
        .map(|(index, property)| classify(space, &predecessors, index, property))
        .collect();
    drop(predecessors);
    let plans = properties.iter().zip(all).map(|(property, classes)| {
        let is_open = |state: &u32| classes[*state as usize] == Class::Open;
        let successors = |state: u32| space.rows(state as usize).iter().map(|(target, _)| *target).filter(is_open);
        let components = Components::new(space.states, (0..space.initial as u32).filter(is_open), successors);
        let reward = if let Measure::Reward(index) = property.measure { Some(index) } else { None };
        let (direction, may_idle) =
            (property.direction.unwrap_or(Direction::Max), !space.is_chain() && property.seeks_goal());
        Plan { classes, components, direction, reward, may_idle }
    });
    plans.collect()
}

fn classify(space: &Space, predecessors: &Predecessors, index: usize, property: &Reachability) -> Vec<Class> {
    let (goal, open) = (&space.goals[index], &space.undecided[index]);
    let scheduler = if property.seeks_goal() { Scheduler::Some } else { Scheduler::Every };
    let possible = predecessors.possible(goal, open, scheduler);
    let certain = predecessors.certain(goal, open, &possible, scheduler);
    let class = |state: usize| match (property.measure, possible[state], certain[state]) {
        (Measure::Reward(_), ..) if goal[state] => Class::Zero,
        (Measure::Reward(_), _, false) => Class::Infinite,
        (Measure::Probability, false, _) | (Measure::Avoidance, _, true) => Class::Zero,
        (Measure::Probability, _, true) | (Measure::Avoidance, false, _) => Class::One,
        _ => Class::Open,
    };
    (0..space.states).map(class).collect()
}
