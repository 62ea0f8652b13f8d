//! Chooses larger sizes to compare at, guided by what the comparisons so far have seen.
//!
//! At small sizes a deadline passes before anything happens, and 0 is compared with 0. So sizes grow along *rays*: each
//! alone, and all together. An instantiation is *novel* if a command fires there for the first time, or a value first
//! moves with a size. New rays start from it, and the cheapest ray goes on first. Half of the work goes to random
//! instantiations near the novel ones, since a bound that is off by one may show at only some sizes.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::pair::{DIFFERENT, Pair, Verdict, are_close};
use crate::algebra::Rational;
use crate::analysis::built::survey_for_answers;
use crate::analysis::check::evaluable;
use crate::analysis::picks;
use crate::analysis::valuation::Valuation;
use crate::space::{Budget, Extent};
use crate::term::{Node, Term, Type, meter};
use crate::{Answer, Model, Result};

/// Rays reach at least this size, and twice the largest number that the models compare or compute with.
const LEAST_REACH: i64 = 48;
/// While something is still unseen, they go so many times as far.
const FURTHER: i64 = 16;
/// The most random instantiations.
const SCATTERED: usize = 100;
/// One instantiation gets at most the work that is left divided by this.
const SHARES: u64 = 4;
/// Values for real constants that differ from each other, and of which any three sum to less than 1.
const GENERIC_REALS: [&str; 6] = ["1/3", "1/4", "1/5", "1/6", "2/7", "1/8"];

/// What the comparisons have not seen, so that a mistake there would pass.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unseen {
    /// For the original and for the reduced model, the places of the commands that never fired. One that changes
    /// nothing and earns nothing is not listed.
    pub commands: [Vec<String>; 2],
    /// The title of each property whose value never moved with some sizes, with those sizes.
    pub moves: Vec<(String, Vec<String>)>,
}

/// A line of instantiations along which some sizes grow.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Ray {
    /// The work that it has taken so far.
    cost: Reverse<u64>,
    last: Vec<String>,
    sizes: Vec<usize>,
}

pub struct Growth<'a> {
    pair: &'a Pair<'a>,
    max_states: usize,
    /// The positions of the sizes in an instantiation.
    sizes: Vec<usize>,
    /// For each model, the commands that are still to fire.
    unfired: [FixedBitSet; 2],
    /// For each size, the properties whose values are still to move with it.
    unmoved: Vec<FixedBitSet>,
    /// For a size and the values of all other constants, the first answer.
    lines: FxHashMap<(usize, Vec<String>), Answer>,
    /// Each instantiation that was tried, and whether the work sufficed.
    tried: FxHashMap<Vec<String>, bool>,
    valid: FxHashSet<Vec<String>>,
    pub novel: Vec<Vec<String>>,
}

/// Hears each verdict on larger sizes with its instantiation, and whether it was reached in fractions.
pub type Listener<'a> = dyn FnMut(&[String], Verdict, bool) + 'a;

impl<'a> Growth<'a> {
    pub fn new(pair: &'a Pair<'a>, max_states: usize) -> Self {
        let used = [0, 1].map(|side| pair.models[side].constants_in(pair.models[side].substance()));
        let shaping = pair.models[0].shaping_constants();
        let is_size = |at: &usize| {
            let constant = pair.constants[0][*at];
            (constant.ty() == Type::Int || (constant.ty() == Type::Real && shaping.contains(&constant)))
                && !pair.models[0].is_hole(constant)
                && (0..2).any(|side| used[side].contains(&pair.constants[side][*at]))
        };
        let sizes: Vec<usize> = (pair.given()..pair.constants[0].len()).filter(is_size).collect();
        let unfired = pair.models.map(|model| {
            let acts = model.commands().map(|c| c.writes().next().is_some() || c.rewards.iter().any(|r| !r.is_zero()));
            acts.enumerate().filter_map(|(number, acts)| (acts && !sizes.is_empty()).then_some(number)).collect()
        });
        let unmoved = vec![(0..pair.models[0].properties.len()).collect(); sizes.len()];
        let (lines, tried, valid, novel) = Default::default();
        Self { pair, max_states, sizes, unfired, unmoved, lines, tried, valid, novel }
    }

