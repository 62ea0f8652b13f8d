//! The transformations. Each keeps every property's value for every valid instantiation, adds no state, and
//! keeps each command well-formed in all valuations if the input's were. `docs/correctness.md` has the arguments.
//!
//! A pass decides whether a step is *allowed*. Whether it is *worth it* is the business of `strategy`.

pub mod contract;
pub mod decide;
pub mod eliminate;
pub mod invariants;
pub mod local;
pub mod merge;
pub mod product;
pub mod protect;
pub mod rescale;
pub mod reset;
pub mod slice;
pub mod split;
pub mod unfold;
