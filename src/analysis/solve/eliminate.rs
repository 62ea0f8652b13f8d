//! Solves linear equations by state elimination, fewest new entries first.
//!
//! Nothing is ever subtracted (Grassmann, Taksar and Heyman), so floats keep their relative accuracy however
//! rarely the component is left.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use super::system::{Equation, Number, System};
use crate::space::Budget;
use crate::{Error, Result};

/// Solves one equation for each unknown. Only the values of the `wanted` unknowns are right.
pub fn solve<N: Number>(rows: Vec<Equation<N>>, wanted: &dyn Fn(usize) -> bool, work: Budget) -> Result<Vec<N>> {
    Ok(solve_if_sparse(rows, wanted, usize::MAX, work)?.unwrap_or_default())
}

/// The operations within which an elimination counts as sparse.
pub fn sparse_budget<N: Number>(system: &System<N>) -> usize {
    10_000 + 40 * system.entries()
}

/// As [`solve`], but gives up after `budget` operations.
pub fn solve_if_sparse<N: Number>(
    rows: Vec<Equation<N>>,
    wanted: &dyn Fn(usize) -> bool,
    budget: usize,
    work: Budget,
) -> Result<Option<Vec<N>>> {
    let Some((rows, order)) = triangulate(rows, wanted, budget, work, |_, _, _| {})? else { return Ok(None) };
    let mut values = vec![N::zero(); rows.len()];
    for &at in order.iter().rev() {
        values[at] = rows[at].value(&values);
        values[at].charge(1 + rows[at].entries.len(), work)?;
    }
    Ok(Some(values))
}

/// For each source, the probability of each end that it reaches first, and the reward until then. An end is a node for
/// which `row` has no equation.
pub fn absorb<N: Number, E: From<Error>>(
    sources: &[u32],
    one: &N,
    mut row: impl FnMut(u32) -> std::result::Result<Option<Equation<N>>, E>,
    work: Budget,
) -> std::result::Result<Vec<Equation<N>>, E> {
    let mut nodes: IndexSet<u32, FxBuildHasher> = sources.iter().copied().collect();
    let (mut rows, mut is_end) = (Vec::new(), Vec::new());
    while let Some(&node) = nodes.get_index(rows.len()) {
        let own = row(node)?;
        is_end.push(own.is_none());
        let mut own = own.unwrap_or_else(Equation::empty);
        own.entries.retain(|(target, weight)| *target != node && !weight.is_zero());
        rows.push(own.with_targets(|target| nodes.insert_full(target).0 as u32));
    }
    let first = |source: &u32| nodes.get_index_of(source).map(|at| (at as u32, one.clone()));
    rows.extend(
        sources.iter().map(|source| Equation { entries: first(source).into_iter().collect(), ..Equation::empty() }),
    );
    let pivots = (0..nodes.len()).filter(|at| !is_end[*at]);
    let (rows, _) = eliminate(rows, pivots, &|_| false, usize::MAX, work, |_, _, _| {})?.unwrap_or_default();
    Ok(rows[nodes.len()..].iter().map(|row| row.with_targets(|at| nodes[at as usize])).collect())
}

/// Equations, and an order of the wanted unknowns in which each reads only later ones.
pub type Triangle<N> = (Vec<Equation<N>>, Vec<usize>);

/// `note` hears of each row to which that of a pivot is added, and of the factor.
pub fn triangulate<N: Number>(
    rows: Vec<Equation<N>>,
    wanted: &dyn Fn(usize) -> bool,
    budget: usize,
    work: Budget,
    note: impl FnMut(usize, usize, &N),
) -> Result<Option<Triangle<N>>> {
    let all = 0..rows.len();
    eliminate(rows, all, wanted, budget, work, note)
}

fn eliminate<N: Number>(
    mut rows: Vec<Equation<N>>,
    pivots: impl Iterator<Item = usize>,
    wanted: &dyn Fn(usize) -> bool,
    mut budget: usize,
    work: Budget,
    mut note: impl FnMut(usize, usize, &N),
) -> Result<Option<Triangle<N>>> {
    let mut users: Vec<SmallVec<[u32; 4]>> = vec![SmallVec::new(); rows.len()];
    for (row, equation) in rows.iter().enumerate() {
        equation.entries.iter().for_each(|(at, _)| users[*at as usize].push(row as u32));
    }
    let mut counts: Vec<u32> = users.iter().map(|list| list.len() as u32).collect();
    let key = |at: usize, rows: &[Equation<N>], counts: &[u32]| {
        Reverse((wanted(at), counts[at].saturating_mul(rows[at].entries.len() as u32), at as u32))
    };
    let mut queue: BinaryHeap<_> = pivots.map(|at| key(at, &rows, &counts)).collect();
    let (mut order, mut is_gone, mut gone) = (Vec::with_capacity(rows.len()), vec![false; rows.len()], 0);
    while let Some(expected) = queue.pop() {
        let pivot = expected.0.2 as usize;
        if is_gone[pivot] {
            continue;
        }
        if key(pivot, &rows, &counts) < expected {
            queue.push(key(pivot, &rows, &counts));
            continue;
        }
        (is_gone[pivot], gone) = (true, gone + 1);
        N::report(gone, rows.len(), work)?;
        let mut source = std::mem::replace(&mut rows[pivot], Equation::empty());
        N::let_traps_leak(&mut source);
        let leaving = source.leaving();
        source.entries.iter().for_each(|(at, _)| counts[*at as usize] -= 1);
        for user in std::mem::take(&mut users[pivot]).into_iter().filter(|user| !is_gone[*user as usize]) {
            let row = &mut rows[user as usize];
            let Some(rest) = budget.checked_sub(row.entries.len() + source.entries.len()) else { return Ok(None) };
            budget = rest;
            let factor =
                row.entries.remove(row.entries.partition_point(|(at, _)| (*at as usize) < pivot)).1.over(&leaving);
            factor.charge(3 + source.entries.len(), work)?;
            note(user as usize, pivot, &factor);
            row.constant = row.constant.plus(&factor.times(&source.constant));
            row.exit = row.exit.plus(&factor.times(&source.exit));
            let mut old = std::mem::take(&mut row.entries).into_iter().peekable();
            for (at, probability) in source.entries.iter().filter(|(at, _)| *at != user) {
                row.entries.extend(std::iter::from_fn(|| old.next_if(|(other, _)| other < at)));
                let added = factor.times(probability);
                row.entries.push(match old.next_if(|(other, _)| other == at) {
                    Some((_, present)) => (*at, present.plus(&added)),
                    None => {
                        users[*at as usize].push(user);
                        counts[*at as usize] += 1;
                        (*at, added)
                    }
                });
            }
            row.entries.extend(old);
        }
        if wanted(pivot) {
            rows[pivot] = source;
            order.push(pivot);
        }
    }
    Ok(Some((rows, order)))
}
