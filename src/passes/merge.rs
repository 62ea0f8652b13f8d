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

use std::collections::BTreeSet;
use std::hash::Hash;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::declaration::{Action, Declaration, Run};
use crate::graph::tidy::{add_parallel, join, merge_transitions};
use crate::graph::{Context, Edge, Graph, LocationId};
use crate::model::Aspects;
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
    for &id in &joined {
        let (invariant, weight, merged) = (graph[id].invariant.clone(), graph[id].weight, graph[id].merged);
        let kept = &mut graph[leader[id.0]];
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
///
/// A class is split only by the locations that lead to one that has just changed its class. The larger side of a split
/// keeps its class, so no location changes more than a logarithmic number of times.
fn partition(graph: &Graph) -> Vec<LocationId> {
    let predecessors = graph.predecessors();
    let mut class = leaders(graph.ids().map(|id| (graph[id].scope.iter().collect::<Vec<_>>(), &graph[id].views)));
    let mut members = vec![BTreeSet::new(); class.len()];
    graph.ids().for_each(|id| members[class[id.0].0].extend([id]));
    let mut suspects: Vec<LocationId> = graph.ids().collect();
    while !suspects.is_empty() {
        let mut groups: IndexMap<_, BTreeSet<LocationId>, FxBuildHasher> = IndexMap::default();
        for id in suspects.drain(..).filter(|id| members[class[id.0].0].len() > 1) {
            let edges = signature(graph, id, &class);
            meter::charge(edges.iter().map(|edge| 2 + edge.transitions.len()).sum());
            groups.entry((class[id.0], edges)).or_default().insert(id);
        }
        let mut groups: Vec<_> = groups.into_iter().map(|((old, _), group)| (old, group)).collect();
        // A group that is the larger side of its class is then the last one in it.
        groups.sort_by_key(|(_, group)| group.len());
        for (old, mut group) in groups {
            for id in &group {
                members[old.0].remove(id);
            }
            if group.len() > members[old.0].len() {
                std::mem::swap(&mut group, &mut members[old.0]);
            }
            group.iter().for_each(|id| class[id.0] = LocationId(members.len()));
            suspects.extend(group.iter().flat_map(|id| &predecessors[id.0]));
            members.push(group);
        }
        suspects.sort_unstable();
        suspects.dedup();
    }
    leaders(class.into_iter())
}

fn leaders<K: Eq + Hash>(keys: impl Iterator<Item = K>) -> Vec<LocationId> {
    let mut first = FxHashMap::default();
    keys.enumerate().map(|(index, key)| *first.entry(key).or_insert(LocationId(index))).collect()
}

fn signature(graph: &Graph, id: LocationId, class: &[LocationId]) -> Vec<Edge> {
    let mut edges = graph[id].edges.clone();
    for edge in &mut edges {
        edge.transitions.iter_mut().for_each(|t| t.target = class[t.target.0]);
        add_parallel(&mut edge.transitions);
        edge.transitions.iter_mut().for_each(|t| t.positive = false);
    }
    edges.sort_unstable();
    if graph.kind.has_choices() {
        edges.dedup();
    }
    edges
}
