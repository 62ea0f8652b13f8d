//! PAYNT's holes: open constants, each with a list of options that becomes an assumption.

use crate::algebra::Rational;
use crate::formats::definitions::constant_type;
use crate::formats::scope::Scope;
use crate::syntax::{Expr, ExprKind, Names, Parser, Span, lower_as};
use crate::term::{Term, Type};
use crate::{Error, Model, Result};

const MAX_OPTIONS: usize = 10_000;

pub struct Hole<'a> {
    pub name: Span<'a>,
    pub ty: Option<Type>,
    pub options: Vec<Expr<'a>>,
    /// The constants `H_MIN` and `H_MAX` that come with a hole `H`: the ends of its range as they were written, or
    /// the least and the greatest number in its list.
    ends: Vec<(String, Rational)>,
}

/// Parses a hole from its keyword on.
pub fn hole<'a>(parser: &mut Parser<'a>) -> Result<Hole<'a>> {
    parser.advance();
    let ty = constant_type(parser);
    let name = parser.name("the name of a hole")?;
    parser.expect("in")?;
    parser.expect("{")?;
    let mut options = parser.separated(",", Parser::expression)?;
    let ends = if options.len() == 1 && parser.eat("..") {
        let (first, last) = (options.remove(0), parser.expression()?);
        let step = parser.eat(":").then(|| parser.expression()).transpose()?;
        options = range(&first, &last, step.as_ref(), ty, first.span.to(parser.previous()))?;
        vec![literal(&first)?, literal(&last)?]
    } else {
        let numbers = options.iter().map(literal).collect::<Result<Vec<_>>>().unwrap_or_default();
        numbers.iter().min().into_iter().chain(numbers.iter().max()).cloned().collect()
    };
    parser.expect("}")?;
    parser.expect(";")?;
    let names = ["MIN", "MAX"].map(|end| format!("{}_{end}", name.text()));
    Ok(Hole { name, ty, options, ends: names.into_iter().zip(ends).collect() })
}

fn literal(expr: &Expr) -> Result<Rational> {
    let term = lower_as(expr, Type::Real, &mut |_: &str| None)?;
    term.as_number().cloned().ok_or_else(|| expr.span.error("expected a number"))
}

/// The options of `{first..last}` or `{first..last:step}`.
fn range<'a>(
    first: &Expr,
    last: &Expr,
    step: Option<&Expr>,
    ty: Option<Type>,
    span: Span<'a>,
) -> Result<Vec<Expr<'a>>> {
    let (from, to, by) = (literal(first)?, literal(last)?, step.map_or(Ok(Rational::ONE), literal)?);
    let float = |expr: &Expr| expr.span.text().replace(' ', "").parse::<f64>().ok();
    let floats = step.filter(|_| ty == Some(Type::Real)).and_then(|step| {
        let decimals = step.span.text().rsplit('.').next()?.len();
        Some(([float(first)?, float(last)?, float(step)?], decimals))
    });
    let values: Vec<_> = match floats {
        Some((numbers, decimals)) => rounded_range(numbers, decimals).ok_or_else(|| miscounted(span))?,
        None => {
            // PAYNT stops before `last+1`, also when it counts down.
            let stop = &to + &Rational::ONE;
            let is_within = |value: &Rational| if by.is_negative() { *value > stop } else { *value <= to };
            let all = std::iter::successors(Some(from), |value| Some(value + &by));
            all.take_while(is_within).take(MAX_OPTIONS + 1).collect()
        }
    };
    if values.is_empty() || values.len() > MAX_OPTIONS {
        return Err(miscounted(span));
    }
    values.into_iter().map(|value| Expr::new(ExprKind::Number(value, Type::Real), span)).collect()
}

/// PAYNT computes the options of a real range in doubles, and rounds each to as many decimals as the step has.
/// Only the same doubles round a tie such as 0.25 the same way.
fn rounded_range([from, to, step]: [f64; 3], decimals: usize) -> Option<Vec<Rational>> {
    let steps = ((to - from) / step).round_ties_even();
    if !(0.0..=MAX_OPTIONS as f64).contains(&steps) {
        return None;
    }
    let spell = |index: usize| format!("{:.decimals$}", from + index as f64 * step);
    let mut texts: Vec<String> = (0..=steps as usize).map(spell).collect();
    texts.pop_if(|last| last.parse().is_ok_and(|last: f64| last > to));
    texts.dedup();
    texts.iter().map(|text| Rational::parse(text)).collect()
}

fn miscounted(span: Span) -> Error {
    span.error(format!("a hole needs between 1 and {MAX_OPTIONS} options")).help("change the range")
}

/// Declares `H_MIN` and `H_MAX` for a hole `H`.
pub fn declare_ends<'a>(hole: &'a Hole, scope: &mut Scope<'a>) {
    for (name, value) in &hole.ends {
        let term = Term::number(value.clone());
        let ty = term.ty().max(hole.ty.unwrap_or(Type::Int));
        scope.define_default(name, (term, ty));
    }
}

/// Adds a hole to the model, unless a given value has filled it.
pub fn add_hole(model: &mut Model, Hole { name, options, .. }: &Hole, scope: &mut Scope) -> Result<()> {
    let (hole, ty) = scope.name(name.text(), *name)?;
    let options = options.iter().map(|option| scope.constant_term(option, ty)).collect::<Result<Vec<_>>>()?;
    let domain = Term::any(options.iter().map(|option| hole.equals(option)));
    if domain.is_false() {
        return Err(name.error(format!("{hole} is not an option of this hole")).help("give it one of those listed"));
    }
    if hole.id().is_some() {
        model.assumptions.extend(domain_of(&hole, &options).conjuncts().iter().cloned());
        model.holes.push((hole, options));
    }
    Ok(())
}

/// The relative error of an objective such as `Pmax{0.05}=? [...]`, if the model has one.
pub fn relative_error(model: &Model) -> Option<String> {
    model.properties.iter().find_map(|property| {
        let text = property.text.replace(' ', "");
        let (head, error) = text.split_once("}=?")?.0.rsplit_once('{')?;
        (head.ends_with("min") || head.ends_with("max")).then(|| error.into())
    })
}

/// The condition that a hole has one of its options. The bounds stand apart, where the solver finds them at once.
pub fn domain_of(hole: &Term, options: &[Term]) -> Term {
    let listed = Term::any(options.iter().map(|option| hole.equals(option)));
    let Some(mut values) = options.iter().map(Term::as_number).collect::<Option<Vec<_>>>() else { return listed };
    values.sort();
    values.dedup();
    let (low, high) = (Term::number(values[0].clone()), Term::number(values[values.len() - 1].clone()));
    let has_no_gap = hole.ty() == Type::Int && (&high - &low).as_i64() == Some(values.len() as i64 - 1);
    Term::all([low.at_most(hole), hole.at_most(&high), if has_no_gap { Term::bool(true) } else { listed }])
}
