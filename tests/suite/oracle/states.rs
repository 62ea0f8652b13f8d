//! Builds every reachable state, with the steps that are enabled in it.

use std::collections::{BTreeMap, BTreeSet};

use num_rational::BigRational;
use num_traits::{One, Signed, Zero};

use super::evaluate::{Instance, Scope};
use super::solve::Choice;
use super::syntax::{Command, Expression, Kind, Range, RewardItem};
use super::{Refusal, Result, Value, invalid};

/// An `init ... endinit` block is tried on at most this many valuations.
const MAX_VALUATIONS: f64 = 5_000.0;

type State = Vec<Value>;

/// One command without an action, or one command from each module that knows the action.
struct Step<'a> {
    action: &'a str,
    is_markovian: bool,
    /// The positive probabilities or rates, each with the number of its target.
    transitions: Vec<(BigRational, usize)>,
}

pub struct Space<'a> {
    pub instance: &'a Instance<'a>,
    pub states: Vec<State>,
    /// The number of initial states, which come first.
    pub initial: usize,
    steps: Vec<Vec<Step<'a>>>,
}

impl<'a> Space<'a> {
    pub fn explore(instance: &'a Instance<'a>, max_states: usize) -> Result<Self> {
        let mut states = initial_states(instance)?;
        let mut numbers: BTreeMap<State, usize> = states.iter().cloned().zip(0..).collect();
        let (initial, mut steps) = (states.len(), Vec::new());
        while let Some(state) = states.get(steps.len()).cloned() {
            if states.len() > max_states {
                return Err(Refusal::TooLarge);
            }
            let (scope, mut own) = (instance.at(&state), Vec::new());
            for commands in enabled(instance, &scope)? {
                let mut transitions = Vec::new();
                for (weight, target) in successors(instance, &scope, &state, &commands)? {
                    let number = numbers.entry(target.clone()).or_insert_with(|| {
                        states.push(target);
                        states.len() - 1
                    });
                    transitions.push((weight, *number));
                }
                own.push(Step { action: &commands[0].action, is_markovian: commands[0].is_markovian, transitions });
            }
            steps.push(own);
        }
        Ok(Self { instance, states, initial, steps })
    }

    /// The number of pairs of states with a transition from the first to the second.
    pub fn links(&self) -> usize {
        let targets = |steps: &Vec<Step>| {
            BTreeSet::from_iter(steps.iter().flat_map(|step| &step.transitions).map(|(_, target)| *target)).len()
        };
        self.steps.iter().map(targets).sum()
    }

    pub fn has_deadlock(&self) -> bool {
        self.steps.iter().any(Vec::is_empty)
    }

    /// The value of an expression that is about one state.
    pub fn value_in(&self, at: usize, expression: &Expression) -> Result<Value> {
        let scope = self.instance.at(&self.states[at]).with_label("init", at < self.initial);
        scope.with_label("deadlock", self.steps[at].is_empty()).value(expression)
    }

    /// The model as an MDP whose choices earn the reward `items`. A CTMC becomes its embedded chain.
    pub fn choices(&self, items: &[RewardItem]) -> Result<Vec<Vec<Choice>>> {
        (0..self.states.len()).map(|at| self.choices_in(at, items)).collect()
    }

    fn choices_in(&self, at: usize, items: &[RewardItem]) -> Result<Vec<Choice>> {
        let (scope, steps, kind) = (self.instance.at(&self.states[at]), &self.steps[at], self.instance.model.kind);
        let earned = |action: Option<&str>| {
            let mut sum = BigRational::zero();
            for item in items.iter().filter(|item| item.action.as_deref() == action) {
                if scope.truth(&item.guard)? {
                    sum += scope.number(&item.value)?;
                }
            }
            if sum.is_negative() { invalid("a reward is negative") } else { Ok(sum) }
        };
        let in_state = earned(None)?;
        if steps.is_empty() {
            return Ok(vec![Choice::step(in_state, vec![(BigRational::one(), at)])]);
        }
        if kind == Kind::Mdp {
            let choice =
                |step: &Step| Ok(Choice::step(&in_state + earned(Some(step.action))?, step.transitions.clone()));
            return steps.iter().map(choice).collect();
        }
        if kind == Kind::Ma && !steps[0].is_markovian {
            let choice = |step: &Step| {
                Ok(Choice {
                    duration: Zero::zero(),
                    ..Choice::step(earned(Some(step.action))?, step.transitions.clone())
                })
            };
            return steps.iter().map(choice).collect();
        }
        // The steps race. In a DTMC each has the weight 1, so they are equally likely.
        let weight = |step: &Step| step.transitions.iter().map(|(weight, _)| weight).sum::<BigRational>();
        let total: BigRational = steps.iter().map(weight).sum();
        let duration = if kind == Kind::Dtmc { BigRational::one() } else { total.recip() };
        let mut reward = in_state * &duration;
        for step in steps {
            reward += earned(Some(step.action))? * weight(step) / &total;
        }
        let transitions = steps.iter().flat_map(|step| &step.transitions);
        Ok(vec![Choice {
            reward,
            duration,
            transitions: transitions.map(|(weight, to)| (weight / &total, *to)).collect(),
        }])
    }
}

