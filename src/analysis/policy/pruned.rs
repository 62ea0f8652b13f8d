//! Builds the part of a model that its most promising choices reach.
//!
//! Nothing is proved here. A policy that is found on this part counts only if it attains the value that was promised.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::task::{Memory, Remembered, Task};
use crate::model::{Direction, Measure, Reachability};
use crate::space::{Space, Survey, Weight};
use crate::sparse::such_that;

/// Where ties are kept, they are the choices within this share of the best.
const TIE: f64 = 1e-7;
/// Elsewhere a later choice must be better by this share.
const NOISE: f64 = 1e-13;

/// Its states are those of a survey, each with what it remembers. They get their choices in the order of their numbers.
pub struct Pruned {
    space: Space,
    rewards: Vec<Weight>,
    memory: Memory,
    /// The numbers of the states, by what they remember. Those that are looked up together then lie together.
    numbers: Vec<FxHashMap<u32, u32>>,
    measure: Measure,
    direction: Direction,
}

impl Pruned {
    pub fn new(whole: &Space, asked: &Reachability, remembered: Remembered) -> Self {
        let states = (0..whole.initial as u32).map(|state| (state, 0)).collect();
        let (memory, direction) =
            (Memory { states, choices: Vec::new(), remembered }, asked.direction.unwrap_or(Direction::Max));
        let numbers = vec![(0..whole.initial as u32).map(|state| (state, state)).collect()];
        Self {
            space: whole.derived(whole.initial),
            rewards: Vec::new(),
            memory,
            numbers,
            measure: asked.measure,
            direction,
        }
    }

    /// The states that have no choices yet.
    pub fn waiting(&self) -> Range<usize> {
        self.space.states..self.memory.states.len()
    }

    pub fn state(&self, number: usize) -> (u32, u32) {
        self.memory.states[number]
    }

    fn number(&mut self, (state, remembered): (u32, u32)) -> u32 {
        self.numbers.resize_with(self.numbers.len().max(remembered as usize + 1), FxHashMap::default);
        *self.numbers[remembered as usize].entry(state).or_insert_with(|| {
            self.memory.states.push((state, remembered));
            self.memory.states.len() as u32 - 1
        })
    }

    /// Gives the next state the best of some choices of the `whole`, which come with their values. On a cycle, all ties
    /// are needed, since some may never leave it. `land` tells the state that a target is.
    pub fn add(
        &mut self,
        whole: &Space,
        scores: &[(usize, f64)],
        keeps_ties: bool,
        land: impl Fn(u32) -> Option<(u32, u32)>,
    ) -> Option<()> {
        let earned = if let Measure::Reward(index) = self.measure { &whole.rewards[index][..] } else { &[] };
        let extreme = if self.direction == Direction::Max { f64::max } else { f64::min };
        let best = scores.iter().map(|(_, own)| *own).fold(f64::NAN, extreme);
        let (share, count) = if keeps_ties { (TIE, usize::MAX) } else { (NOISE, 1) };
        let is_tied = |own: f64| own == best || (best.is_finite() && (best - own).abs() <= share * best.abs());
        let before = self.space.choice_count();
        for &(choice, _) in scores.iter().filter(|(_, own)| is_tied(*own)).take(count) {
            let row = whole.row(choice).iter();
            let row = row.map(|(to, at)| Some((self.number(land(*to)?), *at)));
            let row = row.collect::<Option<smallvec::SmallVec<[_; 8]>>>()?;
            self.space.push_choice(whole.labels[choice], row);
            self.memory.choices.push(choice as u32);
            self.rewards.extend(earned.get(choice));
        }
        if self.space.choice_count() == before {
            self.space.push_jump(self.space.graph.states);
            self.memory.choices.push(scores.first().map_or(0, |(choice, _)| *choice as u32));
            self.rewards.extend(earned.first().map(|_| Weight::ZERO));
        }
        self.space.close_state(true);
        Some(())
    }

    /// `position` tells where the `whole` has a state of the survey.
    pub fn into_task(self, whole: &Space, survey: Survey, position: impl Fn(u32) -> Option<usize>) -> Task {
        let Self { mut space, rewards, memory, measure, direction, .. } = self;
        space.forget_single_choices();
        let [goal, open] = [&whole.goals[0], &whole.undecided[0]]
            .map(|set| such_that(space.states, |at| position(memory.states[at].0).is_some_and(|at| set[at])));
        let has_choice = |state: usize| position(state as u32).is_some_and(|at| whole.choices(at).len() > 1);
        let has_choice = such_that(survey.found(), has_choice);
        (space.weights, space.has_negative_rewards) = (whole.weights.clone(), whole.has_negative_rewards);
        Task { space, goal, open, measure, direction, rewards, survey, has_choice, memory: Some(memory) }
    }
}
