//! The untyped tree of an expression, and its grammar, with PRISM's precedences.

mod logic;
pub mod query;

use std::rc::Rc;

use super::parser::Mode;
use super::{Parser, Span, TokenKind, limits};
use crate::Result;
use crate::algebra::Rational;
use crate::term::{Relation, Type};
pub use logic::lexicographic;
use query::Query;

#[derive(Clone, Debug)]
pub struct Expr<'a> {
    pub kind: ExprKind<'a>,
    pub span: Span<'a>,
    /// The name by which a built-in function was called: `pow(a,b)` has one, and `a^b` has none.
    pub function: Option<&'a str>,
    depth: u32,
}

#[derive(Clone, Debug)]
pub enum ExprKind<'a> {
    Bool(bool),
    /// `2.0` is a real, though its value is whole.
    Number(Rational, Type),
    Name(&'a str),
    /// A name in quotes.
    Label(&'a str),
    Apply(Op, Vec<Expr<'a>>),
    /// A function that the language does not have itself.
    Call(&'a str, Vec<Expr<'a>>),
    /// An operator that only a property has.
    Query(Rc<Query<'a>>),
}

/// `a-b` is the sum of `a` and a negation, and `a/b` the product of `a` and a reciprocal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Not,
    /// This, `Or`, `Sum`, `Product`, `Min` and `Max` take one or more operands.
    And,
    Or,
    Implies,
    Iff,
    Ite,
    Compare(Relation),
    Sum,
    Negate,
    Product,
    Reciprocal,
    Min,
    Max,
    Floor,
    Ceil,
    Round,
    /// Only JANI has this and the next two.
    Abs,
    Sign,
    Truncate,
    Pow,
    Mod,
    Log,
}

impl<'a> Expr<'a> {
    /// Fails if the tree grows too deep.
    pub fn new(kind: ExprKind<'a>, span: Span<'a>) -> Result<Self> {
        let mut expr = Self { kind, span, function: None, depth: 0 };
        expr.depth = 1 + expr.operands().iter().map(|operand| operand.depth).max().unwrap_or(0);
        if let ExprKind::Query(query) = &expr.kind {
            expr.depth += query.depth() as u32;
        }
        if expr.depth() > limits::NESTING { Err(limits::too_deep(span)) } else { Ok(expr) }
    }

    pub fn apply(op: Op, operands: Vec<Self>, span: Span<'a>) -> Result<Self> {
        Self::new(ExprKind::Apply(op, operands), span)
    }

    pub fn query(query: Query<'a>, span: Span<'a>) -> Result<Self> {
        Self::new(ExprKind::Query(Rc::new(query)), span)
    }

    /// The literal that is spelt `text`.
    pub fn number(text: &str, span: Span<'a>) -> Result<Self> {
        let value = (text.len() <= limits::DIGITS).then(|| Rational::parse(text)).flatten().ok_or_else(|| {
            let limit = limits::DIGITS;
            span.error("this number is too long").help(format!("use at most {limit} digits, and no larger exponent"))
        })?;
        Self::new(ExprKind::Number(value, if text.contains(['.', 'e', 'E']) { Type::Real } else { Type::Int }), span)
    }

    pub fn operands(&self) -> &[Self] {
        match &self.kind {
            ExprKind::Apply(_, operands) | ExprKind::Call(_, operands) => operands,
            _ => &[],
        }
    }

    /// The size of the tree.
    pub fn nodes(&self) -> usize {
        1 + self.operands().iter().map(Self::nodes).sum::<usize>()
    }

    pub fn depth(&self) -> usize {
        self.depth as usize
    }
}

/// How tightly an operator binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Ite,
    Implies,
    Iff,
    Or,
    And,
    Not,
    Equality,
    Order,
    Sum,
    Product,
    /// Only Storm has `%`, and binds it tighter than `*`.
    Remainder,
    Power,
    Unary,
}

/// The level of an infix operator, that of its right operand, and its meaning.
fn infix(sign: &str) -> Option<(Level, Level, Op)> {
    Some(match sign {
        "=>" => (Level::Implies, Level::Implies, Op::Implies),
        "<=>" => (Level::Iff, Level::Or, Op::Iff),
        "|" => (Level::Or, Level::And, Op::Or),
        "&" => (Level::And, Level::Not, Op::And),
        "=" => (Level::Equality, Level::Order, Op::Compare(Relation::Eq)),
        "!=" => (Level::Equality, Level::Order, Op::Compare(Relation::Ne)),
        "<" => (Level::Order, Level::Sum, Op::Compare(Relation::Lt)),
        "<=" => (Level::Order, Level::Sum, Op::Compare(Relation::Le)),
        ">" => (Level::Order, Level::Sum, Op::Compare(Relation::Gt)),
        ">=" => (Level::Order, Level::Sum, Op::Compare(Relation::Ge)),
        "+" | "-" => (Level::Sum, Level::Product, Op::Sum),
        "*" | "/" => (Level::Product, Level::Remainder, Op::Product),
        "%" => (Level::Remainder, Level::Power, Op::Mod),
        "^" => (Level::Power, Level::Power, Op::Pow),
        _ => return None,
    })
}

impl<'a> Parser<'a> {
    pub fn expression(&mut self) -> Result<Expr<'a>> {
        let expr = self.state_level()?;
        if self.mode == Mode::Property { self.temporal_infix(expr) } else { Ok(expr) }
    }

    /// An expression that ends before a property's `U`, `W` or `R`.
    fn state_level(&mut self) -> Result<Expr<'a>> {
        self.binding(Level::Ite, true)
    }

    /// An expression that ends before a comparison.
    fn sum_level(&mut self) -> Result<Expr<'a>> {
        self.binding(Level::Sum, true)
    }

    /// An expression that ends before a `=>` outside parentheses, as the left side of a rule does.
    pub fn expression_before_arrow(&mut self) -> Result<Expr<'a>> {
        self.binding(Level::Ite, false)
    }

    /// An expression that is all the remaining text.
    pub fn only_expression(&mut self) -> Result<Expr<'a>> {
        let expr = self.expression()?;
        self.expect_end().map(|()| expr)
    }

    /// Takes `<`, `<=`, `>` or `>=`.
    pub fn eat_order(&mut self) -> Option<Relation> {
        let Some((Level::Order, _, Op::Compare(relation))) = infix(self.peek().text()) else { return None };
        self.advance();
        Some(relation)
    }

    /// An expression whose operators bind at least as tightly as `least`.
    fn binding(&mut self, least: Level, takes_arrow: bool) -> Result<Expr<'a>> {
        self.nested(|parser| {
            let start = parser.peek().span;
            let mut left = parser.operand()?;
            while let Some((level, right, op)) = parser.next_infix() {
                if level < least || (op == Op::Implies && !takes_arrow) {
                    break;
                }
                let mut operands = vec![left, parser.right_operand(right)?];
                while matches!(op, Op::And | Op::Or | Op::Sum | Op::Product)
                    && parser.next_infix().is_some_and(|next| next.2 == op)
                {
                    operands.push(parser.right_operand(right)?);
                }
                left = Expr::apply(op, operands, start.to(parser.previous()))?;
            }
            if least > Level::Ite || !parser.eat("?") {
                return Ok(left);
            }
            let then = parser.expression()?;
            parser.expect(":")?;
            let otherwise = parser.binding(Level::Ite, takes_arrow)?;
            Expr::apply(Op::Ite, vec![left, then, otherwise], start.to(parser.previous()))
        })
    }

    /// The next token as an infix operator. In a property, `||` starts the condition of a conditional probability.
    fn next_infix(&self) -> Option<(Level, Level, Op)> {
        let is_given = self.mode == Mode::Property && self.at("|") && self.ahead(1).text() == "|";
        let starts_path =
            is_given && matches!(self.ahead(2 + usize::from(self.ahead(2).text() == "(")).text(), "F" | "G" | "X");
        infix(self.peek().text()).filter(|_| !starts_path)
    }

    /// An infix operator and what follows it.
    fn right_operand(&mut self, level: Level) -> Result<Expr<'a>> {
        let sign = self.advance().text();
        let operand = self.binding(level, true)?;
        let span = operand.span;
        match sign {
            "-" => Expr::apply(Op::Negate, vec![operand], span),
            "/" => Expr::apply(Op::Reciprocal, vec![operand], span),
            _ => Ok(operand),
        }
    }

    fn operand(&mut self) -> Result<Expr<'a>> {
        if self.mode == Mode::Property
            && let Some(query) = self.query()?
        {
            return Ok(query);
        }
        let token = self.peek();
        if matches!(token.kind, TokenKind::Sign | TokenKind::End) && !matches!(token.text(), "(" | "!" | "-" | "+") {
            return Err(self.unexpected("an expression"));
        }
        self.advance();
        let kind = match (token.kind, token.text()) {
            (_, "(") => {
                let inner = self.expression()?;
                return Ok(Expr { span: token.span.to(self.expect(")")?), ..inner });
            }
            (_, "+") => return self.binding(Level::Unary, true),
            (_, "-") => ExprKind::Apply(Op::Negate, vec![self.binding(Level::Unary, true)?]),
            (_, "!") => ExprKind::Apply(Op::Not, vec![self.binding(Level::Not, true)?]),
            (_, text @ ("true" | "false")) => ExprKind::Bool(text == "true"),
            (TokenKind::Number, text) => return Expr::number(text, token.span),
            (TokenKind::Quoted, _) => ExprKind::Label(token.content()),
            (_, name) if self.mode == Mode::Bound && function(name).is_none() && name != "func" => ExprKind::Name(name),
            _ if self.at("(") && !token.span.is_above(self.peek().span) => return self.call(token.span),
            (_, name) if function(name).is_some() && self.at("(") => return self.call(token.span),
            (_, name) => ExprKind::Name(name),
        };
        Expr::new(kind, token.span.to(self.previous()))
    }

    fn call(&mut self, start: Span<'a>) -> Result<Expr<'a>> {
        self.expect("(")?;
        let mut name = start.text();
        if name == "func" {
            name = self.name("the name of a function")?.text();
            self.expect(",")?;
        }
        let arguments = self.separated(",", Self::expression)?;
        let span = start.to(self.expect(")")?);
        if let Some(relation) = counting(name) {
            return one_of(relation, arguments, span);
        }
        match built_in(name, arguments.len(), span)? {
            Some(op) => Ok(Expr { function: Some(name), ..Expr::apply(op, arguments, span)? }),
            None => Expr::new(ExprKind::Call(name, arguments), span),
        }
    }
}

