//! What can be relied on for a probability, a rate or a reward.
//!
//! A weight that reads only parameters is taken to be positive, which becomes a constraint. One that reads a size or a
//! counter may be 0. It may even be negative or undefined, at a value of the counter that is reached with probability 0.
//! Unless that is ruled out, the circuit tests the weight, and leads to the invalid end where it is unfit.

use indexmap::IndexSet;

use super::cuts::{Cuts, Run};
use crate::algebra::{Polynomial, Rational};
use crate::circuit::{Gate, Literal, Sign, Translator};
use crate::space::Conditions;
use crate::term::{Node, Operator, Relation, Term, Type};

/// Rounding may take a weight below 0 by one over this.
const SLACK: i64 = 1_000_000_000_000;

pub struct Weights<'t, 'a> {
    pub translator: &'t Translator<'a>,
    /// Whether each weight is taken to be fit, and to be positive unless it reads a counter. That is for a formula that
    /// is only printed.
    trusts: bool,
    positive: IndexSet<Term>,
    totals: IndexSet<Term>,
    /// The weights that were trusted without a proof, and read no counter.
    pub doubtful: IndexSet<Term>,
}

/// A weight that is 0 where it is unfit, and a number that is 1 there and otherwise 0.
pub type Tested<'a> = [Gate<'a>; 2];

impl<'t, 'a> Weights<'t, 'a> {
    pub fn new(translator: &'t Translator<'a>, trusts: bool) -> Self {
        let (positive, totals, doubtful) = Default::default();
        Self { translator, trusts, positive, totals, doubtful }
    }

    pub fn conditions(&self) -> Conditions {
        let [positive, one] = [&self.positive, &self.totals].map(|all| all.iter().cloned().collect());
        Conditions { positive, not_negative: Vec::new(), one }
    }

    /// Notes the sum of a command's probabilities.
    pub fn add_up(&mut self, probabilities: Vec<Term>) {
        self.totals.extend(Some(Term::sum(probabilities).expanded()).filter(is_plain));
    }

    pub fn probability(&mut self, weight: &Term, cuts: &Cuts, runs: &[&Run]) -> Tested<'a> {
        let (gate, mut assumed) = (self.translator.gate(weight), Vec::new());
        let sign = sign(weight, &|term, fact| cuts.proves_within(runs, term, fact), &mut assumed);
        self.positive.extend(assumed.into_iter().filter(|_| sign > Sign::Unknown));
        if self.trusts && sign < Sign::Positive && !weight.has_variables() && !weight.symbols().is_empty() {
            self.doubtful.insert(weight.clone());
            return [gate.known_to_be(Sign::Positive), Gate::ZERO];
        } else if sign > Sign::Unknown || (self.trusts && weight.has_variables()) {
            return [gate.known_to_be(sign.max(Sign::NotNegative)), Gate::ZERO];
        }
        let least = Gate::Free(Rational::from(-SLACK).recip().unwrap_or(Rational::ZERO));
        let tested = [
            self.between(&Gate::ZERO, &gate, &gate, &Gate::ZERO),
            self.between(&least, &gate, &Gate::ZERO, &Gate::ONE),
        ];
        tested.map(|gate| gate.known_to_be(Sign::NotNegative))
    }

    pub fn reward(&self, reward: &Term, cuts: &Cuts, runs: &[&Run]) -> Tested<'a> {
        let gate = self.translator.gate(reward);
        if self.trusts || is_plain(reward) || cuts.proves_within(runs, reward, &Term::bool(true)) {
            return [gate, Gate::ZERO];
        }
        let least = &Gate::ZERO - &self.translator.builder.constant(Literal::Infinite);
        [self.between(&least, &gate, &gate, &Gate::ZERO), self.between(&least, &gate, &Gate::ZERO, &Gate::ONE)]
    }

    /// `then` where the gate is finite and above `least`.
    fn between(&self, least: &Gate<'a>, gate: &Gate<'a>, then: &Gate<'a>, otherwise: &Gate<'a>) -> Gate<'a> {
        let infinite = self.translator.builder.constant(Literal::Infinite);
        least.if_less(gate, &gate.if_less(&infinite, then, otherwise), otherwise)
    }
}

/// Whether a term reads parameters, and nothing else.
fn is_plain(term: &Term) -> bool {
    term.has_parameters() && term.subterms().iter().filter_map(|part| part.as_symbol()).all(|own| own.ty == Type::Real)
}

/// The sign of a weight that is proved to be defined, if those of its factors that are `assumed` are positive.
/// `proves` tells whether a term is defined and a fact holds.
fn sign(term: &Term, proves: &dyn Fn(&Term, &Term) -> bool, assumed: &mut Vec<Term>) -> Sign {
    if let Some(number) = term.as_number() {
        return Sign::of(number);
    } else if is_plain(term) {
        assumed.push(term.clone());
        return Sign::Positive;
    } else if !term.has_parameters() {
        let signs = [(Relation::Gt, Sign::Positive), (Relation::Ge, Sign::NotNegative)].into_iter();
        let mut proved = signs.filter(|(relation, _)| proves(term, &term.compare(*relation, &Term::int(0))));
        return proved.next().map_or(Sign::Unknown, |(_, sign)| sign);
    }
    let mut of = |part: &Term| sign(part, proves, assumed);
    let if_positive = |divisor: Sign, sign: Sign| if divisor == Sign::Positive { sign } else { Sign::Unknown };
    match term.node() {
        Node::Apply(Operator::Group, parts) => of(&parts[0]),
        Node::Apply(Operator::Product, parts) => of(&parts[0]).min(of(&parts[1])),
        Node::Apply(Operator::Quotient, parts) => if_positive(of(&parts[1]), of(&parts[0])),
        Node::Apply(Operator::Pow, parts) if parts[1].is_total() => if_positive(of(&parts[0]), Sign::Positive),
        Node::Function(function) => {
            let mut product = |sum: &Polynomial<Term>| match sum.terms() {
                [(monomial, factor)] => {
                    monomial.powers().iter().map(|(part, _)| of(part)).fold(Sign::of(factor), Sign::min)
                }
                _ if sum.indeterminates().any(Term::has_parameters) => Sign::Unknown,
                _ => of(&Term::from_polynomial(sum.clone())),
            };
            if_positive(function.denominator().map_or(Sign::Positive, &mut product), product(function.numerator()))
        }
        _ => Sign::Unknown,
    }
}
