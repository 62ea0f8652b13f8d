//! Parses PRISM's language by recursive descent. It knows no renaming of modules and no `system` block.

mod property;

use num_bigint::BigInt;
use num_rational::BigRational;

use super::syntax::*;
use super::{Result, Value, invalid};

/// The binary operators, from the loosest to the tightest. All group to the left.
const LEVELS: [&[&str]; 9] =
    [&["=>"], &["<=>"], &["|"], &["&"], &["=", "!="], &["<", "<=", ">", ">="], &["+", "-"], &["*", "/"], &["^"]];
/// `!` binds more loosely than the operators from this level on.
const NEGATION_LEVEL: usize = 4;
const FUNCTIONS: [&str; 7] = ["min", "max", "floor", "ceil", "round", "pow", "mod"];
/// `<-` and `]]` have no use here. They are tokens to PRISM, so text that holds one by accident must fail to parse.
const LONG_SYMBOLS: [&str; 10] = ["||", "<=>", "=>", "<=", ">=", "!=", "->", "..", "<-", "]]"];

pub fn model(text: &str) -> Result<Model> {
    let (mut parser, mut model) = (Parser::new(text), Model::default());
    while !parser.peek(0).is_empty() {
        parser.declaration(&mut model)?;
    }
    Ok(model)
}

pub fn properties(text: &str) -> Result<Vec<Expression>> {
    let (mut parser, mut properties) = (Parser { in_property: true, ..Parser::new(text) }, Vec::new());
    while !parser.peek(0).is_empty() {
        if parser.peek(1) == ":" {
            parser.at += 2;
        }
        properties.push(parser.expression_before(";")?);
    }
    Ok(properties)
}

pub fn expression(text: &str) -> Result<Expression> {
    let mut parser = Parser::new(text);
    parser.expression_before("")
}

/// The length of the token with which `text` starts.
fn token_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
    let is_in_word = |at: usize| match bytes[at] {
        b'.' => is_digit(0) && is_digit(at + 1),
        b'-' | b'+' => is_digit(0) && bytes[at - 1] == b'e',
        other => other.is_ascii_alphanumeric() || other == b'_',
    };
    if let Some(quoted) = text.strip_prefix('"') {
        return quoted.find('"').map_or(text.len(), |end| end + 2);
    }
    match LONG_SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
        Some(symbol) => symbol.len(),
        None => (0..text.len()).take_while(|at| is_in_word(*at)).count().max(1),
    }
}

/// Reads `12`, `0.25` or `1e-3` exactly.
fn number(token: &str) -> Option<BigRational> {
    let (digits, exponent) = token.split_once('e').unwrap_or((token, "0"));
    let (whole, decimals) = digits.split_once('.').unwrap_or((digits, ""));
    let mantissa: BigInt = format!("{whole}{decimals}").parse().ok()?;
    let exponent = exponent.parse::<i32>().ok()? - decimals.len() as i32;
    Some(BigRational::from_integer(10.into()).pow(exponent) * mantissa)
}

