//! Factors a circuit with the rules of `rules/circuits.rules`.
//!
//! The circuit is cut into trees at its shared nodes. Within a tree, the cost of a term is what it adds to the circuit,
//! so extraction is exact. It takes the fewest operations, and among those the fewest roundings on any path.

use std::sync::{Arc, LazyLock};

use egg::{CostFunction, EGraph, Extractor, Id, RecExpr, Searcher};
use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::language::{ENode, Op};
use super::rule::Rule;
use super::rules::read;
use crate::circuit::{Builder, Circuit, Gate, Machine, Node, Operation, Program};
use crate::syntax::Source;
use crate::term::{Term, meter};

const MAX_LEAVES: usize = 12;
const MAX_ROUNDS: usize = 5;
const MAX_NODES: usize = 300;
/// So many shapes of trees get an e-graph, which takes about a tenth of a second.
const MAX_SHAPES: usize = 150;

const RULES: &str = include_str!("../../rules/circuits.rules");
static READ: LazyLock<Vec<Arc<Rule>>> =
    LazyLock::new(|| meter::for_free(|| read(&Source::new("", RULES)).unwrap_or_default()));

#[derive(Clone)]
enum Tree<'a> {
    Leaf(Gate<'a>),
    /// With the number of its leaves.
    Node(Op, Box<[Tree<'a>; 2]>, usize),
}

pub fn factor(circuit: &mut Circuit) {
    for case in circuit.cases.iter_mut().filter(|case| !case.value.has_loops()) {
        let smaller = factored(&case.value, circuit.constants.len());
        if smaller.operations() < case.value.operations() {
            *case = smaller.into();
        }
    }
}

fn factored(program: &Program, inputs: usize) -> Program {
    let (builder, uses) = (&Builder::new(inputs, 0), program.uses());
    let (mut trees, mut shapes) = (Vec::<Tree>::with_capacity(program.nodes.len()), FxHashMap::default());
    for (node, uses) in program.nodes.iter().zip(uses) {
        let tree = match node {
            Node::Apply(operation @ (Operation::Add | Operation::Multiply | Operation::Divide), [a, b, ..]) => {
                let op = [Op::Add, Op::Add, Op::Multiply, Op::Divide][*operation as usize].clone();
                let parts = [a, b].map(|part| trees[*part as usize].clone());
                let leaves = parts.iter().map(|part| if let Tree::Node(.., leaves) = part { *leaves } else { 1 }).sum();
                let tree = Tree::Node(op, parts.into(), leaves);
                if uses > 1 || leaves >= MAX_LEAVES { Tree::Leaf(built(&tree, builder, &mut shapes)) } else { tree }
            }
            Node::Apply(operation, operands) => {
                let gates = operands.map(|operand| built(&trees[operand as usize], builder, &mut shapes));
                Tree::Leaf(builder.apply(*operation, gates.each_ref()))
            }
            Node::Literal(both) => Tree::Leaf(builder.constant(both.0.clone())),
            Node::Input(at) => Tree::Leaf(builder.input(*at as usize)),
            Node::Loop(_) | Node::Variable(_) => return program.clone(),
        };
        trees.push(tree);
    }
    builder.finish(&Vec::from_iter(program.outputs.iter().map(|at| built(&trees[*at as usize], builder, &mut shapes))))
}

/// The best form of a tree. In a shape, the leaf 1 is that number, and any other is a position among the gates.
fn built<'a>(
    tree: &Tree<'a>,
    builder: &'a Builder,
    shapes: &mut FxHashMap<RecExpr<ENode>, RecExpr<ENode>>,
) -> Gate<'a> {
    fn add(tree: &Tree, builder: &Builder, shape: &mut RecExpr<ENode>, gates: &mut IndexSet<u32>) -> Id {
        let (op, children) = match tree {
            Tree::Leaf(gate) => {
                (Op::Leaf(Term::int(gates.insert_full(builder.id(gate)).0 as i64 + 1)), Default::default())
            }
            Tree::Node(op, parts, _) => {
                (op.clone(), parts.iter().map(|part| add(part, builder, shape, gates)).collect())
            }
        };
        shape.add(ENode { op, children })
    }
    let leaves = match tree {
        Tree::Leaf(gate) => return gate.clone(),
        Tree::Node(.., leaves) => *leaves,
    };
    let (mut shape, mut gates) = (RecExpr::default(), IndexSet::from([builder.id(&Gate::ONE)]));
    add(tree, builder, &mut shape, &mut gates);
    // Only a leaf that occurs twice can be factored out.
    if gates.len() <= leaves && shapes.len() < MAX_SHAPES && !shapes.contains_key(&shape) {
        shapes.insert(shape.clone(), best(&shape));
    }
    let mut values: Vec<Gate> = Vec::new();
    for node in shapes.get(&shape).unwrap_or(&shape).as_ref() {
        let part = |at: usize| &values[usize::from(node.children[at])];
        values.push(match &node.op {
            Op::Leaf(position) => Gate::Wire(builder, gates[position.as_i64().map_or(0, |at| at as usize - 1)]),
            Op::Add => part(0) + part(1),
            Op::Multiply => part(0) * part(1),
            _ => part(0) / part(1),
        });
    }
    values.pop().unwrap_or(Gate::ZERO)
}

fn best(shape: &RecExpr<ENode>) -> RecExpr<ENode> {
    let mut graph = EGraph::<ENode, ()>::default();
    let root = graph.add_expr(shape);
    for _ in 0..MAX_ROUNDS {
        graph.rebuild();
        let mut matches = Vec::new();
        for rule in READ.iter() {
            for found in rule.patterns.iter().flat_map(|pattern| pattern.search_with_limit(&graph, MAX_NODES)) {
                matches.extend(found.substs.into_iter().map(|subst| (rule, found.eclass, subst)));
            }
        }
        for (rule, class, subst) in matches {
            if graph.total_size() < MAX_NODES {
                let result = graph.add_instantiation(&rule.result, &subst);
                graph.union(class, result);
            }
        }
    }
    graph.rebuild();
    Extractor::new(&graph, SizeThenError).find_best(root).1
}

struct SizeThenError;

impl CostFunction<ENode> for SizeThenError {
    /// The operations, and a bound on the relative error in units of one rounding.
    type Cost = (usize, usize);

    fn cost<C: FnMut(Id) -> Self::Cost>(&mut self, node: &ENode, mut of: C) -> Self::Cost {
        let [a, b] = node.children[..] else { return (0, 0) };
        let (a, b) = (of(a), of(b));
        (1 + a.0 + b.0, 1 + if node.op == Op::Add { a.1.max(b.1) } else { a.1 + b.1 })
    }
}

#[test]
fn the_rules_are_sound() {
    let rules = read(&Source::new("rules/circuits.rules", RULES)).unwrap();
    assert!(!rules.is_empty());
    rules.iter().for_each(|rule| assert_eq!(super::check::check(rule).failure, None));
}

#[test]
fn a_common_factor_is_taken_out() {
    let builder = Builder::new(4, 0);
    let [a, b, c, d] = [0, 1, 2, 3].map(|at| builder.input(at));
    let plain = builder.finish(&[&(&(&(&a / &d) * &b) + &c) + &(&(&c / &d) * &a)]);
    let (smaller, point) = (factored(&plain, 4), [2.0, 3.0, 5.0, 8.0].map(Into::into));
    assert_eq!((plain.operations(), smaller.operations()), (6, 4));
    assert_eq!(smaller.run(&crate::circuit::Floats, &point)[0].to_f64(), 7.0);
}
