//! The equations of a Markov automaton. An immediate state takes no time, so its value follows at once from those of
//! the Markovian states behind it.

use fixedbitset::FixedBitSet;

use super::{Chance, Horizon, Process};
use crate::analysis::solve::Number;
use crate::analysis::solve::system::{Equation, System};
use crate::model::Direction;
use crate::space::{Budget, Weight};
use crate::sparse::{Components, Predecessors, Scheduler, Sparse, such_that};
use crate::{Error, Result};

/// The relative error with which a cycle of immediate states is solved.
const CYCLE_ERROR: f64 = 1e-13;
const OUTSIDE: u32 = u32::MAX;

/// Equations without loops, each with the mean time that its step takes.
pub struct Timed<N> {
    pub system: System<N>,
    /// For each unknown. It is 0 for an immediate one. Any other has a single equation.
    pub times: Vec<N>,
}

impl<N: Chance> Process<'_, N> {
    /// The mean time for which a state of a Markov automaton lasts, and otherwise 1.
    pub fn sojourn(&self, state: usize) -> &N {
        let space = self.space;
        self.number(space.sojourn.map_or(Weight::ONE, |index| space.rewards[index][space.choices(state).start]))
    }

    /// Fails if a scheduler can stay among immediate states of the set for ever.
    pub(super) fn refuse_zeno_cycles(&self, within: &FixedBitSet) -> Result<()> {
        let mut is_immediate = FixedBitSet::with_capacity(self.space.choice_count());
        let immediate = within.ones().filter(|state| self.sojourn(*state).is_zero());
        is_immediate.extend(immediate.flat_map(|state| self.space.choices(state)));
        if is_immediate.is_clear() || self.recurrence(|choice| is_immediate[choice]).groups.is_empty() {
            return Ok(());
        }
        let error =
            Error::new("the model has a Zeno cycle: immediate steps can follow each other for ever, so time may stop");
        Err(error.help("give a step of each such cycle a rate, or ask a question without time").about_property())
    }

    /// An unknown for each moving state, in order. The values of the other states are part of the constants.
    pub(super) fn timed(&self, horizon: &Horizon<N>) -> Result<Timed<N>> {
        self.refuse_zeno_cycles(&horizon.moving)?;
        let mut positions = vec![OUTSIDE; self.space.states];
        horizon.moving.ones().enumerate().for_each(|(at, state)| positions[state] = at as u32);
        let mut system = System { equations: Vec::new(), ends: Vec::new(), direction: horizon.direction };
        for state in horizon.moving.ones() {
            for choice in self.space.choices(state) {
                let row = self.space.row(choice).iter().filter(|(target, _)| *target as usize != state);
                let row = row.map(|(target, weight)| (*target as usize, self.number(*weight)));
                let earned = horizon.rewards.get(choice).map_or(N::zero(), N::clone);
                system.equations.push(within(earned, row, &positions, &horizon.last));
            }
            system.ends.push(system.equations.len() as u32);
        }
        Ok(Timed { system, times: horizon.moving.ones().map(|state| self.sojourn(state).clone()).collect() })
    }
}

/// The equation of a row in the unknowns that have a position. The others have their `values`.
fn within<'a, N: Number + 'a>(
    constant: N,
    row: impl Iterator<Item = (usize, &'a N)>,
    positions: &[u32],
    values: &[N],
) -> Equation<N> {
    let mut equation = Equation { constant, ..Equation::empty() };
    for (target, weight) in row {
        if positions[target] == OUTSIDE {
            equation.constant = equation.constant.plus(&weight.times(&values[target]));
            equation.exit = equation.exit.plus(weight);
        } else {
            equation.entries.push((positions[target], weight.clone()));
        }
    }
    equation.tidy();
    equation
}

impl<N: Number> Timed<N> {
    pub fn convert<M: Number>(&self, convert: impl Fn(&N) -> M) -> Timed<M> {
        Timed { system: self.system.convert(&convert), times: self.times.iter().map(convert).collect() }
    }

    /// The unknowns whose values are above 0, given their values at the end, and whether any time passes until then.
    pub fn positive(&self, last: &[N], is_instant: bool) -> FixedBitSet {
        let (count, mut graph) = (self.system.len(), Sparse::default());
        let is_markovian = |unknown: usize| !self.times[unknown].is_zero();
        for unknown in 0..count {
            for equation in self.system.choices(unknown) {
                let earning = (!equation.constant.is_zero()).then_some(count as u32);
                let targets = equation.entries.iter().map(|(target, _)| *target).chain(earning);
                graph.push_choice((), targets.chain([unknown as u32]).map(|target| (target, ())));
            }
            graph.close_state(true);
        }
        graph.push_choice((), [(count as u32, ())]);
        graph.close_state(true);
        let worth = such_that(count + 1, |at| at == count || (is_markovian(at) && !last[at].is_zero()));
        let moving = such_that(count + 1, |at| at < count && !(is_instant && is_markovian(at)));
        let scheduler = if self.system.direction == Direction::Max { Scheduler::Some } else { Scheduler::Every };
        Predecessors::new(&graph).possible(&worth, &moving, scheduler)
    }
}

/// The immediate unknowns, in an order in which they can be solved.
pub struct Instants<'a> {
    system: &'a System<f64>,
    components: Components,
    /// The error that solving them adds, relative to the largest value that they lead to.
    pub error: f64,
}

