//! How much work the default strategy may spend.
//!
//! A reduction is worth the time that it saves a model checker. So the budget starts small, grows with the savings
//! that are found, and ends soon after little is left to save.

use super::cost::Size;
use super::tuning::budget::{
    AFTER_PRODUCT, FOR_ALL_STATES, FOR_FINITE_PRODUCT, FOR_OPEN_SIZE, FOR_SKETCHES, IF_LARGE, LARGE, LEAST, MUCH_LEFT,
    PER_NODE, PRODUCT_EARNINGS_PER_NODE, PRODUCT_PER_NODE, PRODUCT_PER_STATE, PROGRESS, SAVINGS_EXPONENT,
};
use super::tuning::stakes::Depth;
use crate::graph::{Allowance, Context};
use crate::model::Model;

pub struct Budget {
    effort: f64,
    nodes: f64,
    /// What the model is worth for the states that it may have.
    for_size: f64,
    /// The work that is not counted against the budget.
    refunded: u64,
    /// The share of the input's states that the best candidate is thought to have.
    remaining: f64,
    /// The counted work, and the value of `remaining`, when the search last made progress.
    milestone: (f64, f64),
    /// How much of the budget may be gone by the end of this stage.
    pub portion: f64,
    is_exhausted: bool,
    /// The reading of the work at which the search ends, whatever it has earned.
    ceiling: u64,
}

impl Budget {
    /// `valuations` bounds the model's states.
    pub fn new(context: &Context, model: &Model, valuations: f64, effort: u32, depth: Depth) -> Self {
        let times = match () {
            () if !model.holes.is_empty() => FOR_SKETCHES,
            () if model.variables.iter().any(|variable| variable.symbol.width().is_none()) => FOR_OPEN_SIZE,
            () => 1.0,
        };
        Self {
            effort: f64::from(effort) * f64::from(depth.factor),
            nodes: Size::default().written_as(model).nodes,
            for_size: times * IF_LARGE * (valuations / LARGE).min(1.0),
            refunded: context.work(),
            remaining: 1.0,
            milestone: (0.0, 1.0),
            portion: 1.0,
            is_exhausted: false,
            ceiling: context.work().saturating_add(depth.most_work.saturating_mul(effort.into())),
        }
    }

    /// Lets passes run up to `allowance` times the budget, and notes if that much is spent already.
    pub fn allow(&mut self, context: &mut Context, allowance: f64) {
        self.grant(context, allowance, 1.0);
        self.is_exhausted |= context.is_spent();
    }

    /// Sets the budget as if a candidate had `share` of the best one's states.
    pub fn grant(&self, context: &mut Context, allowance: f64, share: f64) {
        let (least, remaining) = (LEAST + PER_NODE * self.nodes, self.remaining * share.min(1.0));
        let earned = least + self.for_size + FOR_ALL_STATES * (1.0 - remaining).powi(SAVINGS_EXPONENT);
        let since = if remaining < PROGRESS * self.milestone.1 { self.counted(context) } else { self.milestone.0 };
        let worthwhile = since / self.effort + least + self.for_size * remaining.sqrt() + FOR_ALL_STATES * remaining;
        let limit = self.refunded + (allowance * self.portion * self.effort * earned.min(worthwhile)) as u64;
        context.allow(Allowance::up_to(limit.min(self.ceiling)));
    }

    /// Lets the lazy product run, apart from the budget.
    pub fn allow_product(&self, context: &mut Context, is_finite: bool) {
        let [at_once, to_earn] = [PRODUCT_PER_NODE, PRODUCT_EARNINGS_PER_NODE].map(|per_node| per_node * self.nodes);
        let limit = context.work() + (self.effort * (LEAST + at_once)) as u64;
        let most_earned = (self.effort * (to_earn + if is_finite { FOR_FINITE_PRODUCT } else { 0.0 })) as u64;
        let limit = limit.min(self.ceiling);
        let most_earned = most_earned.min(self.ceiling - limit);
        context.allow(Allowance { limit, per_state: PRODUCT_PER_STATE, most_earned });
    }

    /// Lets the cheap passes run on a lazy product, apart from the budget, for about the `work` that the product took.
    pub fn allow_after_product(&self, context: &mut Context, work: u64) {
        let limit = context.work() + (self.effort * (AFTER_PRODUCT + work as f64)) as u64;
        context.allow(Allowance::up_to(limit.min(self.ceiling)));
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

    /// The share of the input's states that the best candidate is thought to have.
    pub fn remaining(&self) -> f64 {
        self.remaining
    }

    /// Whether the budget ended the search while much was left to save.
    pub fn fell_short(&self) -> bool {
        self.is_exhausted && self.remaining > MUCH_LEFT
    }

    fn counted(&self, context: &Context) -> f64 {
        (context.work() - self.refunded) as f64
    }
}
