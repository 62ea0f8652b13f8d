//! Finds the reachable states, breadth first, and checks each step for errors on the way.

use std::cell::Cell;
use std::ops::Range;

use fixedbitset::FixedBitSet;
use num_traits::ToPrimitive;

use super::code::{CORRECT_THE_MODEL, Fault};
use super::explicit::{Conditions, Space};
use super::initial;
use super::program::{CommandCode, Program};
use super::store::Store;
use super::survey::{Extent, Slack, Stop, Survey, spell_state};
use super::weights::{Weight, WeightCode, Weights};
use crate::{Error, Model, Progress, Remedy, Result};

/// Transitions are numbered in 32 bits.
const MAX_TRANSITIONS: usize = 1 << 31;

/// So many guards are tested, or so many transitions stored, for one unit of work.
const GUARDS_PER_UNIT: usize = 16;
const TRANSITIONS_PER_UNIT: usize = 3;

/// Builds the state space, and fails at an ill-formed step. No open constant may decide which states there are.
pub fn explore(model: &Model, extent: Extent) -> Result<Space> {
    let Survey { space, stop, .. } = survey(model, extent)?;
    stop.map_or(Ok(space), |stop| Err(stop.error))
}

/// As [`explore`], but an ill-formed step only ends the search. Faulty ranges and initial values are still errors.
pub fn survey(model: &Model, extent: Extent) -> Result<Survey> {
    let mut weights = Weights::new();
    let program = Program::new(model, &mut weights);
    let mut store = Store::new(model)?;
    initial::add(model, &mut store, extent.max_states, extent.work)?;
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
        extent,
        fired: FixedBitSet::with_capacity(program.commands.len()),
        blamed: Cell::default(),
    };
    let stop = match explorer.visit_all() {
        Ok(()) => None,
        Err(error) if error.is_about_size() && extent.is_probe => None,
        Err(error) if error.is_about_size() || error.is_cancelled() => return Err(error),
        Err(error) => {
            let (command, is_about_weights) = explorer.blamed.get();
            Some(Stop { error, command, is_about_weights })
        }
    };
    Ok(explorer.finish(stop))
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
    /// For each command of the step at hand, the range of `outcomes` that holds its branches. A branch has a
    /// probability, and a range of `assignments`.
    chosen: Vec<Range<usize>>,
    outcomes: Vec<(Weight, Range<usize>)>,
    assignments: Vec<(usize, i64)>,
    /// The choice being built: its transitions, its rewards, and the divisor of both. The divisor is the number of
    /// enabled steps in a DTMC, and the exit rate in a CTMC.
    row: Vec<(u32, Weight)>,
    earned: Vec<Weight>,
    share: Weight,
    extent: Extent<'a>,
    fired: FixedBitSet,
    /// The fields of the [`Stop`] that belong to the last error.
    blamed: Cell<(Option<usize>, bool)>,
}

