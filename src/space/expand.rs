//! Works out the steps of states, with their successors still as packed states.
//!
//! What a module can do depends only on the variables that it reads. So it is evaluated once for each of their
//! valuations, and a state costs one lookup for each module.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::budget::Budget;
use super::evaluate::{Evaluator, Outcomes};
use super::memo::Memo;
use super::packing::Packing;
use super::program::{ALONE, MARKOVIAN, Program, SyncCode};
use super::survey::Origin;
use super::weights::Weight;
use crate::model::Command;
use crate::term::meter;
use crate::{Kind, Model, Result};

/// So many guards are tested, or so many lookups made, for one unit of work.
const GUARDS_PER_UNIT: usize = 16;
/// So many views, rewards or words of a state are covered by its fixed cost.
const FREE_ITEMS: usize = 4;
const CACHED_MODULES: usize = 100;

/// The steps of some states that follow each other.
#[derive(Default)]
pub struct Batch {
    /// For each state, where its choices end. A state that stays where it is has none.
    pub choice_ends: Vec<u32>,
    /// For each state and view, whether the goal holds and whether the view is undecided.
    pub labellings: Vec<(bool, bool)>,
    /// For each choice, where its transitions end, and the divisor of their weights and of its step rewards. That is
    /// the number of enabled steps in a DTMC, and the exit rate of a race.
    pub choices: Vec<(u32, Weight)>,
    /// For each choice and reward, what the state earns and what the steps do.
    pub rewards: Vec<(Weight, Weight)>,
    /// For each choice, its position among the origins, if those are recorded.
    pub origins: Vec<u32>,
    pub weights: Vec<Weight>,
    /// One packed state for each weight.
    pub successors: Vec<u64>,
}

/// An enabled command.
#[derive(Clone, Copy)]
struct Enabled {
    command: u32,
    channel: u32,
    /// Is worked out when the command first runs, since only then is a fault in it an error.
    effect: Option<Effect>,
}

#[derive(Clone, Copy)]
struct Effect {
    total: Weight,
    outcomes: (u32, u32),
    /// Where its rewards start.
    rewards: u32,
}

/// What one module does in the valuations that it has seen.
struct ModuleCache {
    memo: Memo,
    /// For each valuation, where its enabled commands end.
    ends: Vec<u32>,
    commands: Vec<Enabled>,
    outcomes: Outcomes,
    rewards: Vec<Weight>,
}

pub struct Expander<'a> {
    kind: Kind,
    program: &'a Program<'a>,
    packing: &'a Packing,
    width: usize,
    stops_when_decided: bool,
    pub evaluator: Evaluator<'a>,
    pub fired: FixedBitSet,
    pub origins: Option<IndexSet<Origin, FxBuildHasher>>,
    modules: Vec<ModuleCache>,
    /// What the views see in each valuation of the variables that they read.
    labellings: (Memo, Vec<(bool, bool)>),
    /// For each channel, the module and the position of each of its enabled commands. `touched` lists those that have any.
    enabled: Vec<Vec<(u32, u32)>>,
    touched: Vec<usize>,
    /// The rewards and the divisor of the choice being built.
    earned: Vec<Weight>,
    share: Weight,
    /// Whether the steps at hand make one choice together.
    is_racing: bool,
    /// The guards that were tested and the lookups that were made since work was last counted.
    effort: usize,
}

impl<'a> Expander<'a> {
    pub fn new(model: &Model, program: &'a Program<'a>, packing: &'a Packing, evaluator: Evaluator<'a>) -> Self {
        let modules = model.modules.iter().map(|module| ModuleCache {
            memo: Memo::new(module.commands.iter().flat_map(Command::terms), model, packing),
            ends: Vec::new(),
            commands: Vec::new(),
            outcomes: Outcomes::default(),
            rewards: Vec::new(),
        });
        Self {
            kind: model.kind,
            program,
            packing,
            width: packing.width,
            stops_when_decided: model.stops_when_decided(),
            evaluator,
            fired: FixedBitSet::with_capacity(program.commands.len()),
            origins: None,
            modules: modules.collect(),
            labellings: (Memo::new(model.atoms(), model, packing), Vec::new()),
            enabled: vec![Vec::new(); program.channels.len()],
            touched: Vec::new(),
            earned: vec![Weight::ZERO; model.rewards.len()],
            share: Weight::ZERO,
            is_racing: false,
            effort: 0,
        }
    }

