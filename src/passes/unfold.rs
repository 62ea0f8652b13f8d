//! Moves variables into the locations (Winkler, Lehmann and Katoen, *Out of Control*, section 4.1).
//!
//! ```text
//! [] s<2 -> (s'=s+1) & (x'=x+s);   =>   location s=0:  [] true -> goto s=1;
//!                                       location s=1:  [] true -> (x'=x+1), goto s=2;
//! ```
//!
//! Requires: each variable has literal bounds. Where its next value depends on other symbols, the edge is split
//! by cases. Keeps: the states and their transitions, up to renaming.

use super::declaration::{Action, Declaration, Run, Syntax};
use crate::graph::cases::{Case, Fork, rebuild};
use crate::graph::module::{Local, is_observed};
use crate::graph::refine::Parts;
use crate::graph::tidy::join;
use crate::graph::{Context, Edge, Graph, Limits, Location, LocationId, Refusal, Scope, Transition, View};
use crate::model::{Aspects, Model, Update};
use crate::term::{SymbolId, Term, meter};

pub static PASS: Declaration = Declaration::new("unfold", &[&UNFOLD]);

static UNFOLD: Action = Action {
    word: "unfold",
    syntax: Syntax::Variables,
    effect: "Moves variables with literal bounds into the locations",
    keeps: Aspects::RENAMING,
    runs: &[
        Run::Module(|context, model, local, call| {
            unfold_module(context, model, local, &call.variables(), call.limits)?;
            Ok(call.arguments.variables.len())
        }),
        Run::Flat(|context, graph, call| {
            *graph = unfold(context, graph, &call.variables(), call.limits)?;
            Ok(call.arguments.variables.len())
        }),
    ],
    ..Action::DEFAULT
};

/// The most values that a case split tries for one variable.
const MAX_CASES: usize = 256;

/// The values of the unfolded variables that are in a location's scope.
type Valuation = Vec<(SymbolId, Term)>;

/// Unfolds the variables together.
pub fn unfold(context: &mut Context, graph: &Graph, variables: &[SymbolId], limits: Limits) -> Result<Graph, Refusal> {
    if variables.iter().any(|id| !has_literal_range(context, *id)) {
        return Err(Refusal::OpenRange);
    }
    let mut parts = Parts::new();
    let mut initial = Vec::new();
    for (id, condition) in &graph.initial {
        let in_scope = variables.iter().filter(|variable| graph[*id].scope.contains(**variable));
        let starts: Valuation = in_scope.map(|&v| (v, context.at_start(&context.variable(v).symbol))).collect();
        for (case, valuation) in valuations(context, condition, &starts, limits.transitions)? {
            let condition = context.solver.minimise(&Update::new(valuation.clone()).wp(&condition.and(&case)));
            initial.push((parts.id(*id, valuation), condition));
        }
    }
    if initial.is_empty() {
        return Err(Refusal::Unused);
    }
    let mut unfolded = parts.explore(graph, initial, limits.transitions, |parts, old, valuation| {
        let values = Update::new(valuation.clone());
        let invariant = values.wp(&old.invariant);
        let mut edges = Vec::new();
        meter::charge(old.edges.len() / 16);
        let next = |transition: &Transition| {
            let in_scope = variables.iter().filter(|id| graph[transition.target].scope.contains(**id));
            in_scope.filter_map(|&id| Some((id, transition.update.get(id).or(values.get(id))?.clone()))).collect()
        };
        for edge in &old.edges {
            let mut number = |target, valuation| parts.id(target, valuation);
            edges.append(&mut specialise(context, edge, (&values, &invariant), &next, &mut number, limits)?);
        }
        let facts = valuation.iter().map(|(id, value)| context.variable(*id).symbol.equals(value));
        let part = old.part(&Vec::from_iter(facts));
        let views = old.views.iter().map(|view| View { hold: values.wp(&view.hold), goal: values.wp(&view.goal) });
        let edges = join(context, graph.kind, edges);
        let scope = without(&old.scope, variables);
        Ok(Location { invariant, scope, views: views.collect(), edges, weight: 1, ..part })
    })?;
    unfolded.shared = without(&graph.shared, variables);
    Ok(unfolded)
}

/// Unfolds owned variables. They stay variables of the network, so each must still be in every scope.
pub fn unfold_module(
    context: &mut Context,
    model: &Model,
    local: &mut Local,
    variables: &[SymbolId],
    limits: Limits,
) -> Result<(), Refusal> {
    let has_literal_start = |id: &SymbolId| context.variable(*id).initial.as_ref().is_some_and(Term::is_literal);
    if !variables.iter().all(|id| local.role.owned.contains(*id) && has_literal_start(id)) {
        return Err(Refusal::NotLocal);
    }
    let is_whole = |location: &Location| variables.iter().all(|id| location.scope.contains(*id));
    if !local.graph.locations.iter().all(is_whole) {
        return Err(Refusal::WrongStage);
    }
    let mut graph = local.graph.clone();
    graph.locations.iter_mut().for_each(|location| location.views.clear());
    local.graph = unfold(context, &graph, variables, limits)?;
    // Locations that others can tell apart get different views, and so are never merged.
    for location in &mut local.graph.locations {
        let is_visible =
            |fact: &&Term| fact.symbols().iter().any(|id| local.role.watched.contains(*id) || is_observed(model, *id));
        let hold = Term::all(location.label.iter().filter(is_visible).cloned());
        location.views = vec![View { hold, goal: Term::bool(false) }];
    }
    Ok(())
}

