//! Conditional probabilities and expected rewards, on the product with an observer for each of the two events.
//!
//! Almost every path ends in a bottom component or an end component, where no observer changes its mind. In a Markov
//! chain the value is thus a quotient of two reachability values. In an MDP, a path that fails the condition starts
//! again (Baier, Klein, Klüppelholz and Märcker), which gives one scheduler for both.

use fixedbitset::FixedBitSet;

use super::product::{Product, Status};
use super::{Event, Process, Scalar, Shape, Window, complement};
use crate::analysis::solve::{Class, Plan};
use crate::model::Direction;
use crate::{Error, Result};

impl<N: Scalar> Process<'_, N> {
    pub fn conditional(
        &self,
        event: &Event,
        given: &Event,
        direction: Direction,
        wanted: &FixedBitSet,
    ) -> Result<Vec<N>> {
        let observers = [self.observer(event)?, self.observer(given)?];
        let accepts = |product: &Product, state, at: usize| observers[at].accepts(product.status(state, at));
        if !self.space.is_chain() {
            let values = wanted.ones().map(|state| {
                let product = self.product(&observers, &self.set([state]))?;
                self.on(&product.space).with_restarts(|state| [0, 1].map(|at| accepts(&product, state, at)), direction)
            });
            return Ok(self.spread(values.collect::<Result<_>>()?, wanted, N::zero()));
        }
        let product = self.product(&observers, wanted)?;
        let (process, initial) = (self.on(&product.space), product.space.initial_states());
        let both = process.ending_in(|state| accepts(&product, state, 0) && accepts(&product, state, 1), &initial)?;
        let condition = process.ending_in(|state| accepts(&product, state, 1), &initial)?;
        let values = initial.ones().map(|state| quotient(&both[state], &condition[state]));
        Ok(self.spread(values.collect::<Result<_>>()?, wanted, N::zero()))
    }

    /// The expected reward of a Markov chain until the goal, on the paths that are `given`. `None` is infinite.
    pub fn conditional_reward(
        &self,
        rewards: &[N],
        goal: &FixedBitSet,
        given: &Event,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Option<N>>> {
        let shape = Shape::Until { hold: self.all(), goal: goal.clone(), window: Window::ALWAYS };
        let observers = [self.observer(&Event { shape, is_negated: false })?, self.observer(given)?];
        let product = self.product(&observers, wanted)?;
        let (process, initial) = (self.on(&product.space), product.space.initial_states());
        let condition = process.ending_in(|state| observers[1].accepts(product.status(state, 1)), &process.all())?;
        // What a state earns counts as far as the condition comes true from there.
        let weighted: Vec<N> =
            (0..condition.len()).map(|at| rewards[product.origin(at)].times(&condition[at])).collect();
        let over = process.states(|at| *product.status(at, 0) == Status::Decided(true) || condition[at].is_zero());
        let totals = process.reward_until(&weighted, &over, Direction::Max, &initial)?;
        let values =
            initial.ones().map(|at| totals[at].as_ref().map(|total| quotient(total, &condition[at])).transpose());
        Ok(self.spread(values.collect::<Result<_>>()?, wanted, None))
    }

    /// The probability that a Markov chain ends in a bottom component whose states are good.
    fn ending_in(&self, is_good: impl Fn(usize) -> bool, wanted: &FixedBitSet) -> Result<Vec<N>> {
        let goal = self.set(self.recurrence(is_good).states());
        self.unbounded(&complement(&goal), &goal, false, Direction::Max, wanted.clone())
    }

    /// The conditional probability in state 0 of a product. `outcome` tells whether the event and the condition hold on
    /// a path that stays in a state's end component.
    fn with_restarts(&self, outcome: impl Fn(usize) -> [bool; 2], direction: Direction) -> Result<N> {
        let recurrent = self.set(self.recurrence(|_| true).states());
        let (mut space, mut stops) = (self.space.derived(1), Vec::new());
        for state in 0..self.space.states {
            let [holds, is_given] = outcome(state);
            self.space.choices(state).for_each(|choice| space.push_copy(self.space, choice));
            if recurrent[state] && !is_given {
                space.push_jump(0);
            }
            space.close_state(true);
            stops.push((recurrent[state] && is_given).then(|| self.indicator(holds)));
        }
        if stops.iter().all(Option::is_none) {
            return Err(impossible());
        }
        let plan = Plan::new(&space, vec![Class::Open; space.states], space.initial_states(), direction, true);
        Ok(self.on(&space).solve(&plan, plan.known(self.weights), &[], &stops)?.swap_remove(0))
    }
}

fn quotient<N: Scalar>(value: &N, condition: &N) -> Result<N> {
    if condition.is_zero() { Err(impossible()) } else { Ok(value.over(condition)) }
}

fn impossible() -> Error {
    Error::new("the condition has probability 0")
        .help("a conditional value needs a condition that can hold")
        .about_property()
}
