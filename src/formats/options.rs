//! The options of the readers.

use crate::model::Fixed;
use crate::syntax::Source;

/// What to read along with a model.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// Each is a property in PRISM's syntax, or the name or the number of one in the property file or in a JANI model.
    /// Numbers count from 1, and commas may separate several names or numbers.
    /// With none, all those of the property file are taken, or else all those of a JANI model.
    pub properties: Vec<String>,
    /// Properties in PRISM's syntax, with any labels and constants of their own.
    pub property_file: Option<Source>,
    /// Open constants to fix, each with its value in PRISM's syntax.
    pub constants: Vec<(String, String)>,
    /// Constants whose definitions in the model are to be ignored.
    pub open: Vec<String>,
    /// Conditions that the open constants are known to meet, in PRISM's syntax.
    pub assumptions: Vec<String>,
    /// The tool in whose arithmetic the `properties` are to be read. Without one, they are exact.
    pub(crate) tool: Option<crate::syntax::Tool>,
}

impl ReadOptions {
    /// The texts of a model and of its property file, unless these options change or add to what they say.
    pub(super) fn whole_sketch(&self, model: &Source) -> Option<[String; 2]> {
        let is_plain = [&self.properties, &self.open, &self.assumptions].iter().all(|list| list.is_empty());
        let properties = self.property_file.as_ref().filter(|_| is_plain && self.constants.is_empty())?;
        Some([model, properties].map(|source| source.text().into()))
    }

    /// These options, but with the constants left open.
    pub(super) fn opening(&self, constants: &[Fixed]) -> Self {
        let mut options = self.clone();
        options.constants.retain(|(name, _)| constants.iter().all(|fixed| fixed.name != *name));
        options.open.extend(constants.iter().map(|fixed| fixed.name.clone()));
        options
    }
}
