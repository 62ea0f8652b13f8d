//! The route that stops the runs of the best candidate in which a counter cannot reach its goal in time.

use super::counters::{self, MAX_TRANSITIONS};
use crate::graph::Allowance;
use crate::model::Variable;
use crate::passes::{Pass, Step};
use crate::strategy::candidate::Candidate;
use crate::strategy::cost::Size;
use crate::strategy::portfolio::{Outcome, Portfolio};

/// Work that all attempts may take.
const WORK: u64 = 300_000;
/// The share of the states that the step is taken to leave.
const ESTIMATE: f64 = 0.7;

pub fn route(portfolio: &mut Portfolio) -> Outcome {
    // A counter in such a guard no longer looks alike at all its values.
    if portfolio.options.quick {
        return Err("the states are built next, perhaps layer by layer");
    }
    let mut draft =
        if portfolio.judge.is_input(&portfolio.best.draft) { portfolio.network() } else { &portfolio.best.draft }
            .clone();
    let (model, effort) = (draft.network().clone(), portfolio.options.effort);
    let allowance =
        Allowance::of(portfolio.context, WORK * u64::from(effort)).making(MAX_TRANSITIONS * effort as usize);
    let all = counters::of(&model);
    let is_seen = |counter: &&&Variable| model.views().iter().any(|view| view.goal.mentions(counter.id()));
    for progress in all.iter().filter(is_seen) {
        let budgets =
            all.iter().filter(|budget| budget.id() != progress.id() && counters::seems_monotone(&model, budget));
        for budget in budgets {
            let step = (Step::new(Pass::Budget), &[*budget, *progress][..]);
            if counters::take(portfolio.context, &mut draft, step, allowance).is_ok_and(|count| count > 0) {
                let (best, candidate) = (&portfolio.best, Candidate::new(draft, ESTIMATE * portfolio.best.size.states));
                let size =
                    Size { states: candidate.size.states, transitions: ESTIMATE * best.size.transitions, ..best.size };
                return Ok(Candidate { size, ..candidate }.priced_as(best));
            }
        }
    }
    Err("no counter is proved to race another to a goal")
}
