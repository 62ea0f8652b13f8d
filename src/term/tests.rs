//! The spellings that keep a term right in doubles and in 32 bits.

use super::{Term, Usage};
use crate::syntax::Declarations;

fn term(text: &str) -> Term {
    Declarations::new("x:[0..N]\ny:[N..N+3]\nz:[N..N+3]\nk:[0..2000]\ns:[0..9]\np:real\nq:real").term(text)
}

fn spelt(term: &Term, usage: Usage) -> String {
    term.layout(usage, &|_| false).spell(&ToString::to_string)
}

fn weight(text: &str) -> Term {
    term(text).as_weight()
}

#[test]
fn conditions_and_integers_compute_nothing_larger_than_the_input() {
    for (written, expected) in [
        ("(y-N)*(y-N)<4", "1.0*(y-N)*(y-N)<=3"),
        ("1000*(y-N)+s", "1000*(y-N)+s"),
        ("(y-N)+(z-N)", "floor(1.0*y+z-2.0*N)"),
        ("x/10<N", "x<10.0*N"),
        ("floor(7*x/10)", "floor((7.0*x+0)/10)"),
        ("floor(0.7*s)", "floor((7*s+0)/10)"),
        ("floor(min(1000000.0*x,5))", "floor(min(1000000.0*x,5))"),
        ("(x-N)*(y-N)=0", "1.0*(x-N)*(y-N)<=0 & 1.0*(x-N)*(y-N)>=0"),
        ("s*s<k", "s*s<k"),
        ("x+p< -1", "x+p< -1"),
    ] {
        assert_eq!(spelt(&term(written), Usage::Typed), expected);
    }
}

#[test]
fn operations_on_open_reals_keep_their_order() {
    for text in ["1-q-p", "1-(p+q)", "s/10>=p", "floor(s*p/10)", "0.1*p<q", "p*(q*s)<=1"] {
        assert_eq!(spelt(&term(text), Usage::Typed), text);
    }
    assert_eq!(term("1-p>=0.3"), term("p<=0.7"));
}

#[test]
fn products_of_weights_are_not_multiplied_out() {
    let power = |text: &str, n: usize| (0..n).fold(Term::int(1), |power, _| &power * &weight(text));
    for (product, expected) in [
        (power("1-p", 4), "(1-p)*(1-p)*(1-p)*(1-p)"),
        (power("0.5+q", 2), "(1/2+q)*(1/2+q)"),
        (power("1-x/N", 2), "1.0*(N-x)*(N-x)/(1.0*N*N)"),
        (power("x/N", 40), "pow(x/N,40)"),
        (power("k/2000", 3), "1.0*k*k*k/8000000000.0"),
        (&weight("1-p") + &(&weight("p") * &weight("q")), "p*q+(1-p)"),
    ] {
        assert_eq!(spelt(&product, Usage::Real), expected);
    }
}

#[test]
fn complements_add_up() {
    for (summands, total) in [
        (&["p", "q", "1-p-q"][..], "1"),
        (&["p*q", "p*(1-q)", "q"], "p+q"),
        (&["p*p", "2*p*(1-p)", "(1-p)*(1-p)"], "1"),
        (&["p*(0.5+q)", "p*(0.5-q)"], "p"),
        (&["p*x/N", "p*(1-x/N)"], "p"),
        (&["p/(p+q)", "q/(p+q)"], "1"),
        (&["pow(1-1/N,10)", "1-pow(1-1/N,10)"], "1"),
    ] {
        assert_eq!(Term::sum(summands.iter().map(|text| weight(text))), weight(total).expanded(), "{summands:?}");
    }
}
