//! Strong liveness: the variables whose present value a later guard, probability, reward or property may depend on.
//!
//! An assignment reads its right side only if the variable that it assigns is live afterwards.

use super::fixpoint::{Domain, Flow, solve};
use crate::graph::{Context, Graph, LocationId, Scope, Transition};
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
    let seeds = graph.ids().map(|id| (id, read_here(id))).collect();
    solve(&mut Liveness(graph), graph, seeds).into_iter().map(Option::unwrap_or_default).collect()
}

struct Liveness<'a>(&'a Graph);

impl Domain for Liveness<'_> {
    type Fact = Scope;
    const FLOW: Flow = Flow::Backward;

    fn join(&self, known: &Scope, new: &Scope) -> Option<Scope> {
        (!new.is_subset(known)).then(|| known.union(new))
    }

    fn through_location(&mut self, id: LocationId, mut read: Scope) -> Option<Scope> {
        read.intersect(&self.0[id].scope);
        Some(read)
    }

    fn through_transition(&mut self, transition: &Transition, live: &Scope) -> Option<Scope> {
        meter::charge(1);
        let mut read = live.clone();
        transition.update.variables().for_each(|variable| read.remove(variable));
        for (_, value) in transition.update.iter().filter(|(variable, _)| live.contains(*variable)) {
            for source in value.symbols() {
                read.insert(*source);
            }
        }
        Some(read)
    }
}
