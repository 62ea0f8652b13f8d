//! Simplifies one expression outside any model, and tells by which rules, and why not by the others.

use std::fmt;

use super::language::Classes;
use super::rewriter::{Part, Rewriter};
use super::rule::Rule;
use super::rules::Rules;
use super::saturate::{Application, Saturated, saturate};
use crate::remedy::Setting;
use crate::solver::Solver;
use crate::syntax::{Declarations, Source};
use crate::term::{Term, Type};
use crate::{Error, Result, stack};

/// Past this many needless applications, the others are all shown.
const MAX_BANNED: usize = 500;

/// The result of [`simplify`]. Expressions are in PRISM's syntax.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simplified {
    /// The expression in normal form, before any rule.
    pub start: String,
    /// The simplest form that was found.
    pub result: String,
    /// The way from one to the other.
    pub chain: Vec<Rewrite>,
    /// The start as the e-graph has it: in prefix form, with each leaf in brackets.
    pub shape: String,
    /// Why each rule that is not in the chain did nothing.
    pub misses: Vec<Miss>,
    /// The parts that got no e-graph, or whose e-graph met a limit, each in a sentence.
    pub remarks: Vec<String>,
    /// The e-graph of the outermost part that got one, in Graphviz's DOT language.
    pub dot: String,
    /// The costs of the start and of the result.
    pub costs: (usize, usize),
    /// The valuations at which the start and the result were compared.
    pub trials: usize,
}

/// One use of a rule on a subterm. What the solver does by itself has the rule `solver`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rewrite {
    /// The name of the rule.
    pub rule: String,
    /// The subterm before.
    pub from: String,
    /// The subterm after.
    pub to: String,
}

/// How far a rule came that did nothing. It displays as one line.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Miss {
    /// The name of the rule.
    pub rule: String,
    /// Whether it was added to the built-in ones.
    pub is_added: bool,
    /// What stopped it at its best match.
    pub obstruction: Obstruction,
    /// That match in words. Empty if there is none.
    pub detail: String,
}

/// What keeps a rule from changing a term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Obstruction {
    /// Its pattern is nowhere in the e-graph.
    NoMatch,
    /// Its condition, or the type or the definedness of a variable, is not proved.
    NotProved,
    /// It fired, but the term is no smaller for it.
    NotSmaller,
}

impl fmt::Display for Obstruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NoMatch => "no match",
            Self::NotProved => "condition not proved",
            Self::NotSmaller => "not smaller",
        })
    }
}

impl fmt::Display for Miss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let separator = if self.detail.is_empty() { "" } else { ": " };
        write!(f, "{}: {}{separator}{}", self.rule, self.obstruction, self.detail)
    }
}

/// Simplifies an expression as a reduction would. Each declaration is like `x:[0..N]`, `b:bool`, `n:int` or `p:real`.
///
/// ```
/// let simplified = pleat::simplify("min(min(x+1,N)+1,N)", &["x:[0..N]"], &pleat::Rules::default())?;
/// assert_eq!(simplified.result, "min(x+2,N)");
/// # Ok::<(), pleat::Error>(())
/// ```
///
/// # Errors
/// If the expression or a declaration is malformed, or an added rule has a counterexample.
pub fn simplify(expression: &str, declarations: &[&str], rules: &Rules) -> Result<Simplified> {
    simplify_assuming(&Source::new("the expression", expression), declarations, &[], rules)
}

/// As [`simplify`], wherever the assumptions hold. They may speak of constants and of variables.
///
/// # Errors
/// Also if an assumption is no condition, or if they contradict each other.
pub fn simplify_assuming(
    expression: &Source,
    declarations: &[&str],
    assumptions: &[&str],
    rules: &Rules,
) -> Result<Simplified> {
    stack::with_room(|| {
        rules.require_sound()?;
        // A model numbers its variables before its constants, and the normal form follows the numbers.
        let mut declarations = declarations.to_vec();
        declarations.sort_by_key(|text| ["int", "real", "double"].iter().any(|ty| text.trim_end().ends_with(ty)));
        let mut declared =
            Declarations::read(&Source::new(Setting::Declarations.source_name(), declarations.join("\n")))?;
        for text in assumptions {
            declared.assume(&Source::new(Setting::Assumption.source_name(), *text))?;
        }
        let start = declared.lower(expression)?;
        if start.is_undefined() {
            return Err(Error::new("the expression is undefined").help("look for a division by zero"));
        }
        let mut solver = Solver::default();
        declared.ranges.iter().for_each(|(id, range)| solver.bound(*id, range));
        declared.facts.iter().for_each(|fact| solver.assume(fact));
        if !assumptions.is_empty() && solver.refutes(&Term::all(declared.facts.iter().cloned())) {
            return Err(Error::new("the assumptions contradict each other or the ranges").help("drop one of them"));
        }
        let mut rewriter = Rewriter::new(rules.clone());
        rewriter.log.met = Some(Default::default());
        let rewritten = rewriter.simplify(&mut solver, &start);
        let result = match start.ty() {
            Type::Bool => solver.minimise(&rewritten),
            _ => solver.restrict(&Term::bool(true), &rewritten),
        };
        let mut simplified = explained(rules, &mut solver, &start, &rewriter.log.parts);
        simplified.chain.extend((result != rewritten).then(|| Rewrite {
            rule: "solver".into(),
            from: rewritten.to_string(),
            to: result.to_string(),
        }));
        let cost = rules.saturation().cost;
        let trials = super::check::compare(&declared, &start, &result)?;
        Ok(Simplified { result: result.to_string(), costs: (cost.of(&start), cost.of(&result)), trials, ..simplified })
    })
}

