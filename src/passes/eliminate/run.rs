//! Several eliminations in a row, during which the locations keep their numbers. They count as one step.

use indexmap::IndexSet;

use super::bypass::{self, Elimination};
use super::local;
use crate::graph::module::Role;
use crate::graph::{Context, Graph, Limits, Location, LocationId, Refusal};
use crate::model::{Aspect, Model};

/// What decides whether a location may go.
enum Rule<'a> {
    /// The graph is the whole model, and this is its dead end.
    Flat(LocationId),
    /// The graph is one module of this network.
    Module(&'a Role, &'a Model),
}

pub struct Eliminations<'a> {
    graph: &'a mut Graph,
    rule: Rule<'a>,
    limits: Limits,
    predecessors: Vec<Vec<LocationId>>,
    done: Vec<LocationId>,
}

impl<'a> Eliminations<'a> {
    /// With `module`, the graph is that module of that network. Without, it is the whole model and gets a dead end.
    pub fn new(context: &Context, graph: &'a mut Graph, module: Option<(&'a Role, &'a Model)>, limits: Limits) -> Self {
        if context.facts.needs.contains(Aspect::Traces) {
            // A state that is stuck keeps its conditions for ever, so each combination of them gets a sink.
            let known =
                graph.locations.iter().map(|location| location.views.clone()).filter(|views| bypass::are_known(views));
            let sinks =
                known.collect::<IndexSet<_>>().into_iter().map(|views| Location { views, ..Location::dead_end(0) });
            graph.locations.extend(sinks.collect::<Vec<_>>());
        }
        let rule = module.map_or_else(|| Rule::Flat(graph.dead_end()), |(role, model)| Rule::Module(role, model));
        Self { predecessors: graph.predecessors(), graph, rule, limits, done: Vec::new() }
    }

    pub fn graph(&self) -> &Graph {
        self.graph
    }

    pub fn predecessors(&self, id: LocationId) -> &[LocationId] {
        &self.predecessors[id.0]
    }

    /// Caps the transitions that the next plans may make.
    pub fn limit(&mut self, transitions: usize) {
        self.limits.transitions = transitions;
    }

    pub fn plan(&self, context: &mut Context, id: LocationId) -> Result<Elimination, Refusal> {
        let predecessors = self.predecessors.get(id.0).ok_or(Refusal::NoSuchLocation)?;
        match self.rule {
            Rule::Module(role, model) => local::plan(role, context, model, self.graph, id, predecessors, self.limits),
            Rule::Flat(dead_end) => bypass::plan(context, self.graph, id, predecessors, dead_end, self.limits),
        }
    }

    pub fn apply(&mut self, plan: Elimination) {
        let changed: Vec<LocationId> = plan.sources.iter().map(|(source, _)| *source).chain([plan.location]).collect();
        let links = |graph: &Graph| -> Vec<(LocationId, LocationId)> {
            changed.iter().flat_map(|&source| graph[source].transitions().map(move |t| (source, t.target))).collect()
        };
        for (source, target) in links(self.graph()) {
            self.predecessors[target.0].retain(|other| *other != source);
        }
        self.done.push(plan.location);
        plan.apply(self.graph);
        for (source, target) in links(self.graph()) {
            if let Err(at) = self.predecessors[target.0].binary_search(&source) {
                self.predecessors[target.0].insert(at, source);
            }
        }
    }

    /// The locations that went, in that order. They stay in the graph until it is trimmed.
    pub fn finish(self) -> Vec<LocationId> {
        self.done
    }
}
