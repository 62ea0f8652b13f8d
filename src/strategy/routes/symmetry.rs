//! The routes for interchangeable processes that the search could not count.

use crate::passes::{Pass, Step};
use crate::strategy::candidate::{Candidate, MAX_MEASURED};
use crate::strategy::portfolio::{Outcome, Portfolio};
use crate::strategy::search::{by_symmetry, group_order};

/// A factor on the limits that counting has in the short search.
const SORTING_EFFORT: usize = 4;

/// Keeps the processes sorted, in the best result if that has kept its modules. No other pass sees through that.
pub fn sort(portfolio: &mut Portfolio) -> Outcome {
    if portfolio.options.quick {
        return Err("the explorer sorts states far faster than a program can");
    }
    let (best, effort) = (portfolio.best.clone(), SORTING_EFFORT * portfolio.options.effort as usize);
    let is_usable = !best.draft.is_flat() && best.draft.is_open() == portfolio.network().is_open();
    let own = (is_usable && best.size.states < 1.0).then_some((best.draft, best.size.states));
    let mut starts = own.into_iter().chain([(portfolio.network().clone(), 1.0)]);
    let sorted = starts.find_map(|(start, share)| {
        let (draft, left) = by_symmetry(portfolio.context, &start, Step::sort(), effort, best.size.states / share)?;
        Some(Candidate::new(draft, share * left))
    });
    sorted.ok_or("no group of processes is worth sorting")
}

/// The input as it is, for an explorer that stores one state of each orbit. A graph treats the processes unevenly.
pub fn orbits(portfolio: &mut Portfolio) -> Outcome {
    if !portfolio.options.quick || !portfolio.best.draft.is_flat() || portfolio.best_states(MAX_MEASURED).is_some() {
        return Err("no symmetry would be lost to the explorer");
    }
    let orbit = Some(orbit(portfolio)).filter(|orbit| *orbit > 1.0).ok_or("the model has no symmetry")?;
    Ok(Candidate { orbit, ..Candidate::new(portfolio.judge.network.clone(), 1.0 / orbit) })
}

/// About how many of the input's states become one if they are explored: 1 if they will not be.
pub fn orbit(portfolio: &Portfolio) -> f64 {
    let (network, options) = (&portfolio.judge.network, portfolio.options);
    let is_on = [Pass::Quotient, Pass::Symmetry].iter().all(|pass| pass.is_on(&options.without));
    if !is_on || (!options.quick && network.network().is_shaped_by_constants()) {
        return 1.0;
    }
    network.symmetries().iter().map(group_order).product()
}
