//! Guesses how long Storm's sparse engine will take on PRISM input. `docs/benchmarks.md` says how that was fitted.
//!
//! The number of states is not known, so each location carries an estimate of its share of them, as its weight.

use std::iter::Sum;
use std::ops::{Add, Sub};

use crate::graph::flatten::FULL_WEIGHT;
use crate::graph::{Context, Edge, Graph, Location, LocationId};
use crate::model::{Kind, Model};
use crate::passes::eliminate::Elimination;
use crate::term::{SymbolId, Term};

/// Microseconds to build and solve one state.
const PER_STATE: f64 = 1.75;
/// Microseconds to build and solve one transition.
const PER_TRANSITION: f64 = 0.87;
/// Microseconds for each node of a guard in each state, since Storm evaluates every guard in every state.
pub const PER_GUARD_NODE_AND_STATE: f64 = 0.005;
/// Microseconds to parse and compile one node of the text.
const PER_NODE: f64 = 8.0;
/// The same for a text as it is written, which is shorter than its graph.
const PER_PRICED_NODE: f64 = 12.0;
/// Nodes that an edge adds to its guard and its text, for the test of the location.
const NODES_PER_EDGE: usize = 4;
/// Nodes that a transition adds to the text, apart from its own terms.
const NODES_PER_TRANSITION: usize = 2;
/// The share of an edge's states in which a conditional transition is taken to exist, for lack of knowledge.
const CONDITIONAL_SHARE: f64 = 0.5;
/// States that a model is taken to have if an open constant sets its size, times the depth of the search.
pub const MANY_STATES: f64 = 300_000.0;
/// States. The user may instantiate a model this small, and the output must not be slower then either.
const FEW_STATES: f64 = 8_000.0;
/// Microseconds by which the output may be slower than the input, since nobody would notice.
const UNNOTICED: f64 = 7_000.0;
/// An exponent. The estimate of the share of states left is often too low, so a candidate must still pay off at
/// `estimate.powf(CONFIDENCE)`.
const CONFIDENCE: f64 = 0.75;
/// States. An update that overwrites variables is taken to send at most this many states to the same one.
const MAX_COLLAPSE: f64 = 16.0;
/// A share of the input's states. Growth below this is rounding error.
const NO_GROWTH: f64 = 1e-12;

/// A share of the input's states. If no more are left, further work is not worth it.
pub const LITTLE_LEFT: f64 = 0.1;

/// What the cost depends on. Each part is a sum over locations.
#[derive(Clone, Copy, Debug, Default)]
pub struct Size {
    /// As a share of the input's states.
    pub states: f64,
    /// Transitions for each state of the input.
    pub transitions: f64,
    /// The size of all guards together.
    pub guard_nodes: f64,
    /// The size of the whole text.
    pub nodes: f64,
}

impl Size {
    pub fn of(graph: &Graph) -> Self {
        graph.locations.iter().map(|location| Self::with_edges(graph.kind, location, &location.edges)).sum()
    }

    /// The size of a location, if it had these edges.
    pub fn with_edges(kind: Kind, location: &Location, edges: &[Edge]) -> Self {
        let states = location.weight as f64 / FULL_WEIGHT as f64;
        let (mut enabled, mut transitions, mut guard_nodes, mut nodes) = (0.0, 0.0, 0, 0);
        for edge in edges {
            let share = edge.guard.share();
            enabled += share;
            transitions += share
                * edge.transitions.iter().map(|t| if t.when.is_true() { 1.0 } else { CONDITIONAL_SHARE }).sum::<f64>();
            guard_nodes += NODES_PER_EDGE + edge.guard.size();
            nodes += NODES_PER_EDGE
                + NODES_PER_TRANSITION * edge.transitions.len()
                + edge.terms().map(Term::size).sum::<usize>();
        }
        let steps = if kind.shares_steps() { 1.0 } else { f64::max(enabled, 1.0) };
        let transitions = if enabled > 0.0 { transitions / enabled * steps } else { 1.0 };
        Self { states, transitions: states * transitions, guard_nodes: guard_nodes as f64, nodes: nodes as f64 }
    }

    /// This size, with the text of a network in place of its own.
    pub fn written_as(self, model: &Model) -> Self {
        let guard_nodes: usize = model.commands().map(|command| 1 + command.guard.size()).sum();
        let nodes: usize = model
            .commands()
            .map(|c| NODES_PER_TRANSITION * c.branches.len() + c.terms().map(Term::size).sum::<usize>())
            .sum();
        Self { guard_nodes: guard_nodes as f64, nodes: nodes as f64, ..self }
    }

    /// Microseconds, if the input has `input_states`.
    pub fn time(self, input_states: f64) -> f64 {
        let per_state = PER_STATE + PER_GUARD_NODE_AND_STATE * self.guard_nodes;
        input_states * (self.states * per_state + self.transitions * PER_TRANSITION) + PER_NODE * self.nodes
    }

    /// States and transitions together.
    pub fn items(self) -> f64 {
        self.states + self.transitions
    }

