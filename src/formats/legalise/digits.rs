//! Writes a wide counter as two digits, and its own name as a formula.
//!
//! ```text
//! x : [0..N];             formula x = min(32*x_high+x_low,N);
//! [] x<N -> (x'=x+1);  => [] x<N -> (x_high'=floor((x+1)/32)) & (x_low'=mod(x+1,32));
//! ```
//!
//! Each value has one pair of digits. The pairs past the upper bound are not reached, and stand for that bound, so a
//! command that is well-formed in all valuations stays so.

use crate::Model;
use crate::formats::identifiers::Identifiers;
use crate::model::{Update, Variable};
use crate::term::{Operator, Term, Type};

/// Adds the digits of each variable that has a radix, and assigns them in its place. Returns each such variable's
/// symbol with its value in terms of the digits.
pub fn split(model: &mut Model) -> Vec<(Term, Term)> {
    let counters: Vec<Variable> = model.variables.iter().filter(|variable| variable.radix.is_some()).cloned().collect();
    counters.iter().filter_map(|counter| Some((counter.symbol.clone(), split_one(model, counter)?))).collect()
}

fn split_one(model: &mut Model, counter: &Variable) -> Option<Term> {
    let (radix, least, greatest) = (Term::int(counter.radix?), counter.low.as_ref()?, counter.high.as_ref()?);
    let upper = |value: &Term| (&(value - least) / &radix).floor();
    let lower = |value: &Term| Term::apply(Operator::Mod, &[value - least, radix.clone()]);
    let start = counter.initial.as_ref()?;
    let mut names = Identifiers::new(&[]);
    model.symbols().for_each(|symbol| names.reserve(&symbol.to_string()));
    let mut declare = |suffix: &str, last: Term, initial: Term| {
        let name = names.fresh(&format!("{}_{suffix}", counter.symbol));
        let digit = Variable::new(model.fresh_id(), &name, Type::Int, Some(Term::int(0)), Some(last), Some(initial));
        model.variables.push(digit.clone());
        digit
    };
    // PRISM refuses a range of one value, and Storm a `mod` in an initial value.
    let high = declare("high", Term::apply(Operator::Max, &[upper(greatest), Term::int(1)]), upper(start));
    let low = declare("low", &radix - &Term::int(1), &(start - least) - &(&radix * &upper(start)));

    let commands = model.modules.iter_mut().flat_map(|module| &mut module.commands);
    for update in commands.flat_map(|command| &mut command.branches).map(|branch| &mut branch.update) {
        let Some(value) = update.get(counter.id()) else { continue };
        let digits = Update::new([(high.id(), upper(value)), (low.id(), lower(value))]);
        update.retain(|id| id != counter.id());
        *update = update.beside(&digits);
    }
    let joined = Term::sum([&radix * &high.symbol, low.symbol, least.clone()]);
    Some(Term::apply(Operator::Min, &[joined, greatest.clone()]))
}
