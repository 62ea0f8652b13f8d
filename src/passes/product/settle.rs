//! Finds the control states from which each goal is reached with probability 0 or 1. They become sinks.
//!
//! [`decide`](crate::passes::decide) sees only whether a path exists. This looks at what a scheduler can force, too.
//! A step with a guard is a may edge, as is a transition whose probability may be 0.
//! A reward is settled only where its goal holds, or where it is infinite because the goal is missed.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::skeleton::{ControlState, Skeleton};
use crate::graph::View;
use crate::model::{Measure, Reachability};
use crate::sparse::{Predecessors, Scheduler, complement, such_that};
use crate::term::meter;

/// The search for the control states that are sure to reach a goal gives up after this many rounds.
/// That is part of the step's meaning.
const MAX_ROUNDS: usize = 8;

pub(super) struct Sinks {
    /// For each property and control state, whether the goal is reached, if that is certain.
    outcomes: Vec<Vec<Option<bool>>>,
    /// For each settled control state, the first with the same outcomes.
    leaders: Vec<Option<ControlState>>,
    /// For each such first control state, how many it stands for.
    sizes: FxHashMap<ControlState, usize>,
}

impl Sinks {
    /// No control state is settled.
    pub fn none(skeleton: &Skeleton) -> Self {
        Self { outcomes: Vec::new(), leaders: vec![None; skeleton.states], sizes: FxHashMap::default() }
    }

    /// For a settled control state, whether each property's goal is reached.
    pub fn outcome(&self, state: ControlState) -> Option<impl Iterator<Item = bool>> {
        self.leader(state).map(|_| self.outcomes.iter().map(move |all| all[state as usize] == Some(true)))
    }

    /// The sink that stands for a settled control state.
    pub fn leader(&self, state: ControlState) -> Option<ControlState> {
        self.leaders[state as usize]
    }

    /// How many other control states a sink stands for.
    pub fn merged_into(&self, sink: ControlState) -> usize {
        self.sizes[&sink] - 1
    }
}

pub(super) fn settle(skeleton: &Skeleton, properties: &[Reachability]) -> Sinks {
    let predecessors = Predecessors::new(&skeleton.graph);
    let analysis = |(index, property)| outcomes(skeleton, &predecessors, index, property);
    let outcomes: Vec<Vec<Option<bool>>> = properties.iter().enumerate().map(analysis).collect();
    let mut first: FxHashMap<SmallVec<[bool; 8]>, (ControlState, usize)> = FxHashMap::default();
    let leaders = (0..skeleton.states as u32).map(|state| {
        let reached = outcomes.iter().map(|all| all[state as usize]).collect::<Option<_>>()?;
        let (leader, size) = first.entry(reached).or_insert((state, 0));
        *size += 1;
        Some(*leader)
    });
    Sinks { leaders: leaders.collect(), sizes: first.into_values().collect(), outcomes }
}

/// For each control state, whether the goal of the property with this index is reached, if that is certain.
fn outcomes(
    skeleton: &Skeleton,
    predecessors: &Predecessors,
    index: usize,
    property: &Reachability,
) -> Vec<Option<bool>> {
    let charge = || meter::charge(1 + (skeleton.states + skeleton.transitions.len()) / 32);
    let states = |holds: fn(&View) -> bool| such_that(skeleton.states, |at| holds(&skeleton.views(at as u32)[index]));
    let scheduler = match skeleton.kind.has_choices() {
        true if property.seeks_goal() => Scheduler::Some,
        true => Scheduler::Every,
        false => Scheduler::Random,
    };
    charge();
    let possible = predecessors.possible(&states(|v| !v.goal.is_false()), &states(|v| !v.hold.is_false()), scheduler);
    let (goal, open) = (states(|v| v.goal.is_true()), states(|v| v.hold.is_true() && !v.goal.is_true()));
    let certain = match (property.measure, scheduler) {
        (Measure::Reward(_), _) => None,
        (_, Scheduler::Some) => {
            let mut candidates = possible.clone();
            (0..MAX_ROUNDS).find_map(|_| {
                charge();
                let fewer = predecessors.safely_reaching(&goal, &(&open & &candidates), &complement(&candidates));
                (std::mem::replace(&mut candidates, fewer) == candidates).then(|| candidates.clone())
            })
        }
        _ => {
            charge();
            Some(predecessors.certain(&goal, &open, &predecessors.positive(&goal, &open, scheduler), scheduler))
        }
    };
    let certain = certain.unwrap_or(goal);
    (0..skeleton.states).map(|state| (certain[state] || !possible[state]).then_some(certain[state])).collect()
}
