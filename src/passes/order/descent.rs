//! A greedy search for a good member of a sketch, by value iteration on the MDP of all members.
//!
//! It solves the MDP, fixes the hole on which the best scheduler disagrees with itself most, and solves again. Once
//! the scheduler is a member, it switches single holes for as long as that gains. The numbers are rough on purpose.

use num_traits::ToPrimitive;

use crate::model::Model;
use crate::space::{Choice, Family};
use crate::term::meter;

/// Sweeps of one iteration, and the relative change at which it ends sooner. They are part of the step's meaning.
const MAX_SWEEPS: usize = 200;
const PRECISION: f64 = 1e-4;
/// The transitions that all sweeps together may visit. The holes that are left then are ranked as they stand.
const MAX_VISITS: usize = 60_000_000;
/// So many transitions are visited for one unit of work.
const VISITS_PER_UNIT: usize = 128;
/// One round fixes this part of the disputed holes, and at least one.
const FIXED_PART: usize = 6;
/// The switches that may fail before the search ends.
const MAX_FAILURES: usize = 4;

pub struct Descent<'a> {
    family: &'a Family,
    /// The number of each hole's options.
    sizes: Vec<usize>,
    weights: Vec<f64>,
    /// What each choice earns. Rewards and values are signed, so that more is better.
    earned: Vec<f64>,
    values: Vec<f64>,
    visits: Vec<f64>,
    /// The undecided states, nearest first, each with the scheduler's choice.
    open: Vec<(usize, Option<Choice>)>,
    fixed: Vec<Option<usize>>,
    visited: usize,
}

/// What the scheduler thinks of one option of a hole.
#[derive(Clone, Copy, Default)]
struct Opinion {
    is_used: bool,
    /// What the initial states would gain, to first order, if the scheduler always took the option.
    gain: f64,
}

impl<'a> Descent<'a> {
    /// It maximises `sign` times the reward, or else the probability. `None` if a weight is no number.
    pub fn new(model: &Model, family: &'a Family, reward: Option<usize>, sign: f64) -> Option<Self> {
        let space = &family.space;
        let weights =
            space.weights.iter().map(|term| term.as_number()?.to_big().to_f64()).collect::<Option<Vec<_>>>()?;
        let earned = |choice: usize| reward.map_or(0.0, |index| sign * weights[space.rewards[index][choice].index()]);
        let value = |state: usize| if reward.is_none() && space.goals[0][state] { sign } else { 0.0 };
        Some(Self {
            family,
            sizes: model.holes.iter().map(|(_, options)| options.len()).collect(),
            earned: (0..space.choice_count()).map(earned).collect(),
            weights,
            values: (0..space.states).map(value).collect(),
            visits: vec![0.0; space.states],
            open: family
                .states
                .iter()
                .filter(|state| space.undecided[0][**state])
                .map(|state| (*state, None))
                .collect(),
            fixed: vec![None; model.holes.len()],
            visited: 0,
        })
    }

    /// For each hole and option, a number that is higher for a better option.
    pub fn merits(mut self) -> Vec<Vec<f64>> {
        let (value, opinions) = self.descend();
        let opinions = self.climb(value, opinions);
        meter::charge(self.visited / VISITS_PER_UNIT);
        let merits = opinions.iter().zip(&self.fixed).map(|(opinions, fixed)| {
            let matters = opinions.iter().any(|opinion| opinion.is_used);
            let merit = |(option, opinion): (usize, &Opinion)| match matters && *fixed == Some(option) {
                true => f64::INFINITY,
                false => opinion.gain,
            };
            opinions.iter().enumerate().map(merit).collect()
        });
        merits.collect()
    }

    /// Fixes all holes. Returns the member's value, and the opinions there.
    fn descend(&mut self) -> (f64, Vec<Vec<Opinion>>) {
        loop {
            let (value, opinions) = self.solve();
            let free = (0..self.fixed.len()).filter(|hole| self.fixed[*hole].is_none());
            let used = |hole: usize| opinions[hole].iter().enumerate().filter(|(_, opinion)| opinion.is_used);
            let best = |hole: usize| used(hole).max_by(|a, b| a.1.gain.total_cmp(&b.1.gain)).map_or(0, |best| best.0);
            let stake = |hole: usize| used(hole).map(|(_, opinion)| opinion.gain).fold(0.0, f64::min);
            let (mut disputed, agreed): (Vec<usize>, Vec<usize>) = free.partition(|hole| used(*hole).count() > 1);
            if disputed.is_empty() || self.visited > MAX_VISITS {
                disputed.into_iter().chain(agreed).for_each(|hole| self.fixed[hole] = Some(best(hole)));
                return (value, opinions);
            }
            disputed.sort_by(|a, b| stake(*a).total_cmp(&stake(*b)));
            disputed.truncate(disputed.len().div_ceil(FIXED_PART));
            disputed.into_iter().for_each(|hole| self.fixed[hole] = Some(best(hole)));
        }
    }

