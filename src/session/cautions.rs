//! Which [limits on weights](WeightLimits) a reduction has to meet, and what is said of an output that meets none.

use num_traits::ToPrimitive;

use super::options::{ReduceOptions, Target};
use crate::analysis::candidates;
use crate::model::{Model, WeightLimits, closer_profile, least_weight};
use crate::progress::Monitor;
use crate::space::{self, Budget, Extent};
use crate::term::{Profile, Term};

/// The states in which a weight that is not linear is looked for, the work for that, and the sizes that are tried.
const PROBED_STATES: usize = 2_000;
const PROBING_WORK: u64 = 200_000;
const PROBED_SIZES: [i64; 2] = [3, 1];
/// Open weights draw a caution if they get too small this many times sooner than the input's.
const SOONER: f64 = 10.0;
/// A caution names at most so many factors, each of at most so many nodes.
const MAX_NAMED: (usize, usize) = (4, 12);

const SMALL: &str = "PRISM's default engine takes numbers within 1e-15 of each other for equal";
const REMEDY: &str = "give PRISM -cuddepsilon 1e-300 or -explicit";
const NOT_LIFTABLE: &str = "Storm's parameter lifting refuses this model or gets it wrong";
const FOR_STORM: &str = "Target: Storm";

/// The limits that the options ask for. Only a model that can be lifted is held to linear weights.
pub fn weight_limits(model: &Model, options: &ReduceOptions) -> WeightLimits {
    let has_parameters = model.constants.iter().any(Term::has_parameters);
    let wants_lifting = options.liftable.unwrap_or(options.graph_preserving) && has_parameters;
    WeightLimits {
        large: is_for_prism(model, options),
        linear: wants_lifting && !(nonlinear(&model.weight_profiles()).is_some() && bends(model, &options.monitor)),
    }
}

fn is_for_prism(model: &Model, options: &ReduceOptions) -> bool {
    options.target.map_or(model.holes.is_empty(), |target| target == Target::Prism)
}

/// A parameter in which some weight may not be linear.
pub fn nonlinear(weights: &[Profile]) -> Option<&Term> {
    weights.iter().find_map(|weight| weight.nonlinear.as_ref())
}

/// Whether one of the first states, at small sizes, has a probability or a rate that is not linear.
fn bends(model: &Model, monitor: &Monitor) -> bool {
    let probe = |size: &i64| {
        let value = |constant: &Term| candidates(model, constant, &[*size], &["1/3"]).swap_remove(0);
        let point = Vec::from_iter(model.shaping_constants().into_iter().map(|size| (size.to_string(), value(size))));
        let point = Vec::from_iter(point.iter().map(|(name, value)| (name.as_str(), value.as_str())));
        let extent = Extent::probe(PROBED_STATES, Budget::unlimited(monitor).renewed(PROBING_WORK));
        let space = space::survey(&model.instantiate(&point).ok()?, Extent { keeps_rates: true, ..extent }).ok()?.space;
        let used: rustc_hash::FxHashSet<_> = space.transitions.iter().map(|(_, weight)| weight.index()).collect();
        Some(used.into_iter().any(|weight| closer_profile(&space.weights[weight]).nonlinear.is_some()))
    };
    crate::term::meter::for_free(|| PROBED_SIZES.iter().find_map(probe).unwrap_or(false))
}

/// What a user must know of the output's weights before giving it to a tool.
pub struct Cautions {
    pub small_weights: Option<String>,
    pub not_liftable: Option<String>,
}

impl Cautions {
    /// `limits` are those that the steps were held to. The cautions also go into the output's remarks.
    pub fn noted(input: &Model, output: &mut Model, limits: WeightLimits, options: &ReduceOptions) -> Self {
        let [before, after] = [input, output].map(Model::weight_profiles);
        let small_weights = is_for_prism(input, options).then(|| small_weights(&before, &after)).flatten();
        // Under the limit, what still looks suspect is a joint step of the input that the probe did not meet.
        let is_cleared = !output.holes.is_empty() || (limits.linear && nonlinear(&before).is_some());
        let not_liftable = nonlinear(&after).filter(|_| !is_cleared).map(|parameter| {
            let advice = match nonlinear(&before) {
                Some(_) => "The input has such a weight too.",
                None if limits.linear || options.graph_preserving => "Begin the steps with `linear_weights`.",
                None => "A graph-preserving reduction or a list of states can be lifted.",
            };
            format!("{NOT_LIFTABLE}, since a weight is not linear in {parameter}. {advice}")
        });
        let target = (options.target.is_some() && !is_for_prism(input, options) && input.holes.is_empty())
            .then(|| FOR_STORM.to_string());
        output.remarks.retain(|remark| ![SMALL, NOT_LIFTABLE, FOR_STORM].iter().any(|own| remark.starts_with(own)));
        output.remarks.extend([target, small_weights.clone(), not_liftable.clone()].into_iter().flatten());
        Self { small_weights, not_liftable }
    }
}

fn small_weights(before: &[Profile], after: &[Profile]) -> Option<String> {
    let least = |all: &[Profile]| all.iter().map(|weight| weight.least.clone()).fold(least_weight(), Ord::min);
    if least(after) < least(before) {
        return Some(format!("{SMALL}, and this model has weights that small or nearly so: {REMEDY}."));
    }
    let usual = before.iter().filter_map(threshold).fold(0.0, f64::max).max(least_weight().to_big().to_f64()?);
    let exposed = Vec::from_iter(after.iter().filter(|weight| threshold(weight).is_some_and(|t| t >= SOONER * usual)));
    let bound = exposed.iter().filter_map(|weight| threshold(weight)).reduce(f64::max)?;
    let factors: indexmap::IndexSet<&Term> = exposed.iter().flat_map(|weight| &weight.open).collect();
    let subject = match factors.len() <= MAX_NAMED.0 && factors.iter().all(|factor| factor.size() <= MAX_NAMED.1) {
        true => factors.iter().map(ToString::to_string).collect::<Vec<_>>().join(" or "),
        false => "an open probability, its complement or an open rate".into(),
    };
    Some(format!("{SMALL}. Where {subject} is below {} and not 0, {REMEDY}.", rounded_up(bound)))
}

/// How large the open factors of a weight must be for it to be safe. `None` if they have no say in that.
fn threshold(weight: &Profile) -> Option<f64> {
    let missing = least_weight().checked_div(&weight.least)?.to_big().to_f64()?;
    (!weight.open.is_empty() && missing <= 1.0).then(|| missing.powf(1.0 / weight.open.len() as f64))
}

/// A positive number to two significant digits, and not below what it was but for rounding errors.
fn rounded_up(number: f64) -> String {
    let nearest: f64 = format!("{number:.1e}").parse().unwrap_or(number);
    let unit = 10_f64.powf(nearest.log10().floor() - 1.0);
    let above = if nearest < number * (1.0 - 1e-9) { nearest + unit } else { nearest };
    format!("{:.1e}", above).parse::<f64>().unwrap_or(above).to_string()
}
