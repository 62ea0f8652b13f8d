//! The best long-run average of an end component. Its equations have no exit, and their constants are the rewards.
//! It is for each unit of time, and outside Markov automata each step takes one.

use super::Scalar;
use super::bounded::moderate;
use super::instants::{Instants, Timed};
use crate::Result;
use crate::algebra::{Rational, Wide};
use crate::analysis::solve::system::Equation;
use crate::analysis::solve::{Number, eliminate};
use crate::model::Direction;
use crate::space::Budget;
use crate::sparse::bottom_components;

/// The iteration aims at this share of the tolerance, and settles for all of it if that takes too long.
const AIM: f64 = 1e-4;
/// All underflows in one equation change it by less than this, or than its rounding does.
const UNDERFLOW: f64 = 1e-300;

/// In floats, value iteration first gets the work of so many sweeps, and each further attempt so many times as much.
const FIRST_SWEEPS: u64 = 2_000;
const LONGER: u64 = 8;
const ATTEMPTS: u32 = 3;
/// Policy iteration in floats takes at most so many rounds, and ignores a gain below this share of the largest bias.
const MAX_ROUNDS: usize = 50;
const NOISE: f64 = 1e-13;
const REFINEMENTS: usize = 4;

/// Value iteration is quick on a large component, and policy iteration on a stiff one. Fractions have the last word.
pub fn in_floats(component: &Timed<Wide>, tolerance: f64, work: Budget) -> Result<Wide> {
    let exactly = || {
        let times = component.times.iter().map(|time| time.to_fraction().unwrap_or(Rational::ZERO)).collect();
        Ok(Timed { system: component.system.to_fractions()?, times })
    };
    let sweep = 1 + component.system.entries() as u64 / 32;
    for budget in (0..ATTEMPTS).map(|attempt| FIRST_SWEEPS * sweep * LONGER.pow(attempt)) {
        if let Some(gain) = work.attempt(budget, |work| by_values(component, tolerance, work))?.flatten() {
            return Ok(gain);
        }
        if let Some(gain) = work.attempt(LONGER * budget, |work| refined(&exactly()?, tolerance, work))?.flatten() {
            return Ok(gain);
        }
    }
    match by_values(component, tolerance, work)? {
        Some(gain) => Ok(gain),
        None => Ok(Wide::from(&by_policies(&exactly()?, work)?)),
    }
}

/// By policy iteration in floats, on what the values so far leave of the equations. That rest is exact, so each round
/// adds digits, and it gives the bounds of [`by_values`] however small the gain is.
fn refined(exact: &Timed<Rational>, tolerance: f64, work: Budget) -> Result<Option<Wide>> {
    let (Timed { system, times }, mut floats) = (exact, exact.convert(|own| Wide::from(own)));
    // The most immediate steps that follow each other on average, over the least time between such runs.
    let mut counting = floats.convert(|own| own.to_f64());
    counting.system.equations.iter_mut().for_each(|equation| equation.constant = 1.0);
    counting.system.direction = Direction::Max;
    let mut runs = vec![0.0; times.len()];
    Instants::new(&counting).settle(&mut runs, None, work)?;
    let shortest = floats
        .times
        .iter()
        .copied()
        .filter(|time| !time.is_zero())
        .fold(Wide::INFINITY, |a, b| if b < a { b } else { a });
    let pace = Wide::from(2.0 * runs.into_iter().fold(0.0, f64::max)) / shortest;
    let (mut values, mut gain) = (vec![Rational::ZERO; times.len()], Rational::ZERO);
    for _ in 0..REFINEMENTS {
        let mut rests = floats.system.equations.iter_mut();
        let mut excess = Wide::ZERO;
        for (unknown, time) in times.iter().enumerate() {
            let all = system.choices(unknown).iter().zip(rests.by_ref()).map(|(equation, rest)| {
                rest.constant =
                    Wide::from(&(&advantage(equation, unknown, &values, Rational::minus) - &(&gain * time)));
                rest.constant
            });
            let best = Number::best(all, system.direction);
            let best = best.unwrap_or(Wide::ZERO).abs();
            excess = excess.max(if time.is_zero() { best * pace } else { best / floats.times[unknown] });
            gain.charge(system.choices(unknown).iter().map(|equation| equation.entries.len()).sum(), work)?;
        }
        if excess * 2.0.into() <= Wide::from(&gain) * tolerance.into() {
            return Ok(Some(Wide::from(&gain)));
        }
        let (more, bias) = improved(&floats, work)?;
        let Some(more) = bias.iter().chain([&more]).map(|own| own.to_fraction()).collect::<Option<Vec<_>>>() else {
            break;
        };
        values.iter_mut().chain([&mut gain]).zip(more).for_each(|(total, more)| *total = &*total + &more);
    }
    Ok(None)
}

