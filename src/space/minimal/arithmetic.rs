//! The weights of a space that is being minimised, with what is known about each.

use rustc_hash::FxHashMap;

use crate::algebra::Rational;
use crate::space::weights::{Weight, Weights};
use crate::term::Term;

pub struct Arithmetic<'a> {
    pub weights: Weights,
    proves_positive: &'a mut dyn FnMut(&Term) -> bool,
    /// The answers of `proves_positive`, and what follows from them for sums and products.
    positive: FxHashMap<Weight, bool>,
    /// The first weight that was seen for each rational function, under its normal form and under each of its weights.
    by_function: FxHashMap<Term, Weight>,
    canonical: FxHashMap<Weight, Weight>,
}

impl<'a> Arithmetic<'a> {
    pub fn new(terms: Vec<Term>, proves_positive: &'a mut dyn FnMut(&Term) -> bool) -> Self {
        let (positive, by_function, canonical) = Default::default();
        Self { weights: Weights::from_terms(terms), proves_positive, positive, by_function, canonical }
    }

    pub fn literal(&self, weight: Weight) -> Option<&Rational> {
        self.weights.term(weight).as_number()
    }

    /// Whether the weight is proved to be above 0.
    pub fn is_positive(&mut self, weight: Weight) -> bool {
        let term = self.weights.term(weight);
        match term.as_number() {
            Some(number) => number.is_positive(),
            None => *self.positive.entry(weight).or_insert_with(|| (self.proves_positive)(term)),
        }
    }

    /// One weight for all spellings of a rational function, so that comparing weights compares their values.
    /// A spelling that may be undefined stands only for itself: its state may be out of reach where another is not.
    pub fn canonical(&mut self, weight: Weight) -> Weight {
        let term = self.weights.term(weight);
        if term.is_literal() || !term.is_total() {
            return weight;
        }
        if let Some(known) = self.canonical.get(&weight) {
            return *known;
        }
        let function = term.expanded();
        let first = match function.is_literal() {
            true => self.weights.of(function),
            false => *self.by_function.entry(function).or_insert(weight),
        };
        self.canonical.insert(weight, first);
        first
    }
}
