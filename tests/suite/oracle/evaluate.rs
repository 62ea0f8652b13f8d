//! Evaluates expressions in one state, in fractions.

use std::cell::RefCell;
use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::{Signed, ToPrimitive, Zero};

use super::syntax::{Expression, Model, Range};
use super::{Result, Value, invalid, parse};

impl Value {
    pub fn truth(&self) -> Result<bool> {
        if let Self::Truth(holds) = self { Ok(*holds) } else { invalid(format!("{self} is no truth value")) }
    }

    pub fn number(&self) -> Result<BigRational> {
        if let Self::Number(number) = self { Ok(number.clone()) } else { invalid(format!("{self} is no number")) }
    }
}

/// A model with values for its open constants.
pub struct Instance<'a> {
    pub model: &'a Model,
    constants: BTreeMap<String, Value>,
    /// The least and the greatest value of each variable.
    pub bounds: Vec<(Value, Value)>,
}

impl<'a> Instance<'a> {
    pub fn new(model: &'a Model, point: &[(&str, &str)]) -> Result<Self> {
        let mut instance = Self { model, constants: BTreeMap::new(), bounds: Vec::new() };
        for (name, text) in point {
            let value = instance.at(&[]).value(&parse::expression(text)?)?;
            instance.constants.insert(name.to_string(), value);
        }
        let integer = |value: i32| Value::Number(BigRational::from_integer(value.into()));
        for variable in &model.variables {
            let bounds = match &variable.range {
                Range::Bool => (Value::Truth(false), Value::Truth(true)),
                Range::Int => (integer(i32::MIN), integer(i32::MAX)),
                Range::Between(low, high) => (instance.at(&[]).value(low)?, instance.at(&[]).value(high)?),
            };
            instance.bounds.push(bounds);
        }
        Ok(instance)
    }

    /// `state` has a value for each variable. It may be empty if only constants are read.
    pub fn at<'b>(&'b self, state: &'b [Value]) -> Scope<'b> {
        Scope { instance: self, state, known: RefCell::default() }
    }

    pub fn position(&self, variable: &str) -> Option<usize> {
        self.model.variables.iter().position(|other| other.name == variable)
    }

    pub fn valuations(&self) -> f64 {
        let width = |bounds: &(Value, Value)| match bounds {
            (Value::Number(low), Value::Number(high)) => (high - low).to_f64().unwrap() + 1.0,
            _ => 2.0,
        };
        self.bounds.iter().map(width).product()
    }
}

pub struct Scope<'a> {
    instance: &'a Instance<'a>,
    state: &'a [Value],
    /// The formulas that have been evaluated. Written out, they can be exponentially long.
    known: RefCell<BTreeMap<String, Value>>,
}

impl Scope<'_> {
    /// Gives a value to a built-in label.
    pub fn with_label(self, name: &str, holds: bool) -> Self {
        self.known.borrow_mut().insert(format!("\"{name}\""), Value::Truth(holds));
        self
    }

    pub fn truth(&self, expression: &Expression) -> Result<bool> {
        self.value(expression)?.truth()
    }

    pub fn number(&self, expression: &Expression) -> Result<BigRational> {
        self.value(expression)?.number()
    }

    pub fn value(&self, expression: &Expression) -> Result<Value> {
        let (operator, operands) = match expression {
            Expression::Literal(value) => return Ok(value.clone()),
            Expression::Name(name) => return self.look_up(name),
            Expression::Apply(operator, operands) => (operator.as_str(), operands.as_slice()),
            _ => return invalid("an operator of a property has no value in a state alone"),
        };
        Ok(match (operator, operands) {
            ("?", [condition, yes, no]) => self.value(if self.truth(condition)? { yes } else { no })?,
            ("!", [a]) => Value::Truth(!self.truth(a)?),
            ("&", [a, b]) => Value::Truth(self.truth(a)? && self.truth(b)?),
            ("|", [a, b]) => Value::Truth(self.truth(a)? || self.truth(b)?),
            ("=>", [a, b]) => Value::Truth(!self.truth(a)? || self.truth(b)?),
            ("<=>", [a, b]) => Value::Truth(self.truth(a)? == self.truth(b)?),
            ("=" | "!=" | "<" | "<=" | ">" | ">=", [a, b]) => {
                Value::Truth(compare(operator, &self.value(a)?, &self.value(b)?))
            }
            _ => {
                let numbers: Vec<BigRational> = operands.iter().map(|a| self.number(a)).collect::<Result<_>>()?;
                Value::Number(calculate(operator, &numbers)?)
            }
        })
    }

    fn look_up(&self, name: &str) -> Result<Value> {
        let variable = self.instance.position(name).and_then(|at| self.state.get(at));
        if let Some(value) = variable.or(self.instance.constants.get(name)).or(self.known.borrow().get(name)) {
            return Ok(value.clone());
        }
        let Some(definition) = self.instance.model.definitions.get(name) else {
            return invalid(format!("{name} has no value"));
        };
        let value = self.value(definition)?;
        self.known.borrow_mut().insert(name.into(), value.clone());
        Ok(value)
    }
}

pub fn compare(relation: &str, a: &Value, b: &Value) -> bool {
    match relation {
        "=" => a == b,
        "!=" => a != b,
        "<" => a < b,
        "<=" => a <= b,
        ">" => a > b,
        ">=" => a >= b,
        _ => panic!("`{relation}` is no relation"),
    }
}

fn calculate(operator: &str, operands: &[BigRational]) -> Result<BigRational> {
    Ok(match (operator, operands) {
        ("negate", [a]) => -a,
        ("+", [a, b]) => a + b,
        ("-", [a, b]) => a - b,
        ("*", [a, b]) => a * b,
        ("/", [a, b]) if !b.is_zero() => a / b,
        ("floor", [a]) => a.floor(),
        ("ceil", [a]) => a.ceil(),
        ("round", [a]) => (a + BigRational::new(1.into(), 2.into())).floor(),
        ("min", [first, rest @ ..]) => rest.iter().fold(first, Ord::min).clone(),
        ("max", [first, rest @ ..]) => rest.iter().fold(first, Ord::max).clone(),
        ("mod", [a, b]) if a.is_integer() && b.is_integer() && b.is_positive() => a - b * (a / b).floor(),
        ("pow" | "^", [a, b]) if b.is_integer() && !(a.is_zero() && b.is_negative()) => a.pow(b.to_i32().unwrap()),
        _ => return invalid(format!("`{operator}` is undefined for {operands:?}")),
    })
}
