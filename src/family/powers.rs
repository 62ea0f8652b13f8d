//! A closed form in the sizes, with a power for each eigenvalue of each run.
//!
//! It needs runs that are passed in one direction, and whose eigenvalues are rational functions. With eigenvalues
//! `l1, l2, ...`, the power `M^k` is the sum of `(M-l1)...(M-lj)` times the divided difference of `x^k` at
//! `l1, ..., lj+1` (Putzer). The sum ends where that product is found to be 0, which proves the eigenvalues right.

use std::cell::RefCell;
use std::cmp::Ordering;

use super::Solved;
use super::graph::{GOAL, INVALID, Node, mass};
use super::pretty::{Function, Names};
use super::runs::{self, Block};
use crate::algebra::{Polynomial, Rational, Wide};
use crate::analysis::{Chance, Equation, Number, Scalar, System, solve_by_elimination};
use crate::circuit::{Dialect, Listing, Literal, Machine, Operation, Round, on_functions};
use crate::model::Measure;
use crate::space::Budget;
use crate::term::{Relation, Term};
use crate::{Error, Model, Result};

/// The monomials of a function on the way, and of the result. With more, a recurrence is easier to read.
const MAX_MONOMIALS: usize = 300;
const MAX_SHOWN: usize = 60;
const MAX_PORTS: usize = 6;
const WORK: u64 = 1_000_000;
/// A definition is as hard to read as so many characters, besides its own.
const PER_NAME: usize = 6;

/// A rational function, or `None` if it is none or is too long.
#[derive(Clone, PartialEq)]
struct Short(Option<Function>);

/// With it come its conditions on the sizes, beyond those of the case.
pub fn closed_form(
    model: &Model,
    solved: &Solved,
    measure: Measure,
    work: Budget,
) -> Result<Option<(Listing, Vec<Term>)>> {
    let both = [false, true]
        .into_iter()
        .filter_map(|names_weights| attempt(model, solved, measure, names_weights, work.renewed(WORK)));
    let best = both.min_by_key(|(listing, _)| {
        let definitions = listing.definitions(Dialect::Text).map(|[_, value]| PER_NAME + value.len());
        listing.results[0].spell(Dialect::Text).len() + definitions.sum::<usize>()
    });
    work.monitor.check().map(|()| best)
}

fn attempt(
    model: &Model,
    solved: &Solved,
    measure: Measure,
    names_weights: bool,
    work: Budget,
) -> Option<(Listing, Vec<Term>)> {
    let constants = model.constants.iter().map(|constant| Short(Some(constant.function().into_owned())));
    let weights =
        solved.weights.run(&Functions, &Vec::from_iter(constants.chain(solved.runs.iter().map(|_| Short(None)))));
    let (mut graph, mut names) = (solved.graph.map(|at| weights[*at].clone()), Names::new(model));
    for node in graph.nodes.iter_mut().filter(|_| names_weights) {
        if let Node::Step(row) = node {
            *row = named(row, &mut names);
        }
    }
    let names = RefCell::new(names);
    let across = |run: usize, block: &Block<Short>| {
        let [first, end] = solved.runs[run].ends.clone().map(|end| end.unwrap_or_else(|| Term::int(0)));
        let further = &(&end - &first) - &Term::int(1);
        power(block, &further, &mut names.borrow_mut()).ok_or_else(|| Error::new("there is no closed form"))
    };
    let row = runs::solve(&graph, &across, work).ok().filter(|row| mass(row, INVALID).is_zero())?;
    let value = match measure {
        Measure::Probability => mass(&row, GOAL),
        Measure::Avoidance => row.exit,
        Measure::Reward(_) if row.exit.is_zero() => row.constant,
        Measure::Reward(_) => Short(None),
    };
    let names = names.into_inner();
    let value = value.0.filter(|value| value.monomials() <= MAX_SHOWN)?;
    let is_divisor = |gap: &&Function| value.denominator().is_some_and(|below| below.divide(gap.numerator()).is_some());
    let gaps =
        names.gaps.iter().filter(is_divisor).filter(|gap| gap.indeterminates().all(|own| !own.to_string().is_empty()));
    let distinct = gaps.map(|gap| Term::from_polynomial(gap.numerator().clone()).compare(Relation::Ne, &Term::int(0)));
    Some((names.clone().listing(value.clone()), names.conditions.iter().cloned().chain(distinct).collect()))
}

