//! The route that makes a bound of a clock. Without [`fold_clocks`](crate::ReduceOptions::fold_clocks) it only tells
//! whether that would gain much.

use std::cmp::Reverse;

use crate::graph::{Allowance, Refusal, Scope};
use crate::model::{Model, Variable};
use crate::passes::{Pass, Step};
use crate::session::{ClockAdvice, Draft, Target};
use crate::strategy::candidate::Candidate;
use crate::strategy::portfolio::{Outcome, Portfolio};
use crate::term::{Node, Operator, Term, Type};

/// Work that all attempts may take, if a fold is asked for and if it is not.
const WORK: u64 = 1_500_000;
const WORK_FOR_ADVICE: u64 = 200_000;
/// Transitions that the proof may keep as the lazy product would. It explores a multiple of them.
const MAX_TRANSITIONS: usize = 6_000;
/// Values. A narrower counter is no clock worth folding, and the proof follows no wider variable.
const LEAST_CLOCK: f64 = 8.0;
const MAX_FOLLOWED: f64 = 32.0;
/// Ticks that a clock with an open limit is taken to make.
const OPEN_TICKS: f64 = 200.0;
/// The share of a layer's states that a model is taken to reach at each tick.
const FILL: f64 = 0.5;
/// A factor on the states. Storm needs as long for a bound on a reward as for so many more under one on steps.
const FOR_REWARD: f64 = 2.0;
/// A factor. The summary tells of a fold that seems to gain more.
const WORTH_TELLING: f64 = 5.0;

pub fn route(portfolio: &mut Portfolio) -> Outcome {
    let (options, network) = (portfolio.options, portfolio.judge.network.clone());
    if options.quick || !Pass::Fold.is_on(&options.without) {
        return Err("the properties are to stay as they are");
    }
    if !options.fold_clocks && portfolio.best.size.states < WORTH_TELLING / (FILL * OPEN_TICKS) {
        return Err("few states are left");
    }
    let work = if options.fold_clocks { WORK * u64::from(options.effort) } else { WORK_FOR_ADVICE };
    let allowance = Allowance::of(portfolio.context, work).making(MAX_TRANSITIONS * options.effort as usize);
    let mut advice = ClockAdvice::NoCounter;
    for counter in counters(network.network()) {
        let mut by = |step: Step| attempt(portfolio, &network, (step, counter), allowance);
        let folded = match by(Step::new(Pass::Fold)) {
            by_steps if options.target != Some(Target::Storm) => by_steps,
            Ok((draft, growth)) if growth <= FOR_REWARD => Ok((draft, growth)),
            by_steps => match (by_steps, by(Step::fold_to_reward())) {
                (Ok(steps), Ok(reward)) => Ok(if steps.1 <= FOR_REWARD * reward.1 { steps } else { reward }),
                (by_steps, by_reward) => by_steps.or(by_reward),
            },
        };
        let (name, ticks) = (counter.symbol.to_string(), counter.symbol.width().unwrap_or(OPEN_TICKS));
        match folded.map(|(draft, growth)| Candidate::new(draft, growth / (FILL * ticks))) {
            Ok(candidate) if options.fold_clocks => return Ok(candidate),
            Ok(candidate) => {
                portfolio.fold = Some((ClockAdvice::WouldGain(name), WORTH_TELLING * candidate.size.states));
                return Err("no fold was asked for");
            }
            Err(refusal) if advice == ClockAdvice::NoCounter => advice = ClockAdvice::Refused(name, refusal),
            Err(_) => {}
        }
    }
    portfolio.fold = options.fold_clocks.then_some((advice, 0.0));
    Err("no counter is proved to be a clock")
}

/// The folded draft, and by how much its new variables may multiply the states. The proof follows fewer variables until
/// it fits.
fn attempt(
    portfolio: &mut Portfolio,
    network: &Draft,
    (step, counter): (Step, &Variable),
    allowance: Allowance,
) -> Result<(Draft, f64), Refusal> {
    let (mut draft, mut followed) = (network.clone(), followed(network.network(), counter));
    loop {
        let step = step.clone().on_symbols([counter.symbol.clone()].into_iter().chain(followed.clone()).collect());
        match draft.take(portfolio.context, step, allowance) {
            Err(Refusal::TooLarge) if !followed.is_empty() => followed.truncate(followed.len() * 2 / 3),
            Err(refusal) => return Err(refusal),
            Ok(_) => break,
        }
    }
    let added = draft.network().variables.iter().filter(|variable| network.network().variable(variable.id()).is_none());
    let growth = added.filter_map(|variable| variable.symbol.width()).map(f64::sqrt).product();
    Ok((draft, growth))
}

/// The variables that may be clocks, the likeliest first: those that only count, and then those that most guards test.
fn counters(model: &Model) -> Vec<&Variable> {
    let values = |counter: &Variable| {
        Vec::from_iter(model.commands().flat_map(|c| &c.branches).filter_map(|b| b.update.get(counter.id())))
    };
    let is_wide = |counter: &&Variable| {
        counter.symbol.ty() == Type::Int && counter.symbol.width().is_none_or(|width| width >= LEAST_CLOCK)
    };
    let counts = |counter: &&Variable| values(counter).iter().any(|value| value.mentions(counter.id()));
    let mut counters: Vec<&Variable> = model.variables.iter().filter(is_wide).filter(counts).collect();
    counters.sort_by_cached_key(|counter| {
        let distinct = values(counter).into_iter().collect::<indexmap::IndexSet<_>>().len();
        (distinct > 1, Reverse(tests(model, counter)))
    });
    counters
}

fn tests(model: &Model, variable: &Variable) -> usize {
    model.commands().filter(|command| command.guard.mentions(variable.id())).count()
}

/// The narrow variables into which only tests of others flow, those that most guards test first.
fn followed(model: &Model, counter: &Variable) -> Vec<Term> {
    fn flows(value: &Term, control: &Scope) -> bool {
        match value.node() {
            Node::Apply(Operator::Ite, parts) => parts[1..].iter().all(|arm| flows(arm, control)),
            _ => value.ty() == Type::Bool || value.symbols().iter().all(|id| control.contains(*id)),
        }
    }
    let is_narrow = |variable: &&Variable| {
        let is_started = variable.initial.as_ref().is_some_and(Term::is_literal) && variable.id() != counter.id();
        is_started && variable.symbol.width().is_some_and(|width| width <= MAX_FOLLOWED)
    };
    let mut control: Scope = model.variables.iter().filter(is_narrow).map(Variable::id).collect();
    let assignments = || model.commands().flat_map(|command| &command.branches).flat_map(|branch| branch.update.iter());
    while let Some((id, _)) =
        assignments().find(|(id, value)| control.contains(*id) && (value.has_parameters() || !flows(value, &control)))
    {
        control.remove(id);
    }
    let mut followed: Vec<&Variable> =
        model.variables.iter().filter(|variable| control.contains(variable.id())).collect();
    followed.sort_by_cached_key(|variable| Reverse(tests(model, variable)));
    followed.into_iter().map(|variable| variable.symbol.clone()).collect()
}
