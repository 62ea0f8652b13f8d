//! The product of a state space with observers, each of which follows one event along a path and keeps its counters.
//!
//! A counter without an upper limit stops once it has passed its lower one, so the product is finite.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Chance, Counter, Event, Length, Process, Shape, Window};
use crate::algebra::Rational;
use crate::model::Direction;
use crate::space::Space;
use crate::{Error, Remedy, Result};

/// A factor on the states. A larger product gives way to [epochs](super::epochs), where those apply.
const SMALL: usize = 2;

/// What an observer knows of its operator, before any negation.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Status {
    Decided(bool),
    /// The values of the counters. An operator that stays pending for ever is false.
    Pending(Vec<Rational>),
}

/// `hold U goal` within the limits of the counters.
pub(super) struct Observer {
    hold: FixedBitSet,
    goal: FixedBitSet,
    counters: Vec<Counter>,
    is_negated: bool,
}

impl Observer {
    /// The status on entering a state with these counts.
    fn status(&self, state: usize, counts: Vec<Rational>) -> Status {
        let is_past =
            |count: &Rational, (limit, is_strict): &(Rational, bool)| count > limit || (count == limit && *is_strict);
        let pairs = || self.counters.iter().zip(&counts);
        if pairs().any(|(counter, count)| counter.high.as_ref().is_some_and(|high| is_past(count, high))) {
            Status::Decided(false)
        } else if self.goal[state] && pairs().all(|(counter, count)| counter.has_begun(count)) {
            Status::Decided(true)
        } else if self.hold[state] {
            Status::Pending(counts)
        } else {
            Status::Decided(false)
        }
    }

    fn after(&self, status: &Status, choice: usize, target: usize) -> Status {
        let Status::Pending(counts) = status else { return status.clone() };
        let counts = self.counters.iter().zip(counts).map(|(counter, count)| {
            let count = count + &counter.increments[choice];
            match &counter.low {
                Some((low, _)) if counter.high.is_none() && counter.has_begun(&count) => low + &Rational::ONE,
                _ => count,
            }
        });
        self.status(target, counts.collect())
    }

    /// Whether the event holds on a path that keeps this status for ever.
    pub fn accepts(&self, status: &Status) -> bool {
        (*status == Status::Decided(true)) != self.is_negated
    }
}

impl Counter {
    fn has_begun(&self, count: &Rational) -> bool {
        self.low.as_ref().is_none_or(|(low, is_strict)| count > low || (count == low && !is_strict))
    }
}

/// Its initial states are the wanted states of the original, in order. A state in which all is decided only loops.
pub(super) struct Product {
    pub space: Space,
    /// For each state, that of the original and the position of its statuses.
    states: IndexSet<(u32, u32), FxBuildHasher>,
    statuses: IndexSet<Vec<Status>, FxBuildHasher>,
}

impl Product {
    pub fn origin(&self, state: usize) -> usize {
        self.states[state].0 as usize
    }

    pub fn status(&self, state: usize, observer: usize) -> &Status {
        &self.statuses[self.states[state].1 as usize][observer]
    }

    fn number(&mut self, state: usize, statuses: Vec<Status>) -> u32 {
        let statuses = self.statuses.insert_full(statuses).0;
        self.states.insert_full((state as u32, statuses as u32)).0 as u32
    }
}

