//! Spells terms as JANI expressions.

use rustc_hash::FxHashMap;

use super::expression::RELATIONS;
use crate::algebra::Rational;
use crate::term::{Layout, Operator, Relation, Term, Usage};

/// The most summands that are nested to the left.
const MAX_CHAIN: usize = 32;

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

pub struct Speller {
    /// The names of the variables and the open constants.
    pub symbols: FxHashMap<Term, String>,
    /// The subterms that are written as calls, with the names of their functions.
    pub functions: FxHashMap<Term, String>,
    known: FxHashMap<(Term, Usage), String>,
}

impl Speller {
    pub fn new(symbols: FxHashMap<Term, String>) -> Self {
        Self { symbols, functions: FxHashMap::default(), known: FxHashMap::default() }
    }

    /// A condition, or a number that must keep its type.
    pub fn term(&mut self, term: &Term) -> String {
        self.spell(term, Usage::Typed)
    }

    /// A probability, a rate or a reward.
    pub fn weight(&mut self, term: &Term) -> String {
        self.spell(term, Usage::Real)
    }

    /// The term itself, even if it has a function.
    pub fn body(&self, term: &Term) -> String {
        self.text(&term.layout(Usage::Typed, &|part| self.functions.contains_key(part)))
    }

    fn spell(&mut self, term: &Term, usage: Usage) -> String {
        let key = (term.clone(), usage);
        if !self.known.contains_key(&key) {
            let layout = match self.functions.contains_key(term) && term.keeps_its_name(usage) {
                true => Layout::Name(term.clone()),
                false => term.layout(usage, &|part| self.functions.contains_key(part)),
            };
            self.known.insert(key.clone(), self.text(&layout));
        }
        self.known[&key].clone()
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
            Layout::Name(term) => out.push_str(&match (self.symbols.get(term), self.functions.get(term)) {
                (Some(name), _) => quoted(name),
                (_, name) => {
                    format!(r#"{{"op":"call","function":{},"args":[]}}"#, quoted(name.map_or("", String::as_str)))
                }
            }),
            Layout::Not(inner) => self.operation("¬", &[("exp", inner)], out),
            Layout::And(parts) => self.balanced("∧", &parts.iter().collect::<Vec<_>>(), out),
            Layout::Or(parts) => self.balanced("∨", &parts.iter().collect::<Vec<_>>(), out),
            Layout::Product(parts) => self.chained(&parts.iter().map(|part| ("*", part)).collect::<Vec<_>>(), out),
            Layout::Quotient(above, below) => self.balanced("/", &[above, below], out),
            Layout::Compare(left, relation, right) => self.balanced(sign(*relation), &[left, right], out),
            Layout::Sum(parts) => {
                let signed = parts.iter().map(|(subtracted, part)| (if *subtracted { "-" } else { "+" }, part));
                self.long_sum(&signed.collect::<Vec<_>>(), out);
            }
            // JANI's power is real.
            Layout::Apply(Operator::IntPow, parts) => {
                self.operation("floor", &[("exp", &Layout::Apply(Operator::Pow, parts.clone()))], out);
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

    /// Applies each operator to the result so far and its operand. That is the order which the layout has made safe.
    fn chained(&self, parts: &[(&str, &Layout)], out: &mut String) {
        let skipped = usize::from(parts[0].0 != "-");
        parts[skipped..].iter().rev().for_each(|(op, _)| out.extend([r#"{"op":""#, op, r#"","left":"#]));
        if skipped == 1 {
            self.write(parts[0].1, out)
        } else {
            out.push('0')
        }
        for (_, part) in &parts[skipped..] {
            out.push_str(r#","right":"#);
            self.write(part, out);
            out.push('}');
        }
    }

    /// Readers of JSON recurse, so a very long sum is added up in halves.
    fn long_sum(&self, parts: &[(&str, &Layout)], out: &mut String) {
        if parts.len() <= MAX_CHAIN {
            return self.chained(parts, out);
        }
        let (left, right) = parts.split_at(parts.len() / 2);
        out.push_str(r#"{"op":"+","left":"#);
        self.long_sum(left, out);
        out.push_str(r#","right":"#);
        self.long_sum(right, out);
        out.push('}');
    }

    /// A tree of binary operations that is as shallow as can be. There is at least one operand.
    fn balanced(&self, op: &str, parts: &[&Layout], out: &mut String) {
        match parts {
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

/// A short decimal if there is one, or else a quotient. A part past 62 bits gets `.0`.
fn spell_number(number: &Rational) -> String {
    let whole = |part: Rational| if part.bits() > 62 { format!("{part}.0") } else { part.to_string() };
    if number.is_integer() {
        return number.to_string();
    }
    number.to_decimal().filter(|decimal| decimal.len() <= 16).unwrap_or_else(|| {
        format!(r#"{{"op":"/","left":{},"right":{}}}"#, whole(number.numerator()), whole(number.denominator()))
    })
}
