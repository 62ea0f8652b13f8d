//! The grammar of PRISM's properties. Each is first cut out of the text, so that one refusal spoils no other.

use super::refusal::{Refusal, foreign_filter};
use super::tree::{Entry, Path, PropertyFile, Query, RewardRef};
use crate::formats::definitions::{constant, definition, is_constant_keyword, kind_of};
use crate::model::{Direction, Filter};
use crate::remedy::Remedy;
use crate::syntax::{Expr, Parser, Span, Token, TokenKind};
use crate::{Error, Result};

pub fn file<'a>(parser: &mut Parser<'a>) -> Result<PropertyFile<'a>> {
    let mut file = PropertyFile::default();
    while !parser.is_done() {
        match parser.peek().text() {
            ";" => drop(parser.advance()),
            "label" => file.labels.push(definition(parser)?),
            "formula" => file.formulas.push(definition(parser)?),
            word if is_constant_keyword(word) => file.constants.push(constant(parser)?),
            word if kind_of(word).is_some() || matches!(word, "module" | "global") => {
                return Err(model_as_properties(parser.peek().span));
            }
            _ => file.entries.push(entry(parser)),
        }
    }
    Ok(file)
}

pub fn model_as_properties(span: Span) -> Error {
    span.error("this is a model, not a property file").with_remedy(Remedy::SwapFiles)
}

/// The properties of one text that was given directly.
pub fn entries<'a>(parser: &mut Parser<'a>) -> Result<Vec<Entry<'a>>> {
    let mut entries = vec![entry(parser)];
    while !parser.is_done() {
        entries.push(entry(parser));
    }
    Ok(entries)
}

fn starts_operand(token: Token) -> bool {
    !matches!(token.kind, TokenKind::Sign | TokenKind::End) || matches!(token.text(), "(" | "!")
}

fn ends_operand(token: Token) -> bool {
    token.kind != TokenKind::Sign || matches!(token.text(), ")" | "]")
}

/// Takes one property. The `;` after it is optional, so it also ends where no operator continues it.
fn entry<'a>(parser: &mut Parser<'a>) -> Entry<'a> {
    let is_named = parser.peek().kind == TokenKind::Quoted && parser.ahead(1).text() == ":";
    let name = is_named.then(|| (parser.advance().content(), parser.advance()).0);
    let (mut span, mut text, mut depth) = (parser.peek().span, String::new(), 0usize);
    while !parser.is_done() && !parser.eat(";") {
        let is_apart = parser.previous().range().end < parser.peek().span.range().start && !text.is_empty();
        let (token, next) = (parser.advance(), parser.peek());
        text.extend([if is_apart { " " } else { "" }, token.text()]);
        span = span.to(token.span);
        match token.text() {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth = depth.saturating_sub(1),
            _ => {}
        }
        let is_closed = matches!(token.text(), ")" | "]") || token.span.is_above(next.span);
        if depth == 0 && ends_operand(token) && is_closed && starts_operand(next) {
            break;
        }
    }
    let query = Parser::within(span).and_then(|mut parser| whole_query(&mut parser));
    Entry { name, text, span, query }
}

fn whole_query<'a>(parser: &mut Parser<'a>) -> Result<Query<'a>> {
    let query = if parser.eat("filter") { filtered(parser)? } else { enclosed(parser)? };
    if parser.is_done() { Ok(query) } else { Err(Refusal::Other("expressions over properties").at(parser.peek().span)) }
}

fn filtered<'a>(parser: &mut Parser<'a>) -> Result<Query<'a>> {
    parser.expect("(")?;
    let kind = parser.advance();
    let filter = match kind.text() {
        "min" => Some(Filter::Min),
        "max" => Some(Filter::Max),
        "forall" | "&" => Some(Filter::Forall),
        "exists" | "|" => Some(Filter::Exists),
        "values" | "state" => None,
        _ => return Err(foreign_filter(kind.span)),
    };
    parser.expect(",")?;
    let query = enclosed(parser)?;
    if !(parser.eat(",") && parser.eat("\"init\"") && parser.eat(")")) {
        return Err(foreign_filter(parser.peek().span));
    }
    Ok(Query { filter: filter.or(query.filter), ..query })
}

/// An operator, within any parentheses and negations.
fn enclosed<'a>(parser: &mut Parser<'a>) -> Result<Query<'a>> {
    let start = parser.peek().span;
    if parser.eat("!") {
        return parser.nested(enclosed)?.negated(start);
    }
    if !parser.eat("(") {
        return operator(parser);
    }
    let query = parser.nested(enclosed)?;
    if parser.eat(")") { Ok(query) } else { Err(Refusal::Other("expressions over properties").at(parser.peek().span)) }
}

fn direction_of(word: &str) -> Option<Direction> {
    [("min", Direction::Min), ("max", Direction::Max)].into_iter().find(|(name, _)| *name == word).map(|pair| pair.1)
}

