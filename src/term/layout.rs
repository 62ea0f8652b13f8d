//! Turns normal forms back into expressions, for every output format.
//!
//! A layout fixes the order of the operations and the type of each. Where integer arithmetic
//! [may overflow](super::magnitude) and a real will do, it is real from its first factor on.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::magnitude::{is_large_product, is_large_sum};
use super::{Node, Operator, Relation, Term, Type};
use crate::algebra::{Monomial, Polynomial, Rational, RationalFunction};

/// A higher power is written with `pow`, unless its base is a parameter: parametric engines refuse that.
const MAX_REPEATS: u32 = 3;
/// The same for a parameter.
const MAX_PARAMETER_REPEATS: i64 = 1_024;
/// A numerator or a denominator that may have more bits than this is not computed by itself.
const MAX_SIDE_BITS: u64 = 960;
/// An equation with more of them inside is not written as two inequalities, since each would double the text.
const MAX_INNER_EQUATIONS: usize = 3;
/// A sum with more in its coefficients comes before the factors that were taken out of it. PRISM's default engine would
/// round a tiny product of those to 0, and the sum would magnify that error until probabilities no longer add up to 1.
const MAX_AMPLIFIER: i64 = 16;
/// The bits that are reckoned for an integer factor, and for a real one, which may be tiny.
const FACTOR_BITS: [u64; 2] = [32, 200];

/// A term as it is to be written. Sums and products are evaluated from the left.
#[derive(Clone, Debug)]
pub enum Layout {
    Bool(bool),
    /// Never negative.
    Number(Rational),
    /// An integer to be spelt as a real.
    Real(Rational),
    /// A symbol, or a subterm that the caller has named.
    Name(Term),
    Not(Box<Layout>),
    And(Vec<Layout>),
    Or(Vec<Layout>),
    Compare(Box<Layout>, Relation, Box<Layout>),
    /// One or more summands, each with whether it is subtracted.
    Sum(Vec<(bool, Layout)>),
    /// Two or more factors.
    Product(Vec<Layout>),
    Quotient(Box<Layout>, Box<Layout>),
    /// Never [plain arithmetic](Operator::is_arithmetic).
    Apply(Operator, Vec<Layout>),
}

/// What a number is written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Usage {
    /// It must keep its type, as an assigned value or a bound must.
    Typed,
    /// A real will do, as for a probability.
    Real,
    /// A real will do, and its last digit matters, since it is rounded or compared.
    Exact,
    /// It is read by a person, so nothing is added for the sake of machine numbers.
    Display,
}

impl Usage {
    fn takes_reals(self) -> bool {
        matches!(self, Self::Real | Self::Exact)
    }
}

impl Term {
    /// Lays the term out. Proper subterms for which `is_named` holds stay closed. Their names must stand for
    /// [`Usage::Typed`] layouts.
    pub fn layout(&self, usage: Usage, is_named: &dyn Fn(&Term) -> bool) -> Layout {
        Planner { is_named, usage, known: &RefCell::default() }.open(self)
    }

    /// Whether a name for the term will do where a real is wanted.
    pub fn keeps_its_name(&self, usage: Usage) -> bool {
        !usage.takes_reals() || !(self.is_large() || (self.ty() == Type::Int && self.children().any(Term::is_large)))
    }
}

#[derive(Clone, Copy)]
struct Planner<'a> {
    is_named: &'a dyn Fn(&Term) -> bool,
    usage: Usage,
    /// Several spellings of a sum are tried, and each would lay its factors out again.
    known: &'a RefCell<FxHashMap<(Term, Usage), Layout>>,
}

type Summand = (Monomial<Term>, Rational);

