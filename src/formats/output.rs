//! A model on its way into a text.

use super::legalise::{Format, Legal, legalise};
use super::properties::notes;
use super::purpose::with_written_forms;
use super::{PrismText, dot, jani, paynt, prism};
use crate::model::{Shape, Trail};
use crate::stack::with_room;
use crate::{Model, Result};

/// The result of [`Model::legalise`]. Its calls fail only if the system has no memory for a thread, unless they say more.
#[derive(Clone, Debug)]
pub struct Output {
    format: Format,
    legal: Legal,
    /// The text of a sketch that is to stay as it was.
    verbatim: Option<PrismText>,
}

impl Output {
    /// The text of the model, and that of its property file, which is empty for JANI.
    ///
    /// # Errors
    /// If JANI cannot express a property.
    pub fn text(&self) -> Result<PrismText> {
        with_room(|| match (&self.verbatim, self.format) {
            (Some(text), _) => Ok(text.clone()),
            (None, Format::Jani) => Ok(PrismText { model: jani::write(&self.legal)?, properties: String::new() }),
            (None, format) => {
                Ok(with_written_forms(&self.legal.model, prism::write(&self.legal, format == Format::Sketch)))
            }
        })
    }

    /// The size of that text.
    pub fn shape(&self) -> Shape {
        let shape = Shape::of(&self.legal.model);
        Shape { variables: shape.variables - self.legal.counters.len(), ..shape }
    }

    /// What had to be changed for the tools to read it right.
    pub fn workarounds(&self) -> impl Iterator<Item = &str> {
        self.legal.log.iter().copied()
    }

    /// Each action of the text, with the input's actions that it stands for.
    pub fn actions(&self) -> Result<Vec<(String, Vec<String>)>> {
        let actions = if self.format == Format::Jani { jani::actions } else { prism::actions };
        let spelt = |(name, trail): (String, Trail)| (name, trail.actions().iter().map(ToString::to_string).collect());
        with_room(|| Ok(actions(&self.legal.model).into_iter().map(spelt).collect()))
    }

    /// Which properties Storm cannot answer, and why. The header of the text says the same.
    pub fn notes(&self) -> Result<Vec<String>> {
        with_room(|| Ok(notes(&self.legal.model, self.format.readers())))
    }
}

/// These calls fail if the system has no memory for a thread.
impl Model {
    /// Rewrites the model into an equal one that the tools read right in the format. A sketch that the default strategy
    /// has left as it was keeps its own text.
    pub fn legalise(&self, format: Format) -> Result<Output> {
        with_room(|| {
            match self.origin.sketch.as_deref().filter(|_| format == Format::Sketch && self.origin.is_verbatim) {
                Some([model, properties]) => {
                    let (formulas, counters, declared, log) = Default::default();
                    let verbatim = Some(PrismText { model: model.clone(), properties: properties.clone() });
                    Ok(Output {
                        format,
                        legal: Legal { model: self.clone(), formulas, counters, declared, log },
                        verbatim,
                    })
                }
                None => {
                    let model = if format == Format::Sketch { paynt::as_sketch(self) } else { self.clone() };
                    Ok(Output { format, legal: legalise(model, format), verbatim: None })
                }
            }
        })
    }

    /// The model in the PRISM language, with its property file.
    pub fn to_prism(&self) -> Result<PrismText> {
        self.legalise(Format::Prism)?.text()
    }

    /// The model as a PAYNT sketch: as [`Model::to_prism`], but its holes stay holes.
    pub fn to_sketch(&self) -> Result<PrismText> {
        self.legalise(Format::Sketch)?.text()
    }

    /// The model and its properties as JANI.
    ///
    /// # Errors
    /// If JANI cannot express a property.
    pub fn to_jani(&self) -> Result<String> {
        Ok(self.legalise(Format::Jani)?.text()?.model)
    }

    /// Each action that [`Model::to_prism`] and [`Model::to_sketch`] write, with the input's actions that it stands for.
    pub fn prism_actions(&self) -> Result<Vec<(String, Vec<String>)>> {
        self.legalise(Format::Prism)?.actions()
    }

    /// The same for the results of the synchronisation vectors that [`Model::to_jani`] writes.
    pub fn jani_actions(&self) -> Result<Vec<(String, Vec<String>)>> {
        self.legalise(Format::Jani)?.actions()
    }

    /// The control-flow graph of each module, in Graphviz's DOT language.
    pub fn to_dot(&self) -> Result<String> {
        with_room(|| Ok(dot::write(self)))
    }
}
