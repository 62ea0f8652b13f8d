//! Makes one command of several that are cases of one step, so that the output is shorter to read and has fewer guards.
//!
//! ```text
//! [] pc=1 & x=N-1 -> p : (pc'=2) + 1-p : true;
//! [] pc=1 & x<N-1 -> p : (x'=x+1) + 1-p : true;   =>   [] pc=1 & x<N -> p : (x'=x=N-1 ? x : x+1) & (pc'=x=N-1 ? 2 : 1) + ...
//! ```
//!
//! The guards exclude each other, and the probabilities and rewards are the same. So each state keeps its steps.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::Context;
use super::tidy::either;
use crate::model::{Branch, Command, Model, Update, Variable};
use crate::term::Term;

/// A command is tried with only so many others, so that joining takes linear time.
const MAX_PARTNERS: usize = 8;

/// The model must have one module, as that of a graph has.
pub fn join_cases(context: &mut Context, model: &mut Model) {
    let [module] = &mut model.modules[..] else { return };
    let mut groups: IndexMap<_, Vec<Command>, FxBuildHasher> = IndexMap::default();
    for command in std::mem::take(&mut module.commands) {
        let tests_location = |part: &&Term| module.location.is_some_and(|pc| part.mentions(pc));
        let location: Vec<Term> = command.guard.conjuncts().iter().filter(tests_location).cloned().collect();
        let weights: Vec<Term> = command.branches.iter().map(|branch| branch.probability.clone()).collect();
        let key = (location, command.is_markovian, weights, command.rewards.clone(), command.trail.actions().to_vec());
        let group = groups.entry(key).or_default();
        group.push(command);
        // As in a binary counter, so that the cases of one test are joined before those of the next.
        while let Some((last, earlier)) = group.split_last() {
            let mut partners = earlier.iter().enumerate().rev().take(MAX_PARTNERS);
            let Some((at, both)) =
                partners.find_map(|(at, other)| Some((at, joined(context, &model.variables, [other, last])?)))
            else {
                break;
            };
            group.pop();
            group.remove(at);
            group.push(both);
        }
    }
    module.commands = groups.into_values().flatten().collect();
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
            // One value may serve both cases.
            let mut serves = |guard: &Term| context.solver.refutes(&guard.and(&then.equals(&otherwise).not()));
            let value = match () {
                () if serves(&a.guard) => otherwise,
                () if serves(&b.guard) => then,
                () => {
                    split.insert(at);
                    let [then, otherwise] = [(a, then), (b, otherwise)].map(|(command, value)| {
                        command.fixes(variable.id()).filter(|_| value == variable.symbol).unwrap_or(value)
                    });
                    Term::ite(test, &then, &otherwise)
                }
            };
            (variable.id(), value)
        });
        Branch { probability: then.probability.clone(), update: Update::new(values.collect::<Vec<_>>()) }
    });
    let both = Command { branches: branches.collect(), guard: either(context, &a.guard, &b.guard), ..a.clone() };
    let size = |command: &Command| command.terms().map(|term| 1 + term.size()).sum::<usize>();
    (2 * split.len() <= a.branches.len() && size(&both) < size(a) + size(b)).then_some(both)
}