    /// Adds states to the batch until it has `limit` transitions. After an error it holds the states before that one.
    pub fn expand(&mut self, states: &[u64], limit: usize, batch: &mut Batch, work: Budget) -> Result<()> {
        for state in states.chunks_exact(self.width) {
            let transitions = batch.weights.len();
            if let Err(error) = self.visit(state, batch, work) {
                batch.weights.truncate(transitions);
                batch.successors.truncate(transitions * self.width);
                return Err(error);
            }
            batch.choice_ends.push(batch.choices.len() as u32);
            self.effort += 4 + batch.weights.len() - transitions;
            meter::charge(self.effort / GUARDS_PER_UNIT);
            self.effort %= GUARDS_PER_UNIT;
            if batch.weights.len() >= limit || work.is_spent() {
                break;
            }
        }
        work.spend(0)
    }

    fn visit(&mut self, state: &[u64], batch: &mut Batch, work: Budget) -> Result<()> {
        self.evaluator.enter(state);
        if !self.look(batch)? {
            return Ok(());
        }
        let (program, transitions) = (self.program, batch.weights.len());
        // The memos of so many modules do not fit into the processor's cache.
        self.effort += 8 * self.modules.len().saturating_sub(CACHED_MODULES);
        self.touched.drain(..).for_each(|channel| self.enabled[channel].clear());
        for module in 0..self.modules.len() {
            for at in self.enabled_in(module)? {
                let channel = self.modules[module].commands[at].channel as usize;
                self.touched.extend(self.enabled[channel].is_empty().then_some(channel));
                self.enabled[channel].push((module as u32, at as u32));
            }
        }
        self.is_racing = !self.kind.has_choices();
        for at in 0..self.enabled[ALONE].len() {
            self.step(&[self.enabled[ALONE][at]], None, batch, work)?;
        }
        for at in 0..self.touched.len() {
            for sync in &program.channels[self.touched[at]] {
                self.joint_steps(sync, batch, work)?;
            }
        }
        if self.kind == Kind::Ma && batch.weights.len() == transitions {
            self.is_racing = true;
            for at in 0..self.enabled[MARKOVIAN].len() {
                self.step(&[self.enabled[MARKOVIAN][at]], None, batch, work)?;
            }
            if batch.weights.len() == transitions && !self.enabled[MARKOVIAN].is_empty() {
                return Err(self.evaluator.without_a_rate());
            }
        }
        // A deadlock earns its state reward for ever. Where only reachability is asked, that changes no value.
        if batch.weights.len() == transitions && !self.stops_when_decided {
            self.earned.fill(Weight::ZERO);
            self.share = Weight::ZERO;
            self.step(&[], None, batch, work)?;
        }
        if self.is_racing && batch.weights.len() > transitions {
            self.close_choice(batch)?;
        }
        // Steps whose rates are all 0 leave nothing behind.
        self.share = Weight::ZERO;
        self.earned.fill(Weight::ZERO);
        Ok(())
    }

    /// Records what the views see. Returns whether any is undecided.
    fn look(&mut self, batch: &mut Batch) -> Result<bool> {
        let (views, (memo, known)) = (&self.program.views, &mut self.labellings);
        let valuation = memo.number(&self.evaluator.packed);
        if valuation.is_none() {
            known.clear();
        }
        let start = valuation.unwrap_or(0) * views.len();
        if start == known.len() {
            for (index, view) in views.iter().enumerate() {
                known.push(self.evaluator.sees(index, view)?);
            }
            self.effort += 4 * views.len().saturating_sub(FREE_ITEMS);
        }
        let labellings = &known[start..][..views.len()];
        self.effort += 8 * views.len().saturating_sub(FREE_ITEMS);
        batch.labellings.extend(labellings.iter().copied());
        Ok(!self.stops_when_decided || labellings.iter().any(|(_, is_undecided)| *is_undecided))
    }

