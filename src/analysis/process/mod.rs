//! The numerical algorithms behind the operators of a property. They work on sets of states, and know no formula.
//!
//! A result has an entry for each state, but only those of the *wanted* states are right. The space of a CTMC has its
//! rates, and that of a Markov automaton its sojourn times, unless all properties are about unbounded reachability.

mod bounded;
mod conditional;
mod curves;
mod deadline;
mod epochs;
mod gain;
mod instants;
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
use std::sync::Arc;

use fixedbitset::FixedBitSet;

use super::solve::{Class, Number, Payoff, Plan, Plans, Question, TOLERANCE, solve_for};
use crate::Result;
use crate::algebra::{Rational, Wide};
use crate::model::{Direction, Measure, Reachability};
use crate::space::{Budget, Space, Weight};
pub use crate::sparse::complement;
use crate::sparse::{Predecessors, Scheduler, bottom_components, end_components};
pub use bounded::{Floats, moderate};
pub use curves::Curves;
use instants::Timed;
pub use squaring::affine_power;
pub use until::{Counter, Event, Shape, Window};

/// An operator takes up to three numerical steps, each of which may have this relative error.
const STAGE_TOLERANCE: f64 = TOLERANCE / 4.0;

/// A state space with a number for each of its weights.
pub struct Process<'a, N> {
    pub space: &'a Space,
    pub weights: &'a [N],
    pub work: Budget<'a>,
    /// A product with counters may have so many states.
    pub max_states: usize,
    /// Where a sweep keeps the iterations that its other points may continue.
    pub curves: Option<&'a Curves<N>>,
    /// Where a sweep keeps the graph analyses, which are the same at all its points.
    pub plans: Option<&'a Plans>,
    /// What a process in wide floats needs for paths of bounded length.
    pub floats: Option<&'a Floats<'a>>,
    /// Whether a path counts even if its probability is 0, as it does in CTL.
    pub counts_all_paths: bool,
    /// The relative error of each solution of equations.
    tolerance: f64,
    predecessors: OnceCell<Predecessors>,
}

/// A number that can stand for the probability of a set of paths.
pub trait Chance: Number {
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
    fn gain(component: &Timed<Self>, _tolerance: f64, work: Budget) -> Result<Self> {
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
    pub fn new(space: &'a Space, weights: &'a [N], max_states: usize, work: Budget<'a>) -> Self {
        Self {
            space,
            weights,
            work,
            max_states,
            curves: None,
            plans: None,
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
    fn within<'b>(&'b self, work: Budget<'b>) -> Process<'b, N> {
        Process { work, floats: self.floats, ..self.on(self.space) }
    }

    /// The expected worth of the paths of some length.
    pub fn after(&self, horizon: Horizon<N>, length: Length, wanted: &FixedBitSet) -> Result<Vec<N>> {
        // The immediate steps of a Markov automaton need no time.
        let has_instants = self.space.sojourn.is_some() && matches!(length, Length::Time(_));
        if length.is_zero() && !has_instants { Ok(horizon.last) } else { N::after(self, horizon, length, wanted) }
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
        crate::sparse::such_that(self.space.states, holds)
    }

    pub fn set(&self, states: impl IntoIterator<Item = usize>) -> FixedBitSet {
        let mut set = FixedBitSet::with_capacity(self.space.states);
        set.extend(states);
        set
    }

    pub fn all(&self) -> FixedBitSet {
        complement(&self.set([]))
    }

    fn predecessors(&self) -> &Predecessors {
        self.predecessors.get_or_init(|| Predecessors::new(&self.space.graph))
    }

    /// The `targets`, and the states that have a path to one that stays `within` a set until then.
    fn leading_to(&self, targets: &FixedBitSet, within: &FixedBitSet) -> FixedBitSet {
        self.predecessors().possible(targets, within, Scheduler::Some)
    }

    /// The graph analysis of an unbounded until.
    fn plan(&self, question: Question) -> Arc<Plan> {
        let analyse = |question: &Question| question.plan(self.space, self.predecessors.get());
        self.plans.map_or_else(|| analyse(&question).into(), |plans| plans.get(&question, analyse))
    }

    /// The values in the initial states of a property that has the view with this index. `None` is infinite.
    pub fn reachability(&self, view: usize, property: &Reachability) -> Result<Vec<Option<N>>> {
        let (space, direction) = (self.space, property.direction.unwrap_or(Direction::Max));
        let (goal, open) = (space.goals[view].clone(), space.undecided[view].clone());
        let plan =
            self.plan(Question { goal, open, measure: property.measure, direction, wanted: space.initial_states() });
        let earned = if let Measure::Reward(index) = property.measure { &space.rewards[index][..] } else { &[] };
        let mut values = self.finite(&plan, &Vec::from_iter(earned.iter().map(|at| self.number(*at).clone())), &[])?;
        values.truncate(space.initial);
        Ok(values)
    }

    /// The solution of a plan, where `None` is infinite.
    fn finite(&self, plan: &Plan, rewards: &[N], stops: &[Option<N>]) -> Result<Vec<Option<N>>> {
        let values = self.solve(plan, plan.known(self.weights), rewards, stops)?.into_iter().zip(&plan.classes);
        Ok(values.map(|(value, class)| (*class != Class::Infinite).then_some(value)).collect())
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
        let targets = |choice: usize| space.targets(choice);
        if space.is_chain() {
            let mut groups = bottom_components(space.states, |at| targets(at as usize));
            groups.retain(|members| members.iter().all(|member| allowed(*member as usize)));
            let mut stays = vec![false; space.states];
            groups.iter().flatten().for_each(|member| stays[*member as usize] = true);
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
