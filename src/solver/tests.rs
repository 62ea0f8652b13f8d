//! The solver against brute force, and on the questions that elimination really asks.

use super::Solver;
use crate::syntax::Declarations;
use crate::term::{Node, Operator, Term};

const DECLARED: &str = "x:[0..N]; y:[-1..2]; z:[1..N+1]; b:bool; N:int; p:real";

pub fn solver_for(declarations: &Declarations) -> Solver {
    let mut solver = Solver::default();
    declarations.ranges.iter().for_each(|(id, range)| solver.bound(*id, range));
    solver
}

#[test]
fn refutes_with_symbolic_bounds() {
    let declared = Declarations::new(DECLARED);
    let mut solver = solver_for(&declared);
    for text in [
        "x>N",
        "x>0 & x<N & (x=0 | x>=N)",
        "x<y & y<z & z<=x+1",
        "2*x>y & 2*x<y+1",
        "x=N & z=N & x!=z",
        "min(x+1,N)<x",
        "x<N & min(x+1,N)!=x+1",
        "2*floor(x/2)>x",
        "mod(y+1,z)>=z",
        "N>0 & x/N>1",
        "(b ? x : z)>N+1",
        "p>x & p<0",
    ] {
        assert!(solver.refutes(&declared.term(text)), "{text}");
    }
}

#[test]
fn a_quotient_says_nothing_where_it_is_undefined() {
    let declared = Declarations::new(DECLARED);
    let mut solver = solver_for(&declared);
    assert_eq!(solver.minimise(&declared.term("x>0 & z/x>1")).to_string(), "x>0 & z/x>1");
    assert!(!solver.proves_defined(&Term::bool(true), &declared.term("1/x")));
    assert!(solver.proves_defined(&declared.term("x<N"), &declared.term("1/(N-x)")));
    assert!(solver.proves_defined(&Term::bool(true), &declared.term("x>0 & mod(z,x)=0")));
}

#[test]
fn a_term_that_is_defined_everywhere_stays_so() {
    let declared = Declarations::new(DECLARED);
    let (mut solver, context) = (solver_for(&declared), declared.term("x>0"));
    let quotient = declared.term("1/(max(x-1,0)+1)");
    assert_eq!(solver.restrict(&context, &quotient), quotient);
    assert_eq!(solver.restrict(&context, &declared.term("max(x-1,0)+1")), declared.term("x"));
}

struct Generator(fastrand::Rng);

impl Generator {
    fn pick<'a>(&mut self, options: &[&'a str]) -> &'a str {
        options[self.0.usize(..options.len())]
    }

    fn integer(&mut self, depth: usize) -> String {
        if depth == 0 {
            return self.pick(&["x", "x", "y", "z", "N", "0", "1", "2"]).into();
        }
        let (a, b) = (self.integer(depth - 1), self.integer(depth - 1));
        match self.0.usize(..14) {
            0 | 1 => format!("({a}+{b})"),
            2 | 3 => format!("({a}-{b})"),
            4 => format!("({a}*{b})"),
            5 | 6 => format!("{}({a},{b})", self.pick(&["min", "max", "mod"])),
            7 => format!("{}({a}/{})", self.pick(&["floor", "ceil"]), self.pick(&["2", "3", "z", "y"])),
            8 => format!("({} ? {a} : {b})", self.condition(0)),
            _ => a,
        }
    }

    fn condition(&mut self, depth: usize) -> String {
        match (depth, self.0.usize(..8)) {
            (0, 0) => self.pick(&["b", "!b"]).into(),
            (0, kind) => {
                let depth = kind / 3;
                let scale = self.pick(&["", "", "", "", "/2", "/x", "/y", "+p"]);
                format!(
                    "{}{scale}{}{}",
                    self.integer(depth),
                    self.pick(&["<", "<=", "=", "!=", ">=", ">"]),
                    self.integer(depth)
                )
            }
            (_, 0 | 1) => format!("({} | {})", self.condition(depth - 1), self.condition(depth - 1)),
            (_, 2) => format!("!({})", self.condition(depth - 1)),
            _ => format!("({} & {})", self.condition(depth - 1), self.condition(depth - 1)),
        }
    }
}

/// Random conditions and integers over `DECLARED`, and all valuations with `N` up to 3.
pub fn samples(count: u64) -> (Declarations, Vec<(Term, Term)>, Vec<Vec<Term>>) {
    let declared = Declarations::new(DECLARED);
    let terms = (0..count).map(|seed| {
        let mut generator = Generator(fastrand::Rng::with_seed(seed));
        (declared.term(&generator.condition(1 + seed as usize % 3)), declared.term(&generator.integer(3)))
    });
    let terms = terms.collect();
    let mut valuations = Vec::new();
    for n in 0..=3 {
        for (x, y, z) in (0..=n).flat_map(|x| (-1..=2).flat_map(move |y| (1..=n + 1).map(move |z| (x, y, z)))) {
            for (b, p) in [(false, "0"), (true, "1/2")] {
                valuations.push(vec![
                    Term::int(x),
                    Term::int(y),
                    Term::int(z),
                    Term::bool(b),
                    Term::int(n),
                    declared.term(p),
                ]);
            }
        }
    }
    (declared, terms, valuations)
}

/// The term's value, unless it is undefined there. Substituting all at once would make more terms defined.
pub fn value(term: &Term, valuation: &[Term]) -> Option<Term> {
    match term.node() {
        Node::Symbol(symbol) => Some(valuation[symbol.id.index()].clone()),
        Node::Apply(Operator::Ite, parts) => {
            value(&parts[if value(&parts[0], valuation)?.is_true() { 1 } else { 2 }], valuation)
        }
        _ => {
            let result = term.map_children(&mut |child| value(child, valuation).unwrap_or(Term::undefined(child.ty())));
            result.is_literal().then_some(result)
        }
    }
}

#[test]
fn agrees_with_brute_force() {
    let (declared, terms, valuations) = samples(5000);
    let mut solver = solver_for(&declared);
    let (mut unsatisfiable, mut refuted) = (0, 0);
    for (condition, number) in terms.iter().filter(|(condition, _)| !condition.is_literal()) {
        let (minimal, restricted) = (solver.minimise(condition), solver.restrict(condition, number));
        let is_defined = solver.proves_defined(condition, number);
        let mut holds_somewhere = false;
        for valuation in &valuations {
            let Some(holds) = value(condition, valuation) else { continue };
            assert_eq!(
                value(&minimal, valuation),
                Some(holds.clone()),
                "{condition} became {minimal} at {valuation:?}"
            );
            holds_somewhere |= holds.is_true();
            match value(number, valuation) {
                _ if holds.is_false() => {}
                None => assert!(!is_defined, "{number} under {condition} at {valuation:?}"),
                known => {
                    assert_eq!(value(&restricted, valuation), known, "{number} under {condition} at {valuation:?}")
                }
            }
        }
        assert!(!(holds_somewhere && solver.refutes(condition)), "{condition}");
        // Brute force shows a condition unsatisfiable only if it has tried all values, and those are never undefined.
        let is_finite = condition.is_total() && !condition.has_parameters();
        let within_tried = condition.and(&declared.term("N>=0 & N<=3"));
        assert!(!(holds_somewhere && solver.refutes(&within_tried)), "{within_tried}");
        unsatisfiable += usize::from(is_finite && !holds_somewhere);
        refuted += usize::from(is_finite && solver.refutes(&within_tried));
    }
    assert!(refuted > 40 && 2 * refuted > unsatisfiable, "refuted {refuted} of {unsatisfiable}");
}
