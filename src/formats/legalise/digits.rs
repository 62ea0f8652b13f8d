//! Writes a wide counter as two digits, and its own name as a formula.
//!
//! ```text
//! x : [0..N];             formula x = min(32*x_high+x_low,N);
//! [] x<N -> (x'=x+1);  => [] x<N -> (x_high'=(x_low=31 ? x_high+1 : x_high)) & (x_low'=(x_low=31 ? 0 : x_low+1));
//! ```
//!
//! Each value has one pair of digits. The pairs past the upper bound are not reached, and stand for that bound, so a
//! command that is well-formed in all valuations stays so: none moves the counter up from there, and they have room below.

use crate::Model;
use crate::formats::identifiers::Identifiers;
use crate::model::{Update, Variable};
use crate::term::{Node, Operator, Term, Type};

/// Adds the digits of each variable that has a radix, and assigns them in its place. Returns each such variable's
/// symbol with its value in terms of the digits.
pub fn split(model: &mut Model) -> Vec<(Term, Term)> {
    let counters: Vec<Variable> = model.variables.iter().filter(|variable| variable.radix.is_some()).cloned().collect();
    counters.iter().filter_map(|counter| Some((counter.symbol.clone(), split_one(model, counter)?))).collect()
}

fn split_one(model: &mut Model, counter: &Variable) -> Option<Term> {
    let (radix, least, greatest) = (Term::int(counter.radix?), counter.low.as_ref()?, counter.high.as_ref()?);
    let upper = |value: &Term| (&(value - least) / &radix).floor();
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
        let digits =
            Digits { counter: &counter.symbol, least, radix: counter.radix?, own: [&high.symbol, &low.symbol] };
        let digits = Update::new([high.id(), low.id()].into_iter().zip(digits.of(value)));
        update.retain(|id| id != counter.id());
        *update = update.beside(&digits);
    }
    let joined = Term::sum([&radix * &high.symbol, low.symbol, least.clone()]);
    Some(Term::apply(Operator::Min, &[joined, greatest.clone()]))
}

struct Digits<'a> {
    counter: &'a Term,
    least: &'a Term,
    radix: i64,
    /// The counter's own, the higher first.
    own: [&'a Term; 2],
}

impl Digits<'_> {
    /// The digits of a value. A short step of the counter is written with a carry, which Storm evaluates far sooner than
    /// a quotient and a remainder.
    fn of(&self, value: &Term) -> [Term; 2] {
        let choose = |test: &Term, then: [Term; 2], otherwise: [Term; 2]| {
            [0, 1].map(|at| Term::ite(test, &then[at], &otherwise[at]))
        };
        let (radix, [high, low]) = (Term::int(self.radix), self.own);
        match ((value - self.counter).as_i64().filter(|step| step.abs() < self.radix), value.node()) {
            (Some(step), _) => {
                let (moved, sign) = (low + &Term::int(step), Term::int(step.signum()));
                let carries = if step < 0 { moved.at_most(&Term::int(-1)) } else { radix.at_most(&moved) };
                let wrapped = &moved - &(&sign * &radix);
                let wrapped =
                    carries.as_binding().map_or(wrapped.clone(), |(_, at)| wrapped.with(low.symbols()[0], &at));
                choose(&carries, [high + &sign, wrapped], [high.clone(), moved])
            }
            (_, Node::Apply(Operator::Ite, parts)) => choose(&parts[0], self.of(&parts[1]), self.of(&parts[2])),
            (_, Node::Apply(end @ (Operator::Min | Operator::Max), parts))
                if value.mentions(self.counter.symbols()[0]) && !parts.iter().all(Term::has_variables) =>
            {
                let [lesser, greater] = if *end == Operator::Min { [0, 1] } else { [1, 0] }.map(|at| &parts[at]);
                choose(&lesser.at_most(greater), self.of(&parts[0]), self.of(&parts[1]))
            }
            _ => {
                let offset = value - self.least;
                [(&offset / &radix).floor(), Term::apply(Operator::Mod, &[offset, radix])]
            }
        }
    }
}
