//! Fits a network into PRISM's frame: variables belong to modules, and labels both synchronise and earn.
//!
//! PRISM gives an action reward to every command with the label, so commands that earn differently get different
//! labels. It forbids a labelled command to assign a global, so [`composed`] joins the modules that would.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::spell::{RESERVED, renaming};
use crate::Model;
use crate::formats::identifiers::Identifiers;
use crate::model::CommandIndex;
use crate::model::{ActionId, Aspect, Command, Sync, Trail, Variable};
use crate::term::{SymbolId, Term};

/// Composing may multiply the branches by this much, beyond a small number that is always allowed.
const GROWTH: usize = 2;
const ALWAYS_ALLOWED: usize = 200;
/// The limit where Storm would not read the network either.
const IF_NEEDED: usize = 1_000_000;

/// Commands that are written under one label, and all earn the same.
pub struct Group {
    /// `None` for the commands without one.
    pub label: Option<String>,
    /// For each module that takes part, its index and those of its commands.
    pub parts: Vec<(usize, Vec<usize>)>,
    pub rewards: Vec<Term>,
    /// The input's actions that the commands stand for.
    pub trail: Trail,
}

pub struct Arrangement<'a> {
    /// A comment for each action whose name is reserved.
    pub renamings: Vec<String>,
    model: &'a Model,
    pub groups: Vec<Group>,
    by_action: CommandIndex,
    /// For each variable that is assigned, the modules that do so.
    writers: FxHashMap<SymbolId, Vec<usize>>,
    /// The module that declares each variable, except for the globals.
    pub homes: FxHashMap<SymbolId, usize>,
}

/// A variable is declared in the one module that assigns it. PRISM orders states by the globals, and then module by
/// module. If a property sees that order, the variables that would come too late are globals as well.
fn homes(model: &Model, writers: &FxHashMap<SymbolId, Vec<usize>>) -> FxHashMap<SymbolId, usize> {
    let keeps_order = model.needs().contains(Aspect::Variables);
    let (mut homes, mut latest) = (FxHashMap::default(), None);
    for id in model.variables.iter().map(Variable::id) {
        let home = match writers.get(&id).map(Vec::as_slice) {
            Some([only]) => Some(*only),
            Some(_) => None,
            None => latest.filter(|_| keeps_order).or(Some(0)),
        };
        if keeps_order && home < latest {
            homes.clear();
        }
        homes.extend(home.map(|module| (id, module)));
        latest = home;
    }
    homes
}

/// The model with the modules composed whose labelled commands assign a global, if there are any and that is cheap.
pub fn composed(model: &Model) -> Option<Model> {
    let first = Arrangement::new(model);
    let involved = |id: SymbolId| match &first.writers[&id][..] {
        [_] => (0..model.modules.len()).collect(),
        several => several.to_vec(),
    };
    let mut culprits: Vec<usize> = first.labelled_globals().flat_map(|(.., id)| involved(id)).collect();
    culprits.sort_unstable();
    culprits.dedup();
    let mut seen = FxHashMap::default();
    let clash =
        first.labelled_globals().any(|(group, module, id)| *seen.entry((group, id)).or_insert(module) != module);
    let branches: usize = model.commands().map(|command| command.branches.len()).sum();
    let limit = if clash { IF_NEEDED } else { ALWAYS_ALLOWED + GROWTH * branches };
    model.compose(&culprits, limit, &mut |_| true)
}

impl<'a> Arrangement<'a> {
    pub fn new(model: &'a Model) -> Self {
        let mut writers: FxHashMap<SymbolId, Vec<usize>> = FxHashMap::default();
        for (index, module) in model.modules.iter().enumerate() {
            for id in module.commands.iter().flat_map(Command::writes) {
                let known = writers.entry(id).or_default();
                known.extend((known.last() != Some(&index)).then_some(index));
            }
        }
        let mut arrangement = Self {
            homes: homes(model, &writers),
            by_action: CommandIndex::new(model),
            model,
            groups: Vec::new(),
            renamings: Vec::new(),
            writers,
        };
        let joint: Vec<Group> =
            arrangement.model.syncs.iter().flat_map(|sync| arrangement.joint_groups(sync)).collect();
        arrangement.groups = arrangement.silent_groups();
        let silent = arrangement.groups.len();
        arrangement.groups.extend(joint);
        // Actions have a namespace of their own. The steps that still synchronise have the first claim to a name.
        let (mut names, (silent, joint)) = (Identifiers::new(RESERVED), arrangement.groups.split_at_mut(silent));
        for label in joint.iter_mut().chain(silent).flat_map(|group| &mut group.label) {
            let wanted = std::mem::replace(label, names.fresh(label));
            arrangement.renamings.extend(renaming("action", &wanted, label));
        }
        arrangement
    }

