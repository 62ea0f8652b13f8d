//! Finds the reachable states, breadth first, and checks each step for errors on the way.

use std::ops::Range;

use fixedbitset::FixedBitSet;

use super::code::Fault;
use super::explicit::{Conditions, Space};
use super::initial;
use super::program::{CommandCode, Program};
use super::store::Store;
use super::weights::{Weight, WeightCode, Weights};
use crate::term::Type;
use crate::{Error, Kind, Model, Result};

/// Transitions are numbered in 32 bits.
const MAX_TRANSITIONS: usize = 1 << 31;

/// How much of a model to explore.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    pub max_states: usize,
    /// Whether to stop quietly at that limit. The result then serves only for its [`Conditions`].
    pub is_probe: bool,
    /// Is told the number of states now and then.
    pub progress: &'a (dyn Fn(usize) + Sync),
}

/// No open constant may occur in [`Model::structure`].
pub fn explore(model: &Model, extent: Extent) -> Result<Space> {
    let mut weights = Weights::new();
    let program = Program::new(model, &mut weights);
    let mut store = Store::new(model)?;
    initial::add(model, &mut store, extent.max_states)?;
    let sets = vec![FixedBitSet::new(); model.properties.len()];
    let rewards = vec![Vec::new(); model.rewards.len()];
    let mut explorer = Explorer {
        model,
        program: &program,
        space: Space { initial: store.len(), rewards, goals: sets.clone(), undecided: sets, ..Space::default() },
        state: vec![0; model.variables.len()],
        packed: vec![0; store.width * (model.modules.len() + 1)],
        store,
        weights,
        checked: Default::default(),
        enabled: vec![Vec::new(); program.channels.len()],
        touched: Vec::new(),
        chosen: Vec::new(),
        outcomes: Vec::new(),
        assignments: Vec::new(),
        row: Vec::new(),
        earned: vec![Weight::ZERO; model.rewards.len()],
        share: Weight::ZERO,
    };
    while explorer.space.states < explorer.store.len() {
        if explorer.store.len() > extent.max_states || explorer.space.transitions.len() > MAX_TRANSITIONS {
            if extent.is_probe {
                explorer.space.is_partial = true;
                break;
            }
            let limit = extent.max_states.min(explorer.store.len() - 1);
            let help = "raise --max-states, or choose smaller constants";
            return Err(Error::new(format!("the model has more than {limit} states")).help(help).about_size());
        }
        explorer.visit(explorer.space.states)?;
        explorer.space.states += 1;
        if explorer.space.states.is_multiple_of(0x4000) {
            (extent.progress)(explorer.store.len());
        }
    }
    Ok(explorer.finish())
}

/// What a weight has been checked for.
#[derive(Clone, Copy)]
enum Role {
    Probability,
    Reward,
    Total,
}

struct Explorer<'a> {
    model: &'a Model,
    program: &'a Program<'a>,
    space: Space,
    store: Store,
    weights: Weights,
    checked: [FixedBitSet; 3],
    state: Vec<i64>,
    /// The current state, and then the successor so far after each command of a joint step.
    packed: Vec<u64>,
    /// For each channel, its enabled commands. `touched` lists the channels that have any.
    enabled: Vec<Vec<usize>>,
    touched: Vec<usize>,
    /// For each command of the step at hand, its stretch of `outcomes`. Each of those has a stretch of `assignments`.
    chosen: Vec<Range<usize>>,
    outcomes: Vec<(Weight, Range<usize>)>,
    assignments: Vec<(usize, i64)>,
    /// The choice being built: its transitions and rewards, and what they are to be divided by.
    row: Vec<(u32, Weight)>,
    earned: Vec<Weight>,
    share: Weight,
}

