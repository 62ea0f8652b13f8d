//! Looks for a counterexample to a rule.
//!
//! A rule is sound if, wherever its condition holds, both sides have the same value or are both undefined.
//! A variable of type real is tried with integers and with fractions, since it matches both.

use super::rule::Rule;
use crate::syntax::Declarations;
use crate::term::{Interval, Node, Term, Type};
use crate::{Error, Result};

/// All combinations of small values are tried if they are at most this many. As many random ones follow.
const TRIALS: usize = 10_000;

/// The valuations that are drawn to compare a term with its result.
const DRAWS: usize = 1_000;

/// What [`Rules::check`](super::Rules::check) found for one rule.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RuleCheck {
    /// The name of the rule.
    pub name: String,
    /// The valuations that met its condition, and at which both sides could be computed.
    pub trials: usize,
    /// A counterexample, or word that nothing could be tried.
    pub failure: Option<Error>,
}

pub fn check(rule: &Rule) -> RuleCheck {
    let small: Vec<Vec<Term>> = rule.variables.iter().map(|variable| small_values(rule, variable.ty())).collect();
    let total = small.iter().fold(1usize, |total, values| total.saturating_mul(values.len()));
    let mut random = fastrand::Rng::with_seed(0);
    let mut trials = 0;
    for round in 0..total.min(TRIALS) + TRIALS {
        let (mut rest, mut values) = (round, Vec::<Term>::new());
        for (variable, options) in rule.variables.iter().zip(&small) {
            let earlier = values.iter().filter(|value| {
                (value.ty() == Type::Bool) == (variable.ty() == Type::Bool) && value.ty() <= variable.ty()
            });
            let earlier: Vec<&Term> = earlier.collect();
            values.push(match (variable.ty(), random.u8(..4)) {
                _ if round < total && total <= TRIALS => options[rest % options.len()].clone(),
                (Type::Bool, _) | (_, 0) => options[random.usize(..options.len())].clone(),
                _ if round < TRIALS => options[random.usize(..options.len())].clone(),
                (_, 1) if !earlier.is_empty() => earlier[random.usize(..earlier.len())].clone(),
                (ty, _) => {
                    let reach = 1 << random.u32(2..40);
                    &Term::int(random.i64(-reach..=reach))
                        / &Term::int(if ty == Type::Int { 1 } else { random.i64(1..12) })
                }
            });
            rest /= options.len();
        }
        if !rule.condition.substitute(u64::MAX, &|id| values.get(id.index()).cloned()).is_true() {
            continue;
        }
        let [left, right] = rule.sides.each_ref().map(|side| side.evaluate(&values));
        if [&left, &right].iter().any(|side| !side.is_literal() && !side.is_undefined()) {
            continue;
        }
        trials += 1;
        if left != right && !(left.is_undefined() && right.is_undefined()) {
            let point: Vec<String> =
                rule.variables.iter().zip(&values).map(|(name, value)| format!("{name}={value}")).collect();
            let message = format!(
                "the rule `{}` is false at {}: its pattern is {left}, its result is {right}",
                rule.name,
                point.join(", ")
            );
            let failure =
                rule.place.clone().reworded(message).help("correct it, or rule this case out with `if`").about_rule();
            return RuleCheck { name: rule.name.clone(), trials, failure: Some(failure) };
        }
    }
    let untried =
        || rule.place.clone().reworded(format!("no value was found at which the rule `{}` can be tried", rule.name));
    RuleCheck { name: rule.name.clone(), trials, failure: (trials == 0).then(|| untried().help("widen its condition")) }
}

/// Compares a term with what the rules made of it, at random values in range. Returns at how many.
pub fn compare(declared: &Declarations, start: &Term, result: &Term) -> Result<usize> {
    let known = Term::all(declared.ranges.iter().map(|(_, range)| range).chain(&declared.facts).cloned());
    let numbers = [&known, start].into_iter().flat_map(Term::subterms).filter_map(|part| match part.node() {
        Node::Compare(_, _, number) | Node::Number(number) => number.floor().to_i64(),
        _ => None,
    });
    let ends = declared.symbols().flat_map(|symbol| [symbol.interval().low, symbol.interval().high]);
    let anchors = Vec::from_iter(numbers.chain(ends.flatten()).chain([0, 2, 4]));
    let mut symbols = Vec::from_iter(declared.symbols());
    symbols.sort_by_key(|symbol| symbol.has_variables());
    let (mut random, mut trials) = (fastrand::Rng::with_seed(0), 0);
    for _ in (0..DRAWS).filter(|_| start != result) {
        let (mut values, mut left) = (vec![None; symbols.len()], known.clone());
        // Each symbol gets a few tries at a value that breaks nothing so far.
        for (symbol, id) in symbols.iter().filter_map(|symbol| Some((symbol, symbol.id()?))) {
            let draws = std::iter::repeat_with(|| {
                let near = &Term::int(anchors[random.usize(..anchors.len())]) + &Term::int(random.i64(-2..=2));
                match symbol.ty() {
                    Type::Bool => Term::bool(random.bool()),
                    Type::Int => near,
                    Type::Real => &near / &Term::int(random.i64(1..=8)),
                }
            });
            // The normal form has dropped the tests of literal bounds.
            let Interval { low, high } = symbol.interval();
            let is_outside =
                |number: i64| low.is_some_and(|low| number < low) || high.is_some_and(|high| number > high);
            let is_fit = |value: &Term| !value.as_i64().is_some_and(is_outside) && !left.with(id, value).is_false();
            let value = draws.take(20).find(is_fit);
            left = value.as_ref().map_or(Term::bool(false), |value| left.with(id, value));
            values[id.index()] = value;
        }
        let at = |term: &Term| term.substitute(u64::MAX, &|id| values.get(id.index()).cloned().flatten());
        let (before, after) = (at(start), at(result));
        if !left.is_true() || !before.is_literal() {
            continue;
        }
        trials += 1;
        if before != after && (after.is_literal() || after.is_undefined()) {
            let point = Vec::from_iter(symbols.iter().map(|symbol| format!("{symbol}={}", at(symbol)))).join(", ");
            let error = Error::new(format!("{start} became {result}, but at {point} they are {before} and {after}"));
            return Err(error.help("a rule is false at values that its check did not try").about_rule());
        }
    }
    Ok(trials)
}

/// Values near 0, and near each number that the rule mentions.
fn small_values(rule: &Rule, ty: Type) -> Vec<Term> {
    if ty == Type::Bool {
        return vec![Term::bool(false), Term::bool(true)];
    }
    let half = &Term::int(1) / &Term::int(2);
    let mut values: indexmap::IndexSet<Term> = [0, 1, -1, 2, -2, 3].into_iter().map(Term::int).collect();
    values.extend([half.clone(), -&half, &half + &Term::int(1)]);
    let bounds = rule.condition.subterms().into_iter().filter_map(|part| match part.node() {
        Node::Compare(_, _, bound) => Some(Term::number(bound.clone())),
        _ => None,
    });
    let mentioned = rule.sides.iter().flat_map(|side| side.literals()).filter(|literal| literal.as_number().is_some());
    for number in mentioned.chain(bounds) {
        values.extend([-1, 0, 1].map(|offset| &number + &Term::int(offset)));
    }
    values.into_iter().filter(|value| value.ty() <= ty).collect()
}
