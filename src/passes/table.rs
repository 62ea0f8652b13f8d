//! Has the graph written with [tables](crate::graph::tables). Storm tries every guard in every state, so a graph with
//! many locations needs few commands.
//!
//! ```text
//! [] pc=0 & t<N -> (t'=t+1) & (pc'=1);
//! [] pc=1 & t<N-1 -> (t'=t+2) & (pc'=0);   =>   [] t+(pc=0 ? 1 : 2)<=N -> (t'=(pc=0 ? t+1 : t+2)) & (pc'=(pc=0 ? 1 : 0));
//! ```
//!
//! Keeps: the states and their transitions. The locations get other numbers in the text. The commands lose the names of
//! their actions, since Storm looks at each name in each state too.

use super::declaration::{Action, Declaration, Run, Syntax};
use crate::graph::Limits;
use crate::model::Aspects;

pub static PASS: Declaration = Declaration { maps_back: false, ..Declaration::new("table", &[&TABLE]) };

static TABLE: Action = Action {
    word: "table",
    syntax: Syntax::Number,
    effect: "Writes one command for the edges of one form, which looks up what differs by `pc`. With more than N locations, `pc` has two digits, unless N is 0 or 1.",
    keeps: Aspects::ALL,
    runs: &[Run::Setting(|call| {
        let radix = call.arguments.number;
        Limits { tables: Some(if radix < 2 { usize::MAX } else { radix }), ..call.limits }
    })],
    ..Action::DEFAULT
};