impl Planner<'_> {
    fn with(self, usage: Usage) -> Self {
        if self.usage == Usage::Display { self } else { Self { usage, ..self } }
    }

    fn term(self, term: &Term) -> Layout {
        if term.id().is_some() || ((self.is_named)(term) && term.keeps_its_name(self.usage)) {
            return Layout::Name(term.clone());
        }
        let key = (term.clone(), self.usage);
        let known = self.known.borrow().get(&key).cloned();
        known.unwrap_or_else(|| {
            let layout = self.open(term);
            self.known.borrow_mut().insert(key, layout.clone());
            layout
        })
    }

    fn open(self, term: &Term) -> Layout {
        let real = if self.usage.takes_reals() { self } else { self.with(Usage::Real) };
        match term.node() {
            Node::Bool(value) => Layout::Bool(*value),
            Node::Undefined(ty) => undefined(*ty),
            Node::Number(number) => signed(number.is_negative(), self.number(number.abs())),
            Node::Symbol(_) => Layout::Name(term.clone()),
            Node::Not(inner) if inner.id().is_some() || (self.is_named)(inner) => Layout::Not(self.term(inner).into()),
            Node::Not(inner) => Layout::Or(inner.conjuncts().iter().map(|part| self.negation(part)).collect()),
            Node::And(parts) => Layout::And(parts.iter().map(|part| self.term(part)).collect()),
            Node::Compare(left, relation, bound) => self.with(Usage::Exact).comparison(left, *relation, bound),
            Node::Function(function) if term.ty() == Type::Real || self.usage.takes_reals() => real.function(function),
            Node::Function(function) if self.usage == Usage::Typed && is_large_sum(function.numerator()) => {
                Layout::Apply(Operator::Floor, vec![real.function(function)])
            }
            Node::Function(function) => self.polynomial(function.numerator()),
            Node::Apply(operator, arguments) if term.ty() == Type::Real => real.operation(*operator, arguments),
            Node::Apply(operator, arguments) => self.operation(*operator, arguments),
        }
    }

    fn number(self, number: Rational) -> Layout {
        let limit = if self.usage.takes_reals() { 31 } else { 63 };
        if number.is_integer() && number.bits() > limit { Layout::Real(number) } else { Layout::Number(number) }
    }

    fn negation(self, term: &Term) -> Layout {
        if (self.is_named)(term) { Layout::Not(Layout::Name(term.clone()).into()) } else { self.term(&term.not()) }
    }

    fn operation(self, operator: Operator, arguments: &[Term]) -> Layout {
        let all = |planner: Self| arguments.iter().map(|argument| planner.term(argument)).collect::<Vec<_>>();
        let (a, b) = (&arguments[0], &arguments[arguments.len() - 1]);
        match operator {
            Operator::Group => self.term(a),
            Operator::Sum => {
                let parts = arguments.iter().map(|part| match part.is_negated() {
                    true => (true, self.term(&-part)),
                    false => (false, self.term(part)),
                });
                Layout::Sum(parts.collect())
            }
            Operator::Product => Layout::Product(all(self)),
            Operator::Quotient => Layout::Quotient(self.term(a).into(), self.term(b).into()),
            Operator::Floor | Operator::Ceil | Operator::Log => Layout::Apply(operator, all(self.with(Usage::Exact))),
            Operator::IntPow if !self.usage.takes_reals() => Layout::Apply(operator, all(self)),
            Operator::IntPow | Operator::Pow => match b.as_i64().filter(|n| n.abs() <= MAX_PARAMETER_REPEATS) {
                Some(exponent) if a.has_parameters() => {
                    let power = product(vec![self.term(a); exponent.unsigned_abs() as usize]);
                    if exponent < 0 { Layout::Quotient(one().into(), power.into()) } else { power }
                }
                _ => Layout::Apply(Operator::Pow, vec![as_real(self.term(a)), self.with(Usage::Typed).term(b)]),
            },
            Operator::Mod => Layout::Apply(operator, all(self.with(Usage::Typed))),
            Operator::Min | Operator::Max | Operator::Ite | Operator::Machine(_) => Layout::Apply(operator, all(self)),
        }
    }

    /// Moves what is subtracted to the right, so that `x-N<=-1` reads `x<N`.
    fn comparison(self, left: &Term, relation: Relation, bound: &Rational) -> Layout {
        let subject = left;
        let (relation, bound) = match (relation, bound.to_i64()) {
            (Relation::Le, Some(-1)) if left.ty() == Type::Int => (Relation::Lt, Rational::ZERO),
            (Relation::Ge, Some(1)) if left.ty() == Type::Int => (Relation::Gt, Rational::ZERO),
            _ => (relation, bound.clone()),
        };
        let (left, right) = match (left.node(), left.function().as_polynomial()) {
            (Node::Apply(Operator::Sum, parts), _) if parts.len() == 2 && bound.is_zero() => {
                (self.term(&parts[0]), self.term(&-&parts[1]))
            }
            (Node::Function(_), Some(polynomial)) if !(self.is_named)(left) => {
                let (added, subtracted) = polynomial.terms().iter().cloned().partition(|term| term.1.is_positive());
                let right = &Polynomial::constant(bound) - &Polynomial::new(subtracted);
                (self.function(&Polynomial::new(added).into()), self.function(&right.into()))
            }
            _ => (self.term(left), self.open(&Term::number(bound))),
        };
        // PRISM's `=` tells -0.0 from 0, and its `<=` does not.
        let sides = [&left, &right];
        let may_differ_in_sign = self.usage.takes_reals()
            && !sides.into_iter().any(Layout::is_nonzero_literal)
            && sides.into_iter().any(Layout::may_be_negative_zero)
            && inner_equations(subject) <= MAX_INNER_EQUATIONS;
        let compare = |relation| Layout::Compare(left.clone().into(), relation, right.clone().into());
        match relation {
            Relation::Eq if may_differ_in_sign => Layout::And(vec![compare(Relation::Le), compare(Relation::Ge)]),
            Relation::Ne if may_differ_in_sign => Layout::Or(vec![compare(Relation::Lt), compare(Relation::Gt)]),
            _ => Layout::Compare(left.into(), relation, right.into()),
        }
    }

    /// A quotient of integers gets one division, at its end, which rounds correctly.
    fn function(self, function: &RationalFunction<Term>) -> Layout {
        let (numerator, one) = (function.numerator(), Polynomial::constant(Rational::ONE));
        let below = function.denominator().unwrap_or(&one);
        let scale = numerator.primitive().0;
        let factor = if scale.is_negative() && below.terms().iter().any(|term| term.1.is_negative()) {
            -&scale.denominator()
        } else {
            scale.denominator()
        };
        let sides = [numerator.scale(&factor), below.scale(&factor)];
        // Storm would evaluate `7*x/10` as `0.7*x`, which rounds twice. It leaves a sum alone.
        let side = |side: &Polynomial<Term>| match self.polynomial(side) {
            product @ Layout::Product(_) if self.usage == Usage::Exact => plus_zero(product),
            other => other,
        };
        let quotient = || Layout::Quotient(side(&sides[0]).into(), side(&sides[1]).into());
        let is_exact = function.indeterminates().all(|factor| factor.ty() == Type::Int);
        match below.terms() {
            _ if sides[1] == one => self.polynomial(numerator),
            _ if sides.iter().all(fits_a_double) && (is_exact || *below != one) => quotient(),
            _ if *below == one && sides.iter().all(fits_a_double) => shorter(quotient(), self.polynomial(numerator)),
            _ if *below == one => self.polynomial(numerator),
            [(divisor, _)] => sum(numerator.terms().iter().map(|summand| self.interleaved(summand, divisor)).collect()),
            _ => quotient(),
        }
    }

    /// A summand over a product, with multiplications and divisions in turn, so that no partial result grows large.
    fn interleaved(self, (monomial, coefficient): &Summand, divisor: &Monomial<Term>) -> (bool, Layout) {
        let beyond = |own: &Monomial<Term>, other: &Monomial<Term>| {
            let shared = |factor: &Term| other.powers().iter().find(|(v, _)| v == factor).map_or(0, |(_, n)| *n);
            let mut powers: Vec<(Term, u32)> = own
                .powers()
                .iter()
                .map(|(v, n)| (v.clone(), n.saturating_sub(shared(v))))
                .filter(|p| p.1 > 0)
                .collect();
            // Integers are paired first. A real over a large integer would be tiny, and PRISM's diagrams round it to 0.
            powers.sort_by_key(|(factor, _)| factor.ty() == Type::Int);
            powers
        };
        let (mut above, mut below) = (beyond(monomial, divisor), beyond(divisor, monomial));
        let mut factors = Vec::from_iter((!coefficient.abs().is_one()).then(|| self.number(coefficient.abs())));
        while let Some((divisor, count)) = below.pop() {
            let (dividend, paired) = above.pop().unwrap_or((Term::int(1), count));
            let (shared, has_parameters) = (count.min(paired), dividend.has_parameters() || divisor.has_parameters());
            let ratio = Layout::Quotient(self.term(&dividend).into(), self.term(&divisor).into());
            factors.extend(self.power(ratio, shared, has_parameters));
            above.extend((paired > shared).then_some((dividend, paired - shared)));
            below.extend((count > shared).then_some((divisor, count - shared)));
        }
        factors.extend(above.iter().flat_map(|(factor, n)| self.power(self.term(factor), *n, factor.has_parameters())));
        (coefficient.is_negative(), self.real_product(factors, true))
    }

    /// The shorter of the sum as it is and one with common factors taken out.
    fn polynomial(self, polynomial: &Polynomial<Term>) -> Layout {
        let plain = self.summands(polynomial);
        // In integers a sum in parentheses could overflow where each of its products is 0.
        if polynomial.degree() < 2 || polynomial.terms().len() < 2 || self.usage == Usage::Typed {
            return plain;
        }
        let common = polynomial.common_monomial();
        if let Some(rest) = polynomial.divide(&Polynomial::new(vec![(common.clone(), Rational::ONE)]))
            && common.degree() > 0
        {
            let mut factors = self.factors(&common);
            let weight = rest.terms().iter().fold(Rational::ZERO, |sum, (_, coefficient)| &sum + &coefficient.abs());
            let is_amplified = common.degree() > 1 && weight > MAX_AMPLIFIER.into() && self.usage != Usage::Display;
            factors.insert(if is_amplified { 0 } else { factors.len() }, self.polynomial(&rest));
            return shorter(plain, self.real_product(factors, true));
        }
        let mut unknowns: Vec<&Term> = polynomial.indeterminates().collect();
        unknowns.sort();
        let runs = unknowns.chunk_by(|a, b| a == b).rev();
        let Some(commonest) = runs.max_by_key(|run| run.len()).filter(|run| run.len() > 1) else { return plain };
        let has_it = |term: &Summand| term.0.powers().iter().any(|(v, _)| v == commonest[0]);
        let (with, without): (Vec<_>, Vec<_>) = polynomial.terms().iter().cloned().partition(has_it);
        let halves = [without, with].into_iter().flat_map(|half| match self.polynomial(&Polynomial::new(half)) {
            Layout::Sum(parts) => parts,
            other => vec![(false, other)],
        });
        shorter(plain, self.real_sum(halves.collect(), polynomial))
    }

    fn summands(self, polynomial: &Polynomial<Term>) -> Layout {
        let summands = polynomial.terms().iter().map(|(monomial, coefficient)| {
            let mut factors = self.factors(monomial);
            if !coefficient.abs().is_one() || factors.is_empty() {
                factors.insert(0, self.number(coefficient.abs()));
            }
            (coefficient.is_negative(), self.real_product(factors, is_large_product(monomial, coefficient)))
        });
        self.real_sum(summands.collect(), polynomial)
    }

    /// The real factors come first, and so make the others real.
    fn factors(self, monomial: &Monomial<Term>) -> Vec<Layout> {
        let mut powers: Vec<_> = monomial.powers().iter().collect();
        powers.sort_by_key(|(factor, _)| (factor.ty() == Type::Int, factor.id().is_none()));
        powers.into_iter().flat_map(|(factor, n)| self.power(self.term(factor), *n, factor.has_parameters())).collect()
    }

    fn power(self, base: Layout, exponent: u32, has_parameters: bool) -> Vec<Layout> {
        if exponent <= MAX_REPEATS || (has_parameters && self.usage != Usage::Display) {
            return vec![base; exponent as usize];
        }
        let exponent = Layout::Number(i64::from(exponent).into());
        vec![match self.usage {
            Usage::Real | Usage::Exact => Layout::Apply(Operator::Pow, vec![as_real(base), exponent]),
            Usage::Typed | Usage::Display => Layout::Apply(Operator::IntPow, vec![base, exponent]),
        }]
    }

    /// A product that, if it `may_overflow`, multiplies no two integers.
    fn real_product(self, mut factors: Vec<Layout>, may_overflow: bool) -> Layout {
        if may_overflow && self.usage.takes_reals() && factors.len() > 1 && factors[..2].iter().all(Layout::is_integer)
        {
            let first = as_real(factors.remove(0));
            factors.splice(..0, first.into_factors());
        }
        product(factors)
    }

    fn real_sum(self, summands: Vec<(bool, Layout)>, polynomial: &Polynomial<Term>) -> Layout {
        let mut layout = sum(summands);
        if let Layout::Sum(parts) = &mut layout
            && self.usage.takes_reals()
            && parts.len() > 1
            && parts[..2].iter().all(|(_, part)| part.is_integer())
            && is_large_sum(polynomial)
        {
            parts[0].1 = as_real(parts[0].1.clone());
        }
        layout
    }
}

