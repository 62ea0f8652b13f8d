//! Which parameter matters most at a point.

use std::ops::ControlFlow;

use super::Checker;
use crate::algebra::{Rational, Wide};
use crate::analysis::{CheckOptions, Points};
use crate::session::ReduceOptions;
use crate::term::{Term, Type};
use crate::{Error, Model, Remedy, Result, stack};

/// An estimate moves each parameter both ways by one over this, times its distance from 0 or from 1.
const STEPS: i64 = 500;
/// With more states than this for each parameter, a circuit takes far longer than the estimates.
const STATES_PER_PARAMETER: usize = 200_000;

/// How one property depends on the parameters at a point.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The value of the property.
    pub value: f64,
    /// The largest elasticity comes first, whatever its sign.
    pub influences: Vec<Influence>,
    /// Whether the derivatives are central differences, since there is no circuit.
    pub is_estimate: bool,
}

/// What one parameter does to a value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Influence {
    /// Its name.
    pub parameter: String,
    /// Its value at the point.
    pub at: f64,
    /// The derivative of the value in the parameter.
    pub derivative: f64,
    /// By how many percent the value changes for one percent of the parameter. It is NaN if the value is 0 or infinite.
    pub elasticity: f64,
}

/// For each property, the derivative in each real constant that has no say in which states there are.
///
/// `point` gives all constants that the model uses. In an MDP the derivatives are those under an optimal policy.
///
/// # Errors
/// If there is no such constant, a property has a threshold or several values, or a probability is 0 at the point.
/// Otherwise as [`Checker::check`].
pub fn sensitivity(
    model: &Model,
    point: &[(&str, &str)],
    reducing: &ReduceOptions,
    options: &CheckOptions,
) -> Result<Vec<Sensitivity>> {
    stack::with_room(|| {
        model.instantiate(point)?.require_values_from(&Points::default())?;
        let sizes = model.sizes();
        let is_parameter = |name: &str| {
            model.constants.iter().any(|own| own.ty() == Type::Real && own.to_string() == name && !sizes.contains(&own))
        };
        let (parameters, fixed): (Vec<_>, Vec<_>) = point.iter().partition(|(name, _)| is_parameter(name));
        if parameters.is_empty() {
            return Err(Error::new("the point has no probability, rate or reward to vary")
                .with_remedy(Remedy::OpenConstant("NAME".into())));
        }
        let checker = Checker::new(&model.instantiate(&fixed)?, reducing)?;
        let given = |constant: &Term| parameters.iter().position(|(name, _)| *name == constant.to_string());
        let given: Vec<Option<usize>> = checker.model().constants.iter().map(given).collect();
        let texts: Vec<String> = given.iter().map(|at| at.map_or("0", |at| parameters[at].1).into()).collect();
        let parameters: Vec<(&str, Rational)> = parameters
            .iter()
            .map(|(name, text)| (*name, Rational::parse(text.trim()).unwrap_or(Rational::ZERO)))
            .collect();
        let max_states = options.max_states.min(STATES_PER_PARAMETER * parameters.len());
        let (found, is_estimate) = match checker.derivatives(&texts, &CheckOptions { max_states, ..options.clone() }) {
            Ok(all) => {
                let position = |at: usize| 1 + given.iter().position(|own| *own == Some(at)).unwrap_or(0);
                let pick = |own: &Vec<f64>| {
                    [0].into_iter().chain((0..parameters.len()).map(position)).map(|at| own[at]).collect()
                };
                (all.iter().map(pick).collect(), false)
            }
            Err(error)
                if error.is_about_size()
                    || error.is_about_property()
                    || error.remedy() == Some(&Remedy::FixConstantsOrSweep) =>
            {
                (differences(&checker, &parameters, options)?, true)
            }
            Err(error) => return Err(error),
        };
        Ok(found.into_iter().map(|own| ranked(&own, &parameters, is_estimate)).collect())
    })
}

/// For each property, its value and then a central difference for each parameter.
fn differences(checker: &Checker, parameters: &[(&str, Rational)], options: &CheckOptions) -> Result<Vec<Vec<f64>>> {
    let step = |at: &Rational| {
        let room = [at.abs(), (&Rational::ONE - at).abs()].into_iter().filter(Rational::is_positive).min();
        room.unwrap_or(Rational::ONE).checked_div(&STEPS.into()).unwrap_or(Rational::ZERO)
    };
    let moved = |which: usize, sign: i64| {
        let value =
            |(own, (_, at)): (usize, &(&str, Rational))| at + &(&step(at) * &(sign * i64::from(own == which)).into());
        parameters.iter().enumerate().map(|own| value(own).to_big().to_string()).collect()
    };
    let rows =
        [moved(0, 0)].into_iter().chain((0..parameters.len()).flat_map(|which| [moved(which, 1), moved(which, -1)]));
    let (mut points, mut answers) = (Points::default(), Vec::new());
    points.add_table(parameters.iter().map(|(name, _)| name.to_string()).collect(), rows.collect())?;
    checker.sweep(&points, 0..points.count(), options, |row| {
        answers.push(row.answer);
        ControlFlow::Continue(())
    })?;
    let answers = answers.into_iter().collect::<Result<Vec<_>>>()?;
    let property = |(index, title): (usize, &str)| {
        let value = |row: usize| match (&answers[row].results[index][..], &answers[row].refusals[index]) {
            (_, Some(refusal)) => Err(refusal.clone()),
            ([only], _) => Ok(only.to_f64()),
            _ => Err(Error::new(format!("{title} has several values")).help("choose one with a filter")),
        };
        let slope = |(which, (_, at)): (usize, &(&str, Rational))| {
            Ok((value(2 * which + 1)? - value(2 * which + 2)?) / (2.0 * Wide::from(&step(at)).to_f64()))
        };
        [value(0)].into_iter().chain(parameters.iter().enumerate().map(slope)).collect()
    };
    checker.model().property_titles().into_iter().enumerate().map(property).collect()
}

fn ranked(found: &[f64], parameters: &[(&str, Rational)], is_estimate: bool) -> Sensitivity {
    let value = found[0];
    let influence = |((name, at), derivative): (&(&str, Rational), &f64)| {
        let at = Wide::from(at).to_f64();
        let elasticity = if value != 0.0 && value.is_finite() { derivative * at / value + 0.0 } else { f64::NAN };
        Influence { parameter: name.to_string(), at, derivative: *derivative, elasticity }
    };
    let mut influences: Vec<Influence> = parameters.iter().zip(&found[1..]).map(influence).collect();
    influences.sort_by(|a, b| b.elasticity.abs().total_cmp(&a.elasticity.abs()));
    Sensitivity { value, influences, is_estimate }
}
