//! What a writer of rules needs: snapshots in a folder of their own, reasons, and control of the e-graph.

use pleat::{Obstruction, Rules, Source};

use crate::support::Folder;

const TEST: &str = "rules test examples/rules";
const RULES: &str = "examples/rules/ring.rules";
const DECLARED: &[&str] = &["x:[0..N]", "y:[0..N]", "z:[0..9]"];

fn only(text: &str) -> Rules {
    let mut rules = Rules::none();
    rules.add(&Source::new("rules", text)).unwrap();
    rules
}

#[test]
fn the_example_folder_passes_until_a_rule_changes() {
    let folder = Folder::new();
    let out = folder.ok(TEST);
    assert!(
        out.contains("rule mirror_twice: changes 2 cases") && out.contains("rule no_remainder: changes 1"),
        "{out}"
    );

    let sound = folder.read(RULES);
    folder.write(RULES, sound.replace("& 0 < n;", "& 5 < n;") + "idle(a: int): pow(a, 1) => a;");
    let (run, stored) = (folder.run(TEST), folder.read("examples/rules/snapshots/ring.terms.snap"));
    assert_eq!(run.status, Some(3));
    for part in ["DIFFERENT  ring.terms", "\n-x\n", "unused (condition not proved)", "rule idle: unused (no match)"] {
        assert!(run.out.contains(part), "{part}\n{}", run.out);
    }
    folder.ok(&format!("{TEST} --accept"));
    assert_ne!(folder.read("examples/rules/snapshots/ring.terms.snap"), stored);
    folder.ok(TEST);

    folder.write(RULES, sound.replace("=> 0 if", "=> 1 if"));
    let run = folder.run(&format!("{TEST} --accept"));
    assert!(run.status == Some(3) && run.err.contains("`no_remainder` is false"), "{run:?}");
}

#[test]
fn a_case_without_a_snapshot_is_a_difference() {
    let folder = Folder::new();
    folder.ok("reduce examples/carousel.prism --terms examples/rules/met.terms");
    let run = folder.run(TEST);
    assert!(run.status == Some(3) && run.out.contains("NEW        met.terms"), "{run:?}");
    folder.write("examples/rules/met.terms", "var x:[0..3]\n\nmin(x,y)\n");
    assert!(folder.run(TEST).err.contains("met.terms:3:7"));
    assert_eq!(folder.run("rules test examples/patrol").status, Some(1));
}

#[test]
fn a_false_rule_that_passes_its_check_is_caught_by_the_values() {
    // The check draws no pair of numbers for which the second case holds.
    let rule = "far(a, n: int): mod(a, n) => a if (0 <= a & a < n) | (a = 3 * n + 777777 & n > 12345);";
    let folder = Folder::new();
    std::fs::create_dir(folder.path("own")).unwrap();
    folder.write("own/far.rules", rule);
    folder.ok("rules check own");
    folder.write("own/far.terms", "var y:[12346..N]\nmod(3*y+777777,y)\n");
    let run = folder.run("rules test own --accept --no-default-rules");
    assert!(run.status == Some(3) && run.err.contains("y=1234") && !folder.path("own/snapshots").exists(), "{run:?}");
}

#[test]
fn patterns_match_inside_sums_and_products() {
    for (rule, term, result) in [
        (
            "r(a, n: int): mod(n - mod(n - a, n), n) => mod(a, n) if 0 <= a & 0 < n;",
            "mod(9-mod(7-z,9),9)",
            "mod(z+2,9)",
        ),
        (
            "r(a, b: real): min(a, b) + max(a, b) => a + b;",
            "3*z*min(x,y)+mod(x,2)+3*z*max(x,y)",
            "3*x*z+3*y*z+mod(x,2)",
        ),
        ("r(a, b: real): min(a, b) * max(a, b) => a * b;", "2*min(x,y)*z*max(x,y)+1", "2*x*y*z+1"),
        ("r(a, b: real): min(a, b) + max(a, b) => a + b;", "min(x,y)+2*max(x,y)", "min(x,y)+2*max(x,y)"),
        ("r(a, b: int): mod(2 * a + b, 2) => mod(b, 2) if 0 <= b;", "mod(4*x+y,2)", "mod(y,2)"),
        ("r(a, b: int): mod(2 * a + b, 2) => mod(b, 2) if 0 <= b;", "mod(3*x+y,2)", "mod(x+y,2)"),
        ("r(a, n: int): floor(a / n) => 0 if 0 <= a & a < n;", "floor(x/(x+y+1))", "0"),
        (
            "r(a, n: int): n * floor(a / n) + mod(a, n) => a if 0 <= a & 0 < n;",
            "(y+1)*floor(x/(y+1))+mod(x,y+1)+z",
            "x+z",
        ),
        ("r(a, b: real): min(a, b) = a => a <= b;", "min(x+1,y)=x+1", "x+1<=y"),
    ] {
        let found = pleat::simplify(term, DECLARED, &only(rule)).unwrap();
        assert_eq!(found.result, pleat::simplify(result, DECLARED, &Rules::none()).unwrap().result, "{rule}");
        assert!(term == result || found.trials > 100, "{term}");
    }
}

