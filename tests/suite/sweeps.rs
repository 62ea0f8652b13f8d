//! `pleat sweep`

use pleat::{Points, Source};

use crate::support::Folder;

const SWEEP: &str = "sweep examples/upload.prism --const RETRIES=1";

#[test]
fn rows_equal_single_checks_also_at_0_and_1() {
    let folder = Folder::new();
    let table = folder.ok(&format!("{SWEEP},loss=0:1/2:1,N=1:3 --exact --jobs 3"));
    let mut expected = vec!["RETRIES,loss,N,failure,messages,error".to_string()];
    for (loss, n) in ["0", "0.5", "1"].into_iter().flat_map(|loss| (1..=3).map(move |n| (loss, n))) {
        let answer = folder
            .ok(&format!("check examples/upload.prism --const RETRIES=1,loss={loss},N={n} --exact --strategy none"));
        let values: Vec<&str> = answer.lines().map(|line| line.split_once(": ").unwrap().1).collect();
        expected.push(format!("1,{loss},{n},{},", values.join(",")));
    }
    assert_eq!(table.lines().collect::<Vec<_>>(), expected);
}

#[test]
fn an_invalid_point_gets_an_error_and_no_cell_is_a_formula() {
    let folder = Folder::new();
    folder.write("points.csv", "p\n-1/2\n=1+1\n0.5\n");
    let table = folder.ok("sweep examples/coin_game.prism --const N=2 --points points.csv");
    let rows: Vec<&str> = table.lines().collect();
    assert!(
        rows[1].starts_with("'-1/2,2,,\"the command at coin_game.prism:11 has the negative probability"),
        "{table}"
    );
    assert!(rows[2].starts_with("'=1+1,2,,\"`p` must be a number"), "{table}");
    assert_eq!(rows[3], "0.5,2,0.25,");
}

#[test]
fn points_are_read_as_spreadsheets_save_them() {
    let folder = Folder::new();
    let sweep = |content: &str| {
        folder.write("points.csv", content);
        folder.ok(&format!("{SWEEP} --points points.csv"))
    };
    let expected = sweep("N,loss\n2,0.25\n3,1/3\n");
    assert_eq!(expected.lines().count(), 3);
    for variant in [
        "\u{feff}N;loss\r\n2;0,25\r\n;\r\n\r\n3;1/3",
        "sep=;\nN;loss;\n\"2\";\"0,25\";\n3; 1/3 ;\n",
        "Trials\n\nN\tloss\n2\t25%\n3\t1/3\n",
        "\"N\",\"loss\"\n2,\"0,25\"\n# a comment\n3,1/3\n",
    ] {
        assert_eq!(sweep(variant), expected, "{variant:?}");
    }
    assert!(sweep("N,loss\n1.000,0.5\n2,0.5\n").contains("`N` must be an integer, not `1.000`"));
    folder.write("values", "N=2\nloss=0.25\n");
    assert!(
        folder
            .ok("check examples/upload.prism --const-file values --const RETRIES=1 --exact")
            .starts_with("failure: 22687/65536\n")
    );
}

/// The points of a table for the constants `p` and `T` as `0.1 4; 0.2 5`, with the remarks. Or else the error.
fn points(table: &str) -> Result<(String, Vec<String>), String> {
    let mut points = Points::default();
    let read = points.add_file_for(&Source::new("table", table), &["p".into(), "T".into()]);
    read.map_err(|error| error.message().to_string())?;
    let rows: Vec<String> = (0..points.count()).map(|index| points.get(index).join(" ")).collect();
    Ok((rows.join("; "), points.remarks().into()))
}