impl Layout {
    /// Whether the tools give it the type of integers.
    fn is_integer(&self) -> bool {
        match self {
            Self::Number(number) => number.is_integer(),
            Self::Name(term) => term.ty() == Type::Int,
            Self::Sum(parts) => parts.iter().all(|(_, part)| part.is_integer()),
            Self::Product(parts) | Self::Apply(Operator::Min | Operator::Max, parts) => {
                parts.iter().all(Self::is_integer)
            }
            Self::Apply(Operator::Ite, parts) => parts[1..].iter().all(Self::is_integer),
            Self::Apply(operator, _) => !matches!(operator, Operator::Pow | Operator::Log),
            _ => false,
        }
    }

    fn is_nonzero_literal(&self) -> bool {
        matches!(self, Self::Number(number) | Self::Real(number) if !number.is_zero())
    }

    /// A sum counts too, since PRISM turns `0-x` into `-x` once it has filled in the constants.
    fn may_be_negative_zero(&self) -> bool {
        let is_anchor = |(is_subtracted, part): &(bool, Self)| {
            part.is_nonzero_literal()
                || (!is_subtracted && matches!(part, Self::Name(name) if is_integer_variable(name)))
        };
        // PRISM drops a factor of 1, and computes the other one in doubles.
        let is_multiple = |factors: &[Self]| match factors {
            [Self::Number(factor) | Self::Real(factor), other] => !factor.is_one() && other.is_integer(),
            _ => false,
        };
        match self {
            Self::Number(_) | Self::Real(_) => false,
            Self::Name(term) if term.id().is_some() => false,
            Self::Sum(parts) if parts.iter().any(is_anchor) => false,
            Self::Product(factors) if is_multiple(factors) => false,
            Self::Quotient(above, below) if matches!(**below, Self::Number(_)) => above.may_be_negative_zero(),
            _ => !self.is_integer(),
        }
    }

