//! Properties as they were written, each with its name and text.

use crate::Result;
use crate::formats::scope::{Constant, Definition, Scope};
use crate::syntax::{Expr, RewardRef, Span, choices};
use crate::term::Type;

/// A property as it was written. One that pleat cannot take is an error only once it is chosen.
#[derive(Clone)]
pub struct Entry<'a> {
    pub name: Option<&'a str>,
    /// On one line, without the name. Empty if the property was not written in PRISM's syntax.
    pub text: String,
    pub span: Span<'a>,
    pub query: Result<Expr<'a>>,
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