/// By relative value iteration, unless that is too slow or too rough.
///
/// For any values, the gain lies between the least and the greatest rate at which a step that takes time changes one
/// (Odoni), if the best immediate steps change none.
fn by_values(component: &Timed<Wide>, tolerance: f64, work: Budget) -> Result<Option<Wide>> {
    let Some(times) = component.times.iter().map(|time| moderate(*time)).collect() else { return Ok(None) };
    // In doubles, the largest reward is the unit.
    let equations = &component.system.equations;
    let unit = equations.iter().map(|equation| equation.constant).fold(Wide::ZERO, Wide::max);
    let mut system = component.system.convert(|float| float.to_f64());
    let pairs = system.equations.iter_mut().zip(equations);
    pairs.for_each(|(double, wide)| double.constant = (wide.constant / unit).to_f64());
    Ok(in_doubles(&Timed { system, times }, tolerance, work)?.map(|gain| Wide::from(gain) * unit))
}

fn in_doubles(timed: &Timed<f64>, tolerance: f64, work: Budget) -> Result<Option<f64>> {
    let (Timed { system: component, times }, instants) = (timed, Instants::new(timed));
    let lasting: Vec<usize> = (0..times.len()).filter(|unknown| times[*unknown] > 0.0).collect();
    let shortest = lasting.iter().map(|unknown| times[*unknown]).fold(f64::MAX, f64::min);
    let (mut values, mut changes) = (vec![0.0; component.len()], vec![0.0; lasting.len()]);
    let (entries, is_max) = (component.entries(), component.direction == Direction::Max);
    let widest = component.equations.iter().map(|equation| equation.entries.len()).max().unwrap_or(0);
    let rounding = 8.0 * f64::EPSILON * (2 + widest) as f64 + 4.0 * instants.error;
    let mut first_success = None;
    for sweep in 0..10_000 + 200 * component.len() {
        AIM.charge(entries, work)?;
        instants.settle(&mut values, None, work)?;
        for (&unknown, change) in lasting.iter().zip(&mut changes) {
            let all =
                component.choices(unknown).iter().map(|equation| advantage(equation, unknown, &values, |a, b| a - b));
            *change = if is_max { all.fold(f64::MIN, f64::max) } else { all.fold(f64::MAX, f64::min) } / times[unknown];
        }
        let (low, high) =
            changes.iter().fold((f64::MAX, f64::MIN), |(low, high), change| (change.min(low), change.max(high)));
        let largest = values.iter().fold(high * shortest, |largest, value| value.abs().max(largest));
        let width = high - low + (rounding * largest + UNDERFLOW) / shortest;
        if width <= tolerance * low
            && (width <= AIM * tolerance * low || sweep >= 2 * *first_success.get_or_insert(sweep))
        {
            return Ok(Some((low + high) / 2.0));
        }
        if first_success.is_none() && 4.0 * (high - low) < width && width > tolerance * high {
            break;
        }
        // Half steps converge even if the component is periodic.
        let drift = changes[0];
        lasting
            .iter()
            .zip(&changes)
            .for_each(|(unknown, change)| values[*unknown] += shortest * (change - drift) / 2.0);
    }
    Ok(None)
}

