//! Drops the choices of an MDP that no property's scheduler needs.
//!
//! A choice goes if another with the same guard and transitions earns no worse, for every property. Where every
//! property wants its goal, one that only stays or leads to a dead end goes too: being stuck is no worse.
//! Preserves: each property's value.

use std::cmp::Ordering;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::{Context, Edge, Graph, LocationId, Shortcut};
use crate::model::Direction;
use crate::term::Term;

/// Once this many choices are incomparable, further ones are kept without a comparison, which would take too long.
const MAX_RIVALS: usize = 16;

/// Drops the choices of `source`, in a graph that is a whole MDP, that no scheduler has a use for.
pub fn drop_idle(context: &Context, graph: &Graph, source: LocationId, edges: &mut Vec<Edge>) {
    if context.is_idling_useless() {
        let is_dead_end = |id: LocationId| id != source && graph[id].is_dead_end();
        edges.retain(|edge| !edge.transitions.iter().all(|t| t.stays_at(source) || is_dead_end(t.target)));
    }
}

/// Keeps the best of the choices that differ only in their rewards, in the place of the first.
pub fn drop_dominated(context: &Context, edges: &mut Vec<Edge>) {
    if !context.permits(Shortcut::DropDominated) {
        return;
    }
    let mut rivals: IndexMap<_, SmallVec<[usize; 2]>, FxBuildHasher> = IndexMap::default();
    for (at, edge) in edges.iter().enumerate() {
        let best = rivals.entry((&edge.guard, edge.action, &edge.transitions)).or_default();
        if best.len() > MAX_RIVALS {
            best.push(at);
        } else if !best.iter().any(|other| earns_no_worse(context, &edges[*other].rewards, &edge.rewards)) {
            best.retain(|other| !earns_no_worse(context, &edge.rewards, &edges[*other].rewards));
            best.push(at);
        }
    }
    let kept: Vec<usize> = rivals.into_values().flatten().collect();
    if kept.len() < edges.len() {
        let mut all: Vec<Option<Edge>> = edges.drain(..).map(Some).collect();
        edges.extend(kept.into_iter().filter_map(|at| all[at].take()));
    }
}

/// Whether the scheduler of each property likes the rewards at least as well as the `others`.
pub fn earns_no_worse(context: &Context, rewards: &[Term], others: &[Term]) -> bool {
    if !context.permits(Shortcut::DropDominated) {
        return rewards == others;
    }
    let order = |ours: &Term, theirs: &Term| Some(ours.as_number()?.cmp(theirs.as_number()?));
    rewards.iter().zip(others).zip(&context.facts.reward_directions).all(|((ours, theirs), wanted)| {
        ours == theirs
            || matches!(
                (order(ours, theirs), wanted),
                (Some(Ordering::Less), Some(Direction::Min)) | (Some(Ordering::Greater), Some(Direction::Max))
            )
    })
}
