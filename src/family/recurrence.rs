//! A [graph](super::graph) as a recurrence: one unknown for each step, indexed by the counters that are live there.

use super::Solved;
use super::graph::{GOAL, INVALID, LOST, Node};
use crate::Model;
use crate::algebra::Rational;
use crate::circuit::{Builder, Expression, Line, Listing, Literal, Operation, Translator, fresh_names, plain_name};
use crate::model::Measure;
use crate::term::Term;

/// A weight with more leaves gets a name if it is used twice.
const REPEATED_LEAVES: usize = 5;

/// The value is the least solution, or for the probability of missing a goal the greatest.
pub fn listing(model: &Model, solved: &Solved, measure: Measure) -> Listing {
    let (graph, runs) = (&solved.graph, &solved.runs);
    let symbols = || model.constants.iter().chain(runs.iter().map(|run| &run.position));
    let inputs: Vec<String> = symbols().map(plain_name).collect();
    let Listing { lines: weights_lines, results: weights } =
        Listing::repeating(&solved.weights, &inputs, &mut fresh_names("t", &inputs), REPEATED_LEAVES);
    let spell = |term: &Term| {
        let builder = Builder::new(inputs.len(), 0);
        let gate = Translator::new(&builder, symbols().filter_map(Term::id)).gate(term);
        Listing::inline(&builder.finish(&[gate]), &inputs).swap_remove(0)
    };
    let number = |number: i64| Literal::Number(number.into());
    let [reached, missed] = match measure {
        Measure::Probability => [number(1), number(0)],
        Measure::Avoidance => [number(0), number(1)],
        Measure::Reward(_) => [number(0), Literal::Infinite],
    };
    let is = |expression: &Expression, number: Rational| matches!(expression, Expression::Literal(Literal::Number(own)) if *own == number);
    // A step that only passes on needs no unknown.
    let passed = |node: u32| match &graph.nodes[node as usize] {
        Node::Step(row)
            if row.entries.len() == 1
                && [row.constant, row.exit].iter().all(|at| is(&weights[*at], Rational::ZERO)) =>
        {
            Some(row.entries[0].0)
                .filter(|target| matches!(graph.nodes[*target as usize], Node::End | Node::Enter { .. }))
        }
        _ => None,
    };
    let mut name = fresh_names("v", &inputs);
    let is_unknown =
        |node: u32| node > LOST && matches!(graph.nodes[node as usize], Node::Step(_)) && passed(node).is_none();
    let names: Vec<Option<String>> =
        (0..graph.nodes.len() as u32).map(|node| is_unknown(node).then(&mut name)).collect();
    let ends = [reached, Literal::Undefined, missed];
    let writer = Writer { solved, names: &names, ends: &ends, spell: &spell, passed: &passed };
    let positions: Vec<Term> = runs.iter().map(|run| run.position.clone()).collect();
    let equations = graph.nodes.iter().zip(0..).filter_map(|(node, at)| {
        let (Node::Step(row), true) = (node, is_unknown(at)) else { return None };
        let targets = row.entries.iter().copied().chain([(LOST, row.exit)]);
        let products = targets.map(|(target, weight)| (weights[weight].clone(), writer.value(target, &positions, 0)));
        let products =
            products.filter(|(a, b)| !is(a, Rational::ZERO) && !is(b, Rational::ZERO)).map(|(weight, value)| {
                match () {
                    () if is(&weight, Rational::ONE) => value,
                    () if is(&value, Rational::ONE) => weight,
                    () => weight.with(Operation::Multiply, value),
                }
            });
        let reward = Some(weights[row.constant].clone()).filter(|reward| !is(reward, Rational::ZERO));
        let sum = reward.into_iter().chain(products).reduce(|a, b| a.with(Operation::Add, b));
        Some(Line::Define(writer.value(at, &positions, 0), sum.unwrap_or(Expression::number(Rational::ZERO))))
    });
    Listing {
        lines: equations.chain(weights_lines).collect(),
        results: vec![writer.value(graph.initial, &positions, 0)],
    }
}

struct Writer<'a> {
    solved: &'a Solved,
    names: &'a [Option<String>],
    ends: &'a [Literal; 3],
    spell: &'a dyn Fn(&Term) -> Expression,
    passed: &'a dyn Fn(u32) -> Option<u32>,
}

impl Writer<'_> {
    /// The value of a node, where the runs are at these positions.
    fn value(&self, node: u32, positions: &[Term], depth: usize) -> Expression {
        let (graph, one) = (&self.solved.graph, Term::int(1));
        let end = |run: usize, is_last: bool| {
            let end = self.solved.runs[run].ends[usize::from(is_last)].clone().unwrap_or_else(|| Term::int(0));
            if is_last { &end - &one } else { end }
        };
        let at = |node: u32, run: usize, position: Term| {
            let mut positions = positions.to_vec();
            positions[run] = position;
            self.value(node, &positions, depth + 1)
        };
        match (&graph.nodes[node as usize], &self.names[node as usize]) {
            // Only a circle of steps that enter runs is so deep, and it never reaches the goal.
            _ if depth > graph.nodes.len() => Expression::Literal(self.ends[LOST as usize].clone()),
            _ if matches!(node, GOAL | INVALID | LOST) => Expression::Literal(self.ends[node as usize].clone()),
            (_, Some(name)) => {
                let live = positions.iter().zip(0..).filter(|(_, run)| graph.live[node as usize] >> run & 1 == 1);
                let arguments: Vec<_> = live.map(|(position, _)| (self.spell)(position)).collect();
                if arguments.is_empty() {
                    Expression::Name(name.clone())
                } else {
                    Expression::Call(name.clone(), arguments)
                }
            }
            (&Node::Enter { run, up, next }, _) => at(next, run, end(run, !up)),
            (&Node::Move { run, up, stay, leave }, _) => {
                let (own, limit) = (&positions[run], end(run, up));
                let (low, high, next) = if up { (own, &limit, own + &one) } else { (&limit, own, own - &one) };
                let parts =
                    vec![(self.spell)(low), (self.spell)(high), at(stay, run, next), at(leave, run, own.clone())];
                Expression::Apply(Operation::IfLess, parts)
            }
            (Node::Step(_) | Node::End, None) => self.value((self.passed)(node).unwrap_or(LOST), positions, depth + 1),
        }
    }
}
