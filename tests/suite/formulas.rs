//! Formulas with known values: closed forms in the sizes, huge sizes, many parameters, refusals and sensitivity.

use pleat::{CheckOptions, Checker, Circuit, Language, Notation, ReduceOptions};

use crate::support::{Folder, read, snapshot};

const PROBES: &str = "dtmc const int n; const double a; const double b;
    module m s : [-1..n+1] init 0;
    [] s=0 -> a : (s'=1) + 1-a : (s'=-1); [] s>0 & s<=n -> b : (s'=s+1) + 1-b : (s'=0); endmodule";
const SIGHTINGS: &str = "dtmc const int R; const double a; const double b;
    module m left : [0..R] init R; seen : [0..R]; s : [0..3];
    [] s=0 & left>0 -> (s'=1) & (left'=left-1);
    [] s=1 -> a : (s'=3) + 1-a : (s'=2);
    [] s=2 -> b*a/3 : (s'=3) + b*(1-a) : true + 1-b+2*b*a/3 : (s'=0);
    [] s=3 -> (s'=0) & (seen'=seen+1); endmodule";
const RUIN: &str = "dtmc const int N; const double p;
    module m x : [0..N] init 1; [] x>0 & x<N -> p : (x'=x+1) + 1-p : (x'=x-1); endmodule";
const COUPONS: &str = "dtmc const int N; module m k : [0..N]; [] k<N -> (N-k)/N : (k'=k+1) + k/N : true; endmodule";
/// Both ends are reached with a probability of 2^-N in each attempt.
const RESTARTS: &str = "dtmc const int N; const double p;
    module m side : [0..2]; k : [0..N];
    [] side=0 -> p : (side'=1) + 1-p : (side'=2);
    [] side>0 & k<N -> 0.5 : (k'=k+1) + 0.5 : (side'=0) & (k'=0); endmodule";

fn circuit(text: &str, property: &str) -> pleat::Result<Circuit> {
    let checker = Checker::new(&read(text, &[property])?, &ReduceOptions::default())?;
    Ok(checker.circuits(&CheckOptions::default())?.remove(0).remove(0))
}

#[track_caller]
fn assert_near(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-11 * expected.abs(), "{found}, not {expected}");
}

#[test]
fn formulas_in_the_sizes() {
    let upload = crate::support::text("examples/upload.prism");
    let all = [
        (&*upload, "P=? [F c=5]"),
        (&upload, "R=? [F c>=4]"),
        (PROBES, "P=? [F s=n+1]"),
        (SIGHTINGS, "P=? [F seen>1]"),
        (RESTARTS, "T=? [F k=N]"),
        (RUIN, "P=? [F x=N]"),
        (COUPONS, "T=? [F k=N]"),
    ];
    let shown = all.map(|(text, property)| {
        let circuit = circuit(text, property).unwrap();
        format!("{property} where {}\n{}\n", circuit.spelt_for().join(" & "), circuit.spell(Notation::Text).unwrap())
    });
    snapshot("formulas", &shown.join("\n"));
}

#[test]
fn a_billion_steps_keep_their_digits() {
    let upload = circuit(&crate::support::text("examples/upload.prism"), "P=? [F c=5]").unwrap();
    let lost = (0.01f64 * 1.99).powi(6);
    assert_near(upload.value(&[1e9, 5.0, 0.01]).unwrap(), -(1e9 * (-lost).ln_1p()).exp_m1());
    let ruin = circuit(RUIN, "P=? [F x=N]").unwrap();
    // One rounding of p changes this value by 2e-7.
    assert!((ruin.value(&[1e9, 0.5]).unwrap() * 1e9 - 1.0).abs() < 1e-6);
    assert_near(ruin.gradient(&[1e9, 0.75]).unwrap()[0], 16.0 / 9.0);
}

