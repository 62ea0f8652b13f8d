//! Simplifies a term with what its context proves.

use rustc_hash::FxHashMap;

use super::Solver;
use crate::term::{Node, Operator, Relation, Term, Type};

/// Larger terms only get the context's literal values: the questions would cost more than they save.
const MAX_SIZE: usize = 400;

impl Solver {
    /// A term that equals `term` wherever `context` holds and `term` is defined. The context need not be written in
    /// front of it, so a term that is defined everywhere stays so: `1/(max(x-1,0)+1)` does not become `1/x`.
    pub fn restrict(&mut self, context: &Term, term: &Term) -> Term {
        if term.is_literal() {
            return term.clone();
        }
        let term = bind(context, term);
        if term.size() > MAX_SIZE || (term.ty() != Type::Bool && !term.has_operators()) {
            return term;
        }
        let simpler = term.replace(&mut |part| match part.node() {
            _ if part.is_literal() || (part.ty() != Type::Bool && !part.has_operators()) => Some(part.clone()),
            Node::Compare(..) | Node::Symbol(_) => self.decide(context, part).map(Term::bool),
            Node::Apply(operator @ (Operator::Min | Operator::Max), arguments) => {
                let (a, b) = (&arguments[0], &arguments[1]);
                let first_is_less = self.proves(context, &a.at_most(b));
                let ordered = first_is_less || self.proves(context, &b.at_most(a));
                ordered
                    .then(|| self.restrict(context, if first_is_less == (*operator == Operator::Min) { a } else { b }))
            }
            _ => None,
        });
        if simpler.is_total() || !term.is_total() { simpler } else { term }
    }

    /// Whether the condition always or never holds in the context.
    pub fn decide(&mut self, context: &Term, condition: &Term) -> Option<bool> {
        if self.excludes(context, condition) { Some(false) } else { self.proves(context, condition).then_some(true) }
    }

    /// An equivalent condition without the parts that the others imply: `false` if it cannot hold.
    pub fn minimise(&mut self, condition: &Term) -> Term {
        if condition.is_literal() || self.is_box(condition) {
            return condition.clone();
        }
        if let Some(known) = self.minimised.get(condition) {
            return known.clone();
        }
        let result = match self.part_with_boxes(condition) {
            Some((apart, rest)) => match self.minimise(&rest) {
                minimal if minimal == rest => condition.clone(),
                minimal => Term::all(apart.into_iter().chain([minimal])),
            },
            None if self.refutes(condition) => Term::bool(false),
            None => self.drop_implied(condition),
        };
        self.minimised.insert(condition.clone(), result.clone());
        result
    }

    fn drop_implied(&mut self, condition: &Term) -> Term {
        let mut parts = condition.conjuncts().to_vec();
        if condition.size() > MAX_SIZE {
            return condition.clone();
        }
        let mut order: Vec<usize> = (0..parts.len()).collect();
        order.sort_by_key(|&at| std::cmp::Reverse(parts[at].size()));
        for at in order {
            let part = std::mem::replace(&mut parts[at], Term::bool(true));
            // A part that may be undefined is no reason to drop the one that protects it.
            let others = Term::all(parts.iter().filter(|other| other.is_total()).cloned());
            let simpler = self.restrict(&others, &part);
            parts[at] = match simpler.node() {
                _ if simpler.as_clause().is_some() && self.proves(&others, &simpler) => Term::bool(true),
                Node::Compare(left, relation, bound) if left.ty() == Type::Int => {
                    let compare = |relation| left.compare_literal(relation, bound);
                    let mut holds = |relation| self.proves(&Term::bool(true), &compare(relation));
                    // Where a range ends at `N`, `x>=N` is `x=N` and `x!=N` is `x<N`: each keeps one spelling.
                    match relation {
                        Relation::Ge | Relation::Le if holds(relation.mirrored()) => compare(Relation::Eq),
                        Relation::Ne if holds(Relation::Le) => compare(Relation::Lt),
                        Relation::Ne if holds(Relation::Ge) => compare(Relation::Gt),
                        _ => simpler.clone(),
                    }
                }
                _ => simpler,
            };
        }
        Term::all(parts)
    }
}

/// Puts in the values that the context gives to symbols outright.
fn bind(context: &Term, term: &Term) -> Term {
    let bindings =
        context.conjuncts().iter().filter(|part| part.mask() & term.mask() != 0).filter_map(Term::as_binding);
    let values: FxHashMap<_, _> = bindings.filter_map(|(symbol, value)| Some((symbol.id()?, value))).collect();
    let mask = values.keys().fold(0, |mask, id| mask | id.mask());
    term.substitute(mask, &|id| values.get(&id).cloned())
}
