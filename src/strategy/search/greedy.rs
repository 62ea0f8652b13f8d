//! Eliminates locations, cheapest first, for as long as the cost model gains by it.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use crate::graph::{Allowance, Context, LocationId};
use crate::passes::eliminate::Eliminations;
use crate::strategy::cost::{self, Size};

/// Transitions that one elimination may make beyond [`GROWTH`] times those that it replaces.
const SLACK: usize = 100;
/// A factor on the transitions that an elimination replaces. A plan that grows more would not pay, and stops early.
const GROWTH: usize = 6;
/// A share of the input's states and transitions. An elimination that may add some is taken only below it.
const SAFE_SHARE: f64 = 0.5;
/// Attempts for each location. A second one catches most locations that a neighbour's removal has freed.
const MAX_ATTEMPTS: usize = 2;

/// The result stays within `ceiling`. After each elimination, `earned` replaces the allowance by that for the new size.
pub fn eliminate(
    context: &mut Context,
    run: &mut Eliminations<'_>,
    (input_states, ceiling): (f64, Size),
    allowance: &mut Allowance,
    earned: impl Fn(&Context, Size) -> Allowance,
) {
    let mut size = Size::of(run.graph());
    let mut queue: BTreeSet<(Rank, LocationId)> = run.graph().ids().map(|id| (rank(run, id), id)).collect();
    let mut attempts = vec![0; run.graph().locations.len()];
    let mut is_queued = vec![true; run.graph().locations.len()];
    while let Some((expected, id)) = queue.pop_first().filter(|_| !allowance.is_spent(context)) {
        let actual = rank(run, id);
        if actual > expected {
            queue.insert((actual, id));
            continue;
        }
        is_queued[id.0] = false;
        attempts[id.0] += 1;
        limit_growth(run, id);
        let Ok(plan) = context.within(*allowance, |context| run.plan(context, id)) else { continue };
        let (graph, next) = (run.graph(), size + cost::change(run.graph(), &plan));
        if next.cost(input_states) >= size.cost(input_states)
            || !cost::is_safe(context, graph, &plan, size, SAFE_SHARE * ceiling.items())
        {
            continue;
        }
        size = next;
        *allowance = earned(context, size);
        let neighbours: Vec<LocationId> =
            graph[id].transitions().map(|t| t.target).chain(run.predecessors(id).iter().copied()).collect();
        run.apply(plan);
        for neighbour in
            neighbours.into_iter().filter(|neighbour| *neighbour != id && attempts[neighbour.0] < MAX_ATTEMPTS)
        {
            if !std::mem::replace(&mut is_queued[neighbour.0], true) {
                queue.insert((rank(run, neighbour), neighbour));
            }
        }
    }
}

/// Makes the plan for a location give up early where it would multiply the transitions.
pub fn limit_growth(run: &mut Eliminations<'_>, id: LocationId) {
    let replaced: usize =
        run.predecessors(id).iter().chain([&id]).map(|source| run.graph()[*source].transitions().count()).sum();
    run.limit(SLACK + GROWTH * replaced);
}

/// The order in which locations are tried, least first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Rank {
    /// By the transitions into the location times those out of it, over its weight.
    Plain(u128),
    /// Eliminating the location would give a neighbour a loop, so only one of the two can go. The heavier comes first.
    Rival(Reverse<u64>, usize),
    Looping(usize),
    /// An initial location stays in any case.
    Initial,
}

fn rank(run: &Eliminations<'_>, id: LocationId) -> Rank {
    let graph = run.graph();
    let leads = |from: LocationId, to: LocationId| run.predecessors(to).binary_search(&from).is_ok();
    let entering =
        run.predecessors(id).iter().flat_map(|source| graph[*source].transitions()).filter(|t| t.target == id);
    let product = entering.count() * graph[id].transitions().count();
    match () {
        () if graph.is_initial(id) => Rank::Initial,
        () if leads(id, id) => Rank::Looping(product),
        () if run.predecessors(id).iter().any(|other| leads(id, *other) && !leads(*other, *other)) => {
            Rank::Rival(Reverse(graph[id].weight), product)
        }
        () => Rank::Plain(((product as u128 + 1) << 64) / u128::from(graph[id].weight + 1)),
    }
}