#[test]
fn a_ratio_of_probabilities_that_underflow_is_right() {
    assert_near(circuit(RESTARTS, "P=? [F k=N & side=1]").unwrap().value(&[1e9, 0.3]).unwrap(), 0.3);
    let given = circuit(&RESTARTS.replace("const int N;", "const int N = 1200;"), "P=? [F k=N & side=1]").unwrap();
    assert_near(given.value(&[0.3]).unwrap(), 0.3);
}

#[test]
fn a_probability_may_read_the_counter() {
    let harmonic: f64 = (1..=1000).map(|k| 1.0 / f64::from(k)).sum();
    assert_near(circuit(COUPONS, "T=? [F k=N]").unwrap().value(&[1000.0]).unwrap(), 1000.0 * harmonic);
}

#[test]
fn parity_can_make_a_trap() {
    let text = "dtmc const int N; module m x : [0..N];
        [] x+2<=N -> (x'=x+2); [] x>=2 -> (x'=x-2); endmodule";
    let (chance, time) = (circuit(text, "P=? [F x=N]").unwrap(), circuit(text, "T=? [F x=N]").unwrap());
    assert_eq!([1000.0, 1001.0].map(|size| chance.value(&[size]).unwrap().round()), [1.0, 0.0]);
    assert_near(time.value(&[1000.0]).unwrap(), 250_000.0);
    assert_eq!(time.value(&[1001.0]).unwrap(), f64::INFINITY);
}

#[test]
fn a_weight_may_be_undefined_where_it_is_never_reached() {
    let keys = "dtmc const int N; module m x : [0..N]; f : bool;
        [] !f -> 1/(N-x) : (f'=true) + 1-1/(N-x) : (x'=x+1); endmodule";
    let tries = circuit(keys, "T=? [F f]").unwrap();
    [1.0, 2.0, 3.0, 99.0].into_iter().for_each(|size| assert_near(tries.value(&[size]).unwrap(), (size + 1.0) / 2.0));
    assert!(tries.value(&[0.0]).unwrap().is_nan());
    assert!(tries.spell(Notation::Text).unwrap().contains("v2(x)"));
}

#[test]
fn a_small_size_needs_only_its_own_constraints() {
    let text = "dtmc const int N; const double p; module m s : [0..3]; f : bool;
        [] s<N & s<3 & !f -> p*(s+1) : (f'=true) + 1-p*(s+1) : (s'=s+1); endmodule";
    let found = circuit(text, "P=? [F f]").unwrap();
    assert_near(found.value(&[2.0, 0.45]).unwrap(), 0.945);
    assert!(found.value(&[3.0, 0.45]).unwrap().is_nan());
}

