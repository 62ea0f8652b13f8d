//! A straight-line program with loops, and the machines that run it.

use std::ops::Range;

use crate::algebra::{Rational, Wide};

/// The position of a node.
pub type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// The natural logarithm.
    Logarithm,
    Floor,
    /// The third operand if the first is less than the second, and otherwise the fourth.
    IfLess,
}

impl Operation {
    pub fn arity(self) -> usize {
        match self {
            Self::Logarithm | Self::Floor => 1,
            Self::Add | Self::Subtract | Self::Multiply | Self::Divide | Self::Power => 2,
            Self::IfLess => 4,
        }
    }

    /// The operands of an operation that takes fewer than four, with the last one repeated.
    pub fn padded<T: Copy>(operands: &[T]) -> [T; 4] {
        std::array::from_fn(|at| operands[at.min(operands.len() - 1)])
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Literal {
    Number(Rational),
    Infinite,
    /// The value where the model is invalid.
    Undefined,
}

impl Literal {
    pub fn to_float(&self) -> Wide {
        match self {
            Self::Number(number) => number.into(),
            Self::Infinite => Wide::INFINITY,
            Self::Undefined => f64::NAN.into(),
        }
    }
}

#[derive(Clone, Debug)]
pub enum Node {
    Literal(Box<(Literal, Wide)>),
    Input(u32),
    Apply(Operation, [Id; 4]),
    /// Its variables follow it, and then its body, which runs while the first variable is positive.
    Loop(Box<Loop>),
    /// A variable of a loop, with its first value. After the loop it stands for its last one.
    Variable(Id),
}

#[derive(Clone, Debug)]
pub struct Loop {
    /// The value of each variable for the next round.
    pub next: Vec<Id>,
    /// The first node after the body.
    pub end: Id,
}

/// Each node reads only earlier ones.
#[derive(Clone, Debug, Default)]
pub struct Program {
    pub nodes: Vec<Node>,
    pub outputs: Vec<Id>,
}

/// One round of a loop.
pub type Round<'a, V> = &'a mut dyn FnMut(Vec<V>) -> Vec<V>;

/// An arithmetic in which a program can run.
pub trait Machine {
    type Value: Clone;

    fn literal(&self, literal: &Literal, float: Wide) -> Self::Value;
    fn apply(&self, operation: Operation, operands: [&Self::Value; 4]) -> Self::Value;
    /// The variables after as many rounds as leave the first one positive.
    fn repeat(&self, start: Vec<Self::Value>, round: Round<Self::Value>) -> Vec<Self::Value>;
}

impl Program {
    pub fn run<M: Machine>(&self, machine: &M, inputs: &[M::Value]) -> Vec<M::Value> {
        let values = self.values(machine, inputs);
        self.outputs.iter().map(|at| values[*at as usize].clone()).collect()
    }

    /// The value of each node.
    pub fn values<M: Machine>(&self, machine: &M, inputs: &[M::Value]) -> Vec<M::Value> {
        let mut values = vec![machine.literal(&Literal::Number(Rational::ZERO), Wide::ZERO); self.nodes.len()];
        self.run_range(machine, inputs, 0..self.nodes.len(), &mut values);
        values
    }

    fn run_range<M: Machine>(&self, machine: &M, inputs: &[M::Value], range: Range<usize>, values: &mut [M::Value]) {
        let mut at = range.start;
        while at < range.end {
            match &self.nodes[at] {
                Node::Literal(both) => values[at] = machine.literal(&both.0, both.1),
                Node::Input(input) => values[at] = inputs[*input as usize].clone(),
                Node::Apply(operation, operands) => {
                    values[at] = machine.apply(*operation, operands.map(|operand| &values[operand as usize]));
                }
                Node::Variable(start) => values[at] = values[*start as usize].clone(),
                Node::Loop(own) => {
                    let (variables, end) = (at + 1..at + 1 + own.next.len(), own.end as usize);
                    self.run_range(machine, inputs, variables.clone(), values);
                    let last = machine.repeat(values[variables.clone()].to_vec(), &mut |state| {
                        values[variables.clone()].clone_from_slice(&state);
                        self.run_range(machine, inputs, variables.end..end, values);
                        own.next.iter().map(|next| values[*next as usize].clone()).collect()
                    });
                    values[variables].clone_from_slice(&last);
                    at = end - 1;
                }
            }
            at += 1;
        }
    }

    pub fn has_loops(&self) -> bool {
        self.nodes.iter().any(|node| matches!(node, Node::Loop(_)))
    }

    pub fn operations(&self) -> usize {
        self.nodes.iter().filter(|node| matches!(node, Node::Apply(..))).count()
    }

    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        self.nodes.iter().filter_map(|node| if let Node::Input(at) = node { Some(*at as usize) } else { None })
    }

    /// How often each node is read. A loop reads a node before it more than once.
    pub fn uses(&self) -> Vec<u32> {
        let (mut uses, mut loops) = (vec![0; self.nodes.len()], Vec::<Range<Id>>::new());
        for (node, at) in self.nodes.iter().zip(0..) {
            loops.retain(|body| at < body.end);
            let (read, from): (&[Id], _) = match node {
                Node::Literal(_) | Node::Input(_) => continue,
                Node::Apply(operation, operands) => (&operands[..operation.arity()], loops.last().cloned()),
                Node::Variable(start) => (std::slice::from_ref(start), loops.iter().rev().nth(1).cloned()),
                Node::Loop(own) => {
                    loops.push(at..own.end);
                    (&own.next, Some(at..own.end))
                }
            };
            let times = |operand: &Id| 1 + u32::from(from.as_ref().is_some_and(|body| *operand < body.start));
            read.iter().for_each(|operand| uses[*operand as usize] += times(operand));
        }
        self.outputs.iter().for_each(|output| uses[*output as usize] += 1);
        uses
    }

    /// Whether doubles may underflow in a divisor, or cannot hold a literal. An input or a difference is taken to be as
    /// small as 1e-12.
    pub fn needs_range(&self) -> bool {
        const INPUT_BITS: f64 = 40.0;
        const DOUBLE_BITS: f64 = 960.0;
        let mut smallness: Vec<f64> = Vec::with_capacity(self.nodes.len());
        self.nodes.iter().any(|node| {
            let of = |operand: Id| smallness[operand as usize];
            let (own, is_risky) = match node {
                Node::Literal(both) if both.1.is_zero() || !both.1.is_finite() => (0.0, false),
                Node::Literal(both) => (-both.1.abs().log2(), !both.1.fits_f64()),
                Node::Apply(Operation::Add, [a, b, ..]) => (of(*a).min(of(*b)), false),
                Node::Apply(Operation::Multiply, [a, b, ..]) => (of(*a) + of(*b), false),
                Node::Apply(Operation::Divide, [a, b, ..]) => (of(*a), of(*b) > DOUBLE_BITS),
                Node::Input(_) | Node::Apply(..) => (INPUT_BITS, false),
                Node::Loop(_) | Node::Variable(_) => (0.0, true),
            };
            smallness.push(own);
            is_risky
        })
    }
}

/// Computes in wide floats.
pub struct Floats;

impl Machine for Floats {
    type Value = Wide;

    #[inline]
    fn literal(&self, _: &Literal, float: Wide) -> Wide {
        float
    }

    #[inline]
    fn apply(&self, operation: Operation, [a, b, c, d]: [&Wide; 4]) -> Wide {
        match operation {
            Operation::Add => *a + *b,
            Operation::Subtract => *a - *b,
            Operation::Multiply => *a * *b,
            Operation::Divide => *a / *b,
            Operation::Power => match a.to_f64().powf(b.to_f64()) {
                power if power.is_normal() || *a <= Wide::ZERO || power.is_nan() => power.into(),
                _ => {
                    let bits = (b.to_f64() * a.log2()).clamp(-1e15, 1e15);
                    Wide::from((bits - bits.floor()).exp2()).shifted(bits.floor() as i64)
                }
            },
            Operation::Logarithm => (a.log2() * std::f64::consts::LN_2).into(),
            Operation::Floor => a.to_f64().floor().into(),
            Operation::IfLess => *(if a < b { c } else { d }),
        }
    }

    fn repeat(&self, mut state: Vec<Wide>, round: Round<Wide>) -> Vec<Wide> {
        while state[0] > Wide::ZERO {
            state = round(state);
        }
        state
    }
}
