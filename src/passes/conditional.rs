//! Lets later steps write conditional transitions where [cases](crate::graph::cases) would multiply the commands.
//!
//! ```text
//! [] g & x<3 -> p : A + 1-p : C;
//! [] g & x>=3 -> p : B + 1-p : C;   =>   [] g -> (x<3 ? p : 0) : A + (x>=3 ? p : 0) : B + 1-p : C;
//! ```
//!
//! Both forms give each state the same transitions.

use super::declaration::{Action, Declaration, Run, Syntax};
use crate::graph::Limits;
use crate::model::Aspects;

pub static PASS: Declaration = Declaration::new("conditional", &[&CONDITIONAL]);

static CONDITIONAL: Action = Action {
    word: "conditional",
    syntax: Syntax::Number,
    effect: "From here on, writes `(g ? p : 0)` where a command would become more than N",
    keeps: Aspects::ALL,
    runs: &[Run::Setting(|call| Limits { edges: call.arguments.number, conditional: true, ..call.limits })],
    ..Action::DEFAULT
};
