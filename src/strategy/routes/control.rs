//! The route of the open quotient: it explores a large finite control, keeps the counters as terms, and minimises.
//!
//! One command for each location would cost Storm more than the states save, so the result is written with tables. It
//! keeps the locations that move a counter. Eliminating those halves the states again, but multiplies the forms of edges.

use indexmap::IndexMap;

use super::text::tabulate;
use crate::graph::{Allowance, Context, Graph};
use crate::model::{Command, Model};
use crate::passes::{Pass, Step};
use crate::session::Draft;
use crate::strategy::candidate::Candidate;
use crate::strategy::cost::Size;
use crate::strategy::portfolio::{Outcome, Portfolio};
use crate::strategy::search::{finite_control, shrink};
use crate::term::{SymbolId, Term};

/// A share of the states. If no more are left, the work would not be repaid.
const ENOUGH_LEFT: f64 = 0.25;
/// A divisor. If more than this part of the commands have to do with counters, few locations could go.
const MOSTLY: usize = 4;
/// Work that the product may take, and the transitions that it may keep.
const PRODUCT_WORK: u64 = 600_000;
const MAX_TRANSITIONS: usize = 200_000;
/// A factor on the work of the product: what minimising may take.
const MINIMISING: u64 = 25;
/// Locations. A smaller control is for the search and the phases.
const LEAST_LOCATIONS: usize = 200;

/// With the sizes given it waits for the quotient of the states, which leaves far fewer if it succeeds.
pub fn route(portfolio: &mut Portfolio) -> Outcome {
    if portfolio.options.quick || !portfolio.network().network().is_shaped_by_constants() {
        return Err("the states are built next, or no open constant shapes them");
    }
    if portfolio.best.size.states <= ENOUGH_LEFT {
        return Err("few states are left");
    }
    if !portfolio.judge.network.network().is_shaped_by_constants() {
        portfolio.put_off.open_quotient = true;
        return Err("the sizes are given, so the quotient goes first");
    }
    minimised(portfolio).inspect(|_| portfolio.may_search_deeper = false)
}

/// What [`route`] has put off.
pub fn put_off(portfolio: &mut Portfolio) -> Outcome {
    if portfolio.put_off.open_quotient { minimised(portfolio) } else { Err("it was not put off") }
}

fn minimised(portfolio: &mut Portfolio) -> Outcome {
    let (mut draft, effort) = (portfolio.network().clone(), portfolio.options.effort);
    let control = finite_control(draft.network());
    if !is_mostly(draft.network(), &control) {
        return Err("many commands read or write a counter");
    }
    let (context, step) = (&mut *portfolio.context, Step::new(Pass::Product).on_symbols(control));
    let allowed = |context: &Context, work: u64| Allowance::of(context, work).making(MAX_TRANSITIONS * effort as usize);
    let (start, allowance) = (context.work(), allowed(context, PRODUCT_WORK * u64::from(effort)));
    portfolio.log.take(context, &mut draft, step, allowance).ok_or("its step is refused")?;
    if draft.locations() < LEAST_LOCATIONS {
        return Err("the control is small");
    }
    let allowance = allowed(context, MINIMISING * (context.work() - start));
    shrink(context, &mut draft, [Pass::Merge, Pass::Contract], 0, allowance);
    for condition in draft.graph().map_or_else(Vec::new, common_tests).into_iter().map(Some).chain([None]) {
        draft = after_split(context, &draft, condition, allowance).unwrap_or(draft);
    }
    tabulate(portfolio, &mut draft);
    let share = draft.graph().map_or(1.0, |graph| Size::of(graph).states);
    let mut candidate = Candidate::new(draft, share);
    let measured = portfolio.judge.measured(portfolio.context, &mut candidate);
    // A sample may end before the parts of the control that have shrunk least.
    let size = measured.map(|measured| measured.size).filter(|size| size.states > share);
    Ok(Candidate { size: size.unwrap_or(candidate.size), ..candidate })
}

/// Whether few commands read or write a variable that is no part of the control.
fn is_mostly(model: &Model, control: &[Term]) -> bool {
    let is_counter = |id: SymbolId| model.variable(id).is_some_and(|own| !control.contains(&own.symbol));
    let counts = |own: &&Command| own.terms().flat_map(Term::symbols).copied().chain(own.writes()).any(is_counter);
    MOSTLY * model.commands().filter(counts).count() <= model.commands().count()
}

/// The guards that most locations have, such as that of a deadline. Those locations cannot be skipped until the states
/// in which one holds have locations of their own.
fn common_tests(graph: &Graph) -> Vec<Term> {
    let mut counts = IndexMap::<Term, usize>::new();
    for guard in graph.edges().map(|edge| &edge.guard).filter(|guard| guard.has_variables()) {
        *counts.entry(guard.clone().min(guard.not())).or_default() += 1;
    }
    counts.into_iter().filter(|(_, count)| 2 * count > graph.locations.len()).map(|(guard, _)| guard).collect()
}

/// The draft split by a condition, or by the goals, and minimised again, if that leaves fewer locations.
fn after_split(context: &mut Context, draft: &Draft, condition: Option<Term>, allowance: Allowance) -> Option<Draft> {
    let (mut split, mut step) = (draft.clone(), Step::new(Pass::Split));
    step.arguments.condition = condition;
    split.attempt(context, step, allowance).then_some(())?;
    split.attempt(context, Step::new(Pass::Decide), allowance);
    shrink(context, &mut split, [Pass::Merge, Pass::Contract], 0, allowance);
    (split.locations() < draft.locations()).then_some(split)
}