/// With a bound that is open, a location could stand for a value that the input never had to be well-formed for.
pub fn has_literal_range(context: &Context, id: SymbolId) -> bool {
    let variable = context.variable(id);
    [&variable.low, &variable.high].iter().all(|bound| bound.as_ref().is_none_or(Term::is_literal))
}

fn without(scope: &Scope, variables: &[SymbolId]) -> Scope {
    scope.iter().filter(|id| !variables.contains(id)).collect()
}

/// What becomes of an edge where the unfolded variables have the `values`, and the `invariant` holds.
///
/// `next` gives their values after a transition, and `number` the location that stands for such values.
pub(super) fn specialise(
    context: &mut Context,
    edge: &Edge,
    (values, invariant): (&Update, &Term),
    next: &dyn Fn(&Transition) -> Valuation,
    number: &mut dyn FnMut(LocationId, Valuation) -> LocationId,
    limits: Limits,
) -> Result<Vec<Edge>, Refusal> {
    if values.falsifies(&edge.guard) {
        return Ok(Vec::new());
    }
    let guard = values.wp(&edge.guard);
    if context.solver.refutes(&guard) || context.solver.excludes(invariant, &guard) {
        return Ok(Vec::new());
    }
    let mut edge = edge.map(guard, |term| values.wp(term));
    edge.transitions.retain(|t| !t.when.is_false() && !t.probability.is_zero());
    let forks = edge.transitions.iter().map(|t| fork(context, number, &edge, t, &next(t), limits));
    let forks = forks.collect::<Result<Vec<_>, _>>()?;
    rebuild(context, &edge, invariant, &forks, limits)
}

/// Sends a transition to the part of its target that has the `next` values.
fn fork(
    context: &mut Context,
    number: &mut dyn FnMut(LocationId, Valuation) -> LocationId,
    edge: &Edge,
    transition: &Transition,
    next: &Valuation,
    limits: Limits,
) -> Result<Fork, Refusal> {
    let known = edge.guard.and(&transition.when);
    let positive = transition.positive || context.is_nonzero(&known, &transition.probability);
    if !positive && !next.iter().all(|(_, value)| context.solver.proves_defined(&known, value)) {
        return Err(Refusal::MayBeUndefined);
    }
    if next.iter().any(|(_, value)| value.has_parameters()) {
        return Err(Refusal::OpenRange);
    }
    let mut update = transition.update.clone();
    update.retain(|id| next.iter().all(|(unfolded, _)| *unfolded != id));
    let cases = valuations(context, &known, next, limits.transitions)?.into_iter().map(|(condition, valuation)| {
        let target = number(transition.target, valuation);
        let (update, probability) = (update.clone(), transition.probability.clone());
        Case::new(condition, vec![Transition { target, update, when: Term::bool(true), probability, positive }])
    });
    let mut fork = Fork::of(transition, cases.collect());
    let in_range = Term::all(next.iter().map(|(id, value)| context.variable(*id).admits(value)));
    if !context.solver.proves(&known, &in_range) {
        // A valid instantiation gets here only with probability 0.
        if positive {
            fork.impossible.push(in_range.not())
        } else {
            fork.cases.push(Case::new(in_range.not(), Vec::new()))
        }
    }
    Ok(fork)
}

/// The values in range that the terms may take together in `known`, each with the condition for taking them.
fn valuations(
    context: &mut Context,
    known: &Term,
    terms: &Valuation,
    limit: usize,
) -> Result<Vec<(Term, Valuation)>, Refusal> {
    let mut cases = vec![(Term::bool(true), Vec::new())];
    for (id, term) in terms {
        let term = context.solver.restrict(known, term);
        let variable = context.variable(*id);
        let values = match term.is_literal() {
            true => Vec::from_iter(variable.admits(&term).is_true().then(|| term.clone())),
            false => variable.values(MAX_CASES).ok_or(Refusal::OpenRange)?,
        };
        let mut longer = Vec::new();
        for (condition, valuation) in &cases {
            for value in &values {
                let condition = condition.and(&term.equals(value));
                if !context.solver.excludes(known, &condition) {
                    longer.push((condition, valuation.iter().cloned().chain([(*id, value.clone())]).collect()));
                }
            }
            if longer.len() > limit {
                return Err(Refusal::TooLarge);
            }
        }
        cases = longer;
    }
    Ok(cases)
}