/// The row with a name for each long weight. The longest probability is what the others leave of 1.
fn named(row: &Equation<Short>, names: &mut Names) -> Equation<Short> {
    let length = |weight: &Short| weight.0.as_ref().map_or(usize::MAX, Function::monomials);
    let mut row = row.clone();
    row.constant = Short(row.constant.0.map(|reward| names.shortened(reward)));
    let mut weights: Vec<&mut Short> =
        row.entries.iter_mut().map(|(_, weight)| weight).chain([&mut row.exit]).collect();
    weights.sort_by_key(|weight| length(weight));
    if let Some((longest, others)) = weights.split_last_mut() {
        others.iter_mut().for_each(|weight| weight.0 = weight.0.take().map(|own| names.shortened(own)));
        **longest = others.iter().fold(Short::int(1), |rest, weight| rest.minus(weight));
    }
    row
}

/// The rows of one block and `further` more.
fn power(block: &Block<Short>, further: &Term, names: &mut Names) -> Option<Vec<Equation<Short>>> {
    if block.ports.len() > MAX_PORTS || block.ports.iter().any(|(up, _)| *up != block.ports[0].0) {
        return None;
    }
    let inner = |row: &Equation<Short>| -> Vec<(usize, Short)> {
        row.entries.iter().filter_map(|(target, weight)| Some((*block.links.get(target)?, weight.clone()))).collect()
    };
    let times_matrix = |rows: &[Equation<Short>]| -> Vec<Equation<Short>> {
        let product =
            |row| inner(row).iter().fold(Equation::empty(), |sum, (port, weight)| added(&sum, weight, &rows[*port]));
        block.rows.iter().map(product).collect()
    };
    let less = |rows: Vec<Equation<Short>>, factor: &Short, others: &[Equation<Short>]| -> Vec<Equation<Short>> {
        rows.iter().zip(others).map(|(row, other)| added(row, &factor.negated(), other)).collect()
    };
    let diagonal = block.rows.iter().enumerate().map(|(own, row)| {
        inner(row).iter().filter(|(port, _)| *port == own).fold(Short::zero(), |sum, (_, weight)| sum.plus(weight))
    });
    let sums: Vec<Short> = block
        .rows
        .iter()
        .map(|row| inner(row).iter().fold(Short::zero(), |sum, (_, weight)| sum.plus(weight)))
        .collect();
    let common_sum = sums.first().filter(|first| sums.iter().all(|sum| sum == *first)).cloned();
    let mut candidates: Vec<Short> = common_sum.into_iter().chain(diagonal).chain([Short::int(1)]).collect();
    // What leaves the run stays as it is, which is the eigenvalue 1. The second block changes only what the first passes on.
    let passed_on = block.rows.iter().map(|row| Equation {
        entries: row.entries.iter().filter(|(to, _)| block.links.contains_key(to)).cloned().collect(),
        ..Equation::empty()
    });
    let mut rest = less(times_matrix(&block.rows), &Short::int(1), &Vec::from_iter(passed_on));
    let (mut total, mut eigenvalues) = (block.rows.clone(), vec![Short::int(1)]);
    let is_zero = |rows: &[Equation<Short>]| rows.iter().flat_map(Equation::numbers).all(Short::is_zero);
    while !is_zero(&rest) {
        let (next, port) = (times_matrix(&rest), rest.iter().position(|row| !is_zero(std::slice::from_ref(row)))?);
        let ratio = match rest[port].entries.first() {
            Some((target, weight)) => mass(&next[port], *target).over(weight),
            None if rest[port].exit.is_zero() => next[port].constant.over(&rest[port].constant),
            None => next[port].exit.over(&rest[port].exit),
        };
        let is_last = is_zero(&less(next.clone(), &ratio, &rest));
        eigenvalues.push(if is_last { ratio } else { (!candidates.is_empty()).then(|| candidates.remove(0))? });
        let factor = divided_difference(&eigenvalues, further, names);
        total = less(total, &factor.negated(), &rest);
        rest = less(next, eigenvalues.last()?, &rest);
    }
    // A power of 0 vanishes only from some length on.
    let zeros = eigenvalues.iter().filter(|value| value.is_zero()).count();
    if zeros > 0 {
        names.conditions.push(Term::int(zeros as i64).at_most(further));
    }
    Some(total)
}

