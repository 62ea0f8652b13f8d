//! `verify` on texts whose exact values are right, but which go wrong in doubles or in machine integers.

use pleat::{ModelText, Monitor, Points, Progress, ReadOptions, Source, Tool, Verification, VerifyOptions};

use crate::support::{Folder, Run, text};

/// Compares a model of `tests/spellings` with an unsafe spelling of its reduction.
fn unsafe_spelling(name: &str, extension: &str) -> Run {
    let folder = Folder::new();
    for ending in ["prism", "props", "unsafe.prism", "unsafe.props", "unsafe.jani"] {
        folder.write(&format!("m.{ending}"), text(&format!("tests/spellings/{name}.{ending}")));
    }
    folder.run(&format!("verify m.prism m.unsafe.{extension}"))
}

fn written(model: &str, property: &str) -> ModelText {
    let mut options = ReadOptions::default();
    options.properties.push(property.into());
    ModelText::new(Source::new("model", model), options)
}

/// Verifies a template with two spellings in the place of its `#`.
fn respelt(template: &str, property: &str, spellings: [&str; 2]) -> Verification {
    let [original, reduced] = spellings.map(|spelling| written(&template.replace('#', spelling), property));
    pleat::verify_text(&original, &reduced, &Points::default(), &VerifyOptions::default()).unwrap()
}

const COIN: &str = "module m s : [0..2]; [] s=0 -> # : (s'=1) + 1-(#) : (s'=2); endmodule";

#[test]
fn unsafe_spellings_are_caught_with_the_tool_the_instantiation_and_the_cause() {
    for (name, extension, head, cause) in [
        ("chained-quotients", "prism", "PRISM and Storm at N=10000", "overflows 64 bits in pow(10000,5)"),
        ("many-retries", "prism", "PRISM and Storm at p=0.9", "has probabilities that sum to 0.25"),
        ("many-retries", "jani", "Storm at p=0.9", "has probabilities that sum to 0.25"),
        ("floor-of-tenths", "prism", "PRISM and Storm at N=90", "the value is 0.0, and not 0.5: in the state (x=90"),
        ("floor-of-tenths", "jani", "Storm at N=90", "the step to (x=62"),
        ("three-fractions", "prism", "PRISM", "overflows 32 bits in 2400000*1700"),
        ("shifted-square", "prism", "PRISM at N=100000", "has a guard that overflows 32 bits"),
        ("power-of-quotient", "prism", "PRISM and Storm at N=10000", "overflows 64 bits"),
    ] {
        let run = unsafe_spelling(name, extension);
        let is_explained = run.out.starts_with(&format!("different in {head}: ")) && run.out.contains(cause);
        assert!(run.status == Some(3) && is_explained, "{name}.{extension}: {run:?}");
    }
}

#[test]
fn the_integers_of_jani_do_not_overflow_in_storm() {
    for name in ["three-fractions", "shifted-square", "chained-quotients", "power-of-quotient"] {
        let run = unsafe_spelling(name, "jani");
        assert!(run.status == Some(0) && run.out.contains("no error in the arithmetic of Storm:"), "{name}: {run:?}");
    }
}

#[test]
fn an_error_counts_only_where_the_original_has_none() {
    let template = format!("dtmc const int N; {COIN}");
    let failure = respelt(&template, "P=? [F s=1]", ["1/N/N", "1/(N*N)"]).failure.unwrap();
    assert_eq!(
        (failure.instantiation.as_str(), failure.causes.len(), failure.causes[0].0),
        ("N=100000", 1, Tool::Prism)
    );
    for spellings in [["1/pow(N,2)", "1/(N*N)"], ["1/(N*N)", "1/N/N"], ["1/N/N", "1/(1.0*N*N)"]] {
        let found = respelt(&template, "P=? [F s=1]", spellings);
        assert!(!found.found_difference() && found.runs.full > 100, "{spellings:?}: {found:?}");
    }
}

#[test]
fn cancellation_counts_once_it_shows_in_a_value() {
    let template = format!("dtmc const double p; {COIN}");
    let spellings = ["(1-p)*(1-p)*(1-p)", "1-3*p+3*p*p-p*p*p"];
    assert_eq!(respelt(&template, "P=? [F s=1]", spellings).failure.unwrap().instantiation, "p=0.999999");
    assert!(!respelt(&template, "P=? [F s=1]", ["p*(1-p)", "p-p*p"]).found_difference());
}

