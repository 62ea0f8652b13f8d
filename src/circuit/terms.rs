//! Turns terms into gates. The sums and products stay as they are, since a term is already safe to evaluate in floats.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::builder::{Builder, Gate};
use super::program::{Literal, Operation};
use crate::algebra::{Polynomial, Rational};
use crate::term::{Node, Operator, Relation, SymbolId, Term, Type};

/// A condition on the parameters may be missed by one over this, for the sake of rounding.
const SLACK: i64 = 1_000_000_000_000;

/// A truth value is an input that is 0 or 1.
pub struct Translator<'a> {
    pub builder: &'a Builder,
    inputs: FxHashMap<SymbolId, usize>,
    done: RefCell<FxHashMap<Term, Gate<'a>>>,
}

impl<'a> Translator<'a> {
    /// Each symbol is the input at its position.
    pub fn new(builder: &'a Builder, symbols: impl IntoIterator<Item = SymbolId>) -> Self {
        Self { builder, inputs: symbols.into_iter().zip(0..).collect(), done: RefCell::default() }
    }

    pub fn gate(&self, term: &Term) -> Gate<'a> {
        let known = self.done.borrow().get(term).cloned();
        known.unwrap_or_else(|| {
            // Integers are exact in floats, so one division at the end lets `floor(N/3)` and `1-k/N` come out right.
            let gate = match term.has_parameters() {
                true => self.translate(term),
                false => self.builder.verbatim(|| self.translate(&term.expanded())),
            };
            self.done.borrow_mut().insert(term.clone(), gate.clone());
            gate
        })
    }

    fn translate(&self, term: &Term) -> Gate<'a> {
        let builder = self.builder;
        let undefined = || builder.constant(Literal::Undefined);
        let (operator, parts) = match term.node() {
            Node::Number(number) => return builder.number(number.clone()),
            Node::Symbol(symbol) => return self.inputs.get(&symbol.id).map_or_else(undefined, |at| builder.input(*at)),
            Node::Function(function) => {
                let (above, one) = (function.numerator(), Polynomial::constant(Rational::ONE));
                let scale = if term.has_parameters() { Rational::ONE } else { above.primitive().0.denominator() };
                return &self.sum(&above.scale(&scale))
                    / &self.sum(&function.denominator().unwrap_or(&one).scale(&scale));
            }
            Node::Apply(Operator::Ite, parts) => {
                return self.choose(&parts[0], &self.gate(&parts[1]), &self.gate(&parts[2]));
            }
            Node::Apply(operator, parts) => (*operator, Vec::from_iter(parts.iter().map(|part| self.gate(part)))),
            Node::Undefined(_) => return undefined(),
            Node::Bool(_) | Node::Not(_) | Node::And(_) | Node::Compare(..) => {
                return self.choose(term, &Gate::ONE, &Gate::ZERO);
            }
        };
        let (a, b) = (&parts[0], &parts[parts.len() - 1]);
        let floor = |gate: &Gate<'a>| builder.operate(Operation::Floor, &[gate]);
        match operator {
            Operator::Group => a.clone(),
            Operator::Sum => parts.iter().fold(Gate::ZERO, |sum, part| &sum + part),
            Operator::Product => a * b,
            Operator::Quotient => a / b,
            Operator::Min => a.if_less(b, a, b),
            Operator::Max => a.if_less(b, b, a),
            Operator::Mod => a - &(b * &floor(&(a / b))),
            Operator::Floor => floor(a),
            Operator::Ceil => &Gate::ZERO - &floor(&(&Gate::ZERO - a)),
            Operator::IntPow | Operator::Pow => builder.operate(Operation::Power, &[a, b]),
            Operator::Log => {
                &builder.operate(Operation::Logarithm, &[a]) / &builder.operate(Operation::Logarithm, &[b])
            }
            Operator::Ite | Operator::Machine(_) => undefined(),
        }
    }

    /// What is added, less what is subtracted.
    fn sum(&self, polynomial: &Polynomial<Term>) -> Gate<'a> {
        let mut sides = [self.builder.number(Rational::ZERO), Gate::ZERO];
        for (monomial, coefficient) in polynomial.terms().iter().rev() {
            let powers = monomial.powers().iter().map(|(factor, exponent)| {
                let (base, bits) = (self.gate(factor), (0..=exponent.ilog2()).rev());
                bits.fold(Gate::ONE, |power, bit| {
                    &(&power * &power) * if exponent >> bit & 1 == 1 { &base } else { &Gate::ONE }
                })
            });
            let product = &powers.fold(Gate::ONE, |product, power| &product * &power) * &Gate::Free(coefficient.abs());
            let side = &mut sides[usize::from(coefficient.is_negative())];
            *side = &*side + &product;
        }
        &sides[0] - &sides[1]
    }

    /// `then` where the condition holds.
    pub fn choose(&self, condition: &Term, then: &Gate<'a>, otherwise: &Gate<'a>) -> Gate<'a> {
        match condition.node() {
            Node::Bool(holds) => if *holds { then } else { otherwise }.clone(),
            Node::Not(inner) => self.choose(inner, otherwise, then),
            Node::And(parts) => parts.iter().rev().fold(then.clone(), |rest, part| self.choose(part, &rest, otherwise)),
            Node::Compare(left, relation, bound) => {
                let (left, bound) = (self.gate(left), Gate::Free(bound.clone()));
                let (below, above) = match relation {
                    Relation::Lt => return left.if_less(&bound, then, otherwise),
                    Relation::Ge => return left.if_less(&bound, otherwise, then),
                    Relation::Gt => return bound.if_less(&left, then, otherwise),
                    Relation::Le => return bound.if_less(&left, otherwise, then),
                    Relation::Eq => (otherwise, then),
                    Relation::Ne => (then, otherwise),
                };
                left.if_less(&bound, below, &bound.if_less(&left, below, above))
            }
            _ => Gate::ZERO.if_less(&self.gate(condition), then, otherwise),
        }
    }

    /// `then` where the integers among the `constants` are whole, and the `region` is met. Its edge counts as inside.
    pub fn within(&self, constants: &[Term], region: &Term, then: &Gate<'a>, otherwise: &Gate<'a>) -> Gate<'a> {
        let inside = region.conjuncts().iter().rev().fold(then.clone(), |rest, part| match part.node() {
            Node::Compare(left, relation, bound) if left.has_parameters() && *relation != Relation::Ne => {
                let slack = Rational::from(SLACK).recip().filter(|_| left.id().is_none()).unwrap_or(Rational::ZERO);
                let (left, low, high) = (self.gate(left), Gate::Free(bound - &slack), Gate::Free(bound + &slack));
                let above = |rest: &Gate<'a>| left.if_less(&low, otherwise, rest);
                match relation {
                    Relation::Gt | Relation::Ge => above(&rest),
                    Relation::Lt | Relation::Le => high.if_less(&left, otherwise, &rest),
                    Relation::Eq | Relation::Ne => above(&high.if_less(&left, otherwise, &rest)),
                }
            }
            _ => self.choose(part, &rest, otherwise),
        });
        constants.iter().filter(|constant| constant.ty() == Type::Int).fold(inside, |rest, constant| {
            let size = self.gate(constant);
            self.builder.operate(Operation::Floor, &[&size]).if_less(&size, otherwise, &rest)
        })
    }
}
