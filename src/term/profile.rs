//! What a tool may stumble over in a weight: how small it gets, and whether it is linear in each parameter.

use super::{Interval, Node, Operator, Term, Type, meter};
use crate::algebra::{Monomial, Polynomial, Rational};

/// A factor without open constants is evaluated in all valuations of its variables, if they are at most this many.
const MAX_VALUATIONS: u64 = 64;

/// Facts about a probability, a rate or a reward.
#[derive(Clone, Debug)]
pub struct Profile {
    /// Where the weight is not 0, it is at least this number times the product of [`Profile::open`].
    pub least: Rational,
    /// The factors whose size is not known, each as often as it occurs.
    pub open: Vec<Term>,
    /// The real open constants that occur.
    parameters: Vec<Term>,
    /// A parameter in which the weight may not be linear.
    pub nonlinear: Option<Term>,
}

impl Profile {
    pub const ONE: Self = Self::of(Rational::ONE);

    pub const fn of(least: Rational) -> Self {
        Self { least, open: Vec::new(), parameters: Vec::new(), nonlinear: None }
    }

    /// Holds for the product of two weights.
    pub fn times(mut self, other: &Self) -> Self {
        let shared = self.parameters.iter().find(|parameter| other.parameters.contains(parameter)).cloned();
        self.least = &self.least * &other.least;
        self.open.extend(other.open.iter().cloned());
        self.nonlinear = self.nonlinear.or(shared);
        self.with_parameters_of(other)
    }

    /// Holds for each of two weights.
    pub fn or(mut self, other: &Self) -> Self {
        self.least = self.least.min(other.least.clone());
        if other.open.len() > self.open.len() {
            self.open.clone_from(&other.open);
        }
        self.with_parameters_of(other)
    }

    /// Holds for each of the weights.
    pub fn of_any<'a>(weights: impl IntoIterator<Item = &'a Term>) -> Self {
        let all = weights.into_iter().filter(|weight| !weight.is_zero()).map(Term::profile);
        all.reduce(|any, next| any.or(&next)).unwrap_or(Self::ONE)
    }

    fn with_parameters_of(mut self, other: &Self) -> Self {
        for parameter in &other.parameters {
            if !self.parameters.contains(parameter) {
                self.parameters.push(parameter.clone());
            }
        }
        self.nonlinear = self.nonlinear.or_else(|| other.nonlinear.clone());
        self
    }

    /// The same parameters, under an operation that is linear in none.
    fn bent(self) -> Self {
        Self { nonlinear: self.parameters.first().cloned(), ..self }
    }

    /// The same parameters, in a factor of unknown size.
    fn into_factor(self, factor: &Term) -> Self {
        match least_value(factor) {
            Some(least) => Self::of(least),
            None => Self { least: Rational::ONE, open: vec![factor.clone()], ..self },
        }
    }
}

impl Term {
    /// The facts that the term's shape shows. The work is not counted, so that it has no say in where a budget ends.
    pub fn profile(&self) -> Profile {
        match self.node() {
            Node::Number(number) => Profile::of(number.abs()),
            _ if self.ty() != Type::Real && !self.has_parameters() => Profile::ONE,
            Node::Symbol(_) => Profile { parameters: vec![self.clone()], ..Profile::ONE }.into_factor(self),
            Node::Function(function) => meter::for_free(|| {
                let above = of_sum(function.numerator());
                function.denominator().map_or(Profile::ONE, of_reciprocal).times(&above)
            }),
            Node::Apply(Operator::Group, parts) => parts[0].profile(),
            Node::Apply(Operator::Ite, parts) => {
                Profile::of_any(&parts[1..]).with_parameters_of(&parts[0].profile().bent())
            }
            Node::Apply(Operator::Min | Operator::Max, parts) => Profile::of_any(parts).bent(),
            Node::Apply(Operator::Product, parts) => parts[0].profile().times(&parts[1].profile()),
            Node::Apply(Operator::Quotient, parts) => {
                parts[0].profile().with_parameters_of(&parts[1].profile().bent()).into_factor(self)
            }
            Node::Apply(Operator::Sum, parts) => Profile::of_any(parts).into_factor(self),
            _ => Profile::of_any(self.children()).bent().into_factor(self),
        }
    }
}

