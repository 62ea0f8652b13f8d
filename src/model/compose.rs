//! Parallel composition: several modules become one, with a command for each way in which they can step together.
//!
//! The states and the multiset of enabled steps stay exactly as they were.

use super::{ActionId, Branch, Command, Model, Module, Sync, Trail};
use crate::term::Term;

impl Model {
    /// Replaces the modules at the ascending indices `chosen` by their composition, at the first of those places.
    ///
    /// Joint commands whose guards `may_hold` denies are left out. Gives up once more than `limit` branches
    /// have been made.
    pub(crate) fn compose(
        &self,
        chosen: &[usize],
        limit: usize,
        may_hold: &mut dyn FnMut(&Term) -> bool,
    ) -> Option<Model> {
        let first = *chosen.first()?;
        let is_chosen = |module: usize| chosen.binary_search(&module).is_ok();
        let silent = chosen.iter().flat_map(|&m| &self.modules[m].commands).filter(|command| command.action.is_none());
        let mut commands: Vec<Command> = silent.cloned().collect();
        let (mut syncs, mut budget) = (Vec::new(), limit);
        for (index, sync) in self.syncs.iter().enumerate() {
            let (inner, outer): (Vec<_>, Vec<_>) = sync.parts.iter().partition(|(module, _)| is_chosen(*module));
            let place = |module: usize| module - chosen[1..].partition_point(|&gone| gone < module);
            let mut parts: Vec<_> = outer.iter().map(|&(module, action)| (place(module), action)).collect();
            if !inner.is_empty() {
                let action = (!outer.is_empty()).then_some(ActionId(index as u32));
                let mut joint = self.joint_commands(&inner, &mut budget, may_hold)?;
                let name = Trail::of(&sync.name);
                for command in &mut joint {
                    command.action = action;
                    if action.is_none() {
                        command.rewards = add(&command.rewards, &sync.rewards);
                        command.trail = name.then(&command.trail);
                    }
                }
                commands.append(&mut joint);
                parts.extend(action.map(|action| (first, action)));
                parts.sort();
            }
            if !parts.is_empty() {
                syncs.push(Sync { parts, ..sync.clone() });
            }
        }
        let name = if chosen.len() == 1 { self.modules[first].name.clone() } else { "main".into() };
        let location = chosen.iter().find_map(|&module| self.modules[module].location);
        let others = self.modules.iter().enumerate().filter(|(module, _)| !is_chosen(*module));
        let mut modules: Vec<Module> = others.map(|(_, module)| module.clone()).collect();
        modules.insert(first, Module { name, commands, location });
        Some(Model { modules, syncs, ..self.clone() })
    }

    fn joint_commands(
        &self,
        parts: &[(usize, ActionId)],
        budget: &mut usize,
        may_hold: &mut dyn FnMut(&Term) -> bool,
    ) -> Option<Vec<Command>> {
        let mut extended =
            |joint: Vec<Command>, part| Command::joint(&joint, || self.commands_of(part), budget, may_hold);
        parts[1..].iter().try_fold(self.commands_of(&parts[0]).cloned().collect(), &mut extended)
    }
}

impl Command {
    /// Each pair of commands whose guards `may_hold` together, as one. Their branches are taken from the `budget`.
    pub fn joint<'a, I: Iterator<Item = &'a Self>>(
        left: &[Self],
        right: impl Fn() -> I,
        budget: &mut usize,
        may_hold: &mut dyn FnMut(&Term) -> bool,
    ) -> Option<Vec<Self>> {
        let mut joint = Vec::new();
        for (left, right) in left.iter().flat_map(|left| right().map(move |right| (left, right))) {
            let guard = left.guard.and(&right.guard);
            if !guard.is_false() && may_hold(&guard) {
                *budget = budget.checked_sub(left.branches.len() * right.branches.len())?;
                joint.push(left.beside(right, guard));
            }
        }
        Some(joint)
    }

    /// Both commands at once, under `guard`.
    pub fn beside(&self, other: &Command, guard: Term) -> Command {
        let pairs = self.branches.iter().flat_map(|a| other.branches.iter().map(move |b| (a, b)));
        let branches = pairs
            .map(|(a, b)| Branch { probability: &a.probability * &b.probability, update: a.update.beside(&b.update) });
        let rewards = add(&self.rewards, &other.rewards);
        let (origin, trail) = (self.origin.clone(), self.trail.then(&other.trail));
        Command {
            action: self.action,
            is_markovian: false,
            guard,
            branches: branches.collect(),
            rewards,
            origin,
            trail,
        }
    }
}

fn add(a: &[Term], b: &[Term]) -> Vec<Term> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}
