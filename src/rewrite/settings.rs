//! How far an e-graph grows, and which of its terms wins.

use std::cmp::Ordering;
use std::str::FromStr;

use crate::algebra::Rational;
use crate::syntax::choices;
use crate::term::{Node, Operator, Term};
use crate::{Error, Result};

/// The operators that can have a weight.
const OPERATORS: [&str; 11] = ["min", "max", "mod", "floor", "ceil", "pow", "log", "ite", "and", "or", "compare"];

/// The limits and the cost of each e-graph. [`Rules::saturation_mut`](super::Rules::saturation_mut) sets them.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Saturation {
    /// How often all rules are tried. The default is 6.
    pub rounds: usize,
    /// An e-graph with more nodes gets no further round. The default is 150.
    pub nodes: usize,
    /// A term with more nodes is simplified only part by part. The default is 60.
    pub term_size: usize,
    /// What is minimised.
    pub cost: Cost,
}

impl Default for Saturation {
    fn default() -> Self {
        Self { rounds: 6, nodes: 150, term_size: 60, cost: Cost::default() }
    }
}

/// What makes one term better than an equal one. It is read from `size`, `depth`, or weights such as `mod=5,ite=3`.
///
/// The default is the size. Of two terms that cost the same, the smaller wins, and then the one with smaller literals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Cost {
    is_depth: bool,
    /// What each of the operators costs beyond the 1 of any node.
    surcharges: [u16; OPERATORS.len()],
}

impl FromStr for Cost {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let mut cost = Self { is_depth: text == "depth", ..Self::default() };
        for item in text.split(',').filter(|_| !matches!(text, "size" | "depth")) {
            let malformed = || {
                let help = "write `size`, `depth`, or weights from 1 to 65535 as in `mod=5,ite=3`";
                Error::new(format!("`{item}` is no cost")).help(help)
            };
            let (name, weight) = item.split_once('=').ok_or_else(malformed)?;
            let unknown = || Error::new(format!("`{name}` has no weight")).help(choices(name, "operators", OPERATORS));
            let at = OPERATORS.iter().position(|known| *known == name.trim()).ok_or_else(unknown)?;
            cost.surcharges[at] =
                weight.trim().parse().ok().and_then(|weight: u16| weight.checked_sub(1)).ok_or_else(malformed)?;
        }
        Ok(cost)
    }
}

impl Cost {
    /// The cheaper term comes first.
    pub(super) fn order(&self, a: &Term, b: &Term) -> Ordering {
        if a == b {
            return Ordering::Equal;
        }
        (self.of(a), a.size()).cmp(&(self.of(b), b.size())).then_with(|| magnitude(a).cmp(&magnitude(b)))
    }

    pub(super) fn of(&self, term: &Term) -> usize {
        match self.is_depth {
            true => term.depth(),
            false if *self == Self::default() => term.size(),
            false => term.size().saturating_add(self.surcharge(term)),
        }
    }

    fn surcharge(&self, term: &Term) -> usize {
        let own = OPERATORS.iter().position(|known| *known == head(term)).map_or(0, |at| self.surcharges[at].into());
        // The normal form of `a | b` is `!(!a & !b)`, whose conjunction is no `&`.
        let operands = term.as_clause().map_or_else(|| term.children().collect(), Vec::from_iter);
        operands.into_iter().fold(own, |total, operand| total.saturating_add(self.surcharge(operand)))
    }
}

/// The sum of the literals, so that `mod(x+1,4)` comes before `mod(x+5,4)`.
fn magnitude(term: &Term) -> Rational {
    let sums = term.subterms().into_iter().filter_map(|part| match part.node() {
        Node::Function(function) => Some(function.numerator().terms()),
        _ => None,
    });
    sums.flatten().fold(Rational::ZERO, |total, (_, coefficient)| &total + &coefficient.abs())
}

/// The name of a term's outermost operator, if it can have a weight.
fn head(term: &Term) -> &'static str {
    match term.node() {
        Node::Apply(Operator::Min, _) => "min",
        Node::Apply(Operator::Max, _) => "max",
        Node::Apply(Operator::Mod, _) => "mod",
        Node::Apply(Operator::Floor, _) => "floor",
        Node::Apply(Operator::Ceil, _) => "ceil",
        Node::Apply(Operator::Pow | Operator::IntPow, _) => "pow",
        Node::Apply(Operator::Log, _) => "log",
        Node::Apply(Operator::Ite, _) => "ite",
        Node::And(_) => "and",
        Node::Not(_) if term.as_clause().is_some() => "or",
        Node::Compare(..) => "compare",
        _ => "",
    }
}

/// Breaks a tie between two nests of operators in the same way in every model. The order of terms would not, since it
/// follows the declarations.
pub fn outline(term: &Term) -> String {
    let mut operands = Vec::from_iter(term.children().filter(|child| child.has_operators()).map(outline));
    operands.sort();
    let rank = OPERATORS.iter().position(|known| *known == head(term)).unwrap_or(OPERATORS.len());
    format!("{rank:x}({})", operands.concat())
}
