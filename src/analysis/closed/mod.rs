//! The answer of a Markov chain as a rational function of its open probabilities, by state elimination.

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
use crate::model::{Accumulation, Formula, Property};
use crate::space::Budget;
use crate::term::Term;
use crate::{Error, Model, Remedy, Result, stack};
use fraction::Fraction;
pub use spell::{ClosedForm, Summand};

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
        if original.kind.has_choices() {
            let help = "its best scheduler changes with the parameters: use `pleat sweep` to answer point by point";
            return Err(Error::new("an MDP has no single closed form").help(help));
        }
        if let Some(property) = original.properties.iter().find(|property| property.formula.is_condition()) {
            let message = format!("{} has a threshold, so its answer is no function", property.title());
            return Err(Error::new(message).help("ask for the value, with `=?`"));
        }
        for model in [original, reduced] {
            let bounds = model.properties.iter().flat_map(Property::bounds);
            require_none(&model.constants_in(model.structure().chain(bounds)))
                .map_err(|error| error.more_help("only probabilities, rates and rewards can stay open".into()))?;
        }
        let probe = explore_for_answers(original, options.probe())?;
        let built = (!probe.has_negative_rewards).then(|| options.build(reduced, options.extent())).transpose()?;
        let (model, built) = match built.filter(|built| !built.space.has_negative_rewards) {
            Some(built) => (reduced, built),
            None => (original, Built::new(original, options.extent())?),
        };
        let parameters = model.constants_in(built.space.weights.iter());
        let built = built.minimised(if options.joins_states { AS_DEAR_AS_POINTS } else { 1 }, options.work())?;
        let functions = functions(&built, model, &parameters, options.work())?;
        let conditions = [Some(&probe.conditions), probe.is_partial.then_some(&built.space.conditions)];
        let region = region::describe(&conditions.into_iter().flatten().collect::<Vec<_>>(), &reduced.assumptions);
        let constraints = region.conjuncts().iter().map(ToString::to_string).collect();
        Ok(Solution {
            parameters: parameters.iter().map(ToString::to_string).collect(),
            functions,
            constraints,
            region,
        })
    })
}

fn functions(built: &Built, model: &Model, parameters: &[&Term], work: Budget) -> Result<Vec<Vec<ClosedForm>>> {
    let convert = |weight: &Term| {
        Fraction::new(weight, parameters).ok_or_else(|| {
            Error::new(format!("{weight} is no rational function")).with_remedy(Remedy::FixConstantsOrSweep)
        })
    };
    let weights = built.space.weights.iter().map(convert).collect::<Result<Vec<_>>>()?;
    let solved = model.properties.iter().enumerate().map(|(index, property)| {
        let unfit =
            |what: &str| Error::new(format!("{} {what}", property.title())).help("use `pleat check` or `pleat sweep`");
        let values = built.exactly(index, &weights, work).map_err(|error| match error.remedy() {
            Some(Remedy::UseFloats) => unfit(&format!("has no closed form, since {}", error.message())),
            _ => error,
        })?;
        // The sign of an infinite total would depend on that of a sum of open and negative rewards.
        let (filter, formula) = unfiltered(&property.formula);
        let is_reach = matches!(formula, Formula::Reward(_, _, until) if matches!(**until, Accumulation::Reach(_)));
        let functions = values.into_iter().map(|value| match value {
            Amount::Finite(value, _) => Ok(value.lowest_terms(parameters)),
            Amount::Infinite if is_reach || !built.space.has_negative_rewards => Ok(None),
            Amount::Infinite | Amount::MinusInfinite => Err(unfit("is infinite, and may be negative")),
        });
        let distinct: IndexSet<_> = functions.collect::<Result<_>>()?;
        if filter.is_some() && distinct.len() > 1 {
            let message = format!(
                "the initial states give {} different functions, and a filter cannot choose among them",
                distinct.len()
            );
            return Err(Error::new(message).help("leave the filter out to see them all"));
        }
        Ok(distinct.into_iter().map(ClosedForm).collect())
    });
    solved.collect()
}
