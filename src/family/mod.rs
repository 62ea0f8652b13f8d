//! Formulas in the sizes: one circuit for all instances of a Markov chain with a finite control and a few counters.
//!
//! | Stage | File |
//! |---|---|
//! | The values of each counter are cut into *runs*, within which no test tells them apart. The order of the cuts depends on the sizes, so those fall into *cases*. | `cuts` |
//! | The control is explored once for each run | `explore`, `weights` |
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
mod weights;

use crate::analysis::{self, CheckOptions, describe_region, require_functions};
use crate::circuit::{Builder, Circuit, Gate, Listing, Literal, Node, Program, Translator};
use crate::model::Measure;
use crate::solver::Solver;
use crate::space::{Budget, Conditions};
use crate::term::{Relation, SymbolId, Term, Type};
use crate::{Error, Model, Progress, Remedy, Result};
use cuts::{Cuts, Run, Stuck};
use explore::Explorer;
use graph::{GOAL, Graph, INVALID};
use weights::Weights;

/// The work for a model as it was given, about half a second, and that for its reduction.
const WORK: [u64; 2] = [1_500_000, 30_000_000];
const MAX_CASES: usize = 500;
/// The nodes that may be multiplied out in each case, to find equal weights.
const PROOFS: usize = 20_000;

/// One case of the sizes, solved.
struct Solved {
    cuts: Cuts,
    conditions: Conditions,
    /// The weights that read a size and may be 0.
    doubtful: Vec<Term>,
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
    if let Some(real) = model.sizes().into_iter().find(|size| size.ty() == Type::Real) {
        // Rounding would decide on which side of a limit a counter is.
        let error = refusal(format!("`{real}` is a real, and has a say in which states there are"));
        return Err(error.with_remedy(Remedy::GiveValues(format!("{real}=0.5"))));
    }
    if model.commands().any(analysis::has_negative_literal) {
        analysis::screen_with(model, &options.monitor)?;
    }
    let attempt = |own: &Model, units| solve(model, own, Budget::unlimited(&options.monitor).renewed(units));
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
    let (mut solver, zero) = (model.solver(), Term::int(0));
    model.constants.iter().filter(|own| own.ty() != Type::Bool).for_each(|own| solver.assume(&zero.at_most(own)));
    let steps =
        model.commands().flat_map(|command| &command.rewards).chain(model.syncs.iter().flat_map(|s| &s.rewards));
    let mut rewards = steps.chain(model.rewards.iter().map(|reward| &reward.state));
    rewards.all(|reward| solver.proves(&Term::bool(true), &zero.at_most(reward)))
}

/// Splits the sizes into cases until each can be solved. `model` is the `original` or its reduction.
fn solve(original: &Model, model: &Model, work: Budget) -> Result<Circuit> {
    let asked = model.properties[0].reachability()?;
    let mut explorer = Explorer::new(model, &asked)?;
    let starts =
        [explorer.valid_start(), Explorer::new(original, &asked).map_or(Term::bool(true), |own| own.valid_start())];
    let root = Term::all(model.assumptions.iter().cloned().chain(starts));
    let (mut pending, mut solved) = (vec![Cuts::new(&root, explorer.counters())], Vec::new());
    while let Some(mut cuts) = pending.pop() {
        work.monitor.report(Progress::Items { done: solved.len(), total: solved.len() + pending.len() + 1 })?;
        work.spend(1)?;
        match solve_case(&mut explorer, &mut cuts, false, work) {
            Ok(one) => solved.push(one),
            Err(Stuck::Restart) => pending.push(cuts),
            Err(Stuck::Tangled(counters)) => return Err(runs::tangled(&counters)),
            Err(Stuck::Refused(error)) => return Err(error),
            Err(Stuck::Split(condition)) if solved.len() + pending.len() >= MAX_CASES => {
                return Err(refusal(format!("they fall into over {MAX_CASES} cases, such as {condition}")));
            }
            Err(Stuck::Split(condition)) => pending.extend([false, true].map(|holds| cuts.split(&condition, holds))),
        }
    }
    let builder = Builder::new(model.constants.len(), 0);
    let (translator, invalid) = (Translator::new(&builder, model.constants.iter().filter_map(Term::id)), Gate::int(-1));
    let cases = solved.iter().zip(0..).map(|(one, at)| {
        let region = describe_region(&[&one.conditions], &[]);
        (&one.cuts.splits[..], translator.within(&[], &region, &Gate::int(at), &invalid))
    });
    let selector = translator.within(&model.constants, &root, &select(&translator, &Vec::from_iter(cases)), &invalid);
    let general = most_general(model, &solved).ok_or_else(|| refusal("no size is valid".into()))?;
    let trusting = solve_case(&mut explorer, &mut general.cuts.clone(), true, work.renewed(WORK[1])).ok();
    let (listing, case) = show(model, trusting.as_ref().unwrap_or(general), asked.measure, work)?;
    let spelt = |facts: Term| {
        Vec::from_iter(describe_region(&[&general.conditions], &[facts]).conjuncts().iter().map(ToString::to_string))
    };
    Ok(Circuit {
        property: original.properties[0].text.clone(),
        constants: model.constants.clone(),
        constraints: spelt(root),
        selector: builder.finish(&[selector]),
        shown: Some((listing, spelt(case))),
        cases: solved.into_iter().map(|one| one.value.into()).collect(),
    })
}

