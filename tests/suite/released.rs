//! What each release promised to its users: its flags, its exit codes and the files that it wrote.
//! `tests/released` holds those files as they were written. They are never regenerated.

/// Requires each type to have all of the traits.
macro_rules! implement {
    ([$($bounds:tt)*]: $($ty:ty),+) => {{
        fn require<T: $($bounds)*>() {}
        $(require::<$ty>();)+
    }};
}

/// Requires a type to have these public fields, of these types.
macro_rules! fields {
    ($ty:ty { $($field:ident: $field_ty:ty),+ }) => {
        $(const _: fn(&mut $ty) -> &mut $field_ty = |value| &mut value.$field;)+
    };
}

mod first_items;
mod second_items;

use serde_json::Value;

use crate::support::{Folder, root};

/// Each stored model with values for its constants, and the exact answers that the release gave there.
const MODELS: [(&str, &str, &str); 3] = [
    ("courier", "N=3,jam=1/4", "best: 170/3\nworst: 220/3\n"),
    ("repair", "N=3,wear=1/4", "uptime: 64\nlifetime: 187/2\n"),
    ("upload", "N=3,RETRIES=1,loss=1/4", "failure: 7907473/16777216\nmessages: 3711671/1048576\n"),
];

/// The other scripts of the second release, each with values for its model's constants.
const SCRIPTS: [(&str, &str); 8] = [
    ("carousel", "--const SLOTS=3,WORN=2,SHIFTS=2,slip=1/4"),
    ("clock_leaps", "--const D=7,L=3"),
    ("counted_workers", "--const p=1/4"),
    ("handshake_is_hidden", ""),
    ("lost_run_is_abandoned", "--const N=3,p=1/4"),
    ("private_count_goes_first", "--const N=3"),
    ("retry_is_settled", "--const N=3"),
    ("sorted_climbers", "--const N=3"),
];

const SWEEP: &str = "sweep upload.prism --const N=1:6,RETRIES=2,loss={0.1,0.2}";

/// Runs the check on a scratch copy of each release's files.
fn in_each_release(check: impl Fn(Folder)) {
    ["b5fd687", "0f32fb6"].into_iter().map(stored).for_each(check);
}

fn stored(release: &str) -> Folder {
    let folder = Folder::new();
    for entry in root().join("tests/released").join(release).read_dir().unwrap().flatten() {
        folder.write(&entry.file_name().to_string_lossy(), std::fs::read(entry.path()).unwrap());
    }
    folder
}

/// The arguments with which the release took a flag.
fn sample(command: &str, flag: &str) -> &'static str {
    match flag {
        "--assume" => "N>=1",
        "--const" | "--constants" => "unused=1",
        "--const-file" | "--points" => "values",
        "--effort" | "--jobs" => "2",
        "--format" => "latex",
        "--max-commands" | "--max-locations" | "--max-states" | "--memory" => "500",
        "--open" if command == "verify" => "unused",
        "--open" => "spare",
        "--output" => "out.txt",
        "--plot" => "out.svg",
        "--prop" => "done",
        "--props" => "tiny.props",
        "--report" => "report.json",
        "--rules" => "own.rules",
        "--shard" => "1/2",
        "--steps" => "slice",
        "--steps-file" => "tiny.steps",
        "--strategy" => "paper",
        "--target" => "storm",
        "--terms" => "terms.txt",
        "--var" => "y:bool",
        "--without" => "fuse,merge",
        "--each" => "--output each.prism",
        "--resume" if command == "sweep" => "--output resumed.csv",
        _ => "",
    }
}

