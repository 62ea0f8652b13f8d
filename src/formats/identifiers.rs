//! Makes names that a format accepts, and that collide with no other.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Model;
use crate::term::Term;

pub struct Identifiers {
    reserved: &'static [&'static str],
    taken: FxHashSet<String>,
}

impl Identifiers {
    pub fn new(reserved: &'static [&'static str]) -> Self {
        Self { reserved, taken: FxHashSet::default() }
    }

    pub fn has(&self, name: &str) -> bool {
        self.taken.contains(name) || self.reserved.contains(&name) || matches!(name, "true" | "false")
    }

    /// Keeps later names away from this one, whatever it looks like.
    pub fn reserve(&mut self, name: &str) {
        self.taken.insert(name.into());
    }

    /// Whether [`Identifiers::fresh`] would return the name as it is.
    pub fn is_free(&self, name: &str) -> bool {
        !self.has(name) && plain(name) == name
    }

    /// The name itself if it is free and made of letters, digits and `_`. Otherwise one like it.
    pub fn fresh(&mut self, wanted: &str) -> String {
        self.distinct(&plain(wanted))
    }

    /// The name itself if it is free, and otherwise with a number behind it.
    pub fn distinct(&mut self, stem: &str) -> String {
        let (mut name, mut suffix) = (stem.to_string(), 0);
        while self.has(&name) {
            // Jumping ahead keeps thousands of equal names from costing quadratic time.
            suffix = if suffix == 64 { self.taken.len() + suffix } else { suffix + 1 };
            name = format!("{stem}_{suffix}");
        }
        self.reserve(&name);
        name
    }

    /// Names the open constants and the variables. Each keeps its name if that is free, and a constant also if `keeps`.
    pub fn name_symbols(&mut self, model: &Model, keeps: impl Fn(&str) -> bool) -> FxHashMap<Term, String> {
        let all = model.constants.iter().chain(model.variables.iter().map(|variable| &variable.symbol));
        let symbols: Vec<(&Term, &str)> = all.filter_map(|term| Some((term, &*term.as_symbol()?.name))).collect();
        let mut names = FxHashMap::default();
        for &(term, name) in &symbols {
            if self.is_free(name) || (!term.has_variables() && keeps(name)) {
                self.reserve(name);
                names.insert(term.clone(), name.to_string());
            }
        }
        for (term, name) in symbols {
            names.entry(term.clone()).or_insert_with(|| self.fresh(name));
        }
        names
    }
}

/// A line for each of the symbols that has another name in `names`.
pub fn renamings<'t>(symbols: impl Iterator<Item = &'t Term>, names: &FxHashMap<Term, String>) -> Vec<String> {
    let pairs = symbols.filter_map(|symbol| Some((&symbol.as_symbol()?.name, names.get(symbol)?)));
    pairs.filter(|(old, new)| ***old != ***new).map(|(old, new)| format!("Renamed: {old} is {new}")).collect()
}

/// The name in letters, digits and `_`, as both tools take it.
fn plain(name: &str) -> String {
    // Nothing would be left of a name in another alphabet, so its letters become their numbers in Unicode.
    let is_foreign = !name.chars().any(|c| c.is_ascii_alphabetic());
    let spell = |c: char| match c {
        _ if c.is_ascii_alphanumeric() => c.to_string(),
        _ if is_foreign && c.is_alphanumeric() => format!("u{:04x}", u32::from(c)),
        _ => "_".into(),
    };
    // Storm finds `endmodule` even inside a name and `true` at its start, and keeps those that start with `__` for itself.
    let stem = name.chars().map(spell).collect::<String>().replace("endmodule", "end_module");
    match stem.as_bytes() {
        [] | [b'_'] | [b'_', b'_', ..] | [b't', b'r', b'u', b'e', ..] => format!("v{stem}"),
        [b'0'..=b'9', ..] => format!("_{stem}"),
        _ => stem,
    }
}