fn of_product((monomial, coefficient): &(Monomial<Term>, Rational)) -> Profile {
    monomial.powers().iter().fold(Profile::of(coefficient.abs()), |product, (factor, exponent)| {
        let factor = factor.profile();
        (0..*exponent).fold(product, |product, _| product.times(&factor))
    })
}

fn of_sum(sum: &Polynomial<Term>) -> Profile {
    if sum.indeterminates().all(|factor| factor.ty() == Type::Int && !factor.has_parameters()) {
        let (content, integer) = sum.primitive();
        let Interval { low, high } = Interval::of_polynomial(&integer);
        let nearest_zero = low.max(high.map(i64::saturating_neg)).map_or(1, |least| least.max(1));
        return Profile::of(&content.abs() * &nearest_zero.into());
    }
    let summands: Vec<Profile> = sum.terms().iter().map(of_product).collect();
    let any = summands[1..].iter().fold(summands[0].clone(), Profile::or);
    if summands.len() > 1 && sum.terms().iter().any(|(_, coefficient)| coefficient.is_negative()) {
        return any.into_factor(&Term::from_polynomial(sum.clone()));
    }
    // A summand without variables is there in every state, and the others only add to it.
    let is_constant =
        |(monomial, _): &(Monomial<Term>, Rational)| monomial.powers().iter().all(|v| !v.0.has_variables());
    let constant = summands.iter().zip(sum.terms()).filter(|(_, summand)| is_constant(summand)).map(|pair| pair.0);
    let largest = constant.min_by(|a, b| a.open.len().cmp(&b.open.len()).then_with(|| b.least.cmp(&a.least)));
    largest.cloned().map_or(any.clone(), |largest| largest.with_parameters_of(&any))
}

fn of_reciprocal(divisor: &Polynomial<Term>) -> Profile {
    let of_factor = |factor: &Term| match factor.interval().magnitude().and_then(|most| i64::try_from(most).ok()) {
        Some(most) if !factor.has_parameters() => Profile::of(Rational::from(most).recip().unwrap_or(Rational::ONE)),
        _ => factor.profile().bent().into_factor(&(&Term::int(1) / factor)),
    };
    let [(monomial, coefficient)] = divisor.terms() else { return of_factor(&Term::from_polynomial(divisor.clone())) };
    let factors = monomial.powers().iter().flat_map(|(factor, n)| std::iter::repeat_n(of_factor(factor), *n as usize));
    factors.fold(Profile::of(coefficient.abs().recip().unwrap_or(Rational::ONE)), |product, next| product.times(&next))
}

/// The least absolute value other than 0, if the term reads only variables, and those have few valuations.
fn least_value(term: &Term) -> Option<Rational> {
    let mut ranges = Vec::new();
    for symbol in term.subterms().into_iter().filter_map(Term::as_symbol) {
        let (low, high) = if symbol.ty == Type::Bool { (0, 1) } else { symbol.range.low.zip(symbol.range.high)? };
        ranges.push((symbol, low, high));
    }
    let count =
        ranges.iter().try_fold(1_u64, |count, (_, low, high)| count.checked_mul(high.abs_diff(*low).checked_add(1)?));
    count.filter(|count| *count <= MAX_VALUATIONS)?;
    let cases = meter::for_free(|| {
        ranges.iter().fold(vec![term.clone()], |cases, &(symbol, low, high)| {
            let value = |number| if symbol.ty == Type::Bool { Term::bool(number != 0) } else { Term::int(number) };
            cases.iter().flat_map(|case| (low..=high).map(move |number| case.with(symbol.id, &value(number)))).collect()
        })
    });
    let values = cases.iter().filter(|case| !case.is_zero() && !case.is_undefined());
    values.map(|case| case.as_number().map(Rational::abs)).min()?
}
