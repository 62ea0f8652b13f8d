//! Expected values of a CTMC after some time, by uniformisation.
//!
//! The CTMC is a DTMC whose steps come at one rate, so its value is a sum over the number of steps, with Poisson
//! weights. The sum goes on until all that is left is small beside what it has found, which makes the error relative.
//!
//! For one state, its distribution goes forwards, and states whose probability is below a cutoff are dropped. That often
//! leaves few. What was dropped is added up, and a lower cutoff is tried if it could matter. For several states, the
//! values go backwards.
//!
//! In doubles the sum ends where its weights fall below 1e-300, so a value that is about as small is only known to be
//! positive. In wide floats the values always go backwards, and the sum has no such end.

use fixedbitset::FixedBitSet;

use super::poisson::{Poisson, all_weights};
use super::{Chance, Horizon, Process};
use crate::Result;
use crate::algebra::Wide;
use crate::analysis::solve::{FAINT, Float, Number};

/// The share of a value that the tail of the sum may be worth, and the same for the states that were dropped.
const TAIL: f64 = 1e-11;
const DROPPED: f64 = 1e-7;
const CUTOFFS: [f64; 5] = [1e-20, 1e-32, 1e-64, 1e-128, 1e-220];
/// The uniform rate is so much above the highest, so that no probability of staying is the result of cancellation.
const HEADROOM: f64 = 1.02;
/// A sweep keeps the sum's terms for at most so many steps.
const KEPT_STEPS: f64 = (1 << 23) as f64;
/// The uniform rate if no state is ever left, when any would do.
const IDLE_RATE: f64 = 1e-100;
const UNSEEN: u32 = u32::MAX;

pub fn in_wide_floats(
    process: &Process<Wide>,
    horizon: &Horizon<Wide>,
    time: Wide,
    wanted: &FixedBitSet,
) -> Result<Vec<Wide>> {
    let uniform = Uniform::new(process, horizon);
    let mean = uniform.rate * time;
    // The weights are summed up first.
    mean.charge(8 * mean.to_f64() as usize, process.work)?;
    backward(process, horizon, &uniform, mean, 0, || all_weights(mean), wanted)
}

/// The mean number of steps that the DTMC takes in a unit of time.
pub fn pace(process: &Process<Wide>, horizon: &Horizon<Wide>) -> Wide {
    Uniform::new(process, horizon).rate
}

pub fn in_doubles(process: &Process<f64>, horizon: Horizon<f64>, time: f64, wanted: &FixedBitSet) -> Result<Vec<f64>> {
    let mut asked = wanted.intersection(&horizon.moving);
    let start = match (asked.next(), asked.next()) {
        (None, _) => return Ok(horizon.last),
        (Some(start), None) => start,
        _ => {
            let uniform = Uniform::new(process, &horizon);
            let mean = uniform.rate * time;
            let (first, weights) = (Poisson::before_first(mean), || Poisson::new(mean).iter().collect::<Vec<_>>());
            let mut values = backward(process, &horizon, &uniform, mean, first, weights, wanted)?;
            uniform.live.ones().for_each(|state| values[state] = values[state].max(FAINT));
            return Ok(values);
        }
    };
    let mut values = horizon.last.clone();
    values[start] = match process.curves {
        None => forward(process, &horizon, start, time, &mut Vec::new())?,
        Some(curves) => curves.resume(process, horizon, wanted, |horizon, progress| {
            forward(process, horizon, start, time, &mut progress.forward)
        })?,
    };
    Ok(values)
}

/// The DTMC of a horizon.
#[derive(Clone)]
struct Uniform<F = f64> {
    /// The moving states whose value is not 0 at all times.
    live: FixedBitSet,
    rate: F,
    /// The most that a path can be worth at its end, and the most that it can earn in a step.
    most_last: F,
    most_earned: F,
}

impl<F: Float + Chance> Uniform<F> {
    fn new(process: &Process<F>, horizon: &Horizon<F>) -> Self {
        let earns = |state: usize| horizon.rewards.get(state).is_some_and(|reward| !reward.is_zero());
        let sources = process.states(|state| !horizon.last[state].is_zero() || earns(state));
        let live = &process.leading_to(&sources, &horizon.moving) & &horizon.moving;
        let fastest: F = most(live.ones().map(|state| jumps(process, state).map(|jump| jump.1).sum()));
        let rate = if fastest.is_zero() { F::from(IDLE_RATE) } else { F::from(HEADROOM) * fastest };
        let [most_last, most_reward] = [&horizon.last, &horizon.rewards].map(|all| most(all.iter().copied()));
        Self { live, rate, most_last, most_earned: most_reward / rate }
    }

    /// What one step from a live state earns.
    fn earned(&self, horizon: &Horizon<F>, state: usize) -> F {
        horizon.rewards.get(state).map_or(F::zero(), |reward| *reward / self.rate)
    }

