//! What only matters on models of some size: given constants, symmetry, minimising before solving, and memory.

use crate::support::Folder;

/// Four workers each climb to N, and fall back with probability 1-p.
fn workers() -> String {
    let worker =
        |x: char| format!("module m{x} {x} : [0..N]; [] {x}<N -> p : ({x}'={x}+1) + 1-p : ({x}'=0); endmodule\n");
    format!("dtmc const int N; const double p;\n{}", "abcd".chars().map(worker).collect::<String>())
}

/// Tosses are recorded in bits that the property reads only through their sum.
fn tosses(kind: &str) -> String {
    let bits: String = (0..10).map(|at| format!("b{at} : [0..1]; ")).collect();
    let toss = |at: usize| format!("[] i={at} -> p : (b{at}'=1) & (i'=i+1) + 1-p : (i'=i+1);\n");
    let sum = (0..10).map(|at| format!("b{at}")).collect::<Vec<_>>().join("+");
    let commands: String = (0..10).map(toss).collect();
    format!("{kind} const double p; module m i : [0..10]; {bits}\n{commands} endmodule formula heads = {sum};")
}

/// The states and the first value that `check` reports.
fn checked(folder: &Folder, line: &str) -> (u64, String) {
    let answer: serde_json::Value = serde_json::from_str(&folder.ok(&format!("check {line} --json"))).unwrap();
    (answer["states"].as_u64().unwrap(), answer["values"][0][0].as_str().unwrap().into())
}

#[test]
fn giving_constants_never_leaves_more_states() {
    let folder = Folder::new();
    for constants in ["N=200,RETRIES=30,loss=1/7", "N=3,RETRIES=2,loss=1/7"] {
        folder.ok("reduce examples/upload.prism -o open.prism");
        folder.ok(&format!("reduce examples/upload.prism --const {constants} -o fixed.prism"));
        let open = checked(&folder, &format!("open.prism --const {constants} --strategy none"));
        let fixed = checked(&folder, "fixed.prism --strategy none");
        assert!(fixed.0 <= open.0 && fixed.1 == open.1, "{constants}: {fixed:?} against {open:?}");
    }
}

#[test]
fn check_explores_one_state_of_each_orbit_unless_states_are_counted() {
    let folder = Folder::new();
    folder.write("m.prism", workers());
    let ask = |property: &str, flags: &str| {
        checked(&folder, &format!("m.prism --const N=11,p=9/10 --prop '{property}' {flags}"))
    };
    let time = "T=? [F a=N & b=N & c=N & d=N]";
    let (joined, plain) = (ask(time, ""), ask(time, "--strategy none"));
    // There are 15 choose 4 multisets of four values out of 12.
    assert!(joined.0 <= 1_365 && plain.0 == 20_736, "{joined:?} {plain:?}");
    let [ours, theirs] = [joined.1, plain.1].map(|value| value.parse::<f64>().unwrap());
    assert!((ours / theirs - 1.0).abs() < 2e-6, "{ours} {theirs}");
    assert_eq!(ask("filter(count, a+b+c+d=1)", "").1, "4");
}

#[test]
fn a_sweep_and_a_closed_form_are_the_same_from_the_minimised_states() {
    let folder = Folder::new();
    for kind in ["dtmc", "mdp", "ctmc"] {
        folder.write("m.prism", tosses(kind));
        // Without `unfold`, the program keeps all its 2,047 states.
        let line = "sweep m.prism --prop 'Pmax=? [F i=10 & heads=9]' --const p=0:1/400:1 --exact";
        let rows = folder.ok(&format!("{line} --steps slice"));
        assert_eq!(folder.ok(&format!("{line} --without unfold")), rows);
        assert!(rows.contains("\n0.5,5/512,") && rows.contains("\n1,0,"), "{rows}");
    }
    let line = "solve m.prism --prop 'P=? [F i=10 & heads=9]'";
    assert_eq!(folder.ok(&format!("{line} --without unfold")), "10*p^9-10*p^10\n");
}

