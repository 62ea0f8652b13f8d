//! Finishes a reduction with the step `quotient`, where the sizes are fixed and the result is quicker to answer.

use super::candidate::Candidate;
use super::cost::Size;
use super::tuning::cost::{PER_GUARD_NODE_AND_STATE, UNNOTICED};
use super::tuning::explicit::{
    AT_ONCE, MAX_TRANSITIONS, MOST_EARNED, MOST_FOR_SYMMETRY, MOST_TIDIED, PER_STATE, TIDYING_AT_ONCE,
    TIDYING_PER_TRANSITION, WORTH_STARTING_FROM,
};
use super::tuning::search::WORTHWHILE_SHRINKAGE;
use super::tuning::stakes::{FEW_ENOUGH, MAX_MEASURED};
use crate::graph::{Allowance, Context};
use crate::model::{Group, Model, Moves};
use crate::passes::{Pass, Step};
use crate::session::{Draft, SearchLog};

/// The quotient of the prepared `network` or of the `best` reduction so far, if it beats that reduction.
/// `symmetry` is what [`symmetry_factor`] says of the network.
pub fn quotient(
    context: &mut Context,
    (network, symmetry): (&Draft, f64),
    best: &mut Candidate,
    effort: u32,
    log: &mut SearchLog,
) -> Option<Candidate> {
    // A reduction treats symmetric processes unevenly, so exploring it forgoes the symmetry.
    let is_from_best = best.size.states * symmetry < WORTH_STARTING_FROM
        || (best.size.states < WORTH_STARTING_FROM && best.count(context, MAX_MEASURED).is_some());
    let mut draft = if is_from_best { best.draft.clone() } else { network.clone() };
    if draft.is_open() {
        draft.take(context, Step::fill()).ok()?;
    }
    let effort = u64::from(effort);
    let size = if is_from_best { best.size } else { Size::default().written_as(network.network()) };
    let per_state = PER_STATE + (PER_GUARD_NODE_AND_STATE * size.guard_nodes / 2.0) as u64;
    let per_state = per_state * if is_from_best { 1 } else { MOST_FOR_SYMMETRY.min(symmetry as u64) };
    let limit = context.work() + effort * AT_ONCE;
    context.allow(Allowance { limit, per_state: effort * per_state, most_earned: effort * MOST_EARNED });
    draft.limits.transitions = effort as usize * MAX_TRANSITIONS;
    let removed = log.take(context, &mut draft, Step::new(Pass::Quotient))?;
    let explored = removed + draft.graph()?.locations.len();
    // The step has counted half of the states and transitions together.
    let density = 2.0 * context.counted_states() as f64 / explored as f64 - 1.0;
    log.states.before = log.states.before.max(Some(explored));
    best.states = best.states.or((is_from_best && symmetry == 1.0).then_some(explored));
    let input_states = explored as f64 * if is_from_best { 1.0 / best.size.states } else { symmetry };
    tidy(context, &mut draft, effort);

    let states = draft.graph()?.locations.len();
    let ours = Candidate { states: Some(states), ..Candidate::new(draft, states as f64 / input_states) };
    let rival = Size { transitions: best.size.transitions.max(best.size.states * density), ..best.size };
    let time = |size: Size| size.time(input_states);
    let reason = match () {
        () if best.count(context, states).is_some() => "it has no fewer states than the best so far",
        () if time(ours.size) > time(rival) + UNNOTICED => "its text takes longer to read than its states save",
        () => return Some(ours),
    };
    log.reject(&ours.draft, reason.into());
    None
}

/// Merges and contracts for as long as that pays. Every location costs a checker a test in every state.
fn tidy(context: &mut Context, draft: &mut Draft, effort: u64) {
    let work = effort * (TIDYING_AT_ONCE + TIDYING_PER_TRANSITION * draft.transitions().min(MOST_TIDIED) as u64);
    context.allow(Allowance::up_to(context.work() + work));
    let mut before = usize::MAX;
    while (FEW_ENOUGH..before - before / WORTHWHILE_SHRINKAGE).contains(&draft.transitions()) && !context.is_spent() {
        before = draft.transitions();
        draft.attempt(context, Step::new(Pass::Contract));
        if !context.is_spent() {
            draft.attempt(context, Step::new(Pass::Merge));
        }
    }
}

/// About how many states of the model become one if symmetric states do.
pub fn symmetry_factor(model: &Model) -> f64 {
    let order = |group: &Group| match group.moves {
        Moves::Permutations => (1..=group.members.len()).map(|member| member as f64).product(),
        Moves::Rotations => group.members.len() as f64,
    };
    model.symmetries().iter().map(order).product()
}
