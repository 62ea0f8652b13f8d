//! Under a limit on the address space, a model that is too large is refused, and the process does not abort.
#![cfg(target_os = "linux")]

use std::process::Command;

use crate::support::Folder;

/// The status and the standard error of a command that has 700 MB, of which its stack takes a third.
fn capped(model: &str, arguments: &str) -> (Option<i32>, String) {
    let folder = Folder::new();
    folder.write("m.prism", model);
    let line = format!("ulimit -v 700000 && MALLOC_ARENA_MAX=1 exec \"$0\" {arguments}");
    let mut shell = Command::new("sh");
    let run = shell.args(["-c", &line, env!("CARGO_BIN_EXE_pleat")]).current_dir(folder.path("")).output().unwrap();
    (run.status.code(), String::from_utf8_lossy(&run.stderr).into())
}

#[test]
fn wide_states_are_refused() {
    let variables: String = (0..200).map(|at| format!("x{at} : [0..1000000000] init {at};")).collect();
    let turns = Vec::from_iter((0..200).map(|at| format!("(x{at}'=x{})", (at + 1) % 200))).join(" & ");
    let model = format!("dtmc module m {variables} [] x0<1000000000 -> 0.5 : (x0'=x0+1) + 0.5 : {turns}; endmodule");
    for flags in ["", "--memory 100000"] {
        let (status, err) =
            capped(&model, &format!("check m.prism --prop 'P=? [F x0=999999]' --strategy none {flags}"));
        assert!(status == Some(1) && err.contains("MB of memory"), "{flags}: {status:?} {err}");
    }
}

#[test]
fn elimination_ends_before_its_weights_fill_the_memory() {
    let model = "dtmc const N=200; module m x : [0..N]; y : [0..N];
        [] x<N & y<N -> 0.3*(x+1)/(N+1) : (x'=x+1) + 0.7*(y+2)/(N+2) : (y'=y+1)
            + 1-0.3*(x+1)/(N+1)-0.7*(y+2)/(N+2) : (x'=x+1) & (y'=min(y+2,N)); endmodule";
    let (status, err) = capped(model, "reduce m.prism --prop 'P=? [F x=N & y>=N-20]' -o list.drn");
    assert_eq!(status, Some(0), "{err}");
}
