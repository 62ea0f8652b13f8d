//! Stops at locations in which the outcome of every property is known.
//!
//! ```text
//! P=? [F s=1]     s=0 -> s=1 -> s=2 -> s=3   =>   s=0 -> s=1
//! ```
//!
//! A property is decided where its goal holds, where its until is broken, and where no path of locations leads to
//! its goal. Keeps: everything up to that point, and nothing after it.

use super::declaration::{Action, Declaration, Run};
use crate::graph::{Graph, Shortcut};
use crate::term::Term;

pub static PASS: Declaration = Declaration::new("decide", &[&DECIDE]);

static DECIDE: Action = Action {
    word: "decide",
    effect: "Stops where every property's outcome is known",
    keeps: Shortcut::CutBehindGoal.keeps(),
    runs: &[Run::Flat(|_, graph, _| Ok(decide(graph)))],
    ..Action::DEFAULT
};

/// Removes the edges of settled locations. Returns how many locations lost theirs.
pub fn decide(graph: &mut Graph) -> usize {
    let predecessors = graph.predecessors();
    let mut open = vec![false; graph.locations.len()];
    for property in 0..graph.locations.first().map_or(0, |location| location.views.len()) {
        let mut hopeful: Vec<bool> = graph.locations.iter().map(|l| !l.views[property].goal.is_false()).collect();
        let mut pending: Vec<_> = graph.ids().filter(|id| hopeful[id.0]).collect();
        while let Some(id) = pending.pop() {
            for &source in &predecessors[id.0] {
                if !hopeful[source.0] && !graph[source].views[property].hold.is_false() {
                    hopeful[source.0] = true;
                    pending.push(source);
                }
            }
        }
        for id in graph.ids() {
            let view = &graph[id].views[property];
            open[id.0] |= hopeful[id.0] && !view.decided().is_true();
        }
    }
    let mut count = 0;
    for (location, _) in graph.locations.iter_mut().zip(open).filter(|(_, open)| !open) {
        count += usize::from(!location.edges.is_empty());
        location.edges.clear();
        // With no way out, whether an until still holds makes no difference.
        location.views.iter_mut().for_each(|view| view.hold = Term::bool(true));
    }
    graph.trim();
    count
}
