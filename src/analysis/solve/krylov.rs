//! Solves the linear equations of one policy approximately, by BiCGSTAB (van der Vorst). Nothing is proved here.
//!
//! The preconditioner is the incomplete LU factorisation that changes only the diagonal. With Eisenstat's trick it costs
//! no more than the product with the matrix that it replaces.

use super::matrix::{Matrix, Rows};
use super::system::Number;
use crate::Result;
use crate::space::Budget;

/// The method gives up after so many iterations in which its residual has not halved.
const PATIENCE: usize = 200;
/// A pivot is at least this, even if rounding has cancelled it.
const LEAST_PIVOT: f64 = 1e-14;

/// The matrix `I - L - U`, with each unknown measured in its own scale and each row divided by its pivot.
pub struct Factors {
    lower: Rows,
    upper: Rows,
    /// One over each pivot.
    inverses: Vec<f64>,
}

impl Factors {
    pub fn new(matrix: &Matrix, policy: &[u32], scales: &[f64]) -> Self {
        Self::of_rows(policy.len(), |unknown| {
            let row = matrix.rows.row(policy[unknown] as usize);
            row.map(move |(at, p)| (at, p * scales[at as usize] / scales[unknown]))
        })
    }

    /// Each row has its columns in ascending order, and not its own.
    pub fn of_rows<I: ExactSizeIterator<Item = (u32, f64)> + Clone>(size: usize, row: impl Fn(usize) -> I) -> Self {
        let entries = (0..size).map(|unknown| row(unknown).len()).sum();
        let (mut lower, mut upper) = (Rows::with_capacity(size, entries), Rows::with_capacity(size, entries));
        let mut inverses = Vec::with_capacity(size);
        for unknown in 0..size {
            let before = row(unknown).take_while(|(at, _)| (*at as usize) < unknown);
            let back = |at: u32| upper.row(at as usize).find(|(to, _)| *to as usize == unknown).map_or(0.0, |to| to.1);
            let returning: f64 = before.clone().map(|(at, p)| p * back(at)).sum();
            let inverse = (1.0 - returning).max(LEAST_PIVOT).recip();
            lower.push(before.map(|(at, p)| (at, p * inverse)));
            upper.push(row(unknown).filter(|(at, _)| *at as usize > unknown).map(|(at, p)| (at, p * inverse)));
            inverses.push(inverse);
        }
        Self { lower, upper, inverses }
    }

    /// The solution for a right-hand side, whose largest entry is to shrink by the factor `reduction`.
    pub fn solve(&self, mut residual: Vec<f64>, reduction: f64, work: Budget) -> Result<Option<Vec<f64>>> {
        // No entry of the true residual is more than twice the largest of the preconditioned one.
        let (size, goal) = (residual.len(), reduction * largest(&residual));
        for at in 0..size {
            residual[at] = self.lower.add_product(residual[at] * self.inverses[at], at, &residual);
        }
        let mut random = fastrand::Rng::with_seed(0);
        let shadow: Vec<f64> = (0..size).map(|_| random.f64()).collect();
        let [mut solution, mut direction, mut image, mut second, mut scratch] = [(); 5].map(|()| vec![0.0; size]);
        let (mut record, mut idle) = (largest(&residual), 0);
        let mut alignment = dot(&shadow, &residual);
        direction.copy_from_slice(&residual);
        loop {
            reduction.charge(2 * (self.lower.entries() + self.upper.entries()) + 10 * size, work)?;
            self.apply(&direction, &mut scratch, &mut image);
            let alpha = alignment / dot(&shadow, &image);
            residual.iter_mut().zip(&image).for_each(|(r, v)| *r -= alpha * v);
            self.apply(&residual, &mut scratch, &mut second);
            let length = dot(&second, &second);
            let omega = if length > 0.0 { dot(&second, &residual) / length } else { 0.0 };
            let mut largest = 0.0;
            for (((x, r), p), t) in solution.iter_mut().zip(&mut residual).zip(&direction).zip(&second) {
                *x += alpha * p + omega * *r;
                *r -= omega * t;
                largest = larger(largest, *r);
            }
            (record, idle) = if largest < record / 2.0 { (largest, 0) } else { (record, idle + 1) };
            if !alpha.is_finite() || !omega.is_finite() || idle > PATIENCE {
                return Ok(None);
            }
            if largest <= goal {
                break;
            }
            let earlier = std::mem::replace(&mut alignment, dot(&shadow, &residual));
            let beta = alignment / earlier * (alpha / omega);
            direction.iter_mut().zip(&residual).zip(&image).for_each(|((p, r), v)| *p = r + beta * (*p - omega * v));
        }
        for at in (0..size).rev() {
            solution[at] = self.upper.add_product(solution[at], at, &solution);
        }
        Ok(Some(solution))
    }

    /// The product of the preconditioned matrix and a vector: one sweep backwards, and one forwards.
    fn apply(&self, vector: &[f64], backward: &mut [f64], product: &mut [f64]) {
        for at in (0..vector.len()).rev() {
            backward[at] = self.upper.add_product(vector[at], at, backward);
        }
        for at in 0..vector.len() {
            product[at] = self.lower.add_product(vector[at] + (self.inverses[at] - 2.0) * backward[at], at, product);
        }
        product.iter_mut().zip(backward).for_each(|(total, part)| *total += *part);
    }
}

fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |largest, value| larger(largest, *value))
}

#[inline]
fn larger(largest: f64, value: f64) -> f64 {
    if value.abs() > largest { value.abs() } else { largest }
}

/// Eight partial sums let the processor add in parallel, in an order that is the same everywhere.
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((chunks, rest), (others, other_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let mut sums = [0.0; 8];
    for (a, b) in chunks.iter().zip(others) {
        sums = std::array::from_fn(|lane| sums[lane] + a[lane] * b[lane]);
    }
    sums.iter().sum::<f64>() + rest.iter().zip(other_rest).map(|(a, b)| a * b).sum::<f64>()
}
