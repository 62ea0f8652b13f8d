//! What the names in a property stand for: those of the model, its labels, and the labels of the property file.

use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use crate::formats::scope::{Definition, declared_twice};
use crate::syntax::{Expr, Names, RewardRef, Span, Typed, choices, limits, lower_as};
use crate::term::{Term, Type};
use crate::{Model, Result};

/// What a reader knows about the model beyond the [`Model`] itself.
pub trait Context: Names {
    /// Adds the reward to the model, with [`Model::add_reward`], unless it is there already. Returns its index.
    fn reward(&mut self, model: &mut Model, reward: &RewardRef, span: Span) -> Result<usize>;

    /// The conditions that a property may name in quotes, besides the labels of its own file.
    fn labels(&mut self) -> Result<Vec<(String, Term)>>;
}

pub struct WithLabels<'r> {
    pub context: &'r mut dyn Context,
    pub model: &'r mut Model,
    known: IndexMap<String, Term>,
    /// A label leaves this map as its definition is entered, so a cycle ends at an unknown label.
    pending: FxHashMap<&'r str, &'r Expr<'r>>,
    /// The labels that properties have named, in that order.
    used: Vec<(String, Term)>,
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
        Ok(Self { context, model, known, pending, used: Vec::new(), depth: 0 })
    }

    /// The label that was last named for this condition, or else for its negation, and whether it is the negation.
    pub fn label_of(&self, condition: &Term) -> Option<(String, bool)> {
        let find = |wanted: &Term| self.used.iter().rfind(|(_, term)| term == wanted).map(|(name, _)| name.clone());
        let negated = || (condition.ty() == Type::Bool).then(|| find(&condition.not())).flatten();
        find(condition).map(|name| (name, false)).or_else(|| Some((negated()?, true)))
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

    fn is_model(&self) -> bool {
        true
    }

    fn label(&mut self, name: &str, span: Span) -> Result<Term> {
        if let Some(body) = self.pending.remove(name) {
            self.depth += body.depth();
            if self.depth > limits::NESTING {
                return Err(limits::too_deep(span));
            }
            let term = lower_as(body, Type::Bool, self)?;
            self.depth -= body.depth();
            self.known.insert(name.into(), term);
        }
        match (self.known.get(name), name) {
            (Some(term), _) => {
                self.used.push((name.into(), term.clone()));
                Ok(term.clone())
            }
            (None, "init") => Ok(self.model.initial_states()),
            (None, "deadlock") => Ok(deadlocks(self.model)),
            (None, _) => {
                let mut pending: Vec<&str> = self.pending.keys().copied().collect();
                pending.sort_unstable();
                let help = choices(name, "labels", self.known.keys().map(String::as_str).chain(pending));
                Err(span.error(format!("unknown label \"{name}\"")).help(help))
            }
        }
    }
}

fn deadlocks(model: &Model) -> Term {
    let offers = |module: usize, action| {
        let commands = model.modules[module].commands.iter().filter(|command| command.action == action);
        Term::any(commands.map(|command| command.guard.clone()))
    };
    let joint = model.syncs.iter().map(|sync| Term::all(sync.parts.iter().map(|&(m, action)| offers(m, Some(action)))));
    Term::any((0..model.modules.len()).map(|module| offers(module, None)).chain(joint)).not()
}
