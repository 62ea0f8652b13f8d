//! What PAYNT makes of a sketch of MDPs, where that is not what PRISM and Storm would.

use crate::Model;
use crate::model::{Direction, Formula};
use crate::syntax::Source;
use crate::term::Relation;

const SOME_POLICY: &str = "As in PAYNT, a threshold holds for a member of this family of MDPs if some policy meets it.";
const DECISION_TREE: &str = "In an MDP without holes, PAYNT looks for a decision tree over the variables and the \
    actions. The reduction has changed those, so its trees and their values are not the original's. Give PAYNT the \
    original for a decision tree.";

/// Gives the thresholds of a family of MDPs PAYNT's meaning. That stays if the holes have been given values.
pub fn read_thresholds(model: &mut Model, source: &Source) {
    let has_holes = || source.text().lines().any(|line| line.split_whitespace().next() == Some("hole"));
    if model.kind.has_choices() && (!model.holes.is_empty() || has_holes()) && direct_thresholds(model, true) {
        model.remarks.push(SOME_POLICY.into());
    }
}

/// The model to write as a sketch. PAYNT takes a threshold only in the spelling that elsewhere speaks of every policy.
pub fn as_sketch(model: &Model) -> Model {
    let mut sketch = model.clone();
    if model.kind.has_choices() && !model.holes.is_empty() {
        direct_thresholds(&mut sketch, false);
    }
    sketch.remarks.extend(model.sketch_warning().map(String::from));
    sketch
}

/// Makes each property that is a threshold ask for some policy, or for every one. Returns whether there is any.
fn direct_thresholds(model: &mut Model, some_policy: bool) -> bool {
    let mut is_any = false;
    for property in &mut model.properties {
        if let Formula::Threshold(operator, relation, _) = &mut property.formula
            && let Formula::Probability(direction, _) | Formula::Reward(direction, ..) = &mut **operator
        {
            let is_lower = matches!(relation, Relation::Ge | Relation::Gt);
            (*direction, is_any) = (Some(if is_lower == some_policy { Direction::Max } else { Direction::Min }), true);
        }
    }
    is_any
}

impl Model {
    /// Why PAYNT would not find the original's answer in [`Model::to_sketch`], if it would not.
    pub fn sketch_warning(&self) -> Option<&str> {
        (self.kind.has_choices() && self.holes.is_empty() && self.origin.is_reduced).then_some(DECISION_TREE)
    }
}
