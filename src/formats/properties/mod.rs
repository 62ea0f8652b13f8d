//! Properties: the choice of those that the user asked for, and the way from their text to their formulas.

mod lower;
mod names;
mod parse;
mod request;
mod tree;

pub use lower::lower_all;
pub use names::Context;
pub use request::Request;
pub use tree::{Entry, find_reward};
