//! Exact numbers, sparse polynomials and rational functions, and floats of any size.
//!
//! Everything is generic over the type of the indeterminates, so this layer knows nothing of models.

mod euclid;
mod function;
mod gcd;
mod number;
mod polynomial;
#[cfg(test)]
mod tests;
mod wide;

pub use function::RationalFunction;
pub use number::Rational;
pub use polynomial::{Indeterminate, Monomial, Polynomial};
pub use wide::Wide;
