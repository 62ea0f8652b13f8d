//! What a script around the command relies on: reports, JSON, statuses, and the files that it leaves.

use serde_json::{Value, json};

use crate::support::{Folder, read, values};

const UPLOAD: &str = "examples/upload.prism --prop failure";

fn parsed(text: &str) -> Value {
    serde_json::from_str(text).unwrap()
}

#[test]
fn the_report_and_the_header_record_the_constants_and_the_verification() {
    let folder = Folder::new();
    for output in ["small.prism", "small.jani"] {
        let report =
            parsed(&folder.ok(&format!("reduce {UPLOAD} --const N=4,RETRIES=1 --verify -o {output} --report -")));
        assert_eq!((&report["given"], &report["warnings"]), (&json!({"N": "4", "RETRIES": "1"}), &json!([])));
        assert!(report["verify"]["outcome"] == "same" && report["verify"]["compared"].as_u64() > Some(0), "{report}");
        assert!(folder.read(output).contains("Constants given: N=4,RETRIES=1"));
    }
    assert_eq!(folder.names(), ["small.jani", "small.prism", "small.props"]);
    assert_eq!(folder.run(&format!("reduce {UPLOAD} --report -")).status, Some(2));
}

#[test]
fn an_invalid_point_is_in_the_report_and_fails_a_strict_run() {
    let (folder, line) = (Folder::new(), format!("reduce {UPLOAD} --const N=2,RETRIES=1,loss=1.5 -o small.prism"));
    let report = parsed(&folder.ok(&format!("{line} --report -")));
    assert!(
        report["warnings"][0].as_str().unwrap().contains("left as it is") && report["verify"].is_null(),
        "{report}"
    );
    assert_eq!(folder.run(&format!("{line} --strict")).status, Some(1));
    folder.ok(&format!("--strict reduce {UPLOAD} -o small.prism"));

    let failed = folder.run(&format!("{line} --verify --report r.json"));
    let report = parsed(&folder.read("r.json"));
    assert!(failed.status == Some(1) && report["verify"]["outcome"] == "unknown" && report["output"].is_null());

    let sweep = format!("sweep {UPLOAD} --const N=2,RETRIES=1,loss={{0.5,1.5}}");
    let (lax, strict) = (folder.run(&sweep), folder.run(&format!("{sweep} --strict")));
    assert_eq!((lax.status, strict.status, &lax.out), (Some(0), Some(1), &strict.out));
}

#[test]
fn a_quiet_command_leaves_only_warnings_and_errors() {
    let folder = Folder::new();
    for line in ["reduce -o small.prism --verify", "check --const loss=0.5", "sweep --const loss={0.1,0.2}", "solve"] {
        let line = format!("{line} {UPLOAD} --const N=2,RETRIES=1");
        let (loud, quiet) = (folder.run(&line), folder.run(&format!("{line} --quiet")));
        assert!(!loud.err.is_empty() && quiet.err.is_empty() && loud.out == quiet.out, "{line}\n{quiet:?}");
    }
    assert!(folder.run(&format!("reduce {UPLOAD} -q --const N=2,RETRIES=1,loss=2")).err.starts_with("warning: "));
    assert!(folder.run(&format!("check {UPLOAD} -q")).err.starts_with("error: "));
}

#[test]
fn check_and_verify_print_json() {
    let folder = Folder::new();
    let answer = parsed(&folder.ok("check examples/upload.prism --const N=1,RETRIES=0,loss=0.5 --json"));
    assert_eq!((&answer["properties"], &answer["values"][0]), (&json!(["failure", "messages"]), &json!(["0.75"])));

    let line = "verify examples/coin_game.prism other.prism --const N=4,p={1/3,1/2} --json";
    folder.write("other.props", folder.read("examples/coin_game.props"));
    folder.write("other.prism", folder.read("examples/coin_game.prism"));
    let same = parsed(&folder.ok(line));
    assert_eq!(json!([same["outcome"], same["compared"], same["given"]]), json!(["same", 2, {"N": "4"}]));
    folder.write("other.prism", folder.read("examples/coin_game.prism").replace("x+2", "x+1"));
    let run = folder.run(line);
    let (found, difference) = (parsed(&run.out), parsed(&run.out)["difference"].clone());
    assert!(run.status == Some(3) && found["outcome"] == "different" && difference["at"] == "p=1/3", "{run:?}");
    assert_ne!(difference["original"], difference["reduced"]);
}

#[test]
fn a_reduced_model_refuses_the_weights_that_its_input_refuses() {
    let folder = Folder::new();
    folder.write(
        "m.prism",
        "dtmc const double q; const double r; const bool spare; module m s : [0..4];
         [] s<2 -> q : (s'=s+1) + 1-q : (s'=4); [] s=2 & spare -> r : (s'=3) + 1-r : (s'=4); endmodule",
    );
    for output in ["small.prism", "small.jani"] {
        folder.ok(&format!("reduce m.prism --prop 'P=? [F s=2]' -o {output}"));
        for (point, status) in [("q=-0.5,r=0", 1), ("q=1.5,r=0", 1), ("q=1,r=7", 0), ("q=0,r=0", 0)] {
            for model in [output, "m.prism --prop 'P=? [F s=2]'"] {
                let run = folder.run(&format!("check {model} --const spare=false,{point}"));
                assert_eq!(run.status, Some(status), "{model} at {point}: {run:?}");
            }
        }
        let table = folder.ok(&format!("sweep {output} --const q={{-0.5,0.5}}"));
        assert!(table.contains("-0.5,,the constants break the assumption q>=0\n0.5,0.25,\n"), "{table}");
    }
}

