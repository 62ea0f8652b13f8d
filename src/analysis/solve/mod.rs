//! The value of a property in a state space: graph analysis first, and then component by component.

pub mod eliminate;
mod exact;
mod float;
mod gates;
mod iterate;
pub mod krylov;
mod matrix;
mod order;
mod plan;
mod policy;
pub mod system;

use fixedbitset::FixedBitSet;

use crate::Result;
use crate::space::{Budget, Space, Timing, Weight};
pub use float::FAINT;
use order::OUTSIDE;
pub use plan::{Class, Plan, Plans, Question, classify};
use system::{Equation, System};
pub use system::{Float, Number, to_float};

/// The relative error that a float may have.
pub const TOLERANCE: f64 = 1e-6;
/// A component with so many states is solved by iteration if possible, for which the order of its states matters.
const LARGE: usize = 1_000;

/// What a path is worth.
pub struct Payoff<'a, N> {
    /// The value of each state that is not open.
    pub known: Vec<N>,
    /// What each choice earns, or nothing at all if this is empty.
    pub rewards: &'a [N],
    /// For each state, the value with which a scheduler may end the path there. It may be empty.
    pub stops: &'a [Option<N>],
    /// The relative error that the result may have.
    pub tolerance: f64,
}

/// A value for each state, which is right in those that the plan wants and that are not infinite.
pub fn solve_for<N: Number>(
    space: &Space,
    plan: &Plan,
    weights: &[N],
    payoff: Payoff<N>,
    work: Budget,
) -> Result<Vec<N>> {
    let Payoff { known, rewards, stops, tolerance } = payoff;
    let mut solver = Solver { space, plan, weights, rewards, stops, work, values: known, positions: Vec::new() };
    let sizes = plan.components.iter().map(<[u32]>::len).filter(|size| *size > 1);
    let (cycles, cyclic) = sizes.fold((0, 0), |(cycles, cyclic), size| (cycles + 1, cyclic + size));
    // Relative errors add up along a path of components. A quarter of the tolerance is shared evenly, a quarter by
    // size, and half is left for rounding.
    let share = |size: usize| tolerance / 4.0 * (1.0 / cycles as f64 + size as f64 / cyclic as f64);
    let entered = if cycles > 0 { solver.entered() } else { FixedBitSet::new() };
    let (mut done, total) = (0, plan.components.iter().map(<[u32]>::len).sum());
    for members in plan.components.iter() {
        N::report(done, total, work)?;
        done += members.len();
        match members {
            [only] => solver.solve_state(*only as usize)?,
            _ if members.len() < LARGE => solver.solve_cycle(members, &entered, share(members.len()))?,
            _ => {
                let ordered = order::for_iteration(space, members, &mut solver.positions, stops);
                solver.solve_cycle(&ordered, &entered, share(members.len()))?;
            }
        }
    }
    Ok(solver.values)
}

struct Solver<'a, N> {
    space: &'a Space,
    plan: &'a Plan,
    weights: &'a [N],
    rewards: &'a [N],
    stops: &'a [Option<N>],
    work: Budget<'a>,
    values: Vec<N>,
    /// For each state of the component at hand, its position there.
    positions: Vec<u32>,
}

impl<N: Number> Solver<'_, N> {
    /// The states whose values are needed outside their own component.
    fn entered(&mut self) -> FixedBitSet {
        let mut entered = self.plan.wanted.clone();
        self.positions = vec![OUTSIDE; self.space.states];
        for members in self.plan.components.iter() {
            members.iter().for_each(|member| self.positions[*member as usize] = 0);
            let targets =
                members.iter().flat_map(|member| self.space.rows(*member as usize)).map(|(target, _)| *target as usize);
            entered.extend(targets.filter(|target| self.positions[*target] == OUTSIDE));
            members.iter().for_each(|member| self.positions[*member as usize] = OUTSIDE);
        }
        entered
    }

    /// The choices that neither risk an infinite reward nor only loop.
    fn choices(&self, state: usize) -> impl Iterator<Item = usize> {
        self.space.choices(state).filter(move |choice| {
            let mut targets = self.space.row(*choice).iter().map(|(target, _)| *target as usize);
            self.space.is_chain()
                || (targets.clone().any(|target| target != state)
                    && targets.all(|target| self.plan.classes[target] != Class::Infinite))
        })
    }

    fn reward(&self, choice: usize) -> N {
        self.rewards.get(choice).map_or(N::zero(), N::clone)
    }

    fn stop(&self, state: usize) -> Option<N> {
        self.stops.get(state)?.clone()
    }

    fn solve_state(&mut self, state: usize) -> Result<()> {
        let values = self.choices(state).map(|choice| {
            let row = self.space.row(choice);
            let others = || row.iter().filter(|(target, _)| *target as usize != state);
            let total = others().fold(self.reward(choice), |total, (target, weight)| {
                total.plus(&self.weights[weight.index()].times(&self.values[*target as usize]))
            });
            if self.space.labels[choice] == Timing::Immediate && others().count() == row.len() {
                return total;
            }
            total.over(&others().fold(N::zero(), |leaving, (_, weight)| leaving.plus(&self.weights[weight.index()])))
        });
        let best = N::best(values.chain(self.stop(state)), self.plan.direction);
        self.values[state] = best.unwrap_or(N::zero());
        self.values[state].charge(self.space.rows(state).len(), self.work)
    }

    fn solve_cycle(&mut self, members: &[u32], entered: &FixedBitSet, tolerance: f64) -> Result<()> {
        members.iter().enumerate().for_each(|(at, member)| self.positions[*member as usize] = at as u32);
        let mut system =
            System { equations: Vec::with_capacity(members.len()), ends: Vec::new(), direction: self.plan.direction };
        for &member in members {
            system.equations.extend(self.choices(member as usize).map(|choice| self.equation(member, choice)));
            system.equations.extend(self.stop(member as usize).map(|constant| Equation {
                entries: Default::default(),
                constant,
                exit: self.weights[Weight::ONE.index()].clone(),
            }));
            system.ends.push(system.equations.len() as u32);
        }
        let unknowns = if self.plan.may_idle { system.collapse() } else { (0..members.len() as u32).collect() };
        let pairs = || members.iter().zip(&unknowns).map(|(member, unknown)| (*member as usize, *unknown as usize));
        let wanted: FixedBitSet = pairs().filter(|(member, _)| entered[*member]).map(|(_, unknown)| unknown).collect();
        let values = N::solve(system, &|unknown| wanted.contains(unknown), tolerance, self.work)?;
        for (member, unknown) in pairs() {
            (self.values[member], self.positions[member]) = (values[unknown].clone(), OUTSIDE);
        }
        Ok(())
    }

    fn equation(&self, state: u32, choice: usize) -> Equation<N> {
        let mut equation = Equation { entries: Default::default(), constant: self.reward(choice), exit: N::zero() };
        for (target, weight) in self.space.row(choice).iter().filter(|(target, _)| *target != state) {
            let probability = &self.weights[weight.index()];
            match self.positions[*target as usize] {
                OUTSIDE => {
                    equation.constant = equation.constant.plus(&probability.times(&self.values[*target as usize]));
                    equation.exit = equation.exit.plus(probability);
                }
                position => equation.entries.push((position, probability.clone())),
            }
        }
        equation.tidy();
        equation
    }
}
