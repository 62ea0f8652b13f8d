//! Gives the commands without an action one, so that `turn` can name them.
//!
//! ```text
//! [] d=0 & x=0 -> (d'=G);               [m1] d=0 & x=0 -> (d'=G);
//! [] d=0 & x>0 -> (d'=H);         =>    [m1] d=0 & x>0 -> (d'=H);
//! [] d>0 -> (x'=d) & (d'=0);            [m2] d>0 -> (x'=d) & (d'=0);
//! ```
//!
//! No other module has the action, so each step stays as it was.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use crate::graph::Scope;
use crate::model::{Command, Model, Sync};
use crate::term::{SymbolId, Term};

/// Commands of one module share an action if they assign the same variables. Returns the number of new actions.
pub fn label(model: &mut Model) -> usize {
    let before = model.syncs.len();
    for index in 0..model.modules.len() {
        // PRISM lets no command with an action assign a global.
        let others = model.modules.iter().enumerate().filter(|(other, _)| *other != index);
        let foreign: Scope = others.flat_map(|(_, module)| &module.commands).flat_map(Command::writes).collect();
        let mut groups: IndexMap<BTreeSet<SymbolId>, Vec<usize>> = IndexMap::new();
        for (at, command) in model.modules[index].commands.iter().enumerate() {
            if command.action.is_none() && !command.writes().any(|id| foreign.contains(id)) {
                groups.entry(command.writes().collect()).or_default().push(at);
            }
        }
        for (number, commands) in groups.into_values().enumerate() {
            let (action, mut name) = (model.fresh_action(), format!("{}{}", model.modules[index].name, number + 1));
            while model.syncs.iter().any(|sync| sync.name == name) {
                name.push('_');
            }
            for at in commands {
                model.modules[index].commands[at].action = Some(action);
            }
            let rewards = vec![Term::int(0); model.rewards.len()];
            model.syncs.push(Sync { name, parts: vec![(index, action)], rewards });
        }
    }
    model.syncs.len() - before
}
