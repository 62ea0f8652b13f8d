//! The equations of one operator, laid out once for all boxes.
//!
//! A choice says `reward + sum of weight * (target - state) = 0`. So a loop drops out, weights need not sum to 1, and a
//! rate is as good as a probability. Only weights above 0 are meant, so the graph analysis holds on the whole box.

use std::ops::Range;

use super::factors::Pattern;
use crate::Result;
use crate::analysis::solve::Class;
use crate::analysis::solve::system::{Equation, System};
use crate::model::Direction;
use crate::space::{Budget, Weight};
use crate::sparse::{Components, Sparse, end_components};

/// The states 0 and 1 have those values, and no choices.
pub const SINKS: usize = 2;

/// A choice has the position of its reward among the weights, and a transition that of its own.
pub type Graph = Sparse<u32, u32>;

/// An operator as an expected reward until a state of class zero or one.
pub struct Problem {
    pub graph: Graph,
    pub classes: Vec<Class>,
    pub initial: Vec<u32>,
    pub direction: Direction,
    /// Whether a scheduler may stay among the open states for ever.
    pub may_idle: bool,
}

pub struct Equations {
    /// Each component comes after all that it leads to. The last state picks one of the initial ones.
    pub graph: Graph,
    pub parts: Vec<Part>,
    /// For each state a choice, such that every cycle is left.
    pub policy: Vec<u32>,
}

/// A strongly connected component, or a run of states that are in none.
pub struct Part {
    pub states: Range<usize>,
    pub cycle: Option<Pattern>,
    /// 1 if its states take their best choice, and -1 if they take their worst.
    pub sign: f64,
}

impl Problem {
    /// The class of the value that `pick` chooses among the initial states.
    pub fn class(&self, pick: Direction) -> Class {
        let classes = || self.initial.iter().map(|state| self.classes[*state as usize]);
        match classes().next() {
            Some(first) if classes().all(|class| class == first) => first,
            _ if pick == Direction::Max && classes().any(|class| class == Class::Infinite) => Class::Infinite,
            _ => Class::Open,
        }
    }

    fn is_open(&self, state: u32) -> bool {
        self.classes[state as usize] == Class::Open
    }

    /// For each state, the one that stands for its end component without rewards. The states of one have one value.
    fn representatives(&self) -> Vec<u32> {
        let graph = &self.graph;
        if !self.may_idle || graph.is_chain() {
            return (0..graph.states as u32).collect();
        }
        let ends: Vec<u32> = (0..graph.states).map(|state| graph.choices(state).end as u32).collect();
        let is_free = |choice: usize| graph.labels[choice] as usize == Weight::ZERO.index();
        let stays = |choice: usize| is_free(choice) && graph.targets(choice).all(|target| self.is_open(target));
        let mut stays: Vec<bool> = (0..graph.choice_count()).map(stays).collect();
        let (classes, mut first) =
            (end_components(&ends, &mut stays, |at| graph.targets(at)), vec![None; graph.states]);
        classes.into_iter().zip(0..).map(|(class, state)| *first[class as usize].get_or_insert(state)).collect()
    }

    /// The open states after the sinks, without end components, loops, and choices that risk an infinite reward.
    fn collapsed(&self, pick: &mut Vec<u32>) -> Graph {
        let (representatives, mut graph) = (self.representatives(), sinks());
        let mut members: Vec<u32> = (0..self.graph.states as u32).filter(|state| self.is_open(*state)).collect();
        members.sort_by_key(|state| representatives[*state as usize]);
        let groups = || members.chunk_by(|a, b| representatives[*a as usize] == representatives[*b as usize]);
        let mut numbers: Vec<u32> = self.classes.iter().map(|class| u32::from(*class == Class::One)).collect();
        for (group, number) in groups().zip(SINKS as u32..) {
            group.iter().for_each(|member| numbers[*member as usize] = number);
        }
        let is_finite = |state: &u32| self.classes[*state as usize] != Class::Infinite;
        for (group, number) in groups().zip(SINKS as u32..) {
            for choice in group.iter().flat_map(|member| self.graph.choices(*member as usize)) {
                let row = self.graph.row(choice).iter().map(|(target, weight)| (numbers[*target as usize], *weight));
                let row = row.filter(|(target, _)| *target != number);
                if row.clone().next().is_some() && self.graph.targets(choice).all(|target| is_finite(&target)) {
                    graph.push_choice(self.graph.labels[choice], row);
                }
            }
            graph.close_state(true);
        }
        pick.extend(self.initial.iter().copied().filter(is_finite).map(|state| numbers[state as usize]));
        graph
    }
}

