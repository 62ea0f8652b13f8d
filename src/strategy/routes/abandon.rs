//! The route that stops the runs which are sure to miss their goals, in a model that is too large for one graph.

use indexmap::IndexSet;

use super::symmetry;
use crate::graph::Allowance;
use crate::model::{Command, Model};
use crate::passes::{Pass, Step};
use crate::strategy::candidate::Candidate;
use crate::strategy::portfolio::{Outcome, Portfolio};
use crate::term::{SymbolId, Term};

/// Work that the step may take.
const WORK: u64 = 300_000;
/// Transitions that it may keep as the lazy product would. It explores a multiple of them.
const MAX_TRANSITIONS: usize = 8_000;
/// The values of a variable that it follows, and the valuations of all those together.
const MAX_WIDTH: f64 = 16.0;
const MAX_VALUATIONS: f64 = 20_000.0;
/// The share of the states that it is taken to leave.
const ESTIMATE: f64 = 0.75;
/// A share of the states. It does not beat a graph with no more, which stops where its locations tell of a loss.
const BEYOND_REACH: f64 = 0.5;

pub fn route(portfolio: &mut Portfolio) -> Outcome {
    let (best, effort) = (&portfolio.best, portfolio.options.effort);
    let (mut draft, share) = match best.draft.is_flat() {
        true if best.size.states <= BEYOND_REACH => return Err("few states are left"),
        false if best.size.states < 1.0 => (best.draft.clone(), best.size.states),
        _ => (portfolio.network().clone(), 1.0),
    };
    if portfolio.options.quick && symmetry::orbit(portfolio) > 1.0 {
        return Err("the explorer would lose the symmetry");
    }
    let step = Step::new(Pass::Abandon).on_symbols(deciding_variables(draft.network()));
    let allowance =
        Allowance::of(portfolio.context, WORK * u64::from(effort)).making(MAX_TRANSITIONS * effort as usize);
    let is_changed = draft.attempt(portfolio.context, step, allowance);
    is_changed.then(|| Candidate::new(draft, ESTIMATE * share)).ok_or("no run is sure to be lost")
}

/// Narrow variables that have a say in whether a goal is reached: those of the atoms, then those that the steps which
/// write them test, the narrowest first.
fn deciding_variables(model: &Model) -> Vec<Term> {
    let width = |id: &SymbolId| {
        let variable =
            model.variable(*id).filter(|variable| variable.initial.as_ref().is_some_and(Term::is_literal))?;
        variable.symbol.width().filter(|width| *width <= MAX_WIDTH)
    };
    let seen: IndexSet<SymbolId> = model.atoms().flat_map(Term::symbols).copied().collect();
    let (mut found, mut chosen, mut valuations) = (seen.clone(), Vec::new(), 1.0);
    loop {
        let candidates = found.iter().filter(|id| !chosen.contains(*id)).filter_map(|id| Some((*id, width(id)?)));
        let fitting = candidates.filter(|(_, width)| valuations * width <= MAX_VALUATIONS);
        let Some((id, width)) = fitting.min_by_key(|(id, width)| (!seen.contains(id), *width as usize)) else { break };
        valuations *= width;
        chosen.push(id);
        found.extend(sources(model, id).flat_map(Term::symbols));
    }
    model.variables.iter().filter(|variable| chosen.contains(&variable.id())).map(|v| v.symbol.clone()).collect()
}

/// The guards of the steps that write a variable, those of partners included.
fn sources(model: &Model, id: SymbolId) -> impl Iterator<Item = &Term> {
    let writes = move |command: &&Command| command.writes().any(|written| written == id);
    let offered = |part| model.commands_of(part);
    let syncs = model.syncs.iter().filter(move |sync| sync.parts.iter().flat_map(offered).any(|c| writes(&c)));
    let is_partner = move |part: &&(usize, _)| !model.commands_of(part).any(|command| writes(&command));
    let partners = syncs.flat_map(|sync| &sync.parts).filter(is_partner).flat_map(offered);
    model.commands().filter(writes).chain(partners).map(|command| &command.guard)
}
