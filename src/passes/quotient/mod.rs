//! Builds the states of a model whose sizes are fixed, minimises them, and makes a location of each that is left.
//!
//! ```text
//! [] x<3 -> p : (x'=x+1) + 1-p : (x'=4);   =>   [] pc=0 -> p*p*p : (pc'=1) + (1-p)*(1+p*(p+1)) : (pc'=2);
//! ```
//!
//! Symmetric states are one state from the start, and the result is the quotient by strong bisimulation. Where the
//! properties allow the shortcuts, settled states also become sinks and states are [eliminated](crate::space).
//! Where they need the time of a Markov automaton, only its immediate states are.
//! What is then left for a single property is [solved](solved::solved) in fractions, if that is cheap.
//!
//! Requires: open constants occur only in probabilities, rates and rewards, and no reachable step is ill-formed.
//! Keeps: without shortcuts, each step and what it earns on average. The result has no more states, and no more of
//! states and transitions together.

mod solved;

use fixedbitset::FixedBitSet;

use super::declaration::{Action, Call, Declaration, Opened, Run};
use crate::Result;
use crate::graph::cases::MAX_BITS;
use crate::graph::flatten::{self, FULL_WEIGHT};
use crate::graph::{
    Context, Edge, Facts, Graph, Location, LocationId, Refusal, Scope, Shortcut, Staged, Transition, View, emit,
};
use crate::model::{Aspect, Aspects, Group, Kind, Model, Reachability, WeightLimits};
use crate::space::{self, Extent, Growth, Minimal, Space, Survey, Task, Vanishing};
use crate::term::{Term, Type};

pub static PASS: Declaration = Declaration {
    maps_back: false,
    builds_on: &[&super::unfold::PASS, &super::merge::PASS, &super::decide::PASS, &super::eliminate::PASS],
    ..Declaration::new("quotient", &[&QUOTIENT])
};

static QUOTIENT: Action = Action {
    word: "quotient",
    effect: "Builds the states, if no open constant shapes them, and makes locations of as few as the properties allow",
    keeps: Aspects::BISIMULATION,
    takes_automata: true,
    runs: &[
        Run::Opening(|context, model, call| quotient(context, model, None, call)),
        Run::Reopening(|context, model, graph, call| {
            let model = emit::emit(context, graph, model, emit::Style::Plain);
            quotient(context, &model, Some(graph), call)
        }),
    ],
    max_transitions: 200_000,
    ..Action::DEFAULT
};

/// How large a state may become by elimination. These limits are part of the step's meaning.
const GROWTH: Growth =
    Growth { transitions: 2, successor: 48, choices: 4, bits: 400, nodes: 60, weights: WeightLimits::NONE };
/// The result may have one state for so many of the transitions that it may have, and so many states in any case.
/// A model checker tests the guard of each location in each state.
const TRANSITIONS_PER_CLASS: usize = 10;
const LEAST_CLASSES: usize = 1_000;
/// A result with at least so many transitions is solved, if that takes at most so much work for each and in all.
const WORTH_SOLVING: usize = 24;
const WORK_PER_SOLVED_TRANSITION: u64 = 400;
const MAX_SOLVING: u64 = 6_000_000;

/// `earlier` is the graph from which the model was made, if it was.
fn quotient(context: &mut Context, model: &Model, earlier: Option<&Graph>, call: &Call) -> Opened {
    flatten::require_conditions(model)?;
    flatten::admit_averaging(context, model)?;
    let max_classes = LEAST_CLASSES.max(call.limits.transitions / TRANSITIONS_PER_CLASS);
    let (network, model) = (model, &model.observed());
    if model.is_shaped_by_constants() {
        return Err(Refusal::OpenRange);
    }
    let facts = if earlier.is_some() { Facts::of(network).into() } else { context.facts.clone() };
    let found = explored(context, model, || facts.symmetries(network).to_vec(), false)
        .and_then(|explored| solved_or_minimal(context, model, explored, call.limits.weights, max_classes));
    let (solution, minimal, survey) = found.map_err(|error| match () {
        () if context.is_spent() => Refusal::OverBudget,
        () if error.is_about_size() => Refusal::TooLarge,
        () => Refusal::MayBeUndefined,
    })?;
    let space = &minimal.space;
    let mut locations = match solution {
        Some(locations) => locations,
        None if space.transitions.len() > call.limits.transitions => return Err(Refusal::TooLarge),
        None => (0..space.states).map(|state| location(context, model, space, state)).collect(),
    };
    let listed = if locations.len() == space.states { space.states } else { space.initial };
    for (location, origin) in locations.iter_mut().zip(&minimal.origins).take(listed) {
        location.label = label(model, earlier, &survey.state(*origin as usize));
    }
    locations.iter_mut().for_each(|location| location.weight = FULL_WEIGHT / survey.found() as u64);
    let initial = (0..space.initial).map(|state| (LocationId(state), Term::bool(true))).collect();
    let count = survey.found() - locations.len();
    Ok((Staged::Flat(Graph { kind: model.kind.of_graph(), locations, initial, shared: Scope::default() }), count))
}

