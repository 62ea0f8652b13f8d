//! Colour refinement: two variables keep one colour for as long as the commands use them alike.
//!
//! Colours are hashes, and they only propose. Atoms, rewards and the initial condition take no part, since those are
//! often symmetric in meaning and not in form, as `a=b & b=c` is.

use std::hash::{BuildHasher, Hash};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::steps::{Behaviour, Steps};
use crate::algebra::{Polynomial, Rational};
use crate::model::{Model, Variable};
use crate::term::{Node, Operator, Relation, Term, Type, meter};

/// Following this many edges up and down takes about one unit of work.
const EDGES_PER_UNIT: usize = 32;

/// What two variables must have in common to trade values.
pub fn declaration(variable: &Variable) -> (Type, [&Option<Term>; 3]) {
    (variable.symbol.ty(), [&variable.low, &variable.high, &variable.initial])
}

/// A colour for each variable, by its position in the model.
#[derive(Clone)]
pub struct Colouring {
    colours: Vec<u64>,
    sizes: FxHashMap<u64, usize>,
}

impl Colouring {
    fn new(colours: Vec<u64>) -> Self {
        let mut sizes = FxHashMap::default();
        colours.iter().for_each(|colour| *sizes.entry(*colour).or_default() += 1);
        Self { colours, sizes }
    }

    pub fn colour(&self, variable: usize) -> u64 {
        self.colours[variable]
    }

    /// The number of variables that have this one's colour.
    pub fn class_size(&self, variable: usize) -> usize {
        self.sizes[&self.colours[variable]]
    }

    /// The variables of each colour, in the order of their declaration.
    pub fn classes(&self) -> Vec<Vec<usize>> {
        let mut classes: IndexMap<u64, Vec<usize>> = IndexMap::new();
        self.colours.iter().enumerate().for_each(|(at, colour)| classes.entry(*colour).or_default().push(at));
        classes.into_values().collect()
    }

    /// The same colours, but for a new one on `variable`.
    pub fn with_marked(&self, variable: usize) -> Self {
        let mut colours = self.colours.clone();
        colours[variable] = mix(colours[variable], label("marked"));
        Self::new(colours)
    }
}

/// The commands and the syncs as an acyclic graph with labels. The variables are its first vertices, and each vertex
/// comes after its children.
pub struct Syntax {
    variables: usize,
    vertices: Vec<Vertex>,
    edges: usize,
}

struct Vertex {
    label: u64,
    /// Each child with the label of its role. Their order means nothing.
    children: Vec<(u64, usize)>,
}

impl Syntax {
    pub fn of(model: &Model, steps: &Steps) -> Self {
        let mut builder = Builder { model, vertices: Vec::new(), terms: FxHashMap::default() };
        for variable in &model.variables {
            let vertex = builder.add(declaration(variable), Vec::new());
            builder.terms.insert(variable.symbol.clone(), vertex);
        }
        let commands: Vec<usize> = steps.commands.iter().map(|command| builder.command(command)).collect();
        let listed = |indices: &[usize]| indices.iter().map(|at| (0, commands[*at])).collect();
        builder.add("silent", listed(&steps.silent));
        for sync in &steps.syncs {
            let mut parts: Vec<_> = sync.parts.iter().map(|part| (0, builder.add("part", listed(part)))).collect();
            parts.push((1, builder.term(&sync.guard)));
            builder.add("sync", parts);
        }
        let edges = builder.vertices.iter().map(|vertex| vertex.children.len()).sum();
        Self { variables: model.variables.len(), vertices: builder.vertices, edges }
    }

    /// Colours the variables by their declarations alone.
    pub fn declarations(&self) -> Colouring {
        Colouring::new(self.vertices[..self.variables].iter().map(|vertex| vertex.label).collect())
    }

    /// Splits colours until no more split. `None` if the meter reaches `limit` first.
    pub fn refined(&self, mut colouring: Colouring, limit: u64) -> Option<Colouring> {
        while meter::reading() < limit {
            let next = self.round(&colouring);
            if next.sizes.len() <= colouring.sizes.len() || next.sizes.len() == self.variables {
                return Some(next);
            }
            colouring = next;
        }
        None
    }

