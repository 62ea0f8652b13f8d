//! What an output was reduced for. Its header says so, and a reader warns of any other question.
//!
//! A reduction keeps the names of variables and labels, but their meaning only as far as its properties need. So another
//! property usually still parses, and silently has another value.

use rustc_hash::FxHashSet;

use super::{PrismText, ReadOptions};
use crate::Model;
use crate::model::Property;
use crate::syntax::Source;

/// How the lines of the header start.
const WRITER: &str = "Written by pleat from ";
const PROPERTY: &str = "Property: ";
const GIVEN: &str = "Constants given: ";
const WRITTEN: &str = "Checked as: ";
const MAP: &str = "Map: ";
const UNREDUCED: &str = "Not reduced, so any property may be asked";
const WARNING: &str = "The value may not be the original's";

/// The warning names at most so many properties on each side.
const MAX_NAMED: usize = 3;

/// What a written model says of itself, a sentence to a line.
pub fn header(model: &Model) -> Vec<String> {
    let properties = model.properties.iter().map(|property| format!("{PROPERTY}{}", property.title()));
    let unreduced = (!model.origin.is_reduced && !model.properties.is_empty()).then(|| UNREDUCED.into());
    let given = Vec::from_iter(model.origin.given.iter().map(|(name, value)| format!("{name}={}", value.trim())));
    let given = (!given.is_empty()).then(|| format!("{GIVEN}{}", given.join(",")));
    let lines = [format!("{WRITER}{}", model.source)].into_iter().chain(given).chain(properties).chain(unreduced);
    lines.chain(model.remarks.clone()).collect()
}

/// The text with the written form of each property at the end of its header, since the property file may be replaced.
pub fn with_written_forms(model: &Model, mut text: PrismText) -> PrismText {
    if let Some(end) = text.model.find("\n\n").filter(|_| model.origin.is_reduced || !model.origin.map.is_empty()) {
        let lines = written_forms(&text.properties)
            .chain(model.origin.map.iter().map(|line| format!("{MAP}{}", line.escape_default())));
        text.model.insert_str(end, &String::from_iter(lines.map(|line| format!("\n// {line}"))));
    }
    text
}

/// From the header of a reduction, its map and the written form of the property with this title.
pub fn way_back(source: &Source, title: &str) -> (Vec<String>, Option<String>) {
    let lines = source.header();
    let all = |start: &'static str| lines.iter().filter_map(move |line| line.strip_prefix(start)).map(String::from);
    let at = all(PROPERTY).position(|own| squeezed(&unescaped(source, &own)) == squeezed(title));
    (all(MAP).collect(), at.and_then(|at| all(WRITTEN).nth(at)))
}

/// A line of the header for each property in a file that was written.
pub fn written_forms(file: &str) -> impl Iterator<Item = String> {
    let properties =
        file.lines().filter(|line| !line.is_empty() && !line.starts_with("//") && !line.starts_with("const "));
    properties.map(|line| format!("{WRITTEN}{}", line.trim_end_matches(';')))
}

/// The properties in a file that was written, without their names.
pub fn formulas(file: &str) -> Vec<String> {
    written_forms(file).map(|line| without_name(&line[WRITTEN.len()..]).trim().into()).collect()
}

