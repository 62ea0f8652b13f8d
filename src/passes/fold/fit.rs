//! Keeps a model well-formed in the valuations that it only reaches without its clock. No path within the bound of a
//! property gets there, so any step will do.

use crate::algebra::Rational;
use crate::graph::{Context, Refusal};
use crate::model::{Model, Update};
use crate::term::{Node, Operator, Term};

/// A variable with more values is a counter, which the clock may have kept short of its bounds.
const NARROW: f64 = 32.0;
/// A probability must be at least minus 1 over this. A test against 0 could fail in doubles where it holds exactly.
const PRECISION: i64 = 1_000_000_000;

pub fn keep_well_formed(context: &mut Context, model: &mut Model) -> Result<(), Refusal> {
    let variables = model.variables.clone();
    let variable = |id| variables.iter().find(|variable| variable.id() == id);
    let tolerance = Term::number(Rational::quotient((-1).into(), PRECISION.into()));
    let mut always = model
        .rewards
        .iter()
        .map(|reward| &reward.state)
        .chain(model.syncs.iter().flat_map(|sync| &sync.rewards))
        .chain(model.atoms());
    if !always.all(|term| is_defined(context, &Term::bool(true), term)) {
        return Err(Refusal::MayBeUndefined);
    }
    drop(always);
    for command in model.modules.iter_mut().flat_map(|module| &mut module.commands) {
        let guard = command.guard.clone();
        let total = Term::sum(command.branches.iter().map(|branch| branch.probability.clone())).expanded();
        let is_distribution = !reads(&total, &|_| true) || context.solver.proves(&guard, &total.equals(&Term::int(1)));
        if !is_distribution
            || !is_defined(context, &Term::bool(true), &guard)
            || !command.terms().skip(1).all(|term| is_defined(context, &guard, term))
        {
            return Err(Refusal::MayBeUndefined);
        }
        for branch in &mut command.branches {
            let weight = &branch.probability;
            let is_risky =
                |symbol: &Term| !weight.has_parameters() || symbol.width().is_none_or(|width| width > NARROW);
            if reads(weight, &is_risky) && !context.solver.proves(&guard, &Term::int(0).at_most(weight)) {
                command.guard = command.guard.and(&tolerance.at_most(weight));
            }
            let assignments = branch.update.iter().map(|(id, value)| {
                let ends =
                    variable(id).into_iter().flat_map(|own| [(&own.low, Operator::Max), (&own.high, Operator::Min)]);
                let clamped = ends.fold(value.clone(), |clamped, (end, operator)| {
                    let Some(end) = end else { return clamped };
                    let is_within = if operator == Operator::Max { end.at_most(value) } else { value.at_most(end) };
                    if context.solver.proves(&guard, &is_within) {
                        clamped
                    } else {
                        Term::apply(operator, &[clamped, end.clone()])
                    }
                });
                (id, clamped)
            });
            branch.update = Update::new(assignments.collect::<Vec<_>>());
        }
    }
    Ok(())
}

/// Whether no value of a variable makes the term undefined where `known` holds.
fn is_defined(context: &mut Context, known: &Term, term: &Term) -> bool {
    term.domain().conjuncts().iter().all(|part| !part.has_variables() || context.solver.proves(known, part))
}

/// Whether a number computes with such a variable, and does not just test it.
fn reads(number: &Term, is_such: &dyn Fn(&Term) -> bool) -> bool {
    match number.node() {
        _ if !number.has_variables() => false,
        Node::Symbol(_) => is_such(number),
        Node::Apply(Operator::Ite, parts) => parts[1..].iter().any(|arm| reads(arm, is_such)),
        _ => number.children().any(|child| reads(child, is_such)),
    }
}
