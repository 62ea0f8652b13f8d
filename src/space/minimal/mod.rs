//! Shrinks an explicit state space, and keeps the value of each property in the initial states.
//!
//! States whose outcome the graph decides become [sinks](settle). Then states are [eliminated](eliminate) from the goal
//! backwards, and [bisimilar](bisimulation) states are joined, in turn, for as long as that pays.
//!
//! Weights may mention open constants. Nothing here counts on one being above 0 unless the caller proves that.

mod arithmetic;
mod bisimulation;
mod choices;
mod eliminate;
mod outlook;
mod settle;

use super::budget::Budget;
use super::explicit::Space;
use crate::model::{Kind, Reachability};
use crate::term::Term;
use crate::{Progress, Result};
use arithmetic::Arithmetic;
pub use eliminate::Growth;

/// Another round follows if one has removed more than one state in so many.
const WORTH_ANOTHER_ROUND: usize = 10;

/// A space of at most this many states has its bisimilar states joined first.
const QUOTIENT_FIRST: usize = 20_000;

/// What the result has to keep, and what it may cost.
pub struct Task<'a> {
    pub kind: Kind,
    /// The properties, if states may be skipped and cut off for them. Otherwise only bisimilar states are joined.
    pub questions: Option<&'a [Reachability]>,
    /// Without questions, the immediate states of a Markov automaton that may be skipped.
    pub vanishing: Option<Vanishing>,
    pub growth: Growth,
    /// The search ends once the bisimulation has told apart this many classes.
    pub max_classes: usize,
    /// Elimination ends once the weights that it has made take about this many bytes.
    pub memory: usize,
    pub work: Budget<'a>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Vanishing {
    /// Those that the properties cannot tell from the state before them.
    Stuttering,
    All,
}

/// A state space, with a state of the original one for each of its states.
pub struct Minimal {
    pub space: Space,
    pub origins: Vec<u32>,
}

/// A CTMC must come with its rates. `is_positive` says whether a weight is proved to be above 0.
///
/// # Errors
/// If the work runs out, or is cancelled.
pub fn minimise(mut space: Space, task: &Task, is_positive: &mut dyn FnMut(&Term) -> bool) -> Result<Minimal> {
    let mut numbers = Arithmetic::new(std::mem::take(&mut space.weights), task.growth.weights, is_positive);
    let mut current = Minimal { origins: (0..space.states as u32).collect(), space };
    if let Some(questions) = task.questions {
        settle::settle(&mut current.space, questions, task, &mut numbers)?;
    }
    // Elimination is much cheaper than the bisimulation, but it treats bisimilar states on a cycle differently.
    let (built, mut is_quotient) = (current.size(), false);
    let questions = task.questions.or(task.vanishing.map(|_| &[][..]));
    let mut wants_quotient = questions.is_none() || current.space.states <= QUOTIENT_FIRST;
    loop {
        if wants_quotient && !is_quotient {
            current = current.followed_by(bisimulation::quotient(&current.space, task, &mut numbers)?);
            is_quotient = true;
        }
        let Some(questions) = questions else { break };
        let shrunk = current.followed_by(eliminate::eliminate(&current.space, questions, task, &mut numbers)?);
        let is_smaller = shrunk.size() <= built;
        let has_paid =
            is_smaller && shrunk.space.states + current.space.states / WORTH_ANOTHER_ROUND < current.space.states;
        if has_paid {
            (current, is_quotient) = (shrunk, false);
            task.work.monitor.report(Progress::States(current.space.states))?;
        } else if is_quotient {
            current = if shrunk.size() <= current.size() { shrunk } else { current };
            break;
        }
        wants_quotient = !has_paid || current.space.states <= QUOTIENT_FIRST;
    }
    let Space { graph, rewards, weights, .. } = &mut current.space;
    let used = graph.transitions.iter_mut().map(|(_, weight)| weight).chain(rewards.iter_mut().flatten());
    *weights = numbers.weights.compact(used);
    Ok(current)
}

impl Minimal {
    /// States and transitions together.
    pub fn size(&self) -> usize {
        self.space.states + self.space.transitions.len()
    }

    /// `next` was made of this space.
    fn followed_by(&self, next: Self) -> Self {
        Self { origins: next.origins.iter().map(|state| self.origins[*state as usize]).collect(), ..next }
    }
}
