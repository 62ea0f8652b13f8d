//! Runs the steps that a user wrote, or that a trace recorded. `docs/rules.md` lists them.

use super::draft::Draft;
use crate::graph::{Context, LocationId};
use crate::model::Model;
use crate::passes::declaration::Syntax;
use crate::passes::{Locations, Step};
use crate::syntax::{Names, Parser, Source, Span, Token, TokenKind, Typed, choices, lower_as};
use crate::term::{Term, Type};
use crate::{Remedy, Result};

/// Stops with an error at the first step that is refused. The script uses the names of `input`, and after
/// `open` or `fill` those of the model that the step made. It may also name what `count` has added.
pub fn run(context: &mut Context, mut draft: Draft, input: &Model, script: &Source) -> Result<Draft> {
    let mut parser = Parser::new(script)?;
    while !parser.is_done() {
        let start = parser.peek().span;
        let step = parse(&mut parser, &draft.known(input))?;
        let span = start.to(parser.previous());
        if !parser.is_done() {
            parser.expect(";")?;
        }
        let outcome = draft.take_on_request(context, step);
        context.monitor.check()?;
        outcome.map_err(|refusal| {
            span.error(format!("this step is refused: {refusal}")).help("leave it out, or unfold or split first")
        })?;
    }
    Ok(draft)
}

/// A source that is one condition and nothing else.
pub fn whole_condition(source: &Source, model: &Model) -> Result<Term> {
    let mut parser = Parser::new(source)?;
    let condition = condition(&mut parser, model)?;
    if parser.is_done() { Ok(condition) } else { Err(parser.peek().span.error("expected the end of the condition")) }
}

fn parse(parser: &mut Parser, model: &Model) -> Result<Step> {
    let word = parser.name("a step")?;
    let mut step = Step::all().find(|step| step.action.word == word.text()).ok_or_else(|| {
        let words: Vec<&str> = Step::all().map(|step| step.action.word).collect();
        word.error(format!("unknown step `{}`", word.text())).help(choices(word.text(), "steps", words))
    })?;
    if let Some((what, example)) = needed(step.action.syntax).filter(|_| parser.is_done() || parser.at(";")) {
        let error = word.error(format!("the step `{}` needs {what}", word.text()));
        return Err(error.help(format!("write it as in `{} {example}`", word.text())));
    }
    let arguments = &mut step.arguments;
    match step.action.syntax {
        Syntax::Nothing => {}
        Syntax::Number => arguments.number = number(parser)?,
        Syntax::Module => arguments.module = module(parser, model)?,
        Syntax::Modules => arguments.modules = parser.separated(",", |parser| module(parser, model))?,
        Syntax::Actions => {
            arguments.actions = parser.separated(",", |parser| Ok(entry(parser)?.content().to_string()))?;
        }
        Syntax::Variables => arguments.variables = variables(parser, model)?,
        Syntax::Constants => {
            arguments.constants = parser.separated(",", |parser| Ok(entry(parser)?.content().to_string()))?;
        }
        Syntax::Condition if parser.is_done() || parser.at(";") => {}
        Syntax::Condition => {
            arguments.condition = Some(condition(parser, model)?);
            arguments.locations = parser.eat("at").then(|| places(parser, model)).transpose()?;
        }
        Syntax::Locations => arguments.locations = Some(places(parser, model)?),
    }
    Ok(step)
}

/// What must follow a step's word, and an example of it.
fn needed(syntax: Syntax) -> Option<(&'static str, &'static str)> {
    match syntax {
        Syntax::Nothing | Syntax::Condition => None,
        Syntax::Number => Some(("a whole number", "8")),
        Syntax::Module => Some(("a module", "sender")),
        Syntax::Modules => Some(("modules", "sender, channel")),
        Syntax::Actions => Some(("actions", "send, receive")),
        Syntax::Variables => Some(("variables", "x, y")),
        Syntax::Constants => Some(("constants", "N, K")),
        Syntax::Locations => Some(("a condition or a list of locations", "[1, 2]")),
    }
}

/// The next of a list of names. JANI's may be anything, so any token will do but the end of the step.
fn entry<'a>(parser: &mut Parser<'a>) -> Result<Token<'a>> {
    if parser.is_done() || parser.at(";") || parser.at(",") {
        return Err(parser.previous().error("expected a name after this"));
    }
    Ok(parser.advance())
}

fn module(parser: &mut Parser, model: &Model) -> Result<String> {
    let token = entry(parser)?;
    let names = || model.modules.iter().map(|module| module.name.as_str());
    if !names().any(|name| name == token.content()) {
        return Err(token.span.error("unknown module").help(choices(token.content(), "modules", names())));
    }
    Ok(token.content().into())
}

fn variables(parser: &mut Parser, model: &Model) -> Result<Vec<Term>> {
    parser.separated(",", |parser| {
        let token = entry(parser)?;
        let (symbol, _) = Symbols(model).name(token.content(), token.span)?;
        if symbol.has_variables() {
            Ok(symbol)
        } else {
            Err(token.span.error("this is a constant").with_remedy(Remedy::FixConstant))
        }
    })
}

fn places(parser: &mut Parser, model: &Model) -> Result<Locations> {
    if !parser.eat("[") {
        return condition(parser, model).map(Locations::Where);
    }
    let ids = parser.separated(",", |parser| number(parser).map(LocationId))?;
    parser.expect("]")?;
    Ok(Locations::Numbered(ids))
}

fn number(parser: &mut Parser) -> Result<usize> {
    let token = parser.take(TokenKind::Number, "a whole number")?;
    token.text().parse().map_err(|_| token.span.error("expected a whole number"))
}

fn condition(parser: &mut Parser, model: &Model) -> Result<Term> {
    lower_as(&parser.expression()?, Type::Bool, &mut Symbols(model))
}

/// The model's variables and open constants.
struct Symbols<'a>(&'a Model);

impl Names for Symbols<'_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        let all = || self.0.symbols().filter_map(|term| Some((term, &*term.as_symbol()?.name)));
        let unknown =
            || span.error(format!("unknown name `{name}`")).help(choices(name, "names", all().map(|(_, name)| name)));
        all().find(|(_, other)| *other == name).map(|(term, _)| (term.clone(), term.ty())).ok_or_else(unknown)
    }
}
