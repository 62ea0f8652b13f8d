//! Simplifies one expression outside any model, and tells by which rules.

use super::{Application, Cost, Rewriter, Rules, saturate};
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
    stack::with_room(|| {
        rules.require_sound()?;
        let declared = Declarations::read(&Source::new(Setting::Declarations.source_name(), declarations.join("\n")))?;
        let start = declared.lower(&Source::new("the expression", expression))?;
        if start.is_undefined() {
            return Err(Error::new("the expression is undefined").help("look for a division by zero"));
        }
        let mut solver = Solver::default();
        declared.ranges.iter().for_each(|(id, range)| solver.bound(*id, range));
        declared.facts.iter().for_each(|fact| solver.assume(fact));
        let mut rewriter = Rewriter { chain: Some(Vec::new()), ..Rewriter::new(rules.clone()) };
        let rewritten = rewriter.simplify(&mut solver, &start);
        let result = if start.ty() == Type::Bool {
            solver.minimise(&rewritten)
        } else {
            solver.restrict(&Term::bool(true), &rewritten)
        };
        let mut chain = rewriter.chain.unwrap_or_default();
        chain.extend((result != rewritten).then(|| Rewrite {
            rule: "solver".into(),
            from: rewritten.to_string(),
            to: result.to_string(),
        }));
        Ok(Simplified { start: start.to_string(), result: result.to_string(), chain })
    })
}

/// The applications without which `term` would not come to `best`, in the order in which they are made.
pub(super) fn chain(rules: &Rules, cost: Cost, solver: &mut Solver, term: &Term, best: &Term) -> Vec<Rewrite> {
    let (mut banned, mut needed): (Vec<Application>, Vec<Application>) = (Vec::new(), Vec::new());
    let mut applied = saturate(rules, cost, solver, term, &[]).1;
    let is_same = |a: &Application, b: &Application| a.0.name == b.0.name && a.1 == b.1;
    while let Some(next) = applied.iter().rfind(|made| !needed.iter().any(|other| is_same(made, other))).cloned() {
        banned.push(next);
        match saturate(rules, cost, solver, term, &banned) {
            (result, others) if result == *best && banned.len() <= MAX_BANNED => applied = others,
            _ => needed.extend(banned.pop()),
        }
    }
    let rewrite = |(rule, values): Application| {
        let [from, to] = rule.sides.each_ref().map(|side| side.evaluate(&values).to_string());
        Rewrite { rule: rule.name.clone(), from, to }
    };
    applied.into_iter().map(rewrite).collect()
}
