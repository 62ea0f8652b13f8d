//! For the passes on networks that take turns, the smallest models on which each must refuse or leave things as they are.

use super::refusals::{after, count, read, refuses};
use pleat::{Aspect, Model, Pass, Refusal};

const REACH: &str = "Pmax=? [F x=3]";

/// A policy picks a stride, and a walker takes it. The `change` replaces a part of the text.
fn walker(change: (&str, &str), property: &str) -> Model {
    let text = "dtmc hole int H in {2,1};
        module clock c:[0..1]; [pick] c=0 -> (c'=1); [go] c=1 -> (c'=0); endmodule
        module policy d:[0..2]; [pick] true -> (d'=H); endmodule
        module walker x:[0..4]; [go] x<3 -> 0.5:(x'=min(x+d,3)) + 0.5:(x'=4); [go] x>=3 -> true; endmodule";
    assert!(text.contains(change.0));
    read(&text.replacen(change.0, change.1, 1), property)
}

fn plain(property: &str) -> Model {
    walker(("", ""), property)
}

fn written(model: &Model, script: &str) -> String {
    after(model, script, &[]).result().unwrap().model.to_sketch().unwrap().model
}

#[test]
fn turn_joins_the_pick_with_the_move_and_leaves_the_clock_apart() {
    let text = written(&plain(REACH), "turn pick");
    assert!(text.contains("[pick_go] c=0 -> (c'=0);"), "{text}");
    assert!(text.contains("[pick_go] x<=2 -> 1/2 : (d'=H) & (x'=min(x+H,3)) + 1/2 : (d'=H) & (x'=4);"), "{text}");
}

#[test]
fn turn_lets_no_coin_choose_between_steps() {
    refuses(&walker(("dtmc", "mdp"), REACH), "", "turn go", Refusal::NotCertain);
    refuses(&walker(("[pick] true", "[pick] x=4 -> true; [pick] x<4"), REACH), "", "turn go", Refusal::NotCertain);
    refuses(&walker(("(d'=H);", "(d'=H); [pick] H=2 -> (d'=0);"), REACH), "", "turn pick", Refusal::NotCertain);
    refuses(&walker(("[go] x>=3", "[] c=0 -> (x'=4); [go] x>=3"), REACH), "", "turn pick", Refusal::NotCertain);
    refuses(&plain(REACH), "", "turn missing", Refusal::Unused);
}

#[test]
fn turn_skips_no_state_that_a_property_or_a_clock_can_see() {
    refuses(&plain("P=? [F d=2] + P=? [F x=3]"), "", "turn pick", Refusal::Visible);
    let two_ways =
        "dtmc module m s:[0..3]; [] s=0 -> 0.5:(s'=1) + 0.5:(s'=2); [a] s=1 -> (s'=2); [b] s=2 -> (s'=3); endmodule";
    refuses(&read(two_ways, "P=? [F s=2]"), "", "turn a", Refusal::Visible);
    refuses(&walker(("dtmc", "ctmc"), REACH), "", "turn pick", Refusal::Visible);
    refuses(&plain("P=? [F<=4 x=3]"), "", "turn pick", Refusal::Loses(Aspect::Steps));
}

#[test]
fn turn_needs_another_step_after_it_in_every_member() {
    refuses(&walker(("x<3 ->", "x<3 & d=1 ->"), REACH), "", "turn pick", Refusal::Absorbing);
    refuses(&walker(("x<3 ->", "x<3 & H=1 ->"), REACH), "", "turn pick", Refusal::Absorbing);
    refuses(&walker(("c=0 -> (c'=1)", "c=0 -> true"), REACH), "", "turn pick", Refusal::Loops);
}

#[test]
fn turn_needs_the_states_and_guards_that_are_always_defined() {
    refuses(&walker(("x:[0..4]", "x:[0..H+3]"), REACH), "", "turn pick", Refusal::Unexplorable);
    refuses(&walker(("min(x+d,3)", "x+3*d"), REACH), "", "turn pick", Refusal::Unexplorable);
    refuses(&walker(("x<3 ->", "x<3 & 6/(3-x)>d-1 ->"), REACH), "", "turn pick", Refusal::MayBeUndefined);
}

#[test]
fn clear_resets_a_variable_only_after_its_last_use() {
    assert!(written(&plain(REACH), "clear").contains("[pick] true -> (d'=H);\n  [go] true -> (d'=0);"));
    for (change, property) in [
        (("", ""), "P=? [F x=3 & d=2]"),
        (("[pick] true", "[pick] d<2"), REACH),
        (("(d'=H)", "0.5:(d'=H) + 0.5:true"), REACH),
        (("x>=3 -> true; endmodule", "x>=3 -> true; endmodule rewards c=0 : d; endrewards"), "R=? [F x>=3]"),
        (("x>=3 -> true;", "x>=3 -> true; [go] c=1 & 1/d>2 -> true;"), REACH),
    ] {
        assert_eq!(count(&walker(change, property), "", Pass::Clear), 0, "{change:?}");
    }
}

#[test]
fn clear_adds_no_second_form_of_a_state() {
    // The walker's own step enters the same states as [go], and cannot assign the policy's variable.
    assert_eq!(count(&walker(("[go] x>=3", "[] c=0 & x=1 -> (x'=2); [go] x>=3"), REACH), "", Pass::Clear), 1);
    let text = "mdp global c:[0..1]; module policy d:[0..2]; [] c=0 -> (d'=1) & (c'=1); [] c=0 -> (d'=2) & (c'=1);
        [] c=1 & d=1 -> (c'=0); endmodule module other x:[0..1]; [] c=1 -> (c'=0) & (x'=d-1); endmodule";
    assert_eq!(count(&read(text, "Pmax=? [F x=1]"), "", Pass::Clear), 0);
    refuses(&plain("filter(count, x=3)"), "", "clear", Refusal::Loses(Aspect::States));
}

#[test]
fn stop_waits_for_every_property() {
    let text = "dtmc module m x:[0..9]; [] x<9 -> (x'=x+1); endmodule";
    let model = read(text, "P=? [F x>=3]; P=? [F x>=5]");
    assert!(written(&model, "stop").contains("[] x<=4 -> (x'=x+1);"));
    refuses(&read(text, "S=? [x=3]"), "", "stop", Refusal::Loses(Aspect::Traces));
    refuses(&read(text, "P=? [F 1/(9-x)>1]"), "", "stop", Refusal::MayBeUndefined);
}

#[test]
fn order_puts_the_best_option_last() {
    for (property, options) in
        [(REACH, "{1,2}"), ("Pmin=? [F x=3]", "{2,1}"), ("P>=0.2 [F x=3]", "{1,2}"), ("Pmin=? [G x!=3]", "{1,2}")]
    {
        assert!(written(&plain(property), "order").contains(&format!("H in {options};")), "{property}");
    }
    refuses(&plain("P=? [F x=3]"), "", "order", Refusal::Unused);
    refuses(&walker(("dtmc", "mdp"), REACH), "", "order", Refusal::Unused);
}