#[test]
fn a_counter_that_does_not_matter_is_dropped() {
    let text = "dtmc const int N; const int M; const double p;
        module m i : [0..N]; [t] i<N -> p : (i'=i+1) + 1-p : true; endmodule
        module n c : [0..M]; [t] c<M -> p : (c'=c+1) + 1-p : (c'=0); [t] c=M -> true; endmodule";
    assert_eq!(circuit(text, "T=? [F i=N]").unwrap().spell(Notation::Text).unwrap(), "N/p");
}

#[test]
fn a_closed_form_says_which_eigenvalues_must_differ() {
    let text = "dtmc const int N; const double p; const double q; module m t : [0..N]; s : [0..2];
        [] t<N & s=0 -> p : (s'=1) & (t'=t+1) + 1-p : (t'=t+1);
        [] t<N & s=1 -> q : (s'=2) & (t'=t+1) + 1-q : (t'=t+1); endmodule";
    let found = circuit(text, "P=? [F s=2]").unwrap();
    assert!(found.spelt_for().iter().any(|fact| fact.contains("!=")), "{:?}", found.spelt_for());
    assert_near(found.value(&[3.0, 0.5, 0.5]).unwrap(), 0.5);
}

#[test]
fn a_count_is_not_replaced_by_an_equal_function_that_rounds() {
    // The expected stay in the first state is N-2, as is the length of the run after it.
    let text = "dtmc const int N; const double p; module m x : [0..N];
        [] x=0 -> 1/(N-2) : (x'=1) + 1-1/(N-2) : true; [] x>0 & x<N -> (x'=x+1); endmodule";
    let time = circuit(text, "T=? [F x=N]").unwrap();
    (3..200).map(f64::from).for_each(|size| assert_near(time.value(&[size, 0.0]).unwrap(), 2.0 * size - 3.0));
}

#[test]
fn a_counter_may_wrap_round() {
    let text = "dtmc const int N; module m x : [0..N-1] init 1;
        [] true -> 0.5 : (x'=mod(x+1,N)) + 0.5 : (x'=mod(x+N-1,N)); endmodule";
    let time = circuit(text, "T=? [F x=0]").unwrap();
    [2.0, 3.0, 4.0, 1000.0].into_iter().for_each(|size| assert_near(time.value(&[size]).unwrap(), size - 1.0));
}

#[test]
fn an_invalid_point_has_no_value() {
    let ruin = circuit(RUIN, "P=? [F x=N]").unwrap();
    assert!(
        [[0.0, 0.5], [2.5, 0.5], [3.0, 1.5], [3.0, f64::NAN]].iter().all(|point| ruin.value(point).unwrap().is_nan())
    );
    assert!(ruin.value(&[3.0]).unwrap_err().message().contains("needs 2 numbers"));
}

/// Each of so many stages is retried until it works, or sends the job back to the start, or loses it.
fn stages(count: usize) -> String {
    let constants: String = (0..count).map(|at| format!("const double w{at}; const double r{at};")).collect();
    let command =
        |at| format!("[] s={at} -> w{at} : (s'=s+1) + (1-w{at})*r{at} : (s'=0) + (1-w{at})*(1-r{at}) : (s'=-1);");
    format!(
        "dtmc {constants} module m s : [-1..{count}] init 0; {} endmodule",
        (0..count).map(command).collect::<String>()
    )
}

#[test]
fn many_parameters_give_named_subterms() {
    let many = circuit(&stages(100), "P=? [F s=100]").unwrap();
    let through = 0.99f64.powi(100);
    assert_near(many.value(&[0.99, 0.5].repeat(100)).unwrap(), through / (through + 0.5 * (1.0 - through)));
    assert!(many.operations() < 12 * 100 && many.spell(Notation::Text).unwrap().contains("\nwhere\n  t1 = "));
}

#[test]
fn a_name_from_the_model_stays_text() {
    let name = "a\"\n*/ ??/ @values@ \\ é";
    let jani = read(RUIN, &["P=? [F x=N]"]).unwrap().instantiate(&[("N", "3")]).unwrap().to_jani().unwrap();
    let model = read(&jani.replace("\"p\"", &serde_json::json!(name).to_string()), &[]).unwrap();
    let all = Checker::new(&model, &ReduceOptions::default()).unwrap().circuits(&CheckOptions::default()).unwrap();
    let quoted = [
        (Language::Python, r#""a\"\U0000000a*/ ??/ @values@ \\ \U000000e9""#),
        (Language::C, r#""a\"\012*/ \?\?/ @values@ \\ \303\251""#),
        (Language::Rust, r#""a\"\u{a}*/ ??/ @values@ \\ \u{e9}""#),
    ];
    for (language, quoted) in quoted {
        let code = all[0][0].to_code(language).unwrap();
        assert!(code.contains(quoted) && code.is_ascii() && code.contains("c0 = x[0]"), "{code}");
    }
}

#[test]
fn a_refusal_names_its_cause() {
    let folder = Folder::new();
    let model = |commands: &str| format!("dtmc const int N; module m x : [0..N]; y : [0..N]; {commands} endmodule");
    folder.write("race.prism", model("[] x<N & y<N -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1);"));
    folder.write(
        "copy.prism",
        model("[] x<N & y=0 -> 0.5 : (x'=x+1) + 0.5 : (y'=x); [] y>0 & y<N -> (y'=y-1) & (x'=0);"),
    );
    folder.write("cycle.prism", model("[] x<N & mod(x,3)=1 -> (x'=x+1); [] x<N -> 0.5 : (x'=x+1) + 0.5 : true;"));
    folder
        .write("share.prism", "dtmc const int N; const double p; module m x : [0..N]; [] x<p*N -> (x'=x+1); endmodule");
    let lines = [
        "solve share.prism --prop 'T=? [F x>=p*N]'",
        "solve race.prism --prop 'P=? [F x=N]'",
        "solve copy.prism --prop 'P=? [F x=N]'",
        "solve cycle.prism --prop 'T=? [F x=N]'",
        "solve race.prism --prop 'P=? [F<=4 x=N]'",
        "solve examples/upload.prism -o f.py",
        "solve examples/upload.prism --prop failure -o f.txt",
        "solve examples/upload.prism --prop failure -o f.xlsx",
        "solve examples/coin_game.prism --format python",
        "check examples/upload.prism --const N=2,RETRIES=1,loss=0 --sensitivity",
        "check race.prism --prop 'P=? [F x=N]' --const N=2 --sensitivity",
    ];
    let refusals = lines.map(|line| {
        let run = folder.run(line);
        assert!(matches!(run.status, Some(1 | 2)) && run.out.is_empty(), "{line}\n{run:?}");
        format!("$ pleat {line}\n{}", run.err)
    });
    snapshot("no_formula", &refusals.join("\n"));
    assert_eq!(folder.names(), ["copy.prism", "cycle.prism", "race.prism", "share.prism"]);
}

#[test]
fn sensitivity_follows_the_optimal_policy() {
    let folder = Folder::new();
    folder.write(
        "m.prism",
        "mdp const double a; const double b; const double again; module m s : [0..3];
        [] s=0 -> a : (s'=2) + 1-a : (s'=1); [] s=0 -> b : (s'=2) + 1-b : (s'=3);
        [] s=1 -> again : (s'=0) + 1-again : (s'=3); endmodule",
    );
    let ranked = |point: &str| {
        let line = format!("check m.prism --prop 'Pmax=? [F s=2]' --const {point} --sensitivity --json --plot p.svg");
        let found: serde_json::Value = serde_json::from_str(&folder.ok(&line)).unwrap();
        let rows = found["sensitivities"][0]["parameters"].as_array().unwrap().iter();
        rows.map(|row| format!("{} {:.4}", row["parameter"].as_str().unwrap(), row["derivative"].as_f64().unwrap()))
            .collect::<Vec<_>>()
    };
    // The first choice is worth a/(1-(1-a)*again).
    assert_eq!(ranked("a=0.5,b=0.6,again=0.5"), ["a 0.8889", "again 0.4444", "b 0.0000"]);
    assert_eq!(ranked("a=0.5,b=0.7,again=0.5"), ["b 1.0000", "a 0.0000", "again 0.0000"]);
    assert!(folder.read("p.svg").contains("again"));
}

#[test]
fn sensitivity_under_a_time_bound_is_estimated() {
    let model = read(
        "ctmc const double r; module m up : bool init true; [] up -> r : (up'=false); endmodule",
        &["P=? [G<=3 up]"],
    );
    let found =
        pleat::sensitivity(&model.unwrap(), &[("r", "0.5")], &ReduceOptions::default(), &CheckOptions::default())
            .unwrap();
    assert!(found[0].is_estimate && (found[0].influences[0].elasticity + 1.5).abs() < 1e-3, "{found:?}");
}

#[test]
fn a_long_sweep_gives_what_single_points_do() {
    let folder = Folder::new();
    folder.write("m.prism", RUIN);
    let rows = folder.ok("sweep m.prism --prop 'P=? [F x=N]' --prop 'T=? [F x=N]' --const N=12,p=0:0.004:1");
    let rows: Vec<&str> = rows.lines().skip(1).collect();
    assert_eq!(
        (rows.len(), rows[0], rows[125], rows[250]),
        (251, "12,0,0,inf,", "12,0.5,0.08333333333,inf,", "12,1,1,11,")
    );
}