    /// One step from a live state.
    fn row(&self, process: &Process<F>, state: usize) -> impl Iterator<Item = (usize, F)> {
        let leaving: F = jumps(process, state).map(|jump| jump.1).sum();
        let rates = jumps(process, state).chain([(state, self.rate - leaving)]);
        rates.map(|(target, rate)| (target, rate / self.rate))
    }

    /// The most that the terms can add which follow one with this Poisson weight and tail.
    fn rest(&self, mean: F, weight: F, tail: F) -> F {
        tail * self.most_last + mean * (weight + tail) * self.most_earned
    }
}

fn most<F: Float>(values: impl Iterator<Item = F>) -> F {
    values.fold(F::zero(), |most, value| if value > most { value } else { most })
}

/// The rates from a state to the others.
fn jumps<F: Float + Chance>(process: &Process<F>, state: usize) -> impl Iterator<Item = (usize, F)> {
    let row = process.space.row(state).iter().map(|(target, weight)| (*target as usize, *process.number(*weight)));
    row.filter(move |(target, _)| *target != state)
}

/// No count before the `first` has one of the `weights`.
fn backward<F: Float + Chance, I: IntoIterator<Item = (u64, F, F)>>(
    process: &Process<F>,
    horizon: &Horizon<F>,
    uniform: &Uniform<F>,
    mean: F,
    first: u64,
    weights: impl FnOnce() -> I,
    wanted: &FixedBitSet,
) -> Result<Vec<F>> {
    let asked: Vec<usize> = wanted.intersection(&uniform.live).collect();
    let (mut entries, mut rows) = (Vec::new(), Vec::new());
    for state in uniform.live.ones() {
        let start = entries.len();
        entries.extend(uniform.row(process, state));
        rows.push((state, uniform.earned(horizon, state), start..entries.len()));
    }
    let (mut values, mut next, mut steps, mut is_stable) = (horizon.last.clone(), horizon.last.clone(), 0, false);
    let mut advance = |values: &mut Vec<F>, count: u64| {
        while steps < count && !is_stable {
            mean.charge(entries.len(), process.work)?;
            for (state, earned, row) in &rows {
                let value = entries[row.clone()].iter().fold(*earned, |total, (to, p)| total + *p * values[*to]);
                next[*state] = value.kept_positive();
            }
            std::mem::swap(values, &mut next);
            (steps, is_stable) = (steps + 1, *values == next);
        }
        Ok::<_, crate::Error>(is_stable)
    };
    if advance(&mut values, first)? {
        return Ok(values);
    }
    let mut sums = horizon.last.clone();
    asked.iter().for_each(|state| sums[*state] = F::zero());
    for (count, weight, tail) in weights() {
        advance(&mut values, count)?;
        asked.iter().for_each(|state| sums[*state] = sums[*state] + weight * values[*state]);
        let rest = uniform.rest(mean, weight, tail);
        if asked.iter().all(|state| rest <= F::from(TAIL) * sums[*state]) {
            break;
        }
    }
    Ok(sums)
}

/// The value of one moving state. `runs` has what earlier calls found for each cutoff.
fn forward(
    process: &Process<f64>,
    horizon: &Horizon<f64>,
    start: usize,
    time: f64,
    runs: &mut Vec<Forward>,
) -> Result<f64> {
    let uniform = runs.first().map_or_else(|| Uniform::new(process, horizon), |run| run.uniform.clone());
    if !uniform.live[start] {
        return Ok(0.0);
    }
    let (mean, mut value) = (uniform.rate * time, 0.0);
    for (level, cutoff) in CUTOFFS.into_iter().enumerate() {
        let fresh = |skipped| Forward::new(uniform.clone(), horizon, start, cutoff, skipped);
        let is_kept = process.curves.is_some() && mean <= KEPT_STEPS;
        let error;
        (value, error) = if is_kept {
            runs.extend((runs.len() == level).then(|| fresh(0)));
            runs[level].value(process, horizon, mean)?
        } else {
            fresh(Poisson::before_first(mean)).value(process, horizon, mean)?
        };
        if error <= DROPPED * value {
            break;
        }
    }
    Ok(value.max(FAINT))
}

/// The distribution of the DTMC after some steps, over the live states that it has come near.
pub(super) struct Forward {
    uniform: Uniform,
    cutoff: f64,
    /// For each state of the space, its position among the `nodes`.
    positions: Vec<u32>,
    nodes: Vec<Node>,
    entries: Vec<(u32, f64)>,
    mass: Vec<f64>,
    next: Vec<f64>,
    /// What the paths have earned so far, with the worth of those that have ended.
    settled: f64,
    /// The expected worth after the steps so far, and the probability that has been dropped.
    term: (f64, f64),
    steps: u64,
    /// The term before each step, but for the first `skipped` ones.
    terms: Vec<(f64, f64)>,
    skipped: u64,
    /// Whether all paths have ended or were dropped.
    is_over: bool,
}

