//! Several eliminations in a row, during which the locations keep their numbers. They count as one step.

use super::step::{Places, Step};
use crate::graph::module::Role;
use crate::graph::{Context, Graph, Limits, LocationId, Refusal};
use crate::model::Model;
use crate::passes::eliminate::{self, Elimination};
use crate::passes::local;

/// What decides whether a location may go.
pub enum Rule<'a> {
    /// The graph is the whole model, and this is its dead end.
    Flat(LocationId),
    /// The graph is one module of this network.
    Module(&'a Role, &'a Model),
}

pub struct Eliminations<'a> {
    graph: &'a mut Graph,
    rule: Rule<'a>,
    limits: Limits,
    trace: &'a mut Vec<(Step, usize)>,
    predecessors: Vec<Vec<LocationId>>,
    done: Vec<LocationId>,
}

impl<'a> Eliminations<'a> {
    pub fn new(graph: &'a mut Graph, rule: Rule<'a>, limits: Limits, trace: &'a mut Vec<(Step, usize)>) -> Self {
        Self { predecessors: graph.predecessors(), graph, rule, limits, trace, done: Vec::new() }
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
            Rule::Flat(dead_end) => eliminate::plan(context, self.graph, id, predecessors, dead_end, self.limits),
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

    /// Drops the locations that went, and returns how many eliminations there were.
    pub fn finish(self) -> usize {
        self.graph.trim();
        let count = self.done.len();
        if count > 0 {
            self.trace.push((Step::Eliminate(Places::Numbered(self.done)), count));
        }
        count
    }
}
