//! A model's commands, compiled, and sorted so that a state tests few guards.

use rustc_hash::FxHashMap;

use super::code::{Code, literal, slot};
use super::weights::{WeightCode, Weights};
use crate::Model;
use crate::model::{Command, Module};
use crate::term::Term;

pub struct CommandCode<'a> {
    pub source: &'a Command,
    /// Its position among the commands of all modules.
    pub number: usize,
    /// Which of [`Program::channels`] it is offered on. Channel 0 holds the commands that step alone.
    pub channel: usize,
    pub guard: Code,
    /// Each probability, with the positions that are assigned and their values.
    pub branches: Vec<(WeightCode, Vec<(usize, Code)>)>,
    pub rewards: Vec<WeightCode>,
}

/// The commands of one module that may be enabled, by the value of the variable that most of its guards fix.
pub struct Dispatch {
    at: usize,
    by_value: FxHashMap<i64, Vec<usize>>,
    always: Vec<usize>,
}

impl Dispatch {
    /// The module's commands have the numbers from `first` on.
    fn new(module: &Module, first: usize, model: &Model) -> Self {
        let selector = module.selector();
        let at = selector.and_then(|id| slot(model, id)).unwrap_or(0);
        let mut dispatch = Self { at, by_value: FxHashMap::default(), always: Vec::new() };
        for (index, command) in module.commands.iter().enumerate() {
            match selector.and_then(|id| literal(&command.fixes(id)?).ok()) {
                Some(value) => dispatch.by_value.entry(value).or_default().push(first + index),
                None => dispatch.always.push(first + index),
            }
        }
        dispatch
    }

    pub fn candidates<'a>(&'a self, state: &[i64]) -> impl Iterator<Item = usize> + use<'a> {
        let chosen = state.get(self.at).and_then(|value| self.by_value.get(value));
        chosen.map_or(&[][..], Vec::as_slice).iter().chain(&self.always).copied()
    }
}

pub struct SyncCode {
    pub channels: Vec<usize>,
    pub rewards: Vec<WeightCode>,
}

pub struct Program<'a> {
    pub commands: Vec<CommandCode<'a>>,
    pub modules: Vec<Dispatch>,
    /// For each channel, the synchronisations whose first part it is.
    pub channels: Vec<Vec<SyncCode>>,
    pub state_rewards: Vec<WeightCode>,
    /// For each property, what must hold and the goal.
    pub views: Vec<[Code; 2]>,
}

impl<'a> Program<'a> {
    pub fn new(model: &'a Model, weights: &mut Weights) -> Self {
        let mut numbers = FxHashMap::default();
        let mut channel = |part| {
            let next = numbers.len() + 1;
            *numbers.entry(part).or_insert(next)
        };
        let mut weight = |term: &Term| WeightCode::new(term, model, weights);
        let (mut commands, mut modules) = (Vec::new(), Vec::new());
        for (index, module) in model.modules.iter().enumerate() {
            let first = commands.len();
            modules.push(Dispatch::new(module, first, model));
            commands.extend(module.commands.iter().zip(first..).map(|(source, number)| {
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
                    channel: source.action.map_or(0, |action| channel((index, action))),
                    guard: Code::new(&source.guard, model),
                    branches: branches.collect(),
                    rewards: source.rewards.iter().map(&mut weight).collect(),
                }
            }));
        }
        let syncs = model.syncs.iter().map(|sync| SyncCode {
            channels: sync.parts.iter().copied().map(&mut channel).collect(),
            rewards: sync.rewards.iter().map(&mut weight).collect(),
        });
        let syncs: Vec<SyncCode> = syncs.collect();
        let mut channels: Vec<Vec<SyncCode>> = (0..=numbers.len()).map(|_| Vec::new()).collect();
        syncs.into_iter().for_each(|sync| channels[sync.channels[0]].push(sync));
        let state_rewards = model.rewards.iter().map(|reward| weight(&reward.state)).collect();
        let views = model.views().iter().map(|p| [&p.hold, &p.goal].map(|term| Code::new(term, model))).collect();
        Self { commands, modules, channels, state_rewards, views }
    }
}
