//! Writes a command of a sketch as several, if PAYNT then makes fewer copies of them.
//!
//! ```text
//! [] (x=0 & A=1) | (x=1 & B=1) -> u;   =>   [] x=0 & A=1 -> u;
//!                                           [] x=1 & B=1 -> u;
//! ```
//!
//! PAYNT copies a command for each combination of the holes in it, though a state often consults only a few of them.
//! The cases exclude each other and cover the guard, so each state keeps exactly its steps.

use indexmap::IndexSet;

use crate::Model;
use crate::model::Command;
use crate::term::{Node, Term, Type};

/// The conditions that are tried for one split.
const MAX_CONDITIONS: usize = 32;
/// The commands that one command may become.
const MAX_CASES: usize = 256;
/// A split must leave at most this share of the copies.
const CLEAR_GAIN: f64 = 0.9;

pub fn separated(mut model: Model) -> Model {
    for index in 0..model.modules.len() {
        let commands = std::mem::take(&mut model.modules[index].commands);
        model.modules[index].commands = commands.into_iter().flat_map(|command| cases(&model, command)).collect();
    }
    model
}

fn cases(model: &Model, command: Command) -> Vec<Command> {
    let (mut done, mut pending) = (Vec::new(), vec![command]);
    while let Some(command) = pending.pop() {
        let has_room = done.len() + pending.len() + 1 < MAX_CASES;
        match has_room.then(|| split(model, &command)).flatten() {
            Some(halves) => pending.extend(halves.into_iter().rev()),
            None => done.push(command),
        }
    }
    done
}

/// The command under the condition that saves the most copies, and under its opposite.
fn split(model: &Model, command: &Command) -> Option<Vec<Command>> {
    if model.holes_in(command.terms()).len() < 2 {
        return None;
    }
    let has_holes = |term: &&Term| !model.holes_in([*term]).is_empty();
    let places = command.guard.conjuncts().iter().chain(command.terms().skip(1)).filter(has_holes);
    let is_atom = |term: &&Term| matches!(term.node(), Node::Compare(..) | Node::Symbol(_)) && term.ty() == Type::Bool;
    // A conjunct of the guard holds already, and a condition that may be undefined cannot be tested first.
    let is_open = |atom: &&Term| atom.has_variables() && atom.is_total() && !command.guard.conjuncts().contains(atom);
    let atoms: IndexSet<&Term> = places.flat_map(Term::subterms).filter(is_atom).filter(is_open).collect();
    let splits = atoms.into_iter().take(MAX_CONDITIONS).map(|atom| {
        let halves: Vec<Command> = [atom.clone(), atom.not()].iter().filter_map(|case| under(command, case)).collect();
        (halves.iter().map(|half| model.copies(half)).sum::<f64>(), halves)
    });
    let (copies, halves) = splits.min_by(|a, b| a.0.total_cmp(&b.0))?;
    (copies <= CLEAR_GAIN * model.copies(command)).then_some(halves)
}

/// What is left of the command where the condition holds. `None` if it is not enabled there.
fn under(command: &Command, condition: &Term) -> Option<Command> {
    let (mut case, opposite) = (command.clone(), condition.not());
    case.map_terms(&mut |term| match condition.as_binding() {
        Some((symbol, value)) => term.with(symbol.symbols()[0], &value),
        None => term.replace(&mut |part| match () {
            () if part.mask() & condition.mask() == 0 => Some(part.clone()),
            () => (part == condition || *part == opposite).then(|| Term::bool(part == condition)),
        }),
    });
    case.guard = condition.and(&case.guard);
    (!case.guard.is_false()).then_some(case)
}
