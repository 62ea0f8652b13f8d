//! The route that makes a bound of a clock. Without [`fold_clocks`](crate::ReduceOptions::fold_clocks) it only tells
//! whether that would gain much.

use super::counters::{self, MAX_TRANSITIONS};
use super::phases;
use crate::graph::{Allowance, Obstacle, Refusal};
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
/// A share of the states. A fold that seems to leave more must also beat what the other routes find.
const CONVINCING: f64 = 0.1;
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
    let (mut advice, mut looping, mut direct) = (ClockAdvice::NoCounter, None, None);
    for counter in counters::of(network.network()) {
        match cheapest(portfolio, &network, counter, allowance) {
            Ok(folded) => {
                direct = Some((counter, folded));
                break;
            }
            Err(refusal) => {
                let has_long_rounds = matches!(refusal, Refusal::TooLarge | Refusal::NoClock(Obstacle::Loops));
                looping = looping.or(has_long_rounds.then_some(counter));
                if advice == ClockAdvice::NoCounter {
                    advice = ClockAdvice::Refused(counter.symbol.to_string(), refusal);
                }
            }
        }
    }
    if !options.fold_clocks {
        portfolio.fold = direct.map(|(counter, folded)| {
            (
                ClockAdvice::WouldGain(counter.symbol.to_string()),
                WORTH_TELLING * candidate(counter, folded, 1.0).size.states,
            )
        });
        return Err("no fold was asked for");
    }
    let padded = direct.as_ref().map_or(looping, |(counter, (_, growth))| (*growth > 1.0).then_some(*counter));
    let shorter = padded.and_then(|counter| without_phases(portfolio, counter, allowance));
    let all = direct.map(|(counter, folded)| candidate(counter, folded, 1.0)).into_iter().chain(shorter);
    let best = all.min_by(|a, b| a.size.states.total_cmp(&b.size.states));
    portfolio.fold = best.is_none().then_some((advice, 0.0));
    let best = best.ok_or("no counter is proved to be a clock")?;
    if best.size.states <= CONVINCING {
        return Ok(best);
    }
    portfolio.put_off.fold = Some(best);
    Err("it would gain little, so the other routes go first")
}

/// The fold that [`route`] has put off.
pub fn put_off(portfolio: &mut Portfolio) -> Outcome {
    let candidate = portfolio.put_off.fold.take().ok_or("it was not put off")?;
    let mut input = Candidate::new(portfolio.judge.network.clone(), 1.0);
    portfolio.judge.measured(portfolio.context, &mut input);
    Ok(candidate.priced_as(&input))
}

/// A fold, with its growth, of a model that has this `share` of the input's states.
fn candidate(counter: &Variable, (draft, growth): (Draft, f64), share: f64) -> Candidate {
    let ticks = counter.symbol.width().unwrap_or(OPEN_TICKS.min(OPEN_STEPS / growth));
    let cycle =
        draft.network().variables.iter().filter(|own| is_cycle(counter, own)).filter_map(|own| own.symbol.width());
    let share = share * growth * cycle.product::<f64>() / (FILL * ticks);
    Candidate::new(draft, share)
}

/// The fold of the model without its phases. That has shorter rounds, and may have lost their loops.
fn without_phases(portfolio: &mut Portfolio, counter: &Variable, allowance: Allowance) -> Option<Candidate> {
    let mut all = portfolio.network().network().variables.iter();
    let own = all.find(|own| own.symbol.to_string() == counter.symbol.to_string())?.clone();
    let reduced = phases::around_clock(portfolio, own.id())?;
    let folded = cheapest(portfolio, &reduced.draft, &own, allowance);
    Some(candidate(counter, folded.ok()?, reduced.size.states))
}

/// The fold to a bound on steps, or to one on a reward if the target reads that and is faster on it.
fn cheapest(
    portfolio: &mut Portfolio,
    start: &Draft,
    counter: &Variable,
    allowance: Allowance,
) -> Result<(Draft, f64), Refusal> {
    let is_for_storm = portfolio.options.target == Some(Target::Storm);
    let mut by = |step: Step| attempt(portfolio, start, (step, counter), allowance);
    match by(Step::new(Pass::Fold)) {
        by_steps if !is_for_storm => by_steps,
        Ok((draft, growth)) if growth <= FOR_REWARD => Ok((draft, growth)),
        by_steps => match (by_steps, by(Step::fold_to_reward())) {
            (Ok(steps), Ok(reward)) => Ok(if steps.1 <= FOR_REWARD * reward.1 { steps } else { reward }),
            (by_steps, by_reward) => by_steps.or(by_reward),
        },
    }
}

/// Whether a variable is what is left of a clock that was read by `mod`.
fn is_cycle(clock: &Variable, variable: &Variable) -> bool {
    variable.symbol.to_string().starts_with(&format!("{}_mod_", clock.symbol))
}

/// The folded draft, and by how much its pad may multiply the states.
fn attempt(
    portfolio: &mut Portfolio,
    network: &Draft,
    (step, counter): (Step, &Variable),
    allowance: Allowance,
) -> Result<(Draft, f64), Refusal> {
    let mut draft = network.clone();
    counters::take(portfolio.context, &mut draft, (step, &[counter]), allowance)?;
    let added = draft.network().variables.iter().filter(|own| {
        network.network().variable(own.id()).is_none() && own.legend.is_empty() && !is_cycle(counter, own)
    });
    let growth =
        added.filter_map(|variable| variable.symbol.width()).map(|width| width.sqrt().max(width / 4.0)).product();
    Ok((draft, growth))
}
