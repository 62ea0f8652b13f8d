//! Rare events and long paths, whose numbers leave the range of a double or outlast its digits.

use std::ops::ControlFlow;

use fastrand::Rng;
use num_bigint::BigInt;
use num_traits::Signed;
use pleat::{BigRational, CheckOptions, Points, ReduceOptions, Value};

use crate::support::{Folder, read, values};

/// Each property has a value that agrees with the given one in six digits.
#[track_caller]
fn expect(text: &str, cases: &[(&str, &str)]) {
    let split = |value: &str| {
        let (digits, tens) = value.split_once('e').unwrap_or((value, "0"));
        Some((digits.parse::<f64>().ok()?, tens.parse::<i32>().ok()?))
    };
    for (property, expected) in cases {
        let found = values(&read(text, &[property]).unwrap(), false).unwrap();
        let is_close =
            |((a, high), (b, low)): ((f64, i32), (f64, i32))| (a / b * 10f64.powi(high - low) - 1.0).abs() <= 1e-6;
        assert!(found == *expected || split(&found).zip(split(expected)).is_some_and(is_close), "{property}: {found}");
    }
}

fn refusal(text: &str, property: &str, exact: bool) -> String {
    values(&read(text, &[property]).unwrap(), exact).unwrap_err().message().into()
}

/// The chain of Haddad and Monmege. It takes about 2^N steps to reach an end, and the first step decides which.
fn ladder(kind: &str, size: usize, more: &str) -> String {
    format!(
        "{kind} const N = {size}; module m x : [0..2*N] init N;
         [] x=N -> 0.7 : (x'=N-1) + 0.3 : (x'=N+1); {more}
         [] x>0 & x<N -> 0.5 : (x'=x-1) + 0.5 : (x'=N);
         [] x>N & x<2*N -> 0.5 : (x'=x+1) + 0.5 : (x'=N); endmodule rewards true : 1; endrewards"
    )
}

#[test]
fn elimination_passes_through_numbers_below_the_least_double() {
    for size in [1060, 1074, 2000] {
        expect(&ladder("dtmc", size, ""), &[("P=? [F x=0]", "0.7"), ("S=? [x=0]", "0.7")]);
    }
    // It takes 3*2^(N-1)-2 steps.
    expect(&ladder("dtmc", 1100, ""), &[("R=? [F x=0 | x=2*N]", "2.037447794e331")]);
}

#[test]
fn an_iteration_that_underflows_proves_nothing() {
    let text = ladder("mdp", 1100, "[] x=N -> 0.6 : (x'=N-1) + 0.4 : (x'=N+1);");
    expect(&text, &[("Pmax=? [F x=0]", "0.7"), ("Pmin=? [F x=0]", "0.6")]);
}

/// It survives a step with probability 1/2.
const COIN: &str = "dtmc module m s : [0..1]; [] s=0 -> 0.5 : true + 0.5 : (s'=1); endmodule";

#[test]
fn expressions_and_thresholds_see_the_digits_of_a_small_value() {
    expect(
        COIN,
        &[
            ("P=? [G<=2000 s=0]", "8.709809816e-603"),
            ("P=? [G<=2001 s=0] / P=? [G<=2000 s=0]", "0.5"),
            ("1 / P=? [G<=2000 s=0]", "1.148130695e602"),
            ("log(P=? [G<=2000 s=0], 2)", "-2000"),
            ("pow(P=? [G<=2000 s=0], 0.001)", "0.25"),
            ("pow(P=? [X s=0], 2000)", "8.709809816e-603"),
            ("ceil(P=? [G<=2000 s=0])", "1"),
            ("P>8e-603 [G<=2000 s=0]", "true"),
            ("P>9e-603 [G<=2000 s=0]", "false"),
            ("P<1e-250 [G<=2000 s=0]", "true"),
            ("filter(count, P>0.5 [G<=2000 s=0])", "0"),
            ("filter(max, 1+s*1e-400) > 1", "true"),
            ("P=? [G<=100000000 s=0]", "2.713950239e-30103000"),
        ],
    );
    assert!(refusal(COIN, "P=? [G<=1000000000000 s=0]", false).contains("positive, but below 1e-100000000"));
}