/// The built-in function of this name, if there is one. Fails if it does not take `given` arguments.
pub fn built_in(name: &str, given: usize, span: Span) -> Result<Option<Op>> {
    let Some((op, count)) = function(name) else { return Ok(None) };
    if given != count && !matches!(op, Op::Min | Op::Max) {
        return Err(span.error(format!("`{name}` takes {}", ["one argument", "two arguments"][count - 1])));
    }
    Ok(Some(op))
}

/// For Storm's predicates, how the number of true arguments must compare with 1.
fn counting(name: &str) -> Option<Relation> {
    match name {
        "exactlyOneOf" => Some(Relation::Eq),
        "atLeastOneOf" => Some(Relation::Ge),
        "atMostOneOf" => Some(Relation::Le),
        _ => None,
    }
}

fn one_of<'a>(relation: Relation, conditions: Vec<Expr<'a>>, span: Span<'a>) -> Result<Expr<'a>> {
    if relation == Relation::Ge {
        return Expr::apply(Op::Or, conditions, span);
    }
    let (zero, one) = (Expr::number("0", span)?, Expr::number("1", span)?);
    let counts = conditions.into_iter().map(|holds| Expr::apply(Op::Ite, vec![holds, one.clone(), zero.clone()], span));
    let count = Expr::apply(Op::Sum, counts.collect::<Result<_>>()?, span)?;
    Expr::apply(Op::Compare(relation), vec![count, one], span)
}

/// A built-in function and the number of its arguments.
fn function(name: &str) -> Option<(Op, usize)> {
    Some(match name {
        "min" => (Op::Min, 2),
        "max" => (Op::Max, 2),
        "floor" => (Op::Floor, 1),
        "ceil" => (Op::Ceil, 1),
        "round" => (Op::Round, 1),
        "pow" => (Op::Pow, 2),
        "mod" => (Op::Mod, 2),
        "log" => (Op::Log, 2),
        _ => return None,
    })
}
