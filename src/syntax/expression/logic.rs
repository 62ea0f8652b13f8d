//! The grammar of the operators that PRISM's and Storm's properties add to expressions.
//!
//! Their letters are also good names for variables in Storm, so only what follows a letter makes it an operator.

use super::Expr;
use super::query::{Direction, Filter, Horizon, Interval, Operator, Quantity, Query, RewardRef, Scale, Temporal};
use crate::syntax::parser::Mode;
use crate::syntax::{Parser, Span, Token, TokenKind, choices};
use crate::term::Relation;
use crate::{Error, Result};

impl Token<'_> {
    pub fn starts_operand(self) -> bool {
        !matches!(self.kind, TokenKind::Sign | TokenKind::End) || matches!(self.text(), "(" | "!")
    }
}

pub fn lexicographic(span: Span) -> Error {
    span.error("lexicographic objectives are not supported").help("`multi` asks for all trade-offs between them")
}

fn direction_of(word: &str) -> Option<Direction> {
    [("min", Direction::Min), ("max", Direction::Max)].into_iter().find(|(name, _)| *name == word).map(|pair| pair.1)
}

fn binary(word: &str) -> Option<Temporal> {
    match word {
        "U" => Some(Temporal::Until),
        "W" => Some(Temporal::WeakUntil),
        "R" => Some(Temporal::Release),
        _ => None,
    }
}

