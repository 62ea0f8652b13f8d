//! Commands over the counters of a group, for single steps and for broadcasts alike.

use indexmap::IndexMap;

use super::census::Census;
use super::local;
use crate::algebra::Rational;
use crate::graph::{Context, Refusal};
use crate::model::{Branch, Command, Update, Variable};
use crate::term::Term;

/// A command over the counters that does not assign them yet.
#[derive(Clone)]
pub struct Counted {
    pub guard: Term,
    /// The probability of each outcome.
    pub outcomes: IndexMap<Outcome, Term>,
    pub rewards: Vec<Term>,
}

/// The assignments to the other variables, and how many members arrive in each local state.
pub type Outcome = (Update, Vec<i64>);

/// Rewrites a command that reads only anonymous members, and assigns only those in `places`. There is a result for
/// each case of where those go.
pub fn with_counts(
    context: &mut Context,
    census: &Census,
    mut command: Command,
    places: &[(usize, usize)],
    limit: usize,
) -> Result<Vec<Counted>, Refusal> {
    let (members, mut is_folded) = (census.members, true);
    command.map_terms(&mut |term| {
        census.fold(term).unwrap_or_else(|| {
            is_folded = false;
            term.clone()
        })
    });
    if !is_folded {
        return Err(Refusal::NotCountable);
    }
    let assigned: Vec<Variable> = places.iter().flat_map(|(member, _)| members.variables[*member].clone()).collect();
    let counted = |case: Command| {
        let mut counted = Counted { guard: case.guard, outcomes: IndexMap::new(), rewards: case.rewards };
        for Branch { probability, mut update } in case.branches.into_iter().filter(|b| !b.probability.is_zero()) {
            let mut arrivals = vec![0; census.states.len()];
            for (member, state) in places {
                // No valid run leads to a local state that is not listed, so the member may as well stay.
                let target = members.after(*member, &census.states[*state], &update);
                arrivals[census.states.get_index_of(&target).unwrap_or(*state)] += 1;
            }
            update.retain(|id| !members.own(id));
            counted.add((update, arrivals), probability);
        }
        counted
    };
    Ok(local::with_literal_values(context, command, &assigned, limit)?.into_iter().map(counted).collect())
}

impl Counted {
    pub fn add(&mut self, outcome: Outcome, probability: Term) {
        let sum = self.outcomes.entry(outcome).or_insert(Term::int(0));
        *sum = &*sum + &probability;
    }

    /// Whether something could go wrong in a valuation that stands for none of the input.
    pub fn may_be_ill_formed(&self) -> bool {
        let is_plain = |((update, _), probability): (&Outcome, &Term)| update.is_empty() && probability.is_literal();
        !(self.guard.is_total() && self.outcomes.iter().all(is_plain) && self.rewards.iter().all(Term::is_literal))
    }

    /// Assigns the counters: each gets the members that are `staying`, and those that arrive. The guard keeps them in
    /// range in all valuations, by bounds or by the invariant.
    pub fn into_command(self, census: &Census, staying: &[Term], needs_invariant: bool) -> Command {
        let all = Term::int(census.members.len() as i64);
        let (mut conditions, mut branches) = (vec![census.has_placed()], Vec::new());
        for ((update, arrivals), probability) in self.outcomes {
            let values: Vec<Term> = staying.iter().zip(arrivals).map(|(old, new)| old + &Term::int(new)).collect();
            conditions.extend(values.iter().filter(|_| !needs_invariant).map(|value| value.at_most(&all)));
            let counts = Update::new(census.counters.iter().filter_map(Term::id).zip(values));
            branches.push(Branch { probability, update: update.beside(&counts) });
        }
        conditions.extend(needs_invariant.then(|| census.is_complete()));
        conditions.push(self.guard);
        Command { branches, ..Command::idle(Term::all(conditions), self.rewards) }
    }
}

/// The number of ways to line up `chosen` of `all` things.
pub fn falling(all: i64, chosen: i64) -> Rational {
    (0..chosen).fold(Rational::ONE, |product, at| &product * &(all - at).into())
}

/// The number of ways to pick `chosen` of `all` things.
pub fn binomial(all: i64, chosen: i64) -> Rational {
    falling(all, chosen).checked_div(&falling(chosen, chosen)).unwrap_or(Rational::ZERO)
}
