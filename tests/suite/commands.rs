//! The commands, from the outside.

use crate::support::{Folder, snapshot};

const POINT: &str = "--const N=3,RETRIES=1,loss=1/10";

#[test]
fn every_pair_of_formats_gives_the_same_answer() {
    let folder = Folder::new();
    for (model, point) in [("upload.prism", POINT), ("ballot.jani", "--const ROUNDS=3,p=1/3")] {
        let expected = folder.ok(&format!("check examples/{model} {point} --exact --strategy none"));
        assert_eq!(folder.ok(&format!("check examples/{model} {point} --exact")), expected);
        for output in ["small.prism", "small.jani"] {
            folder.ok(&format!("reduce examples/{model} -o {output}"));
            assert_eq!(folder.ok(&format!("check {output} {point} --exact --strategy none")), expected);
        }
    }
}

#[test]
fn check_prints_json_and_stops_at_its_limit() {
    let folder = Folder::new();
    let line = "check examples/coin_game.prism --const N=2,p=1/2 --strategy none --exact --json";
    assert_eq!(folder.ok(line), "{\"states\":4,\"transitions\":6,\"values\":[[\"1/4\"]],\"properties\":[\"win\"]}\n");
    let run = folder.run(&format!("{line} --max-states 2"));
    assert!(
        run.status == Some(1) && run.err.contains("more than 2 states") && run.err.contains("--max-states"),
        "{run:?}"
    );
}

#[test]
fn check_finds_an_error_that_the_reduction_slices_away() {
    let folder = Folder::new();
    folder.write("m.prism", "dtmc module m s : [0..3]; n : [0..1];\n[] s<3 -> (s'=s+1) & (n'=n+1); endmodule");
    let run = folder.run("check m.prism --prop 'P=? [F s=3]'");
    assert!(run.status == Some(1) && run.err.contains("m.prism:2 sets `n` to 2"), "{run:?}");
    let run = folder.run("reduce m.prism --prop 'P=? [F s=3]'");
    assert!(run.err.starts_with("warning: the command at m.prism:2") && run.out.contains("(n'=n+1)"), "{run:?}");
}

#[test]
fn verify_passes_fails_and_skips() {
    let folder = Folder::new();
    folder.ok("reduce examples/coin_game.prism -o small.prism --assume 'N>=2' --verify");
    let line = "verify examples/coin_game.prism small.prism";
    assert!(
        folder
            .ok(&format!("{line} --const N=1:4,p=0:1/4:1"))
            .ends_with("15 compared, 5 skipped as invalid, against an assumption or too large\n")
    );
    let run = folder.run(&format!("{line} --const N=2:3,p=2"));
    assert!(run.status == Some(1) && run.err.contains("Assumption: p<=1"), "{run:?}");
    let run = folder.run(&format!("{line} --const N=2,p=2:3"));
    assert!(run.status == Some(1) && run.err.contains("no instantiation could be compared: 2 skipped"), "{run:?}");
    folder.write("small.prism", folder.read("small.prism").replace("p*p", "p*p*p").replace("(1-p)*(p+1)", "1-p*p*p"));
    let run = folder.run(line);
    assert_eq!(
        (run.status, run.out.as_str()),
        (Some(3), "different at N=2,p=1/3\n  original: 1/9\n  reduced:  1/27\n")
    );
}

#[test]
fn constants_can_be_fixed_reopened_and_assumed() {
    let folder = Folder::new();
    folder.write(
        "m.prism",
        "dtmc const double p=0.5; const int K; const bool unused; module m s : [0..2];
        [] s=0 -> (s'=1); [] s=1 & K>0 -> p : true + 1-p : (s'=2); endmodule",
    );
    let reduce = |flags: &str| folder.ok(&format!("reduce m.prism --prop 'T=? [F s=2]' --const K=1 {flags}"));
    assert!(reduce("").contains("const bool unused;") && !reduce("").contains("const double p"));
    assert!(reduce("--open p").contains("const double p;") && !reduce("--open p").contains("/(1-p)"));
    // Parameter lifting takes no division, so a graph-preserving strategy keeps the loop.
    for (flags, divides) in [
        ("--assume p<1", true),
        ("--graph-preserving --steps 'unfold s; rescale; eliminate s=1'", true),
        ("--graph-preserving", false),
    ] {
        let text = reduce(&format!("--open p {flags}"));
        assert!(text.contains("// Assumption: p<1") && text.contains("/(1-p)") == divides, "{text}");
    }
}

