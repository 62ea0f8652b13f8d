//! Takes the steps that concern a group out of the network, and puts their replacements back.

use std::collections::BTreeSet;

use crate::graph::{Context, Refusal};
use crate::model::{Command, Model, Sync, Trail};
use crate::term::Term;

/// A command without an action, or a sync. A step takes one command of each part.
pub struct Joint {
    pub parts: Vec<Vec<Command>>,
    /// Earned on top of the commands' own.
    pub rewards: Vec<Term>,
    pub trail: Trail,
}

/// The network without some of its steps.
pub struct Remainder {
    pub model: Model,
    /// The modules that took part in those steps.
    involved: BTreeSet<usize>,
}

/// Separates the steps in which some command is `concerned`, or whose own reward is. That reward is asked about as a
/// command that only earns it.
pub fn separate(model: &Model, is_concerned: impl Fn(&Command) -> bool) -> (Vec<Joint>, Remainder) {
    let is_taken = |sync: &Sync| {
        sync.parts.iter().flat_map(|part| model.commands_of(part)).any(&is_concerned)
            || is_concerned(&Command::idle(Term::bool(true), sync.rewards.clone()))
    };
    let (taken, syncs): (Vec<Sync>, Vec<Sync>) = model.syncs.iter().cloned().partition(is_taken);
    let mut involved: BTreeSet<usize> = taken.iter().flat_map(|sync| &sync.parts).map(|(module, _)| *module).collect();
    let in_use: BTreeSet<_> = syncs.iter().flat_map(|sync| &sync.parts).copied().collect();
    let (mut joints, mut rest) = (Vec::new(), Model { syncs, ..model.clone() });
    for (index, module) in rest.modules.iter_mut().enumerate() {
        module.commands.retain(|command| match command.action {
            Some(action) => in_use.contains(&(index, action)),
            None if is_concerned(command) => {
                let rewards = vec![Term::int(0); model.rewards.len()];
                joints.push(Joint {
                    parts: vec![vec![without_idle_assignments(command)]],
                    rewards,
                    trail: command.trail.clone(),
                });
                involved.insert(index);
                false
            }
            None => true,
        });
    }
    for sync in taken {
        let parts =
            sync.parts.iter().map(|part| model.commands_of(part).map(without_idle_assignments).collect()).collect();
        joints.push(Joint { parts, trail: Trail::of(&sync.name), rewards: sync.rewards });
    }
    (joints, Remainder { model: rest, involved })
}

/// Drops the assignments of the value that the guard asks for, which would count as moving a member.
fn without_idle_assignments(command: &Command) -> Command {
    let mut plain = command.clone();
    for (branch, old) in plain.branches.iter_mut().zip(&command.branches) {
        branch.update.retain(|id| command.fixes(id).as_ref() != old.update.get(id));
    }
    plain
}

impl Joint {
    /// A command for each way to take the step, but for those whose guards `fact` is proved to exclude.
    pub fn commands(&self, context: &mut Context, fact: &Term, limit: usize) -> Result<Vec<Command>, Refusal> {
        let mut commands =
            vec![Command { trail: self.trail.clone(), ..Command::idle(Term::bool(true), self.rewards.clone()) }];
        for part in &self.parts {
            let mut may_hold = |guard: &Term| context.is_spent() || !context.solver.excludes(fact, guard);
            commands =
                Command::joint(&commands, || part.iter(), &mut { limit }, &mut may_hold).ok_or(Refusal::TooLarge)?;
            context.within_budget()?;
        }
        Ok(commands)
    }
}

impl Remainder {
    /// The network with `commands` for the missing steps. The modules that took part become one, since PRISM lets no
    /// labelled command assign a variable that another module assigns too.
    pub fn with(mut self, mut commands: Vec<Command>, limit: usize) -> Result<Model, Refusal> {
        let involved = Vec::from_iter(self.involved);
        let first = *involved.first().ok_or(Refusal::Unused)?;
        self.model.modules[first].commands.append(&mut commands);
        involved.iter().for_each(|module| self.model.modules[*module].location = None);
        self.model.compose(&involved, limit, &mut |_| true).ok_or(Refusal::TooLarge)
    }
}
