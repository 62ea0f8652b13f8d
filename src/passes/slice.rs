//! Drops the variables and modules of a network that cannot affect a property.
//!
//! ```text
//! [] s<3 -> (s'=s+1) & (log'=s);   =>   [] s<3 -> (s'=s+1);      if no guard or property reads `log`
//! ```
//!
//! A variable goes if it never changes, or if nothing reads it but the updates of variables that go too.
//! A module goes if it shares nothing with the modules that matter and its idle steps cannot change a value.
//! A module that can block an action shares that action, and stays.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use super::declaration::{Action, Declaration, Run};
use crate::graph::{Context, Scope, Shortcut};
use crate::model::{Aspects, Command, Kind, Model, Property, Sync, Update};
use crate::term::{SymbolId, Term};

pub static PASS: Declaration = Declaration::new("slice", &[&SLICE, &CONSTANTS]);

static SLICE: Action = Action {
    word: "slice",
    effect: "Drops variables and modules that no property depends on. In a graph it is `reset`.",
    keeps: Aspects::BISIMULATION,
    takes_automata: true,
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
    takes_automata: true,
    runs: &[Run::Network(|_, model, _| Ok(fix_constants(model)))],
    ..Action::DEFAULT
};

/// Replaces each variable that has only one value by that value. Returns how many went.
pub fn fix_constants(model: &mut Model) -> usize {
    let mut count = 0;
    loop {
        let values = only_values(model);
        if values.is_empty() {
            return count;
        }
        count += values.variables().count();
        model.fix_variables(&values);
    }
}

/// The variables that have one value, and those that then never change since the commands for that are disabled.
fn only_values(model: &Model) -> Update {
    let changed = |command: &Command| {
        let assignments = command.branches.iter().flat_map(|branch| branch.update.iter());
        let is_new = |id, value| model.variable(id).is_some_and(|variable| variable.initial.as_ref() != Some(value));
        Vec::from_iter(assignments.filter(|(id, value)| is_new(*id, *value)).map(|(id, _)| id))
    };
    let mut commands: Vec<Cow<Command>> = model.commands().map(Cow::Borrowed).collect();
    let (mut changes, mut readers) = (FxHashMap::<SymbolId, usize>::default(), Index::default());
    for (at, command) in commands.iter().enumerate() {
        changed(command).into_iter().for_each(|id| *changes.entry(id).or_default() += 1);
        command.terms().flat_map(Term::symbols).for_each(|id| readers.entry(*id).or_default().push(at));
    }
    let (mut values, mut candidates) = (BTreeMap::new(), Vec::from_iter(&model.variables));
    while !candidates.is_empty() {
        let round = Update::new(candidates.drain(..).filter_map(|variable| {
            let only = variable.low.as_ref().filter(|low| low.is_literal() && variable.low == variable.high);
            let stays = changes.get(&variable.id()).is_none_or(|count| *count == 0);
            let value = only.or(variable.initial.as_ref().filter(|value| value.is_literal() && stays))?;
            values.insert(variable.id(), value.clone()).is_none().then(|| (variable.id(), value.clone()))
        }));
        for at in BTreeSet::from_iter(round.variables().filter_map(|id| readers.remove(&id)).flatten()) {
            let (before, command) = (changed(&commands[at]), commands[at].to_mut());
            command.map_terms(&mut |term| round.wp(term));
            if command.guard.is_false() {
                command.branches.clear();
            }
            changed(command).into_iter().for_each(|id| *changes.entry(id).or_default() += 1);
            before.iter().for_each(|id| *changes.entry(*id).or_default() -= 1);
            candidates.extend(before.into_iter().filter_map(|id| model.variable(id)));
        }
    }
    Update::new(values)
}

/// For each variable, the positions of the commands or modules that have to do with it.
type Index = FxHashMap<SymbolId, Vec<usize>>;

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
    let mut sources = FxHashMap::<SymbolId, Vec<SymbolId>>::default();
    for (id, value) in branches().flat_map(|branch| branch.update.iter()) {
        sources.entry(id).or_default().extend(value.symbols());
    }
    let (mut needed, mut pending) = (Scope::default(), Vec::from_iter(read.flat_map(Term::symbols).copied()));
    while let Some(id) = pending.pop() {
        needed.insert(id);
        pending.extend(sources.remove(&id).into_iter().flatten());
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
        // Immediate steps of any module keep the rates of all others from firing.
        Kind::Ma => false,
    }
}

fn drop_modules(model: &mut Model) {
    let earns = |rewards: &[Term]| rewards.iter().any(|reward| !reward.is_zero());
    let (mut writers, mut joined) = (Index::default(), vec![Vec::new(); model.modules.len()]);
    let mut pending = Vec::new();
    for (index, module) in model.modules.iter().enumerate() {
        module.commands.iter().flat_map(Command::writes).for_each(|id| writers.entry(id).or_default().push(index));
        pending.extend(module.commands.iter().any(|command| earns(&command.rewards)).then_some(index));
    }
    for sync in &model.syncs {
        pending.extend(earns(&sync.rewards).then_some(sync.parts[0].0));
        for pair in sync.parts.windows(2) {
            joined[pair[0].0].push(pair[1].0);
            joined[pair[1].0].push(pair[0].0);
        }
    }
    let mut writers_of = |terms: &mut dyn Iterator<Item = &Term>| {
        Vec::from_iter(terms.flat_map(Term::symbols).filter_map(|id| writers.remove(id)).flatten())
    };
    pending.extend(writers_of(&mut observed(model)));
    let mut kept = vec![false; model.modules.len()];
    while let Some(index) = pending.pop() {
        if !std::mem::replace(&mut kept[index], true) {
            pending.extend(writers_of(&mut model.modules[index].commands.iter().flat_map(Command::terms)));
            pending.append(&mut joined[index]);
        }
    }
    if !kept.contains(&true) {
        return;
    }
    let survivors = Vec::from_iter((0..kept.len()).filter(|index| kept[*index]));
    let place = |index: usize| survivors.partition_point(|other| *other < index);
    let syncs = model.syncs.iter().filter(|sync| kept[sync.parts[0].0]);
    model.syncs = syncs
        .map(|sync| Sync { parts: sync.parts.iter().map(|(m, a)| (place(*m), *a)).collect(), ..sync.clone() })
        .collect();
    let mut verdicts = kept.iter();
    model.modules.retain(|_| verdicts.next() == Some(&true));
}
