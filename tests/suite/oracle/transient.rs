//! What a CTMC does within a given time, by uniformisation in floats.

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::solve::Choice;
use super::{Refusal, Result};

/// With more jumps to be expected, the first Poisson weight would come close to the smallest float.
const MAX_JUMPS: f64 = 500.0;

/// The expected value of `last` at the given time, and of all that is earned until then. Only `moving` states move.
pub fn after(
    chain: &[Vec<Choice>],
    moving: &[bool],
    last: &[BigRational],
    time: &BigRational,
) -> Result<Vec<BigRational>> {
    let float = |number: &BigRational| number.to_f64().unwrap();
    let exits = Vec::from_iter((0..chain.len()).map(|at| f64::from(moving[at]) / float(&chain[at][0].duration)));
    let rate = exits.iter().copied().fold(1.0, f64::max);
    let jumps = rate * float(time);
    if jumps > MAX_JUMPS {
        return Err(Refusal::Unanswered);
    }
    let rows: Vec<Vec<(f64, usize)>> = chain
        .iter()
        .map(|only| only[0].transitions.iter().map(|(chance, to)| (float(chance), *to)).collect())
        .collect();
    let step = |values: &[f64]| {
        let value = |at: usize| {
            let (moves, mean) = (exits[at] / rate, rows[at].iter().map(|(chance, to)| chance * values[*to]));
            (1.0 - moves) * values[at] + moves * mean.sum::<f64>()
        };
        Vec::from_iter((0..values.len()).map(value))
    };
    let mut weights = vec![(-jumps).exp()];
    for count in 1..2 * jumps as usize + 100 {
        weights.push(weights[count - 1] * jumps / count as f64);
    }
    let mut values = Vec::from_iter(last.iter().map(float));
    let mut earning = Vec::from_iter((0..chain.len()).map(|at| float(&chain[at][0].reward) * exits[at]));
    let mut sums = vec![0.0; chain.len()];
    for (count, weight) in weights.iter().enumerate() {
        // So much time passes, on average, with exactly `count` jumps done.
        let stay = weights[count + 1..].iter().sum::<f64>() / rate;
        sums.iter_mut().enumerate().for_each(|(at, sum)| *sum += weight * values[at] + stay * earning[at]);
        (values, earning) = (step(&values), step(&earning));
    }
    sums.into_iter().map(|sum| BigRational::from_float(sum).ok_or(Refusal::Unanswered)).collect()
}
