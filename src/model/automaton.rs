//! What only a Markov automaton has: immediate commands beside Markovian ones, and the time that a state lasts.

use std::borrow::Cow;

use super::{Aspect, Command, CommandIndex, Kind, Model, Reward};
use crate::term::Term;

impl Model {
    /// Whether the weights of a command's branches are rates.
    pub(crate) fn has_rates(&self, command: &Command) -> bool {
        self.kind.has_rates() || command.is_markovian
    }

    /// A command that changes and earns nothing. Where time passes, it lets time pass.
    pub(crate) fn waiting(&self, guard: Term) -> Command {
        Command { is_markovian: self.kind == Kind::Ma, ..Command::idle(guard, vec![Term::int(0); self.rewards.len()]) }
    }

    /// The condition that some step of the commands that `count` is enabled.
    pub(crate) fn enabled(&self, count: impl Fn(&Command) -> bool) -> Term {
        let by_action = CommandIndex::new(self);
        let enabled = |module, action| {
            Term::any(by_action.commands(self, module, action).filter(|c| count(c)).map(|c| c.guard.clone()))
        };
        let joint = self.syncs.iter().map(|sync| Term::all(sync.parts.iter().map(|&(m, own)| enabled(m, Some(own)))));
        Term::any((0..self.modules.len()).map(|module| enabled(module, None)).chain(joint))
    }

    /// Adds a reward that only states earn, and returns its index.
    pub(crate) fn add_reward(&mut self, name: &str, state: Term) -> usize {
        let commands = self.modules.iter_mut().flat_map(|module| &mut module.commands).map(|c| &mut c.rewards);
        commands.chain(self.syncs.iter_mut().map(|sync| &mut sync.rewards)).for_each(|all| all.push(Term::int(0)));
        self.rewards.push(Reward { name: name.into(), state });
        self.rewards.len() - 1
    }

    /// If `is_wanted`, a Markov automaton with one more reward, the *sojourn time*. A visit to a state earns none of
    /// it if a step is immediate there, and otherwise the reciprocal of the exit rate.
    pub(crate) fn with_sojourn(&self, is_wanted: bool) -> Cow<'_, Self> {
        let mut model = Cow::Borrowed(self);
        if is_wanted && self.kind == Kind::Ma {
            model.to_mut().add_reward("", Term::int(1));
        }
        model
    }

    /// Whether the edges of its graph have the sojourn time as their last reward.
    pub(crate) fn keeps_sojourn(&self) -> bool {
        self.kind == Kind::Ma && self.needs().contains(Aspect::Time)
    }
}
