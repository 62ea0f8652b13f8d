//! Turns a model into a graph with one location, composing its modules on the way.
//!
//! Only joint commands whose guards may hold are made. Locations appear later, by unfolding, and only where reached.
//! Keeps: the states and their transitions. State rewards become part of the edges' rewards.

use super::embed;
use super::{Context, Edge, Graph, Location, LocationId, Refusal, Scope, Shortcut, Transition, View};
use crate::model::{Aspect, Command, Kind, Model, Variable};
use crate::term::{Term, Type};

/// The weight of all states together.
pub const FULL_WEIGHT: u64 = 1 << 48;

/// Gives up once the composition has more than `limit` branches.
pub fn flatten(context: &mut Context, model: &Model, limit: usize) -> Result<Graph, Refusal> {
    require_conditions(model)?;
    let model = &*model.with_sojourn(model.keeps_sojourn());
    let all: Vec<usize> = (0..model.modules.len()).collect();
    let flat = model.compose(&all, limit, &mut |guard| !context.solver.refutes(guard)).ok_or(Refusal::TooLarge)?;
    let earned: Vec<Term> = model.rewards.iter().map(|reward| reward.state.clone()).collect();
    let mut edges: Vec<Edge> = flat.commands().filter(|command| !command.is_markovian).map(Edge::of).collect();
    admit_averaging(context, model)?;
    if model.kind == Kind::Ma {
        let racing: Vec<Edge> = flat.commands().filter(|command| command.is_markovian).map(Edge::of).collect();
        let is_stable = model.enabled(|command| !command.is_markovian).not();
        let races = embed::races(context, &is_stable, &Vec::from_iter(&racing), &earned)?;
        edges.extend(races.into_iter().map(|(race, _)| race));
    } else {
        add_deadlock(context, model.kind, &mut edges, &earned);
        earn(model.kind, &mut edges, &earned);
    }
    let start = context.at_start(&model.initial);
    Ok(single_location(model, edges, model.observed_views(), start, Scope::default()))
}

/// A location shows the properties only conditions, so none of them may read a number off the state.
pub fn require_conditions(model: &Model) -> Result<(), Refusal> {
    let is_number = |atom: &Term| atom.ty() != Type::Bool && atom.has_variables();
    if model.atoms().any(is_number) { Err(Refusal::Loses(Aspect::Variables)) } else { Ok(()) }
}

/// In the graph of a CTMC, a step's reward is spread over the time for which the step is enabled.
pub fn admit_averaging(context: &Context, model: &Model) -> Result<(), Refusal> {
    let joint = model.syncs.iter().flat_map(|sync| &sync.rewards);
    let mut rewards = model.commands().flat_map(|command| &command.rewards).chain(joint);
    let averages = model.kind.has_rates() && rewards.any(|reward| !reward.is_zero());
    if model.kind == Kind::Ma {
        return context.admit(embed::KEEPS);
    }
    if averages { context.admit(Shortcut::AverageRewards.keeps()) } else { Ok(()) }
}

/// Only edges earn in a graph, so a deadlock whose `states` earn gets the self-loop that it implicitly has.
pub fn add_deadlock(context: &Context, kind: Kind, edges: &mut Vec<Edge>, states: &[Term]) {
    let earns_by_step = !kind.has_rates() && states.iter().any(|reward| !reward.is_zero());
    if earns_by_step && !context.permits(Shortcut::ForgetDeadlockRewards) {
        let deadlock = Term::all(edges.iter().map(|edge| edge.guard.not()));
        edges.extend(
            (!deadlock.is_false()).then(|| Edge::of(&Command::idle(deadlock, vec![Term::int(0); states.len()]))),
        );
    }
}

/// Turns the rewards of a location's commands into those of edges, and adds what its `states` earn.
pub fn earn(kind: Kind, edges: &mut Vec<Edge>, states: &[Term]) {
    for edge in edges.iter_mut().filter(|edge| !edge.rewards.is_empty()) {
        if kind.has_rates() {
            let rate = Term::sum(edge.transitions.iter().map(Transition::mass));
            edge.rewards.iter_mut().for_each(|reward| *reward = &*reward * &rate);
        } else {
            edge.rewards.iter_mut().zip(states).for_each(|(reward, state)| *reward = &*reward + state);
        }
    }
    if kind.has_rates() && states.iter().any(|reward| !reward.is_zero()) {
        let (guard, trail) = (Term::bool(true), Default::default());
        edges.push(Edge { guard, action: None, transitions: Vec::new(), rewards: states.into(), trail });
    }
}

pub fn single_location(model: &Model, edges: Vec<Edge>, views: Vec<View>, start: Term, shared: Scope) -> Graph {
    let location = Location {
        scope: model.variables.iter().map(Variable::id).collect(),
        views,
        edges,
        weight: FULL_WEIGHT,
        ..Location::dead_end(0)
    };
    Graph { kind: model.kind.of_graph(), locations: vec![location], initial: vec![(LocationId(0), start)], shared }
}