/// If it `trusts` the weights, it tests none of them.
fn solve_case(
    explorer: &mut Explorer,
    cuts: &mut Cuts,
    trusts: bool,
    work: Budget,
) -> std::result::Result<Solved, Stuck> {
    let constants = &explorer.model.constants;
    let (builder, first) = (&Builder::new(constants.len(), PROOFS), explorer.model.fresh_id());
    let positions = (first.0..).take(Builder::MAX_COUNTERS).map(SymbolId);
    let translator = Translator::new(builder, constants.iter().filter_map(Term::id).chain(positions));
    let mut weights = Weights::new(&translator, trusts);
    let (graph, runs) = explorer.explore(cuts, &mut weights, work)?;
    let graph = graph.minimised(builder, work)?;
    let live = graph.live.iter().fold(0, |all, own| all | own);
    runs.iter().zip(0..).filter(|(_, at)| live >> at & 1 == 1).try_for_each(|(run, _)| cuts.require_ends(run))?;
    let across = |at: usize, block: &runs::Block<_>| loops::across(&translator, &runs, at, block, work);
    let row = runs::solve(&graph, &across, work).map_err(|stuck| match stuck {
        runs::Failure::Tangled(both) => cuts.untangle(both.map(|at| &runs[at])),
        runs::Failure::Error(error) => Stuck::Refused(error),
    })?;
    let value = match explorer.asked.measure {
        Measure::Probability if row.exit.is_zero() => Gate::ONE,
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
    let (conditions, doubtful) = (weights.conditions(), weights.doubtful.into_iter().collect());
    let (value, weights) = (builder.finish(&[value]), builder.finish(&gates));
    Ok(Solved { cuts: cuts.clone(), conditions, doubtful, value, runs, graph, weights })
}

/// The gate of the case that holds. Each comes with the conditions by which it was split off.
fn select<'a>(translator: &Translator<'a>, cases: &[(&[(Term, bool)], Gate<'a>)]) -> Gate<'a> {
    let [([(condition, _), ..], _), ..] = cases else {
        return cases.first().map_or(Gate::int(-1), |(_, gate)| gate.clone());
    };
    let side = |holds: bool| {
        let agreeing = cases.iter().filter(|(splits, _)| splits[0].1 == holds);
        select(translator, &Vec::from_iter(agreeing.map(|(splits, gate)| (&splits[1..], gate.clone()))))
    };
    translator.choose(condition, &side(true), &side(false))
}

/// Of the cases with a run that matters, the one in which the most sizes can be large.
fn most_general<'a>(model: &Model, solved: &'a [Solved]) -> Option<&'a Solved> {
    const LARGE: i64 = 1_000_000;
    let mut solver = Solver::default();
    let is_valid =
        |one: &&Solved| !matches!(&one.value.nodes[..], [Node::Literal(both)] if both.0 == Literal::Undefined);
    solved.iter().filter(is_valid).max_by_key(|one| {
        let sizes = model.constants.iter().filter(|constant| constant.ty() == Type::Int);
        let large = sizes.filter(|size| !solver.excludes(&one.cuts.case(), &Term::int(LARGE).at_most(size))).count();
        (one.value.has_loops(), large, one.runs.len())
    })
}

/// What is printed for a case, and the conditions under which it holds.
fn show(model: &Model, solved: &Solved, measure: Measure, work: Budget) -> Result<(Listing, Term)> {
    let (listing, further) = match &solved.value.nodes[..] {
        [Node::Literal(_)] => (Listing::new(&solved.value, &[], &mut String::new), Vec::new()),
        _ => powers::closed_form(model, solved, measure, work)?
            .unwrap_or_else(|| (recurrence::listing(model, solved, measure), Vec::new())),
    };
    let positive = solved.doubtful.iter().map(|weight| weight.compare(Relation::Gt, &Term::int(0)));
    Ok((
        listing,
        Term::all([Solver::default().minimise(&solved.cuts.case())].into_iter().chain(further).chain(positive)),
    ))
}

fn refusal(cause: String) -> Error {
    Error::new(format!("there is no formula in the sizes: {cause}"))
}