#[test]
fn a_nearly_acyclic_component_is_solved_within_the_tolerance() {
    let folder = Folder::new();
    // A round of 3,000 steps ends in the goal, in failure or in a restart, in the proportion 1 : 3 : 4.
    let text = "mdp module m x : [0..3002]; [] x<3000 -> (x'=x+1); [] x<2999 -> 1/2 : (x'=x+1) + 1/2 : (x'=x+2);
        [] x=3000 -> 1/8 : (x'=3001) + 3/8 : (x'=3002) + 1/2 : (x'=0); endmodule";
    folder.write("m.prism", text);
    let value: f64 = checked(&folder, "m.prism --prop 'Pmax=? [F x=3001]' --strategy none").1.parse().unwrap();
    assert!((value - 0.25).abs() < 0.25e-6, "{value}");
}

#[test]
fn a_state_space_that_outgrows_the_memory_stops_with_a_message() {
    let folder = Folder::new();
    folder.write("m.prism", workers());
    let asked = "m.prism --const N=60,p=1/2 --prop 'T=? [F a+2*b+3*c+4*d=10*N]' --memory 2";
    for line in [format!("check {asked}"), format!("reduce {asked} -o small.drn")] {
        let run = folder.run(&line);
        assert!(run.status == Some(1) && run.err.contains("needs more than 2 MB of memory"), "{run:?}");
    }
    // A program can always be written, with less of a saving.
    folder.ok(&format!("reduce {asked} -o small.prism"));
}

#[test]
fn clocks_that_only_count_are_accelerated() {
    let folder = Folder::new();
    folder.write("m.prism", crate::support::text("tests/lease.prism"));
    let reduced = |flags: &str| {
        folder.ok(&format!("reduce m.prism --prop 'Rmax=? [F renewed=ROUNDS | c=2]' -o small.prism {flags}"));
        checked(&folder, "small.prism --const TERM=50,DELAY=9,TIMEOUT=30,ROUNDS=3 --strategy none --exact")
    };
    let (with, without) = (reduced(""), reduced("--without accelerate"));
    assert!(2 * with.0 < without.0 && with.1 == without.1, "{with:?} against {without:?}");
}

#[test]
fn each_route_without_a_candidate_says_why() {
    let notes = Folder::new().run("reduce examples/upload.prism --rejected").err;
    assert!(notes.contains("no candidate from quotient: an open constant shapes the states"), "{notes}");
}

/// Reduces a model, and returns the steps with the states of the input and of the output, whose values must agree.
#[track_caller]
fn reduced(text: &str, property: &str, flags: &str, constants: &str) -> (String, [u64; 2]) {
    let folder = Folder::new();
    folder.write("m.prism", text);
    folder.ok(&format!("reduce m.prism --prop '{property}' -o small.prism --trace steps.txt {flags}"));
    let [before, after] = [format!("m.prism --prop '{property}'"), "small.prism".into()]
        .map(|model| checked(&folder, &format!("{model} --const {constants} --strategy none --exact")));
    assert_eq!(before.1, after.1);
    (folder.read("steps.txt"), [before.0, after.0])
}

#[test]
fn a_large_control_beside_a_deadline_is_minimised_and_gets_tables() {
    let text = crate::support::text("tests/relay.prism");
    let (steps, [before, after]) = reduced(&text, "Pmin=? [F a=3 & b=3]", "--without accelerate", "DEADLINE=70");
    assert!(steps.contains("product") && steps.contains("table") && 2 * after < before, "{before} {after} {steps}");
}

#[test]
fn a_pair_of_processes_is_sorted() {
    let text = format!(
        "dtmc const int N; const double p; module{}",
        workers().split("module mc").next().unwrap().split_once("module").unwrap().1
    );
    let (steps, states) = reduced(&text, "T=? [F a=N & b=N]", "", "N=5,p=1/2");
    assert!(steps.contains("sort") && states == [36, 21], "{states:?} {steps}");
}

#[test]
fn joint_steps_become_commands_though_no_state_goes() {
    let walker = |x: char| {
        let moves = format!("[up{x}] {x}<N -> ({x}'={x}+1); [down{x}] {x}>0 -> ({x}'={x}-1);");
        format!("module m{x} {x} : [0..N]; {moves} endmodule\n")
    };
    let rates = "module rates [upa] true -> 2 : true; [downa] true -> 1 : true; [upb] true -> 3 : true; [downb] true -> 5 : true; endmodule";
    let text = format!("ctmc const int N;\n{}{}{rates}", walker('a'), walker('b'));
    let (steps, [before, after]) = reduced(&text, "T=? [F a=N & b=N]", "", "N=4");
    assert!(steps.contains("flatten") && before == after, "{steps}");
}
