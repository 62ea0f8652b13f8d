//! Proves that some commands cannot run for ever among themselves. If they could, the others would never get a turn.
//!
//! One command *feeds* another if it may enable it, or assigns its counter. Each command either disables itself, or
//! moves its counter towards a bound. Of the commands that run for ever, one would be fed by none of the others, unless
//! feeding goes round in a circle.

use std::collections::BTreeMap;

use crate::graph::Context;
use crate::model::Command;
use crate::term::{Relation, SymbolId, Term};

/// Commands by their numbers, among which feeding has no circle.
#[derive(Default)]
pub struct Progress(BTreeMap<usize, Member>);

struct Member {
    counter: Option<SymbolId>,
    feeds: Vec<usize>,
}

impl Progress {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    pub fn contains(&self, number: usize) -> bool {
        self.0.contains_key(&number)
    }

    /// Adds a command, if the proof still holds with it.
    pub fn try_add(&mut self, context: &mut Context, commands: &[&Command], number: usize) -> bool {
        let own = commands[number];
        let may_repeat = may_end_in(context, own, &Term::bool(true), &own.guard);
        let counter = own.writes().find(|id| may_repeat && is_counter(context, own, *id));
        if may_repeat && counter.is_none() {
            return false;
        }
        let (mut fed, mut feeding) = (Vec::new(), Vec::new());
        for (other, member) in &self.0 {
            fed.extend(feeds(context, own, commands[*other], member.counter).then_some(*other));
            feeding.extend(feeds(context, commands[*other], own, counter).then_some(*other));
        }
        let mut reached = fed.clone();
        let mut next = 0;
        while let Some(member) = reached.get(next).map(|other| &self.0[other]) {
            let new = Vec::from_iter(member.feeds.iter().filter(|other| !reached.contains(other)));
            reached.extend(new);
            next += 1;
        }
        if feeding.iter().any(|other| reached.contains(other)) {
            return false;
        }
        for (_, member) in self.0.iter_mut().filter(|(other, _)| feeding.contains(other)) {
            member.feeds.push(number);
        }
        self.0.insert(number, Member { counter, feeds: fed });
        true
    }
}

/// Whether the command may lead from a state in which `before` holds to one in which `after` does.
fn may_end_in(context: &mut Context, command: &Command, before: &Term, after: &Term) -> bool {
    let known = command.guard.and(before);
    command.branches.iter().any(|branch| !context.solver.refutes(&known.and(&branch.update.wp(after))))
}

fn feeds(context: &mut Context, feeder: &Command, fed: &Command, counter: Option<SymbolId>) -> bool {
    feeder.writes().any(|id| Some(id) == counter)
        || (feeder.writes().any(|id| fed.guard.mentions(id))
            && may_end_in(context, feeder, &fed.guard.not(), &fed.guard))
}

/// Whether all branches move the variable the same way, and it has a bound there.
fn is_counter(context: &mut Context, command: &Command, id: SymbolId) -> bool {
    let variable = context.variable(id).clone();
    [(Relation::Gt, &variable.high), (Relation::Lt, &variable.low)].into_iter().any(|(relation, bound)| {
        let mut values = command.branches.iter().map(|branch| branch.update.wp(&variable.symbol));
        bound.is_some()
            && values.all(|value| context.solver.proves(&command.guard, &value.compare(relation, &variable.symbol)))
    })
}