    /// The positions of a module's enabled commands.
    #[inline]
    fn enabled_in(&mut self, module: usize) -> Result<Range<usize>> {
        let own = &mut self.modules[module];
        self.effort += 1;
        match own.memo.number(&self.evaluator.packed) {
            Some(valuation) if valuation < own.ends.len() => return Ok(crate::sparse::span(&own.ends, valuation)),
            Some(_) => {}
            None => own.clear(),
        }
        let (first, (offset, dispatch)) = (own.commands.len(), &self.program.modules[module]);
        for candidate in dispatch.candidates(&self.evaluator.packed, self.packing) {
            self.effort += 1;
            let index = offset + candidate as usize;
            let command = &self.program.commands[index];
            if self.evaluator.is_enabled(command)? {
                own.commands.push(Enabled { command: index as u32, channel: command.channel as u32, effect: None });
            }
        }
        own.ends.push(own.commands.len() as u32);
        Ok(first..own.commands.len())
    }

    /// Adds a step for each way to pick one enabled command of each part.
    fn joint_steps(&mut self, sync: &SyncCode, batch: &mut Batch, work: Budget) -> Result<()> {
        if sync.channels.iter().any(|channel| self.enabled[*channel].is_empty()) {
            return Ok(());
        }
        let count =
            sync.channels.iter().fold(1usize, |count, channel| count.saturating_mul(self.enabled[*channel].len()));
        for combination in 0..count {
            let mut rest = combination;
            let pick = |channel: &usize| match &self.enabled[*channel][..] {
                [only] => *only,
                commands => {
                    let picked = commands[rest % commands.len()];
                    rest /= commands.len();
                    picked
                }
            };
            let commands: SmallVec<[(u32, u32); 16]> = sync.channels.iter().map(pick).collect();
            self.step(&commands, Some(sync), batch, work)?;
            work.spend(usize::from(combination > 0))?;
        }
        Ok(())
    }

    #[inline]
    fn effect(&mut self, (module, at): (u32, u32)) -> Result<Effect> {
        let own = &mut self.modules[module as usize];
        let enabled = &mut own.commands[at as usize];
        if let Some(effect) = enabled.effect {
            return Ok(effect);
        }
        let (command, first) = (&self.program.commands[enabled.command as usize], own.outcomes.weights.len() as u32);
        let total = self.evaluator.run(command, &mut own.outcomes)?;
        self.fired.insert(command.number);
        self.effort += 2 * command.branches.len();
        let effect =
            Effect { total, outcomes: (first, own.outcomes.weights.len() as u32), rewards: own.rewards.len() as u32 };
        for (index, code) in command.rewards.iter().enumerate() {
            own.rewards.push(self.evaluator.reward(code, index)?);
        }
        Ok(*enabled.effect.insert(effect))
    }

