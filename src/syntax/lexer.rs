//! Splits text into names, numbers, quoted texts and signs, and drops the comments.

use super::{Span, limits};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    /// Keywords too: what is reserved depends on the language being parsed. The letters may be of any alphabet, since
    /// those of a JANI model may.
    Name,
    Number,
    Quoted,
    Sign,
    End,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub kind: TokenKind,
    pub span: Span<'a>,
}

impl<'a> Token<'a> {
    /// The token as written. A quoted text keeps its quotes, so it equals no keyword and no sign.
    pub fn text(self) -> &'a str {
        self.span.text()
    }

    /// The token without its quotes.
    pub fn content(self) -> &'a str {
        self.text().trim_matches('"')
    }
}

const LONG_SIGNS: [&str; 7] = ["<=>", "=>", "->", "<=", ">=", "!=", ".."];
const SIGNS: &str = "()[]{}<>=!&|+-*/^%?:;,'";

/// The tokens of a text. The last one is [`TokenKind::End`].
pub fn tokens(whole: Span<'_>) -> Result<Vec<Token<'_>>> {
    let text = whole.text();
    let (mut tokens, mut at) = (Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        let here = |length: usize| whole.slice(at..at + length);
        let (kind, length) = if first.is_whitespace() || first == '\u{feff}' {
            (None, first.len_utf8())
        } else if rest.starts_with("//") {
            (None, rest.find('\n').unwrap_or(rest.len()))
        } else if let Some(comment) = rest.strip_prefix("/*") {
            let unclosed = || here(2).error("this comment never ends").help("close it with `*/`");
            (None, comment.find("*/").ok_or_else(unclosed)? + 4)
        } else if first.is_alphabetic() || first == '_' {
            (Some(TokenKind::Name), rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()))
        } else if let Some(length) = number_length(rest.as_bytes()) {
            (Some(TokenKind::Number), length)
        } else if first == '"' {
            let close = rest[1..].find(['"', '\n']).filter(|&close| rest[1 + close..].starts_with('"'));
            let unclosed = || here(1).error("this quote is never closed").help("close it with `\"` on the same line");
            (Some(TokenKind::Quoted), close.ok_or_else(unclosed)? + 2)
        } else if let Some(sign) = LONG_SIGNS.iter().find(|sign| rest.starts_with(**sign)) {
            (Some(TokenKind::Sign), sign.len())
        } else if SIGNS.contains(first) {
            (Some(TokenKind::Sign), 1)
        } else {
            return Err(stray(first, here(first.len_utf8())));
        };
        tokens.extend(kind.map(|kind| Token { kind, span: here(length) }));
        if tokens.len() > limits::TOKENS {
            let message = format!("the input has more than {} tokens", limits::TOKENS);
            return Err(here(length).error(message).help("pleat reads programs, not lists of states"));
        }
        at += length;
    }
    let end = tokens.last().map_or(0, |last| last.span.range().end - whole.range().start);
    tokens.push(Token { kind: TokenKind::End, span: whole.slice(end..end) });
    Ok(tokens)
}

fn number_length(text: &[u8]) -> Option<usize> {
    let digits = |from: usize| text[from..].iter().take_while(|byte| byte.is_ascii_digit()).count();
    let mut length = digits(0);
    // The dots of `0..N` belong to the range.
    if text.get(length) == Some(&b'.') && text.get(length + 1) != Some(&b'.') && length + digits(length + 1) > 0 {
        length += 1 + digits(length + 1);
    }
    if length > 0 && matches!(text.get(length), Some(b'e' | b'E')) {
        let start = length + 1 + usize::from(matches!(text.get(length + 1), Some(b'+' | b'-')));
        if digits(start) > 0 {
            length = start + digits(start);
        }
    }
    (length > 0).then_some(length)
}

/// Word processors and PDF files turn plain signs into look-alikes.
pub(super) fn stray(character: char, span: Span) -> Error {
    let (what, plain) = match character {
        '“' | '”' | '„' => ("a curly quote", "\""),
        '‘' | '’' | '′' | '´' | '`' => ("a curly quote or an accent", "'"),
        '−' | '–' | '—' => ("a dash", "-"),
        '≤' => ("a mathematical sign", "<="),
        '≥' => ("a mathematical sign", ">="),
        '≠' => ("a mathematical sign", "!="),
        '→' => ("an arrow", "->"),
        _ => {
            let help = if character == '#' { "comments start with `//`" } else { "names use A-Z, a-z, 0-9 and _" };
            return span.error(format!("unexpected character `{}`", character.escape_debug())).help(help);
        }
    };
    span.error(format!("`{character}` is {what}")).help(format!("write the plain `{plain}`"))
}
