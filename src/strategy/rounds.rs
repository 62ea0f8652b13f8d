//! Eliminates locations in rounds that allow ever more transitions, and measures each round on the judge's sample.
//!
//! Where the [search](super::search) guesses, this counts.

use rustc_hash::FxHashMap;

use super::candidate::Candidate;
use super::cost;
use super::judge::LARGE;
use super::portfolio::Portfolio;
use super::search::limit_growth;
use crate::graph::{Allowance, Context, Graph, LocationId, Refusal};
use crate::passes::eliminate::Eliminations;
use crate::passes::{Pass, Step};
use crate::session::Draft;
use crate::term::{SymbolId, Term};

/// For each round, the transitions that an elimination may add for each state that it removes.
const GROWTH: [f64; 5] = [-0.9, 0.0, 2.0, 5.0, 12.0];
/// A factor on the time. After a round that adds more, no further one is tried.
const WORSE: f64 = 1.2;

/// What the locations that were tried would have added, by their labels. Each waits for that round, or until a
/// neighbour goes.
type Growths = FxHashMap<Vec<Term>, f64>;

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
        let mut known = Growths::default();
        for growth in GROWTH {
            let choose =
                |context: &mut Context, run: &mut Eliminations<'_>| self.eliminate(context, run, growth, &mut known);
            if draft.eliminate(portfolio.context, self.allowance, choose).unwrap_or(0) == 0 && last.is_finite() {
                continue;
            }
            self.clean(portfolio.context, &mut draft);
            let mut candidate = Candidate::new(draft.clone(), 1.0);
            let Some(priced) = portfolio.judge.measured(portfolio.context, &mut candidate) else { break };
            let time = priced.time(LARGE);
            if best.as_ref().is_none_or(|(_, least)| time < *least) {
                best = Some((Candidate { size: priced.size, ..candidate }, time));
            }
            if time > WORSE * std::mem::replace(&mut last, time) || self.allowance.is_spent(portfolio.context) {
                break;
            }
        }
        best
    }

    fn eliminate(&self, context: &mut Context, run: &mut Eliminations<'_>, growth: f64, known: &mut Growths) {
        let mut ids: Vec<LocationId> = run.graph().ids().filter(|id| !run.graph().is_initial(*id)).collect();
        ids.sort_by_key(|id| run.predecessors(*id).len() * run.graph()[*id].transitions().count());
        for id in ids {
            let label = run.graph()[id].label.clone();
            let moves = |clock| moves_a_test(run.graph(), run.predecessors(id), id, clock);
            if known.get(&label).is_some_and(|needed| *needed > growth) || self.clock.is_some_and(moves) {
                continue;
            }
            limit_growth(run, id);
            match run.plan(context, id).map(|plan| (cost::change(run.graph(), &plan), plan)) {
                Ok((change, plan)) if change.transitions <= growth * -change.states => {
                    let targets = run.graph()[id].transitions().map(|transition| &transition.target);
                    targets.chain(run.predecessors(id)).for_each(|other| _ = known.remove(&run.graph()[*other].label));
                    run.apply(plan);
                }
                Ok((change, _)) => _ = known.insert(label, change.transitions / -change.states),
                Err(Refusal::TooLarge) => _ = known.insert(label, f64::INFINITY),
                Err(_) => {}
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
