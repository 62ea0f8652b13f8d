//! Treats constants that have values as open, and fills the values in after the other steps.
//!
//! ```text
//! [] x<40 -> (x'=x+1);   =>   [] x<N -> (x'=x+1);   =>   ...   =>   [] x<39 -> (x'=x+2);
//! ```
//!
//! With its bound open, a counter stays a counter, and the passes reason about all of its values at once.
//!
//! Requires: the model is as a reader left it, since the text is read a second time.
//! Keeps: everything. Each later step holds for all valid instantiations, and the constants' values are one of those.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::declaration::{Action, Declaration, Run, Syntax};
use crate::graph::Refusal;
use crate::model::{Aspects, Fixed, Model, Variable};
use crate::term::{SymbolId, Term};

pub static PASS: Declaration = Declaration::new("open", &[&OPEN, &FILL]);

static OPEN: Action = Action {
    word: "open",
    syntax: Syntax::Constants,
    effect: "Before any step that changes the model, treats constants that have values as open. The output has their values again.",
    keeps: Aspects::ALL,
    runs: &[Run::Open],
    ..Action::DEFAULT
};

pub static FILL: Action = Action {
    word: "fill",
    effect: "Fills in the values that `open` set aside. The model so far becomes the network.",
    keeps: Aspects::ALL,
    runs: &[Run::Fill],
    ..Action::DEFAULT
};

/// What it takes to undo [`open`].
pub struct Filling {
    closed: Arc<Model>,
    /// For each open constant: its value, or its symbol in the `closed` model.
    values: FxHashMap<SymbolId, Term>,
}

/// The model with the named constants open.
pub fn open(closed: &Arc<Model>, names: &[String]) -> Result<(Model, Filling), Refusal> {
    let find = |name: &String| closed.origin.fixed.iter().find(|fixed| fixed.name == *name).cloned();
    let constants: Vec<Fixed> = names.iter().map(find).collect::<Option<_>>().ok_or(Refusal::CannotOpen)?;
    if constants.is_empty() {
        return Err(Refusal::Unused);
    }
    let mut model = closed.with_open(&constants).filter(|model| model.holes.is_empty()).ok_or(Refusal::CannotOpen)?;
    model.origin.forget_text();
    let value = |symbol: &Term| {
        let name = symbol.to_string();
        let fixed = constants.iter().find(|fixed| fixed.name == name).map(|fixed| &fixed.value);
        Some((symbol.id()?, fixed.or(closed.constant(&name))?.clone()))
    };
    let values = model.constants.iter().map(value).collect::<Option<_>>().ok_or(Refusal::CannotOpen)?;

    // The session may have added assumptions. They carry over as they are, since the values had a say in them.
    let same = |constant: &Term| Some((constant.id()?, model.constant(&constant.to_string())?.clone()));
    let symbols: FxHashMap<_, _> =
        closed.constants.iter().map(same).collect::<Option<_>>().ok_or(Refusal::CannotOpen)?;
    for assumption in &closed.assumptions {
        let assumption = assumption.substitute(u64::MAX, &|id| symbols.get(&id).cloned());
        if !model.assumptions.contains(&assumption) {
            model.assumptions.push(assumption);
        }
    }
    Ok((model, Filling { closed: closed.clone(), values }))
}

impl Filling {
    /// A reduction of the open model, made into one of the closed model.
    pub fn fill(&self, mut model: Model) -> Model {
        // The symbol of a variable carries its literal bounds, so it is made anew.
        let mut values = self.values.clone();
        let variables: Vec<Variable> = model.variables.iter().map(|variable| self.declared(variable)).collect();
        values.extend(variables.iter().map(|variable| (variable.id(), variable.symbol.clone())));
        let mut done: FxHashMap<Term, Term> = FxHashMap::default();
        let filled = |term: &Term| term.substitute(u64::MAX, &|id| values.get(&id).cloned());
        model.map_terms(&mut |term| done.entry(term.clone()).or_insert_with(|| filled(term)).clone());
        for module in &mut model.modules {
            module.commands.retain(|command| !command.guard.is_false());
            for branches in module.commands.iter_mut().map(|command| &mut command.branches) {
                if branches.iter().any(|branch| !branch.probability.is_zero()) {
                    branches.retain(|branch| !branch.probability.is_zero());
                }
            }
        }
        let Model { constants, assumptions, .. } = &*self.closed;
        Model { variables, constants: constants.clone(), assumptions: assumptions.clone(), ..model }
    }

    fn declared(&self, variable: &Variable) -> Variable {
        let [low, high, initial] = [&variable.low, &variable.high, &variable.initial]
            .map(|term| Some(term.as_ref()?.substitute(u64::MAX, &|id| self.values.get(&id).cloned())));
        let (name, legend) = (variable.symbol.to_string(), variable.legend.clone());
        Variable { legend, ..Variable::new(variable.id(), &name, variable.symbol.ty(), low, high, initial) }
    }
}
