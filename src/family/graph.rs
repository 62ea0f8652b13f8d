//! A Markov chain in which some nodes move a counter within its run. One graph stands for all lengths of the runs.

use indexmap::IndexSet;

use crate::Result;
use crate::analysis::{Equation, Number, absorb};
use crate::circuit::{Builder, Gate};
use crate::space::Budget;
use crate::sparse::refine;

pub const GOAL: u32 = 0;
/// Where a variable has left its range, or a term has no value.
pub const INVALID: u32 = 1;
/// The step whose `exit` is 1. The `exit` of any step is the weight of never reaching the goal.
pub const LOST: u32 = 2;

#[derive(Clone)]
pub enum Node<N> {
    End,
    Step(Equation<N>),
    /// Puts the counter on the first value of the run, or unless `up` on the last.
    Enter {
        run: usize,
        up: bool,
        next: u32,
    },
    /// Goes on to `stay` with the next value of the run, or to `leave` if there is none.
    Move {
        run: usize,
        up: bool,
        stay: u32,
        leave: u32,
    },
}

pub struct Graph<N> {
    pub nodes: Vec<Node<N>>,
    pub initial: u32,
    /// For each node, a bit for each run whose position matters there.
    pub live: Vec<u64>,
}

/// The weight with which a row leads to a node.
pub fn mass<N: Number>(row: &Equation<N>, node: u32) -> N {
    row.entries.iter().find(|(target, _)| *target == node).map_or(N::zero(), |(_, weight)| weight.clone())
}

impl<N: Number> Node<N> {
    pub fn leading_to(target: u32, one: N) -> Self {
        Self::Step(Equation { entries: [(target, one)].into_iter().collect(), ..Equation::empty() })
    }

    fn with_targets(&self, mut map: impl FnMut(u32) -> u32) -> Self {
        match *self {
            Self::End => Self::End,
            Self::Step(ref row) => Self::Step(row.with_targets(map)),
            Self::Enter { run, up, next } => Self::Enter { run, up, next: map(next) },
            Self::Move { run, up, stay, leave } => Self::Move { run, up, stay: map(stay), leave: map(leave) },
        }
    }
}

impl<N> Node<N> {
    fn targets(&self) -> Vec<u32> {
        match self {
            Self::End => Vec::new(),
            Self::Step(row) => row.entries.iter().map(|(target, _)| *target).collect(),
            Self::Enter { next, .. } => vec![*next],
            Self::Move { stay, leave, .. } => vec![*stay, *leave],
        }
    }
}

impl<N> Graph<N> {
    pub fn map<M>(&self, mut map: impl FnMut(&N) -> M) -> Graph<M> {
        let nodes = self.nodes.iter().map(|node| match *node {
            Node::End => Node::End,
            Node::Step(ref row) => Node::Step(row.map(&mut map)),
            Node::Enter { run, up, next } => Node::Enter { run, up, next },
            Node::Move { run, up, stay, leave } => Node::Move { run, up, stay, leave },
        });
        Graph { nodes: nodes.collect(), initial: self.initial, live: self.live.clone() }
    }

    fn predecessors(&self) -> Vec<Vec<u32>> {
        let mut predecessors = vec![Vec::new(); self.nodes.len()];
        for (node, from) in self.nodes.iter().zip(0..) {
            node.targets().into_iter().for_each(|target| predecessors[target as usize].push(from));
        }
        predecessors
    }
}

impl<N: Number> Graph<N> {
    pub fn new(one: N) -> Self {
        let lost = Node::Step(Equation { exit: one, ..Equation::empty() });
        Self { nodes: vec![Node::End, Node::End, lost], initial: LOST, live: Vec::new() }
    }

    /// What is reached if each node is replaced by its `leader`.
    fn redirected(&self, leader: impl Fn(u32) -> u32) -> Self {
        let mut reached = IndexSet::from([GOAL, INVALID, LOST]);
        let (initial, mut nodes) = (reached.insert_full(leader(self.initial)).0 as u32, Vec::new());
        while let Some(&old) = reached.get_index(nodes.len()) {
            nodes.push(self.nodes[old as usize].with_targets(|target| reached.insert_full(leader(target)).0 as u32));
        }
        Self { nodes, initial, live: Vec::new() }
    }
}

