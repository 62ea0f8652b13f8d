//! Properties as they were written, each with its name and text.

use rustc_hash::FxHashMap;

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

/// The names of the rewards that a model declares, in their order. One without a name has the empty one.
pub struct RewardNames {
    all: Vec<String>,
    positions: FxHashMap<String, usize>,
}

impl RewardNames {
    pub fn new(all: Vec<String>) -> Self {
        Self { positions: all.iter().cloned().enumerate().rev().map(|(at, name)| (name, at)).collect(), all }
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    /// A name like `wanted` that none of them has.
    pub fn unused(&self, wanted: &str) -> String {
        let mut names = [wanted.to_string()].into_iter().chain((1..).map(|suffix| format!("{wanted}_{suffix}")));
        names.find(|name| self.position(name).is_none()).unwrap_or_default()
    }

    /// The position of the one that a property refers to.
    pub fn find(&self, reward: &RewardRef, span: Span) -> Result<usize> {
        let count = self.all.len();
        match reward {
            RewardRef::Name(name) => self.position(name).ok_or_else(|| {
                let named = self.all.iter().map(String::as_str).filter(|known| !known.is_empty());
                span.error(format!("unknown reward \"{name}\"")).help(choices(name, "named rewards", named))
            }),
            _ if count == 0 => Err(span.error("the model has no rewards").help("add some, or count steps with `T=?`")),
            RewardRef::First => Ok(0),
            RewardRef::Position(position) if (1..=count).contains(position) => Ok(position - 1),
            _ => Err(span.error("the model has no such reward").help(format!("they count from 1 to {count}"))),
        }
    }
}
