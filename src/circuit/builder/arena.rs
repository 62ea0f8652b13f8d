//! The nodes of a circuit in the making. Equal nodes are stored once.
//!
//! Each node has a *fingerprint*: its value modulo a prime at a fixed random point. If a new node has that of an
//! earlier one, both are multiplied out, and they become one node if that proves them equal. So `p+(1-p)` is 1.

use std::hash::BuildHasher;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::ToPrimitive;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::algebra::{Polynomial, Rational, RationalFunction, Wide};
use crate::circuit::program::{Floats, Id, Literal, Machine, Operation};

const PRIME: u64 = (1 << 61) - 1;
/// Longer numbers are not folded, so that exact arithmetic never takes over.
const MAX_BITS: u64 = 512;
/// In a proof, a node whose operands have more pairs of monomials counts as an unknown.
const MAX_PAIRS: usize = 400;
pub const ZERO: Id = 0;
pub const ONE: Id = 1;

/// From the least that can be known to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sign {
    Unknown,
    NotNegative,
    Positive,
}

impl Sign {
    pub fn of(number: &Rational) -> Self {
        match () {
            () if number.is_positive() => Self::Positive,
            () if number.is_zero() => Self::NotNegative,
            () => Self::Unknown,
        }
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Entry {
    Literal(Literal),
    Input(u32),
    Apply(Operation, [Id; 4]),
    /// A variable of a loop, within it.
    Variable(u32, u32),
    /// The same after the loop.
    Result(u32, u32),
}

/// What a node reads besides the model's constants.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Reads {
    /// One more than the number of the innermost loop whose variables it reads, or 0.
    pub scope: u32,
    /// A bit for each further input.
    pub counters: u64,
}

impl Reads {
    pub fn with(self, other: Self) -> Self {
        Self { scope: self.scope.max(other.scope), counters: self.counters | other.counters }
    }
}

pub struct Facts {
    fingerprint: u64,
    pub reads: Reads,
    pub sign: Sign,
}

#[derive(Default)]
pub struct Arena {
    pub entries: Vec<Entry>,
    pub facts: Vec<Facts>,
    known: FxHashMap<Entry, Id>,
    by_fingerprint: FxHashMap<u64, Id>,
    /// For some nodes, an earlier one that is proved to be the same function.
    equals: FxHashMap<Id, Id>,
    /// Whether only a number may stand for a new node. An equal function may round where the node does not.
    pub is_verbatim: bool,
    functions: FxHashMap<Id, RationalFunction<Id>>,
    /// The nodes that may still be multiplied out.
    pub proofs: usize,
    /// The values of the inputs at a point, and of each node.
    pub point: Option<(Vec<Wide>, Vec<Wide>)>,
}

impl Arena {
    pub fn literal(&mut self, literal: Literal) -> Id {
        let sign = if let Literal::Number(number) = &literal { Sign::of(number) } else { Sign::Unknown };
        self.add(Entry::Literal(literal), Reads::default(), sign)
    }

    pub fn number(&self, id: Id) -> Option<&Rational> {
        if let Entry::Literal(Literal::Number(number)) = &self.entries[id as usize] { Some(number) } else { None }
    }

    pub fn apply(&mut self, operation: Operation, mut operands: [Id; 4]) -> Id {
        if matches!(operation, Operation::Add | Operation::Multiply) {
            operands = Operation::padded(&[operands[0].min(operands[1]), operands[0].max(operands[1])]);
        }
        if let Some(number) = self.folded(operation, operands) {
            return self.literal(Literal::Number(number));
        }
        self.simplified(operation, operands).unwrap_or_else(|| {
            let facts = operands.map(|operand| &self.facts[operand as usize]);
            let reads = facts.iter().fold(Reads::default(), |reads, own| reads.with(own.reads));
            let [a, b, c, d] = facts.map(|own| own.sign);
            let sign = match operation {
                Operation::Add if a.min(b) > Sign::Unknown => a.max(b),
                Operation::Multiply => a.min(b),
                Operation::Divide if b > Sign::Unknown => a,
                Operation::Power => a,
                Operation::IfLess => c.min(d),
                _ => Sign::Unknown,
            };
            self.add(Entry::Apply(operation, operands), reads, sign)
        })
    }

    fn folded(&self, operation: Operation, [a, b, ..]: [Id; 4]) -> Option<Rational> {
        let (a, b) = (self.number(a)?, self.number(b)?);
        match operation {
            _ if a.bits() + b.bits() > MAX_BITS => None,
            Operation::Add => Some(a + b),
            Operation::Subtract => Some(a - b),
            Operation::Multiply => Some(a * b),
            Operation::Divide => a.checked_div(b),
            Operation::Floor => Some(a.floor()),
            Operation::Power | Operation::Logarithm | Operation::IfLess => None,
        }
    }