impl<'a> Graph<Gate<'a>> {
    /// A graph with the same value, in which each step leads straight to moves that matter, and its weights add up to 1.
    pub fn minimised(mut self, builder: &'a Builder, work: Budget) -> Result<Self> {
        let (predecessors, mut can_reach) = (self.predecessors(), vec![false; self.nodes.len()]);
        let mut pending = vec![GOAL, INVALID];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut can_reach[node as usize], true) && node != INVALID {
                pending.extend(&predecessors[node as usize]);
            }
        }
        self = self.redirected(|node| if can_reach[node as usize] { node } else { LOST }).lumped(builder, work)?;
        let mut size = usize::MAX;
        while self.nodes.len() < size {
            size = if size == usize::MAX { size - 1 } else { self.nodes.len() };
            self = self.eliminated(work)?.lumped(builder, work)?;
        }
        let moves = self.nodes.iter().map(|node| matches!(node, Node::Move { .. }));
        self.live = self.liveness(builder, &Vec::from_iter(moves));
        Ok(self)
    }

    /// A position is live if a weight or a move that `matters` can read it before its run is entered again.
    fn liveness(&self, builder: &Builder, matters: &[bool]) -> Vec<u64> {
        let own = |(node, matters): (&Node<Gate>, &bool)| match node {
            Node::Step(row) => row.numbers().fold(0, |all, weight| all | builder.counters(weight)),
            Node::Move { run, .. } if *matters => 1 << run,
            _ => 0,
        };
        let (mut live, predecessors): (Vec<u64>, _) =
            (self.nodes.iter().zip(matters).map(own).collect(), self.predecessors());
        let mut pending: Vec<usize> = (0..live.len()).filter(|node| live[*node] != 0).collect();
        while let Some(node) = pending.pop() {
            for before in predecessors[node].iter().map(|before| *before as usize) {
                let set = if let Node::Enter { run, .. } = self.nodes[before] { 1 << run } else { 0 };
                if live[node] & !set & !live[before] != 0 {
                    live[before] |= live[node] & !set;
                    pending.push(before);
                }
            }
        }
        live
    }

    /// The quotient by bisimulation. A move is skipped if the position is dead after it, and its two targets are
    /// bisimilar. All moves are first taken to be like that, so a counter that only saturates goes as a whole.
    fn lumped(&self, builder: &'a Builder, work: Budget) -> Result<Self> {
        let mut matters = vec![false; self.nodes.len()];
        loop {
            let live = self.liveness(builder, &matters);
            let skipped = |node: u32| match self.nodes[node as usize] {
                Node::Enter { run, next, .. } if live[next as usize] >> run & 1 == 0 => Some(next),
                Node::Move { run, stay, .. } if live[node as usize] >> run & 1 == 0 => Some(stay),
                _ => None,
            };
            let landing = |node: u32| std::iter::successors(Some(node), |node| skipped(*node)).last().unwrap_or(node);
            let nodes = self.nodes.iter().map(|node| node.with_targets(landing)).collect();
            let direct = Self { nodes, initial: landing(self.initial), live: Vec::new() };
            let leaders = direct.bisimulation(builder);
            work.spend(4 * leaders.len())?;
            let mut is_stable = true;
            for (at, node) in direct.nodes.iter().enumerate().filter(|(at, _)| skipped(*at as u32).is_some()) {
                if matches!(node, Node::Move { stay, leave, .. } if leaders[*stay as usize] != leaders[*leave as usize])
                {
                    (matters[at], is_stable) = (true, false);
                }
            }
            if is_stable {
                return Ok(direct.redirected(|node| leaders[node as usize]));
            }
        }
    }

    /// For each node, the first that is bisimilar.
    fn bisimulation(&self, builder: &'a Builder) -> Vec<u32> {
        let keys = self.nodes.iter().zip(0..).map(|(node, at)| match node {
            Node::End => (0, at, 0),
            Node::Step(row) => (1, builder.id(&row.constant), builder.id(&row.exit)),
            Node::Enter { run, up, .. } => (2, *run as u32, u32::from(*up)),
            Node::Move { run, up, .. } => (3, *run as u32, u32::from(*up)),
        });
        let signature =
            |node: u32, classes: &[u32]| match self.nodes[node as usize].with_targets(|to| classes[to as usize]) {
                Node::Step(row) => {
                    Some(Vec::from_iter(row.entries.iter().map(|(class, weight)| (*class, builder.id(weight)))))
                }
                other => Some(other.targets().into_iter().map(|class| (class, 0)).collect()),
            };
        let predecessors = self.predecessors();
        let leaders = refine(keys, usize::MAX, |node| predecessors[node as usize].iter().copied(), signature);
        leaders.unwrap_or_else(|| (0..self.nodes.len() as u32).collect())
    }

    /// Gives each target of a move, and the initial node, one step that leads straight to moves and ends.
    fn eliminated(&self, work: Budget) -> Result<Self> {
        let is_step = |node: &&Node<Gate>| matches!(node, Node::Step(_));
        let targets = self.nodes.iter().filter(|node| !is_step(node)).flat_map(Node::targets);
        let sources: IndexSet<u32> = targets.chain([self.initial]).collect();
        let row = |node: u32| -> Result<_> {
            Ok(if let Node::Step(row) = &self.nodes[node as usize] { Some(row.clone()) } else { None })
        };
        let rows = absorb(&Vec::from_iter(sources.iter().copied()), &Gate::ONE, row, work)?;
        let new = |old: u32| (self.nodes.len() + sources.get_index_of(&old).unwrap_or(0)) as u32;
        let kept = self.nodes.iter().map(|node| if is_step(&node) { node.clone() } else { node.with_targets(new) });
        let nodes = kept.chain(rows.into_iter().map(Node::Step)).collect();
        Ok(Self { nodes, initial: new(self.initial), live: Vec::new() }.redirected(|node| node))
    }
}
