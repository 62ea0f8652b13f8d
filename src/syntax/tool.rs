//! The model checkers whose arithmetic pleat can imitate.

use std::fmt;

/// A model checker that runs the text of a model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tool {
    /// PRISM computes in doubles and in integers of 32 bits.
    Prism,
    /// Storm computes in doubles and in integers of 64 bits. In a JANI model it uses doubles for the integers too.
    Storm,
    /// PRISM's default engine, and its other symbolic ones. Their decision diagrams also take numbers within 1e-15 of
    /// each other for equal, 0 included.
    PrismDiagrams,
}

impl Tool {
    pub(crate) fn integer_bits(self) -> u8 {
        match self {
            Self::Prism | Self::PrismDiagrams => 32,
            Self::Storm => 64,
        }
    }
}

impl fmt::Display for Tool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Prism => "PRISM",
            Self::Storm => "Storm",
            Self::PrismDiagrams => "PRISM's default engine",
        })
    }
}
