//! `verify` on texts whose exact values are right, but which go wrong in doubles or in machine integers.

use pleat::{
    CheckOptions, ModelText, Monitor, Points, Progress, ReadOptions, Source, Tool, Verdict, Verification, VerifyOptions,
};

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

/// Three stages of work must end before a deadline. Nothing is achieved before the time 6*JOBS.
const SHIFT: &str = "dtmc const int JOBS; const int LIMIT; const double p;
    module m t : [0..LIMIT]; stage : [0..5]; done : [0..JOBS];
    [] t<LIMIT & done<JOBS & stage<5 -> p : (stage'=stage+1) & (t'=t+1) + 1-p : (t'=t+1);
    [] # & done<JOBS & stage=5 -> (stage'=0) & (done'=done+1) & (t'=min(t+1,LIMIT)); endmodule";

#[test]
fn sizes_grow_until_a_mistake_shows() {
    for mistake in ["t<LIMIT-1", "t<=LIMIT", "t<LIMIT & t!=11", "t<LIMIT & (done<2 | t<LIMIT-1)", "t<min(LIMIT,150)"] {
        let found = respelt(SHIFT, "P=? [F done=JOBS]", ["t<LIMIT", mistake]);
        assert!(matches!(found.verdicts.last(), Some((_, Verdict::Different(..)))), "{mistake}");
    }
    let models = ["t<LIMIT", "t<LIMIT-1"].map(|guard| written(&SHIFT.replace('#', guard), "P=? [F done=JOBS]").read());
    let [Ok(original), Ok(mistaken)] = &models else { panic!("{models:?}") };
    let verdicts = pleat::verify(original, mistaken, &Points::default(), &CheckOptions::default()).unwrap();
    assert!(matches!(verdicts.last(), Some((_, Verdict::Different(..)))));
    let found = respelt(SHIFT, "P=? [F done=JOBS]", ["t<LIMIT", "t<=LIMIT-1"]);
    assert_eq!((found.found_difference(), found.unseen), (false, Default::default()));
}

#[test]
fn a_bound_of_a_property_is_compared_where_the_goal_can_be_reached() {
    let model = "dtmc const int N; module m x : [0..20]; [] x<20 -> 1/2 : (x'=x+1) + 1/2 : true; endmodule";
    let [original, mistaken] = ["P=? [F<=N x=20]", "P=? [F<=(N+1) x=20]"].map(|property| written(model, property));
    let found = pleat::verify_text(&original, &mistaken, &Points::default(), &VerifyOptions::default()).unwrap();
    assert!(found.found_difference());
}

#[test]
fn what_never_fired_or_moved_is_named() {
    let folder = Folder::new();
    let model = "dtmc const int N; const int K; module m x : [0..N]; s : [0..K+2];
        [] x<N & s=0 -> 1/2 : (x'=x+1) + 1/2 : (s'=1);
        [] s=2 -> (x'=0);
        [] s=1 -> true; endmodule";
    folder.write("m.prism", model);
    let out = folder.ok("verify m.prism m.prism --prop 'P=? [F x=N]'");
    let lines = "never fired in the original: m.prism:3\nnever fired in the reduced model: m.prism:3\n\
                 never moved with K: P=? [F x=N]\n";
    assert!(out.contains(lines), "{out}");
}

#[test]
fn only_storm_takes_a_negative_multiple_for_the_modulus() {
    let template = "dtmc const int N; module m x : [0..2]; y : [0..3]; [] x<2 -> (x'=x+1) & (y'=#); endmodule";
    for (spelling, is_wrong) in [("mod(x-3,3)", true), ("mod(x+3,3)", false), ("mod(x-3*N,3)", true)] {
        let found = respelt(template, "P=? [F x=1 & y=0]", ["mod(x,3)", spelling]);
        let tools: Vec<Tool> = found.failure.iter().flat_map(|failure| &failure.causes).map(|cause| cause.0).collect();
        assert_eq!(tools, Vec::from_iter(is_wrong.then_some(Tool::Storm)), "{spelling}");
    }
    assert!(!respelt(template, "P=? [F x=1 & y=2]", ["mod(x+2,3)", "mod(x-4,3)"]).found_difference());
}

#[test]
fn a_rule_brings_no_remainder_of_a_negative_number() {
    let folder = Folder::new();
    folder.write("turn.rules", "turn(a, n: int): mod(a, n) => mod(a - n, n) if 0 < n;");
    let simplify =
        |term: &str| folder.ok(&format!("simplify {term} --var q:[0..9] --rules turn.rules --no-default-rules"));
    assert_eq!([simplify("mod(q+4,5)"), simplify("mod(q+6,5)")], ["mod(q+4,5)\n", "mod(q+1,5)\n"]);
}

/// Six rare steps in a row, and the same as one step.
const SPARES: &str = "dtmc const double f; module m x : [0..6]; [] x<6 -> f : (x'=x+1) + 1-f : (x'=0); endmodule";
const AT_ONCE: &str = "dtmc const double f; module m x : [0..6];
    [] x=0 -> f*f*f*f*f*f : (x'=6) + 1-f*f*f*f*f*f : true; endmodule";

#[test]
fn a_weight_that_prism_loses_is_a_difference_unless_its_value_was_picked() {
    let folder = Folder::new();
    let fixed = |text: &str| text.replace("double f;", "double f=0.001;");
    let (warned, for_storm) = ("// Below 0.01 use -cuddepsilon\n", "// Target: Storm\n");
    for (is_open, header, flags, status, is_told) in [
        (true, "", "", 0, true),
        (true, "", "--const f=0.001", 3, true),
        (true, warned, "--const f={0.5,0.001}", 3, true),
        (true, "", "--const f=0.01", 0, false),
        (true, for_storm, "--const f=0.001", 0, false),
        (false, "", "", 3, true),
        (false, warned, "", 0, true),
    ] {
        let [original, reduced] = [SPARES, AT_ONCE].map(|text| if is_open { text.into() } else { fixed(text) });
        folder.write("m.prism", original);
        folder.write("small.prism", format!("{header}{reduced}"));
        let run = folder.run(&format!("verify m.prism small.prism --prop 'P=? [F x=6]' {flags}"));
        assert_eq!((run.status, run.out.contains("-cuddepsilon")), (Some(status), is_told), "{header}{flags}: {run:?}");
    }
}

#[test]
fn prism_loses_small_products_and_joins_close_weights_under_any_property() {
    let failure = |texts: [&str; 2], property: &str| {
        let [original, reduced] = texts.map(|text| written(text, property));
        let found = pleat::verify_text(&original, &reduced, &Points::default(), &VerifyOptions::default()).unwrap();
        assert!(found.values.full + found.values.partial == 1 && found.caveat.is_none(), "{found:?}");
        found.failure.map(|failure| failure.causes[0].0)
    };
    let in_turn = |[first, second]: [&str; 2]| {
        format!(
            "dtmc module m s : [0..5];
             [] s=0 -> {first} : (s'=1) + {second} : (s'=2) + 1-{first}-{second} : (s'=5);
             [] s=1 | s=2 -> 1e-7 : (s'=s+2) + 1-1e-7 : (s'=5); endmodule"
        )
    };
    let at_once = |[first, second]: [&str; 2]| {
        format!(
            "dtmc module m s : [0..5]; [] s=0 -> {first} : (s'=3) + {second} : (s'=4) + 1-{first}-{second} : (s'=5); endmodule"
        )
    };
    let lost = Some(Tool::PrismDiagrams);
    assert_eq!(failure([&in_turn(["2e-7", "2.05e-7"]), &at_once(["2e-14", "2.05e-14"])], "P=? [F s=4]"), lost);
    assert_eq!(failure([&in_turn(["2e-7", "3e-7"]), &at_once(["2e-14", "3e-14"])], "P=? [F s=4]"), None);
    let (slow, fast) = (in_turn(["0.5", "1e-9"]), at_once(["5e-8", "1e-16"]));
    assert_eq!(failure([&slow, &fast], "P=? [F<=9 s=4]"), lost);
    assert_eq!(failure([&slow, &fast], "P=? [F s=3]"), None);
    let joint = "dtmc module m s : [0..5]; [go] s=0 -> 1e-9 : (s'=4) + 1-1e-9 : (s'=5); endmodule
        module n t : [0..5] init 4; [go] true -> 1e-7 : true + 1-1e-7 : (t'=0); endmodule label \"both\" = s=4 & t=4;";
    let [slow, fast] = [slow, fast].map(|text| text + " label \"both\" = s=4;");
    assert_eq!(failure([&slow, joint], "P=? [F \"both\"]"), lost);
    assert_eq!(failure([joint, &fast], "P=? [F \"both\"]"), None);
}
