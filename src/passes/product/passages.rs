//! Skips the places that only lead on. Their steps test and assign nothing, and all end in the same other place.
//!
//! The steps must earn the same literal rewards on the way, unless one is the scheduler's best for every property.
//! A passage is not initial, no goal holds there, and no until breaks.

use smallvec::SmallVec;

use super::settle::Sinks;
use super::skeleton::{Place, Skeleton};
use crate::graph::dominance::earns_no_worse;
use crate::graph::{Context, Shortcut, View};
use crate::model::Trail;
use crate::term::{Term, meter};

/// Passages whose steps part and meet again show only once those in between are known.
const SWEEPS: usize = 3;

/// One entry for each reward, or none if nothing is earned.
type Earned = SmallVec<[Term; 1]>;

/// For each place, a later one that it leads to for certain with what is earned and done until then, or else itself.
pub(super) struct Passages(Vec<(Place, Earned, Trail)>);

impl Passages {
    /// A settled place leads to its sink.
    pub fn new(context: &Context, skeleton: &Skeleton, sinks: &Sinks) -> Self {
        let start = |place: Place| (sinks.leader(place).unwrap_or(place), Earned::new(), Trail::default());
        let mut passages = Self(skeleton.places().map(start).collect());
        if !context.permits(Shortcut::SkipStates) {
            return passages;
        }
        let is_bare = |step: usize| {
            let shape = skeleton.shape(step);
            shape.is_plain()
                && !shape.transitions.is_empty()
                && (shape.rewards.is_empty() || !skeleton.kind.has_rates())
        };
        let is_candidate = |place: &Place| {
            sinks.leader(*place).is_none()
                && skeleton.views(*place).iter().all(View::is_open)
                && skeleton.state_rewards(*place).iter().all(Term::is_literal)
                && skeleton.steps(*place).all(is_bare)
        };
        let mut candidates: Vec<Place> = skeleton.places().skip(1).rev().filter(is_candidate).collect();
        for _ in 0..SWEEPS {
            meter::charge(candidates.len() / 4);
            candidates.retain(|&place| {
                let way = passages.only_way(context, skeleton, place).filter(|(end, ..)| *end != place);
                way.map(|way| passages.0[place as usize] = way).is_none()
            });
        }
        passages
    }

    /// The first place from here on that is no passage, and what is earned until then.
    pub fn end(&mut self, place: Place) -> (Place, &[Term]) {
        let next = |all: &Self, place: Place| all.0[place as usize].0;
        let (mut path, mut here) = (SmallVec::<[Place; 8]>::new(), place);
        while next(self, next(self, here)) != next(self, here) {
            path.push(here);
            here = next(self, here);
        }
        for &here in path.iter().rev() {
            let ((_, earned, done), (end, later, trail)) = (&self.0[here as usize], &self.0[next(self, here) as usize]);
            self.0[here as usize] = (*end, sum(earned, later), done.then(trail));
        }
        let (end, earned, _) = &self.0[place as usize];
        (*end, earned)
    }

    /// The actions on the way to [`Passages::end`], once that has been asked for.
    pub fn trail(&self, place: Place) -> &Trail {
        &self.0[place as usize].2
    }

    fn only_way(&mut self, context: &Context, skeleton: &Skeleton, place: Place) -> Option<(Place, Earned, Trail)> {
        let mut best: Option<(Place, Earned, usize)> = None;
        for step in skeleton.steps(place) {
            let (first, others) = skeleton.targets(step).split_first()?;
            let (end, later) = self.end(*first);
            let later = Earned::from(later);
            if best.as_ref().is_some_and(|(known, ..)| *known != end)
                || !others.iter().all(|other| self.end(*other) == (end, &later[..]))
            {
                return None;
            }
            let earned = sum(&sum(&skeleton.shape(step).rewards, skeleton.state_rewards(place)), &later);
            match &best {
                Some((_, known, _)) if earns_no_worse(context, known, &earned) => {}
                Some((_, known, _)) if !earns_no_worse(context, &earned, known) => return None,
                _ => best = Some((end, earned, step)),
            }
        }
        let (end, earned, step) = best?;
        let later = skeleton.targets(step).iter().map(|target| self.trail(*target));
        Some((end, earned, [&skeleton.trails[step]].into_iter().chain(later).collect()))
    }
}

fn sum(a: &[Term], b: &[Term]) -> Earned {
    match (a, b) {
        (all, []) | ([], all) => all.into(),
        _ => a.iter().zip(b).map(|(a, b)| a + b).collect(),
    }
}
