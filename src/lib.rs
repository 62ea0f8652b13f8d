//! pleat shrinks probabilistic models before a model checker sees them.
//!
//! [`Model::read`] takes PRISM or JANI. [`reduce`] rewrites the model into one with the same answers and fewer states,
//! for all values of its open constants. The result can be written out. A [`Checker`] reduces a model and then answers
//! it here. The library reads and writes no file, and prints nothing.
//!
//! A [`Session`] takes the steps of a reduction one by one, for a strategy of your own. A [`Monitor`] follows long work
//! and cancels it. With `default-features = false`, the crates that only the command needs are left out.
//!
//! ```
//! use pleat::{CheckOptions, Model, ReadOptions, ReduceOptions, Source};
//!
//! let text = "dtmc
//!     const double p;
//!     module link
//!       s : [0..4] init 0;
//!       [] s=0 -> p : (s'=1) + 1-p : (s'=4);
//!       [] s=1 -> p : (s'=2) + 1-p : (s'=4);
//!       [] s=2 -> p : (s'=3) + 1-p : (s'=4);
//!     endmodule";
//! let mut reading = ReadOptions::default();
//! reading.properties.push("P=? [F s=3]".into());
//! let model = Model::read(&Source::new("link.prism", text), &reading)?;
//!
//! let small = pleat::reduce(&model, &ReduceOptions::default())?.model;
//! assert!(small.to_prism()?.model.contains("p*p*p"));
//!
//! let answer = pleat::check(&small.instantiate(&[("p", "1/2")])?, &CheckOptions::default())?;
//! assert_eq!((answer.states, answer.values[0][0].to_f64()), (3, 0.125));
//! # Ok::<(), pleat::Error>(())
//! ```

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod algebra;
mod analysis;
mod circuit;
mod dataflow;
mod error;
mod family;
mod formats;
mod graph;
mod model;
mod passes;
mod pipeline;
mod progress;
mod remedy;
mod rewrite;
mod session;
mod solver;
mod space;
mod sparse;
mod stack;
mod strategy;
mod syntax;
mod synth;
mod term;

pub use analysis::{
    Answer, CheckOptions, Choice, ClosedForm, Coverage, Decision, Layering, ModelText, Notation, Points, Policy,
    PropertyAnswer, Row, Solution, Summand, ToolFailure, Tree, Unseen, Value, Verdict, Verification, VerifyOptions,
    Witness, check, check_reduced, closed_form, policy, policy_reduced, screen, sweep, translate_scheduler, verify,
    verify_text, witnesses,
};
pub use circuit::{Cells, Circuit, Language};
pub use error::{Error, Position, Result};
pub use formats::{ExplicitModel, Format, Output, PrismText, ReadOptions};
pub use graph::{Obstacle, Refusal, Stage};
pub use model::{Aspect, Aspects, BranchInfo, CommandInfo, Expression, Kind, Model, ModuleInfo, Shape, VariableInfo};
pub use num_rational::BigRational;
pub use passes::{Pass, Step};
pub use pipeline::{Checker, Influence, Sensitivity, list_states, reduce_screened, sensitivity};
pub use polynomial::Polynomial;
pub use progress::{Monitor, Progress};
pub use remedy::{Remedy, Setting};
pub use rewrite::{
    Cost, Miss, Obstruction, Rewrite, RuleCheck, Rules, Saturation, Simplified, simplify, simplify_assuming,
};
pub use session::{
    Checkpoint, ClockAdvice, EdgeInfo, Effort, LocationInfo, ReduceOptions, Reduction, Rejection, Restraint, Session,
    States, Strategy, Summary, Synthesis, Target, Terms, TransitionInfo, quotient,
};
pub use space::free_memory;
pub use strategy::reduce;
pub use syntax::{Source, Tool};
pub use synth::{Area, Goal, Outcome, Point, Region, Stop, SynthOptions, synth};
