//! For each pass, the smallest models on which it must refuse, or leave things as they are.

use pleat::{Aspect, Model, Pass, ReadOptions, ReduceOptions, Refusal, Session, Source, Step, Strategy};

const WALK: &str = "dtmc module m s:[0..4]; [] s<3 -> 0.5:(s'=s+1) + 0.5:(s'=4); endmodule";

pub(super) fn read(model: &str, property: &str) -> Model {
    let mut options = ReadOptions::default();
    options.properties = property.split(';').map(String::from).collect();

    Model::read(&Source::new("m.prism", model), &options).unwrap()
}

pub(super) fn after(model: &Model, script: &str, without: &[Pass]) -> Session {
    let mut options = ReduceOptions::default();
    options.without = without.into();
    let mut session = Session::new(model, &options).unwrap();
    session.take_script(&Source::new("steps", script)).unwrap();
    session
}

/// The `script` is taken, and then `step` is refused and changes nothing.
#[track_caller]
pub(super) fn refuses(model: &Model, script: &str, step: &str, refusal: Refusal) {
    let mut session = after(model, script, &[]);
    let before = format!("{session:?} {:?}", session.locations());
    let error = session.take_script(&Source::new("step", step)).unwrap_err();
    assert_eq!(error.message(), format!("this step is refused: {refusal}"));
    assert_eq!(format!("{session:?} {:?}", session.locations()), before);
}

/// How many things the pass changes after the `script`.
pub(super) fn count(model: &Model, script: &str, pass: Pass) -> usize {
    after(model, script, &[]).take(&Step::new(pass)).unwrap().unwrap()
}

fn modules_after_slice(model: &Model) -> usize {
    after(model, "slice", &[]).result().unwrap().summary.after.modules
}

fn walk() -> Model {
    read(WALK, "P=? [F s=2]")
}

fn counter() -> Model {
    let text = "dtmc const int N; const double p; module m x:[0..N]; [] x<N -> 0.5:(x'=x+1) + 0.5:true; endmodule";
    read(text, "P=? [F x=N]")
}

fn pair(kind: &str, property: &str) -> Model {
    let a = "module a s:[0..3]; [] s<2 -> (s'=s+1); [go] s=2 -> (s'=3); endmodule";
    read(&format!("{kind} {a} module b t:[0..1]; [go] t=0 -> (t'=1); endmodule"), property)
}

fn unrelated(property: &str) -> Model {
    let a = "module a s:[0..1]; [] s=0 -> (s'=1); endmodule";
    read(&format!("mdp {a} module b t:[0..1]; [] true -> (t'=1-t); endmodule"), property)
}

#[test]
fn slice_keeps_a_module_that_can_stall_or_block() {
    assert_eq!(modules_after_slice(&unrelated("Pmax=? [F s=1]")), 1);
    assert_eq!(modules_after_slice(&unrelated("Pmin=? [F s=1]")), 2);
    assert_eq!(modules_after_slice(&pair("mdp", "Pmax=? [F s=3]")), 2);
    refuses(&walk(), "flatten", "constants", Refusal::WrongStage);
}

#[test]
fn a_module_is_opened_only_from_the_network() {
    refuses(&walk(), "flatten", "module m", Refusal::WrongStage);
    refuses(&walk(), "", "network", Refusal::WrongStage);
    refuses(&walk(), "module m", "decide", Refusal::WrongStage);
    assert_eq!(after(&walk(), "", &[]).take(&Step::module("other")).unwrap(), Err(Refusal::Unused));
}

#[test]
fn unfold_needs_literal_bounds_and_in_a_module_its_own_variables() {
    refuses(&counter(), "", "unfold x", Refusal::OpenRange);
    refuses(&pair("mdp", "Pmax=? [F s=3]"), "module a", "unfold t", Refusal::NotLocal);
}

#[test]
fn split_needs_a_predicate_that_divides_a_location_and_has_no_parameter() {
    refuses(&walk(), "unfold s", "split s=1", Refusal::Unused);
    refuses(&counter(), "", "split x<p", Refusal::OpenRange);
}

