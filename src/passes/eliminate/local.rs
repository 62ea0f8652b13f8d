//! Elimination inside one module of a network: the paper's per-module rule, in a form that is sound.
//!
//! Requires: an MDP. In every state of the location the module has exactly one step. That step does not
//! synchronise, reads only what no other module writes, and writes only what no other module reads or writes.
//! For each property, either the step never changes its goal or its until, or the property maximises the
//! probability of `F` and its goal is false in the location. A step that earns a reward needs both conditions on
//! the goal. Keeps: each value, because a scheduler loses nothing by taking such a step at once.

use std::borrow::Cow;

use super::bypass::{Bypass, Elimination};
use crate::graph::module::{Role, is_observed, values};
use crate::graph::steps::are_exclusive;
use crate::graph::{Context, Edge, Graph, Limits, LocationId, Refusal, Scope, Transition};
use crate::model::{Aspects, Command, Measure, Model, Module, Reachability, Update, WeightLimits};
use crate::term::{SymbolId, Term};

/// Whether a step from one location to another, or a partner in it, assigns something that a property reads.
fn may_decide(role: &Role, model: &Model, graph: &Graph, source: LocationId, target: LocationId) -> bool {
    graph[source].edges.iter().filter(|edge| edge.leads_to(target)).any(|edge| {
        let syncs =
            model.syncs.iter().filter(|sync| edge.action.is_some_and(|own| sync.parts.contains(&(role.module, own))));
        let parts = syncs.flat_map(|sync| &sync.parts).filter(|(module, _)| *module != role.module);
        let partners = parts.flat_map(|part| model.commands_of(part));
        let mut entries = edge.transitions.iter().filter(|transition| transition.target == target);
        entries.any(|entry| effect(graph, source, entry).variables().any(|id| is_observed(model, id)))
            || partners.flat_map(Command::writes).any(|id| is_observed(model, id))
    })
}

/// Works out the elimination of a location by the per-module rule.
pub fn plan(
    role: &Role,
    context: &mut Context,
    model: &Model,
    graph: &Graph,
    id: LocationId,
    predecessors: &[LocationId],
    limits: Limits,
) -> Result<Elimination, Refusal> {
    if !model.kind.has_choices() || !is_private(role, model, graph, id) || !are_exclusive(context, &graph[id].edges) {
        return Err(Refusal::NotLocal);
    }
    // The rule argues with the best scheduler for each property alone.
    context.admit(Aspects::NONE)?;
    let questions = model.untils().ok_or(Refusal::Visible)?;
    if !questions.iter().all(|property| may_be_hastened(context, graph, id, property)) {
        return Err(Refusal::Visible);
    }
    // A checker stops where all is decided, so a step that forks there would add states that it never saw.
    let here = graph[id].stands_for();
    let is_open = questions.iter().any(|p| context.solver.excludes(&here, &p.goal.or(&p.hold.not())));
    let forks = graph[id].edges.iter().any(|edge| edge.transitions.len() > 1);
    if forks && !is_open && predecessors.iter().any(|source| may_decide(role, model, graph, *source, id)) {
        return Err(Refusal::Visible);
    }
    let graph = with_state_rewards(role, context, model, &questions, graph, id)?;
    let mut bypass = Bypass::new(context, &graph, id, None, limits)?;
    if limits.weights != WeightLimits::NONE {
        bypass.weights.partners = model.partner_profiles(role.module);
    }
    let plan = bypass.plan(context, predecessors)?;
    // PRISM tells what commands earn by their labels, and a command that assigns a global can have none.
    let earns = graph[id].edges.iter().flat_map(|edge| &edge.rewards).any(|reward| !reward.is_zero());
    let entries = predecessors.iter().flat_map(|source| &graph[*source].edges).filter(|edge| edge.leads_to(id));
    let mut assigned = entries.flat_map(|edge| &edge.transitions).flat_map(|t| t.update.variables());
    if earns && assigned.any(|variable| !role.owned.contains(variable) && is_global(model, variable)) {
        return Err(Refusal::NotLocal);
    }
    Ok(plan)
}

/// Whether the term reads only constants and what the module owns.
fn reads_own(role: &Role, model: &Model, term: &Term) -> bool {
    term.symbols().iter().all(|symbol| role.owned.contains(*symbol) || model.variable(*symbol).is_none())
}

/// Whether the steps of a location do not synchronise, and share no variable with another module.
fn is_private(role: &Role, model: &Model, graph: &Graph, id: LocationId) -> bool {
    let is_alone = |edge: &Edge| edge.action.is_none() && edge.terms().all(|term| reads_own(role, model, term));
    let is_unwatched = |variable| role.owned.contains(variable) && !role.watched.contains(variable);
    graph[id].edges.iter().all(is_alone)
        && graph[id].transitions().all(|transition| effect(graph, id, transition).variables().all(is_unwatched))
}

/// A state reward is earned for the step too, and only the module's own variables are known when it is taken.
fn with_state_rewards<'a>(
    role: &Role,
    context: &mut Context,
    model: &Model,
    questions: &[Reachability],
    graph: &'a Graph,
    id: LocationId,
) -> Result<Cow<'a, Graph>, Refusal> {
    let (here, values, mut graph) = (graph[id].stands_for(), values(graph, id), Cow::Borrowed(graph));
    for (index, reward) in model.rewards.iter().enumerate().filter(|(_, reward)| !reward.state.is_zero()) {
        let mut users = questions.iter().filter(|property| property.measure == Measure::Reward(index));
        if !reads_own(role, model, &reward.state) || !users.all(|p| context.solver.excludes(&here, &p.goal)) {
            return Err(Refusal::Visible);
        }
        for edge in &mut graph.to_mut()[id].edges {
            edge.rewards[index] = &edge.rewards[index] + &values.wp(&reward.state);
        }
    }
    Ok(graph)
}

/// Whether the property's value stays the same if the steps of a location are taken at once.
fn may_be_hastened(context: &mut Context, graph: &Graph, id: LocationId, property: &Reachability) -> bool {
    let (location, here) = (&graph[id], graph[id].stands_for());
    let is_no_goal = context.solver.excludes(&here, &property.goal);
    let is_unseen = location.edges.iter().all(|edge| {
        edge.transitions.iter().all(|transition| {
            let (known, effect) = (here.and(&edge.guard).and(&transition.when), effect(graph, id, transition));
            let mut seen = [&property.hold, &property.goal].into_iter();
            seen.all(|term| context.solver.proves(&known, &term.equals(&effect.wp(term))))
        })
    });
    match property.measure {
        Measure::Reward(index) => {
            is_unseen && (is_no_goal || location.edges.iter().all(|e| e.rewards[index].is_zero()))
        }
        Measure::Probability | Measure::Avoidance => {
            is_unseen || (is_no_goal && property.seeks_goal() && property.hold.is_true())
        }
    }
}

fn is_global(model: &Model, id: SymbolId) -> bool {
    let writes = |module: &&Module| module.commands.iter().flat_map(Command::writes).any(|written| written == id);
    model.modules.iter().filter(writes).count() > 1
}

/// All that a transition assigns, the unfolded variables included.
fn effect(graph: &Graph, source: LocationId, transition: &Transition) -> Update {
    let (before, mut after) = (values(graph, source), values(graph, transition.target));
    let moved: Scope = after.iter().filter(|(id, value)| before.get(*id) != Some(value)).map(|(id, _)| id).collect();
    after.retain(|id| moved.contains(id));
    after.beside(&transition.update)
}
