//! The weights of a space that is being minimised, with what is known about each.

use rustc_hash::FxHashMap;

use crate::algebra::Rational;
use crate::model::WeightLimits;
use crate::space::weights::{Weight, Weights};
use crate::term::Term;

/// About what a weight takes, with its entries in the tables.
const BYTES_PER_WEIGHT: usize = 600;

pub struct Arithmetic<'a> {
    pub weights: Weights,
    proves_positive: &'a mut dyn FnMut(&Term) -> bool,
    /// The answers of `proves_positive`, and what follows from them for sums and products.
    positive: FxHashMap<Weight, bool>,
    /// The first weight that was seen for each rational function, under its normal form and under each of its weights.
    by_function: FxHashMap<Term, Weight>,
    canonical: FxHashMap<Weight, Weight>,
    /// The weights with the lowest numbers, this many, are those of the space as it was given.
    given: usize,
    limits: WeightLimits,
    broken: FxHashMap<Weight, WeightLimits>,
}

impl<'a> Arithmetic<'a> {
    pub fn new(terms: Vec<Term>, limits: WeightLimits, proves_positive: &'a mut dyn FnMut(&Term) -> bool) -> Self {
        let (positive, by_function, canonical, broken) = Default::default();
        let (given, weights) = (terms.len(), Weights::from_terms(terms));
        Self { weights, proves_positive, positive, by_function, canonical, given, limits, broken }
    }

    /// About the bytes of the weights that were made here. None is ever dropped.
    pub fn memory(&self) -> usize {
        (self.weights.terms.len() - self.given) * BYTES_PER_WEIGHT
    }

    /// The limits that a weight breaks. One that the space had from the start breaks none.
    pub fn broken_by(&mut self, weight: Weight) -> WeightLimits {
        let (limits, term) = (self.limits, self.weights.term(weight));
        match () {
            () if limits == WeightLimits::NONE || weight.index() < self.given => WeightLimits::NONE,
            () if term.is_literal() => limits.broken_by(&term.profile()),
            () => *self.broken.entry(weight).or_insert_with(|| limits.broken_by(&term.profile())),
        }
    }

    /// Whether the product meets those of the limits that are `heeded`.
    pub fn may_multiply(&mut self, a: Weight, b: Weight, heeded: WeightLimits) -> bool {
        let product = self.weights.multiply(a, b);
        let broken = self.broken_by(product);
        !(broken.large && heeded.large || broken.linear && heeded.linear)
    }

    pub fn are_admitted(&mut self, mut weights: impl Iterator<Item = Weight>) -> bool {
        self.limits == WeightLimits::NONE || weights.all(|weight| self.broken_by(weight) == WeightLimits::NONE)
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
