//! Unfolds a predicate: the states of a location that satisfy it get a location of their own.
//!
//! ```text
//! location A:  [] i<N -> (i'=i+1);   =>   location A, i<N:  [] i<N-1 -> (i'=i+1);
//!                                                           [] i=N-1 -> (i'=i+1), goto A with i=N;
//! ```
//!
//! This works where a variable cannot be unfolded, as here with `N` open.
//! Requires: the predicate is defined in every state, if need be after each quotient in it has been given a guard.
//! Keeps: the states and their transitions, up to renaming. As a shortcut, a part in which every property is decided
//! gets no edges.

use super::declaration::{Action, Call, Declaration, Outcome, Run, Syntax};
use crate::graph::cases::{Case, Fork, rebuild};
use crate::graph::refine::Parts;
use crate::graph::tidy::{join, views_given};
use crate::graph::{Context, Graph, Limits, Location, LocationId, Refusal, Shortcut, Transition, View};
use crate::model::Aspects;
use crate::term::{SymbolId, Term};

pub static PASS: Declaration = Declaration::new("split", &[&SPLIT]);

static SPLIT: Action = Action {
    word: "split",
    syntax: Syntax::Condition,
    counts_all_changes: true,
    effect: "Gives the states that satisfy the condition locations of their own. Without one, does so for goal states and those that break an until.",
    keeps: Aspects::RENAMING,
    runs: &[Run::Flat(run)],
    ..Action::DEFAULT
};

fn run(context: &mut Context, graph: &mut Graph, call: &mut Call) -> Outcome {
    let Some(predicate) = &call.arguments.condition else { return split_goals(context, graph, call.limits) };
    let chosen = call.locations(context, graph).unwrap_or_else(|| graph.ids().collect());
    split_at(context, graph, predicate, &chosen, call.limits)
}

type Side = fn(&mut View) -> &mut Term;

/// Gives the states in which a goal holds or an until breaks locations of their own. Returns how many were split.
fn split_goals(context: &mut Context, graph: &mut Graph, limits: Limits) -> Result<usize, Refusal> {
    let (goal, hold): (Side, Side) = (|view| &mut view.goal, |view| &mut view.hold);
    let (mut result, mut count) = (graph.clone(), 0);
    for property in 0..graph.locations.first().map_or(0, |location| location.views.len()) {
        for side in [goal, hold] {
            let mut predicates = Vec::new();
            for view in result.locations.iter_mut().map(|location| side(&mut location.views[property])) {
                let guarded = view.guarded();
                predicates.push(guarded.clone().unwrap_or_else(|| Term::bool(true)));
                *view = guarded.unwrap_or_else(|| view.clone());
            }
            if !predicates.iter().all(Term::is_literal) {
                count += predicates.iter().filter(|predicate| !predicate.is_literal()).count();
                result = split(context, &result, &predicates, limits)?;
            }
        }
    }
    if count > 0 {
        *graph = result;
    }
    Ok(count)
}

/// Splits those of the `chosen` locations that have all of the predicate's variables. Returns their number.
fn split_at(
    context: &mut Context,
    graph: &mut Graph,
    predicate: &Term,
    chosen: &[LocationId],
    limits: Limits,
) -> Result<usize, Refusal> {
    let predicate = &predicate.guarded().ok_or(Refusal::MayBeUndefined)?;
    let mut predicates = vec![Term::bool(true); graph.locations.len()];
    for id in graph.ids().filter(|id| chosen.contains(id)) {
        let is_known = |symbol: &SymbolId| graph[id].scope.contains(*symbol) || !context.is_variable(*symbol);
        if predicate.symbols().iter().all(is_known) && context.solver.decide(&graph[id].invariant, predicate).is_none()
        {
            predicates[id.0] = predicate.clone();
        }
    }
    *graph = split(context, graph, &predicates, limits)?;
    Ok(predicates.iter().filter(|predicate| !predicate.is_literal()).count())
}

/// Splits each location by its entry in `predicates`. A literal leaves the location whole.
pub(super) fn split(
    context: &mut Context,
    graph: &Graph,
    predicates: &[Term],
    limits: Limits,
) -> Result<Graph, Refusal> {
    if predicates.iter().all(Term::is_literal) {
        return Err(Refusal::Unused);
    }
    if predicates.iter().any(Term::has_parameters) {
        return Err(Refusal::OpenRange);
    }
    let may_cut = context.permits(Shortcut::CutBehindGoal);
    let mut parts = Parts::new();
    let mut initial = Vec::new();
    for (id, condition) in &graph.initial {
        let at_start = context.at_start(&predicates[id.0]);
        for (case, side) in sides(context, &Term::bool(true), condition, &predicates[id.0], &at_start) {
            initial.push((parts.id(*id, side), context.solver.minimise(&condition.and(&case))));
        }
    }
    parts.explore(graph, initial, limits.transitions, |parts, old, side| {
        let invariant = old.invariant.and(side);
        let views = views_given(context, &invariant, &old.views);
        let mut edges = Vec::new();
        for edge in &old.edges {
            if may_cut && views.iter().all(|view| view.decided().is_true()) && !views.is_empty()
                || context.solver.excludes(&invariant, &edge.guard)
            {
                continue;
            }
            let mut forks = Vec::new();
            for transition in &edge.transitions {
                let (predicate, known) = (&predicates[transition.target.0], edge.guard.and(&transition.when));
                let after = transition.update.wp(predicate);
                if !transition.positive && !context.solver.proves_defined(&known, &after) {
                    return Err(Refusal::MayBeUndefined);
                }
                // Both sides have the same scope, so outside the invariant either is well-formed.
                let cases = sides(context, &invariant, &known, predicate, &after).into_iter().map(|(case, side)| {
                    let target = parts.id(transition.target, side);
                    Case::new(case, vec![Transition { target, when: Term::bool(true), ..transition.clone() }])
                });
                forks.push(Fork::of(transition, cases.collect()));
            }
            edges.append(&mut rebuild(context, edge, &invariant, &forks, limits)?);
        }
        let edges = join(context, graph.kind, edges);
        let pins = |id: SymbolId| side.mentions(id);
        let is_boundary = views.iter().any(|view| view.decided().is_true()) && old.scope.iter().all(pins);
        let weight = if is_boundary { 1 } else { 1 + (64.0 * side.share()) as u64 };
        Ok(Location { invariant, scope: old.scope.clone(), views, edges, weight, ..old.part(side.conjuncts()) })
    })
}

/// The sides of `predicate` that may be entered, each with its condition. `after` is the predicate's value on entry.
fn sides(context: &mut Context, invariant: &Term, known: &Term, predicate: &Term, after: &Term) -> Vec<(Term, Term)> {
    let always = Term::bool(true);
    if predicate.is_literal() {
        return vec![(always.clone(), always)];
    }
    // The invariant is no part of the guard, so it must not take away what protects a quotient.
    let reachable = invariant.and(known);
    let after = context.solver.restrict(if after.is_total() { &reachable } else { known }, after);
    match context.solver.decide(&reachable, &after) {
        Some(holds) => vec![(always, if holds { predicate.clone() } else { predicate.not() })],
        None => vec![(after.clone(), predicate.clone()), (after.not(), predicate.not())],
    }
}
