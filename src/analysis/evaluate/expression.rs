//! Boolean and arithmetic operations on the values of formulas.
//!
//! An operand is asked only about the states in which it matters, so a condition can guard an undefined value.

use std::cmp::Ordering;

use fixedbitset::FixedBitSet;

use super::amount::{depends_on_parameters, undefined};
use super::{Amount, Evaluator};
use crate::algebra::{Rational, Wide};
use crate::analysis::process::{Scalar, complement};
use crate::model::Formula;
use crate::syntax::Op;
use crate::term::{Operator, Term};
use crate::{Error, Remedy, Result};

impl<N: Scalar> Evaluator<'_, N> {
    pub(super) fn connective(&self, op: Op, operands: &[Formula], wanted: &FixedBitSet) -> Result<FixedBitSet> {
        let within = |operand: &Formula, states: &FixedBitSet| Ok::<_, Error>(&self.truth(operand, states)? & states);
        let unless = |operand: &Formula, states: &FixedBitSet| Ok(&complement(&self.truth(operand, states)?) & states);
        match (op, operands) {
            (Op::Not, [operand]) => unless(operand, wanted),
            (Op::And, _) => operands.iter().try_fold(wanted.clone(), |rest, operand| within(operand, &rest)),
            (Op::Or, _) => {
                Ok(complement(&operands.iter().try_fold(wanted.clone(), |rest, operand| unless(operand, &rest))?))
            }
            (Op::Implies, [a, b]) => Ok(complement(&unless(b, &within(a, wanted)?)?)),
            (Op::Iff, [a, b]) => Ok(complement(&(&self.truth(a, wanted)? ^ &self.truth(b, wanted)?))),
            (Op::Compare(relation), [a, b]) => {
                let (a, b) = (self.numbers(a, wanted)?, self.numbers(b, wanted)?);
                self.select(wanted, |state| Ok(relation.holds(self.compare(&a[state], &b[state])?)))
            }
            _ => Ok(self.nonzero(&self.arithmetic(op, operands, wanted)?)),
        }
    }

    pub(super) fn arithmetic(&self, op: Op, operands: &[Formula], wanted: &FixedBitSet) -> Result<Vec<Amount<N>>> {
        if let (Op::Ite, [condition, then, otherwise]) = (op, operands) {
            let holds = &self.truth(condition, wanted)? & wanted;
            let (then, mut values) = (self.numbers(then, &holds)?, self.numbers(otherwise, &(wanted ^ &holds))?);
            holds.ones().for_each(|state| values[state] = then[state].clone());
            return Ok(values);
        }
        let columns = operands.iter().map(|operand| self.numbers(operand, wanted)).collect::<Result<Vec<_>>>()?;
        let mut values = vec![Amount::zero(); wanted.len()];
        for state in wanted.ones() {
            let (first, mut rest) = (columns[0][state].clone(), columns[1..].iter().map(|column| &column[state]));
            values[state] = match op {
                Op::Sum => rest.try_fold(first, |total, next| total.plus(next))?,
                Op::Product => rest.try_fold(first, |total, next| total.times(next))?,
                Op::Min => rest.try_fold(first, |best, next| extreme(&best, next, Ordering::Less))?,
                Op::Max => rest.try_fold(first, |best, next| extreme(&best, next, Ordering::Greater))?,
                Op::Abs => extreme(&first, &first.negated(), Ordering::Greater)?,
                Op::Negate => first.negated(),
                Op::Reciprocal => first.reciprocal()?,
                Op::Sign => Amount::given(&(self.compare(&first, &Amount::zero())? as i64).into()),
                _ => self.function(op, &first, rest.next().unwrap_or(&Amount::zero()))?,
            };
        }
        Ok(values)
    }

    /// Rounding, powers, remainders and logarithms. The error is found by trying the ends of the operands' errors.
    fn function(&self, op: Op, first: &Amount<N>, second: &Amount<N>) -> Result<Amount<N>> {
        let (Amount::Finite(a, ours), Amount::Finite(b, theirs)) = (first, second) else {
            return Err(undefined("it applies a function to infinity"));
        };
        let unfit = if N::ERROR == 0.0 { depends_on_parameters } else { too_many_digits };
        let (a, b) = a.to_fraction().zip(b.to_fraction()).ok_or_else(unfit)?;
        let at = |left: Wide, right: Wide| {
            let (left, right) = left.to_fraction().zip(right.to_fraction()).ok_or_else(unfit)?;
            apply(op, &(&a + &left), &(&b + &right), N::ERROR == 0.0)
        };
        let (value, mut error) = (at(Wide::ZERO, Wide::ZERO)?, Wide::ZERO);
        if !(*ours + *theirs).is_zero() {
            for (left, right) in [(-*ours, -*theirs), (-*ours, *theirs), (*ours, -*theirs), (*ours, *theirs)] {
                error =
                    error.max(at(left, right).map_or(Wide::INFINITY, |corner| Wide::from(&(&corner - &value)).abs()));
            }
        }
        if !error.is_zero() && (!error.is_finite() || !matches!(op, Op::Pow | Op::Log)) {
            self.is_unsure.set(true);
        }
        Ok(Amount::rounded(N::from_fraction(&value), error))
    }
}

/// The smaller or the greater of two. Its error is the larger of theirs, whichever it is.
pub fn extreme<N: Scalar>(a: &Amount<N>, b: &Amount<N>, side: Ordering) -> Result<Amount<N>> {
    let (order, is_sure) = a.compare(b)?;
    let best = if order == side { a } else { b }.clone();
    Ok(if is_sure { best } else { best.with_error(a.error().max(b.error())) })
}

fn apply(op: Op, a: &Rational, b: &Rational, is_exact: bool) -> Result<Rational> {
    let (operator, rough) = match op {
        Op::Floor => return Ok(a.floor()),
        Op::Ceil => return Ok(a.ceil()),
        Op::Round => return Ok((a + &Rational::quotient(1.into(), 2.into())).floor()),
        Op::Truncate => return Ok(if a.is_negative() { a.ceil() } else { a.floor() }),
        Op::Mod => return a.modulo(b).ok_or_else(|| undefined("its modulus is not positive")),
        Op::Log => (Operator::Log, Wide::logarithm(a, b)),
        _ => (Operator::Pow, Wide::power(a, b)),
    };
    if is_exact && let Some(value) = Term::apply(operator, &[a, b].map(|n| Term::number(n.clone()))).as_number() {
        return Ok(value.clone());
    }
    match rough.and_then(Wide::to_fraction) {
        None if operator == Operator::Pow && a.is_positive() => Err(too_many_digits()),
        None => Err(undefined("a power or a logarithm is not finite")),
        Some(_) if is_exact => {
            Err(Error::new("a power or a logarithm in the property is no rational number")
                .with_remedy(Remedy::UseFloats))
        }
        Some(value) => Ok(value),
    }
}

fn too_many_digits() -> Error {
    let error = Error::new("a function in the property meets a number with tens of thousands of digits");
    error.help("ask for its operands").about_property()
}
