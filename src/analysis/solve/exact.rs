//! Solves a component in fractions, by policy iteration.

use std::cmp::Ordering;

use super::system::{Number, System};
use super::{eliminate, iterate};
use crate::Result;
use crate::algebra::{Rational, Wide};
use crate::model::Direction;
use crate::space::Budget;

impl Number for Rational {
    fn zero() -> Self {
        Self::ZERO
    }

    fn is_zero(&self) -> bool {
        self.is_zero()
    }

    fn plus(&self, other: &Self) -> Self {
        self + other
    }

    fn times(&self, other: &Self) -> Self {
        self * other
    }

    fn over(&self, divisor: &Self) -> Self {
        self.checked_div(divisor).unwrap_or(Self::ZERO)
    }

    /// Bringing a long fraction to lowest terms takes time that is quadratic in its length.
    fn cost(&self) -> usize {
        let bits = self.bits() as usize;
        if bits < 64 { 16 } else { 8 * bits + bits * bits / 200 }
    }

    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, _tolerance: f64, work: Budget) -> Result<Vec<Self>> {
        if system.is_linear() {
            return eliminate::solve(system.equations, wanted, work);
        }
        let floats = system.convert(|fraction| Wide::from(fraction));
        optimise(&system, &floats, &iterate::estimate(&floats, work)?, work)
    }
}

/// Starts from the choices that are best for the `estimate`, which saves most of the exact rounds.
pub fn optimise(
    system: &System<Rational>,
    floats: &System<Wide>,
    estimate: &[Wide],
    work: Budget,
) -> Result<Vec<Rational>> {
    Ok(best_policy(system, floats, estimate, |new, old| new.beats(old, system.direction), work)?.1)
}

/// A policy on which no choice `is_better`, and its values.
pub fn best_policy<N: Number>(
    system: &System<N>,
    floats: &System<Wide>,
    estimate: &[Wide],
    is_better: impl Fn(&N, &N) -> bool,
    work: Budget,
) -> Result<(Vec<usize>, Vec<N>)> {
    let mut policy = first_policy(system, |unknown, choice| {
        let value = floats.choices(unknown)[choice].value(estimate);
        if system.direction == Direction::Max { -value } else { value }
    });
    loop {
        let rows = policy.iter().enumerate().map(|(unknown, choice)| system.choices(unknown)[*choice].clone());
        let values = eliminate::solve(rows.collect(), &|_| true, work)?;
        let mut is_stable = true;
        for (unknown, chosen) in policy.iter_mut().enumerate() {
            let (current, mut best) = (*chosen, values[unknown].clone());
            for (choice, equation) in
                system.choices(unknown).iter().enumerate().filter(|(choice, _)| *choice != current)
            {
                let value = equation.value(&values);
                value.charge(1 + equation.entries.len(), work)?;
                if is_better(&value, &best) {
                    (*chosen, best, is_stable) = (choice, value, false);
                }
            }
        }
        if is_stable {
            return Ok((policy, values));
        }
    }
}

/// The policy that takes the choice with the least `regret` in each unknown, except where the component would then
/// never be left.
fn first_policy<N: Number>(system: &System<N>, regret: impl Fn(usize, usize) -> Wide) -> Vec<usize> {
    let choices = |unknown: usize| 0..system.choices(unknown).len();
    let order = |unknown, a, b| regret(unknown, a).partial_cmp(&regret(unknown, b)).unwrap_or(Ordering::Equal);
    let best = (0..system.len()).map(|at| choices(at).min_by(|a, b| order(at, *a, *b)).unwrap_or(0));
    let all = (0..system.len()).flat_map(|unknown| choices(unknown).map(move |choice| (unknown, choice)));
    system.steered(&Vec::from_iter(best), all.filter(|(at, choice)| !system.choices(*at)[*choice].exit.is_zero()))
}
