//! The routes of the default strategy. Each takes some steps, and hands the judge a candidate.

mod abandon;
mod budget;
mod counters;
mod fold;
mod phases;
mod quotient;
mod search;
mod symmetry;

use super::portfolio::Route;

/// In the order in which they are taken: the cheap ones first, and then those that finish what the others leave.
pub const ROUTES: &[Route] = &[
    ("short search", search::short),
    ("fold", fold::route),
    ("search with the sizes open", search::opened),
    ("sort", symmetry::sort),
    ("phases", phases::route),
    ("deeper search", search::deeper),
    ("orbits", symmetry::orbits),
    ("quotient", quotient::route),
    ("abandon", abandon::route),
    ("budget", budget::route),
];
