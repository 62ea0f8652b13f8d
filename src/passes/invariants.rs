//! Finds what holds in each location, and uses it to delete edges and to replace variables by their one value.
//!
//! ```text
//! location A, only entered with x=0:   [] x=0 -> (y'=x+1);   =>   [] true -> (y'=1);
//!                                      [] x>0 -> (y'=0);
//! ```
//!
//! Keeps: the reachable states and their transitions. An invariant never weakens a guard here: PRISM's default
//! engine checks a command in unreachable valuations too.

use super::declaration::{Action, Declaration, Run};
use crate::dataflow::intervals;
use crate::graph::tidy::{join, tidy, views_given};
use crate::graph::{Context, Edge, Graph, LocationId, Scope, View};
use crate::model::{Aspects, Update};
use crate::term::Term;

pub static PASS: Declaration = Declaration::new("invariants", &[&INVARIANTS]);

static INVARIANTS: Action = Action {
    word: "invariants",
    effect: "Finds bounds in each location, and drops the commands that they rule out",
    keeps: Aspects::RENAMING,
    runs: &[Run::Graph(|context, graph, _| Ok(invariants(context, graph)))],
    ..Action::DEFAULT
};

/// Returns how many edges, transitions and variables in scope went.
pub fn invariants(context: &mut Context, graph: &mut Graph) -> usize {
    let size = |graph: &Graph| {
        graph.locations.iter().map(|l| l.edges.len() + l.transitions().count() + l.scope.iter().count()).sum::<usize>()
    };
    let before = size(graph);
    for (id, found) in graph.ids().zip(intervals::analyse(context, graph)) {
        graph[id].invariant = graph[id].invariant.and(&found);
    }
    let free = context.free_at_start(graph);
    let constants: Vec<Update> = graph.ids().map(|id| constants(graph, id, &free)).collect();
    for (location, constants) in graph.locations.iter_mut().zip(&constants) {
        constants.variables().for_each(|variable| location.scope.remove(variable));
        // Removing a variable that has one value removes no state. The weight drops only if a single state is left.
        if location.scope.iter().next().is_none() {
            context.lighten(location, &constants.variables().collect::<Vec<_>>());
        }
    }
    for (id, constants) in graph.ids().zip(&constants) {
        // The edges were well-formed only for values in range, and with an open bound this one need not be.
        let fits = Term::all(constants.iter().map(|(variable, value)| context.variable(variable).admits(value)));
        let fits = context.solver.minimise(&fits);
        let invariant = constants.wp(&graph[id].invariant).and(&fits);
        let (mut edges, mut changed) = (Vec::new(), false);
        for old in &graph[id].edges {
            let mut edge = old.map(constants.wp(&old.guard).and(&fits), |term| constants.wp(term));
            for transition in &mut edge.transitions {
                let assigned = transition.update.iter().chain(constants.iter());
                transition.update = Update::new(assigned.map(|(variable, value)| (variable, value.clone())));
                transition.update.retain(|variable| graph[transition.target].scope.contains(variable));
            }
            let edge = prune(context, &invariant, edge);
            changed |= edge.as_ref() != Some(old);
            edges.extend(edge.and_then(|edge| if edge == *old { Some(edge) } else { tidy(context, &edge) }));
        }
        if changed {
            graph[id].edges = join(context, graph.kind, edges);
        }
        let views =
            graph[id].views.iter().map(|view| View { hold: constants.wp(&view.hold), goal: constants.wp(&view.goal) });
        let views: Vec<View> = views.collect();
        graph[id].views = if invariant.is_false() { views } else { views_given(context, &invariant, &views) };
        graph[id].invariant = invariant;
    }
    graph.trim();
    before.saturating_sub(size(graph))
}

/// The variables that have one value in a location, with that value.
fn constants(graph: &Graph, id: LocationId, free: &Scope) -> Update {
    let bindings = graph[id].invariant.conjuncts().iter().filter_map(Term::as_binding);
    let bindings = bindings.filter_map(|(symbol, value)| Some((symbol.id()?, value)));
    Update::new(bindings.filter(|(variable, _)| {
        graph[id].scope.contains(*variable)
            && !graph.shared.contains(*variable)
            && !(free.contains(*variable) && graph.is_initial(id))
    }))
}

/// The edge without what the invariant rules out.
fn prune(context: &mut Context, invariant: &Term, mut edge: Edge) -> Option<Edge> {
    if invariant.is_false() || context.solver.excludes(invariant, &edge.guard) {
        return None;
    }
    if !invariant.is_true() {
        let known = invariant.and(&edge.guard);
        let mut guard = vec![edge.guard.clone()];
        edge.transitions.retain(|transition| {
            let absent = context.solver.excludes(&known, &transition.when);
            guard.extend(absent.then(|| transition.when.not()));
            !absent
        });
        edge.guard = Term::all(guard);
    }
    Some(edge)
}
