//! Solves a component in fractions, by policy iteration.

use std::cmp::Ordering;

use super::system::{Number, System};
use super::{eliminate, iterate};
use crate::Result;
use crate::algebra::{Rational, Wide};
use crate::model::Direction;
use crate::space::Work;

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

    fn exceeds(&self, other: &Self) -> bool {
        self > other
    }

    /// Bringing a long fraction to lowest terms takes time that is quadratic in its length.
    fn cost(&self) -> usize {
        let bits = self.bits() as usize;
        if bits < 64 { 16 } else { 8 * bits + bits * bits / 200 }
    }

    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, _tolerance: f64, work: Work) -> Result<Vec<Self>> {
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
    work: Work,
) -> Result<Vec<Rational>> {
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
                if value.beats(&best, system.direction) {
                    (*chosen, best, is_stable) = (choice, value, false);
                }
            }
        }
        if is_stable {
            return Ok(values);
        }
    }
}

/// The policy that takes the choice with the least `regret` in each unknown, except where the component would then
/// never be left.
fn first_policy(system: &System<Rational>, regret: impl Fn(usize, usize) -> Wide) -> Vec<usize> {
    let (mut users, mut exits) = (vec![Vec::new(); system.len()], Vec::new());
    for unknown in 0..system.len() {
        let choices = system.choices(unknown);
        let best = (0..choices.len())
            .min_by(|a, b| regret(unknown, *a).partial_cmp(&regret(unknown, *b)).unwrap_or(Ordering::Equal));
        for (choice, equation) in choices.iter().enumerate() {
            let candidate = (Some(choice) == best, unknown, choice);
            equation.entries.iter().for_each(|(target, _)| users[*target as usize].push(candidate));
            exits.extend((!equation.exit.is_zero()).then_some(candidate));
        }
    }
    let mut pending = std::collections::BinaryHeap::from(exits);
    let mut policy = vec![None; system.len()];
    while let Some((_, unknown, choice)) = pending.pop() {
        if policy[unknown].is_none() {
            policy[unknown] = Some(choice);
            pending.extend(&users[unknown]);
        }
    }
    policy.into_iter().map(Option::unwrap_or_default).collect()
}
