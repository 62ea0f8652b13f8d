//! What users of PRISM, Storm and spreadsheets type works or gets a hint, and a file holds what its name says.

use crate::support::{Folder, snapshot};

const POINT: &str = "N=3,RETRIES=1,loss=1/4";
const FAILURE: &str = "failure: 7907473/16777216\n";
const MESSAGES: &str = "messages: 3711671/1048576\n";

/// A folder in which the properties do not lie beside the model.
fn apart() -> Folder {
    let folder = Folder::new();
    folder.write("m.prism", folder.read("examples/upload.prism"));
    folder.write("all.pctl", folder.read("examples/upload.props"));
    folder
}

#[test]
fn the_command_lines_of_prism_and_storm_work() {
    let (folder, both) = (apart(), format!("{FAILURE}{MESSAGES}"));
    for (line, expected) in [
        ("m.prism all.pctl --exact --const", both.as_str()),
        ("m.prism all.pctl -exact -const", &both),
        ("--prism m.prism --prop all.pctl --exact --constants", &both),
        ("m.prism all.pctl -prop 2 -exact -const", MESSAGES),
        ("m.prism all.pctl -property failure -exact -const", FAILURE),
        ("m.prism --props all.pctl --prop 2,failure --exact --const", &format!("{MESSAGES}{FAILURE}")),
        ("m.prism -pf 'P=? [F c=5]' -exact -const", &FAILURE.replace("failure", "P=? [F c=5]")),
    ] {
        assert_eq!(folder.ok(&format!("check {line} {POINT}")), expected, "{line}");
    }
    folder.write("failure", "A file that is named like a property.");
    assert_eq!(folder.ok(&format!("check m.prism all.pctl --prop failure --exact --const {POINT}")), FAILURE);
    assert_eq!(folder.run("reduce m.prism all.pctl -o all.prism --trace all.pctl").status, Some(1));
    folder.write("all.props", folder.read("all.pctl"));
    assert!(folder.run("reduce m.prism --prop all.props -o all.prism").err.contains("belongs to the input"));
}

#[test]
fn what_cannot_work_gets_a_hint_and_writes_nothing() {
    let folder = apart();
    let lines = [
        "m.prism all.pctl",
        "check m.prism all.pctl -param loss=0:1",
        "check m.prism all.pctl -exportresults out.txt",
        "check m.prism all.pctl --prop 3",
        "check m.prism all.pctl --prop 0",
        "check m.prism --prop 1",
        "check m.prism all.pctl --props all.pctl",
        "check m.prism --prop all.pctl --prop 1",
        "reduce m.prism small.prism",
        "reduce m.prism all.pctl -o small.csv",
        "reduce m.prism all.pctl -o small.prism.gz",
        "reduce m.prism all.pctl --report report.csv",
        "graph m.prism all.pctl -o graph.json",
        "sweep m.prism all.pctl --const N=1,RETRIES=1,loss=0.1:0.9",
        "sweep m.prism all.pctl --const N=1,RETRIES=1,loss=0.1:0.9:0.1",
        "sweep m.prism all.pctl --const N=1:10:2,RETRIES=1,loss=0.1",
        "sweep m.prism all.pctl --const N=1:2,RETRIES=1,loss=0.1 -o out.xlsx",
        "sweep m.prism all.pctl --const N=1:2,RETRIES=1,loss=0.1 --plot out.jpg",
    ];
    let refusal = |line: &str| {
        let run = folder.run(line);
        assert_eq!((run.out.as_str(), folder.names().len()), ("", 2), "{line}");
        format!("$ pleat {line}\n{}exit {}\n\n", run.err, run.status.unwrap())
    };
    snapshot("habits", &lines.map(refusal).concat());
}

