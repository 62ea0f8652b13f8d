//! Writes a model's properties as JANI.

use super::property::FILTERS;
use super::spell::{Speller, list, object, quoted, sign};
use crate::formats::identifiers::Identifiers;
use crate::model::{Direction, Measure, Reachability};
use crate::{Model, Result};

/// `accounts` has the names of each reward's transient variables.
pub fn properties(model: &Model, accounts: &[Vec<String>], speller: &mut Speller) -> Result<Vec<String>> {
    let mut names = Identifiers::new(&[]);
    model.properties.iter().flat_map(|property| &property.name).for_each(|name| names.reserve(name));
    let properties = model.properties.iter().enumerate().map(|(index, property)| {
        let name = property.name.clone().unwrap_or_else(|| names.fresh(&format!("property{}", index + 1)));
        let property = &property.reachability()?;
        let filter =
            FILTERS.iter().find(|(_, filter)| property.filter == Some(*filter)).map_or("values", |pair| pair.0);
        let states = object([("op", quoted("initial"))]);
        let members = [
            ("op", quoted("filter")),
            ("fun", quoted(filter)),
            ("states", states),
            ("values", query(model, property, accounts, speller)),
        ];
        Ok(object([("name", quoted(&name)), ("expression", object(members))]))
    });
    properties.collect()
}

fn query(model: &Model, property: &Reachability, accounts: &[Vec<String>], speller: &mut Speller) -> String {
    let direction = if property.direction == Some(Direction::Max) { "max" } else { "min" };
    let goal = speller.term(&property.goal);
    let probability = |path: String| object([("op", quoted(&format!("P{direction}"))), ("exp", path)]);
    let value = match property.measure {
        Measure::Probability => {
            probability(object([("op", quoted("U")), ("left", speller.term(&property.hold)), ("right", goal)]))
        }
        Measure::Avoidance => probability(object([("op", quoted("G")), ("exp", speller.term(&property.goal.not()))])),
        Measure::Reward(index) => {
            let add = |left: String, right: String| object([("op", quoted("+")), ("left", left), ("right", right)]);
            let total = accounts[index].iter().map(|name| quoted(name)).reduce(add).unwrap_or_default();
            let in_states = if model.kind.has_rates() { "time" } else { "exit" };
            let sources = ["steps"].into_iter().chain(model.has_state_rewards().then_some(in_states));
            let op = quoted(&format!("E{direction}"));
            object([("op", op), ("exp", total), ("accumulate", list(sources.map(quoted))), ("reach", goal)])
        }
    };
    property.threshold.iter().fold(value, |value, (relation, bound)| {
        object([("op", quoted(sign(*relation))), ("left", value), ("right", speller.term(bound))])
    })
}