fn initial_states(instance: &Instance) -> Result<Vec<State>> {
    let Some(condition) = &instance.model.initial else {
        let mut state = Vec::new();
        for (at, variable) in instance.model.variables.iter().enumerate() {
            let value = match (&variable.initial, &variable.range) {
                (Some(value), _) => instance.at(&[]).value(value)?,
                (None, Range::Int) => Value::Number(BigRational::zero()),
                (None, _) => instance.bounds[at].0.clone(),
            };
            state.push(in_range(instance, at, value)?);
        }
        return Ok(vec![state]);
    };
    if instance.valuations() > MAX_VALUATIONS {
        return Err(Refusal::TooLarge);
    }
    let values = |bounds: &(Value, Value)| match bounds {
        (Value::Number(low), Value::Number(high)) => {
            let upwards = std::iter::successors(Some(low.clone()), |value| Some(value + BigRational::one()));
            upwards.take_while(|value| value <= high).map(Value::Number).collect()
        }
        _ => vec![Value::Truth(false), Value::Truth(true)],
    };
    let mut states = Vec::new();
    for state in combinations(instance.bounds.iter().map(values).collect()) {
        if instance.at(&state).truth(condition)? {
            states.push(state);
        }
    }
    if states.is_empty() { invalid("no state is initial") } else { Ok(states) }
}

fn in_range(instance: &Instance, variable: usize, value: Value) -> Result<Value> {
    let (low, high) = &instance.bounds[variable];
    let is_fraction = matches!(&value, Value::Number(number) if !number.is_integer());
    if value < *low || value > *high || is_fraction {
        return invalid(format!("{} cannot be {value}", instance.model.variables[variable].name));
    }
    Ok(value)
}

/// All ways to pick one item from each list.
fn combinations<T: Clone>(lists: Vec<Vec<T>>) -> Vec<Vec<T>> {
    lists.iter().fold(vec![Vec::new()], |picks, list| {
        let extend = |pick: &Vec<T>, item: &T| pick.iter().chain([item]).cloned().collect();
        picks.iter().flat_map(|pick| list.iter().map(move |item| extend(pick, item))).collect()
    })
}

/// The sets of commands that can fire together.
fn enabled<'a>(instance: &Instance<'a>, scope: &Scope) -> Result<Vec<Vec<&'a Command>>> {
    let modules = &instance.model.modules;
    let actions: BTreeSet<&str> = modules.iter().flatten().map(|command| command.action.as_str()).collect();
    let mut steps = Vec::new();
    for action in actions {
        let mut offers = Vec::new();
        for module in modules.iter().filter(|module| module.iter().any(|command| command.action == action)) {
            let mut offer = Vec::new();
            for command in module.iter().filter(|command| command.action == action) {
                if scope.truth(&command.guard)? {
                    offer.push(command);
                }
            }
            offers.push(offer);
        }
        if action.is_empty() {
            steps.extend(offers.concat().into_iter().map(|command| vec![command]));
        } else {
            steps.extend(combinations(offers));
        }
    }
    if steps.iter().any(|commands| !commands[0].is_markovian) {
        steps.retain(|commands| !commands[0].is_markovian);
    }
    Ok(steps)
}

/// The outcomes of commands that fire together. A branch of weight 0 is skipped, whatever its update.
fn successors(
    instance: &Instance,
    scope: &Scope,
    state: &State,
    commands: &[&Command],
) -> Result<Vec<(BigRational, State)>> {
    let mut distributions = Vec::new();
    for command in commands {
        let mut branches = Vec::new();
        for (weight, update) in &command.branches {
            branches.push((scope.number(weight)?, update));
        }
        let sum: BigRational = branches.iter().map(|(weight, _)| weight).sum();
        // PRISM and Storm both refuse a command whose rates sum to 0.
        let is_proper =
            if instance.model.kind == Kind::Ctmc || command.is_markovian { sum.is_positive() } else { sum.is_one() };
        if !is_proper || branches.iter().any(|(weight, _)| weight.is_negative()) {
            return invalid(format!("a weight is negative, or a command's weights sum to {sum}"));
        }
        branches.retain(|(weight, _)| !weight.is_zero());
        distributions.push(branches);
    }
    let mut outcomes = Vec::new();
    for branches in combinations(distributions) {
        let mut target = state.clone();
        for (name, value) in branches.iter().flat_map(|(_, update)| *update) {
            let Some(variable) = instance.position(name) else { return invalid(format!("{name} is no variable")) };
            target[variable] = in_range(instance, variable, scope.value(value)?)?;
        }
        outcomes.push((branches.iter().map(|(weight, _)| weight).product(), target));
    }
    Ok(outcomes)
}
