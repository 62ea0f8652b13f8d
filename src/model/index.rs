//! Finds a module's commands by their action.

use rustc_hash::FxHashMap;

use super::{ActionId, Command, Model};

impl Model {
    /// The commands by which a module takes part in a sync. For many syncs, a [`CommandIndex`] is faster.
    pub(crate) fn commands_of(
        &self,
        &(module, action): &(usize, ActionId),
    ) -> impl Iterator<Item = &Command> + use<'_> {
        self.modules[module].commands.iter().filter(move |command| command.action == Some(action))
    }
}

pub struct CommandIndex(FxHashMap<(usize, Option<ActionId>), Vec<usize>>);

impl CommandIndex {
    pub fn new(model: &Model) -> Self {
        let mut positions = FxHashMap::<_, Vec<usize>>::default();
        for (index, module) in model.modules.iter().enumerate() {
            for (at, command) in module.commands.iter().enumerate() {
                positions.entry((index, command.action)).or_default().push(at);
            }
        }
        Self(positions)
    }

    /// The positions of the commands in their module.
    pub fn positions(&self, module: usize, action: Option<ActionId>) -> &[usize] {
        self.0.get(&(module, action)).map_or(&[], Vec::as_slice)
    }

    pub fn commands<'m>(
        &self,
        model: &'m Model,
        module: usize,
        action: Option<ActionId>,
    ) -> impl Iterator<Item = &'m Command> {
        self.positions(module, action).iter().map(move |at| &model.modules[module].commands[*at])
    }
}