/// `row` plus `factor` times `other`.
fn added(row: &Equation<Short>, factor: &Short, other: &Equation<Short>) -> Equation<Short> {
    let mut sum = other.map(|number| number.times(factor));
    (sum.constant, sum.exit) = (sum.constant.plus(&row.constant), sum.exit.plus(&row.exit));
    sum.entries.extend(row.entries.iter().cloned());
    sum.tidy();
    sum.entries.retain(|(_, weight)| !weight.is_zero());
    sum
}

/// That of `x^exponent` at the points.
fn divided_difference(points: &[Short], exponent: &Term, names: &mut Names) -> Short {
    let Some(other) = points.iter().position(|point| *point != points[0]) else {
        let (order, count) = (points.len() as i64 - 1, Short(Some(exponent.expanded().function().into_owned())));
        let choices = (0..order)
            .fold(Short::int(1), |product, at| product.times(&count.minus(&Short::int(at))).over(&Short::int(at + 1)));
        return choices
            .times(&Short(points[0].0.as_ref().and_then(|base| names.power(base, &(exponent - &Term::int(order))))));
    };
    let gap = points[other].minus(&points[0]);
    let is_inner = |point: &Short| !point.is_zero() && *point != Short::int(1);
    names.gaps.extend(gap.0.clone().filter(|_| is_inner(&points[0]) && is_inner(&points[other])));
    let mut without = |at: usize| divided_difference(&[&points[..at], &points[at + 1..]].concat(), exponent, names);
    without(0).minus(&without(other)).over(&gap)
}

impl Short {
    fn int(number: i64) -> Self {
        Self::from_fraction(&number.into())
    }

    fn combine(&self, operation: Operation, other: &Self) -> Self {
        let result = self.0.as_ref().zip(other.0.as_ref()).and_then(|(a, b)| on_functions(operation, a, b));
        Self(result.filter(|function| function.monomials() <= MAX_MONOMIALS))
    }
}

impl PartialOrd for Short {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        (self == other).then_some(Ordering::Equal)
    }
}

impl Number for Short {
    fn zero() -> Self {
        Self::int(0)
    }

    fn is_zero(&self) -> bool {
        self.0.as_ref().is_some_and(|function| function.numerator().is_zero())
    }

    fn plus(&self, other: &Self) -> Self {
        self.combine(Operation::Add, other)
    }

    fn times(&self, other: &Self) -> Self {
        self.combine(Operation::Multiply, other)
    }

    fn over(&self, divisor: &Self) -> Self {
        self.combine(Operation::Divide, divisor)
    }

    fn cost(&self) -> usize {
        100 * self.0.as_ref().map_or(1, Function::monomials).pow(2)
    }

    fn let_traps_leak(equation: &mut Equation<Self>) {
        if equation.leaving().is_zero() {
            equation.exit = Self::int(1);
        }
    }

    fn solve(system: System<Self>, wanted: &dyn Fn(usize) -> bool, _: f64, work: Budget) -> Result<Vec<Self>> {
        solve_by_elimination(system.equations, wanted, work)
    }
}

impl Chance for Short {}

impl Scalar for Short {
    fn from_fraction(fraction: &Rational) -> Self {
        Self(Some(Polynomial::constant(fraction.clone()).into()))
    }

    fn to_fraction(&self) -> Option<Rational> {
        self.0.as_ref()?.as_polynomial().filter(|sum| sum.degree() == 0).map(Polynomial::constant_part)
    }

    fn negated(&self) -> Self {
        Self(self.0.as_ref().map(|function| -function))
    }
}

struct Functions;

impl Machine for Functions {
    type Value = Short;

    fn literal(&self, literal: &Literal, _: Wide) -> Short {
        if let Literal::Number(number) = literal { Short::from_fraction(number) } else { Short(None) }
    }

    fn apply(&self, operation: Operation, [a, b, ..]: [&Short; 4]) -> Short {
        a.combine(operation, b)
    }

    fn repeat(&self, start: Vec<Short>, _: Round<Short>) -> Vec<Short> {
        vec![Short(None); start.len()]
    }
}
