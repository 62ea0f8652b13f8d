//! The equations of a component in floats, packed for iteration. Each is `x = constant + sum of p*x`.

use std::ops::Range;

use super::system::System;
use crate::model::Direction;
use crate::space::span;

/// Sparse rows, one after another.
pub struct Rows {
    /// Where each row starts, and where the last one ends.
    starts: Vec<u32>,
    columns: Vec<u32>,
    values: Vec<f64>,
}

impl Rows {
    pub fn with_capacity(rows: usize, entries: usize) -> Self {
        let mut starts = Vec::with_capacity(rows + 1);
        starts.push(0);
        Self { starts, columns: Vec::with_capacity(entries), values: Vec::with_capacity(entries) }
    }

    pub fn push(&mut self, entries: impl Iterator<Item = (u32, f64)>) {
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
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = (u32, f64)> + Clone {
        let range = self.starts[row] as usize..self.starts[row + 1] as usize;
        self.columns[range.clone()].iter().copied().zip(self.values[range].iter().copied())
    }

    /// `start`, plus the product of a row and a vector.
    #[inline]
    pub fn add_product(&self, start: f64, row: usize, vector: &[f64]) -> f64 {
        self.row(row).fold(start, |total, (column, value)| total + value * vector[column as usize])
    }
}

pub struct Matrix {
    /// One row and one constant for each choice.
    pub rows: Rows,
    constants: Vec<f64>,
    ends: Vec<u32>,
    pub direction: Direction,
}

impl Matrix {
    pub fn new(system: &System<f64>) -> Self {
        let mut rows = Rows::with_capacity(system.equations.len(), system.entries());
        let constants = system.equations.iter().map(|equation| {
            let leaving = equation.leaving();
            rows.push(equation.entries.iter().map(|(at, weight)| (*at, weight / leaving)));
            equation.constant / leaving
        });
        Self { constants: constants.collect(), rows, ends: system.ends.clone(), direction: system.direction }
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn choices(&self, unknown: usize) -> Range<usize> {
        span(&self.ends, unknown)
    }

    #[inline]
    pub fn value(&self, choice: usize, values: &[f64]) -> f64 {
        self.rows.add_product(self.constants[choice], choice, values)
    }

    /// The best value of an unknown's choices, given `values` that are not negative. With a `side` of 1 it is rounded
    /// up by more than rounding errors can take away, and with -1 down.
    #[inline]
    pub fn best(&self, unknown: usize, values: &[f64], side: f64) -> f64 {
        let is_max = self.direction == Direction::Max;
        self.choices(unknown).fold(if is_max { 0.0 } else { f64::INFINITY }, |best, choice| {
            let margin = side * f64::EPSILON * (3 + 2 * self.rows.row(choice).len()) as f64;
            let value = self.value(choice, values) * (1.0 + margin);
            if (value > best) == is_max { value } else { best }
        })
    }
}
