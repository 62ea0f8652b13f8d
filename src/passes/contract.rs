//! Removes plain locations: those whose edges test nothing, assign nothing and have literal probabilities.
//!
//! ```text
//! A -> 1/2 : B + 1/2 : D
//! B -> 1/3 : C + 2/3 : D   =>   A -> 1/6 : C + 5/6 : D
//! ```
//!
//! This is [elimination](super::eliminate) where it is mere arithmetic, so it can take thousands of locations at once.
//! As shortcuts, it rescales loops and drops [dominated](crate::graph::dominance) choices on the way.
//!
//! Requires: the location is not initial, no goal holds there and no until breaks, and no edge can only loop.
//! Keeps: the values of unbounded reachability. The graph never has more transitions than at the start.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::declaration::{Action, Declaration, Run};
use super::rescale::without_loops;
use crate::graph::cases::MAX_BITS;
use crate::graph::dominance::{drop_dominated, drop_idle};
use crate::graph::tidy::add_parallel;
use crate::graph::weights::WeightCheck;
use crate::graph::{Context, Edge, Graph, LocationId, Shortcut, Transition, View};
use crate::model::WeightLimits;
use crate::term::{Term, meter};

pub static PASS: Declaration =
    Declaration { builds_on: &[&super::eliminate::PASS], ..Declaration::new("contract", &[&CONTRACT]) };

static CONTRACT: Action = Action {
    word: "contract",
    effect: "Removes the locations that test and assign nothing, as far as that adds no transitions, and drops dominated choices",
    keeps: Shortcut::SkipStates.keeps(),
    runs: &[Run::Flat(|context, graph, call| Ok(contract(context, graph, call.limits.weights)))],
    ..Action::DEFAULT
};

/// The most transitions that one removal may make before equal ones are added up, beyond those that it replaces.
const MAX_FILL: usize = 200;
/// The most transitions that one removal may add in the end. More would trade few states for many choices.
const MAX_GROWTH: usize = 4;
/// The work that each transition of the graph is worth. The cheapest removals come first.
const WORK_PER_TRANSITION: u64 = 40;

/// Returns how many locations went.
pub fn contract(context: &mut Context, graph: &mut Graph, limits: WeightLimits) -> usize {
    let weights = WeightCheck::new(limits, graph.kind);
    let mut run = Contraction { sources: graph.predecessors(), graph, slack: 0, weights };
    let mut transitions = 0;
    for id in run.graph.ids() {
        let edges = std::mem::take(&mut run.graph[id].edges);
        transitions += size(&edges);
        run.slack += size(&edges);
        run.graph[id].edges = run.normalised(context, id, edges);
        run.slack -= size(&run.graph[id].edges);
    }
    let last = context.work() + WORK_PER_TRANSITION * transitions as u64;
    // Successors go first, so that a chain is followed once.
    let mut queue: BinaryHeap<_> = run.graph.ids().filter_map(|id| Some((Reverse(run.fill(id)?), id))).collect();
    let mut is_queued = vec![false; run.graph.locations.len()];
    queue.iter().for_each(|(_, id)| is_queued[id.0] = true);
    let mut count = 0;
    while let Some((Reverse(expected), id)) = queue.pop().filter(|_| context.work() <= last) {
        let fill = run.fill(id);
        if let Some(fill) = fill.filter(|fill| *fill > expected) {
            queue.push((Reverse(fill), id));
            continue;
        }
        is_queued[id.0] = false;
        if fill.is_none_or(|fill| fill > MAX_FILL) {
            continue;
        }
        let Some(neighbours) = run.remove(context, id) else { continue };
        count += 1;
        for neighbour in neighbours {
            let is_deterministic = matches!(&run.graph[neighbour].edges[..], [only] if only.transitions.len() == 1);
            if (is_deterministic || !is_queued[neighbour.0])
                && let Some(fill) = run.fill(neighbour)
            {
                is_queued[neighbour.0] = true;
                queue.push((Reverse(fill), neighbour));
            }
        }
    }
    count
}

struct Contraction<'a> {
    graph: &'a mut Graph,
    /// For each location, those that may lead to it. Some may be there twice, or lead elsewhere by now.
    sources: Vec<Vec<LocationId>>,
    /// How many transitions fewer than at the start the graph has.
    slack: usize,
    weights: WeightCheck,
}

