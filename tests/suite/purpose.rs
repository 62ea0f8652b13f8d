//! An output says what it was reduced for, and any other question draws a warning.

use crate::support::{Folder, read};

const RELAY: &str = "dtmc const int N; module m s : [0..2]; n : [0..N];
    [] s=0 & n<N -> 0.5 : (s'=1) + 0.5 : (s'=2); [] s=1 & n<N -> (s'=0) & (n'=n+1); endmodule label \"lost\" = s=2;";
const WARNING: &str = "warning: The value may not be the original's for ";

fn reduced() -> Folder {
    let folder = Folder::new();
    folder.write("m.prism", RELAY);
    folder.write("m.props", "\"fail\": P=? [F \"lost\"];");
    for output in ["small.prism", "tiny.jani", "same.prism --strategy none", "equal.jani --strategy none"] {
        folder.ok(&format!("reduce m.prism -o {output}"));
    }
    folder
}

#[test]
fn each_command_warns_once_of_another_question_in_each_format() {
    let folder = reduced();
    for command in ["check", "sweep", "solve", "graph", "reduce"] {
        let warnings = |operands: &str| {
            let run = folder.run(&format!("{command} {operands} --const N=3"));
            assert_eq!(run.status, Some(0), "{run:?}");
            assert_eq!(run.err.matches("may not be").count(), run.err.matches(WARNING).count(), "{run:?}");
            run.err.matches(WARNING).count()
        };
        for (model, expected) in [("small.prism", 1), ("tiny.jani", 1), ("same.prism", 0), ("equal.jani", 0)] {
            assert_eq!(warnings(&format!("{model} --prop 'P=? [F<=2 n=2]'")), expected, "{command} {model}");
            assert_eq!(warnings(model) + warnings(&format!("{model} --prop fail")), 0, "{command} {model}");
        }
    }
}

#[test]
fn a_property_file_may_not_bring_another_question_under_the_old_name() {
    let folder = reduced();
    folder.write("small.props", "\"fail\": P=? [F<=2 \"lost\"];");
    for operands in ["small.prism", "tiny.jani --props small.props --prop 'P=? [F<=2 n=2]'"] {
        assert!(folder.run(&format!("check {operands} --const N=3")).err.contains(WARNING), "{operands}");
    }
}

#[test]
fn the_library_has_the_warning_and_a_second_reduction_keeps_it() {
    let folder = reduced();
    for name in ["small.prism", "tiny.jani"] {
        let other = read(&folder.read(name), &["P=? [F<=2 n=2]"]).unwrap();
        assert!(other.purpose_warning().is_some_and(|warning| warning.contains("reduced for fail")), "{name}");
        let again = pleat::reduce(&other, &pleat::ReduceOptions::default()).unwrap().model.to_jani().unwrap();
        assert_eq!(read(&again, &[]).unwrap().purpose_warning(), other.purpose_warning());
    }
    assert_eq!(read(&folder.read("tiny.jani"), &[]).unwrap().purpose_warning(), None);
}

#[test]
fn a_list_of_states_names_its_properties() {
    let folder = reduced();
    for output in ["list.drn", "states.tra"] {
        folder.ok(&format!("reduce m.prism --const N=3 -o {output}"));
        assert!(folder.read(output).contains(" Property: fail\n"), "{output}");
    }
}

/// One policy reaches the goal with probability `p`, and the other never does.
const GAMBLE: &str = "mdp\nhole double p in {0.5,0.7};\nmodule m s : [0..3];
    [play] s=0 -> (s'=1); [quit] s=0 -> (s'=3); [roll] s=1 -> p : (s'=2) + 1-p : (s'=3); [end] s>=2 -> true; endmodule";

#[test]
fn a_threshold_in_a_family_of_mdps_asks_for_some_policy() {
    let folder = Folder::new();
    folder.write("m.templ", GAMBLE);
    folder.write("m.props", "P>=0.6 [F s=2]");
    folder.ok("reduce m.templ --target storm -o small/");
    assert!(folder.read("small/sketch.props").starts_with("P>=3/5 ["));
    for model in ["m.templ", "small"] {
        assert!(folder.ok(&format!("sweep {model} --const p={{0.5,0.7}}")).ends_with("0.5,false,\n0.7,true,\n"));
        assert!(folder.ok(&format!("check {model} --const p=0.7")).ends_with(": true\n"));
    }
}

#[test]
fn a_sketch_without_holes_draws_a_warning_about_decision_trees() {
    let folder = Folder::new();
    folder.write("m.templ", GAMBLE.replace("hole double p in {0.5,0.7}", "const double p=0.5"));
    let warns = |flags: &str| {
        folder.run(&format!("reduce m.templ --prop 'Pmax=? [F s=2]' {flags}")).err.contains("a decision tree")
    };
    assert!(warns("-o small/") && warns("-o small.templ") && folder.read("small.templ").contains("a decision tree"));
    assert!(!warns("-o other.prism") && !warns("-o same/ --strategy none"));
}

#[test]
fn the_original_spelling_of_a_property_is_no_question_for_the_output() {
    let folder = Folder::new();
    let asked = "--prop 'P=? [F x>=N]'";
    folder.ok(&format!("reduce examples/coin_game.prism {asked} -o small.prism"));
    let run = folder.run(&format!("check small.prism {asked} --const N=3,p=1/2"));
    assert!(run.err.contains("its conditions may mean something else here"), "{run:?}");
}