#[test]
fn a_negative_probability_is_noticed_while_a_size_is_open() {
    let (folder, given) = (Folder::new(), format!("{UPLOAD} --const loss=-0.1"));
    for command in ["reduce --strict -o small.prism", "solve"] {
        let run = folder.run(&format!("{command} {given}"));
        assert!(run.status == Some(1) && run.err.contains("negative probability"), "{run:?}");
    }
}

#[test]
fn a_weight_that_a_partner_can_switch_off_is_not_assumed() {
    let text = "dtmc const int mode; const double p;
        module m x : [0..3]; [] x=0 -> (x'=1); [a] x=1 -> 2*p : (x'=2) + 1-2*p : (x'=3); [b] x=1 -> p : (x'=2) + 1-p : (x'=3); endmodule
        module switch [a] mode=0 -> true; [b] mode=1 -> true; endmodule";
    let reduced = pleat::reduce(&read(text, &["P=? [F x=2]"]).unwrap(), &Default::default()).unwrap().model;
    assert_eq!(values(&reduced.instantiate(&[("mode", "1"), ("p", "0.8")]).unwrap(), true).unwrap(), "4/5");
}

#[test]
fn a_float_keeps_its_distance_from_one() {
    let model = read("ctmc module m s : [0..1]; [] s=0 -> 1e-11 : (s'=1); [] s=1 -> (s'=0); endmodule", &["S=? [s=0]"]);
    let found = pleat::check(model.as_ref().unwrap(), &Default::default()).unwrap().values[0][0].to_f64();
    assert!((1.0 - found - 1e-11).abs() < 1e-15, "{found}");
    assert_eq!(values(&model.unwrap(), false).unwrap(), "0.99999999999");
}

#[test]
fn plots_need_no_other_program() {
    let folder = Folder::new();
    for (name, start) in [("out.png", &b"\x89PNG"[..]), ("out.pdf", b"%PDF")] {
        let mut command = folder.command(&format!("sweep {UPLOAD} --const N=1:4,RETRIES=1,loss=0.1 --plot {name}"));
        assert!(command.env("PATH", "").output().unwrap().status.success());
        let bytes = std::fs::read(folder.path(name)).unwrap();
        assert!(bytes.starts_with(start) && (name == "out.png" || bytes.windows(6).any(|part| part == b"DejaVu")));
    }
}

#[test]
fn an_error_in_a_file_of_constants_points_into_it() {
    let folder = Folder::new();
    for (text, place) in [
        ("loss=0.1\nN=2.5\nRETRIES=1\n", "own.txt:2:1"),
        ("N=2\n// note\nRETRIES=1\nlos=0.1\n", "own.txt:4:1"),
        ("N=2\nloss=0.1:\n", "own.txt:2:1"),
        ("N=2\nN=3\n", "own.txt:2:1"),
        ("N,RETRIES,loss\n2,many,0.1\n", "own.txt:2:1"),
    ] {
        folder.write("own.txt", text);
        let run = folder.run(&format!("check {UPLOAD} --const-file own.txt"));
        assert!(run.status == Some(1) && run.err.contains(place), "{text}\n{run:?}");
    }
}

#[test]
fn one_of_a_thing_has_no_plural() {
    let folder = Folder::new();
    folder.write("m.prism", "dtmc module m s : [0..1]; [] s=0 -> true; endmodule");
    assert_eq!(folder.run("check m.prism --prop 'P=? [F s=1]'").err, "1 state, 1 transition\n");
}

#[cfg(unix)]
#[test]
fn an_output_keeps_its_link_and_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    for (line, name) in [("reduce", "m.jani"), ("sweep --const N=1:2,RETRIES=1,loss=0.1", "t.csv")] {
        let (target, line) = (format!("examples/{name}"), format!("{line} {UPLOAD} -o {name}"));
        symlink(&target, folder.path(name)).unwrap();
        folder.ok(&line);
        let written = folder.read(&target);
        folder.write(&target, "");
        std::fs::set_permissions(folder.path(&target), PermissionsExt::from_mode(0o640)).unwrap();
        folder.ok(&line);
        assert!(folder.path(name).is_symlink() && folder.read(&target) == written);
        assert_eq!(folder.path(&target).metadata().unwrap().permissions().mode() & 0o777, 0o640);
    }
}

#[cfg(unix)]
#[test]
fn termination_leaves_no_temporary_file() {
    use std::os::unix::process::ExitStatusExt;
    use std::process::Command;
    // Nobody reads the pipe, so the command waits there with the model staged.
    let folder = Folder::new();
    assert!(Command::new("mkfifo").arg(folder.path("pipe")).status().unwrap().success());
    let mut child = folder.command(&format!("reduce {UPLOAD} -q -o small.jani --report pipe")).spawn().unwrap();
    while folder.names().len() < 2 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(Command::new("sh").args(["-c", &format!("kill {}", child.id())]).status().unwrap().success());
    assert_eq!((child.wait().unwrap().signal(), folder.names()), (Some(15), vec!["pipe".to_string()]));
}