impl Contraction<'_> {
    /// About how many transitions removing a location would add. `None` if it may not go.
    fn fill(&mut self, id: LocationId) -> Option<usize> {
        let location = &self.graph[id];
        let is_plain = location.views.iter().all(View::is_open) && location.edges.iter().all(Edge::is_plain);
        if !is_plain || location.transitions().any(|t| t.target == id) || self.graph.is_initial(id) {
            return None;
        }
        let outgoing = size(&location.edges);
        if outgoing <= 1 {
            return (outgoing == 1).then_some(0);
        }
        self.prune_sources(id);
        meter::charge(self.sources[id.0].len() / 2 + outgoing / 8);
        let entries = self.sources[id.0].iter().flat_map(|source| &self.graph[*source].edges);
        let choices = self.graph[id].edges.len();
        let added = entries
            .filter(|edge| edge.leads_to(id))
            .map(|edge| (choices - 1) * (edge.transitions.len() - 1) + outgoing - 1);
        Some(added.sum::<usize>().saturating_sub(outgoing))
    }

    fn prune_sources(&mut self, id: LocationId) {
        let sources = &mut self.sources[id.0];
        sources.retain(|source| self.graph[*source].transitions().any(|t| t.target == id));
        sources.sort_unstable();
        sources.dedup();
    }

    /// Removes a location, and returns its neighbours, whose removal now costs something else. `None` if the location stays.
    fn remove(&mut self, context: &mut Context, id: LocationId) -> Option<Vec<LocationId>> {
        self.prune_sources(id);
        let mut steps = self.graph[id].edges.clone();
        if self.graph.kind.has_rates() {
            let rate = Term::sum(steps[0].transitions.iter().map(|t| t.probability.clone()));
            steps[0].divide(&rate);
        }
        let (mut before, mut after, mut changes) = (size(&steps), 0, Vec::new());
        for &source in &self.sources[id.0] {
            let mut edges = Vec::new();
            for edge in &self.graph[source].edges {
                match edge.transitions.iter().filter(|t| t.target == id).count() {
                    0 => edges.push(edge.clone()),
                    // The scheduler may choose differently after each of them.
                    2.. if steps.len() > 1 => return None,
                    _ => {
                        for step in &steps {
                            edges.push(self.joined(edge, id, step)?);
                        }
                    }
                }
            }
            meter::charge(1 + size(&edges) / 2);
            let edges = self.normalised(context, source, edges);
            self.weights.admit(&edges, [&self.graph[source].edges, &self.graph[id].edges]).ok()?;
            (before, after) = (before + size(&self.graph[source].edges), after + size(&edges));
            changes.push(edges);
        }
        self.slack = (self.slack + before).checked_sub(after).filter(|_| after <= before + MAX_GROWTH)?;
        let mut neighbours = std::mem::take(&mut self.sources[id.0]);
        neighbours.iter().zip(changes).for_each(|(source, edges)| self.graph[*source].edges = edges);
        let targets: Vec<LocationId> = self.graph[id].transitions().map(|t| t.target).collect();
        targets.iter().for_each(|target| self.sources[target.0].extend(&neighbours));
        self.graph[id].edges = Vec::new();
        neighbours.extend(targets);
        Some(neighbours)
    }

    /// The edge with `step` joined on to each transition into `id`. `None` if a number grows too long.
    fn joined(&self, edge: &Edge, id: LocationId, step: &Edge) -> Option<Edge> {
        let (mut transitions, mut rewards) = (Vec::new(), edge.rewards.clone());
        let is_short = |number: &Term| number.coefficient_bits() <= MAX_BITS;
        for entry in &edge.transitions {
            if entry.target != id {
                transitions.push(entry.clone());
                continue;
            }
            for next in &step.transitions {
                let probability = Some(&entry.probability * &next.probability).filter(is_short)?;
                let mut joined = Transition { target: next.target, probability, ..entry.clone() };
                joined.update.retain(|variable| self.graph[next.target].scope.contains(variable));
                transitions.push(joined);
            }
            for (total, reward) in rewards.iter_mut().zip(&step.rewards).filter(|(_, reward)| !reward.is_zero()) {
                *total = Some(&*total + &(&entry.mass() * reward)).filter(is_short)?;
            }
        }
        add_parallel(&mut transitions);
        Some(Edge {
            guard: edge.guard.clone(),
            action: None,
            transitions,
            rewards,
            trail: edge.trail.then(&step.trail),
        })
    }

    /// A plain location of a Markov chain gets one edge, and a plain edge loses a loop that it will leave.
    fn normalised(&self, context: &mut Context, id: LocationId, mut edges: Vec<Edge>) -> Vec<Edge> {
        let kind = self.graph.kind;
        if !kind.has_choices() && edges.len() > 1 && edges.iter().all(Edge::is_plain) {
            let share = Term::int(if kind.shares_steps() { edges.len() as i64 } else { 1 });
            let mut all = Edge::together(Term::bool(true), &edges.iter().collect::<Vec<_>>());
            add_parallel(&mut all.transitions);
            all.divide(&share);
            edges = vec![all];
        }
        let may_rescale = context.permits(Shortcut::Rescale) && (!kind.shares_steps() || edges.len() == 1);
        for edge in edges.iter_mut().filter(|edge| may_rescale && edge.leads_to(id) && edge.is_plain()) {
            if kind.has_rates() {
                edge.transitions.retain(|t| t.target != id);
            } else if let Some(rescaled) = without_loops(context, edge, |t| t.target == id) {
                *edge = rescaled;
            }
        }
        if kind.has_choices() && edges.len() > 1 {
            drop_idle(context, self.graph, id, &mut edges);
            drop_dominated(context, &mut edges);
        }
        edges
    }
}

fn size(edges: &[Edge]) -> usize {
    edges.iter().map(|edge| edge.transitions.len()).sum()
}
