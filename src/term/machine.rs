//! Arithmetic as a machine does it: one operation at a time, in doubles or in integers of a fixed width.
//!
//! An [`Instruction`] is opaque to the normal forms, so a term made of instructions keeps the order in which it was
//! written. Once its operands are literals, an instruction folds to the exact value of the machine's result. An
//! instruction that overflows its integers or gives NaN does not fold, and so stays in the term to explain the fault.
//!
//! Only the analyses make such terms. No pass and no writer sees one.

use num_rational::BigRational;
use num_traits::ToPrimitive;

use super::{Node, Operator, Term, Type, meter};
use crate::algebra::Rational;

/// The work of converting the operands to doubles and the result back.
const CONVERSION_WORK: usize = 6;
/// PRISM's decision diagrams take two numbers for equal that are closer than this, unless `-cuddepsilon` is given.
pub const DIAGRAM_EPSILON: f64 = 1e-15;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Instruction(pub Operation, pub Format);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Operation {
    /// Stores its one operand in the format.
    Convert,
    Add,
    Multiply,
    Divide,
    Power,
    Log,
}

/// How the operands and the result are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Format {
    /// A signed integer with this many bits.
    Integer(u8),
    Double,
    /// A double that is 0 if it is closer to 0 than [`DIAGRAM_EPSILON`].
    Diagram,
    /// A fraction if a power or a logarithm is known to be one, and otherwise a double.
    FractionOrDouble,
}

impl Instruction {
    pub fn on(self, operands: &[Term]) -> Term {
        Term::apply(Operator::Machine(self), operands)
    }

    pub(super) fn ty(self) -> Type {
        match self.1 {
            Format::Integer(_) => Type::Int,
            Format::Double | Format::Diagram | Format::FractionOrDouble => Type::Real,
        }
    }

    pub(super) fn name(self) -> &'static str {
        match self.0 {
            Operation::Convert => "",
            Operation::Add => "add",
            Operation::Multiply => "multiply",
            Operation::Divide => "divide",
            Operation::Power => "pow",
            Operation::Log => "log",
        }
    }

    pub(super) fn fold(self, first: &Term, last: &Term) -> Option<Term> {
        let (a, b) = (first.as_number()?, last.as_number()?);
        match self.1 {
            Format::Integer(bits) => {
                let result = self.in_integers(a.to_i64()?, b.to_i64()?)?;
                matches!(result >> (bits - 1), 0 | -1).then(|| Term::int(result))
            }
            Format::Double | Format::Diagram => self.in_doubles(a, b),
            Format::FractionOrDouble => {
                let operator = if self.0 == Operation::Log { Operator::Log } else { Operator::Pow };
                let exact = Term::apply(operator, &[first.clone(), last.clone()]);
                let is_settled = exact.is_literal() || exact.is_undefined();
                Some(if is_settled { exact } else { self.in_doubles(a, b).unwrap_or(Term::undefined(Type::Real)) })
            }
        }
    }

    fn in_integers(self, a: i64, b: i64) -> Option<i64> {
        match self.0 {
            Operation::Convert => Some(a),
            Operation::Add => a.checked_add(b),
            Operation::Multiply => a.checked_mul(b),
            Operation::Power => a.checked_pow(b.try_into().ok()?),
            Operation::Divide | Operation::Log => None,
        }
    }

    fn in_doubles(self, a: &Rational, b: &Rational) -> Option<Term> {
        meter::charge(CONVERSION_WORK);
        let stored = |value: f64| if self.1 == Format::Diagram && value.abs() < DIAGRAM_EPSILON { 0.0 } else { value };
        let (a, b) = (stored(double(a)), stored(double(b)));
        let result = stored(match self.0 {
            Operation::Convert => a,
            Operation::Add => a + b,
            Operation::Multiply => a * b,
            Operation::Divide => a / b,
            Operation::Power => a.powf(b),
            Operation::Log => a.ln() / b.ln(),
        });
        // A fraction beyond the largest double stands for infinity, since it converts back to infinity.
        if result.is_infinite() {
            return Some(Term::number(Rational::from(if result > 0.0 { 2 } else { -2 }).pow(1025)?));
        }
        BigRational::from_float(result).map(|exact| Term::number(exact.into()))
    }
}

