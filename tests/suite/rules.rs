//! The rules: each is sound and needed, false ones are refused, and users' own take effect.

use pleat::{Pass, ReduceOptions, Rules, Source, Strategy};

use crate::support::{Folder, read, snapshot, verified};

const DECLARED: &[&str] = &["x:[0..N]", "y:[0..N]", "z:[0..N]", "r:[0..M-1]", "a:bool", "b:bool", "c:bool"];
const EXPRESSIONS: &[&str] = &[
    "min(min(x+1,N)+1,N)",
    "max(max(x-1,0)-1,0)",
    "min(x,y)+max(x,y)",
    "(a ? x : y)+(a ? y : x)",
    "(a & b) | (a & c)",
    "x>y | ((a | b) & (a | c))",
    "x>y | (x+z>=N+y+1 & a)",
    "x>y+z | (x<=y+z+N & a & b)",
    "min(x+1,N)<=0",
    "min(x+1,N)>=1",
    "max(x-2,0)<=3",
    "max(x-2,0)>=3",
    "min(x+1,5)=3",
    "max(x-1,2)=3",
    "min(x+y,5)=5",
    "max(x-y,0)=0",
    "(a ? x+1 : x)-x",
    "(x=N ? N : x)",
    "(x<N ? x : N)",
    "(x>y+1 ? (x>y ? z : 1) : 2)",
    "(a | b ? 2 : (a ? 1 : z))",
    "(x<y ? x : y)",
    "(x<y ? y : x)",
    "min(min(x,y),N)",
    "max(max(x,y),N)",
    "N-min(N-x,N-y)",
    "N-max(N-x,N-y)",
    "mod(mod(x+1,4)+1,4)",
    "mod(x,N+1)",
    "floor(x/2)<=3",
    "floor(x/2)>=3",
    "floor(floor(x/2)/2)",
    "x*pow(x,y+4)",
    "(a | b) & x>y & (a | c)",
    "(x>y & a & b) | z>y | (c & b & x>y)",
    "(x<N ? x+1 : x)",
    "(x=N ? x : x+1)",
    "(x>0 ? x-1 : x)",
    "(x=0 ? x : x-1)",
    "(x<N ? x+1 : 0)",
    "(x=N ? 0 : x+1)",
    "(r=0 ? M-1 : r-1)",
    "min(max(min(x+1,N),2),z)",
    "max(min(max(x-1,0),y),z)",
    "min(max(x-y,1),5)",
    "max(min(x-y,5),1)",
    "min(max(x-y,z),y+z)>z",
    "min(max(x-z,1),5)",
    "max(min(x-z,5),1)",
    "mod(x+5,4)",
    "mod(mod(r+1,M)+M-1,M)",
    "mod(r+1,M)=0",
    "(a ? x+y+4 : y)<=3",
    "(a ? -x : y)>=3",
    "(a ? x+4 : y)=3",
];

#[test]
fn each_built_in_rule_is_sound_and_needed_in_a_snapshot() {
    let mut text = String::new();
    for expression in EXPRESSIONS {
        let simplified = pleat::simplify(expression, DECLARED, &Rules::default()).unwrap();
        text += &format!("{expression}\n");
        text.extend(simplified.chain.iter().map(|step| format!("  {}: {}  =>  {}\n", step.rule, step.from, step.to)));
        text += &format!("= {}\n\n", simplified.result);
    }
    snapshot("rules", &text);
    let checks = Rules::default().check().unwrap();
    assert_eq!(checks.iter().find_map(|check| check.failure.as_ref()), None);
    let idle: Vec<&String> =
        checks.iter().map(|check| &check.name).filter(|name| !text.contains(&format!("  {name}: "))).collect();
    assert!(idle.is_empty(), "no expression needs {idle:?}");
}

