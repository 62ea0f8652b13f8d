//! The values of a Markov automaton after some time, where the best choice may depend on the time that is left.
//!
//! Time is cut into spans, and each is uniformised. Two schedulers enclose the optimum. A *prophet* knows how many jumps
//! the span will have, so none does better (Butkova, Hatefi, Hermanns and Krčál, ATVA 2015). A *plain* one keeps one
//! choice for each state throughout the span. They agree unless the best choice changes, and there the spans are made
//! short (after Buchholz and Schulz, 2011). The result is accepted only once the two are within the tolerance.

use fixedbitset::FixedBitSet;

use super::bounded::moderate;
use super::instants::{Instants, Timed};
use super::poisson::Poisson;
use super::steps::too_long;
use super::{Horizon, Process, STAGE_TOLERANCE};
use crate::algebra::Wide;
use crate::analysis::solve::Number;
use crate::space::Budget;
use crate::{Error, Result};

/// A span is uniformised for at least so many jumps on average. With fewer, the prophet gains in each of them.
const LEAST_JUMPS: f64 = 2.0;
/// The rate of uniformisation exceeds each exit rate by this factor, so that no difference cancels.
const HEADROOM: f64 = 1.02;
/// The relative gap that one span may add in the second round, and the most by which a further round divides it.
const FIRST_GAP: f64 = 1e-3;
const TIGHTER: f64 = 256.0;
/// The share of the least value that the jumps which are left out of one span may be worth.
const CUT: f64 = 1e-13;
/// A smaller value has an absolute error of this size, and no relative one.
const TINY: f64 = 1e-250;
/// A factor on the work after which a long path is given up.
const MORE_PATIENCE: u64 = 32;

pub fn values(process: &Process<Wide>, horizon: Horizon<Wide>, time: Wide, wanted: &FixedBitSet) -> Result<Vec<Wide>> {
    let wide = process.timed(&horizon)?;
    let last: Vec<Wide> = horizon.moving.ones().map(|state| horizon.last[state]).collect();
    let numbers = wide.system.equations.iter().flat_map(|equation| equation.numbers());
    if numbers.chain(&wide.times).chain(&last).chain([&time]).any(|number| moderate(*number).is_none()) {
        let error = Error::new("a bound on the time of a Markov automaton needs weights between 1e-100 and 1e100");
        return Err(error.help("choose other constants, or another unit of time").about_property());
    }
    let (timed, doubles) = (wide.convert(|float| float.to_f64()), Vec::from_iter(last.iter().map(|own| own.to_f64())));
    let positive = wide.positive(&last, time.is_zero());
    let asked = horizon.moving.ones().enumerate().filter(|(at, state)| wanted[*state] && positive[*at]);
    let asked: Vec<usize> = asked.map(|(at, _)| at).collect();
    let solve = |work: Budget| Spans::new(&timed, work).enclosed(&doubles, time.to_f64(), &asked);
    let found = process.work.attempt(MORE_PATIENCE * process.patience(), solve)?;
    let found = found.ok_or_else(|| too_long("for the best choices at each time to be found"))?;
    if asked.iter().any(|at| found[*at] < TINY) && !process.floats.is_some_and(|floats| floats.allow(TINY.into())) {
        let error = Error::new(format!("the value is positive, but below {TINY:e}"));
        return Err(error.help("raise the bound, or leave it out").about_property());
    }
    let mut values = horizon.last;
    for (at, state) in horizon.moving.ones().enumerate() {
        values[state] = if positive[at] { found[at].max(TINY / 2.0).into() } else { Wide::ZERO };
    }
    Ok(values)
}

struct Spans<'a> {
    timed: &'a Timed<f64>,
    instants: Instants<'a>,
    /// Each Markovian unknown, with its equation and the rate at which it is left.
    markovian: Vec<(usize, usize, f64)>,
    pace: f64,
    work: Budget<'a>,
    /// The probability of the jumps that a span leaves out.
    cut: f64,
    /// The absolute error from those so far, and the relative one from rounding.
    lost: f64,
    rounded: f64,
}

impl<'a> Spans<'a> {
    fn new(timed: &'a Timed<f64>, work: Budget<'a>) -> Self {
        let lasting = timed.times.iter().enumerate().filter(|(_, time)| **time > 0.0);
        let markovian = lasting.map(|(unknown, time)| {
            let equation = timed.system.ends[unknown] as usize - 1;
            (unknown, equation, timed.system.equations[equation].leaving() / time)
        });
        let markovian: Vec<_> = markovian.collect();
        let pace = HEADROOM * markovian.iter().map(|(.., rate)| *rate).fold(0.0, f64::max);
        Self { timed, instants: Instants::new(timed), markovian, pace, work, cut: CUT * CUT, lost: 0.0, rounded: 0.0 }
    }

