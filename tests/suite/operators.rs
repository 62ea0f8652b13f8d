//! Each operator of the property language, on models whose values were worked out by hand.

use pleat::CheckOptions;

use crate::support::{Folder, read, values};

/// Each property has the given exact value, and in floats one that is within the promised error.
#[track_caller]
fn expect(text: &str, cases: &[(&str, &str)]) {
    for (property, expected) in cases {
        let model = read(text, &[property]).unwrap();
        assert_eq!(values(&model, true).unwrap(), *expected, "{property}");
        let mut exact = CheckOptions::default();
        exact.exact = true;
        let [exact, rough] = [exact, CheckOptions::default()].map(|options| pleat::check(&model, &options).unwrap());
        assert_eq!(exact.results[0].len(), rough.results[0].len(), "{property}");
        for (exact, rough) in exact.results[0].iter().zip(&rough.results[0]) {
            let (exact, rough) = (exact.to_f64(), rough.to_f64());
            let slack = if exact == 0.0 { 1e-12 } else { 1e-6 * exact.abs() };
            assert!(exact == rough || (exact - rough).abs() <= slack, "{property}: {rough}");
        }
    }
}

#[track_caller]
fn expect_floats(text: &str, cases: &[(&str, f64)]) {
    for (property, expected) in cases {
        let answer = pleat::check(&read(text, &[property]).unwrap(), &CheckOptions::default()).unwrap();
        let found = answer.results[0][0].to_f64();
        assert!((found - expected).abs() <= 1e-6 * expected.abs(), "{property}: {found}, not {expected}");
    }
}

fn refusal(text: &str, property: &str) -> String {
    values(&read(text, &[property]).unwrap(), false).unwrap_err().message().into()
}

