//! The PRISM language: the union of what PRISM, Storm and PAYNT read comes in, and their intersection goes out.

mod infer;
mod labels;
pub mod parse;
mod query;
mod read;
mod sketch;
mod spell;
mod system;
mod write;

pub use read::read;
pub use write::write;

/// Starts a comment that holds a condition on the constants, for the reader to take up again.
const ASSUMPTION: &str = "// Assumption: ";
