//! The way back from a model to its text, so that constants which have values can be read as open ones.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::sync::Arc;

use super::{Formula, Model};
use crate::error::Result;
use crate::term::Term;

/// Reads the text again, with the named constants open.
type Reader = dyn Fn(&[Fixed]) -> Result<Model> + Send + Sync + UnwindSafe + RefUnwindSafe;

/// What it has of the text is empty for a model that is not as a reader left it.
#[derive(Clone, Default)]
pub struct Origin {
    /// The integer and Boolean constants that were given a value, and the integers that the text defines outright.
    pub fixed: Vec<Fixed>,
    /// The names of all constants, with or without a value.
    pub constants: Vec<String>,
    /// The constants that were given a value from outside the text, each with that value as it was spelt.
    pub given: Vec<(String, String)>,
    pub reader: Option<Arc<Reader>>,
    /// The text of a sketch and of its property file, if the model is just what those say.
    pub sketch: Option<Arc<[String; 2]>>,
    /// Whether that text is to be written in place of the writer's own.
    pub is_verbatim: bool,
    /// Whether a reduction, now or before the text was written, has kept only what the properties need.
    pub is_reduced: bool,
    /// Whether a reduction may have left a Markov automaton without an immediate state, though the input had one.
    pub has_lost_instants: bool,
    /// If a reduction was made for policies, the lines of its [map](crate::graph::emit::map).
    pub map: Vec<String>,
}

impl Origin {
    /// For a model that has changed since it was read.
    pub fn forget_text(&mut self) {
        let Self { given, is_reduced, has_lost_instants, map, .. } = std::mem::take(self);
        *self = Self { given, is_reduced, has_lost_instants, map, ..Self::default() };
    }
}

/// A constant that has a literal value.
#[derive(Clone, Debug)]
pub struct Fixed {
    pub name: String,
    pub value: Term,
    /// Whether the value comes from the reader's options. Otherwise it stands in the text.
    pub is_given: bool,
}

impl Model {
    /// The names of all constants that the model and its property file declare, with or without a value. Empty for a
    /// model that is not as [`Model::read`] left it.
    pub fn declared_constants(&self) -> &[String] {
        &self.origin.constants
    }

    /// The constants that [`ReadOptions`](crate::ReadOptions) or [`Model::instantiate`] has fixed, with their values.
    pub fn given_constants(&self) -> &[(String, String)] {
        &self.origin.given
    }

    /// The model with other formulas under the same titles, also when it is read again.
    pub(crate) fn with_formulas(mut self, change: fn(&Formula) -> Formula) -> Model {
        self.properties.iter_mut().for_each(|own| (own.formula, own.labels) = (change(&own.formula), Vec::new()));
        let wrap = |read: Arc<Reader>| -> Arc<Reader> { Arc::new(move |open| Ok(read(open)?.with_formulas(change))) };
        (self.origin.reader, self.origin.sketch) = (self.origin.reader.take().map(wrap), None);
        self
    }

    /// The model as it reads with these constants open. `None` if the text then means something else, or nothing.
    pub(crate) fn with_open(&self, constants: &[Fixed]) -> Option<Model> {
        let mut open = self.origin.reader.as_ref()?(constants).ok()?;
        let titles = self.property_titles();
        if open.property_titles() != titles {
            open = open.each_property().into_iter().find(|one| one.property_titles() == titles)?;
        }
        let keeps_type = |fixed: &Fixed| open.constant(&fixed.name).is_none_or(|open| open.ty() == fixed.value.ty());
        // A remark tells of a liberty that the reader took, such as scaling probabilities that miss a sum of 1.
        // One that only says how Storm reads the text may differ.
        let liberties =
            |model: &Model| Vec::from_iter(model.remarks.iter().filter(|r| !r.starts_with("Storm ")).cloned());
        let kinds = |model: &Model| Vec::from_iter(model.properties.iter().map(|own| own.formula.is_condition()));
        (liberties(&open) == liberties(self) && kinds(&open) == kinds(self) && constants.iter().all(keeps_type))
            .then_some(open)
    }

    /// The open constant of this name.
    pub(crate) fn constant(&self, name: &str) -> Option<&Term> {
        self.constants.iter().find(|constant| constant.as_symbol().is_some_and(|symbol| *symbol.name == *name))
    }
}

impl fmt::Debug for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Origin").field("fixed", &self.fixed).finish_non_exhaustive()
    }
}
