//! What a model costs PRISM's default engine, which turns each command into a decision diagram.
//!
//! PRISM lists the values of a variable wherever it is named, and for an assignment `x'=e` compares each value of `x`
//! with each value of `e`. So a reduction that spreads a wide counter over many branches, or has thousands of locations,
//! can cost it more than the lost states save. Such a variable is written as two digits, each of which has few values.
//! Nothing helps a branch that copies many variables at once to others: its diagram has a node for each of their
//! valuations. Times are microseconds of PRISM 4.10.

use crate::model::{Aspect, Branch, Model, Variable};
use crate::term::{Node, Operator, SymbolId, Term};

/// Microseconds for each value of a variable, each time that it is named: as it is, and in digits.
const PER_NAMED_VALUE: [f64; 2] = [1.4, 0.35];
/// Microseconds for each pair of a value that a variable can have and a value that is assigned to it.
const PER_PAIR: f64 = 0.1;
/// An assignment to a variable in digits costs as much as this many pairs for each of its values, unless of a literal.
const PAIRS_IN_DIGITS: f64 = 16.0;
/// Microseconds for each valuation of the variables that a branch copies past one place in their order.
const PER_COPIED_VALUATION: f64 = 10.0;
/// Values that a variable is taken to have if an open constant bounds it: as a guess, and at the least.
const OPEN_WIDTH: f64 = 1_000.0;
const LEAST_OPEN_WIDTH: f64 = 10.0;
/// States that a model is taken to have at most. Nobody makes many counters wide at once, least of all beside many
/// other variables. Those are taken to reach the square root of their valuations.
const MOST_STATES: f64 = 2_000_000.0;
/// A factor by which the time to translate the commands may grow, beyond [`MADE_UP_LATER`].
const SLOWER: f64 = 1.25;
/// Microseconds by which it may always grow. A model with ranges so wide gains more than that from fewer steps.
const MADE_UP_LATER: f64 = 2_000_000.0;
/// Microseconds by which it must grow for the output to be of no use in PRISM.
const UNBEARABLE: f64 = 10_000_000.0;
/// Values. A variable with no more is as good as a digit.
const NARROW: f64 = 256.0;
/// Microseconds that digits must save on a variable, since they are harder to read.
const WORTH_DIGITS: f64 = 500_000.0;

/// How much longer than for the input PRISM needs to translate an output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Delay {
    None,
    /// Clearly longer, if the open sizes are large.
    Possible,
    /// Far longer, at any size.
    Certain,
}

/// Has the variables of the `output` written in digits, if PRISM would otherwise be slow on it. Returns how slow it
/// still is.
pub fn suit_diagrams(input: &Model, output: &mut Model) -> Delay {
    let open = output.variables.iter().filter(|variable| variable.symbol.width().is_none()).count();
    let others = output.variables.iter().filter_map(|variable| variable.symbol.width()).product::<f64>().sqrt();
    let widths =
        Widths((MOST_STATES / others).powf(1.0 / open.max(1) as f64).clamp(LEAST_OPEN_WIDTH, OPEN_WIDTH).round());
    let excess = |widths: Widths, output: &Model| widths.time(output) - SLOWER * widths.time(input);
    if excess(widths, output) <= MADE_UP_LATER {
        return Delay::None;
    }
    if output.holes.is_empty() && !output.needs().contains(Aspect::Variables) {
        for (at, [plain, in_digits]) in widths.times(output).into_iter().enumerate() {
            let variable = &mut output.variables[at];
            let is_declared = variable.low.is_some() && variable.high.is_some() && variable.initial.is_some();
            if is_declared
                && variable.symbol.width().is_none_or(|width| width > NARROW)
                && plain > in_digits + WORTH_DIGITS
            {
                variable.radix = Some(1 << (widths.of(variable).log2() / 2.0).ceil() as u32);
            }
        }
    }
    match () {
        () if excess(Widths(LEAST_OPEN_WIDTH), output) > UNBEARABLE => Delay::Certain,
        () if excess(widths, output) > MADE_UP_LATER => Delay::Possible,
        () => Delay::None,
    }
}

/// The values that a variable with an open bound is taken to have.
#[derive(Clone, Copy)]
struct Widths(f64);

impl Widths {
    fn of(self, variable: &Variable) -> f64 {
        variable.symbol.width().unwrap_or(self.0)
    }

    /// Microseconds to translate the commands.
    fn time(self, model: &Model) -> f64 {
        let own = self.times(model).into_iter().zip(&model.variables).map(|(t, v)| t[usize::from(v.radix.is_some())]);
        let branches = model.commands().flat_map(|command| &command.branches);
        own.sum::<f64>() + PER_COPIED_VALUATION * branches.map(|branch| copied(model, branch)).sum::<f64>()
    }

    /// For each variable, the microseconds to translate its tests and assignments: as it is, and in digits.
    fn times(self, model: &Model) -> Vec<[f64; 2]> {
        let mut times = vec![[0.0; 2]; model.variables.len()];
        let mut add = |at: usize, more: [f64; 2]| times[at] = [times[at][0] + more[0], times[at][1] + more[1]];
        // The width of an open range is a guess, so only the pairs count for it: they grow far faster.
        let known = |at: usize| model.variables[at].symbol.width().unwrap_or(0.0);
        for command in model.commands() {
            let named = command.guard.conjuncts().iter().chain(command.terms().skip(1)).flat_map(named);
            named.filter_map(|id| place(model, id)).for_each(|at| add(at, PER_NAMED_VALUE.map(|t| t * known(at))));
            let assignments = command.branches.iter().flat_map(|branch| branch.update.iter());
            for (at, value) in assignments.filter_map(|(id, value)| Some((place(model, id)?, value))) {
                let width = self.of(&model.variables[at]);
                let read = value.symbols().iter().filter_map(|id| model.variable(*id)).map(|read| self.of(read));
                let pairs = [read.product::<f64>().min(width), if value.is_literal() { 0.0 } else { PAIRS_IN_DIGITS }];
                add(at, pairs.map(|pairs| PER_PAIR * width * pairs));
                add(at, [known(at), 2.0 * known(at).sqrt()].map(|values| PER_NAMED_VALUE[0] * values));
            }
        }
        times
    }
}

/// The symbols of a term, once for each part of a conditional that has them.
fn named(term: &Term) -> Vec<SymbolId> {
    match term.node() {
        Node::Apply(Operator::Ite, parts) => parts.iter().flat_map(named).collect(),
        _ => term.symbols().to_vec(),
    }
}

fn place(model: &Model, id: SymbolId) -> Option<usize> {
    model.variables.binary_search_by_key(&id, Variable::id).ok()
}

/// The most valuations that a branch copies from one side of a place in the order of the variables to the other.
/// The earlier of two such variables is the one that a diagram must remember. Open ranges count as narrow.
fn copied(model: &Model, branch: &Branch) -> f64 {
    let copies = branch.update.iter().filter_map(|(id, value)| Some([place(model, id)?, place(model, value.id()?)?]));
    let spans: Vec<_> = copies.map(|[to, from]| to.min(from)..to.max(from)).collect();
    let across = |at: usize| {
        let remembered: std::collections::BTreeSet<_> =
            spans.iter().filter(|s| s.contains(&at)).map(|s| s.start).collect();
        let widths = remembered.iter().map(|start| Widths(LEAST_OPEN_WIDTH).of(&model.variables[*start]));
        if remembered.len() > 1 { widths.product() } else { 0.0 }
    };
    spans.iter().map(|span| across(span.start)).fold(0.0, f64::max)
}
