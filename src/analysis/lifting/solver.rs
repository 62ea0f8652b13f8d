//! One pass over the equations, in which each weight may be anywhere in its interval: parameter lifting.
//!
//! The pass always looks for an upper bound. A lower one is the upper bound of the negated values. The proof is by
//! induction: if `reward + sum of weight * (target - state)` is below 0 in every state, for all weights and with all
//! rounding errors added, then the values lie above those of every policy that leaves each cycle. Where the scheduler
//! wants the other side, it is enough that one choice of each state meets this.

use super::equations::{Equations, Part};
use super::factors::{Factors, Pattern};
use crate::Result;
use crate::space::Budget;

/// More than all underflows in one equation can take away.
pub const UNDERFLOW: f64 = 1e-280;
/// The rounds of policy iteration after which a cycle is given up.
const ROUNDS: usize = 80;
/// A bound on a cycle keeps clear of the rounding errors by this factor. It doubles every other round, so many times.
const CLEARANCE: f64 = 4.0;
const DOUBLINGS: usize = 10;
/// So many transitions are a unit of work.
const TRANSITIONS_PER_UNIT: usize = 32;

/// With `PROVES` the values become upper bounds. Without, each interval is a point, and they become estimates.
pub struct Pass<'a, 'b, R, const PROVES: bool> {
    pub equations: &'a Equations,
    /// 1 for the values themselves, and -1 for their negation.
    pub side: f64,
    pub weights: &'b [[f64; 2]],
    /// The most that a choice earns, on that side.
    pub reward: R,
    /// A bound above this is of no use.
    pub limit: f64,
    /// It starts with those of the sinks and with guesses.
    pub values: Vec<f64>,
    /// It starts with one that leaves every cycle.
    pub policy: Vec<u32>,
    pub work: Budget<'b>,
}

/// What the equation of a choice comes to.
struct Residual {
    value: f64,
    /// How far rounding may have put that off.
    error: f64,
    /// The same, with what rounding the values themselves may do.
    noise: f64,
    /// The sum of the weights that were picked.
    leaving: f64,
    /// Differs for different picks, most likely.
    signature: u64,
}

