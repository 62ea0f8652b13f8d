//! The circuits of a model whose sizes are given, and its derivatives at a point.

use indexmap::IndexMap;

use super::{Reducer, prepare, require_functions, require_no_choice, require_numbers, values};
use crate::algebra::Wide;
use crate::analysis::CheckOptions;
use crate::analysis::built::{Built, unfiltered};
use crate::analysis::valuation::Valuation;
use crate::circuit::{Builder, Circuit, Floats, Gate, Literal, Sign, Translator, gradient};
use crate::model::Filter;
use crate::space::Budget;
use crate::term::Term;
use crate::{Error, Model, Remedy, Result};

/// The nodes that may be multiplied out, to find equal ones.
const PROOFS: usize = 3_000;
/// The work that the derivatives at a point may take, which is some seconds.
const FOR_DERIVATIVES: u64 = 10_000_000;

pub fn circuits<'a>(
    original: &'a Model,
    reduced: Reducer<'a, '_>,
    options: &CheckOptions,
) -> Result<Vec<Vec<Circuit>>> {
    require_functions(original)?;
    let ((model, built, region), constants) = (prepare(original, reduced, options)?, &original.constants);
    let selector = {
        let builder = Builder::new(constants.len(), 0);
        builder.finish(&[translator(&builder, original).within(constants, &region, &Gate::ZERO, &Gate::int(-1))])
    };
    let builder = Builder::new(constants.len(), PROOFS);
    let solve = |index: usize| {
        let (gates, property) = (gates(&builder, &built, model, index, options.work())?, &original.properties[index]);
        let distinct: IndexMap<_, _> = gates.into_iter().map(|gate| (builder.id(&gate), gate)).collect();
        let circuit = |gate: &Gate| Circuit {
            property: property.text.clone(),
            constants: constants.clone(),
            constraints: region.conjuncts().iter().map(ToString::to_string).collect(),
            selector: selector.clone(),
            cases: vec![builder.finish(std::slice::from_ref(gate)).into()],
            shown: None,
        };
        let (mut circuits, mut seen) = (Vec::from_iter(distinct.values().map(circuit)), Vec::new());
        if circuits.len() > 1 {
            circuits.retain(|circuit| {
                circuit.expanded().is_none_or(|function| {
                    let is_new = !seen.contains(&function);
                    seen.push(function);
                    is_new
                })
            });
        }
        require_no_choice(property, circuits.len()).map(|()| circuits)
    };
    (0..model.properties.len()).map(solve).collect()
}

/// For each property, its value and then its derivative in each open constant. `point` has the values of those.
pub fn derivatives<'a>(
    original: &'a Model,
    reduced: Reducer<'a, '_>,
    point: &[String],
    options: &CheckOptions,
) -> Result<Vec<Vec<f64>>> {
    require_numbers(original)?;
    let ((model, built, region), constants) = (prepare(original, reduced, options)?, &original.constants);
    let point = Valuation::read(&Vec::from_iter(constants), point)?;
    if let Some(broken) = region.conjuncts().iter().find(|fact| point.apply(fact).is_false()) {
        let error = Error::new(format!("the value has derivatives only where {broken}"));
        return Err(error.help("choose a point at which no probability is 0, and the model is valid"));
    }
    let inputs: Vec<Wide> =
        constants.iter().map(|own| point.number(own).as_ref().map_or(Wide::ZERO, Wide::from)).collect();
    let (builder, all) = (Builder::at(inputs.clone()), Vec::from_iter(0..constants.len()));
    let solve = |index: usize| {
        let (gates, property) =
            (gates(&builder, &built, model, index, options.work().renewed(FOR_DERIVATIVES))?, &model.properties[index]);
        let value = |gate: &&Gate| gate.at_point().map_or(f64::NAN, Wide::to_f64);
        let order = |a: &&Gate, b: &&Gate| value(a).total_cmp(&value(b));
        let gate = match unfiltered(&property.formula).0 {
            Some(Filter::Min) => gates.iter().min_by(order),
            Some(_) => gates.iter().max_by(order),
            None => gates.first().filter(|first| gates.iter().all(|other| other == *first)),
        };
        let several = || {
            Error::new(format!("{} has several initial states", property.title()))
                .with_remedy(Remedy::FixConstantsOrSweep)
        };
        let program = gradient(&builder.finish(&[gate.ok_or_else(several)?.clone()]), inputs.len(), &all);
        Ok(program.run(&Floats, &inputs).into_iter().map(Wide::to_f64).collect())
    };
    (0..model.properties.len()).map(solve).collect()
}

fn translator<'a>(builder: &'a Builder, model: &Model) -> Translator<'a> {
    Translator::new(builder, model.constants.iter().filter_map(Term::id))
}

/// The value of a property in each initial state.
fn gates<'a>(builder: &'a Builder, built: &Built, model: &Model, index: usize, work: Budget) -> Result<Vec<Gate<'a>>> {
    let translator = translator(builder, model);
    let weights: Vec<Gate> = built.space.weights.iter().map(|term| translator.gate(term)).collect();
    // A reward may be 0.
    built.space.transitions.iter().for_each(|(_, at)| _ = weights[at.index()].clone().known_to_be(Sign::Positive));
    let values = values(built, model, index, &weights, work)?.into_iter();
    Ok(values.map(|value| value.unwrap_or_else(|| builder.constant(Literal::Infinite))).collect())
}
