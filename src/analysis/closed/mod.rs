//! The answer of a Markov chain as a function of its open probabilities, by state elimination: in lowest terms, or as a
//! circuit.

mod circuits;
mod expand;
mod fraction;
mod integral;
mod region;
mod spell;

use indexmap::IndexSet;
use num_rational::BigRational;

use super::CheckOptions;
use super::built::{Built, unfiltered};
use super::check::explore_for_answers;
use super::constants::require_none;
use super::evaluate::Amount;
use super::process::Scalar;
use crate::model::{Accumulation, Formula, Property};
use crate::space::Budget;
use crate::term::Term;
use crate::{Error, Model, Remedy, Result, stack};
pub use circuits::{circuits, derivatives};
use fraction::Fraction;
pub use region::describe as describe_region;
pub use spell::{ClosedForm, Notation, Summand};

/// Solving for functions costs at least as much as solving at so many points.
const AS_DEAR_AS_POINTS: usize = 1_000;

/// The result of [`closed_form`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// The open constants that the functions may mention.
    pub parameters: Vec<String>,
    /// For each property, the distinct functions of the initial states.
    pub functions: Vec<Vec<ClosedForm>>,
    /// The conditions under which the functions hold, in PRISM's syntax.
    pub constraints: Vec<String>,
    region: Term,
}

impl Solution {
    /// Whether these values of the constants, given with their names, are known to meet the constraints.
    pub fn holds_at(&self, values: &[(&str, BigRational)]) -> bool {
        let value = |part: &Term| {
            let name = &*part.as_symbol()?.name;
            values.iter().find(|(other, _)| *other == name).map(|(_, value)| Term::number(value.clone().into()))
        };
        stack::with_room(|| Ok(self.region.replace(&mut |part| value(part)).is_true())).unwrap_or(false)
    }
}

/// Solves `reduced` for the constants that are still open. The constraints come from the `original`.
///
/// # Errors
/// For an MDP, a threshold, a bound on the time of a CTMC, an open constant that is a bound or decides which states
/// there are, a probability that is no rational function, and whatever [`check`](super::check) refuses.
pub fn closed_form(original: &Model, reduced: &Model, options: &CheckOptions) -> Result<Solution> {
    stack::with_room(|| {
        require_functions(original)?;
        let (model, built, region) = prepare(original, &|_| Ok(reduced), options)?;
        let parameters = model.constants_in(built.space.weights.iter());
        let built = built.minimised(if options.joins_states { AS_DEAR_AS_POINTS } else { 1 }, options.work())?;
        Ok(Solution {
            parameters: parameters.iter().map(ToString::to_string).collect(),
            functions: functions(&built, model, &parameters, options.work())?,
            constraints: region.conjuncts().iter().map(ToString::to_string).collect(),
            region,
        })
    })
}

/// Refuses a model whose answers are no functions of its constants.
pub fn require_functions(model: &Model) -> Result<()> {
    if model.kind.has_choices() {
        let help = "its best scheduler changes with the parameters: use `pleat sweep` to answer point by point";
        return Err(Error::new("an MDP has no single closed form").help(help));
    }
    require_numbers(model)
}

fn require_numbers(model: &Model) -> Result<()> {
    model.properties.iter().find(|property| property.formula.is_condition()).map_or(Ok(()), |property| {
        let message = format!("{} has a threshold, so its answer is no function", property.title());
        Err(Error::new(message).help("ask for the value, with `=?`"))
    })
}

/// Gives the model to build. It is told the states of the original, if those are few.
type Reducer<'a, 'b> = &'b dyn Fn(Option<usize>) -> Result<&'a Model>;

/// The model that answers, its states, and the region in which they are those of the original.
fn prepare<'a>(
    original: &'a Model,
    reduced: Reducer<'a, '_>,
    options: &CheckOptions,
) -> Result<(&'a Model, Built, Term)> {
    let require_sizes = |model: &Model| {
        require_none(&model.sizes()).map_err(|error| {
            error.more_help(
                "only probabilities, rates and rewards can stay open in a rational function, and sizes in a circuit"
                    .into(),
            )
        })
    };
    require_sizes(original)?;
    let probe = explore_for_answers(original, options.probe())?;
    let reduced = reduced((!probe.is_partial).then_some(probe.states))?;
    require_sizes(reduced)?;
    let built = (!probe.has_negative_rewards).then(|| options.build(reduced, options.extent())).transpose()?;
    let (model, built) = match built.filter(|built| !built.space.has_negative_rewards) {
        Some(built) => (reduced, built),
        None => (original, Built::new(original, options.extent())?),
    };
    let conditions = [Some(&probe.conditions), probe.is_partial.then_some(&built.space.conditions)];
    let region = describe_region(&conditions.into_iter().flatten().collect::<Vec<_>>(), &reduced.assumptions);
    Ok((model, built, region))
}

fn functions(built: &Built, model: &Model, parameters: &[&Term], work: Budget) -> Result<Vec<Vec<ClosedForm>>> {
    let convert = |weight: &Term| {
        Fraction::new(weight, parameters).ok_or_else(|| {
            Error::new(format!("{weight} is no rational function")).with_remedy(Remedy::FixConstantsOrSweep)
        })
    };
    let weights = built.space.weights.iter().map(convert).collect::<Result<Vec<_>>>()?;
    let solved = (0..model.properties.len()).map(|index| {
        let values = values(built, model, index, &weights, work)?.into_iter();
        let distinct: IndexSet<_> = values.map(|value| value?.lowest_terms(parameters)).collect();
        require_no_choice(&model.properties[index], distinct.len())?;
        Ok(distinct.into_iter().map(ClosedForm).collect())
    });
    solved.collect()
}

/// The values of a property in the initial states. `None` is infinite.
fn values<N: Scalar>(
    built: &Built,
    model: &Model,
    index: usize,
    weights: &[N],
    work: Budget,
) -> Result<Vec<Option<N>>> {
    let property = &model.properties[index];
    let unfit = |what: &str| {
        Error::new(format!("{} {what}", property.title())).help("use `pleat check` or `pleat sweep`").about_property()
    };
    let values = built.exactly(index, weights, work).map_err(|error| match error.remedy() {
        Some(Remedy::UseFloats) => unfit(&format!("has no closed form, since {}", error.message())),
        _ => error,
    })?;
    // The sign of an infinite total would depend on that of a sum of open and negative rewards.
    let formula = unfiltered(&property.formula).1;
    let is_reach = matches!(formula, Formula::Reward(_, _, until) if matches!(**until, Accumulation::Reach(_)));
    let values = values.into_iter().map(|value| match value {
        Amount::Finite(value, _) => Ok(Some(value)),
        Amount::Infinite if is_reach || !built.space.has_negative_rewards => Ok(None),
        Amount::Infinite | Amount::MinusInfinite => Err(unfit("is infinite, and may be negative")),
    });
    values.collect()
}

fn require_no_choice(property: &Property, functions: usize) -> Result<()> {
    if unfiltered(&property.formula).0.is_none() || functions <= 1 {
        return Ok(());
    }
    let message =
        format!("the initial states give {functions} different functions, and a filter cannot choose among them");
    Err(Error::new(message).help("leave the filter out to see them all"))
}
