//! The two steps that only change the stage. They belong to no pass, and cannot be turned off.

use super::declaration::{Action, Run};
use crate::graph::Staged;
use crate::graph::flatten::flatten;
use crate::model::Aspects;

pub static FLATTEN: Action = Action {
    word: "flatten",
    effect: "Composes all modules. A step that needs it implies it.",
    keeps: Aspects::RENAMING,
    takes_automata: true,
    runs: &[Run::Opening(|context, model, call| {
        Ok((Staged::Flat(flatten(context, model, call.limits.transitions)?), 1))
    })],
    ..Action::DEFAULT
};

pub static NETWORK: Action = Action {
    word: "network",
    effect: "Leaves the module",
    keeps: Aspects::ALL,
    runs: &[Run::Closing(|context, model, local| local.close(context, model))],
    ..Action::DEFAULT
};