    /// Hashes what is below each vertex, and then gives each variable the hash of everything around it.
    fn round(&self, colouring: &Colouring) -> Colouring {
        meter::charge(1 + (self.edges + self.vertices.len()) / EDGES_PER_UNIT);
        let mut below = colouring.colours.clone();
        for vertex in &self.vertices[self.variables..] {
            let children = vertex.children.iter().map(|(role, child)| mix(*role, below[*child]));
            below.push(mix(vertex.label, children.fold(0, u64::wrapping_add)));
        }
        let mut around = vec![0u64; below.len()];
        for (at, vertex) in self.vertices.iter().enumerate().rev() {
            around[at] = mix(around[at], below[at]);
            for (role, child) in &vertex.children {
                around[*child] = around[*child].wrapping_add(mix(*role, around[at]));
            }
        }
        around.truncate(self.variables);
        Colouring::new(around)
    }
}

struct Builder<'a> {
    model: &'a Model,
    vertices: Vec<Vertex>,
    terms: FxHashMap<Term, usize>,
}

impl Builder<'_> {
    fn add(&mut self, kind: impl Hash, children: Vec<(u64, usize)>) -> usize {
        self.vertices.push(Vertex { label: label(kind), children });
        self.vertices.len() - 1
    }

    fn command(&mut self, command: &Behaviour) -> usize {
        let mut children = vec![(1, self.term(&command.guard))];
        for (update, probability) in &command.branches {
            let mut parts = vec![(1, self.term(probability))];
            for (id, value) in update.iter() {
                let target = self.model.variables.partition_point(|variable| variable.id() < id);
                let value = self.term(value);
                parts.push((2, self.add("assignment", vec![(1, target), (2, value)])));
            }
            children.push((2, self.add("branch", parts)));
        }
        self.add("command", children)
    }

    fn term(&mut self, term: &Term) -> usize {
        if let Some(vertex) = self.terms.get(term) {
            return *vertex;
        }
        let vertex = match term.node() {
            _ if !term.has_variables() => self.add(term, Vec::new()),
            Node::Compare(left, relation, bound) => self.comparison(left, *relation, bound),
            Node::Function(function) => {
                let mut children = self.monomials(function.numerator(), |coefficient| label(coefficient));
                if let Some(below) = function.denominator() {
                    children.extend(self.monomials(below, |coefficient| label(("below", coefficient))));
                }
                self.add("function", children)
            }
            Node::Apply(operator, arguments) => {
                let is_ordered = !matches!(operator, Operator::Min | Operator::Max);
                let role = |at: usize| if is_ordered { at as u64 } else { 0 };
                let children = arguments.iter().enumerate().map(|(at, part)| (role(at), self.term(part))).collect();
                self.add(operator, children)
            }
            node => {
                let children = term.children().map(|child| (0, self.term(child))).collect();
                self.add(std::mem::discriminant(node), children)
            }
        };
        self.terms.insert(term.clone(), vertex);
        vertex
    }

    /// The normal form gives `x-y` its sign by the order of the variables, which a renaming changes. So every
    /// inequality is turned to point one way, and an equation forgets its signs.
    fn comparison(&mut self, left: &Term, relation: Relation, bound: &Rational) -> usize {
        let oriented = |number: &Rational| match relation {
            Relation::Eq | Relation::Ne => number.abs(),
            Relation::Ge | Relation::Gt => -number,
            Relation::Le | Relation::Lt => number.clone(),
        };
        let children = match left.function().as_polynomial() {
            Some(sum) => self.monomials(sum, |coefficient| label(oriented(coefficient))),
            None => vec![(0, self.term(left))],
        };
        self.add((relation.min(relation.mirrored()), oriented(bound)), children)
    }

    fn monomials(&mut self, sum: &Polynomial<Term>, role: impl Fn(&Rational) -> u64) -> Vec<(u64, usize)> {
        let mut children = Vec::new();
        for (monomial, coefficient) in sum.terms() {
            let factors = monomial.powers().iter().map(|(base, power)| (u64::from(*power), self.term(base))).collect();
            children.push((role(coefficient), self.add("monomial", factors)));
        }
        children
    }
}

fn label(value: impl Hash) -> u64 {
    FxBuildHasher.hash_one(value)
}

/// A hash of a pair. Multisets are hashed by adding such hashes, so it must be far from linear.
fn mix(a: u64, b: u64) -> u64 {
    let mut bits = (a ^ 0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(29) ^ b;
    bits = (bits ^ (bits >> 31)).wrapping_mul(0x94d0_49bb_1331_11eb);
    bits = (bits ^ (bits >> 29)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits ^ (bits >> 32)
}
