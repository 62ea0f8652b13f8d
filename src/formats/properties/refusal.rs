//! The errors for properties that pleat does not take.

use crate::Error;
use crate::syntax::Span;

/// The kinds of property that a reduction does not preserve.
#[derive(Clone, Copy)]
pub enum Refusal {
    Bounded,
    Cumulative,
    Instantaneous,
    SteadyState,
    Next,
    Nested,
    Ltl,
    Other(&'static str),
}

impl Refusal {
    pub fn at(self, span: Span) -> Error {
        let what = match self {
            Self::Bounded => "bounded properties",
            Self::Cumulative => "cumulative and total rewards",
            Self::Instantaneous => "instantaneous rewards",
            Self::SteadyState => "steady-state properties",
            Self::Next => "next-step properties",
            Self::Nested => "nested properties",
            Self::Ltl => "LTL properties",
            Self::Other(what) => what,
        };
        let reason = match self {
            Self::Other(_) => "",
            Self::Nested => "a reduction keeps the values of the initial states only\n",
            _ => "a reduction changes the number of steps, so it would change the value\n",
        };
        let help = format!("{reason}pleat takes P of F, U or G, and R or T of F, all without bounds");
        span.error(format!("{what} are not supported")).help(help)
    }
}

/// The refusal for a filter that ranges over other states than the initial ones.
pub fn foreign_filter(span: Span) -> Error {
    let help = "a reduction keeps the values of the initial states only: write `filter(max, ..., \"init\")`";
    span.error("only a min, max, forall or exists filter on the initial states is supported").help(help)
}
