//! The heuristic of Winkler, Lehmann and Katoen (*Out of Control*, section 5), with its limits L and T.
//!
//! While there are at most L locations, unfold the variable that is written most. After each unfolding, eliminate
//! locations, cheapest first, as long as the estimate `n*k^m` of new commands is at most T.
//! Unlike the paper, it leaves a location whose elimination is likely to add more transitions than it saves.

use super::cost::{self, Size};
use super::search::limit_growth;
use crate::graph::{Allowance, Context, Edge, Graph, LocationId};
use crate::passes::eliminate::Eliminations;
use crate::passes::{Pass, Step, unfold};
use crate::session::{Draft, ReduceOptions, SearchLog};
use crate::term::{SymbolId, Term};

/// Transitions that a graph may have, whatever L and T allow.
const MAX_TRANSITIONS: usize = 20_000;
/// Work after which no further step is begun: about three seconds.
const BUDGET: u64 = 10_000_000;
const ALLOWANCE: Allowance = Allowance::up_to(BUDGET).making(MAX_TRANSITIONS);

/// Returns the result, and how the search went.
pub fn reduce(context: &mut Context, mut draft: Draft, options: &ReduceOptions) -> (Draft, SearchLog) {
    let mut heuristic = Heuristic {
        max_locations: options.max_locations,
        max_commands: options.max_commands,
        log: SearchLog::default(),
    };
    if draft.network().kind.has_choices() && draft.network().modules.len() > 1 {
        for name in draft.network().modules.iter().map(|module| module.name.clone()).collect::<Vec<_>>() {
            if let Some(mut reduced) = heuristic.alternate(context, &draft, Step::module(&name)) {
                reduced.attempt(context, Step::network(), ALLOWANCE);
                draft = reduced;
            }
        }
    }
    let draft = heuristic.alternate(context, &draft, Step::flatten()).unwrap_or(draft);
    (draft, SearchLog { cut_short: ALLOWANCE.is_spent(context), ..heuristic.log })
}

struct Heuristic {
    max_locations: usize,
    max_commands: usize,
    log: SearchLog,
}

impl Heuristic {
    /// Opens a graph and returns it as it was after the last elimination: later unfoldings bought nothing.
    fn alternate(&mut self, context: &mut Context, start: &Draft, opening: Step) -> Option<Draft> {
        let mut draft = start.clone();
        self.log.take(context, &mut draft, opening, ALLOWANCE)?;
        let (mut best, ceiling) = (None, Size::of(draft.graph()?));
        while draft.graph()?.locations.len() <= self.max_locations && !ALLOWANCE.is_spent(context) {
            let sets = unfoldable(context, &draft, draft.graph()?);
            if !sets
                .into_iter()
                .any(|set| self.log.attempt(context, &mut draft, Step::new(Pass::Unfold).on_symbols(set), ALLOWANCE))
            {
                break;
            }
            if draft.eliminate(context, ALLOWANCE, |context, run| self.eliminate(context, run, ceiling)).ok()? > 0 {
                best = Some(draft.clone());
            }
        }
        if best.as_ref().is_none_or(|best| best.log().len() < draft.log().len()) {
            self.log.reject(&draft, "no location could be eliminated after its last step".into());
        }
        best
    }

    fn eliminate(&self, context: &mut Context, run: &mut Eliminations<'_>, ceiling: Size) {
        let mut size = Size::of(run.graph());
        let mut open: Vec<LocationId> = run.graph().ids().filter(|id| !run.graph().is_initial(*id)).collect();
        while !ALLOWANCE.is_spent(context) {
            let cheapest = open.iter().enumerate().map(|(at, id)| (estimate(run, *id), at)).min();
            let Some((_, at)) = cheapest.filter(|(commands, _)| *commands <= self.max_commands) else { return };
            limit_growth(run, open[at]);
            if let Ok(plan) = run.plan(context, open.remove(at))
                && cost::is_safe(context, run.graph(), &plan, size, ceiling.items())
            {
                size = size + cost::change(run.graph(), &plan);
                run.apply(plan);
            }
        }
    }
}

/// The paper's bound on the commands that eliminating a location makes.
fn estimate(run: &Eliminations<'_>, id: LocationId) -> usize {
    let graph = run.graph();
    let entering = run.predecessors(id).iter().flat_map(|source| &graph[*source].edges);
    let multiplicities = entering.map(|edge| edge.transitions.iter().filter(|t| t.target == id).count() as u32);
    multiplicities
        .filter(|m| *m > 0)
        .fold(0, |sum: usize, m| sum.saturating_add(graph[id].edges.len().saturating_pow(m)))
}

/// The sets of variables that can be unfolded, best first: each variable together with all that it depends on.
/// Variables that need a case split come last.
fn unfoldable(context: &Context, draft: &Draft, graph: &Graph) -> Vec<Vec<Term>> {
    let is_finite =
        |id: &SymbolId| context.is_variable(*id) && draft.owns(*id) && unfold::has_literal_range(context, *id);
    let mut sets: Vec<_> = graph
        .variables()
        .iter()
        .filter(is_finite)
        .map(|id| {
            let set = dependencies(context, graph, id);
            let needs_cases = !set.iter().all(is_finite);
            (needs_cases, std::cmp::Reverse(score(graph, id)), set.len(), if needs_cases { vec![id] } else { set })
        })
        .filter(|(_, score, ..)| score.0 > 0)
        .collect();
    sets.sort();
    sets.into_iter().map(|(.., set)| set.iter().map(|id| context.variable(*id).symbol.clone()).collect()).collect()
}

/// The variable, and the symbols that flow into it.
fn dependencies(context: &Context, graph: &Graph, id: SymbolId) -> Vec<SymbolId> {
    let mut set = vec![id];
    let mut next = 0;
    while let Some(&variable) = set.get(next) {
        let values = graph.edges().flat_map(|edge| &edge.transitions).filter_map(|t| t.update.get(variable));
        let initial = context.is_variable(variable).then(|| context.variable(variable).initial.as_ref()).flatten();
        for source in values.chain(initial).flat_map(Term::symbols) {
            if !set.contains(source) {
                set.push(*source);
            }
        }
        next += 1;
    }
    set.sort();
    set
}

/// The share of each edge's transitions that write the variable, in thousandths, summed over the edges.
fn score(graph: &Graph, id: SymbolId) -> usize {
    let writing = |edge: &Edge| edge.transitions.iter().filter(|t| t.update.get(id).is_some()).count();
    graph.edges().map(|edge| 1000 * writing(edge) / edge.transitions.len().max(1)).sum()
}
