//! The values of paths that are too long to follow, where those of shorter ones are proved to have settled.
//!
//! A step leaves the long-run average `h` of the final worths as it is, and is monotone. So values that lie within
//! `d*h + a` of `h` do so ever after. The same holds for a total reward that is finite. Any other reward of a Markov
//! chain grows by `h` for each further step, once what a step earns has settled there.

use fixedbitset::FixedBitSet;

use super::{Horizon, Length, Process};
use crate::Result;
use crate::algebra::Wide;
use crate::analysis::solve::TOLERANCE;

/// The steps of the first attempt. Each later one takes four times as many.
const FIRST_STEPS: f64 = 64.0;
/// The share of its limit that `d*h` and `a` may each be. Each solution that leads to the limit is four times closer.
const NEAR: f64 = TOLERANCE / 16.0;

/// `pace` is the steps in a unit of length, and at most `most` are taken. `run` gives the values of all states for a
/// shorter length, and their absolute error.
pub fn values(
    process: &Process<Wide>,
    horizon: &Horizon<Wide>,
    length: Length,
    [pace, most]: [Wide; 2],
    wanted: &FixedBitSet,
    run: impl Fn(&Process<Wide>, &Horizon<Wide>, Length) -> Result<(Vec<Wide>, Wide)>,
) -> Result<Option<Vec<Wide>>> {
    let process = &Process { tolerance: NEAR / 4.0, ..process.within(process.work) };
    // A length at which the values of a horizon have settled at a limit.
    let settles = |horizon: &Horizon<Wide>, limit: &[Wide]| {
        let mut steps = Wide::from(FIRST_STEPS);
        while steps * 16.0.into() <= most {
            let shorter = match length {
                Length::Steps(_) => Length::Steps(steps.to_f64() as u64),
                Length::Time(_) => Length::Time(steps / pace),
            };
            let (values, error) = run(process, horizon, shorter)?;
            let excess = |at: usize| {
                let error = if values[at].is_zero() { Wide::ZERO } else { error };
                (values[at] - limit[at]).abs() + error - limit[at] * NEAR.into()
            };
            let absolute = horizon.moving.ones().map(excess).fold(Wide::ZERO, Wide::max);
            if wanted.intersection(&horizon.moving).all(|state| absolute <= limit[state] * NEAR.into()) {
                return Ok(Some(shorter));
            }
            steps = steps * 4.0.into();
        }
        Ok::<_, crate::Error>(None)
    };
    if horizon.rewards.is_empty() {
        let limit = average(process, horizon)?;
        return Ok(settles(horizon, &limit)?.map(|_| limit));
    }
    // Only `C` has rewards, and it moves everywhere and has no final worth.
    let totals = process.total_reward(&horizon.rewards, horizon.direction, &process.all())?;
    if let Some(limit) = totals.into_iter().collect::<Option<Vec<Wide>>>() {
        return Ok(settles(horizon, &limit)?.map(|_| limit));
    }
    if !process.space.is_chain() || (process.space.has_rates && matches!(length, Length::Steps(_))) {
        return Ok(None);
    }
    let instant = Horizon { last: horizon.rewards.clone(), rewards: Vec::new(), ..horizon.clone() };
    let gains = average(process, &instant)?;
    let Some(shorter) = settles(&instant, &gains)? else { return Ok(None) };
    let ((start, error), rest) = (run(process, horizon, shorter)?, length.to_float() - shorter.to_float());
    let values: Vec<Wide> = start.into_iter().zip(gains).map(|(start, gain)| start + gain * rest).collect();
    let is_clear = |state: usize| values[state].is_zero() || error <= values[state] * NEAR.into();
    Ok(wanted.ones().all(is_clear).then_some(values))
}

/// The long-run average of the final worths, on paths that stay where they have ended.
fn average(process: &Process<Wide>, horizon: &Horizon<Wide>) -> Result<Vec<Wide>> {
    let (space, mut stopped, mut worths) = (process.space, process.space.derived(0), Vec::new());
    for state in 0..space.states {
        match horizon.moving[state] {
            true => space.choices(state).for_each(|choice| stopped.push_copy(space, choice)),
            false => stopped.push_jump(state),
        }
        stopped.close_state(!space.is_chain());
        worths.resize(stopped.choice_count(), horizon.last[state]);
    }
    let mut limit = process.on(&stopped).long_run(&worths, horizon.direction, &process.all())?;
    horizon.moving.zeroes().for_each(|state| limit[state] = horizon.last[state]);
    Ok(limit)
}
