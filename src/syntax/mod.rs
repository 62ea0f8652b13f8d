//! PRISM's expression language, from bytes to typed terms. Models, properties, flags and rule files all use it.

mod advice;
pub mod arrays;
mod declarations;
mod differences;
mod expression;
mod lexer;
pub mod limits;
mod lower;
mod machine;
mod parser;
mod source;
mod storm;
mod tool;

pub use advice::{choices, did_you_mean, may_be_thousands};
pub use declarations::Declarations;
pub use differences::Difference;
pub use expression::query::{
    Direction, Filter, Horizon, Interval, Operator, Quantity, Query, RewardRef, Scale, Temporal,
};
pub use expression::{Expr, ExprKind, Op, built_in, lexicographic};
pub use lexer::{Token, TokenKind};
pub use lower::{
    Names, Typed, Value, is_integer_to_storm, lower, lower_as, lower_assigned, lower_operation, require, result_type,
};
pub use parser::Parser;
pub use source::{Source, Span};
pub use tool::Tool;
