//! Makes sinks of the states in which Prob0 and Prob1 settle every property.
//!
//! Prob0 holds whichever weights are 0. Prob1 does not, so it is used only if all are proved positive. A reward is
//! settled where its goal holds, and where it is infinite because the goal may be missed.

use fixedbitset::FixedBitSet;

use super::Task;
use super::arithmetic::Arithmetic;
use crate::Result;
use crate::model::{Measure, Reachability};
use crate::space::explicit::Space;
use crate::sparse::{Predecessors, Scheduler, complement};

/// So many transitions are followed backwards for one unit of work.
const TRANSITIONS_PER_UNIT: usize = 8;

pub fn settle(space: &mut Space, questions: &[Reachability], task: &Task, numbers: &mut Arithmetic) -> Result<()> {
    let mut used = FixedBitSet::with_capacity(numbers.weights.terms.len());
    let are_positive =
        space.transitions.iter().all(|(_, weight)| used.put(weight.index()) || numbers.is_positive(*weight));
    let predecessors = Predecessors::new(&space.graph);
    let (mut settled, mut reached) = (complement(&FixedBitSet::with_capacity(space.states)), Vec::new());
    for ((question, goal), open) in questions.iter().zip(&space.goals).zip(&space.undecided) {
        task.work.spend(space.transitions.len() / TRANSITIONS_PER_UNIT)?;
        let scheduler = if question.seeks_goal() { Scheduler::Some } else { Scheduler::Every };
        let possible = predecessors.possible(goal, open, scheduler);
        let certain = are_positive.then(|| predecessors.certain(goal, open, &possible, scheduler));
        let (won, not_lost) = match question.measure {
            Measure::Reward(_) => (goal.clone(), certain.unwrap_or(possible)),
            Measure::Probability | Measure::Avoidance => (certain.unwrap_or_else(|| goal.clone()), possible),
        };
        settled.intersect_with(&(&won | &complement(&not_lost)));
        reached.push(won);
    }
    for ((goal, open), won) in space.goals.iter_mut().zip(&mut space.undecided).zip(reached) {
        goal.union_with(&(&won & &settled));
        open.difference_with(&settled);
    }
    Ok(())
}
