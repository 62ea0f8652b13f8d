//! Storm's quantiles, as in `quantile(B, Pmax>0.9 [F^{rew{"cost"}<=B} "done"])`.

use crate::Result;
use crate::syntax::{Expr, ExprKind, Quantity, Query, Span, Temporal};

/// Each name with the position of its bound, and the condition with a literal in place of each.
pub fn without_unknowns<'a>(names: &[Span<'a>], condition: &Expr<'a>) -> Result<(Vec<(String, usize)>, Expr<'a>)> {
    let unfit = || {
        let help = "write it as in `quantile(B, P>0.9 [F^{rew{\"cost\"}<=B} \"done\"])`";
        condition.span.error("a quantile needs a threshold on the probability of a bounded `F` or `U`").help(help)
    };
    let query = |expr: &Expr<'a>| if let ExprKind::Query(query) = &expr.kind { Some((**query).clone()) } else { None };
    let Some(Query::Operator(mut operator)) = query(condition) else { return Err(unfit()) };
    let is_plain = operator.threshold.is_some() && operator.given.is_none() && !names.is_empty();
    let (Quantity::Probability(path), true) = (&mut operator.quantity, is_plain) else { return Err(unfit()) };
    let Some(Query::Temporal(until @ Temporal::Until, hold, goal, mut bounds)) = query(path) else {
        return Err(unfit());
    };
    let mut unknowns = Vec::new();
    for name in names {
        let ends = bounds.iter_mut().enumerate().filter_map(|(at, bound)| match (&mut bound.low, &mut bound.high) {
            (Some((end, _)), None) | (None, Some((end, _))) => Some((at, end)),
            _ => None,
        });
        let mut own = ends.filter(|(_, end)| matches!(end.kind, ExprKind::Name(own) if own == name.text()));
        let (Some((at, end)), None) = (own.next(), own.next()) else {
            return Err(name
                .error("this name must be the only end of exactly one bound")
                .help("write it as in `F<=B`"));
        };
        *end = Expr::number("1", end.span)?;
        unknowns.push((name.text().into(), at));
    }
    *path = Expr::query(Query::Temporal(until, hold, goal, bounds), path.span)?;
    Ok((unknowns, Expr::query(Query::Operator(operator), condition.span)?))
}
