//! The operators that only a property has.

use super::super::syntax::{Body, Bound, Clock, Direction, Expression, Query, TRUE};
use super::super::{Result, invalid};
use super::Parser;

/// The level of `+` and `-` among the binary operators.
const SUM_LEVEL: usize = 6;
const ORDERS: [&str; 4] = ["<", "<=", ">", ">="];

impl Parser<'_> {
    /// The operator that starts here, if one does.
    pub(super) fn operand_of_property(&mut self) -> Result<Option<Expression>> {
        let word = self.peek(0);
        let letter = word.strip_suffix("min").or(word.strip_suffix("max")).unwrap_or(word);
        Ok(Some(match letter {
            "X" | "F" | "G" => self.temporal(Vec::new())?,
            "P" | "R" | "T" | "S" => self.query(letter)?,
            "E" | "A" if self.peek(1) == "[" => self.query(letter)?,
            "filter" => {
                self.take();
                self.expect("(")?;
                let name = self.take().into();
                self.expect(",")?;
                let inner = self.expression()?;
                let states = if self.accept(",") { self.expression()? } else { TRUE };
                self.expect(")")?;
                Expression::Filter(name, inner.into(), states.into())
            }
            "multi" => {
                self.take();
                self.expect("(")?;
                let mut objectives = vec![self.expression()?];
                while self.accept(",") {
                    objectives.push(self.expression()?);
                }
                self.expect(")")?;
                Expression::Apply("multi".into(), objectives)
            }
            _ => return Ok(None),
        }))
    }

    /// A temporal operator and what follows it. `operands` has what stood before it.
    pub(super) fn temporal(&mut self, mut operands: Vec<Expression>) -> Result<Expression> {
        let (operator, bounds) = (self.take().into(), self.bounds()?);
        operands.push(self.expression()?);
        Ok(Expression::Temporal(operator, bounds, operands))
    }

    fn query(&mut self, letter: &str) -> Result<Expression> {
        let mut suffix = &self.take()[1..];
        let reward = if self.peek(0) == "{" { Some(self.reward_name()?) } else { None };
        if ["min", "max"].contains(&self.peek(0)) {
            suffix = self.take();
        }
        let direction = (!suffix.is_empty()).then(|| if suffix == "min" { Direction::Min } else { Direction::Max });
        let threshold = if ORDERS.contains(&self.peek(0)) { Some((self.take().into(), self.limit()?)) } else { None };
        if self.accept("=") {
            self.expect("?")?;
        }
        self.expect("[")?;
        let body = if self.accept("C") {
            Body::Cumulative(self.bounds()?)
        } else if self.accept("I") {
            self.expect("=")?;
            Body::Instant(self.limit()?)
        } else if self.peek(1) == "]" && self.accept("S") {
            Body::LongRun
        } else {
            Body::Formula(self.expression()?)
        };
        let given = if self.accept("||") { Some(self.expression()?) } else { None };
        self.expect("]")?;
        Ok(Expression::Query(Query { letter: letter.into(), reward, direction, threshold, body, given }.into()))
    }

    fn reward_name(&mut self) -> Result<String> {
        self.expect("{")?;
        let name = self.take().into();
        self.expect("}")?;
        Ok(name)
    }

    /// A number made of constants, which may have the names of operators.
    fn limit(&mut self) -> Result<Expression> {
        self.in_property = false;
        let limit = self.binary(SUM_LEVEL);
        self.in_property = true;
        limit
    }

    fn bounds(&mut self) -> Result<Vec<Bound>> {
        if !self.accept("^") {
            return self.interval(Clock::Time);
        }
        self.expect("{")?;
        let mut bounds = Vec::new();
        while bounds.is_empty() || self.accept(",") {
            let clock = match self.take() {
                "time" => Clock::Time,
                "steps" => Clock::Steps,
                "rew" => Clock::Reward(self.reward_name()?),
                other => return invalid(format!("no bound starts with `{other}`")),
            };
            bounds.extend(self.interval(clock)?);
        }
        self.expect("}")?;
        Ok(bounds)
    }

    fn interval(&mut self, clock: Clock) -> Result<Vec<Bound>> {
        let end = |relation: &str, limit| Bound { clock: clock.clone(), relation: relation.into(), limit };
        Ok(if ORDERS.contains(&self.peek(0)) {
            vec![end(self.take(), self.limit()?)]
        } else if self.accept("=") {
            let instant = self.limit()?;
            vec![end(">=", instant.clone()), end("<=", instant)]
        } else if self.accept("[") {
            let low = self.limit()?;
            self.expect(",")?;
            let high = self.limit()?;
            self.expect("]")?;
            vec![end(">=", low), end("<=", high)]
        } else {
            Vec::new()
        })
    }
}
