//! Builds only the states that the best choices reach, by the values that a [layer](crate::Layering) gives.
//!
//! Nothing is proved here. The policy that is found on these states counts only if it attains the layer's values.

use super::task::{Memory, Remembered, Task};
use crate::Result;
use crate::algebra::Wide;
use crate::analysis::CheckOptions;
use crate::analysis::layers::Guide;
use crate::model::{Direction, Measure, Model};
use crate::space::Weight;
use crate::sparse::such_that;

/// On a cycle, all choices within this share of the best are kept, since some of them may never leave it.
const TIE: f64 = 1e-7;
/// Elsewhere a later choice must be better by this share.
const NOISE: f64 = 1e-13;

/// The part of the model that matters, and the optimum of each initial state.
pub fn promising(model: &Model, options: &CheckOptions) -> Result<Option<(Task, Vec<Wide>)>> {
    let Some((guide, survey, slot)) = Guide::new(model, options)? else { return Ok(None) };
    let (layer, asked) = (guide.space(), model.properties[0].reachability()?);
    let direction = asked.direction.unwrap_or(Direction::Max);
    let earned = if let Measure::Reward(index) = asked.measure { &layer.rewards[index][..] } else { &[] };
    let weights = Vec::from_iter(
        layer.weights.iter().map(|term| term.as_number().map_or(f64::NAN, |own| Wide::from(own).to_f64())),
    );
    let is_on_cycle = guide.on_cycles();

    let states = (0..layer.initial as u32).map(|state| (state, 0)).collect();
    let mut memory = Memory { states, choices: Vec::new(), remembered: Remembered::Counter(slot, guide.counts()) };
    let (mut space, mut rewards, mut scores) = (layer.derived(layer.initial), Vec::new(), Vec::new());
    while let Some(&(state, time)) = memory.states.get_index(space.states) {
        let score = |choice: usize| {
            let row = layer.row(choice).iter().map(|(to, at)| weights[at.index()] * guide.value(*to, time));
            let worth = earned.get(choice).map_or(0.0, |reward| weights[reward.index()]) + row.sum::<f64>();
            (choice, if direction == Direction::Max { worth } else { -worth })
        };
        scores.clear();
        scores.extend(layer.choices(state as usize).filter(|_| layer.undecided[0][state as usize]).map(score));
        let best = scores.iter().fold(f64::NEG_INFINITY, |best, (_, own)| own.max(best));
        let (share, count) = if is_on_cycle[state as usize] { (TIE, usize::MAX) } else { (NOISE, 1) };
        let before = space.choice_count();
        for &(choice, _) in
            scores.iter().filter(|(_, own)| *own == best || best - own <= share * best.abs()).take(count)
        {
            let row = layer
                .row(choice)
                .iter()
                .map(|(to, at)| Some((memory.states.insert_full(guide.landed(*to, time)?).0 as u32, *at)));
            let Some(row) = row.collect::<Option<smallvec::SmallVec<[_; 8]>>>() else { return Ok(None) };
            space.push_choice(layer.labels[choice], row);
            memory.choices.push(choice as u32);
            rewards.extend(earned.get(choice));
        }
        if space.choice_count() == before {
            space.push_jump(space.graph.states);
            memory.choices.push(layer.choices(state as usize).start as u32);
            rewards.extend(earned.first().map(|_| Weight::ZERO));
        }
        space.close_state(true);
        options.work().spend(1)?;
        if memory.states.len() > options.max_states {
            return Ok(None);
        }
    }
    let [goal, open] = [&layer.goals[0], &layer.undecided[0]]
        .map(|set| such_that(space.states, |at| set[memory.states[at].0 as usize]));
    let has_choice = such_that(layer.states, |state| layer.choices(state).len() > 1);
    space.weights = layer.weights.clone();
    let task = Task {
        space,
        goal,
        open,
        measure: asked.measure,
        direction,
        rewards,
        survey,
        has_choice,
        memory: Some(memory),
    };
    Ok(Some((task, guide.initial)))
}
