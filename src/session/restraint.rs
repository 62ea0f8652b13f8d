//! Tells the user which property held a reduction back.

use std::fmt;

use crate::model::{Aspect, Aspects, Model};

/// The property that ruled out the most passes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Restraint {
    /// Its name, or else its text.
    pub property: String,
    /// What it needs a reduction to keep.
    pub needs: Aspects,
    /// Whether some property would allow more passes in a model of its own: see [`Model::each_property`].
    pub hinders_others: bool,
}

/// The aspects, from the one that rules out the most passes, each with its consequence.
const CONSEQUENCES: [(Aspect, &str); 8] = [
    (Aspect::Variables, "depends on the values of all variables, so none was removed"),
    (Aspect::States, "counts states, so none was merged or removed"),
    (
        Aspect::Branching,
        "needs values in other states than the initial ones, so only states that behave alike were merged",
    ),
    (Aspect::Steps, "needs each step, so none was skipped"),
    (Aspect::PathRewards, "needs the reward of each path, so no step was skipped"),
    (Aspect::Time, "needs the time, so only immediate steps were skipped"),
    (Aspect::Traces, "depends on whole paths, so nothing was cut off, and only loops were skipped"),
    (Aspect::Choices, "has one scheduler for several goals, so no choice was dropped"),
];

/// The position in [`CONSEQUENCES`] of the first that the needs have.
fn rank(needs: Aspects) -> Option<usize> {
    CONSEQUENCES.iter().position(|(aspect, _)| needs.contains(*aspect))
}

impl Restraint {
    /// `None` if the properties allow every pass.
    pub(super) fn of(model: &Model) -> Option<Self> {
        let ranked =
            model.properties.iter().filter_map(|property| Some((rank(property.needs_in(model.kind))?, property)));
        let (_, property) = ranked.min_by_key(|(rank, _)| *rank)?;
        let together = model.needs();
        let cuts = |needs: Aspects| !needs.contains(Aspect::Traces);
        // The steps, the branching and the rewards of paths all leave the strong bisimulations.
        let skips = |needs: Aspects| {
            [Aspect::Steps, Aspect::Branching, Aspect::PathRewards].iter().all(|a| !needs.contains(*a))
        };
        let allows =
            |needs: Aspects| [needs == Aspects::NONE, cuts(needs), skips(needs), !needs.contains(Aspect::States)];
        let hinders_others =
            model.properties.iter().any(|other| allows(other.needs_in(model.kind)) != allows(together));
        Some(Self { property: property.title().into(), needs: property.needs_in(model.kind), hinders_others })
    }
}

impl fmt::Display for Restraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let consequence = rank(self.needs).map_or("allows every pass", |rank| CONSEQUENCES[rank].1);
        write!(f, "the property {} {consequence}.", self.property)
    }
}
