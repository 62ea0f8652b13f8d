//! A copy of the graph for library users to look at.

use crate::graph::{Context, Edge, Graph, LocationId, Transition};
use crate::model::{Expression, VariableInfo, assignments};

/// A location of the graph. A state is a location together with values for its variables.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct LocationInfo {
    /// The number by which a step names it.
    pub number: usize,
    /// The condition on the input's variables that it stands for. After a merge, it stands for other states too.
    pub label: Expression,
    /// What is known to hold in each of its reachable states.
    pub invariant: Expression,
    /// Whether the model may start here.
    pub is_initial: bool,
    /// The variables that have a value here.
    pub variables: Vec<VariableInfo>,
    /// For each property, the condition under which its goal holds here. Empty in the graph of one module.
    pub goals: Vec<Expression>,
    /// The guarded commands that leave it.
    pub edges: Vec<EdgeInfo>,
}

/// A guarded command of a location.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct EdgeInfo {
    /// Where the edge is enabled.
    pub guard: Expression,
    /// Whether it runs only together with other modules.
    pub synchronises: bool,
    /// For each reward that a property uses, what taking the edge earns. In a CTMC, that is for each unit of time.
    pub rewards: Vec<Expression>,
    /// Its outcomes.
    pub transitions: Vec<TransitionInfo>,
}

/// One outcome of an edge.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TransitionInfo {
    /// The number of the next location.
    pub target: usize,
    /// The transition exists only where this holds.
    pub condition: Expression,
    /// In a CTMC, the rate.
    pub probability: Expression,
    /// The variables that change, by name, with their new values.
    pub assignments: Vec<(String, Expression)>,
}

pub fn locations(context: &Context, graph: &Graph, is_flat: bool) -> Vec<LocationInfo> {
    let transition = |transition: &Transition| TransitionInfo {
        target: transition.target.0,
        condition: Expression(transition.when.clone()),
        probability: Expression(transition.probability.clone()),
        assignments: assignments(&transition.update, |id| Some(context.variable(id))),
    };
    let edge = |edge: &Edge| EdgeInfo {
        guard: Expression(edge.guard.clone()),
        synchronises: edge.action.is_some(),
        rewards: edge.rewards.iter().cloned().map(Expression).collect(),
        transitions: edge.transitions.iter().map(transition).collect(),
    };
    let location = |id: LocationId| LocationInfo {
        number: id.0,
        label: Expression(graph[id].stands_for()),
        invariant: Expression(graph[id].invariant.clone()),
        is_initial: graph.is_initial(id),
        variables: graph[id].scope.iter().map(|variable| context.variable(variable).into()).collect(),
        goals: graph[id].views.iter().filter(|_| is_flat).map(|view| Expression(view.goal.clone())).collect(),
        edges: graph[id].edges.iter().map(edge).collect(),
    };
    graph.ids().map(location).collect()
}
