//! What the decision diagrams of PRISM's default engine make of weights: numbers within 1e-15 of each other are one
//! number there, 0 included.
//!
//! The [reading](crate::Tool::PrismDiagrams) of a text drops each small result of an operation. This does the rest:
//! for weights that stand alone, for those that lie close together, and for the products that a joint step has.

use std::collections::BTreeMap;

use crate::Model;
use crate::analysis::solve::to_float;
use crate::space::{Space, Weight};
use crate::term::Term;
use crate::term::machine::{DIAGRAM_EPSILON, Format, Instruction, Operation};

/// Above this, a move by [`DIAGRAM_EPSILON`] is no more than harmless rounding.
const SMALL: f64 = 1e-6;

/// The small weights so far, by the bits of their doubles. Of two that are close, the first stands for both.
#[derive(Default)]
struct Leaves(BTreeMap<u64, Term>);

impl Leaves {
    fn stored(&mut self, weight: &Term) -> Term {
        match weight.as_number().map(to_float).filter(|value| (0.0..SMALL).contains(value)) {
            None => weight.clone(),
            Some(value) if value < DIAGRAM_EPSILON => Term::int(0),
            Some(value) => {
                let near =
                    self.0.range((value - DIAGRAM_EPSILON).to_bits()..(value + DIAGRAM_EPSILON).to_bits()).next();
                let near = near.map(|(_, near)| near.clone());
                near.unwrap_or_else(|| self.0.entry(value.to_bits()).or_insert(weight.clone()).clone())
            }
        }
    }
}

/// Stores the probabilities and rates of a model whose constants have values.
pub fn store_branches(model: &mut Model) {
    let mut leaves = Leaves::default();
    let commands = model.modules.iter_mut().flat_map(|module| &mut module.commands);
    for branch in commands.flat_map(|command| &mut command.branches) {
        let stored = [leaves.stored(&branch.probability)];
        branch.probability = Instruction(Operation::Convert, Format::Diagram).on(&stored);
    }
}

/// Stores the weights of a space. A transition that is lost becomes a loop of weight 0, which changes no value.
pub fn store_space(space: &mut Space) {
    let mut leaves = Leaves::default();
    space.weights.iter_mut().for_each(|weight| *weight = leaves.stored(weight));
    let mut start = 0;
    for state in 0..space.states {
        let end = start + space.rows(state).len();
        let lost = space.graph.transitions[start..end]
            .iter_mut()
            .filter(|(_, weight)| space.weights[weight.index()].is_zero());
        lost.for_each(|transition| *transition = (state as u32, Weight::ZERO));
        start = end;
    }
}
