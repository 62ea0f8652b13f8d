//! PRISM's language, with what Storm and PAYNT add to it.

use super::{answer, assert_refused};
use crate::support::{read, values};

fn value(text: &str, property: &str, constants: &str) -> String {
    answer(&read(text, &[property]).unwrap(), constants)
}

/// A model that takes one step from `x=5` and `n=-3`, with the given update and reward.
fn one_step(head: &str, update: &str, reward: &str) -> String {
    format!(
        "dtmc {head} module m x : [0..9] init 5; n : [-9..9] init -3; y : [-99..99] init 0; s : [0..1];
         [] s=0 -> (s'=1) & (y'={update}) & (x'=0) & (n'=0); endmodule rewards true : {reward}; endrewards"
    )
}

#[test]
fn operators() {
    for (term, expected) in [
        ("2*x%4", "2"),
        ("x%2*4", "4"),
        ("7/x%3", "7/2"),
        ("5.5%2", "3/2"),
        ("mod(x/2,2)", "1/2"),
        ("2^2^3", "256"),
        ("2^-1", "1/2"),
        ("pow(2,n)", "1/8"),
        ("pow(2,-x)", "1/32"),
        ("pow(x,-1)", "1/5"),
        ("pow(2,n)>0.1 ? 1 : 2", "1"),
        ("min(x)", "5"),
        ("exactlyOneOf(x=5, x>0, n>0) ? 1 : 2", "2"),
        ("atMostOneOf(x=5, x<0, n>0) ? 1 : 2", "1"),
        ("atLeastOneOf(x=4, n>0) ? 1 : 2", "2"),
    ] {
        assert_eq!(value(&one_step("", "0", term), "R=? [F s=1]", ""), expected, "{term}");
    }
}

#[test]
fn an_open_exponent_may_be_negative() {
    for (head, term, constants, expected) in [
        ("", "pow(10,K)", "K=-2", "1/100"),
        ("", "floor(30*pow(10,K))", "K=-1", "3"),
        ("const double small = pow(10,K);", "small", "K=-2", "1/100"),
        ("formula small = pow(10,-K);", "small", "K=2", "1/100"),
    ] {
        assert_eq!(value(&one_step(&format!("const int K; {head}"), "0", term), "R=? [F s=1]", constants), expected);
    }
}

#[test]
fn a_quotient_is_exact_until_it_is_assigned_and_then_rounds_towards_zero() {
    let head = "const int N; const int H = N/2; formula half = x/2;";
    for (term, expected) in
        [("n/2", -1), ("n/2+4", 2), ("x/2*2", 5), ("half", 2), ("H", 2), ("H*2", 5), ("pow(2,n)", 0), ("8*2^n", 1)]
    {
        assert_eq!(value(&one_step(head, term, "0"), &format!("P=? [F s=1 & y={expected}]"), "N=5"), "1", "{term}");
    }
    assert_refused(&one_step("", "x/2.0", "0"), "expected an integer");
    assert_refused(&one_step("const int H = 2.5;", "H", "0"), "expected an integer");
}

#[test]
fn copies() {
    for (head, update, copies, goal) in [
        ("", "floor(1.5)", "module b = a [x=y, floor=ceil] endmodule", "y=2"),
        ("formula f = min(1,2);", "f", "module b = a [x=y, min=max] endmodule", "y=2"),
        ("", "3^2", "module b = a [x=y, pow=mod] endmodule", "y=9"),
        ("formula f = x+1; formula g = x+2;", "f", "module b = a [x=y, f=g] endmodule", "y=2"),
        ("const int c = 1; formula g = x+2;", "c", "module b = a [x=y, c=g] endmodule", "y=2"),
        ("const c = 1; const d = 2;", "c", "module b = a [x=y, c=d] endmodule module e = b [y=z] endmodule", "z=2"),
    ] {
        let text = format!("dtmc {head} module a x : [0..9]; [] x=0 -> (x'={update}); endmodule {copies}");
        assert_eq!(value(&text, &format!("P=? [F {goal}]"), ""), "1", "{text}");
    }
    let original = "dtmc module a x : [0..9]; [] x=0 -> (x'=min(1,2)); endmodule";
    assert_refused(&format!("{original} module b = a [x=y, min=floor] endmodule"), "takes one argument");
    assert_refused(&format!("{original} module b = a [x=y, min=x] endmodule"), "renames this function");
    assert_refused(&format!("{original} module b = b [x=y] endmodule"), "not declared yet");
}

