//! What the names in a property stand for: those of the model, its labels, and the labels of the property file.

use std::collections::BTreeSet;

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::deadlock;
use crate::formats::scope::{Definition, declared_twice};
use crate::syntax::{Difference, Expr, Names, Span, Typed, choices, limits, lower_as};
use crate::term::{Term, Type};
use crate::{Model, Result};

/// A reward that a property asks about.
pub enum Wanted<'a> {
    /// By its position among [`Context::rewards`].
    Declared(usize),
    /// JANI's form: an expression, and whether it is earned on steps and in states.
    Accumulated { value: &'a Expr<'a>, on_steps: bool, in_states: bool },
}

/// What a reader knows about the model beyond the [`Model`] itself.
pub trait Context: Names {
    /// The names of the rewards that the model declares.
    fn rewards(&self) -> Vec<String>;

    /// Adds the reward to the model, with [`Model::add_reward`], unless it is there already. Returns its index.
    fn reward(&mut self, model: &mut Model, reward: Wanted) -> Result<usize>;

    /// The conditions that a property may name in quotes, besides the labels of its own file.
    fn labels(&mut self) -> Result<Vec<(String, Term)>>;
}

pub struct WithLabels<'r> {
    pub context: &'r mut dyn Context,
    pub model: &'r mut Model,
    known: IndexMap<String, Term>,
    /// A label leaves this map as its definition is entered, so a cycle ends at an unknown label.
    pending: FxHashMap<&'r str, &'r Expr<'r>>,
    /// For each condition, the label by which a property named it last.
    used: FxHashMap<Term, String>,
    /// The initial states and the deadlocks, once they are needed.
    built_in: [Option<Term>; 2],
    /// The levels of the labels and properties that are being written out.
    pub depth: usize,
}

impl<'r> WithLabels<'r> {
    /// `labels` are those of the property file.
    pub fn new(labels: &'r [Definition], context: &'r mut dyn Context, model: &'r mut Model) -> Result<Self> {
        let known: IndexMap<String, Term> = context.labels()?.into_iter().collect();
        let mut pending = FxHashMap::default();
        for label in labels {
            if known.contains_key(label.name) || pending.insert(label.name, &label.body).is_some() {
                return Err(declared_twice(label.name, label.span));
            }
        }
        Ok(Self { context, model, known, pending, used: FxHashMap::default(), built_in: [None, None], depth: 0 })
    }

    /// The label that was last named for this condition, or else for its negation, and whether it is the negation.
    pub fn label_of(&self, condition: &Term) -> Option<(String, bool)> {
        let find = |wanted: &Term| self.used.get(wanted).cloned();
        let negated = || (condition.ty() == Type::Bool).then(|| find(&condition.not())).flatten();
        find(condition).map(|name| (name, false)).or_else(|| Some((negated()?, true)))
    }

    /// The names of all labels that the model and the property file declare.
    pub fn declared(&self) -> BTreeSet<String> {
        self.known.keys().cloned().chain(self.pending.keys().map(ToString::to_string)).collect()
    }

    /// Whether the model or the property file declares the label.
    pub fn declares(&self, label: &str) -> bool {
        self.known.contains_key(label) || self.pending.contains_key(label)
    }
}

impl Names for WithLabels<'_> {
    fn name(&mut self, name: &str, span: Span) -> Result<Typed> {
        self.context.name(name, span).map_err(|error| match self.known.contains_key(name) {
            true => error.help(format!("a label needs its quotes: write \"{name}\", and '...' around the property")),
            false => error,
        })
    }

    fn call(&mut self, name: &str, arguments: &[Expr], span: Span) -> Result<Typed> {
        self.context.call(name, arguments, span)
    }

    fn element(&mut self, expr: &Expr) -> Result<Typed> {
        self.context.element(expr)
    }

    fn is_model(&self) -> bool {
        true
    }

    fn differs(&mut self, difference: Difference, span: Span) {
        self.context.differs(difference, span);
    }

    fn label(&mut self, name: &str, span: Span) -> Result<Term> {
        // In JANI, only the operators `initial` and `deadlock` become labels, and no declaration hides those.
        let may_be_declared = !span.is_in_jani();
        if let Some(body) = may_be_declared.then(|| self.pending.remove(name)).flatten() {
            self.depth += body.depth();
            if self.depth > limits::NESTING {
                return Err(limits::too_deep(span));
            }
            let term = lower_as(body, Type::Bool, self)?;
            self.depth -= body.depth();
            self.known.insert(name.into(), term);
        }
        match (self.known.get(name).filter(|_| may_be_declared), name) {
            (Some(term), _) => {
                self.used.insert(term.clone(), name.into());
                Ok(term.clone())
            }
            (None, "init") => Ok(self.built_in[0].get_or_insert_with(|| self.model.initial_states()).clone()),
            (None, "deadlock") => Ok(self.built_in[1].get_or_insert_with(|| deadlock::condition(self.model)).clone()),
            (None, _) => {
                let mut pending: Vec<&str> = self.pending.keys().copied().collect();
                pending.sort_unstable();
                let help = choices(name, "labels", self.known.keys().map(String::as_str).chain(pending));
                Err(span.error(format!("unknown label \"{name}\"")).help(help))
            }
        }
    }
}
