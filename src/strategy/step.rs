//! The steps of a reduction. Every strategy is a sequence of these, so its trace replays as a script.

use std::fmt;

use crate::graph::LocationId;
use crate::term::Term;

#[derive(Clone, Debug, PartialEq)]
pub enum Step {
    /// Replaces the variables that never change.
    Constants,
    Slice,
    /// Works on one module, by name, until the next [`Step::Network`].
    Module(String),
    Network,
    Flatten,
    /// Flattens and unfolds in one go.
    Product(Vec<Term>),
    /// From here on, an edge that would become more than this many gets conditional transitions instead.
    Conditional(usize),
    Unfold(Vec<Term>),
    /// Splits each location by where its properties are decided.
    SplitGoals,
    /// Splits the given locations, or all, by a predicate.
    Split(Term, Option<Places>),
    /// Splits off the states that have a single successor.
    Fuse,
    Eliminate(Places),
    /// Eliminates the locations whose edges test and assign nothing.
    Contract,
    Rescale,
    Invariants,
    Decide,
    Reset,
    Merge,
}

/// Some locations of a graph.
#[derive(Clone, Debug, PartialEq)]
pub enum Places {
    /// By their numbers, in this order.
    Numbered(Vec<LocationId>),
    /// Those that stand only for states in which the condition holds.
    Where(Term),
}

/// A mechanism that can be turned off, to see what it is worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Pass {
    /// Drops variables and modules that cannot affect a property.
    Slice,
    /// Reduces each module on its own before the product is built.
    Modules,
    /// Moves variables into the locations.
    Unfold,
    /// Gives the states that satisfy a predicate locations of their own.
    Split,
    /// Removes locations.
    Eliminate,
    /// Splits a location so that the part without loops or choices can be removed.
    Fuse,
    /// Removes loops that change nothing.
    Rescale,
    /// Finds what holds in each location.
    Invariants,
    /// Stops where every property's outcome is known.
    Decide,
    /// Gives dead variables a fixed value.
    Reset,
    /// Joins locations that behave alike.
    Merge,
    /// Writes `(g ? p : 0)` where cases would multiply the commands.
    Conditional,
    /// Simplifies terms by the rewrite rules.
    Egraph,
    /// Composes the modules while it unfolds, decides and eliminates. It is off without any of those passes too.
    Product,
    /// Removes the locations that test and assign nothing. It is off without [`Pass::Eliminate`] too.
    Contract,
}

impl Pass {
    /// Every pass.
    pub const ALL: &[Self] = &[
        Self::Slice,
        Self::Modules,
        Self::Unfold,
        Self::Split,
        Self::Eliminate,
        Self::Fuse,
        Self::Rescale,
        Self::Invariants,
        Self::Decide,
        Self::Reset,
        Self::Merge,
        Self::Conditional,
        Self::Egraph,
        Self::Product,
        Self::Contract,
    ];

    /// The name that `--without` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::Slice => "slice",
            Self::Modules => "modules",
            Self::Unfold => "unfold",
            Self::Split => "split",
            Self::Eliminate => "eliminate",
            Self::Fuse => "fuse",
            Self::Rescale => "rescale",
            Self::Invariants => "invariants",
            Self::Decide => "decide",
            Self::Reset => "reset",
            Self::Merge => "merge",
            Self::Conditional => "conditional",
            Self::Egraph => "egraph",
            Self::Product => "product",
            Self::Contract => "contract",
        }
    }

    /// The passes whose work this one does, in a special form.
    pub(super) fn builds_on(self) -> &'static [Self] {
        match self {
            Self::Product => &[Self::Unfold, Self::Decide, Self::Eliminate],
            Self::Contract => &[Self::Eliminate],
            _ => &[],
        }
    }
}

impl Step {
    /// Whether the step may learn facts, or drop conjuncts or choices, that its count does not show.
    pub fn may_act_uncounted(&self) -> bool {
        matches!(self, Self::Invariants | Self::Reset | Self::Slice | Self::Decide | Self::Contract)
    }

    /// The pass that does the work, unless the step only changes the stage.
    pub fn pass(&self) -> Option<Pass> {
        Some(match self {
            Self::Network | Self::Flatten => return None,
            Self::Constants | Self::Slice => Pass::Slice,
            Self::Module(_) => Pass::Modules,
            Self::Conditional(_) => Pass::Conditional,
            Self::Unfold(_) => Pass::Unfold,
            Self::SplitGoals | Self::Split(..) => Pass::Split,
            Self::Fuse => Pass::Fuse,
            Self::Eliminate(_) => Pass::Eliminate,
            Self::Product(_) => Pass::Product,
            Self::Contract => Pass::Contract,
            Self::Rescale => Pass::Rescale,
            Self::Invariants => Pass::Invariants,
            Self::Decide => Pass::Decide,
            Self::Reset => Pass::Reset,
            Self::Merge => Pass::Merge,
        })
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = |variables: &[Term]| variables.iter().map(Term::to_string).collect::<Vec<_>>().join(", ");
        match self {
            Self::Constants => write!(f, "constants"),
            Self::Module(name) => write!(f, "module {name}"),
            Self::Network => write!(f, "network"),
            Self::Flatten => write!(f, "flatten"),
            Self::Conditional(edges) => write!(f, "conditional {edges}"),
            Self::Unfold(variables) => write!(f, "unfold {}", names(variables)),
            Self::Product(variables) => write!(f, "product {}", names(variables)),
            Self::SplitGoals => write!(f, "split"),
            Self::Split(predicate, None) => write!(f, "split {predicate}"),
            Self::Split(predicate, Some(places)) => write!(f, "split {predicate} at {places}"),
            Self::Eliminate(places) => write!(f, "eliminate {places}"),
            other => write!(f, "{}", other.pass().map_or("", Pass::name)),
        }
    }
}

impl fmt::Display for Places {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Numbered(ids) => {
                write!(f, "[{}]", ids.iter().map(|id| id.0.to_string()).collect::<Vec<_>>().join(", "))
            }
            Self::Where(condition) => write!(f, "{condition}"),
        }
    }
}
