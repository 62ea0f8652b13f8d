//! Weights stay large enough for PRISM's default engine, and linear for parameter lifting, or the summary says so.
//!
//! `python/tests/test_lifting.py` has Storm lift these outputs.

use crate::support::Folder;

/// Six rare steps in a row lead to the goal. Until then each miss starts again, or once in 100 times ends the run.
const SPARES: &str = "dtmc const double f; module m lost : [0..7];
    [] lost<6 -> f : (lost'=lost+1) + 0.99*(1-f) : (lost'=0) + 0.01*(1-f) : (lost'=7); endmodule";

fn spares() -> Folder {
    let folder = Folder::new();
    folder.write("m.prism", SPARES);
    folder.write("m.props", "\"loss\": P=? [F lost=6];");
    folder
}

#[test]
fn known_weights_stay_large_unless_the_target_is_storm() {
    let folder = spares();
    for flags in ["", "--strategy paper", "--target prism", "--without quotient"] {
        let run = folder.run(&format!("reduce m.prism --const f=0.001 {flags} -o small.prism"));
        assert!(run.status == Some(0) && !run.err.contains("-cuddepsilon"), "{flags}: {run:?}");
        assert!(!folder.ok("verify m.prism small.prism --const f=0.001").contains("-cuddepsilon"), "{flags}");
    }
    folder.ok("reduce m.prism --const f=0.001 --target storm -o small.prism");
    folder.write("small.prism", folder.read("small.prism").replace("// Target: Storm\n", ""));
    assert_eq!(folder.run("verify m.prism small.prism --const f=0.001").status, Some(3));
    folder.ok("reduce examples/upload.prism --const N=16,RETRIES=12,loss=0.01 --verify");
}

#[test]
fn a_list_for_prism_has_no_small_weight() {
    let folder = spares();
    let least = |flags: &str| {
        folder.ok(&format!("reduce m.prism --const f=0.001 {flags} -o list.tra"));
        let text = folder.read("list.tra");
        let rows = text.lines().filter(|line| !line.starts_with('#')).skip(1);
        rows.map(|row| row.rsplit(' ').next().unwrap().parse::<f64>().unwrap()).fold(1.0, f64::min)
    };
    assert!(least("") >= 1e-9 && least("--target storm") < 1e-15);
}

#[test]
fn the_header_and_the_summary_say_where_an_open_weight_is_too_small() {
    let folder = spares();
    let reduce =
        |flags: &str| folder.run(&format!("reduce m.prism --steps 'unfold lost; eliminate lost>0 & lost<6' {flags}"));
    let run = reduce("");
    for text in [&run.out, &run.err] {
        let (_, advice) = text.split_once(" is below ").unwrap_or_else(|| panic!("{run:?}"));
        let bound: f64 = advice.split(' ').next().unwrap().parse().unwrap();
        assert!(advice.contains("-cuddepsilon") && (0.03..0.2).contains(&bound), "{text}");
    }
    assert!(!reduce("--target storm").err.contains("-cuddepsilon"));
    assert!(!reduce("-o small.jani").err.contains("-cuddepsilon"));
}

#[test]
fn a_step_by_hand_is_refused_under_a_limit_and_draws_a_note_without_it() {
    let folder = spares();
    let steps = "unfold lost; eliminate lost=5; eliminate lost=4; eliminate lost=3";
    for (constants, limit, refusal, note) in [
        ("--const f=0.0001", "large_weights", "too small for PRISM", "-cuddepsilon"),
        ("--graph-preserving", "linear_weights", "would not be linear", "Begin the steps with `linear_weights`"),
    ] {
        let free = folder.run(&format!("reduce m.prism {constants} --steps '{steps}'"));
        assert!(free.status == Some(0) && free.err.contains(note), "{free:?}");
        let held = folder.run(&format!("reduce m.prism {constants} --steps '{limit}; {steps}'"));
        assert!(held.status == Some(1) && held.err.contains(refusal), "{held:?}");
    }
}

#[test]
fn what_could_be_lifted_still_can() {
    let folder = Folder::new();
    let model = "dtmc const double p; const double q; module m s : [0..4]; [] s=0 -> p : (s'=1) + 1-p : (s'=4);
        [] s=1 -> p : (s'=4) + 1-p : (s'=2); [] s=2 -> q : (s'=3) + 1-q : (s'=4); endmodule";
    folder.write("m.prism", model);
    folder.write("m.props", "P=? [F s=3];");
    let usual = folder.run("reduce m.prism");
    assert!(usual.out.contains("p*q") && usual.err.contains("not linear in p. A graph-preserving"), "{usual:?}");
    for flags in ["--graph-preserving", "--graph-preserving --strategy paper", "-o list.drn"] {
        let run = folder.run(&format!("reduce m.prism {flags}"));
        assert!(run.status == Some(0) && !run.err.contains("lifting"), "{run:?}");
        let text = if run.out.is_empty() { folder.read("list.drn") } else { run.out };
        assert!(text.contains("q*(1-p)") && !text.contains("p*q"), "{text}");
    }
    folder.write("m.prism", model.replace("q : (s'=3) + 1-q", "q*q : (s'=3) + 1-q*q"));
    assert!(folder.run("reduce m.prism --graph-preserving").err.contains("The input has such a weight too"));
}

#[test]
fn a_power_of_a_complement_still_sums_to_one_in_the_default_engine() {
    let folder = Folder::new();
    let model = "dtmc const double p; module m i : [0..20]; k : [0..20];
        [] i<20 -> p : (i'=i+1) & (k'=k+1) + 1-p : (i'=i+1); endmodule";
    folder.write("m.prism", model);
    folder.ok("reduce m.prism --prop 'P=? [F i=20 & k>=10]' -o small.prism");
    folder.ok("verify m.prism small.prism --prop 'P=? [F i=20 & k>=10]' --const p={0.9,0.8}");
}

#[test]
fn a_list_of_states_takes_negative_rewards() {
    let folder = Folder::new();
    let model = "dtmc module m s : [0..3]; [] s=0 -> 0.25 : (s'=1) + 0.75 : (s'=2);
        [] s=1 -> 0.5 : (s'=0) + 0.5 : (s'=3); endmodule rewards s=0 : -1; s=1 : 3; endrewards";
    folder.write("m.prism", model);
    folder.ok("reduce m.prism --prop 'R=? [F s>1]' --strategy none -o list.drn");
    let text = folder.read("list.drn");
    assert!(text.contains("[-1]") && text.contains("[3]") && text.contains("@nr_states\n3\n"), "{text}");
}

#[test]
fn a_step_without_its_arguments_says_what_it_needs() {
    let folder = spares();
    for (step, message) in
        [("product", "needs variables"), ("open; slice", "needs constants"), ("unfold lost,", "a name")]
    {
        let run = folder.run(&format!("reduce m.prism --steps '{step}'"));
        assert!(run.status == Some(1) && run.err.contains(message), "{run:?}");
    }
}
