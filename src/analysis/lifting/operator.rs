//! What is known about one operator on a box: an estimate at the centre, and two kinds of bounds.
//!
//! *Lifting* lets each state pick its own weights. It is exact where all states want the same corner, and otherwise off
//! by a multiple of the box's width. The *expansion* gives each state the plane that touches its value at the centre.
//! What the planes leave of each equation is of second order, and lifting it as a reward bounds their error.

use super::affine::{Affine, Frame, Slopes};
use super::enclosure::{Enclosure, ROUNDING};
use super::equations::{Equations, SINKS};
use super::factors::Factors;
use super::solver::{Pass, UNDERFLOW, rounding};
use crate::Result;
use crate::algebra::Wide;
use crate::space::Budget;

/// The work of an expansion grows with the square of its axes, so a box with more gets none.
pub const MAX_AXES: usize = 8;

pub struct Operator {
    pub equations: Equations,
    /// Where its value lies in any case.
    pub range: Enclosure,
    /// 1 if the question grows with it, -1 if it falls, and 0 if that is not known.
    pub polarity: f64,
}

/// The weights on a box.
pub struct Table {
    pub functions: Vec<Affine>,
    pub ranges: Vec<[f64; 2]>,
    centres: Vec<[f64; 2]>,
}

impl Table {
    pub fn new(functions: Vec<Affine>) -> Self {
        let ranges = functions.iter().map(|function| function.range.to_doubles()).collect();
        Self { ranges, centres: functions.iter().map(|function| [function.centre.to_f64(); 2]).collect(), functions }
    }
}

/// The solution at the centre of a box.
pub struct Estimate<'a> {
    pub operator: &'a Operator,
    values: Vec<f64>,
    policy: Vec<u32>,
    factors: Vec<Factors<'a>>,
    /// What is proved so far.
    pub function: Affine,
}

/// A weight as a plane over the box, whose axes run from -1 to 1.
struct Linear<const D: usize> {
    centre: f64,
    slopes: [f64; D],
    /// How far the weight may be from the plane.
    rest: f64,
    size: f64,
}

impl<'a> Estimate<'a> {
    /// There is none if the doubles overflow or underflow.
    pub fn new(operator: &'a Operator, table: &Table, work: Budget) -> Result<Option<Self>> {
        let (equations, mut factors) = (&operator.equations, Vec::new());
        let side = equations.parts[0].sign;
        let mut values = vec![0.0; equations.graph.states];
        values[1] = side;
        let reward = |choice: usize| side * table.centres[equations.graph.labels[choice] as usize][0];
        let (weights, policy, limit) = (&table.centres[..], equations.policy.clone(), f64::INFINITY);
        let mut pass = Pass::<_, false> { equations, side, weights, reward, limit, values, policy, work };
        Ok(pass.run(|own| factors.push(own))?.then(|| {
            let values: Vec<f64> = pass.values.into_iter().map(|value| side * value).collect();
            let function = Affine::flat(values[values.len() - 1].into(), operator.range);
            Self { operator, values, policy: pass.policy, factors, function }
        }))
    }

    /// Narrows the range on one side.
    pub fn lift(&mut self, side: f64, table: &Table, work: Budget) -> Result<()> {
        let labels = &self.operator.equations.graph.labels;
        let reward = |choice: usize| side * table.ranges[labels[choice] as usize][usize::from(side > 0.0)];
        let bound = self.bound(side, table, reward, self.values.iter().map(|value| side * value).collect(), work)?;
        let range = self.function.range.meet(Enclosure::between(f64::NEG_INFINITY, bound).signed(side));
        self.function = Affine::flat(self.function.centre, range);
        Ok(())
    }

    fn bound(
        &self,
        side: f64,
        table: &Table,
        reward: impl Fn(usize) -> f64,
        values: Vec<f64>,
        work: Budget,
    ) -> Result<f64> {
        let (equations, weights, policy) = (&self.operator.equations, &table.ranges[..], self.policy.clone());
        let limit = 2.0 * self.operator.range.magnitude().to_f64();
        let mut pass = Pass::<_, true> { equations, side, weights, reward, limit, values, policy, work };
        Ok(if pass.run(drop)? { pass.values[pass.values.len() - 1] } else { f64::INFINITY })
    }

