//! How much work the default strategy may spend.
//!
//! A reduction is worth the time that it saves a model checker. So the budget starts small, grows with the savings
//! that are found, and ends soon after little is left to save.

use super::cost::Size;
use crate::graph::{Allowance, Context};
use crate::model::Model;

/// The work that any model is worth, and what each node of its text adds.
const LEAST: f64 = 20_000.0;
const PER_NODE: f64 = 6.0;
/// What a model is worth on top of that if it may have many states. It counts twice if an open constant sets its size.
const IF_LARGE: f64 = 20_000.0;
/// How many times that counts for a sketch, which is solved for very many of its members.
const FOR_SKETCHES: f64 = 50.0;
/// With fewer valuations than this, a model gets only its share of that.
const LARGE: f64 = 50_000.0;
/// The work that saving all states would be worth.
const FOR_ALL_STATES: f64 = 400_000.0;
/// A candidate counts as progress if it has at most this share of the states at the last progress.
const PROGRESS: f64 = 0.8;
/// The work that a lazy product gets at once for each node of the text, and that which it can earn by finding locations.
const PRODUCT_PER_NODE: [f64; 2] = [1.0, 25.0];
/// One of all variables can earn this on top. Each location is then a state, on which a checker would spend more.
const FOR_FINITE_PRODUCT: f64 = 250_000.0;

const WORK_PER_STATE: u64 = 8;

pub struct Budget {
    effort: f64,
    nodes: f64,
    /// What the model is worth for the states that it may have.
    for_size: f64,
    /// The work that does not count.
    refunded: u64,
    /// The share of the input's states that the best candidate is thought to have.
    remaining: f64,
    /// The counted work and that share at the last progress.
    milestone: (f64, f64),
    /// How much of the budget may be gone by the end of this stage.
    pub portion: f64,
    is_exhausted: bool,
}

impl Budget {
    /// `valuations` bounds the model's states.
    pub fn new(model: &Model, valuations: f64, effort: u32) -> Self {
        let times = match () {
            () if !model.holes.is_empty() => FOR_SKETCHES,
            () if model.variables.iter().any(|variable| variable.symbol.width().is_none()) => 2.0,
            () => 1.0,
        };
        Self {
            effort: effort.into(),
            nodes: Size::default().written_as(model).nodes,
            for_size: times * IF_LARGE * (valuations / LARGE).min(1.0),
            refunded: 0,
            remaining: 1.0,
            milestone: (0.0, 1.0),
            portion: 1.0,
            is_exhausted: false,
        }
    }

    /// Lets passes run up to `allowance` times the budget. Returns whether any of that is left.
    pub fn allow(&mut self, context: &mut Context, allowance: f64) -> bool {
        self.grant(context, allowance, 1.0);
        self.is_exhausted |= context.is_spent();
        !context.is_spent()
    }

    /// Sets the budget as if a candidate had `share` of the best one's states.
    pub fn grant(&self, context: &mut Context, allowance: f64, share: f64) {
        let (least, remaining) = (LEAST + PER_NODE * self.nodes, self.remaining * share.min(1.0));
        let earned = least + self.for_size + FOR_ALL_STATES * (1.0 - remaining).powi(3);
        let since = if remaining < PROGRESS * self.milestone.1 { self.counted(context) } else { self.milestone.0 };
        let worthwhile = since / self.effort + least + self.for_size * remaining.sqrt() + FOR_ALL_STATES * remaining;
        context.allow(Allowance::up_to(
            self.refunded + (allowance * self.portion * self.effort * earned.min(worthwhile)) as u64,
        ));
    }

    /// Lets the lazy product run, apart from the budget.
    pub fn allow_product(&self, context: &mut Context, is_finite: bool) {
        let [at_once, to_earn] = PRODUCT_PER_NODE.map(|per_node| per_node * self.nodes);
        let limit = context.work() + (self.effort * (LEAST + at_once)) as u64;
        let most_earned = (self.effort * (to_earn + if is_finite { FOR_FINITE_PRODUCT } else { 0.0 })) as u64;
        context.allow(Allowance { limit, per_state: WORK_PER_STATE, most_earned });
    }

    /// Lets the cheap passes run on a lazy product, apart from the budget, for about as long as that took.
    pub fn allow_after_product(&self, context: &mut Context, work: u64) {
        context.allow(Allowance::up_to(context.work() + (self.effort * (LEAST / 2.0 + work as f64)) as u64));
    }

    /// Makes up for work that had to be done before any search could begin.
    pub fn refund(&mut self, work: u64) {
        self.refunded += work;
    }

    /// Notes a new best candidate, which has `share` of the last one's states.
    pub fn record(&mut self, context: &Context, share: f64) {
        self.remaining *= share;
        if self.remaining < PROGRESS * self.milestone.1 {
            self.milestone = (self.counted(context), self.remaining);
        }
    }

    /// Whether the budget ended the search while much was left to save.
    pub fn fell_short(&self) -> bool {
        self.is_exhausted && self.remaining > 0.1
    }

    fn counted(&self, context: &Context) -> f64 {
        (context.work() - self.refunded) as f64
    }
}
