//! A graph in flat lists of numbers. Steps that differ only in their targets share one edge, their *shape*.

use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::packed::{Packed, WORDS};
use crate::graph::{Edge, View};
use crate::model::{Kind, Trail};
use crate::space::Table;
use crate::term::Term;

/// The number of a valuation of the unfolded variables. The initial one is 0.
pub(super) type Place = u32;

pub(super) struct Skeleton {
    pub kind: Kind,
    /// The valuation of each place. It is filled in when the exploration ends.
    pub valuations: Table,
    /// Their targets mean nothing, and their rewards are still those of commands.
    pub shapes: IndexSet<Edge, FxBuildHasher>,
    /// The distinct pairs of what the properties see and what a state earns.
    pub sights: IndexSet<(Vec<View>, Vec<Term>), FxBuildHasher>,
    /// For each explored place, its sight and the end of its steps.
    places: Vec<(u32, u32)>,
    /// For each step, its shape and the end of its targets.
    steps: Vec<(u32, u32)>,
    /// For each step, the actions that it stands for. Those of its shape mean nothing.
    pub trails: Vec<Trail>,
    /// One for each transition of the step's shape.
    pub targets: Vec<Place>,
}

impl Skeleton {
    pub fn new(kind: Kind) -> Self {
        let (shapes, sights, places, steps, trails, targets) = Default::default();
        Self { kind, valuations: Table::new(WORDS), shapes, sights, places, steps, trails, targets }
    }

    /// Adds a step to the place that is being explored. The numbers of its targets come later.
    pub fn add_step(&mut self, shape: u32, trail: Trail, targets: usize) {
        self.trails.push(trail);
        self.steps.push((shape, (self.transition_count() + targets) as u32));
    }

    /// Ends the exploration of one place.
    pub fn add_place(&mut self, sight: u32) {
        self.places.push((sight, self.steps.len() as u32));
    }

    /// The number of explored places.
    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn step_count(&self) -> usize {
        self.steps.len()
    }

    pub fn transition_count(&self) -> usize {
        self.steps.last().map_or(0, |(_, end)| *end as usize)
    }

    pub fn places(&self) -> Range<Place> {
        0..self.len() as Place
    }

    pub fn valuation(&self, place: Place) -> Packed {
        Packed::of(self.valuations.keys(place as usize..place as usize + 1))
    }

    pub fn views(&self, place: Place) -> &[View] {
        &self.sights[self.places[place as usize].0 as usize].0
    }

    pub fn state_rewards(&self, place: Place) -> &[Term] {
        &self.sights[self.places[place as usize].0 as usize].1
    }

    pub fn steps(&self, place: Place) -> Range<usize> {
        span(&self.places, place as usize)
    }

    pub fn shape_number(&self, step: usize) -> u32 {
        self.steps[step].0
    }

    pub fn shape(&self, step: usize) -> &Edge {
        &self.shapes[self.shape_number(step) as usize]
    }

    pub fn targets(&self, step: usize) -> &[Place] {
        &self.targets[span(&self.steps, step)]
    }
}

fn span(ends: &[(u32, u32)], index: usize) -> Range<usize> {
    index.checked_sub(1).map_or(0, |before| ends[before].1 as usize)..ends[index].1 as usize
}
