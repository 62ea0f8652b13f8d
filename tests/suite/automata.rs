//! Markov automata whose values follow from a formula, and what is refused of them.

use pleat::{CheckOptions, Model};

use crate::support::{Folder, read, text, values};

fn workshop(property: &str, jobs: &str, redo: &str) -> Model {
    read(&text("examples/workshop.ma"), &[property]).unwrap().instantiate(&[("N", jobs), ("redo", redo)]).unwrap()
}

fn assert_close(model: &Model, expected: f64) {
    for form in [model.clone(), pleat::reduce(model, &Default::default()).unwrap().model] {
        let found: f64 = values(&form, false).unwrap().parse().unwrap();
        assert!((found - expected).abs() <= 1e-6 * expected, "{found}, not {expected}");
    }
}

#[test]
fn times_and_deadlines_follow_their_formulas() {
    // The fast machine finishes a job at the rate 3*(1-redo), and the slow one at 1.
    assert_eq!(values(&workshop("Tmin=? [F done=N]", "4", "1/2"), true).unwrap(), "8/3");
    assert_eq!(values(&workshop("Tmax=? [F done=N]", "4", "1/2"), true).unwrap(), "4");
    assert_close(&workshop("Pmax=? [F<=2 done=N]", "2", "1/2"), 1.0 - 4.0 * (-3.0_f64).exp());
    assert_close(&workshop("Pmin=? [F<=2 done=N]", "2", "1/2"), 1.0 - 3.0 * (-2.0_f64).exp());
}

#[test]
fn the_best_choice_depends_on_the_time_that_is_left() {
    // With s left, one delay at rate 1 gives 1-e^-s, and a coin 1/2 at once. They cross at s = ln 2.
    let model = "ma module m s : [0..4]; <> s=0 -> 2 : (s'=1); [] s=1 -> (s'=2); [] s=1 -> 0.5 : (s'=3) + 0.5 : (s'=4);
                 <> s=2 -> 1 : (s'=3); endmodule";
    let (late, e) = (2.0 - 2.0_f64.ln(), f64::exp);
    let expected = 1.0 - e(-2.0 * late) - 2.0 * e(-2.0) * (1.0 - e(-late)) + (e(-2.0 * late) - e(-4.0)) / 2.0;
    assert_close(&read(model, &["Pmax=? [F<=2 s=3]"]).unwrap(), expected);
}

#[test]
fn an_immediate_step_goes_before_any_rate() {
    let model = "ma module a s : [0..2]; <> s=0 -> 1000 : (s'=2); [] s=0 -> (s'=1); endmodule";
    assert_eq!(values(&read(model, &["Pmax=? [F s=2]"]).unwrap(), true).unwrap(), "0");
}

#[test]
fn a_long_run_average_weighs_states_by_their_time() {
    let model = "ma module m s : [0..3]; <> s=0 -> 1 : (s'=1); [] s=1 -> (s'=2); [] s=1 -> (s'=3);
                 <> s=2 -> 2 : (s'=0); <> s=3 -> 1e9 : (s'=0); endmodule";
    let model = read(model, &["Smax=? [s>0]", "Smin=? [s>0]"]).unwrap();
    assert_eq!(values(&model, true).unwrap(), "1/3; 1/1000000001");
    assert_close(&model.each_property()[1], 1.0 / 1_000_000_001.0);
}

#[test]
fn a_zeno_cycle_is_named_where_time_matters() {
    let model = "ma module m s : [0..3]; [] s<2 -> (s'=1-s); [] s=1 -> (s'=2); <> s=2 -> 1 : (s'=3); endmodule";
    let model = read(model, &["Pmax=? [F<=1 s=3]", "Smax=? [s=3]", "Pmax=? [F s=3]"]).unwrap();
    let answer = pleat::check(&model, &CheckOptions::default()).unwrap();
    let is_zeno = answer.refusals.iter().map(|own| own.as_ref().is_some_and(|error| error.message().contains("Zeno")));
    assert_eq!((Vec::from_iter(is_zeno), answer.results[2][0].to_f64()), (vec![true, true, false], 1.0));
}

#[test]
fn an_immediate_loop_keeps_its_reward() {
    for cycle in ["[a] x=1 -> true;", "[a] x=1 -> (x'=2); [a] x=2 -> (x'=1);"] {
        let text =
            format!("ma module m x : [0..2]; <> x=0 -> 1 : (x'=1); {cycle} endmodule rewards [a] true : 1; endrewards");
        for strategy in [pleat::Strategy::Auto, pleat::Strategy::Paper] {
            let mut options = pleat::ReduceOptions::default();
            options.strategy = strategy;
            let reduced = |asked| pleat::reduce(&read(&text, &[asked]).unwrap(), &options).unwrap().model;
            assert_eq!(values(&reduced("Rmax=? [C]"), true).unwrap(), "inf");
            assert!(
                values(&reduced("Rmax=? [S]"), false).is_err() && values(&reduced("Rmax=? [C<=1]"), false).is_err()
            );
        }
    }
}

#[test]
fn commands_that_may_race_to_one_state_are_written_as_one() {
    let model = "ma module a s : [0..2]; <> s=0 -> 2 : (s'=1); <> s<2 -> 3 : (s'=s+1); <> s=2 -> 1 : (s'=0); endmodule";
    let model = read(model, &["Tmin=? [F s=2]"]).unwrap();
    let text = model.to_prism().unwrap().model;
    assert_eq!(text.matches("<>").count(), 2, "{text}");
    assert_eq!(values(&read(&text, &["Tmin=? [F s=2]"]).unwrap(), true).unwrap(), "8/15");
}

#[test]
fn the_commands_take_an_automaton() {
    let folder = Folder::new();
    for output in ["small.ma", "small.jani"] {
        let run = folder.run(&format!("reduce examples/workshop.ma --verify -o {output}"));
        assert!(run.status == Some(0) && run.err.contains("same values"), "{run:?}");
        let [before, after] = ["examples/workshop.ma", output].map(|model| {
            let out = folder.ok(&format!("check {model} --const N=10,redo=0.5 --strategy none --json"));
            serde_json::from_str::<serde_json::Value>(&out).unwrap()["states"].as_u64().unwrap()
        });
        assert!(after < before, "{after} of {before}");
    }
    let table = folder.ok("sweep examples/workshop.ma --prop soonest --const N=3,redo={0,1/2,1} --exact");
    assert_eq!(table, "N,redo,soonest,error\n3,0,1,\n3,1/2,2,\n3,1,3,\n");

    folder.write("wrong.ma", text("examples/workshop.ma").replace("-> 3 :", "-> 4 :"));
    folder.write("wrong.props", text("examples/workshop.props"));
    assert_eq!(folder.run("verify examples/workshop.ma wrong.ma").status, Some(3));
}

#[test]
fn no_automaton_is_written_for_prism() {
    let folder = Folder::new();
    for flags in ["--target prism -o small.prism", "--const N=2,redo=0.5 -o small.tra"] {
        let run = folder.run(&format!("reduce examples/workshop.ma {flags}"));
        assert!(run.status == Some(1) && run.err.contains("Markov automat") && folder.names().is_empty(), "{run:?}");
    }
}
