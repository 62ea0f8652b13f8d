//! Matches a pattern up to arithmetic: `n - a` meets the leaf `N-x-1`, and `a * pow(a, n)` a part of a longer product.
//!
//! The operators of the pattern are matched first. Each sum or product between them leaves an equation, and those are
//! then solved for the pattern's variables.

use std::borrow::Cow;

use egg::Id;

use super::language::{Classes, Op};
use super::rule::Rule;
use super::tree::Tree;
use crate::algebra::{Monomial, Polynomial, Rational, RationalFunction};
use crate::term::{Relation, Term, Type, meter};

/// At most this many ways to match are followed for one class.
const MAX_WAYS: usize = 256;

/// A sum or a product of variables and leaves, and the term that it must equal.
type Equation = (Tree, Term);
/// One way to match the operators of a pattern.
type Way = Vec<Equation>;
type Values = Vec<Option<Term>>;

/// The values of the rule's variables at each match, with a term that equals the class if the rule applies there.
pub fn matches(rule: &Rule, classes: &Classes, class: Id) -> Vec<(Vec<Term>, Term)> {
    let (whole, mut found) = (classes.term(class), Vec::new());
    let unknown = vec![None; rule.variables.len()];
    for way in ways(&rule.sides[0], classes, class) {
        meter::charge(way.len());
        found.extend(solve(&way, unknown.clone()).into_iter().map(|all| (all.clone(), rule.sides[1].evaluate(&all))));
        let Some(((outer, _), inner)) = way.split_last().filter(|_| is_arithmetic(&rule.sides[0])) else { continue };
        for values in solve(inner, unknown.clone()) {
            let (from, to) = (outer.evaluate(&values), rule.sides[1].evaluate(&values));
            found.extend(replaced(whole, &from, &to).map(|whole| (values, whole)));
        }
    }
    found
}

fn is_arithmetic(tree: &Tree) -> bool {
    matches!(tree, Tree::Hole(_) | Tree::Node(Op::Leaf(_) | Op::Add | Op::Multiply | Op::Divide, _))
}

fn leaf(term: Term) -> Tree {
    Tree::Node(Op::Leaf(term), Vec::new())
}

fn ways(tree: &Tree, classes: &Classes, class: Id) -> Vec<Way> {
    let (op, parts) = match tree {
        Tree::Node(op, parts) if !is_arithmetic(tree) => (op, parts),
        _ => return equations(tree, classes, classes.term(class)),
    };
    let mut all = Vec::new();
    for node in classes.graph[class].nodes.iter().filter(|node| node.op == *op) {
        let swapped = op.is_commutative().then(|| node.children.iter().rev().copied().collect());
        for children in [node.children.clone()].into_iter().chain(swapped) {
            let sides = Vec::from_iter(children.iter().map(|child| classes.term(*child)));
            // The normal form moves summands from one side of a comparison to the other.
            if matches!(op, Op::Compare(Relation::Eq | Relation::Le | Relation::Lt)) && sides[0].ty() != Type::Bool {
                let negated = Tree::Node(Op::Multiply, vec![leaf(Term::int(-1)), parts[1].clone()]);
                let difference = Tree::Node(Op::Add, vec![parts[0].clone(), negated]);
                all.extend(equations(&difference, classes, &(sides[0] - sides[1])));
            }
            all.extend(parts.iter().zip(children).fold(vec![Way::new()], |earlier, (part, child)| {
                combined(&earlier, &ways(part, classes, child), |a, b| [&a[..], b].concat())
            }));
        }
    }
    all.truncate(MAX_WAYS);
    all
}

/// The ways for a sum or a product. Its own equation comes last in each.
fn equations(tree: &Tree, classes: &Classes, term: &Term) -> Vec<Way> {
    let close = |(filled, way): (Tree, Way)| [way, vec![(filled, term.clone())]].concat();
    filled(tree, classes, term).into_iter().map(close).collect()
}

/// The tree with a factor of the term in place of each of its operators, in each way in which those match.
fn filled(tree: &Tree, classes: &Classes, term: &Term) -> Vec<(Tree, Way)> {
    match tree {
        Tree::Hole(_) | Tree::Node(Op::Leaf(_), _) => vec![(tree.clone(), Way::new())],
        Tree::Node(op @ (Op::Add | Op::Multiply | Op::Divide), parts) => {
            let [left, right] = [0, 1].map(|at| filled(&parts[at], classes, term));
            combined(&left, &right, |a, b| {
                (Tree::Node(op.clone(), vec![a.0.clone(), b.0.clone()]), [&a.1[..], &b.1].concat())
            })
        }
        Tree::Node(..) => {
            let factors = factors(term).into_iter().filter_map(|factor| Some((classes.find(&factor)?, factor)));
            let own = |(class, factor): (Id, Term)| {
                ways(tree, classes, class).into_iter().map(move |way| (leaf(factor.clone()), way))
            };
            factors.flat_map(own).take(MAX_WAYS).collect()
        }
    }
}

