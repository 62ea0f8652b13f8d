//! Makes one command or branch of several that are cases of one step. That is shorter to read, and sooner built.
//!
//! ```text
//! [] pc=1 & x=N-1 -> p : (pc'=2) + 1-p : true;
//! [] pc=1 & x<N-1 -> p : (x'=x+1) + 1-p : true;   =>   [] pc=1 & x<N -> p : (x'=x=N-1 ? x : x+1) & (pc'=x=N-1 ? 2 : 1) + ...
//!
//! (x<N ? p : 0) : (x'=x+1) + (x=N ? q : 0) : (x'=0)   =>   (x<N ? p : q) : (x'=x<N ? x+1 : 0)
//! ```
//!
//! The cases exclude each other, or lead to the same state. So each valuation keeps its steps.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::tidy::either;
use super::{Context, Edge, Transition};
use crate::model::{Branch, Command, Model, Update, Variable};
use crate::term::Term;

/// A case is tried with only so many others, so that joining takes linear time.
const MAX_PARTNERS: usize = 8;
/// For each round of joining branches, the variables that two of them may assign differently.
const DIFFERING: [usize; 3] = [0, 1, 3];
/// What an expression costs a tool before its first node, in nodes.
const PER_EXPRESSION: usize = 4;

/// The model must have one module, as that of a graph has.
pub fn join_cases(context: &mut Context, model: &mut Model) {
    let [module] = &mut model.modules[..] else { return };
    let mut groups: IndexMap<_, Vec<Command>, FxBuildHasher> = IndexMap::default();
    for command in std::mem::take(&mut module.commands) {
        let tests_location = |part: &&Term| module.location.is_some_and(|pc| part.mentions(pc));
        let location: Vec<Term> = command.guard.conjuncts().iter().filter(tests_location).cloned().collect();
        let weights: Vec<Term> = command.branches.iter().map(|branch| branch.probability.clone()).collect();
        let key = (location, command.is_markovian, weights, command.rewards.clone(), command.trail.actions().to_vec());
        push_joined(groups.entry(key).or_default(), command, |pair| joined(context, &model.variables, pair));
    }
    module.commands = groups.into_values().flatten().collect();
}

/// Adds a case to a group. Joins carry as in a binary counter, so the cases of one test join before those of the next.
fn push_joined<T>(group: &mut Vec<T>, mut case: T, mut join: impl FnMut([&T; 2]) -> Option<T>) {
    loop {
        let mut partners = group.iter().enumerate().rev().take(MAX_PARTNERS);
        let Some((at, both)) = partners.find_map(|(at, other)| Some((at, join([other, &case])?))) else { break };
        group.remove(at);
        case = both;
    }
    group.push(case);
}

/// One value for two cases, unless that takes a conditional.
fn common_value(context: &mut Context, [(first, then), (second, otherwise)]: [(&Term, &Term); 2]) -> Option<Term> {
    let differ = then.equals(otherwise).not();
    let mut serves = [(first, otherwise), (second, then)].into_iter();
    serves.find(|(case, _)| context.solver.refutes(&case.and(&differ))).map(|(_, value)| value.clone())
}

/// The edge with few transitions. It is no longer in normal form.
pub fn join_branches(context: &mut Context, edge: &Edge) -> Edge {
    let mut edge = edge.clone();
    let mut round = |join: &mut dyn FnMut(&Term, [&Transition; 2]) -> Option<Transition>| {
        if edge.transitions.iter().any(|transition| !transition.when.is_true()) {
            for transition in std::mem::take(&mut edge.transitions) {
                push_joined(&mut edge.transitions, transition, |pair| join(&edge.guard, pair));
            }
        }
    };
    for differing in DIFFERING {
        round(&mut |guard, pair| joined_cases(context, guard, pair, differing));
        round(&mut |_, [a, b]| {
            let sum = || Transition { when: Term::bool(true), probability: &a.mass() + &b.mass(), ..a.clone() };
            ((a.target, &a.update) == (b.target, &b.update) && a.mass().is_total() && b.mass().is_total()).then(sum)
        });
    }
    edge
}

