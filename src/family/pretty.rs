//! Writes a rational function of constants, named weights and powers as shortly as it can.

use std::collections::BTreeMap;

use crate::Model;
use crate::algebra::{Monomial, Polynomial, Rational, RationalFunction};
use crate::circuit::{Builder, Dialect, Expression, Line, Listing, Operation, Translator, fresh_names, plain_name};
use crate::term::{Interval, Symbol, SymbolId, Term, Type};

pub type Function = RationalFunction<Term>;

/// A weight with more monomials gets a name.
const SHORT_WEIGHT: usize = 3;
/// The constant in an exponent is chosen from so far below 0 to so far above.
const MAX_SHIFT: i64 = 4;
/// A power with a literal exponent up to this is multiplied out.
const MAX_EXPANDED: i64 = 8;

/// The symbols that a closed form has besides the constants.
#[derive(Clone)]
pub struct Names {
    constants: Vec<Term>,
    first: SymbolId,
    weights: Vec<(Term, Function)>,
    /// Each with its base, which may read earlier ones, and its exponent.
    powers: Vec<(Term, Function, Term)>,
    /// What the closed form asks of the sizes, beyond its case.
    pub conditions: Vec<Term>,
    /// The differences of eigenvalues by which it may divide.
    pub gaps: Vec<Function>,
}

impl Names {
    pub fn new(model: &Model) -> Self {
        let (weights, powers, conditions, gaps) = Default::default();
        Self { constants: model.constants.clone(), first: model.fresh_id(), weights, powers, conditions, gaps }
    }

    fn symbol(&self, name: String) -> Term {
        let id = SymbolId(self.first.0 + (self.weights.len() + self.powers.len()) as u32);
        Term::symbol(Symbol { id, name: name.into(), ty: Type::Real, is_variable: false, range: Interval::ALL })
    }

    /// The weight, or a name for it.
    pub fn shortened(&mut self, weight: Function) -> Function {
        let (complement, of) = (&constant(1) - &weight, |name: &Term| name.function().into_owned());
        match self.weights.iter().find(|(_, known)| *known == weight || *known == complement) {
            _ if weight.monomials() <= SHORT_WEIGHT => weight,
            Some((name, known)) => {
                if *known == weight {
                    of(name)
                } else {
                    &constant(1) - &of(name)
                }
            }
            None => {
                let taken: Vec<String> =
                    self.constants.iter().chain(self.weights.iter().map(|(name, _)| name)).map(plain_name).collect();
                let name = self.symbol(if taken.iter().any(|name| name == "q") {
                    fresh_names("q", &taken)()
                } else {
                    "q".into()
                });
                self.weights.push((name.clone(), weight));
                of(&name)
            }
        }
    }

    pub fn power(&mut self, base: &Function, exponent: &Term) -> Option<Function> {
        let shift =
            exponent.function().numerator().constant_part().to_i64().filter(|shift| shift.abs() <= MAX_EXPANDED);
        let rest = exponent - &Term::int(shift.unwrap_or(0));
        if base.numerator().is_zero() || *base == constant(1) {
            return Some(base.clone());
        } else if rest.is_zero() {
            return raised(base, shift?);
        }
        let known =
            self.powers.iter().find(|(_, other, own)| other == base && *own == rest).map(|(name, ..)| name.clone());
        let name = known.unwrap_or_else(|| {
            let name = self.symbol(String::new());
            self.powers.push((name.clone(), base.clone(), rest));
            name
        });
        Some(&*name.function() * &raised(base, shift.unwrap_or(0))?)
    }

    /// The shortest spelling over small shifts of each exponent.
    pub fn listing(mut self, mut value: Function) -> Listing {
        for at in (0..self.powers.len()).cycle().take(2 * self.powers.len()) {
            let shifts = (0..=MAX_SHIFT).flat_map(|by| [(by, false), (-by, false), (by, true), (-by, true)]);
            let shifts = shifts.filter_map(|(by, inverts)| self.shifted(at, by, inverts, &value));
            if let Some(best) = shifts.min_by_key(|(names, value)| length(&names.quotient(value))) {
                (self, value) = best;
            }
        }
        let result = self.quotient(&value);
        let used = self.weights.iter().filter(|(name, _)| mentions(&result, &plain_name(name)));
        let lines = used.map(|(name, weight)| Line::Define(Expression::Name(plain_name(name)), self.quotient(weight)));
        Listing { lines: lines.collect(), results: vec![result] }
    }

    /// The same with `by` added to the exponent of one power. If it `inverts`, the power is one of the base's reciprocal.
    fn shifted(&self, at: usize, by: i64, inverts: bool, value: &Function) -> Option<(Self, Function)> {
        let (mut names, (name, base, exponent)) = (self.clone(), &self.powers[at]);
        let sign = if inverts { -1 } else { 1 };
        let old = &raised(&name.function(), sign)? * &raised(base, -by)?;
        let put = |function: &Function| {
            let sum = |polynomial: &Polynomial<Term>| {
                polynomial.terms().iter().try_fold(constant(0), |sum, (monomial, coefficient)| {
                    let (own, others): (Vec<_>, Vec<_>) =
                        monomial.powers().iter().cloned().partition(|(own, _)| own == name);
                    let rest = Polynomial::new(vec![(Monomial::new(others), coefficient.clone())]).into();
                    Some(&sum + &(&raised(&old, own.first().map_or(0, |(_, power)| (*power).into()))? * &rest))
                })
            };
            Some(&sum(function.numerator())? * &function.denominator().map_or(Some(constant(1)), sum)?.recip()?)
        };
        names.powers[at] = (name.clone(), raised(base, sign)?, exponent + &Term::int(by));
        for (_, later, _) in &mut names.powers[at + 1..] {
            *later = put(later)?;
        }
        Some((names, put(value)?))
    }

