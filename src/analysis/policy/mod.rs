//! Optimal policies and likely paths, in the variables and the commands of a model as it was read.

mod back;
mod choose;
mod guided;
mod induced;
mod map;
mod pruned;
mod scheduler;
mod search;
mod table;
mod task;
mod tree;
mod witness;

use super::CheckOptions;
use crate::formats::way_back;
use crate::{Error, Model, ReadOptions, Remedy, Result, Source, stack};
use back::Solved;
use map::Map;
use search::{Reducer, found, mapped_back, refuse_automata};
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
    policy_lazily(model, None, options)
}

/// As [`policy`], but the values come from a reduction that was made [for policies](crate::ReduceOptions::for_policies).
/// Of the original, only the states near the policy's paths are built. If that fails to attain the optimum, all are.
///
/// # Errors
/// As [`policy`].
pub fn policy_reduced(original: &Model, reduced: &Model, options: &CheckOptions) -> Result<Policy> {
    policy_lazily(original, Some(&|_| Ok(Some(reduced.clone()))), options)
}

pub fn policy_lazily(model: &Model, reducer: Option<&Reducer>, options: &CheckOptions) -> Result<Policy> {
    stack::with_room(|| require_one(model).and_then(|_| Ok(found(model, reducer, options)?.into_policy(model))))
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
        if solved.lacks_choices() {
            return Err(scheduler::misfit(format!(
                "{} has no choice for the states of {}",
                scheduler.name(),
                reduced.source
            )));
        }
        let found = mapped_back(original, solved, true, options)?.ok_or_else(|| {
            let error = Error::new(format!("no policy was found that does as well as {}", scheduler.name()));
            error.help(format!("check that {} was made from this model, with these constants", reduced.source))
        })?;
        Ok(found.into_policy(original))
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