impl Explorer<'_> {
    fn visit(&mut self, number: usize) -> Result<()> {
        self.store.unpack(number, &mut self.state);
        self.packed[..self.store.width].copy_from_slice(self.store.packed(number));
        let mut is_open = self.program.views.is_empty();
        for (index, [hold, goal]) in self.program.views.iter().enumerate() {
            let blame = |fault: Fault| {
                self.error(&format!("the property {}", self.model.properties[index].title()), fault.describe())
            };
            if goal.holds(&self.state).map_err(blame)? {
                self.space.goals[index].grow_and_insert(number);
            } else if hold.holds(&self.state).map_err(blame)? {
                self.space.undecided[index].grow_and_insert(number);
                is_open = true;
            }
        }
        let choices = self.space.choice_count();
        if is_open {
            self.take_steps()?;
        }
        if self.row.is_empty() && self.space.choice_count() == choices {
            self.row.push((number as u32, Weight::ONE));
            self.share = Weight::ONE;
            self.close_choice(false)?;
        } else if self.model.kind != Kind::Mdp {
            self.close_choice(true)?;
        }
        if self.model.kind == Kind::Mdp {
            self.space.choice_ends.push(self.space.choice_count() as u32);
        }
        Ok(())
    }

    fn take_steps(&mut self) -> Result<()> {
        let program = self.program;
        self.touched.drain(..).for_each(|channel| self.enabled[channel].clear());
        for module in &program.modules {
            for index in module.candidates(&self.state) {
                let command = &program.commands[index];
                if command
                    .guard
                    .holds(&self.state)
                    .map_err(|fault| self.blame(command, &format!("has a guard that {}", fault.describe())))?
                {
                    self.touched.extend(self.enabled[command.channel].is_empty().then_some(command.channel));
                    self.enabled[command.channel].push(index);
                }
            }
        }
        let mut commands = smallvec::SmallVec::<[usize; 8]>::new();
        for at in 0..self.enabled[0].len() {
            self.step(&[self.enabled[0][at]], &[])?;
        }
        for at in 0..self.touched.len() {
            for sync in &program.channels[self.touched[at]] {
                let count = sync
                    .channels
                    .iter()
                    .fold(1usize, |count, channel| count.saturating_mul(self.enabled[*channel].len()));
                for mut combination in 0..count {
                    commands.clear();
                    for offers in sync.channels.iter().map(|channel| &self.enabled[*channel]) {
                        commands.push(offers[combination % offers.len()]);
                        combination /= offers.len();
                    }
                    self.step(&commands, &sync.rewards)?;
                }
            }
        }
        Ok(())
    }

    /// Adds the step in which the commands run together.
    fn step(&mut self, commands: &[usize], joint_rewards: &[WeightCode]) -> Result<()> {
        let program = self.program;
        self.chosen.clear();
        self.outcomes.clear();
        self.assignments.clear();
        let mut rate = Weight::ONE;
        for index in commands {
            let total = self.run(&program.commands[*index])?;
            rate = if self.model.kind == Kind::Ctmc { self.weights.multiply(rate, total) } else { rate };
        }
        self.add_successors(0, Weight::ONE);
        self.share = self.weights.add(self.share, rate);
        for index in 0..self.earned.len() {
            for code in commands.iter().map(|at| &program.commands[*at].rewards[index]).chain(joint_rewards.get(index))
            {
                let reward = self.reward(code, index)?;
                let weighted = self.weights.multiply(rate, reward);
                self.earned[index] = self.weights.add(self.earned[index], weighted);
            }
        }
        if self.model.kind == Kind::Mdp { self.close_choice(true) } else { Ok(()) }
    }

    /// Works out the branches of one command, and returns their total weight.
    fn run(&mut self, command: &CommandCode) -> Result<Weight> {
        let (first, mut total) = (self.outcomes.len(), Weight::ZERO);
        for (probability, assignments) in &command.branches {
            let weight = probability.run(&self.state, &mut self.weights);
            let weight =
                weight.map_err(|fault| self.blame(command, &format!("has a probability that {}", fault.describe())))?;
            if weight == Weight::ZERO {
                continue;
            }
            if !self.admits(weight, Role::Probability) {
                return Err(
                    self.blame(command, &format!("has the negative probability or rate {}", self.weights.term(weight)))
                );
            }
            total = self.weights.add(total, weight);
            let start = self.assignments.len();
            for (at, code) in assignments {
                let (field, name) = (&self.store.fields[*at], &self.model.variables[*at].symbol);
                let value = code.run(&self.state);
                let value = value.map_err(|fault| {
                    self.blame(command, &format!("gives `{name}` a value that {}", fault.describe()))
                })?;
                if value < field.low || value > field.high {
                    let what = format!("sets `{name}` to {value}, outside its range [{}..{}],", field.low, field.high);
                    return Err(self.blame(command, &what));
                }
                self.assignments.push((*at, value));
            }
            self.outcomes.push((weight, start..self.assignments.len()));
        }
        if self.model.kind != Kind::Ctmc && total != Weight::ONE && !self.admits(total, Role::Total) {
            return Err(
                self.blame(command, &format!("has probabilities that sum to {}, not 1,", self.weights.term(total)))
            );
        }
        self.chosen.push(first..self.outcomes.len());
        Ok(total)
    }

    fn add_successors(&mut self, depth: usize, so_far: Weight) {
        let width = self.store.width;
        for outcome in self.chosen[depth].clone() {
            let (weight, assignments) = self.outcomes[outcome].clone();
            let (before, after) = self.packed[depth * width..][..2 * width].split_at_mut(width);
            after.iter_mut().zip(before).for_each(|(to, from)| *to = *from);
            self.assignments[assignments].iter().for_each(|(at, value)| self.store.fields[*at].set(after, *value));
            let weight = self.weights.multiply(so_far, weight);
            if depth + 1 == self.chosen.len() {
                self.row.push((self.store.number(after), weight));
            } else {
                self.add_successors(depth + 1, weight);
            }
        }
    }

    fn close_choice(&mut self, earns: bool) -> Result<()> {
        let share = std::mem::replace(&mut self.share, Weight::ZERO);
        self.row.sort_unstable();
        for run in self.row.chunk_by(|a, b| a.0 == b.0) {
            let total = run.iter().fold(Weight::ZERO, |total, (_, weight)| self.weights.add(total, *weight));
            self.space.transitions.push((run[0].0, self.weights.divide(total, share)));
        }
        self.row.clear();
        self.space.transition_ends.push(self.space.transitions.len() as u32);
        for (index, code) in self.program.state_rewards.iter().enumerate() {
            let state = if earns { self.reward(code, index)? } else { Weight::ZERO };
            let state = if self.model.kind == Kind::Ctmc { self.weights.divide(state, share) } else { state };
            let steps = self.weights.divide(std::mem::replace(&mut self.earned[index], Weight::ZERO), share);
            self.space.rewards[index].push(self.weights.add(state, steps));
        }
        Ok(())
    }

    fn reward(&mut self, code: &WeightCode, index: usize) -> Result<Weight> {
        let subject = || format!("the reward \"{}\"", self.model.rewards[index].name);
        let weight =
            code.run(&self.state, &mut self.weights).map_err(|fault| self.error(&subject(), fault.describe()))?;
        if self.admits(weight, Role::Reward) { Ok(weight) } else { Err(self.error(&subject(), "is negative")) }
    }

    /// Whether the weight may fit its role. One with open constants does, and becomes a condition.
    #[inline]
    fn admits(&mut self, weight: Weight, role: Role) -> bool {
        if self.checked[role as usize].contains(weight.index()) {
            return true;
        }
        self.checked[role as usize].grow_and_insert(weight.index());
        self.weights.term(weight).as_number().is_none_or(|number| !matches!(role, Role::Total) && !number.is_negative())
    }

    #[cold]
    fn blame(&self, command: &CommandCode, what: &str) -> Error {
        let origin = &command.source.origin;
        let subject = if origin.is_empty() {
            format!("the command for {}", command.source.guard)
        } else {
            format!("the command at {origin}")
        };
        self.error(&subject, what)
    }

    #[cold]
    fn error(&self, subject: &str, what: &str) -> Error {
        let values = self.model.variables.iter().zip(&self.state).map(|(variable, value)| match variable.symbol.ty() {
            Type::Bool => format!("{}={}", variable.symbol, *value != 0),
            _ => format!("{}={value}", variable.symbol),
        });
        let message = format!("{subject} {what} in the state ({})", values.collect::<Vec<_>>().join(", "));
        Error::new(message).help("correct the model, or choose other values for its constants")
    }

    fn finish(mut self) -> Space {
        let [positive, not_negative, one] = self.checked.map(|checked| {
            checked.ones().map(|index| self.weights.terms[index].clone()).filter(|term| !term.is_literal()).collect()
        });
        self.space.goals.iter_mut().chain(&mut self.space.undecided).for_each(|set| set.grow(self.space.states));
        let conditions = Conditions { positive, not_negative, one };
        Space { weights: self.weights.terms.into_iter().collect(), conditions, ..self.space }
    }
}
