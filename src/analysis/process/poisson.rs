//! The probabilities of a Poisson distribution, after Fox and Glynn: from the mode outwards, and then divided by their
//! sum. No exponential is taken, so nothing underflows however large the mean is.

use crate::algebra::Wide;

/// The weight of the mode, and that below which the weights are left out. Their quotient is 1e-300.
const PEAK: f64 = 1e280;
const NEGLIGIBLE: f64 = 1e-20;

pub struct Poisson {
    /// The least count that has a weight.
    pub first: u64,
    /// For each count from there on, its probability and that of all greater counts.
    weights: Vec<(f64, f64)>,
}

impl Poisson {
    pub fn new(mean: f64) -> Self {
        let (mode, mut weights) = (mean as u64, vec![PEAK]);
        let (mut first, mut weight) = (mode, PEAK);
        while first > 0 && weight > NEGLIGIBLE {
            (first, weight) = (first - 1, weight * (first as f64 / mean));
            weights.push(weight);
        }
        weights.reverse();
        let (mut count, mut weight) = (mode, PEAK);
        while weight > NEGLIGIBLE {
            (count, weight) = (count + 1, weight * (mean / (count + 1) as f64));
            weights.push(weight);
        }
        let (total, mut tail) = (weights.iter().sum::<f64>(), 0.0);
        let pairs = weights.iter().rev().map(|weight| {
            let beyond = tail;
            tail += weight;
            (weight / total, beyond / total)
        });
        let mut weights: Vec<(f64, f64)> = pairs.collect();
        weights.reverse();
        Self { first, weights }
    }

    /// A count that is at most [`Poisson::first`], and that costs nothing to find.
    pub fn before_first(mean: f64) -> u64 {
        (mean - 40.0 * mean.sqrt() - 2.0) as u64
    }

    /// Each count with its probability, and with that of all greater counts.
    pub fn iter(&self) -> impl Iterator<Item = (u64, f64, f64)> {
        self.weights.iter().zip(self.first..).map(|((weight, tail), count)| (count, *weight, *tail))
    }
}

/// Each count from 0 on, with its probability however small that is, and with at least that of all greater counts.
pub fn all_weights(mean: Wide) -> impl Iterator<Item = (u64, Wide, Wide)> {
    let ratio = move |count: u64| mean / Wide::from((count + 1) as f64);
    let from = move |first: Wide| {
        let weights =
            std::iter::successors(Some((0, first)), move |(count, weight)| Some((count + 1, *weight * ratio(*count))));
        weights.map(move |(count, weight)| {
            // Past the mean, the weights fall faster than those of a geometric series.
            let ratio = ratio(count);
            (count, weight, if ratio < Wide::ONE { weight * ratio / (Wide::ONE - ratio) } else { Wide::ONE })
        })
    };
    let last = (mean.to_f64() + 10.0 * mean.to_f64().sqrt() + 40.0) as u64;
    from(Wide::ONE / from(Wide::ONE).take_while(|(count, ..)| *count <= last).map(|(_, weight, _)| weight).sum())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn weights_are_those_of_the_formula() {
        for (count, weight, _) in Poisson::new(2.5).iter().take(60) {
            let expected = (1..=count).fold((-2.5f64).exp(), |product, factor| product * 2.5 / factor as f64);
            assert!((weight / expected - 1.0).abs() < 1e-12, "{count}");
        }
    }

    #[test]
    fn wide_weights_reach_far_into_both_tails() {
        let weights: Vec<_> = all_weights(2000.0.into()).take(9000).collect();
        assert_eq!(weights[0].1.to_string(), "2.576535873e-869");
        for count in [0, 1990, 2000, 2100, 8000] {
            assert!(weights[count].2 * (1.0 + 1e-12).into() >= weights[count + 1..].iter().map(|all| all.1).sum());
        }
    }

    #[test]
    fn a_large_mean_keeps_its_moments() {
        for mean in [0.0, 1e-30, 700.0, 1500.5, 1e7] {
            let poisson = Poisson::new(mean);
            let variance: f64 = poisson.iter().map(|(count, weight, _)| weight * (count as f64 - mean).powi(2)).sum();
            assert!((variance - mean).abs() <= 1e-9 * mean && Poisson::before_first(mean) <= poisson.first, "{mean}");
        }
    }
}
