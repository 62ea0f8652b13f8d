//! What the summary says of clocks.

use std::fmt;

use crate::graph::Refusal;

/// What [`ReduceOptions::fold_clocks`](crate::ReduceOptions::fold_clocks) would do, or why it did nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ClockAdvice {
    /// The option is off, and would leave far fewer states by folding the variable of this name.
    WouldGain(String),
    /// The likeliest counter is no clock, for this reason.
    Refused(String, Refusal),
    /// No variable counts through a wide range.
    NoCounter,
}

impl fmt::Display for ClockAdvice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::WouldGain(clock) => {
                write!(f, "`{clock}` is a clock. As a bound in the properties, it would leave far fewer states.")
            }
            Self::Refused(counter, refusal) => {
                write!(f, "no clock was folded. The likeliest is `{counter}`, but {refusal}.")
            }
            Self::NoCounter => f.write_str("no clock was folded, since no variable counts through a wide range."),
        }
    }
}
