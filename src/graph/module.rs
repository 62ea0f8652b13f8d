//! Turns one module of a network into a graph and back, so that it can be reduced before any product is built.
//!
//! All variables that other modules or the properties can see or change are shared, and so stay in every scope.
//! Unfolding, invariants, resets and merging then apply as they do to a whole model.

use super::{Context, Edge, Graph, LocationId, Scope, emit, flatten};
use crate::model::{Command, Model, Update, Variable};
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
    /// The module's index.
    pub module: usize,
    /// Written by this module alone, from one initial value.
    pub owned: Scope,
    /// Read by another module or by a reward.
    pub watched: Scope,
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
        let edges: Vec<_> = commands.iter().map(Edge::of).collect();
        let graph = flatten::single_location(model, edges, Vec::new(), Term::bool(true), shared);
        Self { graph, role: Role { module, owned, watched } }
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

/// Whether a property or the initial condition reads the variable.
pub fn is_observed(model: &Model, id: SymbolId) -> bool {
    model.initial.mentions(id) || model.atoms().any(|atom| atom.mentions(id))
}

/// The values of the unfolded variables in a location.
pub fn values(graph: &Graph, id: LocationId) -> Update {
    let bindings = graph[id].label.iter().filter_map(Term::as_binding);
    Update::new(bindings.filter_map(|(symbol, value)| Some((symbol.id()?, value))))
}
