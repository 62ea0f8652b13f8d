//! Simplifies a term from its leaves up, with an e-graph for each part that needs one.

use std::collections::{BTreeMap, BTreeSet};

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::rules::Rules;
use super::saturate::{has_structure, saturate};
use crate::solver::Solver;
use crate::term::{Node, Operator, Term, meter};

/// Applies a set of rules, and remembers the results.
pub struct Rewriter {
    rules: Rules,
    results: FxHashMap<Term, Term>,
    pub log: Log,
}

/// What a rewriter has done.
#[derive(Default)]
pub struct Log {
    /// For each rule, in how many terms it fired that came out simpler.
    pub uses: BTreeMap<String, usize>,
    /// Each term with structure that it was given, and the result, if those are to be recorded.
    pub met: Option<IndexMap<Term, Term, FxBuildHasher>>,
    /// In that case, each part that was up for an e-graph.
    pub parts: Vec<Part>,
}

/// A term, with its result or the reason why it got no e-graph.
pub type Part = (Term, Result<Term, &'static str>);

impl Rewriter {
    pub fn new(rules: Rules) -> Self {
        Self { rules, results: FxHashMap::default(), log: Log::default() }
    }

    /// A rewriter with the same rules that remembers nothing.
    pub fn renewed(&self) -> Self {
        Self::new(self.rules.clone())
    }

    pub fn rules(&self) -> &Rules {
        &self.rules
    }

    /// The cheapest term found that equals `term` in all states in range.
    pub fn simplify(&mut self, solver: &mut Solver, term: &Term) -> Term {
        let result = self.bottom_up(solver, term);
        self.noted(term, result)
    }

    /// The same for a condition, which also loses the parts that its other parts imply.
    pub fn simplify_guard(&mut self, solver: &mut Solver, guard: &Term) -> Term {
        let result = self.bottom_up(solver, guard);
        self.noted(guard, solver.minimise(&result))
    }

    fn noted(&mut self, term: &Term, result: Term) -> Term {
        if let Some(met) = self.log.met.as_mut().filter(|_| meter::for_free(|| has_structure(term))) {
            met.insert(term.clone(), result.clone());
        }
        result
    }

    fn bottom_up(&mut self, solver: &mut Solver, term: &Term) -> Term {
        if !has_structure(term) || self.rules.is_empty() {
            return term.clone();
        }
        if let Some(known) = self.results.get(term) {
            return known.clone();
        }
        let mut result = term.map_children(&mut |child| self.bottom_up(solver, child));
        let is_guard =
            matches!(result.node(), Node::And(parts) if parts.iter().filter(|p| p.as_clause().is_some()).count() < 2);
        let outcome = if is_guard {
            Err("a conjunction with fewer than two disjunctions is left to the solver")
        } else if (self.rules.are_built_in() && is_plain_extreme(&result)) || !has_structure(&result) {
            Err("the solver does all that the rules could")
        } else if result.size() > self.rules.saturation().term_size {
            Err("it is over the limit on the size of a term")
        } else if !solver.proves_defined(&Term::bool(true), &result) {
            Err("it is not proved to be defined in all states")
        } else {
            Ok(self.improve(solver, &result))
        };
        if self.log.met.is_some() {
            self.log.parts.push((result.clone(), outcome.clone()));
        }
        result = outcome.unwrap_or(result);
        self.results.insert(result.clone(), result.clone());
        self.results.insert(term.clone(), result.clone());
        result
    }

    fn improve(&mut self, solver: &mut Solver, term: &Term) -> Term {
        let found = saturate(&self.rules, solver, term, &[]);
        let best = found.best;
        // A nest also takes its class's form if that is no smaller, so that equal updates and guards become one term.
        // A single operator is as its author wrote it, and stays unless something is gained.
        let is_nest = term.subterms().into_iter().filter(|part| matches!(part.node(), Node::Apply(..))).count() > 1;
        let order = self.rules.saturation().cost.order(&best, term);
        if best == *term
            || order.is_gt()
            || (order.is_eq() && !is_nest)
            || (best.has_large_sum() && !term.has_large_sum())
        {
            return term.clone();
        }
        let names: BTreeSet<&String> = found.applied.iter().map(|(rule, _)| &rule.name).collect();
        names.into_iter().for_each(|name| *self.log.uses.entry(name.clone()).or_default() += 1);
        best
    }
}

/// The commonest term by far. All that the built-in rules could do with it, the solver does too.
fn is_plain_extreme(term: &Term) -> bool {
    matches!(term.node(), Node::Apply(Operator::Min | Operator::Max, parts) if !parts.iter().any(Term::has_operators))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solver::tests::{samples, solver_for, value};

    #[test]
    fn rewriting_keeps_values_and_types() {
        let (declared, terms, valuations) = samples(1000);
        let (mut solver, mut rewriter) = (solver_for(&declared), Rewriter::new(Rules::default()));
        let mut simplified = 0;
        for term in terms.iter().flat_map(|(condition, number)| [condition, number]) {
            let simpler = rewriter.simplify(&mut solver, term);
            if simpler != *term {
                simplified += 1;
                assert!(simpler.ty() <= term.ty(), "{term} became {simpler}");
                for (valuation, known) in valuations.iter().filter_map(|v| Some((v, value(term, v)?))) {
                    assert_eq!(value(&simpler, valuation), Some(known), "{term} became {simpler} at {valuation:?}");
                }
            }
        }
        assert!(simplified > 150, "only {simplified} terms were simplified");
    }
}
