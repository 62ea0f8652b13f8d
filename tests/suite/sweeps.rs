//! `pleat sweep`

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
    assert!(sweep("N;loss\n1.000;0,5\n2;0,5\n").contains("`N` must be an integer, not `1.000`"));
    folder.write("values", "N=2\nloss=0.25\n");
    assert!(
        folder
            .ok("check examples/upload.prism --const-file values --const RETRIES=1 --exact")
            .starts_with("failure: 22687/65536\n")
    );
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
