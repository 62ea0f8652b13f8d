//! JANI: networks of automata in JSON.

mod automaton;
mod control;
mod expression;
mod json;
mod names;
mod property;
mod query;
mod read;
mod spell;
mod transient;
mod write;

pub use read::read;
pub use write::write;

/// The member that holds conditions on the constants, for the reader to take up again.
const ASSUMPTIONS: &str = "x-assumptions";