fn double(number: &Rational) -> f64 {
    number.to_i64().map_or_else(|| number.to_big().to_f64().unwrap_or(f64::NAN), |whole| whole as f64)
}

impl Term {
    /// What goes wrong, if an instruction in the term has only literals for operands and yet did not fold.
    pub fn machine_fault(&self) -> Option<String> {
        self.subterms().into_iter().find_map(|part| {
            let Node::Apply(Operator::Machine(Instruction(operation, format)), operands) = part.node() else {
                return None;
            };
            let spell = |operand: &Term| {
                let number = operand.as_number()?;
                Some(number.to_i64().map_or_else(|| format!("{:e}", double(number)), |whole| whole.to_string()))
            };
            let (a, b) = (spell(operands.first()?)?, spell(operands.last()?)?);
            let text = match operation {
                Operation::Convert => a,
                Operation::Add if b.starts_with('-') => format!("{a}{b}"),
                Operation::Add => format!("{a}+{b}"),
                Operation::Multiply => format!("{a}*{b}"),
                Operation::Divide => format!("{a}/{b}"),
                Operation::Power => format!("pow({a},{b})"),
                Operation::Log => format!("log({a},{b})"),
            };
            Some(match format {
                Format::Integer(_) if *operation == Operation::Power && b.starts_with('-') => {
                    format!("has a negative exponent in the integer {text}")
                }
                Format::Integer(bits) => format!("overflows {bits} bits in {text}"),
                Format::Double | Format::Diagram | Format::FractionOrDouble => format!("is NaN because of {text}"),
            })
        })
    }

    /// The term in which each power and each logarithm that is irrational will become the nearest double.
    pub fn with_irrationals_rounded(&self) -> Term {
        self.replace(&mut |part| {
            let (operation, operands) = match part.node() {
                _ if !part.has_operators() => return Some(part.clone()),
                Node::Apply(Operator::Pow, operands) => (Operation::Power, operands),
                Node::Apply(Operator::Log, operands) => (Operation::Log, operands),
                _ => return None,
            };
            let operands: Vec<Term> = operands.iter().map(Term::with_irrationals_rounded).collect();
            Some(Instruction(operation, Format::FractionOrDouble).on(&operands))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn run(operation: Operation, format: Format, operands: [&str; 2]) -> Term {
        Instruction(operation, format).on(&operands.map(|text| Term::number(Rational::parse(text).unwrap())))
    }

    #[test]
    fn integers_end_at_their_width() {
        assert_eq!(run(Operation::Add, Format::Integer(32), ["-2147483647", "-1"]).as_i64(), Some(i32::MIN.into()));
        let fault = run(Operation::Add, Format::Integer(32), ["2147483647", "1"]).machine_fault();
        assert_eq!(fault.as_deref(), Some("overflows 32 bits in 2147483647+1"));
        assert_eq!(run(Operation::Power, Format::Integer(64), ["10", "18"]).as_i64(), Some(10i64.pow(18)));
        assert!(run(Operation::Power, Format::Integer(64), ["10", "19"]).machine_fault().is_some());
    }

    #[test]
    fn doubles_round_and_have_an_infinity() {
        assert_eq!(run(Operation::Multiply, Format::Double, ["0.7", "90"]).floor().as_i64(), Some(62));
        let infinity = run(Operation::Power, Format::Double, ["10", "400"]);
        let divide = Instruction(Operation::Divide, Format::Double);
        assert!(divide.on(&[Term::int(1), infinity.clone()]).is_zero());
        let fault = divide.on(&[infinity.clone(), infinity]).machine_fault();
        assert_eq!(fault.as_deref(), Some("is NaN because of inf/inf"));
    }
}
