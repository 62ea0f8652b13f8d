//! Chooses the variables to unfold. The best act as program counters: guards test them, and updates set them to literals.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::outline::{Forecast, MAX_WIDTH, Outline};
use crate::graph::{Context, Graph, Scope};
use crate::model::{Model, Variable};
use crate::passes::product;
use crate::session::Draft;
use crate::term::{Node, SymbolId, Term, Type};

/// Values of a flag. Unfolding one is cheap even if its next value is computed.
const FLAG_WIDTH: f64 = 2.0;
/// Values of a typical program counter.
const COUNTER_WIDTH: f64 = 8.0;
/// Variables. A class is tried only if it has one of this many best ones.
const LEADERS: usize = 3;
/// A factor by which a whole class of variables may exceed the limit, if that leaves hardly a loop.
pub const STRETCH: usize = 3;
/// Percent of the locations that must then have no loop, so that most of the larger graph will go again.
const LOOP_FREE_PERCENT: usize = 90;
/// A share of the locations. One more variable must free this many more of their loops to be worth unfolding.
const LEAST_GAIN: f64 = 0.02;
/// Variables that do not fit the limit, after which the search for more ends. Each costs a forecast.
const MAX_MISSES: usize = 3;
/// Variables that are tried one by one in all.
const MAX_TRIES: usize = 12;
/// Tests. A conjunct that does not fix a variable's value counts as this many, shared among its symbols.
const WEAK_TEST: f64 = 0.5;
/// Writes that are added to each variable's, so that one which is only tested still gets a score.
const BASE_WRITES: f64 = 0.1;
/// A weight against each write of a computed value, since that may need a case split.
const COMPUTED_PENALTY: f64 = 2.0;
/// A factor on the score of a variable that the input declares as its location.
const LOCATION_BONUS: f64 = 100.0;

/// How many edges test and write a variable. An edge that writes it in only some transitions counts in proportion.
#[derive(Default)]
struct Uses {
    tested: f64,
    written: f64,
    /// Written with something other than a literal.
    computed: f64,
}

struct Candidate {
    id: SymbolId,
    width: f64,
    is_computed: bool,
    score: f64,
}

/// The variables to unfold next, so that at most `limit` transitions result.
///
/// Counters that move in step have few joint values though each alone has many, so whole classes are tried first.
pub fn choose(context: &Context, draft: &Draft, graph: &Graph, limit: usize, rejected: &[Term]) -> Vec<Term> {
    let mut candidates = candidates(context, draft, graph);
    candidates.retain(|candidate| !rejected.contains(&context.variable(candidate.id).symbol));
    let mut outline = Outline::new(context, graph, candidates.iter().map(|candidate| candidate.id));
    let classes: [fn(&Candidate) -> bool; 4] = [
        |_| true,
        |c| !c.is_computed || c.width <= FLAG_WIDTH,
        |c| !c.is_computed && c.width <= COUNTER_WIDTH,
        |c| !c.is_computed && c.width <= FLAG_WIDTH,
    ];
    let mut sets: Vec<Vec<SymbolId>> =
        classes.iter().map(|class| candidates.iter().filter(|c| class(c)).map(|c| c.id).collect()).collect();
    sets.dedup();
    let is_led = |set: &Vec<SymbolId>| {
        set.len() > 1 && candidates[..LEADERS.min(candidates.len())].iter().any(|c| set.contains(&c.id))
    };
    let is_location = |id: &SymbolId| draft.network().modules.iter().any(|module| module.location == Some(*id));
    let locations: Vec<SymbolId> = candidates.iter().map(|candidate| candidate.id).filter(is_location).collect();
    let mut sets = [locations].into_iter().filter(|set| !set.is_empty()).chain(sets.into_iter().filter(is_led));
    // A class that leaves hardly a loop is worth a larger graph, since most of that will go again.
    let is_good = |forecast: Forecast| {
        forecast.transitions <= limit
            || (draft.is_flat() && 100 * forecast.without_loops >= LOOP_FREE_PERCENT * forecast.locations)
    };
    let mut chosen = sets
        .find(|set| !context.is_spent() && outline.forecast(set, STRETCH * limit).is_some_and(is_good))
        .unwrap_or_default();
    if chosen.is_empty() {
        // Variables that remove no loop are left for later, unless they are all there is.
        let (mut misses, mut useful, mut best) = (0, 0, 0.0);
        for candidate in candidates.iter().take(MAX_TRIES).take_while(|_| !context.is_spent()) {
            chosen.push(candidate.id);
            match outline
                .forecast(&chosen, limit)
                .map(|forecast| forecast.without_loops as f64 / forecast.locations as f64)
            {
                Some(share) if share > best + LEAST_GAIN || useful == 0 => (useful, best) = (chosen.len(), share),
                Some(_) => {}
                None if misses == MAX_MISSES => break,
                None => misses += usize::from(chosen.pop().is_some()),
            }
        }
        chosen.truncate(useful);
    }
    chosen.sort_unstable();
    chosen.into_iter().map(|id| context.variable(id).symbol.clone()).collect()
}

