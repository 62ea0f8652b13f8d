//! The worklist iteration that finds, for each location of a graph, a fact that no transition can add to.

use std::collections::BTreeSet;

use crate::sparse::Sparse;

/// Which way facts travel.
pub enum Flow {
    /// From a transition's source to its target: through the location, the guard, and then the transition.
    Forward,
    /// From a transition's target to its source, through the same three in reverse.
    Backward,
}

/// An abstract domain with its transfer functions. Each returns `None` where nothing gets through.
/// `C` labels the graph's edges, and `T` their transitions.
pub trait Domain<C, T> {
    type Fact: Clone;
    const FLOW: Flow;

    /// The least fact that covers both, or `None` if `known` covers `new` already.
    fn join(&self, known: &Self::Fact, new: &Self::Fact) -> Option<Self::Fact>;

    /// Enlarges `joined`, so that a cycle cannot raise a fact for ever. `count` says how often a cycle has raised this
    /// location's fact. A domain without infinite chains needs no widening.
    fn widen(&self, _known: &Self::Fact, _joined: &mut Self::Fact, _count: usize) {}

    fn through_location(&mut self, _id: usize, fact: Self::Fact) -> Option<Self::Fact> {
        Some(fact)
    }

    fn through_guard(&mut self, _edge: &C, fact: Self::Fact) -> Option<Self::Fact> {
        Some(fact)
    }

    fn through_transition(&mut self, transition: &T, fact: &Self::Fact) -> Option<Self::Fact>;
}

/// Spreads the `seeds` until nothing changes. A location that no fact reaches has `None`.
pub fn solve<C, T, D: Domain<C, T>>(
    domain: &mut D,
    graph: &Sparse<C, T>,
    seeds: impl IntoIterator<Item = (usize, D::Fact)>,
) -> Vec<Option<D::Fact>> {
    let size = graph.states;
    let mut worklist = Worklist { facts: vec![None; size], raised: vec![0; size], pending: BTreeSet::new() };
    seeds.into_iter().for_each(|(id, fact)| worklist.add(domain, id, fact, false));
    // Every cycle has a transition that does not lead to a higher number, so widening there is enough.
    match D::FLOW {
        Flow::Forward => {
            while let Some(source) = worklist.pending.pop_first() {
                let fact = worklist.facts[source].clone().and_then(|fact| domain.through_location(source, fact));
                for edge in graph.choices(source) {
                    let enabled = fact.clone().and_then(|fact| domain.through_guard(&graph.labels[edge], fact));
                    for (target, transition) in graph.row(edge) {
                        if let Some(after) =
                            enabled.as_ref().and_then(|fact| domain.through_transition(transition, fact))
                        {
                            worklist.add(domain, *target as usize, after, *target as usize <= source);
                        }
                    }
                }
            }
        }
        Flow::Backward => {
            let mut entries = vec![Vec::new(); size];
            for (source, edge) in (0..size).flat_map(|source| graph.choices(source).map(move |edge| (source, edge))) {
                graph.row(edge).iter().for_each(|(target, t)| entries[*target as usize].push((source, edge, t)));
            }
            while let Some(target) = worklist.pending.pop_last() {
                // The last edges come first and each sees the newest fact, so a chain of loops takes one round.
                for &(source, edge, transition) in entries[target].iter().rev() {
                    let fact = worklist.facts[target].as_ref();
                    let before = fact.and_then(|fact| domain.through_transition(transition, fact));
                    let before = before.and_then(|fact| domain.through_guard(&graph.labels[edge], fact));
                    if let Some(before) = before.and_then(|fact| domain.through_location(source, fact)) {
                        worklist.add(domain, source, before, target <= source);
                    }
                }
            }
        }
    }
    worklist.facts
}

struct Worklist<F> {
    facts: Vec<Option<F>>,
    /// For each location, how often a cycle has raised its fact.
    raised: Vec<usize>,
    /// The locations whose facts have changed since they were last passed on.
    pending: BTreeSet<usize>,
}

impl<F> Worklist<F> {
    fn add<C, T>(&mut self, domain: &impl Domain<C, T, Fact = F>, id: usize, mut fact: F, closes_cycle: bool) {
        if let Some(known) = &self.facts[id] {
            let Some(joined) = domain.join(known, &fact) else { return };
            fact = joined;
            if closes_cycle {
                self.raised[id] += 1;
                domain.widen(known, &mut fact, self.raised[id]);
            }
        }
        self.facts[id] = Some(fact);
        self.pending.insert(id);
    }
}
