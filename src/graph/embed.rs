//! A Markov automaton as an MDP, and the way back. The passes on graphs then need no rules of their own for rates.
//!
//! ```text
//! [] x=0 -> u;                    [] x=0 -> u;
//! <> x<2 -> 3 : v;          =>    [] x=1 -> 3/4 : v + 1/4 : w;      for a sojourn time of 1/4
//! <> x>0 -> 1 : w;                [] x=2 -> w;                      for a sojourn time of 1
//! ```
//!
//! Where no immediate step is enabled, the Markovian commands race, and that race is the state's only choice. It earns
//! what the state earns in its mean time. If the properties need the [time](Aspect::Time), that is a reward too, and
//! the rates follow from it again. Otherwise all steps of the result are immediate.

use super::steps::cells;
use super::{Context, Edge, Refusal, Shortcut, Transition};
use crate::model::{Aspect, Aspects, Command};
use crate::term::Term;

/// A state's reward becomes part of its step's, and a race earns the mean of its commands.
pub const KEEPS: Aspects = Aspects::ALL.without(Aspect::PathRewards).without(Aspect::StateRewards);

/// A race, with the positions of the edges whose transitions it has, one after the other. A position past the last
/// edge stands for one transition that stays in a deadlock.
pub type Race = (Edge, Vec<usize>);

/// The races of the Markovian edges where `is_stable` says that no immediate one is enabled. Each earns the mean of its
/// edges, and what the `states` earn for each unit of time.
pub fn races(context: &mut Context, is_stable: &Term, racing: &[&Edge], states: &[Term]) -> Result<Vec<Race>, Refusal> {
    let stuck = Term::all(racing.iter().map(|edge| edge.guard.not()));
    let waiting = Edge::of(&Command::idle(stuck, vec![Term::int(0); states.len()]));
    let own = &states[..states.len() - usize::from(context.facts.needs.contains(Aspect::Time))];
    let earns = own.iter().any(|reward| !reward.is_zero()) && !context.permits(Shortcut::ForgetDeadlockRewards);
    let racing = Vec::from_iter(racing.iter().copied().chain(earns.then_some(&waiting)));
    let guards = Vec::from_iter(racing.iter().map(|edge| edge.guard.clone()));
    // Where the regions would be too many, one race has all edges, each under its guard.
    let (regions, are_exact) = match cells(context, &guards) {
        Err(Refusal::TooLarge) => (vec![(Term::any(guards.iter().cloned()), (0..guards.len()).collect())], false),
        cells => (cells?, true),
    };
    let mut races = Vec::new();
    for (region, members) in regions {
        let guard = is_stable.and(&region);
        let when = |at: usize| if are_exact { Term::bool(true) } else { guards[at].clone() };
        let rate = |edge: &Edge| Term::sum(edge.transitions.iter().map(Transition::mass));
        let total = |value: &dyn Fn(&Edge) -> Term| {
            Term::sum(members.iter().map(|at| Term::ite(&when(*at), &value(racing[*at]), &Term::int(0))))
        };
        // No valid instantiation reaches a state whose rates are all 0.
        let exit = total(&rate);
        if exit.is_zero() || context.solver.refutes(&guard) {
            continue;
        }
        let transitions = members.iter().flat_map(|at| {
            racing[*at].transitions.iter().map(move |t| Transition { when: when(*at).and(&t.when), ..t.clone() })
        });
        let earned = |(index, state): (usize, &Term)| state + &total(&|edge| &edge.rewards[index] * &rate(edge));
        let (transitions, rewards) = (transitions.collect(), states.iter().enumerate().map(earned).collect());
        let mut race = Edge { guard, action: None, transitions, rewards, trail: Default::default() };
        race.divide(&exit);
        races.push((race, members));
    }
    Ok(races)
}

/// Takes the sojourn time off a command's rewards. If it is not 0, the command becomes Markovian.
pub fn restore_rates(command: &mut Command) {
    if let Some(time) = command.rewards.pop().filter(|time| !time.is_zero()) {
        command.branches.iter_mut().for_each(|branch| branch.probability = &branch.probability / &time);
        (command.is_markovian, command.trail) = (true, Default::default());
    }
}
