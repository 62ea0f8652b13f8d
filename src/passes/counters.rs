//! What the passes about counters read off a term. These are guesses, which the solver then has to prove.

use crate::term::{Node, Operator, Term, Type};

/// The arms of a conditional, or else the term.
pub fn leaves(term: &Term) -> Vec<&Term> {
    match term.node() {
        Node::Apply(Operator::Ite, parts) => parts[1..].iter().flat_map(leaves).collect(),
        _ => vec![term],
    }
}

/// The value without the bounds at which it saturates.
pub fn unbounded(value: &Term) -> Term {
    let Node::Apply(Operator::Min | Operator::Max, parts) = value.node() else { return value.clone() };
    parts.iter().find(|part| part.has_variables()).map_or_else(|| value.clone(), unbounded)
}

/// The integers without variables against which a term compares a counter.
pub fn tested_values(term: &Term, counter: &Term) -> Vec<Term> {
    let tests = term.subterms().into_iter().filter_map(|part| {
        let Node::Compare(left, _, bound) = part.node() else { return None };
        let gap = left - &Term::number(bound.clone());
        [counter - &gap, counter + &gap].into_iter().find(|value| !value.has_variables() && value.ty() == Type::Int)
    });
    tests.collect()
}
