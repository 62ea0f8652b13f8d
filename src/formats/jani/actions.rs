//! Names the actions of a JANI model after those of the input.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;

use crate::Model;
use crate::formats::identifiers::Identifiers;
use crate::model::{ActionId, Command, Trail};

/// The results of the vectors that [`write`](super::write) makes, each with the actions that it stands for.
pub fn actions(model: &Model) -> Vec<(String, Trail)> {
    Actions::new(model).results.into_iter().collect()
}

pub struct Actions {
    /// The name of each action by which a module takes part in a sync.
    pub parts: BTreeMap<ActionId, String>,
    /// The result of each sync.
    pub joint: Vec<String>,
    /// For a module and a title, the action of its commands that run alone. It gets a vector of its own.
    pub alone: IndexMap<(usize, String), String>,
    pub results: IndexMap<String, Trail>,
    pub names: Identifiers,
}

impl Actions {
    pub fn new(model: &Model) -> Self {
        let (parts, joint, alone, results) = Default::default();
        let mut all = Self { parts, joint, alone, results, names: Identifiers::new(&[]) };
        let mut known: IndexMap<&str, String> = IndexMap::new();
        // Two actions of one module must not share a name, but those of different modules may.
        let mut taken: BTreeSet<(usize, String)> = BTreeSet::new();
        let mut trails: BTreeMap<(usize, ActionId), Trail> = BTreeMap::new();
        let mut users: BTreeMap<ActionId, Vec<usize>> = BTreeMap::new();
        for (index, module) in model.modules.iter().enumerate() {
            for (action, command) in module.commands.iter().filter_map(|command| Some((command.action?, command))) {
                trails.entry((index, action)).or_default().add(&command.trail);
            }
        }
        for (module, action) in model.syncs.iter().flat_map(|sync| &sync.parts) {
            users.entry(*action).or_default().push(*module);
        }
        for sync in &model.syncs {
            let name = known.entry(&sync.name).or_insert_with(|| all.names.fresh(&sync.name)).clone();
            let trail = all.results.entry(name.clone()).or_insert_with(|| Trail::of(&sync.name));
            sync.parts.iter().filter_map(|part| trails.get(part)).for_each(|own| trail.add(own));
            for (_, action) in &sync.parts {
                all.parts.entry(*action).or_insert_with(|| {
                    let is_free = users[action].iter().all(|user| !taken.contains(&(*user, name.clone())));
                    let own = if is_free { name.clone() } else { all.names.fresh(&name) };
                    taken.extend(users[action].iter().map(|user| (*user, own.clone())));
                    own
                });
            }
            all.joint.push(name);
        }
        for (index, module) in model.modules.iter().enumerate() {
            for command in module.commands.iter().filter(|command| command.action.is_none() && !command.is_markovian) {
                let Some(title) = command.trail.title() else { continue };
                let name = all.alone.entry((index, title.clone())).or_insert_with(|| all.names.fresh(&title));
                all.results.entry(name.clone()).or_default().add(&command.trail);
            }
        }
        all
    }

    /// The action of a module's command, unless it stays silent.
    pub fn of(&self, module: usize, command: &Command) -> Option<&String> {
        match command.action {
            Some(action) => self.parts.get(&action),
            None => self.alone.get(&(module, command.trail.title().filter(|_| !command.is_markovian)?)),
        }
    }
}
