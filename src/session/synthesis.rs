//! What a reduction means for the search of a sketch.

use std::fmt;

/// What the default strategy found out about a sketch. Its [`Display`](fmt::Display) form is a few lines for the user.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Synthesis {
    /// The input.
    pub before: Effort,
    /// The output.
    pub after: Effort,
    /// The holes with several options that are proved to affect no property. Any option will do for them.
    pub idle_holes: Vec<String>,
    /// Whether no reduction paid, so that the output is the input.
    pub is_unchanged: bool,
}

/// What PAYNT has to build for a sketch.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Effort {
    /// The commands, with each counted once for every combination of the holes in it.
    pub copies: f64,
    /// The states of the MDP that holds all members, if it could be built.
    pub states: Option<usize>,
    /// The choices of that MDP.
    pub choices: Option<usize>,
}

impl fmt::Display for Synthesis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { before, after, .. } = self;
        if self.is_unchanged {
            write!(f, "note: no reduction would make PAYNT clearly faster, so the sketch is written as it was.")?;
        } else {
            write!(f, "for PAYNT: copies of commands {} -> {}", before.copies, after.copies)?;
            for (name, pair) in
                [("states", before.states.zip(after.states)), ("choices", before.choices.zip(after.choices))]
            {
                pair.iter().try_for_each(|(before, after)| write!(f, ", {name} {before} -> {after}"))?;
            }
        }
        if !self.idle_holes.is_empty() {
            write!(
                f,
                "\nnote: these holes affect no property, and need only one option: {}",
                self.idle_holes.join(", ")
            )?;
        }
        Ok(())
    }
}
