//! The probabilities of path formulas, with and without a condition.

use num_rational::BigRational;
use num_traits::{One, Zero};

use super::monitor::{Product, Verdict};
use super::solve::{self, Choice};
use super::syntax::Direction;
use super::{Refusal, Result};

impl Product {
    pub fn probability(&self, verdict: &Verdict, direction: Direction) -> Vec<BigRational> {
        match direction {
            Direction::Max => solve::reach(&self.mdp, &self.winning(verdict), direction).values,
            Direction::Min => complements(self.probability(&verdict.negated(), Direction::Max)),
        }
    }

    /// Lets the scheduler pick the outcome of each step as well, so that each path of the graph is one of its runs.
    pub fn without_chance(mut self) -> Self {
        let certain = |target| Choice::step(BigRational::zero(), vec![(BigRational::one(), target)]);
        for choices in &mut self.mdp {
            *choices = choices.iter().flat_map(Choice::targets).map(certain).collect();
        }
        self
    }

    /// The least or greatest probability of `event` among the runs from `start` that are `given`.
    ///
    /// By Dinkelbach's method: a scheduler beats a ratio if it gains from a payment of 1 for both formulas, and of that
    /// ratio for a run that fails the condition.
    pub fn conditional(
        &self,
        event: &Verdict,
        given: &Verdict,
        direction: Direction,
        start: usize,
    ) -> Result<BigRational> {
        if direction == Direction::Min {
            return Ok(BigRational::one() - self.conditional(&event.negated(), given, Direction::Max, start)?);
        }
        if self.probability(given, direction)[start].is_zero() {
            return Err(Refusal::Unanswered);
        }
        let (ends, count) = ([event.and(given), given.negated()].map(|end| self.winning(&end)), self.mdp.len());
        // The first two choices of each state end the run, and are paid where they may.
        let paying = |payments: [BigRational; 2]| {
            let choices = |at: usize| {
                let stops =
                    [0, 1].map(|end| Choice::stop(if ends[end][at] { payments[end].clone() } else { Zero::zero() }));
                stops.into_iter().chain(self.mdp[at].iter().map(|choice| choice.earning(Zero::zero()))).collect()
            };
            (0..count).map(choices).collect::<Vec<Vec<Choice>>>()
        };
        let mut ratio = BigRational::zero();
        loop {
            let best =
                solve::optimise(&paying([One::one(), ratio.clone()]), vec![0; count], direction, &vec![true; count]);
            if best.values[start] <= ratio {
                return Ok(ratio);
            }
            let [both, failing] = [[One::one(), Zero::zero()], [Zero::zero(), One::one()]].map(|payments| {
                let mdp = paying(payments);
                solve::total_reward(&Vec::from_iter(mdp.iter().zip(&best.policy).map(|(all, at)| &all[*at])))[start]
                    .clone()
            });
            ratio = both / (BigRational::one() - failing);
        }
    }

    /// What a chain earns until the first part holds, on the runs from `start` that are `given`. `None` is infinite.
    pub fn conditional_reward(&self, given: &Verdict, start: usize) -> Result<Option<BigRational>> {
        let chances = self.probability(given, Direction::Max);
        if chances[start].is_zero() {
            return Err(Refusal::Unanswered);
        }
        // Given the condition, the chain is again one, in which each step is weighted by the chance of its target.
        let conditioned = |(choices, chance): (&Vec<Choice>, &BigRational)| {
            let possible = choices[0].transitions.iter().filter(|(_, to)| !chances[*to].is_zero());
            let transitions = possible.map(|(weight, to)| (weight * &chances[*to] / chance, *to));
            vec![Choice::step(choices[0].reward.clone(), transitions.collect())]
        };
        let chain = Vec::from_iter(self.mdp.iter().zip(&chances).map(conditioned));
        Ok(solve::expected_reward(&chain, &self.settled(true), Direction::Max).swap_remove(start))
    }
}

pub fn complements(probabilities: Vec<BigRational>) -> Vec<BigRational> {
    probabilities.into_iter().map(|probability| BigRational::one() - probability).collect()
}
