//! The output keeps the names of the input's actions and labels, and the report says what each action stands for.

use serde_json::{Value, json};

use crate::support::{Folder, read, verified};

const RELAY: &str = "mdp const int N; const double p;
    module sender
      s : [0..4]; n : [0..N];
      [send] s=0 & n<N -> p : (s'=1) + 1-p : (s'=4);
      [post] s=0 & n<N -> (s'=2);
      [ack] s=1 -> (s'=3);
      [wait] s=2 -> 0.5 : (s'=3) + 0.5 : (s'=4);
      [] s=3 -> (s'=0) & (n'=n+1);
    endmodule
    module link [send] true -> true; [ack] true -> true; endmodule
    rewards \"cost\" [send] true : 1; [post] true : 3; endrewards
    label \"done\" = n=N; label \"alive\" = s<4; label \"home\" = n!=2;";

/// The text and the report's actions.
fn reduced(model: &str, flags: &str, output: &str) -> (String, Value) {
    let folder = Folder::new();
    folder.write("m.prism", model);
    folder.ok(&format!("reduce m.prism {flags} -o {output} --report r.json --verify"));
    (folder.read(output), serde_json::from_str::<Value>(&folder.read("r.json")).unwrap()["actions"].take())
}

#[test]
fn joined_steps_join_their_names_in_both_formats() {
    let expected = json!({"send_ack": ["send", "ack"], "post_wait": ["post", "wait"]});
    for steps in ["unfold s; eliminate s=1; eliminate s=2", "product s; eliminate s=2"] {
        let flags = format!("--prop 'R{{\"cost\"}}min=? [F s=4]' --steps '{steps}'");
        let (text, actions) = reduced(RELAY, &flags, "out.prism");
        assert!(text.contains("[send_ack] true : 1;") && text.contains("[post_wait] true : 3;"), "{text}");
        assert_eq!(actions, expected, "{steps}");
        let (text, actions) = reduced(RELAY, &flags, "out.jani");
        assert!(text.contains(r#""action":"send_ack""#) && text.contains(r#""result":"post_wait""#), "{text}");
        assert_eq!(actions, expected, "{steps}");
    }
}

#[test]
fn a_long_chain_is_named_by_its_ends_and_merged_locations_keep_all_names() {
    let chain = "dtmc module m s : [0..6];
        [request] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=6); [approve] s=1 -> (s'=2); [prepare] s=2 -> (s'=3); [deliver] s=3 -> (s'=4);
        [sign] s=4 -> (s'=5); endmodule";
    for steps in ["product s", "unfold s; contract"] {
        let (_, actions) = reduced(chain, &format!("--prop 'T=? [F s>=5]' --steps '{steps}'"), "out.prism");
        assert_eq!(
            actions,
            json!({"request_to_sign": ["request", "approve", "prepare", "deliver", "sign"]}),
            "{steps}"
        );
    }
    let twins = "dtmc module m s : [0..3];
        [] s=0 -> 0.5 : (s'=1) + 0.5 : (s'=2); [left] s=1 -> (s'=3); [right] s=2 -> (s'=3); endmodule";
    let (_, actions) = reduced(twins, "--prop 'T=? [F s=3]' --steps 'unfold s; merge'", "out.prism");
    assert_eq!(actions, json!({"earn1": [], "left_right": ["left", "right"]}));
}

#[test]
fn a_name_never_makes_two_modules_synchronise() {
    // Each module's own `tick` is hidden, so the two have one name and still run apart.
    let text =
        "mdp module a x : [0..1]; [tick] x=0 -> (x'=1); endmodule module b y : [0..1]; [tick] y=0 -> (y'=1); endmodule
        system a ||| b endsystem";
    let model = read(text, &["Pmax=? [F x=1 & y=0]"]).unwrap();
    assert!(verified(&model, &model).ends_with(": 1 from 4 states, not 4\n"));
}

#[test]
fn labels_keep_their_names() {
    let asked = ["Pmax=? [\"home\" U \"done\"]", "Pmin=? [G \"alive\"]", "Pmax=? [F !\"alive\"]", "Pmax=? [F s=3]"];
    let model = read(RELAY, &asked).unwrap();
    let text = verified(&model, &pleat::reduce(&model, &Default::default()).unwrap().model);
    let file = "Pmax=? [ \"home\" U \"done\" ];\nPmin=? [ G \"alive\" ];\nPmax=? [ F \"not_alive\" ];\nPmax=? [ F \"goal\" ];\n";
    assert!(text.contains(file), "{text}");
}

#[test]
fn a_new_label_or_reward_takes_no_name_of_the_input() {
    let text = r#"dtmc module m s : [0..2]; [] s<2 -> (s'=s+1); endmodule label "goal" = s=2; label "safe" = s=0;
        rewards true : 5; endrewards rewards "steps" true : 3; endrewards rewards "reward" true : 7; endrewards"#;
    let asked = ["T=? [F s=1]", r#"R{"steps"}=? [F "goal"]"#, r#"R{1}=? [F "goal"]"#, "P=? [G s<2]"];
    let written = read(text, &asked).unwrap().to_prism().unwrap();
    let file = r#"R{"steps_1"}=? [ F "goal_1" ]; R{"steps"}=? [ F "goal" ]; R{"reward_1"}=? [ F "goal" ]; P=? [ G "#;
    assert!(
        written.properties.replace('\n', " ").starts_with(file) && !written.model.contains("\"safe\""),
        "{written:?}"
    );
    assert_eq!(
        crate::oracle::answer(&written.model, &written.properties, &[], 10).unwrap().results,
        [["1"], ["6"], ["10"], ["0"]]
    );
}

#[test]
fn names_in_other_alphabets_are_asked_about_and_written_in_ascii() {
    let text = "dtmc const double P1; module m X1 : [0..1]; X2 : [0..1];
        [] X1+X2=0 -> P1 : (X1'=1) + 1-P1 : (X2'=1); endmodule";
    let jani = read(text, &[]).unwrap().to_jani().unwrap().replace("P1", "λ").replace("X1", "状态").replace("X2", "μ");
    let written = read(&jani, &["P=? [F 状态=1]"]).unwrap().to_prism().unwrap();
    assert!(written.model.contains("const double u03bb;") && !written.model.contains("  __"), "{}", written.model);
    let again = read(&written.model, &[&written.properties]).unwrap().instantiate(&[("u03bb", "1/3")]).unwrap();
    assert_eq!(crate::support::values(&again, true).unwrap(), "1/3");
}
