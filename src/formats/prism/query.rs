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
    let mut labels = IndexMap::<Term, String>::new();
    // PRISM has one namespace for labels and properties.
    let mut names = Identifiers::new(RESERVED);
    ["init", "deadlock"].into_iter().for_each(|built_in| names.reserve(built_in));
    let titles: Vec<Option<String>> =
        properties.iter().map(|p| p.name.as_ref().map(|name| names.fresh(name))).collect();
    let mut label =
        |term: &Term, stem: &str| format!("\"{}\"", labels.entry(term.clone()).or_insert_with(|| names.fresh(stem)));
    let mut file = String::new();
    for ((property, bound), title) in properties.iter().zip(bounds).zip(titles) {
        let property = &property.reachability()?;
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
        let name = title.map_or(String::new(), |name| format!("\"{name}\": "));
        file += &format!("{name}{};\n", query(property, &letter, bound.as_deref(), &path));
    }
    Ok((file, labels))
}

fn query(property: &Reachability, letter: &str, bound: Option<&str>, path: &str) -> String {
    let query = match (property.threshold.as_ref().zip(bound), property.direction) {
        // A threshold speaks of all schedulers. One that some scheduler is to meet is the negation of its opposite.
        (Some(((relation, _), bound)), direction) => {
            let is_for_all = direction.is_none_or(|direction| direction == Direction::implied_by(*relation));
            let relation = if is_for_all { *relation } else { relation.negated() };
            let gap = if bound.starts_with('-') { " " } else { "" };
            let query = format!("{letter}{}{gap}{bound} [ {path} ]", relation.symbol());
            if is_for_all { query } else { format!("!({query})") }
        }
        (None, Some(Direction::Min)) => format!("{letter}min=? [ {path} ]"),
        (None, Some(Direction::Max)) => format!("{letter}max=? [ {path} ]"),
        (None, None) => format!("{letter}=? [ {path} ]"),
    };
    let filter = property.filter.map(|filter| match filter {
        Filter::Min => "min",
        Filter::Max => "max",
        Filter::Forall => "forall",
        Filter::Exists => "exists",
        Filter::Sum => "sum",
        Filter::Average => "avg",
        Filter::Count => "count",
        Filter::First => "first",
        Filter::State => "state",
        Filter::Range => "range",
        Filter::ArgMin => "argmin",
        Filter::ArgMax => "argmax",
        Filter::Print => "print",
        Filter::PrintAll => "printall",
    });
    filter.map_or(query.clone(), |filter| format!("filter({filter}, {query}, \"init\")"))
}
