//! Tells a model's counters from the variables whose values a proof about them can follow.

use std::cmp::Reverse;

use indexmap::IndexSet;

use crate::graph::{Allowance, Context, Refusal, Scope};
use crate::model::{Model, Variable};
use crate::passes::counters::{leaves, unbounded};
use crate::passes::{Pass, Step};
use crate::session::Draft;
use crate::term::{Node, Operator, Term, Type};

/// Values. A narrower variable is no counter worth a proof, and a proof follows no wider one.
const LEAST_COUNTER: f64 = 8.0;
const MAX_FOLLOWED: f64 = 32.0;
/// Transitions that a proof may keep as the lazy product would. It explores a multiple of them.
pub const MAX_TRANSITIONS: usize = 6_000;

/// Takes a step on some counters, with the variables to follow behind them. It follows fewer until that fits.
pub fn take(
    context: &mut Context,
    draft: &mut Draft,
    (step, counters): (Step, &[&Variable]),
    allowance: Allowance,
) -> Result<usize, Refusal> {
    let mut followed = followed(draft.network(), counters);
    // A budget follows the locations of a graph, and no variables.
    let kept =
        draft.graph().map(|graph| if step.pass() == Some(Pass::Fold) { graph.variables() } else { Scope::default() });
    followed.retain(|variable| kept.as_ref().is_none_or(|kept| variable.symbols().iter().all(|id| kept.contains(*id))));
    loop {
        let variables = counters.iter().map(|counter| &counter.symbol).chain(&followed).cloned().collect();
        match draft.take(context, step.clone().on_symbols(variables), allowance) {
            Err(Refusal::TooLarge) if !followed.is_empty() => followed.truncate(followed.len() * 2 / 3),
            outcome => return outcome,
        }
    }
}

/// The counters, the likeliest clock first: those that only count, and then those that most guards test.
pub fn of(model: &Model) -> Vec<&Variable> {
    let values = |counter: &Variable| {
        Vec::from_iter(model.commands().flat_map(|c| &c.branches).filter_map(|b| b.update.get(counter.id())))
    };
    let is_wide = |counter: &&Variable| {
        counter.symbol.ty() == Type::Int && counter.symbol.width().is_none_or(|width| width >= LEAST_COUNTER)
    };
    let counts = |counter: &&Variable| values(counter).iter().any(|value| value.mentions(counter.id()));
    let mut counters: Vec<&Variable> = model.variables.iter().filter(is_wide).filter(counts).collect();
    counters.sort_by_cached_key(|counter| {
        let distinct = values(counter).into_iter().collect::<IndexSet<_>>().len();
        (distinct > 1, Reverse(tests(model, counter)))
    });
    counters
}

fn tests(model: &Model, variable: &Variable) -> usize {
    model.commands().filter(|command| command.guard.mentions(variable.id())).count()
}

/// The narrow variables into which only tests of others flow, those that most guards test first.
fn followed(model: &Model, counters: &[&Variable]) -> Vec<Term> {
    fn flows(value: &Term, control: &Scope) -> bool {
        match value.node() {
            Node::Apply(Operator::Ite, parts) => parts[1..].iter().all(|arm| flows(arm, control)),
            _ => value.ty() == Type::Bool || value.symbols().iter().all(|id| control.contains(*id)),
        }
    }
    let is_narrow = |variable: &&Variable| {
        let is_started = variable.initial.as_ref().is_some_and(Term::is_literal)
            && counters.iter().all(|counter| counter.id() != variable.id());
        is_started && variable.symbol.width().is_some_and(|width| width <= MAX_FOLLOWED)
    };
    let mut control: Scope = model.variables.iter().filter(is_narrow).map(Variable::id).collect();
    let assignments = || model.commands().flat_map(|command| &command.branches).flat_map(|branch| branch.update.iter());
    while let Some((id, _)) =
        assignments().find(|(id, value)| control.contains(*id) && (value.has_parameters() || !flows(value, &control)))
    {
        control.remove(id);
    }
    let mut followed: Vec<&Variable> =
        model.variables.iter().filter(|variable| control.contains(variable.id())).collect();
    followed.sort_by_cached_key(|variable| Reverse(tests(model, variable)));
    followed.into_iter().map(|variable| variable.symbol.clone()).collect()
}

/// Whether all updates of the counter seem to move it one way.
pub fn seems_monotone(model: &Model, counter: &Variable) -> bool {
    let values =
        model.commands().flat_map(|command| &command.branches).filter_map(|branch| branch.update.get(counter.id()));
    let steps: Vec<_> = values.flat_map(leaves).map(|value| (&unbounded(value) - &counter.symbol).interval()).collect();
    steps.iter().all(|step| step.at_least(0)) || steps.iter().all(|step| step.at_most(0))
}
