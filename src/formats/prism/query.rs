//! Writes a model's properties in PRISM's syntax. Their conditions go into labels, which Storm reads more reliably.

use indexmap::IndexMap;

use super::spell::RESERVED;
use crate::Result;
use crate::formats::identifiers::Identifiers;
use crate::model::{Direction, Filter, Measure, Property, Reachability};
use crate::term::Term;

/// The property file, and the name of each condition that it uses.
/// `rewards` are the names of the model's rewards, and `bounds` the thresholds as they are spelt.
pub fn file(
    properties: &[Property],
    rewards: &[String],
    bounds: &[Option<String>],
) -> Result<(String, IndexMap<Term, String>)> {
    let (mut labels, mut label_names) = (IndexMap::<Term, String>::new(), Identifiers::new(&[]));
    let mut label = |term: &Term, stem: &str| {
        format!("\"{}\"", labels.entry(term.clone()).or_insert_with(|| label_names.fresh(stem)))
    };
    let (mut names, mut file) = (Identifiers::new(RESERVED), String::new());
    for (property, bound) in properties.iter().zip(bounds) {
        let (name, property) = (&property.name, &property.reachability()?);
        let (letter, path) = match property.measure {
            Measure::Avoidance => ("P".into(), format!("G {}", label(&property.goal.not(), "safe"))),
            Measure::Reward(index) => {
                (format!("R{{\"{}\"}}", rewards[index]), format!("F {}", label(&property.goal, "goal")))
            }
            Measure::Probability if property.hold.is_true() => {
                ("P".into(), format!("F {}", label(&property.goal, "goal")))
            }
            Measure::Probability => {
                ("P".into(), format!("{} U {}", label(&property.hold, "safe"), label(&property.goal, "goal")))
            }
        };
        let name = name.as_ref().map_or(String::new(), |name| format!("\"{}\": ", names.fresh(name)));
        file += &format!("{name}{};\n", query(property, &letter, bound.as_deref(), &path));
    }
    Ok((file, labels))
}

fn query(property: &Reachability, letter: &str, bound: Option<&str>, path: &str) -> String {
    let relation = property.threshold.as_ref().map(|(relation, _)| *relation);
    let direction = match property.direction {
        direction if direction == relation.map(Direction::implied_by) => "",
        Some(Direction::Min) => "min",
        Some(Direction::Max) => "max",
        None => "",
    };
    let query =
        format!("{letter}{direction}{}{} [ {path} ]", relation.map_or("=", |r| r.symbol()), bound.unwrap_or("?"));
    let filter = property.filter.map(|filter| match filter {
        Filter::Min => "min",
        Filter::Max => "max",
        Filter::Forall => "forall",
        Filter::Exists => "exists",
    });
    filter.map_or(query.clone(), |filter| format!("filter({filter}, {query}, \"init\")"))
}