    /// Switches single holes while that gains. Returns the opinions at the best member.
    fn climb(&mut self, mut value: f64, mut opinions: Vec<Vec<Opinion>>) -> Vec<Vec<Opinion>> {
        let mut failed = Vec::new();
        while failed.len() < MAX_FAILURES && self.visited <= MAX_VISITS {
            let switches =
                (0..self.sizes.len()).flat_map(|hole| (0..self.sizes[hole]).map(move |option| (hole, option)));
            let gain = |(hole, option): (usize, usize)| opinions[hole][option].gain;
            let promising =
                switches.filter(|switch| gain(*switch) > PRECISION * value.abs() && !failed.contains(switch));
            let Some((hole, option)) = promising.max_by(|a, b| gain(*a).total_cmp(&gain(*b))) else { break };
            let before = self.fixed[hole].replace(option);
            match self.solve() {
                found if found.0 > value + PRECISION * value.abs() => (value, opinions) = found,
                _ => {
                    self.fixed[hole] = before;
                    failed.push((hole, option));
                }
            }
        }
        opinions
    }

    /// The value of the subfamily's MDP, and its best scheduler's opinion of each option of each hole.
    fn solve(&mut self) -> (f64, Vec<Vec<Opinion>>) {
        let family = self.family;
        // For each colour, the holes at which it disagrees with the subfamily.
        let disagrees = |(hole, option): &&(usize, usize)| self.fixed[*hole].is_some_and(|fixed| fixed != *option);
        let misfits: Vec<usize> = family.colours.iter().map(|colour| colour.iter().filter(disagrees).count()).collect();
        let fitting = |(state, _): &(usize, _)| family.choices(*state).filter(|choice| misfits[choice.colour] == 0);
        let choices: Vec<Vec<Choice>> = self.open.iter().map(|open| fitting(open).collect()).collect();
        self.iterate_values(&choices);
        self.iterate_visits();
        let mut opinions: Vec<Vec<Opinion>> = self.sizes.iter().map(|size| vec![Opinion::default(); *size]).collect();
        for &(state, taken) in self.open.iter().filter(|(state, _)| self.visits[*state] > 0.0) {
            let Some(taken) = taken else { continue };
            for &(hole, used) in &family.colours[taken.colour] {
                opinions[hole][used].is_used = true;
                let mut best = vec![None; self.sizes[hole]];
                for choice in family.choices(state) {
                    let Some(own) = family.colours[choice.colour].iter().find(|(other, _)| *other == hole) else {
                        continue;
                    };
                    let is_switch = self.fixed[hole].is_some_and(|fixed| fixed != own.1);
                    if misfits[choice.colour] == usize::from(is_switch) {
                        let worth = self.worth(choice);
                        best[own.1] = Some(best[own.1].map_or(worth, |other: f64| other.max(worth)));
                    }
                }
                for (opinion, worth) in opinions[hole].iter_mut().zip(best) {
                    opinion.gain += worth.map_or(0.0, |worth| self.visits[state] * (worth - self.worth(taken)));
                }
            }
        }
        self.visited += family.space.transitions.len();
        (self.values[..family.space.initial].iter().sum(), opinions)
    }

    fn worth(&self, choice: Choice) -> f64 {
        let row = self.family.space.row(choice.number).iter();
        let later = row.map(|(target, weight)| self.weights[weight.index()] * self.values[*target as usize]);
        self.earned[choice.number] + later.sum::<f64>()
    }

    /// Starts from the last values, since a subfamily differs little from the one before it.
    fn iterate_values(&mut self, choices: &[Vec<Choice>]) {
        let size: usize = choices.iter().flatten().map(|choice| 1 + self.family.space.row(choice.number).len()).sum();
        for _ in 0..MAX_SWEEPS.min(1 + MAX_VISITS / (1 + 4 * size)) {
            let (mut change, mut scale) = (0.0_f64, 0.0_f64);
            for (at, own) in choices.iter().enumerate().rev() {
                let best = own.iter().map(|choice| (self.worth(*choice), *choice)).max_by(|a, b| a.0.total_cmp(&b.0));
                let (state, value) = (self.open[at].0, best.map_or(0.0, |best| best.0));
                self.open[at].1 = best.map(|best| best.1);
                (change, scale) = (change.max((value - self.values[state]).abs()), scale.max(value.abs()));
                self.values[state] = value;
            }
            self.visited += size;
            if change <= PRECISION * scale {
                break;
            }
        }
    }

    /// Lets the mass of the initial states flow along the scheduler's choices, and adds up what passes each state.
    fn iterate_visits(&mut self) {
        let space = &self.family.space;
        let mut mass: Vec<f64> = (0..space.states).map(|state| f64::from(u8::from(state < space.initial))).collect();
        self.visits.fill(0.0);
        for _ in 0..MAX_SWEEPS {
            let mut moved = 0.0;
            for &(state, taken) in &self.open {
                let here = std::mem::take(&mut mass[state]);
                let Some(taken) = taken.filter(|_| here > 0.0) else { continue };
                let row = space.row(taken.number);
                row.iter().for_each(|(target, weight)| mass[*target as usize] += here * self.weights[weight.index()]);
                self.visits[state] += here;
                self.visited += row.len();
                moved += here;
            }
            self.visited += self.open.len();
            if moved <= PRECISION.sqrt() {
                break;
            }
        }
    }
}
