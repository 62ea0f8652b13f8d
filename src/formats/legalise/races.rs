//! Joins the Markovian commands of a Markov automaton that may race to the same state. Storm would keep the rate of one.
//!
//! ```text
//! <> a -> 2 : u;
//! <> b -> 3 : v;      =>      <> a | b -> (a ? 2 : 0) : u + (b ? 3 : 0) : v;
//! ```
//!
//! Requires: no Markovian command earns a reward.

use indexmap::IndexMap;

use crate::Model;
use crate::model::{Branch, Command, Module};
use crate::solver::Solver;
use crate::term::Term;

/// Past so many pairs of commands, any two that the selector does not keep apart are taken to collide.
const MAX_TESTS: usize = 200_000;

pub fn joined(mut model: Model) -> Model {
    let places = model.modules.iter().enumerate().flat_map(|(module, own)| {
        own.commands.iter().enumerate().filter(|(_, command)| command.is_markovian).map(move |(at, _)| (module, at))
    });
    let places = Vec::from_iter(places);
    let commands = Vec::from_iter(places.iter().map(|&(module, at)| model.modules[module].commands[at].clone()));
    let mut moved = Vec::new();
    for members in colliding(&model, &commands).into_iter().filter(|members| members.len() > 1) {
        let branches = members.iter().map(|at| &commands[*at]).flat_map(|command| {
            let rate = |branch: &Branch| Term::ite(&command.guard, &branch.probability, &Term::int(0));
            command.branches.iter().map(move |branch| Branch { probability: rate(branch), ..branch.clone() })
        });
        let guard = Term::any(members.iter().map(|at| commands[*at].guard.clone()));
        let (home, first) = places[members[0]];
        model.modules[home].commands[first] = Command { branches: branches.collect(), ..model.waiting(guard) };
        for (module, at) in members[1..].iter().map(|at| places[*at]) {
            // The location of one module cannot be assigned by another.
            model.modules[module].location.take_if(|_| module != home);
            moved.push((module, at));
        }
    }
    moved.sort_unstable();
    moved.into_iter().rev().for_each(|(module, at)| drop(model.modules[module].commands.remove(at)));
    model
}

/// The positions of the commands in groups, such that no two of different groups collide.
fn colliding(model: &Model, commands: &[Command]) -> Vec<Vec<usize>> {
    let mut solver = model.solver();
    let selector = Module { name: String::new(), commands: commands.to_vec(), location: None }.selector();
    let (mut by_value, mut leaders) = (IndexMap::<Option<Term>, Vec<usize>>::new(), Vec::from_iter(0..commands.len()));
    let leader = |leaders: &[usize], at: usize| {
        std::iter::successors(Some(at), |at| Some(leaders[*at]).filter(|next| next != at)).last().unwrap_or(at)
    };
    let mut tests = 0;
    for (at, command) in commands.iter().enumerate() {
        let value = selector.and_then(|id| command.fixes(id)).filter(Term::is_literal);
        let rivals = match value {
            None => Vec::from_iter(0..at),
            _ => [&value, &None].into_iter().filter_map(|key| by_value.get(key)).flatten().copied().collect(),
        };
        for rival in rivals {
            let (own, other) = (leader(&leaders, at), leader(&leaders, rival));
            tests += 1;
            if own != other && (tests > MAX_TESTS || may_collide(model, &mut solver, command, &commands[rival])) {
                leaders[own.max(other)] = own.min(other);
            }
        }
        by_value.entry(value).or_default().push(at);
    }
    let mut groups = IndexMap::<usize, Vec<usize>>::new();
    (0..commands.len()).for_each(|at| groups.entry(leader(&leaders, at)).or_default().push(at));
    groups.into_values().collect()
}

fn may_collide(model: &Model, solver: &mut Solver, first: &Command, second: &Command) -> bool {
    let both = first.guard.and(&second.guard);
    let agree = |a: &Branch, b: &Branch| {
        let written = a.update.variables().chain(b.update.variables()).filter_map(|id| model.variable(id));
        Term::all(written.map(|variable| a.update.wp(&variable.symbol).equals(&b.update.wp(&variable.symbol))))
    };
    !solver.refutes(&both)
        && first.branches.iter().any(|a| second.branches.iter().any(|b| !solver.refutes(&both.and(&agree(a, b)))))
}
