//! The quotient by strong bisimulation. Weights count as equal only if they are equal as functions of the open
//! constants, so the quotient is right where one of them is 0 or 1.

use super::arithmetic::Arithmetic;
use super::choices::{self, Choice, Choices};
use super::{Minimal, Task};
use crate::space::explicit::Space;
use crate::space::weights::Weights;
use crate::sparse::Predecessors;
use crate::sparse::refine;
use crate::{Error, Result};

/// So many transitions are compared for one unit of work.
const TRANSITIONS_PER_UNIT: usize = 6;

pub fn quotient(space: &Space, task: &Task, numbers: &mut Arithmetic) -> Result<Minimal> {
    let choices_of = |state: u32, name: &dyn Fn(u32) -> u32, weights: &mut Weights| -> Choices {
        let is_cut = task.questions.is_some() && choices::is_sink(space, state as usize);
        space
            .choices(state as usize)
            .filter(|_| !is_cut)
            .map(|choice| Choice::of(space, choice, name, weights))
            .collect()
    };
    let (predecessors, mut outcome) = (Predecessors::new(&space.graph), Ok(()));
    let signature = |state: u32, class: &[u32]| {
        outcome = task.work.spend(1 + space.rows(state as usize).len() / TRANSITIONS_PER_UNIT);
        let mut choices = choices_of(state, &|target| class[target as usize], &mut numbers.weights);
        choices.iter_mut().for_each(|choice| choice.map_weights(|weight| numbers.canonical(weight)));
        choices::normalise(&mut choices);
        outcome.is_ok().then_some(choices)
    };
    let labels = (0..space.states).map(|state| choices::label(space, state));
    let leaders = refine(labels, task.max_classes, |state| predecessors.sources(state), signature);
    outcome?;
    let leaders = leaders.ok_or_else(|| Error::new("the quotient has too many states").about_size())?;
    let leader = |state: u32| leaders[state as usize];
    Ok(choices::rebuild(space, leader, |state, weights| choices_of(state, &leader, weights), &mut numbers.weights))
}
