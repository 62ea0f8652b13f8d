//! Makes gates and loops, and turns those that are needed into a program.

mod arena;
mod gate;

use std::cell::RefCell;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxHashMap, FxHashSet};

use super::program::{Id, Literal, Loop, Machine, Node, Operation, Program, Round};
use crate::algebra::{Rational, Wide};
use arena::{Arena, Entry, Reads};
pub use arena::{Sign, on_functions};
pub use gate::Gate;

pub struct Builder {
    arena: RefCell<Arena>,
    /// For each loop and variable its first value and its next one, unless it never changes.
    loops: RefCell<Vec<Vec<Option<[Id; 2]>>>>,
    /// The inputs from this one on are counters.
    constants: usize,
}

impl Builder {
    /// So many counters can be inputs.
    pub const MAX_COUNTERS: usize = 64;

    /// A builder that multiplies out at most `proofs` nodes in order to prove nodes equal.
    pub fn new(constants: usize, proofs: usize) -> Self {
        Self::with(constants, proofs, None)
    }

    /// A builder whose gates are ordered by their values at a point.
    pub fn at(point: Vec<Wide>) -> Self {
        Self::with(point.len(), 0, Some((point, Vec::new())))
    }

    fn with(constants: usize, proofs: usize, point: Option<(Vec<Wide>, Vec<Wide>)>) -> Self {
        let mut arena = Arena::default();
        (arena.proofs, arena.point) = (proofs, point);
        [Rational::ZERO, Rational::ONE].into_iter().for_each(|number| _ = arena.literal(Literal::Number(number)));
        Self { arena: arena.into(), loops: RefCell::default(), constants }
    }

    /// The nodes that have been made, needed or not.
    pub fn size(&self) -> usize {
        self.arena.borrow().entries.len()
    }

    pub fn constant(&self, literal: Literal) -> Gate<'_> {
        Gate::Wire(self, self.arena.borrow_mut().literal(literal))
    }

    pub fn number(&self, number: Rational) -> Gate<'_> {
        self.constant(Literal::Number(number))
    }

    pub fn input(&self, at: usize) -> Gate<'_> {
        let reads = Reads { scope: 0, counters: at.checked_sub(self.constants).map_or(0, |counter| 1 << counter) };
        Gate::Wire(self, self.arena.borrow_mut().add(Entry::Input(at as u32), reads, Sign::Unknown))
    }

    pub fn inputs(&self, count: usize) -> Vec<Gate<'_>> {
        (0..count).map(|at| self.input(at)).collect()
    }

    pub fn operate(&self, operation: Operation, operands: &[&Gate]) -> Gate<'_> {
        let operands = Operation::padded(operands).map(|gate| self.id(gate));
        Gate::Wire(self, self.arena.borrow_mut().apply(operation, operands))
    }

    /// Makes gates that compute just as they are written, as a count or an argument of `floor` must.
    pub fn verbatim<T>(&self, make: impl FnOnce() -> T) -> T {
        let before = std::mem::replace(&mut self.arena.borrow_mut().is_verbatim, true);
        let made = make();
        self.arena.borrow_mut().is_verbatim = before;
        made
    }

    pub fn id(&self, gate: &Gate) -> Id {
        match gate {
            Gate::Free(number) => self.arena.borrow_mut().literal(Literal::Number(number.clone())),
            Gate::Wire(_, id) => *id,
        }
    }

    /// A bit for each counter that the gate reads.
    pub fn counters(&self, gate: &Gate) -> u64 {
        let id = self.id(gate);
        self.arena.borrow().facts[id as usize].reads.counters
    }

    fn number_at(&self, id: Id) -> Option<Rational> {
        self.arena.borrow().number(id).cloned()
    }

    fn sign_at(&self, id: Id) -> Sign {
        self.arena.borrow().facts[id as usize].sign
    }

    fn value_at(&self, id: Id) -> Option<Wide> {
        self.arena.borrow().point.as_ref().map(|(_, values)| values[id as usize])
    }

    fn declare(&self, id: Id, sign: Sign) {
        let mut arena = self.arena.borrow_mut();
        if arena.number(id).is_none() {
            arena.facts[id as usize].sign = arena.facts[id as usize].sign.max(sign);
        }
    }

    /// A loop that runs while its first variable is positive.
    ///
    /// Each variable is first taken to keep its value, and then its sign. The body is built again until a round bears
    /// that out, so an entry of a matrix that stays 0 costs nothing.
    pub fn looped<'a>(&'a self, start: Vec<Gate<'a>>, round: Round<Gate<'a>>) -> Vec<Gate<'a>> {
        if start[0].as_number().is_some_and(|count| !count.is_positive()) {
            return start;
        }
        let mut signs: Vec<Option<Sign>> = (0..start.len()).map(|at| (at == 0).then_some(Sign::Unknown)).collect();
        loop {
            let own = self.loops.borrow().len() as u32;
            self.loops.borrow_mut().push(Vec::new());
            let gates = |entry: fn(u32, u32) -> Entry, reads: Reads| -> Vec<Gate<'a>> {
                let made = |at, sign| Gate::Wire(self, self.arena.borrow_mut().add(entry(own, at), reads, sign));
                let all = start.iter().zip(&signs).zip(0..);
                all.map(|((first, sign), at)| sign.map_or_else(|| first.clone(), |sign| made(at, sign))).collect()
            };
            let next = round(gates(Entry::Variable, Reads { scope: own + 1, counters: 0 }));
            let all = || start.iter().zip(&next).zip(&signs);
            let found: Vec<Option<Sign>> = all()
                .map(|((first, next), sign)| {
                    (sign.is_some() || first != next).then(|| sign.unwrap_or(first.sign()).min(next.sign()))
                })
                .collect();
            if found == signs {
                let ends = all().map(|((first, next), sign)| sign.map(|_| [self.id(first), self.id(next)]));
                let ends: Vec<_> = ends.collect();
                self.loops.borrow_mut()[own as usize] = ends;
                return gates(Entry::Result, self.read_by(own));
            }
            signs = found;
        }
    }

    /// What a loop reads, apart from its own variables.
    fn read_by(&self, own: u32) -> Reads {
        let (arena, loops) = (self.arena.borrow(), self.loops.borrow());
        let ends = |which: u32| loops[which as usize].iter().flatten().flatten().copied();
        let (mut pending, mut seen, mut reads) = (Vec::from_iter(ends(own)), FxHashSet::default(), Reads::default());
        while let Some(id) = pending.pop() {
            match &arena.entries[id as usize] {
                _ if arena.facts[id as usize].reads.scope <= own => reads = reads.with(arena.facts[id as usize].reads),
                _ if !seen.insert(id) => {}
                Entry::Apply(_, operands) => pending.extend(operands),
                Entry::Result(inner, _) => pending.extend(ends(*inner)),
                Entry::Literal(_) | Entry::Input(_) | Entry::Variable(..) => {}
            }
        }
        reads
    }

    /// The program that computes these gates and nothing else.
    pub fn finish(&self, outputs: &[Gate]) -> Program {
        let outputs: Vec<Id> = outputs.iter().map(|gate| self.id(gate)).collect();
        let (arena, loops) = (self.arena.borrow(), self.loops.borrow());
        let mut is_needed = FixedBitSet::with_capacity(arena.entries.len());
        let (mut pending, mut variables) = (outputs.clone(), FxHashSet::default());
        while let Some(id) = pending.pop() {
            match arena.entries[id as usize] {
                _ if is_needed.put(id as usize) => {}
                Entry::Apply(_, operands) => pending.extend(operands),
                Entry::Variable(own, at) | Entry::Result(own, at) => {
                    let new = [0, at].into_iter().filter(|at| variables.insert((own, *at)));
                    pending.extend(new.flat_map(|at| loops[own as usize][at as usize]).flatten());
                }
                Entry::Literal(_) | Entry::Input(_) => {}
            }
        }
        let mut scopes = FxHashMap::<u32, Vec<Id>>::default();
        is_needed.ones().for_each(|id| scopes.entry(arena.facts[id].reads.scope).or_default().push(id as Id));
        let mut layout = Layout {
            entries: &arena.entries,
            loops: &loops,
            scopes: &scopes,
            variables: variables.into_iter().map(|variable| (variable, None)).collect(),
            positions: vec![0; arena.entries.len()],
            nodes: Vec::new(),
        };
        layout.place(0);
        Program { outputs: outputs.iter().map(|id| layout.positions[*id as usize]).collect(), nodes: layout.nodes }
    }
}

