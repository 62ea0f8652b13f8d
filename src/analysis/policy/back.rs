//! The way back from a reduction: follows the best choices of the original by the values of the reduced model's states.
//!
//! A state that the reduction has skipped gets its value from the next states that it has kept. So only the states near
//! the policy's paths are built.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::choose::Goal;
use super::guided::float;
use super::map::Map;
use super::pruned::Pruned;
use super::table::Choice;
use super::task::{Remembered, Task};
use crate::Result;
use crate::algebra::Wide;
use crate::analysis::check::evaluable;
use crate::analysis::value::{Repr, Value};
use crate::analysis::{CheckOptions, TOLERANCE};
use crate::model::{Direction, Measure, Model, Reachability};
use crate::space::{Explorer, Extent, Space, Timing, Weight, walk};
use crate::sparse::such_that;

const UNVISITED: u32 = u32::MAX;

/// A reduced model that has been solved.
pub struct Solved {
    map: Map,
    task: Task,
    /// For each state, its value for the original's property.
    values: Vec<f64>,
    /// That of the initial state, if there is only one. It may be too small for a double.
    pub only_value: Option<Value>,
    /// For each state, the label of a scheduler's choice. Empty without a scheduler.
    labels: Vec<Option<String>>,
}

impl Solved {
    /// The `task` is that of the reduced model, with only the choices that may be taken.
    pub fn new(
        map: Map,
        task: Task,
        labels: Vec<Option<String>>,
        asked: &Reachability,
        options: &CheckOptions,
    ) -> Result<Self> {
        let weights = Vec::from_iter(task.numbers()?.iter().map(Wide::from));
        let values = Goal::of(&task).values(&task.space, &weights, &task.rewards, task.space.states, options.work())?;
        // A threshold on `G` may have been written as one on `F`.
        let is_opposite = (task.measure == Measure::Avoidance) != (asked.measure == Measure::Avoidance);
        let values = Vec::from_iter(
            values.into_iter().map(|own| own.map(|own| if is_opposite { Wide::ONE - own } else { own })),
        );
        let only_value = (task.space.initial == 1).then(|| Value(values[0].map_or(Repr::Infinite, Repr::Float)));
        Ok(Self { map, values: values.into_iter().map(finite_or_not).collect(), only_value, task, labels })
    }

    /// Whether a scheduler names no choice, though one matters. PRISM lists no state whose value the graph decides.
    pub fn lacks_choices(&self) -> bool {
        let (task, lost) = (&self.task, if self.task.measure == Measure::Avoidance { 1.0 } else { 0.0 });
        self.labels.iter().all(Option::is_none)
            && task.open.ones().any(|state| task.has_choice[state])
            && self.values[..task.space.initial].iter().any(|value| value.is_finite() && *value != lost)
    }

    fn find(&mut self, state: &[i64]) -> Option<usize> {
        self.task.survey.number(&self.map.image(state)?).filter(|number| *number < self.values.len())
    }
}

fn finite_or_not(value: Option<Wide>) -> f64 {
    value.map_or(f64::INFINITY, Wide::to_f64)
}

/// How narrowly the choices are pruned.
#[derive(Clone, Copy)]
pub struct Pruning {
    /// Whether a state takes the action with which the scheduler's label starts, and the choice with the scheduler's value.
    pub follows_labels: bool,
    pub keeps_ties: bool,
}

