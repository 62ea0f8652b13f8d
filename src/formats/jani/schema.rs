//! Refuses the features and members of a JANI file that pleat does not know, as each may change the meaning.

use super::json::{Json, Value};
use crate::Result;

/// The features that pleat reads, and those that only add operators and types, which are refused where they are used.
const FEATURES: [&str; 13] = [
    "derived-operators",
    "functions",
    "state-exit-rewards",
    "multi-objective-properties",
    "arrays",
    "datatypes",
    "edge-priorities",
    "hyperbolic-functions",
    "named-expressions",
    "nondet-selection",
    "tradeoff-properties",
    "trigonometric-functions",
    "x-momba-operators",
];

/// The members that a part of a model may have.
struct Part {
    plain: &'static [&'static str],
    /// The members that hold another part, or a list of them.
    nested: &'static [(&'static str, &'static Part)],
}

const MODEL: Part = Part {
    plain: &["jani-version", "name", "type", "features"],
    nested: &[
        ("actions", &Part { plain: &["name"], nested: &[] }),
        ("constants", &Part { plain: &["name", "value"], nested: &[("type", &TYPE)] }),
        ("variables", &VARIABLE),
        ("functions", &FUNCTION),
        ("restrict-initial", &WRAPPER),
        ("properties", &Part { plain: &["name", "expression"], nested: &[] }),
        ("automata", &AUTOMATON),
        ("system", &SYSTEM),
    ],
};
const TYPE: Part = Part { plain: &["kind", "base", "lower-bound", "upper-bound"], nested: &[] };
const VARIABLE: Part = Part { plain: &["name", "transient", "initial-value"], nested: &[("type", &TYPE)] };
const FUNCTION: Part = Part {
    plain: &["name", "body"],
    nested: &[("type", &TYPE), ("parameters", &Part { plain: &["name"], nested: &[("type", &TYPE)] })],
};
const WRAPPER: Part = Part { plain: &["exp"], nested: &[] };
const AUTOMATON: Part = Part {
    plain: &["name", "initial-locations"],
    nested: &[
        ("variables", &VARIABLE),
        ("functions", &FUNCTION),
        ("restrict-initial", &WRAPPER),
        ("locations", &Part { plain: &["name"], nested: &[("transient-values", &ASSIGNMENT)] }),
        ("edges", &EDGE),
    ],
};
const EDGE: Part = Part {
    plain: &["location", "action"],
    nested: &[("rate", &WRAPPER), ("guard", &WRAPPER), ("assignments", &ASSIGNMENT), ("destinations", &DESTINATION)],
};
const DESTINATION: Part =
    Part { plain: &["location"], nested: &[("probability", &WRAPPER), ("assignments", &ASSIGNMENT)] };
const ASSIGNMENT: Part = Part { plain: &["ref", "value", "index"], nested: &[] };
const SYSTEM: Part = Part {
    plain: &[],
    nested: &[
        ("elements", &Part { plain: &["automaton", "input-enable"], nested: &[] }),
        ("syncs", &Part { plain: &["synchronise", "result"], nested: &[] }),
    ],
};

/// Checks all of a file but its expressions and properties, whose members are checked as they are read.
pub fn check(file: &Json) -> Result<()> {
    if let Some(version) = file.get("jani-version").filter(|version| version.as_integer() != Some(1)) {
        return Err(version.span.error("this version of JANI is not supported").help("pleat reads version 1"));
    }
    for feature in file.list("features")? {
        if !FEATURES.contains(&feature.text()?) {
            let help = "it may change the meaning of the model; remove it if the model does not use it";
            return Err(feature.span.error(format!("the feature `{}` is not supported", feature.text()?)).help(help));
        }
    }
    check_part(file, &MODEL)
}

fn check_part(json: &Json, part: &Part) -> Result<()> {
    if let Value::List(items) = &json.value {
        return items.iter().try_for_each(|item| check_part(item, part));
    }
    json.only_members(part.plain.iter().copied().chain(part.nested.iter().map(|(key, _)| *key)))?;
    part.nested.iter().try_for_each(|(key, inner)| json.get(key).map_or(Ok(()), |member| check_part(member, inner)))
}