    /// Goes through the time again and again, with ever shorter spans, until the `asked` values are close enough.
    fn enclosed(&mut self, last: &[f64], time: f64, asked: &[usize]) -> Result<Vec<f64>> {
        let (mut gap, mut scale) = (f64::INFINITY, vec![0.0; last.len()]);
        loop {
            (self.lost, self.rounded) = (0.0, 0.0);
            let [prophet, plain] = self.through(last, time, gap, &scale)?;
            let ends = |at: usize| (prophet[at].min(plain[at]), prophet[at].max(plain[at]) + self.lost);
            let excess =
                |(low, high): (f64, f64)| if high < TINY { 0.0 } else { (high - low) / (STAGE_TOLERANCE * low) };
            let excess = asked.iter().map(|at| excess(ends(*at))).fold(0.0, f64::max);
            if excess <= 1.0 {
                return Ok(prophet.iter().zip(&plain).map(|(a, b)| (a + b) / 2.0).collect());
            }
            let least = asked.iter().map(|at| ends(*at).0).fold(f64::INFINITY, f64::min).max(TINY);
            let largest = prophet.iter().chain(&plain).chain(last).fold(least, |most, value| most.max(*value));
            scale = (0..last.len()).map(|at| ends(at).1.max(least)).collect();
            // The distance between the two falls about as the gap does.
            gap = FIRST_GAP.min(gap / (2.0 * excess).min(TIGHTER));
            self.cut = (CUT * least / largest).max(1e-290);
        }
    }

    /// The values of the prophet and of the plain scheduler. No span adds more than `gap` times a `scale` between them.
    fn through(&mut self, last: &[f64], time: f64, gap: f64, scale: &[f64]) -> Result<[Vec<f64>; 2]> {
        let (mut prophet, mut plain) = (last.to_vec(), last.to_vec());
        let (mut left, mut length) = (time, time);
        while left > 0.0 {
            length = length.min(left);
            let next = self.span(&prophet, length, None)?;
            if self.timed.system.is_linear() {
                (plain, prophet) = (next.clone(), next);
                break;
            }
            let mut middle: Vec<f64> = prophet.iter().zip(&next).map(|(a, b)| (a + b) / 2.0).collect();
            self.instants.settle(&mut middle, None, self.work)?;
            let policy = self.instants.policy(&middle);
            let followed = self.span(&prophet, length, Some(&policy))?;
            let added =
                self.markovian.iter().map(|&(at, ..)| (next[at] - followed[at]).abs() / scale[at].max(next[at]));
            let added = added.fold(0.0, f64::max);
            if added > gap {
                length /= 2.0;
                continue;
            }
            plain = if plain == prophet { followed } else { self.span(&plain, length, Some(&policy))? };
            (prophet, left) = (next, left - length);
            // The gap grows with the square of the length.
            length *= if 4.0 * added <= gap { 2.0 } else { 1.0 };
        }
        self.instants.settle(&mut prophet, None, self.work)?;
        self.instants.settle(&mut plain, None, self.work)?;
        Ok([prophet, plain])
    }

    /// The values of the Markovian unknowns so much time earlier: under a policy, or else for the prophet.
    fn span(&mut self, last: &[f64], length: f64, policy: Option<&[usize]>) -> Result<Vec<f64>> {
        let system = &self.timed.system;
        let mean = (self.pace * length).max(LEAST_JUMPS);
        let widest = self.markovian.iter().map(|(_, at, _)| system.equations[*at].entries.len()).max().unwrap_or(0);
        let rounding = self.instants.error + (4 + widest) as f64 * f64::EPSILON;
        if self.rounded + mean * rounding > STAGE_TOLERANCE {
            return Err(too_long("for its rounding errors to be bounded"));
        }
        let (wait, size) = (length / mean, system.len() + system.entries());
        let jump = |values: &[f64], next: &mut [f64]| {
            for &(unknown, at, rate) in &self.markovian {
                let equation = &system.equations[at];
                let entering =
                    equation.entries.iter().fold(equation.constant, |sum, (to, p)| sum + p * values[*to as usize]);
                next[unknown] = (1.0 - wait * rate) * values[unknown] + wait / self.timed.times[unknown] * entering;
            }
            mean.charge(size, self.work)?;
            self.instants.settle(next, policy, self.work)
        };
        let largest = |values: &[f64]| values.iter().copied().fold(0.0, f64::max);
        let (mut values, mut next, mut sum) = (vec![0.0; last.len()], vec![0.0; last.len()], vec![0.0; last.len()]);
        // No jump raises the largest value by more than the first raises those that start at 0.
        self.instants.settle(&mut values, policy, self.work)?;
        jump(&values, &mut next)?;
        let growth = largest(&next);
        values.copy_from_slice(last);
        self.instants.settle(&mut values, policy, self.work)?;
        let (start, mut jumps, mut lost) = (largest(&values), 0, 0.0);
        for (count, weight, tail) in Poisson::new(mean).iter() {
            while jumps < count {
                jump(&values, &mut next)?;
                std::mem::swap(&mut values, &mut next);
                jumps += 1;
            }
            self.markovian.iter().for_each(|&(at, ..)| sum[at] += weight * values[at]);
            lost = tail * start + (tail + weight) * mean * growth;
            if tail + weight <= self.cut {
                break;
            }
        }
        (self.lost, self.rounded) = (self.lost + lost, self.rounded + jumps as f64 * rounding);
        Ok(sum)
    }
}