    fn into_factors(self) -> Vec<Self> {
        if let Self::Product(factors) = self { factors } else { vec![self] }
    }
}

/// Whether a polynomial with integer coefficients stays within the exponents of a double.
fn fits_a_double(polynomial: &Polynomial<Term>) -> bool {
    polynomial.terms().iter().all(|(monomial, coefficient)| {
        let bits = |(factor, n): &(Term, u32)| FACTOR_BITS[usize::from(factor.ty() == Type::Real)] * u64::from(*n);
        coefficient.bits() + monomial.powers().iter().map(bits).sum::<u64>() <= MAX_SIDE_BITS
    })
}

fn is_integer_variable(term: &Term) -> bool {
    term.as_symbol().is_some_and(|symbol| symbol.is_variable && symbol.ty == Type::Int)
}

/// The equations within a term, other than those of a lone symbol.
fn inner_equations(term: &Term) -> usize {
    let is_equation = |part: &&Term| matches!(part.node(), Node::Compare(left, Relation::Eq | Relation::Ne, _) if left.id().is_none());
    term.subterms().into_iter().filter(is_equation).count()
}

fn one() -> Layout {
    Layout::Number(Rational::ONE)
}

/// What is undefined divides by zero, so that a tool that evaluates it cannot take it for an ordinary value.
fn undefined(ty: Type) -> Layout {
    let zero = || Box::new(Layout::Number(Rational::ZERO));
    let quotient = Layout::Quotient(one().into(), zero());
    match ty {
        Type::Bool => Layout::Compare(quotient.into(), Relation::Gt, zero()),
        Type::Int => Layout::Apply(Operator::Floor, vec![quotient]),
        Type::Real => quotient,
    }
}

