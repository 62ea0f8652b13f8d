//! The checker on models whose answers are known by other means.

use pleat::{BigRational, CheckOptions, Points};

use crate::support::{Folder, read, values};

fn exact(text: &str, properties: &[&str]) -> String {
    values(&read(text, properties).unwrap(), true).unwrap()
}

/// From the middle, a walk must make `n` steps in a row outwards, or it starts again. Value iteration stalls on it.
fn rare_exit(kind: &str, n: u32, extra: &str) -> String {
    format!(
        "{kind} module walk x : [0..2*{n}] init {n};
        [] x={n} -> 0.7 : (x'=x-1) + 0.3 : (x'=x+1); {extra}
        [] x>0 & x<{n} -> 0.5 : (x'=x-1) + 0.5 : (x'={n});
        [] x>{n} & x<2*{n} -> 0.5 : (x'=x+1) + 0.5 : (x'={n}); endmodule"
    )
}

#[test]
fn floats_are_right_where_iteration_stalls() {
    let chain = read(&rare_exit("dtmc", 20, ""), &["T=? [F x=0 | x=40]", "P=? [F x=0]"]).unwrap();
    assert_eq!(values(&chain, false).unwrap(), "1572862; 0.7");
    let choice = rare_exit("mdp", 70, "[] x=70 -> 0.5 : (x'=0) + 0.5 : (x'=140);");
    assert_eq!(values(&read(&choice, &["Pmax=? [F x=0]", "Pmin=? [F x=0]"]).unwrap(), false).unwrap(), "0.7; 0.5");
}

#[test]
fn a_tiny_probability_of_avoidance_keeps_its_digits() {
    let text = "dtmc module m x : [0..31]; [] x<30 -> 0.1 : (x'=x+1) + 0.9 : (x'=31); endmodule";
    assert_eq!(values(&read(text, &["P=? [G x<31]"]).unwrap(), false).unwrap(), "1e-30");
}

#[test]
fn a_threshold_at_the_value_is_decided_exactly() {
    let text = "dtmc module m x : [0..3]; [] x=0 -> 0.1 : (x'=1) + 0.2 : (x'=2) + 0.7 : (x'=3); endmodule";
    let model = read(text, &["P>0.3 [F x=1 | x=2]", "P<=0.3 [F x=1 | x=2]"]).unwrap();
    assert_eq!(values(&model, false).unwrap(), "false; true");
    assert_eq!(pleat::check(&model, &Default::default()).unwrap().values[1][0].as_bool(), Some(true));
}

#[test]
fn end_components_and_infinite_rewards() {
    let text = "mdp module m s : [0..3];
        [] s=0 -> (s'=1); [] s=1 -> (s'=0);
        [pay] s=1 -> 1/2 : (s'=2) + 1/2 : (s'=0);
        [] s=0 -> 1/3 : (s'=2) + 2/3 : (s'=3); endmodule
        rewards [pay] true : 5; endrewards";
    let properties =
        ["Rmin=? [F s=2]", "Rmax=? [F s=2]", "Pmin=? [F s=2]", "Pmax=? [F s=3]", "Pmin=? [G s!=3]", "Rmin=? [F s=3]"];
    assert_eq!(exact(text, &properties), "10; inf; 0; 2/3; 1/3; inf");
}

#[test]
fn rates_race_and_multiply() {
    let text = "ctmc module a x : [0..2]; [go] x=0 -> 2 : (x'=1); [] x=0 -> 4 : (x'=2); endmodule
        module b y : bool; [go] true -> 3 : true; endmodule
        rewards x=0 : 20; [go] true : 10; endrewards";
    assert_eq!(exact(text, &["P=? [F x=1]", "T=? [F x>0]", "R=? [F x>0]"]), "3/5; 1/10; 8");
}

#[test]
fn filters_range_over_the_initial_states() {
    let text = "dtmc module m x : [0..3]; [] x<3 -> (x'=x+1); endmodule init x<3 endinit";
    let properties = [
        "T=? [F x=3]",
        "filter(max, T=? [F x=3], \"init\")",
        "filter(forall, T<3 [F x=3], \"init\")",
        "filter(exists, T<3 [F x=3], \"init\")",
    ];
    assert_eq!(exact(text, &properties), "1, 2, 3; 3; false; true");
}

#[test]
fn operators_have_prisms_meaning() {
    for fact in [
        "mod(-4,4)=0",
        "mod(x-5,3)=1",
        "floor((x-1)/2)=-1",
        "ceil((x+1)/2)=1",
        "round(2.5)=3",
        "pow(x+2,3)=8",
        "2^3^2=512",
        "-2^2=4",
        "!x=2",
        "log(8,2)=3",
        "func(max,x,4,2)=4",
        "(false=>false=>false)",
        "(x=0<=>true)",
        "7/2>3",
    ] {
        let text = format!("dtmc module m x : [-1..1] init 0; [] x=0 & {fact} -> (x'=1); endmodule");
        assert_eq!(exact(&text, &["P=? [F x=1]"]), "1", "{fact}");
    }
}

#[test]
fn an_ill_formed_step_is_named_with_its_state() {
    for (command, expected) in [
        ("x<3 -> (x'=x+2)", "the command at model:2 sets `x` to 4, outside its range [0..3], in the state (x=2, n=1)"),
        (
            "true -> 1/x : true + 1-1/x : (x'=1)",
            "the command at model:2 has a probability that divides by zero, or is undefined in another way in the state (x=0, n=1)",
        ),
        (
            "true -> 0.5 : (x'=1) + 0.4 : true",
            "the command at model:2 has probabilities that sum to 0.9, not 1, in the state (x=0, n=1)",
        ),
        (
            "true -> 1.5 : (x'=1) + -0.5 : true",
            "the command at model:2 has the negative probability or rate -1/2 in the state (x=0, n=1)",
        ),
        (
            "true -> (n'=n*1000000000)",
            "the command at model:2 gives `n` a value that overflows 64 bits in the state (x=0, n=1000000000000000000)",
        ),
    ] {
        let text = format!("dtmc module m x : [0..3]; n : int init 1;\n[] {command}; endmodule");
        assert_eq!(values(&read(&text, &["P=? [F x=3]"]).unwrap(), false).unwrap_err().message(), expected);
    }
}

