//! The transformations, one to a file, and the registry of them all.
//!
//! Each keeps every property's value for every valid instantiation, adds no state, and keeps each command well-formed
//! in all valuations if the input's were. `docs/correctness.md` has the arguments. A pass decides whether a step is
//! *allowed*. Whether it is *worth it* is the business of `strategy`.

mod abandon;
mod accelerate;
mod budget;
mod clear;
mod compose;
mod conditional;
mod confluence;
mod contract;
pub mod counters;
mod decide;
pub mod declaration;
mod egraph;
pub mod eliminate;
mod fold;
mod fuse;
mod invariants;
mod merge;
mod modules;
pub mod open;
mod order;
pub mod product;
pub mod protect;
pub mod quotient;
mod rescale;
mod reset;
mod slice;
mod split;
mod stages;
mod step;
mod stop;
mod symmetry;
mod table;
#[cfg(test)]
mod tests;
mod turn;
pub mod unfold;
mod weights;

use declaration::Declaration;
pub use declaration::Locations;
pub use step::Step;

/// Makes [`Pass`] from lines of the form `Variant => file`. The file has a `pub static PASS: Declaration`.
macro_rules! registry {
    ($($variant:ident => $file:ident: $doc:literal,)*) => {
        /// A mechanism that can be turned off, to see what it is worth.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Pass {
            $(#[doc = $doc] $variant,)*
        }

        impl Pass {
            /// Every pass.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            pub(crate) fn declaration(self) -> &'static Declaration {
                match self {
                    $(Self::$variant => &$file::PASS,)*
                }
            }
        }
    };
}

// A new pass goes at the end, since the order of the variants is public.
registry! {
    Slice => slice: "Drops variables and modules that cannot affect a property.",
    Modules => modules: "Reduces each module on its own before the product is built.",
    Unfold => unfold: "Moves variables into the locations.",
    Split => split: "Gives the states that satisfy a predicate locations of their own.",
    Eliminate => eliminate: "Removes locations.",
    Fuse => fuse: "Splits a location so that the part without loops or choices can be removed.",
    Rescale => rescale: "Removes loops that change nothing.",
    Invariants => invariants: "Finds what holds in each location.",
    Decide => decide: "Stops where every property's outcome is known.",
    Reset => reset: "Gives dead variables a fixed value.",
    Merge => merge: "Joins locations that behave alike.",
    Conditional => conditional: "Writes `(g ? p : 0)` where cases would multiply the commands.",
    Egraph => egraph: "Simplifies terms by the rewrite rules.",
    Product => product: "Composes the modules while it unfolds, decides and eliminates. It is off if one of those is.",
    Contract => contract: "Removes the locations that test and assign nothing. It is off if [`Pass::Eliminate`] is.",
    Quotient => quotient: "Builds and minimises the states of a model whose sizes are fixed.",
    Symmetry => symmetry: "Counts or sorts the processes that are interchangeable.",
    Open => open: "Treats constants that have values as open, and fills the values in afterwards.",
    Clear => clear: "Gives the dead variables of a network a fixed value. It is off if [`Pass::Reset`] is.",
    Stop => stop: "Disables a network where every property is decided. It is off if [`Pass::Decide`] is.",
    Turn => turn: "Joins steps of a network with the steps after them.",
    Order => order: "Lists the options of a sketch's holes so that PAYNT meets a good member early.",
    Accelerate => accelerate: "Replaces a loop that only counts by one step to where a guard changes.",
    Confluence => confluence: "Takes an unseen step of an MDP first, where it commutes with all others.",
    Compose => compose: "Makes one module of several, so that the steps between them become its own.",
    Abandon => abandon: "Disables a network where no goal can be reached any more. It is off if [`Pass::Decide`] is.",
    Fold => fold: "Takes a clock out of the state, and bounds the properties by it.",
    Budget => budget: "Stops a run in which one counter cannot reach a goal with what is left of another. It is off if [`Pass::Decide`] is.",
    Table => table: "Writes one command for the edges that have the same form in many locations.",
}

impl Pass {
    /// The name by which it is turned off, and by which reports count it.
    pub fn name(self) -> &'static str {
        self.declaration().name
    }

    /// Whether the pass may run when those in `without` are turned off.
    pub(crate) fn is_on(self, without: &[Self]) -> bool {
        let builds_on = |off: &Self| self.declaration().builds_on.iter().any(|base| base.name == off.name());
        !without.iter().any(|off| *off == self || builds_on(off))
    }
}
