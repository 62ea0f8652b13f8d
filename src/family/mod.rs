//! Formulas in the sizes: one circuit for all instances of a Markov chain with a finite control and a few counters.
//!
//! | Stage | File |
//! |---|---|
//! | The values of each counter are cut into *runs*, within which no test tells them apart. The order of the cuts depends on the sizes, so those fall into *cases*. | `cuts` |
//! | The control is explored once for each run | `explore` |
//! | Counters that do not matter are dropped, and what lies between two moves is eliminated | `graph` |
//! | One value of a run is solved as a *block*, and blocks are joined | `runs`, `loops` |
//! | The case of large sizes is printed | `powers`, `recurrence` |
//!
//! `docs/correctness.md` has the argument.

mod cuts;
mod explore;
mod graph;
mod loops;
mod powers;
mod pretty;
mod recurrence;
mod runs;

use indexmap::IndexSet;

use crate::analysis::{CheckOptions, describe_region, require_functions};
use crate::circuit::{Builder, Circuit, Gate, Listing, Literal, Node, Program, Translator};
use crate::model::{Measure, Reachability};
use crate::solver::Solver;
use crate::space::Budget;
use crate::term::{Relation, SymbolId, Term, Type};
use crate::{Error, Model, Progress, Remedy, Result};
use cuts::{Cuts, Run, Stuck};
use explore::{Explorer, Weights};
use graph::{GOAL, Graph, INVALID};

/// The work for a model as it was given, about half a second, and that for its reduction.
const WORK: [u64; 2] = [1_500_000, 30_000_000];
const MAX_CASES: usize = 500;
/// The nodes that may be multiplied out in each case, to find equal weights.
const PROOFS: usize = 20_000;

/// One case of the sizes, solved.
struct Solved {
    case: Term,
    value: Program,
    runs: Vec<Run>,
    /// Its weights are positions among the outputs of the program.
    graph: Graph<usize>,
    weights: Program,
}

/// The circuit of a model with one property. It is reduced only if it cannot be solved as it is.
pub fn circuit(model: &Model, reduced: &dyn Fn() -> Result<Model>, options: &CheckOptions) -> Result<Circuit> {
    require_functions(model)?;
    let property = &model.properties[0];
    if property.formula.as_reachability().is_none() {
        let error =
            Error::new(format!("{} is not about unbounded reachability, so its sizes need values", property.title()));
        return Err(with_sizes(error, model));
    }
    let mut weights = Weights::of(model);
    let mut attempt =
        |own: &Model, units| solve(model, own, &mut weights, Budget::unlimited(&options.monitor).renewed(units));
    let first = match attempt(model, WORK[0]) {
        Err(error) if !error.is_cancelled() => error,
        found => return found,
    };
    let smaller = if has_no_negative_reward(model) { reduced()? } else { model.clone() };
    attempt(&smaller, WORK[1]).map_err(|error| match error {
        _ if error.is_cancelled() => error,
        _ if !error.is_about_size() => with_sizes(error, model),
        _ if !first.is_about_size() => with_sizes(first, model),
        _ => with_sizes(
            Error::new("there is no formula in the sizes: the model is too large besides its counters"),
            model,
        ),
    })
}

fn with_sizes(error: Error, model: &Model) -> Error {
    let example = |size: &Term| format!("{size}={}", ["true", "4", "0.5"][size.ty() as usize]);
    let sizes: Vec<String> = model.sizes().into_iter().map(example).collect();
    error.with_remedy(Remedy::GiveValues(sizes.join(",")))
}

/// A reduction takes rewards not to be negative. Open constants are taken not to be either.
fn has_no_negative_reward(model: &Model) -> bool {
    let (mut solver, zero) = (Solver::default(), Term::int(0));
    model.variables.iter().for_each(|variable| solver.bound(variable.id(), &variable.admits(&variable.symbol)));
    model.constants.iter().filter(|own| own.ty() != Type::Bool).for_each(|own| solver.assume(&zero.at_most(own)));
    let steps =
        model.commands().flat_map(|command| &command.rewards).chain(model.syncs.iter().flat_map(|s| &s.rewards));
    let mut rewards = steps.chain(model.rewards.iter().map(|reward| &reward.state));
    rewards.all(|reward| solver.proves(&Term::bool(true), &zero.at_most(reward)))
}

