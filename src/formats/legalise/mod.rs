//! Rewrites a model into an equal one that avoids what the tools refuse or misread. All workarounds that change a
//! model are listed here, so a printer only spells what it is given.

mod digits;
mod races;
mod separate;
mod unlabelled;
mod writable;

use std::hash::{BuildHasher, Hash, Hasher};

use rustc_hash::FxBuildHasher;

use super::prism::labels;
use super::properties::{Readers, deadlock, portable};
use crate::model::{Formula, Kind, Model, Shape, Variable};
use crate::term::Term;

/// A language in which a model can be written as a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// The PRISM language, with a property file.
    Prism,
    /// The same for PAYNT: holes stay holes.
    Sketch,
    /// JANI, which holds the properties too.
    Jani,
}

impl Format {
    pub(super) fn readers(self) -> Readers {
        if self == Self::Jani { Readers::Jani } else { Readers::Both }
    }
}

/// A model that is ready to be printed.
#[derive(Clone, Debug)]
pub struct Legal {
    pub model: Model,
    /// The form in which each property is to be written.
    pub formulas: Vec<Formula>,
    /// In PRISM, the variables that are formulas over their digits, each with that formula.
    pub counters: Vec<(Term, Term)>,
    /// In JANI, the variables as they are to be declared.
    pub declared: Vec<Variable>,
    /// The workarounds that changed something.
    pub log: Vec<&'static str>,
}

pub fn legalise(mut model: Model, format: Format) -> Legal {
    let (mut log, mut counters, mut declared) = (Vec::new(), Vec::new(), Vec::new());
    let mut apply = |model: Model, name, workaround: &mut dyn FnMut(Model) -> Model| {
        let (before, model) = (fingerprint(&model), workaround(model));
        log.extend((fingerprint(&model) != before).then_some(name));
        model
    };
    if model.kind == Kind::Ma {
        model = apply(model, "let states earn for Markovian commands", &mut writable::without_racing_rewards);
        model = apply(model, "join Markovian commands that may race to one state", &mut races::joined);
        model = apply(model, "start with an immediate step", &mut writable::with_an_immediate_start);
    }
    model = apply(model, "avoid weights of 0, `1/0` and some uses of `mod`", &mut writable::writable);
    model = match format {
        Format::Jani => apply(model, "replace variables that never change", &mut writable::without_idle_variables),
        _ => apply(model, "give each range two values, and the model a variable", &mut writable::with_proper_ranges),
    };
    model = apply(model, "give a loop to each deadlock that earns", &mut deadlock::with_loops);
    if format == Format::Jani {
        declared = writable::with_a_wide_first(&mut model);
        let bounds = |variable: &Variable| (variable.id(), variable.high.clone());
        let is_changed = declared.first().map(bounds) != model.variables.first().map(bounds);
        log.extend(is_changed.then_some("declare first a variable with two values"));
    } else {
        model = apply(model, "drop the labels of a chain under LTL", &mut unlabelled::unlabelled);
        model = apply(model, "write wide counters in two digits", &mut |mut model| {
            counters = digits::split(&mut model);
            model
        });
        // In a family of MDPs each command is an action, and all members must have the same ones.
        if format == Format::Sketch && !model.kind.has_choices() {
            model = apply(model, "split commands by the holes that they read", &mut separate::separated);
        }
        model = apply(model, "compose modules whose labelled commands assign globals", &mut |model| {
            labels::composed(&model).unwrap_or(model)
        });
    }
    let formulas = portable(&model, format.readers());
    let is_ported = model.properties.iter().zip(&formulas).any(|(property, formula)| property.formula != *formula);
    log.extend(is_ported.then_some("write properties in forms that Storm answers"));
    Legal { model, formulas, counters, declared, log }
}

/// Differs between two models, as far as the log needs to tell.
fn fingerprint(model: &Model) -> (Shape, u64) {
    let mut hasher = FxBuildHasher.build_hasher();
    model.terms().for_each(|term| term.hash(&mut hasher));
    model.commands().for_each(|command| command.trail.actions().len().hash(&mut hasher));
    (Shape::of(model), hasher.finish())
}
