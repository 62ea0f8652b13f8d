//! Compares a model with its reduction: their exact values, and what PRISM and Storm would make of their texts.

mod diagrams;
mod growth;
mod models;
mod pair;
mod steps;
mod text;
mod tools;

pub use growth::Unseen;
pub use models::verify;
pub use pair::Verdict;
pub use text::{Coverage, ModelText, ToolFailure, Verification, VerifyOptions, verify_text};
