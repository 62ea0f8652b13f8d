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

#[test]
fn a_selection_cannot_follow_an_assignment_of_a_partner() {
    let range = op(op(0, "≤", "v"), "∧", op("v", "≤", "i"));
    let selecting = json!([{"ref": at("a", 0), "value": {"op": "nondet", "var": "v", "exp": range}}]);
    let mut both = model(json!(3), selecting, op(at("a", 0), "=", 2));
    both["actions"] = json!([{"name": "go"}]);
    both["automata"][0]["edges"][0]["action"] = json!("go");
    both["automata"][0]["edges"][0]["destinations"][1]["assignments"] = json!([]);
    let mut partner = both["automata"][0].clone();
    partner["name"] = json!("B");
    partner["edges"][0]["destinations"] =
        json!([{"location": "l", "assignments": [{"ref": "i", "value": 2, "index": -1}]}]);
    both["automata"].as_array_mut().unwrap().push(partner);
    both["system"] =
        json!({"elements": [{"automaton": "A"}, {"automaton": "B"}], "syncs": [{"synchronise": ["go", "go"]}]});
    assert_refused(&both.to_string(), "several levels");
}

#[test]
fn rows_may_differ_in_length() {
    let list = |elements: Value| json!({"op": "av", "elements": elements});
    let rows = list(json!([list(json!([0])), list(json!([0, 7]))]));
    assert_eq!(value(&model(json!(3), fill(at(at(rows, 1), 1)), op(at("a", 0), "=", 7))), "1/2; 1/2");
}

#[test]
fn an_index_that_a_disjunction_protects_is_written_without_a_literal_division_by_zero() {
    let mut guarded = model(json!(3), fill(json!(1)), op("i", "=", 3));
    guarded["automata"][0]["edges"][0]["guard"]["exp"] = op(op("i", "=", 9), "∨", op(at("a", "i"), "=", 0));
    let text = read(&guarded.to_string(), &[]).unwrap().to_prism().unwrap().model;
    assert!(text.contains("floor(1/(") && !text.contains("1/0"), "{text}");
}
