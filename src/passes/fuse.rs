//! Gives the states that have a single successor, in another location, a location of their own. That location can be
//! eliminated where the whole one cannot, which fuses the step with the steps before it.
//!
//! ```text
//! location A:  [] x<N -> (x'=x+1), goto A;        location A, x<N:  [] x<N -> (x'=x+1), goto A with x<N or x=N;
//!              [] x=N -> goto B;             =>   location A, x=N:  [] x=N -> goto B;
//! ```
//!
//! It is a [split](super::split) by the guards of those steps, and keeps what a split keeps.

use super::declaration::{Action, Declaration, Run};
use super::split::split;
use crate::graph::{Context, Edge, Graph, Limits, Refusal};
use crate::model::Aspects;
use crate::term::Term;

pub static PASS: Declaration = Declaration::new("fuse", &[&FUSE]);

static FUSE: Action = Action {
    word: "fuse",
    effect: "Gives the states that have a single successor locations of their own",
    keeps: Aspects::RENAMING,
    runs: &[Run::Flat(|context, graph, call| fuse(context, graph, call.limits))],
    ..Action::DEFAULT
};

/// A condition with more nodes is not split by: every transition into the location would have to test it.
const MAX_SIZE: usize = 40;

/// Returns how many locations were split.
fn fuse(context: &mut Context, graph: &mut Graph, limits: Limits) -> Result<usize, Refusal> {
    let mut predicates = Vec::new();
    for id in graph.ids() {
        let is_silent = |edge: &&Edge| matches!(&edge.transitions[..], [only] if only.target != id);
        let (silent, others): (Vec<&Edge>, Vec<&Edge>) = graph[id].edges.iter().partition(is_silent);
        let elsewhere = others.iter().map(|edge| edge.guard.not());
        let mut predicate = Term::any(silent.iter().map(|edge| edge.guard.clone()));
        if !others.iter().all(|edge| context.solver.excludes(&edge.guard, &predicate)) {
            predicate = Term::all(elsewhere.chain([predicate]));
        }
        let is_usable =
            !others.is_empty() && predicate.size() <= MAX_SIZE && predicate.is_total() && !predicate.has_parameters();
        let is_open =
            is_usable && predicate.has_variables() && context.solver.decide(&graph[id].invariant, &predicate).is_none();
        predicates.push(if is_open { context.solver.minimise(&predicate) } else { Term::bool(true) });
    }
    *graph = split(context, graph, &predicates, limits)?;
    Ok(predicates.iter().filter(|predicate| !predicate.is_literal()).count())
}
