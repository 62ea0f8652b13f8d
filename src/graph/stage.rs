//! The stages of a reduction, and the graph that each has.

use super::automaton::Graph;
use super::module::Local;

/// What the steps of a reduction are working on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// The modules, with no graph. A reduction starts here.
    Network,
    /// The graph of one module. The others stay as they are.
    Module,
    /// The graph of the whole model. There is no way back to the network.
    Flat,
}

/// A stage with its graph.
#[derive(Clone)]
pub enum Staged {
    Network,
    Module(Local),
    Flat(Graph),
}

impl Staged {
    pub fn stage(&self) -> Stage {
        match self {
            Self::Network => Stage::Network,
            Self::Module(_) => Stage::Module,
            Self::Flat(_) => Stage::Flat,
        }
    }

    pub fn graph(&self) -> Option<&Graph> {
        match self {
            Self::Network => None,
            Self::Module(Local { graph, .. }) | Self::Flat(graph) => Some(graph),
        }
    }

    pub fn graph_mut(&mut self) -> Option<&mut Graph> {
        match self {
            Self::Network => None,
            Self::Module(Local { graph, .. }) | Self::Flat(graph) => Some(graph),
        }
    }
}