    /// Takes note of a comparison.
    pub fn learn(&mut self, values: &[String], verdict: &Verdict, work: Budget) {
        self.tried.insert(values.into(), !matches!(verdict, Verdict::Skipped(error) if error.is_about_size()));
        let Verdict::Same(answer, _) = verdict else { return };
        let before = self.missing();
        for side in 0..2 {
            if !self.unfired[side].is_clear()
                && let Ok(fired) = self.fired(side, values, work)
            {
                self.unfired[side].difference_with(&fired);
            }
        }
        for (size, unmoved) in self.sizes.iter().zip(&mut self.unmoved).filter(|(_, unmoved)| !unmoved.is_clear()) {
            let others = [&values[..*size], &values[size + 1..]].concat();
            let first = self.lines.entry((*size, others)).or_insert_with(|| answer.clone());
            for (property, (old, new)) in first.values.iter().zip(&answer.values).enumerate() {
                if new.is_empty() || !are_close(old, new, DIFFERENT) {
                    unmoved.remove(property);
                }
            }
        }
        self.valid.insert(values.into());
        self.novel.extend((self.missing() < before).then(|| values.into()));
    }

    fn missing(&self) -> usize {
        self.unfired.iter().chain(&self.unmoved).map(|set| set.count_ones(..)).sum()
    }

    fn fired(&self, side: usize, values: &[String], work: Budget) -> Result<FixedBitSet> {
        let instance = Valuation::read(&self.pair.constants[side], values)?.instantiate(self.pair.models[side])?;
        let (instance, extent) = evaluable(&instance, false, Extent::probe(self.max_states, work));
        Ok(survey_for_answers(&instance, extent)?.fired)
    }

    /// Compares at larger sizes until the values differ, the `budget` is spent, or all rays have ended.
    pub fn run(&mut self, budget: Budget, hear: &mut Listener) -> Result<()> {
        if self.sizes.is_empty() {
            return Ok(());
        }
        let (reach, mut random) = (self.reach(), fastrand::Rng::with_seed(0));
        let (mut rays, mut starts) = (BinaryHeap::new(), self.starts());
        let (mut rayed, mut scattered, mut balance) = (self.novel.len(), 0, 0i64);
        while !budget.is_spent() {
            let before = meter::reading();
            let (values, ray): (Vec<String>, Option<Ray>) = match starts.pop() {
                Some(start) => {
                    rays.extend(self.rays(&start, 0));
                    (start, None)
                }
                None if scattered < SCATTERED && !self.novel.is_empty() && (balance > 0 || rays.is_empty()) => {
                    scattered += 1;
                    (self.near_novel(&mut random), None)
                }
                None => {
                    let Some(ray) = rays.pop() else { break };
                    let reach = if self.missing() == 0 { reach } else { reach.saturating_mul(FURTHER) };
                    let Some(next) = ray.next(reach) else { continue };
                    (next, Some(ray))
                }
            };
            if !self.tried.contains_key(&values) {
                let (verdict, is_exact) =
                    self.pair.compare_within(&values, self.max_states, budget, budget.left() / SHARES)?;
                self.learn(&values, &verdict, budget);
                let is_last = matches!(verdict, Verdict::Different(..));
                hear(&values, verdict, is_exact);
                if is_last {
                    break;
                }
            }
            let cost = 1 + meter::reading() - before;
            balance += if ray.is_some() { cost as i64 } else { -(cost as i64) };
            if std::mem::replace(&mut rayed, self.novel.len()) < self.novel.len() {
                rays.extend(self.rays(&values, cost));
            }
            let ray = ray.filter(|_| self.tried[&values]);
            rays.extend(ray.map(|ray| Ray { cost: Reverse(ray.cost.0 + cost), last: values, ..ray }));
        }
        Ok(())
    }

    /// Where the first rays start: at the novel instantiations, and at the smallest sizes.
    fn starts(&self) -> Vec<Vec<String>> {
        let free = self.pair.free().iter().map(|constant| self.options(constant)[0].clone());
        let least: Vec<String> = self.pair.point(0).into_iter().chain(free).collect();
        let mut lower = least.clone();
        self.sizes.iter().for_each(|at| lower[*at] = (size(&least[*at]) - 1).max(1).to_string());
        // If the probabilities must meet a condition, the generic ones may be invalid at all sizes.
        let is_any_valid = self.valid.is_empty() || self.valid.iter().any(|valid| self.with_generic(valid) == *valid);
        let mut starts: Vec<Vec<String>> = [least, lower].iter().map(|start| self.with_generic(start)).collect();
        starts.extend(self.novel.iter().take(1).filter(|_| !is_any_valid).cloned());
        starts.extend(self.novel.iter().map(|novel| self.with_generic(novel)));
        starts
    }

