//! The holes of a sketch, and the copies of commands that a synthesis tool makes for them.

use super::{Command, Model};
use crate::term::{Operator, SymbolId, Term};

impl Model {
    /// The positions among [`Model::holes`] of those that the terms mention, ascending.
    pub(crate) fn holes_in<'a>(&self, terms: impl IntoIterator<Item = &'a Term>) -> Vec<usize> {
        let mentioned: rustc_hash::FxHashSet<SymbolId> = terms.into_iter().flat_map(Term::symbols).copied().collect();
        (0..self.holes.len()).filter(|at| mentioned.contains(&self.holes[*at].0.symbols()[0])).collect()
    }

    /// The number of ways to fill the holes at these positions.
    pub(crate) fn combinations(&self, holes: impl IntoIterator<Item = usize>) -> f64 {
        holes.into_iter().map(|at| self.holes[at].1.len() as f64).product()
    }

    /// PAYNT makes one copy of a command for each combination of the holes in it.
    pub(crate) fn copies(&self, command: &Command) -> f64 {
        self.combinations(self.holes_in(command.terms()))
    }

    /// The model with the size of each reward in place of the reward.
    pub(crate) fn with_absolute_rewards(&self) -> Self {
        let mut model = self.clone();
        let own = model.modules.iter_mut().flat_map(|module| &mut module.commands).flat_map(|c| &mut c.rewards);
        let joint = model.syncs.iter_mut().flat_map(|sync| &mut sync.rewards);
        for reward in own.chain(joint).chain(model.rewards.iter_mut().map(|reward| &mut reward.state)) {
            *reward = Term::apply(Operator::Max, &[reward.clone(), &Term::int(0) - reward]);
        }
        model
    }

    /// Moves each reward of a joint step that has a hole to the commands of its first part, where PAYNT fills it.
    pub(crate) fn with_holes_in_commands(mut self) -> Self {
        for index in 0..self.syncs.len() {
            let part = self.syncs[index].parts[0];
            let is_shared = self.syncs.iter().filter(|sync| sync.parts.contains(&part)).count() > 1;
            if is_shared || self.holes_in(&self.syncs[index].rewards).is_empty() {
                continue;
            }
            let zeros = vec![Term::int(0); self.rewards.len()];
            let moved = std::mem::replace(&mut self.syncs[index].rewards, zeros);
            for command in self.modules[part.0].commands.iter_mut().filter(|command| command.action == Some(part.1)) {
                command.rewards.iter_mut().zip(&moved).for_each(|(own, joint)| *own = &*own + joint);
            }
        }
        self
    }
}
