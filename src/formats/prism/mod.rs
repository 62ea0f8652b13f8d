//! The PRISM language: the union of what PRISM, Storm and PAYNT read comes in, and their intersection goes out.

mod copies;
mod infer;
pub mod labels;
mod parse;
mod query;
mod questions;
mod read;
mod sketch;
mod spell;
mod system;
mod write;

use parse::ASSUMPTION;
pub use questions::Questions;
pub use read::read;
pub use sketch::relative_error;
pub use spell::comment;
pub use write::{actions, write};
