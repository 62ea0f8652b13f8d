//! The tree of a PRISM model, and its grammar.

use rustc_hash::FxHashSet;

use super::sketch::{self, Hole};
use super::system::{self, Block};
use crate::formats::declare::{Declaration, markovian_action, unsupported_kind};
use crate::formats::definitions::{constant, definition, is_constant_keyword, kind_of};
use crate::formats::scope::{Constant, Definition};
use crate::remedy::Remedy;
use crate::syntax::{Expr, ExprKind, Parser, Source, Span, TokenKind, did_you_mean};
use crate::term::Type;
use crate::{Error, Kind, Result};

/// Starts a comment that holds a condition on the constants, for the reader to take up again.
pub const ASSUMPTION: &str = "// Assumption: ";

#[derive(Default)]
pub struct File<'a> {
    pub kind: Option<Kind>,
    pub constants: Vec<Constant<'a>>,
    /// PAYNT's holes. They are among the constants too.
    pub holes: Vec<Hole<'a>>,
    pub formulas: Vec<Definition<'a>>,
    pub labels: Vec<Definition<'a>>,
    pub globals: Vec<(Span<'a>, Declaration<'a>)>,
    pub modules: Vec<Module<'a>>,
    pub rewards: Vec<Rewards<'a>>,
    pub initial: Option<Expr<'a>>,
    pub systems: Vec<Block<'a>>,
    pub assumptions: Vec<Expr<'a>>,
}

impl<'a> File<'a> {
    /// The text of each module that is no copy.
    pub fn bodies(&self) -> impl Iterator<Item = &Body<'a>> + Clone {
        self.modules.iter().filter_map(|module| match &module.definition {
            ModuleDefinition::Own(body) => Some(body),
            ModuleDefinition::Copy { .. } => None,
        })
    }
}

pub struct Module<'a> {
    pub name: Span<'a>,
    pub definition: ModuleDefinition<'a>,
}

pub enum ModuleDefinition<'a> {
    Own(Body<'a>),
    Copy { base: Span<'a>, pairs: Vec<(Span<'a>, Span<'a>)> },
}

pub struct Body<'a> {
    pub variables: Vec<(Span<'a>, Declaration<'a>)>,
    pub commands: Vec<Command<'a>>,
    pub span: Span<'a>,
}

pub struct Command<'a> {
    pub span: Span<'a>,
    pub action: Option<&'a str>,
    pub guard: Expr<'a>,
    pub branches: Vec<Branch<'a>>,
}

pub struct Branch<'a> {
    pub probability: Option<Expr<'a>>,
    pub assignments: Vec<(Span<'a>, Expr<'a>)>,
}

pub struct Rewards<'a> {
    pub span: Span<'a>,
    pub name: &'a str,
    pub items: Vec<RewardItem<'a>>,
}

pub struct RewardItem<'a> {
    /// Absent for a state reward. `Some(None)` rewards the commands without a label.
    pub action: Option<Option<&'a str>>,
    pub guard: Expr<'a>,
    pub value: Expr<'a>,
}

const KEYWORDS: [&str; 11] =
    ["dtmc", "mdp", "ctmc", "const", "formula", "label", "global", "module", "rewards", "init", "system"];

