//! What the readers refuse for its size alone. `docs/formats.md` lists the same figures.

use super::Span;
use crate::term::Term;
use crate::{Error, Result};

/// Tokens of one input, or values of one JSON file.
pub const TOKENS: usize = 4_000_000;
/// Levels of one expression, before and after its formulas are written out. A chain of `&`, `|`, `+` or `*` is one.
pub const NESTING: usize = 2_000;
/// Levels of a JSON file. JANI nests a chain of `∨`, which PRISM writes flat.
pub const JSON_NESTING: usize = 100_000;
/// Characters of a literal.
pub const DIGITS: usize = 10_000;
/// Bits of a numerator or a denominator that arithmetic on literals yields.
pub const NUMBER_BITS: u64 = 1 << 16;
/// Nodes of one expression once its formulas are written out.
pub const EXPANSION: usize = 10_000_000;
/// Operators and atoms of one property once the properties that it names are written out.
pub const PROPERTY: usize = 100_000;
/// Nodes that the copies of modules and the calls of functions add to one model.
pub const COPIES: usize = 5_000_000;

pub fn too_deep(span: Span) -> Error {
    span.error(format!("this is nested more than {NESTING} levels deep")).help("write it with fewer levels")
}

/// Refuses a term that has outgrown the limits.
pub fn check(term: &Term, span: Span) -> Result<()> {
    // Normal forms spend up to two levels on one of the source.
    if term.depth() > 2 * NESTING {
        return Err(too_deep(span));
    }
    if term.size() > EXPANSION {
        let message = format!("this has more than {EXPANSION} nodes once its formulas are written out");
        return Err(span.error(message).help("keep intermediate results in variables"));
    }
    if term.coefficient_bits() > NUMBER_BITS {
        return Err(too_large(span));
    }
    Ok(())
}

pub fn too_large(span: Span) -> Error {
    span.error(format!("this number needs more than {NUMBER_BITS} bits")).help("use a smaller number or exponent")
}
