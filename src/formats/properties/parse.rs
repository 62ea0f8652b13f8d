//! The grammar of a property file. Each property is first cut out of the text, so that a mistake in one spoils no other.

use super::tree::{Entry, PropertyFile};
use crate::formats::definitions::{constant, definition, is_constant_keyword, kind_of};
use crate::remedy::Remedy;
use crate::syntax::{Parser, Span, Token, TokenKind};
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
        if depth == 0 && ends_operand(token) && is_closed && next.starts_operand() {
            break;
        }
    }
    let query = Parser::within(span).and_then(|mut parser| parser.only_property());
    Entry { name, text, span, query }
}
