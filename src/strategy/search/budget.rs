//! How much work one search may spend.
//!
//! A reduction is worth the time that it saves a model checker. So the budget starts small, grows with the savings
//! that are found, and ends soon after little is left to save.

use crate::graph::{Allowance, Context};
use crate::model::Model;
use crate::strategy::cost::{LITTLE_LEFT, Size};

/// Work that any model is worth.
const LEAST: f64 = 20_000.0;
/// Work that each node of the text adds, since every pass takes longer on a longer text.
const PER_NODE: f64 = 6.0;
/// Work that a model is worth on top if it may have many states.
const IF_LARGE: f64 = 20_000.0;
/// Valuations. A model with fewer gets only a part of [`IF_LARGE`], in proportion.
const LARGE: f64 = 50_000.0;
/// A factor on [`IF_LARGE`] if an open constant sets the size, since the reduction then serves many sizes.
const FOR_OPEN_SIZE: f64 = 2.0;
/// A factor on [`IF_LARGE`] for a sketch, which is solved for very many of its members.
const FOR_SKETCHES: f64 = 50.0;
/// Work that saving all states would be worth.
const FOR_ALL_STATES: f64 = 400_000.0;
/// An exponent on the share of states saved so far, so that small savings earn little of [`FOR_ALL_STATES`].
const SAVINGS_EXPONENT: i32 = 3;
/// A share of the states at the last progress. A candidate with fewer counts as progress, and renews the budget.
const PROGRESS: f64 = 0.8;
/// Work that the lazy product gets at once for each node of the text, to specialise the commands.
const PRODUCT_PER_NODE: f64 = 1.0;
/// Work that the lazy product earns for each location that it finds: about what a checker spends on a state.
const PRODUCT_PER_STATE: u64 = 8;
/// Work for each node of the text. The lazy product can earn no more than that.
const PRODUCT_EARNINGS_PER_NODE: f64 = 25.0;
/// Work that a product of all variables can earn on top, since each of its locations is a state of the input.
const FOR_FINITE_PRODUCT: f64 = 250_000.0;
/// Work that the cheap passes get after the lazy product, beyond as much as the product took.
const AFTER_PRODUCT: f64 = LEAST / 2.0;

/// How hard one search tries.
#[derive(Clone, Copy)]
pub struct Depth {
    /// A factor on the budget, on the limits on size, and on the states that the model is taken to have.
    pub factor: u32,
    /// Work after which the search ends, even if it still makes progress.
    pub most_work: u64,
}

impl Depth {
    /// It takes about a tenth of a second, and is all that most models need.
    pub const SHORT: Self = Self { factor: 1, most_work: u64::MAX };
}

pub struct SearchBudget {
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

impl SearchBudget {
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

    /// Up to `times` the budget. Notes if that much is spent already.
    pub fn draw(&mut self, context: &Context, times: f64) -> Allowance {
        let allowance = self.allowance(context, times, 1.0);
        self.is_exhausted |= allowance.is_spent(context);
        allowance
    }

    /// Up to `times` the budget that there would be if a candidate had `share` of the best one's states.
    pub fn allowance(&self, context: &Context, times: f64, share: f64) -> Allowance {
        let (least, remaining) = (LEAST + PER_NODE * self.nodes, self.remaining * share.min(1.0));
        let earned = least + self.for_size + FOR_ALL_STATES * (1.0 - remaining).powi(SAVINGS_EXPONENT);
        let since = if remaining < PROGRESS * self.milestone.1 { self.counted(context) } else { self.milestone.0 };
        let worthwhile = since / self.effort + least + self.for_size * remaining.sqrt() + FOR_ALL_STATES * remaining;
        let limit = self.refunded + (times * self.portion * self.effort * earned.min(worthwhile)) as u64;
        Allowance::up_to(limit.min(self.ceiling))
    }

    /// What the lazy product gets, apart from the budget.
    pub fn for_product(&self, context: &Context, is_finite: bool) -> Allowance {
        let [at_once, to_earn] = [PRODUCT_PER_NODE, PRODUCT_EARNINGS_PER_NODE].map(|per_node| per_node * self.nodes);
        let limit = context.work() + (self.effort * (LEAST + at_once)) as u64;
        let most_earned = (self.effort * (to_earn + if is_finite { FOR_FINITE_PRODUCT } else { 0.0 })) as u64;
        let limit = limit.min(self.ceiling);
        let most_earned = most_earned.min(self.ceiling - limit);
        Allowance { per_state: PRODUCT_PER_STATE, most_earned, ..Allowance::up_to(limit) }
    }

    /// What the cheap passes get on a lazy product, apart from the budget: about the `work` that the product took.
    pub fn after_product(&self, context: &Context, work: u64) -> Allowance {
        let limit = context.work() + (self.effort * (AFTER_PRODUCT + work as f64)) as u64;
        Allowance::up_to(limit.min(self.ceiling))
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
        self.is_exhausted && self.remaining > LITTLE_LEFT
    }

    fn counted(&self, context: &Context) -> f64 {
        (context.work() - self.refunded) as f64
    }
}