/// By policy iteration, in exact numbers.
pub fn by_policies<N: Scalar>(component: &Timed<N>, work: Budget) -> Result<N> {
    improved(component, work).map(|(gain, _)| gain)
}

/// The gain and the bias of the last policy. Each that is improved has a single bottom component.
fn improved<N: Scalar>(Timed { system: component, times }: &Timed<N>, work: Budget) -> Result<(N, Vec<N>)> {
    let (size, one) = (component.len(), N::from_fraction(&1.into()));
    let richest = |unknown: usize| {
        let all = component.choices(unknown);
        (1..all.len()).fold(
            0,
            |best, at| if all[at].constant.beats(&all[best].constant, component.direction) { at } else { best },
        )
    };
    let (mut policy, mut rounds) = (Vec::from_iter((0..size).map(richest)), 0);
    loop {
        let chosen = |unknown: usize| &component.choices(unknown)[policy[unknown]];
        let bottom = bottom_components(size, |at| chosen(at as usize).entries.iter().map(|(target, _)| *target));
        let mut homes = Vec::from_iter(bottom.iter().filter_map(|members| Some(*members.iter().min()? as usize)));
        homes.sort_unstable();
        let until_home = |constant: &dyn Fn(usize) -> N| {
            let rows = (0..size).map(|unknown| {
                let mut row = Equation { entries: Default::default(), constant: N::zero(), exit: one.clone() };
                if homes.binary_search(&unknown).is_err() {
                    row = Equation { constant: constant(unknown), ..chosen(unknown).clone() };
                }
                row
            });
            eliminate::solve(rows.collect(), &|_| true, work)
        };
        let (earned, time) = (until_home(&|at| chosen(at).constant.clone())?, until_home(&|at| times[at].clone())?);
        let gains = homes.iter().map(|home| {
            let trip = |start: &N, values: &[N]| {
                chosen(*home)
                    .entries
                    .iter()
                    .fold(start.clone(), |total, (at, p)| total.plus(&p.times(&values[*at as usize])))
            };
            (*home, trip(&chosen(*home).constant, &earned).over(&trip(&times[*home], &time)))
        });
        let best = gains.reduce(|best, other| if other.1.beats(&best.1, component.direction) { other } else { best });
        let (home, gain) = best.unwrap_or((0, N::zero()));
        if homes.len() > 1 {
            policy = component.steered(&policy, [(home, policy[home])]);
            continue;
        }
        let bias: Vec<N> = earned.iter().zip(&time).map(|(earned, time)| earned.minus(&gain.times(time))).collect();
        let mut is_stable = true;
        let noise = (N::ERROR > 0.0)
            .then(|| bias.iter().map(|own| own.to_float().abs()).fold(Wide::ZERO, Wide::max) * NOISE.into());
        for (unknown, chosen) in policy.iter_mut().enumerate() {
            let mut best = gain.times(&times[unknown]);
            for (choice, equation) in component.choices(unknown).iter().enumerate() {
                let value = advantage(equation, unknown, &bias, N::minus);
                value.charge(1 + equation.entries.len(), work)?;
                if value.beats(&best, component.direction)
                    && noise.is_none_or(|noise| value.minus(&best).to_float().abs() > noise)
                {
                    (*chosen, best, is_stable) = (choice, value, false);
                }
            }
        }
        rounds += 1;
        if is_stable || (noise.is_some() && rounds >= MAX_ROUNDS) {
            return Ok((gain, bias));
        }
    }
}

/// What a choice earns, and by how much it raises the value on average.
#[inline]
fn advantage<N: Number>(equation: &Equation<N>, unknown: usize, values: &[N], minus: impl Fn(&N, &N) -> N) -> N {
    let rises = equation.entries.iter().map(|(at, p)| p.times(&minus(&values[*at as usize], &values[unknown])));
    rises.fold(equation.constant.clone(), |total, rise| total.plus(&rise))
}
