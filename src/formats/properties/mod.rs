//! Properties: their tree, which both formats share, and the choice of those that the user asked for.

mod lower;
mod parse;
mod refusal;
mod request;
mod tree;

pub use lower::{Context, lower_all};
pub use refusal::{Refusal, foreign_filter};
pub use request::Request;
pub use tree::{Entry, Path, Query, RewardRef, find_reward};