    fn options(&self, constant: &Term) -> Vec<String> {
        picks::candidates(self.pair.models[0], constant, &[2], picks::SMALL_REALS)
    }

    fn with_generic(&self, values: &[String]) -> Vec<String> {
        let (mut values, mut generic) = (values.to_vec(), GENERIC_REALS.iter().cycle());
        for (at, constant) in self.pair.constants[0].iter().enumerate().skip(self.pair.given()) {
            if constant.ty() == Type::Real && !self.sizes.contains(&at) && !self.pair.models[0].is_hole(constant) {
                values[at] = generic.next().map_or(String::new(), ToString::to_string);
            }
        }
        values
    }

    fn rays(&self, start: &[String], cost: u64) -> Vec<Ray> {
        let alone = self.sizes.iter().map(|at| vec![*at]);
        let directions = alone.chain((self.sizes.len() > 1).then(|| self.sizes.clone()));
        directions.map(|sizes| Ray { cost: Reverse(cost), last: start.into(), sizes }).collect()
    }

    /// Late novelties are the likeliest to be chosen.
    fn near_novel(&self, random: &mut fastrand::Rng) -> Vec<String> {
        let mut values = self.novel[random.usize(..self.novel.len()).max(random.usize(..self.novel.len()))].clone();
        values.splice(..self.pair.given(), self.pair.point(random.usize(..)));
        for (at, constant) in self.pair.constants[0].iter().enumerate().skip(self.pair.given()) {
            if self.sizes.contains(&at) {
                let value = size(&values[at]);
                values[at] = random.i64((value - value / 4 - 1).max(1)..=value + value / 2 + 3).to_string();
            } else if random.usize(..4) == 0 {
                values[at] = random.choice(self.options(constant)).unwrap_or_default();
            }
        }
        if random.usize(..4) == 0 { values } else { self.with_generic(&values) }
    }

    /// How far the sizes must grow for a counter to pass each number in the models.
    fn reach(&self) -> i64 {
        let bounds = |model: &'a Model| model.properties.iter().flat_map(|property| property.bounds());
        let terms = self.pair.models.into_iter().flat_map(|model| model.structure().chain(bounds(model)));
        let numbers = terms.flat_map(Term::subterms).filter_map(|part| match part.node() {
            Node::Number(number) | Node::Compare(_, _, number) => number.abs().floor().to_i64(),
            Node::Function(function) => function.numerator().constant_part().abs().floor().to_i64(),
            _ => None,
        });
        numbers.max().unwrap_or(0).saturating_mul(2).clamp(LEAST_REACH, i32::MAX.into())
    }

    pub fn unseen(&self) -> Unseen {
        let commands = [0, 1].map(|side| {
            let unfired =
                self.pair.models[side].commands().enumerate().filter(|(at, _)| self.unfired[side].contains(*at));
            let places: indexmap::IndexSet<String> = unfired.map(|(_, command)| command.origin.to_string()).collect();
            places.into_iter().collect()
        });
        let moves = self.pair.models[0].properties.iter().enumerate().filter_map(|(index, property)| {
            let still = self.sizes.iter().zip(&self.unmoved).filter(|(_, unmoved)| unmoved.contains(index));
            let sizes: Vec<String> = still.map(|(at, _)| self.pair.constants[0][*at].to_string()).collect();
            (!sizes.is_empty()).then(|| (property.title().into(), sizes))
        });
        if self.valid.is_empty() { Unseen::default() } else { Unseen { commands, moves: moves.collect() } }
    }
}

impl Ray {
    /// The instantiation with each of the ray's sizes half as large again, unless one has come to the `reach`.
    fn next(&self, reach: i64) -> Option<Vec<String>> {
        let mut next = self.last.clone();
        for at in &self.sizes {
            let value = Some(size(&next[*at])).filter(|value| *value < reach)?;
            next[*at] = (value + (value / 2).max(1)).to_string();
        }
        Some(next)
    }
}

/// The value of a size, as far as it is whole and moderate.
fn size(text: &str) -> i64 {
    Rational::parse(text).and_then(|number| number.floor().to_i64()).unwrap_or(0).clamp(0, 1 << 40)
}
