//! The graph of the control states, in plain numbers. Steps that differ only in their targets share one edge, their
//! *shape*.

use std::ops::Deref;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::packed::{Packed, WORDS};
use crate::graph::{Edge, View};
use crate::model::{Kind, Trail};
use crate::space::Table;
use crate::sparse::{Modal, Sparse};
use crate::term::Term;

/// The number of a valuation of the unfolded variables. The initial one is 0.
pub type ControlState = u32;

/// The label of a choice.
pub struct Step {
    pub shape: u32,
    /// The actions that it stands for. Those of its shape mean nothing.
    pub trail: Trail,
    is_unguarded: bool,
}

impl Modal for Step {
    fn is_must(&self) -> bool {
        self.is_unguarded
    }
}

pub struct Skeleton {
    pub kind: Kind,
    /// A step has a transition for each of its shape's, labelled with whether that is sure to exist.
    pub graph: Sparse<Step, bool>,
    /// The valuation of each control state. It is filled in when the exploration ends, as are the graph's targets.
    pub valuations: Table,
    /// Their targets mean nothing, and their rewards are still those of commands.
    pub shapes: IndexSet<Edge, FxBuildHasher>,
    /// The distinct pairs of what the properties see and what a state earns, and the one of each control state.
    pub labellings: IndexSet<(Vec<View>, Vec<Term>), FxBuildHasher>,
    labelling_of: Vec<u32>,
}

impl Deref for Skeleton {
    type Target = Sparse<Step, bool>;

    fn deref(&self) -> &Self::Target {
        &self.graph
    }
}

impl Skeleton {
    pub fn new(kind: Kind) -> Self {
        let (graph, shapes, labellings, labelling_of) = Default::default();
        Self { kind, graph, valuations: Table::new(WORDS), shapes, labellings, labelling_of }
    }

    /// Adds a step to the control state that is being explored.
    pub fn add_step(&mut self, shape: u32, trail: Trail) {
        let edge = &self.shapes[shape as usize];
        let row = edge.transitions.iter().map(|transition| (0, transition.is_sure()));
        self.graph.push_choice(Step { shape, trail, is_unguarded: edge.guard.is_true() }, row);
    }

    /// Ends the exploration of one control state.
    pub fn add_state(&mut self, labelling: u32) {
        self.labelling_of.push(labelling);
        self.graph.close_state(true);
    }

    pub fn valuation(&self, state: ControlState) -> Packed {
        Packed::of(self.valuations.keys(state as usize..state as usize + 1))
    }

    /// Control states with the same number have the same views, and earn the same.
    pub fn labelling(&self, state: ControlState) -> u32 {
        self.labelling_of[state as usize]
    }

    pub fn views(&self, state: ControlState) -> &[View] {
        &self.labellings[self.labelling_of[state as usize] as usize].0
    }

    pub fn state_rewards(&self, state: ControlState) -> &[Term] {
        &self.labellings[self.labelling_of[state as usize] as usize].1
    }

    pub fn shape(&self, step: usize) -> &Edge {
        &self.shapes[self.labels[step].shape as usize]
    }
}
