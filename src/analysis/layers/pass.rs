//! Runs a [program](super::program) from the last time back to the first. It holds the values of a few times only.

use std::collections::VecDeque;

use super::clock::MAX_TICK;
use super::program::{INFINITE, ONE, Part, Program, Stage};
use crate::Result;
use crate::algebra::{Rational, Wide};
use crate::analysis::process::affine_power;
use crate::analysis::solve::Number;
use crate::model::Direction;
use crate::space::Budget;
use crate::sparse::Sparse;

/// The class and the slots of one time.
type Solved<N> = (usize, Vec<N>);

/// Times are counted from the last one here.
pub struct Pass<N> {
    /// The values of the slots that hold constants.
    constants: [N; 3],
    /// The latest times, the latest first.
    recent: VecDeque<Solved<N>>,
    /// The time of each jump's value, and its solution once it has come.
    landings: Vec<(i64, Option<Solved<N>>)>,
    /// The relative error of each solution of a cycle.
    tolerance: f64,
    pub time: u64,
}

impl<N: Number> Pass<N> {
    pub fn new(constants: [N; 3], landings: &[i64], tolerance: f64) -> Self {
        let landings = landings.iter().map(|time| (*time, None)).collect();
        Self { constants, recent: VecDeque::new(), landings, tolerance, time: 0 }
    }

    /// The values of the initial states at the latest time. They are right if that is of the first class.
    pub fn initial(&self, program: &Program<N>) -> impl Iterator<Item = N> {
        self.recent.iter().take(1).flat_map(|(_, values)| program.initial.iter().map(|at| values[*at as usize].clone()))
    }

    /// The slots at the latest time.
    pub fn latest(&self) -> &[N] {
        self.recent.front().map_or(&[], |(_, values)| values)
    }

    /// Solves the next time. `None` if a port leads out of the layer, or an infinite value enters a cycle.
    pub fn step(&mut self, program: &Program<N>, class: usize, work: Budget) -> Result<Option<()>> {
        let (part, is_full) = (&program.parts[class], self.recent.len() > longest_tick(program));
        let mut values =
            is_full.then(|| self.recent.pop_back()).flatten().map_or_else(|| self.blank(program), |(_, old)| old);
        let mut next = part.first;
        for ports in &part.ports {
            let later = match usize::try_from(ports.code - MAX_TICK - 1) {
                Ok(jump) => self.landings[jump].1.as_ref(),
                Err(_) => self.recent.get(ports.code as usize - 1),
            };
            let Some((targets, later)) = later.and_then(|(class, later)| Some((ports.targets.get(class)?, later)))
            else {
                return Ok(None);
            };
            values[next..].iter_mut().zip(targets).for_each(|(value, at)| *value = later[*at as usize].clone());
            next += targets.len();
        }
        if self.run(part, program.direction, &mut values, work)?.is_none() {
            return Ok(None);
        }
        let landed = self.landings.iter_mut().filter(|(time, _)| *time == self.time as i64);
        landed.for_each(|(_, kept)| *kept = Some((class, values.clone())));
        self.recent.push_front((class, values));
        self.time += 1;
        Ok(Some(()))
    }

    fn blank(&self, program: &Program<N>) -> Vec<N> {
        self.constants.iter().cloned().chain(std::iter::repeat(N::zero())).take(program.slots).collect()
    }

    /// Fills the slots after those of the ports.
    fn run(&self, part: &Part<N>, direction: Direction, values: &mut [N], work: Budget) -> Result<Option<()>> {
        let mut next = part.first + part.port_count();
        for stage in &part.stages {
            match stage {
                Stage::Sums(sums) => {
                    add_up(sums, direction, values, next);
                    next += sums.states;
                }
                Stage::Cycle { system, constants, may_idle } => {
                    let mut system = system.convert(N::clone);
                    let pairs = system.equations.iter_mut().zip(constants);
                    pairs.for_each(|(equation, slot)| equation.constant = values[*slot as usize].clone());
                    if system.equations.iter().any(|equation| equation.constant == values[INFINITE as usize]) {
                        return Ok(None);
                    }
                    let unknowns = if *may_idle { system.collapse() } else { (0..system.len() as u32).collect() };
                    let solution = N::solve(system, &|_| true, self.tolerance, work)?;
                    values[next..].iter_mut().zip(&unknowns).for_each(|(to, at)| *to = solution[*at as usize].clone());
                    next += unknowns.len();
                }
            }
        }
        values[next - 1].charge(part.cost(), work).map(Some)
    }
}

fn add_up<N: Number>(sums: &Sparse<(), N>, direction: Direction, values: &mut [N], first: usize) {
    let total = |row: &[(u32, N)], values: &[N]| {
        row.iter().fold(N::zero(), |total, (slot, weight)| total.plus(&weight.times(&values[*slot as usize])))
    };
    if sums.is_chain() {
        return sums.all_rows().zip(first..).for_each(|(row, slot)| values[slot] = total(row, values).kept_positive());
    }
    let mut rows = sums.all_rows();
    for at in 0..sums.states {
        let totals = rows.by_ref().take(sums.choices(at).len()).map(|row| total(row, values));
        let best = Number::best(totals, direction);
        values[first + at] = best.unwrap_or(N::zero()).kept_positive();
    }
}

/// The times that a port may look ahead.
pub fn longest_tick<N>(program: &Program<N>) -> usize {
    let codes = program.parts.iter().flat_map(|part| &part.ports).map(|ports| ports.code);
    codes.filter(|code| *code <= MAX_TICK).max().unwrap_or(0) as usize
}

/// The slots that a part reads of the time before, if that is of its own class and it reads no other time.
pub fn inputs<N>(program: &Program<N>, class: usize) -> Option<&[u32]> {
    match &program.parts[class].ports[..] {
        [ports] if ports.code == 1 => ports.targets.get(&class).map(Vec::as_slice),
        _ => None,
    }
}

impl Pass<Wide> {
    /// Skips times of the latest one's class by a power of one matrix. Only the [`inputs`] are right afterwards.
    ///
    /// `exact` is the program in fractions. It must be of a Markov chain, without cycles or infinite values.
    pub fn leap(&mut self, exact: &Program<Rational>, times: u64, work: Budget) -> Result<Option<()>> {
        let Some((class, values)) = self.recent.front_mut() else { return Ok(None) };
        let Some(inputs) = inputs(exact, *class) else { return Ok(None) };
        let (part, linear) = (&exact.parts[*class], Pass::new([const { Rational::ZERO }; 3], &[], 0.0));
        let mut rows = vec![Vec::new(); inputs.len()];
        for unit in (part.first..part.first + inputs.len()).chain([ONE as usize]) {
            let mut column = linear.blank(exact);
            column[unit] = Rational::ONE;
            linear.run(part, exact.direction, &mut column, work)?;
            rows.iter_mut().zip(inputs).for_each(|(row, slot)| row.push(column[*slot as usize].clone()));
        }
        let before: Vec<Wide> = inputs.iter().map(|slot| values[*slot as usize]).collect();
        let Some(after) = affine_power(&rows, &before, times, work)? else { return Ok(None) };
        inputs.iter().zip(after).filter(|(at, _)| **at > INFINITE).for_each(|(at, value)| values[*at as usize] = value);
        self.time += times;
        Ok(Some(()))
    }
}
