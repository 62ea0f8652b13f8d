//! Tells which open constants a model has, which of them it needs, and for what.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Points;
use super::valuation::Valuation;
use crate::syntax::choices;
use crate::term::{SymbolId, Term, Type};
use crate::{Error, Model, Remedy, Result, stack};

impl Model {
    /// The names of the open constants, in the order of their declaration.
    pub fn open_constants(&self) -> Vec<&str> {
        self.constants.iter().filter_map(|constant| Some(&*constant.as_symbol()?.name)).collect()
    }

    /// Those of the open constants that the commands, the declarations or the properties mention.
    pub fn used_constants(&self) -> Vec<&str> {
        let used = stack::with_room(|| Ok(self.constants_in(self.substance()))).unwrap_or_default();
        used.into_iter().filter_map(|constant| Some(&*constant.as_symbol()?.name)).collect()
    }

    /// Makes sure that the points name only open constants, and all that are used.
    ///
    /// # Errors
    /// If they do not.
    pub fn require_values_from(&self, points: &Points) -> Result<()> {
        stack::with_room(|| self.require_all_but(&self.named_constants(points.names())?))
    }

    /// Refuses to go on if the model uses an open constant other than the `given` ones.
    pub(super) fn require_all_but(&self, given: &[&Term]) -> Result<()> {
        let (given, mut missing) = (FxHashSet::from_iter(given), self.constants_in(self.substance()));
        missing.retain(|constant| !given.contains(constant));
        require_none(&missing)
    }

    /// Refuses to go on while an open constant has a say in which states there are.
    pub(crate) fn require_fixed_sizes(&self) -> Result<()> {
        stack::with_room(|| require_none(&self.shaping_constants()))
    }

    /// The open constants that decide which states there are, or are bounds of a property.
    pub(crate) fn sizes(&self) -> Vec<&Term> {
        self.constants_in(self.structure().chain(self.properties.iter().flat_map(|property| property.bounds())))
    }

    /// The name of each property, or its text if it has none.
    pub fn property_titles(&self) -> Vec<&str> {
        self.properties.iter().map(|property| property.title()).collect()
    }

    /// The model with some of its open constants fixed. A value is a decimal, a fraction, `true` or `false`.
    ///
    /// # Errors
    /// If a name is no open constant, or a value has the wrong type or breaks an assumption.
    pub fn instantiate(&self, values: &[(&str, &str)]) -> Result<Model> {
        let (names, texts): (Vec<String>, Vec<String>) =
            values.iter().map(|(n, v)| (n.to_string(), v.to_string())).unzip();
        let mut model =
            stack::with_room(|| Valuation::read(&self.named_constants(&names)?, &texts)?.instantiate(self))?;
        model.origin.given.extend(names.into_iter().zip(texts));
        Ok(model)
    }

    pub(crate) fn named_constants(&self, names: &[String]) -> Result<Vec<&Term>> {
        let known: FxHashMap<&str, &Term> = self.open_constants().into_iter().zip(&self.constants).collect();
        let find = |name: &String| {
            let help = || choices(name, "open constants", self.open_constants());
            let unknown = || Error::new(format!("{} has no open constant `{name}`", self.source)).help(help());
            let defined =
                || Error::new(format!("`{name}` already has a value")).with_remedy(Remedy::OpenConstant(name.clone()));
            known
                .get(name.as_str())
                .copied()
                .ok_or_else(|| if self.origin.constants.contains(name) { defined() } else { unknown() })
        };
        names.iter().map(find).collect()
    }

    /// Every term that an answer depends on.
    pub(crate) fn substance(&self) -> impl Iterator<Item = &Term> {
        let rewards = self.rewards.iter().map(|r| &r.state).chain(self.syncs.iter().flat_map(|sync| &sync.rewards));
        let bounds = self.properties.iter().flat_map(|property| property.bounds());
        self.structure().chain(self.commands().flat_map(|command| command.terms())).chain(rewards).chain(bounds)
    }

    /// The open constants that occur in the terms.
    pub(crate) fn constants_in<'a>(&self, terms: impl Iterator<Item = &'a Term>) -> Vec<&Term> {
        let used: FxHashSet<SymbolId> = terms.flat_map(Term::symbols).copied().collect();
        self.constants.iter().filter(|constant| used.contains(&constant.symbols()[0])).collect()
    }
}

/// Refuses to go on while the given constants have no value.
pub fn require_none(open: &[&Term]) -> Result<()> {
    const SHOWN: usize = 6;
    if open.is_empty() {
        return Ok(());
    }
    let names: Vec<String> = open.iter().take(SHOWN).map(ToString::to_string).collect();
    let more = if open.len() > SHOWN { format!(" and {} more", open.len() - SHOWN) } else { String::new() };
    let example = |constant: &&Term| match constant.ty() {
        Type::Bool => format!("{constant}=true"),
        Type::Int => format!("{constant}=4"),
        Type::Real => format!("{constant}=0.5"),
    };
    let example = open.iter().take(SHOWN).map(example).collect::<Vec<_>>().join(",");
    Err(Error::new(format!("no value is given for {}{more}", names.join(", ")))
        .with_remedy(Remedy::GiveValues(example)))
}
