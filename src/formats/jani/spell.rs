//! Spells terms as JANI expressions.

use rustc_hash::FxHashMap;

use super::expression::RELATIONS;
use crate::algebra::Rational;
use crate::term::{Layout, Operator, Relation, Term};

/// A JSON string.
pub fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// A JSON object. The values are JSON already.
pub fn object<'a>(members: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let members: Vec<String> = members.into_iter().map(|(key, value)| format!("\"{key}\":{value}")).collect();
    format!("{{{}}}", members.join(","))
}

pub fn list(items: impl IntoIterator<Item = String>) -> String {
    format!("[{}]", items.into_iter().collect::<Vec<_>>().join(","))
}

/// A list with an item on each line.
pub fn lines(items: impl IntoIterator<Item = String>, depth: usize) -> String {
    spread('[', items.into_iter().collect(), ']', depth)
}

/// An object with a member on each line.
pub fn block(members: Vec<(&str, String)>, depth: usize) -> String {
    spread('{', members.into_iter().map(|(key, value)| format!("\"{key}\": {value}")).collect(), '}', depth)
}

fn spread(open: char, items: Vec<String>, close: char, depth: usize) -> String {
    if items.is_empty() {
        return format!("{open}{close}");
    }
    let indent = "  ".repeat(depth);
    format!("{open}\n{indent}{}\n{}{close}", items.join(&format!(",\n{indent}")), &indent[2..])
}

pub fn sign(relation: Relation) -> &'static str {
    RELATIONS.iter().find(|(_, other)| *other == relation).map_or("", |(sign, _)| sign)
}

#[derive(Default)]
pub struct Speller {
    /// The subterms that are written as calls, with the names of their functions.
    pub functions: FxHashMap<Term, String>,
    known: FxHashMap<Term, String>,
}

impl Speller {
    pub fn term(&mut self, term: &Term) -> String {
        if !self.known.contains_key(term) {
            let text = if self.functions.contains_key(term) {
                self.text(&Layout::Name(term.clone()))
            } else {
                self.body(term)
            };
            self.known.insert(term.clone(), text);
        }
        self.known[term].clone()
    }

    /// The term itself, even if it has a function.
    pub fn body(&self, term: &Term) -> String {
        self.text(&term.layout(&|part| self.functions.contains_key(part)))
    }

    fn text(&self, layout: &Layout) -> String {
        let mut out = String::new();
        self.write(layout, &mut out);
        out
    }

    fn write(&self, layout: &Layout, out: &mut String) {
        match layout {
            Layout::Bool(value) => out.push_str(&value.to_string()),
            Layout::Real(number) => out.push_str(&format!("{number}.0")),
            Layout::Number(number) => out.push_str(&spell_number(number)),
            Layout::Name(term) => out.push_str(&match (term.as_symbol(), self.functions.get(term)) {
                (Some(symbol), _) => quoted(&symbol.name),
                (_, name) => {
                    format!(r#"{{"op":"call","function":{},"args":[]}}"#, quoted(name.map_or("", String::as_str)))
                }
            }),
            Layout::Not(inner) => self.operation("¬", &[("exp", inner)], out),
            Layout::And(parts) => self.balanced("∧", &parts.iter().collect::<Vec<_>>(), out),
            Layout::Or(parts) => self.balanced("∨", &parts.iter().collect::<Vec<_>>(), out),
            Layout::Product(parts) => self.balanced("*", &parts.iter().collect::<Vec<_>>(), out),
            Layout::Quotient(above, below) => self.balanced("/", &[above, below], out),
            Layout::Compare(left, relation, right) => self.balanced(sign(*relation), &[left, right], out),
            Layout::Sum(parts) => {
                let side =
                    |minus: bool| parts.iter().filter(|part| part.0 == minus).map(|part| &part.1).collect::<Vec<_>>();
                let (added, subtracted) = (side(false), side(true));
                if subtracted.is_empty() {
                    return self.balanced("+", &added, out);
                }
                out.push_str(r#"{"op":"-","left":"#);
                self.balanced("+", &added, out);
                out.push_str(r#","right":"#);
                self.balanced("+", &subtracted, out);
                out.push('}');
            }
            Layout::Apply(operator, parts) => match (operator, &parts[..]) {
                (_, [only]) => self.operation(operator.name(), &[("exp", only)], out),
                (_, [test, then, otherwise]) => {
                    self.operation("ite", &[("if", test), ("then", then), ("else", otherwise)], out)
                }
                (Operator::Mod, _) => self.balanced("%", &parts.iter().collect::<Vec<_>>(), out),
                _ => self.balanced(operator.name(), &parts.iter().collect::<Vec<_>>(), out),
            },
        }
    }

    fn operation(&self, op: &str, operands: &[(&str, &Layout)], out: &mut String) {
        out.extend([r#"{"op":""#, op, "\""]);
        for (key, operand) in operands {
            out.extend([",\"", key, "\":"]);
            self.write(operand, out);
        }
        out.push('}');
    }

    /// A tree of binary operations that is as shallow as can be. No operand at all is 0.
    fn balanced(&self, op: &str, parts: &[&Layout], out: &mut String) {
        match parts {
            [] => out.push('0'),
            [only] => self.write(only, out),
            _ => {
                let (left, right) = parts.split_at(parts.len().div_ceil(2));
                out.extend([r#"{"op":""#, op, r#"","left":"#]);
                self.balanced(op, left, out);
                out.push_str(r#","right":"#);
                self.balanced(op, right, out);
                out.push('}');
            }
        }
    }
}

/// A short decimal if there is one, or else a quotient. Integers past 63 bits get `.0`.
fn spell_number(number: &Rational) -> String {
    let whole = |part: Rational| if part.bits() > 62 { format!("{part}.0") } else { part.to_string() };
    if number.is_integer() {
        return whole(number.clone());
    }
    number.to_decimal().filter(|decimal| decimal.len() <= 16).unwrap_or_else(|| {
        format!(r#"{{"op":"/","left":{},"right":{}}}"#, whole(number.numerator()), whole(number.denominator()))
    })
}
