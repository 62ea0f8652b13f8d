//! The equations of one strongly connected component, with the values of all later states put in.

use std::cell::Cell;
use std::collections::BinaryHeap;
use std::iter::Sum;
use std::ops::{Add, Div, Mul, Sub};

use crate::algebra::{Rational, Wide};
use crate::model::Direction;
use crate::space::Budget;
use crate::sparse::{end_components, span};
use crate::{Error, Progress, Result};

/// So many multiplications and additions of floats make one unit of [`Budget`].
const FLOATS_PER_UNIT: usize = 32;

/// Floats, fractions or rational functions. Equations in floats have no negative number.
/// Two functions need not be ordered, so only Markov chains are solved for those.
pub trait Number: Clone + PartialOrd {
    /// Whether an operation may take so long that the monitor is to hear of each state that is solved.
    const IS_SLOW: bool = false;

    fn zero() -> Self;
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    /// The divisor is not 0.
    fn over(&self, divisor: &Self) -> Self;
    /// The values of the `wanted` unknowns, with at most the relative error `tolerance`.
    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, tolerance: f64, work: Budget) -> Result<Vec<Self>>;

    /// In place of a positive double whose products might underflow, a larger one that is still negligible.
    #[inline]
    fn kept_positive(self) -> Self {
        self
    }

    /// Is called before a state is eliminated. Where weights may be 0, a state may have no way out, and then needs an exit.
    #[inline]
    fn let_traps_leak(_: &mut Equation<Self>) {}

    /// How many operations on floats take as long as one operation on this number.
    fn cost(&self) -> usize {
        FLOATS_PER_UNIT
    }

    /// Counts so many operations on numbers of this size.
    fn charge(&self, operations: usize, work: Budget) -> Result<()> {
        work.spend(self.cost().saturating_mul(operations).div_ceil(FLOATS_PER_UNIT))
    }

    fn report(done: usize, total: usize, work: Budget) -> Result<()> {
        if Self::IS_SLOW { work.monitor.report(Progress::Items { done, total }) } else { Ok(()) }
    }

    fn beats(&self, other: &Self, direction: Direction) -> bool {
        if direction == Direction::Max { self > other } else { self < other }
    }

    /// The first of the values that no other beats.
    #[inline]
    fn best(values: impl Iterator<Item = Self>, direction: Direction) -> Option<Self> {
        values.reduce(|best, value| if value.beats(&best, direction) { value } else { best })
    }
}

/// A [`Wide`] float, or a double in the long loops that can prove that its range was enough.
pub trait Float:
    Number + Copy + From<f64> + Sum + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn from_wide(float: Wide) -> Self;
}

/// The nearest double, which may be 0 or infinite.
pub fn to_float(number: &Rational) -> f64 {
    Wide::from(number).to_f64()
}

/// One choice. Its value is `(constant + sum of p*x) / (exit + sum of p)`, so a loop on its own state is left out,
/// and rates may stand in for probabilities.
#[derive(Clone)]
pub struct Equation<N> {
    pub entries: smallvec::SmallVec<[(u32, N); 2]>,
    /// The reward, and what the transitions out of the component are worth.
    pub constant: N,
    /// The probability of leaving the component.
    pub exit: N,
}

impl<N> Equation<N> {
    pub fn map<M>(&self, mut map: impl FnMut(&N) -> M) -> Equation<M> {
        let entries = self.entries.iter().map(|(at, probability)| (*at, map(probability))).collect();
        Equation { entries, constant: map(&self.constant), exit: map(&self.exit) }
    }

    pub fn numbers(&self) -> impl Iterator<Item = &N> {
        self.entries.iter().map(|(_, probability)| probability).chain([&self.constant, &self.exit])
    }
}

impl<N: Number> Equation<N> {
    pub fn empty() -> Self {
        Self { entries: Default::default(), constant: N::zero(), exit: N::zero() }
    }

    pub fn with_targets(&self, mut map: impl FnMut(u32) -> u32) -> Self {
        let mut equation = self.clone();
        equation.entries.iter_mut().for_each(|(at, _)| *at = map(*at));
        equation.tidy();
        equation
    }

    /// The probability of leaving the state. Summing it up, and not subtracting from 1, keeps floats accurate.
    pub fn leaving(&self) -> N {
        self.entries.iter().fold(self.exit.clone(), |total, (_, probability)| total.plus(probability))
    }