#[test]
fn equalities_join_branches_and_merge_locations() {
    // The locations s=1 and s=2 make the same updates, each in its own spelling.
    let text = "dtmc const int N; const double p; module m s : [0..5]; x : [0..3]; n : [0..N];
        [] s=0 -> p : (s'=1) + 1-p : (s'=2);
        [] s=1 -> (x'=mod(x+5,4)) & (n'=(n<N ? n+1 : n)) & (s'=3);
        [] s=2 -> (x'=(x=3 ? 0 : x+1)) & (n'=min(n+1,N)) & (s'=3);
        [] s=3 -> p : (s'=0) + 1-p : (s'=4); endmodule";
    let model = read(text, &["P=? [F s=4 & x=2 & n=N]"]).unwrap();
    let shape = |steps: &str, without: &[Pass]| {
        let mut options = ReduceOptions::default();
        (options.strategy, options.without) = (Strategy::Steps(Source::new("steps", steps)), without.into());
        let reduction = pleat::reduce(&model, &options).unwrap();
        verified(&model, &reduction.model);
        (reduction.summary.locations.len(), reduction.model.modules()[0].commands[0].branches.len())
    };
    assert_eq!([shape("unfold s; merge", &[]), shape("unfold s; merge", &[Pass::Egraph])], [(4, 1), (5, 2)]);
    let joining = "unfold s; eliminate s=1; eliminate s=2";
    assert_eq!([shape(joining, &[]), shape(joining, &[Pass::Egraph])], [(3, 1), (3, 2)]);
}

#[test]
fn the_carousel_needs_the_rules_and_lists_its_terms() {
    let folder = Folder::new();
    let answer = |flags: &str| {
        folder.ok(&format!("reduce examples/carousel.prism -o small.prism {flags}"));
        let line = "check small.prism --const SLOTS=5,WORN=4,SHIFTS=6,slip=1/5 --exact --strategy none --json";
        let answer: serde_json::Value = serde_json::from_str(&folder.ok(line)).unwrap();
        (answer["states"].as_u64().unwrap(), answer["values"].clone())
    };
    let (input, without, with) = (answer("--strategy none"), answer("--without egraph"), answer("--terms terms.txt"));
    assert!(2 * with.0 < without.0 && with.1 == input.1 && without.1 == input.1, "{input:?} {without:?} {with:?}");
    let terms = folder.read("terms.txt");
    for line in ["var SLOTS:int", "var slot:[0..SLOTS-1]", "mod(mod(slot+1,SLOTS)+1,SLOTS)  =>  mod(slot+2,SLOTS)"] {
        assert!(terms.lines().any(|other| other == line), "{line}\n{terms}");
    }
}

#[test]
fn false_rules_are_refused_with_a_counterexample() {
    let (folder, mut text) = (Folder::new(), String::new());
    for rule in
        ["cancel(x: real): x / x => 1;", "tighten(a, b: real): a < b + 1 => a <= b;", "far(a: int): min(a, 1000) => a;"]
    {
        folder.write("my.rules", rule);
        let (checked, used) = (
            folder.run("rules check my.rules"),
            folder.run("reduce examples/upload.prism --rules my.rules -o out.prism"),
        );
        assert_eq!((checked.status, used.status, &checked.out), (Some(3), Some(3), &used.err));
        text += &checked.out;
    }
    assert_eq!(folder.names(), ["my.rules"]);
    snapshot("false_rules", &text);
    folder.write("my.rules", "tighten(a, b: int): a < b + 1 => a <= b;");
    assert!(folder.ok("rules check my.rules").starts_with("ok  tighten"));
    assert!(
        folder
            .ok("rules check my.rules --smtlib")
            .contains("(assert (not (= (< (to_real v_a) (+ (to_real v_b) 1.0)) (<= (to_real v_a) (to_real v_b)))))")
    );
}

#[test]
fn own_rules_add_to_the_built_in_ones_or_replace_them() {
    let folder = Folder::new();
    folder.write(
        "my.rules",
        "// A multiple of the modulus adds nothing.\nwrap(a, n: int): mod(a + n, n) => mod(a, n) if a >= 0;",
    );
    let nested = "simplify 'min(min(x+1,N)+1,N)' --var 'x:[0..N]'";
    assert_eq!(folder.ok(&format!("{nested} --rules my.rules")), "min(x+2,N)\n");
    assert_eq!(folder.ok(&format!("{nested} --rules my.rules --no-default-rules")), "min(min(x+1,N)+1,N)\n");
    assert_eq!(folder.ok("simplify 'mod(mod(x,5)+3,3)' --var 'x:[0..N]' --rules my.rules"), "mod(mod(x,5),3)\n");
}
