//! A cursor over tokens, on which each grammar is written by recursive descent.

use super::{Source, Span, Token, TokenKind, lexer, limits};
use crate::{Error, Result};

pub struct Parser<'a> {
    tokens: Vec<Token<'a>>,
    position: usize,
    depth: usize,
    /// Whether an error would be thrown away. Finding its line takes time in proportion to the text.
    is_trying: bool,
    pub(super) mode: Mode,
}

/// Which expressions are being read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mode {
    Plain,
    /// Those with the operators of a property.
    Property,
    /// A bound in a property. A formula in parentheses may follow it, so `k (x=1)` is no call.
    Bound,
}

impl<'a> Parser<'a> {
    pub fn new(source: &'a Source) -> Result<Self> {
        Self::within(source.whole()?)
    }

    /// A parser for one stretch of a source.
    pub fn within(span: Span<'a>) -> Result<Self> {
        Ok(Self { tokens: lexer::tokens(span)?, position: 0, depth: 0, is_trying: false, mode: Mode::Plain })
    }

    /// Refuses a name with a letter that is not ASCII.
    pub fn require_ascii(&self) -> Result<()> {
        let mut names = self.tokens.iter().filter(|token| token.kind == TokenKind::Name && !token.text().is_ascii());
        let Some(name) = names.next() else { return Ok(()) };
        let foreign = name.text().char_indices().find(|(_, letter)| !letter.is_ascii());
        foreign.map_or(Ok(()), |(at, letter)| Err(lexer::stray(letter, name.span.slice(at..at + letter.len_utf8()))))
    }

    pub fn peek(&self) -> Token<'a> {
        self.ahead(0)
    }

    /// The token `distance` places after the next one, or the end.
    pub fn ahead(&self, distance: usize) -> Token<'a> {
        self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    /// The span of the token that was taken last.
    pub fn previous(&self) -> Span<'a> {
        self.tokens[self.position.saturating_sub(1)].span
    }

    pub fn advance(&mut self) -> Token<'a> {
        let token = self.peek();
        self.position += usize::from(token.kind != TokenKind::End);
        token
    }

    pub fn is_done(&self) -> bool {
        self.peek().kind == TokenKind::End
    }

    /// Whether the next token is this keyword or sign.
    pub fn at(&self, text: &str) -> bool {
        self.peek().text() == text
    }

    /// Takes the next token if it is this keyword or sign.
    pub fn eat(&mut self, text: &str) -> bool {
        let found = self.at(text);
        self.position += usize::from(found);
        found
    }

    pub fn expect(&mut self, text: &str) -> Result<Span<'a>> {
        if self.eat(text) {
            return Ok(self.previous());
        }
        // What is missing at the end of a line is best shown there, and not at the start of the next.
        if text == ";" && self.previous().is_above(self.peek().span) {
            return Err(self.previous().error("expected `;` after this").help("end the statement with `;`"));
        }
        Err(self.unexpected(&format!("`{text}`")))
    }

    /// Takes a token of the given kind. `what` describes it for the error.
    pub fn take(&mut self, kind: TokenKind, what: &str) -> Result<Token<'a>> {
        if self.peek().kind == kind { Ok(self.advance()) } else { Err(self.unexpected(what)) }
    }

    /// Takes a name. Its text is that of the span.
    pub fn name(&mut self, what: &str) -> Result<Span<'a>> {
        Ok(self.take(TokenKind::Name, what)?.span)
    }

    pub fn expect_end(&mut self) -> Result<()> {
        self.take(TokenKind::End, "the end").map(drop)
    }

    /// One or more items with `separator` between them.
    pub fn separated<T>(&mut self, separator: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(separator) {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Runs a rule that may call itself, and keeps count so that no input exhausts the stack.
    pub fn nested<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        // An operand in parentheses takes two calls.
        if self.depth > 2 * limits::NESTING {
            return Err(limits::too_deep(self.peek().span));
        }
        self.depth += 1;
        let result = rule(self);
        self.depth -= 1;
        result
    }

    pub(super) fn skip(&mut self, tokens: usize) {
        self.position = (self.position + tokens).min(self.tokens.len() - 1);
    }

    pub(super) fn in_mode<T>(&mut self, mode: Mode, rule: impl FnOnce(&mut Self) -> T) -> T {
        let outer = std::mem::replace(&mut self.mode, mode);
        let result = rule(self);
        self.mode = outer;
        result
    }

    /// Runs a rule, and takes no token if it fails.
    pub(super) fn attempt<T>(&mut self, rule: impl FnOnce(&mut Self) -> Result<T>) -> Option<T> {
        let (start, was_trying) = (self.position, std::mem::replace(&mut self.is_trying, true));
        let outcome = rule(self).inspect_err(|_| self.position = start).ok();
        self.is_trying = was_trying;
        outcome
    }

    /// Runs a test on the next tokens, and takes none of them.
    pub fn looks_like(&mut self, test: impl FnOnce(&mut Self) -> bool) -> bool {
        let start = self.position;
        let passes = self.attempt(|parser| Ok(test(parser))) == Some(true);
        self.position = start;
        passes
    }

    /// The error for a next token that is not the `expected` thing.
    pub fn unexpected(&self, expected: &str) -> Error {
        if self.is_trying {
            return Error::new(expected);
        }
        let token = self.peek();
        let shown: String = token.text().chars().take(40).collect();
        let found = if self.is_done() { "the end".into() } else { format!("`{shown}`") };
        let error = token.span.error(format!("expected {expected}, found {found}"));
        match (self.previous().text(), token.text()) {
            (before @ ("=" | "&" | "|"), now) if before == now => error.help(format!("write a single `{now}`")),
            _ => error,
        }
    }
}
