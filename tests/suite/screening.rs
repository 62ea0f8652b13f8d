//! Which models draw a warning for an ill-formed step, and so are left as they are.

use pleat::ReduceOptions;

use crate::support::{Folder, read};

fn warning(text: &str) -> Option<String> {
    let model = read(text, &["P=? [F false]"]).unwrap();
    pleat::reduce_screened(&model, &ReduceOptions::default()).unwrap().1.map(|error| error.message().into())
}

#[test]
fn a_fault_at_every_size_is_named() {
    for (commands, cause) in [
        ("[] x<N & x/y>2 -> (x'=x+1);", "has a guard that divides by zero"),
        ("[] x<=N -> (x'=x+1);", "sets `x` to 4, outside its range [0..3]"),
        ("[] y=0 -> (y'=1); [] y=1 & x<N -> (x'=x+1) & (y'=y+1);", "sets `y` to 2"),
    ] {
        let text = format!("dtmc const int N; module m x : [0..N] init 1; y : [0..1]; {commands} endmodule");
        let message = warning(&text).unwrap_or_default();
        assert!(message.starts_with("at N=3, ") && message.contains(cause), "{commands}: {message}");
    }
}

#[test]
fn a_fault_at_only_some_values_draws_no_warning() {
    for body in [
        "x : [0..N]; [] x<N -> 1/N : (x'=x+1) + 1-1/N : true;",
        "x : [0..N]; [] x<N -> (x'=x+4);",
        "x : [0..N]; [] x=0 -> (x'=50);",
        "x : [0..N] init 1000; [] x>0 -> (x'=x-1);",
        "x : [0..1]; [] x=0 -> (x'=N);",
        "x : [0..N]; [] x=0 -> (x'=K+1);",
        "x : [0..2]; [] x=0 -> N/100 : (x'=1) + K/100 : (x'=2);",
        "x : [0..9]; [] true -> (x<N ? 1 : 0) : (x'=x+1) + (x<N ? 0 : 1) : true;",
        "x : [0..2]; [] x=0 -> pow(2,-0.5) : (x'=1) + 1-pow(2,-0.5) : (x'=2);",
    ] {
        assert_eq!(warning(&format!("dtmc const int N; const int K; module m {body} endmodule")), None, "{body}");
    }
}

#[test]
fn one_ill_formed_member_of_a_sketch_is_enough() {
    let sketch =
        |options: &str| format!("dtmc hole int H in {options}; module m x : [0..3]; [] x=0 -> (x'=H); endmodule");
    assert_eq!(warning(&sketch("{1,2,3}")), None);
    assert!(warning(&sketch("{1,4,3}")).unwrap().starts_with("in the member H=4, "));
}

#[test]
fn the_command_warns_and_keeps_the_faulty_step() {
    let folder = Folder::new();
    let commands = "[] turn<3 -> (turn'=turn+1); [] turn=3 -> (turn'=turn+1) & (said'=H);";
    folder.write(
        "m.templ",
        format!("dtmc hole int H in {{0,1}}; module m turn : [0..3]; said : [0..1]; {commands} endmodule"),
    );
    let run = folder.run("reduce m.templ --prop 'P=? [F turn=3 & said=1]'");
    assert!(run.err.starts_with("warning: in the member H=0, ") && run.err.contains("outside its range"), "{run:?}");
    assert!(run.status == Some(0) && run.out.contains("(said'=H)"), "{run:?}");
}

#[test]
fn a_fraction_in_a_property_is_no_fault_of_the_model() {
    let text = "dtmc const int N; module m n : [0..N]; [] n<N -> 0.5 : (n'=n+1) + 0.5 : true; endmodule";
    for property in ["0.5 * P=? [F n=N]", "P=? [F n=N] / 2", "P=? [F n=N] > 0.3", "max(P=? [F n=N], n/3)"] {
        let model = crate::support::read(text, &[property]).unwrap();
        assert_eq!(pleat::screen(&model), Ok(None), "{property}");
        assert_eq!(pleat::screen(&model.instantiate(&[("N", "2")]).unwrap()).err(), None, "{property}");
    }
}