fn combined<T>(left: &[T], right: &[T], join: impl Fn(&T, &T) -> T) -> Vec<T> {
    left.iter().flat_map(|a| right.iter().map(move |b| (a, b))).take(MAX_WAYS).map(|(a, b)| join(a, b)).collect()
}

fn function(term: &Term) -> Option<Cow<'_, RationalFunction<Term>>> {
    (term.ty() != Type::Bool && !term.is_undefined()).then(|| term.function())
}

fn polynomial(term: &Term) -> Option<Polynomial<Term>> {
    function(term)?.as_polynomial().cloned()
}

fn summand(summand: &(Monomial<Term>, Rational)) -> Polynomial<Term> {
    Polynomial::new(vec![summand.clone()])
}

fn factors(term: &Term) -> indexmap::IndexSet<Term> {
    let function = function(term);
    let sums = function.iter().flat_map(|own| [own.numerator()].into_iter().chain(own.denominator()));
    sums.flat_map(Polynomial::indeterminates).cloned().collect()
}

/// The values of all variables under which each equation holds.
fn solve(equations: &[Equation], values: Values) -> Vec<Vec<Term>> {
    let unknowns = |tree: &Tree| Vec::from_iter(tree.holes().into_iter().filter(|at| values[*at].is_none()));
    let at = |tree: &Tree, unknown: usize, value: i64| {
        let mut known = Vec::from_iter(values.iter().map(|own| own.clone().unwrap_or(Term::int(0))));
        known[unknown] = values[unknown].clone().unwrap_or(Term::int(value));
        tree.evaluate(&known)
    };
    let is_ill_typed = |(tree, term): &Equation| {
        let is_condition = |at: usize| values[at].as_ref().is_some_and(|value| value.ty() == Type::Bool);
        matches!(tree, Tree::Node(Op::Add | Op::Multiply | Op::Divide, _))
            && (term.ty() == Type::Bool || tree.holes().into_iter().any(is_condition))
    };
    let fails = |(tree, term): &Equation| unknowns(tree).is_empty() && at(tree, 0, 0) != *term;
    if equations.iter().any(is_ill_typed) || equations.iter().any(fails) {
        return Vec::new();
    }
    let open = equations.iter().map(|(tree, term)| (unknowns(tree), tree, term)).filter(|(open, ..)| !open.is_empty());
    let Some((open, tree, term)) = open.min_by_key(|(open, tree, _)| (!matches!(tree, Tree::Hole(_)), open.len()))
    else {
        return Vec::from_iter(values.into_iter().collect::<Option<_>>());
    };
    // A quotient is one term in normal form, so its sides are tried for each unknown.
    let quotient = function(term);
    let sides = quotient.iter().filter_map(|own| Some([own.numerator().clone(), own.denominator()?.clone()])).flatten();
    let mut candidates = match (&open[..], tree) {
        (_, Tree::Hole(_)) => vec![term.clone()],
        // The next round tests the solution, which is wrong unless the equation is linear.
        ([only], _) => {
            let rest = at(tree, *only, 0);
            let [wanted, slope] = [term, &at(tree, *only, 1)].map(|own| own - &rest);
            let exact = polynomial(&wanted).zip(polynomial(&slope).filter(|slope| !slope.is_zero()));
            let solution = exact.map_or_else(|| polynomial(&(&wanted / &slope)), |(a, b)| a.divide(&b));
            Vec::from_iter(solution.map(Term::from_polynomial))
        }
        _ => {
            let summands = polynomial(term).map(|sum| Vec::from_iter(sum.terms().iter().map(summand)));
            let summands = summands.into_iter().flatten().map(Term::from_polynomial);
            let all: indexmap::IndexSet<Term> = summands.flat_map(|own| [-&own, own]).chain(factors(term)).collect();
            all.into_iter().collect()
        }
    };
    candidates.extend(sides.filter(|_| !matches!(tree, Tree::Hole(_))).map(Term::from_polynomial));
    meter::charge(candidates.len());
    let with = |candidate: Term| {
        let mut values = values.clone();
        values[open[0]] = Some(candidate);
        solve(equations, values)
    };
    candidates.into_iter().flat_map(with).take(MAX_WAYS).collect()
}

/// The whole with a multiple of the part replaced, if it has that multiple of each of the part's summands with an operator.
fn replaced(whole: &Term, part: &Term, equal: &Term) -> Option<Term> {
    let (whole, part, equal) = (polynomial(whole)?, polynomial(part)?, polynomial(equal)?);
    let has_operators = |own: &Polynomial<Term>| own.indeterminates().any(Term::has_operators);
    let opaque = Vec::from_iter(part.terms().iter().map(summand).filter(has_operators));
    let mut factors = whole.terms().iter().filter_map(|own| summand(own).divide(opaque.first()?));
    let fits = |factor: &Polynomial<Term>| {
        opaque.iter().all(|own| (own * factor).terms().iter().all(|scaled| whole.terms().contains(scaled)))
    };
    factors.find(fits).map(|factor| Term::from_polynomial(&whole + &(&factor * &(&equal - &part))))
}