/// Puts each node into the outermost loop that has all it reads.
struct Layout<'a> {
    entries: &'a [Entry],
    loops: &'a [Vec<Option<[Id; 2]>>],
    scopes: &'a FxHashMap<u32, Vec<Id>>,
    /// The variables of loops that are needed, each with its position once it has one.
    variables: FxHashMap<(u32, u32), Option<Id>>,
    positions: Vec<Id>,
    nodes: Vec<Node>,
}

impl Layout<'_> {
    fn place(&mut self, scope: u32) {
        for &id in self.scopes.get(&scope).into_iter().flatten() {
            let node = match &self.entries[id as usize] {
                Entry::Literal(literal) => Node::Literal(Box::new((literal.clone(), literal.to_float()))),
                Entry::Input(at) => Node::Input(*at),
                Entry::Apply(operation, all) => Node::Apply(*operation, all.map(|at| self.positions[at as usize])),
                &(Entry::Variable(own, at) | Entry::Result(own, at)) => {
                    if self.variables[&(own, at)].is_none() {
                        self.place_loop(own);
                    }
                    self.positions[id as usize] = self.variables[&(own, at)].unwrap_or(0);
                    continue;
                }
            };
            self.positions[id as usize] = self.nodes.len() as Id;
            self.nodes.push(node);
        }
    }

    fn place_loop(&mut self, own: u32) {
        let (head, mut next) = (self.nodes.len(), Vec::new());
        self.nodes.push(Node::Input(0));
        for (ends, at) in self.loops[own as usize].iter().zip(0..) {
            if let Some((position, [first, later])) = self.variables.get_mut(&(own, at)).zip(*ends) {
                *position = Some(self.nodes.len() as Id);
                self.nodes.push(Node::Variable(self.positions[first as usize]));
                next.push(later);
            }
        }
        self.place(own + 1);
        let next = next.into_iter().map(|id| self.positions[id as usize]).collect();
        self.nodes[head] = Node::Loop(Box::new(Loop { next, end: self.nodes.len() as Id }));
    }
}

/// Running a program here copies it, with other gates for its inputs.
impl<'a> Machine for &'a Builder {
    type Value = Gate<'a>;

    fn literal(&self, literal: &Literal, _: Wide) -> Gate<'a> {
        self.constant(literal.clone())
    }

    fn apply(&self, operation: Operation, operands: [&Gate<'a>; 4]) -> Gate<'a> {
        self.operate(operation, &operands)
    }

    fn repeat(&self, start: Vec<Gate<'a>>, round: Round<Gate<'a>>) -> Vec<Gate<'a>> {
        self.looped(start, round)
    }
}
