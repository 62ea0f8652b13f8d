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
    assert!(folder.read("p.prism").contains("\ndtmc\n"));
    assert!(folder.ok(&format!("check p.prism {asked}")).starts_with("P=? [F \"broke\"]: 1/2\n"));
    let table: serde_json::Value = serde_json::from_str(&folder.read("p.json")).unwrap();
    assert_eq!(table["columns"], serde_json::json!(["left", "action", "action_", "commands"]));
    assert_eq!((&table["values"][0], &table["rows"][0][1]), (&"0.5".into(), &false.into()));
    assert!(folder.read("p.dot").contains("[gamble] walker.2"));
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