/// `None` unless the conditions exclude each other, at most so many variables get `differing` values, and the result is
/// shorter.
fn joined_cases(context: &mut Context, guard: &Term, [a, b]: [&Transition; 2], differing: usize) -> Option<Transition> {
    if a.target != b.target || a.when.is_true() || b.when.is_true() {
        return None;
    }
    fn terms(own: &Transition) -> impl Iterator<Item = &Term> {
        [&own.when, &own.probability].into_iter().chain(own.update.values())
    }
    let assigned = a.update.variables().chain(b.update.variables());
    let apart = BTreeSet::from_iter(assigned.filter(|id| a.update.get(*id) != b.update.get(*id)));
    if apart.len() > differing
        || !terms(a).chain(terms(b)).all(Term::is_total)
        || !context.solver.excludes(guard, &a.when.and(&b.when))
    {
        return None;
    }
    let when = either(context, &a.when, &b.when);
    let when = context.solver.decide(guard, &when).map_or(when, Term::bool);
    let tests = [a.when.clone(), b.when.not()].map(|test| context.solver.restrict(&guard.and(&when), &test));
    let test = tests.iter().min_by_key(|test| test.size())?;
    let values = apart.iter().map(|id| {
        let [then, otherwise] = [a, b].map(|own| own.update.wp(&context.variable(*id).symbol));
        let common = common_value(context, [(&guard.and(&a.when), &then), (&guard.and(&b.when), &otherwise)]);
        (*id, common.unwrap_or_else(|| Term::ite(test, &then, &otherwise)))
    });
    let update = Update::new(values.chain(a.update.iter().map(|(id, value)| (id, value.clone()))));
    let both = Transition { when, update, probability: Term::ite(test, &a.probability, &b.probability), ..a.clone() };
    let size = |own: &Transition| terms(own).map(|term| PER_EXPRESSION + term.size()).sum::<usize>();
    (size(&both) < size(a) + size(b)).then_some(both)
}

/// `None` unless the guards differ in one test, at most half of the branches need a conditional, and the result is shorter.
fn joined(context: &mut Context, variables: &[Variable], [a, b]: [&Command; 2]) -> Option<Command> {
    let own = |one: &Command, other: &Command| {
        Vec::from_iter(one.guard.conjuncts().iter().filter(|part| !other.guard.conjuncts().contains(part)).cloned())
    };
    let (first, second) = (own(a, b), own(b, a));
    let ([test], [_]) = (&first[..], &second[..]) else { return None };
    if ![a, b].iter().flat_map(|command| command.terms()).all(Term::is_total)
        || !context.solver.refutes(&a.guard.and(&b.guard))
    {
        return None;
    }
    let mut split = BTreeSet::new();
    let branches = a.branches.iter().zip(&b.branches).enumerate().map(|(at, (then, otherwise))| {
        let assigned = variables.iter().filter(|v| then.update.get(v.id()).or(otherwise.update.get(v.id())).is_some());
        let values = assigned.map(|variable| {
            let [then, otherwise] = [then, otherwise].map(|branch| branch.update.wp(&variable.symbol));
            let value = common_value(context, [(&a.guard, &then), (&b.guard, &otherwise)]).unwrap_or_else(|| {
                split.insert(at);
                let [then, otherwise] = [(a, then), (b, otherwise)].map(|(command, value)| {
                    command.fixes(variable.id()).filter(|_| value == variable.symbol).unwrap_or(value)
                });
                Term::ite(test, &then, &otherwise)
            });
            (variable.id(), value)
        });
        Branch { probability: then.probability.clone(), update: Update::new(values.collect::<Vec<_>>()) }
    });
    let both = Command { branches: branches.collect(), guard: either(context, &a.guard, &b.guard), ..a.clone() };
    let size = |command: &Command| command.terms().map(|term| 1 + term.size()).sum::<usize>();
    (2 * split.len() <= a.branches.len() && size(&both) < size(a) + size(b)).then_some(both)
}
