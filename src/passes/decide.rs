//! Stops at locations in which the outcome of every property is known.
//!
//! ```text
//! P=? [F s=1]     s=0 -> s=1 -> s=2 -> s=3   =>   s=0 -> s=1
//! ```
//!
//! A property is decided where its goal holds, where its until is broken, and where no path of locations leads to
//! its goal. Keeps: everything up to that point, and nothing after it.

use fixedbitset::FixedBitSet;

use super::declaration::{Action, Declaration, Run};
use crate::graph::{Graph, Shortcut, View};
use crate::sparse::{Predecessors, Scheduler, such_that};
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
    let (predecessors, size) = (Predecessors::new(&graph.sparse()), graph.locations.len());
    let mut open = FixedBitSet::with_capacity(size);
    for property in 0..graph.locations.first().map_or(0, |location| location.views.len()) {
        let locations = |holds: fn(&View) -> bool| such_that(size, |at| holds(&graph.locations[at].views[property]));
        let (goal, hold) = (locations(|view| !view.goal.is_false()), locations(|view| !view.hold.is_false()));
        open |= &predecessors.possible(&goal, &hold, Scheduler::Some) & &locations(|view| !view.decided().is_true());
    }
    let mut count = 0;
    for (_, location) in graph.locations.iter_mut().enumerate().filter(|(at, _)| !open[*at]) {
        count += usize::from(!location.edges.is_empty());
        location.edges.clear();
        // With no way out, whether an until still holds makes no difference.
        location.views.iter_mut().for_each(|view| view.hold = Term::bool(true));
    }
    graph.trim();
    count
}
