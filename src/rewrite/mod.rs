//! The e-graph: simplifies the nests of `min`, `max`, `mod`, conditionals and Boolean structure that substitution
//! leaves in guards and chained updates.
//!
//! Each term gets an e-graph of its own, bounded by nodes and rounds, so no result depends on another or on a clock.
//! An e-graph holds only terms that are defined in all states, since it treats equality as symmetric.

mod arithmetic;
mod check;
mod explain;
mod factor;
mod language;
mod rewriter;
mod rule;
mod rules;
mod saturate;
mod settings;
mod smtlib;
mod tree;

pub use check::RuleCheck;
pub use explain::{Miss, Obstruction, Rewrite, Simplified, rules_used, simplify, simplify_assuming};
pub use factor::factor;
pub use rewriter::Rewriter;
pub use rules::Rules;
pub use settings::{Cost, Saturation};