impl<'a> Parser<'a> {
    /// A property that is all the remaining text.
    pub fn only_property(&mut self) -> Result<Expr<'a>> {
        self.in_mode(Mode::Property, Self::only_expression)
    }

    fn since(&self, start: Span<'a>, query: Query<'a>) -> Result<Expr<'a>> {
        Expr::query(query, start.to(self.previous()))
    }

    /// Continues `left` with `U`, `W` or `R`, if one follows.
    pub(super) fn temporal_infix(&mut self, left: Expr<'a>) -> Result<Expr<'a>> {
        let Some(operator) = binary(self.peek().text()) else { return Ok(left) };
        self.advance();
        let bounds = self.attempt(Self::bounds_before_operand).unwrap_or_default();
        let right = self.nested(Self::expression)?;
        self.since(left.span, Query::Temporal(operator, Some(left), right, bounds))
    }

    /// An operand that only a property can have, if one starts here.
    pub(super) fn query(&mut self) -> Result<Option<Expr<'a>>> {
        let start = self.peek().span;
        let query = match (start.text(), self.ahead(1).text()) {
            ("filter", "(") => self.filter()?,
            ("multi", "(") => {
                self.skip(2);
                let objectives = self.separated(",", Self::expression)?;
                self.expect(")").map(|_| Query::Multi(objectives))?
            }
            ("quantile", "(") => {
                self.skip(2);
                let mut names = Vec::new();
                // Storm takes `min` or `max` before a name, and ignores it.
                while self.ahead(1).text() == ","
                    || (direction_of(self.peek().text()).is_some() && self.ahead(2).text() == ",")
                {
                    self.skip(usize::from(self.ahead(1).text() != ","));
                    names.push(self.name("the name of a bound")?);
                    self.expect(",")?;
                }
                let condition = self.expression()?;
                self.expect(")").map(|_| Query::Quantile(names, condition))?
            }
            ("multilex", "(") => return Err(lexicographic(start)),
            ("HOA", ":") if self.ahead(2).text() == "{" => {
                return Err(start.error("automata in properties are not supported").help("write the path in LTL"));
            }
            (letter @ ("E" | "A"), "[") => {
                self.skip(2);
                let path = self.expression()?;
                self.expect("]").map(|_| if letter == "E" { Query::Exists(path) } else { Query::Forall(path) })?
            }
            ("F" | "G" | "X", _) => {
                let Some(bounds) = self.attempt(Self::prefix) else { return Ok(None) };
                let operand = self.nested(Self::state_level)?;
                match start.text() {
                    "X" => Query::Next(operand),
                    "F" => Query::Temporal(Temporal::Until, None, operand, bounds),
                    _ => Query::Temporal(Temporal::Release, None, operand, bounds),
                }
            }
            _ => return self.operator(),
        };
        self.since(start, query).map(Some)
    }

    /// Takes `F`, `G` or `X` with its bounds. Fails if the letter is a name.
    fn prefix(&mut self) -> Result<Vec<Interval<'a>>> {
        let is_first = self.previous().text() == "[";
        let is_next = self.advance().text() == "X";
        let bounds = if is_next { None } else { self.attempt(Self::bounds_before_operand) };
        let is_infix = binary(self.peek().text()).is_some() && self.ahead(1).starts_operand();
        if is_infix || !(self.peek().starts_operand() || (is_first && self.at("-"))) {
            return Err(self.unexpected("a formula"));
        }
        Ok(bounds.unwrap_or_default())
    }

    fn bounds_before_operand(&mut self) -> Result<Vec<Interval<'a>>> {
        let bounds = self.bounds()?;
        let is_infix = binary(self.peek().text()).is_some() && self.ahead(1).starts_operand();
        if self.peek().starts_operand() && !is_infix { Ok(bounds) } else { Err(self.unexpected("a formula")) }
    }

    /// One bound, or Storm's list of them, with or without `^{` and `}` around it.
    fn bounds(&mut self) -> Result<Vec<Interval<'a>>> {
        let is_enclosed = self.eat("^") || (self.at("{") && self.ahead(2).text() != "}");
        if is_enclosed {
            self.expect("{")?;
        }
        let bounds = self.separated(",", Self::interval)?;
        if is_enclosed { self.expect("}").map(|_| bounds) } else { Ok(bounds) }
    }

    fn interval(&mut self) -> Result<Interval<'a>> {
        let scale = if self.eat("steps") {
            Scale::Steps
        } else if self.eat("rew") || self.at("{") {
            Scale::Reward(self.reward()?)
        } else {
            self.eat("time");
            Scale::Time
        };
        let (low, high) = if self.eat("[") {
            let low = self.bound()?;
            let high = self.expect(",").and_then(|_| self.bound())?;
            self.expect("]").map(|_| (Some((low, false)), Some((high, false))))?
        } else if self.eat("=") {
            let end = Some((self.bound()?, false));
            (end.clone(), end)
        } else {
            let relation = self.eat_order().ok_or_else(|| self.unexpected("a bound such as `<=10`"))?;
            let end = Some((self.bound()?, matches!(relation, Relation::Lt | Relation::Gt)));
            if matches!(relation, Relation::Lt | Relation::Le) { (None, end) } else { (end, None) }
        };
        Ok(Interval { scale, low, high })
    }

    fn bound(&mut self) -> Result<Expr<'a>> {
        self.in_mode(Mode::Bound, Self::expression)
    }

    fn reward(&mut self) -> Result<RewardRef<'a>> {
        if !self.eat("{") {
            return Ok(RewardRef::First);
        }
        let reward = match self.peek().kind {
            TokenKind::Quoted => RewardRef::Name(self.advance().content()),
            _ => RewardRef::Computed(self.bound()?),
        };
        self.expect("}").map(|_| reward)
    }

    fn filter(&mut self) -> Result<Query<'a>> {
        self.skip(2);
        let word = self.advance();
        let name = match word.text() {
            "&" => "forall",
            "|" => "exists",
            "+" => "sum",
            "values" | "store" => "printall",
            name => name,
        };
        let Some((_, filter)) = Filter::NAMES.into_iter().find(|(known, _)| *known == name) else {
            let help = choices(name, "filters", Filter::NAMES.map(|(known, _)| known));
            return Err(word.span.error("unknown filter").help(help));
        };
        let formula = self.expect(",").and_then(|_| self.expression())?;
        let states = self.eat(",").then(|| self.expression()).transpose()?;
        self.expect(")").map(|_| Query::Filter(filter, formula, states))
    }

    /// `P`, `R`, `T`, `S` or `LRA`, if one starts here.
    fn operator(&mut self) -> Result<Option<Expr<'a>>> {
        let start = self.peek().span;
        let (letter, suffix) = start.text().split_at(start.text().find('m').unwrap_or(start.text().len()));
        let mut direction = direction_of(suffix);
        let is_known = matches!(letter, "P" | "R" | "T" | "S" | "LRA") && (suffix.is_empty() || direction.is_some());
        if !is_known || !self.is_operator_head() {
            return Ok(None);
        }
        self.advance();
        // Earlier versions of Storm name the measure of a reward here: its expectation.
        if matches!(letter, "R" | "T") && [0, 1, 2].map(|at| self.ahead(at).text()) == ["[", "exp", "]"] {
            self.skip(3);
        }
        let reward = if letter == "R" { self.reward()? } else { RewardRef::Time };
        if direction.is_none() && direction_of(self.peek().text()).is_some() {
            direction = direction_of(self.advance().text());
        }
        // Earlier versions of PAYNT take the relative error of an objective here. It changes no value.
        if direction.is_some() && self.eat("{") {
            self.take(crate::syntax::TokenKind::Number, "a relative error such as `0.05`")
                .and_then(|_| self.expect("}"))?;
        }
        let threshold = match self.eat_order() {
            Some(relation) => Some((relation, self.bound()?)),
            None if self.eat("=") && self.eat("?") => None,
            None => return Err(self.unexpected("`=?` or a threshold such as `>=0.5`")),
        };
        self.expect("[")?;
        let quantity = match letter {
            "P" => Quantity::Probability(self.expression()?),
            "R" | "T" => Quantity::Reward(reward, self.horizon()?),
            _ => Quantity::LongRun(self.expression()?),
        };
        let given = (self.eat("|") && self.eat("|")).then(|| self.expression()).transpose()?;
        let filter = self.old_filter(threshold.is_some())?;
        self.expect("]")?;
        let operator =
            self.since(start, Query::Operator(Operator { quantity, given, direction, threshold, is_mirrored: false }))?;
        let Some((filter, states)) = filter else { return Ok(Some(operator)) };
        self.since(start, Query::Filter(filter, operator, Some(states))).map(Some)
    }

    /// Whether the next word is followed by what could not follow a variable.
    fn is_operator_head(&mut self) -> bool {
        let is_query = self.ahead(1).text() == "=" && self.ahead(2).text() == "?";
        let has_brace = (self.at("R") || self.peek().text().contains('m')) && self.ahead(1).text() == "{";
        if is_query || has_brace || matches!(self.ahead(1).text(), "min" | "max" | "[") {
            return true;
        }
        self.looks_like(|parser| {
            parser.advance();
            let is_compared = parser.eat_order().is_some() || parser.eat("=");
            is_compared && parser.in_mode(Mode::Bound, Self::sum_level).is_ok() && parser.at("[")
        })
    }

    /// Whether Storm's `Cdiscount=0.9` or `C<=k discount=0.9` follows, or PAYNT's earlier `C{0.9}`.
    fn is_discounted(&self) -> bool {
        let has_factor = |at: usize| self.ahead(at).text().ends_with("discount") && self.ahead(at + 1).text() == "=";
        let mut inside = (1..).take_while(|at| self.ahead(*at).kind != TokenKind::End && self.ahead(*at).text() != "]");
        let is_in_braces =
            self.ahead(1).text() == "{" && self.ahead(2).kind == TokenKind::Number && self.ahead(3).text() == "}";
        (self.at("Cdiscount") && has_factor(0))
            || (self.peek().text().starts_with('C') && (is_in_braces || inside.any(has_factor)))
    }

    fn horizon(&mut self) -> Result<Horizon<'a>> {
        if self.is_discounted() {
            let help = "let each step end the run with probability 1 minus the factor, and ask for the total reward";
            return Err(self.peek().span.error("discounted rewards are not supported").help(help));
        }
        let is_last = |parser: &Self| parser.at("]") || parser.at("{");
        let special = self.attempt(|parser| {
            let horizon = match parser.advance().text() {
                "C" => Horizon::Cumulative(parser.attempt(Self::bounds).unwrap_or_default()),
                "I" => Horizon::Instant(parser.expect("=").and_then(|_| parser.bound())?),
                "S" | "LRA" | "MP" => Horizon::LongRun,
                _ => return Err(parser.unexpected("`C`, `I` or `S`")),
            };
            if is_last(parser) { Ok(horizon) } else { Err(parser.unexpected("`]`")) }
        });
        special.map_or_else(|| self.expression().map(Horizon::Path), Ok)
    }

    /// `{states}{min}{max}` before the closing bracket, as PRISM 3 wrote a filter. A threshold must hold in all of the
    /// states.
    fn old_filter(&mut self, has_threshold: bool) -> Result<Option<(Filter, Expr<'a>)>> {
        if !self.eat("{") {
            return Ok(None);
        }
        let states = self.expression()?;
        self.expect("}")?;
        let (mut has_min, mut has_max) = (false, false);
        while self.eat("{") {
            match direction_of(self.peek().text()).ok_or_else(|| self.unexpected("`min` or `max`"))? {
                Direction::Min => has_min = true,
                Direction::Max => has_max = true,
            }
            self.advance();
            self.expect("}")?;
        }
        let filter = match (has_min, has_max) {
            _ if has_threshold => Filter::Forall,
            (false, false) => Filter::State,
            (true, false) => Filter::Min,
            (false, true) => Filter::Max,
            (true, true) => Filter::Range,
        };
        Ok(Some((filter, states)))
    }
}