impl<N: Chance> Process<'_, N> {
    pub(super) fn by_product(&self, event: &Event, direction: Direction, wanted: &FixedBitSet) -> Result<Vec<N>> {
        let (observers, epochs) = ([self.observer(event)?], self.epochs(event));
        // A product has only the counts that are reached. Where those are few, it is sooner than all epochs.
        let most = if epochs.is_some() { SMALL * self.space.states } else { usize::MAX };
        let limited = Process { max_states: self.max_states.min(most), ..self.on(self.space) };
        let product = match (limited.product(&observers, wanted), epochs) {
            (Err(_), Some(epochs)) => return self.by_epochs(&epochs, direction),
            (product, _) => product?,
        };
        let process = self.on(&product.space);
        let goal = process.states(|state| *product.status(state, 0) == Status::Decided(true));
        let hold = process.states(|state| matches!(product.status(state, 0), Status::Pending(_)));
        let event = Event { shape: Shape::Until { hold, goal, window: Window::ALWAYS }, is_negated: event.is_negated };
        let values = process.probability(&event, direction, &product.space.initial_states())?;
        Ok(self.spread(values, wanted, N::zero()))
    }

    /// Gives the wanted states the values of the initial states of their product.
    pub(super) fn spread<T: Clone>(&self, values: Vec<T>, wanted: &FixedBitSet, filler: T) -> Vec<T> {
        let mut all = vec![filler; self.space.states];
        wanted.ones().zip(values).for_each(|(state, value)| all[state] = value);
        all
    }

    pub(super) fn observer(&self, event: &Event) -> Result<Observer> {
        let steps = |low: u64, duration: Option<u64>| {
            let limit = |steps: u64| (Rational::from(num_bigint::BigInt::from(steps)), false);
            let high = duration.map(|duration| limit(low.saturating_add(duration)));
            vec![Counter { increments: vec![Rational::ONE; self.space.choice_count()], low: Some(limit(low)), high }]
        };
        let (hold, goal, counters) = match event.shape.clone() {
            Shape::Now(goal) => (self.set([]), goal, Vec::new()),
            Shape::Next(goal) => (self.all(), goal, steps(1, Some(0))),
            Shape::Until { hold, goal, window } => match window {
                Window::Counted(counters) => (hold, goal, counters),
                Window::Span { delay: Length::Steps(0), duration: None } => (hold, goal, Vec::new()),
                Window::Span { delay: Length::Steps(low), duration: None } => (hold, goal, steps(low, None)),
                Window::Span { delay: Length::Steps(low), duration: Some(Length::Steps(duration)) } => {
                    (hold, goal, steps(low, Some(duration)))
                }
                Window::Span { .. } => {
                    let error = Error::new("a conditional with a bound on continuous time is not answered");
                    return Err(error.help("ask for the two probabilities apart").about_property());
                }
            },
        };
        Ok(Observer { hold, goal, counters, is_negated: event.is_negated })
    }

    pub(super) fn product(&self, observers: &[Observer], wanted: &FixedBitSet) -> Result<Product> {
        let space = self.space.derived(wanted.count_ones(..));
        let mut product = Product { space, states: IndexSet::default(), statuses: IndexSet::default() };
        for state in wanted.ones() {
            let start = |observer: &Observer| observer.status(state, vec![Rational::ZERO; observer.counters.len()]);
            product.number(state, observers.iter().map(start).collect());
        }
        while let Some(&(state, statuses)) = product.states.get_index(product.space.states) {
            if product.states.len() > self.max_states {
                let error = Error::new(format!("with its bounds, the model has more than {} states", self.max_states));
                return Err(error.with_remedy(Remedy::RaiseStateLimit).about_size());
            }
            let statuses = product.statuses[statuses as usize].clone();
            if statuses.iter().all(|status| matches!(status, Status::Decided(_))) {
                product.space.push_jump(product.space.graph.states);
            } else {
                for choice in self.space.choices(state as usize) {
                    let row = self.space.row(choice).iter().map(|(target, weight)| {
                        let pairs = observers.iter().zip(&statuses);
                        let next = pairs.map(|(observer, status)| observer.after(status, choice, *target as usize));
                        (product.number(*target as usize, next.collect()), *weight)
                    });
                    let row: Vec<_> = row.collect();
                    self.work.spend(row.len())?;
                    product.space.push_choice(self.space.labels[choice], row);
                }
            }
            product.space.close_state(!self.space.is_chain());
        }
        Ok(product)
    }
}