#[test]
fn each_flag_is_accepted() {
    in_each_release(|folder| {
        folder.write(
            "tiny.prism",
            "dtmc const int N; const double p; const int unused; const int listed; const int spare = 1;
         module m x : [0..N]; [] x<N -> p : (x'=x+1) + 1-p : true; endmodule",
        );
        folder.write("tiny.props", "\"done\": T=? [F x=N];");
        folder.write("tiny.steps", "slice;");
        folder.write("values", "listed=1\n");
        let flags = folder.read("flags.txt");
        for (command, flags) in flags.lines().map(|line| line.split_once(':').unwrap()) {
            let operands = match command {
                "reduce" | "graph" => "tiny.prism",
                "check" => "tiny.prism --const N=2,p=1/2",
                "verify" => "tiny.prism tiny.prism --const N=2,p=1/2",
                "sweep" => "tiny.prism --const N=1:3,p=1/2",
                "solve" => "tiny.prism --const N=2",
                "simplify" => "x+0 --var x:[0..3]",
                "completions" | "man" => "",
                _ => "own.rules",
            };
            for flag in flags.split_whitespace() {
                folder.ok(&format!("{command} {operands} {flag} {}", sample(command, flag)));
            }
        }
        assert!(flags.lines().count() >= 8);
    });
}

#[test]
fn the_words_that_flags_take_are_accepted() {
    let folder = stored("0f32fb6");
    let passes = "slice,modules,unfold,split,eliminate,fuse,rescale,invariants,decide,reset,merge,conditional,egraph,\
                  product,contract,symmetry,quotient,open,clear,stop,turn,order,accelerate,confluence,compose,abandon";
    for flags in ["--strategy auto", "--strategy paper", "--strategy none", &format!("--without {passes}")] {
        assert_eq!(folder.ok(&format!("check repair.prism --const {} --exact {flags}", MODELS[1].1)), MODELS[1].2);
    }
    for target in ["storm", "prism", "paynt"] {
        folder.ok(&format!("reduce repair.prism --target {target}"));
    }
    for format in ["text", "json", "latex", "python"] {
        assert!(folder.ok(&format!("solve repair.prism --const N=1 --format {format}")).contains("wear"));
    }
    folder.ok("sweep repair.prism --const N=1:2,wear=1 -j 1 -o short.csv");
    assert!(folder.ok("completions bash").contains("reduce") && folder.ok("man").contains("pleat"));
    assert!(folder.ok("--version").starts_with("pleat "));
}

#[test]
fn models_and_their_reductions_give_the_same_values() {
    in_each_release(|folder| {
        for (name, constants, answers) in MODELS {
            let mut files = vec![format!("{name}.prism"), format!("{name}-small.prism")];
            files.extend((name == "upload").then(|| "upload-small.jani".into()));
            for file in files {
                for strategy in ["none", "auto"] {
                    let line = format!("check {file} --const {constants} --exact --strategy {strategy}");
                    assert_eq!(folder.ok(&line), answers, "{line}");
                }
            }
        }
    });
    let broken = stored("b5fd687").run("check upload-small.jani --const N=1,RETRIES=1,loss=1/4");
    assert!(broken.status == Some(1) && broken.err.contains("assumption"), "{broken:?}");
}

fn assert_replays(folder: &Folder, name: &str, constants: &str) {
    let legend = |text: String| -> Vec<String> {
        text.lines().filter(|line| line.trim_start().starts_with("// pc=")).map(String::from).collect()
    };
    let small = format!("{name}-small.prism");
    folder.ok(&format!("reduce {name}.prism --steps-file {name}.steps -o again.prism"));
    assert_eq!(legend(folder.read("again.prism")), legend(folder.read(&small)), "{name}");
    let [original, before, now] = [&format!("{name}.prism"), &small, "again.prism"]
        .map(|file| json(&folder.ok(&format!("check {file} {constants} --exact --strategy none --json"))));
    assert_eq!([&before["values"], &now["values"]], [&original["values"]; 2], "{name}");
    assert!(now["states"].as_u64().unwrap() <= before["states"].as_u64().unwrap(), "{name}");
}

#[test]
fn scripts_replay_to_the_same_locations() {
    in_each_release(|folder| {
        for (name, constants, _) in MODELS {
            assert!(folder.read(&format!("{name}-small.prism")).contains("// pc="));
            assert_replays(&folder, name, &format!("--const {constants}"));
        }
    });
    let folder = stored("0f32fb6");
    SCRIPTS.into_iter().for_each(|(name, constants)| assert_replays(&folder, name, constants));
}

#[test]
fn a_rule_file_is_checked_and_applied() {
    in_each_release(|folder| {
        folder.ok("rules check own.rules");
        assert_eq!(
            folder.ok("simplify mod(mod(x,6),3) --var x:[0..20] --rules own.rules --no-default-rules"),
            "mod(x,3)\n"
        );
    });
}

/// Compares two tables. Floats may differ by the relative error that `sweep` allows itself.
fn assert_same_table(found: &str, expected: &str) {
    assert_eq!(found.lines().count(), expected.lines().count(), "{found}");
    for (row, stored) in found.lines().zip(expected.lines()) {
        assert_eq!(row.split(',').count(), stored.split(',').count(), "{row}");
        for (a, b) in row.split(',').zip(stored.split(',')) {
            let numbers = a.parse::<f64>().ok().zip(b.parse::<f64>().ok());
            assert!(numbers.map_or(a == b, |(a, b)| (a - b).abs() <= 1e-6 * b), "{row} is not {stored}");
        }
    }
}

#[test]
fn a_sweep_gives_the_same_table_and_an_interrupted_one_resumes() {
    in_each_release(|folder| {
        let (whole, begun) = (folder.read("sweep.csv"), folder.read("interrupted.csv.partial"));
        assert_same_table(&folder.ok(SWEEP), &whole);
        folder.ok(&format!("{SWEEP} -o interrupted.csv --resume"));
        assert!(folder.read("interrupted.csv").starts_with(&begun) && !folder.path("interrupted.csv.partial").exists());
        assert_same_table(&folder.read("interrupted.csv"), &whole);
        folder.ok(&format!("{SWEEP} -o sweep.csv --resume"));
        assert_eq!(folder.read("sweep.csv"), whole);
    });
}

#[test]
fn a_new_output_replaces_an_old_one_with_all_its_files() {
    for (release, output) in [
        ("b5fd687", "upload-small.prism"),
        ("0f32fb6", "upload-small.prism"),
        ("0f32fb6", "upload-states.drn"),
        ("0f32fb6", "upload-list.tra"),
    ] {
        let folder = stored(release);
        folder.ok(&format!("reduce upload.prism --prop failure --const {} -o {output}", MODELS[2].1));
        let properties = std::fs::read_to_string(folder.path(output).with_extension("props")).unwrap();
        assert!(properties.contains("failure") && !properties.contains("messages"), "{output}");
        assert!(!folder.path(output).with_extension("srew").exists());
    }
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn reports_keep_their_keys() {
    in_each_release(|folder| {
        let before = json(&folder.read("upload.report.json"));
        let steps: Vec<&str> = before["steps"].as_array().unwrap().iter().map(|step| step.as_str().unwrap()).collect();
        let assumed = if before["assumptions"][0].is_null() { "" } else { "--assume N>=2 --graph-preserving" };
        let line = format!("reduce upload.prism {assumed} -o upload-small.jani --report now.json");
        folder.ok(&format!("{line} --steps '{}'", steps.join("; ")));
        let now = json(&folder.read("now.json"));
        for (key, value) in before.as_object().unwrap() {
            assert_eq!(std::mem::discriminant(&now[key]), std::mem::discriminant(value), "{key}");
        }
        for key in ["version", "output", "properties", "constants", "assumptions", "before", "locations", "steps"] {
            assert_eq!(now[key], before[key], "{key}");
        }
        for key in ["modules", "variables", "commands"] {
            assert!(now["after"][key].is_u64(), "{key}");
        }

        let answer =
            json(&folder.ok(&format!("check upload.prism --const {} --exact --strategy none --json", MODELS[2].1)));
        assert_eq!((answer["states"].as_u64(), answer["transitions"].as_u64()), (Some(104), Some(125)));
        assert_eq!(answer["values"], json(r#"[["7907473/16777216"], ["3711671/1048576"]]"#));
        let solution = json(&folder.ok("solve upload.prism --const N=1,RETRIES=0 --format json"));
        assert_eq!((&solution["parameters"], &solution["values"][1]), (&json(r#"["loss"]"#), &json(r#"["1"]"#)));
        assert!(solution["properties"].is_array() && solution["constraints"].is_array());
    });
}

#[test]
fn exit_codes_stand() {
    let folder = stored("0f32fb6");
    folder.write("false.rules", "wrong(a: int): min(a, 0) => a;");
    folder.write("other.prism", folder.read("repair.prism").replace("wear :", "2*wear :"));
    folder.write("other.props", folder.read("repair.props"));
    for (status, line) in [
        (0, "verify repair.prism repair-small.prism --const N=2,wear=1/4"),
        (1, "reduce missing.prism"),
        (1, "reduce own.rules"),
        (1, "check repair.prism --prop 'P=? [F nothing=1]' --const N=2,wear=1"),
        (2, "reduce repair.prism --no-such-flag"),
        (2, "check repair.prism --const N=1:3,wear=1"),
        (3, "verify repair.prism other.prism --const N=2,wear=1/4"),
        (3, "rules check false.rules"),
        (3, "reduce repair.prism --rules false.rules"),
    ] {
        let run = folder.run(line);
        assert_eq!(run.status, Some(status), "{line}\n{}", run.err);
    }
}