/// The variables that the lazy product can follow by their values alone: no guard compares them with another symbol,
/// and none flows into them. A Boolean may depend on anything, as that makes only two cases.
pub fn finite_control(model: &Model) -> Vec<Term> {
    let is_finite = |variable: &&Variable| {
        variable.symbol.width().is_some_and(|width| width <= product::MAX_VALUES as f64)
            && variable.initial.as_ref().is_some_and(Term::is_literal)
    };
    let mut control: Scope = model.variables.iter().filter(is_finite).map(Variable::id).collect();
    let mut needs: FxHashSet<(SymbolId, &Term)> = FxHashSet::default();
    for command in model.commands() {
        let assignments = command.branches.iter().flat_map(|branch| branch.update.iter());
        needs.extend(assignments.filter(|(_, value)| value.ty() != Type::Bool && !value.is_literal()));
        for part in command.guard.conjuncts().iter().filter(|part| part.symbols().len() > 1) {
            let comparisons = part.subterms().into_iter().filter(|term| matches!(term.node(), Node::Compare(..)));
            needs.extend(comparisons.flat_map(|atom| atom.symbols().iter().map(move |id| (*id, atom))));
        }
    }
    loop {
        let is_tainted = |(id, term): &&(SymbolId, &Term)| {
            control.contains(*id) && !term.symbols().iter().all(|source| control.contains(*source))
        };
        let tainted: Vec<SymbolId> = needs.iter().filter(is_tainted).map(|(id, _)| *id).collect();
        if tainted.is_empty() {
            return model.variables.iter().filter(|v| control.contains(v.id())).map(|v| v.symbol.clone()).collect();
        }
        tainted.into_iter().for_each(|id| control.remove(id));
    }
}

/// The variables that could be unfolded, the most promising first.
fn candidates(context: &Context, draft: &Draft, graph: &Graph) -> Vec<Candidate> {
    let mut uses: BTreeMap<SymbolId, Uses> = BTreeMap::new();
    for edge in graph.edges() {
        for part in edge.guard.conjuncts() {
            let weight = if part.as_binding().is_some() { 1.0 } else { WEAK_TEST / part.symbols().len() as f64 };
            part.symbols().iter().for_each(|id| uses.entry(*id).or_default().tested += weight);
        }
        let portion = 1.0 / edge.transitions.len() as f64;
        for (id, value) in edge.transitions.iter().flat_map(|transition| transition.update.iter()) {
            let uses = uses.entry(id).or_default();
            uses.written += portion;
            uses.computed += if value.is_literal() { 0.0 } else { portion };
        }
    }
    let in_scope = graph.variables();
    let usable = uses.into_iter().filter(|(id, uses)| in_scope.contains(*id) && draft.owns(*id) && uses.tested > 0.0);
    let candidates = usable.filter_map(|(id, uses)| {
        let width = context.variable(id).symbol.width().filter(|width| *width <= MAX_WIDTH as f64)?;
        let is_location = draft.network().modules.iter().any(|module| module.location == Some(id));
        let score =
            uses.tested * (uses.written + BASE_WRITES) / (1.0 + COMPUTED_PENALTY * uses.computed) / width.sqrt();
        Some(Candidate {
            id,
            width,
            is_computed: uses.computed > 0.0,
            score: if is_location { LOCATION_BONUS * score } else { score },
        })
    });
    let mut candidates: Vec<Candidate> = candidates.collect();
    candidates.sort_by(|a, b| b.score.total_cmp(&a.score));
    candidates
}