/// Notes in a model that was just read whether its text is a reduction, and warns if that was for other properties.
pub fn recall(model: &mut Model, source: &Source, options: &ReadOptions) {
    let (lines, titles) = (source.header(), source.reduced_for());
    model.origin.is_reduced = !titles.is_empty();
    if titles.is_empty() {
        return;
    }
    let written: FxHashSet<String> =
        lines.iter().filter_map(|line| line.strip_prefix(WRITTEN)).map(|line| squeezed(without_name(line))).collect();
    let known: FxHashSet<String> = titles.iter().map(|title| squeezed(&unescaped(source, title))).collect();
    let typed = Vec::from_iter(options.properties.iter().filter(|text| text.contains(['[', '('])).map(|t| squeezed(t)));
    // JANI holds its own properties. A header without written forms leaves only the titles to go by.
    let is_own = |property: &Property| {
        let text = squeezed(&property.text);
        if !written.is_empty() {
            return written.contains(&text);
        }
        let is_typed = typed.iter().any(|given| given.contains(&text));
        let may_be_renamed = source.is_jani() || property.name.is_none();
        let is_listed = match is_typed {
            true => known.contains(&text),
            false => {
                known.contains(&squeezed(property.title()))
                    || (may_be_renamed && model.properties.len() <= titles.len())
            }
        };
        let mut atoms = property.atoms().zip(&property.labels);
        let is_embedded = source.is_jani() && !is_typed && options.property_file.is_none();
        is_listed && (is_embedded || (!source.is_jani() && atoms.all(|(atom, l)| l.is_some() || !atom.has_variables())))
    };
    let others = Vec::from_iter(model.properties.iter().filter(|property| !is_own(property)).map(Property::title));
    let warning = match others.is_empty() {
        // A reduction of a model that drew the warning is no better.
        true => lines.iter().find(|line| line.starts_with(WARNING)).map(|line| unescaped(source, line)),
        false if others.iter().all(|other| titles.contains(other)) => Some(format!(
            "{WARNING} for {}: its conditions may mean something else here. Ask it in the form that was written with \
             this model.",
            listed(&others)
        )),
        false => Some(format!(
            "{WARNING} for {}: this model was reduced for {}. For any other property, start from the original.",
            listed(&others),
            unescaped(source, &listed(&titles))
        )),
    };
    model.remarks.extend(warning);
}

impl Model {
    /// The text of each property as it was asked, without its name.
    pub fn property_texts(&self) -> Vec<&str> {
        self.properties.iter().map(|property| property.text.as_str()).collect()
    }

    /// The one of the [remarks](Model::remarks) which says that the model was read from pleat's own output, with a
    /// property that it was not reduced for. That property may have another value than in the original.
    pub fn purpose_warning(&self) -> Option<&str> {
        self.remarks.iter().find(|remark| remark.starts_with(WARNING)).map(String::as_str)
    }
}

impl Source {
    /// The titles of the properties that this text was reduced for, if it is pleat's output. Any other property may
    /// have another value in it than in the original. Titles from JANI keep the escapes of JSON.
    pub fn reduced_for(&self) -> Vec<&str> {
        let lines = self.header();
        let is_reduced = !lines.contains(&UNREDUCED);
        lines.into_iter().filter(|_| is_reduced).filter_map(|line| line.strip_prefix(PROPERTY)).collect()
    }

    /// The lines of pleat's header. JANI has them in one string, and the other formats among their first comments.
    fn header(&self) -> Vec<&str> {
        let text = self.text();
        if self.is_jani() {
            let Some(start) = text.find(&format!("\"{WRITER}")).map(|quote| quote + 1) else { return Vec::new() };
            let mut is_escaped = false;
            let length = text[start..].find(|c| {
                let is_end = c == '"' && !is_escaped;
                is_escaped = c == '\\' && !is_escaped;
                is_end
            });
            return text[start..start + length.unwrap_or(0)].split("\\n").collect();
        }
        let lines = text.lines().map(str::trim).filter(|line| !line.is_empty());
        let comments = lines.map_while(|line| line.strip_prefix("//").or(line.strip_prefix('#')));
        comments.map(|line| line.trim_start_matches('#').trim()).skip_while(|line| !line.starts_with(WRITER)).collect()
    }
}

fn unescaped(source: &Source, text: &str) -> String {
    source.is_jani().then(|| serde_json::from_str(&format!("\"{text}\"")).ok()).flatten().unwrap_or_else(|| text.into())
}

fn without_name(line: &str) -> &str {
    line.strip_prefix('"').and_then(|rest| rest.split_once('"')?.1.strip_prefix(':')).unwrap_or(line)
}

fn squeezed(text: &str) -> String {
    text.trim_end().trim_end_matches(';').split_whitespace().collect()
}

fn listed(titles: &[&str]) -> String {
    let more = titles.len().saturating_sub(MAX_NAMED);
    let rest = if more > 0 { format!(" and {more} more") } else { String::new() };
    titles[..titles.len() - more].join("; ") + &rest
}
