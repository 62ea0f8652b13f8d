//! Optimal policies and likely paths, in the variables and the commands of a model as it was read.

mod choose;
mod guided;
mod induced;
mod table;
mod task;
mod tree;
mod witness;

use super::value::{Repr, Value};
use super::{CheckOptions, TOLERANCE};
use crate::algebra::{Rational, Wide};
use crate::{Error, Model, Result, stack};
pub use table::{Choice, Decision, Policy};
use task::Task;
pub use tree::Tree;
pub use witness::{Witness, witnesses};

/// An optimal policy for the one property of an MDP whose constants all have values. Under a threshold without `min`
/// or `max`, it is the one that does worst.
///
/// The model is not reduced, but it may be answered [layer by layer](crate::Layering). The policy is then evaluated, and
/// must attain the optimum.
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
    stack::with_room(|| {
        if !model.kind.has_choices() {
            let message = format!("a {} has no choices, and so no policy", model.kind.keyword().to_uppercase());
            return Err(Error::new(message).help("ask for the value, or for the paths that make a threshold fail"));
        }
        let [property] = &model.properties[..] else {
            let error = Error::new(format!("a policy is for one property, not {}", model.properties.len()));
            return Err(error.help("choose one"));
        };
        let (task, picks, values) = found(model, options)?;
        Ok(Policy::new(model, property.title(), &task, &picks, values))
    })
}

/// The states of a model, or enough of them, with a choice for each and the optimal values of the initial ones.
fn found(model: &Model, options: &CheckOptions) -> Result<(Task, Vec<u32>, Vec<Value>)> {
    if model.kind == crate::Kind::Ma {
        return Err(Error::new("a Markov automaton gets no policy and no witness").help("ask for the value alone"));
    }
    if model.kind.has_choices()
        && let Some((task, optimum)) = guided::promising(model, options)?
    {
        let (picks, values) = solved(&task, options)?;
        let is_attained = |(own, best): (&Value, Wide)| own.is_close(&Value(Repr::Float(best)), TOLERANCE);
        if values.iter().zip(optimum).all(is_attained) {
            return Ok((task, picks, values));
        }
    }
    let task = Task::new(model, options)?;
    solved(&task, options).map(|(picks, values)| (task, picks, values))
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
