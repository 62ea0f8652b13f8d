//! The states found so far, packed into as few words as their ranges allow.

use std::ops::Range;

use super::orbit::Sorter;
use super::packing::Packing;
use super::table::Table;
use crate::Model;
use crate::model::Group;

pub struct Store {
    pub packing: Packing,
    sorters: Vec<Sorter>,
    states: Table,
}

impl Store {
    /// States that differ only in the order of the members of a symmetry group are stored as one.
    pub fn new(model: &Model, packing: Packing, symmetries: &[Group]) -> Self {
        let sorters = symmetries.iter().filter_map(|group| Sorter::new(group, model, &packing)).collect();
        Self { sorters, states: Table::new(packing.width), packing }
    }

    pub fn len(&self) -> usize {
        self.states.len()
    }

    /// The number of each of the states, which stand one after the other. A new state gets the next one.
    pub fn number_all(&mut self, states: &mut [u64]) -> Vec<u32> {
        for sorter in &self.sorters {
            states.chunks_exact_mut(self.packing.width).for_each(|state| sorter.apply(state));
        }
        let mut numbers = Vec::with_capacity(states.len() / self.packing.width);
        self.states.number_all(states, &mut numbers);
        numbers
    }

    /// The number of the state with these values, if they are in range. A new state gets the next one.
    pub fn number(&mut self, state: &[i64]) -> Option<u32> {
        let mut packed = smallvec::SmallVec::<[u64; 4]>::from_elem(0, self.packing.width);
        for (field, value) in self.packing.fields.iter().zip(state) {
            (field.low..=field.high).contains(value).then(|| field.set(&mut packed, *value))?;
        }
        Some(self.states.number(&packed))
    }

    pub fn packed(&self, numbers: Range<usize>) -> &[u64] {
        self.states.keys(numbers)
    }

    /// The values of the variables in a state.
    pub fn state(&self, number: usize) -> Vec<i64> {
        self.unpacked(number).collect()
    }

    pub fn unpacked(&self, number: usize) -> impl ExactSizeIterator<Item = i64> {
        let packed = self.packed(number..number + 1);
        self.packing.fields.iter().map(|field| field.get(packed))
    }
}