    fn quotient(&self, function: &Function) -> Expression {
        let plain = |function: &Function| {
            let below = function.denominator().cloned().unwrap_or_else(|| Polynomial::constant(Rational::ONE));
            let scale = function.numerator().primitive().0.denominator();
            let scale = if below.terms().last().is_some_and(|lowest| lowest.1.is_negative()) { -&scale } else { scale };
            let [above, below] = [function.numerator(), &below].map(|side| side.scale(&scale));
            match below == Polynomial::constant(Rational::ONE) {
                true => self.polynomial(&above),
                false => self.polynomial(&above).with(Operation::Divide, self.polynomial(&below)),
            }
        };
        let complement = Expression::number(Rational::ONE).with(Operation::Subtract, plain(&(&constant(1) - function)));
        shorter(plain(function), complement)
    }

    fn polynomial(&self, polynomial: &Polynomial<Term>) -> Expression {
        match (!polynomial.is_zero()).then(|| self.product(polynomial)) {
            Some((false, product)) => shorter(self.sum(polynomial), product),
            _ => self.sum(polynomial),
        }
    }

    /// Whether the polynomial is the negative of a product, and that product.
    fn product(&self, polynomial: &Polynomial<Term>) -> (bool, Expression) {
        let (content, common) = (polynomial.primitive().0.abs(), polynomial.common_monomial());
        let is_negative = polynomial.terms().last().is_some_and(|lowest| lowest.1.is_negative());
        let divisor = Polynomial::new(vec![(common.clone(), if is_negative { -&content } else { content.clone() })]);
        let mut rest = polynomial.divide(&divisor).unwrap_or_else(|| polynomial.clone());
        let mut factors: Vec<_> = common.powers().iter().map(|(factor, power)| (self.atom(factor), *power)).collect();
        for parameter in &self.constants {
            let complement = &Polynomial::constant(Rational::ONE) - &Polynomial::indeterminate(parameter.clone());
            let mut power = 0;
            while let Some(quotient) = rest.divide(&complement).filter(|_| parameter.ty() == Type::Real) {
                (rest, power) = (quotient, power + 1);
            }
            factors.extend((power > 0).then(|| (self.sum(&complement), power)));
        }
        factors.extend((rest.degree() > 0).then(|| (self.sum(&rest), 1)));
        let powers = factors.into_iter().map(|(base, power)| match power {
            1 => base,
            _ => base.with(Operation::Power, Expression::number(i64::from(power).into())),
        });
        let all = (!content.is_one()).then(|| Expression::number(content)).into_iter().chain(powers);
        (is_negative, all.reduce(|a, b| a.with(Operation::Multiply, b)).unwrap_or(Expression::number(Rational::ONE)))
    }

    /// A summand for each product of powers, with a positive one first.
    fn sum(&self, polynomial: &Polynomial<Term>) -> Expression {
        let mut groups = BTreeMap::<(Monomial<Term>, Monomial<Term>), Vec<_>>::new();
        for (monomial, coefficient) in polynomial.terms() {
            let is_power = |(factor, _): &&(Term, u32)| self.powers.iter().any(|(name, ..)| name == factor);
            let powers = Monomial::new(monomial.powers().iter().filter(is_power).cloned());
            let own = if powers.degree() == 0 { monomial.clone() } else { Monomial::one() };
            groups.entry((powers, own)).or_default().push((monomial.clone(), coefficient.clone()));
        }
        let mut summands: Vec<_> = groups.into_values().map(|group| self.product(&Polynomial::new(group))).collect();
        let first = summands.iter().position(|(is_negative, _)| !is_negative).map(|at| summands.remove(at).1);
        summands.into_iter().fold(first.unwrap_or(Expression::number(Rational::ZERO)), |sum, (is_negative, summand)| {
            sum.with(if is_negative { Operation::Subtract } else { Operation::Add }, summand)
        })
    }

    fn atom(&self, atom: &Term) -> Expression {
        match self.powers.iter().find(|(name, ..)| name == atom) {
            Some((_, base, exponent)) => self.quotient(base).with(Operation::Power, self.size(exponent)),
            None if atom.as_symbol().is_some() => Expression::Name(plain_name(atom)),
            None => self.size(atom),
        }
    }

    fn size(&self, term: &Term) -> Expression {
        let builder = Builder::new(self.constants.len(), 0);
        let gate = Translator::new(&builder, self.constants.iter().filter_map(Term::id)).gate(term);
        Listing::inline(&builder.finish(&[gate]), &Vec::from_iter(self.constants.iter().map(plain_name))).swap_remove(0)
    }
}

fn constant(number: i64) -> Function {
    Polynomial::constant(number.into()).into()
}

fn raised(base: &Function, exponent: i64) -> Option<Function> {
    let power = (0..exponent.abs()).fold(constant(1), |power, _| &power * base);
    if exponent < 0 { power.recip() } else { Some(power) }
}

fn length(expression: &Expression) -> usize {
    expression.spell(Dialect::Text).len()
}

fn shorter(first: Expression, second: Expression) -> Expression {
    if length(&second) < length(&first) { second } else { first }
}

fn mentions(expression: &Expression, name: &str) -> bool {
    match expression {
        Expression::Name(own) => own == name,
        Expression::Literal(_) => false,
        Expression::Apply(_, parts) | Expression::Call(_, parts) => parts.iter().any(|part| mentions(part, name)),
    }
}
