//! What the names of a JANI model stand for inside one automaton, and inside a call of a function.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::expression::{declaration, dimensions, expression};
use super::json::Json;
use crate::Result;
use crate::formats::scope::{Scope, declared_twice};
use crate::syntax::{Difference, Expr, Names, Span, Typed, Value, arrays, choices, lower_as};
use crate::term::Type;

/// A type inside so many arrays.
type Dimensioned = (Type, usize);

fn type_of(json: &Json) -> Result<Dimensioned> {
    Ok((declaration(json)?.ty, dimensions(json)))
}

pub struct Function<'a> {
    name: &'a str,
    ty: Dimensioned,
    parameters: Vec<(&'a str, Dimensioned)>,
    body: Expr<'a>,
}

/// The variables and functions of an automaton, or the functions of the model.
#[derive(Default)]
pub struct Frame<'a> {
    pub variables: FxHashMap<&'a str, Value>,
    functions: IndexMap<&'a str, Function<'a>>,
}

impl<'a> Frame<'a> {
    /// Reads the functions that `json` declares.
    pub fn new(json: &'a Json<'a>) -> Result<Self> {
        let mut frame = Self::default();
        for function in json.list("functions")? {
            let name = function.word("name")?;
            if frame.functions.contains_key(name) {
                return Err(declared_twice(name, function.span));
            }
            let parameters = function.list("parameters")?.iter().map(|p| Ok((p.word("name")?, type_of(p)?)));
            let (ty, body) = (type_of(function)?, expression(function.need("body")?)?);
            frame.functions.insert(name, Function { name, ty, parameters: parameters.collect::<Result<_>>()?, body });
        }
        Ok(frame)
    }
}

/// Looks a name up among the arguments, then in the automaton, then in the model.
pub struct Within<'r, 'a> {
    scope: &'r mut Scope<'a>,
    frames: [&'r Frame<'a>; 2],
    arguments: Vec<(&'a str, Value)>,
}

impl<'r, 'a> Within<'r, 'a> {
    pub fn new(scope: &'r mut Scope<'a>, local: &'r Frame<'a>, global: &'r Frame<'a>) -> Self {
        Self { scope, frames: [local, global], arguments: Vec::new() }
    }

    pub fn declared(&mut self, expr: &Expr, (ty, dimensions): Dimensioned) -> Result<Value> {
        match dimensions {
            0 => Ok(Value::Scalar((lower_as(expr, ty, self)?, ty))),
            _ => arrays::value(expr, self)?.declared(ty, dimensions, expr.span),
        }
    }
}

impl Names for Within<'_, '_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        self.value(name, span)?.scalar(span)
    }

    fn value(&mut self, name: &str, span: Span) -> Result<Value> {
        let argument = self.arguments.iter().find(|(parameter, _)| *parameter == name).map(|(_, value)| value);
        argument.or(self.frames[0].variables.get(name)).cloned().map_or_else(|| self.scope.value(name, span), Ok)
    }

    fn element(&mut self, expr: &Expr) -> Result<Typed> {
        arrays::element(expr, self)
    }

    fn charge(&mut self, nodes: usize, span: Span) -> Result<()> {
        self.scope.charge(nodes, span)
    }

    fn is_model(&self) -> bool {
        true
    }

    fn differs(&mut self, difference: Difference, span: Span) {
        self.scope.differs(difference, span);
    }

    fn is_quotient(&self, name: &str) -> bool {
        self.scope.is_quotient(name)
    }

    fn call(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Typed> {
        self.value_of_call(name, arguments, span)?.scalar(span)
    }

    fn value_of_call(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Value> {
        let frames = self.frames;
        let Some((home, function)) = frames.into_iter().find_map(|frame| Some((frame, frame.functions.get(name)?)))
        else {
            let help = choices(name, "functions", frames.into_iter().flat_map(|frame| frame.functions.keys().copied()));
            return Err(span.error(format!("unknown function `{name}`")).help(help));
        };
        if arguments.len() != function.parameters.len() {
            return Err(span.error(format!("`{name}` takes {} arguments", function.parameters.len())));
        }
        let pairs = function.parameters.iter().zip(arguments);
        let arguments = pairs.map(|((name, ty), value)| Ok((*name, self.declared(value, *ty)?)));
        let arguments = arguments.collect::<Result<_>>()?;
        self.scope.charge(function.body.nodes(), span)?;
        self.scope.enter(function.name, &function.body, span)?;
        let inner = &mut Within { scope: self.scope, frames: [home, frames[1]], arguments };
        let value = inner.declared(&function.body, function.ty)?;
        self.scope.leave(&function.body);
        Ok(value)
    }
}
