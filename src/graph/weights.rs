//! Holds the edges that a step makes to the [limits on weights](crate::model::WeightLimits).

use rustc_hash::FxHashMap;

use super::{Edge, Refusal};
use crate::algebra::Rational;
use crate::model::{ActionId, Kind, WeightLimits};
use crate::term::{Profile, Term};

/// The limits, with what a tool will multiply the weights of a graph by.
pub struct WeightCheck {
    pub limits: WeightLimits,
    pub kind: Kind,
    /// In the graph of one module: for each action, the probabilities of the other modules.
    pub partners: FxHashMap<ActionId, Profile>,
}

impl WeightCheck {
    pub fn new(limits: WeightLimits, kind: Kind) -> Self {
        Self { limits, kind, partners: FxHashMap::default() }
    }

    /// Refuses the `new` edges of a location if a weight breaks the limits, unless the `old` edges had it too.
    pub fn admit(&self, new: &[Edge], old: [&[Edge]; 2]) -> Result<(), Refusal> {
        if self.limits == WeightLimits::NONE {
            return Ok(());
        }
        // A tool divides the rates of a state by their sum.
        let rates = new.iter().filter(|_| self.kind.has_rates()).flat_map(probabilities).filter_map(Term::as_number);
        let share = Profile::of(rates.fold(&Rational::ONE, Ord::max).recip().unwrap_or(Rational::ONE));
        for edge in new {
            let factor = edge.action.and_then(|action| self.partners.get(&action)).unwrap_or(&share);
            let weights = probabilities(edge).map(|probability| (probability, Some(factor)));
            for (weight, factor) in weights.chain(edge.rewards.iter().map(|reward| (reward, None))) {
                let broken = self.limits.broken_by(&factor.into_iter().fold(weight.profile(), Profile::times));
                let alike = || old.into_iter().flatten().filter(|other| other.action == edge.action);
                let is_old = || alike().any(|old| probabilities(old).chain(&old.rewards).any(|had| had == weight));
                if broken != WeightLimits::NONE && !weight.is_zero() && !is_old() {
                    return Err(if broken.linear { Refusal::NotLinear } else { Refusal::SmallWeight });
                }
            }
        }
        Ok(())
    }
}

fn probabilities(edge: &Edge) -> impl Iterator<Item = &Term> {
    edge.transitions.iter().map(|transition| &transition.probability)
}
