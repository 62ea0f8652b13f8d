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

/// A walk that leaves 0 for 1 with probability p. From 1 it comes back or stops in 2, with equal chances.
const WALK: &str = "dtmc const double p;
    module m s : [0..2]; [] s=0 -> p : (s'=1) + 1-p : true; [go] s=1 -> 1/2 : (s'=0) + 1/2 : (s'=2); endmodule
    rewards \"r\" s=1 : 2; [go] true : 1; endrewards";

#[test]
fn bounds_count_steps_and_rewards() {
    assert_eq!(results(WALK, "P=? [F<=2 s=1]; P=? [F=2 s=1]; P=? [G<2 s=0]; P=? [X X s=2];"), "5/9; 2/9; 2/3; 1/6");
    assert_eq!(results(WALK, "R=? [C<=2]; R=? [I=1]; R=? [C];"), "1; 2/3; 6");
    assert_eq!(results(WALK, "P=? [F^{rew{\"r\"}<=6} s=2]; R=? [C^{rew{\"r\"}<6}];"), "3/4; 3");
}

#[test]
fn formulas_nest() {
    assert_eq!(results(WALK, "P=? [F (s=1 & (F s=0))]; P=? [F G s=2]; P=? [(G F s=0) | (X s=1)];"), "1/2; 1; 1/3");
    assert_eq!(results(WALK, "E [G s=0]; A [F s=2]; T=? [F (P>0 [X s=2])];"), "true; false; 3");
    assert_eq!(results(WALK, "P=? [X s=1 || F<=2 s=1]; T=? [F s=1 || F<=2 s=1];"), "3/5; 7/5");
    assert_eq!(results(WALK, "filter(sum, P=? [X s=2], s>0); filter(count, P<1 [X s=2]);"), "3/2; 2");
    assert_eq!(results(WALK, "P=? [G (s=0 => (F s=1))]; P=? [F s=1 || G s=0]; P=? [F s=2];"), "; ; 1");
}

#[test]
fn one_scheduler_serves_a_whole_formula() {
    let model = "mdp module m s : [0..3];
          [] s=0 -> (s'=1); [] s=0 -> 1/4 : (s'=2) + 3/4 : (s'=3);
          [] s=1 -> true; [] s=1 -> (s'=0);
        endmodule
        rewards s=1 : 4; s=2 : 6; endrewards";
    assert_eq!(results(model, "Rmax=? [S]; Rmin=? [S]; Smax=? [s=0]; Rmin=? [C];"), "4; 3/2; 1/2; inf");
    assert_eq!(results(model, "Pmax=? [(G F s=1) & (F s=2)]; Pmax=? [(F s=1) & (F s=2)];"), "0; 1/4");
    assert_eq!(results(model, "Pmax=? [F s=2 || F s>1]; Pmin=? [F s=3 || F s>1];"), "1/4; 3/4");
}

#[test]
fn time_passes_in_a_ctmc() {
    let model = "ctmc module m up : bool init true; [] up -> 1 : (up'=false); [] !up -> 3 : (up'=true); endmodule
        rewards up : 1; endrewards";
    assert_eq!(results(model, "S=? [up];"), "3/4");
    let found = answer(model, "P=? [F<=2 !up]; P=? [up U>=1 !up]; R=? [I=0.5]; R=? [C<=0.5];", &[], 100).unwrap();
    let decay = (-2.0f64).exp();
    for (at, value) in [1.0 - decay, decay.sqrt(), 0.75 + decay / 4.0, 0.375 + (1.0 - decay) / 16.0].iter().enumerate()
    {
        assert!(found.admits(at, &[value.to_string()]) && !found.admits(at, &[(value * 1.001).to_string()]), "{at}");
    }
}
