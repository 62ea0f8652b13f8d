//! The route that makes a bound of a clock. Without [`fold_clocks`](crate::ReduceOptions::fold_clocks) it only tells
//! whether that would gain much.

use super::counters::{self, MAX_TRANSITIONS};
use crate::graph::{Allowance, Refusal};
use crate::model::Variable;
use crate::passes::{Pass, Step};
use crate::session::{ClockAdvice, Draft, Target};
use crate::strategy::candidate::Candidate;
use crate::strategy::portfolio::{Outcome, Portfolio};

/// Work that all attempts may take, if a fold is asked for and if it is not.
const WORK: u64 = 1_500_000;
const WORK_FOR_ADVICE: u64 = 200_000;
/// Ticks that a clock with an open limit is taken to make.
const OPEN_TICKS: f64 = 200.0;
/// A bound on those ticks times the growth by padding. A clock whose rounds are long, such as days, makes few of them.
const OPEN_STEPS: f64 = 1_000.0;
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
    for counter in counters::of(network.network()) {
        let mut by = |step: Step| attempt(portfolio, &network, (step, counter), allowance);
        let folded = match by(Step::new(Pass::Fold)) {
            by_steps if options.target != Some(Target::Storm) => by_steps,
            Ok((draft, growth)) if growth <= FOR_REWARD => Ok((draft, growth)),
            by_steps => match (by_steps, by(Step::fold_to_reward())) {
                (Ok(steps), Ok(reward)) => Ok(if steps.1 <= FOR_REWARD * reward.1 { steps } else { reward }),
                (by_steps, by_reward) => by_steps.or(by_reward),
            },
        };
        let name = counter.symbol.to_string();
        let ticks = |growth: f64| counter.symbol.width().unwrap_or(OPEN_TICKS.min(OPEN_STEPS / growth));
        match folded.map(|(draft, growth)| Candidate::new(draft, growth / (FILL * ticks(growth)))) {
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

/// The folded draft, and by how much its new variables may multiply the states.
fn attempt(
    portfolio: &mut Portfolio,
    network: &Draft,
    (step, counter): (Step, &Variable),
    allowance: Allowance,
) -> Result<(Draft, f64), Refusal> {
    let mut draft = network.clone();
    counters::take(portfolio.context, &mut draft, (step, &[counter]), allowance)?;
    let added = draft.network().variables.iter().filter(|variable| network.network().variable(variable.id()).is_none());
    let growth =
        added.filter_map(|variable| variable.symbol.width()).map(|width| width.sqrt().max(width / 4.0)).product();
    Ok((draft, growth))
}
