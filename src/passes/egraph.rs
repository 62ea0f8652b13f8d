//! Simplifies terms by the [rewrite rules](crate::rewrite).
//!
//! ```text
//! min(x, max(x, y))   =>   x
//! ```
//!
//! It has no step of its own: every pass sends the terms that it makes through the rewriter. Turning it off leaves
//! the rewriter without rules.

use super::declaration::Declaration;

pub static PASS: Declaration = Declaration::new("egraph", &[]);
