//! Looks for an ill-formed step before a model is reduced.
//!
//! A reduction promises nothing for such a model, yet Storm may let the step pass: an update that is out of range wraps
//! round, and `1/0` is infinite. The reduced model could then give another answer than the original.
//!
//! Most models are ill-formed for some values of their constants, such as `N=0`, and that is no reason to worry. So a
//! model counts as ill-formed only if no values that are tried make it well-formed. Each member of a sketch is judged
//! on its own, since a synthesis tool may run any of them.

use super::built::blind_to_numbers;
use super::check::evaluable;
use super::picks;
use super::valuation::Valuation;
use crate::model::Command;
use crate::space::{Budget, Extent, Stop, Survey, survey};
use crate::term::{Node, Term, Type};
use crate::{Error, Model, Monitor, Result, stack};

/// The states that are looked at in one instantiation.
const STATES: usize = 1_000;
/// The members of a sketch that are looked at.
const MEMBERS: usize = 64;
/// The instantiations that are tried in search of a well-formed one.
const TRIES: usize = 40;
/// No further member of a sketch is looked at after this much work, about 10 ms.
const SKETCH_WORK: u64 = 30_000;
/// The search for a well-formed instantiation gives up after this much work, and then reports nothing.
const SEARCH_WORK: u64 = 300_000;

/// Takes a quick look at a model for a step that is ill-formed, such as an update out of range or a division by zero.
///
/// It looks at 1,000 states, and takes each open probability to be positive. Where open constants decide which states
/// there are, it tries small values for them, and up to 64 members of a sketch. Where none does, it returns the number
/// of states, if it has seen them all.
///
/// # Errors
/// If it finds such a step in a member of a sketch, or at all values that it tries. A reduction promises nothing for
/// a model that has one.
pub fn screen(model: &Model) -> Result<Option<usize>> {
    screen_with(model, &Monitor::default())
}

/// As [`screen`], but it can be cancelled.
pub fn screen_with(model: &Model, monitor: &Monitor) -> Result<Option<usize>> {
    stack::with_room(|| {
        let work = Budget::unlimited(monitor);
        let (used, shaping) = (model.constants_in(model.substance()), model.constants_in(model.structure()));
        let (holes, mut open): (Vec<&Term>, Vec<&Term>) = used.into_iter().partition(|c| model.is_hole(c));
        open.retain(|constant| constant.ty() != Type::Real || shaping.contains(constant));
        if !holes.is_empty() || !open.is_empty() {
            screen_members(model, &holes, &open, work)?;
        }
        if !shaping.is_empty() {
            return Ok(None);
        }
        match look(model, work) {
            Ok(Survey { stop: None, space, .. }) => Ok((!space.is_partial).then_some(space.states)),
            // A branch may be faulty only where an open integer makes its probability 0, which was just ruled on.
            Ok(_) if !holes.is_empty() || !open.is_empty() => Ok(None),
            Ok(Survey { stop: Some(Stop { error, .. }), .. }) | Err(error) => Err(error),
        }
    })
}

fn look(model: &Model, work: Budget) -> Result<Survey> {
    let (model, extent) = evaluable(model, false, Extent::probe(STATES, work));
    survey(&blind_to_numbers(&model), extent)
}

/// A model without holes is its own only member.
fn screen_members(model: &Model, holes: &[&Term], open: &[&Term], work: Budget) -> Result<()> {
    let options: Vec<_> = holes.iter().map(|hole| picks::candidates(model, hole, &[], &[])).collect();
    let mut members = picks::combinations(&options, MEMBERS);
    // The last options are often the largest, and so the likeliest to leave a range.
    let last: Vec<String> = options.iter().filter_map(|values| values.last().cloned()).collect();
    members.retain(|member| *member != last);
    members.insert(members.len().min(1), last);
    let budget = work.renewed(SKETCH_WORK);
    for (number, values) in members.iter().enumerate() {
        if number > 1 && budget.is_spent() {
            break;
        }
        let Ok(member) = Valuation::read(holes, values).and_then(|point| point.instantiate(model)) else { continue };
        let found = if open.is_empty() {
            look(&member, work).map_or_else(Some, |survey| survey.stop.map(|stop| stop.error))
        } else {
            fault_at_all_values(&member, open, work.renewed(SEARCH_WORK))
        };
        work.monitor.check()?;
        match found {
            Some(error) if holes.is_empty() => return Err(error),
            Some(error) => {
                let message = format!("in the member {}, {}", picks::spell(holes, values), error.message());
                return Err(error.reworded(message));
            }
            None => {}
        }
    }
    Ok(())
}

/// The first fault that was found, unless some values for the `open` constants make the model well-formed.
///
/// Values at which a range is empty or probabilities do not sum to 1 say nothing either way: the model was simply not
/// meant for them. A negative literal is another matter.
fn fault_at_all_values(model: &Model, open: &[&Term], work: Budget) -> Option<Error> {
    // A model that mentions a number such as 20 may be meant for constants that are at least as large.
    let beyond = largest_literal(model).saturating_add(1).max(6);
    let integers = [3, 2, beyond, 4, 1, 0, beyond.saturating_mul(2)];
    let options: Vec<_> = open.iter().map(|c| picks::candidates(model, c, &integers, picks::SMALL_REALS)).collect();
    let is_beyond_help =
        |stop: &Stop| stop.command.and_then(|at| model.commands().nth(at)).is_some_and(has_negative_literal);
    let mut first: Option<(Stop, String)> = None;
    for values in picks::combinations(&options, TRIES) {
        let instance = Valuation::read(open, &values).and_then(|point| point.instantiate(model));
        let looked = instance.and_then(|instance| look(&instance, work));
        if work.is_spent() {
            return None;
        }
        let Ok(Survey { stop, fired, .. }) = looked else { continue };
        match stop {
            Some(stop) if (stop.is_about_weights && !is_beyond_help(&stop)) || first.is_some() => {}
            Some(stop) => first = Some((stop, picks::spell(open, &values))),
            None => {
                // At a size of 0 or 1, a model often ends before it comes to its faulty command.
                let is_tiny =
                    open.iter().zip(&values).any(|(c, value)| c.ty() == Type::Int && (value == "0" || value == "1"));
                let suspect = first.as_ref().and_then(|(stop, _)| stop.command);
                if !is_tiny || suspect.is_none_or(|command| fired.contains(command)) {
                    return None;
                }
            }
        }
    }
    first.map(|(Stop { error, .. }, place)| {
        let message = format!("at {place}, {}, and no other values that were tried avoid a fault", error.message());
        error.reworded(message)
    })
}

pub fn has_negative_literal(command: &Command) -> bool {
    command.branches.iter().filter_map(|branch| branch.probability.as_number()).any(|weight| weight.is_negative())
}

/// The largest integer in the declarations, guards and updates, leaving its sign aside.
fn largest_literal(model: &Model) -> i64 {
    let literals = model.structure().flat_map(Term::subterms).filter_map(|term| match term.node() {
        Node::Number(number) | Node::Compare(_, _, number) => number.abs().ceil().to_i64(),
        Node::Function(function) => function.numerator().constant_part().abs().ceil().to_i64(),
        _ => None,
    });
    literals.max().unwrap_or(0)
}
