//! JANI, as Storm reads it.

use serde_json::{Value, json};

use super::{answer, assert_refused};
use crate::support::{read, text};

pub fn op(left: impl Into<Value>, op: &str, right: impl Into<Value>) -> Value {
    json!({"op": op, "left": left.into(), "right": right.into()})
}

/// Two automata that take one step together. The first sets `s` to 1 and `r` to 10, or `s` to 3, with equal
/// probabilities. The second sets `u` to 2 and `q` to 7. A location sets `t` from 1 to 2.
fn network(query: Value) -> Value {
    let range = json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 3});
    let set = |name: &str, value: i64| json!({"ref": name, "value": value});
    let transient = |name, value| json!({"name": name, "type": "real", "transient": true, "initial-value": value});
    let half = json!({"exp": 0.5});
    json!({
        "jani-version": 1, "name": "network", "type": "dtmc", "actions": [{"name": "a"}],
        "variables": [
            {"name": "s", "type": range, "initial-value": 0}, {"name": "u", "type": range, "initial-value": 0},
            transient("r", 0), transient("q", 0), transient("t", 1),
        ],
        "automata": [
            {"name": "A", "initial-locations": ["l"], "locations": [{"name": "l", "transient-values": [set("t", 2)]}],
             "edges": [{"location": "l", "action": "a", "guard": {"exp": op("s", "=", 0)}, "destinations": [
                {"location": "l", "probability": half, "assignments": [set("s", 1), set("r", 10)]},
                {"location": "l", "probability": half, "assignments": [set("s", 3)]},
             ]}]},
            {"name": "B", "initial-locations": ["l"], "locations": [{"name": "l"}],
             "edges": [{"location": "l", "action": "a", "destinations": [
                {"location": "l", "assignments": [set("u", 2), set("q", 7)]},
             ]}]},
        ],
        "system": {"elements": [{"automaton": "A"}, {"automaton": "B"}], "syncs": [{"synchronise": ["a", "a"]}]},
        "properties": [{"name": "p", "expression":
            {"op": "filter", "fun": "values", "states": {"op": "initial"}, "values": query}}],
    })
}

fn reaches() -> Value {
    json!({"op": "Pmax", "exp": op(true, "U", op("s", "=", 1))})
}

fn earns(reward: impl Into<Value>, sources: &[&str]) -> Value {
    json!({"op": "Emax", "exp": reward.into(), "accumulate": sources, "reach": op("s", ">", 0)})
}

/// The model with one member set. `path` is a JSON pointer.
fn with(mut model: Value, path: &str, member: Value) -> Value {
    let (parent, key) = path.rsplit_once('/').unwrap();
    model.pointer_mut(parent).unwrap()[key] = member;
    model
}

fn value(model: &Value) -> String {
    answer(&read(&model.to_string(), &[]).unwrap(), "")
}

const EDGE: &str = "/automata/0/edges/0";

#[test]
fn a_reward_on_steps_is_evaluated_after_the_joint_step() {
    for (reward, expected) in [
        (json!(3), "3"),
        (json!("s"), "2"),
        (json!("t"), "1"),
        (op("s", "*", "s"), "5"),
        (op("s", "*", "u"), "4"),
        (op("s", "+", "u"), "4"),
        (op("r", "*", "q"), "35"),
        (op("r", "+", "q"), "12"),
        (op("r", "+", 1), "6"),
        (op(3, "-", "s"), "1"),
    ] {
        assert_eq!(value(&network(earns(reward.clone(), &["steps"]))), expected, "{reward}");
    }
    assert_eq!(value(&network(earns("t", &["steps", "time", "exit"]))), "3");
    assert_eq!(value(&network(earns("t", &["time"]))), "0");
}

#[test]
fn synchronising_edges_do_not_add_up_one_reward() {
    let second = "/automata/1/edges/0/destinations/0/assignments/1";
    let both = with(network(earns("r", &["steps"])), &format!("{second}/ref"), json!("r"));
    assert_refused(&both.to_string(), "assigned twice");
    assert_eq!(value(&with(both, &format!("{second}/value"), json!(10))), "10");
}

