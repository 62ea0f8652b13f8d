//! The syntax tree of a model and its properties.

use std::collections::BTreeMap;

use num_rational::BigRational;
use num_traits::One;

use super::Value;

#[derive(Clone, Debug)]
pub enum Expression {
    Literal(Value),
    /// A constant, a variable or a formula. A label's name keeps its quotes.
    Name(String),
    /// An operator such as `+` or `?`, or a function such as `min`.
    Apply(String, Vec<Expression>),
    /// One of `X`, `F`, `G`, `U`, `W` and `R`, with its bounds and its operands.
    Temporal(String, Vec<Bound>, Vec<Expression>),
    Query(Box<Query>),
    /// The filter's name, its formula, and the condition on its states.
    Filter(String, Box<Expression>, Box<Expression>),
}

impl Expression {
    /// Whether `test` holds for the expression, or for one that is joined to it by operators such as `&` and `+`.
    pub fn has(&self, test: fn(&Self) -> bool) -> bool {
        test(self) || matches!(self, Self::Apply(_, operands) if operands.iter().any(|operand| operand.has(test)))
    }
}

pub const TRUE: Expression = Expression::Literal(Value::Truth(true));

pub fn one() -> Expression {
    Expression::Literal(Value::Number(BigRational::one()))
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Kind {
    Dtmc,
    #[default]
    Mdp,
    Ctmc,
    Ma,
}

#[derive(Default)]
pub struct Model {
    pub kind: Kind,
    /// The formulas, the labels, and the constants that have a value.
    pub definitions: BTreeMap<String, Expression>,
    pub variables: Vec<Variable>,
    pub modules: Vec<Vec<Command>>,
    /// The condition of `init ... endinit`.
    pub initial: Option<Expression>,
    pub rewards: Vec<(String, Vec<RewardItem>)>,
}

pub struct Variable {
    pub name: String,
    pub range: Range,
    pub initial: Option<Expression>,
}

pub enum Range {
    Bool,
    Int,
    Between(Expression, Expression),
}

pub struct Command {
    /// The action is empty if the command has none.
    pub action: String,
    pub is_markovian: bool,
    pub guard: Expression,
    pub branches: Vec<(Expression, Update)>,
}

pub type Update = Vec<(String, Expression)>;

#[derive(Clone)]
pub struct RewardItem {
    /// The action is `None` for a state reward.
    pub action: Option<String>,
    pub guard: Expression,
    pub value: Expression,
}

impl RewardItem {
    /// The reward that `T` measures.
    pub fn time() -> Self {
        Self { action: None, guard: TRUE, value: one() }
    }
}

#[derive(Clone, Debug)]
pub struct Query {
    /// One of `P`, `R`, `T`, `S`, `E` and `A`.
    pub letter: String,
    /// The name of the reward. Without one, `R` means the first.
    pub reward: Option<String>,
    pub direction: Option<Direction>,
    pub threshold: Option<(String, Expression)>,
    pub body: Body,
    /// The path behind `||`.
    pub given: Option<Expression>,
}

#[derive(Clone, Debug)]
pub enum Body {
    Formula(Expression),
    Cumulative(Vec<Bound>),
    Instant(Expression),
    LongRun,
}

/// One end of an interval, such as `<=3`.
#[derive(Clone, Debug)]
pub struct Bound {
    pub clock: Clock,
    pub relation: String,
    pub limit: Expression,
}

#[derive(Clone, Debug)]
pub enum Clock {
    /// The time in a CTMC, and otherwise the steps.
    Time,
    Steps,
    Reward(String),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Min,
    Max,
}

impl Direction {
    pub fn opposite(self) -> Self {
        if self == Self::Min { Self::Max } else { Self::Min }
    }
}
