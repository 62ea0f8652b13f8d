//! The numerical algorithms behind the operators of a property. They work on sets of states, and know no formula.
//!
//! A result has an entry for each state, but only those of the *wanted* states are right. The space of a CTMC has its
//! rates, unless all properties are about unbounded reachability.

mod bounded;
mod conditional;
mod curves;
mod gain;
mod limit;
mod longrun;
mod poisson;
mod product;
mod rewards;
mod scalar;
mod squaring;
mod steps;
mod transient;
mod until;

use std::cell::OnceCell;

use fixedbitset::FixedBitSet;

use super::solve::system::System;
use super::solve::{Number, Payoff, Plan, TOLERANCE, solve_for};
use crate::Result;
use crate::algebra::{Rational, Wide};
use crate::model::Direction;
use crate::space::{Components, Predecessors, Scheduler, Space, Weight, Work, end_components};
pub use bounded::Floats;
pub use curves::Curves;
pub use until::{Counter, Event, Shape, Window};

/// An operator takes up to three numerical steps, each of which may have this relative error.
const STAGE_TOLERANCE: f64 = TOLERANCE / 4.0;

/// A state space with a number for each of its weights.
pub struct Process<'a, N> {
    pub space: &'a Space,
    pub weights: &'a [N],
    pub work: Work<'a>,
    /// A product with counters may have so many states.
    pub max_states: usize,
    /// Where a sweep keeps the iterations that its other points may continue.
    pub curves: Option<&'a Curves<N>>,
    /// What a process in wide floats needs for paths of bounded length.
    pub floats: Option<&'a Floats<'a>>,
    /// Whether a path counts even if its probability is 0, as it does in CTL.
    pub counts_all_paths: bool,
    /// The relative error of each solution of equations.
    tolerance: f64,
    predecessors: OnceCell<Predecessors<'a>>,
}

/// A number that can stand for the probability of a set of paths.
pub trait Chance: Number + PartialEq {
    /// The expected worth of the paths of a length that is not 0.
    fn after(
        process: &Process<Self>,
        horizon: Horizon<Self>,
        length: Length,
        wanted: &FixedBitSet,
    ) -> Result<Vec<Self>> {
        process.exactly_after(horizon, length, wanted)
    }
}

/// A number with a sign: a float, a fraction or a rational function.
pub trait Scalar: Chance {
    /// The relative error that the value of an operator may have.
    const ERROR: f64 = 0.0;

    fn from_fraction(fraction: &Rational) -> Self;
    /// The exact value, unless it depends on a parameter or is a float whose fraction would be too long.
    fn to_fraction(&self) -> Option<Rational>;
    fn negated(&self) -> Self;

    /// The nearest float, or 0 if the value depends on a parameter.
    fn to_float(&self) -> Wide {
        self.to_fraction().map_or(Wide::ZERO, |fraction| Wide::from(&fraction))
    }

    /// A function of the parameters is never negative: the conditions of the space say so.
    fn is_negative(&self) -> bool {
        self.to_fraction().is_some_and(|fraction| fraction.is_negative())
    }

    fn minus(&self, other: &Self) -> Self {
        self.plus(&other.negated())
    }

    /// The best long-run average of an end component.
    fn gain(component: &System<Self>, _tolerance: f64, work: Work) -> Result<Self> {
        gain::by_policies(component, work)
    }
}

/// What a path of limited length is worth.
#[derive(Clone, PartialEq)]
pub struct Horizon<N> {
    /// A path that leaves these states ends there.
    pub moving: FixedBitSet,
    /// For each state, what it is worth to end there.
    pub last: Vec<N>,
    /// What each choice earns, or nothing at all if this is empty.
    pub rewards: Vec<N>,
    pub direction: Direction,
}

#[derive(Clone, Copy)]
pub enum Length {
    /// In a CTMC, these are the steps of its embedded DTMC.
    Steps(u64),
    Time(Wide),
}

impl Length {
    fn to_float(self) -> Wide {
        match self {
            Self::Steps(steps) => (steps as f64).into(),
            Self::Time(time) => time,
        }
    }

    fn is_zero(self) -> bool {
        self.to_float().is_zero()
    }
}

/// The maximal end components of an MDP, or the bottom components of a Markov chain.
struct Recurrence {
    groups: Vec<Vec<u32>>,
    /// For each choice, whether it belongs to one of the groups.
    stays: Vec<bool>,
}

impl Recurrence {
    fn states(&self) -> impl Iterator<Item = usize> {
        self.groups.iter().flatten().map(|state| *state as usize)
    }
}

