//! Eliminates locations in rounds that allow ever more transitions, and measures each round on the judge's sample.
//!
//! Where the [search](super::search) guesses, this counts.

use super::candidate::Candidate;
use super::cost::{self, Size};
use super::judge::LARGE;
use super::portfolio::Portfolio;
use super::search::limit_growth;
use crate::graph::{Allowance, Context, Graph, LocationId};
use crate::passes::eliminate::Eliminations;
use crate::passes::{Pass, Step};
use crate::session::Draft;
use crate::term::SymbolId;

/// For each round, the transitions that an elimination may add for each state that it removes.
const GROWTH: [f64; 5] = [-0.9, 0.0, 2.0, 5.0, 12.0];
/// A factor on the time. After a round that adds more, no further one is tried.
const WORSE: f64 = 1.2;

pub struct Rounds {
    pub allowance: Allowance,
    /// A counter that is to be tested against no new limit, so that it can be folded.
    pub clock: Option<SymbolId>,
}

impl Rounds {
    /// The passes that never make a graph larger. Invariants would put a clock's value in its place where it has one.
    pub fn clean(&self, context: &mut Context, draft: &mut Draft) {
        let finds_invariants = self.clock.is_none() || !draft.has_taken(Pass::Eliminate);
        let passes = [Pass::Decide, Pass::Reset, Pass::Merge, Pass::Rescale];
        for pass in finds_invariants.then_some(Pass::Invariants).into_iter().chain(passes) {
            draft.attempt(context, Step::new(pass), self.allowance);
        }
    }

    /// The round on which Storm would be fastest, with that time.
    pub fn best(&self, portfolio: &mut Portfolio, mut draft: Draft) -> Option<(Candidate, f64)> {
        let (mut best, mut last) = (None::<(Candidate, f64)>, f64::INFINITY);
        for growth in GROWTH {
            let choose = |context: &mut Context, run: &mut Eliminations<'_>| self.eliminate(context, run, growth);
            if draft.eliminate(portfolio.context, self.allowance, choose).unwrap_or(0) == 0 && last.is_finite() {
                continue;
            }
            self.clean(portfolio.context, &mut draft);
            let mut candidate = Candidate::new(draft.clone(), 1.0);
            let Some(priced) = portfolio.judge.measured(portfolio.context, &mut candidate) else { break };
            let time = priced.time(LARGE);
            if std::env::var("DBG").is_ok() { eprintln!("growth {growth}: locs {} {priced:?} {time} work {}", draft.locations(), portfolio.context.work()); }
            if best.as_ref().is_none_or(|(_, least)| time < *least) {
                best = Some((Candidate { size: priced.size, ..candidate }, time));
            }
            if time > WORSE * std::mem::replace(&mut last, time) || self.allowance.is_spent(portfolio.context) {
                break;
            }
        }
        best
    }

    fn eliminate(&self, context: &mut Context, run: &mut Eliminations<'_>, growth: f64) {
        let mut ids: Vec<LocationId> = run.graph().ids().collect();
        ids.sort_by_key(|id| {
            (run.graph().is_initial(*id), run.predecessors(*id).len() * run.graph()[*id].transitions().count())
        });
        for id in ids {
            // An initial location stays in any case, but a round of a clock may have to pass through its loop.
            let moves = |clock| moves_a_test(run.graph(), run.predecessors(id), id, clock);
            if self.clock.map_or(run.graph().is_initial(id), moves) {
                continue;
            }
            limit_growth(run, id);
            let Ok(plan) = run.plan(context, id) else { continue };
            let change: Size = cost::change(run.graph(), &plan);
            if change.transitions <= growth * -change.states {
                run.apply(plan);
            }
        }
    }
}

/// Whether a transition into the location moves a clock that is read there.
fn moves_a_test(graph: &Graph, sources: &[LocationId], id: LocationId, clock: SymbolId) -> bool {
    let mut entries = sources.iter().flat_map(|source| graph[*source].transitions()).filter(|own| own.target == id);
    entries.any(|entry| entry.update.get(clock).is_some())
        && graph[id].edges.iter().flat_map(|edge| edge.terms()).any(|term| term.mentions(clock))
}
