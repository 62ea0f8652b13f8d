//! Reads and writes models.

use std::sync::Arc;

use pleat::{ExplicitModel, ModelText, PrismText, ReadOptions, Source};
use pyo3::prelude::*;

use crate::work::interruptible;

/// The name of a file, and its content.
pub type File = (String, Vec<u8>);

pub fn source((name, bytes): &File) -> pleat::Result<Source> {
    Source::from_bytes(name, bytes)
}

#[derive(Clone)]
#[pyclass(frozen, from_py_object, module = "pleat._native")]
pub struct Model {
    pub model: Arc<pleat::Model>,
    /// What the model was read from, unless a reduction made it.
    text: Option<Arc<ModelText>>,
}

#[pyfunction]
pub fn read(
    py: Python,
    model: File,
    property_file: Option<File>,
    properties: Vec<String>,
    constants: Vec<(String, String)>,
    open: Vec<String>,
    assumptions: Vec<String>,
) -> PyResult<Model> {
    interruptible(py, move |_| {
        let mut options = ReadOptions::default();
        (options.properties, options.constants) = (properties, constants);
        (options.open, options.assumptions) = (open, assumptions);
        options.property_file = property_file.as_ref().map(source).transpose()?;
        Model::read(ModelText::new(source(&model)?, options))
    })
}

impl Model {
    fn read(text: ModelText) -> pleat::Result<Self> {
        Ok(Self { model: Arc::new(text.read()?), text: Some(Arc::new(text)) })
    }

    pub fn made(model: pleat::Model) -> Self {
        Self { model: Arc::new(model), text: None }
    }

    /// The text that a model checker would be given.
    pub fn text(&self) -> pleat::Result<ModelText> {
        if let Some(text) = &self.text {
            return Ok((**text).clone());
        }
        let (written, mut options) = (self.model.to_prism()?, ReadOptions::default());
        options.property_file = Some(Source::new("the reduced properties", written.properties));
        Ok(ModelText::new(Source::new("the reduced model", written.model), options))
    }

    fn write<T: Send + 'static>(&self, py: Python, write: fn(&pleat::Model) -> pleat::Result<T>) -> PyResult<T> {
        let model = self.model.clone();
        interruptible(py, move |_| write(&model))
    }
}

#[derive(FromPyObject)]
enum Asked {
    Own(usize),
    Text(String),
}

fn pair(text: PrismText) -> (String, String) {
    (text.model, text.properties)
}

#[pymethods]
impl Model {
    fn kind(&self) -> String {
        format!("{:?}", self.model.kind()).to_lowercase()
    }

    fn constants(&self) -> Vec<&str> {
        self.model.open_constants()
    }

    fn declared_constants(&self) -> Vec<String> {
        self.model.declared_constants().into()
    }

    fn given(&self) -> Vec<(String, String)> {
        self.model.given_constants().into()
    }

    /// The model with other properties. Each is the position of one of its own, or else as for `read`.
    fn ask(&self, py: Python, properties: Vec<Asked>) -> PyResult<Self> {
        let this = self.clone();
        interruptible(py, move |_| {
            let own = properties.iter().map(|asked| if let Asked::Own(index) = asked { Some(*index) } else { None });
            if let (None, Some(indices)) = (&this.text, own.collect::<Option<Vec<_>>>()) {
                return Ok(Self::made(this.model.with_properties(&indices)));
            }
            let (mut text, titles) = (this.text()?, this.model.property_titles());
            let earlier = std::mem::take(&mut text.options.properties);
            text.options.properties.extend(properties.into_iter().map(|asked| match asked {
                Asked::Text(text) => text,
                Asked::Own(index) if earlier.is_empty() => (index + 1).to_string(),
                Asked::Own(index) if earlier.len() == titles.len() => earlier.get(index).cloned().unwrap_or_default(),
                Asked::Own(index) => titles.get(index).map(ToString::to_string).unwrap_or_default(),
            }));
            Self::read(text)
        })
    }

    fn properties(&self) -> Vec<&str> {
        self.model.property_titles()
    }

    fn variables(&self) -> Vec<String> {
        self.model.variables().into_iter().map(|variable| variable.name).collect()
    }

    fn remarks(&self) -> Vec<String> {
        self.model.remarks().into()
    }

    fn purpose_warning(&self) -> Option<&str> {
        self.model.purpose_warning()
    }

    fn sketch_warning(&self) -> Option<&str> {
        self.model.sketch_warning()
    }

    /// A model that has a text is read again, so that a reduction can still treat these constants as open.
    fn instantiate(&self, py: Python, values: Vec<(String, String)>) -> PyResult<Self> {
        let this = self.clone();
        interruptible(py, move |_| match this.text {
            Some(text) => {
                let mut text = (*text).clone();
                text.options.constants.extend(values);
                Self::read(text)
            }
            None => {
                let values: Vec<(&str, &str)> = values.iter().map(|(name, value)| (&name[..], &value[..])).collect();
                this.model.instantiate(&values).map(Self::made)
            }
        })
    }

    fn to_prism(&self, py: Python) -> PyResult<(String, String)> {
        self.write(py, pleat::Model::to_prism).map(pair)
    }

    fn to_sketch(&self, py: Python) -> PyResult<(String, String)> {
        self.write(py, pleat::Model::to_sketch).map(pair)
    }

    fn to_jani(&self, py: Python) -> PyResult<String> {
        self.write(py, pleat::Model::to_jani)
    }

    fn to_dot(&self, py: Python) -> PyResult<String> {
        self.write(py, pleat::Model::to_dot)
    }
}

#[pyclass(frozen, module = "pleat._native")]
pub struct Explicit(pub Arc<ExplicitModel>);

#[pymethods]
impl Explicit {
    fn size(&self) -> (usize, usize) {
        (self.0.states(), self.0.transitions())
    }

    fn to_drn(&self, py: Python) -> PyResult<(String, String)> {
        let model = self.0.clone();
        interruptible(py, move |_| model.to_drn()).map(pair)
    }
}
