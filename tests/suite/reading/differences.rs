//! Text that PRISM and Storm read differently keeps PRISM's meaning, and draws a note. Text like it draws none.

use serde_json::{Value, json};

use super::answer;
use crate::support::{Folder, read};

const WALK: &str = r#"dtmc
    module walk
      s : [0..4];
      [] s=0 -> 0.25 : (s'=1) + 0.75 : (s'=2);
      [] s=1 -> 0.5 : (s'=0) + 0.5 : (s'=3);
      [] s=2 | s=4 -> true;
    endmodule
    label "far" = s>=2;
    rewards "moves" s<2 : 1; endrewards
    rewards s<2 : 5; endrewards
    rewards "rest" s>=2 : 1; endrewards"#;

#[test]
fn a_note_names_each_difference() {
    for (property, value, note) in [
        (r#"P=? [F "far" & s=3 | s=1]"#, "1/4", r#"reads `"far" & s=3 | s=1` as if"#),
        (r#"P=? [F s=1 | s=3 & "far"]"#, "1/4", "in parentheses"),
        (r#"P=? [X P>0 [F s=3] & s=0 => s=1]"#, "1", "in parentheses"),
        ("P=? [X !s=1 | s=1]", "1", "in parentheses"),
        ("P=? [X s=3 => s=3 => s=3]", "1", "from the left"),
        ("P=? [X -s^2=1]", "1/4", "negates the power in `-s^2`"),
        ("P=? [X mod(s-4,2)=0]", "3/4", "negative multiple"),
        ("R=? [F s>1]", "10/7", "the reward without a name"),
        (r#"R{"rest"}=? [S]"#, "1", "a deadlock"),
        (r#"R{"rest"}=? [I=2]"#, "7/8", "a deadlock"),
    ] {
        let model = read(WALK, &[property]).unwrap();
        assert_eq!(answer(&model, ""), value, "{property}");
        let [remark] = model.remarks() else { panic!("{property}: {:?}", model.remarks()) };
        assert!(remark.starts_with("Storm ") && remark.contains(note), "{property}: {remark}");
    }
    let timed = read(&WALK.replace("dtmc", "ctmc"), &["P=? [!(F<=2 s=3)]"]).unwrap();
    assert!(timed.remarks()[0].contains("counts steps"));
}

#[test]
fn what_both_read_alike_draws_no_note() {
    for property in [
        r#"P=? [F ("far" & s=3) | s=1]"#,
        r#"P=? [F "far" & (s=3 | s=1)]"#,
        r#"P=? [F "far" | s=3 & s>1]"#,
        r#"P=? [F s=3 & "far" | s=1]"#,
        "P=? [F s=3 & s>0 | s=1]",
        "P=? [F !(s=1) | s=1]",
        "P=? [F s=3 => (s=3 => s=3)]",
        "P=? [F (-s)^2=1 | 2-s^2=1]",
        "P=? [F mod(s-1,2)=0]",
        "R{1}=? [F s>1]",
        r#"R{"rest"}=? [F s>1]"#,
        r#"R{"moves"}=? [C]"#,
    ] {
        assert_eq!(read(WALK, &[property]).unwrap().remarks(), [""; 0], "{property}");
    }
    let looping = WALK.replace("s=2 | s=4", "s>=2");
    assert_eq!(read(&looping, &[r#"R{"rest"}=? [S]"#]).unwrap().remarks(), [""; 0]);
}

#[test]
fn check_and_reduce_both_show_the_note() {
    let folder = Folder::new();
    folder.write("walk.prism", WALK);
    for command in ["check", "check --json", "reduce"] {
        let run = folder.run(&format!("{command} walk.prism --prop 'R=? [F s>1]'"));
        assert!(run.err.contains("note: Storm takes the reward without a name"), "{run:?}");
    }
}

#[test]
fn a_bound_on_the_left_is_read_as_written_and_written_on_the_right() {
    let text = read(WALK, &["0.1 < P=? [F s=3]"]).unwrap().to_jani().unwrap();
    let mut jani: Value = serde_json::from_str(&text).unwrap();
    let comparison = &mut jani["properties"][0]["expression"]["values"];
    assert_eq!((&comparison["left"]["op"], &comparison["op"]), (&json!("Pmin"), &json!(">")));
    *comparison = json!({"op": "<", "left": 0.1, "right": comparison["left"]});
    let model = read(&jani.to_string(), &[]).unwrap();
    assert_eq!(answer(&model, ""), "true");
    assert!(model.remarks()[0].contains("reverses a comparison"));
}

#[test]
fn what_only_storm_has_is_refused_by_its_name() {
    for (property, name) in [
        ("R=? [Cdiscount=0.9]", "discounted rewards"),
        (r#"R{"moves"}max=? [ C<=5discount=9/10 ]"#, "discounted rewards"),
        ("R>1 [C<=5 discount=0.9]", "discounted rewards"),
        ("R=? [C^{steps<=5}discount=0.9]", "discounted rewards"),
        ("R=? [C{0.9}]", "discounted rewards"),
        ("multilex(Pmax=? [F s=1], Pmax=? [F s=2])", "lexicographic objectives"),
    ] {
        assert_eq!(read(WALK, &[property]).unwrap_err().message(), format!("{name} are not supported"));
    }
    let own = read(&WALK.replace("s : [0..4];", "s : [0..4]; discount : [0..1];"), &["R{1}=? [F discount=1 | s>1]"]);
    assert_eq!(answer(&own.unwrap(), ""), "10/7");
}
