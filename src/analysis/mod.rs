//! Answers from a built model: its states, numeric and exact values, closed forms and sweeps.
//!
//! Nothing here uses a pass, the solver or a rule, so it can judge them.

mod answer;
mod built;
mod check;
mod closed;
mod constants;
mod evaluate;
mod exact;
mod layers;
mod lifting;
mod picks;
mod points;
mod policy;
mod process;
mod screen;
mod solve;
mod sweep;
mod valuation;
mod value;
mod verify;

pub use answer::{Answer, PropertyAnswer};
pub(crate) use built::{blind_to_numbers, unfiltered};
pub use check::{CheckOptions, Layering, check, check_reduced};
pub use closed::{ClosedForm, Notation, Solution, Summand, closed_form};
pub(crate) use closed::{circuits, derivatives, describe_region, require_functions};
pub(crate) use constants::require_none;
pub(crate) use exact::exact_values;
pub(crate) use layers::{FIRST_STATES, by_layers};
pub(crate) use lifting::{Doubt, Enclosure, Flaw, Lifted, Plane, Query, is_printed_exactly, several_values};
pub(crate) use picks::candidates;
pub use points::Points;
pub(crate) use policy::policy_lazily;
pub use policy::{Choice, Decision, Policy, Tree, Witness, policy, policy_reduced, translate_scheduler, witnesses};
pub(crate) use process::{Chance, Scalar};
pub use screen::screen;
pub(crate) use screen::{has_negative_literal, screen_with};
pub(crate) use solve::eliminate::{absorb, solve as solve_by_elimination};
pub(crate) use solve::system::{Equation, System};
pub(crate) use solve::{Number, TOLERANCE};
pub(crate) use sweep::sweep_lazily;
pub use sweep::{Row, sweep};
pub(crate) use valuation::Valuation;
pub use value::Value;
pub use verify::{Coverage, ModelText, ToolFailure, Unseen, Verdict, Verification, VerifyOptions, verify, verify_text};
