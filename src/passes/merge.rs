//! Joins locations that behave alike, by partition refinement on their normalised edges.
//!
//! ```text
//! [] s=0 -> p : (s'=1) + 1-p : (s'=2);        [] s=0 -> (s'=1);
//! [] s=1 -> (s'=3);                      =>   [] s=1 -> (s'=3);
//! [] s=2 -> (s'=3);
//! ```
//!
//! Requires: the locations have the same scope and views, and the same edges up to joined targets.
//! Keeps: all but the states themselves, since states with equal values in joined locations are bisimilar.

use rustc_hash::FxHashMap;

use super::declaration::{Action, Declaration, Run};
use crate::graph::tidy::{add_parallel, join, merge_transitions};
use crate::graph::{Context, Edge, Graph, LocationId};
use crate::model::Aspects;
use crate::sparse::refine;
use crate::term::{Term, meter};

pub static PASS: Declaration = Declaration::new("merge", &[&MERGE]);

static MERGE: Action = Action {
    word: "merge",
    counts_all_changes: true,
    effect: "Joins locations that behave alike",
    keeps: Aspects::BISIMULATION,
    runs: &[Run::Graph(|context, graph, _| Ok(merge(context, graph)))],
    ..Action::DEFAULT
};

/// Returns how many locations went.
pub fn merge(context: &mut Context, graph: &mut Graph) -> usize {
    let leader = partition(graph);
    let joined: Vec<LocationId> = graph.ids().filter(|id| leader[id.0] != *id).collect();
    let class: Vec<u32> = leader.iter().map(|id| id.0 as u32).collect();
    for &id in &joined {
        pass_on_trails(graph, id, &class);
        let (invariant, weight, merged) = (graph[id].invariant.clone(), graph[id].weight, graph[id].merged);
        let mut aliases = std::mem::take(&mut graph[id].aliases);
        aliases.extend(context.keeps_aliases.then(|| graph[id].label.clone()));
        let kept = &mut graph[leader[id.0]];
        kept.aliases.append(&mut aliases);
        kept.invariant =
            Term::all(kept.invariant.conjuncts().iter().filter(|c| invariant.conjuncts().contains(c)).cloned());
        kept.weight = kept.weight.max(weight);
        kept.merged += 1 + merged;
    }
    for id in graph.ids().filter(|id| leader[id.0] == *id) {
        if graph[id].transitions().any(|t| leader[t.target.0] != t.target) {
            let mut edges = std::mem::take(&mut graph[id].edges);
            for edge in &mut edges {
                edge.transitions.iter_mut().for_each(|t| t.target = leader[t.target.0]);
                edge.transitions = merge_transitions(context, &edge.guard, std::mem::take(&mut edge.transitions));
            }
            graph[id].edges = join(context, graph.kind, edges);
        }
    }
    graph.redirect(|id| leader[id.0]);
    graph.trim();
    joined.len()
}

/// For each location, the first of those that behave as it does.
fn partition(graph: &Graph) -> Vec<LocationId> {
    let predecessors = graph.predecessors();
    let keys = graph.ids().map(|id| (graph[id].scope.iter().collect::<Vec<_>>(), &graph[id].views));
    let sources = |id: u32| predecessors[id as usize].iter().map(|source| source.0 as u32);
    let leaders = refine(keys, usize::MAX, sources, |id, class| {
        let edges = signature(graph, LocationId(id as usize), class);
        meter::charge(edges.iter().map(|edge| 2 + edge.transitions.len()).sum());
        Some(edges)
    });
    leaders.map_or_else(|| graph.ids().collect(), |all| all.into_iter().map(|id| LocationId(id as usize)).collect())
}

/// Lets each edge of a location's leader stand for the location's own edge of that behaviour too.
fn pass_on_trails(graph: &mut Graph, id: LocationId, class: &[u32]) {
    if graph[id].edges.iter().all(|edge| edge.trail.actions().is_empty()) {
        return;
    }
    // The work is not counted, so that names have no say in where a budget ends.
    let leader = LocationId(class[id.0] as usize);
    let [own, kept] = meter::for_free(|| [id, leader].map(|id| behaviours(graph, id, class)));
    let places: FxHashMap<&Edge, usize> = kept.iter().zip(0..).collect();
    for (edge, at) in own.iter().filter_map(|edge| Some((edge, places.get(edge)?))) {
        graph[leader].edges[*at].trail.add(&edge.trail);
    }
}

/// The edges, with the classes of their targets.
fn behaviours(graph: &Graph, id: LocationId, class: &[u32]) -> Vec<Edge> {
    let mut edges = graph[id].edges.clone();
    for edge in &mut edges {
        edge.transitions.iter_mut().for_each(|t| t.target = LocationId(class[t.target.0] as usize));
        add_parallel(&mut edge.transitions);
        edge.transitions.iter_mut().for_each(|t| t.positive = false);
    }
    edges
}

fn signature(graph: &Graph, id: LocationId, class: &[u32]) -> Vec<Edge> {
    let mut edges = behaviours(graph, id, class);
    edges.sort_unstable();
    if graph.kind.has_choices() {
        edges.dedup();
    }
    edges
}
