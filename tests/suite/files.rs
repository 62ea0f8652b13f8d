//! Files as people save them, names that try to break out, and writes that fail.

use crate::support::{Folder, read, text, values};

fn saved(text: &str) -> Vec<Vec<u8>> {
    let utf16 =
        |mark: &str, bytes: fn(u16) -> [u8; 2]| format!("{mark}{text}").encode_utf16().flat_map(bytes).collect();
    let mut all: Vec<Vec<u8>> =
        vec![utf16("\u{feff}", u16::to_le_bytes), utf16("\u{feff}", u16::to_be_bytes), utf16("", u16::to_le_bytes)];
    all.extend(
        [
            format!("\u{feff}{text}"),
            text.replace('\n', "\r\n"),
            text.replace('\n', "\r"),
            text.replace("  ", "\t"),
            text.trim_end().into(),
        ]
        .map(Vec::from),
    );
    all.extend((!text.starts_with('{')).then(|| [b"// caf\xe9\n", text.as_bytes()].concat()));
    all
}

#[test]
fn encodings_and_line_ends_change_nothing() {
    let folder = Folder::new();
    folder.write("my.rules", "// Nothing is below itself.\nidle(a: real):  min(a, a + 1) => a;\n");
    folder.write("points.csv", "N,RETRIES,loss\n2,1,0.5\n");
    let upload = "sweep examples/upload.prism --rules my.rules --points points.csv";
    for (file, line) in ["examples/upload.prism", "examples/upload.props", "my.rules", "points.csv"]
        .map(|file| (file, upload))
        .into_iter()
        .chain([("examples/ballot.jani", "reduce examples/ballot.jani")])
    {
        let (clean, expected) = (folder.read(file), folder.ok(line));
        for variant in saved(&clean) {
            folder.write(file, variant);
            assert_eq!(folder.ok(line), expected, "{file}");
        }
        folder.write(file, clean);
    }
}

#[test]
fn the_content_tells_the_format_and_the_extension_the_output() {
    let folder = Folder::new();
    for (from, flags) in [
        ("coin_game.prism", "--props examples/coin_game.props --const N=4,p=1/3"),
        ("ballot.jani", "--const ROUNDS=2,p=1/3"),
    ] {
        let expected = folder.ok(&format!("check examples/{from} {flags}"));
        for name in ["mon modèle.PM", "m.nm", "m.sm", "m.JSON", "m.Jani", "bare"] {
            folder.write(name, text(&format!("examples/{from}")));
            assert_eq!(folder.ok(&format!("check '{name}' {flags}")), expected);
        }
        let piped = folder
            .command(&format!("check - {flags}"))
            .stdin(std::fs::File::open(folder.path("bare")).unwrap())
            .output()
            .unwrap();
        assert_eq!(piped.stdout, expected.as_bytes());
    }
    folder.ok("reduce examples/coin_game.prism -o 'très petit.JANI'");
    assert!(folder.read("très petit.JANI").starts_with('{'));
}

#[test]
fn old_keywords_and_late_declarations_are_read() {
    let body = "module m x : [0..MAX] init MAX/2; /* a comment */ [] x=1 -> q : (x'=2) + 1-q : (x'=0); endmodule";
    for (head, tail) in [
        ("probabilistic prob q = 0.25;", "const MAX = 2;"),
        ("const MAX = K+1; const K = 1; rate q = 1/4;", "stochastic"),
        ("nondeterministic const q = 1/4;", "const int MAX = 3;"),
    ] {
        let model = read(&format!("{head} {body} {tail}"), &["Pmax=? [F x=2]"]).unwrap();
        assert_eq!(values(&model, true).unwrap(), "1/4");
    }
    let untyped = read(&format!("dtmc const q; const MAX = 2; {body}"), &["P=? [F x=2]"]).unwrap();
    assert!(
        untyped.to_prism().unwrap().model.contains("const double q;") && untyped.remarks()[0].contains("q has no type")
    );
}

