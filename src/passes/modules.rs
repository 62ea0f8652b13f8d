//! Opens one module as a graph, so that other passes can shrink it before any product is built.
//!
//! ```text
//! module a                             module a
//!   [] s=0 -> (s'=1);            =>      [] s=0 -> (s'=2);
//!   [] s=1 -> (s'=2);                    [go] s=2 -> (s'=3);
//!   [go] s=2 -> (s'=3);
//! ```
//!
//! That is `module a; unfold s; eliminate s=1; network`. Opening and closing the module changes nothing by itself.

use super::declaration::{Action, Call, Declaration, Opened, Run, Syntax};
use crate::graph::module::Local;
use crate::graph::{Context, Refusal, Staged};
use crate::model::{Aspects, Model};

pub static PASS: Declaration = Declaration { maps_back: false, ..Declaration::new("modules", &[&MODULE]) };

static MODULE: Action = Action {
    word: "module",
    syntax: Syntax::Module,
    effect: "Enters one module",
    keeps: Aspects::ALL,
    runs: &[Run::Opening(open)],
    ..Action::DEFAULT
};

fn open(context: &mut Context, model: &Model, call: &mut Call) -> Opened {
    let index = model.modules.iter().position(|module| module.name == call.arguments.module).ok_or(Refusal::Unused)?;
    Ok((Staged::Module(Local::open(context, model, index)), 1))
}