#[test]
fn each_writes_a_model_for_every_property() {
    let folder = Folder::new();
    folder.ok("reduce examples/upload.prism --each -o small.prism --report report.json");
    assert_eq!(
        folder.names(),
        ["report.json", "small-failure.prism", "small-failure.props", "small-messages.prism", "small-messages.props"]
    );
    let parts = ["failure", "messages"].map(|name| folder.ok(&format!("check small-{name}.prism {POINT} --exact")));
    assert_eq!(parts.concat(), folder.ok(&format!("check examples/upload.prism {POINT} --exact --strategy none")));
    let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    assert_eq!((&report[0]["before"]["commands"], &report[1]["properties"][0]), (&16.into(), &"messages".into()));
}

#[test]
fn a_trace_replays_to_the_same_bytes() {
    let folder = Folder::new();
    for model in ["upload.prism", "courier.prism", "ballot.jani"] {
        let first = folder.ok(&format!("reduce examples/{model} --trace steps"));
        assert_eq!(folder.ok(&format!("reduce examples/{model} --steps-file steps")), first);
    }
    let run = folder.run("reduce examples/courier.prism --trace --stats");
    snapshot("trace", &run.err);
}

#[test]
fn a_sketch_keeps_its_holes() {
    let folder = Folder::new();
    folder.ok("reduce examples/patrol -o small");
    assert!(folder.read("small/sketch.templ").contains("hole int NEAR in {1,2,3};\nhole int FAR in {1,2,3};"));
    assert_eq!(folder.read("small/sketch.props"), "Pmax=? [ F \"goal\" ];\n");
    assert!(folder.ok("verify examples/patrol small").contains("9 compared, 0 skipped"));
}

#[test]
fn solve_gives_lowest_terms_in_each_notation() {
    let folder = Folder::new();
    let solve = |flags: &str| folder.run(&format!("solve examples/coin_game.prism --const N=4 {flags}"));
    // From 2, two heads win. Otherwise the game is at 1, and comes back by way of 3, where two heads win too.
    let (plain, latex) = (solve(""), solve("--format latex"));
    assert_eq!(
        (plain.out.as_str(), plain.err.as_str()),
        ("(p^2+p^4-p^6)/(1-p^2+2*p^4-p^6)\n", "holds where p>0 & p<1\n")
    );
    assert_eq!(latex.out, "\\frac{p^{2}+p^{4}-p^{6}}{1-p^{2}+2 \\, p^{4}-p^{6}}\n");
    assert_eq!(solve("--format python").out, plain.out.replace('^', "**"));
    assert_eq!(solve("--strategy none").out, plain.out);
    let json: serde_json::Value = serde_json::from_str(&solve("--format json --plot p.svg").out).unwrap();
    assert_eq!((&json["values"][0][0], &json["parameters"][0]), (&plain.out.trim().into(), &"p".into()));
    assert!(folder.read("p.svg").contains("<polyline"));
    assert_eq!(folder.ok("solve examples/repair.prism --const N=0"), "uptime: 4/wear\nlifetime: (4+7*wear)/wear\n");
}

#[test]
fn each_command_has_an_example_a_manual_page_and_completions() {
    let folder = Folder::new();
    let completions = folder.ok("completions bash");
    for command in ["reduce", "check", "verify", "sweep", "solve", "graph", "simplify", "rules", "completions", "man"] {
        assert!(folder.ok(&format!("{command} --help")).contains(&format!("\n  pleat {command} ")), "{command}");
        assert!(folder.ok(&format!("man {command}")).contains(".SH SYNOPSIS") && completions.contains(command));
    }
}
