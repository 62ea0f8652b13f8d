//! Finds the places from which each goal is reached with probability 0 or 1. They become sinks.
//!
//! [`decide`](crate::passes::decide) sees only whether a path exists. This looks at what a scheduler can force, too.
//! It counts only on steps without a guard, and reckons with all.
//! A reward is settled only where its goal holds, or where it is infinite because the goal is missed.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::skeleton::{Place, Skeleton};
use crate::model::{Measure, Reachability};
use crate::term::meter;

/// The search for the places that are sure to reach a goal gives up after this many rounds.
const MAX_ROUNDS: usize = 8;

pub(super) struct Sinks {
    /// For each property and place, whether the goal is reached, if that is certain.
    outcomes: Vec<Vec<Option<bool>>>,
    /// For each settled place, the first with the same outcomes.
    leaders: Vec<Option<Place>>,
    /// For each such first place, how many it stands for.
    sizes: FxHashMap<Place, usize>,
}

impl Sinks {
    /// No place is settled.
    pub fn none(skeleton: &Skeleton) -> Self {
        Self { outcomes: Vec::new(), leaders: vec![None; skeleton.len()], sizes: FxHashMap::default() }
    }

    /// For a settled place, whether each property's goal is reached.
    pub fn outcome(&self, place: Place) -> Option<impl Iterator<Item = bool>> {
        self.leader(place).map(|_| self.outcomes.iter().map(move |all| all[place as usize] == Some(true)))
    }

    /// The sink that stands for a settled place.
    pub fn leader(&self, place: Place) -> Option<Place> {
        self.leaders[place as usize]
    }

    /// How many other places a sink stands for.
    pub fn merged_into(&self, sink: Place) -> usize {
        self.sizes[&sink] - 1
    }
}

pub(super) fn settle(skeleton: &Skeleton, properties: &[Reachability]) -> Sinks {
    let entries = Entries::new(skeleton);
    let analysis = |(index, property)| Analysis { skeleton, entries: &entries, index, property }.outcomes();
    let outcomes: Vec<Vec<Option<bool>>> = properties.iter().enumerate().map(analysis).collect();
    let mut first: FxHashMap<SmallVec<[bool; 8]>, (Place, usize)> = FxHashMap::default();
    let leaders = skeleton.places().map(|place| {
        let reached = outcomes.iter().map(|all| all[place as usize]).collect::<Option<_>>()?;
        let (leader, size) = first.entry(reached).or_insert((place, 0));
        *size += 1;
        Some(*leader)
    });
    Sinks { leaders: leaders.collect(), sizes: first.into_values().collect(), outcomes }
}

/// A transition, seen from its target.
#[derive(Clone, Copy, Default)]
struct Entry {
    source: Place,
    step: u32,
    is_unguarded: bool,
    is_sure: bool,
}

/// The transitions, sorted by target.
struct Entries {
    starts: Vec<u32>,
    all: Vec<Entry>,
}

impl Entries {
    fn new(skeleton: &Skeleton) -> Self {
        let mut starts = vec![0; skeleton.len() + 1];
        (0..skeleton.step_count()).flat_map(|step| skeleton.targets(step)).for_each(|to| starts[*to as usize] += 1);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut all = vec![Entry::default(); skeleton.transition_count()];
        for (source, step) in skeleton.places().flat_map(|place| skeleton.steps(place).map(move |step| (place, step))) {
            let shape = skeleton.shape(step);
            for (transition, target) in shape.transitions.iter().zip(skeleton.targets(step)) {
                starts[*target as usize] -= 1;
                let (is_unguarded, is_sure) = (shape.guard.is_true(), transition.is_sure());
                all[starts[*target as usize] as usize] = Entry { source, step: step as u32, is_unguarded, is_sure };
            }
        }
        Self { starts, all }
    }

    fn of(&self, target: Place) -> &[Entry] {
        &self.all[self.starts[target as usize] as usize..self.starts[target as usize + 1] as usize]
    }
}

struct Analysis<'a> {
    skeleton: &'a Skeleton,
    entries: &'a Entries,
    index: usize,
    property: &'a Reachability,
}

