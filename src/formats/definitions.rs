//! The grammar that PRISM's models and property files share: constants, formulas and labels.

use super::scope::{Constant, Definition};
use crate::syntax::{Parser, TokenKind};
use crate::term::Type;
use crate::{Kind, Result};

pub fn kind_of(word: &str) -> Option<Kind> {
    match word {
        "dtmc" | "probabilistic" => Some(Kind::Dtmc),
        "mdp" | "nondeterministic" => Some(Kind::Mdp),
        "ctmc" | "stochastic" => Some(Kind::Ctmc),
        "ma" => Some(Kind::Ma),
        _ => None,
    }
}

pub fn is_constant_keyword(word: &str) -> bool {
    matches!(word, "const" | "rate" | "prob" | "param")
}

/// Takes a type, unless the word is the name being declared.
pub fn constant_type(parser: &mut Parser) -> Option<Type> {
    let ty = match parser.peek().text() {
        "int" => Type::Int,
        "bool" => Type::Bool,
        "double" | "rate" | "prob" => Type::Real,
        _ => return None,
    };
    (parser.ahead(1).kind == TokenKind::Name).then(|| (parser.advance(), ty).1)
}

pub fn constant<'a>(parser: &mut Parser<'a>) -> Result<Constant<'a>> {
    let _ = parser.eat("const") || parser.eat("param");
    let ty = constant_type(parser);
    let span = parser.name("the name of a constant")?;
    let value = parser.eat("=").then(|| parser.expression()).transpose()?;
    if ty.is_none() && parser.peek().kind == TokenKind::Name && !span.is_above(parser.peek().span) && value.is_none() {
        return Err(span.error(format!("unknown type `{}`", span.text())).help("the types are int, double and bool"));
    }
    parser.expect(";")?;
    Ok(Constant { name: span.text(), span, ty, value })
}

/// A formula or a label, from its keyword on.
pub fn definition<'a>(parser: &mut Parser<'a>) -> Result<Definition<'a>> {
    let token = match parser.advance().text() {
        // Storm does without the quotes.
        "label" if parser.peek().kind == TokenKind::Name => parser.advance(),
        "label" => parser.take(TokenKind::Quoted, "the name of a label, in quotes")?,
        _ => parser.take(TokenKind::Name, "the name of a formula")?,
    };
    parser.expect("=")?;
    let body = parser.expression()?;
    parser.expect(";")?;
    Ok(Definition { name: token.content(), span: token.span, body })
}
