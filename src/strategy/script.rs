//! Runs the steps that a user wrote, or that a trace recorded. `docs/rules.md` lists them.

use super::state::State;
use super::step::{Places, Step};
use crate::graph::{Context, LocationId, Refusal};
use crate::model::Model;
use crate::syntax::{Names, Parser, Source, Span, TokenKind, Typed, choices, lower_as};
use crate::term::{Term, Type};
use crate::{Remedy, Result};

const WORDS: [&str; 17] = [
    "constants",
    "slice",
    "module",
    "network",
    "flatten",
    "conditional",
    "unfold",
    "split",
    "fuse",
    "eliminate",
    "rescale",
    "invariants",
    "decide",
    "reset",
    "merge",
    "product",
    "contract",
];
/// The transitions that a scripted step may make.
const MAX_TRANSITIONS: usize = 1_000_000;
/// Choices multiply in an elimination, and the result should stay within what the readers take.
const MAX_JOINED: usize = 50_000;

/// Stops with an error at the first step that is refused.
pub fn run(context: &mut Context, mut state: State, script: &Source) -> Result<State> {
    let model = state.network().clone();
    let mut parser = Parser::new(script)?;
    while !parser.is_done() {
        let start = parser.peek().span;
        let step = parse(&mut parser, &model)?;
        let span = start.to(parser.previous());
        if !parser.is_done() {
            parser.expect(";")?;
        }
        state.limits.transitions = if matches!(step, Step::Eliminate(_)) { MAX_JOINED } else { MAX_TRANSITIONS };
        let mut outcome = state.take(context, step.clone());
        if outcome == Err(Refusal::WrongStage) && state.graph().is_none() && step != Step::Network {
            outcome = state.take(context, Step::Flatten).and_then(|_| state.take(context, step));
        }
        outcome.map_err(|refusal| {
            span.error(format!("this step is refused: {refusal}")).help("leave it out, or unfold or split first")
        })?;
    }
    Ok(state)
}

fn parse(parser: &mut Parser, model: &Model) -> Result<Step> {
    let word = parser.name("a step")?;
    let is_last = |parser: &Parser| parser.is_done() || parser.at(";");
    Ok(match word.text() {
        "constants" => Step::Constants,
        "slice" => Step::Slice,
        "network" => Step::Network,
        "flatten" => Step::Flatten,
        "rescale" => Step::Rescale,
        "invariants" => Step::Invariants,
        "fuse" => Step::Fuse,
        "decide" => Step::Decide,
        "reset" => Step::Reset,
        "merge" => Step::Merge,
        "conditional" => Step::Conditional(number(parser)?),
        "module" => {
            let token = parser.advance();
            let names = || model.modules.iter().map(|module| module.name.as_str());
            if !names().any(|name| name == token.content()) {
                return Err(token.span.error("unknown module").help(choices(token.content(), "modules", names())));
            }
            Step::Module(token.content().into())
        }
        "contract" => Step::Contract,
        "unfold" => Step::Unfold(variables(parser, model)?),
        "product" => Step::Product(variables(parser, model)?),
        "split" if is_last(parser) => Step::SplitGoals,
        "split" => {
            Step::Split(condition(parser, model)?, if parser.eat("at") { Some(places(parser, model)?) } else { None })
        }
        "eliminate" => Step::Eliminate(places(parser, model)?),
        other => return Err(word.error(format!("unknown step `{other}`")).help(choices(other, "steps", WORDS))),
    })
}

fn variables(parser: &mut Parser, model: &Model) -> Result<Vec<Term>> {
    parser.separated(",", |parser| {
        let token = parser.advance();
        let (symbol, _) = Symbols(model).name(token.content(), token.span)?;
        if symbol.has_variables() {
            Ok(symbol)
        } else {
            Err(token.span.error("this is a constant").with_remedy(Remedy::FixConstant))
        }
    })
}

fn places(parser: &mut Parser, model: &Model) -> Result<Places> {
    if !parser.eat("[") {
        return condition(parser, model).map(Places::Where);
    }
    let ids = parser.separated(",", |parser| number(parser).map(LocationId))?;
    parser.expect("]")?;
    Ok(Places::Numbered(ids))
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
