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
