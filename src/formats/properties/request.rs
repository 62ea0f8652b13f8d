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
            } else if !source.text().contains(['[', '(', '=', '<', '>']) && (name.contains(',') || !name.contains('"'))
            {
                let all = if self.file.is_some() { &file.entries[..] } else { embedded };
                for name in name.split(',').map(|name| name.trim().trim_matches('"')) {
                    chosen.push(select(name, all, known())?.clone());
                }
            } else {
                chosen.append(&mut parse::entries(&mut Parser::new(source)?)?);
            }
        }
        Ok(chosen)
    }
}

/// The one of the `known` properties that has this name, or the one of `all` that has this number.
fn select<'e, 'b>(
    name: &str,
    all: &'e [Entry<'b>],
    known: impl Iterator<Item = &'e Entry<'b>> + Clone,
) -> Result<&'e Entry<'b>> {
    if let Some(entry) = known.clone().find(|entry| entry.name == Some(name)) {
        return Ok(entry);
    }
    let Ok(number) = name.parse::<usize>() else {
        let names = choices(name, "named properties", known.filter_map(|entry| entry.name));
        return Err(Error::new(format!("no property is named `{name}`")).help(names).with_remedy(Remedy::GiveFormula));
    };
    number.checked_sub(1).and_then(|index| all.get(index)).ok_or_else(|| {
        Error::new(format!("there is no property number {number}")).help(match all.len() {
            0 => "a number chooses among the properties of a file, and there are none".into(),
            count => format!("the properties count from 1 to {count}"),
        })
    })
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
