//! What a location does next, as alternatives that cover all of its states. Elimination substitutes these.
//!
//! This is where the untidy parts of the semantics become explicit. Enabled commands of a DTMC share the step
//! equally, those of a CTMC race by their rates, and a state with no enabled command stays for ever.

use super::tidy::tidy;
use super::{Context, Edge, Graph, LocationId, Refusal, Transition};
use crate::model::Kind;
use crate::term::Term;

/// The most regions into which overlapping guards may fall.
const MAX_CELLS: usize = 64;

pub struct Steps {
    /// Each has probabilities, also in a CTMC, and the reward for one visit.
    pub edges: Vec<Edge>,
    /// Whether no two are enabled together.
    pub exclusive: bool,
    /// Where none is enabled.
    pub stuck: Term,
}

pub fn steps(context: &mut Context, graph: &Graph, id: LocationId) -> Result<Steps, Refusal> {
    let location = &graph[id];
    let mut edges = location.edges.clone();
    if graph.kind.has_choices() && context.is_idling_useless() && graph.shared.iter().next().is_none() {
        edges.retain(|edge| edge.action.is_some() || !edge.transitions.iter().all(|t| t.stays_at(id)));
    }
    let stuck = Term::all(edges.iter().map(|edge| edge.guard.not()));
    let stuck = if context.solver.refutes(&stuck) { Term::bool(false) } else { stuck };
    let exclusive = are_exclusive(context, &edges);
    context.within_budget()?;
    if graph.kind.has_choices() {
        return Ok(Steps { edges, exclusive, stuck });
    }
    let cells = match exclusive {
        true => edges.iter().enumerate().map(|(at, edge)| (edge.guard.clone(), vec![at])).collect(),
        false => cells(context, &Vec::from_iter(edges.iter().map(|edge| edge.guard.clone())))?,
    };
    let (mut shared, mut stuck) = (Vec::new(), stuck);
    for (guard, members) in cells {
        match share(context, graph.kind, guard.clone(), &Vec::from_iter(members.iter().map(|at| &edges[*at]))) {
            // A region that is not reached may be anything, and being stuck is well-formed.
            _ if !exclusive && context.solver.excludes(&location.invariant, &guard) => stuck = stuck.or(&guard),
            Ok(edge) if edge.transitions.is_empty() => stuck = stuck.or(&guard),
            edge => shared.push(edge?),
        }
    }
    Ok(Steps { edges: shared, exclusive: true, stuck })
}

/// Whether it is proved that no two of the edges are enabled together. Nothing is proved once the budget is spent.
pub fn are_exclusive(context: &mut Context, edges: &[Edge]) -> bool {
    let mut pairs = edges.iter().enumerate().flat_map(|(at, a)| edges[..at].iter().map(move |b| (a, b)));
    pairs.all(|(a, b)| !context.is_spent() && context.solver.refutes(&a.guard.and(&b.guard)))
}

/// The regions in which the same guards hold, each with the positions of those.
pub(super) fn cells(context: &mut Context, guards: &[Term]) -> Result<Vec<(Term, Vec<usize>)>, Refusal> {
    let mut cells: Vec<(Term, Vec<usize>)> = Vec::new();
    for (count, guard) in guards.iter().enumerate() {
        context.within_budget()?;
        let mut alone = guard.clone();
        for at in 0..cells.len() {
            let (cell, members) = cells[at].clone();
            let both = context.solver.minimise(&cell.and(guard));
            if !both.is_false() {
                alone = Term::all(members.iter().map(|member| guards[*member].not()).chain([alone]));
                cells[at].0 = context.solver.minimise(&cell.and(&guard.not()));
                cells.push((both, members.into_iter().chain([count]).collect()));
            }
        }
        cells.push((context.solver.minimise(&alone), vec![count]));
        cells.retain(|(cell, _)| !cell.is_false());
        if cells.len() > MAX_CELLS + count {
            return Err(Refusal::TooLarge);
        }
    }
    Ok(cells)
}

/// Joins edges that are enabled together into one, with the probabilities that the Markov chain gives them.
fn share(context: &mut Context, kind: Kind, guard: Term, members: &[&Edge]) -> Result<Edge, Refusal> {
    if let ([only], Kind::Dtmc) = (members, kind) {
        return Ok(Edge { guard, ..(*only).clone() });
    }
    let mut edge = Edge::together(guard, members);
    let total = match kind {
        Kind::Ctmc if edge.transitions.is_empty() => return Ok(edge),
        Kind::Ctmc if !edge.transitions.iter().any(Transition::is_sure) => return Err(Refusal::RateMayBeZero),
        Kind::Ctmc => Term::sum(edge.transitions.iter().map(Transition::mass)),
        Kind::Dtmc | Kind::Mdp | Kind::Ma => Term::int(members.len() as i64),
    };
    edge.divide(&total);
    Ok(tidy(context, &edge).unwrap_or(edge))
}
