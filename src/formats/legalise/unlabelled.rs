//! Writes a Markov chain without labels where PRISM's explicit engine would get its LTL wrong with them.
//!
//! ```text
//! [a] s=0 -> (s'=1);                            [] s=0 -> (s'=1);
//! [b] s=0 -> 1/2 : (s'=1) + 1/2 : (s'=2);  =>   [] s=0 -> 1/2 : (s'=1) + 1/2 : (s'=2);
//! ```
//!
//! In its product with an automaton, that engine keeps only one of the transitions that link the same two states under
//! different labels. A reduction makes such transitions when it joins successors.

use indexmap::IndexMap;

use crate::Model;
use crate::model::{Aspect, Command, Module, Property, Trail, Update};
use crate::term::{Operator, Term, Type};

/// Composing may multiply the branches by this much, beyond a number that is always allowed.
const GROWTH: usize = 2;
const ALWAYS_ALLOWED: usize = 2_000;

/// The model as one module with no label, if it needs that and composing it is cheap.
pub fn unlabelled(model: Model) -> Model {
    let earns = |model: &Model| model.commands().flat_map(|command| &command.rewards).any(|reward| !reward.is_zero());
    // Composing declares the variables in another order.
    let keeps_order = model.modules.len() == 1 || !model.needs().contains(Aspect::Variables);
    if model.kind.has_choices() || !model.properties.iter().any(Property::needs_an_automaton) || !keeps_order {
        return model;
    }
    let branches: usize = model.commands().map(|command| command.branches.len()).sum();
    let all = Vec::from_iter(0..model.modules.len());
    let Some(mut flat) = model.compose(&all, ALWAYS_ALLOWED + GROWTH * branches, &mut |_| true) else { return model };
    let loses_rewards = flat.kind.has_rates() && earns(&flat) && flat.needs().contains(Aspect::PathRewards);
    if loses_rewards || !has_parallel_steps(&flat, &flat.modules[0]) {
        return model;
    }
    for index in 0..flat.rewards.len() {
        share_reward(&mut flat, index);
    }
    flat.modules[0].commands.iter_mut().for_each(|command| command.trail = Trail::default());
    flat
}

/// Whether two commands that may get different labels may link the same two states.
fn has_parallel_steps(model: &Model, module: &Module) -> bool {
    let selector = module.location.or_else(|| module.selector());
    let mut places: IndexMap<Option<Term>, Vec<&Command>> = IndexMap::from([(None, Vec::new())]);
    for command in &module.commands {
        places.entry(selector.and_then(|id| command.fixes(id))).or_default().push(command);
    }
    let are_parallel = |a: &Command, b: &Command| {
        let is_named = |command: &Command| !command.trail.actions().is_empty();
        if !(is_named(a) || is_named(b) || a.rewards != b.rewards) || a.guard.clashes_with(&b.guard) {
            return false;
        }
        let both = a.guard.and(&b.guard);
        let bindings = both.conjuncts().iter().filter_map(Term::as_binding);
        let known = Update::new(bindings.filter_map(|(symbol, value)| Some((symbol.id()?, value))));
        let mut pairs = a.branches.iter().flat_map(|ours| b.branches.iter().map(move |theirs| (ours, theirs)));
        !both.is_false() && pairs.any(|(ours, theirs)| may_meet(model, &known, [&ours.update, &theirs.update]))
    };
    places.iter().any(|(place, commands)| {
        let anywhere = if place.is_some() { &places[0][..] } else { &[] };
        let mut numbered = commands.iter().enumerate();
        numbered.any(|(at, a)| commands[..at].iter().chain(anywhere).any(|b| are_parallel(a, b)))
    })
}

/// Whether two updates may give the same state, where some variables have `known` values.
fn may_meet(model: &Model, known: &Update, updates: [&Update; 2]) -> bool {
    let assigned = updates.into_iter().flat_map(Update::variables).filter_map(|id| model.variable(id));
    !assigned.into_iter().any(|variable| {
        let [ours, theirs] = updates.map(|update| known.wp(&update.wp(&variable.symbol)));
        let is_comparable = ours.ty() != Type::Real && theirs.ty() != Type::Real;
        is_comparable && ours.equals(&theirs).is_false()
    })
}

/// Makes all commands earn the same: in a DTMC the mean of those that are enabled, and in a CTMC nothing, since the
/// state earns it over time instead.
fn share_reward(model: &mut Model, index: usize) {
    let commands = &mut model.modules[0].commands;
    if commands.windows(2).all(|pair| pair[0].rewards[index] == pair[1].rewards[index]) {
        return;
    }
    let total = |value: &dyn Fn(&Command) -> Term| {
        Term::sum(commands.iter().map(|command| Term::ite(&command.guard, &value(command), &Term::int(0))))
    };
    let shared = if model.kind.has_rates() {
        let rate = |command: &Command| Term::sum(command.branches.iter().map(|branch| branch.probability.clone()));
        let state = &mut model.rewards[index].state;
        *state = &*state + &total(&|command| &rate(command) * &command.rewards[index]);
        Term::int(0)
    } else {
        let enabled = Term::apply(Operator::Max, &[total(&|_| Term::int(1)), Term::int(1)]);
        &total(&|command| command.rewards[index].clone()) / &enabled
    };
    commands.iter_mut().for_each(|command| command.rewards[index] = shared.clone());
}