    fn simplified(&mut self, operation: Operation, [a, b, c, d]: [Id; 4]) -> Option<Id> {
        // The second operand of `0-x` or `1/x`, and the node beside it.
        let inverse = |inverse: Operation, unit: Id| {
            [(a, b), (b, a)].into_iter().find_map(|(inverted, other)| match self.entries[inverted as usize] {
                Entry::Apply(own, [first, second, ..]) if (own, first) == (inverse, unit) => Some([other, second]),
                _ => None,
            })
        };
        let (operation, operands) = match (operation, a, b) {
            (Operation::Add, ZERO, other) | (Operation::Multiply, ONE, other) => return Some(other),
            (Operation::Subtract, other, ZERO) | (Operation::Divide | Operation::Power, other, ONE) => {
                return Some(other);
            }
            (Operation::Multiply | Operation::Divide, ZERO, _) => return Some(ZERO),
            (Operation::Subtract, ..) if a == b => return Some(ZERO),
            (Operation::Divide, ..) if a == b => return Some(ONE),
            (Operation::IfLess, ..) if a == b || c == d => return Some(d),
            (Operation::IfLess, ZERO, _) if self.facts[b as usize].sign == Sign::Positive => return Some(c),
            (Operation::IfLess, ..) => return Some(if self.number(a)? < self.number(b)? { c } else { d }),
            (Operation::Add, ..) => (Operation::Subtract, inverse(Operation::Subtract, ZERO)?),
            (Operation::Multiply, ..) => (Operation::Divide, inverse(Operation::Divide, ONE)?),
            _ => return None,
        };
        Some(self.apply(operation, Operation::padded(&operands)))
    }

    pub fn add(&mut self, entry: Entry, reads: Reads, sign: Sign) -> Id {
        let own = self.known.get(&entry).copied().unwrap_or_else(|| {
            let (new, fingerprint) = (self.entries.len() as Id, self.fingerprint(&entry));
            if let Some((inputs, values)) = &mut self.point {
                values.push(match &entry {
                    Entry::Literal(literal) => literal.to_float(),
                    Entry::Input(at) => inputs[*at as usize],
                    Entry::Apply(operation, all) => Floats.apply(*operation, all.map(|at| &values[at as usize])),
                    Entry::Variable(..) | Entry::Result(..) => f64::NAN.into(),
                });
            }
            self.entries.push(entry.clone());
            self.facts.push(Facts { fingerprint, reads, sign });
            let earlier = self.by_fingerprint.get(&fingerprint).copied().filter(|_| matches!(entry, Entry::Apply(..)));
            if let Some(earlier) = earlier.filter(|earlier| self.are_equal(*earlier, new)) {
                self.equals.insert(new, earlier);
            }
            // A node that reads a counter or a loop's variable cannot stand for one that does not.
            if earlier.is_none() && reads == Reads::default() {
                self.by_fingerprint.insert(fingerprint, new);
            }
            self.known.insert(entry, new);
            new
        });
        let equal = self.equals.get(&own).filter(|equal| !self.is_verbatim || self.number(**equal).is_some());
        let id = equal.copied().unwrap_or(own);
        self.facts[id as usize].sign = self.facts[id as usize].sign.max(sign);
        id
    }

    fn fingerprint(&self, entry: &Entry) -> u64 {
        let of = |id: Id| self.facts[id as usize].fingerprint;
        let residue = |integer: &BigInt| integer.mod_floor(&PRIME.into()).to_u64().unwrap_or(0);
        let random = |seed: u64| fastrand::Rng::with_seed(seed).u64(2..PRIME);
        match *entry {
            Entry::Literal(Literal::Number(ref number)) => {
                let number = number.to_big();
                quotient(residue(number.numer()), residue(number.denom()))
            }
            Entry::Apply(Operation::Add, [a, b, ..]) => (of(a) + of(b)) % PRIME,
            Entry::Apply(Operation::Subtract, [a, b, ..]) => (of(a) + PRIME - of(b)) % PRIME,
            Entry::Apply(Operation::Multiply, [a, b, ..]) => product(of(a), of(b)),
            Entry::Apply(Operation::Divide, [a, b, ..]) => quotient(of(a), of(b)),
            _ => random(FxBuildHasher.hash_one(entry)),
        }
    }

    fn are_equal(&mut self, a: Id, b: Id) -> bool {
        self.expand(a).and(self.expand(b)).is_some() && self.functions[&a] == self.functions[&b]
    }

    /// Works out the rational function of a node, while the budget lasts.
    fn expand(&mut self, id: Id) -> Option<()> {
        if self.functions.contains_key(&id) {
            return Some(());
        }
        self.proofs = self.proofs.checked_sub(1)?;
        let function = match self.entries[id as usize].clone() {
            Entry::Literal(Literal::Number(number)) => Some(Polynomial::constant(number).into()),
            Entry::Apply(operation, [a, b, ..]) if operation <= Operation::Divide => {
                self.expand(a)?;
                self.expand(b)?;
                let (a, b) = (&self.functions[&a], &self.functions[&b]);
                (a.monomials() * b.monomials() <= MAX_PAIRS).then(|| on_functions(operation, a, b)).flatten()
            }
            _ => None,
        };
        self.functions.insert(id, function.unwrap_or_else(|| Polynomial::indeterminate(id).into()));
        Some(())
    }
}

/// The result of an operation, if that is a rational function.
pub fn on_functions<V: crate::algebra::Indeterminate>(
    operation: Operation,
    a: &RationalFunction<V>,
    b: &RationalFunction<V>,
) -> Option<RationalFunction<V>> {
    match operation {
        Operation::Add => Some(a + b),
        Operation::Subtract => Some(a - b),
        Operation::Multiply => Some(a * b),
        Operation::Divide => Some(a * &b.recip()?),
        Operation::Power | Operation::Logarithm | Operation::Floor | Operation::IfLess => None,
    }
}

fn product(a: u64, b: u64) -> u64 {
    let full = u128::from(a) * u128::from(b);
    ((full >> 61) as u64 + (full as u64 & PRIME)) % PRIME
}

/// By Fermat's little theorem.
fn quotient(a: u64, b: u64) -> u64 {
    let bits = (0..61).rev().map(|bit| (PRIME - 2) >> bit & 1 == 1).filter(|_| b != 1);
    product(a, bits.fold(1, |power, is_set| product(product(power, power), if is_set { b } else { 1 })))
}