pub fn file(source: &Source) -> Result<File<'_>> {
    let parser = &mut Parser::new(source)?;
    parser.require_ascii()?;
    let mut file = File::default();
    while !parser.is_done() {
        let token = parser.peek();
        let repeated = |what: &str| Err(token.span.error(format!("the model has a second {what}")).help("keep one"));
        match token.text() {
            word if kind_of(word).is_some() && file.kind.is_some() => return repeated("type"),
            word if kind_of(word).is_some() => file.kind = kind_of(parser.advance().text()),
            word if is_constant_keyword(word) => file.constants.push(constant(parser)?),
            "hole" => {
                let hole = sketch::hole(parser)?;
                file.constants.push(Constant { name: hole.name.text(), span: hole.name, ty: hole.ty, value: None });
                file.holes.push(hole);
            }
            "formula" => file.formulas.push(definition(parser)?),
            "label" => file.labels.push(definition(parser)?),
            "global" => file.globals.push((parser.advance(), variable(parser)?).1),
            "module" => file.modules.push(module(parser)?),
            "rewards" => file.rewards.push(rewards(parser)?),
            "init" if file.initial.is_some() => return repeated("`init` block"),
            "init" => file.initial = Some((parser.advance(), parser.expression()?, parser.expect("endinit")?).1),
            "system" => file.systems.push(system::parse(parser)?),
            ";" => drop(parser.advance()),
            _ => return Err(stray(parser)),
        }
    }
    if file.modules.is_empty() {
        let what = if source.text().trim().is_empty() { "is empty" } else { "has no module" };
        let help = "a model has a type such as `dtmc`, and at least one `module ... endmodule`";
        return Err(Error::new(format!("{} {what}", source.name())).help(help));
    }
    let mut commands = file.bodies().flat_map(|body| &body.commands);
    let is_unfit = |command: &&Command| match file.kind {
        Some(Kind::Ma) => command.action.is_some(),
        kind => kind != Some(Kind::Ctmc),
    };
    if let Some(timed) = commands.find(|command| command.span.text() == "<" && is_unfit(command)) {
        return Err(match file.kind {
            Some(Kind::Ma) => markovian_action(timed.span),
            _ => timed.span.error("this type of model has no rates").help("write `[]`, or make it a `ctmc` or an `ma`"),
        });
    }
    drop(commands);
    let whole = source.whole()?;
    // People start comments of their own like that too. One that is no expression over constants is such a comment.
    let known: FxHashSet<&str> =
        file.constants.iter().map(|constant| constant.name).chain(file.formulas.iter().map(|f| f.name)).collect();
    for span in source.text().lines().filter_map(|line| whole.locate(line.strip_prefix(ASSUMPTION)?)) {
        let stated = Parser::within(span).and_then(|mut parser| parser.only_expression());
        file.assumptions.extend(stated.ok().filter(|expr| names_only(expr, &known)));
    }
    Ok(file)
}

fn names_only(expr: &Expr, known: &FxHashSet<&str>) -> bool {
    match expr.kind {
        ExprKind::Name(name) => known.contains(name),
        ExprKind::Label(_) | ExprKind::Call(..) => false,
        _ => expr.operands().iter().all(|operand| names_only(operand, known)),
    }
}

/// The error for a token that starts no part of a model.
fn stray(parser: &Parser) -> Error {
    let token = parser.peek();
    let operator = token.text().trim_end_matches("min").trim_end_matches("max");
    if token.kind == TokenKind::Quoted || matches!(operator, "P" | "R" | "T" | "S" | "filter") {
        return token.span.error("this is a property, not part of a model").with_remedy(Remedy::SwapFiles);
    }
    let word = if token.text() == "player" { "smg" } else { token.text() };
    unsupported_kind(word, token.span).unwrap_or_else(|| {
        let help = did_you_mean(word, KEYWORDS).unwrap_or_else(|| format!("one starts with {}", KEYWORDS.join(", ")));
        parser.unexpected("a declaration").help(help)
    })
}

fn variable<'a>(parser: &mut Parser<'a>) -> Result<(Span<'a>, Declaration<'a>)> {
    let name = parser.name("the name of a variable")?;
    parser.expect(":")?;
    let mut declaration = Declaration { ty: Type::Int, low: None, high: None, initial: None };
    if parser.eat("[") {
        declaration.low = Some(parser.expression()?);
        parser.expect("..")?;
        declaration.high = Some(parser.expression()?);
        parser.expect("]")?;
    } else if parser.eat("bool") {
        declaration.ty = Type::Bool;
    } else if !parser.eat("int") {
        let timed = parser.at("clock").then(|| unsupported_kind("pta", parser.peek().span)).flatten();
        return Err(timed.unwrap_or_else(|| parser.unexpected("a range such as `[0..N]`, `bool` or `int`")));
    }
    declaration.initial = parser.eat("init").then(|| parser.expression()).transpose()?;
    parser.expect(";")?;
    Ok((name, declaration))
}