    /// Adds the step in which the commands run together.
    fn step(
        &mut self,
        commands: &[(u32, u32)],
        sync: Option<&SyncCode>,
        batch: &mut Batch,
        work: Budget,
    ) -> Result<()> {
        let (first, width) = (batch.weights.len(), self.width);
        batch.weights.push(Weight::ONE);
        batch.successors.extend(self.evaluator.packed.iter().copied());
        let mut rate = Weight::ONE;
        let mut earned: SmallVec<[Weight; 4]> = SmallVec::from_elem(Weight::ZERO, self.earned.len());
        for &enabled in commands {
            let effect = self.effect(enabled)?;
            let (own, weights) = (&self.modules[enabled.0 as usize], &mut self.evaluator.weights);
            // The successors so far are copied once for each outcome, which then changes its copies.
            let (count, outcomes) =
                (batch.weights.len() - first, effect.outcomes.0 as usize..effect.outcomes.1 as usize);
            if outcomes.len() != 1 {
                batch.repeat(first, outcomes.len(), width, work)?;
            }
            let mut targets =
                batch.weights[first..].iter_mut().zip(batch.successors[first * width..].chunks_exact_mut(width));
            for outcome in outcomes {
                let (factor, writes) =
                    (own.outcomes.weights[outcome], &own.outcomes.writes[outcome * width..][..width]);
                for (weight, successor) in targets.by_ref().take(count) {
                    *weight = weights.multiply(*weight, factor);
                    successor.iter_mut().zip(writes).for_each(|(word, (mask, bits))| *word = *word & !mask | bits);
                }
            }
            rate = if self.kind.has_time() && self.is_racing { weights.multiply(rate, effect.total) } else { rate };
            let rewards = earned.iter_mut().zip(&own.rewards[effect.rewards as usize..]);
            rewards.for_each(|(total, reward)| *total = weights.add(*total, *reward));
        }
        self.share = self.evaluator.weights.add(self.share, rate);
        self.effort += 8 * earned.len().saturating_sub(FREE_ITEMS) + width.saturating_sub(FREE_ITEMS);
        for (index, mut reward) in earned.into_iter().enumerate() {
            if let Some(sync) = sync {
                let joint = self.evaluator.reward(&sync.rewards[index], index)?;
                reward = self.evaluator.weights.add(reward, joint);
            }
            let weighted = self.evaluator.weights.multiply(rate, reward);
            self.earned[index] = self.evaluator.weights.add(self.earned[index], weighted);
        }
        if let Some(origins) = &mut self.origins {
            let number =
                |&(module, at): &(u32, u32)| self.modules[module as usize].commands[at as usize].command as usize;
            let origin = Origin { sync: sync.map(|sync| sync.number), commands: commands.iter().map(number).collect() };
            batch.origins.push(origins.insert_full(origin).0 as u32);
        }
        if self.is_racing { Ok(()) } else { self.close_choice(batch) }
    }

    fn close_choice(&mut self, batch: &mut Batch) -> Result<()> {
        for (index, code) in self.program.state_rewards.iter().enumerate() {
            let is_instant = self.kind.has_time() && !self.is_racing;
            let in_state = if is_instant { Weight::ZERO } else { self.evaluator.reward(code, index)? };
            batch.rewards.push((in_state, std::mem::replace(&mut self.earned[index], Weight::ZERO)));
        }
        batch.choices.push((batch.weights.len() as u32, std::mem::replace(&mut self.share, Weight::ZERO)));
        Ok(())
    }
}

impl ModuleCache {
    fn clear(&mut self) {
        self.ends.clear();
        self.commands.clear();
        self.outcomes.weights.clear();
        self.outcomes.writes.clear();
        self.rewards.clear();
    }
}

impl Batch {
    /// Makes `times` copies of the transitions from `first` on.
    #[inline]
    fn repeat(&mut self, first: usize, times: usize, width: usize, work: Budget) -> Result<()> {
        /// One state may have this many transitions.
        const MAX_TRANSITIONS: usize = 1 << 27;
        let end = self.weights.len();
        if first + (end - first).saturating_mul(times) > MAX_TRANSITIONS {
            return Err(crate::Error::new(format!("a state has more than {MAX_TRANSITIONS} transitions")).about_size());
        }
        work.spend((end - first) * times / GUARDS_PER_UNIT)?;
        for _ in 1..times {
            self.weights.extend_from_within(first..end);
            self.successors.extend_from_within(first * width..end * width);
        }
        if times == 0 {
            self.weights.truncate(first);
            self.successors.truncate(first * width);
        }
        Ok(())
    }
}