    /// Encloses the value between two planes with slopes along the `axes`.
    pub fn expand(&mut self, axes: &[usize], frame: &Frame, table: &Table, work: Budget) -> Result<()> {
        match axes.len() {
            0..=2 => self.expand_in::<2>(axes, frame, table, work),
            3..=4 => self.expand_in::<4>(axes, frame, table, work),
            _ => self.expand_in::<MAX_AXES>(axes, frame, table, work),
        }
    }

    fn expand_in<const D: usize>(&mut self, axes: &[usize], frame: &Frame, table: &Table, work: Budget) -> Result<()> {
        let graph = &self.operator.equations.graph;
        let weights: Vec<Linear<D>> =
            table.functions.iter().map(|function| Linear::new(function, axes, frame)).collect();
        let slopes = self.slopes(&weights, axes.len(), work)?;
        let mut residuals = Vec::with_capacity(graph.choice_count());
        for state in SINKS..graph.states {
            residuals.extend(graph.choices(state).map(|choice| self.residual(state, choice, &weights, &slopes)));
        }
        if !residuals.iter().flatten().all(|residual| residual.is_finite()) {
            return Ok(());
        }
        let error = |side: f64| {
            let reward = |choice: usize| residuals[choice][usize::from(side > 0.0)];
            self.bound(side, table, reward, vec![0.0; graph.states], work)
        };
        let Affine { centre, range, .. } = self.function;
        let base = Enclosure::exactly(centre) + Enclosure::between(-error(-1.0)?, error(1.0)?);
        let last = axes.iter().zip(slopes[graph.states - 1]);
        let last: Slopes = last.map(|(axis, slope)| (*axis, Wide::from(slope) / frame.radii[*axis])).collect();
        let inexact = frame.reach(&last).high;
        self.function = frame.affine(centre, range, base, last, inexact);
        Ok(())
    }

    /// The slopes of each state's value under the policy.
    fn slopes<const D: usize>(&self, weights: &[Linear<D>], axes: usize, work: Budget) -> Result<Vec<[f64; D]>> {
        let equations = &self.operator.equations;
        let (mut slopes, mut factors) = (vec![[0.0; D]; equations.graph.states], self.factors.iter());
        for part in &equations.parts {
            for state in part.states.clone() {
                let choice = self.policy[state] as usize;
                let (mut total, mut leaving) = (weights[equations.graph.labels[choice] as usize].slopes, 0.0);
                for &(target, at) in equations.graph.row(choice) {
                    let (weight, step) = (&weights[at as usize], self.values[target as usize] - self.values[state]);
                    let is_known = part.cycle.is_none() || (target as usize) < part.states.start;
                    let later = if is_known { slopes[target as usize] } else { [0.0; D] };
                    total = std::array::from_fn(|i| total[i] + weight.slopes[i] * step + weight.centre * later[i]);
                    leaving += weight.centre;
                }
                let share = if part.cycle.is_none() { leaving.recip() } else { 1.0 };
                slopes[state] = total.map(|slope| if slope.abs() < UNDERFLOW { 0.0 } else { slope * share });
            }
            let Some(factors) = part.cycle.as_ref().and_then(|_| factors.next()) else { continue };
            for axis in 0..axes {
                let mut vector: Vec<f64> = slopes[part.states.clone()].iter().map(|all| all[axis]).collect();
                factors.solve(&mut vector, work)?;
                slopes[part.states.clone()].iter_mut().zip(vector).for_each(|(all, slope)| all[axis] = slope);
            }
        }
        Ok(slopes)
    }