#[test]
fn extra_columns_pass_through_and_a_header_may_have_another_case() {
    let folder = apart();
    let sweep = |content: &str, flags: &str| {
        folder.write("points.csv", content);
        folder.run(&format!("sweep m.prism all.pctl --prop 1 --exact --points points.csv {flags}"))
    };
    let run = sweep("Site;n;LOSS;Note\n#1;3;0,25;\"1,5 km,\nuphill\"\n#2;1;0;\n", "--const RETRIES=1");
    assert_eq!(
        run.out,
        "N,loss,RETRIES,Site,Note,failure,error\n3,0.25,1,#1,\"1,5 km, uphill\",7907473/16777216,\n1,0,1,#2,,0,\n"
    );
    assert!(run.err.starts_with("note: these columns of points.csv name no constant: Site, Note\n"), "{run:?}");

    let indexed = ",N,RETRIES,loss\n0,3,1,0.25\n1,1,1,0\n";
    assert_eq!(sweep(indexed, "--shard 2/2").out, "N,RETRIES,loss,,failure,error\n1,1,0,1,0,\n");
    sweep(indexed, "-o out.tsv --plot out.svg");
    let whole = folder.read("out.tsv");
    assert_eq!(whole, "N\tRETRIES\tloss\t\tfailure\terror\n3\t1\t0.25\t0\t7907473/16777216\t\n1\t1\t0\t1\t0\t\n");
    assert!(folder.read("out.svg").contains("loss=0.25"));
    folder.write("out.tsv.partial", &whole[..whole.len() - 3]);
    assert_eq!(sweep(indexed, "-o out.tsv --resume").status, Some(0));
    assert_eq!(folder.read("out.tsv"), whole);

    assert!(sweep("N,los\n1,0\n2,0\n", "--const RETRIES=1").err.contains("no value is given for loss"));
    assert!(sweep("a,b\n1,0\n", "").err.contains("no column names a constant"));
}

#[test]
fn a_column_is_never_taken_for_another_constant_or_dropped_though_it_names_one() {
    let folder = Folder::new();
    folder.write("m.prism", "dtmc const int n; const int N; const int K=1; module m x:[0..9] init n+2*N+K; endmodule");
    let check = |content: &str| {
        folder.write("points.csv", content);
        folder.run("check m.prism --prop 'P=? [F x=6]' --const-file points.csv")
    };
    assert_eq!(check("N,n\n2,1\n").out, "P=? [F x=6]: 1\n");
    assert_eq!(check("n,N\n2,1\n").out, "P=? [F x=6]: 0\n");
    assert!(check("N,n,k\n2,1,3\n").err.contains("--open K"));
    assert!(folder.run("sweep m.prism --prop 'P=? [F x=6]' --const N=1,n=1,K=1:2").err.contains("--open K"));
}

#[test]
#[cfg(unix)]
fn pictures_of_graphs_come_from_another_program_or_not_at_all() {
    use std::os::unix::fs::symlink;
    let folder = apart();
    let run = |line: &str| folder.command(line).env("PATH", folder.path("bin")).output().unwrap();
    let lines = [
        ("graph m.prism all.pctl -o out.svg", "dot", "out.svg", "-Tsvg\n"),
        ("simplify min(x,1) --var x:int --graph out.PNG", "dot", "out.PNG", "-Tpng\n"),
    ];
    std::fs::create_dir(folder.path("bin")).unwrap();
    for (line, program, output, arguments) in lines {
        let missing = run(line);
        assert!(String::from_utf8_lossy(&missing.stderr).contains(&format!("needs `{program}`")), "{missing:?}");
        let stand_in = folder.path("bin").join(program);
        symlink("/usr/bin/false", &stand_in).unwrap();
        assert!(run(line).status.code() == Some(1) && !folder.path(output).exists());
        std::fs::remove_file(&stand_in).unwrap();
        symlink("/bin/echo", &stand_in).unwrap();
        assert!(run(line).status.success());
        assert_eq!(folder.read(output), arguments);
        std::fs::remove_file(&stand_in).unwrap();
    }
}
