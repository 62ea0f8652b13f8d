//! Takes an unseen step of an MDP first, where it commutes with every step that is enabled beside it. That is partial
//! order reduction, decided on the text (compare Timmer, Stoelinga and van de Pol on confluence).
//!
//! ```text
//! [] x<N -> (x'=x+1);        [] x<N -> (x'=x+1);
//! [] y<N -> (y'=y+1);   =>   [] y<N & x>=N -> (y'=y+1);      if no property reads `x`
//! ```
//!
//! Requires: the step is one command that earns nothing and changes no atom and no reward. It and each step beside it
//! leave each other enabled and end in the same state in either order. The steps that go first cannot run for ever.
//! Keeps: the distribution of the atoms' values up to stuttering, and of the rewards, for each scheduler.

mod commute;
mod progress;

use std::collections::BTreeMap;

use super::declaration::{Action, Declaration, Outcome, Run};
use crate::graph::{Context, Refusal};
use crate::model::{Aspect, Aspects, Command, Model};
use crate::term::Term;
use commute::{are_apart, commute, leaves_alone};
use progress::Progress;

pub static PASS: Declaration = Declaration::new("confluence", &[&CONFLUENCE]);

static CONFLUENCE: Action = Action {
    word: "confluence",
    effect: "Lets the unseen steps of an MDP that commute with all others go first",
    keeps: Aspects::of(&[Aspect::Traces, Aspect::Choices]),
    runs: &[Run::Network(|context, model, _| confluence(context, model))],
    ..Action::DEFAULT
};

/// A longer guard does not go first, since other commands would have to test it.
const MAX_GUARD_SIZE: usize = 40;

/// Commands are numbered through all modules. A joint step takes one command of each part.
type Joint = Vec<Vec<usize>>;

/// Returns how many commands go first.
fn confluence(context: &mut Context, model: &mut Model) -> Outcome {
    if !model.kind.has_choices() {
        return Err(Refusal::NotConfluent);
    }
    let (commands, joints) = (Vec::from_iter(model.commands()), joints(model));
    let (mut first, mut waits) = (Progress::default(), BTreeMap::<usize, Vec<Term>>::new());
    for number in lone_commands(model, &joints) {
        context.within_budget()?;
        let command = commands[number];
        if !is_unseen(context, model, command) {
            continue;
        }
        let Some(mut rivals) = rivals(context, &commands, &joints, number) else { continue };
        // Of two steps that go first, the earlier one does.
        rivals.retain(|rival| !first.contains(*rival));
        if !rivals.is_empty() && first.try_add(context, &commands, number) {
            rivals.into_iter().for_each(|rival| waits.entry(rival).or_default().push(command.guard.clone()));
        }
    }
    if waits.is_empty() {
        return Err(Refusal::NotConfluent);
    }
    for (number, command) in model.modules.iter_mut().flat_map(|module| &mut module.commands).enumerate() {
        if let Some(guards) = waits.remove(&number) {
            let is_its_turn = context.solver.restrict(&command.guard, &Term::any(guards).not());
            command.guard = command.guard.and(&is_its_turn);
        }
    }
    model.modules.iter_mut().for_each(|module| module.commands.retain(|command| !command.guard.is_false()));
    Ok(first.len())
}

/// The commands without an action as one part, and then each sync.
fn joints(model: &Model) -> Vec<Joint> {
    let modules = model.modules.iter().enumerate();
    let channels = Vec::from_iter(modules.flat_map(|(at, module)| module.commands.iter().map(move |c| (at, c.action))));
    let numbers = |is_in: &dyn Fn(usize) -> bool| (0..channels.len()).filter(|number| is_in(*number)).collect();
    let part = |&(module, action): &_| numbers(&|number| channels[number] == (module, Some(action)));
    let syncs = model.syncs.iter().map(|sync| sync.parts.iter().map(part).collect());
    [vec![numbers(&|number| channels[number].1.is_none())]].into_iter().chain(syncs).collect()
}

/// The commands that are a step of their own in just one way, and whose sync earns nothing.
fn lone_commands(model: &Model, joints: &[Joint]) -> Vec<usize> {
    let earns = |at: usize| at > 0 && !model.syncs[at - 1].rewards.iter().all(Term::is_zero);
    let mut uses = vec![0; model.commands().count()];
    joints.iter().flatten().flatten().for_each(|number| uses[*number] += 1);
    let lone = joints.iter().enumerate().filter(|(at, joint)| joint.len() == 1 && !earns(*at));
    let mut numbers: Vec<usize> = lone.flat_map(|(_, joint)| &joint[0]).copied().filter(|n| uses[*n] == 1).collect();
    numbers.sort_unstable();
    numbers
}

/// Whether the command earns nothing, and changes nothing that a property or the reward of a state or a sync reads.
fn is_unseen(context: &mut Context, model: &Model, command: &Command) -> bool {
    let (guard, in_states) = (&command.guard, || model.rewards.iter().map(|reward| &reward.state));
    let seen = model.atoms().chain(in_states()).chain(model.syncs.iter().flat_map(|sync| &sync.rewards));
    guard.size() <= MAX_GUARD_SIZE
        && guard.is_total()
        && !guard.has_parameters()
        && leaves_alone(context, guard, command, seen)
        && in_states().chain(&command.rewards).all(|reward| context.solver.restrict(guard, reward).is_zero())
}

/// The commands that must wait for this one, if it commutes with every step that may be enabled beside it.
fn rivals(context: &mut Context, commands: &[&Command], joints: &[Joint], number: usize) -> Option<Vec<usize>> {
    let (own, mut rivals) = (commands[number], Vec::new());
    for joint in joints {
        let mut is_beside =
            |other: &usize| *other != number && !context.solver.excludes(&own.guard, &commands[*other].guard);
        let parts: Joint = joint.iter().map(|part| part.iter().copied().filter(&mut is_beside).collect()).collect();
        if parts.iter().any(Vec::is_empty) {
            continue;
        }
        // Two parts may do together what neither does alone, so only one of them may have to do with the command.
        let touches = |other: &&usize| !are_apart(own, commands[**other]);
        let mut touching = parts.iter().filter(|part| part.iter().any(|other| touches(&other)));
        let part = touching.next().map_or(&[][..], |part| part);
        if touching.next().is_some() || !part.iter().filter(touches).all(|at| commute(context, own, commands[*at])) {
            return None;
        }
        // One part blocks a joint step.
        rivals.extend(parts.into_iter().min_by_key(Vec::len)?);
    }
    Some(rivals)
}
