//! `check --policy` and `--witness`: the files, the text and the messages.

use crate::support::{Folder, snapshot};

/// With one step left it is best to gamble, and with more to walk. Its variables have the names of the added columns.
const WALK: &str = "mdp
module walker
  left : [0..3] init 3; action : bool;
  [walk] left>0 & !action -> (left'=left-1);
  [gamble] left>0 & !action -> 0.5 : (left'=0) + 0.5 : (action'=true);
endmodule
label \"home\" = left=0;
label \"broke\" = action;
rewards \"steps\" [walk] true : 1.5; [gamble] true : 1; endrewards";

#[test]
fn a_policy_under_a_bound_knows_what_is_left() {
    let folder = Folder::new();
    folder.write("walk.prism", WALK);
    let table = |property: &str| folder.ok(&format!("check walk.prism --prop '{property}' --policy -"));
    assert!(table("Pmax=? [F<=3 \"home\"]").starts_with(
        "left,action,left_,action_,commands\n1,false,1,walk,walker.1\n2,false,2,walk,walker.1\n3,false,3,walk,walker.1\n"
    ));
    assert!(table("Pmax=? [F<3 \"home\"]").contains(",gamble,walker.2\n"));
    assert!(table("Pmax=? [F{\"steps\"}<=4.5 \"home\"]").contains("\n1,false,3/2,walk,walker.1\n2,false,3,walk"));
}

#[test]
fn the_model_under_a_policy_answers_other_questions() {
    let folder = Folder::new();
    folder.write("walk.prism", WALK);
    folder.ok("check walk.prism --prop 'Pmin=? [F left=0]' --policy p.json --policy-tree p.dot --policy-model p.prism");
    let asked = "--prop 'P=? [F \"broke\"]' --prop 'R{\"steps\"}=? [F \"home\"|\"broke\"]' --exact";
    assert!(folder.read("p.prism").contains("\ndtmc\n") && folder.read("p.prism").matches("label").count() == 2);
    assert!(folder.ok(&format!("check p.prism {asked}")).starts_with("P=? [F \"broke\"]: 1/2\n"));
    let table: serde_json::Value = serde_json::from_str(&folder.read("p.json")).unwrap();
    assert_eq!(table["columns"], serde_json::json!(["left", "action", "action_", "commands"]));
    assert_eq!((&table["values"][0], &table["rows"][0][1]), (&"0.5".into(), &false.into()));
    assert!(folder.read("p.dot").contains("[gamble] walker.2"));
}

#[test]
fn a_command_in_two_joint_steps_takes_only_the_chosen_one() {
    let folder = Folder::new();
    let automaton = |name: &str, action: &str, assignments: &str| {
        format!(
            r#"{{"name": "{name}", "locations": [{{"name": "a"}}, {{"name": "b"}}], "initial-locations": ["a"],
            "edges": [{{"location": "a", "action": "{action}", "destinations": [{{"location": "b", "assignments": [{assignments}]}}]}}]}}"#
        )
    };
    let model = format!(
        r#"{{"jani-version": 1, "name": "m", "type": "mdp", "actions": [{{"name": "u"}}, {{"name": "v"}}],
        "variables": [{{"name": "x", "type": "bool", "initial-value": false}}], "automata": [{}, {}],
        "system": {{"elements": [{{"automaton": "A"}}, {{"automaton": "B"}}],
          "syncs": [{{"synchronise": ["u", "v"], "result": "u"}}, {{"synchronise": ["u", null], "result": "v"}}]}}}}"#,
        automaton("A", "u", ""),
        automaton("B", "v", r#"{"ref": "x", "value": true}"#)
    );
    folder.write("m.jani", model);
    folder.ok("check m.jani --prop 'Pmax=? [F x]' --policy-model m.prism");
    assert_eq!(folder.ok("check m.prism --prop 'P=? [F x]'"), "P=? [F x]: 1\n");
}

#[test]
fn a_witness_starts_where_the_threshold_fails_and_names_the_likeliest_step() {
    let folder = Folder::new();
    folder.write(
        "m.prism",
        "ctmc module m s : [0..4]; [] s=0 -> 4 : (s'=2) + 6 : (s'=4);
        [rare] s=1 -> 0.001 : (s'=2); [often] s=1 -> 2.999 : (s'=2) + 2.9 : (s'=3) + 4.1 : (s'=4); endmodule init s<=1 endinit",
    );
    let shown = folder.ok("check m.prism --prop 'P<0.5 [F s=2|s=3]' --witness=1");
    assert!(shown.ends_with("with probability 0.3, from s=1\n  [often] m.3 -> s=2\n"), "{shown}");
}

#[test]
fn a_long_bound_stays_within_the_memory() {
    let folder = Folder::new();
    folder.write(
        "m.prism",
        "mdp module m s : [0..2]; [a] s=0 -> 0.5 : (s'=1) + 0.5 : true; [b] s=0 -> (s'=2); endmodule",
    );
    let run = folder.run("check m.prism --prop 'Pmax=? [F<=1000000000 s=1]' --memory 20 --policy p.csv");
    assert!(run.status == Some(1) && run.err.contains("more than 20 MB"), "{run:?}");
}