#[test]
fn jani_functions_levels_and_several_starts() {
    let text = r#"{"jani-version": 1, "name": "m", "type": "dtmc",
      "functions": [{"name": "twice", "type": "int", "parameters": [{"name": "x", "type": "int"}], "body": {"op": "*", "left": 2, "right": "x"}}],
      "variables": [{"name": "x", "type": "int"}, {"name": "y", "type": "int", "initial-value": 0},
        {"name": "wire", "type": "int", "transient": true, "initial-value": 0}],
      "restrict-initial": {"exp": {"op": "∧", "left": {"op": "≥", "left": "x", "right": 1}, "right": {"op": "≤", "left": "x", "right": 2}}},
      "automata": [
        {"name": "sender", "locations": [{"name": "ready"}, {"name": "done"}], "initial-locations": ["ready", "done"],
         "edges": [{"location": "ready", "action": "go", "destinations": [{"location": "done", "assignments": [
           {"ref": "wire", "value": {"op": "call", "function": "twice", "args": [{"op": "+", "left": "x", "right": 1}]}}]}]}]},
        {"name": "receiver", "locations": [{"name": "l"}], "initial-locations": ["l"],
         "edges": [{"location": "l", "action": "go", "destinations": [{"location": "l", "assignments": [
           {"ref": "y", "value": {"op": "abs", "exp": {"op": "-", "left": 0, "right": "wire"}}, "index": 1}]}]}]}],
      "system": {"elements": [{"automaton": "sender"}, {"automaton": "receiver"}], "syncs": [{"synchronise": ["go", "go"]}]}}"#;
    let model = read(text, &["P=? [F y=2*x+2]", "P=? [F y>0 & y!=2*x+2]"]).unwrap();
    assert_eq!(values(&model, true).unwrap(), "0, 1; 0");
    assert_eq!(pleat::check(&model, &Default::default()).unwrap().states, 6);
}

#[test]
fn irrational_numbers_are_answered_in_floats_only() {
    let folder = Folder::new();
    folder.write(
        "m.prism",
        "dtmc const double p; module m x : [2..4];
        [] x=2 & log(x+1,2)>1.5 -> pow(p,0.5) : (x'=3) + 1-pow(p,1/x) : (x'=4); endmodule",
    );
    let line = "m.prism --prop 'P=? [F x=3]' --const";
    assert!(folder.ok(&format!("check {line} p=0.5")).ends_with(": 0.7071067812\n"));
    assert!(folder.ok(&format!("sweep {line} p={{0.25,0.5}}")).ends_with("0.25,0.5,\n0.5,0.7071067812,\n"));
    let run = folder.run(&format!("check {line} p=0.5 --exact"));
    assert!(run.status == Some(1) && run.err.contains("drop --exact") && !run.err.contains("correct"), "{run:?}");
}

const THIRD: &str = "dtmc module m x : [0..2]; [] x=0 -> 1/3 : (x'=1) + 2/3 : (x'=2); endmodule";

#[test]
fn only_an_exact_value_is_a_fraction() {
    let (model, mut options) = (read(THIRD, &["P=? [F x=1]"]).unwrap(), CheckOptions::default());
    assert_eq!(pleat::check(&model, &options).unwrap().values[0][0].to_rational(), None);
    options.exact = true;
    let third = BigRational::new(1.into(), 3.into());
    assert_eq!(pleat::check(&model, &options).unwrap().values[0][0].to_rational(), Some(third));
}

#[test]
fn each_analysis_can_be_cancelled() {
    let (model, options) = (read(THIRD, &["P=? [F x=1]"]).unwrap(), CheckOptions::default());
    options.monitor.cancel();
    let points = Points::default();
    for error in [
        pleat::check(&model, &options).err(),
        pleat::check_reduced(&model, &model, &options).err(),
        pleat::closed_form(&model, &model, &options).err(),
        pleat::verify(&model, &model, &points, &options).err(),
        pleat::sweep([&model, &model], &points, 0..1, &options, 1, |row| panic!("{row:?}")).err(),
    ] {
        assert!(error.unwrap().is_cancelled());
    }
}

#[test]
fn an_exploration_can_be_cancelled_when_it_reports() {
    let endless = read("dtmc module m n : int init 0; [] true -> (n'=n+1); endmodule", &["P=? [F n<0]"]).unwrap();
    let mut options = CheckOptions::default();
    let switch = options.monitor.clone();
    options.progress = std::sync::Arc::new(move |_| switch.cancel());
    assert!(pleat::check(&endless, &options).unwrap_err().is_cancelled());
}

#[test]
fn a_long_table_of_rewards_is_added_up() {
    let items: String = (0..40).map(|at| format!("x={at} & (y | x>=20) : {at}; x={} : x;", at / 2)).collect();
    let text = format!(
        "dtmc module m x : [0..40]; y : bool; [] x<40 -> (x'=x+1) & (y'=!y); endmodule
         rewards {items} x!=3 : 1; y : 2; endrewards"
    );
    let model = crate::support::read(&text, &["R=? [F x=40]"]).unwrap();
    assert_eq!(crate::support::values(&model, true).unwrap(), (100 + 590 + 380 + 39 + 40).to_string());
}
