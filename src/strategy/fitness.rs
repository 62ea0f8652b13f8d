//! What a result must meet for the tools to take it at all: the [limits on weights](crate::model::WeightLimits), and a
//! text that PRISM's default engine translates in good time.

use crate::algebra::Rational;
use crate::formats::Format;
use crate::graph::{Allowance, Context, Stage};
use crate::model::{WeightLimits, least_weight};
use crate::passes::Step;
use crate::session::{Delay, Draft, ReduceOptions, SearchLog, Target, nonlinear, suit_diagrams, weight_limits};

/// A factor by which a step that does not look at the limit, such as averaging, may take a weight below it.
const LEEWAY: i64 = 100;

pub struct Fitness {
    /// The input, after the steps that set the limits. The passes that multiply weights obey those.
    pub input: Draft,
    /// The least weight that a result may have, and whether all must be linear.
    least: Option<Rational>,
    is_linear: bool,
    /// By how much it may delay PRISM, if that matters.
    tolerated: Option<Delay>,
}

impl Fitness {
    pub fn new(context: &mut Context, mut input: Draft, options: &ReduceOptions) -> Self {
        let (limits, set) = (weight_limits(input.network(), options), input.limits.weights);
        let steps = [
            (limits.large && !set.large, Step::large_weights()),
            (limits.linear && !set.linear, Step::linear_weights()),
        ];
        for (_, step) in steps.into_iter().filter(|(is_due, _)| *is_due) {
            input.attempt(context, step, Allowance::UNLIMITED);
        }
        let weights = if limits == WeightLimits::NONE { Vec::new() } else { input.network().weight_profiles() };
        let floor = least_weight().checked_div(&LEEWAY.into()).unwrap_or(Rational::ZERO);
        let least = limits.large.then(|| weights.iter().map(|weight| &weight.least).fold(&floor, Ord::min).clone());
        Self { input, least, is_linear: limits.linear && nonlinear(&weights).is_none(), tolerated: None }
    }

    /// Also holds a result to PRISM's time, if PRISM may read it.
    pub fn minding_delay(self, options: &ReduceOptions) -> Self {
        let tolerated = match options.target {
            _ if options.quick => None,
            Some(Target::Prism) => Some(Delay::None),
            Some(Target::Storm | Target::Paynt) => None,
            None => Some(Delay::Possible).filter(|_| options.format != Some(Format::Jani)),
        };
        Self { tolerated, ..self }
    }

    /// If the draft is unfit, the last one on the way to it that is fit.
    pub fn retreat(&self, context: &mut Context, draft: &Draft, log: &mut SearchLog) -> Option<Draft> {
        log.reject(draft, self.fault(context, draft)?.into());
        let (mut replay, mut best) = (self.input.clone(), self.input.clone());
        for (step, _) in draft.log()[..draft.log().len().saturating_sub(1)].iter().skip(self.input.log().len()) {
            if replay.take_on_request(context, step.clone()).is_err() {
                break;
            }
            if replay.stage() != Stage::Module && self.fault(context, &replay).is_none() {
                best = replay.clone();
            }
        }
        Some(best)
    }

    /// By how much the draft delays PRISM, if that matters.
    pub fn delay(&self, context: &mut Context, draft: &Draft) -> Option<Delay> {
        self.tolerated.map(|_| suit_diagrams(self.input.network(), &mut draft.to_model(context, true)))
    }

    fn fault(&self, context: &mut Context, draft: &Draft) -> Option<&'static str> {
        let minds_weights = self.least.is_some() || self.is_linear;
        let mut model =
            (minds_weights || self.tolerated.is_some()).then(|| draft.to_model(context, self.tolerated.is_some()))?;
        let weights = if minds_weights { model.weight_profiles() } else { Vec::new() };
        let is_small = self.least.as_ref().is_some_and(|least| weights.iter().any(|weight| weight.least < *least));
        if is_small || (self.is_linear && nonlinear(&weights).is_some()) {
            return Some("a weight is too small, or not linear");
        }
        let is_slow = suit_diagrams(self.input.network(), &mut model) > self.tolerated?;
        is_slow.then_some("PRISM would need too long to translate its commands")
    }
}
