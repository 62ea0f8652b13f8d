//! The PRISM language: the union of what PRISM, Storm and PAYNT read comes in, and their intersection goes out.

mod copies;
mod infer;
mod labels;
mod parse;
mod query;
mod read;
mod sketch;
mod spell;
mod system;
mod write;

use parse::ASSUMPTION;
pub use read::read;
pub use write::write;