/// The part of the original that matters, and what the reduced model promises for each initial state.
pub fn promising(
    original: &Model,
    solved: &mut Solved,
    pruning: Pruning,
    options: &CheckOptions,
) -> Result<(Task, Vec<f64>)> {
    let (model, extent) = evaluable(original, options.exact, options.extent());
    let extent =
        Extent { memory: options.usable_memory(), records_origins: true, allows_negative_rewards: true, ..extent };
    let asked = model.properties[0].reachability()?;
    let (states, weights, actions) = Default::default();
    let mut walker = Walker { model: original, asked: &asked, solved, options, states, weights, actions };
    let mut pruned = Pruned::new(&Space::default(), &asked, Remembered::Nothing);
    let mut survey = walk(&model, extent, &mut |explorer| {
        pruned = Pruned::new(&explorer.space, &asked, Remembered::Nothing);
        while !pruned.waiting().is_empty() {
            let states = Vec::from_iter(pruned.waiting().map(|number| pruned.state(number).0));
            walker.look_ahead(explorer, &states)?;
            for state in states {
                let scores = walker.scores(explorer, state, pruning);
                pruned.add(&explorer.space, &scores, pruning.keeps_ties, |target| Some((target, 0)));
            }
        }
        Ok(())
    })?;
    survey.stop.take().map_or(Ok(()), |stop| Err(stop.error))?;
    let (whole, states) = (std::mem::take(&mut survey.space), walker.states);
    let position =
        |state: u32| Some(states.get(state as usize)?.position).filter(|at| *at != UNVISITED).map(|at| at as usize);
    Ok((pruned.into_task(&whole, survey, position), states[..whole.initial].iter().map(|own| own.value).collect()))
}

struct Walker<'a> {
    model: &'a Model,
    asked: &'a Reachability,
    solved: &'a mut Solved,
    options: &'a CheckOptions,
    /// For each state that has been found.
    states: Vec<Known>,
    weights: Vec<f64>,
    /// For each origin, its action, once that has been needed.
    actions: FxHashMap<u32, String>,
}

struct Known {
    /// Where the explorer's space has it.
    position: u32,
    /// Its number in the reduced model.
    image: Option<u32>,
    /// Not a number while it is unknown.
    value: f64,
}

