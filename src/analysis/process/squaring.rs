//! The values of a small Markov chain after a great many steps, by squaring its matrix.
//!
//! Nothing is subtracted, but each squaring doubles the relative error. So the floats have one more bit for each.
//!
//! A CTMC takes `n` steps of equal time, each with at most one jump. The number of its jumps is then binomial where it
//! should be Poisson, and `n` is so far above the square of every number that matters that the two agree.

use fixedbitset::FixedBitSet;
use num_bigint::{BigInt, BigUint};
use num_traits::{ToPrimitive, Zero};

use super::{Horizon, Length};
use crate::Result;
use crate::algebra::{Rational, Wide};
use crate::space::{Budget, Space};

/// The bits beyond one for each squaring, and the squarings of a CTMC beyond those that its jumps ask for.
const SPARE_BITS: u64 = 64;
/// A float with a smaller exponent is raised to this one, which changes no value that is given out.
const LEAST_EXPONENT: i64 = -(1 << 60);
/// A value below 2 to this power, about 1e-100000000, has too few right digits once its time is rounded.
const LEAST_GIVEN: i64 = -332_200_000;

pub struct Squaring<'a> {
    space: &'a Space,
    fractions: &'a [Rational],
    horizon: &'a Horizon<Wide>,
    length: Length,
    squarings: u64,
    /// The time of one step.
    duration: Option<Rational>,
}

impl<'a> Squaring<'a> {
    /// `steps` is their number, or at least the mean number of a CTMC's jumps. An MDP has no matrix.
    pub fn new(
        space: &'a Space,
        fractions: &'a [Rational],
        horizon: &'a Horizon<Wide>,
        length: Length,
        steps: Wide,
    ) -> Option<Self> {
        let squarings = match length {
            Length::Steps(steps) => steps.ilog2().into(),
            Length::Time(time) => {
                let fastest = fractions.iter().map(Wide::from).fold(Wide::ZERO, Wide::max) * time;
                let states = Wide::from(space.states as f64);
                // States that do not matter may be faster than the pace, and must still have a chance to stay.
                SPARE_BITS + (2.0 * (steps + states).log2()).max((fastest * states).log2()) as u64
            }
        };
        let duration = match length {
            Length::Steps(_) => None,
            Length::Time(time) => {
                Some(&time.to_fraction()? * &Rational::quotient(1.into(), BigInt::from(1) << squarings))
            }
        };
        space.is_chain().then_some(Self { space, fractions, horizon, length, squarings, duration })
    }

    /// The units of work that it takes.
    pub fn cost(&self) -> u64 {
        cost_of_row(self.size(), self.squarings).saturating_mul(self.size()).saturating_mul(1 + self.squarings)
    }

    fn size(&self) -> u64 {
        1 + self.horizon.moving.count_ones(..) as u64
    }

    /// There are none if a wanted one is too small.
    pub fn values(&self, wanted: &FixedBitSet, work: Budget) -> Result<Option<Vec<Wide>>> {
        let (bits, horizon) = (self.squarings + SPARE_BITS, self.horizon);
        let moving: Vec<usize> = horizon.moving.ones().collect();
        let matrix = moving.iter().map(|state| self.row(*state, &moving, bits)).collect();
        let is_taken = |bit: u64| match self.length {
            Length::Steps(steps) => steps >> bit & 1 == 1,
            Length::Time(_) => bit == self.squarings,
        };
        let vector = power(matrix, moving.iter().map(|at| horizon.last[*at]), self.squarings, is_taken, work)?;
        let mut values = horizon.last.clone();
        for (state, value) in moving.into_iter().zip(vector).filter(|(state, _)| wanted[*state]) {
            let Some(value) = value.into_float() else { return Ok(None) };
            values[state] = value;
        }
        Ok(Some(values))
    }

    /// One step from a state.
    fn row(&self, state: usize, moving: &[usize], bits: u64) -> Vec<Long> {
        let entries =
            || self.space.row(state).iter().map(|(to, weight)| (*to as usize, &self.fractions[weight.index()]));
        let total = entries().fold(Rational::ZERO, |total, (_, weight)| &total + weight);
        // A weight or a reward times `factor` is what it comes to in one step, and `stays` is what that leaves.
        let factor = self.duration.clone().or_else(|| total.recip()).unwrap_or(Rational::ZERO);
        let stays = &Rational::ONE - &(&total * &factor);
        let reward = self.horizon.rewards.get(state).map(|reward| (Long::of(&factor, bits), Long::from(*reward)));
        let mut terms: Vec<Vec<(Long, Long)>> = vec![Vec::new(); moving.len()];
        terms.push(reward.into_iter().collect());
        for (target, share) in entries().map(|(to, weight)| (to, weight * &factor)).chain([(state, stays)]) {
            let (at, worth) =
                moving.binary_search(&target).map_or((moving.len(), self.horizon.last[target]), |at| (at, Wide::ONE));
            terms[at].push((Long::of(&share, bits), worth.into()));
        }
        terms.iter().map(|pairs| Long::dot(pairs.iter().map(|(a, b)| (a, b)), bits)).collect()
    }
}

