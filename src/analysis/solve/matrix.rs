//! The equations of a component in floats, packed for iteration. Each is `x = constant + sum of p*x`.

use std::ops::Range;

use super::system::{Float, System};
use crate::algebra::Wide;
use crate::model::Direction;
use crate::sparse::span;

/// Sparse rows, one after another.
pub struct Rows<F = f64> {
    /// Where each row starts, and where the last one ends.
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<F>,
}

impl<F: Float> Rows<F> {
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    pub fn push(&mut self, entries: impl Iterator<Item = (u32, F)>) {
        for (column, value) in entries {
            self.columns.push(column);
            self.values.push(value);
        }
        self.starts.push(self.columns.len() as u32);
    }

    pub fn entries(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (u32, F)> + Clone {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        self.columns[range.clone()].iter().copied().zip(self.values[range].iter().copied())
    }

    /// `start`, plus the product of a row and a vector.
    #[inline]
    pub fn add_product(&self, start: F, row: usize, vector: &[F]) -> F {
        self.row(row).fold(start, |total, (column, value)| total + value * vector[column as usize])
    }
}

pub struct Matrix<F = f64> {
    /// One row and one constant for each choice.
    pub rows: Rows<F>,
    constants: Vec<F>,
    ends: Vec<u32>,
    pub direction: Direction,
    /// The constants and the values are multiples of this, so that no constant is above 1.
    pub unit: Wide,
    /// The least probability or constant that is not 0, before it was rounded to an `F`.
    pub least: Wide,
}

impl<F: Float> Matrix<F> {
    pub fn new(system: &System<Wide>) -> Self {
        let (mut rows, mut least) = (Rows::with_capacity(system.equations.len(), system.entries()), Wide::ONE);
        let mut convert = |float: Wide| {
            least = if float < least && !float.is_zero() { float } else { least };
            F::from_wide(float)
        };
        let constants = system.equations.iter().map(|equation| {
            let leaving = equation.leaving();
            rows.push(equation.entries.iter().map(|(at, weight)| (*at, convert(*weight / leaving))));
            equation.constant / leaving
        });
        let constants: Vec<Wide> = constants.collect();
        let largest = constants.iter().copied().fold(Wide::ZERO, Wide::max);
        let is_usable = largest.is_finite() && !largest.is_zero();
        let unit = Wide::ONE.shifted(if is_usable { largest.log2().ceil() as i64 } else { 0 });
        let constants = constants.iter().map(|constant| convert(*constant / unit)).collect();
        Self { rows, constants, ends: system.ends.clone(), direction: system.direction, unit, least }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn choices(&self, unknown: usize) -> Range<usize> {
        span(&self.ends, unknown)
    }

    #[inline]
    pub fn value(&self, choice: usize, values: &[F]) -> F {
        self.rows.add_product(self.constants[choice], choice, values)
    }

    /// The best value of an unknown's choices, given `values` that are not negative. With a `side` of 1 it is rounded
    /// up by more than rounding errors can take away, and with -1 down, unless a double underflows.
    #[inline]
    pub fn best(&self, unknown: usize, values: &[F], side: f64) -> F {
        let is_max = self.direction == Direction::Max;
        self.choices(unknown).fold(F::from(if is_max { 0.0 } else { f64::INFINITY }), |best, choice| {
            let margin = side * f64::EPSILON * (3 + 2 * self.rows.row(choice).len()) as f64;
            let value = self.value(choice, values) * F::from(1.0 + margin);
            if (value > best) == is_max { value } else { best }
        })
    }
}
