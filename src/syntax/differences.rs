//! Text that both PRISM and Storm accept, and read differently. PRISM's meaning holds, and a note says so.

use super::{Expr, ExprKind, Op, Span};
use crate::term::{Relation, Term};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Difference {
    Implications,
    NegatedPower,
    NegativeRemainder,
    /// In a property, Storm takes as much as it can for one expression, up to the next label or operator.
    Grouping,
    UnnamedReward,
    TimeInLtl,
    BoundOnLeft,
}

impl Difference {
    /// The note for a place where the difference occurs. Each starts with "Storm".
    pub fn note(self, span: Span) -> String {
        const SHOWN: usize = 60;
        let words = span.text().split_whitespace().flat_map(|word| [" ", word]).flat_map(str::chars).skip(1);
        let mut text: Vec<char> = words.take(SHOWN + 1).collect();
        if text.len() > SHOWN {
            text.splice(SHOWN - 3.., ['.'; 3]);
        }
        let text = String::from_iter(text);
        let (storm, ours) = match self {
            Self::Implications => (format!("groups `{text}` from the left"), "groups it from the right"),
            Self::NegatedPower => (format!("negates the power in `{text}`"), "negates its base"),
            Self::NegativeRemainder if span.is_in_jani() => {
                ("gives n for the remainder of a negative multiple of n".into(), "gives 0")
            }
            Self::NegativeRemainder => {
                (format!("gives the divisor for `{text}` if the number is a negative multiple of it"), "gives 0")
            }
            Self::Grouping => (
                format!("reads `{text}` as if its conditions on variables stood in parentheses together"),
                "goes by the precedence of the operators",
            ),
            Self::UnnamedReward => ("takes the reward without a name for a plain `R`".into(), "takes the first"),
            Self::TimeInLtl => ("counts steps for a time bound under `!`, `&` or `|`".into(), "counts time"),
            Self::BoundOnLeft => {
                ("reverses a comparison that has the operator on its right".into(), "takes it as it is written")
            }
        };
        format!("Storm {storm}. pleat {ours}, as PRISM does.")
    }
}

/// How the tools differ on the operation at the top of `expr`, given the values of its operands.
pub(super) fn in_operation<'t>(expr: &Expr, mut values: impl Iterator<Item = &'t Term>) -> Option<Difference> {
    let ExprKind::Apply(op, operands) = &expr.kind else { return None };
    match op {
        Op::Mod => may_be_negative_multiple(values.next()?, values.next()?).then_some(Difference::NegativeRemainder),
        Op::Implies if !expr.span.is_in_jani() => {
            (bare_operation(&operands[1]) == Some(Op::Implies)).then_some(Difference::Implications)
        }
        Op::Pow if expr.function.is_none() && !expr.span.is_in_jani() => {
            operands[0].span.text().starts_with('-').then_some(Difference::NegatedPower)
        }
        _ => None,
    }
}

/// Whether the ranges show it. A number that only an open constant could make negative gives no cause for a note.
fn may_be_negative_multiple(number: &Term, divisor: &Term) -> bool {
    let reaches = |term: &Term, bound: i64| term.interval().low.is_some_and(|low| low <= bound);
    !number.interval().at_least(0)
        && (reaches(&(number + divisor), 0) || (!divisor.is_literal() && reaches(number, -2)))
}

/// The operation of an expression that does not stand in parentheses.
fn bare_operation(expr: &Expr) -> Option<Op> {
    let ExprKind::Apply(op, operands) = &expr.kind else { return None };
    let is_bare = expr.span.range().start == operands[0].span.range().start || expr.span.text().starts_with('!');
    is_bare.then_some(*op)
}

impl Expr<'_> {
    /// A part of a property in which Storm [groups](Difference::Grouping) the operands differently. It does not look
    /// into the property's operators.
    pub fn regrouped_by_storm(&self) -> Option<&Self> {
        let ExprKind::Apply(op, operands) = &self.kind else { return None };
        let is_logical = matches!(op, Op::And | Op::Or | Op::Implies | Op::Ite) && !self.span.is_in_jani();
        let joins = |pair: &[Self]| {
            let (last, first) = (pair[0].end(<[Self]>::last), pair[1].end(<[Self]>::first));
            let is_torn = |side: &Self, end: &Self| !std::ptr::eq(side, end) && !side.is_plain();
            last.is_plain() && first.is_plain() && (is_torn(&pair[0], last) || is_torn(&pair[1], first) || last.leaks())
        };
        if is_logical && operands.windows(2).any(joins) {
            return Some(self);
        }
        operands.iter().find_map(Self::regrouped_by_storm)
    }

    /// The operand at one end of a chain of `&` and `|`.
    fn end(&self, pick: fn(&[Self]) -> Option<&Self>) -> &Self {
        let is_chain = matches!(bare_operation(self), Some(Op::And | Op::Or));
        pick(self.operands()).filter(|_| is_chain).map_or(self, |operand| operand.end(pick))
    }

    fn is_plain(&self) -> bool {
        !matches!(self.kind, ExprKind::Label(_) | ExprKind::Query(_)) && self.operands().iter().all(Self::is_plain)
    }

    /// `!x=1` is no expression to Storm, so it negates all of the expression that follows the `!`.
    fn leaks(&self) -> bool {
        let is_number = |side: &Self| matches!(side.kind, ExprKind::Number(..));
        let compares_numbers = |inner: &Self| match bare_operation(inner) {
            Some(Op::Compare(Relation::Eq | Relation::Ne)) => inner.operands().iter().any(is_number),
            other => matches!(other, Some(Op::Compare(_))),
        };
        bare_operation(self) == Some(Op::Not) && compares_numbers(&self.operands()[0])
    }
}