/// The minimised space, with its solution if there is one. Small weights on the way to a solution do no harm, so the
/// first attempt at one allows them.
fn solved_or_minimal(
    context: &mut Context,
    model: &Model,
    (space, survey): (Space, Survey),
    limits: WeightLimits,
    max_classes: usize,
) -> Result<(Option<Vec<Location>>, Minimal, Survey)> {
    let work = context.work_left();
    let is_known = space.weights.iter().all(Term::is_literal);
    if limits.large && is_known && questions(context, model).is_some_and(|all| all.len() == 1) {
        let free = minimised(context, model, space.clone(), GROWTH, max_classes, work)?;
        let solution = solved(context, model, &free.space, limits);
        if solution.is_some() || free.space.weights.iter().all(|weight| limits.admits(weight)) {
            return Ok((solution, free, survey));
        }
    }
    let growth = Growth { weights: limits, ..GROWTH };
    let minimal = minimised(context, model, space, growth, max_classes, work)?;
    Ok((solved(context, model, &minimal.space, limits), minimal, survey))
}

/// The locations that give a large space's values at once, if those can be found and are fewer.
fn solved(context: &Context, model: &Model, space: &Space, limits: WeightLimits) -> Option<Vec<Location>> {
    let [question] = &questions(context, model)?[..] else { return None };
    // Where elimination has come close to its limit on the length of numbers, the values are longer still.
    let is_short =
        |(_, weight): &(u32, space::Weight)| space.weights[weight.index()].coefficient_bits() <= GROWTH.bits / 2;
    let is_worth_it = space.transitions.len() >= WORTH_SOLVING
        && space.states > space.initial + 2
        && space.transitions.iter().all(is_short);
    let work = (WORK_PER_SOLVED_TRANSITION * space.transitions.len() as u64).min(MAX_SOLVING);
    let work = work.min(context.work_left());
    let work = space::Budget::unlimited(&context.monitor).renewed(work);
    let locations = is_worth_it.then(|| solved::solved(space, question, MAX_BITS, limits, work))??;
    (locations.len() < space.states).then_some(locations)
}

/// The properties, if states may be skipped and cut off for them.
fn questions(context: &Context, model: &Model) -> Option<Vec<Reachability>> {
    let shortcuts = [Shortcut::CutBehindGoal, Shortcut::DropIdleSteps, Shortcut::DropDominated, Shortcut::Rescale];
    model.reachabilities().ok().filter(|_| shortcuts.into_iter().all(|shortcut| context.permits(shortcut)))
}

/// The minimised state space of a model that no open constant shapes. Under negative rewards, only bisimilar states
/// are joined.
pub fn minimal(context: &mut Context, model: &Model, growth: Growth) -> Result<Space> {
    let (space, _) = explored(context, model, || model.symmetries(), true)?;
    let work = context.work_left();
    Ok(minimised(context, model, space, growth, usize::MAX, work)?.space)
}

/// The states that the step would leave of a model without solving it.
pub fn classes(context: &mut Context, model: &Model) -> Option<usize> {
    minimal(context, &model.observed(), GROWTH).ok().map(|space| space.states)
}

/// The state space, and the survey that has its states.
fn explored(
    context: &mut Context,
    model: &Model,
    symmetries: impl FnOnce() -> Vec<Group>,
    allows_negative_rewards: bool,
) -> Result<(Space, Survey)> {
    let monitor = context.monitor.clone();
    let symmetries = if context.permits(Shortcut::JoinSymmetric) { symmetries() } else { Vec::new() };
    let work = space::Budget::unlimited(&monitor).renewed(context.work_left_for_exploring());
    let extent =
        Extent { memory: context.memory, allows_negative_rewards, is_probe: false, ..Extent::probe(usize::MAX, work) };
    let keeps_rates = model.kind != Kind::Ma || context.facts.needs.contains(Aspect::Time);
    let mut survey = space::survey(model, Extent { keeps_rates, symmetries: &symmetries, ..extent })?;
    if let Some(stop) = survey.stop {
        return Err(stop.error);
    }
    let space = std::mem::take(&mut survey.space);
    let built = space.states + space.transitions.len();
    context.count_states(built / 2);
    Ok((space, survey))
}

fn minimised(
    context: &mut Context,
    model: &Model,
    space: Space,
    growth: Growth,
    max_classes: usize,
    work: u64,
) -> Result<Minimal> {
    let (monitor, questions) =
        (context.monitor.clone(), questions(context, model).filter(|_| !space.has_negative_rewards));
    let work = space::Budget::unlimited(&monitor).renewed(work);
    let may_vanish = space.sojourn.is_some() && context.admit(super::eliminate::VANISH.keeps).is_ok();
    let seen = if context.facts.are_long_run { Vanishing::All } else { Vanishing::Stuttering };
    let (questions, vanishing) = (questions.as_deref(), may_vanish.then_some(seen));
    let task = Task { kind: model.kind, questions, vanishing, growth, max_classes, memory: context.memory, work };
    space::minimise(space, &task, &mut |weight| context.is_nonzero(&Term::bool(true), weight))
}

/// What the properties see of a state. In a sink it makes no difference whether an until still holds.
pub fn views(space: &Space, state: usize, is_sink: bool) -> Vec<View> {
    let view = |(goal, undecided): (&FixedBitSet, &FixedBitSet)| View {
        hold: Term::bool(goal[state] || undecided[state] || is_sink),
        goal: Term::bool(goal[state]),
    };
    space.goals.iter().zip(&space.undecided).map(view).collect()
}

fn location(context: &mut Context, model: &Model, space: &Space, state: usize) -> Location {
    let is_sink = model.stops_when_decided() && !space.undecided.iter().any(|undecided| undecided[state]);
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
        trail: Default::default(),
    });
    Location { views: views(space, state, is_sink), edges: edges.collect(), ..Location::dead_end(0) }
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