impl Walker<'_> {
    /// Visits those of the states that have not been. Each state that is found takes the value of its image.
    fn visit(&mut self, explorer: &mut Explorer, states: &[u32]) -> Result<()> {
        let is_new = |state: &u32| self.states.get(*state as usize).is_none_or(|own| own.position == UNVISITED);
        let (new, first) = (Vec::from_iter(states.iter().copied().filter(is_new)), explorer.space.states as u32);
        explorer.visit(&new)?;
        for state in self.states.len()..explorer.found() {
            let image = self.solved.find(&explorer.state(state));
            let value = image.map_or(f64::NAN, |image| self.solved.values[image]);
            self.states.push(Known { position: UNVISITED, image: image.map(|image| image as u32), value });
        }
        new.into_iter().zip(first..).for_each(|(state, position)| self.states[state as usize].position = position);
        self.weights.extend(explorer.weights(self.weights.len()).map(float));
        Ok(())
    }

    /// The choices of a state that has been visited. There are none if it is decided or stuck.
    fn choices(&self, explorer: &Explorer, state: u32) -> std::ops::Range<usize> {
        let choices = explorer.space.choices(self.states[state as usize].position as usize);
        if explorer.origins[choices.start] == 0 { 0..0 } else { choices }
    }

    fn earned(&self, space: &Space, choice: usize) -> f64 {
        if let Measure::Reward(index) = self.asked.measure {
            self.weights[space.rewards[index][choice].index()]
        } else {
            0.0
        }
    }

    /// Visits the states, and finds the values of them and of their successors.
    fn look_ahead(&mut self, explorer: &mut Explorer, states: &[u32]) -> Result<()> {
        let (mut unknown, mut last) = (IndexSet::default(), states.to_vec());
        while !last.is_empty() {
            self.visit(explorer, &last)?;
            let (choices, before) = (last.iter().flat_map(|state| self.choices(explorer, *state)), unknown.len());
            let met = choices.flat_map(|choice| explorer.space.targets(choice)).chain(last.iter().copied());
            unknown.extend(met.filter(|state| self.states[*state as usize].value.is_nan()));
            last = unknown[before..].iter().copied().collect();
        }
        if unknown.is_empty() { Ok(()) } else { self.solve(explorer, &unknown) }
    }

    /// Finds the values of states whose other successors have theirs.
    fn solve(&mut self, explorer: &Explorer, unknown: &IndexSet<u32, FxBuildHasher>) -> Result<()> {
        // A state with a value leads to one of two more states, of which the first is a goal.
        let (whole, count) = (&explorer.space, unknown.len());
        let (mut space, mut rewards, mut weights) =
            (whole.derived(count), Vec::new(), vec![Wide::ZERO, Wide::from(1.0)]);
        let mut weight = |number: f64| {
            weights.push(number.into());
            Weight::at(weights.len() - 1)
        };
        for state in unknown {
            for choice in self.choices(explorer, *state) {
                let (mut row, mut ends, mut earned) = (Vec::new(), [0.0; 2], self.earned(whole, choice));
                for (target, share) in whole.row(choice) {
                    let (share, value) = (self.weights[share.index()], self.states[*target as usize].value);
                    let parts = match (unknown.get_index_of(target), self.asked.measure) {
                        (Some(other), _) => {
                            row.push((other as u32, weight(share)));
                            continue;
                        }
                        (_, Measure::Probability) => [value, 1.0 - value],
                        (_, Measure::Avoidance) => [1.0 - value, value],
                        (_, Measure::Reward(_)) if value.is_infinite() => [0.0, 1.0],
                        (_, Measure::Reward(_)) => {
                            earned += share * value;
                            [1.0, 0.0]
                        }
                    };
                    ends = [0, 1].map(|end| ends[end] + share * parts[end]);
                }
                row.extend(
                    (count as u32..).zip(ends).filter(|(_, own)| *own > 0.0).map(|(end, own)| (end, weight(own))),
                );
                space.push_choice(Timing::Immediate, row);
                rewards.push(weight(earned));
            }
            if self.choices(explorer, *state).is_empty() {
                let is_goal = whole.goals[0][self.states[*state as usize].position as usize];
                space.push_jump(if is_goal { count } else { count + 1 });
                rewards.push(Weight::ZERO);
            }
            space.close_state(true);
        }
        for end in count..count + 2 {
            space.push_jump(end);
            space.close_state(true);
            rewards.push(Weight::ZERO);
        }
        let (goal, open) = (&such_that(count + 2, |at| at == count), &such_that(count + 2, |at| at < count));
        let goal =
            Goal { goal, open, measure: self.asked.measure, direction: self.asked.direction.unwrap_or(Direction::Max) };
        let values = goal.values(&space, &weights, &rewards, count, self.options.work())?;
        unknown.iter().zip(values).for_each(|(state, value)| self.states[*state as usize].value = finite_or_not(value));
        Ok(())
    }

    /// The choices of a state that may be taken, each with its value. Those that only wait come last.
    fn scores(&mut self, explorer: &Explorer, state: u32, pruning: Pruning) -> Vec<(usize, f64)> {
        let (space, mut choices) = (&explorer.space, Vec::from_iter(self.choices(explorer, state)));
        let image = self.states[state as usize].image.filter(|_| pruning.follows_labels);
        let label = image.and_then(|image| self.solved.labels.get(image as usize)?.as_ref());
        if let Some(label) = label {
            let mut fit = |choice: &usize| {
                let name = || explorer.origin(*choice).map(|own| Choice::new(self.model, own.clone()).action);
                let action =
                    self.actions.entry(explorer.origins[*choice]).or_insert_with(|| name().unwrap_or_default());
                let rest = label.strip_prefix(action.as_str());
                rest.filter(|rest| action.is_empty() || rest.is_empty() || rest.starts_with('_')).map(|_| action.len())
            };
            let best = choices.iter().map(&mut fit).max();
            choices.retain(|choice| Some(fit(choice)) == best);
        }
        choices.sort_by_key(|choice| space.targets(*choice).all(|target| target == state));
        let score = |choice: usize| {
            let row =
                space.row(choice).iter().map(|(to, at)| self.weights[at.index()] * self.states[*to as usize].value);
            (choice, self.earned(space, choice) + row.sum::<f64>())
        };
        let mut scores = Vec::from_iter(choices.into_iter().map(score));
        // Labels may not tell the commands apart. The one that the scheduler means has the value of the state.
        let value = self.states[state as usize].value;
        let is_meant = |(_, own): &(usize, f64)| *own == value || (own - value).abs() <= TOLERANCE * own.min(value);
        if label.is_some() && scores.iter().any(is_meant) {
            scores.retain(is_meant);
        }
        scores
    }
}
