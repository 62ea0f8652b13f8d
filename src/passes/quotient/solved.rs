//! Replaces a state space by the exact values of its initial states, where there is one property and no open constant.
//!
//! A model checker reads a program of thousands of commands far more slowly than their equations are solved.

use crate::algebra::Rational;
use crate::analysis::exact_values;
use crate::graph::{Edge, Location, LocationId, Transition, View};
use crate::model::{Measure, Reachability, WeightLimits};
use crate::space::{Budget, Space};
use crate::term::Term;

/// A value that is too small for one step is reached by steps that go on once in so many times.
const ODDS: i64 = 1_000_000;

/// The locations of the initial states, each with one step to the goal or to a dead end, and then those two. Further
/// steps follow where the `limits` allow no weight as small as a value.
/// `None` if the values are not found within the `work`, or have more than `max_bits`.
pub fn solved(
    space: &Space,
    question: &Reachability,
    max_bits: u64,
    limits: WeightLimits,
    work: Budget,
) -> Option<Vec<Location>> {
    let values = exact_values(space, question, work)?;
    let (goal, dead_end) = (LocationId(space.initial), LocationId(space.initial + 1));
    let mut locations =
        Vec::from_iter((0..space.initial).map(|state| space.goals[0][state]).chain([true, false]).map(sink));
    for (state, value) in values.into_iter().enumerate() {
        let Some(value) = value.filter(|_| space.undecided[0][state]) else { continue };
        if value.bits() > max_bits {
            return None;
        }
        // The outcome that may be rare, with its size, and where the other runs end.
        let (mut size, rare, usual) = match (question.measure, &Rational::ONE - &value) {
            (Measure::Reward(_), _) => (value, None, goal),
            (Measure::Probability, rest) if rest < value => (rest, Some(dead_end), goal),
            (Measure::Probability, _) => (value, Some(goal), dead_end),
            (Measure::Avoidance, rest) if rest < value => (rest, Some(goal), dead_end),
            (Measure::Avoidance, _) => (value, Some(dead_end), goal),
        };
        let mut here = state;
        while !limits.admits(&Term::number(size.clone())) {
            let next = LocationId(locations.len());
            locations[here] = step(space, [next, usual], Rational::from(ODDS).recip()?);
            locations.push(sink(false));
            (here, size) = (next.0, &size * &ODDS.into());
        }
        locations[here] = step(space, [rare.unwrap_or(usual), usual], rare.map_or(Rational::ONE, |_| size.clone()));
        if let Measure::Reward(index) = question.measure {
            locations[here].edges[0].rewards[index] = Term::number(size);
        }
    }
    Some(locations)
}

fn sink(is_goal: bool) -> Location {
    Location { views: vec![View { hold: Term::bool(true), goal: Term::bool(is_goal) }], ..Location::dead_end(0) }
}

/// A location that goes to the first target with the probability, and otherwise to the second. It earns nothing.
fn step(space: &Space, [first, second]: [LocationId; 2], probability: Rational) -> Location {
    let mut ends = [(second, &Rational::ONE - &probability), (first, probability)];
    ends.sort_by_key(|(target, _)| std::cmp::Reverse(*target));
    let ends = ends.into_iter().filter(|(_, share)| !share.is_zero());
    let edge = Edge {
        guard: Term::bool(true),
        action: None,
        transitions: ends
            .map(|(end, p)| Transition { probability: Term::number(p), ..Transition::certain(end) })
            .collect(),
        rewards: vec![Term::int(0); space.rewards.len()],
        trail: Default::default(),
    };
    Location { edges: vec![edge], ..sink(false) }
}