struct Parser<'a> {
    tokens: Vec<&'a str>,
    at: usize,
    /// Whether letters such as `P` and `F` are operators, and not names.
    in_property: bool,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Self {
        let mut tokens = Vec::new();
        for line in text.lines() {
            let mut rest = line.trim_start();
            while !rest.is_empty() && !rest.starts_with("//") {
                let (token, tail) = rest.split_at(token_length(rest));
                tokens.push(token);
                rest = tail.trim_start();
            }
        }
        Self { tokens, at: 0, in_property: false }
    }

    /// A token that is still to come. It is empty past the end.
    fn peek(&self, ahead: usize) -> &'a str {
        self.tokens.get(self.at + ahead).unwrap_or(&"")
    }

    fn take(&mut self) -> &'a str {
        let token = self.peek(0);
        self.at += 1;
        token
    }

    fn accept(&mut self, token: &str) -> bool {
        let is_next = self.peek(0) == token;
        self.at += usize::from(is_next);
        is_next
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.accept(token) { Ok(()) } else { invalid(format!("expected `{token}`, not `{}`", self.peek(0))) }
    }

    fn declaration(&mut self, model: &mut Model) -> Result<()> {
        match self.take() {
            "dtmc" => model.kind = Kind::Dtmc,
            "mdp" => model.kind = Kind::Mdp,
            "ma" => model.kind = Kind::Ma,
            "ctmc" => model.kind = Kind::Ctmc,
            keyword @ ("const" | "formula" | "label") => {
                self.at += usize::from(keyword == "const" && ["int", "double", "bool"].contains(&self.peek(0)));
                let name = self.take();
                if self.accept("=") {
                    model.definitions.insert(name.into(), self.expression()?);
                }
                self.expect(";")?;
            }
            "global" => model.variables.push(self.variable()?),
            "module" => {
                self.take();
                while self.peek(1) == ":" {
                    model.variables.push(self.variable()?);
                }
                let mut commands = Vec::new();
                while !self.accept("endmodule") {
                    commands.push(self.command()?);
                }
                model.modules.push(commands);
            }
            "init" => model.initial = Some(self.expression_before("endinit")?),
            "rewards" => {
                let name = if self.peek(0).starts_with('"') { self.take() } else { "" };
                let mut items = Vec::new();
                while !self.accept("endrewards") {
                    let action = if self.peek(0) == "[" { Some(self.action()?) } else { None };
                    let (guard, value) = (self.expression_before(":")?, self.expression_before(";")?);
                    items.push(RewardItem { action, guard, value });
                }
                model.rewards.push((name.into(), items));
            }
            other => return invalid(format!("no declaration starts with `{other}`")),
        }
        Ok(())
    }

    fn variable(&mut self) -> Result<Variable> {
        let name = self.take().into();
        self.expect(":")?;
        let range = match self.take() {
            "bool" => Range::Bool,
            "int" => Range::Int,
            "[" => Range::Between(self.expression_before("..")?, self.expression_before("]")?),
            other => return invalid(format!("no range starts with `{other}`")),
        };
        let initial = if self.accept("init") { Some(self.expression()?) } else { None };
        self.expect(";")?;
        Ok(Variable { name, range, initial })
    }

    fn action(&mut self) -> Result<String> {
        self.expect("[")?;
        let action = if self.peek(0) == "]" { "" } else { self.take() };
        self.expect("]")?;
        Ok(action.into())
    }

    fn command(&mut self) -> Result<Command> {
        let is_markovian = self.accept("<") && self.accept(">");
        let action = if is_markovian { String::new() } else { self.action()? };
        let (guard, mut branches) = (self.expression_before("->")?, Vec::new());
        while branches.is_empty() || self.accept("+") {
            let is_update = self.peek(0) == "true" || self.peek(2) == "'";
            let weight = if is_update { one() } else { self.expression_before(":")? };
            branches.push((weight, self.update()?));
        }
        self.expect(";")?;
        Ok(Command { action, is_markovian, guard, branches })
    }

    fn update(&mut self) -> Result<Update> {
        let mut update = Vec::new();
        if self.accept("true") {
            return Ok(update);
        }
        while update.is_empty() || self.accept("&") {
            self.expect("(")?;
            let name = self.take().into();
            self.expect("'")?;
            self.expect("=")?;
            update.push((name, self.expression_before(")")?));
        }
        Ok(update)
    }

    fn expression_before(&mut self, end: &str) -> Result<Expression> {
        let expression = self.expression()?;
        self.expect(end)?;
        Ok(expression)
    }

    fn expression(&mut self) -> Result<Expression> {
        let condition = self.binary(0)?;
        if self.in_property && ["U", "W", "R"].contains(&self.peek(0)) {
            return self.temporal(vec![condition]);
        }
        if !self.accept("?") {
            return Ok(condition);
        }
        Ok(Expression::Apply("?".into(), vec![condition, self.expression_before(":")?, self.expression()?]))
    }

    fn binary(&mut self, level: usize) -> Result<Expression> {
        let Some(operators) = LEVELS.get(level) else { return self.atom() };
        if level == NEGATION_LEVEL && self.accept("!") {
            return Ok(Expression::Apply("!".into(), vec![self.binary(level)?]));
        }
        let mut left = self.binary(level + 1)?;
        while operators.contains(&self.peek(0)) {
            left = Expression::Apply(self.take().into(), vec![left, self.binary(level + 1)?]);
        }
        Ok(left)
    }

    fn atom(&mut self) -> Result<Expression> {
        if self.in_property
            && let Some(operand) = self.operand_of_property()?
        {
            return Ok(operand);
        }
        Ok(match self.take() {
            "(" => self.expression_before(")")?,
            "-" => Expression::Apply("negate".into(), vec![self.atom()?]),
            word @ ("true" | "false") => Expression::Literal(Value::Truth(word == "true")),
            function if FUNCTIONS.contains(&function) => {
                self.expect("(")?;
                let mut arguments = vec![self.expression()?];
                while self.accept(",") {
                    arguments.push(self.expression()?);
                }
                self.expect(")")?;
                Expression::Apply(function.into(), arguments)
            }
            name if name.starts_with(|c: char| c.is_alphabetic() || c == '_' || c == '"') => {
                Expression::Name(name.into())
            }
            other => match number(other) {
                Some(number) => Expression::Literal(Value::Number(number)),
                None => return invalid(format!("no expression starts with `{other}`")),
            },
        })
    }
}
