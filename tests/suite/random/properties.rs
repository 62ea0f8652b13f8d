//! Random properties for any family of programs. A new kind of property is one line in `KINDS`.

use super::families::{Vocabulary, pick, weighted};

/// Gives an operator, and the path formula to which it applies.
type Kind = fn(&mut dyn Vocabulary) -> (&'static str, String);

/// Each kind, with its share of the properties.
const KINDS: [(usize, Kind); 6] = [
    (10, |words| ("P", format!("F {}", words.goal()))),
    (4, |words| ("P", format!("!({} & {}) U {}", words.atom(), words.atom(), words.goal()))),
    (2, |words| ("P", format!("G !({})", words.goal()))),
    (2, |words| ("T", format!("F {}", words.goal()))),
    (4, |words| ("R{\"r\"}", format!("F {}", words.end()))),
    (2, |words| ("R{\"q\"}", format!("F {}", words.end()))),
];

/// One to three properties.
pub fn properties(words: &mut dyn Vocabulary, is_mdp: bool, has_many_starts: bool) -> Vec<String> {
    (0..pick(words.rng(), &[1, 1, 1, 2, 3])).map(|_| property(words, is_mdp, has_many_starts)).collect()
}

fn property(words: &mut dyn Vocabulary, is_mdp: bool, has_many_starts: bool) -> String {
    let direction = if is_mdp { words.choose(&["min", "max", "max"]) } else { String::new() };
    let (operator, path) = weighted(words.rng(), &KINDS)(words);
    match words.rng().usize(..10) {
        0 => {
            // PRISM takes a threshold only without `min` and `max`.
            let direction = words.choose(&["", &direction]);
            format!("{operator}{direction}{} [{path}]", words.choose(&[">=1/2", "<1", ">0"]))
        }
        1..5 if has_many_starts => {
            format!("filter({}, {operator}{direction}=? [{path}], \"init\")", words.choose(&["min", "max"]))
        }
        _ => format!("{operator}{direction}=? [{path}]"),
    }
}
