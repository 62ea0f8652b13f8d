//! The usual mistakes, unsupported input and the limits: each gets a message with a way out, and writes nothing.

use crate::support::{Folder, read, snapshot, text, values};

const MODEL: &str = "dtmc\nconst int N;\nmodule m\n  step : [0..N];\n  [] step<N -> (step'=step+1);\nendmodule\nlabel \"done\" = step=N;\n";

fn refusal(folder: &Folder, line: &str) -> String {
    let run = folder.run(line);
    assert!(run.status == Some(1) && run.out.is_empty() && !folder.path("out.prism").exists(), "{line}: {run:?}");
    format!("$ pleat {line}\n{}\n", run.err)
}

#[test]
fn mistakes_on_the_command_line() {
    let folder = Folder::new();
    folder.write("m.prism", MODEL);
    folder.write("mixed.props", "\"good\": P=? [F \"done\"]\nP=? [F \"done\" &]\nT=? [F step=1];\n");
    folder.write("bad.rules", "// A comment.\nshift(a: real): min(a, b) => a;\n");
    folder.write("empty.prism", "");
    let lines = [
        "reduce m.prism --prop 'P=? [F stpe=2]'",
        "reduce m.prism --prop 'P=? [F \"dnoe\"]'",
        "reduce m.prism --prop 'P=? [F “done”]'",
        "reduce m.prism --prop 'P=? [F step=1]' --const n=2",
        "check m.prism --prop 'P=? [F step=1]'",
        "reduce m.prism",
        "reduce m.prism --props mixed.props -o out.prism",
        "reduce mixed.props --props m.prism",
        "reduce empty.prism --prop 'P=? [F true]'",
        "reduce examples/courier.prism --prop 'P=? [F left=0]'",
        "reduce examples/ballot.jani --prop sucess",
        "reduce m.prism --prop 'F step=1'",
        "reduce m.prism --prop 'P=? [F P=? [F step=1]]'",
        "reduce m.prism --prop 'filter(count, P=? [F step=1])'",
        "reduce examples/upload.prism --prop 'R=? [G true]'",
        "reduce m.prism --prop 'P=? [F<=step step=1]'",
        "reduce m.prism --prop 'P=? [F<=0.5 step=1]'",
        "reduce m.prism --prop '\"a\": 1-\"a\"'",
        "reduce m.prism --prop 'P=? [F step=1 || F step=2]' -o out.jani",
        "reduce m.prism --prop 'P=? [F step=1]' --steps 'unfold step'",
        "reduce m.prism --prop 'P=? [F step=1]' --rules bad.rules",
        "solve examples/courier.prism --const N=2",
        "solve examples/coin_game.prism --expand",
    ];
    snapshot("mistakes", &lines.map(|line| refusal(&folder, line)).concat());
    assert_eq!(folder.run("reduce m.prism --strategy fast").status, Some(2));
}

#[test]
fn mistakes_in_models() {
    let ballot = text("examples/ballot.jani");
    let models = [
        MODEL.replace("const int N;", "const int N;\nformula a = b+1;\nformula b = a;"),
        MODEL.replace("step+1);", "step+1)"),
        MODEL.replace("step+1", "step*0.5"),
        MODEL.replace("step<N", "step+N"),
        MODEL.replace("dtmc", "pta"),
        MODEL.replace("dtmc", "smg"),
        MODEL.replace("dtmc", "pomdp"),
        MODEL.replace("dtmc", "ma").replacen("[]", "<go>", 1),
        MODEL.replace("-> ", "-> [0.1,0.9] : "),
        ballot.replace("\"dtmc\"", "\"pta\""),
        ballot.replacen("\"type\": \"bool\"", "\"type\": {\"kind\": \"array\", \"base\": \"int\"}", 1),
        ballot.replace("{\"location\": \"won\"}", "{\"location\": \"win\"}"),
        ballot.replace("\"ballot\",", "\"ballot\""),
    ];
    snapshot("mistakes_in_models", &models.map(|model| format!("{}\n\n", read(&model, &[]).unwrap_err())).concat());
}

#[test]
fn input_past_a_limit_is_refused() {
    let guarded = |head: &str, guard: &str| format!("dtmc {head} module m x : [0..1]; [] {guard} -> (x'=1); endmodule");
    let doubling: String = (1..60).map(|n| format!("formula f{n} = min(f{0}+x, 2*f{0});", n - 1)).collect();
    let squaring: String = (1..40).map(|n| format!("const double c{n} = c{0}*c{0};", n - 1)).collect();
    for (model, expected) in [
        (guarded("", &format!("{}x=0{}", "(".repeat(100_000), ")".repeat(100_000))), "nested more than 2000 levels"),
        (guarded("", &format!("{}x=0", "!".repeat(100_000))), "nested more than 2000 levels"),
        (guarded("", &format!("x<{}", "9".repeat(20_000))), "too long"),
        (guarded("", "x<1e999999999"), "too long"),
        (guarded("", "x<pow(7,1000000000)"), "more than 65536 bits"),
        (guarded(&format!("const double c0 = 1.1; {squaring}"), "x<c39"), "more than 65536 bits"),
        (guarded(&format!("const int N; formula f0 = x+N; {doubling}"), "f59>0"), "more than 10000000 nodes"),
        (guarded("global y : [0..99999999999999999999];", "true"), "overflows 64 bits"),
        (format!("{{\"type\": {}", "[".repeat(1_000_000)), "nested more than 100000 levels"),
        (" ".repeat(65 << 20), "larger than 64 MiB"),
    ] {
        let error = read(&model, &[]).unwrap_err();
        assert!(error.message().contains(expected), "{expected}: {}", error.message());
    }
}

#[test]
fn a_guard_of_50000_disjuncts_works() {
    let guard: Vec<String> = (0..50_000).map(|n| format!("(x={} & y={})", n % 250, n / 250)).collect();
    let text = format!(
        "dtmc module m x : [0..250]; y : [0..200]; [] {} -> 0.5 : (x'=x+1) + 0.5 : (x'=250) & (y'=200); endmodule",
        guard.join(" | ")
    );
    let model = read(&text, &["P=? [F x=3]"]).unwrap();
    let reduced = pleat::reduce(&model, &Default::default()).unwrap().model;
    assert_eq!(values(&read(&reduced.to_jani().unwrap(), &[]).unwrap(), true).unwrap(), "1/8");
}

/// Cuts and swaps at random in each kind of file. `fuzz/` goes much further.
#[test]
fn damaged_files_cause_no_panic() {
    let (mut rng, mut accepted) = (fastrand::Rng::with_seed(1), 0);
    for file in ["examples/upload.prism", "examples/ballot.jani", "examples/patrol/sketch.templ", "rules/minmax.rules"]
    {
        let clean = text(file).into_bytes();
        for _ in 0..300 {
            let (mut bytes, at, other) = (clean.clone(), rng.usize(..clean.len() - 12), rng.usize(..clean.len() - 12));
            bytes.splice(at..at + rng.usize(..12), clean[other..other + rng.usize(..12)].iter().copied());
            let source = pleat::Source::from_bytes(file, &bytes).unwrap();
            let outcome = match file.ends_with(".rules") {
                true => pleat::Rules::none().add(&source),
                false => pleat::Model::read(&source, &Default::default()).and_then(|model| model.to_jani().map(drop)),
            };
            accepted +=
                usize::from(outcome.inspect_err(|error| assert!(error.to_string().starts_with("error: "))).is_ok());
        }
    }
    assert!((100..1100).contains(&accepted), "{accepted}");
}
