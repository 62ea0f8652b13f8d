//! Properties as they were written, in a tree that both formats share.

use crate::Result;
use crate::formats::scope::{Constant, Definition, Scope};
use crate::model::{Direction, Filter};
use crate::syntax::{Expr, Span, choices};
use crate::term::{Relation, Type};

/// A property as it was written. One that pleat cannot take is an error only once it is chosen.
#[derive(Clone)]
pub struct Entry<'a> {
    pub name: Option<&'a str>,
    /// On one line, without the name. Empty if the property was not written in PRISM's syntax.
    pub text: String,
    pub span: Span<'a>,
    pub query: Result<Query<'a>>,
}

#[derive(Clone)]
pub struct Query<'a> {
    pub path: Path<'a>,
    pub goal: Expr<'a>,
    pub direction: Option<Direction>,
    pub threshold: Option<(Relation, Expr<'a>)>,
    /// Whether the threshold is asked to fail, as in `!(P<0.5 [F x=1])`.
    pub is_negated: bool,
    pub filter: Option<Filter>,
}

impl Query<'_> {
    /// The opposite question. `span` is that of the negation.
    pub fn negated(self, span: Span) -> Result<Self> {
        if self.threshold.is_none() || self.filter.is_some() {
            return Err(span.error("only a threshold can be negated").help("write it as `!(P<0.5 [F x=1])`"));
        }
        Ok(Self { is_negated: !self.is_negated, ..self })
    }
}

#[derive(Clone)]
pub enum Path<'a> {
    /// The probability of reaching the goal, through states that meet the condition if there is one.
    Until(Option<Expr<'a>>),
    /// The probability that the "goal" holds for ever.
    Always,
    Reward(RewardRef<'a>),
}

#[derive(Clone, Debug)]
pub enum RewardRef<'a> {
    /// The number of steps; in a CTMC, the time.
    Time,
    /// Counted from 1.
    Position(usize),
    Name(&'a str),
    /// JANI's form: an expression, and whether it is earned on steps and in states.
    Accumulated {
        value: Expr<'a>,
        on_steps: bool,
        in_states: bool,
    },
}

/// The content of a property file.
#[derive(Default)]
pub struct PropertyFile<'a> {
    pub constants: Vec<Constant<'a>>,
    pub formulas: Vec<Definition<'a>>,
    pub labels: Vec<Definition<'a>>,
    pub(super) entries: Vec<Entry<'a>>,
}

impl<'a> PropertyFile<'a> {
    /// Adds the file's constants and formulas to those of the model.
    pub fn declare(&'a self, scope: &mut Scope<'a>) -> Result<()> {
        self.constants.iter().try_for_each(|constant| scope.add_constant(constant, Type::Int))?;
        self.formulas.iter().try_for_each(|formula| scope.add_formula(formula))?;
        scope.check_options()
    }
}

/// The position, among the `names` of a model's rewards, of the one that a property refers to.
pub fn find_reward(reward: &RewardRef, names: Vec<&str>, span: Span) -> Result<usize> {
    match reward {
        RewardRef::Name(name) => names.iter().position(|known| known == name).ok_or_else(|| {
            let help = choices(name, "named rewards", names.into_iter().filter(|known| !known.is_empty()));
            span.error(format!("unknown reward \"{name}\"")).help(help)
        }),
        RewardRef::Position(position) if (1..=names.len()).contains(position) => Ok(position - 1),
        _ if names.is_empty() => {
            Err(span.error("the model has no rewards").help("add some, or count steps with `T=?`"))
        }
        _ => Err(span.error("the model has no such reward").help(format!("they count from 1 to {}", names.len()))),
    }
}
