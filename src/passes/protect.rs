//! Keeps a reduction from making constant terms that Storm refuses on sight.
//!
//! Substitution can turn `1-1/(N-x)` into `(N-2)/(N-1)`. At `N=1` no step evaluates that, but Storm folds constants
//! before it looks at any guard, and stops at a division by zero or a negative probability. So the divisor becomes
//! `(N=1 ? 1 : N-1)`, and the probability is put under a part of its guard.
//! Preserves: the value of every term, wherever it is evaluated.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::graph::Context;
use crate::model::Model;
use crate::term::{Node, Operator, Relation, Term};

pub fn protect_constants(context: &mut Context, input: &Model, reduced: &mut Model) {
    protect_probabilities(context, input, reduced);
    protect_divisors(context, input, reduced);
    if reduced.terms().any(Term::has_undefined_part) {
        let warning =
            "A term divides by zero, or is undefined in another way. The values hold only if it is never used.";
        reduced.remarks.extend((!reduced.remarks.iter().any(|remark| remark == warning)).then(|| warning.into()));
    }
}

/// Only a probability that depended on variables can have become a negative constant.
fn protect_probabilities(context: &mut Context, input: &Model, reduced: &mut Model) {
    let all = || input.commands().flat_map(|command| &command.branches).map(|branch| &branch.probability);
    let known: FxHashSet<&Term> = all().collect();
    let mixed: FxHashSet<_> = all().filter(|probability| probability.has_variables()).flat_map(Term::symbols).collect();
    for command in reduced.modules.iter_mut().flat_map(|module| &mut module.commands) {
        let cover = command
            .guard
            .conjuncts()
            .iter()
            .find(|part| part.has_variables() && part.is_total())
            .unwrap_or(&command.guard);
        for probability in command.branches.iter_mut().map(|branch| &mut branch.probability) {
            let is_suspect = probability.is_literal() || probability.symbols().iter().any(|id| mixed.contains(id));
            if is_suspect
                && !probability.has_variables()
                && !known.contains(probability)
                && !context.solver.proves(&Term::bool(true), &Term::int(0).at_most(probability))
            {
                *probability = Term::ite(cover, probability, &Term::int(0));
            }
        }
    }
}

/// A divisor that the `input` has already needs no protection: no tool accepts the input where it is zero.
fn protect_divisors(context: &mut Context, input: &Model, reduced: &mut Model) {
    let known = input.terms().filter(|term| !term.is_total()).flat_map(Term::subterms).filter_map(divisor).collect();
    let mut done = FxHashMap::default();
    reduced.map_terms(&mut |term| protect(context, &known, &mut done, term));
}

/// What a subterm of constants divides by. A parameter cannot be tested, so one of those is left alone.
fn divisor(term: &Term) -> Option<Term> {
    let divisor = match term.node() {
        _ if term.has_variables() => None,
        Node::Function(function) => function.denominator().cloned().map(Term::from_polynomial),
        Node::Apply(Operator::Mod, parts) => Some(parts[1].clone()),
        _ => None,
    };
    divisor.filter(|divisor| !divisor.has_parameters())
}

fn protect(context: &mut Context, known: &FxHashSet<Term>, done: &mut FxHashMap<Term, Term>, term: &Term) -> Term {
    if term.is_total() {
        return term.clone();
    }
    if let Some(result) = done.get(term) {
        return result.clone();
    }
    let inner = term.map_children(&mut |child| protect(context, known, done, child));
    let result =
        divisor(&inner).filter(|divisor| !known.contains(divisor) && !context.is_nonzero(&Term::bool(true), divisor));
    let result = result.map_or(inner.clone(), |divisor| {
        let safe = Term::ite(&divisor.compare(Relation::Eq, &Term::int(0)), &Term::int(1), &divisor);
        match inner.node() {
            Node::Apply(operator, parts) => Term::apply(*operator, &[parts[0].clone(), safe]),
            _ => &Term::from_polynomial(inner.function().numerator().clone()) / &safe,
        }
    });
    done.insert(term.clone(), result.clone());
    result
}
