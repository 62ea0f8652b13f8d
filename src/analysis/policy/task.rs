//! A property as unbounded reachability, on states that remember what is left of its bound.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::algebra::Rational;
use crate::analysis::CheckOptions;
use crate::analysis::built::{survey_for_answers, unfiltered};
use crate::analysis::check::evaluable;
use crate::analysis::evaluate::Leaves;
use crate::model::{Accumulation, Bound, Clock, Direction, Formula, Measure, Path};
use crate::space::{Extent, Space, Survey, Weight, out_of_memory};
use crate::sparse::{complement, such_that};
use crate::{Error, Model, Remedy, Result};

/// About what a state or an amount needs while it is built and solved, and what a transition does.
const BYTES_PER_STATE: usize = 150;
const BYTES_PER_TRANSITION: usize = 28;

pub struct Task {
    pub space: Space,
    pub goal: FixedBitSet,
    /// The states in which the property is not yet decided.
    pub open: FixedBitSet,
    pub measure: Measure,
    pub direction: Direction,
    /// What each choice earns, or nothing if the measure is a probability.
    pub rewards: Vec<Weight>,
    /// It has the variables and the commands, but no space any more.
    pub survey: Survey,
    /// Those of the survey's states that have several choices.
    pub has_choice: FixedBitSet,
    pub memory: Option<Memory>,
}

/// What the states have besides one of the survey.
pub struct Memory {
    /// For each state, that of the survey and the position of what it remembers.
    pub states: Vec<(u32, u32)>,
    /// For each choice of an open state, that of the survey.
    pub choices: Vec<u32>,
    pub remembered: Remembered,
}

pub enum Remembered {
    /// The states are only some of the survey's.
    Nothing,
    /// What is left of a bound.
    Amounts(IndexSet<Rational, FxBuildHasher>),
    /// The values of the variable at a position, which the survey has only in classes.
    Counter(usize, Vec<i64>),
}

fn unfit(model: &Model, reason: &str) -> Error {
    let help = "there are policies and paths for `F`, `G` and `U` with at most one upper bound on steps or a reward, for a \
                reward until a goal, and for `C<=`";
    Error::new(format!("{} {reason}", model.properties[0].title())).help(help).about_property()
}

/// The operator of a property, without its filter and its threshold.
pub fn operator(formula: &Formula) -> &Formula {
    match unfiltered(formula).1 {
        Formula::Threshold(operator, ..) => operator,
        other => other,
    }
}

/// The measure, what must hold until the goal, the goal, and the bounds.
type Parts<'a> = (Measure, Option<&'a Formula>, Option<&'a Formula>, &'a [Bound]);

fn parts(formula: &Formula) -> std::result::Result<Parts<'_>, &'static str> {
    const LTL: &str = "is no single `F`, `G` or `U`, so a policy may have to remember more than a bound";
    match formula {
        Formula::Probability(_, path) => {
            let (measure, until) = match &**path {
                Path::Not(until) => (Measure::Avoidance, &**until),
                until => (Measure::Probability, until),
            };
            let Path::Until(hold, goal, bounds) = until else { return Err(LTL) };
            Ok((measure, Some(hold.as_state().ok_or(LTL)?), Some(goal.as_state().ok_or(LTL)?), bounds))
        }
        Formula::Reward(_, index, accumulation) => match &**accumulation {
            Accumulation::Reach(goal) => Ok((Measure::Reward(*index), None, Some(goal), &[])),
            Accumulation::Cumulative(bounds) if matches!(bounds[..], [Bound { clock: Clock::Steps, .. }]) => {
                Ok((Measure::Reward(*index), None, None, bounds))
            }
            Accumulation::CoSafe(_) => Err(LTL),
            _ => Err("has no goal and no last step to which a policy could lead"),
        },
        Formula::LongRun(..) => Err("has no goal and no last step to which a policy could lead"),
        _ => Err("is no single operator, so no one policy decides it"),
    }
}

