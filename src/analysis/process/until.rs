//! The probability of one temporal operator over sets of states, or of its negation.
//!
//! A negation is computed in its own right, and not as a difference from 1, so a small probability keeps its digits.

use fixedbitset::FixedBitSet;

use super::{Chance, Horizon, Length, Process, complement};
use crate::Result;
use crate::algebra::Rational;
use crate::analysis::solve::Question;
use crate::model::{Direction, Measure};
use crate::sparse::{Predecessors, Scheduler, Sparse};

/// A set of paths.
#[derive(Clone)]
pub struct Event {
    pub shape: Shape,
    pub is_negated: bool,
}

#[derive(Clone)]
pub enum Shape {
    Now(FixedBitSet),
    Next(FixedBitSet),
    Until { hold: FixedBitSet, goal: FixedBitSet, window: Window },
}

/// When the goal of an until counts.
#[derive(Clone)]
pub enum Window {
    /// After a `delay`, and then for a `duration` or for ever.
    Span { delay: Length, duration: Option<Length> },
    /// While each counter is within its limits.
    Counted(Vec<Counter>),
}

/// Something that grows along a path. Each limit comes with whether it is strict.
#[derive(Clone)]
pub struct Counter {
    /// What each choice adds, which is not negative.
    pub increments: Vec<Rational>,
    pub low: Option<(Rational, bool)>,
    pub high: Option<(Rational, bool)>,
}

impl Event {
    pub fn negated(self) -> Self {
        Self { is_negated: !self.is_negated, ..self }
    }
}

impl Window {
    pub const ALWAYS: Self = Self::Span { delay: Length::Steps(0), duration: None };
}

impl<N: Chance> Process<'_, N> {
    pub fn probability(&self, event: &Event, direction: Direction, wanted: &FixedBitSet) -> Result<Vec<N>> {
        let is_negated = event.is_negated;
        let outcome =
            |set: &FixedBitSet| (0..self.space.states).map(|at| self.indicator(set[at] != is_negated)).collect();
        let horizon = |moving, last| Horizon { moving, last, rewards: Vec::new(), direction };
        let (hold, goal, delay, duration) = match &event.shape {
            Shape::Now(set) => return Ok(outcome(set)),
            Shape::Next(set) => return self.after(horizon(self.all(), outcome(set)), Length::Steps(1), wanted),
            Shape::Until { window: Window::Counted(_), .. } => return self.by_product(event, direction, wanted),
            Shape::Until { hold, goal, window: Window::Span { delay, duration } } => (hold, goal, *delay, *duration),
        };
        let is_delayed = !delay.is_zero();
        let (open, needed) = (hold & &complement(goal), if is_delayed { self.all() } else { wanted.clone() });
        let mut values = match duration {
            Some(duration) => self.after(horizon(open, outcome(goal)), duration, &needed)?,
            None if is_negated && self.counts_all_paths => outcome(&self.inevitable(&open, goal)),
            None => self.unbounded(&open, goal, is_negated, direction, needed)?,
        };
        if !is_delayed {
            return Ok(values);
        }
        // A CTMC is almost surely in the same state just before the window opens, so that state must meet `hold` too.
        let failed = complement(hold);
        if let Length::Steps(steps) = delay {
            values = self.after(horizon(hold.clone(), values), Length::Steps(1), &self.all())?;
            failed.ones().for_each(|state| values[state] = self.indicator(is_negated));
            return self.after(horizon(hold.clone(), values), Length::Steps(steps - 1), wanted);
        }
        failed.ones().for_each(|state| values[state] = self.indicator(is_negated));
        self.after(horizon(hold.clone(), values), delay, wanted)
    }

    /// The probability of `open U goal`, or of its negation. No state is in both sets.
    pub(super) fn unbounded(
        &self,
        open: &FixedBitSet,
        goal: &FixedBitSet,
        is_negated: bool,
        direction: Direction,
        wanted: FixedBitSet,
    ) -> Result<Vec<N>> {
        let measure = if is_negated { Measure::Avoidance } else { Measure::Probability };
        let plan = self.plan(Question { goal: goal.clone(), open: open.clone(), measure, direction, wanted });
        self.solve(&plan, plan.known(self.weights), &[], &[])
    }

    /// The states from which each path of the graph satisfies `open U goal`.
    fn inevitable(&self, open: &FixedBitSet, goal: &FixedBitSet) -> FixedBitSet {
        // Each transition becomes a choice, so that paths are schedulers.
        let mut paths = Sparse::default();
        for state in 0..self.space.states {
            self.space.rows(state).iter().for_each(|(target, _)| paths.push_choice((), [(*target, ())]));
            paths.close_state(true);
        }
        Predecessors::new(&paths).possible(goal, open, Scheduler::Every)
    }
}