/// From 0 it goes to the cycle of 1 and 2, or to the deadlock 3.
const FORK: &str = r#"dtmc module m s : [0..3];
    [] s=0 -> 1/2 : (s'=0) + 1/3 : (s'=1) + 1/6 : (s'=3);
    [go] s=1 -> (s'=2);
    [] s=2 -> 1/4 : (s'=1) + 3/4 : (s'=2); endmodule
    rewards "place" true : s; endrewards
    rewards "start" s=0 : 1; endrewards
    rewards "trips" [go] true : 2; endrewards
    rewards "signed" s=0 : -3; s=1 : 1; endrewards
    rewards "both" s=1 : 8; s=2 : -1; endrewards"#;

#[test]
fn bounds_on_steps() {
    expect(
        FORK,
        &[
            ("P=? [X s=1]", "1/3"),
            ("P=? [F<=2 s=1]", "1/2"),
            ("P=? [F<2 s=1]", "1/3"),
            ("P=? [F<0 s=0]", "0"),
            ("P=? [F=2 s=1]", "1/6"),
            ("P=? [s=0 U[2,3] s=1]", "1/4"),
            ("P=? [s=0 U>2 s=3]", "1/12"),
            ("P=? [G<=3 s=0]", "1/8"),
            ("P=? [G>=2 s!=1]", "1/3"),
            ("P=? [s<2 W s=2]", "2/3"),
            ("P=? [s=1 R s<2]", "2/3"),
            ("R{\"place\"}=? [I=2]", "19/12"),
            ("R{\"place\"}=? [C<=3]", "29/12"),
            ("R{\"trips\"}=? [C<=2]", "2/3"),
        ],
    );
    expect_floats(FORK, &[("P=? [G<=900 s=0]", 0.5f64.powi(900)), ("P=? [F<=2000000000 s=3]", 1.0 / 3.0)]);
}

#[test]
fn long_run_and_total_rewards_of_a_chain() {
    expect(
        FORK,
        &[
            ("S=? [s=1]", "2/15"),
            ("S=? [s=0]", "0"),
            ("R{\"place\"}=? [S]", "11/5"),
            ("R{\"trips\"}=? [S]", "4/15"),
            ("R{\"start\"}=? [C]", "2"),
            ("R{\"trips\"}=? [C]", "inf"),
            ("filter(state, R{\"trips\"}=? [C], s=3)", "0"),
        ],
    );
}

#[test]
fn nesting_ctl_filters_and_expressions() {
    expect(
        FORK,
        &[
            ("P=? [F P>=1 [G s=1 | s=2]]", "2/3"),
            ("P=? [X P>=1/3 [X s=1]]", "1/2"),
            ("P=? [X P>1/3 [X s=1]]", "0"),
            ("P>0 [G<=5000 s=0]", "true"),
            ("P>=1 [F<=5000 s>0]", "false"),
            ("P>=1 [F s>0] & !A [F s>0]", "true"),
            ("E [G s=0] & P<=0 [G s=0]", "true"),
            ("A [G E [F s>1]]", "true"),
            ("E [s=0 U s=2]", "false"),
            ("filter(count, P>0 [F s=2])", "3"),
            ("filter(sum, P=? [X s=2], s>0)", "7/4"),
            ("filter(avg, s*s)", "7/2"),
            ("filter(first, P=? [X s=2], s>=2)", "3/4"),
            ("filter(range, P=? [F s=3], s!=3)", "0, 1/3"),
            ("filter(sum, s, filter(argmax, P=? [X s=1]))", "0"),
            ("filter(sum, s, filter(argmin, P=? [X s=1]))", "4"),
            ("filter(forall, s=0 | S>0.1 [s>1])", "true"),
            ("1 - P=? [F s=1] / 2", "2/3"),
            ("floor(3 * P=? [F s=1]) + pow(P=? [X s=0], 2)", "9/4"),
            ("filter(max, s>0 ? P=? [X s=2] / s : 0)", "1"),
        ],
    );
    assert!(refusal(FORK, "filter(state, s, s>1)").contains("needs one state, and 2 meet"));
    assert!(refusal(FORK, "filter(min, s, s>3)").contains("no state meets"));
    assert!(refusal(FORK, "1 / P=? [F s>3]").contains("divides by 0"));
}

#[test]
fn conditionals_and_bounds_on_rewards() {
    expect(
        FORK,
        &[
            ("P=? [F<=1 s=1 || F s=2]", "1/2"),
            ("P=? [X s=0 || G s!=1]", "1/2"),
            ("R{\"start\"}=? [F s=1 || F s=2]", "2"),
            ("R{\"start\"}=? [F s=1 || F s>0]", "inf"),
            ("P=? [F^{rew{\"start\"}<=2} s=3]", "1/4"),
            ("P=? [F^{rew{\"start\"}>2} s=3]", "1/12"),
            ("P=? [F^{rew{\"trips\"}>=4,steps<=4} s=2]", "1/12"),
        ],
    );
    assert!(refusal(FORK, "P=? [F s=1 || F s>3]").contains("the condition has probability 0"));
}

/// From 0 a scheduler can stay, try for the cycle of 1 and 2 at the risk of 3, or go to 3.
const GAMBLE: &str = r#"mdp module m s : [0..3];
    [stay] s=0 -> true;
    [try] s=0 -> 3/4 : (s'=1) + 1/4 : (s'=3);
    [quit] s=0 -> (s'=3);
    [] s=1 -> (s'=2);
    [slow] s=2 -> 1/2 : (s'=1) + 1/2 : (s'=2);
    [fast] s=2 -> (s'=1); endmodule
    rewards "pay" s=0 : 2; s=1 : 6; s=3 : 1; endrewards
    rewards "once" [try] true : 5; [quit] true : 3; endrewards
    rewards "signed" [try] true : -5; [quit] true : 3; endrewards
    rewards "loss" [stay] true : -1; [try] true : -4; [quit] true : -6; endrewards
    rewards "pump" [stay] true : -1; [quit] true : 1; endrewards"#;

#[test]
fn schedulers_with_bounds_and_in_the_long_run() {
    expect(
        GAMBLE,
        &[
            ("Pmax=? [F=4 s=1]", "3/4"),
            ("Pmin=? [G<=2 s!=2]", "1/4"),
            ("R{\"pay\"}max=? [C<=2]", "27/4"),
            ("R{\"pay\"}min=? [I=1]", "1"),
            ("R{\"pay\"}max=? [S]", "5/2"),
            ("R{\"pay\"}min=? [S]", "1"),
            ("filter(state, R{\"pay\"}min=? [S], s=1)", "2"),
            ("LRAmax=? [s=2]", "1/2"),
            ("LRAmin=? [s=2]", "0"),
            ("R{\"once\"}max=? [C]", "5"),
            ("R[exp]{\"once\"}max=? [C]", "5"),
            ("R{\"once\"}min=? [C]", "0"),
            ("R{\"pay\"}min=? [C]", "inf"),
            ("Pmax=? [F s=1 || F s>0]", "3/4"),
            ("Pmin=? [F s=3 || F s>0]", "1/4"),
            ("Pmax=? [F^{rew{\"once\"}>=4} s=3]", "1/4"),
        ],
    );
}

#[test]
fn the_best_of_several_cycles_in_one_end_component() {
    let text = "mdp module m s : [0..3];
        [a] s=0 -> true; [] s=0 -> (s'=1); [] s=1 -> (s'=0); [] s=1 -> (s'=2);
        [b] s=2 -> 1/3 : (s'=3) + 2/3 : (s'=2); [] s=3 -> (s'=2); [] s=3 -> (s'=0); endmodule
        rewards [a] true : 2; [b] true : 4; s=1 : 1; endrewards";
    expect(text, &[("Rmax=? [S]", "3"), ("Rmin=? [S]", "1/2")]);
}

#[test]
fn negative_rewards() {
    expect(
        FORK,
        &[
            ("R{\"signed\"}=? [F s>1]", "-16/3"),
            ("R{\"signed\"}=? [F s=2]", "inf"),
            ("R{\"signed\"}=? [C<=2]", "-25/6"),
            ("R{\"signed\"}=? [C]", "inf"),
            ("R{\"both\"}=? [S]", "8/15"),
        ],
    );
    assert!(refusal(FORK, "R{\"both\"}=? [C]").contains("both its gains and its losses are infinite"));
    expect(
        GAMBLE,
        &[
            ("R{\"signed\"}min=? [F s>0]", "-5"),
            ("R{\"signed\"}min=? [C]", "-5"),
            ("R{\"signed\"}max=? [C]", "3"),
            ("R{\"loss\"}max=? [C]", "-4"),
            ("R{\"loss\"}min=? [C]", "-inf"),
            ("R{\"loss\"}min=? [C<=3]", "-8"),
            ("R{\"loss\"}min=? [S]", "-1"),
        ],
    );
    assert!(refusal(GAMBLE, "R{\"pump\"}min=? [F s>0]").contains("again and again"));
    let folder = Folder::new();
    folder.write("gamble.prism", GAMBLE);
    assert!(folder.ok("check gamble.prism --prop 'R{\"signed\"}min=? [F s>0]'").ends_with(": -5\n"));
}

/// It fails at rate 2, and is repaired at rate 3.
const MACHINE: &str = r#"ctmc module m up : bool init true;
    [fail] up -> 2 : (up'=false); [] !up -> 3 : (up'=true); [] up -> 6 : true; endmodule
    rewards "up" up : 1; endrewards rewards "failures" [fail] true : 1; endrewards"#;

#[test]
fn bounds_on_time() {
    let up = |time: f64| 0.6 + 0.4 * (-5.0 * time).exp();
    let uptime = |time: f64| 0.6 * time + 0.08 * (1.0 - (-5.0 * time).exp());
    expect_floats(
        MACHINE,
        &[
            ("P=? [F<=0.5 !up]", 1.0 - (-1f64).exp()),
            ("P=? [F<=1e-12 !up]", 2e-12),
            ("P=? [G<=100 up]", (-200f64).exp()),
            ("P=? [F=0.3 up]", up(0.3)),
            ("P=? [F[0.3,0.8] !up]", 1.0 - up(0.3) * (-1f64).exp()),
            ("P=? [up U>=1 !up]", (-2f64).exp()),
            ("P=? [F<=1e15 !up]", 1.0),
            ("R{\"up\"}=? [I=0.1]", up(0.1)),
            ("R{\"up\"}=? [C<=2000]", uptime(2000.0)),
            ("R{\"failures\"}=? [C<=0.7]", 2.0 * uptime(0.7)),
            ("filter(sum, R{\"up\"}=? [C<=0.7])", uptime(0.7) + 0.42 - 0.12 * (1.0 - (-3.5f64).exp())),
            ("filter(min, P=? [F=1e-9 up])", 3e-9),
            ("P=? [X P>0.5 [F<=0.1 !up]]", 0.25),
        ],
    );
    expect(
        MACHINE,
        &[("S=? [up]", "3/5"), ("R{\"failures\"}=? [S]", "6/5"), ("P=? [X up]", "3/4"), ("P<1 [F<=900 !up]", "true")],
    );
    let error = values(&read(MACHINE, &["P=? [F<=1 !up]"]).unwrap(), true).unwrap_err();
    assert_eq!(error.remedy(), Some(&pleat::Remedy::UseFloats));
}

#[test]
fn a_tiny_probability_in_time_keeps_its_digits() {
    let text = "ctmc module m n : [0..60]; [] n<60 -> 1 : (n'=n+1); endmodule";
    let poisson = |count: u32| (1..=count).fold((-1f64).exp(), |product, factor| product / f64::from(factor));
    let expected = (60..90).map(poisson).sum();
    expect_floats(text, &[("P=? [F<=1 n=60]", expected), ("filter(min, P=? [F<=1 n=60])", expected)]);
}

/// Two queues that have nothing to do with each other. Each length is geometric in the long run.
#[test]
fn the_steady_state_of_a_large_component() {
    let text = "ctmc module a x : [0..49]; [] x<49 -> 1 : (x'=x+1); [] x>0 -> 2 : (x'=x-1); endmodule
        module b y : [0..49]; [] y<49 -> 3 : (y'=y+1); [] y>0 -> 1 : (y'=y-1); endmodule";
    expect_floats(
        text,
        &[("S=? [x=0 & y=49]", 1.0 / 3.0), ("S=? [x=40 & y=29]", 0.5f64.powi(41) * 2.0 / 3f64.powi(21))],
    );
}

/// However `y` is steered, `x` is a fair walk. Each of its steps takes two or four steps of the model.
#[test]
fn a_large_component_with_choices() {
    let text = "mdp module m x : [0..60] init 20; y : [0..29];
        [] x>0 & x<60 -> 1/4 : (x'=x+1) + 1/4 : (x'=x-1) + 1/2 : (y'=mod(y+1,30));
        [] x>0 & x<60 -> 1/8 : (x'=x+1) + 1/8 : (x'=x-1) + 3/4 : (y'=mod(y+7,30)); endmodule";
    expect_floats(
        text,
        &[("Pmax=? [F x=60]", 1.0 / 3.0), ("Tmin=? [F x=0 | x=60]", 1600.0), ("Tmax=? [F x=0 | x=60]", 3200.0)],
    );
}

#[test]
fn ltl_and_several_objectives_are_refused_by_name_and_the_rest_is_answered() {
    let folder = Folder::new();
    folder.write("gamble.prism", GAMBLE);
    folder.write("gamble.props", "Pmax=? [G F s=1]; \"next\": Pmax=? [X s=1]; multi(Pmax=? [F s=1], P>=0.5 [F s=3]);");
    let run = folder.run("check gamble.prism --props gamble.props");
    assert_eq!((run.status, run.out.as_str()), (Some(1), "next: 0.75\n"));
    assert!(run.err.lines().next().unwrap().contains("LTL") && run.err.contains("multi-objective"), "{}", run.err);
    let row = folder.ok("sweep gamble.prism --props gamble.props");
    assert!(row.lines().nth(1).unwrap().starts_with(",0.75,,\"LTL"), "{row}");
}

#[test]
fn a_filter_prints_states_in_order() {
    let folder = Folder::new();
    folder.write("fork.prism", FORK);
    let listing = folder.ok("check fork.prism --exact --prop '\"next\": filter(print, P=? [X s=1])'");
    assert_eq!(listing, "next:\n  (s=0): 1/3\n  (s=2): 1/4\n");
}

#[test]
fn a_sweep_over_a_bound_gives_the_values_of_single_checks_in_any_order() {
    let folder = Folder::new();
    let cases = [
        (MACHINE, "double", "P=? [F=T up]; R{\"up\"}=? [C<=T];"),
        (GAMBLE, "int", "R{\"pay\"}max=? [C<=T]; Pmax=? [F<=T s=2];"),
    ];
    for (model, ty, properties) in cases {
        folder.write("m.prism", model);
        folder.write("m.props", format!("const {ty} T; {properties}"));
        let table = folder.ok("sweep m.prism --props m.props --const T={3,0,40,1,2}");
        assert_eq!(table.lines().count(), 6);
        for row in table.lines().skip(1) {
            let (bound, cells) = row.split_once(',').unwrap();
            let single = folder.ok(&format!("check m.prism --props m.props --const T={bound}"));
            let expected: String =
                single.lines().map(|line| format!("{},", line.rsplit(": ").next().unwrap())).collect();
            assert_eq!(cells, expected, "{bound}");
        }
    }
}

#[test]
fn closed_forms_of_bounded_and_steady_state_properties() {
    let folder = Folder::new();
    folder.write(
        "m.prism",
        "dtmc const double p; module m s : [0..1];
        [] s=0 -> p : (s'=1) + 1-p : true; [] s=1 -> p*p : (s'=0) + 1-p*p : true; endmodule rewards s=0 : 1; endrewards",
    );
    folder.write("m.props", r#""soon": P=? [F<=2 s=1]; "often": S=? [s=1]; "total": R=? [C<=2];"#);
    let run = folder.run("solve m.prism --props m.props");
    assert_eq!(run.out, "soon: 2*p-p^2\noften: 1/(1+p)\ntotal: 2-p\n");
    assert_eq!(run.err, "holds where p>0 & p<1\n");
    assert!(folder.run("solve m.prism --prop 'P=? [F P>0.5 [X s=1]]'").err.contains("depends on the parameters"));
}

#[test]
fn a_closed_form_takes_any_number_of_parameters() {
    let constants: String = (0..70).map(|at| format!("const double p{at}; ")).collect();
    let commands: String = (0..70).map(|at| format!("[] x={at} -> p{at} : (x'=x+1) + 1-p{at} : (x'=71); ")).collect();
    let model =
        read(&format!("dtmc {constants} module m x : [0..71]; {commands} endmodule"), &["P=? [F x=70]"]).unwrap();
    let function = pleat::closed_form(&model, &model, &CheckOptions::default()).unwrap().functions.remove(0).remove(0);
    assert_eq!(function.to_string(), (0..70).map(|at| format!("p{at}")).collect::<Vec<_>>().join("*"));
    assert!(function.to_polynomials().is_none());
}

#[test]
fn a_closed_form_in_one_parameter_is_a_pair_of_polynomials() {
    let model = read(&MACHINE.replace("ctmc", "ctmc const double r;").replace("-> 3", "-> r"), &["S=? [up]"]).unwrap();
    let solution = pleat::closed_form(&model, &model, &CheckOptions::default()).unwrap();
    let ((above, below), at) =
        (solution.functions[0][0].to_polynomials().unwrap(), |n: i32| pleat::BigRational::from_integer(n.into()));
    assert_eq!((above.eval(at(3)) / below.eval(at(3))).to_string(), "3/5");
    assert!(solution.holds_at(&[("r", at(3))]) && !solution.holds_at(&[("r", at(0))]));
}

#[test]
fn a_bound_on_a_reward_needs_no_state_for_each_amount() {
    // A try costs 2 and succeeds once in 10,000. Waiting costs 1, and a failure is followed by a free step.
    let text =
        "mdp module m s : [0..2]; [try] s=0 -> 0.0001 : (s'=2) + 0.9999 : (s'=1); [wait] s=0 -> true; [] s=1 -> (s'=0);
        endmodule rewards \"r\" [try] true : 2; [wait] true : 1; endrewards";
    let mut options = pleat::CheckOptions::default();
    options.max_states = 100;
    let bounded = |bound: &str| format!("Pmax=? [F{{\"r\"}}{bound} s=2]");
    for (property, tries) in [(bounded("<=10000"), 5_000), (bounded("<10000"), 4_999), (bounded("<=10001.5"), 5_000)] {
        let answer = pleat::check(&crate::support::read(text, &[&property]).unwrap(), &options).unwrap();
        let expected = 1.0 - 0.9999_f64.powi(tries);
        assert!((answer.results[0][0].to_f64() / expected - 1.0).abs() < 1e-9, "{property}: {answer:?}");
    }
}