#[derive(Clone, Copy)]
struct Node {
    state: u32,
    /// The range of its entries, which is empty until the state first has more than the cutoff.
    row: (u32, u32),
    /// What a step earns, with the worth of the paths that it ends.
    settles: f64,
    /// What the paths that go on are worth after a step.
    keeps: f64,
}

impl Forward {
    fn new(uniform: Uniform, horizon: &Horizon<f64>, start: usize, cutoff: f64, skipped: u64) -> Self {
        let mut run = Self {
            uniform,
            cutoff,
            positions: vec![UNSEEN; horizon.last.len()],
            nodes: Vec::new(),
            entries: Vec::new(),
            mass: Vec::new(),
            next: Vec::new(),
            settled: 0.0,
            term: (horizon.last[start], 0.0),
            steps: 0,
            terms: Vec::new(),
            skipped,
            is_over: false,
        };
        run.position(start);
        run.mass[0] = 1.0;
        run
    }

    /// The sum for a mean number of steps, and the most that the dropped paths could add to it.
    fn value(&mut self, process: &Process<f64>, horizon: &Horizon<f64>, mean: f64) -> Result<(f64, f64)> {
        let most = |uniform: &Uniform, count: f64| uniform.most_last + count * uniform.most_earned;
        let early = Poisson::before_first(mean);
        let (worth, dropped) = self.term(process, horizon, early)?;
        if self.is_over && self.steps <= early {
            return Ok((worth, dropped * most(&self.uniform, mean)));
        }
        let (mut sum, mut error) = (0.0, 0.0);
        for (count, weight, tail) in Poisson::new(mean).iter() {
            let (worth, dropped) = self.term(process, horizon, count)?;
            sum += weight * worth;
            error += weight * dropped * most(&self.uniform, count as f64);
            if self.uniform.rest(mean, weight, tail) <= TAIL * (sum + error) {
                break;
            }
        }
        Ok((sum, error))
    }

    fn term(&mut self, process: &Process<f64>, horizon: &Horizon<f64>, count: u64) -> Result<(f64, f64)> {
        while self.steps < count && !self.is_over {
            self.cutoff.charge(self.entries.len(), process.work)?;
            self.terms.extend((self.steps >= self.skipped).then_some(self.term));
            self.step(process, horizon);
        }
        Ok(if count < self.steps { self.terms[(count - self.skipped) as usize] } else { self.term })
    }

    fn step(&mut self, process: &Process<f64>, horizon: &Horizon<f64>) {
        let (mut settles, mut keeps, mut dropped, mut is_over) = (0.0, 0.0, 0.0, true);
        for at in 0..self.nodes.len() {
            let mass = std::mem::take(&mut self.mass[at]);
            if mass < self.cutoff {
                dropped += mass;
                continue;
            }
            if self.nodes[at].row.1 == 0 {
                self.expand(process, horizon, at);
            }
            let (node, next) = (self.nodes[at], &mut self.next[..]);
            for (target, probability) in &self.entries[node.row.0 as usize..node.row.1 as usize] {
                next[*target as usize] += mass * probability;
            }
            (settles, keeps, is_over) = (settles + mass * node.settles, keeps + mass * node.keeps, false);
        }
        std::mem::swap(&mut self.mass, &mut self.next);
        self.settled += settles;
        (self.term, self.steps, self.is_over) =
            ((self.settled + keeps, self.term.1 + dropped), self.steps + 1, is_over);
    }

    #[cold]
    fn expand(&mut self, process: &Process<f64>, horizon: &Horizon<f64>, at: usize) {
        let (state, first) = (self.nodes[at].state as usize, self.entries.len() as u32);
        let (mut settles, mut keeps) = (self.uniform.earned(horizon, state), 0.0);
        for (target, probability) in self.uniform.row(process, state).collect::<Vec<_>>() {
            if self.uniform.live[target] {
                keeps += probability * horizon.last[target];
                let position = self.position(target);
                self.entries.push((position, probability));
            } else {
                settles += probability * horizon.last[target];
            }
        }
        self.nodes[at] = Node { state: state as u32, row: (first, self.entries.len() as u32), settles, keeps };
    }

    fn position(&mut self, state: usize) -> u32 {
        if self.positions[state] == UNSEEN {
            self.positions[state] = self.nodes.len() as u32;
            self.nodes.push(Node { state: state as u32, row: (0, 0), settles: 0.0, keeps: 0.0 });
            self.mass.push(0.0);
            self.next.push(0.0);
        }
        self.positions[state]
    }
}
