//! Optimal policies and likely paths, in the variables and the commands of a model as it was read.

mod back;
mod choose;
mod guided;
mod induced;
mod map;
mod pruned;
mod scheduler;
mod table;
mod task;
mod tree;
mod witness;

use super::check::{evaluable, explore_for_answers};
use super::value::{Repr, Value};
use super::{CheckOptions, TOLERANCE};
use crate::algebra::{Rational, Wide};
use crate::formats::way_back;
use crate::model::Direction;
use crate::{Error, Model, ReadOptions, Remedy, Result, Source, stack};
use back::{Pruning, Solved};
use map::Map;
pub use table::{Choice, Decision, Policy};
use task::Task;
pub use tree::Tree;
pub use witness::{Witness, witnesses};

/// An optimal policy for the one property of an MDP whose constants all have values. Under a threshold without `min`
/// or `max`, it is the one that does worst.
///
/// The model is not reduced, as it is by [`Checker::policy`](crate::Checker::policy), but it may be answered
/// [layer by layer](crate::Layering). The policy is then evaluated, and must attain the optimum.
///
/// ```
/// use pleat::{CheckOptions, Model, ReadOptions, Source};
///
/// let text = "mdp module m s : [0..2]; [wait] s=0 -> true; [try] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2); endmodule";
/// let mut reading = ReadOptions::default();
/// reading.properties.push("Pmax=? [F s=1]".into());
/// let model = Model::read(&Source::new("m.prism", text), &reading)?;
///
/// let policy = pleat::policy(&model, &CheckOptions::default())?;
/// let rows: Vec<_> = policy.decisions().map(|row| (row.state, row.choice.action.as_str())).collect();
/// assert_eq!((rows, policy.values()[0].to_f64()), (vec![(vec!["0".to_string()], "try")], 0.5));
/// # Ok::<(), pleat::Error>(())
/// ```
///
/// # Errors
/// If the model has no choices or several properties, if the property is not about reaching a goal or about a reward
/// until a goal or for some steps, and as [`check`](super::check).
pub fn policy(model: &Model, options: &CheckOptions) -> Result<Policy> {
    policy_lazily(model, &|_| Ok(None), options)
}

/// As [`policy`], but the values come from a reduction that was made [for policies](crate::ReduceOptions::for_policies).
/// Of the original, only the states near the policy's paths are built. If that fails to attain the optimum, all are.
///
/// # Errors
/// As [`policy`].
pub fn policy_reduced(original: &Model, reduced: &Model, options: &CheckOptions) -> Result<Policy> {
    policy_lazily(original, &|_| Ok(Some(reduced.clone())), options)
}

/// A reduction, if one is wanted for a model that has so many states or more.
pub type Reducer<'a> = dyn Fn(usize) -> Result<Option<Model>> + Sync + 'a;

pub fn policy_lazily(model: &Model, reducer: &Reducer, options: &CheckOptions) -> Result<Policy> {
    stack::with_room(|| Ok(Policy::new(model, require_one(model)?, found(model, reducer, options)?)))
}

/// The policy of the original that a scheduler for its reduction stands for. The reduction is a text in the PRISM language
/// that was written [for policies](crate::ReduceOptions::for_policies). The scheduler is Storm's JSON or PRISM's list of
/// actions, for the original's one property and its constants.
///
/// The policy takes the scheduler's action in the states that the reduction has kept, and elsewhere the best. It is
/// evaluated, and must do at least as well as the scheduler.
///
/// # Errors
/// If the three do not belong together, if the property has a bound, and as [`policy`].
pub fn translate_scheduler(
    original: &Model,
    reduced: &Source,
    scheduler: &Source,
    options: &CheckOptions,
) -> Result<Policy> {
    stack::with_room(|| {
        let title = require_one(original)?;
        original.require_all_but(&[])?;
        let asked = original.properties[0].formula.as_reachability().ok_or_else(|| {
            let error =
                Error::new(format!("a scheduler is translated only for unbounded reachability, not for {title}"));
            error.help("let pleat find the policy")
        })?;
        let (lines, property) = way_back(reduced, title);
        let Some(property) = property.filter(|_| !lines.is_empty()) else {
            let error = Error::new(format!("{} has no way back for {title}", reduced.name()));
            return Err(error.with_remedy(Remedy::ReduceForPolicies));
        };
        let open = Model::read(reduced, &ReadOptions { properties: vec![property], ..ReadOptions::default() })?;
        let given = original.origin.given.iter().filter(|(name, _)| open.constant(name).is_some());
        let reduced = open.instantiate(&Vec::from_iter(given.map(|(name, value)| (name.as_str(), value.as_str()))))?;
        let mut task = Task::new(&reduced, options)?;
        let labels = scheduler::impose(scheduler, &reduced, &mut task)?;
        let solved = Solved::new(Map::new(&lines, original, &reduced)?, task, labels, &asked, options)?;
        let found = mapped_back(original, solved, true, options)?.ok_or_else(|| {
            let error = Error::new(format!("no policy was found that does as well as {}", scheduler.name()));
            error.help(format!("check that {} was made from this model, with these constants", reduced.source))
        })?;
        Ok(Policy::new(original, title, found))
    })
}