impl Equations {
    /// The problem's class must be open.
    pub fn new(problem: Problem, pick: Direction, work: Budget) -> Result<Self> {
        let mut initial = Vec::new();
        let (old, direction) = (problem.collapsed(&mut initial), problem.direction);
        drop(problem);
        let successors = |state: u32| old.rows(state as usize).iter().map(|(target, _)| *target);
        let components = Components::new(old.states, (0..SINKS as u32).chain(initial.iter().copied()), successors);
        let mut new = Self { graph: sinks(), parts: Vec::new(), policy: vec![0; SINKS] };
        let mut numbers: Vec<u32> = (0..old.states as u32).map(|state| state.min(1)).collect();
        for members in components.iter().skip(SINKS) {
            let start = new.graph.states;
            members.iter().zip(start as u32..).for_each(|(member, number)| numbers[*member as usize] = number);
            let (cycle, order) = match members {
                [_] => (None, None),
                _ => {
                    let (pattern, order) =
                        ordered(&old, members, |state| numbers[state as usize].checked_sub(start as u32), work)?;
                    order.iter().zip(start as u32..).for_each(|((state, _), number)| numbers[*state as usize] = number);
                    (Some(pattern), Some(order))
                }
            };
            for &(state, first) in order.as_deref().unwrap_or(&[(members[0], 0)]) {
                new.policy.push((new.graph.choice_count() + first) as u32);
                for choice in old.choices(state as usize) {
                    let row = old.row(choice).iter().map(|(target, weight)| (numbers[*target as usize], *weight));
                    new.graph.push_choice(old.labels[choice], row);
                }
                new.graph.close_state(true);
            }
            new.add_part(start, cycle, direction);
        }
        new.policy.push(new.graph.choice_count() as u32);
        for state in initial {
            let row = [(numbers[state as usize], Weight::ONE.index() as u32)];
            new.graph.push_choice(Weight::ZERO.index() as u32, row);
        }
        new.graph.close_state(true);
        new.add_part(new.graph.states - 1, None, pick);
        Ok(new)
    }

    fn add_part(&mut self, start: usize, cycle: Option<Pattern>, direction: Direction) {
        let (states, sign) = (start..self.graph.states, if direction == Direction::Max { 1.0 } else { -1.0 });
        match self.parts.last_mut() {
            Some(last) if last.cycle.is_none() && cycle.is_none() && last.sign == sign => last.states.end = states.end,
            _ => self.parts.push(Part { states, cycle, sign }),
        }
    }
}

pub fn sinks() -> Graph {
    let mut graph = Graph::default();
    (0..SINKS).for_each(|_| graph.close_state(true));
    graph
}

/// The members of a cycle in the order of their elimination, each with a choice of its own that leads out in the end.
fn ordered(
    graph: &Graph,
    members: &[u32],
    position: impl Fn(u32) -> Option<u32>,
    work: Budget,
) -> Result<(Pattern, Vec<(u32, usize)>)> {
    let equation = |row: &[(u32, u32)]| {
        let entries = row.iter().filter_map(|(target, _)| Some((position(*target)?, true))).collect();
        let mut equation = Equation { entries, constant: false, exit: false };
        equation.exit = equation.entries.len() < row.len();
        equation.tidy();
        equation
    };
    let (pattern, order) = Pattern::new(members.iter().map(|at| equation(graph.rows(*at as usize))).collect(), work)?;
    let mut system = System { equations: Vec::new(), ends: Vec::new(), direction: Direction::Max };
    let mut exits = Vec::new();
    for (at, member) in members.iter().enumerate() {
        for (own, choice) in graph.choices(*member as usize).enumerate() {
            let equation = equation(graph.row(choice));
            exits.extend(equation.exit.then_some((at, own)));
            system.equations.push(equation);
        }
        system.ends.push(system.equations.len() as u32);
    }
    let first = vec![0; members.len()];
    let policy = if system.is_linear() { first } else { system.steered(&first, exits) };
    Ok((pattern, order.into_iter().map(|at| (members[at], policy[at])).collect()))
}
