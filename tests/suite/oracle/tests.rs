//! The oracle on models whose values are easy to work out on paper.

use super::{Refusal, answer};

fn results(model: &str, properties: &str) -> String {
    let results = answer(model, properties, &[("p", "1/3")], 100).unwrap().results;
    results.iter().map(|values| values.join(", ")).collect::<Vec<_>>().join("; ")
}

#[test]
fn a_free_loop_avoids_the_goal_but_does_not_lower_its_cost() {
    let model = "mdp const double p;
        module m s : [0..3];
          [] s=0 -> (s'=1); [] s=1 -> (s'=0);
          [pay] s=1 -> p : (s'=2) + 1-p : (s'=0);
          [] s=0 -> 0.5 : (s'=2) + 0.5 : (s'=3);
        endmodule
        rewards [pay] true : 2; endrewards";
    assert_eq!(results(model, "Pmin=? [F s=2]; Pmax=? [F s=2]; Pmax=? [s=0 U s=2];"), "0; 1; 1/2");
    assert_eq!(results(model, "Rmin=? [F s=2]; Rmax=? [F s=2]; Rmin=? [F s>=2];"), "6; inf; 0");
    assert_eq!(results(model, "Pmin=? [G s<3]; P>0 [F s=2]; !(P<1 [F s=2]);"), "1/2; false; true");
}

#[test]
fn steps_of_a_chain_race() {
    let body = "module a x : [0..2]; [go] x=0 -> (x'=1); [] x=0 -> (x'=2); endmodule
        module b y : bool; [go] !y -> WEIGHT : (y'=true); endmodule
        rewards true : 8; [go] true : 4; endrewards";
    let properties = "P=? [F y]; R=? [F \"deadlock\"]; T=? [F x>0];";
    assert_eq!(results(&format!("dtmc {}", body.replace("WEIGHT", "1")), properties), "1/2; 10; 1");
    assert_eq!(results(&format!("ctmc {}", body.replace("WEIGHT", "3")), properties), "3/4; 5; 1/4");
}

#[test]
fn a_filter_picks_among_the_initial_states() {
    let model = "dtmc formula up = (x+3)/4;
        module m x : [-2..1]; [] x<0 -> up : (x'=1) + 1-up : (x'=0); endmodule
        init mod(x,4)>1 endinit";
    assert_eq!(results(model, "P=? [F x=1]; filter(max, P=? [F x=1], \"init\");"), "1/4, 1/2; 1/2");
}

#[test]
fn ill_formed_steps_are_refused() {
    let outcome = |kind: &str, branches: &str| {
        answer(&format!("{kind} module m x : [0..1]; [] x=0 -> {branches}; endmodule"), "P=? [F x=1];", &[], 100)
    };
    assert!(outcome("dtmc", "0 : (x'=2) + 1 : true").is_ok());
    for (kind, branches) in [
        ("dtmc", "(x'=2)"),
        ("dtmc", "(x'=1/2)"),
        ("dtmc", "0.9 : true"),
        ("dtmc", "1/x : true"),
        ("mdp", "2 : true + -1 : true"),
        ("ctmc", "x : true"),
    ] {
        assert!(matches!(outcome(kind, branches), Err(Refusal::Invalid(_))), "{branches}");
    }
}
