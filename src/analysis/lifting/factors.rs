//! Solves the linear equations of a cycle under one policy, or their transpose. Nothing is proved here.
//!
//! Which entries an elimination makes is worked out once, for all policies and weights. Where they would be too many,
//! a Krylov method takes over.

use crate::Result;
use crate::analysis::solve::eliminate::triangulate;
use crate::analysis::solve::krylov;
use crate::analysis::solve::system::Equation;
use crate::space::Budget;
use crate::sparse::span;

/// An elimination may take so many operations for each entry, and a few more.
const OPERATIONS_PER_ENTRY: usize = 150;
const FEW_OPERATIONS: usize = 1_000_000;
/// By how much the Krylov method shrinks a residual.
const REDUCTION: f64 = 1e-7;

/// The columns of the triangular factors, row by row. It is empty if they would be too full.
#[derive(Default)]
pub struct Pattern {
    ends: Vec<u32>,
    columns: Vec<u32>,
}

impl Pattern {
    /// Also gives the order in which the unknowns are to be numbered.
    pub fn new(rows: Vec<Equation<bool>>, work: Budget) -> Result<(Self, Vec<usize>)> {
        let (size, entries) = (rows.len(), rows.iter().map(|row| row.entries.len()).sum::<usize>());
        let (mut pattern, mut before) = (Self::default(), vec![Vec::new(); size]);
        let budget = FEW_OPERATIONS + OPERATIONS_PER_ENTRY * entries;
        let Some((rows, order)) = triangulate(rows, &|_| true, budget, work, |row, pivot, _| before[row].push(pivot))?
        else {
            return Ok((pattern, (0..size).collect()));
        };
        let mut numbers = vec![0; size];
        order.iter().zip(0..).for_each(|(unknown, number)| numbers[*unknown] = number);
        for &unknown in &order {
            let after = rows[unknown].entries.iter().map(|(at, _)| *at as usize);
            pattern.columns.extend(before[unknown].iter().copied().chain(after).map(|at| numbers[at]));
            pattern.ends.push(pattern.columns.len() as u32);
        }
        Ok((pattern, order))
    }

    pub fn is_complete(&self) -> bool {
        !self.ends.is_empty()
    }
}

/// A row says `leaving * own unknown - sum of weight * unknown = right-hand side`.
pub struct Factors<'a> {
    pattern: &'a Pattern,
    /// Before the diagonal the multiples of the earlier rows that were added, and behind it the weights that remain.
    values: Vec<f64>,
    leaving: Vec<f64>,
    /// Without a pattern, the rows divided by `leaving`.
    rows: Vec<Vec<(u32, f64)>>,
}

impl<'a> Factors<'a> {
    /// `row` gives the weights of an unknown. One without a column leaves the cycle.
    pub fn new<I: Iterator<Item = (Option<usize>, f64)>>(
        pattern: &'a Pattern,
        size: usize,
        row: impl Fn(usize) -> I,
    ) -> Self {
        let (mut values, mut leaving) = (vec![0.0; pattern.columns.len()], vec![0.0; size]);
        if !pattern.is_complete() {
            let rows = leaving.iter_mut().enumerate().map(|(unknown, leaving)| {
                *leaving = row(unknown).map(|(_, weight)| weight).sum();
                let mut own: Vec<_> = row(unknown).filter_map(|(at, p)| Some((at? as u32, p / *leaving))).collect();
                own.sort_by_key(|(at, _)| *at);
                own
            });
            return Self { pattern, values, rows: rows.collect(), leaving };
        }
        // The diagonal is the sum of what leaves, so nothing is subtracted.
        let (mut dense, mut exits) = (vec![0.0; size], vec![0.0; size]);
        for unknown in 0..size {
            for (column, weight) in row(unknown) {
                *column.map_or(&mut exits[unknown], |at| &mut dense[at]) += weight;
            }
            for entry in span(&pattern.ends, unknown) {
                let column = pattern.columns[entry] as usize;
                values[entry] = std::mem::take(&mut dense[column]);
                if column > unknown {
                    leaving[unknown] += values[entry];
                } else if values[entry] != 0.0 {
                    values[entry] /= leaving[column];
                    let (factor, earlier) = (values[entry], span(&pattern.ends, column));
                    exits[unknown] += factor * exits[column];
                    let after = pattern.columns[earlier.clone()].iter().zip(&values[earlier]).rev();
                    after
                        .take_while(|(at, _)| **at as usize > column)
                        .for_each(|(at, p)| dense[*at as usize] += factor * p);
                }
            }
            (leaving[unknown], dense[unknown]) = (leaving[unknown] + exits[unknown], 0.0);
        }
        Self { pattern, values, leaving, rows: Vec::new() }
    }

