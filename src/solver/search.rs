//! Case analysis: substitutes equalities, asks the linear check, and splits on what that cannot see.

use rustc_hash::FxHashMap;

use super::{linear, relevant, witness};
use crate::algebra::{Polynomial, Rational};
use crate::term::{Node, Operator, Relation, Term, Type};

/// The nodes that one question may visit before the answer is *unknown*.
const FUEL: u64 = 10_000;

/// Whether the condition is proved unsatisfiable.
pub(super) fn refute(condition: &Term) -> bool {
    let condition = &condition.expanded();
    !witness::is_found(condition) && Search { work: 0 }.refute(&with_axioms(condition))
}

/// Adds what the rounding functions and `mod` promise about their results.
fn with_axioms(condition: &Term) -> Term {
    if !condition.has_operators() {
        return condition.clone();
    }
    let one = Term::int(1);
    let axioms = condition.subterms().into_iter().filter_map(|term| {
        let within_one = |low: &Term, high: &Term| low.at_most(high).and(&high.compare(Relation::Lt, &(low + &one)));
        match term.node() {
            Node::Apply(Operator::Floor, arguments) => Some(within_one(term, &arguments[0])),
            Node::Apply(Operator::Ceil, arguments) => Some(within_one(&arguments[0], term)),
            Node::Apply(Operator::Mod, arguments) => {
                Some(one.at_most(&arguments[1]).implies(&term.compare(Relation::Lt, &arguments[1])))
            }
            _ => None,
        }
    });
    Term::all(axioms.chain([condition.clone()]))
}

struct Search {
    work: u64,
}

impl Search {
    fn refute(&mut self, condition: &Term) -> bool {
        let condition = &condition.expanded();
        self.work += condition.size() as u64;
        if condition.is_literal() || self.work > FUEL {
            return condition.is_false();
        }
        if let Some(simpler) = substitute_equalities(condition) {
            return self.refute(&simpler);
        }
        if linear::refutes(condition.conjuncts(), &mut self.work) {
            return true;
        }
        let Some((at, cases)) = split(condition.conjuncts()) else { return false };
        // Parts that share no symbol are unsatisfiable only if one of them is, so their cases need not multiply.
        let linked = relevant(condition, &condition.conjuncts()[at]);
        let apart = condition.conjuncts().iter().filter(|part| !linked.contains(part));
        let others = || linked.iter().filter(|part| **part != condition.conjuncts()[at]);
        cases.iter().all(|case| self.refute(&case.apply(&condition.conjuncts()[at], others())))
            || self.refute(&Term::all(apart.cloned()))
    }
}

/// Removes symbols that an equality defines. The result is satisfiable if the condition is.
fn substitute_equalities(condition: &Term) -> Option<Term> {
    let parts = condition.conjuncts();
    let bindings = parts.iter().filter_map(Term::as_binding);
    let values: FxHashMap<_, _> = bindings.filter_map(|(symbol, value)| Some((symbol.id()?, value))).collect();
    if !values.is_empty() {
        let mask = values.keys().fold(0, |mask, id| mask | id.mask());
        return Some(condition.substitute(mask, &|id| values.get(&id).cloned()));
    }
    parts.iter().find_map(|part| {
        let Node::Compare(left, Relation::Eq, bound) = part.node() else { return None };
        let function = left.function();
        let sum = function.as_polynomial().filter(|sum| sum.degree() == 1 && left.ty() == Type::Int)?;
        let (monomial, coefficient) = sum.terms().iter().find(|(_, coefficient)| coefficient.abs().is_one())?;
        let (subject, id) = monomial.as_indeterminate().and_then(|subject| Some((subject, subject.id()?)))?;
        let value = subject - &(&(left - &Term::number(bound.clone())) * &Term::number(coefficient.clone()));
        // The symbol's literal range is implicit, so the value must be told about it.
        let range = subject.interval();
        let low = range.low.map(|low| Term::int(low).at_most(&value));
        let high = range.high.map(|high| value.at_most(&Term::int(high)));
        (!value.mentions(id) && value.is_total())
            .then(|| Term::all(low.into_iter().chain(high).chain([condition.with(id, &value)])))
    })
}

