//! Builds the states of a model whose sizes are fixed, minimises them, and makes a location of each that is left.
//!
//! ```text
//! [] x<3 -> p : (x'=x+1) + 1-p : (x'=4);   =>   [] pc=0 -> p*p*p : (pc'=1) + (1-p)*(1+p*(p+1)) : (pc'=2);
//! ```
//!
//! Symmetric states are one state from the start, and the result is the quotient by strong bisimulation. Where the
//! properties allow the shortcuts, settled states also become sinks and states are [eliminated](crate::space).
//!
//! Requires: open constants occur only in probabilities, rates and rewards, and no reachable step is ill-formed.
//! Keeps: without shortcuts, each step and what it earns on average. The result has no more states and transitions
//! than were built.

use super::declaration::{Action, Call, Declaration, Opened, Run};
use crate::graph::flatten::FULL_WEIGHT;
use crate::graph::{
    Context, Edge, Graph, Location, LocationId, Refusal, Scope, Shortcut, Transition, View, Work, emit,
};
use crate::model::{Aspect, Aspects, Model};
use crate::space::{self, Extent, Growth, Minimal, Space, Survey, Task};
use crate::term::{Term, Type};

pub static PASS: Declaration = Declaration {
    builds_on: &[&super::unfold::PASS, &super::merge::PASS, &super::decide::PASS, &super::eliminate::PASS],
    ..Declaration::new("quotient", &[&QUOTIENT])
};

static QUOTIENT: Action = Action {
    word: "quotient",
    effect: "Builds the states, if no open constant shapes them, and makes locations of as few as the properties allow",
    keeps: Aspects::BISIMULATION.without(Aspect::PathRewards).without(Aspect::StateRewards),
    runs: &[
        Run::Opening(|context, model, call| quotient(context, model, None, call)),
        Run::Reopening(|context, model, graph, call| {
            quotient(context, &emit::emit(context, graph, model), Some(graph), call)
        }),
    ],
    max_transitions: 200_000,
    ..Action::DEFAULT
};

/// How large a state may become by elimination. These limits are part of the step's meaning.
pub const GROWTH: Growth = Growth { transitions: 2, successor: 48, choices: 4, bits: 400, nodes: 60 };
/// The bisimulation is given up once it has this many classes for each transition that the result may have.
const CLASSES_PER_TRANSITION: usize = 4;
/// About what building and minimising need for each state and for each transition.
const BYTES: [usize; 2] = [120, 24];

/// `earlier` is the graph from which the model was made, if it was.
fn quotient(context: &mut Context, model: &Model, earlier: Option<&Graph>, call: &Call) -> Opened {
    let max_classes = call.limits.transitions.saturating_mul(CLASSES_PER_TRANSITION);
    let (minimal, survey) = minimal(context, model, GROWTH, max_classes)?;
    if minimal.space.transitions.len() > call.limits.transitions {
        return Err(Refusal::TooLarge);
    }
    let label = |state: usize| label(model, earlier, &survey.state(minimal.origins[state] as usize));
    let weight = FULL_WEIGHT / survey.found() as u64;
    let locations = (0..minimal.space.states).map(|state| Location {
        label: label(state),
        weight,
        ..location(context, model, &minimal.space, state)
    });
    let initial = (0..minimal.space.initial).map(|state| (LocationId(state), Term::bool(true))).collect();
    let graph = Graph { kind: model.kind, locations: locations.collect(), initial, shared: Scope::default() };
    Ok((Work::Flat(graph), survey.found() - minimal.space.states))
}

