//! Gives an elimination up as soon as it is clear that it will leave too many states, or run out of work.

use fixedbitset::FixedBitSet;

use super::Task;
use super::choices::Choices;
use crate::{Error, Result};

/// An elimination that leaves too many states goes on only while fewer than one in so many stay. Another may remove those.
const HOPELESS: usize = 8;
/// The pace is measured over this part of the states, and over at least so many.
const STRETCHES: usize = 128;
const SHORTEST_STRETCH: usize = 1024;
/// The pace may be this many times too slow, since it varies.
const TOO_SLOW: u64 = 2;
/// The pace counts only after so much work, or half of all that is allowed.
const TRIAL: u64 = 600_000;

pub struct Outlook<'a> {
    task: &'a Task<'a>,
    /// The states that a finished one has not taken over. They are in the result.
    stays: FixedBitSet,
    staying: usize,
    done: usize,
    total: usize,
    stretch: usize,
    /// The work that was left at the start of this stretch.
    left: u64,
    /// The work that is left when the trial ends.
    after_trial: u64,
}

impl<'a> Outlook<'a> {
    /// `total` of the `states` are to be visited.
    pub fn new(states: usize, total: usize, task: &'a Task<'a>) -> Self {
        let (stays, stretch) = (FixedBitSet::with_capacity(states), SHORTEST_STRETCH.max(total / STRETCHES));
        let left = task.work.left();
        Self { task, stays, staying: 0, done: 0, total, stretch, left, after_trial: left - TRIAL.min(left / 2) }
    }

    /// Notes a finished state.
    pub fn note(&mut self, choices: &Choices) -> Result<()> {
        let targets = choices.iter().flat_map(|choice| &choice.row);
        self.staying += targets.filter(|(target, _)| !self.stays.put(*target as usize)).count();
        self.done += 1;
        if self.staying > self.task.max_classes && self.staying > self.done / HOPELESS {
            return Err(Error::new("too many states remain").about_size());
        }
        if self.done.is_multiple_of(self.stretch) {
            let spent = std::mem::replace(&mut self.left, self.task.work.left()) - self.left;
            let needed = spent * ((self.total - self.done) / self.stretch) as u64;
            if self.left < self.after_trial && needed / TOO_SLOW > self.left {
                return Err(Error::new("the remaining states need more work than is left").about_size());
            }
        }
        Ok(())
    }
}