    fn is_global(&self, id: SymbolId) -> bool {
        !self.homes.contains_key(&id)
    }

    /// Each assignment to a global under a label: the group, the module and the variable.
    pub fn labelled_globals(&self) -> impl Iterator<Item = (usize, usize, SymbolId)> {
        let labelled = self.groups.iter().enumerate().filter(|(_, group)| group.label.is_some());
        labelled.flat_map(move |(index, group)| {
            group.parts.iter().flat_map(move |(module, commands)| {
                let writes = commands.iter().flat_map(|at| self.model.modules[*module].commands[*at].writes());
                writes.filter(|id| self.is_global(*id)).map(move |id| (index, *module, id))
            })
        })
    }

    /// A module's commands with the given action, sorted by what they earn.
    fn classes(&self, module: usize, action: Option<ActionId>) -> IndexMap<&[Term], Vec<usize>> {
        let mut classes: IndexMap<&[Term], Vec<usize>> = IndexMap::new();
        for at in self.by_action.positions(module, action) {
            classes.entry(&self.model.modules[module].commands[*at].rewards).or_default().push(*at);
        }
        classes
    }

    fn trail(&self, module: usize, commands: &[usize]) -> Trail {
        commands.iter().map(|at| &self.model.modules[module].commands[*at].trail).collect()
    }

    /// A command is labelled with the actions that it stands for, unless it assigns a global. Of the others, one class
    /// goes without a label: that of the Markovian commands, or else that which assigns globals, or else that which earns nothing.
    fn silent_groups(&self) -> Vec<Group> {
        let assigns_global = |command: &Command| command.writes().any(|id| self.is_global(id));
        // A scheduler names a command only by its label.
        let is_mapped = !self.model.origin.map.is_empty();
        let title = |command: &Command| {
            let title = command.trail.title().or_else(|| is_mapped.then(|| "step".into()));
            title.filter(|_| !assigns_global(command) && !command.is_markovian)
        };
        let nameless = || self.model.commands().filter(|command| command.action.is_none() && title(command).is_none());
        let bare = (nameless().find(|command| command.is_markovian))
            .or_else(|| nameless().find(|command| assigns_global(command)))
            .or_else(|| nameless().find(|command| command.rewards.iter().all(Term::is_zero)))
            .or_else(|| nameless().next());
        let unlabelled = |bare: &Command| Group {
            label: None,
            parts: Vec::new(),
            rewards: bare.rewards.clone(),
            trail: Trail::default(),
        };
        let (mut groups, mut earners) = (Vec::from_iter(bare.map(unlabelled)), 0);
        for (index, module) in self.model.modules.iter().enumerate() {
            let mut classes: IndexMap<_, Vec<usize>> = IndexMap::new();
            for (at, command) in module.commands.iter().enumerate().filter(|(_, command)| command.action.is_none()) {
                let numbered =
                    |title| if is_mapped { format!("{title}_{}", groups.len() + classes.len()) } else { title };
                classes.entry((title(command).map(numbered), &command.rewards)).or_default().push(at);
            }
            for ((title, rewards), commands) in classes {
                if title.is_none() && bare.is_some_and(|bare| bare.rewards == *rewards) {
                    groups[0].parts.push((index, commands));
                    continue;
                }
                earners += usize::from(title.is_none());
                let (label, trail) = (title.or_else(|| Some(format!("earn{earners}"))), self.trail(index, &commands));
                groups.push(Group { label, parts: vec![(index, commands)], rewards: rewards.clone(), trail });
            }
        }
        groups
    }

    /// A part without commands leaves no group, so the others' commands are not written: they stay blocked.
    fn joint_groups(&self, sync: &Sync) -> Vec<Group> {
        let start = Group {
            label: Some(sync.name.clone()),
            parts: Vec::new(),
            rewards: sync.rewards.clone(),
            trail: Trail::of(&sync.name),
        };
        sync.parts.iter().fold(vec![start], |groups, &(module, action)| {
            let classes = self.classes(module, Some(action));
            let pairs = groups.iter().flat_map(|group| classes.iter().map(move |class| (group, class)));
            let longer = pairs.map(|(group, (rewards, commands))| Group {
                label: group.label.clone(),
                parts: group.parts.iter().cloned().chain([(module, commands.clone())]).collect(),
                rewards: group.rewards.iter().zip(*rewards).map(|(a, b)| a + b).collect(),
                trail: group.trail.then(&self.trail(module, commands)),
            });
            longer.collect()
        })
    }
}