impl Analysis<'_> {
    fn outcomes(&self) -> Vec<Option<bool>> {
        let goals = || self.places_where(|place| self.skeleton.views(place)[self.index].goal.is_true());
        let hopeful = self.hopeful();
        let sure = match self.property.measure {
            Measure::Reward(_) => None,
            Measure::Probability | Measure::Avoidance => self.sure(goals(), hopeful.clone()),
        };
        let outcome = |(sure, hopeful): (bool, bool)| (sure || !hopeful).then_some(sure);
        sure.unwrap_or_else(goals).into_iter().zip(hopeful).map(outcome).collect()
    }

    fn places_where(&self, test: impl Fn(Place) -> bool) -> Vec<bool> {
        self.skeleton.places().map(test).collect()
    }

    /// Whether there is a scheduler that keeps away from the goal if it can.
    fn is_hostile(&self) -> bool {
        self.skeleton.kind.has_choices() && !self.property.seeks_goal()
    }

    /// The places from which the goal may be reached. Against a hostile scheduler each unguarded step must lead to one.
    fn hopeful(&self) -> Vec<bool> {
        let (skeleton, is_hostile) = (self.skeleton, self.is_hostile());
        let view = |place: Place| &skeleton.views(place)[self.index];
        let unguarded =
            |place| skeleton.steps(place).filter(|step| is_hostile && skeleton.shape(*step).guard.is_true());
        let mut missing: Vec<usize> = skeleton.places().map(|place| unguarded(place).count()).collect();
        self.backwards(self.places_where(|place| !view(place).goal.is_false()), false, |entry| {
            missing[entry.source as usize] -= usize::from(is_hostile && entry.is_unguarded);
            missing[entry.source as usize] == 0 && !view(entry.source).hold.is_false()
        })
    }

    /// The places from which a goal is reached with probability 1. They are the largest part of `candidates` in which
    /// each has an unguarded step that stays inside, and that has a chance to get closer to a goal. In a Markov chain
    /// all other steps must stay inside too, and against a hostile scheduler they must also get closer.
    fn sure(&self, goals: Vec<bool>, mut candidates: Vec<bool>) -> Option<Vec<bool>> {
        let (skeleton, is_hostile) = (self.skeleton, self.is_hostile());
        let may_choose = skeleton.kind.has_choices() && !is_hostile;
        for _ in 0..MAX_ROUNDS {
            let stays = |step: usize| skeleton.targets(step).iter().all(|target| candidates[*target as usize]);
            let stays: Vec<bool> = (0..skeleton.step_count()).map(stays).collect();
            let is_eligible = self.places_where(|place| {
                candidates[place as usize]
                    && skeleton.views(place)[self.index].hold.is_true()
                    && (may_choose || skeleton.steps(place).all(|step| stays[step]))
            });
            let missing = |place| if is_hostile { skeleton.steps(place).len() } else { 0 };
            let mut missing: Vec<usize> = skeleton.places().map(missing).collect();
            let mut has_way = vec![false; skeleton.len()];
            let smaller = self.backwards(goals.clone(), true, |entry| {
                let source = entry.source as usize;
                missing[source] -= usize::from(is_hostile);
                has_way[source] |= entry.is_unguarded && stays[entry.step as usize];
                is_eligible[source] && has_way[source] && missing[source] == 0
            });
            if smaller == candidates {
                return Some(smaller);
            }
            // Without a choice, a place that may leave the candidates is none, however far back it lies.
            let outside: Vec<bool> = smaller.iter().map(|inside| !inside).collect();
            let outside = self.backwards(outside, false, |entry| !may_choose && !goals[entry.source as usize]);
            candidates = outside.into_iter().map(|outside| !outside).collect();
        }
        None
    }

    /// Grows a set against the transitions, or only against the sure ones. `joins` hears once of each step that leads
    /// into the set from outside, and says whether its source now belongs to it.
    fn backwards(&self, mut set: Vec<bool>, only_sure: bool, mut joins: impl FnMut(&Entry) -> bool) -> Vec<bool> {
        meter::charge(1 + (set.len() + self.skeleton.transition_count()) / 32);
        let mut pending: Vec<Place> = self.skeleton.places().filter(|place| set[*place as usize]).collect();
        let mut is_heard = vec![false; self.skeleton.step_count()];
        while let Some(target) = pending.pop() {
            for entry in self.entries.of(target).iter().filter(|entry| entry.is_sure || !only_sure) {
                if !set[entry.source as usize]
                    && !std::mem::replace(&mut is_heard[entry.step as usize], true)
                    && joins(entry)
                {
                    set[entry.source as usize] = true;
                    pending.push(entry.source);
                }
            }
        }
        set
    }
}
