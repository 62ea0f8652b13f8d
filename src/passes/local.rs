//! Reduces one module of a network on its own, before any product is built.
//!
//! The module becomes a graph in which all that others can see or change is shared. Unfolding, invariants, resets
//! and merging then apply as they are. Elimination is the paper's per-module rule, in a form that is sound:
//!
//! Requires: an MDP. In every state of the location the module has exactly one step. That step does not
//! synchronise, reads only what no other module writes, and writes only what no other module reads or writes.
//! For each property, either the step never changes its goal or its until, or the property maximises the
//! probability of `F` and its goal is false in the location. A step that earns a reward needs both conditions on
//! the goal. Preserves: each value, because a scheduler loses nothing by taking such a step at once.

use std::borrow::Cow;

use super::eliminate::{Bypass, Elimination};
use super::{Context, Limits, Refusal, emit, flatten, unfold};
use crate::model::graph::{Edge, Graph, Location, LocationId, Scope, Transition, View};
use crate::model::{Command, Kind, Measure, Model, Module, Property, Update, Variable};
use crate::term::{SymbolId, Term, meter};

/// One module as a graph, with what the rest of the network does to its variables.
#[derive(Clone)]
pub struct Local {
    pub graph: Graph,
    pub role: Role,
}

/// A module's part in its network.
#[derive(Clone)]
pub struct Role {
    module: usize,
    /// Written by this module alone, from one initial value.
    pub owned: Scope,
    /// Read by another module or by a reward.
    watched: Scope,
}

impl Local {
    pub fn open(context: &Context, model: &Model, module: usize) -> Self {
        meter::charge(model.commands().count() + model.variables.len());
        let others =
            || model.modules.iter().enumerate().filter(|(index, _)| *index != module).flat_map(|(_, m)| &m.commands);
        let foreign: Scope = others().flat_map(Command::writes).collect();
        let commands = &model.modules[module].commands;
        let is_owned = |id: &SymbolId| !foreign.contains(*id) && context.variable(*id).initial.is_some();
        let owned: Scope = commands.iter().flat_map(Command::writes).filter(is_owned).collect();
        let rewards =
            model.rewards.iter().map(|reward| &reward.state).chain(model.syncs.iter().flat_map(|s| &s.rewards));
        let watched: Scope =
            others().flat_map(Command::terms).chain(rewards).flat_map(Term::symbols).copied().collect();
        let is_shared = |id: &SymbolId| !owned.contains(*id) || watched.contains(*id) || is_observed(model, *id);
        let shared = model.variables.iter().map(Variable::id).filter(is_shared).collect();
        let edges: Vec<_> = commands.iter().map(flatten::edge).collect();
        let graph = flatten::single_location(model, edges, Vec::new(), Term::bool(true), shared);
        Self { graph, role: Role { module, owned, watched } }
    }

    /// Unfolds owned variables. They stay variables of the network, so each must still be in every scope.
    pub fn unfold(
        &mut self,
        context: &mut Context,
        model: &Model,
        variables: &[SymbolId],
        limits: Limits,
    ) -> Result<(), Refusal> {
        let has_literal_start = |id: &SymbolId| context.variable(*id).initial.as_ref().is_some_and(Term::is_literal);
        if !variables.iter().all(|id| self.role.owned.contains(*id) && has_literal_start(id)) {
            return Err(Refusal::NotLocal);
        }
        let is_whole = |location: &Location| variables.iter().all(|id| location.scope.contains(*id));
        if !self.graph.locations.iter().all(is_whole) {
            return Err(Refusal::WrongStage);
        }
        let mut graph = self.graph.clone();
        graph.locations.iter_mut().for_each(|location| location.views.clear());
        self.graph = unfold::unfold(context, &graph, variables, limits)?;
        // Locations that others can tell apart get different views, and so are never merged.
        for location in &mut self.graph.locations {
            let is_visible = |fact: &&Term| {
                fact.symbols().iter().any(|id| self.role.watched.contains(*id) || is_observed(model, *id))
            };
            let hold = Term::all(location.label.iter().filter(is_visible).cloned());
            location.views = vec![View { hold, goal: Term::bool(false) }];
        }
        Ok(())
    }

    /// Puts the graph back into the network, as the module's commands.
    pub fn close(&self, context: &Context, model: &mut Model) {
        let at = |id: LocationId| self.graph[id].stands_for();
        let jump = |id: LocationId| values(&self.graph, id).iter().map(|(id, value)| (id, value.clone())).collect();
        let mut commands = emit::commands(context, &self.graph, &at, &jump);
        commands.retain(|command| !command.guard.is_false());
        model.modules[self.role.module].commands = commands;
    }
}

impl Role {
    /// Whether a step from one location to another, or a partner in it, assigns something that a property reads.
    fn may_decide(&self, model: &Model, graph: &Graph, source: LocationId, target: LocationId) -> bool {
        graph[source].edges.iter().filter(|edge| edge.leads_to(target)).any(|edge| {
            let syncs = model
                .syncs
                .iter()
                .filter(|sync| edge.action.is_some_and(|own| sync.parts.contains(&(self.module, own))));
            let parts = syncs.flat_map(|sync| &sync.parts).filter(|(module, _)| *module != self.module);
            let partners = parts.flat_map(|(module, action)| {
                model.modules[*module].commands.iter().filter(|c| c.action == Some(*action))
            });
            let mut entries = edge.transitions.iter().filter(|transition| transition.target == target);
            entries.any(|entry| effect(graph, source, entry).variables().any(|id| is_observed(model, id)))
                || partners.flat_map(Command::writes).any(|id| is_observed(model, id))
        })
    }

