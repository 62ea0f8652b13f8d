//! What a reduction must keep for a formula. `docs/correctness.md` has the argument for each case.

use super::aspect::Aspects;
use super::formula::Formula;

impl Formula {
    /// What must be kept for the formula's value in the initial states.
    pub(super) fn needs(&self) -> Aspects {
        if self.as_reachability().is_some() { Aspects::NONE } else { Aspects::ALL }
    }
}
