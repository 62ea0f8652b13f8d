//! Keeps a model well-formed in the valuations that it only reaches without its clock. No path within the bound of a
//! property gets there, so any step will do, or none.
//!
//! What depends on open constants alone is taken to be well-formed, except for the sums of a model that was a graph: an
//! elimination drops the transitions that would leave a range, since a valid instantiation never takes them.

use crate::algebra::Rational;
use crate::graph::{Context, Refusal};
use crate::model::{Command, Model, Update, Variable};
use crate::term::{Node, Operator, SymbolId, Term};

/// A test of a probability allows for an error of 1 over this. In doubles it could fail where it holds exactly.
const PRECISION: i64 = 1_000_000_000;
/// A probability is taken apart at so many conditionals.
const MAX_SPLITS: usize = 6;

pub fn keep_well_formed(context: &mut Context, model: &mut Model, was_graph: bool) -> Result<(), Refusal> {
    let (variables, always) = (model.variables.clone(), Term::bool(true));
    let joint = model.syncs.iter().flat_map(|sync| &sync.rewards);
    let unguarded = model.rewards.iter().map(|reward| &reward.state).chain(joint).chain(model.atoms());
    let guarded = model.commands().flat_map(|command| command.terms().skip(1).map(|term| (&command.guard, term)));
    let mut all =
        unguarded.chain(model.commands().map(|command| &command.guard)).map(|term| (&always, term)).chain(guarded);
    let is_defined = |(known, term): (&Term, &Term)| {
        term.domain().conjuncts().iter().all(|part| !part.has_variables() || context.solver.proves(known, part))
    };
    all.all(is_defined).then_some(()).ok_or(Refusal::MayBeUndefined)?;
    drop(all);
    for command in model.modules.iter_mut().flat_map(|module| &mut module.commands) {
        for branch in &mut command.branches {
            let clamped = |(id, value): (SymbolId, &Term)| {
                let variable = variables.iter().find(|variable| variable.id() == id);
                (id, variable.map_or(value.clone(), |variable| in_range(context, &command.guard, variable, value)))
            };
            branch.update = Update::new(branch.update.iter().map(clamped).collect::<Vec<_>>());
        }
        let sums = was_graph.then(|| cases(Term::bool(true), excess(command), MAX_SPLITS)).into_iter().flatten();
        for (case, excess) in sums.map(|(case, excess)| (case, excess.expanded())) {
            if !excess.has_variables() && !excess.is_zero() && !context.solver.refutes(&command.guard.and(&case)) {
                return Err(Refusal::MayBeUndefined);
            }
        }
        command.guard = command.guard.and(&is_distribution(context, command));
    }
    Ok(())
}

fn in_range(context: &mut Context, known: &Term, variable: &Variable, value: &Term) -> Term {
    let low = variable.low.iter().map(|low| (low.at_most(value), Operator::Max, low));
    let high = variable.high.iter().map(|high| (value.at_most(high), Operator::Min, high));
    let doubted = low.chain(high).filter(|(is_within, ..)| !context.solver.proves(known, is_within));
    doubted.fold(value.clone(), |clamped, (_, operator, end)| Term::apply(operator, &[clamped, end.clone()]))
}

/// By how much the command's probabilities sum to more than 1.
fn excess(command: &Command) -> Term {
    &Term::sum(command.branches.iter().map(|branch| branch.probability.clone())) - &Term::int(1)
}

/// What is not proved of the command's probabilities: that none is negative, and that they sum to 1.
fn is_distribution(context: &mut Context, command: &Command) -> Term {
    let weights = command.branches.iter().map(|branch| branch.probability.clone());
    let excess = excess(command);
    let tolerance = Term::number(Rational::quotient((-1).into(), PRECISION.into()));
    let numbers = weights.chain([&Term::int(0) - &excess, excess]).filter(Term::has_variables);
    let tests = numbers.flat_map(|number| cases(Term::bool(true), number, MAX_SPLITS)).filter_map(|(case, number)| {
        let exact = number.expanded();
        let is_constant = !exact.is_literal() && !exact.has_variables();
        let is_fit =
            is_constant || context.solver.refutes(&command.guard.and(&case).and(&Term::int(0).at_most(&exact).not()));
        (!is_fit).then(|| case.implies(&tolerance.at_most(&number)))
    });
    Term::all(tests.collect::<Vec<_>>())
}

/// What a number comes to in each case of its conditionals.
fn cases(known: Term, number: Term, splits: usize) -> Vec<(Term, Term)> {
    let condition = number.subterms().into_iter().rev().find_map(|part| match part.node() {
        Node::Apply(Operator::Ite, parts) if splits > 0 && parts[0].is_total() => Some(parts[0].clone()),
        _ => None,
    });
    let Some(condition) = condition else { return vec![(known, number)] };
    let arms = [(true, condition.clone()), (false, condition.not())].into_iter().map(|(holds, case)| {
        (known.and(&case), number.replace(&mut |part| (*part == condition).then(|| Term::bool(holds))))
    });
    arms.filter(|(case, _)| !case.is_false()).flat_map(|(case, arm)| cases(case, arm, splits - 1)).collect()
}