impl<'a> Instants<'a> {
    pub fn new(Timed { system, times }: &'a Timed<f64>) -> Self {
        let is_immediate = |unknown: &u32| times[*unknown as usize] == 0.0;
        let successors = |unknown: u32| {
            let entries = system.choices(unknown as usize).iter().flat_map(|equation| &equation.entries);
            entries.map(|(target, _)| *target).filter(is_immediate)
        };
        let components = Components::new(system.len(), (0..system.len() as u32).filter(is_immediate), successors);
        let mut errors = vec![0.0; system.len()];
        for members in components.iter() {
            let rows = members.iter().flat_map(|member| system.choices(*member as usize));
            let widest = rows.map(|equation| equation.entries.len()).max().unwrap_or(0);
            let own = if members.len() > 1 { CYCLE_ERROR } else { 0.0 } + (2 + widest) as f64 * f64::EPSILON;
            let later = members.iter().flat_map(|member| successors(*member)).map(|next| errors[next as usize]);
            let error = own + later.fold(0.0, f64::max);
            members.iter().for_each(|member| errors[*member as usize] = error);
        }
        Self { system, components, error: errors.into_iter().fold(0.0, f64::max) }
    }

    /// Sets the values of the immediate unknowns: under a policy, or else under the best one.
    pub fn settle(&self, values: &mut [f64], policy: Option<&[usize]>, work: Budget) -> Result<()> {
        let (system, direction) = (self.system, self.system.direction);
        let allowed = |unknown: u32| {
            let all = system.choices(unknown as usize);
            policy.map_or(all, |policy| &all[policy[unknown as usize]..][..1])
        };
        for members in self.components.iter() {
            if let [only] = members {
                let all = allowed(*only).iter().map(|equation| equation.value(values));
                let best = Number::best(all, direction);
                values[*only as usize] = best.unwrap_or(0.0);
                continue;
            }
            // The solver takes no negative number, and values that are all raised alike give solutions that are too.
            let mut near: Vec<u32> = members.to_vec();
            near.extend(members.iter().flat_map(|member| allowed(*member)).flat_map(|e| &e.entries).map(|e| e.0));
            let near: indexmap::IndexSet<u32> = near.into_iter().collect();
            let least = near.iter().skip(members.len()).map(|at| values[*at as usize]).fold(0.0, f64::min);
            let raised: Vec<f64> = near.iter().map(|at| values[*at as usize] - least).collect();
            let positions =
                Vec::from_iter((0..near.len()).map(|at| if at < members.len() { at as u32 } else { OUTSIDE }));
            let mut cycle = System { equations: Vec::new(), ends: Vec::new(), direction };
            for member in members {
                cycle.equations.extend(allowed(*member).iter().map(|old| {
                    let row = old.entries.iter().filter_map(|(target, p)| Some((near.get_index_of(target)?, p)));
                    let new = within(old.constant, row, &positions, &raised);
                    Equation { exit: new.exit + old.exit, ..new }
                }));
                cycle.ends.push(cycle.equations.len() as u32);
            }
            let solved = f64::solve(cycle, &|_| true, CYCLE_ERROR, work)?;
            members.iter().zip(solved).for_each(|(member, value)| values[*member as usize] = value + least);
        }
        Ok(())
    }

    /// For each unknown, the choice that is best for the values.
    pub fn policy(&self, values: &[f64]) -> Vec<usize> {
        let best = |unknown: usize| match self.system.choices(unknown) {
            [_] => 0,
            all => {
                let all = all.iter().map(|equation| equation.value(values)).enumerate();
                let better =
                    |a: (usize, f64), b: (usize, f64)| if b.1.beats(&a.1, self.system.direction) { b } else { a };
                all.reduce(better).map_or(0, |(choice, _)| choice)
            }
        };
        (0..self.system.len()).map(best).collect()
    }
}
