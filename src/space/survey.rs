//! What an exploration is asked to do, and what it reports.

use fixedbitset::FixedBitSet;

use super::budget::Budget;
use super::explicit::Space;
use super::store::Store;
use super::table::Table;
use crate::model::Group;
use crate::term::Type;
use crate::{Error, Model};

/// How much of a model to explore, and how strictly.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    pub max_states: usize,
    /// About how many bytes the space, and what is then done with it, may need.
    pub memory: usize,
    pub work: Budget<'a>,
    /// Whether to stop quietly when the states or the work run out. A partial space cannot be solved.
    pub is_probe: bool,
    pub slack: Slack,
    /// Whether the space of a CTMC has its rates, and its rewards for each unit of time. Otherwise it is the embedded
    /// DTMC, with the reward for each visit.
    pub keeps_rates: bool,
    /// Otherwise a negative reward is an ill-formed step, as it is for the passes.
    pub allows_negative_rewards: bool,
    /// Whether to note the [`Origin`] of each choice of an MDP.
    pub records_origins: bool,
    /// States that one of these maps onto each other become one state.
    pub symmetries: &'a [Group],
    /// Is told the number of states now and then, as is the monitor of the work.
    pub progress: &'a (dyn Fn(usize) + Sync),
}

impl<'a> Extent<'a> {
    /// A quiet look at the first states.
    pub fn probe(max_states: usize, work: Budget<'a>) -> Self {
        Self {
            max_states,
            memory: usize::MAX,
            work,
            is_probe: true,
            slack: Slack::default(),
            keeps_rates: false,
            allows_negative_rewards: false,
            records_origins: false,
            symmetries: &[],
            progress: &|_| {},
        }
    }
}

/// The rounding errors that are tolerated. By default there are none.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Slack {
    /// How far the probabilities of a command may sum to something other than 1.
    pub sum: f64,
    /// A probability or a reward that is at most this far below 0 counts as 0.
    pub below_zero: f64,
}

/// What an exploration has seen, up to the first ill-formed step.
pub struct Survey {
    pub space: Space,
    pub stop: Option<Stop>,
    /// The commands that have run without a fault, numbered through all modules.
    pub fired: FixedBitSet,
    /// If they are recorded, the distinct origins, and for each choice the position of its own.
    pub origins: Vec<Origin>,
    pub origin_of: Vec<u32>,
    pub(super) store: Store,
}

/// What makes a choice. A state that stays where it is has one choice with no commands.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Origin {
    pub sync: Option<usize>,
    /// Numbered through all modules.
    pub commands: smallvec::SmallVec<[usize; 4]>,
}

/// An ill-formed step.
pub struct Stop {
    pub error: Error,
    /// The command that is at fault, unless a property or a reward is.
    pub command: Option<usize>,
    /// Whether only a number is unfit: a negative weight, or probabilities that do not sum to 1.
    pub is_about_weights: bool,
}

impl Survey {
    /// The number of states that were found.
    pub fn found(&self) -> usize {
        self.store.len()
    }

    /// The values of the variables in a state that was found, whether or not it was visited.
    pub fn state(&self, number: usize) -> Vec<i64> {
        self.store.state(number)
    }

    /// The same, one by one.
    pub fn unpacked(&self, number: usize) -> impl ExactSizeIterator<Item = i64> {
        self.store.unpacked(number)
    }

    /// The number of the state with these values. One that had not been found counts as found from now on.
    pub fn number(&mut self, state: &[i64]) -> Option<usize> {
        self.store.number(state).map(|number| number as usize)
    }

    /// The value of the variable at a position, in each state that was found.
    pub fn values(&self, slot: usize) -> impl Iterator<Item = i64> {
        self.packed().map(move |state| self.store.packing.fields[slot].get(state))
    }

    /// How many of the states that were found differ in more than the variable at a position.
    pub fn distinct_without(&self, slot: usize) -> usize {
        let (mut table, mut key) = (Table::new(self.store.packing.width), Vec::new());
        for state in self.packed() {
            state.clone_into(&mut key);
            self.store.packing.fields[slot].set_raw(&mut key, 0);
            table.number(&key);
        }
        table.len()
    }

    fn packed(&self) -> impl Iterator<Item = &[u64]> {
        self.store.packed(0..self.found()).chunks_exact(self.store.packing.width)
    }
}

/// The values of the variables, as `(x=1, done=false)`.
pub fn spell_state(model: &Model, state: &[i64]) -> String {
    let values = model.variables.iter().zip(state).map(|(variable, value)| match variable.symbol.ty() {
        Type::Bool => format!("{}={}", variable.symbol, *value != 0),
        Type::Int | Type::Real => format!("{}={value}", variable.symbol),
    });
    format!("({})", values.collect::<Vec<_>>().join(", "))
}