/// All that the `parts` of a rewriter's log tell about a term.
fn explained(rules: &Rules, solver: &mut Solver, start: &Term, parts: &[Part]) -> Simplified {
    let (mut chain, mut remarks, mut graphs) = (Vec::new(), Vec::new(), Vec::new());
    for (part, outcome) in parts {
        match outcome {
            Ok(result) => {
                let found = saturate(rules, solver, part, &[]);
                remarks.extend(found.limit.map(|limit| format!("the e-graph of {part} met its limit on {limit}")));
                chain.extend((result != part).then(|| needed(rules, solver, part, &found)).into_iter().flatten());
                graphs.push(found);
            }
            Err(reason) => remarks.push(format!("{part} gets no e-graph: {reason}")),
        }
    }
    if parts.is_empty() && !rules.is_empty() {
        remarks.push(format!("{start} gets no e-graph: its normal form settles plain arithmetic and logic"));
    }
    let unused = rules.iter().filter(|rule| chain.iter().all(|step: &Rewrite| step.rule != rule.name));
    let misses = unused.map(|rule| miss(rule, rules.is_added(rule), solver, &graphs)).collect();
    let mut fresh = Classes::new(rules.saturation().cost);
    let root = fresh.add(start);
    let shape = fresh.shape(root);
    fresh.rebuild();
    let dot = graphs.last().map_or(&fresh, |found| &found.classes).graph.dot().to_string();
    let start = start.to_string();
    Simplified { result: start.clone(), start, chain, shape, misses, remarks, dot, costs: (0, 0), trials: 0 }
}

fn miss(rule: &Rule, is_added: bool, solver: &mut Solver, graphs: &[Saturated]) -> Miss {
    let is_own = |made: &&Application| made.0.name == rule.name;
    let fired = graphs.iter().flat_map(|found| found.applied.iter().chain(&found.idle)).find(is_own);
    let refused = graphs.iter().flat_map(|found| &found.refused).filter(is_own);
    let (obstruction, detail) = match (fired, refused.min_by_key(|(_, values)| !rule.fits(values))) {
        (Some(made), _) => (Obstruction::NotSmaller, format!("{}  =>  {}", rewrite(made).from, rewrite(made).to)),
        (None, Some((_, values))) => (Obstruction::NotProved, rule.unproved(solver, values)),
        (None, None) => (Obstruction::NoMatch, String::new()),
    };
    Miss { rule: rule.name.clone(), is_added, obstruction, detail }
}

/// The applications without which `term` would not come to its best form, in the order in which they are made.
fn needed(rules: &Rules, solver: &mut Solver, term: &Term, found: &Saturated) -> Vec<Rewrite> {
    let (mut banned, mut needed): (Vec<Application>, Vec<Application>) = (Vec::new(), Vec::new());
    let mut applied = found.applied.clone();
    let is_same = |a: &Application, b: &Application| a.0.name == b.0.name && a.1 == b.1;
    while let Some(next) = applied.iter().rfind(|made| !needed.iter().any(|other| is_same(made, other))).cloned() {
        banned.push(next);
        match saturate(rules, solver, term, &banned) {
            without if without.best == found.best && banned.len() <= MAX_BANNED => applied = without.applied,
            _ => needed.extend(banned.pop()),
        }
    }
    applied.iter().map(rewrite).collect()
}

fn rewrite((rule, values): &Application) -> Rewrite {
    let [from, to] = rule.sides.each_ref().map(|side| side.evaluate(values).to_string());
    Rewrite { rule: rule.name.clone(), from, to }
}

/// The rules that a term needs to come to its result, in their order.
pub fn rules_used(rules: &Rules, solver: &mut Solver, term: &Term) -> Vec<String> {
    let (mut rewriter, mut names) = (Rewriter::new(rules.clone()), indexmap::IndexSet::new());
    rewriter.log.met = Some(Default::default());
    rewriter.simplify(solver, term);
    for (part, _) in rewriter.log.parts.iter().filter(|(part, outcome)| outcome.as_ref().is_ok_and(|new| new != part)) {
        let found = saturate(rules, solver, part, &[]);
        names.extend(needed(rules, solver, part, &found).into_iter().map(|step| step.rule));
    }
    names.into_iter().collect()
}