fn operator<'a>(parser: &mut Parser<'a>) -> Result<Query<'a>> {
    let head = parser.peek();
    let (letter, suffix) = head.text().split_at_checked(1).unwrap_or_default();
    let mut direction = direction_of(suffix);
    if !matches!(letter, "P" | "R" | "T") || (direction.is_none() && !suffix.is_empty()) {
        return Err(match head.text() {
            "S" | "Smin" | "Smax" | "LRA" | "LRAmin" | "LRAmax" => Refusal::SteadyState.at(head.span),
            "multi" => Refusal::Other("multi-objective properties").at(head.span),
            "quantile" => Refusal::Other("quantiles").at(head.span),
            "E" | "A" => Refusal::Other("CTL properties").at(head.span),
            "filter" => Refusal::Nested.at(head.span),
            _ => parser.unexpected("a property").help("one starts with P, R, T or filter, as in `P=? [F x=1]`"),
        });
    }
    parser.advance();
    let reward = match letter {
        "R" => Some(reward(parser)?),
        "T" => Some(RewardRef::Time),
        _ => None,
    };
    if direction.is_none() && direction_of(parser.peek().text()).is_some() {
        direction = direction_of(parser.advance().text());
    }
    let threshold = match parser.eat_order() {
        Some(relation) => Some((relation, parser.expression()?)),
        None if parser.eat("=") && parser.eat("?") => None,
        None => return Err(parser.unexpected("`=?` or a threshold such as `>=0.5`")),
    };
    parser.expect("[")?;
    let (mut path, goal) = path(parser, reward.is_some())?;
    if let Some(reward) = reward {
        if !matches!(path, Path::Until(None)) {
            return Err(Refusal::Other("rewards of other paths than F").at(head.span.to(parser.previous())));
        }
        path = Path::Reward(reward);
    }
    let filter = old_filter(parser)?;
    parser.expect("]")?;
    Ok(Query { path, goal, direction, threshold, is_negated: false, filter })
}

fn reward<'a>(parser: &mut Parser<'a>) -> Result<RewardRef<'a>> {
    if !parser.eat("{") {
        return Ok(RewardRef::Position(1));
    }
    let reward = match parser.peek().text().parse() {
        Ok(position) => (parser.advance(), RewardRef::Position(position)).1,
        Err(_) => RewardRef::Name(parser.take(TokenKind::Quoted, "the name of a reward, in quotes")?.content()),
    };
    parser.expect("}").map(|_| reward)
}

/// `{"init"}{max}` before the closing bracket, as PRISM 3 wrote it.
fn old_filter(parser: &mut Parser) -> Result<Option<Filter>> {
    if !parser.eat("{") {
        return Ok(None);
    }
    if !(parser.eat("\"init\"") && parser.eat("}")) {
        return Err(foreign_filter(parser.peek().span));
    }
    if !parser.eat("{") {
        return Ok(None);
    }
    let direction = direction_of(parser.advance().text()).ok_or_else(|| foreign_filter(parser.previous()))?;
    parser.expect("}")?;
    Ok(Some(if direction == Direction::Min { Filter::Min } else { Filter::Max }))
}

/// The temporal operators up to the closing bracket, each with its distance. Their letters are also good names for
/// variables in Storm, so only the position tells them apart.
fn temporal_operators(parser: &Parser) -> Result<Vec<usize>> {
    let mut found: Vec<usize> = Vec::new();
    for at in 0.. {
        let (token, next) = (parser.ahead(at), parser.ahead(at + 1));
        let follows_operand = at > 0 && ends_operand(parser.ahead(at - 1)) && found.last() != Some(&(at - 1));
        let has_bound = matches!(next.text(), "<" | "<=" | ">" | ">=" | "=" | "[" | "^" | "{");
        match token.text() {
            "" | "]" => break,
            "[" => return Err(Refusal::Nested.at(token.span)),
            "|" if next.text() == "|" && parser.ahead(at + 2).text() == "F" => {
                return Err(Refusal::Other("conditional probabilities").at(token.span));
            }
            "U" | "W" | "R" if follows_operand && has_bound => {
                return Err(Refusal::Bounded.at(token.span.to(next.span)));
            }
            "F" | "G" if at == 0 && has_bound => return Err(Refusal::Bounded.at(token.span.to(next.span))),
            "U" | "W" | "R" if follows_operand => found.push(at),
            "F" | "G" | "X" if !follows_operand && (starts_operand(next) || (at == 0 && next.text() == "-")) => {
                found.push(at);
            }
            _ => {}
        }
    }
    Ok(found)
}

fn path<'a>(parser: &mut Parser<'a>, is_reward: bool) -> Result<(Path<'a>, Expr<'a>)> {
    let first = parser.peek();
    match first.text() {
        "C" if is_reward => return Err(Refusal::Cumulative.at(first.span)),
        "I" if is_reward => return Err(Refusal::Instantaneous.at(first.span)),
        "S" | "LRA" if is_reward => return Err(Refusal::SteadyState.at(first.span)),
        _ => {}
    }
    let (at, operator) = match temporal_operators(parser)?[..] {
        [] => return Err(parser.unexpected("a path").help("write `F goal`, `G safe` or `safe U goal`")),
        [at] => (at, parser.ahead(at)),
        [_, second, ..] => return Err(Refusal::Ltl.at(parser.ahead(second).span)),
    };
    // Parentheses that are still open at the operator must enclose the whole path.
    let count = |sign: &str| (0..at).filter(|&before| parser.ahead(before).text() == sign).count();
    let open = count("(").saturating_sub(count(")"));
    let ltl = || Refusal::Ltl.at(operator.span);
    if !(0..open).all(|_| parser.eat("(")) {
        return Err(ltl());
    }
    let path = match operator.text() {
        "X" => return Err(Refusal::Next.at(operator.span)),
        "F" if at == open => Path::Until(None),
        "G" if at == open => Path::Always,
        "U" => Path::Until(Some(operand_before(parser, operator)?)),
        _ => return Err(ltl()),
    };
    parser.advance();
    let goal = parser.expression()?;
    if open > 0 && !((0..open).all(|_| parser.eat(")")) && parser.at("]")) {
        return Err(ltl());
    }
    Ok((path, goal))
}

fn operand_before<'a>(parser: &mut Parser<'a>, operator: Token) -> Result<Expr<'a>> {
    let operand = parser.expression()?;
    if parser.peek().span.range() == operator.span.range() { Ok(operand) } else { Err(parser.unexpected("`U`")) }
}