/// Splits the sizes into cases until each can be solved. `model` is the `original` or its reduction.
fn solve(original: &Model, model: &Model, weights: &mut Weights, work: Budget) -> Result<Circuit> {
    let asked = model.properties[0].reachability()?;
    let mut explorer = Explorer::new(model, &asked)?;
    let valid = Term::all([
        explorer.valid_start(),
        Explorer::new(original, &asked).map_or(Term::bool(true), |own| own.valid_start()),
    ]);
    let root = Term::all(model.assumptions.iter().cloned().chain([valid]));
    let (mut pending, mut solved) = (vec![Cuts::new(&root, explorer.counters())], Vec::new());
    while let Some(mut cuts) = pending.pop() {
        work.monitor.report(Progress::Items { done: solved.len(), total: solved.len() + pending.len() + 1 })?;
        work.spend(1)?;
        match solve_case(&mut explorer, &mut cuts, weights, &asked, work) {
            Ok(one) => solved.push((cuts.splits, one)),
            Err(Stuck::Restart) => pending.push(cuts),
            Err(Stuck::Tangled(counters)) => return Err(runs::tangled(&counters)),
            Err(Stuck::Refused(error)) => return Err(error),
            Err(Stuck::Split(condition)) if solved.len() + pending.len() >= MAX_CASES => {
                return Err(refusal(format!("they fall into over {MAX_CASES} cases, such as {condition}")));
            }
            Err(Stuck::Split(condition)) => pending.extend([false, true].map(|holds| cuts.split(&condition, holds))),
        }
    }
    let region = describe_region(&[&weights.conditions], std::slice::from_ref(&root));
    let builder = Builder::new(model.constants.len(), 0);
    let translator = Translator::new(&builder, model.constants.iter().filter_map(Term::id));
    let cases: Vec<_> = solved.iter().zip(0..).map(|((splits, _), at)| (&splits[..], at)).collect();
    let selector = translator.within(&model.constants, &region, &select(&translator, &cases), &Gate::int(-1));
    let solved: Vec<Solved> = solved.into_iter().map(|(_, one)| one).collect();
    let spelt = |region: &Term| Vec::from_iter(region.conjuncts().iter().map(ToString::to_string));
    let with_region = |case: Term| spelt(&describe_region(&[&weights.conditions], &[case]));
    let shown = show(model, &solved, asked.measure, &weights.sized, work)?;
    Ok(Circuit {
        property: original.properties[0].text.clone(),
        constants: model.constants.clone(),
        constraints: spelt(&region),
        selector: builder.finish(&[selector]),
        shown: shown.map(|(listing, case)| (listing, with_region(case))),
        cases: solved.into_iter().map(|one| one.value.into()).collect(),
    })
}

fn solve_case(
    explorer: &mut Explorer,
    cuts: &mut Cuts,
    weights: &mut Weights,
    asked: &Reachability,
    work: Budget,
) -> std::result::Result<Solved, Stuck> {
    let constants = &explorer.model.constants;
    let (builder, first) = (&Builder::new(constants.len(), PROOFS), explorer.model.fresh_id());
    let positions = (first.0..).take(Builder::MAX_COUNTERS).map(SymbolId);
    let translator = Translator::new(builder, constants.iter().filter_map(Term::id).chain(positions));
    let (graph, runs) = explorer.explore(cuts, &translator, weights, work)?;
    let graph = graph.minimised(builder, work)?;
    let live = graph.live.iter().fold(0, |all, own| all | own);
    runs.iter().zip(0..).filter(|(_, at)| live >> at & 1 == 1).try_for_each(|(run, _)| cuts.require_ends(run))?;
    let across = |at: usize, block: &runs::Block<_>| loops::across(&translator, &runs, at, block, work);
    let row = runs::solve(&graph, &across, work).map_err(|stuck| match stuck {
        runs::Failure::Tangled(both) => cuts.untangle(both.map(|at| &runs[at])),
        runs::Failure::Error(error) => Stuck::Refused(error),
    })?;
    let value = match asked.measure {
        Measure::Probability => graph::mass(&row, GOAL),
        Measure::Avoidance => row.exit.clone(),
        Measure::Reward(_) => Gate::ZERO.if_less(&row.exit, &builder.constant(Literal::Infinite), &row.constant),
    };
    let value = Gate::ZERO.if_less(&graph::mass(&row, INVALID), &builder.constant(Literal::Undefined), &value);
    let mut gates = Vec::new();
    let graph = graph.map(|gate| {
        gates.push(gate.clone());
        gates.len() - 1
    });
    Ok(Solved { case: cuts.case(), value: builder.finish(&[value]), runs, graph, weights: builder.finish(&gates) })
}

/// The number of the case that holds. Those that agree on a condition follow each other, as the search left them.
fn select<'a>(translator: &Translator<'a>, cases: &[(&[(Term, bool)], i64)]) -> Gate<'a> {
    let [([(condition, _), ..], _), ..] = cases else { return Gate::int(cases.first().map_or(-1, |(_, at)| *at)) };
    let side = |holds: bool| {
        let agreeing = cases.iter().filter(|(splits, _)| splits[0].1 == holds);
        select(translator, &Vec::from_iter(agreeing.map(|(splits, at)| (&splits[1..], *at))))
    };
    translator.choose(condition, &side(true), &side(false))
}

/// What is printed for the case in which the most sizes can be large, and the conditions of that.
fn show(
    model: &Model,
    solved: &[Solved],
    measure: Measure,
    sized: &IndexSet<Term>,
    work: Budget,
) -> Result<Option<(Listing, Term)>> {
    const LARGE: i64 = 1_000_000;
    let mut solver = Solver::default();
    let mut freedom = |one: &Solved| {
        let sizes = model.constants.iter().filter(|constant| constant.ty() == Type::Int);
        let large = sizes.filter(|size| !solver.excludes(&one.case, &Term::int(LARGE).at_most(size))).count();
        let is_valid =
            !one.value.nodes.iter().any(|node| matches!(node, Node::Literal(both) if both.0 == Literal::Undefined));
        (large, is_valid, one.value.has_loops(), one.runs.len())
    };
    let Some(general) = solved.iter().max_by_key(|one| freedom(one)) else { return Ok(None) };
    let closed = powers::closed_form(model, general, measure, work)?;
    let positive = sized.iter().filter(|_| closed.is_some()).map(|weight| Term::int(0).compare(Relation::Lt, weight));
    let positive: Vec<Term> = positive.filter(|fact| !solver.proves(&general.case, fact)).collect();
    let (listing, further) = closed.unwrap_or_else(|| (recurrence::listing(model, general, measure), Vec::new()));
    let case = solver.minimise(&general.case.and(&Term::all(further)));
    Ok(Some((listing, case.and(&Term::all(positive)))))
}

fn refusal(cause: String) -> Error {
    Error::new(format!("there is no formula in the sizes: {cause}"))
}