/// The title of the one property.
fn require_one(model: &Model) -> Result<&str> {
    if !model.kind.has_choices() {
        let message = format!("a {} has no choices, and so no policy", model.kind.keyword().to_uppercase());
        return Err(Error::new(message).help("ask for the value, or for the paths that make a threshold fail"));
    }
    let [property] = &model.properties[..] else {
        let error = Error::new(format!("a policy is for one property, not {}", model.properties.len()));
        return Err(error.help("choose one"));
    };
    refuse_automata(model).map(|()| property.title())
}

fn refuse_automata(model: &Model) -> Result<()> {
    let refusal = || Error::new("a Markov automaton gets no policy and no witness").help("ask for the value alone");
    if model.kind == crate::Kind::Ma { Err(refusal()) } else { Ok(()) }
}

/// The states of a model, or enough of them, with a choice for each and the values of the initial ones.
type Found = (Task, Vec<u32>, Vec<Value>);

/// Tries a layer, then a reduction, and then all states.
fn found(model: &Model, reducer: &Reducer, options: &CheckOptions) -> Result<Found> {
    refuse_automata(model)?;
    if model.kind.has_choices()
        && let Some((task, optimum)) = guided::promising(model, options)?
    {
        let (picks, values) = solved(&task, options)?;
        let is_attained = |(own, best): (&Value, Wide)| own.is_close(&Value(Repr::Float(best)), TOLERANCE);
        if values.iter().zip(optimum).all(is_attained) {
            return Ok((task, picks, values));
        }
    }
    // The original tells of its own faults best.
    match through_a_reduction(model, reducer, options) {
        Ok(Some(found)) => return Ok(found),
        Err(error) if error.is_cancelled() => return Err(error),
        Ok(None) | Err(_) => {}
    }
    let task = Task::new(model, options)?;
    solved(&task, options).map(|(picks, values)| (task, picks, values))
}

fn through_a_reduction(model: &Model, reducer: &Reducer, options: &CheckOptions) -> Result<Option<Found>> {
    let asked = model.properties[0].formula.as_reachability().filter(|_| model.kind.has_choices() && !options.exact);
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
    if solved.only_value().is_some() { mapped_back(model, solved, false, options) } else { Ok(None) }
}

/// Prunes less and less, until the policy does as well as the reduced model. That of a scheduler may do better.
fn mapped_back(
    model: &Model,
    mut reduced: Solved,
    has_scheduler: bool,
    options: &CheckOptions,
) -> Result<Option<Found>> {
    let prunings = [(true, false), (true, true), (false, true)]
        .map(|(follows_labels, keeps_ties)| Pruning { follows_labels, keeps_ties });
    for pruning in prunings.into_iter().filter(|own| own.follows_labels || has_scheduler) {
        let (task, promised) = back::promising(model, &mut reduced, pruning, options)?;
        let (picks, values) = solved(&task, options)?;
        let is_attained = |(own, promised): (&Value, f64)| {
            let promised = reduced.only_value().unwrap_or(promised);
            let is_better =
                if task.direction == Direction::Max { own.to_f64() > promised } else { own.to_f64() < promised };
            let promised = Value(if promised.is_finite() { Repr::Float(promised.into()) } else { Repr::Infinite });
            own.is_close(&promised, TOLERANCE) || (has_scheduler && is_better)
        };
        if values.iter().zip(promised).all(is_attained) {
            return Ok(Some((task, picks, values)));
        }
    }
    Ok(None)
}

/// A choice for each state, and the values of the initial states. Fractions take over where floats miss the optimum.
fn solved(task: &Task, options: &CheckOptions) -> Result<(Vec<u32>, Vec<Value>)> {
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