impl Explorer<'_> {
    fn visit_all(&mut self) -> Result<()> {
        while self.space.states < self.store.len() {
            if self.store.len() > self.extent.max_states || self.space.transitions.len() > MAX_TRANSITIONS {
                let limit = self.extent.max_states.min(self.store.len() - 1);
                let error = Error::new(format!("the model has more than {limit} states"));
                return Err(error.with_remedy(Remedy::RaiseStateLimit).about_size());
            }
            self.visit(self.space.states)?;
            self.space.states += 1;
            if self.space.states.is_multiple_of(0x4000) {
                (self.extent.progress)(self.store.len());
                self.extent.work.monitor.report(Progress::States(self.store.len()))?;
            }
        }
        Ok(())
    }

    fn visit(&mut self, number: usize) -> Result<()> {
        self.store.unpack(number, &mut self.state);
        self.packed[..self.store.width].copy_from_slice(self.store.packed(number));
        let mut is_open = self.program.views.is_empty();
        for (index, [hold, goal]) in self.program.views.iter().enumerate() {
            let blame = |fault: Fault| {
                fault.error(&format!("the property {}", self.model.properties[index].title()), &self.place())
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
        } else if !self.model.kind.has_choices() {
            self.close_choice(true)?;
        }
        if self.model.kind.has_choices() {
            self.space.choice_ends.push(self.space.choice_count() as u32);
        }
        Ok(())
    }

    fn take_steps(&mut self) -> Result<()> {
        let program = self.program;
        self.touched.drain(..).for_each(|channel| self.enabled[channel].clear());
        let mut tested = 0;
        for module in &program.modules {
            for index in module.candidates(&self.state) {
                tested += 1;
                let command = &program.commands[index];
                if command.guard.holds(&self.state).map_err(|fault| self.fault(command, "has a guard that", &fault))? {
                    self.touched.extend(self.enabled[command.channel].is_empty().then_some(command.channel));
                    self.enabled[command.channel].push(index);
                }
            }
        }
        self.extent.work.spend(tested / GUARDS_PER_UNIT)?;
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
            rate = if self.model.kind.has_rates() { self.weights.multiply(rate, total) } else { rate };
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
        if self.model.kind.has_choices() { self.close_choice(true) } else { Ok(()) }
    }

    /// Works out the branches of one command, and returns their total weight.
    fn run(&mut self, command: &CommandCode) -> Result<Weight> {
        let (first, mut total) = (self.outcomes.len(), Weight::ZERO);
        for (probability, assignments) in &command.branches {
            let weight = probability.run(&self.state, &mut self.weights);
            let weight = weight.map_err(|fault| self.fault(command, "has a probability that", &fault))?;
            if weight == Weight::ZERO {
                continue;
            }
            if !self.admits(weight, Role::Probability) {
                if self.is_nearly(weight, 0.0, self.extent.slack.below_zero) {
                    continue;
                }
                let what = format!("has the negative probability or rate {}", self.spell(weight));
                return Err(self.unfit(Some(command), &name_of(command), &what));
            }
            total = self.weights.add(total, weight);
            let start = self.assignments.len();
            for (at, code) in assignments {
                let (field, name) = (&self.store.fields[*at], &self.model.variables[*at].symbol);
                let value = code.run(&self.state);
                let value =
                    value.map_err(|fault| self.fault(command, &format!("gives `{name}` a value that"), &fault))?;
                if value < field.low || value > field.high {
                    let what = format!("sets `{name}` to {value}, outside its range [{}..{}],", field.low, field.high);
                    self.blamed.set((Some(command.number), false));
                    return Err(self.error(&name_of(command), &what));
                }
                self.assignments.push((*at, value));
            }
            self.outcomes.push((weight, start..self.assignments.len()));
        }
        if !self.model.kind.has_rates() && total != Weight::ONE && !self.admits(total, Role::Total) {
            let what = format!("has probabilities that sum to {}, not 1,", self.spell(total));
            return Err(self.unfit(Some(command), &name_of(command), &what));
        }
        self.fired.insert(command.number);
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
        self.extent.work.spend(1 + self.row.len() / TRANSITIONS_PER_UNIT)?;
        self.row.sort_unstable();
        for run in self.row.chunk_by(|a, b| a.0 == b.0) {
            let total = run.iter().fold(Weight::ZERO, |total, (_, weight)| self.weights.add(total, *weight));
            self.space.transitions.push((run[0].0, self.weights.divide(total, share)));
        }
        self.row.clear();
        self.space.transition_ends.push(self.space.transitions.len() as u32);
        for (index, code) in self.program.state_rewards.iter().enumerate() {
            let state = if earns { self.reward(code, index)? } else { Weight::ZERO };
            let state = if self.model.kind.has_rates() { self.weights.divide(state, share) } else { state };
            let steps = self.weights.divide(std::mem::replace(&mut self.earned[index], Weight::ZERO), share);
            self.space.rewards[index].push(self.weights.add(state, steps));
        }
        Ok(())
    }

    fn reward(&mut self, code: &WeightCode, index: usize) -> Result<Weight> {
        let subject = || format!("the reward \"{}\"", self.model.rewards[index].name);
        let weight =
            code.run(&self.state, &mut self.weights).map_err(|fault| fault.error(&subject(), &self.place()))?;
        if self.admits(weight, Role::Reward) {
            Ok(weight)
        } else if self.is_nearly(weight, 0.0, self.extent.slack.below_zero) {
            Ok(Weight::ZERO)
        } else {
            Err(self.unfit(None, &subject(), "is negative"))
        }
    }

    /// Checks a weight for its role, once. A weight with open constants passes, and becomes one of the [`Conditions`].
    #[inline]
    fn admits(&mut self, weight: Weight, role: Role) -> bool {
        if self.checked[role as usize].contains(weight.index()) {
            return true;
        }
        let fits = self.weights.term(weight).as_number().is_none_or(|number| match role {
            Role::Total => self.is_nearly(weight, 1.0, self.extent.slack.sum),
            Role::Probability | Role::Reward => !number.is_negative(),
        });
        if fits {
            self.checked[role as usize].grow_and_insert(weight.index());
        }
        fits
    }

    fn float(&self, weight: Weight) -> Option<f64> {
        self.weights.term(weight).as_number()?.to_big().to_f64()
    }

    /// Whether a weight that is not exactly the `target` is close enough to it.
    fn is_nearly(&self, weight: Weight, target: f64, slack: f64) -> bool {
        slack > 0.0 && self.float(weight).is_some_and(|float| (float - target).abs() <= slack)
    }

    /// A weight that stems from doubles is shown as one.
    fn spell(&self, weight: Weight) -> String {
        let float = self.float(weight).filter(|_| self.extent.slack != Slack::default());
        float.map_or_else(|| self.weights.term(weight).to_string(), |float| format!("{float:?}"))
    }

    #[cold]
    fn fault(&self, command: &CommandCode, part: &str, fault: &Fault) -> Error {
        self.blamed.set((Some(command.number), false));
        fault.error(&format!("{} {part}", name_of(command)), &self.place())
    }

    #[cold]
    fn unfit(&self, command: Option<&CommandCode>, subject: &str, what: &str) -> Error {
        self.blamed.set((command.map(|command| command.number), true));
        self.error(subject, what)
    }

    #[cold]
    fn error(&self, subject: &str, what: &str) -> Error {
        Error::new(format!("{subject} {what}{}", self.place())).help(CORRECT_THE_MODEL)
    }

    fn place(&self) -> String {
        format!(" in the state {}", spell_state(self.model, &self.state))
    }

    fn finish(mut self, stop: Option<Stop>) -> Survey {
        let [positive, not_negative, one] = self.checked.map(|checked| {
            checked.ones().map(|index| self.weights.terms[index].clone()).filter(|term| !term.is_literal()).collect()
        });
        self.space.goals.iter_mut().chain(&mut self.space.undecided).for_each(|set| set.grow(self.space.states));
        let space = Space {
            is_partial: self.space.states < self.store.len(),
            weights: self.weights.terms.into_iter().collect(),
            conditions: Conditions { positive, not_negative, one },
            ..self.space
        };
        Survey { space, stop, fired: self.fired, store: self.store }
    }
}

fn name_of(command: &CommandCode) -> String {
    let origin = &command.source.origin;
    if origin.is_empty() {
        format!("the command for {}", command.source.guard)
    } else {
        format!("the command at {origin}")
    }
}