impl Task {
    /// The model has one property.
    pub fn new(model: &Model, options: &CheckOptions) -> Result<Self> {
        model.require_all_but(&[])?;
        let (rounded, extent) = evaluable(model, options.exact, options.extent());
        let extent = Extent { memory: options.usable_memory(), ..extent };
        let formula = operator(&rounded.properties[0].formula);
        let (measure, hold, goal, bounds) = parts(formula).map_err(|reason| unfit(model, reason))?;
        let limit = match bounds {
            [] => None,
            [Bound { clock: clock @ (Clock::Steps | Clock::Reward(_)), low: None, high: Some(limit) }]
                if !model.kind.has_rates() =>
            {
                let amount = limit.value.as_number().filter(|amount| !amount.is_negative());
                Some((
                    *clock,
                    amount.ok_or_else(|| unfit(model, "has a bound that is negative or irrational"))?,
                    limit.is_strict,
                ))
            }
            _ => return Err(unfit(model, "has a bound on time, a lower bound or several bounds")),
        };
        let mut survey = survey_for_answers(&rounded, Extent { records_origins: model.kind.has_choices(), ..extent })?;
        survey.stop.take().map_or(Ok(()), |stop| Err(stop.error))?;
        let leaves = Leaves::new(&rounded, &mut survey);
        let space = std::mem::take(&mut survey.space);
        let states = |side: Option<&Formula>, otherwise: bool| match side {
            None => Ok(such_that(space.states, |_| otherwise)),
            Some(side) => (side.as_atom().and_then(|atom| leaves.states_of(&space, 0, atom)).cloned())
                .ok_or_else(|| unfit(model, "has an operator inside another, and each has its own policy")),
        };
        let goal = states(goal, false)?;
        let open = &states(hold, true)? & &complement(&goal);
        let rewards = if let Measure::Reward(index) = measure { space.rewards[index].clone() } else { Vec::new() };
        let direction = formula.direction().unwrap_or(Direction::Max);
        let has_choice = such_that(space.states, |state| space.choices(state).len() > 1);
        let task = Self { space, goal, open, measure, direction, rewards, survey, has_choice, memory: None };
        let Some((clock, amount, is_strict)) = limit else { return Ok(task) };
        let costs = match clock {
            Clock::Reward(index) => task.space.rewards[index].clone(),
            _ => vec![Weight::ONE; task.space.choice_count()],
        };
        if clock == Clock::Steps {
            let steps = amount.last_integer(is_strict);
            return task.with_memory(&costs, steps, |left| (!left.is_negative(), left.is_positive()), extent);
        }
        let is_within = |left: &Rational| left.is_positive() || (left.is_zero() && !is_strict);
        task.with_memory(&costs, amount.clone(), |left| (is_within(left), is_within(left)), extent)
    }

