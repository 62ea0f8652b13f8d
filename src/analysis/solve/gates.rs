//! Solves a component in gates, which leaves its circuit behind. In an MDP, that is the circuit of the policy which is
//! best at the builder's point.

use super::system::{Equation, Number, System};
use super::{eliminate, exact, iterate};
use crate::algebra::Wide;
use crate::circuit::{Builder, Gate, Sign};
use crate::model::Direction;
use crate::space::Budget;
use crate::{Error, Result};

/// They take about 600 MB.
const MAX_NODES: usize = 5_000_000;
/// A choice is better only by more than this share, which rounding does not reach.
const NOISE: f64 = 1e-11;

impl Number for Gate<'_> {
    const IS_SLOW: bool = true;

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
        self / divisor
    }

    fn let_traps_leak(equation: &mut Equation<Self>) {
        let leaving = equation.leaving();
        if leaving.sign() != Sign::Positive {
            let leak = Self::ZERO.if_less(&leaving, &Self::ZERO, &(&Self::ONE - &leaving));
            equation.exit = &equation.exit + &leak.known_to_be(Sign::NotNegative);
        }
    }

    fn charge(&self, operations: usize, work: Budget) -> Result<()> {
        if self.builder().map_or(0, Builder::size) > MAX_NODES {
            let cause = "the model has too many states, or eliminating them links too many pairs";
            let error = Error::new(format!("the formula would have over {MAX_NODES} operations: {cause}"));
            return Err(error.help("choose smaller sizes, or answer point by point with a sweep").about_size());
        }
        work.spend(operations)
    }

    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, _: f64, work: Budget) -> Result<Vec<Self>> {
        if system.is_linear() {
            return eliminate::solve(system.equations, wanted, work);
        }
        let floats = system.convert(|gate| gate.at_point().unwrap_or(Wide::ZERO));
        let margin = Wide::from(if system.direction == Direction::Max { NOISE } else { -NOISE });
        let is_better = |new: &Wide, old: &Wide| new.beats(&(*old + old.abs() * margin), system.direction);
        let (policy, _) = exact::best_policy(&floats, &floats, &iterate::estimate(&floats, work)?, is_better, work)?;
        let rows = policy.iter().enumerate().map(|(unknown, choice)| system.choices(unknown)[*choice].clone());
        eliminate::solve(rows.collect(), wanted, work)
    }
}
