//! The proof obligations of rules, in SMT-LIB. All numbers are reals, and each term has a condition for being defined.

use super::language::Op;
use super::rule::Rule;
use super::tree::Tree;
use crate::Result;
use crate::syntax::{Parser, Source};
use crate::term::{Operator, Relation, Term, Type};

const PREAMBLE: &str = "\
; Each rule is sound if the answer after its name is unsat.
(define-fun minimum ((a Real) (b Real)) Real (ite (<= a b) a b))
(define-fun maximum ((a Real) (b Real)) Real (ite (<= a b) b a))
(define-fun down ((a Real)) Real (to_real (to_int a)))
(define-fun up ((a Real)) Real (- (down (- a))))
(define-fun remainder ((a Real) (n Real)) Real (to_real (mod (to_int a) (to_int n))))
(declare-fun logarithm (Real Real) Real)
";

pub fn script<'a>(rules: impl Iterator<Item = &'a Rule>) -> Result<String> {
    let mut script = PREAMBLE.to_string();
    for rule in rules {
        script += &format!("\n(echo \"{}\")\n(push)\n", rule.name);
        for variable in &rule.variables {
            script += &format!("(declare-const v_{variable} {:?})\n", variable.ty());
        }
        // The condition counts in its normal form, which is the one that the rewriter proves.
        let text = Source::new("the condition", rule.condition.to_string());
        let condition = Tree::of(&Parser::new(&text)?.only_expression()?, &rule.variables)?;
        let [condition, left, right] =
            [&condition, &rule.sides[0], &rule.sides[1]].map(|tree| Spelt::of(tree, &rule.variables));
        script += &format!("(assert {})\n", all([condition.defined, condition.value]));
        let same = format!("(= {} {})", left.value, right.value);
        let claim = match left.defined == "true" && right.defined == "true" {
            true => same,
            false => format!("(and (= {0} {1}) (=> {0} {same}))", left.defined, right.defined),
        };
        script += &format!("(assert (not {claim}))\n(check-sat)\n(pop)\n");
    }
    Ok(script)
}

struct Spelt {
    value: String,
    defined: String,
}

impl Spelt {
    fn of(tree: &Tree, variables: &[Term]) -> Self {
        let (op, children) = match tree {
            Tree::Node(op, children) => (op, children),
            Tree::Hole(id) => {
                let variable = &variables[id.index()];
                let value = if variable.ty() == Type::Int {
                    format!("(to_real v_{variable})")
                } else {
                    format!("v_{variable}")
                };
                return Self { value, defined: "true".into() };
            }
        };
        let parts: Vec<Self> = children.iter().map(|child| Self::of(child, variables)).collect();
        let value = |at: usize| &parts[at].value;
        let strict = all(parts.iter().map(|part| part.defined.clone()));
        let needs = |condition: String| all([strict.clone(), condition]);
        let decided = |sign: &str| {
            let deciding = parts.iter().map(|part| format!("(and {} (= {} {sign}))", part.defined, part.value));
            if strict == "true" {
                strict.clone()
            } else {
                format!("(or {strict} {})", deciding.collect::<Vec<_>>().join(" "))
            }
        };
        let (head, defined) = match op {
            Op::Leaf(term) => return Self::literal(term),
            Op::Apply(Operator::Group) => ("+ 0.0", strict.clone()),
            Op::Not => ("not", strict.clone()),
            Op::And => ("and", decided("false")),
            Op::Or => ("or", decided("true")),
            Op::Compare(Relation::Ne) => ("distinct", strict.clone()),
            Op::Compare(relation) => (relation.symbol(), strict.clone()),
            Op::Add | Op::Apply(Operator::Sum) => ("+", strict.clone()),
            Op::Multiply | Op::Apply(Operator::Product) => ("*", strict.clone()),
            Op::Divide | Op::Apply(Operator::Quotient) => ("/", needs(format!("(distinct {} 0.0)", value(1)))),
            Op::Apply(Operator::Min) => ("minimum", strict.clone()),
            Op::Apply(Operator::Max) => ("maximum", strict.clone()),
            Op::Apply(Operator::Floor) => ("down", strict.clone()),
            Op::Apply(Operator::Ceil) => ("up", strict.clone()),
            Op::Apply(Operator::Mod) => ("remainder", needs(format!("(> {} 0.0)", value(1)))),
            Op::Apply(operator @ (Operator::IntPow | Operator::Pow)) => {
                let (a, n) = (value(0), value(1));
                let domain = match operator {
                    Operator::IntPow => format!("(>= {n} 0.0)"),
                    _ => format!("(or (> {a} 0.0) (and (= {a} 0.0) (>= {n} 0.0)) (and (< {a} 0.0) (is_int {n})))"),
                };
                // SMT-LIB leaves 0^0 open, and PRISM makes it 1.
                return Self { value: format!("(ite (= {n} 0.0) 1.0 (^ {a} {n}))"), defined: needs(domain) };
            }
            Op::Apply(Operator::Log) => {
                ("logarithm", needs(format!("(and (> {} 0.0) (> {1} 0.0) (distinct {1} 1.0))", value(0), value(1))))
            }
            // No rule can mention a machine operation, so nothing is ever claimed about one.
            Op::Apply(Operator::Machine(_)) => ("+ 0.0", "false".into()),
            Op::Apply(Operator::Ite) if strict == "true" => ("ite", strict.clone()),
            Op::Apply(Operator::Ite) => (
                "ite",
                all([
                    parts[0].defined.clone(),
                    format!("(ite {} {} {})", value(0), parts[1].defined, parts[2].defined),
                ]),
            ),
        };
        let operands: Vec<&str> = parts.iter().map(|part| part.value.as_str()).collect();
        Self { value: format!("({head} {})", operands.join(" ")), defined }
    }

    fn literal(term: &Term) -> Self {
        let value = match term.as_number() {
            None if term.ty() == Type::Bool => term.is_true().to_string(),
            None => "0.0".into(),
            Some(number) => {
                let (above, below) = (number.abs().numerator(), number.denominator());
                let magnitude = if below.is_one() { format!("{above}.0") } else { format!("(/ {above}.0 {below}.0)") };
                if number.is_negative() { format!("(- {magnitude})") } else { magnitude }
            }
        };
        Self { value, defined: term.is_literal().to_string() }
    }
}

fn all(conditions: impl IntoIterator<Item = String>) -> String {
    let mut conditions: Vec<String> = conditions.into_iter().filter(|condition| condition != "true").collect();
    if conditions.len() > 1 {
        format!("(and {})", conditions.join(" "))
    } else {
        conditions.pop().unwrap_or_else(|| "true".into())
    }
}
