//! The members of a group, and which of them a term or a command concerns. A member is given by its index.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;

use crate::graph::Refusal;
use crate::model::{Branch, Command, Group, Model, Update, Variable};
use crate::term::{SymbolId, Term};

/// A value for each variable of a member.
pub type LocalState = Vec<Term>;

pub struct Members {
    /// The variables of each member, aligned.
    pub variables: Vec<Vec<Variable>>,
    owners: FxHashMap<SymbolId, usize>,
}

impl Members {
    /// Refuses members that have several initial states, since a quotient would join those.
    pub fn of(model: &Model, group: &Group) -> Result<Self, Refusal> {
        let declared = |ids: &Vec<SymbolId>| ids.iter().filter_map(|id| model.variable(*id).cloned()).collect();
        let owners = group.members.iter().enumerate().flat_map(|(member, ids)| ids.iter().map(move |id| (*id, member)));
        let members = Self { variables: group.members.iter().map(declared).collect(), owners: owners.collect() };
        let has_one_start = members.variables[0].iter().all(|variable| variable.initial.is_some());
        if has_one_start && !members.occur_in(&model.initial) { Ok(members) } else { Err(Refusal::OpenStart) }
    }

    pub fn len(&self) -> usize {
        self.variables.len()
    }

    pub fn own(&self, id: SymbolId) -> bool {
        self.owners.contains_key(&id)
    }

    pub fn occur_in(&self, term: &Term) -> bool {
        term.symbols().iter().any(|id| self.own(*id))
    }

    pub fn read_by<'a>(&self, terms: impl IntoIterator<Item = &'a Term>) -> BTreeSet<usize> {
        terms.into_iter().flat_map(Term::symbols).filter_map(|id| self.owners.get(id).copied()).collect()
    }

    pub fn written_by(&self, command: &Command) -> BTreeSet<usize> {
        command.writes().filter_map(|id| self.owners.get(&id).copied()).collect()
    }

    /// Gives the member's variables the values of a local state.
    pub fn placing(&self, member: usize, state: &[Term]) -> Update {
        Update::new(self.variables[member].iter().map(Variable::id).zip(state.iter().cloned()))
    }

    /// The member's variables, as terms.
    pub fn symbols(&self, member: usize) -> LocalState {
        self.variables[member].iter().map(|variable| variable.symbol.clone()).collect()
    }

    /// The member's local state after an update, given the one before it.
    pub fn after(&self, member: usize, before: &[Term], update: &Update) -> LocalState {
        let values = self.variables[member].iter().zip(before);
        values.map(|(variable, old)| update.get(variable.id()).unwrap_or(old).clone()).collect()
    }

    /// The command with the first member of each pair renamed to the second. The pairs must make up a permutation.
    pub fn renamed(&self, command: &Command, pairs: impl IntoIterator<Item = (usize, usize)>) -> Command {
        let pairs = pairs.into_iter().flat_map(|(from, to)| self.variables[from].iter().zip(&self.variables[to]));
        let renaming = Update::new(pairs.map(|(from, to)| (from.id(), to.symbol.clone())));
        let target = |id| renaming.get(id).and_then(Term::id).unwrap_or(id);
        let branches = command.branches.iter().map(|branch| Branch {
            probability: renaming.wp(&branch.probability),
            update: Update::new(branch.update.iter().map(|(id, value)| (target(id), renaming.wp(value)))),
        });
        Command {
            guard: renaming.wp(&command.guard),
            branches: branches.collect(),
            rewards: command.rewards.iter().map(|reward| renaming.wp(reward)).collect(),
            ..command.clone()
        }
    }

    /// The members in words, for the header of the output.
    pub fn description(&self) -> String {
        let names: Vec<String> = self.symbols(0).iter().map(Term::to_string).collect();
        format!("the {} interchangeable copies of ({})", self.len(), names.join(", "))
    }
}

/// What a command does, with its branches sorted: the guard, each update with its probability, and the rewards.
pub type Content = (Term, Vec<(Update, Term)>, Vec<Term>);

pub fn content(command: &Command) -> Content {
    let mut branches: Vec<_> = command.branches.iter().map(|b| (b.update.clone(), b.probability.clone())).collect();
    branches.sort_unstable();
    (command.guard.clone(), branches, command.rewards.clone())
}
