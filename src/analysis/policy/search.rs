//! Finds a choice for each state that matters, by the cheapest way that attains the optimum.

use super::back::{self, Pruning, Solved};
use super::map::Map;
use super::table::Policy;
use super::task::Task;
use super::{choose, guided};
use crate::algebra::{Rational, Wide};
use crate::analysis::check::{evaluable, explore_for_answers};
use crate::analysis::value::{Repr, Value};
use crate::analysis::{CheckOptions, TOLERANCE};
use crate::model::Direction;
use crate::space::side_by_side;
use crate::{Error, Kind, Model, Result};

/// The table of so many states is worth a thread.
const WORTH_A_THREAD: usize = 20_000;

/// Gives a reduction, if one is wanted for a model that has so many states or more.
pub type Reducer<'a> = dyn Fn(usize) -> Result<Option<Model>> + Sync + 'a;

/// The states of a model, or enough of them, with a choice for each and the values of the initial ones.
pub struct Found {
    pub task: Task,
    pub picks: Vec<u32>,
    pub values: Vec<Value>,
    /// If it could be made while the values were found.
    table: Option<Policy>,
}

impl Found {
    pub fn into_policy(self, model: &Model) -> Policy {
        let mut policy = self.table.unwrap_or_else(|| Policy::new(model, &self.task, &self.picks));
        policy.values = self.values;
        policy
    }
}

pub fn refuse_automata(model: &Model) -> Result<()> {
    let refusal = || Error::new("a Markov automaton gets no policy and no witness").help("ask for the value alone");
    if model.kind == Kind::Ma { Err(refusal()) } else { Ok(()) }
}

/// Tries a layer, then a reduction, and then all states.
pub fn found(model: &Model, reducer: Option<&Reducer>, options: &CheckOptions) -> Result<Found> {
    refuse_automata(model)?;
    if model.kind.has_choices()
        && let Some((task, optimum)) = guided::promising(model, options)?
    {
        let found = solved(model, task, options)?;
        let is_attained = |(own, best): (&Value, Wide)| own.is_close(&Value(Repr::Float(best)), TOLERANCE);
        if found.values.iter().zip(optimum).all(is_attained) {
            return Ok(found);
        }
    }
    // The original tells of its own faults best.
    match reducer.map_or(Ok(None), |reducer| through_a_reduction(model, reducer, options)) {
        Ok(Some(found)) => return Ok(found),
        Err(error) if error.is_cancelled() => return Err(error),
        Ok(None) | Err(_) => {}
    }
    solved(model, Task::new(model, options)?, options)
}

fn through_a_reduction(model: &Model, reducer: &Reducer, options: &CheckOptions) -> Result<Option<Found>> {
    let asked = model.properties[0].formula.as_reachability().filter(|_| !options.exact);
    let Some(asked) = asked else { return Ok(None) };
    model.require_all_but(&[])?;
    // A reduction takes its input to be valid, and its rewards not to be negative.
    let (rounded, extent) = evaluable(model, false, options.probe());
    let probe = explore_for_answers(&rounded, extent)?;
    let reduced = if probe.has_negative_rewards { None } else { reducer(probe.states)? };
    let Some(reduced) = reduced.filter(|own| own.origin.is_reduced && !own.origin.map.is_empty()) else {
        return Ok(None);
    };
    let (map, task) = (Map::new(&reduced.origin.map, model, &reduced)?, Task::new(&reduced, options)?);
    if task.space.has_negative_rewards {
        return Ok(None);
    }
    let solved = Solved::new(map, task, Vec::new(), &asked, options)?;
    if solved.only_value.is_some() { mapped_back(model, solved, false, options) } else { Ok(None) }
}

/// Prunes less and less, until the policy does as well as the reduced model. That of a scheduler may do better.
pub fn mapped_back(
    model: &Model,
    mut reduced: Solved,
    has_scheduler: bool,
    options: &CheckOptions,
) -> Result<Option<Found>> {
    let prunings = [(true, false), (true, true), (false, true)]
        .map(|(follows_labels, keeps_ties)| Pruning { follows_labels, keeps_ties });
    for pruning in prunings.into_iter().filter(|own| own.follows_labels || has_scheduler) {
        let (task, promised) = back::promising(model, &mut reduced, pruning, options)?;
        let found = solved(model, task, options)?;
        let is_attained = |(own, promised): (&Value, f64)| {
            let mapped = Value(if promised.is_finite() { Repr::Float(promised.into()) } else { Repr::Infinite });
            let promised = reduced.only_value.as_ref().unwrap_or(&mapped);
            let is_better = (own.to_float() > promised.to_float()) == (found.task.direction == Direction::Max);
            own.is_close(promised, TOLERANCE) || (has_scheduler && is_better)
        };
        if found.values.iter().zip(promised).all(is_attained) {
            return Ok(Some(found));
        }
    }
    Ok(None)
}

/// Where pruning has left no choice, the table does not have to wait for the values.
fn solved(model: &Model, task: Task, options: &CheckOptions) -> Result<Found> {
    let is_settled = model.kind.has_choices() && task.space.is_chain() && task.space.states >= WORTH_A_THREAD;
    let table = || is_settled.then(|| Policy::new(model, &task, &Vec::from_iter(0..task.space.states as u32)));
    let (table, outcome) = side_by_side(is_settled, table, || optimal(&task, options));
    outcome.map(|(picks, values)| Found { task, picks, values, table })
}

/// A choice for each state, and the values of the initial states. Fractions take over where floats miss the optimum.
fn optimal(task: &Task, options: &CheckOptions) -> Result<(Vec<u32>, Vec<Value>)> {
    let fractions: Vec<Rational> = task.numbers()?;
    if !options.exact && !task.space.has_negative_rewards {
        let floats: Vec<Wide> = fractions.iter().map(Wide::from).collect();
        if let Some((picks, values)) = choose::optimal(task, &floats, options.work())? {
            return Ok((picks, values.into_iter().map(|own| Value(own.map_or(Repr::Infinite, Repr::Float))).collect()));
        }
    }
    let found = choose::optimal(task, &fractions, options.work())?;
    let (picks, values) = found.ok_or_else(|| Error::new("no policy was found that attains the optimum"))?;
    let shown = |number: Rational| if options.exact { Repr::Exact(number) } else { Repr::Float(Wide::from(&number)) };
    Ok((picks, values.into_iter().map(|own| Value(own.map_or(Repr::Infinite, shown))).collect()))
}
