//! Spells terms in the part of the PRISM language that PRISM and Storm read alike.

use std::fmt;

use super::{Layout, Operator, Relation, Term, Usage};
use crate::algebra::Rational;

/// How tightly an expression binds.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Or,
    And,
    Compare,
    Sum,
    Product,
    Atom,
}

impl Layout {
    /// The text, with `name` spelling each [`Layout::Name`]. A conditional always has its parentheses.
    pub fn spell(&self, name: &dyn Fn(&Term) -> String) -> String {
        let mut text = String::new();
        self.write(Level::Or, name, &mut text);
        text
    }

    fn write(&self, needed: Level, name: &dyn Fn(&Term) -> String, out: &mut String) {
        let level = match self {
            Self::Or(_) => Level::Or,
            Self::And(_) => Level::And,
            Self::Compare(..) | Self::Not(_) => Level::Compare,
            Self::Sum(_) => Level::Sum,
            Self::Product(_) | Self::Quotient(..) => Level::Product,
            Self::Number(number) if !number.is_integer() && spell_number(number).contains('/') => Level::Product,
            _ => Level::Atom,
        };
        let list = |parts: &[Self], separator: &str, level: Level, out: &mut String| {
            for (index, part) in parts.iter().enumerate() {
                out.push_str(if index > 0 { separator } else { "" });
                part.write(level, name, out);
            }
        };
        out.push_str(if level < needed { "(" } else { "" });
        match self {
            Self::Bool(value) => out.push_str(if *value { "true" } else { "false" }),
            Self::Number(number) => out.push_str(&spell_number(number)),
            Self::Real(number) => out.push_str(&format!("{number}.0")),
            Self::Name(term) => out.push_str(&name(term)),
            Self::Not(inner) => {
                out.push('!');
                inner.write(Level::Atom, name, out);
            }
            Self::Or(parts) => list(parts, " | ", Level::Compare, out),
            Self::And(parts) => list(parts, " & ", Level::Compare, out),
            Self::Product(parts) => {
                parts[0].write(Level::Product, name, out);
                out.push('*');
                list(&parts[1..], "*", Level::Atom, out);
            }
            Self::Compare(left, relation, right) => {
                left.write(Level::Sum, name, out);
                out.push_str(relation.symbol());
                let start = out.len();
                right.write(Level::Sum, name, out);
                // PRISM reads `<-` as one token.
                if *relation == Relation::Lt && out[start..].starts_with('-') {
                    out.insert(start, ' ');
                }
            }
            Self::Sum(parts) => {
                for (index, (subtracted, part)) in parts.iter().enumerate() {
                    out.push_str(if *subtracted { "-" } else { ["", "+"][index.min(1)] });
                    part.write(Level::Product, name, out);
                }
            }
            Self::Quotient(above, below) => {
                above.write(Level::Product, name, out);
                out.push('/');
                below.write(Level::Atom, name, out);
            }
            Self::Apply(Operator::Ite, parts) => {
                out.push('(');
                parts[0].write(Level::Or, name, out);
                out.push_str(" ? ");
                list(&parts[1..], " : ", Level::Sum, out);
                out.push(')');
            }
            Self::Apply(operator, parts) => {
                out.push_str(operator.name());
                out.push('(');
                list(parts, ",", Level::Or, out);
                out.push(')');
            }
        }
        out.push_str(if level < needed { ")" } else { "" });
    }
}

/// The shorter of a fraction and its decimal. A part past 32 bits gets `.0`, and both tools then read it exactly.
fn spell_number(number: &Rational) -> String {
    let whole = |part: Rational| if part.bits() > 31 { format!("{part}.0") } else { part.to_string() };
    if number.is_integer() {
        return number.to_string();
    }
    let fraction = format!("{}/{}", whole(number.numerator()), whole(number.denominator()));
    number.to_decimal().filter(|decimal| decimal.len() < fraction.len()).unwrap_or(fraction)
}

impl Relation {
    /// PRISM's spelling.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Eq => "=",
            Self::Ne => "!=",
            Self::Le => "<=",
            Self::Lt => "<",
            Self::Ge => ">=",
            Self::Gt => ">",
        }
    }
}

impl Operator {
    /// PRISM's name for the function.
    pub fn name(self) -> &'static str {
        match self {
            Self::Min => "min",
            Self::Max => "max",
            Self::Mod => "mod",
            Self::Floor => "floor",
            Self::Ceil => "ceil",
            Self::IntPow | Self::Pow => "pow",
            Self::Log => "log",
            Self::Machine(instruction) => instruction.name(),
            Self::Ite | Self::Group | Self::Sum | Self::Product | Self::Quotient => "",
        }
    }
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |term: &Term| term.as_symbol().map_or_else(|| "undefined".into(), |symbol| symbol.name.to_string());
        if self.is_undefined() {
            return f.write_str(&name(self));
        }
        f.write_str(&self.layout(Usage::Display, &Term::is_undefined).spell(&name))
    }
}

impl fmt::Debug for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
