//! A model's commands, compiled, and sorted so that a state tests few guards.

use rustc_hash::FxHashMap;

use super::code::{Code, slot};
use super::dispatch::Dispatch;
use super::packing::Packing;
use super::weights::{WeightCode, Weights};
use crate::Model;
use crate::model::Command;
use crate::term::Term;

/// The channels of the commands that step alone: the Markovian ones of an automaton, and all others.
pub const ALONE: usize = 0;
pub const MARKOVIAN: usize = 1;

pub struct CommandCode<'a> {
    pub source: &'a Command,
    /// Its position among the commands of all modules.
    pub number: usize,
    /// Which of [`Program::channels`] it is on.
    pub channel: usize,
    /// What its module's [`Dispatch`] leaves to be tested of the guard.
    pub guard: Code,
    /// Each probability, with the positions that are assigned and their values.
    pub branches: Vec<(WeightCode, Vec<(usize, Code)>)>,
    pub rewards: Vec<WeightCode>,
}

pub struct SyncCode {
    pub number: usize,
    pub channels: Vec<usize>,
    pub rewards: Vec<WeightCode>,
}

pub struct Program<'a> {
    pub commands: Vec<CommandCode<'a>>,
    /// For each module, the number of its first command, and which of them a state has to test.
    pub modules: Vec<(usize, Dispatch)>,
    /// For each channel, the synchronisations whose first part it is.
    pub channels: Vec<Vec<SyncCode>>,
    pub state_rewards: Vec<WeightCode>,
    /// For each property, what must hold and the goal.
    pub views: Vec<[Code; 2]>,
}

impl<'a> Program<'a> {
    pub fn new(model: &'a Model, packing: &Packing, weights: &mut Weights) -> Self {
        let mut numbers = FxHashMap::default();
        let mut channel = |part| {
            let next = numbers.len() + 2;
            *numbers.entry(part).or_insert(next)
        };
        let mut weight = |term: &Term| WeightCode::new(term, model, weights);
        let (mut commands, mut modules) = (Vec::new(), Vec::new());
        for (index, module) in model.modules.iter().enumerate() {
            let (first, (dispatch, guards)) = (commands.len(), Dispatch::new(module, model, packing));
            modules.push((first, dispatch));
            commands.extend(module.commands.iter().zip(guards).zip(first..).map(|((source, guard), number)| {
                let branches = source.branches.iter().map(|branch| {
                    let assignments = branch
                        .update
                        .iter()
                        .filter_map(|(id, value)| Some((slot(model, id)?, Code::new(value, model))));
                    (weight(&branch.probability), assignments.collect())
                });
                CommandCode {
                    source,
                    number,
                    channel: source
                        .action
                        .map_or(if source.is_markovian { MARKOVIAN } else { ALONE }, |action| channel((index, action))),
                    guard,
                    branches: branches.collect(),
                    rewards: source.rewards.iter().map(&mut weight).collect(),
                }
            }));
        }
        let syncs = model.syncs.iter().enumerate().map(|(number, sync)| SyncCode {
            number,
            channels: sync.parts.iter().copied().map(&mut channel).collect(),
            rewards: sync.rewards.iter().map(&mut weight).collect(),
        });
        let syncs: Vec<SyncCode> = syncs.collect();
        let mut channels: Vec<Vec<SyncCode>> = (0..numbers.len() + 2).map(|_| Vec::new()).collect();
        syncs.into_iter().for_each(|sync| channels[sync.channels[0]].push(sync));
        let state_rewards = model.rewards.iter().map(|reward| weight(&reward.state)).collect();
        let views = model.views().iter().map(|p| [&p.hold, &p.goal].map(|term| Code::new(term, model))).collect();
        Self { commands, modules, channels, state_rewards, views }
    }
}
