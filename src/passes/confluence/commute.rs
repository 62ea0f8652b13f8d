//! Proves that the order of two commands makes no difference.

use crate::graph::Context;
use crate::model::Command;
use crate::term::Term;

/// Whether neither command writes what the other reads or writes.
pub fn are_apart(a: &Command, b: &Command) -> bool {
    let disturbs = |writer: &Command, other: &Command| {
        writer.writes().any(|id| other.terms().any(|term| term.mentions(id)) || other.writes().any(|own| own == id))
    };
    !disturbs(a, b) && !disturbs(b, a)
}

/// Whether, where both are enabled, each leaves the other enabled with the same probabilities and rewards, and each
/// pair of branches leads to the same state in either order.
pub fn commute(context: &mut Context, a: &Command, b: &Command) -> bool {
    let both = a.guard.and(&b.guard);
    let spares = |context: &mut Context, first: &Command, second: &Command| {
        let numbers = second.branches.iter().map(|branch| &branch.probability).chain(&second.rewards);
        first.branches.iter().all(|branch| context.solver.proves(&both, &branch.update.wp(&second.guard)))
            && leaves_alone(context, &both, first, numbers)
    };
    let mut pairs = a.branches.iter().flat_map(|ours| b.branches.iter().map(move |theirs| (ours, theirs)));
    spares(context, a, b)
        && spares(context, b, a)
        && pairs.all(|(ours, theirs)| {
            let orders = [ours.update.then(&theirs.update), theirs.update.then(&ours.update)];
            ours.update.variables().chain(theirs.update.variables()).all(|id| {
                let [one, other] = orders.each_ref().map(|order| order.wp(&context.variable(id).symbol));
                are_equal(context, &both, &one, &other)
            })
        })
}

/// Whether no branch of the command changes any of the terms, where `known` holds.
pub fn leaves_alone<'a>(
    context: &mut Context,
    known: &Term,
    command: &Command,
    mut terms: impl Iterator<Item = &'a Term>,
) -> bool {
    terms.all(|term| command.branches.iter().all(|branch| are_equal(context, known, term, &branch.update.wp(term))))
}

fn are_equal(context: &mut Context, known: &Term, a: &Term, b: &Term) -> bool {
    a == b || context.solver.proves(known, &a.equals(b))
}