fn plus_zero(layout: Layout) -> Layout {
    Layout::Sum(vec![(false, layout), (false, Layout::Number(Rational::ZERO))])
}

fn as_real(layout: Layout) -> Layout {
    match layout {
        _ if !layout.is_integer() => layout,
        Layout::Number(number) => Layout::Real(number),
        _ => Layout::Product([vec![Layout::Real(Rational::ONE)], layout.into_factors()].concat()),
    }
}

fn shorter(a: Layout, b: Layout) -> Layout {
    let length = |layout: &Layout| layout.spell(&|_| "x".into()).len();
    if length(&b) < length(&a) { b } else { a }
}

fn signed(negative: bool, layout: Layout) -> Layout {
    if negative { Layout::Sum(vec![(true, layout)]) } else { layout }
}

fn product(mut factors: Vec<Layout>) -> Layout {
    match factors.len() {
        0 => one(),
        1 => factors.swap_remove(0),
        _ => Layout::Product(factors),
    }
}

/// The sum, with a summand that is added in front.
fn sum(mut summands: Vec<(bool, Layout)>) -> Layout {
    if let Some(added) = summands.iter().position(|(subtracted, _)| !subtracted) {
        summands[..=added].rotate_right(1);
    }
    match &summands[..] {
        [] => Layout::Number(Rational::ZERO),
        [(false, only)] => only.clone(),
        _ => Layout::Sum(summands),
    }
}
