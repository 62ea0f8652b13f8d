//! Replaces a state space by the exact values of its initial states, where there is one property and no open constant.
//!
//! A model checker reads a program of thousands of commands far more slowly than their equations are solved.

use crate::algebra::Rational;
use crate::analysis::exact_values;
use crate::graph::{Edge, Location, LocationId, Transition, View};
use crate::model::{Measure, Reachability};
use crate::space::{Space, Work};
use crate::term::Term;

/// The locations of the initial states, each with one step to the goal or to a dead end, and then those two.
/// `None` if the values are not found within the `work`, or have more than `max_bits`.
pub fn solved(space: &Space, question: &Reachability, max_bits: u64, work: Work) -> Option<Vec<Location>> {
    let values = exact_values(space, question, work)?;
    let (goal, dead_end) = (LocationId(space.initial), LocationId(space.initial + 1));
    let sink = |is_goal: bool| Location {
        views: vec![View { hold: Term::bool(true), goal: Term::bool(is_goal) }],
        ..Location::dead_end(0)
    };
    let start = |(state, value): (usize, Option<Rational>)| {
        let Some(value) = value.filter(|_| space.undecided[0][state]) else { return Some(sink(space.goals[0][state])) };
        let mut rewards = vec![Term::int(0); space.rewards.len()];
        let reaching = match question.measure {
            Measure::Probability => value.clone(),
            Measure::Avoidance => &Rational::ONE - &value,
            Measure::Reward(index) => {
                rewards[index] = Term::number(value.clone());
                Rational::ONE
            }
        };
        let ends =
            [(dead_end, &Rational::ONE - &reaching), (goal, reaching)].into_iter().filter(|end| !end.1.is_zero());
        let transitions =
            ends.map(|(end, share)| Transition { probability: Term::number(share), ..Transition::certain(end) });
        let edge = Edge {
            guard: Term::bool(true),
            action: None,
            transitions: transitions.collect(),
            rewards,
            trail: Default::default(),
        };
        (value.bits() <= max_bits).then(|| Location { edges: vec![edge], ..sink(false) })
    };
    values.into_iter().enumerate().map(start).chain([Some(sink(true)), Some(sink(false))]).collect()
}
