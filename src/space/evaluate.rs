//! Evaluates guards, branches and rewards in one state, and checks them for errors.

use std::cell::Cell;

use fixedbitset::FixedBitSet;
use num_traits::ToPrimitive;

use super::code::{CORRECT_THE_MODEL, Code, Fault};
use super::explicit::Conditions;
use super::packing::Packing;
use super::program::CommandCode;
use super::survey::{Slack, spell_state};
use super::weights::{Weight, WeightCode, Weights};
use crate::term::{Term, meter};
use crate::{Error, Model, Result};

/// So many variables are unpacked for one unit of work.
const VARIABLES_PER_UNIT: usize = 100;

/// What a weight has been checked for.
#[derive(Clone, Copy)]
enum Role {
    Probability,
    Reward,
    Total,
}

/// What the branches of commands came to.
#[derive(Default)]
pub struct Outcomes {
    /// One for each branch whose weight is not 0.
    pub weights: Vec<Weight>,
    /// For each of those and each word of a state, the bits that are assigned and their values.
    pub writes: Vec<(u64, u64)>,
}

pub struct Evaluator<'a> {
    model: &'a Model,
    packing: &'a Packing,
    slack: Slack,
    pub allows_negative_rewards: bool,
    pub has_negative_rewards: bool,
    pub weights: Weights,
    checked: [FixedBitSet; 3],
    /// The state at hand. Most states are never unpacked, since all that they need is remembered.
    pub packed: Vec<u64>,
    values: Vec<i64>,
    is_unpacked: bool,
    /// The fields of the [`Stop`](super::Stop) that belong to the last error.
    pub blamed: Cell<(Option<usize>, bool)>,
}

impl<'a> Evaluator<'a> {
    pub fn new(model: &'a Model, packing: &'a Packing, slack: Slack, weights: Weights) -> Self {
        let (packed, values, (checked, blamed)) =
            (vec![0; packing.width], vec![0; model.variables.len()], <_>::default());
        let (allows_negative_rewards, has_negative_rewards) = (false, false);
        Self {
            model,
            packing,
            slack,
            allows_negative_rewards,
            has_negative_rewards,
            weights,
            checked,
            packed,
            values,
            is_unpacked: false,
            blamed,
        }
    }

    #[inline]
    pub fn enter(&mut self, state: &[u64]) {
        self.packed.iter_mut().zip(state).for_each(|(to, from)| *to = *from);
        self.is_unpacked = false;
    }

    /// The values of the variables in the state at hand.
    pub fn values(&mut self) -> &[i64] {
        if !std::mem::replace(&mut self.is_unpacked, true) {
            meter::charge(self.values.len() / VARIABLES_PER_UNIT);
            self.packing.unpack(&self.packed, &mut self.values);
        }
        &self.values
    }

    /// Whether a view's goal holds, and whether it is undecided.
    pub fn sees(&mut self, index: usize, [hold, goal]: &[Code; 2]) -> Result<(bool, bool)> {
        self.values();
        let blame = |fault: Fault| {
            let mut owners = self.model.properties.iter().flat_map(|p| p.views().into_iter().map(move |_| p));
            let title = owners.nth(index).map_or("", |property| property.title());
            fault.error(&format!("the property {title}"), &self.place())
        };
        let is_goal = goal.holds(&self.values).map_err(blame)?;
        Ok((is_goal, !is_goal && hold.holds(&self.values).map_err(blame)?))
    }

    #[inline]
    pub fn is_enabled(&mut self, command: &CommandCode) -> Result<bool> {
        command.guard.holds(self.values()).map_err(|fault| self.fault(command, "has a guard that", &fault))
    }

    /// The error for a state of a Markov automaton whose Markovian commands cannot fire.
    pub fn without_a_rate(&mut self) -> Error {
        self.values();
        self.unfit(None, "the rates of the enabled commands", "sum to 0")
    }

