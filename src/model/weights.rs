//! The weights that the tools can take: large enough for PRISM's default engine, and linear for parameter lifting.
//!
//! PRISM's decision diagrams take two numbers within 1e-15 of each other for equal, 0 included. A weight of at least
//! [`least_weight`] is then off by a millionth at most, which is the precision that PRISM aims at.
//! Parameter lifting (Quatmann et al., ATVA 2016) tries only the corners of a region, which is right if each weight is a
//! polynomial that is linear in each parameter.

use super::{ActionId, Command, Model};
use crate::algebra::Rational;
use crate::term::{Profile, Term};

/// A weight of at most this many nodes is multiplied out before it counts as not linear.
const MAX_EXPANDED: usize = 200;

/// The least weight that is safe in PRISM's default engine.
pub fn least_weight() -> Rational {
    Rational::from(1_000_000_000).recip().unwrap_or(Rational::ZERO)
}

/// What a step must see to in the probabilities, rates and rewards that it makes. By default, nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct WeightLimits {
    /// Their known part is at least [`least_weight`].
    pub large: bool,
    /// They are linear in each parameter.
    pub linear: bool,
}

impl WeightLimits {
    pub const NONE: Self = Self { large: false, linear: false };

    pub fn admits(self, weight: &Term) -> bool {
        self == Self::NONE || weight.is_zero() || self.broken_by(&weight.profile()) == Self::NONE
    }

    /// Those of the limits that a weight does not meet.
    pub fn broken_by(self, weight: &Profile) -> Self {
        Self { large: self.large && weight.least < least_weight(), linear: self.linear && weight.nonlinear.is_some() }
    }
}

impl Model {
    /// The profiles of all weights. The probabilities of a joint step have one, which holds for all of their products.
    pub(crate) fn weight_profiles(&self) -> Vec<Profile> {
        let rewards = self.rewards.iter().map(|reward| &reward.state).chain(self.syncs.iter().flat_map(|s| &s.rewards));
        let own = self.commands().flat_map(|command| probabilities(command).chain(&command.rewards));
        let distinct: indexmap::IndexSet<&Term> = own.chain(rewards).filter(|weight| !weight.is_zero()).collect();
        let by_action = self.by_action();
        let joint =
            self.syncs.iter().filter(|sync| sync.parts.len() > 1).map(|sync| {
                sync.parts.iter().filter_map(|part| by_action.get(part)).fold(Profile::ONE, Profile::times)
            });
        distinct.into_iter().map(closer_profile).chain(joint).collect()
    }

    /// For each action of a module, what the other modules multiply its probabilities by.
    pub(crate) fn partner_profiles(&self, module: usize) -> rustc_hash::FxHashMap<ActionId, Profile> {
        let (by_action, mut partners) = (self.by_action(), rustc_hash::FxHashMap::default());
        for sync in &self.syncs {
            let Some((_, action)) = sync.parts.iter().find(|(index, _)| *index == module) else { continue };
            let others = sync.parts.iter().filter(|(index, _)| *index != module);
            let product = others.filter_map(|part| by_action.get(part)).fold(Profile::ONE, Profile::times);
            let any = partners.remove(action).into_iter().fold(product, |any, known| any.or(&known));
            partners.insert(*action, any);
        }
        partners
    }

    /// What holds for the probabilities that each module has under each action.
    fn by_action(&self) -> rustc_hash::FxHashMap<(usize, ActionId), Profile> {
        let mut weights: rustc_hash::FxHashMap<_, Vec<&Term>> = Default::default();
        for (index, module) in self.modules.iter().enumerate() {
            for (action, command) in module.commands.iter().filter_map(|command| Some((command.action?, command))) {
                weights.entry((index, action)).or_default().extend(probabilities(command));
            }
        }
        weights.into_iter().map(|(part, weights)| (part, Profile::of_any(weights))).collect()
    }
}

fn probabilities(command: &Command) -> impl Iterator<Item = &Term> {
    command.branches.iter().map(|branch| &branch.probability)
}

/// As [`Term::profile`], but it also sees that `p*p+p*(1-p)` is linear.
pub fn closer_profile(weight: &Term) -> Profile {
    let mut profile = weight.profile();
    if profile.nonlinear.is_some() && weight.size() <= MAX_EXPANDED {
        profile.nonlinear = weight.expanded().profile().nonlinear;
    }
    profile
}
