//! Drops the variables and modules of a network that cannot affect a property.
//!
//! ```text
//! [] s<3 -> (s'=s+1) & (log'=s);   =>   [] s<3 -> (s'=s+1);      if no guard or property reads `log`
//! ```
//!
//! A variable goes if it never changes, or if nothing reads it but the updates of variables that go too.
//! A module goes if it shares nothing with the modules that matter and its idle steps cannot change a value.
//! A module that can block an action shares that action, and stays.

use super::declaration::{Action, Declaration, Run};
use crate::graph::{Context, Scope, Shortcut};
use crate::model::{Aspects, Kind, Model, Property, Sync, Update};
use crate::term::Term;

pub static PASS: Declaration = Declaration::new("slice", &[&SLICE, &CONSTANTS]);

static SLICE: Action = Action {
    word: "slice",
    effect: "Drops variables and modules that no property depends on. In a graph it is `reset`.",
    keeps: Aspects::BISIMULATION,
    runs: &[
        Run::Network(|context, model, _| Ok(slice(context, model))),
        Run::Graph(|context, graph, _| Ok(super::reset::reset(context, graph))),
    ],
    ..Action::DEFAULT
};

pub static CONSTANTS: Action = Action {
    word: "constants",
    counts_all_changes: true,
    effect: "Replaces the variables that never change",
    keeps: Aspects::ALL,
    runs: &[Run::Network(|_, model, _| Ok(fix_constants(model)))],
    ..Action::DEFAULT
};

/// Replaces each variable that has only one value by that value. Returns how many went.
pub fn fix_constants(model: &mut Model) -> usize {
    let mut count = 0;
    loop {
        let mut changing = Scope::default();
        for (id, value) in
            model.commands().flat_map(|command| &command.branches).flat_map(|branch| branch.update.iter())
        {
            if model.variable(id).is_some_and(|variable| variable.initial.as_ref() != Some(value)) {
                changing.insert(id);
            }
        }
        let values = Update::new(model.variables.iter().filter_map(|variable| {
            let only = variable.low.as_ref().filter(|low| low.is_literal() && variable.low == variable.high);
            let fixed =
                variable.initial.as_ref().filter(|value| value.is_literal() && !changing.contains(variable.id()));
            Some((variable.id(), only.or(fixed)?.clone()))
        }));
        if values.is_empty() {
            return count;
        }
        count += values.variables().count();
        model.fix_variables(&values);
    }
}

/// Returns how many variables and modules went.
pub fn slice(context: &Context, model: &mut Model) -> usize {
    let size = |model: &Model| model.variables.len() + model.modules.len();
    let before = size(model);
    if context.permits(Shortcut::DropIdleSteps) && idle_steps_are_harmless(model) {
        drop_modules(model);
    }
    loop {
        let (variables, needed) = (model.variables.len(), needed_variables(model));
        model.keep_variables(|id| needed.contains(id));
        if model.variables.len() == variables {
            return before - size(model);
        }
    }
}

/// What the properties and their rewards read.
fn observed(model: &Model) -> impl Iterator<Item = &Term> {
    model
        .atoms()
        .chain(model.rewards.iter().map(|reward| &reward.state))
        .chain(model.syncs.iter().flat_map(|sync| &sync.rewards))
}

fn needed_variables(model: &Model) -> Scope {
    let branches = || model.commands().flat_map(|command| &command.branches);
    let commands = model.commands().flat_map(|command| command.rewards.iter().chain([&command.guard]));
    let read =
        observed(model).chain([&model.initial]).chain(commands).chain(branches().map(|branch| &branch.probability));
    let mut needed: Scope = read.flat_map(Term::symbols).copied().collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (id, value) in branches().flat_map(|branch| branch.update.iter()) {
            if needed.contains(id) {
                value.symbols().iter().for_each(|source| changed |= needed.insert(*source));
            }
        }
    }
    needed
}

/// Whether steps that change nothing observable leave every value as it is.
fn idle_steps_are_harmless(model: &Model) -> bool {
    let is_probability = |property: &Property| property.rewards().next().is_none();
    match model.kind {
        Kind::Ctmc => true,
        Kind::Dtmc => model.properties.iter().all(is_probability),
        Kind::Mdp => model.all_seek_goals(),
    }
}

fn drop_modules(model: &mut Model) {
    let earns = |rewards: &[Term]| rewards.iter().any(|reward| !reward.is_zero());
    let mut read: Scope = observed(model).flat_map(Term::symbols).copied().collect();
    let mut kept = vec![false; model.modules.len()];
    let is_joined = |index: usize, kept: &[bool]| {
        let mut own = model.syncs.iter().filter(|sync| sync.parts.iter().any(|(module, _)| *module == index));
        own.any(|sync| earns(&sync.rewards) || sync.parts.iter().any(|(module, _)| kept[*module]))
    };
    let matters = |index: usize, read: &Scope| {
        model.modules[index].commands.iter().any(|c| earns(&c.rewards) || c.writes().any(|id| read.contains(id)))
    };
    while let Some(index) =
        (0..kept.len()).find(|&index| !kept[index] && (matters(index, &read) || is_joined(index, &kept)))
    {
        kept[index] = true;
        for id in model.modules[index].commands.iter().flat_map(|command| command.terms()).flat_map(Term::symbols) {
            read.insert(*id);
        }
    }
    if !kept.contains(&true) {
        return;
    }
    let place = |index: usize| kept[..index].iter().filter(|kept| **kept).count();
    let syncs = model.syncs.iter().filter(|sync| kept[sync.parts[0].0]);
    model.syncs = syncs
        .map(|sync| Sync { parts: sync.parts.iter().map(|(m, a)| (place(*m), *a)).collect(), ..sync.clone() })
        .collect();
    let mut verdicts = kept.iter();
    model.modules.retain(|_| verdicts.next() == Some(&true));
}
