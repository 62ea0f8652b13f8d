//! Takes a variable out of a location's scope where it is dead: no future step or property reads its value.
//!
//! ```text
//! [] s=0 & x>2 -> (s'=1);           [] s=0 & x>2 -> (s'=1) & (x'=0);
//! [] s=1 -> (s'=0) & (x'=y);   =>   [] s=1 -> (s'=0) & (x'=y);
//! ```
//!
//! The output gives it one fixed value there. A variable that is dead everywhere is sliced away.
//! Keeps: all but the states themselves, since states that differ only in dead variables are bisimilar.
//!
//! A conjunct of a guard that the invariant implies does not count as a read, so a counter whose only use is its own
//! overflow check can go. The conjunct is dropped only if the edge is proved well-formed without it.

use super::declaration::{Action, Declaration, Run};
use crate::dataflow::liveness;
use crate::graph::tidy::{join, tidy};
use crate::graph::{Context, Edge, Graph, LocationId, Scope};
use crate::model::Aspects;
use crate::solver::relevant;
use crate::term::Term;

pub static PASS: Declaration = Declaration::new("reset", &[&RESET]);

static RESET: Action = Action {
    word: "reset",
    effect: "Gives dead variables a fixed value",
    keeps: Aspects::BISIMULATION,
    runs: &[Run::Graph(|context, graph, _| Ok(reset(context, graph)))],
    ..Action::DEFAULT
};

/// Returns how many pairs of a location and a variable were found dead.
pub fn reset(context: &mut Context, graph: &mut Graph) -> usize {
    let mut guards: Vec<Vec<Term>> = graph.ids().map(|id| essential_guards(context, graph, id)).collect();
    let live = loop {
        let live = liveness::analyse(context, graph, &guards);
        if !restore_guards(context, graph, &live, &mut guards) {
            break live;
        }
    };
    let mut count = 0;
    for id in graph.ids() {
        let location = &mut graph[id];
        let (mut edges, mut changed) = (Vec::new(), false);
        for (edge, guard) in location.edges.iter().zip(&guards[id.0]) {
            let slim = slimmed(edge, guard, &live);
            changed |= slim != *edge;
            edges.extend(if slim == *edge { Some(slim) } else { tidy(context, &slim) });
        }
        let dead: Vec<_> = location.scope.iter().filter(|variable| !live[id.0].contains(*variable)).collect();
        if !dead.is_empty() {
            let kept = location.invariant.conjuncts().iter().filter(|part| !dead.iter().any(|v| part.mentions(*v)));
            location.invariant = Term::all(kept.cloned());
            location.scope = live[id.0].clone();
            context.lighten(location, &dead);
            count += dead.len();
        }
        if changed {
            graph[id].edges = join(context, graph.kind, edges);
        }
    }
    count
}

/// Each guard of a location, without the conjuncts that its invariant implies.
fn essential_guards(context: &mut Context, graph: &Graph, id: LocationId) -> Vec<Term> {
    let invariant = &graph[id].invariant;
    let mut essential = |guard: &Term| {
        let is_implied = |part: &&Term| {
            guard.is_total() && invariant.mask() & part.mask() != 0 && context.solver.proves(invariant, part)
        };
        let implied: Vec<&Term> = guard.conjuncts().iter().filter(is_implied).collect();
        if implied.is_empty() {
            guard.clone()
        } else {
            Term::all(guard.conjuncts().iter().filter(|part| !implied.contains(part)).cloned())
        }
    };
    graph[id].edges.iter().map(|edge| essential(&edge.guard)).collect()
}

/// Puts dropped conjuncts back into each guard whose edge may be ill-formed without them. Returns whether there was one.
fn restore_guards(context: &mut Context, graph: &Graph, live: &[Scope], guards: &mut [Vec<Term>]) -> bool {
    let mut restored = false;
    for id in graph.ids() {
        let is_dead = |variable: &_| graph[id].scope.contains(*variable) && !live[id.0].contains(*variable);
        for (edge, guard) in graph[id].edges.iter().zip(&mut guards[id.0]) {
            if *guard == edge.guard || stays_well_formed(context, &edge.guard, &slimmed(edge, guard, live)) {
                continue;
            }
            let alive = Term::all(edge.guard.conjuncts().iter().filter(|c| !c.symbols().iter().any(is_dead)).cloned());
            *guard = if alive == *guard { edge.guard.clone() } else { alive };
            restored = true;
        }
    }
    restored
}

/// The edge under a new guard, assigning only what is live afterwards.
fn slimmed(edge: &Edge, guard: &Term, live: &[Scope]) -> Edge {
    let mut edge = Edge { guard: guard.clone(), ..edge.clone() };
    edge.transitions.iter_mut().for_each(|t| t.update.retain(|variable| live[t.target.0].contains(variable)));
    edge
}

/// Whether an edge that is well-formed under `old` is so under its own, weaker guard.
fn stays_well_formed(context: &mut Context, old: &Term, edge: &Edge) -> bool {
    let dropped = Term::all(old.conjuncts().iter().filter(|part| !edge.guard.conjuncts().contains(part)).cloned());
    let linked = relevant(old, &dropped);
    let is_apart = |term: &Term| term.symbols().iter().all(|id| !linked.iter().any(|part| part.mentions(*id)));
    let mut numbers = edge.transitions.iter().flat_map(|t| [&t.when, &t.probability]).chain(&edge.rewards);
    numbers.all(|number| number.is_total() && is_apart(number))
        && edge.transitions.iter().all(|transition| {
            let known = edge.guard.and(&transition.when);
            transition.update.iter().all(|(id, value)| {
                let in_range = context.variable(id).admits(value);
                context.solver.proves_defined(&known, value) && context.solver.proves(&known, &in_range)
            })
        })
}
