//! Reads and writes PRISM and JANI. Nothing above this layer knows the syntax of either.

mod declare;
mod definitions;
mod distribution;
mod dot;
mod explicit;
mod identifiers;
mod jani;
mod options;
mod paynt;
mod prism;
mod properties;
mod purpose;
mod scope;
mod sharing;
mod weights;
mod writable;

pub use options::ReadOptions;

use std::sync::Arc;

use crate::model::Trail;
use crate::stack::with_room;
use crate::syntax::Source;
use crate::{Model, Result};
pub use explicit::{Choice, ExplicitModel, State};
use purpose::{header, with_written_forms};

impl Model {
    /// Reads a PRISM model, a PAYNT sketch or a JANI model. The content tells which.
    ///
    /// If the text is pleat's own output and a property is not one that it was reduced for, the model has a
    /// [warning](Model::purpose_warning).
    ///
    /// # Errors
    /// If the model or a chosen property is invalid, unsupported or past a limit.
    pub fn read(source: &Source, options: &ReadOptions) -> Result<Model> {
        with_room(|| {
            let model = if source.is_jani() { jani::read(source, options) } else { prism::read(source, options) };
            let (mut model, text) = (weights::normalised(model?), (source.clone(), options.clone()));
            paynt::read_thresholds(&mut model, source);
            purpose::recall(&mut model, source, options);
            if !model.holes.is_empty() && prism::relative_error(&model).is_none() {
                model.origin.sketch = options.whole_sketch(source).map(Arc::new);
            }
            model.origin.reader = Some(Arc::new(move |open| Model::read(&text.0, &text.1.opening(open))));
            Ok(model)
        })
    }

    /// The model in the PRISM language, with its property file.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn to_prism(&self) -> Result<PrismText> {
        with_room(|| Ok(with_written_forms(self, prism::write(self, false)?)))
    }

    /// The model as a PAYNT sketch: as [`Model::to_prism`], but its holes stay holes. A sketch that the default
    /// strategy has left as it was keeps its own text.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn to_sketch(&self) -> Result<PrismText> {
        match self.origin.sketch.as_deref().filter(|_| self.origin.is_verbatim) {
            Some([model, properties]) => Ok(PrismText { model: model.clone(), properties: properties.clone() }),
            None => with_room(|| Ok(with_written_forms(self, prism::write(&paynt::as_sketch(self), true)?))),
        }
    }

    /// The model and its properties as JANI.
    ///
    /// # Errors
    /// If JANI cannot express a property, or the system has no memory for a thread.
    pub fn to_jani(&self) -> Result<String> {
        with_room(|| jani::write(self))
    }

    /// Each action that [`Model::to_prism`] and [`Model::to_sketch`] write, with the input's actions that it stands for.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn prism_actions(&self) -> Result<Vec<(String, Vec<String>)>> {
        with_room(|| Ok(spelt(prism::actions(self))))
    }

    /// The same for the results of the synchronisation vectors that [`Model::to_jani`] writes.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn jani_actions(&self) -> Result<Vec<(String, Vec<String>)>> {
        with_room(|| Ok(spelt(jani::actions(self))))
    }

    /// The control-flow graph of each module, in Graphviz's DOT language.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn to_dot(&self) -> Result<String> {
        with_room(|| Ok(dot::write(self)))
    }
}

fn spelt(actions: Vec<(String, Trail)>) -> Vec<(String, Vec<String>)> {
    actions.into_iter().map(|(name, trail)| (name, trail.actions().iter().map(ToString::to_string).collect())).collect()
}

/// The two files that PRISM and Storm take.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PrismText {
    /// The model.
    pub model: String,
    /// Its properties, one on each line. They use the model's labels.
    pub properties: String,
}
