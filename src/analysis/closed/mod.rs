//! The answer of a Markov chain as a rational function of its open probabilities, by state elimination.

mod fraction;
mod integral;
mod spell;

use indexmap::IndexSet;

use super::CheckOptions;
use super::check::Built;
use super::constants::require_none;
use super::solve::solve;
use crate::space::{Conditions, Work, explore};
use crate::term::{Relation, Term};
use crate::{Error, Model, Remedy, Result, stack};
use fraction::Fraction;
pub use spell::ClosedForm;

const MAX_PARAMETERS: usize = 64;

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
}

/// Solves `reduced` for the constants that are still open. The constraints come from the `original`.
///
/// # Errors
/// For an MDP, a threshold, an open constant that decides which states there are, more than 64 parameters, a
/// probability that is no rational function, and whatever [`check`](super::check) refuses.
pub fn closed_form(original: &Model, reduced: &Model, options: &CheckOptions) -> Result<Solution> {
    stack::with_room(|| {
        if original.kind.has_choices() {
            let help = "its best scheduler changes with the parameters: use `pleat sweep` to answer point by point";
            return Err(Error::new("an MDP has no single closed form").help(help));
        }
        if let Some(property) = original.properties.iter().find(|property| property.bounds().next().is_some()) {
            let message = format!("{} has a threshold, so its answer is no function", property.title());
            return Err(Error::new(message).help("ask for the value, with `=?`"));
        }
        for model in [original, reduced] {
            let shaping = model.constants_in(model.structure());
            require_none(&shaping)
                .map_err(|error| error.more_help("only probabilities, rates and rewards can stay open".into()))?;
        }
        let probe = explore(original, options.probe())?;
        let built = Built::new(reduced, options.extent())?;
        let parameters = reduced.constants_in(built.space.weights.iter());
        let functions = match parameters.len() {
            0..=2 => functions::<2>(&built, reduced, &parameters, options.work()),
            3..=8 => functions::<8>(&built, reduced, &parameters, options.work()),
            9..=MAX_PARAMETERS => functions::<MAX_PARAMETERS>(&built, reduced, &parameters, options.work()),
            count => Err(Error::new(format!("a closed form takes at most {MAX_PARAMETERS} parameters, not {count}"))
                .with_remedy(Remedy::FixSomeConstants)),
        }?;
        let unseen = probe.is_partial.then(|| constraints(&built.space.conditions));
        let all = constraints(&probe.conditions)
            .chain(unseen.into_iter().flatten())
            .chain(reduced.assumptions.iter().cloned());
        let constraints = Term::all(all).conjuncts().iter().map(ToString::to_string).collect();
        Ok(Solution { parameters: parameters.iter().map(ToString::to_string).collect(), functions, constraints })
    })
}

fn constraints(conditions: &Conditions) -> impl Iterator<Item = Term> {
    let kinds = [
        (&conditions.positive, Relation::Gt, 0),
        (&conditions.not_negative, Relation::Ge, 0),
        (&conditions.one, Relation::Eq, 1),
    ];
    kinds
        .into_iter()
        .flat_map(|(terms, relation, bound)| terms.iter().map(move |term| term.compare(relation, &Term::int(bound))))
}

fn functions<const W: usize>(
    built: &Built,
    model: &Model,
    parameters: &[&Term],
    work: Work,
) -> Result<Vec<Vec<ClosedForm>>> {
    let convert = |weight: &Term| {
        Fraction::<W>::new(weight, parameters).ok_or_else(|| {
            Error::new(format!("{weight} is no rational function")).with_remedy(Remedy::FixConstantsOrSweep)
        })
    };
    let weights = built.space.weights.iter().map(convert).collect::<Result<Vec<_>>>()?;
    let solved = model.properties.iter().zip(&built.plans).map(|(property, plan)| {
        let values = solve(&built.space, plan, &weights, work)?.into_iter();
        let distinct: IndexSet<_> =
            values.map(|value| value.and_then(|value| value.lowest_terms(parameters))).collect();
        if property.reachability()?.filter.is_some() && distinct.len() > 1 {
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