    pub fn value(&self, values: &[N]) -> N {
        let total = self
            .entries
            .iter()
            .fold(self.constant.clone(), |total, (at, p)| total.plus(&p.times(&values[*at as usize])));
        total.over(&self.leaving())
    }

    /// Sorts the entries, and adds up those of one unknown.
    pub fn tidy(&mut self) {
        self.entries.sort_by_key(|(at, _)| *at);
        self.entries.dedup_by(|next, kept| {
            let same = next.0 == kept.0;
            if same {
                kept.1 = kept.1.plus(&next.1);
            }
            same
        });
    }
}

pub struct System<N> {
    pub equations: Vec<Equation<N>>,
    /// Where each unknown's equations end. Each has at least one.
    pub ends: Vec<u32>,
    pub direction: Direction,
}

impl System<Wide> {
    /// The same equations in fractions.
    pub fn to_fractions(&self) -> Result<System<Rational>> {
        let fits = Cell::new(true);
        let fractions = self.convert(|float| {
            float.to_fraction().unwrap_or_else(|| {
                fits.set(false);
                Rational::ZERO
            })
        });
        let error = || Error::new("the equations need fractions, and their numbers are too long for those");
        if fits.get() { Ok(fractions) } else { Err(error().help("choose smaller constants").about_size()) }
    }
}

impl<N: Number> System<N> {
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn entries(&self) -> usize {
        self.equations.iter().map(|equation| equation.entries.len()).sum()
    }

    pub fn is_linear(&self) -> bool {
        self.equations.len() == self.ends.len()
    }

    pub fn choices(&self, unknown: usize) -> &[Equation<N>] {
        &self.equations[span(&self.ends, unknown)]
    }

    pub fn convert<M: Number>(&self, convert: impl Fn(&N) -> M) -> System<M> {
        let equations = self.equations.iter().map(|equation| equation.map(&convert));
        System { equations: equations.collect(), ends: self.ends.clone(), direction: self.direction }
    }

    /// A policy that leads from everywhere to one of the `ends`, each an unknown with a choice. It has the `preferred`
    /// choices wherever those do so.
    pub fn steered(&self, preferred: &[usize], ends: impl IntoIterator<Item = (usize, usize)>) -> Vec<usize> {
        let ranked = |(unknown, choice): (usize, usize)| (choice == preferred[unknown], unknown, choice);
        let mut users = vec![Vec::new(); self.len()];
        for unknown in 0..self.len() {
            for (choice, equation) in self.choices(unknown).iter().enumerate() {
                equation.entries.iter().for_each(|(target, _)| users[*target as usize].push(ranked((unknown, choice))));
            }
        }
        let (mut pending, mut policy) = (BinaryHeap::from_iter(ends.into_iter().map(ranked)), vec![None; self.len()]);
        while let Some((_, unknown, choice)) = pending.pop() {
            if policy[unknown].is_none() {
                policy[unknown] = Some(choice);
                pending.extend(&users[unknown]);
            }
        }
        policy.into_iter().zip(preferred).map(|(choice, preferred)| choice.unwrap_or(*preferred)).collect()
    }

    /// Makes one unknown of each set in which a scheduler can stay for ever at no cost.
    /// Returns the new unknown of each old one.
    pub fn collapse(&mut self) -> Vec<u32> {
        let mut stays: Vec<bool> = self.equations.iter().map(|e| e.exit.is_zero() && e.constant.is_zero()).collect();
        let class =
            end_components(&self.ends, &mut stays, |at| self.equations[at].entries.iter().map(|(target, _)| *target));
        if !stays.contains(&true) {
            return (0..self.len() as u32).collect();
        }
        let mut grouped: Vec<Vec<Equation<N>>> =
            vec![Vec::new(); class.iter().max().map_or(0, |last| *last as usize + 1)];
        let owners = (0..self.ends.len()).flat_map(|unknown| span(&self.ends, unknown).map(move |_| unknown));
        for (mut equation, owner) in self.equations.drain(..).zip(owners) {
            equation.entries.iter_mut().for_each(|(target, _)| *target = class[*target as usize]);
            equation.entries.retain(|(target, _)| *target != class[owner]);
            equation.tidy();
            if !equation.entries.is_empty() || !equation.exit.is_zero() {
                grouped[class[owner] as usize].push(equation);
            }
        }
        self.ends.clear();
        for mut group in grouped {
            self.equations.append(&mut group);
            self.ends.push(self.equations.len() as u32);
        }
        class
    }
}
