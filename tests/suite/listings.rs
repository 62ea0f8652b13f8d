//! The outputs that list states. `tests/tools/compare.py` has Storm read DRN files of random programs.

use crate::support::{Folder, snapshot};

const RETRY: &str = "mdp
const int N; const double p;
module m
  x : [0..N]; lost : bool;
  [try] !lost & x<N -> p : (x'=x+1) + 1-p : (lost'=true);
  [wait] !lost & x<N -> 1/2 : (x'=x+1) + 1/2 : true;
  [back] lost -> (lost'=false) & (x'=0);
endmodule
rewards \"cost\" [try] true : 1; [wait] true : 3; endrewards";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("m.prism", RETRY);
    folder.write("m.props", "\"cost\": Rmin=? [F x=N]");
    folder
}

#[test]
fn drn_keeps_the_probabilities_open() {
    let folder = folder();
    folder.ok("reduce m.prism --const N=2 -o small.drn");
    snapshot("listing_drn", &(folder.read("small.drn") + "\n" + &folder.read("small.props")));
}

#[test]
fn prism_gets_its_explicit_files() {
    let folder = folder();
    folder.ok(
        "reduce m.prism --const N=2,p=1/2 --prop 'Rmin=? [F x=N]' --prop 'Rmax=? [F x=N]' --strategy none -o s.tra",
    );
    let names = ["s.tra", "s.lab", "s.trew", "s.props"];
    snapshot("listing_prism", &names.map(|name| format!("== {name}\n{}", folder.read(name))).concat());
}

#[test]
fn what_a_listing_cannot_hold_is_named_and_nothing_is_written() {
    let folder = folder();
    for (line, cause) in [
        ("reduce m.prism -o small.drn", "no value is given for N\n"),
        ("reduce m.prism --const N=2 -o small.tra", "hold numbers only, not "),
        ("reduce m.prism --const N=2 -o small.drn --verify", "cannot be read back"),
    ] {
        let run = folder.run(line);
        assert!(run.status != Some(0) && run.err.contains(cause), "{line}: {run:?}");
        assert_eq!(folder.names(), ["m.prism", "m.props"]);
    }
}