impl<'a, R: Fn(usize) -> f64, const PROVES: bool> Pass<'a, '_, R, PROVES> {
    /// Returns whether it has found values. `keep` gets the last factors of each cycle.
    pub fn run(&mut self, mut keep: impl FnMut(Factors<'a>)) -> Result<bool> {
        self.work.spend(self.equations.graph.transitions.len() / TRANSITIONS_PER_UNIT)?;
        for part in &self.equations.parts {
            match &part.cycle {
                None => part.states.clone().for_each(|state| self.solve_state(state, part.sign * self.side)),
                Some(pattern) => match self.solve_cycle(part, pattern)? {
                    Some(factors) => keep(factors),
                    None => return Ok(false),
                },
            }
            if !self.values[part.states.clone()].iter().all(|value| value.is_finite()) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    #[inline]
    fn solve_state(&mut self, state: usize, sign: f64) {
        let choices = self.equations.graph.choices(state);
        let mut best = (choices.start, self.worth(choices.start));
        for choice in choices.skip(1) {
            let worth = self.worth(choice);
            if sign * worth > sign * best.1 || worth.is_nan() {
                best = (choice, worth);
            }
        }
        (self.policy[state], self.values[state]) = (best.0 as u32, best.1);
    }

    /// The value of a choice whose targets have theirs. The best weights are high for the targets above that value, and
    /// low for the others, so a guess is raised until the picks agree with it (Dinkelbach).
    #[inline]
    fn worth(&self, choice: usize) -> f64 {
        let (row, reward) = (self.equations.graph.row(choice), (self.reward)(choice));
        let entries = || row.iter().map(|(target, at)| (self.values[*target as usize], self.weights[*at as usize]));
        let add = |(total, leaving), (value, [_, high]): (f64, [f64; 2])| (total + high * value, leaving + high);
        let (total, leaving) = entries().fold((reward, 0.0), add);
        let mut guess = total / leaving;
        if !PROVES {
            return if guess.abs() < UNDERFLOW { 0.0 } else { guess };
        }
        loop {
            let (mut total, mut size, mut leaving, mut least, mut next) =
                (reward, reward.abs(), 0.0, 0.0, f64::INFINITY);
            for (value, [low, high]) in entries() {
                let weight = if value > guess { high } else { low };
                next = if value > guess && value < next { value } else { next };
                (total, size) = (total + weight * value, size + weight * value.abs());
                (leaving, least) = (leaving + weight, least + low);
            }
            let raised = total / leaving;
            guess = if raised < guess { guess } else { raised };
            if guess <= next || guess.is_nan() {
                let error = (size * rounding(row.len()) + UNDERFLOW) / least;
                return guess + (error + guess.abs() * f64::EPSILON + UNDERFLOW);
            }
        }
    }

    fn solve_cycle(&mut self, part: &Part, pattern: &'a Pattern) -> Result<Option<Factors<'a>>> {
        let (graph, states) = (&self.equations.graph, part.states.clone());
        let (mut corrections, mut known): (_, Option<(u64, Factors)>) = (vec![0.0; states.len()], None);
        for round in 0..ROUNDS {
            let clearance = if PROVES { CLEARANCE * f64::from(1 << DOUBLINGS.min(round / 2)) } else { 0.0 };
            // A Krylov method is accurate only in relation to the largest value.
            let coarse = self.values[states.clone()].iter().take_while(|_| !pattern.is_complete());
            let floor = coarse.fold(0.0, |largest, value| value.abs().max(largest));
            let (is_free, mut is_done, mut signature) = (part.sign == self.side && round > 0, round > 0, 0u64);
            for (state, correction) in states.clone().zip(&mut corrections) {
                let current = self.policy[state] as usize;
                let mut best = self.residual(state, current, floor);
                let holds =
                    |own: &Residual| if PROVES { own.value + own.error < 0.0 } else { own.value <= 4.0 * own.noise };
                is_done &= holds(&best) && (PROVES || -best.value <= 4.0 * best.noise);
                for choice in graph.choices(state).filter(|choice| is_free && *choice != current) {
                    let own = self.residual(state, choice, floor);
                    is_done &= holds(&own);
                    let gain = |own: &Residual, times: f64| (own.value + times * own.noise) / own.leaving;
                    if gain(&own, clearance - 2.0) > gain(&best, clearance) {
                        (self.policy[state], best) = (choice as u32, own);
                    }
                }
                *correction = best.value + clearance * best.noise;
                signature = mixed(signature, best.signature);
            }
            if is_done || (!PROVES && round + 1 == ROUNDS) {
                return Ok(known.map(|(_, factors)| factors));
            }
            let factors = known.take().filter(|(earlier, _)| *earlier == signature).map(|(_, factors)| factors);
            let factors = factors.unwrap_or_else(|| {
                let (this, start) = (&*self, states.start);
                Factors::new(pattern, states.len(), |unknown| {
                    let row = graph.row(this.policy[start + unknown] as usize).iter();
                    row.map(move |entry| ((entry.0 as usize).checked_sub(start), this.pick(start + unknown, entry).1))
                })
            });
            self.work.spend(states.len() / TRANSITIONS_PER_UNIT)?;
            factors.solve(&mut corrections, self.work)?;
            known = Some((signature, factors));
            let values = &mut self.values[states.clone()];
            values.iter_mut().zip(&corrections).for_each(|(value, correction)| *value += correction);
            if !values.iter().all(|value| value.is_finite() && *value <= self.limit) {
                break;
            }
        }
        Ok(None)
    }

    /// How far a target is above its state, and the weight that makes the most of that.
    #[inline]
    fn pick(&self, state: usize, (target, at): &(u32, u32)) -> (f64, f64) {
        let step = self.values[*target as usize] - self.values[state];
        (step, self.weights[*at as usize][usize::from(step > 0.0)])
    }

    #[inline]
    fn residual(&self, state: usize, choice: usize, floor: f64) -> Residual {
        let (row, reward) = (self.equations.graph.row(choice), (self.reward)(choice));
        let (mut value, mut size, mut leaving, mut most, mut signature) =
            (reward, reward.abs(), 0.0, 0.0, choice as u64);
        for entry in row {
            let (step, weight) = self.pick(state, entry);
            (value, size, leaving) = (value + weight * step, size + weight * step.abs(), leaving + weight);
            (most, signature) = (most + self.weights[entry.1 as usize][1], mixed(signature, weight.to_bits()));
        }
        let error = size * rounding(row.len()) + UNDERFLOW;
        let noise = error + most * f64::EPSILON * self.values[state].abs().max(floor);
        Residual { value, error, noise, leaving, signature }
    }
}

/// The share of its summands' sizes by which a sum of so many products, or a quotient of two such sums, may be off.
#[inline]
pub fn rounding(summands: usize) -> f64 {
    2.0 * f64::EPSILON * (summands + 4) as f64
}

#[inline]
fn mixed(hash: u64, bits: u64) -> u64 {
    (hash.rotate_left(5) ^ bits).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}