#[test]
fn a_value_beyond_a_double_says_so() {
    let model = read(COIN, &["P=? [G<=2000 s=0]", "P=? [G<=2001 s=0]", "P=? [G<=20 s=0]"]).unwrap();
    let [small, smaller, usual] = &pleat::check(&model, &CheckOptions::default()).unwrap().results.concat()[..] else {
        panic!("each property has one value")
    };
    assert!(!small.fits_f64() && usual.fits_f64() && smaller < small);
    assert!(small.is_close(smaller, 1.1) && !small.is_close(smaller, 0.9));
}

/// So many stages of one rate, which end after an Erlang distribution.
fn stages(count: usize, rate: &str) -> String {
    format!(
        "ctmc module m x : [0..{count}]; [] x<{count} -> {rate} : (x'=x+1); endmodule rewards x={count} : 1; endrewards"
    )
}

#[test]
fn uniformisation_reaches_into_the_tails_of_its_weights() {
    expect(
        &stages(200, "1"),
        &[
            ("P=? [F<=1 x=200]", "4.687949083e-376"),
            ("P=? [F[0.5,1] x=200]", "4.687949083e-376"),
            ("R=? [I=1]", "4.687949083e-376"),
            ("R=? [C<=1]", "2.343857940e-378"),
            ("P=? [G<=2000 x<200]", "5.829567805e-585"),
            ("P=? [G<=2000 x=0]", "2.576535873e-869"),
            ("filter(min, P=? [F<=1 x=200])", "4.687949083e-376"),
        ],
    );
    expect(&stages(2, "1"), &[("P=? [F<=1e-400 x=2]", "5e-801"), ("P=? [F<=1e-90 x=2]", "5e-181")]);
    expect(&stages(2, "1e-400"), &[("P=? [F<=1e400 x=1]", "0.6321205588"), ("T=? [F x=2]", "2e400")]);
    expect(&stages(2, "1e400"), &[("P=? [F<=1e-400 x=1]", "0.6321205588"), ("R=? [C<=1e-400]", "1.036383235e-401")]);
}

