//! States each kind of operator as an expected reward until the end.
//!
//! A bound on the steps is unfolded into the graph. A bound on the time of a CTMC is one on the steps of its
//! uniformisation, whose number has a Poisson distribution. A long-run average is a quotient of two rewards, which are
//! earned between two visits of one state.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::equations::{Graph, Problem, SINKS, sinks};
use crate::algebra::Wide;
use crate::analysis::solve::{Class, classify};
use crate::model::{Direction, Measure};
use crate::space::{Space, Weight};
use crate::sparse::Predecessors;
use crate::term::Term;
use crate::{Error, Result};

/// An unfolded graph may have so many transitions. They take about a gigabyte.
const MAX_TRANSITIONS: usize = 20_000_000;
/// A Poisson distribution is cut off where its weights are below this share of the largest.
const NEGLIGIBLE: f64 = 1e-45;
/// More than the probability that is lost in this way.
pub const CUT_OFF: f64 = 1e-40;

pub const ZERO: u32 = 0;
pub const ONE: u32 = 1;

/// The weights of a space under their own numbers, and any others that its problems need.
pub type Terms = IndexSet<Term, FxBuildHasher>;

/// What is earned and found on a path of limited length.
pub struct Horizon<'a> {
    /// The states in which the path goes on.
    pub moving: FixedBitSet,
    /// The weight that it is worth to end in a state.
    pub last: &'a dyn Fn(usize) -> u32,
    /// What each choice earns, or nothing if this is empty.
    pub rewards: &'a [Weight],
    pub direction: Direction,
}

pub fn index(weight: Option<&Weight>) -> u32 {
    weight.map_or(ZERO, |weight| weight.index() as u32)
}

/// A measure of `open U goal`.
pub fn until(space: &Space, [open, goal]: [&FixedBitSet; 2], measure: Measure, direction: Direction) -> Problem {
    let may_idle = measure.seeks_goal(Some(direction));
    let classes = classify(&Predecessors::new(&space.graph), goal, open, measure, may_idle);
    let rewards = if let Measure::Reward(index) = measure { &space.rewards[index][..] } else { &[] };
    let graph = copy(space, 0..space.states, |choice| index(rewards.get(choice)));
    Problem { graph, classes, initial: (0..space.initial as u32).collect(), direction, may_idle }
}

/// What a Markov chain earns from the first state of a bottom component until it is back there.
pub fn round_trip(space: &Space, members: &[u32], reward: impl Fn(usize) -> u32) -> Problem {
    let (start, mut classes) =
        (members.iter().min().map_or(0, |first| *first as usize), vec![Class::Zero; space.states]);
    members
        .iter()
        .filter(|member| **member as usize != start)
        .for_each(|member| classes[*member as usize] = Class::Open);
    classes.push(Class::Open);
    let graph = copy(space, (0..space.states).chain([start]), reward);
    Problem { graph, classes, initial: vec![space.states as u32], direction: Direction::Max, may_idle: false }
}

fn copy(space: &Space, states: impl Iterator<Item = usize>, reward: impl Fn(usize) -> u32) -> Graph {
    let mut graph = Graph::default();
    for state in states {
        for choice in space.choices(state) {
            graph.push_choice(reward(choice), space.row(choice).iter().map(|(target, at)| (*target, index(Some(at)))));
        }
        graph.close_state(!space.is_chain());
    }
    graph
}

/// The worth of a path whose number of steps is drawn from `lengths`, in which each has its weight. In a CTMC, `waiting`
/// has the rate at which each state stays.
pub fn bounded(space: &Space, horizon: &Horizon, lengths: &[(u64, u32)], waiting: &[u32]) -> Result<Problem> {
    let (steps, mut graph) = (lengths.last().map_or(0, |(steps, _)| *steps), sinks());
    require_room(space, steps as f64)?;
    let close = |graph: &mut Graph| {
        graph.close_state(true);
        graph.states as u32 - 1
    };
    let end = |state: usize| match (horizon.last)(state) {
        sink @ (ZERO | ONE) => sink,
        weight => {
            graph.push_choice(weight, [(ZERO, ONE)]);
            close(&mut graph)
        }
    };
    let mut nodes: Vec<u32> = (0..space.states).map(end).collect();
    let (mut starts, mut lengths) = (vec![Vec::new(); space.initial], lengths.iter().peekable());
    for step in 0..=steps {
        if let Some((_, weight)) = lengths.next_if(|(length, _)| *length == step) {
            starts.iter_mut().zip(&nodes).for_each(|(row, node)| row.push((*node, *weight)));
        }
        let earlier = nodes.clone();
        for state in horizon.moving.ones().filter(|_| step < steps) {
            let row = |choice: usize| {
                let moves =
                    space.row(choice).iter().filter(|(target, _)| waiting.is_empty() || *target as usize != state);
                let moves = moves.map(|(target, at)| (earlier[*target as usize], index(Some(at))));
                moves.chain(waiting.get(state).map(|rate| (earlier[state], *rate)))
            };
            // A state that earns nothing and has one successor is that successor. So values of 0 and 1 stay exact.
            let first = row(space.choices(state).start).next().map_or(ZERO, |(node, _)| node);
            let is_plain = |at: usize| index(horizon.rewards.get(at)) == ZERO && row(at).all(|(node, _)| node == first);
            nodes[state] = if space.choices(state).all(is_plain) {
                first
            } else {
                space
                    .choices(state)
                    .for_each(|choice| graph.push_choice(index(horizon.rewards.get(choice)), row(choice)));
                close(&mut graph)
            };
        }
    }
    let start = |row: Vec<(u32, u32)>| {
        if row.iter().all(|(node, _)| *node == row[0].0) {
            return row[0].0;
        }
        graph.push_choice(ZERO, row);
        close(&mut graph)
    };
    let initial = starts.into_iter().map(start).collect();
    let classes = [Class::Zero, Class::One].into_iter().chain((SINKS..graph.states).map(|_| Class::Open)).collect();
    Ok(Problem { graph, classes, initial, direction: horizon.direction, may_idle: false })
}

fn require_room(space: &Space, steps: f64) -> Result<()> {
    if (space.states + space.transitions.len()) as f64 * steps <= MAX_TRANSITIONS as f64 {
        return Ok(());
    }
    let message =
        format!("the bound takes {steps:.0} steps, which are too many for a model of {} states", space.states);
    Err(Error::new(message).help("lower the bound or the rates, or answer point by point with a sweep").about_size())
}

/// The numbers of steps with weights in proportion to their Poisson probabilities. The weight at a distance `n` from
/// the mean has been rounded `2n` times, and is off by `n` roundings of the mean.
pub fn poisson(space: &Space, mean: f64, terms: &mut Terms) -> Result<Vec<(u64, u32)>> {
    require_room(space, mean)?;
    let (mode, counts) = (mean as u64, |(_, weight): &(u64, f64)| *weight >= NEGLIGIBLE);
    let down = |(steps, weight): &(u64, f64)| Some((steps.checked_sub(1)?, weight * *steps as f64 / mean));
    let up = |(steps, weight): &(u64, f64)| Some((steps + 1, weight * mean / (steps + 1) as f64));
    let mut all: Vec<_> = std::iter::successors(Some((mode, 1.0)), down).take_while(counts).collect();
    all.reverse();
    all.extend(std::iter::successors(Some((mode, 1.0)), up).skip(1).take_while(counts));
    let number = |weight: f64| Wide::from(weight).to_fraction().map_or(Term::int(0), Term::number);
    Ok(all.into_iter().map(|(steps, weight)| (steps, terms.insert_full(number(weight)).0 as u32)).collect())
}
