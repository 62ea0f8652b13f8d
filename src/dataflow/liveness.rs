//! Strong liveness: the variables whose present value a later guard, probability, reward or property may depend on.
//!
//! An assignment reads its right side only if the variable that it assigns is live afterwards.

use super::fixpoint::{Domain, Flow, solve};
use crate::graph::{Context, Graph, LocationId, Scope, Transition};
use crate::sparse::Sparse;
use crate::term::{Term, meter};

/// The live variables of each location, if its edges had the given guards in place of their own.
pub fn analyse(context: &Context, graph: &Graph, guards: &[Vec<Term>]) -> Vec<Scope> {
    let free = context.free_at_start(graph);
    let read_here = |id: LocationId| {
        let location = &graph[id];
        let views = location.views.iter().flat_map(|view| [&view.hold, &view.goal]);
        let numbers = location.transitions().flat_map(|t| [&t.when, &t.probability]);
        let rewards = location.edges.iter().flat_map(|edge| &edge.rewards);
        let read = views.chain(numbers).chain(rewards).chain(&guards[id.0]).flat_map(Term::symbols).copied();
        let pinned = graph.shared.iter().chain(free.iter().filter(|_| graph.is_initial(id)));
        read.chain(pinned).filter(|variable| location.scope.contains(*variable)).collect()
    };
    let before = |transition: &&Transition, live: &Scope| {
        meter::charge(1);
        let mut read = live.clone();
        transition.update.variables().for_each(|variable| read.remove(variable));
        let values = transition.update.iter().filter(|(variable, _)| live.contains(*variable));
        values.flat_map(|(_, value)| value.symbols()).for_each(|source| _ = read.insert(*source));
        read
    };
    live(&graph.sparse(), graph.ids().map(read_here), &before, &|id| Some(&graph.locations[id].scope))
}

/// The live variables of each state, given those that it `reads`. `before` takes a set of live variables back through a
/// transition. A state that has a `scope` has no other variables.
pub fn live<'a, C, T>(
    graph: &Sparse<C, T>,
    reads: impl Iterator<Item = Scope>,
    before: &'a dyn Fn(&T, &Scope) -> Scope,
    scope: &'a dyn Fn(usize) -> Option<&'a Scope>,
) -> Vec<Scope> {
    solve(&mut Liveness { before, scope }, graph, reads.enumerate())
        .into_iter()
        .map(Option::unwrap_or_default)
        .collect()
}

struct Liveness<'a, T> {
    before: &'a dyn Fn(&T, &Scope) -> Scope,
    scope: &'a dyn Fn(usize) -> Option<&'a Scope>,
}

impl<C, T> Domain<C, T> for Liveness<'_, T> {
    type Fact = Scope;
    const FLOW: Flow = Flow::Backward;

    fn join(&self, known: &Scope, new: &Scope) -> Option<Scope> {
        (!new.is_subset(known)).then(|| known.union(new))
    }

    fn through_location(&mut self, id: usize, mut read: Scope) -> Option<Scope> {
        (self.scope)(id).into_iter().for_each(|scope| read.intersect(scope));
        Some(read)
    }

    fn through_transition(&mut self, transition: &T, live: &Scope) -> Option<Scope> {
        Some((self.before)(transition, live))
    }
}
