//! JANI: networks of automata in JSON.

mod actions;
mod automaton;
mod control;
mod expression;
mod json;
mod names;
mod property;
mod query;
mod read;
mod schema;
mod selection;
mod spell;
mod steps;
mod transient;
mod write;

pub use actions::actions;
use read::ASSUMPTIONS;
pub use read::read;
pub use write::write;
