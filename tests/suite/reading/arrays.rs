//! JANI's arrays and selections.

use serde_json::{Value, json};

use super::jani::op;
use super::{answer, assert_refused};
use crate::support::{read, values};

fn at(array: impl Into<Value>, index: impl Into<Value>) -> Value {
    json!({"op": "aa", "exp": array.into(), "index": index.into()})
}

/// An MDP with an array `a` of zeros, whose one step makes the assignments with probability 1/2 while `i < 3`.
fn model(length: Value, assignments: Value, goal: Value) -> Value {
    let range = json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 9});
    let zeros = json!({"op": "ac", "var": "k", "length": length, "exp": 0});
    let query = |direction: &str| {
        let values = json!({"op": direction, "exp": op(true, "U", goal.clone())});
        json!({"name": direction, "expression":
            {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": values}})
    };
    json!({
        "jani-version": 1, "name": "arrays", "type": "mdp", "features": ["arrays", "nondet-selection"],
        "constants": [
            {"name": "N", "type": "int"},
            {"name": "table", "type": {"kind": "array", "base": "int"}, "value": {"op": "av", "elements": [5, 7, 9]}},
        ],
        "variables": [
            {"name": "i", "type": range, "initial-value": 0},
            {"name": "a", "type": {"kind": "array", "base": range}, "initial-value": zeros},
        ],
        "automata": [{"name": "A", "initial-locations": ["l"], "locations": [{"name": "l"}], "edges": [
            {"location": "l", "guard": {"exp": op("i", "<", 3)}, "destinations": [
                {"location": "l", "probability": {"exp": 0.5}, "assignments": assignments},
                {"location": "l", "probability": {"exp": 0.5}, "assignments": [{"ref": "i", "value": 9}]},
            ]},
        ]}],
        "system": {"elements": [{"automaton": "A"}]},
        "properties": [query("Pmax"), query("Pmin")],
    })
}

fn fill(value: Value) -> Value {
    json!([{"ref": at("a", "i"), "value": value}, {"ref": "i", "value": op("i", "+", 1)}])
}

fn value(model: &Value) -> String {
    answer(&read(&model.to_string(), &[]).unwrap(), "N=0")
}

#[test]
fn elements_are_read_and_assigned_by_a_computed_index() {
    let goal = op(op(at("a", 0), "+", at("a", 2)), "=", 14);
    assert_eq!(value(&model(json!(3), fill(at("table", "i")), goal)), "1/8; 1/8");
    let whole = json!([{"ref": "a", "value": {"op": "ac", "var": "k", "length": 3, "exp": op("k", "*", 2)}}]);
    assert_eq!(value(&model(json!(3), whole, op(at("a", 2), "=", 4))), "1/2; 1/2");
}

#[test]
fn an_index_out_of_range_makes_the_instantiation_invalid() {
    let shifted = model(json!(3), fill(at("table", op("i", "+", "N"))), op("i", "=", 3));
    let shifted = read(&shifted.to_string(), &[]).unwrap();
    assert_eq!(values(&shifted.instantiate(&[("N", "0")]).unwrap(), true).unwrap(), "1/8; 1/8");
    assert!(values(&shifted.instantiate(&[("N", "1")]).unwrap(), true).is_err());
    let short = read(&model(json!(2), fill(json!(1)), op("i", "=", 3)).to_string(), &[]).unwrap();
    assert!(values(&short.instantiate(&[("N", "0")]).unwrap(), true).is_err());
}

#[test]
fn an_open_length_names_its_constant() {
    assert_refused(&model(op("N", "+", 1), fill(json!(1)), json!(true)).to_string(), "array depends on N");
}

#[test]
fn a_selection_is_a_choice_if_its_range_is_finite() {
    let select = |condition: Value| {
        model(json!(3), fill(json!({"op": "nondet", "var": "v", "exp": condition})), op(at("a", 1), "=", 4))
    };
    assert_eq!(value(&select(op(op(2, "≤", "v"), "∧", op("v", "≤", 4)))), "1/4; 0");
    assert_eq!(value(&select(op(op(2, "≤", "v"), "∧", op("v", "<", 4)))), "0; 0");
    assert_refused(&select(op(2, "≤", "v")).to_string(), "no finite range");
}
