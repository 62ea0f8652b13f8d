//! Finds a module's commands by their action.

use rustc_hash::FxHashMap;

use crate::Model;
use crate::model::{ActionId, Command};

pub struct Offers(FxHashMap<(usize, Option<ActionId>), Vec<usize>>);

impl Offers {
    pub fn new(model: &Model) -> Self {
        let mut offers = FxHashMap::<_, Vec<usize>>::default();
        for (index, module) in model.modules.iter().enumerate() {
            for (at, command) in module.commands.iter().enumerate() {
                offers.entry((index, command.action)).or_default().push(at);
            }
        }
        Self(offers)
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
