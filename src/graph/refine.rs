//! Builds a graph in which each location is split into parts. Only the parts that are reached are made.

use std::hash::Hash;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Graph, Location, LocationId, Refusal};
use crate::term::Term;

/// Numbers the parts, each an old location with a key.
pub struct Parts<K>(IndexSet<(LocationId, K), FxBuildHasher>);

impl<K: Clone + Eq + Hash> Parts<K> {
    pub fn new() -> Self {
        Self(IndexSet::default())
    }

    pub fn id(&mut self, location: LocationId, key: K) -> LocationId {
        LocationId(self.0.insert_full((location, key)).0)
    }

    /// Makes each part with `build`, which may ask for more. Gives up past `limit` transitions.
    /// The parts of a location share its weight in the proportion of the weights that `build` gives them.
    pub fn explore(
        mut self,
        graph: &Graph,
        initial: Vec<(LocationId, Term)>,
        limit: usize,
        mut build: impl FnMut(&mut Self, &Location, &K) -> Result<Location, Refusal>,
    ) -> Result<Graph, Refusal> {
        let (mut locations, mut size) = (Vec::new(), 0);
        let mut siblings = vec![0; graph.locations.len()];
        while let Some((old, key)) = self.0.get_index(locations.len()).cloned() {
            let location = build(&mut self, &graph[old], &key)?;
            size += location.transitions().count().max(1);
            if size > limit {
                return Err(Refusal::TooLarge);
            }
            siblings[old.0] += location.weight;
            locations.push(location);
        }
        for (location, (old, _)) in locations.iter_mut().zip(&self.0) {
            location.weight *= graph[*old].weight / siblings[old.0];
        }
        let mut refined = Graph { kind: graph.kind, locations, initial, shared: graph.shared.clone() };
        refined.trim();
        Ok(refined)
    }
}