    /// How this is larger or slower than `baseline`, if it is.
    pub fn excess_over(self, baseline: Self, input_states: f64) -> Option<&'static str> {
        let states = input_states.min(FEW_STATES);
        let more = self.states.max(f64::MIN_POSITIVE).powf(CONFIDENCE - 1.0);
        let doubted = Self { states: self.states * more, transitions: self.transitions * more, ..self };
        let conditions = [
            (self.items() <= baseline.items(), "it seems to have more states and transitions than the input"),
            (self.time(states) <= baseline.time(states) + UNNOTICED, "its text would slow down a small instance"),
            (
                doubted.time(input_states) <= baseline.time(input_states) + UNNOTICED,
                "it would be slower than the input if it has more states than estimated",
            ),
        ];
        conditions.into_iter().find(|(holds, _)| !holds).map(|(_, excess)| excess)
    }

    /// What the search minimises. States count twice: solving, memory and every later instantiation grow with them.
    pub fn cost(self, input_states: f64) -> f64 {
        self.time(input_states) * (1.0 + self.states.max(0.0) * input_states)
    }
}

/// A size, with the [price](super::price) of a state if some have been explored.
#[derive(Clone, Copy, Debug)]
pub struct Priced {
    pub size: Size,
    pub price: Option<f64>,
}

impl Priced {
    /// As [`Size::time`].
    pub fn time(self, input_states: f64) -> f64 {
        let Size { states, nodes, .. } = self.size;
        self.price.map_or(self.size.time(input_states), |price| input_states * states * price + PER_PRICED_NODE * nodes)
    }
}

/// What an elimination adds to the size of a graph.
pub fn change(graph: &Graph, plan: &Elimination) -> Size {
    let of = |id: LocationId, edges: &[Edge]| Size::with_edges(graph.kind, &graph[id], edges);
    let gone = of(plan.location, &graph[plan.location].edges);
    let gone = if graph.is_initial(plan.location) { Size { guard_nodes: 0.0, nodes: 0.0, ..gone } } else { gone };
    plan.sources.iter().map(|(source, edges)| of(*source, edges) - of(*source, &graph[*source].edges)).sum::<Size>()
        - gone
}

/// Whether an elimination is unlikely to leave more states and transitions than `ceiling`.
///
/// Elimination copies a state's transitions to each of its predecessors. That is costly where an update overwrites
/// variables, since many states then share one successor. So only the states that such updates would leave in the
/// location count as saved.
pub fn is_safe(context: &Context, graph: &Graph, plan: &Elimination, size: Size, ceiling: f64) -> bool {
    let (id, change) = (plan.location, change(graph, plan));
    let images = plan.sources.iter().flat_map(|(source, _)| {
        let location = &graph[*source];
        let total: f64 = location.edges.iter().map(|edge| edge.guard.share()).sum();
        location.edges.iter().flat_map(move |edge| {
            let states = location.weight as f64 * edge.guard.share()
                / if graph.kind.shares_steps() { total } else { total.min(1.0) };
            edge.transitions.iter().filter(move |t| t.target == id).map(move |t| {
                let is_fixed = |v: &SymbolId| {
                    edge.guard.conjuncts().iter().any(|part| part.as_binding().is_some() && part.mentions(*v))
                };
                let is_lost = |v: &SymbolId| {
                    !graph[id].scope.contains(*v) || t.update.get(*v).is_some_and(|value| !value.mentions(*v))
                };
                let lost = location.scope.iter().filter(|v| is_lost(v) && !is_fixed(v));
                states / lost.map(|v| context.variable(v).symbol.spread()).product::<f64>().min(MAX_COLLAPSE)
            })
        })
    });
    let credit = (images.fold(0.0, f64::max) / graph[id].weight.max(1) as f64).min(1.0);
    let growth = change.items() + (1.0 - credit) * Size::with_edges(graph.kind, &graph[id], &graph[id].edges).items();
    growth <= NO_GROWTH || size.items() + growth <= ceiling
}

/// An upper bound on the input's states, from the valuations of each location and its share of them.
pub fn input_states(context: &Context, graph: &Graph) -> f64 {
    let valuations = |location: &Location| -> f64 {
        location.scope.iter().map(|id| context.variable(id).symbol.width().unwrap_or(f64::INFINITY)).product()
    };
    graph.locations.iter().map(valuations).sum::<f64>() / Size::of(graph).states
}

impl Size {
    fn zip(self, other: Self, combine: fn(f64, f64) -> f64) -> Self {
        Self {
            states: combine(self.states, other.states),
            transitions: combine(self.transitions, other.transitions),
            guard_nodes: combine(self.guard_nodes, other.guard_nodes),
            nodes: combine(self.nodes, other.nodes),
        }
    }
}

impl Add for Size {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.zip(other, f64::add)
    }
}

impl Sub for Size {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.zip(other, f64::sub)
    }
}

impl Sum for Size {
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        sizes.fold(Self::default(), Self::add)
    }
}