impl<'a, N: Chance> Process<'a, N> {
    pub fn new(space: &'a Space, weights: &'a [N], max_states: usize, work: Work<'a>) -> Self {
        Self {
            space,
            weights,
            work,
            max_states,
            curves: None,
            floats: None,
            counts_all_paths: false,
            tolerance: STAGE_TOLERANCE,
            predecessors: OnceCell::new(),
        }
    }

    /// The same numbers on a space that was derived from this one.
    fn on<'b>(&'b self, space: &'b Space) -> Process<'b, N> {
        let fresh = Process::new(space, self.weights, self.max_states, self.work);
        Process { counts_all_paths: self.counts_all_paths, tolerance: self.tolerance, ..fresh }
    }

    /// The same process under another budget.
    fn within<'b>(&'b self, work: Work<'b>) -> Process<'b, N> {
        Process { work, floats: self.floats, ..self.on(self.space) }
    }

    /// The expected worth of the paths of some length.
    pub fn after(&self, horizon: Horizon<N>, length: Length, wanted: &FixedBitSet) -> Result<Vec<N>> {
        if length.is_zero() { Ok(horizon.last) } else { N::after(self, horizon, length, wanted) }
    }

    pub fn number(&self, weight: Weight) -> &N {
        &self.weights[weight.index()]
    }

    /// 1 if the condition holds, and otherwise 0.
    pub fn indicator(&self, holds: bool) -> N {
        if holds { self.number(Weight::ONE).clone() } else { N::zero() }
    }

    /// The states that meet a condition.
    pub fn states(&self, holds: impl Fn(usize) -> bool) -> FixedBitSet {
        self.set((0..self.space.states).filter(|state| holds(*state)))
    }

    pub fn set(&self, states: impl IntoIterator<Item = usize>) -> FixedBitSet {
        let mut set = FixedBitSet::with_capacity(self.space.states);
        set.extend(states);
        set
    }

    pub fn all(&self) -> FixedBitSet {
        complement(&self.set([]))
    }

    fn predecessors(&self) -> &Predecessors<'a> {
        self.predecessors.get_or_init(|| Predecessors::new(self.space))
    }

    /// The `targets`, and the states that have a path to one that stays `within` a set until then.
    fn leading_to(&self, targets: &FixedBitSet, within: &FixedBitSet) -> FixedBitSet {
        self.predecessors().possible(targets, within, Scheduler::Some)
    }

    fn solve(&self, plan: &Plan, known: Vec<N>, rewards: &[N], stops: &[Option<N>]) -> Result<Vec<N>> {
        let payoff = Payoff { known, rewards, stops, tolerance: self.tolerance };
        solve_for(self.space, plan, self.weights, payoff, self.work)
    }

    /// `start`, plus the weighted sum of the values of a choice's targets.
    #[inline]
    fn add_row(&self, start: N, choice: usize, values: &[N]) -> N {
        let row = self.space.row(choice).iter();
        row.fold(start, |total, (target, weight)| total.plus(&self.number(*weight).times(&values[*target as usize])))
    }

    /// The sets in which a path can stay for ever, if it takes only `allowed` choices.
    fn recurrence(&self, allowed: impl Fn(usize) -> bool) -> Recurrence {
        let space = self.space;
        let targets = |choice: usize| space.row(choice).iter().map(|(target, _)| *target);
        if space.is_chain() {
            let (mut groups, mut stays) = (Vec::new(), vec![false; space.states]);
            let mut is_inside = vec![false; space.states];
            for members in Components::new(space.states, 0..space.states as u32, |at| targets(at as usize)).iter() {
                let states = || members.iter().map(|member| *member as usize);
                states().for_each(|state| is_inside[state] = true);
                let is_bottom = states().all(|at| allowed(at) && targets(at).all(|target| is_inside[target as usize]));
                states().for_each(|state| (is_inside[state], stays[state]) = (false, is_bottom));
                groups.extend(is_bottom.then(|| members.to_vec()));
            }
            return Recurrence { groups, stays };
        }
        let ends: Vec<u32> = (0..space.states).map(|state| space.choices(state).end as u32).collect();
        let mut stays: Vec<bool> = (0..space.choice_count()).map(allowed).collect();
        let class = end_components(&ends, &mut stays, targets);
        let mut members: Vec<u32> =
            (0..space.states as u32).filter(|state| space.choices(*state as usize).any(|at| stays[at])).collect();
        members.sort_by_key(|state| class[*state as usize]);
        let groups = members.chunk_by(|a, b| class[*a as usize] == class[*b as usize]).map(<[u32]>::to_vec).collect();
        Recurrence { groups, stays }
    }
}

pub fn complement(set: &FixedBitSet) -> FixedBitSet {
    let mut others = set.clone();
    others.toggle_range(..);
    others
}

pub fn opposite(direction: Direction) -> Direction {
    if direction == Direction::Max { Direction::Min } else { Direction::Max }
}
