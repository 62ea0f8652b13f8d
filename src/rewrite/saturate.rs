//! Applies the rules to one term until they find nothing new, or a limit is reached.

use egg::{Id, Searcher};
use rustc_hash::FxHashSet;

use super::arithmetic;
use super::language::{self, Classes};
use super::rule::Rule;
use super::rules::Rules;
use crate::solver::Solver;
use crate::term::{Term, meter};

/// A rule, with a value for each of its variables.
pub type Application<'a> = (&'a Rule, Vec<Term>);

pub struct Saturated<'a> {
    pub classes: Classes,
    /// The cheapest form of the term.
    pub best: Term,
    /// The applications that made two classes one.
    pub applied: Vec<Application<'a>>,
    /// The matches at which a rule may not be applied.
    pub refused: Vec<Application<'a>>,
    /// Those at which its result was known already.
    pub idle: Vec<Application<'a>>,
    /// What ended it, unless the rules found nothing new: `rounds` or `nodes`.
    pub limit: Option<&'static str>,
}

/// What a match makes equal to its class.
enum Equal {
    Instance(egg::Subst),
    Term(Term),
}

/// Makes none of the `banned` applications.
pub fn saturate<'a>(rules: &'a Rules, solver: &mut Solver, term: &Term, banned: &[Application]) -> Saturated<'a> {
    let limits = rules.saturation();
    let mut classes = Classes::new(limits.cost);
    let root = classes.add(term);
    let key = |rule: &'_ Rule, values: &[Term]| (std::ptr::from_ref(rule), values.to_vec());
    let banned: FxHashSet<_> = banned.iter().map(|(rule, values)| key(rule, values)).collect();
    let (mut tried, mut limit) = (FxHashSet::default(), Some("rounds"));
    let (mut applied, mut refused, mut idle) = (Vec::new(), Vec::new(), Vec::new());
    for _ in 0..limits.rounds {
        classes.normalise();
        let is_plain = !has_structure(classes.term(root));
        if is_plain || classes.graph.total_size() > limits.nodes {
            limit = (!is_plain).then_some("nodes");
            break;
        }
        let mut admitted = Vec::new();
        for rule in rules.iter() {
            let is_added = rules.is_added(rule);
            for (class, values, equal) in matches(rule, is_added, &classes, limits.nodes) {
                // One application can be part of several sums.
                let whole = if let Equal::Term(whole) = &equal { Some(whole.clone()) } else { None };
                if banned.contains(&key(rule, &values)) || !tried.insert((key(rule, &values), whole)) {
                    continue;
                }
                match rule.admits(solver, &values) && (!is_added || rule.suits_storm(solver, &values)) {
                    true => admitted.push((class, equal, (rule, values))),
                    false => refused.push((rule, values)),
                }
            }
        }
        meter::charge(30 + 12 * classes.graph.total_size());
        if admitted.is_empty() {
            limit = None;
            break;
        }
        for (class, equal, application) in admitted {
            let result = match equal {
                Equal::Instance(subst) => classes.graph.add_instantiation(&application.0.result, &subst),
                Equal::Term(term) => classes.add(&term),
            };
            if classes.graph.union(class, result) { applied.push(application) } else { idle.push(application) }
        }
    }
    classes.rebuild();
    Saturated { best: classes.term(root).clone(), classes, applied, refused, idle, limit }
}

/// The built-in rules are written for the normal form. An added one also matches up to [`arithmetic`], which costs more.
fn matches(rule: &Rule, is_added: bool, classes: &Classes, most: usize) -> Vec<(Id, Vec<Term>, Equal)> {
    let mut all = Vec::new();
    for found in rule.patterns.iter().flat_map(|pattern| pattern.search_with_limit(&classes.graph, most)) {
        for subst in found.substs {
            let values = rule.holes().map(|hole| classes.term(subst[hole]).clone()).collect();
            all.push((found.eclass, values, Equal::Instance(subst)));
        }
    }
    let plain = all.len();
    for class in classes.graph.classes().filter(|class| is_added && class.data.has_operators()) {
        for (values, term) in arithmetic::matches(rule, classes, class.id) {
            if all.len() < plain + most && !all[..plain].iter().any(|own| own.0 == class.id && own.1 == values) {
                all.push((class.id, values, Equal::Term(term)));
            }
        }
    }
    all
}

/// Whether there is more to the term than its normal form has settled: an operator, or nested Boolean structure.
pub fn has_structure(term: &Term) -> bool {
    /// A larger conjunction is not searched for what its clauses share.
    const MAX_SEARCHED: usize = 60;
    let is_nested = |part: &Term| part.as_clause().is_some_and(|denied| denied.iter().any(|d| d.as_clause().is_some()));
    term.has_operators()
        || term.conjuncts().iter().any(is_nested)
        || language::has_shared_alternative(term, MAX_SEARCHED)
}
