//! Explicit state spaces: the explorer that builds one from a model, and their minimisation.
//!
//! If all properties are about unbounded reachability, exploration stops at states in which all are decided. Nothing
//! here uses a pass or an analysis, so both may use it.

mod budget;
mod code;
mod dispatch;
mod evaluate;
mod expand;
mod explicit;
mod explore;
mod family;
mod initial;
mod measure;
mod memo;
mod memory;
mod minimal;
mod orbit;
mod packing;
mod program;
mod store;
mod survey;
mod table;
mod threads;
mod weights;

pub use budget::Budget;
pub use code::{Code, literal};
pub use explicit::{Conditions, Space, Timing};
pub use explore::{Explorer, survey, walk};
pub use family::{Choice, Family, Source};
pub use memory::{free_memory, out_of_memory};
pub use minimal::{Growth, Minimal, Task, Vanishing, minimise};
pub use program::{ALONE, MARKOVIAN};
pub use survey::{Extent, Origin, Slack, Stop, Survey, spell_state};
pub use table::Table;
pub use threads::side_by_side;
pub use weights::Weight;
