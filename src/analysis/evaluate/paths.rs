//! Turns a path formula into an event over sets of states, with numbers for its bounds.

use fixedbitset::FixedBitSet;
use num_traits::ToPrimitive;

use super::{Evaluator, support};
use crate::algebra::{Rational, Wide};
use crate::analysis::process::{Counter, Event, Length, Process, Scalar, Shape, Window};
use crate::model::{Bound, Clock, Direction, Limit, Path};
use crate::{Error, Result};

/// The end of an interval, and whether it is strict.
type End = Option<(Rational, bool)>;

impl<N: Scalar> Evaluator<'_, N> {
    pub(super) fn event(&self, path: &Path) -> Result<Event> {
        let states = |operand: &Path| self.truth(operand.as_state().ok_or_else(support::ltl)?, &self.process.all());
        let shape = match path {
            Path::Not(inner) => return Ok(self.event(inner)?.negated()),
            Path::Next(goal) => Shape::Next(states(goal)?),
            Path::Until(hold, goal, bounds) => match self.window(bounds)? {
                Some(window) => Shape::Until { hold: states(hold)?, goal: states(goal)?, window },
                None => Shape::Now(self.process.set([])),
            },
            Path::State(_) | Path::And(_) | Path::Or(_) => Shape::Now(states(path)?),
        };
        Ok(Event { shape, is_negated: false })
    }

    /// Where the event has a positive probability, or with `counts_all_paths` where it has any path.
    pub(super) fn is_possible(
        &self,
        event: &Event,
        direction: Direction,
        counts_all_paths: bool,
        wanted: &FixedBitSet,
    ) -> Result<FixedBitSet> {
        let Process { space, max_states, work, .. } = self.process;
        let positive = vec![true; space.weights.len()];
        let mut graph = Process::new(space, &positive, max_states, work);
        (graph.counts_all_paths, graph.plans) = (counts_all_paths, self.process.plans);
        let values = graph.probability(event, direction, wanted)?;
        Ok(graph.states(|state| values[state]))
    }

    /// What the bounds leave of a path, unless that is nothing.
    pub(super) fn window(&self, bounds: &[Bound]) -> Result<Option<Window>> {
        let [bound @ Bound { clock: Clock::Steps | Clock::Time, .. }] = bounds else {
            let counters = bounds.iter().map(|bound| self.counter(bound)).collect::<Result<Vec<_>>>()?;
            return Ok(Some(if counters.is_empty() { Window::ALWAYS } else { Window::Counted(counters) }));
        };
        let (low, high) = (self.end(&bound.low)?.unwrap_or((Rational::ZERO, false)), self.end(&bound.high)?);
        if bound.clock == Clock::Time {
            // A CTMC almost surely takes no step at a given time, so strictness matters only if it leaves no time.
            let is_empty = high.as_ref().is_some_and(|high| high.0 < low.0 || (high.0 == low.0 && (high.1 || low.1)));
            if self.process.space.sojourn.is_some() && low.0.is_zero() && low.1 && !is_empty {
                let error = Error::new("in a Markov automaton, the bound `>0` is not answered");
                return Err(error.help("write `>=0`, or a bound above 0").about_property());
            }
            let duration = high.map(|(high, _)| self.length(&(&high - &low.0))).transpose();
            return Ok(if is_empty {
                None
            } else {
                Some(Window::Span { delay: self.length(&low.0)?, duration: duration? })
            });
        }
        let first = if low.1 { &low.0.floor() + &Rational::ONE } else { low.0.ceil() };
        let last = high.map(|(high, is_strict)| high.last_integer(is_strict));
        let duration = last.map(|last| &last - &first);
        if duration.as_ref().is_some_and(Rational::is_negative) {
            return Ok(None);
        }
        Ok(Some(Window::Span { delay: steps(&first)?, duration: duration.as_ref().map(steps).transpose()? }))
    }

    /// So much time where time passes, and otherwise so many steps.
    pub(super) fn length(&self, amount: &Rational) -> Result<Length> {
        match () {
            () if !self.process.space.has_time() => steps(amount),
            () if amount.is_negative() => {
                Err(Error::new(format!("the time {amount} is negative")).help(CORRECT_THE_BOUND))
            }
            () => Ok(Length::Time(Wide::from(amount))),
        }
    }

    fn end(&self, limit: &Option<Limit>) -> Result<End> {
        let Some(Limit { value, is_strict }) = limit else { return Ok(None) };
        match self.constant(value)? {
            value if value.is_negative() => {
                Err(Error::new(format!("the bound {value} is negative")).help(CORRECT_THE_BOUND))
            }
            value => Ok(Some((value, *is_strict))),
        }
    }

    fn counter(&self, bound: &Bound) -> Result<Counter> {
        let space = self.process.space;
        let increments = match bound.clock {
            Clock::Steps => vec![Rational::ONE; space.choice_count()],
            Clock::Reward(index) if !space.has_time() => space.rewards[index]
                .iter()
                .map(|weight| self.constant(&space.weights[weight.index()]))
                .collect::<Result<_>>()?,
            Clock::Reward(_) | Clock::Time => {
                let error = Error::new("where time passes, only one bound on time or bounds on steps are answered");
                return Err(error.help("leave the other bounds out").about_property());
            }
        };
        if increments.iter().any(Rational::is_negative) {
            let error = Error::new("a bound on a reward needs that reward never to be negative");
            return Err(error.help("keep the sum in a variable of the model").about_property());
        }
        Ok(Counter { increments, low: self.end(&bound.low)?, high: self.end(&bound.high)? })
    }
}

const CORRECT_THE_BOUND: &str = "correct the property, or the values of its constants";

fn steps(count: &Rational) -> Result<Length> {
    let whole = count.to_big().to_integer().to_u64().filter(|_| count.is_integer());
    whole
        .map(Length::Steps)
        .ok_or_else(|| Error::new(format!("{count} is no number of steps that can be taken")).help(CORRECT_THE_BOUND))
}
