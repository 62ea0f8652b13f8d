//! Gives a model's symbols names that PRISM and Storm both accept, and spells terms with them.

use rustc_hash::FxHashMap;

use crate::Model;
use crate::formats::identifiers::{Identifiers, renamings};
use crate::formats::properties::Readers;
use crate::term::{Layout, SymbolId, Term, Type, Usage};

/// The words that PRISM, Storm or PAYNT reserves, in a model or in a property.
#[rustfmt::skip]
pub const RESERVED: &[&str] = &[
    "A", "C", "E", "F", "G", "I", "LRA", "P", "Pmax", "Pmaxmax", "Pmaxmin", "Pmin", "Pminmax", "Pminmin", "R", "Rmax",
    "Rmaxmax", "Rmaxmin", "Rmin", "Rminmax", "Rminmin", "S", "U", "W", "X", "array", "atLeastOneOf", "atMostOneOf", "bool",
    "ceil", "clock", "const", "csg", "ctmc", "ctmdp", "double", "dtmc", "endinit", "endinvariant", "endmodule",
    "endobservables", "endplayer", "endrewards", "endsystem", "exactlyOneOf", "filter", "floor", "formula", "func",
    "global", "hole", "init", "int", "invariant", "label", "log", "ma", "max", "maxmax", "maxmin", "mdp", "min",
    "minmax", "minmin", "mod", "module", "multi", "nondeterministic", "observable", "observables", "of", "player",
    "pomdp", "popta", "pow", "prob", "probabilistic", "pta", "quantile", "rate", "rewards", "round", "smg",
    "stochastic", "system",
];

pub struct Speller {
    pub identifiers: Identifiers,
    /// The names of the symbols, and of the subterms that have a formula.
    names: FxHashMap<Term, String>,
    known: FxHashMap<(Term, Usage), String>,
}

impl Speller {
    /// A symbol keeps its name if it can. An open constant is part of the interface, so it has the first claim, and keeps
    /// a name that one of the `readers` takes: for Storm the letter of an operator, and for PRISM one like `trueRate`.
    pub fn new(model: &Model, readers: Readers) -> Self {
        let mut identifiers = Identifiers::new(RESERVED);
        let is_letter = |name: &str| readers != Readers::Prism && matches!(name.as_bytes(), [b'A'..=b'Z']);
        let is_word = |rest: &str| !rest.is_empty() && rest.bytes().all(|c| c.is_ascii_alphanumeric() || c == b'_');
        let extends_true = |name: &str| name.strip_prefix("true").is_some_and(is_word);
        let names = identifiers.name_symbols(model, |name| is_letter(name) || extends_true(name));
        Self { identifiers, names, known: FxHashMap::default() }
    }

    /// A line for each of the symbols whose name has changed.
    pub fn renamings<'t>(&self, symbols: impl Iterator<Item = &'t Term>) -> Vec<String> {
        renamings(symbols, &self.names)
    }

    /// Returns the definition. From here on the term is spelt by its name.
    pub fn formula(&mut self, term: &Term, number: usize) -> String {
        let (body, name) = (self.term(term), self.identifiers.fresh(&format!("f{number}")));
        self.names.insert(term.clone(), name.clone());
        format!("formula {name} = {body};")
    }

    /// A condition, or a number that must keep its type.
    pub fn term(&mut self, term: &Term) -> String {
        self.spell(term, Usage::Typed)
    }

    /// A guard that tests the `selectors` first, and then for single values. Storm stops at the first conjunct that fails,
    /// and these mostly do.
    pub fn guard(&mut self, guard: &Term, selectors: &[SymbolId]) -> String {
        let is_test = |part: &Term| part.is_total() && part.symbols().iter().all(|id| selectors.contains(id));
        let mut parts = guard.conjuncts().to_vec();
        let is_narrow = |part: &Term| !selectors.is_empty() && part.is_total() && part.share() < 0.5;
        parts.sort_by_key(|part| (!is_test(part), !is_narrow(part)));
        if parts == guard.conjuncts() || self.names.contains_key(guard) {
            return self.term(guard);
        }
        let is_named = |part: &Term| part.id().is_none() && self.names.contains_key(part);
        let plan = |part: Term| if is_named(&part) { Layout::Name(part) } else { part.layout(Usage::Typed, &is_named) };
        let layout = Layout::And(parts.into_iter().map(plan).collect());
        layout.spell(&|part| self.names.get(part).cloned().unwrap_or_default())
    }

    /// A probability, a rate or a reward.
    pub fn weight(&mut self, term: &Term) -> String {
        self.spell(term, Usage::Real)
    }

    fn spell(&mut self, term: &Term, usage: Usage) -> String {
        let name = self.names.get(term).filter(|_| term.keeps_its_name(usage));
        if let Some(text) = name.or_else(|| self.known.get(&(term.clone(), usage))) {
            return text.clone();
        }
        let layout = term.layout(usage, &|part| part.id().is_none() && self.names.contains_key(part));
        let text = layout.spell(&|part| self.names.get(part).cloned().unwrap_or_default());
        self.known.insert((term.clone(), usage), text.clone());
        text
    }
}

pub fn type_name(ty: Type) -> &'static str {
    match ty {
        Type::Bool => "bool",
        Type::Int => "int",
        Type::Real => "double",
    }
}

/// Text that cannot end the comment it stands in, and that is ASCII, as Storm's parser expects.
pub fn comment(text: &str) -> String {
    let safe = |c: char| if c == ' ' || c.is_ascii_graphic() { c.to_string() } else { c.escape_default().to_string() };
    format!("// {}", text.chars().map(safe).collect::<String>())
}

/// The comment for a name that has changed because a tool reserves it.
pub fn renaming(what: &str, wanted: &str, name: &str) -> Option<String> {
    RESERVED.contains(&wanted).then(|| comment(&format!("Renamed: the {what} {wanted} is {name}")))
}
