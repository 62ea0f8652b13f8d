//! Chooses the properties that the user asked for.

use super::parse;
use super::tree::{Entry, PropertyFile};
use crate::formats::options::ReadOptions;
use crate::remedy::{Remedy, Setting};
use crate::syntax::{Parser, Source, choices};
use crate::{Error, Result};

/// The properties that the user asks for.
pub struct Request<'a> {
    file: Option<&'a Source>,
    given: Vec<Source>,
}

impl<'a> Request<'a> {
    pub fn new(options: &'a ReadOptions) -> Self {
        let given = options
            .properties
            .iter()
            .map(|text| Source::new(Setting::Property.source_name(), text).run_by(options.tool))
            .collect();
        Self { file: options.property_file.as_ref(), given }
    }

    pub fn file(&self) -> Result<PropertyFile<'a>> {
        let Some(source) = self.file else { return Ok(PropertyFile::default()) };
        if source.is_jani() {
            return Err(parse::model_as_properties(source.whole()?.slice(0..0)));
        }
        let file = parse::file(&mut Parser::new(source)?)?;
        if file.entries.is_empty() && self.given.is_empty() {
            return Err(Error::new(format!("{} holds no property", source.name())).with_remedy(Remedy::GiveProperty));
        }
        Ok(file)
    }

    /// The chosen properties, out of those given directly, those of the file and those `embedded` in the model.
    pub fn choose<'b>(&'b self, file: &PropertyFile<'b>, embedded: &[Entry<'b>]) -> Result<Vec<Entry<'b>>> {
        if self.given.is_empty() {
            let all = if self.file.is_some() { &file.entries[..] } else { embedded };
            return all_supported(all).map(|()| all.to_vec());
        }
        let known = || file.entries.iter().chain(embedded);
        let mut chosen = Vec::new();
        for source in &self.given {
            let name = source.text().trim().trim_matches('"');
            if let Some(entry) = known().find(|entry| entry.name == Some(name)) {
                chosen.push(entry.clone());
            } else if !name.contains(['[', '(', '=', '<', '>', '"']) {
                let names = choices(name, "named properties", known().filter_map(|entry| entry.name));
                return Err(Error::new(format!("no property is named `{name}`"))
                    .help(names)
                    .with_remedy(Remedy::GiveFormula));
            } else {
                chosen.append(&mut parse::entries(&mut Parser::new(source)?)?);
            }
        }
        Ok(chosen)
    }
}

/// If some of the properties are refused, shows how to ask for the others.
fn all_supported(entries: &[Entry]) -> Result<()> {
    let Some(error) = entries.iter().find_map(|entry| entry.query.as_ref().err()) else { return Ok(()) };
    let good = entries.iter().filter(|entry| entry.query.is_ok()).map(|entry| entry.name.unwrap_or(&entry.text));
    let good: Vec<String> = good.map(String::from).collect();
    if good.is_empty() {
        return Err(error.clone());
    }
    Err(error.clone().with_remedy(Remedy::ChooseProperties(good)))
}
