//! Compares a model with its reduction: their exact values, and what PRISM and Storm would make of their texts.

mod models;
mod steps;
mod text;
mod tools;

pub use models::{Verdict, verify};
pub use text::{Coverage, ModelText, ToolFailure, Verification, VerifyOptions, verify_text};