#[test]
fn the_three_reasons_are_told_apart() {
    let rules = only(
        "absent(a: real): floor(floor(a)) => floor(a);
         unproved(a, n: int): mod(a, n) => a if 0 <= a & a < n;
         larger(a, n: int): mod(a, n) => mod(a + n, n) if 0 <= a;",
    );
    let found = pleat::simplify("mod(x+1,5)", DECLARED, &rules).unwrap();
    let reasons = Vec::from_iter(found.misses.iter().map(|miss| miss.obstruction));
    assert_eq!(reasons, [Obstruction::NoMatch, Obstruction::NotProved, Obstruction::NotSmaller]);
    assert_eq!(found.misses[1].to_string(), "unproved: condition not proved: a<n, at a=x+1, n=5");
    assert_eq!(found.shape, "(mod [x+1] [5])");
    assert!(pleat::simplify("mod(x,y)", DECLARED, &rules).unwrap().remarks[0].contains("not proved to be defined"));
}

#[test]
fn simplify_gives_what_a_reduction_gives() {
    let (folder, term) = (Folder::new(), "min(max(b-2,0)+1,CAP)");
    for range in ["[0..CAP]", "[0..TOP]"] {
        let model = format!(
            "dtmc const int TOP; const int CAP; module m s : [0..2]; b : {range};
             [] s=0 -> 0.5 : (s'=1) & (b'=max(b-2,0)) + 0.5 : (s'=2) & (b'=min(b+3,CAP));
             [] s=1 -> (s'=0) & (b'=min(b+1,CAP)); endmodule"
        );
        folder.write("m.prism", model);
        folder.ok("reduce m.prism --prop 'P=? [F s=2 & b=4]' --steps 'unfold s; eliminate s=1' --terms t.terms");
        let listed = format!("{term}  =>  min(max(b-1,1),CAP)\n  // by max_shift\n");
        assert!(folder.read("t.terms").contains(&listed), "{}", folder.read("t.terms"));
        for line in [format!("--var CAP:int --var b:{range}"), format!("--var b:{range} --var CAP:int")] {
            assert_eq!(folder.ok(&format!("simplify {term} {line}")), "min(max(b-1,1),CAP)\n");
        }
    }
    assert_eq!(folder.ok(&format!("simplify {term} --var b:[0..CAP] --assume CAP>=1")), "max(b-1,1)\n");
    assert_eq!(folder.ok(&format!("simplify {term} --var b:[0..CAP] --assume b>=2")), "b-1\n");
    assert_eq!(folder.run(&format!("simplify {term} --var b:[0..CAP] --assume CAP<0")).status, Some(1));
}

#[test]
fn the_limits_and_the_cost_can_be_set_and_the_graph_drawn() {
    let (folder, nested) = (Folder::new(), "simplify min(min(x+1,N)+1,N) --var x:[0..N]");
    for flag in ["--egraph-rounds 1", "--egraph-nodes 3", "--egraph-term-size 4"] {
        assert_ne!(folder.ok(&format!("{nested} {flag}")), "min(x+2,N)\n");
        let explained = folder.ok(&format!("{nested} {flag} --rules {RULES} --explain"));
        assert!(explained.contains("limit on"), "{explained}");
    }
    let wrap = "simplify '(x<N ? x+1 : 0)' --var x:[0..N]";
    assert_eq!(folder.ok(wrap), "mod(x+1,N+1)\n");
    assert_eq!(folder.ok(&format!("{wrap} --egraph-cost mod=20")), "(x<N ? x+1 : 0)\n");
    assert_eq!(folder.run(&format!("{wrap} --egraph-cost mod=0")).status, Some(1));
    let reduced = |flag: &str| folder.ok(&format!("reduce examples/carousel.prism {flag}"));
    assert_ne!(reduced("--egraph-rounds 0"), reduced(""));

    folder.ok(&format!("{nested} --graph e.dot"));
    let dot = folder.read("e.dot");
    assert!(dot.starts_with("digraph") && dot.contains("label = \"x+2\""), "{dot}");
}
