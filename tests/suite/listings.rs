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
fn drn_needs_no_label_that_no_state_has_and_no_reward_that_none_earns() {
    let folder = folder();
    folder.ok("reduce m.prism --const N=2,p=1/2 --prop 'Rmin=? [F x>N]' --prop '1 - Pmax=? [F<=1 x=N]' -o never.drn");
    assert!(
        folder.read("never.props").ends_with("\nR{\"cost\"}min=? [ F false ];\nPmin=? [ \"safe\" U[1,1] \"safe\" ];\n")
    );
    folder.ok("reduce m.prism --const N=2,p=1/2 --prop 'Rmin=? [F x=0]' -o idle.drn");
    let states = "state 0 init goal\n\taction 0 [0]\n\t\t0 : 1\nstate 1\n\taction 0 [1]\n\t\t1 : 1\n";
    assert!(folder.read("idle.drn").ends_with(&format!("@nr_states\n2\n@nr_choices\n2\n@model\n{states}")));
    // The state that earns has no label, so a filter leaves it out.
    folder.write("idle.prism", "dtmc module m s : [0..1]; [] s=0 -> (s'=1); endmodule rewards false : 1; endrewards");
    folder.ok("reduce idle.prism --prop 'filter(max, R=? [C<=2], P<1 [X s=0])' -o seen.drn");
    assert!(folder.read("seen.props").contains(", \"reached\" & (P<1 ["), "{}", folder.read("seen.props"));
    assert!(folder.read("seen.drn").ends_with("\nstate 2 [1]\n\taction 0\n\t\t2 : 1\n"), "{}", folder.read("seen.drn"));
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

#[test]
fn prism_gets_two_states_and_a_variable_that_no_constant_hides() {
    let folder = Folder::new();
    folder.write("m.prism", "dtmc const int x; const int A; module m s : [0..1]; [] s=0 -> (s'=1); endmodule");
    folder.ok("reduce m.prism --prop 'P=? [F s=1]' -o one.tra");
    assert!(folder.read("one.tra").ends_with("\n2 2\n0 0 1.0\n1 0 1.0\n"), "{}", folder.read("one.tra"));
    assert!(folder.read("one.lab").ends_with("\n0: 0 2\n1: 2\n") && !folder.path("one.sta").exists());
    folder.ok("reduce m.prism --prop 'P=? [F[A,x] s=1]' -o two.tra");
    assert_eq!(folder.read("two.sta"), "(x_1)\n0:(0)\n1:(1)\n");
    assert!(folder.read("two.props").ends_with("const int x;\nconst int A_1;\nP=? [ F[A_1,x] \"goal\" ];\n"));
}
