//! What `pleat reduce` does with sketches, and with `--target`.

use crate::support::Folder;

const REACH: &str = "Pmax=? [ F x=9 ]\n";

fn sketch(folder: &Folder, model: &str, properties: &[(&str, &str)]) {
    std::fs::create_dir(folder.path("sketch")).unwrap();
    folder.write("sketch/sketch.templ", model);
    properties.iter().for_each(|(name, text)| folder.write(&format!("sketch/{name}"), text));
}

/// A policy picks a stride with one of two holes, and a walker takes it.
fn walker(kind: &str, rewards: &str) -> String {
    format!(
        "{kind}
hole int NEAR in {{1,2,3}};
hole int FAR in {{1,2,3}};
hole int COLOUR in {{0,1}};
module timer c : [0..1]; [pick] c=0 -> (c'=1); [go] c=1 -> (c'=0); endmodule
module policy d : [0..3]; [pick] x<5 -> (d'=NEAR); [pick] x>=5 -> (d'=FAR); endmodule
module paint coat : [0..40]; [go] true -> (coat'=min(coat+COLOUR,40)); endmodule
module walker x : [0..10]; [go] x<9 -> 1-d/10 : (x'=min(x+d,9)) + d/10 : (x'=10); [go] x>=9 -> true; endmodule
rewards \"r\" {rewards} endrewards\n"
    )
}

/// The notes of a run that must succeed.
fn reduce(folder: &Folder, flags: &str) -> String {
    let run = folder.run(&format!("reduce sketch -o small {flags}"));
    assert_eq!(run.status, Some(0), "{}", run.err);
    run.err
}

#[test]
fn the_turn_between_pick_and_move_goes_and_an_idle_hole_is_reported() {
    let folder = Folder::new();
    sketch(&folder, &walker("dtmc", "true : 1;"), &[("sketch.props", REACH)]);
    let notes = reduce(&folder, "--report report.json --verify");
    assert!(notes.contains("these holes affect no property, and need only one option: COLOUR"), "{notes}");
    let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    assert_eq!(report["synthesis"]["after"]["states"], 11);
    let text = folder.read("small/sketch.templ");
    assert!(text.contains("[pick_go]") && text.contains("hole int COLOUR in {0,1};"), "{text}");
}

#[test]
fn turns_without_actions_are_joined_too() {
    let folder = Folder::new();
    let text = "dtmc\nhole int H in {1,2,3};\nmodule m x : [0..99]; d : [0..3]; gust : bool;
        [] d=0 & !gust -> (d'=H);
        [] d>0 -> 0.5 : (x'=min(x+d,99)) & (d'=0) & (gust'=true) + 0.5 : (d'=0) & (gust'=true);
        [] gust -> 0.9 : (gust'=false) + 0.1 : (gust'=false) & (x'=max(x-1,0)); endmodule";
    sketch(&folder, text, &[("sketch.props", "Pmax=? [ F x=99 ]")]);
    let notes = reduce(&folder, "--verify --trace");
    assert!(notes.contains("label;\nturn m1;") && notes.contains("states 496 -> 199"), "{notes}");
}

#[test]
fn a_sketch_in_which_nothing_pays_keeps_its_text() {
    let folder = Folder::new();
    let text = "// As I wrote it.\ndtmc\nhole int H in {1..2};\nmodule m x : [0..9];
        [] x<9 -> 0.5 : (x'=min(x+H,9)) + 0.5 : (x'=max(x-H,0)); endmodule\n";
    let properties = "Pmax=? [ F<=5 x=9 ] // Soon.\n";
    sketch(&folder, text, &[("sketch.props", properties)]);
    assert!(reduce(&folder, "").contains("so the sketch is written as it was"));
    assert_eq!([folder.read("small/sketch.templ"), folder.read("small/sketch.props")], [text, properties]);
    // The text no longer says it all once a flag adds to it.
    reduce(&folder, "--prop 'Pmin=? [F<=3 x=4]'");
    assert_eq!(folder.read("small/sketch.props"), "Pmin=? [ F<=3 \"goal\" ];\n");
}

#[test]
fn a_command_is_split_so_that_its_holes_are_not_combined() {
    let folder = Folder::new();
    let holes = "dtmc\nhole int A1 in {1,2,3};\nhole int A2 in {1,2,3};\n";
    sketch(
        &folder,
        &format!("{holes}module m x : [0..9]; [] x<2 -> (x'=(x=0 ? A1 : A2)); endmodule"),
        &[("sketch.props", REACH)],
    );
    reduce(&folder, "--strategy none");
    assert!(folder.read("small/sketch.templ").contains("[] x=0 -> (x'=A1);\n  [] x=1 -> (x'=A2);"));
}

#[test]
fn constraints_beside_an_objective_keep_the_steps_behind_the_goal() {
    let constraints = "P>=0.1 [ F x>=9 ]\nR{\"r\"}<=20 [ F x>=9 ]\n";
    for (objective, is_cut) in [("", true), ("R{\"r\"}min=? [ F x>=9 ]\n", false)] {
        let folder = Folder::new();
        sketch(&folder, &walker("dtmc", "true : 1;"), &[("sketch.props", &format!("{constraints}{objective}"))]);
        let notes = reduce(&folder, "--verify --trace");
        assert_eq!(notes.contains("stop;"), is_cut, "{notes}");
        assert_eq!(folder.read("small/sketch.props").lines().count(), 3 - usize::from(is_cut));
    }
}

#[test]
fn a_family_of_mdps_and_a_negative_reward_keep_every_step() {
    for (kind, rewards) in [("mdp", "true : 1;"), ("dtmc", "c=1 : d-2;")] {
        let folder = Folder::new();
        sketch(&folder, &walker(kind, rewards), &[("sketch.props", "R{\"r\"}max=? [ F x>=9 ]")]);
        let notes = reduce(&folder, "--trace");
        assert!(notes.contains("slice;\nclear;") && !notes.contains("turn") && !notes.contains("warning"), "{notes}");
    }
}

#[test]
fn a_property_file_may_have_any_name_and_a_relative_error() {
    let folder = Folder::new();
    sketch(&folder, &walker("dtmc", "true : 1;"), &[("easy.properties", "Pmax{0.05}=? [ F x=9 ]")]);
    assert!(reduce(&folder, "").contains("Give PAYNT --relative-error 0.05."));
    assert_eq!(folder.read("small/sketch.props"), "Pmax=? [ F \"goal\" ];\n");
    folder.write("sketch/hard.props", "R{\"r\"}min{0.1}=? [ F x>=9 ]");
    assert!(folder.run("reduce sketch -o small").err.contains("there is no property"));
    assert!(reduce(&folder, "--props hard.props").contains("--relative-error 0.1."));
    assert_eq!(folder.read("small/sketch.props"), "R{\"r\"}min=? [ F \"goal\" ];\n");
}

#[test]
fn the_target_picks_the_cost_model() {
    let folder = Folder::new();
    sketch(&folder, &walker("dtmc", "true : 1;"), &[("sketch.props", REACH)]);
    assert!(reduce(&folder, "--target paynt").contains("for PAYNT"));
    assert!(!reduce(&folder, "--target storm").contains("for PAYNT"));
}

#[test]
fn prism_is_spared_many_steps_of_a_wide_counter() {
    let folder = Folder::new();
    let model = "dtmc
        module dice s : [0..1]; d : [1..6];
          [] s=0 -> 1/6 : (d'=1) & (s'=1) + 1/6 : (d'=2) & (s'=1) + 1/6 : (d'=3) & (s'=1)
                  + 1/6 : (d'=4) & (s'=1) + 1/6 : (d'=5) & (s'=1) + 1/6 : (d'=6) & (s'=1);
          [add] s=1 -> (s'=0) & (d'=1);
        endmodule
        module sum x : [0..40000]; [add] x<=39990 -> (x'=x+d); endmodule";
    folder.write("sum.prism", model);
    let run =
        |flags: &str| folder.run(&format!("reduce sum.prism --prop 'P=? [F x=39993]' --without quotient {flags}"));
    let (default, storm, prism) = (run(""), run("--target storm"), run("--target prism"));
    assert_eq!(storm.out.matches("(x'=x+").count(), 6, "{}", storm.out);
    assert!(default.out == prism.out && !default.err.contains("--target"), "{default:?}");
    assert!(default.out.contains("formula x = min(256*x_high+x_low,40000);"), "{}", default.out);
    assert_eq!(default.out.matches("? x_high+1 : x_high").count(), 6, "{}", default.out);
    folder.write("digits.prism", &default.out);
    let value =
        |file: &str, goal: &str| folder.ok(&format!("check {file} --prop '\"p\": P=? [F {goal}]' --strategy none"));
    assert_eq!(value("digits.prism", "\"goal\""), value("sum.prism", "x=39993"));

    // A counter with several initial values has no digits, so only fewer steps help.
    let model = format!("{model} init s=0 & d=1 & x<=1 endinit");
    folder.write("sum.prism", &model);
    assert_eq!(run("").out.matches("(x'=").count(), 1);
    // Where that costs PRISM only seconds, the choice is the user's.
    folder.write("sum.prism", model.replace("[0..40000]", "[37500..40000]").replace("x<=1", "x<=37501"));
    let (default, prism) = (run(""), run("--target prism"));
    assert!(default.err.contains("--target prism") && !prism.err.contains("--target"), "{default:?}");
    assert_eq!(default.out.matches("(x'=x+").count(), 6, "{}", default.out);
    assert_eq!(prism.out.matches("(x'=").count(), 1, "{}", prism.out);
}
