//! The routes of the default strategy. Each takes some steps, and hands the judge a candidate.

mod abandon;
mod budget;
mod control;
mod counters;
mod fold;
mod phases;
mod quotient;
mod search;
mod symmetry;
mod text;

use super::portfolio::Route;

/// In the order in which they are taken: the cheap ones first, and then those that finish what the others leave.
pub const ROUTES: &[Route] = &[
    ("short search", search::short),
    ("search with the sizes open", search::opened),
    ("fold", fold::route),
    ("sort", symmetry::sort),
    ("open quotient", control::route),
    ("phases", phases::route),
    ("deeper search", search::deeper),
    ("orbits", symmetry::orbits),
    ("short search, put off", search::put_off),
    ("quotient", quotient::route),
    ("open quotient, put off", control::put_off),
    ("abandon", abandon::route),
    ("budget", budget::route),
    ("fold, put off", fold::put_off),
];

/// Those that are taken in any case, since they only change how the best is written.
pub const LAST: &[Route] = &[("text", text::route)];