#[test]
fn fuse_needs_a_step_with_one_successor_elsewhere() {
    refuses(&counter(), "", "fuse", Refusal::Unused);
}

#[test]
fn eliminate_spares_goals_and_counting_loops() {
    refuses(&walk(), "unfold s", "eliminate s=2", Refusal::MayBeGoal);
    refuses(&walk(), "unfold s", "eliminate s=1 | s=2", Refusal::MayBeGoal);
    refuses(&walk(), "unfold s", "eliminate [99]", Refusal::NoSuchLocation);
    refuses(&walk(), "unfold s", "eliminate s=0", Refusal::Unused);
    let text = "dtmc const int N; module m s:[0..2]; x:[0..N];
        [] s=0 -> (s'=1); [] s=1 & x<N -> 0.5:(x'=x+1) + 0.5:(s'=2); endmodule";
    refuses(&read(text, "P=? [F s=2]"), "unfold s", "eliminate s=1", Refusal::Loops);
}

#[test]
fn eliminate_stops_before_nested_squares_outgrow_the_text() {
    let text = "dtmc module m s : [0..26]; x : [0..2] init 1;
        [] s<25 -> 0.9 : (s'=s+1) & (x'=min(x*x,2)) + 0.1 : (s'=26) & (x'=max(x-1,0)); endmodule";
    let mut options = ReduceOptions::default();
    options.strategy = Strategy::Steps(Source::new("steps", "unfold s; eliminate s>0 & s<25"));
    let model = crate::support::read(text, &["P=? [F s=25 & x=1]"]).unwrap();
    assert!(pleat::reduce(&model, &options).is_err_and(|error| error.message().contains("refused")));
}

#[test]
fn eliminate_needs_an_exit_rate_above_zero() {
    let text = "ctmc const double r; module m s:[0..2]; [] s=0 -> 1:(s'=1); [] s=1 -> r:(s'=2); endmodule";
    refuses(&read(text, "P=? [F s=2]"), "unfold s", "eliminate s=1", Refusal::RateMayBeZero);
}

#[test]
fn eliminate_in_a_module_needs_a_private_and_unseen_step_of_an_mdp() {
    let opened = "module a; unfold s";
    assert_eq!(after(&pair("mdp", "Pmin=? [F s=3]"), &format!("{opened}; eliminate s=1"), &[]).locations().len(), 3);
    refuses(&pair("mdp", "Pmin=? [F s=3]"), opened, "eliminate s=2", Refusal::NotLocal);
    refuses(&pair("dtmc", "P=? [F s=3]"), opened, "eliminate s=1", Refusal::NotLocal);
    refuses(&pair("mdp", "Pmin=? [F s=2]"), opened, "eliminate s=1", Refusal::Visible);
}

#[test]
fn rescale_keeps_a_certain_loop_and_one_that_shares_its_step() {
    let with = |more: &str| {
        let text = format!("dtmc module m s:[0..2]; [] s=0 -> 0.5:true + 0.5:(s'=1); {more} endmodule");
        count(&read(&text, "P=? [F s=1]"), "unfold s", Pass::Rescale)
    };
    assert_eq!((with(""), with("[] s=1 -> true;"), with("[] s=0 -> (s'=2);")), (1, 1, 0));
}

#[test]
fn invariants_drop_only_what_is_never_reached() {
    let with = |stop: usize| {
        let text = format!("dtmc module m x:[0..9]; [] x<{stop} -> (x'=x+1); [] x=9 -> (x'=1); endmodule");
        count(&read(&text, "P=? [F x=2]"), "flatten", Pass::Invariants)
    };
    assert_eq!((with(5), with(9)), (2, 0));
}

#[test]
fn decide_goes_on_while_one_property_is_open() {
    assert_eq!(count(&walk(), "unfold s", Pass::Decide), 1);
    let model = read(WALK, "P=? [F s=2]; P=? [F s=3]");
    assert_eq!(count(&model, "unfold s", Pass::Decide), 0);
}

#[test]
fn reset_keeps_a_variable_that_flows_round_a_cycle_into_a_goal() {
    let text = "dtmc module m x:[0..3]; y:[0..3]; z:[0..3]; [] true -> 0.5:(x'=y)&(y'=z) + 0.5:(z'=3); endmodule";
    let dead = |property: &str| count(&read(text, property), "flatten", Pass::Reset);
    assert_eq!((dead("P=? [F x=3]"), dead("P=? [F y=3]"), dead("P=? [F z=3]")), (0, 1, 2));
}

#[test]
fn merge_keeps_apart_what_a_property_tells_apart() {
    let text = "dtmc module m s:[0..3]; [] s=0 -> 0.5:(s'=1) + 0.5:(s'=2); [] s=1 | s=2 -> (s'=3); endmodule";
    let merged = |property: &str| count(&read(text, property), "unfold s", Pass::Merge);
    assert_eq!((merged("P=? [F s=3]"), merged("P=? [s!=1 U s=3]")), (1, 0));
}

#[test]
fn product_needs_the_network_and_a_literal_start() {
    refuses(&walk(), "flatten", "product s", Refusal::WrongStage);
    let text = "dtmc const int K; module m s:[0..2] init K; [] s<2 -> (s'=s+1); endmodule";
    refuses(&read(text, "P=? [F s=2]"), "", "product s", Refusal::OpenStart);
}

#[test]
fn contract_rescales_only_while_rescale_is_on() {
    let text = "dtmc module m s:[0..2]; [] s=0 -> (s'=1); [] s=1 -> 0.5:true + 0.5:(s'=2); endmodule";
    let left = |without: &[Pass]| after(&read(text, "P=? [F s=2]"), "unfold s; contract", without).locations().len();
    assert_eq!((left(&[]), left(&[Pass::Rescale])), (2, 3));
}

#[test]
fn accelerate_needs_a_sure_loop_with_fixed_strides_and_earnings() {
    let leaps = |step: &str, reward: &str| {
        let module = format!("module m x:[0..N]; y:[0..N]; [] x<N & y<N -> {step}; endmodule");
        let text = format!("dtmc const int N; {module} rewards true : {reward}; endrewards");
        count(&read(&text, "R=? [F x=N]"), "flatten", Pass::Accelerate)
    };
    assert_eq!((leaps("(x'=x+1)", "y"), leaps("(x'=x+1) & (y'=y+1)", "1")), (1, 1));
    assert_eq!((leaps("(x'=x+1)", "x"), leaps("(x'=x+1) & (y'=x)", "1")), (0, 0));
    assert_eq!(count(&counter(), "flatten", Pass::Accelerate), 0);
}

#[test]
fn confluence_needs_an_unseen_step_of_an_mdp_that_commutes_and_ends() {
    let with = |kind: &str, step: &str, property: &str| {
        let other = "module b t:[0..2]; [] t=0 -> (t'=1) & (g'=min(g+1,2)); [] t=0 -> (t'=2); endmodule";
        read(&format!("{kind} global g:[0..2]; module a s:[0..1]; [] {step}; endmodule {other}"), property)
    };
    let raise = "s=0 -> (s'=1) & (g'=g)";
    assert_eq!(count(&with("mdp", raise, "Pmin=? [F t=1]"), "", Pass::Confluence), 1);
    for (kind, step, property) in [
        ("dtmc", raise, "P=? [F t=1]"),
        ("mdp", raise, "Pmin=? [F t=1 & s=0]"),
        ("mdp", "s=0 & g=0 -> (s'=1)", "Pmin=? [F t=1]"),
        ("mdp", "s=0 -> (s'=1) & (g'=0)", "Pmin=? [F t=1]"),
        ("mdp", "s=0 -> (g+1)/4 : (s'=1) + (3-g)/4 : (s'=1) & (g'=g)", "Tmin=? [F t=1]"),
        ("mdp", "true -> (s'=1-s)", "Pmax=? [F t=1]"),
    ] {
        refuses(&with(kind, step, property), "", "confluence", Refusal::NotConfluent);
    }
}

#[test]
fn compose_needs_two_modules_of_the_network() {
    let model = pair("mdp", "Pmax=? [F s=3]");
    refuses(&model, "", "compose a, a", Refusal::Unused);
    refuses(&model, "flatten", "compose a, b", Refusal::WrongStage);
    assert_eq!(after(&model, "compose b, a; module a_b; unfold s, t", &[]).locations().len(), 4);
}

#[test]
fn abandon_needs_lost_states_with_steps_and_a_question_that_ends() {
    let text = "dtmc module m s:[0..2]; x:[0..5]; [] s=0 -> 0.5:(s'=1) + 0.5:(s'=2); [] x<5 -> (x'=x+1); endmodule";
    assert_eq!(after(&read(text, "P=? [F s=1 & x=5]"), "abandon s", &[]).steps().count(), 1);
    refuses(&read(text, "P=? [F s>0 & x=5]"), "", "abandon s", Refusal::Unused);
    refuses(&read(text, "P=? [G F s=1]"), "", "abandon s", Refusal::Loses(Aspect::Traces));
}

#[test]
fn a_pass_that_is_off_or_has_no_step_is_refused() {
    let mut session = after(&walk(), "", &[Pass::Conditional]);
    assert_eq!(session.take(&Step::conditional(2)).unwrap(), Err(Refusal::TurnedOff));
    assert_eq!(session.take(&Step::new(Pass::Egraph)).unwrap(), Err(Refusal::WrongStage));
}

#[test]
fn a_step_that_keeps_too_little_is_refused() {
    let asked = |property| read(WALK, property);
    let outcome =
        |property, pass: Pass| after(&asked(property), "unfold s", &[]).take(&Step::new(pass).at([1])).unwrap();
    for (property, need, refused, taken) in [
        ("P=? [G (F s=2)]", Aspect::Traces, Pass::Decide, Pass::Rescale),
        ("P=? [F<=9 s=2]", Aspect::Steps, Pass::Rescale, Pass::Decide),
        ("P=? [F<=9 s=2]", Aspect::Steps, Pass::Eliminate, Pass::Merge),
        ("E [F s=2]", Aspect::Branching, Pass::Rescale, Pass::Reset),
        ("filter(count, s=2)", Aspect::States, Pass::Merge, Pass::Invariants),
    ] {
        assert_eq!(outcome(property, refused), Err(Refusal::Loses(need)));
        assert!(outcome(property, taken).is_ok());
    }
    let mut session = after(&asked("P=? [F<=9 s=2]"), "", &[]);
    session.run(&Strategy::Auto).unwrap();
    assert!(session.steps().all(|step| step.keeps().contains(Aspect::Steps)));
    let mut session = after(&asked("filter(print, s=2)"), "", &[]);
    session.run(&Strategy::Auto).unwrap();
    let rejected = session.result().unwrap().summary.rejected;
    assert!(rejected.iter().any(|one| one.reason.contains("does not keep the variables")), "{rejected:?}");
}

#[test]
fn a_shortcut_that_keeps_too_little_is_not_taken() {
    let edges = |model: &str, property: &str, script: &str| -> Vec<usize> {
        after(&read(model, property), script, &[]).locations().iter().map(|location| location.edges.len()).collect()
    };
    let cycle = "dtmc module m s:[0..1]; [] true -> (s'=1-s); endmodule";
    assert_eq!(edges(cycle, "P=? [F s=1]", "split"), [1, 0]);
    assert_eq!(edges(cycle, "P=? [G (F s=1)]", "split"), [1, 1]);

    let mut idle = after(&unrelated("Pmax=? [F<=9 s=1]"), "slice", &[]);
    assert_eq!(idle.result().unwrap().summary.after.modules, 2);

    let earning = "dtmc module m s:[0..1]; [] s=0 -> (s'=1); endmodule rewards true:1; endrewards";
    assert_eq!(edges(earning, "R=? [F s=1]", "unfold s"), [1, 0]);
    assert_eq!(edges(earning, "R=? [C]", "unfold s"), [1, 1]);
}
