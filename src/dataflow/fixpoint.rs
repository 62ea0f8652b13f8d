//! The worklist iteration that finds, for each location, a fact that no transition can add to.

use std::collections::BTreeSet;

use crate::graph::{Edge, Graph, LocationId, Transition};

/// Which way facts travel.
pub enum Flow {
    /// From a transition's source to its target: through the location, the guard, and then the transition.
    Forward,
    /// From a transition's target to its source, through the same three in reverse.
    Backward,
}

/// An abstract domain with its transfer functions. Each returns `None` where nothing gets through.
pub trait Domain {
    type Fact: Clone;
    const FLOW: Flow;

    /// The least fact that covers both, or `None` if `known` covers `new` already.
    fn join(&self, known: &Self::Fact, new: &Self::Fact) -> Option<Self::Fact>;

    /// Enlarges `joined`, so that a cycle cannot raise a fact for ever. `count` says how often a cycle has raised this
    /// location's fact. A domain without infinite chains needs no widening.
    fn widen(&self, _known: &Self::Fact, _joined: &mut Self::Fact, _count: usize) {}

    fn through_location(&mut self, _id: LocationId, fact: Self::Fact) -> Option<Self::Fact> {
        Some(fact)
    }

    fn through_guard(&mut self, _edge: &Edge, fact: Self::Fact) -> Option<Self::Fact> {
        Some(fact)
    }

    fn through_transition(&mut self, transition: &Transition, fact: &Self::Fact) -> Option<Self::Fact>;
}

/// Spreads the `seeds` until nothing changes. A location that no fact reaches has `None`.
pub fn solve<D: Domain>(domain: &mut D, graph: &Graph, seeds: Vec<(LocationId, D::Fact)>) -> Vec<Option<D::Fact>> {
    let size = graph.locations.len();
    let mut worklist = Worklist::<D> { facts: vec![None; size], raised: vec![0; size], pending: BTreeSet::new() };
    seeds.into_iter().for_each(|(id, fact)| worklist.add(domain, id, fact, false));
    // Every cycle has a transition that does not lead to a higher number, so widening there is enough.
    match D::FLOW {
        Flow::Forward => {
            while let Some(source) = worklist.pending.pop_first() {
                let fact = worklist.facts[source.0].clone().and_then(|fact| domain.through_location(source, fact));
                for edge in &graph[source].edges {
                    let Some(enabled) = fact.clone().and_then(|fact| domain.through_guard(edge, fact)) else {
                        continue;
                    };
                    for transition in &edge.transitions {
                        if let Some(after) = domain.through_transition(transition, &enabled) {
                            worklist.add(domain, transition.target, after, transition.target <= source);
                        }
                    }
                }
            }
        }
        Flow::Backward => {
            let entries = entries(graph);
            while let Some(target) = worklist.pending.pop_last() {
                // The last edges come first and each sees the newest fact, so a chain of loops takes one round.
                for &(source, edge, transition) in entries[target.0].iter().rev() {
                    let fact = worklist.facts[target.0].as_ref();
                    let before = fact.and_then(|fact| domain.through_transition(transition, fact));
                    let before = before.and_then(|fact| domain.through_guard(edge, fact));
                    if let Some(before) = before.and_then(|fact| domain.through_location(source, fact)) {
                        worklist.add(domain, source, before, target <= source);
                    }
                }
            }
        }
    }
    worklist.facts
}

struct Worklist<D: Domain> {
    facts: Vec<Option<D::Fact>>,
    /// For each location, how often a cycle has raised its fact.
    raised: Vec<usize>,
    /// The locations whose facts have changed since they were last passed on.
    pending: BTreeSet<LocationId>,
}

impl<D: Domain> Worklist<D> {
    fn add(&mut self, domain: &D, id: LocationId, mut fact: D::Fact, closes_cycle: bool) {
        if let Some(known) = &self.facts[id.0] {
            let Some(joined) = domain.join(known, &fact) else { return };
            fact = joined;
            if closes_cycle {
                self.raised[id.0] += 1;
                domain.widen(known, &mut fact, self.raised[id.0]);
            }
        }
        self.facts[id.0] = Some(fact);
        self.pending.insert(id);
    }
}

/// For each location, the transitions into it, each with its source and its edge.
fn entries(graph: &Graph) -> Vec<Vec<(LocationId, &Edge, &Transition)>> {
    let mut entries = vec![Vec::new(); graph.locations.len()];
    for source in graph.ids() {
        for edge in &graph[source].edges {
            edge.transitions
                .iter()
                .for_each(|transition| entries[transition.target.0].push((source, edge, transition)));
        }
    }
    entries
}