#[test]
fn the_whole_table_decides_the_separator_and_the_decimal_mark() {
    for (table, expected) in [
        ("p,T\n0.001,500\n0.001,\"1,000\"\n", "0.001 500; 0.001 1000"),
        ("p,T\n1,\"1,000\"\n1,\"12,345.5\"\n", "1 1000; 1 12345.5"),
        ("p;T\n0,001;1.000\n0,5;1.234.567,5\n", "0.001 1000; 0.5 1234567.5"),
        ("p;T\n0.5;1,000\n", "0.5 1000"),
        ("p;T\n1,125;2\n", "1.125 2"),
        ("p\tT\n1.000\t2.500\n", "1.000 2.500"),
        ("p\tT\n0,25\t1,125\n", "0.25 1.125"),
        ("p;T\n1,5E-03;1 000\n12,5 %;1'000\n", "1.5E-03 1000; 0.125 1000"),
        ("T\n0,5\n1,250\n", "0.5; 1.250"),
        ("p,T,P(a|b)\n0.1,4,a\n", "0.1 4"),
        ("p,T,a;b;c;d\n0.1,4,x;y;z;w\n", "0.1 4"),
        ("Runs for T, p, and more\np;T\n0,1;4\n", "0.1 4"),
        ("# p,T\n1.0e-01,4.0e+00\n", "1.0e-01 4.0e+00"),
        ("# p T\n1.0e-01 4.0e+00\n", "1.0e-01 4.0e+00"),
        ("# T,p\np,T\n0.1,4\n", "0.1 4"),
    ] {
        assert_eq!(points(table).map(|(rows, _)| rows).as_deref(), Ok(expected), "{table:?}");
    }
    assert_eq!(points("p;T\n0.5;1,000\n").unwrap().1, ["table has decimal points, so `1,000` is read as 1000"]);
    for (table, expected) in [
        ("p,T\n1,\"1,000\"\n", "`1,000` may be 1000 or 1.000"),
        ("T\n1,250\n", "`1,250` may be 1250 or 1.250"),
        ("p;T\n1;1.250\n", "`1.250` may be 1.250 or 1250"),
        ("p\tT\n1\t500\n1\t1.000\n", "`1.000` may be 1.000 or 1000"),
        ("p;T\n1;500\n1;1,000\n", "`1,000` may be 1000 or 1.000"),
        ("p;T\n0.5;1,125\n0,5;2\n", "`1,125` may be 1125 or 1.125"),
        ("p,x;T\n1,2;3\n", "the cells may be separated by ',' or by ';'"),
        ("p,T\n0,5,4\n", "this row has a value under no name"),
    ] {
        assert_eq!(points(table), Err(expected.into()), "{table:?}");
    }
}

#[test]
fn no_row_below_the_header_is_lost_without_a_word() {
    let rows = "site,p,T\nroof,0.1,4\n#north,0.2,5\n#N/A,#N/A,6\n//host/share,0.3,7\n";
    assert_eq!(points(rows), Ok(("0.1 4; 0.2 5; #N/A 6; 0.3 7".into(), Vec::new())));
    assert_eq!(points("p\n#DIV/0!\n####\n0.5\n"), Ok(("#DIV/0!; ####; 0.5".into(), Vec::new())));
    for (table, remark) in [
        ("p,T\n#0.2,5\n0.1,4\n\n// more\n", "lines 2, 5: passed over as a comment"),
        ("p,T\n0.1,4\np,T\n", "line 3: passed over as a copy of the header"),
        ("0.2,5\np,T\n0.1,4\n", "line 1: passed over above the header"),
        ("p,T,note\n0.1,4,\"\n0.2,5,\"\n", "line 3: read as part of a cell, whose quote opens further up"),
    ] {
        assert_eq!(points(table), Ok(("0.1 4".into(), vec![format!("table, {remark}")])));
    }
    let folder = Folder::new();
    folder.write("points.csv", "N,loss\n#3,0.5\n2,0.5\n");
    assert!(folder.run(&format!("{SWEEP} --points points.csv")).err.starts_with("note: points.csv, line 2: passed"));
}

#[test]
fn a_range_ends_as_in_prism_where_its_step_was_rounded() {
    let last = |range: &str| {
        let mut points = Points::default();
        points.add(&format!("p={range}")).unwrap();
        points.get(points.count() - 1).remove(0)
    };
    let ranges = ["0:0.166667:0.5", "0.5:-0.166667:0", "0:0.333333:1", "0:0.167:0.5", "0:2000:3999"];
    assert_eq!(ranges.map(last), ["0.500001", "-0.000001", "0.999999", "0.334", "2000"]);
}

