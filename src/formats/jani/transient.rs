//! Writes out JANI's transient variables, in which it keeps labels and rewards.

use indexmap::IndexMap;

use crate::model::Update;
use crate::syntax::{Span, limits};
use crate::term::{SymbolId, Term};
use crate::{Model, Result};

pub struct Transient<'a> {
    pub name: &'a str,
    pub symbol: Term,
    pub initial: Term,
    /// The values that locations give it, each with the condition for being there.
    pub cases: Vec<(Term, Term)>,
}

#[derive(Default)]
pub struct Transients<'a> {
    pub by_id: IndexMap<SymbolId, Transient<'a>>,
    /// For each command of each module: the probability of each destination, and what it gives transient variables.
    pub effects: Vec<Vec<Vec<(Term, Update)>>>,
}

impl Transients<'_> {
    /// Gives each the value that it has in a state.
    pub fn in_state(&self, span: Span) -> Result<Update> {
        let at_rest = self.at_rest();
        let values = self.by_id.iter().map(|(id, transient)| {
            let mut places: IndexMap<&Term, Vec<Term>> = IndexMap::new();
            transient.cases.iter().for_each(|(place, value)| places.entry(value).or_default().push(place.clone()));
            let value = places.into_iter().try_fold(transient.initial.clone(), |otherwise, (value, places)| {
                let value = Term::ite(&Term::any(places), &at_rest.wp(value), &otherwise);
                limits::check(&value, span).map(|()| value)
            })?;
            Ok((*id, value))
        });
        Ok(Update::new(values.collect::<Result<Vec<_>>>()?))
    }

    /// Gives each its initial value.
    fn at_rest(&self) -> Update {
        Update::new(self.by_id.iter().map(|(id, transient)| (*id, transient.initial.clone())))
    }

    /// Gives each command what its destinations add to `value`, and each step what `value` is without them.
    pub fn earn_on_steps(&self, value: &Term, index: usize, model: &mut Model, span: Span) -> Result<()> {
        let at_rest = self.at_rest();
        let base = at_rest.wp(value);
        for (module, effects) in model.modules.iter_mut().zip(&self.effects) {
            for (command, effects) in module.commands.iter_mut().zip(effects) {
                let gains: Vec<Term> =
                    effects.iter().map(|(_, effect)| &effect.beside(&at_rest).wp(value) - &base).collect();
                let expected =
                    || Term::sum(effects.iter().zip(&gains).map(|((probability, _), gain)| probability * gain));
                let gain = if gains.iter().all(|gain| *gain == gains[0]) { gains[0].clone() } else { expected() };
                command.rewards[index] = if command.action.is_none() { &gain + &base } else { gain };
            }
        }
        let is_transient = |term: &Term| term.symbols().iter().any(|id| self.by_id.contains_key(id));
        let is_linear = value.expanded().function().as_polynomial().is_some_and(|sum| {
            sum.terms().iter().all(|(monomial, _)| {
                let factors: Vec<_> = monomial.powers().iter().filter(|(factor, _)| is_transient(factor)).collect();
                factors.is_empty() || matches!(factors[..], [(factor, 1)] if factor.id().is_some())
            })
        });
        if !is_linear && model.syncs.iter().any(|sync| sync.parts.len() > 1) {
            return Err(span
                .error("this reward is not linear in the transient variables")
                .help("give it a variable of its own"));
        }
        model.syncs.iter_mut().for_each(|sync| sync.rewards[index] = base.clone());
        Ok(())
    }
}
