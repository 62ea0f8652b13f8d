//! Reads and writes PRISM and JANI. Nothing above this layer knows the syntax of either.

mod declare;
mod definitions;
mod distribution;
mod dot;
mod explicit;
mod identifiers;
mod jani;
mod legalise;
mod options;
mod output;
mod paynt;
mod prism;
mod properties;
mod purpose;
mod scope;
mod sharing;
mod weights;

pub use options::ReadOptions;

use std::sync::Arc;

use crate::stack::with_room;
use crate::syntax::Source;
use crate::{Model, Result};
pub use dot::label as dot_label;
pub use explicit::{Choice, ExplicitModel, State};
pub use legalise::Format;
pub use output::Output;
use purpose::header;
pub use purpose::{formulas, way_back};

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
            model.origin.given = options.constants.clone();
            model.origin.reader = Some(Arc::new(move |open| Model::read(&text.0, &text.1.opening(open))));
            Ok(model)
        })
    }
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