/// Its value at `N` is `1/N`, but for the one `N` that takes the place of `#`.
const DRAW: &str = "dtmc const int N; module m s : [0..2];
    [] s=0 -> (N=# ? 0 : 1/N) : (s'=1) + (N=# ? 1 : 1-1/N) : (s'=2); endmodule";

#[test]
fn rows_without_a_record_are_answered_again_before_a_sweep_goes_on_from_them() {
    let folder = Folder::new();
    let sweep = |odd: &str, flags: &str| {
        folder.write("m.prism", DRAW.replace('#', odd));
        folder.write("m.props", "\"hit\": P=? [F s=1];");
        folder.run(&format!("sweep m.prism -o out.csv {flags}"))
    };
    sweep("0", "--const N=1:40");
    for name in ["out.csv", "out.csv.partial"] {
        std::fs::rename(folder.path("out.csv"), folder.path(name)).unwrap();
        let (before, names) = (folder.read(name), folder.names());
        for (odd, flags, row) in [("17", "", "the row N=17 now"), ("0", "--exact", "the row N=40 now")] {
            let run = sweep(odd, &format!("--const N=1:50 --resume {flags}"));
            assert!(run.status == Some(1) && run.err.contains(row), "{run:?}");
            assert_eq!((folder.read(name), folder.names()), (before.clone(), names.clone()));
        }
    }
    assert_eq!(sweep("0", "--const N=1:50 --resume").status, Some(0));
    assert!(folder.read("out.csv").ends_with("\n50,0.02,\n") && folder.read("out.csv").lines().count() == 51);
}

#[test]
fn a_running_sweep_keeps_others_out_and_resumes_only_from_the_same_inputs() {
    let folder = Folder::new();
    let (model, property) = (DRAW.replace('#', "0"), "\"hit\": P=? [F s=1];");
    folder.write("m.prism", &model);
    folder.write("m.props", property);
    let endless = "sweep m.prism -o out.csv --const N=1:1000000000 --jobs 1";
    let mut first = folder.command(endless).spawn().unwrap();
    let rows = || std::fs::read_to_string(folder.path("out.csv.partial")).map_or(0, |text| text.matches('\n').count());
    while rows() < 3 {
        assert_eq!(first.try_wait().unwrap(), None);
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let others = ["", "--resume"].map(|flag| folder.run(&format!("sweep m.prism -o out.csv --const N=7:8 {flag}")));
    first.kill().and_then(|()| first.wait()).unwrap();
    assert!(
        others.iter().all(|run| run.status == Some(1) && run.err.contains("another sweep is writing")),
        "{others:?}"
    );

    let (begun, total) = (folder.read("out.csv.partial"), rows() + 5);
    let resume = |model: &str, property: &str, flags: &str| {
        folder.write("m.prism", model);
        folder.write("m.props", property);
        folder.run(&format!("sweep m.prism -o out.csv --const N=1:{total} --resume {flags}"))
    };
    for (run, part) in [
        (resume(&DRAW.replace('#', &total.to_string()), property, ""), "the model"),
        (resume(&model, "\"hit\": P=? [F s=2];", ""), "the property file"),
        (resume(&model, property, "--exact"), "--exact"),
        (resume(&model, property, "--assume N>2"), "--assume"),
    ] {
        assert!(run.status == Some(1) && run.err.contains(&format!(": {part} has changed")), "{run:?}");
    }
    assert_eq!(resume(&format!("// A comment\n{model}"), property, "--jobs 2").status, Some(0));
    let whole = folder.read("out.csv");
    assert!(whole.starts_with(&begun) && whole.lines().count() == total + 1);
    assert_eq!(folder.names(), ["m.prism", "m.props", "out.csv"]);
}

#[test]
fn resume_loses_and_repeats_no_row_wherever_the_file_was_cut() {
    let folder = Folder::new();
    let line = format!("{SWEEP},N=1:2,loss=0:0.25:1 -o out.csv");
    folder.ok(&line);
    let whole = folder.read("out.csv");
    for length in (0..whole.len()).step_by(23).chain([whole.len()]) {
        std::fs::remove_file(folder.path("out.csv")).unwrap();
        folder.write("out.csv.partial", &whole[..length]);
        folder.ok(&format!("{line} --resume"));
        assert_eq!((folder.read("out.csv"), folder.names().len()), (whole.clone(), 1));
    }
    let run = folder.run(&format!("{SWEEP},N=2:3,loss=0:0.25:1 -o out.csv --resume"));
    assert!(run.status == Some(1) && run.err.contains("rows of another sweep"), "{run:?}");
    assert_eq!(folder.read("out.csv"), whole);
}

#[test]
fn shards_make_up_the_whole() {
    let folder = Folder::new();
    let rows = |flags: &str| {
        folder.ok(&format!("{SWEEP},N=1:7,loss=0.1 {flags}")).lines().skip(1).map(String::from).collect::<Vec<_>>()
    };
    assert_eq!((1..=3).flat_map(|part| rows(&format!("--shard {part}/3"))).collect::<Vec<_>>(), rows(""));
}

#[test]
fn plots_have_labelled_axes_and_a_log_scale_where_needed() {
    let folder = Folder::new();
    let plot = |constants: &str| {
        folder.ok(&format!("sweep examples/upload.prism --prop failure --const {constants} --plot out.svg"));
        folder.read("out.svg")
    };
    let lines = plot("N=4,RETRIES=0:12,loss={0.05,0.1}");
    assert!(["\nRETRIES\n", "loss=0.05", "value (log scale)", "<polyline"].iter().all(|part| lines.contains(part)));
    assert!(plot("N=4,RETRIES=0:12,loss={0,0.05}").contains("value (log scale, 0 not drawn)"));
    let map = plot("RETRIES=0,N=1:12,loss=0:0.05:1");
    assert!(map.matches("<rect").count() > 12 * 21 && map.contains("\nloss\n") && !map.contains("log scale"));
}
