//! Counters that move one way: as bounds in the output, as budgets, and as layers in the checker.

use pleat::{CheckOptions, Checker, ClockAdvice, Layering, Obstacle, ReduceOptions, Refusal};

use crate::refusals::{after, read, refuses};
use crate::support::{Folder, values};

const EXAMPLE: &str = "examples/parcels.prism";

/// One try for each tick. `@` stands for further commands.
const TRIES: &str = "dtmc const int N; module m s:[0..2]; t:[0..N];
    [] s=0 & t<N -> 1/3:(s'=1)&(t'=t+1) + 2/3:(t'=t+1); @ endmodule rewards \"r\" s=0 : 1; endrewards";

fn tries(commands: &str, property: &str) -> pleat::Model {
    read(&TRIES.replace('@', commands), property)
}

/// The script gives the written property, and keeps the values for each `N` up to 5.
#[track_caller]
fn becomes(model: &pleat::Model, script: &str, checked: &str) {
    let reduction = after(model, script, &[]).result().unwrap();
    assert_eq!(reduction.summary.checked, [checked]);
    for size in (0..=5).map(|size: u8| size.to_string()) {
        let [before, after] =
            [model, &reduction.model].map(|one| values(&one.instantiate(&[("N", &size)]).unwrap(), true));
        assert_eq!(before, after, "at N={size}");
    }
}

#[test]
fn each_kind_of_property_gets_its_bound() {
    becomes(&tries("", "P=? [F s=1]"), "fold t, s", "P=? [ F<=(max(N,0)) \"goal\" ]");
    becomes(&tries("", "P=? [F s=1]"), "fold_to_reward t, s", "P=? [ F^{rew{\"t\"}<=(max(N,0))} \"goal\" ]");
    becomes(&tries("", "P=? [F s=1 & t<N]"), "fold t, s", "P=? [ F<=(2*max(N,0)) \"goal\" ]");
    becomes(&tries("", "P=? [F s=0 & t=N]"), "fold t, s", "R{\"outcome\"}=? [ I=(2*max(N,0)) ]");
    becomes(&tries("", "R=? [F s=1 | t=N]"), "fold t, s", "R{\"r\"}=? [ C<=(max(N,0)) ]");
}

#[test]
fn a_step_that_may_idle_pays_its_tick_once() {
    let model = tries("[] s=0 -> true;", "P=? [F s=1]");
    becomes(&model, "fold_to_reward t, s", "P=? [ F^{rew{\"t\"}<=(max(N,0))} \"goal\" ]");
    refuses(&model, "", "fold t, s", Obstacle::Loops.into());
}

#[test]
fn no_reward_gets_a_bound_on_another_reward() {
    // Storm answers 6 in place of 7/2 for such an output.
    refuses(&tries("", "R=? [F s=1 | t=N]"), "", "fold_to_reward t, s", Refusal::Unused);
}

#[test]
fn a_graph_is_folded_once_the_loops_between_its_ticks_are_gone() {
    let text = "dtmc const int N; module m s:[0..3]; t:[0..N]; x:[0..N];
        [] s=0 & t<N -> 1/(x+2):(s'=1) + 1-1/(x+2):true;
        [] s=1 -> 1/2:(s'=0) + 1/2:(s'=2);
        [] s=2 & t<N -> 1/5:(s'=3)&(t'=t+1) + 2/5:(s'=0)&(t'=t+1) + 2/5:(s'=0)&(t'=t+1)&(x'=min(x+1,N)); endmodule";
    let model = read(text, "P=? [F s=3]");
    refuses(&model, "", "fold t, s", Obstacle::Loops.into());
    becomes(&model, "unfold s; invariants; eliminate s=1; eliminate s=2; fold t", "P=? [ F<=(max(N,0)) \"goal\" ]");
    let mut options = ReduceOptions::default();
    options.fold_clocks = true;
    assert!(pleat::reduce(&model, &options).unwrap().summary.passes.contains_key(&pleat::Pass::Fold));
}

#[test]
fn a_graph_that_has_lost_a_transition_out_of_range_is_not_folded() {
    // The clock keeps `x` in its range. Without it, the command for `x=2` would have only the probability `p`.
    let text = "dtmc const double p; module m s:[0..2]; t:[0..2]; x:[0..2];
        [] s=0 & t<2 -> p:(s'=2)&(t'=t+1) + 1-p:(s'=1)&(x'=x+1)&(t'=t+1); [] s=1 -> (s'=0); endmodule";
    refuses(&read(text, "P=? [F s=2]"), "unfold s; eliminate s=1", "fold t", Refusal::MayBeUndefined);
}

#[test]
fn a_counter_that_goes_behind_its_start_is_no_rising_clock() {
    let model = read("dtmc module m t:[0..1] init 1; [] t>0 -> (t'=0); endmodule", "P=? [F t<=0]");
    refuses(&model, "", "fold t", Obstacle::NotMonotone.into());
}

#[test]
fn a_table_of_probabilities_may_end_where_the_clock_does() {
    let text = "dtmc const int N; module m s:[0..1]; t:[0..min(N,2)]; x:[0..9];
        [] s=0 & t<min(N,2) -> (x=0 ? 0.5 : x=1 ? 0.3 : 0):(s'=1)&(t'=t+1) + (x=0 ? 0.5 : x=1 ? 0.7 : 0):(x'=x+1)&(t'=t+1); endmodule";
    becomes(&read(text, "P=? [F s=1]"), "fold t, s", "P=? [ F<=(max(min(N,2),0)) \"goal\" ]");
}

#[test]
fn a_fold_names_what_is_in_the_way() {
    let cases = [
        ("[] s=1 -> (t'=0);", "P=? [F s=2]", Obstacle::NotMonotone),
        ("[] s=1 & t=N-2 -> (s'=2);", "P=? [F s=2]", Obstacle::SeveralLimits),
        ("[] s=1 -> t/(N+1):(s'=2) + 1-t/(N+1):(s'=0);", "P=? [F s=2]", Obstacle::Read),
        ("[] s=0 & t=N -> 0.5:(s'=1) + 0.5:(s'=2);", "P=? [F s=1]", Obstacle::GoesOn),
        ("[] s=0 & t=N -> (s'=1);", "R=? [F s=1]", Obstacle::EarnsOn),
        ("", "R=? [F t=N]", Obstacle::Stalls),
        ("", "P>=1 [F s=1]", Obstacle::Property),
        ("", "P=? [F<=3 s=1]", Obstacle::Property),
        ("", "P=? [F s=1]; R=? [F s=1 | t=N]", Obstacle::SeveralGoals),
    ];
    for (commands, property, obstacle) in cases {
        let (model, mut options) = (tries(commands, property), ReduceOptions::default());
        let refusal = if property.contains("<=3") { Refusal::Loses(pleat::Aspect::Steps) } else { obstacle.into() };
        refuses(&model, "", "fold t, s", refusal);
        (options.fold_clocks, options.without) = (true, vec![pleat::Pass::Slice]);
        assert_eq!(
            pleat::reduce(&model, &options).unwrap().summary.clock,
            Some(ClockAdvice::Refused("t".into(), refusal))
        );
    }
}

#[test]
fn only_the_flag_changes_the_kind_of_a_property() {
    let folder = Folder::new();
    let plain = folder.run(&format!("reduce {EXAMPLE} -o plain.prism"));
    assert!(plain.err.contains("`t` is a clock") && plain.err.contains("--fold-clocks"), "{}", plain.err);
    assert!(!folder.read("plain.props").contains("<="));

    folder.ok(&format!("reduce {EXAMPLE} --fold-clocks -o small.prism --report report.json"));
    let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    assert_eq!((&report["properties"][0], &report["asked"][0]), (&"in_time".into(), &"Pmax=? [ F \"done\" ]".into()));
    assert_eq!(report["checked"][0], "Pmax=? [ F<=(2*max(SHIFT,0)) \"goal\" ]");
    let asked_again = folder.run("check small.prism --prop 'Pmax=? [F \"done\"]' --const SHIFT=3,PARCELS=2,jam=0.2");
    assert!(asked_again.status == Some(1) && asked_again.err.contains("unknown label"), "{asked_again:?}");
}

#[test]
fn verify_catches_a_bound_that_is_off_by_one() {
    let folder = Folder::new();
    folder.write("m.prism", TRIES.replace('@', ""));
    folder.write("m.props", "P=? [F s=1];");
    folder.ok("reduce m.prism --steps 'fold t, s' --verify -o small.prism");
    let written = folder.read("small.props");
    for bound in ["max(N,0)+1", "max(N-1,0)"] {
        folder.write("small.props", written.replace("max(N,0)", bound));
        assert_eq!(folder.run("verify m.prism small.prism").status, Some(3), "{bound}");
    }
}

#[test]
fn with_a_small_limit_given_the_clock_stays() {
    let run =
        Folder::new().run(&format!("reduce {EXAMPLE} --fold-clocks --const SHIFT=8,PARCELS=500 --without quotient"));
    assert!(run.status == Some(0) && !run.out.contains("F<="), "{run:?}");
}

#[test]
fn a_budget_needs_a_rate_that_no_cycle_beats() {
    let model = |commands: &str| {
        let text = "dtmc const int N; const int T; module m x:[0..N]; t:[0..T]; [] x<N & t<T -> 0.5:(x'=x+1)&(t'=t+2) + 0.5:(t'=t+1);";
        read(&format!("{text} {commands} endmodule"), "P=? [F x=N]")
    };
    let text = after(&model(""), "budget t, x", &[]).result().unwrap().model.to_prism().unwrap().model;
    assert!(text.contains("2.0*(N-x-1)+t<=T"), "{text}");
    refuses(&model("[] x<N -> (x'=x+1);"), "", "budget t, x", Refusal::Unused);
    refuses(&model("[] t=T -> (t'=0);"), "", "budget t, x", Refusal::Unused);
}

/// The value and the states that `Checker` gives.
fn checked(model: &pleat::Model, layering: Layering) -> (pleat::Value, usize) {
    let mut options = CheckOptions::default();
    options.layering = layering;
    let answer = Checker::new(model, &ReduceOptions::default()).unwrap().check(&options).unwrap();
    (answer.results[0][0].clone(), answer.states)
}

#[test]
fn a_layer_does_not_grow_with_the_limit() {
    let at = |shift: &str| {
        let model = read(&crate::support::text(EXAMPLE), "Pmax=? [F \"done\"]");
        model.instantiate(&[("SHIFT", shift), ("PARCELS", "200"), ("jam", "0.3")]).unwrap()
    };
    let [(value, states), (_, longer)] = ["330", "5000"].map(|shift| checked(&at(shift), Layering::Auto));
    let (expected, all) = checked(&at("330"), Layering::Never);
    assert!(value.is_close(&expected, 1e-8) && (0.1..0.9).contains(&value.to_f64()), "{value} {expected}");
    assert!(states == longer && 10 * states < all, "{states} {longer} {all}");
}

#[test]
fn a_billion_ticks_take_a_power_and_keep_their_digits() {
    let text = "dtmc module m s:[0..2]; t:[0..RANGE]; [] s<2 & t<LIMIT -> CHANCE:(s'=2) + 1-CHANCE:(s'=1-s)&(t'=t+1); endmodule";
    let value = |[range, limit, chance]: [&str; 3], property: &str| {
        checked(
            &read(&text.replace("RANGE", range).replace("LIMIT", limit).replace("CHANCE", chance), property),
            Layering::Auto,
        )
        .0
    };
    let expected = -(1e9 * (-1e-9_f64).ln_1p()).exp_m1();
    assert!((value(["1000000000", "1000000000", "1e-9"], "P=? [F s=2]").to_f64() / expected - 1.0).abs() < 1e-8);
    assert_eq!(value(["30000", "30000", "1/2"], "P=? [F t=30000]").to_string(), "1.259302544e-9031");
    // The values that the counter never takes cost nothing.
    let expected = -(2e4 * (-1e-5_f64).ln_1p()).exp_m1();
    assert!((value(["2000000000", "20000", "1e-5"], "P=? [F s=2]").to_f64() / expected - 1.0).abs() < 1e-8);
}

#[test]
fn a_sweep_over_the_limit_gives_what_each_point_gives_alone() {
    let folder = Folder::new();
    let rest = "PARCELS=200,jam={0.3,0}";
    let rows = folder.ok(&format!("sweep {EXAMPLE} --const 'SHIFT={{320,0,340,250,-1}},{rest}'"));
    let alone = folder.ok(&format!("sweep {EXAMPLE} --const 'SHIFT={{320,0,340,250,-1}},{rest}' --strategy none"));
    assert_eq!(rows, alone);
    assert_eq!(rows.matches("is empty").count(), 2, "{rows}");
}
