//! Lists the initial states.

use super::budget::Budget;
use super::code::literal;
use super::store::Store;
use crate::algebra::Rational;
use crate::term::{Bounds, Term, Type};
use crate::{Error, Model, Result};

/// The search for initial states gives up after trying this many values of variables.
const MAX_TRIES: usize = 200_000_000;

/// Adds the initial states to the empty store, but stops once it has more than `limit`.
pub fn add(model: &Model, store: &mut Store, limit: usize, work: Budget) -> Result<()> {
    let mut packed = vec![0; store.packing.width];
    let mut condition = model.initial.clone();
    for (variable, field) in model.variables.iter().zip(&store.packing.fields) {
        let Some(term) = &variable.initial else { continue };
        let subject = || format!("the initial value of `{}`", variable.symbol);
        let value = literal(term).map_err(|fault| fault.error(&subject(), ""))?;
        if !(field.low..=field.high).contains(&value) {
            let outside =
                Error::new(format!("{} is {value}, outside its range [{}..{}]", subject(), field.low, field.high));
            return Err(outside.help("widen the range, or choose other values for the constants"));
        }
        field.set(&mut packed, value);
        condition = condition.with(variable.id(), term);
    }
    let free: Vec<usize> = (0..model.variables.len()).filter(|at| model.variables[*at].initial.is_none()).collect();
    Search { model, store, packed, limit, work, tries: 0 }.extend(&condition, &free)?;
    if store.len() == 0 {
        return Err(Error::new("no state is initial").help("check the initial condition against the ranges"));
    }
    Ok(())
}

struct Search<'a> {
    model: &'a Model,
    store: &'a mut Store,
    packed: Vec<u64>,
    limit: usize,
    work: Budget<'a>,
    tries: usize,
}

impl Search<'_> {
    fn extend(&mut self, condition: &Term, free: &[usize]) -> Result<()> {
        if condition.is_false() {
            return Ok(());
        }
        let Some((&at, rest)) = free.split_first() else {
            literal(condition).map_err(|fault| fault.error("the initial condition", ""))?;
            self.store.number_all(&mut self.packed.clone());
            return Ok(());
        };
        let variable = &self.model.variables[at];
        let known = Bounds::within(&variable.symbol, condition);
        let edge = |edge: &Option<(Rational, bool)>| edge.as_ref().and_then(|(value, _)| value.to_i64());
        let low = self.store.packing.fields[at].low.max(edge(&known.low).unwrap_or(i64::MIN));
        let high = self.store.packing.fields[at].high.min(edge(&known.high).unwrap_or(i64::MAX));
        self.tries = self.tries.saturating_add(high.abs_diff(low) as usize);
        if self.tries > MAX_TRIES {
            let message = format!("`{}` has too many candidates for its initial value", variable.symbol);
            return Err(Error::new(message).help("give it an initial value, or a narrower range"));
        }
        for value in low..=high {
            if self.store.len() > self.limit {
                break;
            }
            self.work.spend(1)?;
            self.store.packing.fields[at].set(&mut self.packed, value);
            let term = if variable.symbol.ty() == Type::Bool { Term::bool(value != 0) } else { Term::int(value) };
            self.extend(&condition.with(variable.id(), &term), rest)?;
        }
        Ok(())
    }
}