#[test]
fn names_stay_text_in_every_output() {
    let folder = Folder::new();
    let hostile = r#"=cmd|\"<script>&\\input{x}$\nendmodule\u2028 // Assumption: false"#;
    let mut model = text("examples/ballot.jani");
    for name in ["success", "ready", "referee", "turn", "draw"] {
        model = model.replace(&format!("\"{name}\""), &format!("\"{hostile}{name}\""));
    }
    folder.write(
        "m.jani",
        model.replace("\"a\"", "\"ma\"").replace("\"b\"", "\"clock\"").replace("\"p\"", "\"p}$\\\\\""),
    );
    for strategy in ["none", "auto"] {
        for output in ["out.prism", "out.jani"] {
            folder.ok(&format!("reduce m.jani -o {output} --strategy {strategy}"));
        }
        assert!(folder.read("out.prism").is_ascii());
        assert!(folder.ok("verify m.jani out.jani").contains("same values"));
        assert!(folder.ok("check out.prism --const ROUNDS=2,p___=1/3 --exact").ends_with(": 3/4\nrounds: 3/2\n"));
        let dot = folder.ok(&format!("graph m.jani --strategy {strategy}"));
        assert!(dot.lines().all(|line| line.replace(r"\\", "").replace("\\\"", "").matches('"').count() % 2 == 0));
    }
    let table = folder.ok(r"sweep m.jani --const ROUNDS=1:2 --const 'p}$\=0.5' --plot out.svg");
    assert!(table.lines().count() == 3 && table.contains(",\"'=cmd|\"\"<script>"), "{table}");
    assert!(folder.read("out.svg").contains("&lt;script&gt;&amp;") && !folder.read("out.svg").contains("<script"));
    folder.write("c.prism", text("examples/coin_game.prism").replace(" p", " a_b").replace("-p", "-a_b"));
    assert_eq!(
        folder.ok("solve c.prism --props examples/coin_game.props --const N=2 --format latex"),
        "\\mathit{a\\_b}^{2}\n"
    );
}

#[test]
fn a_failed_write_leaves_earlier_files_whole() {
    let folder = Folder::new();
    folder.write("out.prism", "earlier");
    std::fs::create_dir(folder.path("out.props")).unwrap();
    let attempts = [
        "-o out.prism",
        "-o missing/out.prism",
        "-o new.prism --report missing/report.json",
        "-o examples/upload.prism",
        "-o examples/upload.pm",
        "-o new.prism --report new.props",
    ];
    for flags in attempts.into_iter().chain(cfg!(target_os = "linux").then_some("-o new.prism --report /dev/full")) {
        let run = folder.run(&format!("reduce examples/upload.prism {flags}"));
        assert!(run.status == Some(1) && run.err.starts_with("error: "), "{flags}: {run:?}");
        assert_eq!(
            (folder.names(), folder.read("out.prism")),
            (vec!["out.prism".into(), "out.props".into()], "earlier".into())
        );
    }
    assert_eq!(folder.read("examples/upload.props"), text("examples/upload.props"));
}

const WALK: &str = "dtmc const int N; module walk x : [0..N];
    [hop] x<N -> 0.5 : (x'=x+1) + 0.5 : (x'=max(x-1,0)); endmodule
    rewards \"hops\" [hop] true : 1; endrewards rewards \"fuel\" [hop] true : x; endrewards";
const HOPS: &str = "--prop 'R{\"hops\"}max=? [F x=N]'";
const FUEL: &str = "--prop 'R{\"fuel\"}max=? [F x=N]'";

#[test]
fn a_list_of_states_leaves_no_rewards_of_an_earlier_one() {
    let folder = Folder::new();
    folder.write("examples/dtmc.prism", WALK);
    folder.write("examples/mdp.prism", WALK.replace("dtmc", "mdp"));
    for (model, properties, rewards) in [
        ("dtmc", HOPS, "s.srew"),
        ("dtmc", &format!("{HOPS} {FUEL}"), "s1.srew s2.srew"),
        ("mdp", &format!("{HOPS} {FUEL}"), "s1.trew s2.trew"),
        ("mdp", FUEL, "s.trew"),
        ("dtmc", "--prop 'P=? [F x=N]'", ""),
    ] {
        for _ in 0..2 {
            folder.ok(&format!("reduce examples/{model}.prism --const N=3 {properties} -o s.tra"));
            let found: Vec<String> = folder.names().into_iter().filter(|name| name.ends_with("rew")).collect();
            assert_eq!(found.join(" "), rewards);
        }
    }
}

#[test]
fn a_list_of_states_neither_takes_nor_removes_the_files_of_others() {
    let refused = |folder: &Folder, flags: &str, cause: &str| {
        let contents = || folder.names().iter().map(|name| folder.read(name)).collect::<Vec<_>>();
        let (before, run) = (contents(), folder.run(&format!("reduce m.prism --const N=4 {flags}")));
        assert!(run.status == Some(1) && run.err.contains(cause) && contents() == before, "{flags}: {run:?}");
    };
    let folder = Folder::new();
    folder.write("m.prism", WALK);
    for (stem, name) in [("a", "a.sta"), ("b", "b.trew"), ("c", "c1.srew"), ("d", "d.lab")] {
        folder.write(name, "by hand");
        refused(&folder, &format!("{HOPS} -o {stem}.tra"), &format!("{name} is not from pleat"));
    }
    for flags in [format!("{HOPS} -o s1.tra"), format!("{HOPS} -o s.tra"), format!("{HOPS} {FUEL} -o t.tra")] {
        folder.ok(&format!("reduce m.prism --const N=3 {flags}"));
    }
    assert!(folder.path("s1.srew").exists());
    refused(&folder, &format!("{HOPS} {FUEL} -o s.tra"), "s1.srew with both s.tra and s1.tra");
    refused(&folder, &format!("{HOPS} -o t2.tra"), "t2.srew with both t2.tra and t.tra");
}

