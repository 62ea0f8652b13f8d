//! Properties: the choice of those that the user asked for, the way from their text to their formulas, and the
//! forms in which they are written.

pub mod deadlock;
mod gaps;
mod lower;
mod names;
mod parse;
mod portable;
mod quantile;
mod request;
mod tree;

pub use gaps::notes;
pub use lower::lower_all;
pub use names::{Context, Wanted};
pub use portable::{Readers, portable};
pub use request::Request;
pub use tree::Entry;
