//! Writes out JANI's transient variables, in which it keeps labels and rewards.

use indexmap::IndexMap;

use crate::Result;
use crate::model::Update;
use crate::syntax::{Span, limits};
use crate::term::{SymbolId, Term};

pub struct Transient<'a> {
    pub name: &'a str,
    pub symbol: Term,
    pub initial: Term,
    /// The values that locations give it, each with the condition for being there.
    pub cases: Vec<(Term, Term)>,
}

#[derive(Default)]
pub struct Transients<'a> {
    pub by_id: IndexMap<SymbolId, Transient<'a>>,
}

impl<'a> Transients<'a> {
    /// Gives each the value that it has in a state.
    pub fn in_state(&self, span: Span) -> Result<Update> {
        let at_rest = self.at_rest();
        let values = self.by_id.iter().map(|(id, transient)| {
            let mut places: IndexMap<&Term, Vec<Term>> = IndexMap::new();
            transient.cases.iter().for_each(|(place, value)| places.entry(value).or_default().push(place.clone()));
            let value = places.into_iter().try_fold(transient.initial.clone(), |otherwise, (value, places)| {
                let value = Term::ite(&Term::any(places), &at_rest.wp(value), &otherwise);
                limits::check(&value, span).map(|()| value)
            })?;
            Ok((*id, value))
        });
        Ok(Update::new(values.collect::<Result<Vec<_>>>()?))
    }

    /// Gives each its initial value, which is the one that an edge sees.
    pub fn at_rest(&self) -> Update {
        Update::new(self.by_id.iter().map(|(id, transient)| (*id, transient.initial.clone())))
    }

    /// The name of a transient variable in `term` to which a location gives a value.
    pub fn set_by_location(&self, term: &Term) -> Option<&'a str> {
        let mut mentioned = term.symbols().iter().filter_map(|id| self.by_id.get(id));
        mentioned.find(|transient| !transient.cases.is_empty()).map(|transient| transient.name)
    }
}
