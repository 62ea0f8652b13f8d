//! The best long-run average of an end component. Its equations have no exit, and their constants are the rewards.

use super::Scalar;
use crate::Result;
use crate::algebra::Wide;
use crate::analysis::solve::system::{Equation, System};
use crate::analysis::solve::{Number, eliminate};
use crate::model::Direction;
use crate::space::Budget;
use crate::sparse::bottom_components;

/// The iteration aims at this share of the tolerance, and settles for all of it if that takes too long.
const AIM: f64 = 1e-4;
/// All underflows in one equation change it by less than this, or than its rounding does.
const UNDERFLOW: f64 = 1e-300;

/// By relative value iteration, unless that is too slow.
///
/// For any values, the gain lies between the least and the greatest amount by which a step changes one (Odoni).
pub fn by_values(component: &System<Wide>, tolerance: f64, work: Budget) -> Result<Option<Wide>> {
    // In doubles, the largest reward is the unit.
    let unit = component.equations.iter().map(|equation| equation.constant).fold(Wide::ZERO, Wide::max);
    let mut doubles = component.convert(|float| float.to_f64());
    let pairs = doubles.equations.iter_mut().zip(&component.equations);
    pairs.for_each(|(double, wide)| double.constant = (wide.constant / unit).to_f64());
    Ok(in_doubles(&doubles, tolerance, work)?.map(|gain| Wide::from(gain) * unit))
}

fn in_doubles(component: &System<f64>, tolerance: f64, work: Budget) -> Result<Option<f64>> {
    let (mut values, mut changes) = (vec![0.0; component.len()], vec![0.0; component.len()]);
    let (entries, is_max) = (component.entries(), component.direction == Direction::Max);
    let widest = component.equations.iter().map(|equation| equation.entries.len()).max().unwrap_or(0);
    let mut first_success = None;
    for sweep in 0..10_000 + 200 * component.len() {
        AIM.charge(entries, work)?;
        for (unknown, change) in changes.iter_mut().enumerate() {
            let all =
                component.choices(unknown).iter().map(|equation| advantage(equation, unknown, &values, |a, b| a - b));
            *change = if is_max { all.fold(f64::MIN, f64::max) } else { all.fold(f64::MAX, f64::min) };
        }
        let (low, high) =
            changes.iter().fold((f64::MAX, f64::MIN), |(low, high), change| (change.min(low), change.max(high)));
        let largest = values.iter().fold(high, |largest, value| value.abs().max(largest));
        let width = high - low + 8.0 * f64::EPSILON * (2 + widest) as f64 * largest + UNDERFLOW;
        if width <= tolerance * low
            && (width <= AIM * tolerance * low || sweep >= 2 * *first_success.get_or_insert(sweep))
        {
            return Ok(Some((low + high) / 2.0));
        }
        // Half steps converge even if the component is periodic.
        let drift = changes[0];
        values.iter_mut().zip(&changes).for_each(|(value, change)| *value += (change - drift) / 2.0);
    }
    Ok(None)
}

/// By policy iteration, in exact numbers. Each policy that is improved has a single bottom component.
pub fn by_policies<N: Scalar>(component: &System<N>, work: Budget) -> Result<N> {
    let (size, one) = (component.len(), N::from_fraction(&1.into()));
    let mut policy = vec![0; size];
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
        let (earned, time) = (until_home(&|at| chosen(at).constant.clone())?, until_home(&|_| one.clone())?);
        let gains = homes.iter().map(|home| {
            let trip = |start: &N, values: &[N]| {
                chosen(*home)
                    .entries
                    .iter()
                    .fold(start.clone(), |total, (at, p)| total.plus(&p.times(&values[*at as usize])))
            };
            (*home, trip(&chosen(*home).constant, &earned).over(&trip(&one, &time)))
        });
        let best = gains.reduce(|best, other| if other.1.beats(&best.1, component.direction) { other } else { best });
        let (home, gain) = best.unwrap_or((0, N::zero()));
        if homes.len() > 1 {
            policy = component.steered(&policy, [(home, policy[home])]);
            continue;
        }
        let bias: Vec<N> = earned.iter().zip(&time).map(|(earned, time)| earned.minus(&gain.times(time))).collect();
        let mut is_stable = true;
        for (unknown, chosen) in policy.iter_mut().enumerate() {
            let mut best = gain.clone();
            for (choice, equation) in component.choices(unknown).iter().enumerate() {
                let value = advantage(equation, unknown, &bias, N::minus);
                value.charge(1 + equation.entries.len(), work)?;
                if value.beats(&best, component.direction) {
                    (*chosen, best, is_stable) = (choice, value, false);
                }
            }
        }
        if is_stable {
            return Ok(gain);
        }
    }
}

/// What a choice earns, and by how much it raises the value on average.
#[inline]
fn advantage<N: Number>(equation: &Equation<N>, unknown: usize, values: &[N], minus: impl Fn(&N, &N) -> N) -> N {
    let rises = equation.entries.iter().map(|(at, p)| p.times(&minus(&values[*at as usize], &values[unknown])));
    rises.fold(equation.constant.clone(), |total, rise| total.plus(&rise))
}
