//! Explicit state spaces: the explorer that builds one from a model, and the algorithms on its graph.
//!
//! Exploration stops at states in which every property is decided. Nothing here uses a pass or an analysis, so both
//! may use it.

mod code;
mod components;
mod explicit;
mod explore;
mod initial;
mod program;
mod qualitative;
mod store;
mod survey;
mod weights;
mod work;

pub use components::{Components, end_components};
pub use explicit::{Conditions, Space, span};
pub use explore::{explore, survey};
pub use qualitative::{Predecessors, Scheduler};
pub use survey::{Extent, Slack, Stop, Survey, spell_state};
pub use weights::Weight;
pub use work::Work;
