//! Skips deterministic silent steps. The steps of such a control state test and assign nothing, and all end in the same other control state.
//!
//! The steps must earn the same literal rewards on the way, unless one is the scheduler's best for every property.
//! The control state is not initial, no goal holds there, and no until breaks.

use smallvec::SmallVec;

use super::settle::Sinks;
use super::skeleton::{ControlState, Skeleton};
use crate::graph::dominance::earns_no_worse;
use crate::graph::{Context, Shortcut, View};
use crate::model::Trail;
use crate::term::{Term, meter};

/// Control states whose steps part and meet again show only once those in between are known.
const ROUNDS: usize = 3;

/// One entry for each reward, or none if nothing is earned.
type Earned = SmallVec<[Term; 1]>;

/// For each control state, a later one that it leads to for certain with what is earned and done until then, or else itself.
pub(super) struct SilentSteps(Vec<(ControlState, Earned, Trail)>);

impl SilentSteps {
    /// A settled control state leads to its sink.
    pub fn new(context: &Context, skeleton: &Skeleton, sinks: &Sinks) -> Self {
        let start = |state: ControlState| (sinks.leader(state).unwrap_or(state), Earned::new(), Trail::default());
        let mut silent = Self((0..skeleton.states as u32).map(start).collect());
        if !context.permits(Shortcut::SkipStates) {
            return silent;
        }
        let is_bare = |step: usize| {
            let shape = skeleton.shape(step);
            shape.is_plain()
                && !shape.transitions.is_empty()
                && (shape.rewards.is_empty() || !skeleton.kind.has_rates())
        };
        let is_candidate = |state: &ControlState| {
            sinks.leader(*state).is_none()
                && skeleton.views(*state).iter().all(View::is_open)
                && skeleton.state_rewards(*state).iter().all(Term::is_literal)
                && skeleton.choices(*state as usize).all(is_bare)
        };
        let mut candidates: Vec<ControlState> =
            (0..skeleton.states as u32).skip(1).rev().filter(is_candidate).collect();
        for _ in 0..ROUNDS {
            meter::charge(candidates.len() / 4);
            candidates.retain(|&state| {
                let way = silent.only_way(context, skeleton, state).filter(|(end, ..)| *end != state);
                way.map(|way| silent.0[state as usize] = way).is_none()
            });
        }
        silent
    }

    /// The first control state from here on that is not skipped, and what is earned until then.
    pub fn end(&mut self, state: ControlState) -> (ControlState, &[Term]) {
        let next = |all: &Self, state: ControlState| all.0[state as usize].0;
        let (mut path, mut here) = (SmallVec::<[ControlState; 8]>::new(), state);
        while next(self, next(self, here)) != next(self, here) {
            path.push(here);
            here = next(self, here);
        }
        for &here in path.iter().rev() {
            let ((_, earned, done), (end, later, trail)) = (&self.0[here as usize], &self.0[next(self, here) as usize]);
            self.0[here as usize] = (*end, sum(earned, later), done.then(trail));
        }
        let (end, earned, _) = &self.0[state as usize];
        (*end, earned)
    }

    /// The actions on the way to [`SilentSteps::end`], once that has been asked for.
    pub fn trail(&self, state: ControlState) -> &Trail {
        &self.0[state as usize].2
    }

    fn only_way(
        &mut self,
        context: &Context,
        skeleton: &Skeleton,
        state: ControlState,
    ) -> Option<(ControlState, Earned, Trail)> {
        let mut best: Option<(ControlState, Earned, usize)> = None;
        for step in skeleton.choices(state as usize) {
            let mut targets = skeleton.targets(step);
            let (end, later) = self.end(targets.next()?);
            let later = Earned::from(later);
            if best.as_ref().is_some_and(|(known, ..)| *known != end)
                || !targets.all(|other| self.end(other) == (end, &later[..]))
            {
                return None;
            }
            let earned = sum(&sum(&skeleton.shape(step).rewards, skeleton.state_rewards(state)), &later);
            match &best {
                Some((_, known, _)) if earns_no_worse(context, known, &earned) => {}
                Some((_, known, _)) if !earns_no_worse(context, &earned, known) => return None,
                _ => best = Some((end, earned, step)),
            }
        }
        let (end, earned, step) = best?;
        let later = skeleton.targets(step).map(|target| self.trail(target));
        Some((end, earned, [&skeleton.labels[step].trail].into_iter().chain(later).collect()))
    }
}

fn sum(a: &[Term], b: &[Term]) -> Earned {
    match (a, b) {
        (all, []) | ([], all) => all.into(),
        _ => a.iter().zip(b).map(|(a, b)| a + b).collect(),
    }
}
