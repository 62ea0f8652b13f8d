//! Recognises states that agree on the variables that some terms read.

use super::code::slot;
use super::packing::Packing;
use super::table::Table;
use crate::Model;
use crate::term::Term;

/// After this many distinct valuations, a memo is given up if more than half of its lookups have found a new one.
const TRIAL: usize = 1 << 14;
/// It is given up in any case after this many, when a lookup costs as much as an evaluation.
const CAPACITY: usize = 1 << 19;

pub struct Memo {
    /// The words that hold any of the variables, each with the bits of those.
    masks: Vec<(usize, u64)>,
    key: Vec<u64>,
    valuations: Option<Table>,
    lookups: usize,
}

impl Memo {
    pub fn new<'a>(terms: impl Iterator<Item = &'a Term>, model: &Model, packing: &Packing) -> Self {
        let mut words = vec![0; packing.width];
        for at in terms.flat_map(Term::symbols).filter_map(|id| slot(model, *id)) {
            packing.fields[at].mark(&mut words);
        }
        let masks: Vec<_> = words.into_iter().enumerate().filter(|(word, mask)| *mask != 0 || *word == 0).collect();
        Self { key: vec![0; masks.len()], valuations: Some(Table::new(masks.len())), masks, lookups: 0 }
    }

    /// The number of the state's valuation. A new one gets the next number. `None` once the memo has been given up.
    #[inline]
    pub fn number(&mut self, state: &[u64]) -> Option<usize> {
        let valuations = self.valuations.as_mut()?;
        self.lookups += 1;
        if valuations.len() >= TRIAL && (2 * valuations.len() > self.lookups || valuations.len() >= CAPACITY) {
            self.valuations = None;
            return None;
        }
        self.key.iter_mut().zip(&self.masks).for_each(|(key, (word, mask))| *key = state[*word] & mask);
        Some(valuations.number(&self.key) as usize)
    }
}