/// The minimised state space of a model, and the survey that has its states.
pub fn minimal(
    context: &mut Context,
    model: &Model,
    growth: Growth,
    max_classes: usize,
) -> Result<(Minimal, Survey), Refusal> {
    if model.is_shaped_by_constants() {
        return Err(Refusal::OpenRange);
    }
    let (monitor, symmetries) = (context.monitor.clone(), model.symmetries());
    let unlimited = space::Work::unlimited(&monitor);
    let max_states = context.memory / (BYTES[0] + 3 * BYTES[1]);
    let probe =
        Extent::probe(max_states, unlimited.renewed(context.budget_for_exploring().saturating_sub(context.work())));
    let extent = Extent {
        max_transitions: context.memory / (2 * BYTES[1]),
        keeps_rates: true,
        symmetries: &symmetries,
        ..probe
    };
    let mut survey = space::survey(model, extent).map_err(|error| refusal(&error))?;
    if survey.stop.is_some() {
        return Err(Refusal::MayBeUndefined);
    }
    let space = std::mem::take(&mut survey.space);
    if space.is_partial {
        return Err(if probe.work.is_spent() { Refusal::OverBudget } else { Refusal::TooLarge });
    }
    let built = space.states + space.transitions.len();
    context.count_states(built / 2);
    let shortcuts = [Shortcut::CutBehindGoal, Shortcut::DropIdleSteps, Shortcut::DropDominated, Shortcut::Rescale];
    let questions =
        model.reachabilities().ok().filter(|_| shortcuts.into_iter().all(|shortcut| context.permits(shortcut)));
    let work = unlimited.renewed(context.budget().saturating_sub(context.work()));
    let task = Task { kind: model.kind, questions: questions.as_deref(), growth, max_classes, work };
    let minimal = space::minimise(space, &task, &mut |weight| context.is_nonzero(&Term::bool(true), weight));
    let minimal = minimal.map_err(|_| if work.is_spent() { Refusal::OverBudget } else { Refusal::TooLarge })?;
    if minimal.size() > built {
        return Err(Refusal::TooLarge);
    }
    Ok((minimal, survey))
}

fn refusal(error: &crate::Error) -> Refusal {
    if error.is_about_size() || error.is_cancelled() { Refusal::OverBudget } else { Refusal::MayBeUndefined }
}

fn location(context: &mut Context, model: &Model, space: &Space, state: usize) -> Location {
    let sights = || space.goals.iter().zip(&space.undecided).map(|(goal, undecided)| (goal[state], undecided[state]));
    let is_sink = model.stops_when_decided() && !sights().any(|(_, is_undecided)| is_undecided);
    // With no way out, it makes no difference whether an until still holds.
    let view = |(is_goal, is_undecided): (bool, bool)| View {
        hold: Term::bool(is_goal || is_undecided || is_sink),
        goal: Term::bool(is_goal),
    };
    let mut transition = |(target, weight): &(u32, space::Weight)| {
        let probability = space.weights[weight.index()].clone();
        let positive = context.is_nonzero(&Term::bool(true), &probability);
        Transition { probability, positive, ..Transition::certain(LocationId(*target as usize)) }
    };
    let edges = space.choices(state).filter(|_| !is_sink).map(|choice| Edge {
        guard: Term::bool(true),
        action: None,
        transitions: space.row(choice).iter().map(&mut transition).collect(),
        rewards: space.rewards.iter().map(|earned| space.weights[earned[choice].index()].clone()).collect(),
    });
    Location { views: sights().map(view).collect(), edges: edges.collect(), ..Location::dead_end(0) }
}

/// The values of the variables in a state. One that numbers the locations of the `earlier` graph gives that label.
fn label(model: &Model, earlier: Option<&Graph>, values: &[i64]) -> Vec<Term> {
    let counter = model.modules.first().and_then(|module| module.location);
    let facts = model.variables.iter().zip(values).flat_map(|(variable, value)| match earlier {
        Some(graph) if Some(variable.id()) == counter => graph.locations[*value as usize].label.clone(),
        _ if variable.symbol.ty() == Type::Bool => vec![variable.symbol.equals(&Term::bool(*value != 0))],
        _ => vec![variable.symbol.equals(&Term::int(*value))],
    });
    // A variable that is out of scope has its resting value, which may contradict the label.
    let mut seen = Scope::default();
    let mut facts: Vec<Term> = facts.collect();
    facts.reverse();
    facts.retain(|fact| fact.as_binding().and_then(|(symbol, _)| symbol.id()).is_none_or(|id| seen.insert(id)));
    facts
}
