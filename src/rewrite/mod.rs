//! The e-graph: simplifies the nests of `min`, `max`, `mod`, conditionals and Boolean structure that substitution
//! leaves in guards and chained updates.
//!
//! Each term gets an e-graph of its own, bounded by nodes and rounds, so no result depends on another or on a clock.
//! An e-graph holds only terms that are defined in all states, since it treats equality as symmetric.

mod check;
mod explain;
mod factor;
mod language;
mod rule;
mod rules;
mod smtlib;
mod tree;

use std::collections::{BTreeMap, BTreeSet};

use egg::Searcher;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use crate::solver::Solver;
use crate::term::{Node, Operator, Term, meter};
pub use check::RuleCheck;
pub use explain::{Rewrite, Simplified, simplify};
pub use factor::factor;
use language::{Classes, Cost};
use rule::Rule;
pub use rules::Rules;

const MAX_ROUNDS: usize = 6;
const MAX_NODES: usize = 150;
/// A larger term is simplified part by part.
const MAX_TERM_SIZE: usize = 60;

/// Applies a set of rules, and remembers the results.
pub struct Rewriter {
    rules: Rules,
    cost: Cost,
    results: FxHashMap<Term, Term>,
    pub log: Log,
    /// The rewrites that led to the results, if they are to be recorded.
    chain: Option<Vec<Rewrite>>,
}

/// What a rewriter has done.
#[derive(Default)]
pub struct Log {
    /// For each rule, in how many terms it fired that came out simpler.
    pub uses: BTreeMap<String, usize>,
    /// Each term with structure that it was given, and the result, if those are to be recorded.
    pub met: Option<IndexMap<Term, Term, FxBuildHasher>>,
}

impl Rewriter {
    pub fn new(rules: Rules) -> Self {
        Self { rules, cost: language::by_size, results: FxHashMap::default(), log: Log::default(), chain: None }
    }

    /// A rewriter with the same rules that remembers nothing.
    pub fn renewed(&self) -> Self {
        Self { cost: self.cost, ..Self::new(self.rules.clone()) }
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
        let is_settled = is_guard || (self.rules.are_built_in() && is_plain_extreme(&result));
        if !is_settled
            && has_structure(&result)
            && result.size() <= MAX_TERM_SIZE
            && solver.proves_defined(&Term::bool(true), &result)
        {
            result = self.improve(solver, &result);
        }
        self.results.insert(result.clone(), result.clone());
        self.results.insert(term.clone(), result.clone());
        result
    }

    fn improve(&mut self, solver: &mut Solver, term: &Term) -> Term {
        let (best, applied) = saturate(&self.rules, self.cost, solver, term, &[]);
        // A nest also takes its class's form if that is no smaller, so that equal updates and guards become one term.
        // A single operator is as its author wrote it, and stays unless something is gained.
        let is_nest = term.subterms().into_iter().filter(|part| matches!(part.node(), Node::Apply(..))).count() > 1;
        let order = (self.cost)(&best, term);
        if best == *term
            || order.is_gt()
            || (order.is_eq() && !is_nest)
            || (best.has_large_sum() && !term.has_large_sum())
        {
            return term.clone();
        }
        if let Some(chain) = &mut self.chain {
            chain.extend(explain::chain(&self.rules, self.cost, solver, term, &best));
        }
        let names: BTreeSet<&String> = applied.iter().map(|(rule, _)| &rule.name).collect();
        names.into_iter().for_each(|name| *self.log.uses.entry(name.clone()).or_default() += 1);
        best
    }
}

/// A rule, with a value for each of its variables.
type Application<'a> = (&'a Rule, Vec<Term>);

/// The cheapest form of the term that the rules find without the `banned` applications, and those that they made.
fn saturate<'a>(
    rules: &'a Rules,
    cost: Cost,
    solver: &mut Solver,
    term: &Term,
    banned: &[Application],
) -> (Term, Vec<Application<'a>>) {
    let mut classes = Classes::new(cost);
    let root = classes.add(term);
    let mut tried: FxHashSet<(&str, Vec<Term>)> =
        banned.iter().map(|(rule, values)| (rule.name.as_str(), values.clone())).collect();
    let mut applied = Vec::new();
    for _ in 0..MAX_ROUNDS {
        classes.normalise();
        if !has_structure(classes.term(root)) || classes.graph.total_size() > MAX_NODES {
            break;
        }
        let mut matches = Vec::new();
        for rule in rules.iter() {
            for found in rule.patterns.iter().flat_map(|pattern| pattern.search_with_limit(&classes.graph, MAX_NODES)) {
                for subst in found.substs {
                    let values: Vec<Term> = rule.holes().map(|hole| classes.term(subst[hole]).clone()).collect();
                    if tried.insert((&rule.name, values.clone()))
                        && rule.admits(solver, &values)
                        && (!rules.is_added(rule) || rule.suits_storm(solver, &values))
                    {
                        matches.push((found.eclass, subst, (rule, values)));
                    }
                }
            }
        }
        meter::charge(30 + 12 * classes.graph.total_size());
        if matches.is_empty() {
            break;
        }
        for (class, subst, application) in matches {
            let result = classes.graph.add_instantiation(&application.0.result, &subst);
            applied.extend(classes.graph.union(class, result).then_some(application));
        }
    }
    classes.rebuild();
    (classes.term(root).clone(), applied)
}

/// The commonest term by far. All that the built-in rules could do with it, the solver does too.
fn is_plain_extreme(term: &Term) -> bool {
    matches!(term.node(), Node::Apply(Operator::Min | Operator::Max, parts) if !parts.iter().any(Term::has_operators))
}

/// Whether there is more to the term than its normal form has settled: an operator, or nested Boolean structure.
fn has_structure(term: &Term) -> bool {
    let is_nested = |part: &Term| part.as_clause().is_some_and(|denied| denied.iter().any(|d| d.as_clause().is_some()));
    term.has_operators()
        || term.conjuncts().iter().any(is_nested)
        || language::has_shared_alternative(term, MAX_TERM_SIZE)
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

    #[test]
    fn the_cost_decides_what_is_extracted() {
        let (declared, terms, _) = samples(200);
        let mut solver = solver_for(&declared);
        let mut size = |cost: Cost| {
            let mut rewriter = Rewriter { cost, ..Rewriter::new(Rules::default()) };
            terms.iter().map(|(_, number)| rewriter.simplify(&mut solver, number).size()).sum::<usize>()
        };
        assert!(size(language::by_size) < size(|a, b| a.size().min(20).cmp(&b.size().min(20)).reverse()));
    }
}