/// A part fails, and is mostly repaired before the second does. `spare` adds so many states that change no value.
fn repair(spare: usize) -> String {
    format!(
        "ctmc module m s : [0..2]; [] s=0 -> 1000 : (s'=1); [] s=1 -> 1000 : (s'=0) + 1 : (s'=2); endmodule
         module spare y : [0..{spare}]; [] y<{spare} -> 1000 : (y'=y+1); endmodule
         rewards \"up\" s=0 : 1; endrewards rewards \"down\" s=2 : 3; endrewards"
    )
}

#[test]
fn a_huge_bound_on_time_is_answered() {
    for spare in [0, 300] {
        expect(
            &repair(spare),
            &[
                ("P=? [F<=1e308 s=2]", "1"),
                ("P=? [F[1e15,1e16] s=2]", "1"),
                ("R{\"up\"}=? [C<=1e20]", "1.001"),
                ("R{\"down\"}=? [I=1e400]", "3"),
                ("R{\"down\"}=? [C<=1e308]", "3e308"),
            ],
        );
    }
    let stiff = "ctmc module m s : [0..2]; [] s=0 -> 1e-9 : (s'=1); [] s=1 -> 1e9 : (s'=0) + 1 : (s'=2); endmodule";
    expect(stiff, &[("P=? [F<=1e18 s=2]", "0.6321205585"), ("P=? [G<=1e21 s<2]", "5.075963974e-435")]);
}

#[test]
fn a_huge_bound_on_steps_is_answered_or_refused() {
    // In doubles the chance to stay is 1, and no step changes the value.
    let sticky =
        |kind: &str| format!("{kind} module m s : [0..1]; [] s=0 -> 1-1e-17 : true + 1e-17 : (s'=1); endmodule");
    expect(&sticky("dtmc"), &[("P=? [G<=1000000000000000000 s=0]", "4.539992976e-5")]);
    let periodic = "dtmc module m s : [0..2]; [] true -> (s'=mod(s+1,3)); endmodule rewards s=0 : 1; endrewards";
    expect(
        periodic,
        &[("R=? [I=3000000000000]", "1"), ("R=? [I=3000000000001]", "0"), ("R=? [C<=3000000000000]", "1e12")],
    );
    let choosing = "mdp module m s : [0..2]; [] s=0 -> 0.5 : true + 0.1 : (s'=1) + 0.4 : (s'=2);
        [] s=0 -> 0.3 : (s'=1) + 0.7 : (s'=2); endmodule rewards s=0 : 1; endrewards";
    expect(choosing, &[("Pmin=? [F<=1000000000000 s=1]", "0.2"), ("Rmax=? [C<=1000000000000]", "2")]);
    assert!(refusal(&sticky("mdp"), "Pmax=? [G<=1000000000000000000 s=0]", false).contains("the bound is too large"));
    assert!(refusal(COIN, "P=? [F<=1000000000000 s=1]", true).contains("too large for an exact answer"));
}

#[test]
fn a_sweep_and_the_command_show_the_digits() {
    let folder = Folder::new();
    folder.write(
        "m.prism",
        "dtmc const double p; const k; module m x : [0..5]; [] x<4 -> p : (x'=x+1) + 1-p : (x'=5); endmodule",
    );
    assert!(folder.ok("check m.prism --const p=1e-100,k=1 --prop 'P=? [F x=4]'").ends_with(": 1e-400\n"));
    let model = read(&folder.read("m.prism"), &["P=? [F<=k x=4]"]).unwrap();
    let (mut points, mut found) = (Points::default(), Vec::new());
    let rows = [["0.1", "4"], ["1e-90", "3"], ["1e-90", "4"], ["1e-900", "9"]];
    points.add_table(vec!["p".into(), "k".into()], rows.map(|row| row.map(String::from).to_vec()).to_vec()).unwrap();
    let emit = |row: pleat::Row| {
        found.push(row.answer.unwrap().results[0][0].to_string());
        ControlFlow::Continue(())
    };
    pleat::sweep([&model, &model], &points, 0..4, &CheckOptions::default(), 2, emit).unwrap();
    assert_eq!(found, ["0.0001", "0", "1e-360", "1e-3600"]);
}

/// A model of a few phases with two ends, in which most ways on are rare, and properties for it.
///
/// Its chances lie on both sides of each limit at which the checker changes its means.
fn generate(random: &mut Rng) -> (String, Vec<String>) {
    let (kind, size) = (["dtmc", "mdp", "ctmc"][random.usize(..3)], random.usize(2..6));
    let tens = [[1, 20, 45], [60, 80, 99], [1, 105, 160], [150, 308, 322], [1, 2, 400]][random.usize(..5)];
    let rare = |random: &mut Rng| format!("{}e-{}", random.u8(1..4), tens[random.usize(..3)]);
    let (mut commands, mut rewards) = (String::new(), String::new());
    for state in 0..size + 2 {
        let is_end = state >= size;
        for _ in 0..if is_end { random.usize(..2) } else { 1 + usize::from(kind == "mdp") * random.usize(..2) } {
            let (on, aside) = (rare(random), rare(random));
            let usual = if kind == "ctmc" {
                rare(random).replace('-', ["", "-"][random.usize(..2)])
            } else {
                format!("1-{on}-{aside}")
            };
            let (back, next) =
                if random.u8(..5) == 0 { (size + 1, state + 1) } else { (random.usize(..=state), state + 1) };
            let (next, other) = (next % (size + 2), random.usize(..size + 2).min(state + 1 + 9 * random.usize(..2)));
            commands +=
                &format!("[] x={state} -> {on} : (x'={next}) + {aside} : (x'={other}) + {usual} : (x'={back});\n");
        }
        if random.u8(..3) > 0 {
            rewards += &format!("x={state} : {};", rare(random).replace('-', ["", "-"][random.usize(..2)]));
        }
    }
    let (end, other, steps) = (format!("x={size}"), random.usize(1..size), random.usize(size..size + 3));
    let mut properties = vec![
        format!("P@=? [F {end}]"),
        format!("P@=? [G x<={size}]"),
        format!("R@=? [F x>={size}]"),
        "R@=? [C]".into(),
        "R@=? [S]".into(),
        format!("LRA@=? [x={other}]"),
        format!("P@=? [F {end} || F x={other}]"),
        format!("P@=? [x<{size} U {end}] / P@=? [F x={other}]"),
        format!("P@=? [F {end}] > {}", rare(random)),
    ];
    if kind != "mdp" {
        properties.push(format!("R=? [F {end} || F {end}]"));
    }
    if kind != "ctmc" {
        let bounded = [format!("F<={steps} {end}"), format!("F[2,{steps}] {end}"), format!("G<={steps} x>0 || F x=1")];
        properties.extend(bounded.map(|path| format!("P@=? [{path}]")));
        properties.extend([format!("R@=? [C<={steps}]"), format!("R@=? [I={steps}]")]);
        properties.push(format!("filter(min, P@=? [F<={steps} {end}], x<{size})"));
    }
    let aim = |random: &mut Rng| if kind == "mdp" { ["min", "max"][random.usize(..2)] } else { "" };
    let text =
        format!("{kind} module m x : [0..{}];\n{commands}endmodule rewards x<0 : 1; {rewards} endrewards", size + 1);
    (text, properties.iter().map(|property| property.replace('@', aim(random))).collect())
}

/// Whether the digits that a float shows are within the promised error.
fn agrees(float: &Value, exact: &Value) -> bool {
    let (Some(exact), text) = (exact.to_rational(), float.to_string()) else { return float == exact };
    let (digits, tens) = text.split_once('e').unwrap_or((&text, "0"));
    let scale = BigRational::from(BigInt::from(10)).pow(tens.parse().unwrap());
    let Some(digits) = BigRational::from_float(digits.parse::<f64>().unwrap()) else { return false };
    // Lowest terms would take most of the test's time.
    let [ours, theirs] =
        [digits.numer() * scale.numer() * exact.denom(), exact.numer() * digits.denom() * scale.denom()];
    (ours - &theirs).abs() * 1_000_000 <= theirs.abs()
}

/// Compares the floats of a model, and of its reduction if `reduces`, with its fractions. Returns those.
#[track_caller]
fn compare(text: &str, properties: &[String], reduces: bool) -> Vec<Value> {
    let model = read(text, &properties.iter().map(String::as_str).collect::<Vec<_>>()).unwrap();
    let (floats, mut fractions) = (CheckOptions::default(), CheckOptions::default());
    fractions.exact = true;
    let found = match reduces {
        true => pleat::check_reduced(&model, &pleat::reduce(&model, &ReduceOptions::default()).unwrap().model, &floats),
        false => pleat::check(&model, &floats),
    };
    let (found, exact) = (found.unwrap().results, pleat::check(&model, &fractions).unwrap().results);
    for ((property, found), exact) in properties.iter().zip(&found).zip(&exact) {
        let is_right = found.len() == exact.len() && found.iter().zip(exact).all(|(a, b)| agrees(a, b));
        assert!(is_right, "{text}\n{property}: {found:?}, not {exact:?}");
    }
    exact.concat()
}

#[test]
fn random_rare_events_have_their_exact_values() {
    let count = std::env::var("PLEAT_RARE").map_or(60, |count| count.parse().unwrap());
    let mut all = Vec::new();
    for seed in 0..count {
        let (text, properties) = generate(&mut Rng::with_seed(seed));
        all.extend(compare(&text, &properties, false));
        compare(&text, &properties[..1], true);
    }
    for is_small in [true, false] {
        let beyond = all.iter().filter(|value| !value.fits_f64() && (value.to_f64() < 1.0) == is_small);
        assert!(100 * beyond.count() >= all.len(), "too few values lie beyond a double");
    }
}

/// One component of over 1,000 states, which goes by iteration. Its values span up to 600 powers of ten.
#[test]
fn large_components_have_their_exact_values() {
    for (kind, gate, reward) in [("dtmc", "1/4", "1"), ("mdp", "1/4", "1e-400"), ("mdp", "1e-400", "1e400")] {
        let second = if kind == "mdp" { "[] x>0 & x<N -> 1/4 : (x'=x+1) + 1/2 : (x'=0) + 1/4 : (x'=N+1);" } else { "" };
        let text = format!(
            "{kind} const N = 1001; module m x : [0..N+2];
             [] x=0 -> 1/2 : (x'=1) + 1/2 : (x'=N+1); {second}
             [] x>0 & x<N -> 1/2 : (x'=x+1) + 1/4 : (x'=0) + 1/4 : (x'=N+1);
             [] x=N -> {gate} : (x'=N+2) + 1-{gate} : (x'=0); endmodule rewards x=N : {reward}; x=1 : {gate}; endrewards"
        );
        let aims: &[&str] = if kind == "mdp" { &["min", "max"] } else { &[""] };
        let asked = |aim| [format!("P{aim}=? [F x=N+2]"), format!("R{aim}=? [F x>N]")];
        compare(&text, &aims.iter().flat_map(asked).collect::<Vec<_>>(), false);
    }
}
