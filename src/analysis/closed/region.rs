//! Where a closed form holds, without the conditions that follow from each parameter's own range.

use crate::algebra::Polynomial;
use crate::space::Conditions;
use crate::term::{Node, Operator, Relation, Term};

/// The test for a sign multiplies a condition out, so it is tried only on one that has at most so many parameters.
const TESTED_PARAMETERS: usize = 6;

pub fn describe(all: &[&Conditions], assumptions: &[Term]) -> Term {
    let (zero, one) = (Term::int(0), Term::int(1));
    let signs = all.iter().flat_map(|conditions| {
        let positive = conditions.positive.iter().map(|term| (term, Relation::Gt));
        positive.chain(conditions.not_negative.iter().map(|term| (term, Relation::Ge)))
    });
    let signs: Vec<(&Term, Term)> = signs.map(|(term, relation)| (term, term.compare(relation, &zero))).collect();
    let sums = all.iter().flat_map(|conditions| &conditions.one).map(|term| term.compare(Relation::Eq, &one));
    let says = |fact: &Term| signs.iter().any(|(_, other)| other == fact) || assumptions.contains(fact);
    let needed = signs.iter().filter(|(term, fact)| {
        let parameters: Vec<&Term> = term.subterms().into_iter().filter(|part| part.as_symbol().is_some()).collect();
        let ranges = parameters.iter().map(|p| [p.compare(Relation::Gt, &zero), p.compare(Relation::Lt, &one)]);
        let ranges: Vec<[Term; 2]> = ranges.collect();
        let is_testable = parameters.len() <= TESTED_PARAMETERS
            && ranges.iter().all(|range| !range.contains(fact) && says(&range[0]));
        let below_one = parameters.iter().zip(&ranges).filter(|(_, range)| says(&range[1]));
        !is_testable || !is_positive(term, &below_one.map(|(parameter, _)| *parameter).collect::<Vec<_>>())
    });
    Term::all(needed.map(|(_, fact)| fact.clone()).chain(sums).chain(assumptions.iter().cloned()))
}

/// Whether a term is proved positive where all parameters are, and some are `below_one`.
///
/// As `t` ranges over the positive numbers, `t/(1+t)` does over those below 1. After that substitution it is enough that
/// all coefficients are positive. A term with a division is not tried, since it may be undefined where it cancels.
fn is_positive(term: &Term, below_one: &[&Term]) -> bool {
    let has_no_division = |part: &Term| {
        let is_quotient = matches!(part.node(), Node::Apply(Operator::Quotient, parts) if !parts[1].is_literal());
        !is_quotient && part.function().denominator().is_none()
    };
    if !term.subterms().into_iter().all(has_no_division) {
        return false;
    }
    let expanded = term.expanded();
    let stretched =
        expanded.replace(&mut |part| below_one.contains(&part).then(|| part / &(part + &Term::int(1)))).expanded();
    let is_plain = |sum: &Polynomial<Term>| {
        !sum.is_zero()
            && sum.terms().iter().all(|(_, coefficient)| coefficient.is_positive())
            && sum.indeterminates().all(|factor| factor.as_symbol().is_some())
    };
    let function = stretched.function();
    is_plain(function.numerator()) && function.denominator().is_none_or(is_plain)
}
