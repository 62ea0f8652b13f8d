//! Makes names that a format accepts, and that collide with no other.

use rustc_hash::FxHashSet;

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
        let stem = plain(wanted);
        let (mut name, mut suffix) = (stem.clone(), 0);
        while self.has(&name) {
            // Jumping ahead keeps thousands of equal names from costing quadratic time.
            suffix = if suffix == 64 { self.taken.len() + suffix } else { suffix + 1 };
            name = format!("{stem}_{suffix}");
        }
        self.reserve(&name);
        name
    }
}

fn plain(name: &str) -> String {
    let stem: String = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' }).collect();
    // Storm takes a name that begins with `endmodule` for that word.
    if stem.starts_with(|c: char| !c.is_ascii_digit()) && !stem.starts_with("endmodule") {
        stem
    } else {
        format!("_{stem}")
    }
}
