//! The local states that a member can reach, whatever the other variables hold.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::check_size;
use super::members::{LocalState, Members};
use crate::graph::{Context, Refusal};
use crate::model::{Branch, Command, Update, Variable};
use crate::term::{Term, Type};

/// A member with more local states is not counted: each is a variable that a checker reads in every state.
const MAX_LOCAL_STATES: usize = 64;

/// The initial one comes first.
pub type LocalStates = IndexSet<LocalState, FxBuildHasher>;

/// Follows one member through `commands`, which must include every way in which its variables change together. By
/// symmetry the other members reach the same local states.
pub fn reachable(
    context: &mut Context,
    members: &Members,
    commands: &[(usize, &Command)],
    limit: usize,
) -> Result<LocalStates, Refusal> {
    let variables = &members.variables[0];
    let start = variables.iter().map(|variable| variable.initial.clone().filter(|value| fits(variable, value)));
    let mut states = LocalStates::from_iter([start.collect::<Option<_>>().ok_or(Refusal::OpenStart)?]);
    let mut next = 0;
    while let Some(state) = states.get_index(next).cloned() {
        next += 1;
        for (member, command) in commands {
            let Some(placed) = placed(command, &members.placing(*member, &state)) else { continue };
            for branch in placed.branches.iter().filter(|branch| !branch.probability.is_zero()) {
                let alone = Command { branches: vec![branch.clone()], ..Command::idle(placed.guard.clone(), vec![]) };
                for case in with_literal_values(context, alone, &members.variables[*member], limit)? {
                    let target = members.after(*member, &state, &case.branches[0].update);
                    if variables.iter().zip(&target).all(|(variable, value)| fits(variable, value)) {
                        states.insert(target);
                    }
                }
            }
            check_size(context, states.len(), MAX_LOCAL_STATES)?;
        }
    }
    Ok(states)
}

/// Whether the value is a literal that is not known to be out of range.
fn fits(variable: &Variable, value: &Term) -> bool {
    value.is_literal() && !variable.admits(value).is_false()
}

/// The command where some variables have the given values, unless it is plainly disabled there.
pub fn placed(command: &Command, values: &Update) -> Option<Command> {
    if values.falsifies(&command.guard) || values.wp(&command.guard).is_false() {
        return None;
    }
    let mut command = command.clone();
    command.map_terms(&mut |term| values.wp(term));
    Some(command)
}

/// Splits the command into cases that exclude each other, in which it assigns only literals to `variables`.
///
/// Where a value is out of range, the assignment is dropped. A valid model takes that branch with probability 0 or never.
pub fn with_literal_values(
    context: &mut Context,
    command: Command,
    variables: &[Variable],
    limit: usize,
) -> Result<Vec<Command>, Refusal> {
    let (mut pending, mut cases) = (vec![command], Vec::new());
    while let Some(command) = pending.pop() {
        check_size(context, pending.len() + cases.len(), limit)?;
        if context.solver.refutes(&command.guard) {
            continue;
        }
        let assignments = |branch: &Branch| {
            let values = variables.iter().filter_map(|variable| Some((variable, branch.update.get(variable.id())?)));
            values.filter(|(_, value)| !value.is_literal()).map(|(variable, value)| (variable, value.clone())).next()
        };
        let Some((variable, value)) = command.branches.iter().find_map(assignments) else {
            cases.push(command);
            continue;
        };
        if !value.is_total() {
            return Err(Refusal::MayBeUndefined);
        }
        let literals = variable.values(MAX_LOCAL_STATES).ok_or(Refusal::OpenRange)?;
        let outside = if value.ty() == Type::Bool { Term::bool(false) } else { variable.admits(&value).not() };
        let inside = literals.into_iter().rev().map(|literal| (value.equals(&literal), literal));
        for (condition, literal) in [(outside, variable.symbol.clone())].into_iter().chain(inside) {
            let mut case = Command { guard: command.guard.and(&condition), ..command.clone() };
            for branch in case.branches.iter_mut().filter(|branch| branch.update.get(variable.id()) == Some(&value)) {
                let rest = branch.update.iter().map(|(id, value)| (id, value.clone()));
                branch.update = Update::new([(variable.id(), literal.clone())].into_iter().chain(rest));
            }
            pending.push(case);
        }
    }
    Ok(cases)
}