    /// Turns a right-hand side into the solution.
    pub fn solve(&self, vector: &mut [f64], work: Budget) -> Result<()> {
        if !self.pattern.is_complete() {
            self.divide(vector);
            return iterate(&self.rows, vector, work);
        }
        for unknown in 0..vector.len() {
            vector[unknown] += self.before(unknown).map(|(at, factor)| factor * vector[at]).sum::<f64>();
        }
        for unknown in (0..vector.len()).rev() {
            let later: f64 = self.after(unknown).map(|(at, weight)| weight * vector[at]).sum();
            vector[unknown] = (vector[unknown] + later) / self.leaving[unknown];
        }
        Ok(())
    }

    pub fn solve_transposed(&self, vector: &mut [f64], work: Budget) -> Result<()> {
        if !self.pattern.is_complete() {
            let mut columns = vec![Vec::new(); vector.len()];
            for (row, unknown) in self.rows.iter().zip(0..) {
                row.iter().for_each(|(at, weight)| columns[*at as usize].push((unknown, *weight)));
            }
            return iterate(&columns, vector, work).map(|()| self.divide(vector));
        }
        for unknown in 0..vector.len() {
            vector[unknown] /= self.leaving[unknown];
            self.after(unknown).for_each(|(at, weight)| vector[at] += weight * vector[unknown]);
        }
        for unknown in (0..vector.len()).rev() {
            self.before(unknown).for_each(|(at, factor)| vector[at] += factor * vector[unknown]);
        }
        Ok(())
    }

    fn divide(&self, vector: &mut [f64]) {
        vector.iter_mut().zip(&self.leaving).for_each(|(value, leaving)| *value /= leaving);
    }

    fn entries(&self, unknown: usize) -> impl DoubleEndedIterator<Item = (usize, f64)> {
        let range = span(&self.pattern.ends, unknown);
        self.pattern.columns[range.clone()].iter().map(|at| *at as usize).zip(self.values[range].iter().copied())
    }

    fn before(&self, unknown: usize) -> impl Iterator<Item = (usize, f64)> {
        self.entries(unknown).take_while(move |(at, _)| *at < unknown)
    }

    fn after(&self, unknown: usize) -> impl Iterator<Item = (usize, f64)> {
        self.entries(unknown).rev().take_while(move |(at, _)| *at > unknown)
    }
}

/// Solves `x = vector + rows * x`. Where the method breaks down, the vector stays, which is one step of an iteration.
fn iterate(rows: &[Vec<(u32, f64)>], vector: &mut [f64], work: Budget) -> Result<()> {
    let unit = vector.iter().fold(f64::MIN_POSITIVE, |largest, value| value.abs().max(largest));
    let factors = krylov::Factors::of_rows(rows.len(), |unknown| rows[unknown].iter().copied());
    let solution = factors.solve(vector.iter().map(|value| value / unit).collect(), REDUCTION, work)?;
    vector.iter_mut().zip(solution.into_iter().flatten()).for_each(|(value, found)| *value = found * unit);
    Ok(())
}
