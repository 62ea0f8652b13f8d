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
    pub guard: Expression,
    pub branches: Vec<(Expression, Update)>,
}

pub type Update = Vec<(String, Expression)>;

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

pub enum Property {
    Query(Box<Query>),
    Not(Box<Property>),
    /// The least or greatest value of the initial states. For truth values these are `forall` and `exists`.
    Filter(Direction, Box<Property>),
}

pub struct Query {
    pub direction: Option<Direction>,
    pub threshold: Option<(String, Expression)>,
    pub path: Path,
}

pub enum Path {
    Until(Expression, Expression),
    Always(Expression),
    /// The reward of that name, or else the first, until the goal holds.
    Reward(Option<String>, Expression),
    Time(Expression),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Min,
    Max,
}

impl Direction {
    pub fn opposite(self) -> Self {
        if self == Self::Min { Self::Max } else { Self::Min }
    }
}