    /// `status` says of what is left whether a goal still counts, and whether the path goes on.
    fn with_memory(
        self,
        costs: &[Weight],
        start: Rational,
        status: impl Fn(&Rational) -> (bool, bool),
        extent: Extent,
    ) -> Result<Self> {
        let (numbers, mut space) = (self.numbers()?, self.space.derived(self.space.initial));
        if costs.iter().any(|cost| numbers[cost.index()].is_negative()) {
            return Err(Error::new("a bound on a reward needs that reward never to be negative").about_property());
        }
        let mut states: IndexSet<_, FxBuildHasher> = (0..self.space.initial as u32).map(|state| (state, 0)).collect();
        let (mut amounts, mut choices): (IndexSet<_, _>, _) = ([start].into_iter().collect(), Vec::new());
        let (mut goal, mut open, mut rewards) = (Vec::new(), Vec::new(), Vec::new());
        while let Some(&(state, left)) = states.get_index(space.states) {
            if states.len() > extent.max_states {
                let error = Error::new(format!("with its bound, the model has more than {} states", extent.max_states));
                return Err(error.with_remedy(Remedy::RaiseStateLimit).about_size());
            }
            if BYTES_PER_STATE * (states.len() + amounts.len()) + BYTES_PER_TRANSITION * space.transitions.len()
                > extent.memory
            {
                return Err(out_of_memory(
                    extent.memory,
                    &format!("with its bound it has at least {} states", states.len()),
                ));
            }
            let (state, left) = (state as usize, amounts[left as usize].clone());
            let (counts, goes_on) = status(&left);
            goal.push(if self.rewards.is_empty() { counts && self.goal[state] } else { !goes_on });
            open.push(goes_on && self.open[state]);
            for choice in self.space.choices(state).filter(|_| goes_on && self.open[state]) {
                let rest = amounts.insert_full(&left - &numbers[costs[choice].index()]).0 as u32;
                let row = self.space.row(choice).iter();
                space.push_choice(
                    self.space.labels[choice],
                    row.map(|(to, weight)| (states.insert_full((*to, rest)).0 as u32, *weight)),
                );
                choices.push(choice as u32);
                rewards.extend(self.rewards.get(choice));
                extent.work.spend(self.space.row(choice).len())?;
            }
            if open.last() == Some(&false) {
                space.push_jump(space.graph.states);
                choices.push(0);
                rewards.extend(self.rewards.first().map(|_| Weight::ZERO));
            }
            space.close_state(!self.space.is_chain());
        }
        let [goal, open] = [goal, open].map(|flags| such_that(flags.len(), |state| flags[state]));
        (space.weights, space.has_negative_rewards) = (self.space.weights, self.space.has_negative_rewards);
        Ok(Self {
            space,
            goal,
            open,
            rewards,
            memory: Some(Memory { states: Vec::from_iter(states), choices, remembered: Remembered::Amounts(amounts) }),
            ..self
        })
    }

    pub fn numbers(&self) -> Result<Vec<Rational>> {
        let irrational = |term| Error::new(format!("{term} is no rational number")).with_remedy(Remedy::UseFloats);
        self.space.weights.iter().map(|term| term.as_number().cloned().ok_or_else(|| irrational(term))).collect()
    }

    /// The values of the variables in a state.
    pub fn state(&self, state: usize) -> Vec<i64> {
        self.values(state).collect()
    }

    pub fn values(&self, state: usize) -> impl Iterator<Item = i64> {
        let counter = self.memory.as_ref().and_then(|Memory { states, remembered, .. }| match remembered {
            Remembered::Counter(slot, counts) => Some((*slot, counts[states[state].1 as usize])),
            Remembered::Nothing | Remembered::Amounts(_) => None,
        });
        let values = self.survey.unpacked(self.surveyed(state));
        // The last variable of a layer is its own.
        let count = values.len() - usize::from(counter.is_some());
        values
            .take(count)
            .enumerate()
            .map(move |(at, value)| counter.filter(|own| own.0 == at).map_or(value, |own| own.1))
    }

    /// The number that the survey has for a state.
    pub fn surveyed(&self, state: usize) -> usize {
        self.memory.as_ref().map_or(state, |memory| memory.states[state].0 as usize)
    }

    /// The position among the survey's origins of a choice of an open state.
    pub fn origin(&self, choice: u32) -> u32 {
        self.survey.origin_of[self.memory.as_ref().map_or(choice, |memory| memory.choices[choice as usize]) as usize]
    }

    /// The Markov chain of the `picks`, with what each of its states earns.
    pub fn under(&self, picks: &[u32]) -> (Space, Vec<Weight>) {
        let mut chain = self.space.derived(self.space.initial);
        for pick in picks {
            chain.push_copy(&self.space, *pick as usize);
            chain.close_state(false);
        }
        (chain, picks.iter().filter_map(|pick| self.rewards.get(*pick as usize).copied()).collect())
    }
}