    /// Appends the branches of one command, and returns their total weight.
    pub fn run(&mut self, command: &CommandCode, outcomes: &mut Outcomes) -> Result<Weight> {
        self.values();
        let mut total = Weight::ZERO;
        for (probability, assignments) in &command.branches {
            let weight = probability.run(&self.values, &mut self.weights);
            let weight = weight.map_err(|fault| self.fault(command, "has a probability that", &fault))?;
            if weight == Weight::ZERO {
                continue;
            }
            if !self.admits(weight, Role::Probability) {
                if self.is_nearly(weight, 0.0, self.slack.below_zero) {
                    continue;
                }
                let what = format!("has the negative probability or rate {}", self.spell(weight));
                return Err(self.unfit(Some(command), &name_of(command), &what));
            }
            total = self.weights.add(total, weight);
            let start = outcomes.writes.len();
            outcomes.writes.resize(start + self.packing.width, (0, 0));
            for (at, code) in assignments {
                self.packing.fields[*at].assign(&mut outcomes.writes[start..], self.assigned(command, *at, code)?);
            }
            outcomes.weights.push(weight);
        }
        if !self.model.has_rates(command.source) && total != Weight::ONE && !self.admits(total, Role::Total) {
            let what = format!("has probabilities that sum to {}, not 1,", self.spell(total));
            return Err(self.unfit(Some(command), &name_of(command), &what));
        }
        Ok(total)
    }

    #[inline]
    fn assigned(&self, command: &CommandCode, at: usize, code: &Code) -> Result<i64> {
        let (field, name) = (&self.packing.fields[at], &self.model.variables[at].symbol);
        let value = code.run(&self.values);
        let value = value.map_err(|fault| self.fault(command, &format!("gives `{name}` a value that"), &fault))?;
        if value < field.low || value > field.high {
            let what = format!("sets `{name}` to {value}, outside its range [{}..{}],", field.low, field.high);
            self.blamed.set((Some(command.number), false));
            return Err(self.error(&name_of(command), &what));
        }
        Ok(value)
    }

    #[inline]
    pub fn reward(&mut self, code: &WeightCode, index: usize) -> Result<Weight> {
        let weight = match code {
            WeightCode::Fixed(weight) => Ok(*weight),
            _ => {
                self.values();
                code.run(&self.values, &mut self.weights)
            }
        };
        match weight {
            Ok(weight) if self.admits(weight, Role::Reward) => Ok(weight),
            weight => self.faulty_reward(weight, index),
        }
    }

    #[cold]
    fn faulty_reward(&mut self, weight: std::result::Result<Weight, Fault>, index: usize) -> Result<Weight> {
        self.values();
        let subject = format!("the reward \"{}\"", self.model.rewards[index].name);
        let weight = weight.map_err(|fault| fault.error(&subject, &self.place()))?;
        if self.is_nearly(weight, 0.0, self.slack.below_zero) {
            return Ok(Weight::ZERO);
        }
        if !self.allows_negative_rewards {
            return Err(self.unfit(None, &subject, "is negative"));
        }
        self.has_negative_rewards = true;
        self.checked[Role::Reward as usize].grow_and_insert(weight.index());
        Ok(weight)
    }

    /// Checks a weight for its role, once. A weight with open constants passes, and becomes one of the [`Conditions`].
    #[inline]
    fn admits(&mut self, weight: Weight, role: Role) -> bool {
        if self.checked[role as usize].contains(weight.index()) {
            return true;
        }
        let fits = self.weights.term(weight).as_number().is_none_or(|number| match role {
            Role::Total => self.is_nearly(weight, 1.0, self.slack.sum),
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
        let float = self.float(weight).filter(|_| self.slack != Slack::default());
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
        format!(" in the state {}", spell_state(self.model, &self.values))
    }

    /// The weights, and what the open constants must meet for them to be fit.
    pub fn finish(self) -> (Vec<Term>, Conditions) {
        let [positive, not_negative, one] = self.checked.map(|checked| {
            checked.ones().map(|index| self.weights.terms[index].clone()).filter(|term| !term.is_literal()).collect()
        });
        (self.weights.terms.into_iter().collect(), Conditions { positive, not_negative, one })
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
