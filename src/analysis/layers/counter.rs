//! Picks the counter for a layer, from the first states of a model.

use crate::analysis::built::survey_for_answers;
use crate::analysis::check::{CheckOptions, Layering};
use crate::space::Survey;
use crate::term::Type;
use crate::{Kind, Model, Result};

/// A counter with fewer values ahead of it saves too little.
const LEAST_TIMES: u64 = 8;

/// The position and the direction of the counter that seems to save most in a large model, by the values that it has
/// ahead and by how much the first states share. One that `is_preferred` goes before all others.
pub fn counter(
    model: &Model,
    options: &CheckOptions,
    is_preferred: &dyn Fn(usize) -> bool,
) -> Result<Option<(usize, i64)>> {
    let is_forced = options.layering == Layering::Always;
    let ahead = |(slot, sign): (usize, i64)| {
        let variable = Some(&model.variables[slot]).filter(|variable| variable.symbol.ty() == Type::Int)?;
        let end = if sign > 0 { &variable.high } else { &variable.low };
        let times = end.as_ref()?.as_i64()?.abs_diff(variable.initial.as_ref()?.as_i64()?);
        (times >= if is_forced { 1 } else { LEAST_TIMES }).then_some((slot, sign, times))
    };
    let candidates: Vec<_> =
        (0..model.variables.len()).flat_map(|slot| [(slot, 1), (slot, -1)]).filter_map(ahead).collect();
    let is_wanted =
        options.joins_states && !options.exact && options.layering != Layering::Never && model.kind != Kind::Ma;
    if !is_wanted || candidates.is_empty() || model.reachabilities().is_err() || model.require_all_but(&[]).is_err() {
        return Ok(None);
    }
    let first = match survey_for_answers(model, options.probe()) {
        Ok(first) if first.stop.is_none() && (first.space.is_partial || is_forced) => first,
        Err(error) if error.is_cancelled() => return Err(error),
        Ok(_) | Err(_) => return Ok(None),
    };
    let moving = candidates.into_iter().filter(|(slot, sign, _)| moves_one_way(&first, *slot, *sign));
    let scored = moving.map(|(slot, sign, times)| {
        // A slow counter may not have come round to the same states yet.
        let shared = (first.found() - first.distinct_without(slot) + first.found() / 50) as u64;
        (is_preferred(slot), shared.saturating_mul(times), slot, sign)
    });
    Ok(scored.max().map(|(.., slot, sign)| (slot, sign)))
}

fn moves_one_way(first: &Survey, slot: usize, sign: i64) -> bool {
    let values: Vec<i64> = first.values(slot).collect();
    let is_ahead = |from: usize, to: u32| values[to as usize].cmp(&values[from]) != 0.cmp(&sign);
    values.iter().any(|value| *value != values[0])
        && (0..first.space.states).all(|from| first.space.rows(from).iter().all(|(to, _)| is_ahead(from, *to)))
}