#[test]
fn only_prism_refuses_a_probability_just_below_zero() {
    let template = "dtmc module m s : [0..3]; [] s=0 -> 0.9 : (s'=1) + 0.1 : (s'=2) + # : (s'=3); endmodule";
    let causes = respelt(template, "P=? [F s=1]", ["0", "(1-0.9-0.1)"]).failure.unwrap().causes;
    assert!(matches!(&causes[..], [(Tool::Prism, cause)] if cause.contains("negative probability")), "{causes:?}");
}

#[test]
fn a_comparison_is_made_in_doubles_also_in_a_property() {
    let template = "dtmc module m x : [0..3]; [] x<3 -> (x'=x+1); endmodule label \"end\" = #;";
    let causes = respelt(template, "P=? [F \"end\"]", ["x/10=0.3", "x*0.1=0.3"]).failure.unwrap().causes;
    assert!(causes[0].1.ends_with("in the state (x=3), rounding changes whether a property's condition holds"));
    let original = written(&template.replace('#', "true"), "P=? [F x*0.1=0.3]");
    let reduced = written(&template.replace('#', "x*0.1=0.3"), "P=? [F \"end\"]");
    let found = pleat::verify_text(&original, &reduced, &Points::default(), &VerifyOptions::default()).unwrap();
    assert!(!found.found_difference(), "{found:?}");
}

const LONG_WALK: &str = "dtmc module m x : [0..1000000000]; y : [0..100] init 90;
    [] x<1000000000 -> 1/2 : (x'=x+1) + 1/2 : (x'=x+1) & (y'=#); endmodule";

#[test]
fn a_model_that_is_too_large_is_judged_by_its_first_states() {
    let verify = |spelling: &str| {
        let texts =
            ["floor(7*y/10)", spelling].map(|text| written(&LONG_WALK.replace('#', text), "P=? [F x=1000000000]"));
        let mut options = VerifyOptions::default();
        options.max_states = 500;
        pleat::verify_text(&texts[0], &texts[1], &Points::default(), &options).unwrap()
    };
    assert!(verify("floor(0.7*y)").failure.unwrap().causes[0].1.starts_with("in the state (x=0, y=90), rounding"));
    let found = verify("floor(y*7/10)");
    assert_eq!((found.found_difference(), found.runs.full, found.runs.partial), (false, 0, 1));
}

#[test]
fn the_budget_ends_the_work_and_the_output_says_so() {
    let folder = Folder::new();
    folder.write("m.prism", LONG_WALK.replace('#', "0"));
    let out = folder.ok("verify m.prism m.prism --prop 'P=? [F x=1000000000]'");
    assert!(out.contains("left out: the values of 1 instantiation\n") && out.contains("--effort"), "{out}");
    assert!(out.contains("values not known to be the same: 0 compared"), "{out}");
}

#[test]
fn reduce_verifies_the_text_in_each_format() {
    let folder = Folder::new();
    folder.write("m.prism", format!("dtmc const double p; {}", COIN.replace('#', "p")));
    for (flags, tools, models) in
        [("", "PRISM and Storm", 1), ("-o a.jani", "Storm", 1), ("--each -o a.prism", "PRISM and Storm", 2)]
    {
        let run = folder.run(&format!("reduce m.prism --prop 'P=? [F s=1]' --prop 'P=? [F s=2]' --verify {flags}"));
        let passed = run.err.matches(&format!("no error in the arithmetic of {tools}: 11 instantiations")).count();
        assert_eq!((run.status, passed), (Some(0), models), "{run:?}");
    }
}

#[test]
fn verification_reports_progress_and_can_be_cancelled() {
    let model = written(&format!("dtmc const double p; {}", COIN.replace('#', "p")), "P=? [F s=1]");
    let (sender, receiver) = std::sync::mpsc::channel();
    let mut options = VerifyOptions::default();
    options.monitor = Monitor::new(move |progress| sender.send(progress).unwrap());
    pleat::verify_text(&model, &model, &Points::default(), &options).unwrap();
    assert!(receiver.try_iter().any(|progress| progress == Progress::Items { done: 4, total: 5 }));
    options.monitor.cancel();
    assert!(pleat::verify_text(&model, &model, &Points::default(), &options).unwrap_err().is_cancelled());
}