/// One of several cases that together cover a conjunct.
enum Case {
    /// The conjunct gives way to this condition.
    Instead(Term),
    /// The condition holds, and so the first term equals the second.
    Rewrite(Term, Term, Term),
}

impl Case {
    fn apply<'a>(&self, chosen: &'a Term, others: impl Iterator<Item = &'a Term>) -> Term {
        match self {
            Self::Instead(condition) => Term::all(others.cloned().chain([condition.clone()])),
            Self::Rewrite(condition, from, to) => {
                let rewrite = |part: &Term| part.replace(&mut |term| (term == from).then(|| to.clone()));
                Term::all(others.chain([chosen]).map(rewrite).chain([condition.clone()]))
            }
        }
    }
}

/// Picks a conjunct that the linear check does not see in full, with the cases into which it falls.
fn split(parts: &[Term]) -> Option<(usize, Vec<Case>)> {
    let find =
        |cases: fn(&Term) -> Option<Vec<Case>>| parts.iter().enumerate().find_map(|(at, p)| Some((at, cases(p)?)));
    let shortest_clause = || {
        let clauses = parts.iter().enumerate().filter_map(|(at, part)| Some((at, part.as_clause()?)));
        let (at, denied) = clauses.min_by_key(|(_, denied)| denied.len())?;
        let (first, rest) = denied.split_at(denied.len() / 2);
        let (first, rest) = (Term::all(first.iter().cloned()), Term::all(rest.iter().cloned()));
        Some((at, vec![Case::Instead(first.not()), Case::Instead(first.and(&rest.not()))]))
    };
    find(operator_cases).or_else(|| find(quotient_cases)).or_else(shortest_clause).or_else(|| {
        let is_lone =
            |part: &Term| parts.iter().all(|other| other == part || other.mask() & part.mask() == 0 || is_bound(other));
        parts.iter().enumerate().filter(|(_, part)| !(is_bound(part) && is_lone(part))).find_map(|(at, part)| {
            let Node::Compare(left, Relation::Ne, bound) = part.node() else { return None };
            Some((at, [Relation::Lt, Relation::Gt].map(|side| Case::Instead(left.compare_literal(side, bound))).into()))
        })
    })
}

fn is_bound(part: &Term) -> bool {
    matches!(part.node(), Node::Compare(left, ..) if left.id().is_some())
}

fn operator_cases(part: &Term) -> Option<Vec<Case>> {
    let Node::Compare(left, ..) = part.node() else { return None };
    if !left.has_operators() {
        return None;
    }
    left.function().indeterminates().find_map(|term| {
        let Node::Apply(operator, arguments) = term.node() else { return None };
        let (condition, then, otherwise) = match (operator, &arguments[..]) {
            (Operator::Ite, [condition, a, b]) => (condition.clone(), a, b),
            (Operator::Min, [a, b]) => (a.at_most(b), a, b),
            (Operator::Max, [a, b]) => (b.at_most(a), a, b),
            _ => return None,
        };
        let cases = [(condition.not(), otherwise), (condition, then)];
        Some(cases.map(|(condition, value)| Case::Rewrite(condition, term.clone(), value.clone())).into())
    })
}

/// Clears a denominator, by its sign. Where it is zero the comparison says nothing.
fn quotient_cases(part: &Term) -> Option<Vec<Case>> {
    let Node::Compare(left, relation, bound) = part.node() else { return None };
    let function = left.function();
    let below: &Polynomial<Term> = function.denominator()?;
    let cleared = Term::from_polynomial(function.numerator() - &below.scale(bound));
    let sign = |side: Relation| Term::from_polynomial(below.clone()).compare_literal(side, &Rational::ZERO);
    let case = |side, relation| Case::Instead(sign(side).and(&cleared.compare_literal(relation, &Rational::ZERO)));
    Some(vec![
        Case::Instead(sign(Relation::Eq)),
        case(Relation::Gt, *relation),
        case(Relation::Lt, relation.mirrored()),
    ])
}
