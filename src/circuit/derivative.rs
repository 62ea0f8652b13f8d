//! The gradient of a program, as another program.
//!
//! Without loops, one backward pass gives all derivatives. Through loops each is carried forwards beside the value.

use super::builder::{Builder, Gate};
use super::program::{Literal, Machine, Node, Operation, Program, Round};
use crate::algebra::Wide;

/// Carrying so many derivatives forwards costs little.
const FEW_PARAMETERS: usize = 8;

/// A program for the first output, and then its derivative in each of the inputs in `by`.
pub fn gradient(program: &Program, inputs: usize, by: &[usize]) -> Program {
    let builder = &Builder::new(inputs, 0);
    let inputs = builder.inputs(inputs);
    // A backward pass would multiply 0 by what an arm that is not taken computes, which may be undefined.
    let has_arms = program.nodes.iter().any(|node| matches!(node, Node::Apply(Operation::IfLess, _)));
    if program.has_loops() || (has_arms && by.len() <= FEW_PARAMETERS) {
        let unit = |(at, input): (usize, &Gate<'_>)| -> Vec<Gate<'_>> {
            let input = Gate::Wire(builder, builder.id(input));
            [input].into_iter().chain(by.iter().map(|own| Gate::int((*own == at).into()))).collect()
        };
        let inputs: Vec<_> = inputs.iter().enumerate().map(unit).collect();
        return builder.finish(&program.run(&Forwards { builder, width: 1 + by.len() }, &inputs)[0]);
    }
    let (values, output) = (program.values(&builder, &inputs), program.outputs[0] as usize);
    let (mut shares, mut derivatives) = (vec![Gate::ZERO; values.len()], vec![Gate::ZERO; inputs.len()]);
    shares[output] = Gate::ONE;
    for (at, node) in program.nodes.iter().enumerate().rev() {
        let share = shares[at].clone();
        match node {
            Node::Input(input) => derivatives[*input as usize] = share,
            Node::Apply(operation, ids) => {
                let operands = ids.map(|id| &values[id as usize]);
                for (which, id) in ids[..operation.arity()].iter().map(|id| *id as usize).enumerate() {
                    if !matches!(program.nodes[id], Node::Literal(_)) {
                        shares[id] = &shares[id] + &chain(builder, *operation, operands, &values[at], which, &share);
                    }
                }
            }
            Node::Literal(_) | Node::Loop(_) | Node::Variable(_) => {}
        }
    }
    let outputs = [values[output].clone()].into_iter().chain(by.iter().map(|at| derivatives[*at].clone()));
    builder.finish(&Vec::from_iter(outputs))
}

/// `factor` times the derivative of an operation's `result` in one operand.
fn chain<'a>(
    builder: &'a Builder,
    operation: Operation,
    [a, b, ..]: [&Gate<'a>; 4],
    result: &Gate<'a>,
    operand: usize,
    factor: &Gate<'a>,
) -> Gate<'a> {
    match (operation, operand) {
        _ if factor.is_zero() => Gate::ZERO,
        (Operation::Add, _) | (Operation::Subtract, 0) => factor.clone(),
        (Operation::Subtract, _) => &Gate::ZERO - factor,
        (Operation::Multiply, 0) => factor * b,
        (Operation::Multiply, _) => factor * a,
        (Operation::Divide, 0) => factor / b,
        (Operation::Divide, _) => &Gate::ZERO - &(&(factor / b) * result),
        (Operation::Power, 0) => &(factor * b) * &builder.operate(Operation::Power, &[a, &(b - &Gate::ONE)]),
        (Operation::Power, _) => &(factor * result) * &builder.operate(Operation::Logarithm, &[a]),
        (Operation::Logarithm, _) => factor / a,
        (Operation::IfLess, 2) => a.if_less(b, factor, &Gate::ZERO),
        (Operation::IfLess, 3) => a.if_less(b, &Gate::ZERO, factor),
        (Operation::Floor | Operation::IfLess, _) => Gate::ZERO,
    }
}

/// Its values are a number followed by its derivatives.
struct Forwards<'a> {
    builder: &'a Builder,
    width: usize,
}

impl<'a> Machine for Forwards<'a> {
    type Value = Vec<Gate<'a>>;

    fn literal(&self, literal: &Literal, _: Wide) -> Self::Value {
        let zeros = std::iter::repeat_n(Gate::ZERO, self.width - 1);
        [self.builder.constant(literal.clone())].into_iter().chain(zeros).collect()
    }

    fn apply(&self, operation: Operation, operands: [&Self::Value; 4]) -> Self::Value {
        let values = operands.map(|all| &all[0]);
        let result = self.builder.operate(operation, &values);
        let derivative = |at: usize| match operation {
            Operation::IfLess => values[0].if_less(values[1], &operands[2][at], &operands[3][at]),
            _ => (0..operation.arity()).fold(Gate::ZERO, |sum, which| {
                &sum + &chain(self.builder, operation, values, &result, which, &operands[which][at])
            }),
        };
        [result.clone()].into_iter().chain((1..self.width).map(derivative)).collect()
    }

    fn repeat(&self, start: Vec<Self::Value>, round: Round<Self::Value>) -> Vec<Self::Value> {
        let split = |flat: Vec<Gate<'a>>| flat.chunks(self.width).map(<[Gate]>::to_vec).collect::<Vec<_>>();
        split(self.builder.looped(start.concat(), &mut |state| round(split(state)).concat()))
    }
}