#[test]
fn an_edge_sees_initial_values() {
    let guarded = with(network(reaches()), &format!("{EDGE}/guard/exp"), op("t", "=", 2));
    assert_eq!(value(&guarded), "0");
    assert!(read(&guarded.to_string(), &[]).unwrap().remarks()[0].contains("initial value of the transient t"));
    let first = with(network(reaches()), &format!("{EDGE}/destinations/0/probability/exp"), op("t", "/", 2));
    assert_eq!(value(&first), "1/2");
}

#[test]
fn printed_probabilities_are_scaled() {
    let first = with(network(reaches()), &format!("{EDGE}/destinations/0/probability/exp"), json!(0.333333));
    assert_eq!(value(&with(first, &format!("{EDGE}/destinations/1/probability/exp"), json!(0.666666))), "1/3");
}

#[test]
fn an_edge_with_an_action_needs_a_vector_and_no_rate() {
    let timed = with(network(earns(1, &["time"])), "/type", json!("ctmc"));
    assert_eq!(value(&with(timed, &format!("{EDGE}/rate"), json!({"exp": 4}))), "1/4");
    let alone = with(network(reaches()), "/system", json!({"elements": [{"automaton": "A"}]}));
    assert_eq!(value(&alone), "1/2");
    assert_eq!(value(&with(alone, "/system/syncs", json!([]))), "0");
}

#[test]
fn equations_and_negations_are_thresholds() {
    for (query, expected) in [
        (op(reaches(), "=", 0), "false"),
        (op(1, "=", reaches()), "false"),
        (op(reaches(), "≠", 1), "true"),
        (op(reaches(), "≠", 0), "true"),
        (json!({"op": "¬", "exp": op(reaches(), "<", 0.5)}), "true"),
    ] {
        assert_eq!(value(&network(query.clone())), expected, "{query}");
    }
    let other = read(&network(op(reaches(), "=", 0.5)).to_string(), &[]).unwrap();
    assert_eq!(other.to_prism().unwrap().properties, "\"p\": (P>=1/2 [ F \"goal\" ]) & (P<=1/2 [ F \"goal\" ]);\n");
}

#[test]
fn what_may_change_the_meaning_is_refused_by_name() {
    assert_refused(&text("tests/reading/refused/edge_priorities.jani"), "\"priority\"");
    for (path, member, cause) in [
        ("/features", json!(["x-momba-value-passing"]), "`x-momba-value-passing`"),
        ("/jani-version", json!(2), "version"),
        ("/restrict-intial", json!({"exp": true}), "\"restrict-intial\""),
        ("/automata/0/locations/0/time-progress", json!({"exp": true}), "\"time-progress\""),
        ("/automata/0/edges/0/guard/exp/strict", json!(true), "\"strict\""),
        ("/automata/0/edges/0/assignments", json!([{"ref": "s", "value": 1}]), "only transient"),
        ("/automata/1/name", json!("A"), "`A` is declared twice"),
        ("/variables/0/type/kind", json!("option"), "`option`"),
        ("/variables/2/transient", json!("yes"), "true or false"),
        ("/properties/0/expression/values/discount", json!(0.9), "\"discount\""),
        ("/properties/0/expression/values/accumulate", json!(["entry"]), "\"entry\""),
    ] {
        assert_refused(&with(network(earns("r", &["steps"])), path, member).to_string(), cause);
    }
    assert_refused(&network(reaches()).to_string().replacen("{", "{\"type\":\"mdp\",", 1), "\"type\" occurs twice");
    for key in ["comment", "metadata", "x-colour"] {
        assert_eq!(value(&with(network(reaches()), &format!("{EDGE}/{key}"), json!("red"))), "1/2");
    }
    assert_eq!(value(&with(network(reaches()), "/automata/1/edges/0/guard", Value::Null)), "1/2");
}

#[test]
fn the_bounds_of_a_constant_hold_also_after_a_reduction() {
    let source = text("tests/reading/refused/bounded_constant.jani");
    let model = read(&source, &[]).unwrap();
    assert_eq!(answer(&model, "N=4"), "1/4");
    for model in [read(&model.to_jani().unwrap(), &[]).unwrap(), model] {
        assert!(model.instantiate(&[("N", "10")]).unwrap_err().to_string().contains("N<=4"));
    }
    assert_refused(&source.replace("\"name\": \"N\",", "\"name\": \"N\", \"value\": 10,"), "N=10 is outside its type");
}
