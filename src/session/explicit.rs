//! The minimised state space of a model, for the formats that list states.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::Session;
use super::cautions::weight_limits;
use super::options::ReduceOptions;
use crate::formats::{Choice, ExplicitModel, State};
use crate::model::{Aspect, Aspects};
use crate::passes::quotient;
use crate::space::{Growth, Space, Weight};
use crate::term::Term;
use crate::{Error, Model, Result};

/// The rewards of a state and of its steps are added up, and those of a Markov chain's steps are averaged.
const KEEPS: Aspects = Aspects::BISIMULATION.without(Aspect::PathRewards).without(Aspect::StateRewards);

/// Builds the states of a model as it is, and minimises them as far as its properties allow. Open constants may occur
/// in probabilities, rates and rewards. The result is right where one is 0 or 1, unless the options or the model's
/// assumptions rule that out. If the model's weights are linear in each parameter, as parameter lifting needs, so are
/// those of the result. It is much faster on what [`reduce`](crate::reduce) makes with
/// [`ReduceOptions::for_list_of_states`].
///
/// ```
/// use pleat::{Model, ReadOptions, ReduceOptions, Source};
///
/// let text = "dtmc const double p; const double q; module link s : [0..3];
///     [] s=0 -> p : (s'=1) + 1-p : (s'=3);
///     [] s=1 -> q : (s'=2) + 1-q : (s'=3); endmodule";
/// let mut reading = ReadOptions::default();
/// reading.properties.push("P=? [F s=2]".into());
/// let model = Model::read(&Source::new("link.prism", text), &reading)?;
///
/// let quotient = pleat::quotient(&model, &ReduceOptions::default())?;
/// assert_eq!(quotient.states(), 3);
/// assert!(quotient.to_drn()?.model.contains(" : p*q\n"));
/// # Ok::<(), pleat::Error>(())
/// ```
///
/// # Errors
/// If an open constant decides which states there are, if a reachable step is ill-formed, if the states need more
/// memory than the options allow, or if a property needs more than bisimilar states have in common.
pub fn quotient(model: &Model, options: &ReduceOptions) -> Result<ExplicitModel> {
    if model.kind == crate::Kind::Ma {
        return Err(Error::new("a Markov automaton cannot be written as a list of states").help("write it as JANI"));
    }
    model.require_fixed_sizes()?;
    Session::new(model, options)?.enter(|Session { context, draft, .. }| {
        context.admit(KEEPS).map_err(|refusal| {
            Error::new(format!("the model cannot be written as a list of states: {refusal}"))
                .help("write it as PRISM or JANI")
        })?;
        let model = draft.network();
        let listing = ReduceOptions { liftable: options.liftable.or(Some(true)), ..options.clone() };
        let mut weights = weight_limits(model, &listing);
        // PRISM reads a list only if it has no parameters.
        weights.large &= !model.terms().any(Term::has_parameters);
        let space = quotient::minimal(context, &model.observed(), Growth { weights, ..Growth::NONE })?;
        let mut listed = listed(model, &space);
        listed.model.origin.is_reduced = true;
        Ok(listed)
    })
}

fn listed(model: &Model, space: &Space) -> ExplicitModel {
    let (mut labellings, mut weights) =
        (IndexSet::<_, FxBuildHasher>::default(), IndexSet::<_, FxBuildHasher>::default());
    let mut weight = |weight: Weight| weights.insert_full(weight).0 as u32;
    let states = (0..space.states).map(|state| {
        let choices = space.choices(state).map(|choice| Choice {
            row: space.row(choice).iter().map(|(target, probability)| (*target, weight(*probability))).collect(),
            rewards: space.rewards.iter().map(|earned| weight(earned[choice])).collect(),
        });
        State { choices: choices.collect(), labelling: labellings.insert_full(quotient::views(space, state, false)).0 }
    });
    ExplicitModel {
        model: model.clone(),
        initial: space.initial,
        states: states.collect(),
        labellings: labellings.into_iter().collect(),
        weights: weights.into_iter().map(|weight| space.weights[weight.index()].clone()).collect(),
    }
}