fn module<'a>(parser: &mut Parser<'a>) -> Result<Module<'a>> {
    parser.advance();
    let name = parser.name("the name of a module")?;
    if parser.eat("=") {
        let base = parser.name("the name of a module")?;
        parser.expect("[")?;
        let pairs = parser.separated(",", |parser| {
            let old = parser.name("a name to replace")?;
            parser.expect("=")?;
            Ok((old, parser.name("its new name")?))
        })?;
        parser.expect("]")?;
        parser.expect("endmodule")?;
        return Ok(Module { name, definition: ModuleDefinition::Copy { base, pairs } });
    }
    let (mut variables, mut commands) = (Vec::new(), Vec::new());
    while !parser.eat("endmodule") {
        if parser.at("[") || parser.at("<") {
            commands.push(command(parser)?);
        } else if parser.ahead(1).text() == ":" {
            variables.push(variable(parser)?);
        } else {
            let refusal = parser.at("invariant").then(|| unsupported_kind("pta", parser.peek().span)).flatten();
            return Err(refusal.unwrap_or_else(|| {
                parser
                    .unexpected("a variable, a command or `endmodule`")
                    .help("a command starts with `[]` or `[label]`")
            }));
        }
    }
    Ok(Module {
        name,
        definition: ModuleDefinition::Own(Body { variables, commands, span: name.to(parser.previous()) }),
    })
}

/// An action from its bracket on. Storm puts that of a command with rates between `<` and `>`.
fn action<'a>(parser: &mut Parser<'a>) -> Result<Option<&'a str>> {
    let close = if parser.advance().text() == "<" { ">" } else { "]" };
    let name = (parser.peek().kind == TokenKind::Name).then(|| parser.advance().text());
    parser.expect(close).map(|_| name)
}

fn command<'a>(parser: &mut Parser<'a>) -> Result<Command<'a>> {
    let span = parser.peek().span;
    let action = action(parser)?;
    let guard = parser.expression()?;
    parser.expect("->")?;
    let mut branches = vec![branch(parser)?];
    // Storm does without the `+`.
    while parser.eat("+") || (parser.peek().starts_operand() && parser.looks_like(starts_weighted_branch)) {
        branches.push(branch(parser)?);
    }
    parser.expect(";")?;
    Ok(Command { span, action, guard, branches })
}

fn starts_weighted_branch(parser: &mut Parser) -> bool {
    parser.expression().is_ok() && parser.eat(":") && (parser.at("(") || parser.at("true"))
}

fn branch<'a>(parser: &mut Parser<'a>) -> Result<Branch<'a>> {
    if let Some(refusal) = parser.at("[").then(|| unsupported_kind("imdp", parser.peek().span)).flatten() {
        return Err(refusal);
    }
    let is_assignment = parser.at("(") && parser.ahead(2).text() == "'";
    let mut probability = None;
    if !(is_assignment || (parser.at("true") && parser.ahead(1).text() != "?")) {
        probability = Some(parser.expression()?);
        parser
            .expect(":")
            .map_err(|error| error.help("a branch is written `0.5 : (x'=x+1)`, with `'` and parentheses"))?;
    }
    if parser.eat("true") {
        return Ok(Branch { probability, assignments: Vec::new() });
    }
    let assignments = parser.separated("&", |parser| {
        let mut head = || Ok((parser.expect("(")?, parser.name("a variable")?, parser.expect("'")?).1);
        let name = head().map_err(|error: Error| error.help("an assignment is written `(x'=x+1)`"))?;
        parser.expect("=")?;
        let value = parser.expression()?;
        parser.expect(")").map(|_| (name, value))
    })?;
    Ok(Branch { probability, assignments })
}

fn rewards<'a>(parser: &mut Parser<'a>) -> Result<Rewards<'a>> {
    parser.advance();
    let name = if parser.peek().kind == TokenKind::Quoted { parser.advance().content() } else { "" };
    let span = parser.previous();
    let mut items = Vec::new();
    while !parser.eat("endrewards") {
        let action = parser.at("[").then(|| action(parser)).transpose()?;
        let guard = parser.expression()?;
        if parser.at("->") {
            let help = "Storm builds none either; give the reward to the command, as in `[a] guard : value;`";
            return Err(parser.peek().span.error("rewards that depend on the next state are not supported").help(help));
        }
        parser.expect(":").map_err(|error| error.help("write `guard : value;` for each item, then `endrewards`"))?;
        items.push(RewardItem { action, guard, value: parser.expression()? });
        parser.expect(";")?;
    }
    Ok(Rewards { span, name, items })
}
