//! The steps of a model, with no names, modules or order.
//!
//! What a model does depends only on the multiset of its commands without an action, and on the multiset of its syncs,
//! where a sync is a multiset of parts and a part is a multiset of commands. Comparing those lets modules and actions
//! be permuted along with the variables, with no need to find out how.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::model::{Command, Model, Update};
use crate::term::Term;

/// All lists are sorted, and refer to the commands by their indices.
pub struct Steps {
    pub commands: IndexSet<Behaviour, FxBuildHasher>,
    /// The commands without an action.
    pub silent: Vec<usize>,
    pub syncs: Vec<Joint>,
}

/// What a command does, in a form in which commands that do the same tend to be equal.
#[derive(PartialEq, Eq, Hash)]
pub struct Behaviour {
    pub is_markovian: bool,
    pub guard: Term,
    /// Each update with its probability.
    pub branches: Vec<(Update, Term)>,
    pub rewards: Vec<Term>,
}

/// A sync.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Joint {
    /// What all commands of some part ask for. It is taken out of the guards, since it does not matter who asks.
    pub guard: Term,
    pub parts: Vec<Vec<usize>>,
    pub rewards: Vec<Term>,
}

impl Steps {
    pub fn of(model: &Model) -> Self {
        let mut commands = IndexSet::default();
        let mut index = |command, known: &[Term]| commands.insert_full(Behaviour::of(command, known)).0;
        let silent = sorted(model.commands().filter(|command| command.action.is_none()).map(|c| index(c, &[])));
        let by_action = crate::model::CommandIndex::new(model);
        let syncs = sorted(model.syncs.iter().map(|sync| {
            let commands = |&(module, action): &(usize, _)| by_action.commands(model, module, Some(action)).collect();
            let parts: Vec<Vec<&Command>> = sync.parts.iter().map(commands).collect();
            let common: Vec<Term> = parts.iter().flat_map(|part| common_conjuncts(part)).collect();
            Joint {
                parts: sorted(parts.iter().map(|part| sorted(part.iter().map(|command| index(command, &common))))),
                guard: Term::all(common).expanded(),
                rewards: sync.rewards.iter().map(Term::expanded).collect(),
            }
        }));
        Self { commands, silent, syncs }
    }
}

/// The conjuncts that are in the guard of each command, and are defined everywhere.
fn common_conjuncts(commands: &[&Command]) -> Vec<Term> {
    let is_common = |part: &&Term| part.is_total() && commands.iter().all(|c| c.guard.conjuncts().contains(part));
    commands.first().into_iter().flat_map(|first| first.guard.conjuncts()).filter(is_common).cloned().collect()
}

impl Behaviour {
    /// Leaves the `known` conjuncts out of the guard.
    fn of(command: &Command, known: &[Term]) -> Self {
        let guard = match known {
            [] => command.guard.clone(),
            _ => Term::all(command.guard.conjuncts().iter().filter(|part| !known.contains(part)).cloned()),
        };
        let branches =
            command.branches.iter().map(|branch| (branch.update.map(Term::expanded), branch.probability.expanded()));
        let rewards = command.rewards.iter().map(Term::expanded).collect();
        Self { is_markovian: command.is_markovian, guard: guard.expanded(), branches: sorted(branches), rewards }
    }
}

pub fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items: Vec<T> = items.into_iter().collect();
    items.sort_unstable();
    items
}
