//! Disables every step of a network in the states that decide all properties.
//!
//! ```text
//! [] x<9 -> (x'=x+1);   =>   [] x<9 & x!=3 -> (x'=x+1);      if each property is about `F x=3`
//! ```
//!
//! A checker does that by itself for one property, but builds the states behind the goals of several.
//!
//! Requires: the properties ask about unbounded reachability, and their conditions are defined in every state.
//! Keeps: everything up to the first state in which all properties are decided.

use super::declaration::{Action, Declaration, Outcome, Run};
use crate::graph::{Refusal, Shortcut};
use crate::model::{Model, View};
use crate::term::Term;

pub static PASS: Declaration = Declaration { builds_on: &[&super::decide::PASS], ..Declaration::new("stop", &[&STOP]) };

static STOP: Action = Action {
    word: "stop",
    effect: "Disables all steps where every property is decided",
    keeps: Shortcut::CutBehindGoal.keeps(),
    runs: &[Run::Network(|_, model, _| stop(model))],
    counts_all_changes: true,
    ..Action::DEFAULT
};

/// Returns how many guards have changed.
pub(super) fn stop(model: &mut Model) -> Outcome {
    if !model.stops_when_decided() {
        return Err(Refusal::Unused);
    }
    let is_undecided = Term::all(model.views().iter().map(View::decided)).not();
    if !is_undecided.is_total() || is_undecided.has_parameters() {
        return Err(Refusal::MayBeUndefined);
    }
    Ok(require(model, &is_undecided))
}

/// Disables every step where the condition does not hold. Returns how many guards have changed.
pub(super) fn require(model: &mut Model, condition: &Term) -> usize {
    // One part blocks a joint step, so only the part with the fewest commands gets the test.
    let size = |part: &&(usize, _)| model.commands_of(part).count();
    let blockers: Vec<_> = model.syncs.iter().filter_map(|sync| sync.parts.iter().min_by_key(size)).copied().collect();
    let mut count = 0;
    for (index, module) in model.modules.iter_mut().enumerate() {
        let commands = module.commands.iter_mut();
        for command in commands.filter(|c| c.action.is_none_or(|action| blockers.contains(&(index, action)))) {
            let guard = command.guard.and(condition);
            count += usize::from(guard != command.guard);
            command.guard = guard;
        }
    }
    count
}
