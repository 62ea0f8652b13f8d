//! The control-flow graph that the passes rewrite, and what they all use on it.
//!
//! - The data: [`Graph`], with [`validate`] for its invariants.
//! - What a reduction knows and may do: [`Context`], [`Facts`], [`Shortcut`] and [`Refusal`].
//! - The algebra of edges: [`tidy`], [`cases`], [`steps`], [`dominance`], [`refine`] and [`weights`].
//! - The way from a network and back: [`flatten`] and [`emit`] for all modules together, and [`module`] for one.
//! - A text that is cheap to build: [`join`], [`tables`] and [`numbering`].

mod automaton;
pub mod cases;
mod context;
mod describe;
pub mod dominance;
pub mod embed;
pub mod emit;
mod facts;
pub mod flatten;
pub mod join;
pub mod module;
mod numbering;
pub mod refine;
mod refusal;
mod shortcut;
mod stage;
pub mod steps;
mod tables;
pub mod tidy;
pub mod validate;
pub mod weights;

pub use crate::model::View;
pub use automaton::{Edge, Graph, Location, LocationId, Scope, Transition};
pub use cases::Limits;
pub use context::{Allowance, Context, known_of_constants};
pub use describe::describe;
pub use facts::Facts;
pub use refusal::{Obstacle, Refusal};
pub use shortcut::Shortcut;
pub use stage::{Stage, Staged};
