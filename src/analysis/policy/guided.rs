//! Follows the best choices by the values that a [layer](crate::Layering) gives.

use super::pruned::Pruned;
use super::task::{Remembered, Task};
use crate::Result;
use crate::algebra::Wide;
use crate::analysis::CheckOptions;
use crate::analysis::layers::Guide;
use crate::model::{Measure, Model};
use crate::term::Term;

/// The part of the model that matters, and the optimum of each initial state.
pub fn promising(model: &Model, options: &CheckOptions) -> Result<Option<(Task, Vec<Wide>)>> {
    let Some((guide, survey, slot)) = Guide::new(model, options)? else { return Ok(None) };
    let (layer, asked) = (guide.space(), model.properties[0].reachability()?);
    let earned = if let Measure::Reward(index) = asked.measure { &layer.rewards[index][..] } else { &[] };
    let (weights, is_on_cycle) = (Vec::from_iter(layer.weights.iter().map(float)), guide.on_cycles());
    let (mut pruned, mut scores) = (Pruned::new(layer, &asked, Remembered::Counter(slot, guide.counts())), Vec::new());
    while let Some((state, time)) = pruned.waiting().next().map(|next| pruned.state(next)) {
        let choices = layer.choices(state as usize);
        let score = |choice: usize| {
            let row = layer.row(choice).iter().map(|(to, at)| weights[at.index()] * guide.value(*to, time));
            earned.get(choice).map_or(0.0, |reward| weights[reward.index()]) + row.sum::<f64>()
        };
        let (is_open, has_choice) = (layer.undecided[0][state as usize], choices.len() > 1);
        scores.clear();
        scores.extend(choices.filter(|_| is_open).map(|choice| (choice, if has_choice { score(choice) } else { 0.0 })));
        let added = pruned.add(layer, &scores, is_on_cycle[state as usize], |target| guide.landed(target, time));
        options.work().spend(1)?;
        if added.is_none() || pruned.waiting().end > options.max_states {
            return Ok(None);
        }
    }
    let task = pruned.into_task(layer, survey, |state| Some(state as usize).filter(|state| *state < layer.states));
    Ok(Some((task, guide.initial)))
}

pub fn float(weight: &Term) -> f64 {
    weight.as_number().map_or(f64::NAN, |own| Wide::from(own).to_f64())
}
