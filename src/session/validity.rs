//! Hands the simple conditions under which the input is valid on to its reduction, which may have lost the weights.
//!
//! A weight of open reals alone must not be negative. Storm demands that on sight, whether or not the command is ever
//! reached. A command that a test of constants alone may disable gives no condition, so a model can have weights for each of its modes.

use indexmap::IndexSet;

use crate::graph::Context;
use crate::model::{Command, Model};
use crate::term::{Term, Type};

/// A condition with more nodes is not simple. Nor are more conditions.
const MAX_SIZE: usize = 12;
const MAX_CONDITIONS: usize = 2_000;

/// Adds them to the assumptions of the output. The options of a sketch's holes are its conditions already.
pub fn carry(context: &mut Context, input: &Model, output: &mut Model) {
    let is_on =
        |command: &&Command| command.guard.conjuncts().iter().all(|part| part.has_variables() || part.is_true());
    let own =
        input.modules.iter().enumerate().flat_map(|(at, own)| own.commands.iter().map(move |command| (at, command)));
    let own = Vec::from_iter(own.filter(|(_, command)| is_on(command) && input.holes.is_empty()));
    let offered = IndexSet::<_>::from_iter(own.iter().filter_map(|(at, command)| Some((*at, command.action?))));
    let syncs = input.syncs.iter().filter(|sync| sync.parts.iter().all(|part| offered.contains(part)));
    let joined = IndexSet::<_>::from_iter(syncs.flat_map(|sync| sync.parts.iter().copied()));
    let live = own.iter().filter(|(at, command)| command.action.is_none_or(|action| joined.contains(&(*at, action))));
    let is_simple = |weight: &&Term| {
        let is_real = |part: &&Term| part.as_symbol().is_none_or(|symbol| symbol.ty == Type::Real);
        weight.has_parameters()
            && weight.size() <= MAX_SIZE
            && weight.is_total()
            && weight.subterms().iter().all(is_real)
    };
    let weights = live.flat_map(|(_, command)| &command.branches).map(|own| &own.probability);
    let mut conditions =
        IndexSet::<Term>::from_iter(weights.filter(is_simple).map(|weight| Term::int(0).at_most(weight)));
    conditions.truncate(MAX_CONDITIONS);
    // The simplest come first, and may imply others.
    conditions.sort_by_key(Term::size);
    let mut known: Vec<Term> = Vec::new();
    for condition in conditions {
        let related = known.iter().filter(|other| other.symbols().iter().any(|id| condition.mentions(*id)));
        if !context.solver.proves(&Term::all(related.take(MAX_SIZE).cloned()), &condition) {
            known.push(condition);
        }
    }
    known.sort_by_key(|condition| condition.symbols().to_vec());
    output.assumptions.extend(known);
}
