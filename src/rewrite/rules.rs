//! Sets of rules: those that are built into pleat, and those that a user adds.

use std::sync::{Arc, LazyLock};

use super::check::{self, RuleCheck};
use super::rule::Rule;
use super::settings::Saturation;
use super::smtlib;
use crate::syntax::{Parser, Source};
use crate::term::meter;
use crate::{Remedy, Result, stack};

const BUILT_IN: [(&str, &str); 7] = [
    ("rules/arithmetic.rules", include_str!("../../rules/arithmetic.rules")),
    ("rules/boolean.rules", include_str!("../../rules/boolean.rules")),
    ("rules/compare.rules", include_str!("../../rules/compare.rules")),
    ("rules/conditional.rules", include_str!("../../rules/conditional.rules")),
    ("rules/counters.rules", include_str!("../../rules/counters.rules")),
    ("rules/minmax.rules", include_str!("../../rules/minmax.rules")),
    ("rules/rounding.rules", include_str!("../../rules/rounding.rules")),
];

/// Rewrite rules for the e-graph. `docs/rules.md` gives their format.
#[derive(Clone, Debug)]
pub struct Rules {
    has_built_in: bool,
    own: Vec<Arc<Rule>>,
    saturation: Saturation,
}

/// Read on first use, since most models have no term that needs them. A test makes sure that none is lost.
static BUILT_IN_RULES: LazyLock<Vec<Arc<Rule>>> = LazyLock::new(|| {
    meter::for_free(|| BUILT_IN.iter().flat_map(|(name, text)| read(&Source::new(*name, *text))).flatten().collect())
});

pub(super) fn read(source: &Source) -> Result<Vec<Arc<Rule>>> {
    let (mut parser, mut rules) = (Parser::new(source)?, Vec::new());
    while !parser.is_done() {
        rules.push(Arc::new(Rule::parse(&mut parser)?));
    }
    Ok(rules)
}

impl Default for Rules {
    fn default() -> Self {
        Self { has_built_in: true, ..Self::none() }
    }
}

impl Rules {
    /// No rule at all. The default has those that are built in.
    pub fn none() -> Self {
        Self { has_built_in: false, own: Vec::new(), saturation: Saturation::default() }
    }

    /// The limits and the cost of the e-graphs in which the rules run.
    pub fn saturation(&self) -> &Saturation {
        &self.saturation
    }

    /// Changes those.
    pub fn saturation_mut(&mut self) -> &mut Saturation {
        &mut self.saturation
    }

    /// The names of the rules that were added.
    pub fn added(&self) -> Vec<&str> {
        self.own.iter().map(|rule| rule.name.as_str()).collect()
    }

    /// These rules without an added one.
    #[must_use]
    pub fn without(&self, name: &str) -> Self {
        Self { own: self.own.iter().filter(|rule| rule.name != name).cloned().collect(), ..self.clone() }
    }

    /// Adds the rules of a file. They are checked before they are used.
    ///
    /// # Errors
    /// If the file is malformed, or a rule's name is taken.
    pub fn add(&mut self, source: &Source) -> Result<()> {
        let mut longer = self.clone();
        for rule in stack::with_room(|| read(source))? {
            if longer.iter().any(|other| other.name == rule.name) {
                return Err(rule
                    .place
                    .clone()
                    .reworded(format!("there is already a rule `{}`", rule.name))
                    .with_remedy(Remedy::RenameRule));
            }
            longer.own.push(rule);
        }
        *self = longer;
        Ok(())
    }

    /// Tries each rule on small and on random values.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn check(&self) -> Result<Vec<RuleCheck>> {
        stack::with_room(|| Ok(self.iter().map(check::check).collect()))
    }

    /// An SMT-LIB script that prints each rule's name, and then `unsat` if the rule is sound.
    ///
    /// # Errors
    /// If the system has no memory for a thread.
    pub fn to_smtlib(&self) -> Result<String> {
        stack::with_room(|| smtlib::script(self.iter()))
    }

    /// Refuses the first of the added rules that fails its check.
    pub(crate) fn require_sound(&self) -> Result<()> {
        self.own
            .iter()
            .find_map(|rule| rule.failure.get_or_init(|| check::check(rule).failure).clone())
            .map_or(Ok(()), Err)
    }

    pub(super) fn are_built_in(&self) -> bool {
        self.own.is_empty()
    }

    pub(super) fn is_added(&self, rule: &Rule) -> bool {
        self.own.iter().any(|own| own.name == rule.name)
    }

    pub(super) fn is_empty(&self) -> bool {
        !self.has_built_in && self.own.is_empty()
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Rule> {
        self.has_built_in.then(|| BUILT_IN_RULES.iter()).into_iter().flatten().chain(&self.own).map(|rule| &**rule)
    }
}

#[test]
fn built_in_files_are_read() {
    for (name, text) in BUILT_IN {
        assert!(!read(&Source::new(name, text)).unwrap().is_empty());
    }
}