#[test]
fn systems() {
    let model = |blocks: &str| {
        let copies = "module b = a [x=y] endmodule module c = a [x=z] endmodule";
        format!("mdp module a x : [0..1]; [go] x=0 -> (x'=1); endmodule {copies} {blocks}")
    };
    for (blocks, expected) in [
        ("system (a ||| b) || c endsystem", "0"),
        ("system a ||| b || c endsystem", "1"),
        (r#"system "all" a || b || c endsystem system a ||| b ||| c endsystem"#, "1"),
        (r#"system "pair" || c endsystem system "pair" a ||| b endsystem"#, "0"),
    ] {
        assert_eq!(value(&model(blocks), "Pmax=? [F x=1 & z=0]", ""), expected, "{blocks}");
    }
    assert_refused(&model(r#"system "loop" "loop" || a endsystem"#), "in itself");
    assert_refused(&model(r#"system "missing" endsystem"#), "unknown system");
    assert_refused(&model("system a || b || c endsystem system a || b || c endsystem"), "the same name");
}

#[test]
fn printed_probabilities_are_scaled_with_a_remark() {
    let model = |first: &str, second: &str| {
        let text = format!(
            "dtmc const double p; module m s : [0..2]; b : bool;
             [] s=0 -> {first} : (s'=1) + {second} : (s'=2) & (b'=true); endmodule"
        );
        read(&text, &["P=? [F s=1]"]).unwrap()
    };
    for (first, second, expected) in [
        ("0.33333", "0.66666", "1/3"),
        ("0.500001", "0.500001", "1/2"),
        ("0.333333*p", "0.666666*p+1-p", "1/3"),
        ("(b ? 0.5 : 0.333333)", "(b ? 0.5 : 0.666666)", "1/3"),
    ] {
        let model = model(first, second);
        assert_eq!(answer(&model, "p=1"), expected);
        assert!(model.remarks()[0].contains("model:2 miss a sum of 1"));
    }
    assert!(model("p", "1-p").remarks().is_empty());
    let far = model("0.3333", "0.6666").instantiate(&[("p", "1")]).unwrap();
    assert!(values(&far, true).unwrap_err().message().contains("sum to 0.9999"));
    let rates = "ctmc module m s : [0..1]; [] s=0 -> 0.999999 : (s'=1); endmodule";
    assert_eq!(value(rates, "T=? [F s=1]", ""), "1000000/999999");
}

#[test]
fn holes_have_the_options_and_the_ends_that_paynt_gives_them() {
    for (ty, range, options, ends) in [
        ("double", "0.05..0.5:0.1", "0.1,0.2,0.4,0.5", "H_MIN=0.05 & H_MAX=0.5"),
        ("double", "0.1..0.35:0.1", "0.1,0.2,0.3", "H_MAX=0.35"),
        ("int", "1..6:2", "1,3,5", "H_MIN=1 & H_MAX=6"),
        ("int", "4,2,3", "4,2,3", "H_MIN=2 & H_MAX=4"),
    ] {
        let text = format!("dtmc hole {ty} H in {{{range}}}; module m s : [0..1]; [] {ends} -> (s'=1); endmodule");
        let model = read(&text, &["P=? [F s=1]"]).unwrap();
        let sketch = model.to_sketch().unwrap().model;
        assert!(sketch.contains(&format!("H in {{{options}}}")), "{sketch}");
        assert_eq!(answer(&model, &format!("H={}", options.split(',').next().unwrap())), "1");
    }
}

#[test]
fn a_negated_threshold_keeps_its_scheduler() {
    let text = "mdp module m s : [0..2]; [] s=0 -> (s'=1); [] s=0 -> (s'=2); endmodule";
    for (property, expected) in [
        ("P>=0.5 [F s=1]", "false"),
        ("!(P<0.5 [F s=1])", "true"),
        ("!(P>=0.5 [F s=1])", "true"),
        ("(Pmax=? [F s=1])", "1"),
        ("filter(state, Pmax=? [F s=1], \"init\")", "1"),
    ] {
        assert_eq!(value(text, property, ""), expected, "{property}");
    }
    assert!(read(text, &["!(Pmax=? [F s=1])"]).is_err());
}

#[test]
fn slips_in_rewards_are_not_silent() {
    let model = "dtmc module m s : [0..1]; [go] s=0 -> (s'=1); endmodule";
    let twice = r#"rewards "r" true : 1; endrewards rewards "r" true : 2; endrewards"#;
    assert_refused(&format!("{model} {twice}"), "`r` is declared twice");
    let unearned = read(&format!("{model} rewards [og] true : 1; endrewards"), &["R=? [F s=1]"]).unwrap();
    assert!(unearned.remarks()[0].contains("action og"));
}