/// Applies a map so many times. Each row ends with a constant. There is no result if a value is too small.
pub fn affine_power(rows: &[Vec<Rational>], vector: &[Wide], times: u64, work: Budget) -> Result<Option<Vec<Wide>>> {
    let squarings = u64::from(times.ilog2());
    let matrix = rows.iter().map(|row| row.iter().map(|entry| Long::of(entry, squarings + SPARE_BITS)).collect());
    let after = power(matrix.collect(), vector.iter().copied(), squarings, |bit| times >> bit & 1 == 1, work)?;
    Ok(after.into_iter().take(rows.len()).map(Long::into_float).collect())
}

/// Applies those squares of a matrix that are taken. Its last column stands for a value that is 1 for ever.
fn power(
    mut matrix: Vec<Vec<Long>>,
    vector: impl Iterator<Item = Wide>,
    squarings: u64,
    is_taken: impl Fn(u64) -> bool,
    work: Budget,
) -> Result<Vec<Long>> {
    let (bits, size) = (squarings + SPARE_BITS, matrix.len());
    matrix.push((0..=size).map(|at| Long::from(Wide::from(f64::from(at == size)))).collect());
    let mut vector: Vec<Long> = vector.chain([Wide::ONE]).map(Long::from).collect();
    for bit in 0..=squarings {
        if is_taken(bit) {
            vector = matrix.iter().map(|row| Long::dot(row.iter().zip(&vector), bits)).collect();
        }
        let square = |row: &Vec<Long>| {
            work.spend(cost_of_row(1 + size as u64, squarings) as usize)?;
            Ok((0..row.len()).map(|to| Long::dot(row.iter().zip(matrix.iter().map(|by| &by[to])), bits)).collect())
        };
        matrix = matrix.iter().map(square).collect::<Result<_>>()?;
    }
    Ok(vector)
}

fn cost_of_row(size: u64, squarings: u64) -> u64 {
    let words = (squarings + SPARE_BITS) / 64;
    size.pow(2).saturating_mul(100 + words * words) / 200
}

/// `digits * 2^exponent`
#[derive(Clone)]
struct Long {
    digits: BigUint,
    exponent: i64,
}

impl From<Wide> for Long {
    fn from(float: Wide) -> Self {
        let (digits, exponent) = float.to_binary();
        Self { digits: digits.into(), exponent }
    }
}

impl Long {
    /// The fraction is not negative.
    fn of(fraction: &Rational, bits: u64) -> Self {
        let (above, below) = fraction.to_big().into_raw();
        let shift = bits + below.bits();
        Self { digits: (above.magnitude() << shift) / below.magnitude(), exponent: -(shift as i64) }.cut(bits)
    }

    /// `None` if it is too small to be given out.
    fn into_float(self) -> Option<Wide> {
        let is_given = self.digits.is_zero() || self.top() >= LEAST_GIVEN;
        let short = self.cut(64);
        is_given.then(|| Wide::from(short.digits.to_f64().unwrap_or(f64::NAN)).shifted(short.exponent))
    }

    /// The number is below 2 to this power.
    fn top(&self) -> i64 {
        self.exponent + self.digits.bits() as i64
    }

    fn cut(self, bits: u64) -> Self {
        let excess = self.digits.bits().saturating_sub(bits);
        Self { digits: self.digits >> excess, exponent: (self.exponent + excess as i64).max(LEAST_EXPONENT) }
    }

    /// The sum of the products of the pairs.
    fn dot<'a>(pairs: impl Iterator<Item = (&'a Self, &'a Self)> + Clone, bits: u64) -> Self {
        let pairs = pairs.filter(|(a, b)| !a.digits.is_zero() && !b.digits.is_zero());
        let exponent = pairs.clone().map(|(a, b)| a.top() + b.top() - bits as i64).max().unwrap_or(0);
        let products = pairs.filter(|(a, b)| a.top() + b.top() > exponent).map(|(a, b)| {
            let (product, shift) = (&a.digits * &b.digits, a.exponent + b.exponent - exponent);
            if shift < 0 { product >> -shift } else { product << shift }
        });
        Self { digits: products.sum(), exponent }.cut(bits)
    }
}
