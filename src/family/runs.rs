//! Solves a [graph](super::graph), from its innermost runs outwards.
//!
//! A *block* is a stretch of a run, seen from outside: for each way in, the probability of each way out, and the
//! reward until then. Two blocks side by side make one, by elimination. If the counter moves one way, that is a product
//! of matrices.

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::graph::{Graph, Node};
use crate::analysis::{Equation, Scalar, absorb};
use crate::space::Budget;
use crate::term::Term;
use crate::{Error, Result};

/// The numbers that [`Block::join`] gives to ports start here, above those of all nodes.
const INNER: u32 = 1 << 31;

pub enum Failure {
    /// The second run moves, or is entered again, while the position of the first is live.
    Tangled([usize; 2]),
    Error(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub fn tangled([a, b]: &[Term; 2]) -> Error {
    super::refusal(format!("`{a}` and `{b}` run side by side, and neither is reset when the other moves"))
}

/// A way into a block: whether it is from below, and the node.
type Port = (bool, u32);

/// One value of a run.
pub struct Block<N> {
    pub ports: Vec<Port>,
    /// For each port, the moves of this run that follow, and the nodes at which its position is dead.
    pub rows: Vec<Equation<N>>,
    /// For each of those moves, the port by which it enters the next block.
    pub links: BTreeMap<u32, usize>,
}

impl<N: Scalar> Block<N> {
    /// The rows of two adjacent stretches as one.
    pub fn join(&self, halves: [&[Equation<N>]; 2], work: Budget) -> Result<Vec<Equation<N>>> {
        let inner = |port: usize, is_upper: bool| INNER + 2 * port as u32 + u32::from(is_upper);
        let row = |node: u32| -> Result<_> {
            Ok(node.checked_sub(INNER).map(|code| (code as usize / 2, code % 2 == 1)).map(|(port, is_upper)| {
                halves[usize::from(is_upper)][port].with_targets(|target| match self.links.get(&target) {
                    Some(next) if self.ports[*next].0 != is_upper => inner(*next, !is_upper),
                    _ => target,
                })
            }))
        };
        let sources: Vec<u32> = self.ports.iter().enumerate().map(|(port, (up, _))| inner(port, !up)).collect();
        absorb(&sources, &N::from_fraction(&1.into()), row, work)
    }
}

/// Gives the rows of a whole run from the block of one value.
pub type Across<'a, N> = &'a dyn Fn(usize, &Block<N>) -> Result<Vec<Equation<N>>>;

/// The probability of each end, and the reward until then.
pub fn solve<N: Scalar>(
    graph: &Graph<N>,
    across: Across<N>,
    work: Budget,
) -> std::result::Result<Equation<N>, Failure> {
    let mut solver = Solver { graph, across, work, open: Vec::new(), entered: BTreeMap::new(), whole: BTreeMap::new() };
    Ok(solver.rows(&[graph.initial])?.swap_remove(0))
}

struct Solver<'a, N> {
    graph: &'a Graph<N>,
    across: Across<'a, N>,
    work: Budget<'a>,
    /// The runs whose blocks are being solved, from the outermost.
    open: Vec<usize>,
    /// The row of each node that enters a run.
    entered: BTreeMap<u32, Equation<N>>,
    /// The rows of a whole run, by its ports.
    whole: BTreeMap<(usize, Vec<Port>), Vec<Equation<N>>>,
}

impl<N: Scalar> Solver<'_, N> {
    /// Follows the sources until the innermost open run moves, or its position is dead.
    fn rows(&mut self, sources: &[u32]) -> std::result::Result<Vec<Equation<N>>, Failure> {
        let (graph, work, inner) = (self.graph, self.work, self.open.last().copied());
        let row = |node: u32| match (&graph.nodes[node as usize], inner) {
            (Node::End, _) => Ok(None),
            (_, Some(inner)) if graph.live[node as usize] >> inner & 1 == 0 => Ok(None),
            (Node::Step(row), _) => Ok(Some(row.clone())),
            (Node::Move { run, .. }, Some(inner)) if *run == inner => Ok(None),
            (Node::Enter { run, up, next }, _) if !self.open.contains(run) => {
                self.enter(node, *run, (*up, *next)).map(Some)
            }
            (Node::Move { run, .. } | Node::Enter { run, .. }, _) => {
                Err(Failure::Tangled([inner.unwrap_or(*run), *run]))
            }
        };
        absorb(sources, &N::from_fraction(&1.into()), row, work)
    }

    fn enter(&mut self, node: u32, run: usize, port: Port) -> std::result::Result<Equation<N>, Failure> {
        if let Some(known) = self.entered.get(&node) {
            return Ok(known.clone());
        }
        let graph = self.graph;
        let moving = |node: u32| match graph.nodes[node as usize] {
            Node::Move { run: own, up, stay, leave } if own == run => Some(((up, stay), leave)),
            _ => None,
        };
        let (mut rows, mut links, mut pending) = (IndexMap::new(), BTreeMap::new(), vec![port]);
        self.open.push(run);
        while let Some(port) = pending.pop() {
            if !rows.contains_key(&port) {
                let row = self.rows(&[port.1])?.swap_remove(0);
                let moves = row.entries.iter().filter_map(|(target, _)| Some((*target, moving(*target)?.0)));
                pending.extend(moves.inspect(|(target, next)| _ = links.insert(*target, *next)).map(|(_, next)| next));
                rows.insert(port, row);
            }
        }
        self.open.pop();
        rows.sort_keys();
        let position = |port: &Port| rows.get_index_of(port).unwrap_or(0);
        let links = links.iter().map(|(target, next)| (*target, position(next))).collect();
        let block = Block { ports: rows.keys().copied().collect(), rows: rows.values().cloned().collect(), links };
        let key = (run, block.ports.clone());
        if !self.whole.contains_key(&key) {
            self.whole.insert(key.clone(), (self.across)(run, &block)?);
        }
        let row =
            self.whole[&key][position(&port)].with_targets(|target| moving(target).map_or(target, |(_, leave)| leave));
        self.entered.insert(node, row.clone());
        Ok(row)
    }
}
