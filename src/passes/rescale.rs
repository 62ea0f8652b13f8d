//! Removes loops that change nothing, by dividing the rest of their edge by `1-p`.
//!
//! ```text
//! [] g -> 1/2 : true + 1/4 : A + 1/4 : B;   =>   [] g -> 1/2 : A + 1/2 : B;
//! ```
//!
//! Requires: `p<1` is proved, and in a DTMC no other edge is enabled together with this one.
//! Keeps: the distribution of the next different state, and the reward expected until then. An edge that can only loop
//! stays, since a scheduler may take it for ever.

use super::declaration::{Action, Declaration, Run};
use crate::graph::{Context, Edge, Graph, Shortcut, Transition};
use crate::model::Kind;
use crate::term::Term;

pub static PASS: Declaration =
    Declaration { shortcuts: &[Shortcut::Rescale], ..Declaration::new("rescale", &[&RESCALE]) };

static RESCALE: Action = Action {
    word: "rescale",
    counts_all_changes: true,
    effect: "Removes loops that change nothing",
    keeps: Shortcut::Rescale.keeps(),
    // Loops with other probabilities would only make the terms longer.
    runs: &[Run::Flat(|context, graph, _| Ok(rescale(context, graph, Term::is_literal)))],
    ..Action::DEFAULT
};

/// Rescales each loop whose probability `is_wanted`. Returns how many loops went.
pub fn rescale(context: &mut Context, graph: &mut Graph, is_wanted: fn(&Term) -> bool) -> usize {
    let mut count = 0;
    for id in graph.ids() {
        let is_loop = |t: &Transition| t.stays_at(id) && t.when.is_true() && is_wanted(&t.probability);
        for at in 0..graph[id].edges.len() {
            let edge = &graph[id].edges[at];
            if !edge.transitions.iter().any(is_loop) {
                continue;
            }
            let mut others = graph[id].edges.iter().enumerate().filter(|(other, _)| *other != at);
            let rescaled = match graph.kind {
                // A CTMC that jumps to where it is might as well have waited.
                // The loop stays if all other rates may be 0, since the tools refuse a command without any rate.
                // It also stays if a state that earns for ever may be left without a step: in Storm that earns nothing.
                Kind::Ctmc => {
                    let transitions: Vec<_> = edge.transitions.iter().filter(|t| !is_loop(t)).cloned().collect();
                    let mut rewards = graph[id].edges.iter().flat_map(|edge| &edge.rewards);
                    let may_be_stuck = context.permits(Shortcut::ForgetDeadlockRewards) || rewards.all(Term::is_zero);
                    ((transitions.is_empty() && may_be_stuck) || transitions.iter().any(Transition::is_sure))
                        .then(|| Edge { transitions, ..edge.clone() })
                }
                Kind::Dtmc if !others.all(|(_, other)| context.solver.refutes(&other.guard.and(&edge.guard))) => None,
                Kind::Dtmc | Kind::Mdp | Kind::Ma => without_loops(context, edge, is_loop),
            };
            if let Some(rescaled) = rescaled {
                graph[id].edges[at] = rescaled;
                count += 1;
            }
        }
    }
    count
}

/// The edge repeated until it takes a transition other than `is_loop`, if it is proved that it will.
/// The loops must be unconditional.
pub(super) fn without_loops(context: &mut Context, edge: &Edge, is_loop: impl Fn(&Transition) -> bool) -> Option<Edge> {
    let (loops, transitions): (Vec<_>, Vec<_>) = edge.transitions.iter().cloned().partition(is_loop);
    let leaving = match Term::sum(loops.into_iter().map(|t| t.probability)) {
        staying if staying.is_literal() => &Term::int(1) - &staying,
        // In doubles, subtracting a probability close to 1 would cancel.
        _ => Term::sum(transitions.iter().map(Transition::mass)),
    };
    // This is checked before dividing, because the division may cancel the very factor that can be 0.
    let leaves = transitions.iter().any(Transition::is_sure) || context.is_nonzero(&edge.guard, &leaving);
    (leaves && !leaving.is_zero()).then(|| {
        let mut edge = Edge { transitions, ..edge.clone() };
        edge.divide(&leaving);
        edge
    })
}
