//! What a Markov automaton does within a given time, by Runge and Kutta's method on Bellman's equation.

use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};

use super::solve::{Choice, least_set};
use super::syntax::Direction;
use super::{Refusal, Result};

const STEPS: usize = 600;

/// Refuses a model in which a scheduler can stay among moving states for ever, while no time passes.
pub fn require_progress(mdp: &[Vec<Choice>], moving: &[bool]) -> Result<()> {
    let ends = least_set(mdp.len(), |state, set| {
        !moving[state]
            || mdp[state].iter().all(|choice| !choice.duration.is_zero() || choice.targets().any(|to| set[to]))
    });
    if ends.contains(&false) { Err(Refusal::Unanswered) } else { Ok(()) }
}

/// The best expected value of `last` at the given time, and of all that is earned until then.
pub fn after(
    mdp: &[Vec<Choice>],
    moving: &[bool],
    last: &[BigRational],
    time: &BigRational,
    direction: Direction,
) -> Result<Vec<BigRational>> {
    require_progress(mdp, moving)?;
    let float = |number: &BigRational| number.to_f64().unwrap();
    let row = |choice: &Choice| {
        (float(&choice.reward), Vec::from_iter(choice.transitions.iter().map(|(p, to)| (float(p), *to))))
    };
    let rows = Vec::from_iter(mdp.iter().map(|choices| Vec::from_iter(choices.iter().map(row))));
    let durations = Vec::from_iter(mdp.iter().map(|choices| float(&choices[0].duration)));
    let best = |at: usize, values: &[f64]| {
        let all = rows[at].iter().map(|(reward, row)| reward + row.iter().map(|(p, to)| p * values[*to]).sum::<f64>());
        all.reduce(if direction == Direction::Min { f64::min } else { f64::max }).unwrap()
    };
    let settled = |mut values: Vec<f64>| loop {
        let mut is_stable = true;
        for at in (0..mdp.len()).rev().filter(|at| moving[*at] && durations[*at] == 0.0) {
            let value = best(at, &values);
            is_stable &= (value - std::mem::replace(&mut values[at], value)).abs() <= 1e-15 * value.abs().max(1e-3);
        }
        if is_stable {
            return values;
        }
    };
    let slope = |values: &[f64]| {
        let own = |at: usize| {
            if moving[at] && durations[at] > 0.0 { (best(at, values) - values[at]) / durations[at] } else { 0.0 }
        };
        Vec::from_iter((0..mdp.len()).map(own))
    };
    let along = |values: &[f64], slope: &[f64], length: f64| {
        Vec::from_iter(values.iter().zip(slope).map(|(a, b)| a + length * b))
    };
    let (mut values, step) = (settled(last.iter().map(float).collect()), float(time) / STEPS as f64);
    for _ in 0..STEPS {
        let mut slopes = vec![slope(&values)];
        for (at, share) in [0.5, 0.5, 1.0].into_iter().enumerate() {
            slopes.push(slope(&settled(along(&values, &slopes[at], share * step))));
        }
        values = settled(
            slopes.iter().zip([6.0, 3.0, 3.0, 6.0]).fold(values, |sum, (own, part)| along(&sum, own, step / part)),
        );
    }
    values.into_iter().map(|value| BigRational::from_float(value).ok_or(Refusal::Unanswered)).collect()
}
