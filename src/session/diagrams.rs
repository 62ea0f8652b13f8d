//! What a model costs PRISM's default engine, which turns each command into a decision diagram.
//!
//! For an assignment `x'=e` PRISM compares each value of `x` with each value of `e`, and does so anew in every branch.
//! So a reduction that spreads the step of a wide counter over many branches can cost it more than the lost states save.
//! Such a counter is written as two digits, each of which has few values. Times are microseconds of PRISM 4.10.

use crate::model::{Aspect, Model, Variable};
use crate::term::Term;

/// Microseconds for each pair of a value that a variable can have and a value that is assigned to it.
const PER_PAIR: f64 = 0.1;
/// An assignment to a variable in digits costs as much as this many pairs for each of its values.
const PAIRS_IN_DIGITS: f64 = 16.0;
/// Values that a variable is taken to have if an open constant bounds it.
const OPEN_WIDTH: f64 = 1_000.0;
/// Valuations that all such variables are taken to have together at most. Nobody makes many counters wide at once.
const OPEN_VALUATIONS: f64 = 1_000_000.0;
/// A factor by which the time to translate the commands may grow, beyond [`MADE_UP_LATER`].
const SLOWER: f64 = 1.25;
/// Microseconds by which it may always grow. A model with ranges so wide gains more than that from fewer steps.
const MADE_UP_LATER: f64 = 2_000_000.0;
/// Microseconds that digits must save on a variable, since they are harder to read.
const WORTH_DIGITS: f64 = 500_000.0;

/// Has the counters of the `output` written in digits, if PRISM would otherwise be slow on it. Returns whether it
/// still is.
pub fn suit_diagrams(input: &Model, output: &mut Model) -> bool {
    let open = output.variables.iter().filter(|variable| variable.symbol.width().is_none()).count();
    let widths = Widths(OPEN_WIDTH.min(OPEN_VALUATIONS.powf(1.0 / open.max(1) as f64)).round());
    let limit = SLOWER * widths.time(input) + MADE_UP_LATER;
    if widths.time(output) <= limit {
        return false;
    }
    if output.holes.is_empty() && !output.needs().contains(Aspect::Variables) {
        for at in 0..output.variables.len() {
            let plain = &output.variables[at];
            let radix = 1 << (widths.of(plain).log2() / 2.0).ceil() as u32;
            let in_digits = Variable { radix: Some(radix), ..plain.clone() };
            let is_declared = plain.low.is_some() && plain.high.is_some() && plain.initial.is_some();
            if is_declared && widths.time_for(output, plain) > widths.time_for(output, &in_digits) + WORTH_DIGITS {
                output.variables[at] = in_digits;
            }
        }
    }
    widths.time(output) > limit
}

/// The values that a variable with an open bound is taken to have.
#[derive(Clone, Copy)]
struct Widths(f64);

impl Widths {
    fn of(self, variable: &Variable) -> f64 {
        variable.symbol.width().unwrap_or(self.0)
    }

    /// Microseconds to translate the assignments.
    fn time(self, model: &Model) -> f64 {
        model.variables.iter().map(|variable| self.time_for(model, variable)).sum()
    }

    /// Microseconds to translate the assignments to one variable.
    fn time_for(self, model: &Model, variable: &Variable) -> f64 {
        let (id, width) = (variable.id(), self.of(variable));
        let results = |value: &Term| {
            let read = value.symbols().iter().filter_map(|id| model.variable(*id)).map(|read| self.of(read));
            if variable.radix.is_some() { PAIRS_IN_DIGITS } else { read.product::<f64>().min(width) }
        };
        let branches = model.commands().flat_map(|command| &command.branches);
        PER_PAIR * width * branches.filter_map(|branch| branch.update.get(id)).map(results).sum::<f64>()
    }
}