    /// How far below 0, and how far above, the equation of a choice can come with the planes for values.
    #[inline]
    fn residual<const D: usize>(
        &self,
        state: usize,
        choice: usize,
        weights: &[Linear<D>],
        slopes: &[[f64; D]],
    ) -> [f64; 2] {
        let graph = &self.operator.equations.graph;
        let Linear { centre: mut constant, slopes: mut linear, mut rest, mut size } =
            weights[graph.labels[choice] as usize];
        let mut square = [[0.0; D]; D];
        for &(target, at) in graph.row(choice) {
            let (weight, step) = (&weights[at as usize], self.values[target as usize] - self.values[state]);
            let turn: [f64; D] = std::array::from_fn(|i| slopes[target as usize][i] - slopes[state][i]);
            let reach = step.abs() + turn.iter().map(|slope| slope.abs()).sum::<f64>();
            (constant, rest, size) =
                (constant + weight.centre * step, rest + weight.rest * reach, size + weight.size * reach);
            for (i, slope) in weight.slopes.iter().enumerate() {
                linear[i] += slope * step + weight.centre * turn[i];
                square[i] = std::array::from_fn(|j| square[i][j] + slope * turn[j]);
            }
        }
        let (mut either, mut below, mut above) = (rest, -constant, constant);
        for (i, row) in square.iter().enumerate() {
            either += linear[i].abs() + (0..i).map(|j| (row[j] + square[j][i]).abs()).sum::<f64>();
            (below, above) = (below + (-row[i]).max(0.0), above + row[i].max(0.0));
        }
        either += (size + rest) * rounding(2 * graph.row(choice).len() + D * D) + UNDERFLOW;
        [below + either, above + either]
    }

    /// For each weight, the derivative of the value in it, and the sum of the sizes of the states' shares in that.
    pub fn influences(&self, table: &Table, work: Budget) -> Result<Vec<[f64; 2]>> {
        let (graph, mut factors) = (&self.operator.equations.graph, self.factors.iter());
        let (mut flows, mut influences) = (vec![0.0; graph.states], vec![[0.0; 2]; table.centres.len()]);
        let mut add = |at: u32, share: f64| {
            let [sum, size] = &mut influences[at as usize];
            (*sum, *size) = (*sum + share, *size + share.abs());
        };
        flows[graph.states - 1] = 1.0;
        for part in self.operator.equations.parts.iter().rev() {
            if let Some(factors) = part.cycle.as_ref().and_then(|_| factors.next_back()) {
                factors.solve_transposed(&mut flows[part.states.clone()], work)?;
            }
            for state in part.states.clone().rev() {
                if flows[state].abs() < UNDERFLOW {
                    continue;
                }
                let (choice, weight) = (self.policy[state] as usize, |at: u32| table.centres[at as usize][0]);
                let leaving = || graph.row(choice).iter().map(|(_, at)| weight(*at)).sum::<f64>();
                let flow = if part.cycle.is_none() { flows[state] / leaving() } else { flows[state] };
                add(graph.labels[choice], flow);
                for &(target, at) in graph.row(choice) {
                    add(at, flow * (self.values[target as usize] - self.values[state]));
                    if part.cycle.is_none() || (target as usize) < part.states.start {
                        flows[target as usize] += flow * weight(at);
                    }
                }
            }
        }
        Ok(influences)
    }
}

impl<const D: usize> Linear<D> {
    fn new(function: &Affine, axes: &[usize], frame: &Frame) -> Self {
        let (centre, mut slopes) = (function.centre.to_f64(), [0.0f64; D]);
        for (axis, slope) in &function.slopes {
            if let Ok(at) = axes.binary_search(axis) {
                slopes[at] = (*slope * frame.radii[*axis]).to_f64();
            }
        }
        let others = frame.reach(function.slopes.iter().filter(|(axis, _)| !axes.contains(axis)));
        let size = centre.abs() + slopes.iter().map(|slope| slope.abs()).sum::<f64>();
        // The slopes have been rounded, and may have underflowed.
        let lost = Enclosure::within(frame.reach(&function.slopes).high * ROUNDING.into());
        let lost = if function.slopes.is_empty() { lost } else { lost + Enclosure::within(f64::MIN_POSITIVE.into()) };
        let rest = (function.base - Enclosure::exactly(centre.into()) + others + lost).magnitude();
        Self { centre, slopes, rest: Enclosure::exactly(rest).to_doubles()[1], size }
    }
}
