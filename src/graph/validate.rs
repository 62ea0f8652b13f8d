//! Checks the structural invariants of a graph. A session does so after each step, in debug builds.

use super::automaton::{Edge, Graph, Location, LocationId};
use crate::term::Term;

/// Describes the first invariant that the graph breaks. It makes no term, so it counts as no work.
///
/// `rewards` is the number of the model's rewards. `is_module` says that the graph is one module among others: only
/// then may an edge have an action, and a view mention a variable that was unfolded.
pub fn validate(graph: &Graph, rewards: usize, is_module: bool) -> Result<(), String> {
    require(graph.initial.iter().all(|(id, _)| id.0 < graph.locations.len()), "an initial location does not exist")?;
    for id in graph.ids() {
        let edges = || graph[id].edges.iter().try_for_each(|edge| check_edge(graph, id, edge, rewards, is_module));
        check_location(graph, &graph[id], is_module)
            .and_then(|()| edges())
            .map_err(|fault| format!("in location {}, {fault}", id.0))?;
    }
    Ok(())
}

fn check_location(graph: &Graph, location: &Location, is_module: bool) -> Result<(), String> {
    require(location.views.len() == graph.locations[0].views.len(), "the number of views differs from the others'")?;
    require(graph.shared.iter().all(|id| location.scope.contains(id)), "a shared variable is out of scope")?;
    let views = location.views.iter().filter(|_| !is_module).flat_map(|view| [&view.hold, &view.goal]);
    views.chain([&location.invariant]).try_for_each(|term| check_scope(location, term))
}

fn check_edge(graph: &Graph, source: LocationId, edge: &Edge, rewards: usize, is_module: bool) -> Result<(), String> {
    require(is_module || edge.action.is_none(), "an edge has an action")?;
    require(edge.rewards.len() == rewards, "an edge has the wrong number of rewards")?;
    edge.terms().try_for_each(|term| check_scope(&graph[source], term))?;
    for transition in &edge.transitions {
        let target = graph.locations.get(transition.target.0).ok_or("a target does not exist")?;
        let mut entering = target.scope.iter().filter(|id| !graph[source].scope.contains(*id));
        require(entering.all(|id| transition.update.get(id).is_some()), "a variable enters the scope without a value")?;
        let is_in_scope = transition.update.variables().all(|id| target.scope.contains(id));
        require(is_in_scope, "an update assigns a variable that is out of the target's scope")?;
    }
    Ok(())
}

fn check_scope(location: &Location, term: &Term) -> Result<(), String> {
    // Most terms mention only variables in scope, and need no walk to tell variables from constants.
    if !term.has_variables() || term.symbols().iter().all(|id| location.scope.contains(*id)) {
        return Ok(());
    }
    let is_stray = |part: &&Term| part.as_symbol().is_some_and(|s| s.is_variable && !location.scope.contains(s.id));
    term.subterms().into_iter().find(is_stray).map_or(Ok(()), |stray| Err(format!("{stray} is read out of scope")))
}

fn require(holds: bool, fault: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault.into()) }
}
