//! The two steps that set [limits on the weights](crate::model::WeightLimits) which later steps make.
//!
//! `eliminate` is then refused where it would break one, and `contract` and `quotient` leave such states in place.
//! They belong to no pass, and cannot be turned off.

use super::declaration::{Action, Run};
use crate::graph::Limits;
use crate::model::{Aspects, WeightLimits};

pub static LARGE_WEIGHTS: Action = Action {
    word: "large_weights",
    effect: "From here on, makes no weight below 1e-9, which PRISM's default engine could get wrong",
    keeps: Aspects::ALL,
    runs: &[Run::Setting(|call| Limits {
        weights: WeightLimits { large: true, ..call.limits.weights },
        ..call.limits
    })],
    ..Action::DEFAULT
};

pub static LINEAR_WEIGHTS: Action = Action {
    word: "linear_weights",
    effect: "From here on, keeps each weight linear in each parameter, as parameter lifting needs",
    keeps: Aspects::ALL,
    runs: &[Run::Setting(|call| Limits {
        weights: WeightLimits { linear: true, ..call.limits.weights },
        ..call.limits
    })],
    ..Action::DEFAULT
};