#[test]
fn only_a_property_file_that_pleat_wrote_is_replaced() {
    for output in ["other.prism", "other.drn", "other.tra", "other.txt", "other.templ"] {
        let folder = Folder::new();
        folder.write("m.prism", WALK);
        let reduce = |properties: &str| folder.run(&format!("reduce m.prism --const N=3 {properties} -o {output}"));
        let refuses = |mine: &str| {
            folder.write("other.props", mine);
            let run = reduce(HOPS);
            assert!(run.status == Some(1) && run.err.contains("other.props is not as pleat wrote it"), "{run:?}");
            assert_eq!(folder.read("other.props"), mine);
        };
        refuses("P=? [ F \"goal\" ];\n");
        assert_eq!(folder.names(), ["m.prism", "other.props"]);
        std::fs::remove_file(folder.path("other.props")).unwrap();
        for properties in [HOPS, HOPS, &format!("{HOPS} {FUEL}"), "--prop 'P=? [F<=4 x=2]'"] {
            assert_eq!(reduce(properties).status, Some(0), "{output} {properties}");
        }
        let written = folder.read("other.props");
        refuses(&format!("{written}// Mine\n"));
        refuses("P=? [ F x=1 ];\n");
        refuses(&format!("{written}P=? [ F \"goal\" ];\n"));
        refuses(&format!(
            "{}\nP=? [ F<=5 \"goal\" ];\n",
            written.trim_end().rsplit_once('\n').map_or("", |split| split.0)
        ));
    }
}

#[test]
fn no_output_replaces_the_file_on_standard_input() {
    let folder = Folder::new();
    folder.write("m.prism", WALK);
    folder.write("points.csv", "N\n2\n3\n");
    for (line, input) in [("reduce - -o m.prism", "m.prism"), ("sweep m.prism --points - -o points.csv", "points.csv")]
    {
        let (before, file) = (folder.read(input), std::fs::File::open(folder.path(input)).unwrap());
        let run = folder.command(&format!("{line} {HOPS}")).stdin(file).output().unwrap();
        assert!(String::from_utf8_lossy(&run.stderr).contains("belongs to the input"), "{run:?}");
        assert_eq!((run.status.code(), folder.read(input)), (Some(1), before));
    }
}

/// Nobody reads the report's pipe, so the command waits there with the model and its properties already staged.
#[cfg(unix)]
#[test]
fn an_interrupt_leaves_earlier_files_whole() {
    let folder = Folder::new();
    let shell =
        |line: String| std::process::Command::new("sh").args(["-c", &line]).current_dir(folder.path("")).status();
    folder.write("out.prism", "earlier");
    assert!(shell("mkfifo report".into()).unwrap().success());
    let mut child = folder.command("reduce examples/upload.prism -o out.prism --report report").spawn().unwrap();
    while folder.names().len() < 4 {
        assert_eq!(child.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(shell(format!("kill -INT {}", child.id())).unwrap().success());
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(
        (folder.names(), folder.read("out.prism")),
        (vec!["out.prism".into(), "report".into()], "earlier".into())
    );
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let folder = Folder::new();
    for line in ["reduce examples/upload.prism", "sweep examples/coin_game.prism --const N=4,p=0:0.0001:1"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(line).stdout(writer).output().unwrap();
        assert!(output.status.success() && !String::from_utf8_lossy(&output.stderr).contains("error"), "{output:?}");
    }
}

#[test]
fn properties_with_a_comment_on_a_name_are_replaced() {
    let folder = Folder::new();
    folder.write("m.prism", "dtmc module m s : [0..2]; [] s<2 -> (s'=s+1); endmodule");
    folder.write("m.props", "\"max\": P=? [F s=2];");
    folder.ok("reduce m.prism -o out.prism");
    assert!(folder.read("out.props").starts_with("// Renamed: "));
    folder.ok("reduce m.prism --prop 'P=? [F s=1]' -o out.prism");
    assert!(!folder.read("out.props").contains("max"));
}
