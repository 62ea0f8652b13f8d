//! The table that makes equal terms one allocation, and the facts cached on each.

use std::hash::BuildHasher;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use super::{Interval, Node, Operator, SymbolId, Term, Type, meter};

pub(super) const VARIABLE: u8 = 1;
pub(super) const PARAMETER: u8 = 2;
pub(super) const OPERATOR: u8 = 4;
pub(super) const PARTIAL: u8 = 8;
/// Some arithmetic is not multiplied out.
pub(super) const FACTORED: u8 = 16;
pub(super) const UNDEFINED: u8 = 32;

pub(super) struct Data {
    pub node: Node,
    pub hash: u64,
    pub mask: u64,
    /// The rank of the first symbol, where variables come before constants.
    pub first: u32,
    pub size: u32,
    pub depth: u32,
    pub ty: Type,
    pub traits: u8,
    pub interval: Interval,
    pub symbols: OnceLock<Box<[SymbolId]>>,
    /// [`Term::expanded`], unless that is the term itself.
    pub expanded: OnceLock<Option<Term>>,
}

const SHARDS: usize = 16;
static TABLE: [Mutex<HashTable<Term>>; SHARDS] = [const { Mutex::new(HashTable::new()) }; SHARDS];

impl Term {
    pub(super) fn intern(node: Node) -> Self {
        meter::charge(match &node {
            Node::Number(number) => {
                if number.bits() < 32 {
                    1
                } else {
                    (number.bits() / 8) as usize
                }
            }
            Node::Function(function) => 2 + 3 * function.monomials(),
            _ => 1,
        });
        let hash = FxBuildHasher.hash_one(&node);
        let mut table = TABLE[(hash >> 40) as usize % SHARDS].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = table.find(hash, |term| term.0.hash == hash && term.0.node == node) {
            return known.clone();
        }
        // A full shard first frees the terms that nobody else holds. Their children go in a later sweep,
        // so dropping a term never recurses.
        if table.len() >= 1 << 14 && table.len() == table.capacity() {
            table.retain(|term| Arc::strong_count(&term.0) > 1);
            let live = table.len();
            table.reserve(live, |term| term.0.hash);
        }
        let term = Self(Arc::new(Data::new(node, hash)));
        table.insert_unique(hash, term.clone(), |term| term.0.hash);
        term
    }
}

impl Data {
    fn new(node: Node, hash: u64) -> Self {
        let (mut mask, mut first, mut size, mut depth, mut traits) = (0, u32::MAX, 1u32, 0, own_traits(&node));
        for child in node.children() {
            mask |= child.0.mask;
            first = first.min(child.0.first);
            size = size.saturating_add(child.0.size);
            depth = depth.max(child.0.depth + 1);
            traits |= child.0.traits;
        }
        match &node {
            Node::Symbol(symbol) => {
                mask = symbol.id.mask();
                first = symbol.id.0 | u32::from(!symbol.is_variable) << 31;
            }
            Node::Function(function) => {
                // A power is written and compiled as a product, so an update that squares doubles it in each step.
                let sums = [function.numerator()].into_iter().chain(function.denominator());
                let powers = sums.flat_map(|sum| sum.terms()).flat_map(|(monomial, _)| monomial.powers());
                let powers = powers.filter(|(factor, _)| factor.has_variables());
                let copies = powers.map(|(factor, count)| (factor.0.size - 1).saturating_mul(*count - 1));
                size = copies.fold(size.saturating_add(function.monomials() as u32), u32::saturating_add);
            }
            _ => {}
        }
        let (ty, interval) = (type_of(&node), Interval::of(&node));
        Self {
            node,
            hash,
            mask,
            first,
            size,
            depth,
            ty,
            traits,
            interval,
            symbols: OnceLock::new(),
            expanded: OnceLock::new(),
        }
    }
}

fn own_traits(node: &Node) -> u8 {
    let partial_unless = |defined: bool| if defined { 0 } else { PARTIAL };
    match node {
        Node::Symbol(symbol) if symbol.is_variable => VARIABLE,
        Node::Symbol(symbol) if symbol.ty == Type::Real => PARAMETER,
        Node::Undefined(_) => PARTIAL | UNDEFINED,
        Node::Function(function) => {
            partial_unless(function.denominator().is_none_or(|below| Interval::of_polynomial(below).at_least(1)))
        }
        Node::Apply(operator, arguments) => {
            (if operator.is_arithmetic() { FACTORED } else { OPERATOR })
                | partial_unless(match operator {
                    Operator::Quotient => arguments[1].is_literal() || arguments[1].interval().at_least(1),
                    Operator::Mod => arguments[1].interval().at_least(1),
                    Operator::IntPow => arguments[1].interval().at_least(0),
                    Operator::Pow | Operator::Log | Operator::Machine(_) => false,
                    _ => true,
                })
        }
        _ => 0,
    }
}

fn type_of(node: &Node) -> Type {
    let int_if = |whole: bool| if whole { Type::Int } else { Type::Real };
    let whole_children = || node.children().all(|child| child.ty() != Type::Real);
    match node {
        Node::Bool(_) | Node::Not(_) | Node::And(_) | Node::Compare(..) => Type::Bool,
        Node::Number(number) => int_if(number.is_integer()),
        Node::Symbol(symbol) => symbol.ty,
        Node::Undefined(ty) => *ty,
        Node::Function(function) => int_if(
            whole_children() && function.as_polynomial().is_some_and(|p| p.terms().iter().all(|t| t.1.is_integer())),
        ),
        Node::Apply(Operator::Mod | Operator::Floor | Operator::Ceil | Operator::IntPow, _) => Type::Int,
        Node::Apply(Operator::Pow | Operator::Log | Operator::Sum | Operator::Product | Operator::Quotient, _) => {
            Type::Real
        }
        Node::Apply(Operator::Machine(instruction), _) => instruction.ty(),
        Node::Apply(Operator::Min | Operator::Max | Operator::Ite | Operator::Group, _) => int_if(whole_children()),
    }
}