#[test]
fn names_stay_text() {
    let folder = Folder::new();
    let edge = |action: &str, to: u8| {
        format!(
            r#"{{"location": "@start", "action": "{action}", "destinations": [{{"location": "end", "assignments": [{{"ref": "=x", "value": {to}}}]}}]}}"#
        )
    };
    let model = format!(
        r#"{{"jani-version": 1, "name": "m", "type": "mdp", "actions": [{{"name": "+a\"b"}}, {{"name": "c"}}],
        "variables": [{{"name": "=x", "type": {{"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 2}}, "initial-value": 0}}],
        "automata": [{{"name": "-m", "locations": [{{"name": "@start"}}, {{"name": "end"}}], "initial-locations": ["@start"], "edges": [{}, {}]}}],
        "system": {{"elements": [{{"automaton": "-m"}}]}},
        "properties": [{{"name": "p", "expression": {{"op": "filter", "fun": "values", "states": {{"op": "initial"}},
          "values": {{"op": "Pmax", "exp": {{"op": "F", "exp": {{"op": "=", "left": "=x", "right": 2}}}}}}}}}}]}}"#,
        edge("c", 1),
        edge("+a\\\"b", 2)
    );
    folder.write("m.jani", model);
    folder.ok("check m.jani --policy p.csv --policy-tree p.dot");
    let table = folder.read("p.csv");
    assert!(
        table.lines().count() == 2
            && table
                .lines()
                .flat_map(|line| line.split(','))
                .all(|cell| !cell.trim_start_matches('"').starts_with(['=', '+', '-', '@'])),
        "{table}"
    );
    assert!(table.contains(".2") && !folder.read("p.dot").contains("a\"b"), "{table}");
}

#[test]
fn trees_paths_and_refusals_read_well() {
    let folder = Folder::new();
    folder.write("walk.prism", WALK);
    let lines = [
        "walk.prism --prop 'Rmax=? [C<=3]' --policy-tree -",
        "walk.prism --prop 'P>=0.9 [F \"home\"]' --prop 'P<=0.5 [F \"broke\"]' --witness",
        "walk.prism --prop 'P<=0.4 [F \"broke\"]' --witness=1 --json --exact",
        "examples/upload.prism --const N=2,RETRIES=0,loss=0.1 --prop 'P<0.1 [F c=5]' --witness",
        "examples/repair.prism --const N=1,wear=1 --prop 'P<0.001 [F<=9 \"down\"]' --witness",
        "walk.prism --prop 'Pmax=? [F \"home\"]' --prop 'Pmin=? [F \"home\"]' --policy p.csv",
        "walk.prism --prop 'Rmax=? [S]' --policy p.csv",
        "walk.prism --prop 'Pmax=? [F P>0.4 [X \"home\"]]' --policy p.csv",
        "walk.prism --prop 'Pmax=? [F \"home\"]' --policy p.svg",
        "walk.prism --prop 'Pmax=? [F \"home\"]' --policy p.csv --policy-model walk.prism",
        "examples/upload.prism --const N=2,RETRIES=0,loss=0.1 --prop failure --policy p.csv",
    ];
    let shown = lines.map(|line| {
        let run = folder.run(&format!("check {line}"));
        format!("$ pleat check {line}\n{}{}status {}\n", run.err, run.out, run.status.unwrap())
    });
    snapshot("policy_messages", &shown.join("\n"));
    assert_eq!(folder.names(), ["walk.prism"]);
}

const COURIER: &str = "examples/courier.prism --prop best";

/// Reduces the courier, and returns the labels that stand for the long road and the short one.
fn reduced_courier(folder: &Folder) -> [String; 2] {
    folder
        .ok(&format!("reduce {COURIER} --for-policies --steps 'unfold at; invariants; eliminate at>0' -o small.prism"));
    let text = folder.read("small.prism");
    ["[long", "[short"].map(|start| text[text.find(start).unwrap() + 1..].split(']').next().unwrap().into())
}

#[test]
fn a_scheduler_of_either_tool_is_followed_even_where_it_is_bad() {
    let folder = Folder::new();
    let [long, short] = reduced_courier(&folder);
    let entry =
        |left: usize, label: &str| serde_json::json!({"s": {"left": left}, "c": [{"labels": [label], "prob": 1.0}]});
    folder.write("storm.json", serde_json::json!([entry(2, &short), entry(1, &long)]).to_string());
    folder.write("prism.txt", format!("(2)={short}\r\n(1)={long}\r\n"));
    for file in ["storm.json", "prism.txt"] {
        let run = folder.run(&format!(
            "check {COURIER} --const N=2,jam=0.25 --reduced small.prism --scheduler {file} --policy - --exact"
        ));
        assert!(
            run.out.starts_with("at,left,action,commands\n0,1,long,courier.1\n0,2,short,courier.2\nbest: 340/9"),
            "{run:?}"
        );
        assert!(run.out.ends_with("\nthe policy attains: 130/3\n"), "{run:?}");
    }
}

#[test]
fn a_scheduler_is_followed_among_commands_that_share_their_action() {
    let folder = Folder::new();
    let commands = ["0.5", "0.9"].map(|p| format!("[] s=0 -> {p} : (s'=1) + 1-{p} : (s'=2);")).concat();
    folder.write("m.prism", format!("mdp module m s : [0..2]; {commands} endmodule"));
    folder.write("m.props", "Pmax=? [F s=1];");
    folder.ok("reduce m.prism --for-policies --steps flatten -o small.prism");
    folder.write("bad.txt", "(0)=step_0");
    let out = folder.ok("check m.prism --reduced small.prism --scheduler bad.txt --policy p.csv --json");
    assert!(folder.read("p.csv").ends_with("0,,m.1\n") && out.contains(r#""attained":["0.5"]"#), "{out}");
}

#[test]
fn a_scheduler_that_does_not_fit_gets_a_reason() {
    let (folder, mut messages) = (Folder::new(), String::new());
    let [long, _] = reduced_courier(&folder);
    folder.ok(&format!("reduce {COURIER} -o plain.prism"));
    let fitting = format!("(1)={long}");
    for (flags, scheduler) in [
        ("best --reduced plain.prism", &*fitting),
        ("worst --reduced small.prism", &fitting),
        ("'Pmax=? [F<=3 left=0]' --reduced small.prism", &fitting),
        ("best --reduced small.prism", "(1)=fly"),
        ("best --reduced small.prism", "(7)=fly"),
        ("best --reduced small.prism", ""),
        ("best --reduced small.prism", "(1,0)=long"),
        ("best --reduced small.prism", r#"[{"s": {"at": 0}}]"#),
        ("best --reduced small.prism", r#"[{"s": 0, "c": [{"index": 0}]}, {"s": 1}]"#),
        ("best --reduced small.prism", r#"[{"s": {"left": 1}, "c": [{"index": 0}]}]"#),
        ("best --reduced small.prism", r#"[{"s": {"left": 1}, "c": [{"prob": 0.5}, {"prob": 0.5}]}]"#),
    ] {
        folder.write("scheduler.txt", scheduler);
        let run = folder.run(&format!(
            "check examples/courier.prism --const N=2,jam=0.25 --prop {flags} --scheduler scheduler.txt --policy p.csv"
        ));
        assert!(run.status == Some(1) && !folder.path("p.csv").exists(), "{run:?}");
        messages += &format!("{}\n", run.err);
    }
    snapshot("scheduler_messages", &messages);
    assert_eq!(folder.run(&format!("reduce {COURIER} --for-policies -o small.jani")).status, Some(2));
}

#[test]
fn a_policy_through_a_reduction_builds_few_states() {
    // The noise is of no account, and a walker who hurries makes none.
    let text = "mdp module m x : [0..40]; s : [0..2]; noise : [0..200];
        [dawdle] s=0 -> 0.5 : (s'=1) & (noise'=mod(7*noise+3,201)) + 0.5 : (s'=1) & (noise'=mod(noise+1,201));
        [hurry] s=0 -> (s'=2);
        [] s=1 -> 0.5 : (s'=0) & (x'=min(x+1,40)) + 0.5 : (s'=0) & (x'=max(x-1,0));
        [] s=2 -> 0.75 : (s'=0) & (x'=min(x+1,40)) + 0.25 : (s'=0) & (x'=max(x-1,0)); endmodule";
    let (model, options) = (crate::support::read(text, &["Tmin=? [F x=40]"]).unwrap(), pleat::CheckOptions::default());
    let direct = pleat::policy(&model, &options).unwrap();
    let guided = pleat::Checker::new(&model, &Default::default()).unwrap().policy(&options).unwrap();
    assert!(guided.decisions().eq(direct.decisions()) && guided.values()[0].is_close(&direct.values()[0], 1e-6));
    assert!(direct.states() > 20_000 && guided.states() < 1_000, "{} of {}", guided.states(), direct.states());
}

#[test]
fn an_optimum_too_small_for_a_double_is_not_taken_for_zero() {
    let text = "mdp module m x : [0..3]; s : [0..2];
        [quit] s=0 & x<3 -> (s'=2); [try] s=0 & x<3 -> (s'=1);
        [] s=1 -> 1e-150 : (s'=0) & (x'=min(x+1,3)) + 1-1e-150 : (s'=2); endmodule";
    let (model, mut reducing) =
        (crate::support::read(text, &["Pmax=? [F x=3]"]).unwrap(), pleat::ReduceOptions::default());
    (reducing.for_policies, reducing.target) = (true, Some(pleat::Target::Storm));
    let reduced = pleat::reduce(&model, &reducing).unwrap().model;
    let policy = pleat::policy_reduced(&model, &reduced, &Default::default()).unwrap();
    assert_eq!(Vec::from_iter(policy.decisions().map(|row| row.choice.action.as_str())), ["try"; 3]);
}
