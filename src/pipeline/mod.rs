//! What the command and the Python package do, each in one call, so that neither of them makes a decision.

mod checker;
mod screened;
mod sensitivity;

pub use checker::Checker;
pub(crate) use checker::FEW_STATES;
pub use screened::{list_states, reduce_screened};
pub use sensitivity::{Influence, Sensitivity, sensitivity};