    /// Works out the elimination of a location by the per-module rule.
    pub fn plan(
        &self,
        context: &mut Context,
        model: &Model,
        graph: &Graph,
        id: LocationId,
        predecessors: &[LocationId],
        limits: Limits,
    ) -> Result<Elimination, Refusal> {
        if model.kind != Kind::Mdp || !self.is_private(model, graph, id) || !context.are_exclusive(&graph[id].edges) {
            return Err(Refusal::NotLocal);
        }
        if !model.properties.iter().all(|property| may_be_hastened(context, graph, id, property)) {
            return Err(Refusal::Visible);
        }
        // A checker stops where all is decided, so a step that forks there would add states that it never saw.
        let here = graph[id].stands_for();
        let is_open = model.properties.iter().any(|p| context.solver.excludes(&here, &p.goal.or(&p.hold.not())));
        let forks = graph[id].edges.iter().any(|edge| edge.transitions.len() > 1);
        if forks && !is_open && predecessors.iter().any(|source| self.may_decide(model, graph, *source, id)) {
            return Err(Refusal::Visible);
        }
        let graph = self.with_state_rewards(context, model, graph, id)?;
        let plan = Bypass::new(context, &graph, id, None, limits)?.plan(context, predecessors)?;
        // PRISM tells what commands earn by their labels, and a command that assigns a global can have none.
        let earns = graph[id].edges.iter().flat_map(|edge| &edge.rewards).any(|reward| !reward.is_zero());
        let entries = predecessors.iter().flat_map(|source| &graph[*source].edges).filter(|edge| edge.leads_to(id));
        let mut assigned = entries.flat_map(|edge| &edge.transitions).flat_map(|t| t.update.variables());
        if earns && assigned.any(|variable| !self.owned.contains(variable) && is_global(model, variable)) {
            return Err(Refusal::NotLocal);
        }
        Ok(plan)
    }

    /// Whether the term reads only constants and what the module owns.
    fn reads_own(&self, model: &Model, term: &Term) -> bool {
        term.symbols().iter().all(|symbol| self.owned.contains(*symbol) || model.variable(*symbol).is_none())
    }

    /// Whether the steps of a location do not synchronise, and share no variable with another module.
    fn is_private(&self, model: &Model, graph: &Graph, id: LocationId) -> bool {
        let is_alone = |edge: &Edge| edge.action.is_none() && edge.terms().all(|term| self.reads_own(model, term));
        let is_unwatched = |variable| self.owned.contains(variable) && !self.watched.contains(variable);
        graph[id].edges.iter().all(is_alone)
            && graph[id].transitions().all(|transition| effect(graph, id, transition).variables().all(is_unwatched))
    }

    /// A state reward is earned for the step too, and only the module's own variables are known when it is taken.
    fn with_state_rewards<'a>(
        &self,
        context: &mut Context,
        model: &Model,
        graph: &'a Graph,
        id: LocationId,
    ) -> Result<Cow<'a, Graph>, Refusal> {
        let (here, values, mut graph) = (graph[id].stands_for(), values(graph, id), Cow::Borrowed(graph));
        for (index, reward) in model.rewards.iter().enumerate().filter(|(_, reward)| !reward.state.is_zero()) {
            let mut users = model.properties.iter().filter(|property| property.measure == Measure::Reward(index));
            if !self.reads_own(model, &reward.state) || !users.all(|p| context.solver.excludes(&here, &p.goal)) {
                return Err(Refusal::Visible);
            }
            for edge in &mut graph.to_mut()[id].edges {
                edge.rewards[index] = &edge.rewards[index] + &values.wp(&reward.state);
            }
        }
        Ok(graph)
    }
}

/// Whether the property's value stays the same if the steps of a location are taken at once.
fn may_be_hastened(context: &mut Context, graph: &Graph, id: LocationId, property: &Property) -> bool {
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
        _ => is_unseen || (is_no_goal && property.seeks_goal() && property.hold.is_true()),
    }
}

fn is_global(model: &Model, id: SymbolId) -> bool {
    let writes = |module: &&Module| module.commands.iter().flat_map(Command::writes).any(|written| written == id);
    model.modules.iter().filter(writes).count() > 1
}

fn is_observed(model: &Model, id: SymbolId) -> bool {
    model.initial.mentions(id)
        || model.properties.iter().any(|property| property.goal.mentions(id) || property.hold.mentions(id))
}

/// The values of the unfolded variables in a location.
fn values(graph: &Graph, id: LocationId) -> Update {
    let bindings = graph[id].label.iter().filter_map(Term::as_binding);
    Update::new(bindings.filter_map(|(symbol, value)| Some((symbol.id()?, value))))
}

/// All that a transition assigns, the unfolded variables included.
fn effect(graph: &Graph, source: LocationId, transition: &Transition) -> Update {
    let (before, mut after) = (values(graph, source), values(graph, transition.target));
    let moved: Scope = after.iter().filter(|(id, value)| before.get(*id) != Some(value)).map(|(id, _)| id).collect();
    after.retain(|id| moved.contains(id));
    after.beside(&transition.update)
}
