//! Answers reachability layer by layer, where a counter only moves one way.
//!
//! Most values of such a counter look alike to the model, so its states are built once for each [class](clock) of
//! values. The values of the states are then worked out from the counter's last value back to its first. Memory does
//! not grow with the counter's limit, and the values for one limit contain those for all smaller ones.

mod answers;
mod clock;
mod counter;
mod family;
mod guide;
mod layer;
mod pass;
mod program;
mod solver;

pub use answers::{FIRST_STATES, by_layers};
pub use family::Family;
pub use guide::Guide;
