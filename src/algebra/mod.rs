//! Exact numbers, sparse polynomials and rational functions.
//!
//! Everything is generic over the type of the indeterminates, so this layer knows nothing of models.

mod euclid;
mod function;
mod gcd;
mod number;
mod polynomial;
#[cfg(test)]
mod tests;

pub use function::RationalFunction;
pub use number::Rational;
pub use polynomial::{Indeterminate, Monomial, Polynomial};
