//! Finds the constants without a type that are meant as reals. PRISM takes `const p;` for an integer, yet parametric
//! models use it for probabilities.

use rustc_hash::{FxHashMap, FxHashSet};

use super::parse::{File, ModuleDefinition};
use crate::Kind;
use crate::syntax::{Expr, ExprKind, Op};
use crate::term::Type;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Use {
    Probability,
    /// As a divisor, as in `1/N`, which says nothing of the type.
    Neutral,
    /// In a guard, a bound, an update or an exponent.
    Discrete,
}

/// The names that occur in probabilities and never where an integer is likely, or that are defined by a real.
pub fn reals<'a>(file: &'a File<'a>) -> FxHashSet<&'a str> {
    let untyped = || file.constants.iter().filter(|constant| constant.ty.is_none());
    if untyped().next().is_none() {
        return FxHashSet::default();
    }
    let values = file.constants.iter().filter_map(|constant| Some((constant.name, constant.value.as_ref()?)));
    let definitions: FxHashMap<_, _> = values.chain(file.formulas.iter().map(|f| (f.name, &f.body))).collect();
    let mut copies = FxHashMap::<&str, Vec<&str>>::default();
    for module in &file.modules {
        if let ModuleDefinition::Copy { pairs, .. } = &module.definition {
            pairs.iter().for_each(|(old, new)| copies.entry(old.text()).or_default().push(new.text()));
        }
    }
    let (mut pending, mut uses) = (roots(file), FxHashSet::default());
    while let Some((expr, usage)) = pending.pop() {
        if let ExprKind::Name(name) = expr.kind {
            for name in copies.get(name).into_iter().flatten().copied().chain([name]) {
                if uses.insert((name, usage)) {
                    pending.extend(definitions.get(name).map(|&body| (body, usage)));
                }
            }
        }
        pending.extend(expr.operands().iter().enumerate().map(|(index, operand)| match (&expr.kind, index) {
            (ExprKind::Apply(Op::Ite, _), 0) | (ExprKind::Apply(Op::Pow, _), 1) => (operand, Use::Discrete),
            (ExprKind::Apply(Op::Mod, _), _) => (operand, Use::Discrete),
            (ExprKind::Apply(Op::Reciprocal, _), _) if usage == Use::Probability => (operand, Use::Neutral),
            _ => (operand, usage),
        }));
    }
    let is_probability = |name| uses.contains(&(name, Use::Probability)) && !uses.contains(&(name, Use::Discrete));
    let options = file.holes.iter().flat_map(|hole| hole.options.iter().map(|option| (hole.name.text(), option)));
    let fractional =
        options.chain(definitions.iter().map(|(name, body)| (*name, *body))).filter(|(_, e)| is_fraction(e));
    let names = untyped().map(|constant| constant.name);
    names.filter(|&name| is_probability(name)).chain(fractional.map(|(name, _)| name)).collect()
}

fn is_fraction(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Number(value, Type::Real) => !value.is_integer(),
        ExprKind::Apply(Op::Reciprocal, _) => true,
        ExprKind::Apply(Op::Sum | Op::Product | Op::Negate, operands) => operands.iter().any(is_fraction),
        _ => false,
    }
}

fn roots<'a>(file: &'a File<'a>) -> Vec<(&'a Expr<'a>, Use)> {
    let bodies = file.bodies();
    let variables = file.globals.iter().chain(bodies.clone().flat_map(|body| &body.variables));
    let commands = bodies.flat_map(|body| &body.commands);
    let branches = commands.clone().flat_map(|command| &command.branches);
    let discrete = (variables.flat_map(|(_, variable)| [&variable.low, &variable.high, &variable.initial]).flatten())
        .chain(commands.map(|command| &command.guard))
        .chain(branches.clone().flat_map(|branch| &branch.assignments).map(|(_, value)| value))
        .chain(&file.initial);
    // A whole number is a plausible rate.
    let weight = if file.kind.is_some_and(Kind::has_time) { Use::Neutral } else { Use::Probability };
    let weights = branches.filter_map(|branch| Some((branch.probability.as_ref()?, weight)));
    discrete.map(|expr| (expr, Use::Discrete)).chain(weights).collect()
}
