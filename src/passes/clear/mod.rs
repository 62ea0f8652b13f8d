//! Gives a variable of a network its initial value again after the steps that leave it dead. No module is composed.
//!
//! ```text
//! module policy                                   module policy
//!   [pick] turn=0 -> (move'=H);          =>         [pick] turn=0 -> (move'=H);
//! endmodule                                         [go] true -> (move'=0);
//! // Another module reads `move` on [go].         endmodule
//! ```
//!
//! It is `reset` for modules that take turns. The [`Schedule`] says which steps can follow which.
//!
//! Requires: one module assigns the variable, and it has an initial value.
//! Keeps: strong bisimulation. A state is cleared in the same way by whichever step it is entered, so none is added.

mod schedule;

use super::declaration::{Action, Declaration, Outcome, Run};
use crate::dataflow::liveness;
use crate::graph::{Context, Scope};
use crate::model::{ActionId, Aspects, Branch, Command, Model, Update};
use crate::sparse::Sparse;
use crate::term::{SymbolId, Term};
use schedule::{Entry, Schedule};

pub static PASS: Declaration =
    Declaration { maps_back: false, builds_on: &[&super::reset::PASS], ..Declaration::new("clear", &[&CLEAR]) };

static CLEAR: Action = Action {
    word: "clear",
    effect: "Gives a variable its initial value after the steps that leave it dead",
    keeps: Aspects::BISIMULATION,
    runs: &[Run::Network(|context, model, _| clear(context, model))],
    counts_all_changes: true,
    ..Action::DEFAULT
};

/// Returns the number of pairs of a step and a variable that it now clears.
fn clear(context: &Context, model: &mut Model) -> Outcome {
    let schedule = Schedule::new(context, model)?;
    let live = live_variables(model, &schedule);
    let mut plan = Vec::new();
    for variable in &model.variables {
        context.within_budget()?;
        let (id, modules) = (variable.id(), 0..model.modules.len());
        let mut owners =
            modules.filter(|at| model.modules[*at].commands.iter().flat_map(Command::writes).any(|w| w == id));
        if let (Some(owner), None, Some(rest)) = (owners.next(), owners.next(), &variable.initial) {
            let subject = Subject { model, schedule: &schedule, id, owner, rest };
            plan.extend(subject.clearing_steps(&live).into_iter().map(|step| (step, owner, id, rest.clone())));
        }
    }
    let entries: Vec<Entry> = schedule.images.iter().map(|image| image.entry).collect();
    Ok(plan.into_iter().filter(|(step, owner, id, rest)| assign(model, entries[*step], *owner, *id, rest)).count())
}

/// For each post-image, the variables whose values may still be read.
fn live_variables(model: &Model, schedule: &Schedule) -> Vec<Scope> {
    let mut graph = Sparse::default();
    for image in &schedule.images {
        graph.push_choice((), image.next.iter().map(|next| (next.image as u32, &next.overwritten)));
        graph.close_state(false);
    }
    let before = |overwritten: &&Scope, live: &Scope| live.iter().filter(|id| !overwritten.contains(*id)).collect();
    liveness::live(&graph, schedule.images.iter().map(|image| image.reads(model)), &before, &|_| None)
}

/// One variable, with the module that assigns it and its initial value.
struct Subject<'a> {
    model: &'a Model,
    schedule: &'a Schedule,
    id: SymbolId,
    owner: usize,
    rest: &'a Term,
}

impl Subject<'_> {
    /// The post-images whose steps have to assign the initial value.
    fn clearing_steps(&self, live: &[Scope]) -> Vec<usize> {
        let images = &self.schedule.images;
        let is_dead = |at: usize| {
            let is_free = images[at].known.as_ref().is_some_and(|known| known.get(self.id).is_none());
            is_free && images[at].entry != Entry::Start && !live[at].contains(self.id)
        };
        let mut cleared: Vec<bool> = (0..images.len()).map(is_dead).collect();
        while let Some(at) = (0..images.len()).find(|at| cleared[*at] && !self.can_stay_cleared(*at, &cleared)) {
            cleared[at] = false;
        }
        (0..images.len()).filter(|at| cleared[*at] && self.needs_assignment(*at, &cleared)).collect()
    }

    /// Whether the variable has its initial value in all states of the post-image.
    fn rests(&self, at: usize, cleared: &[bool]) -> bool {
        let image = &self.schedule.images[at];
        let is_known = image.known.as_ref().is_some_and(|known| known.get(self.id) == Some(self.rest));
        cleared[at] || is_known || image.entry == Entry::Start
    }

    /// A cleared state must not also occur with the old value, or the model would gain a state.
    fn can_stay_cleared(&self, at: usize, cleared: &[bool]) -> bool {
        let images = &self.schedule.images;
        images[at].next.iter().all(|next| cleared[next.image] || next.overwritten.contains(self.id))
            && (0..images.len())
                .all(|other| self.rests(other, cleared) || !images[at].may_share_a_state(&images[other]))
            && (self.can_assign(images[at].entry) || !self.needs_assignment(at, cleared))
    }

    fn needs_assignment(&self, at: usize, cleared: &[bool]) -> bool {
        self.schedule.images.iter().enumerate().any(|(before, image)| {
            let mut entering = image.next.iter().filter(|next| next.image == at);
            entering.any(|next| next.written.contains(self.id) || !self.rests(before, cleared))
        })
    }

    /// The owner can join any joint step, but its commands for one must serve no other.
    fn can_assign(&self, entry: Entry) -> bool {
        match entry {
            Entry::Start => false,
            Entry::Command(module, _) => module == self.owner,
            Entry::Sync(index) => {
                let part = self.model.syncs[index].parts.iter().find(|(module, _)| *module == self.owner);
                part.is_none_or(|part| self.model.syncs.iter().filter(|sync| sync.parts.contains(part)).count() == 1)
            }
        }
    }
}

/// Lets a step set the variable. Returns whether that has changed a command.
fn assign(model: &mut Model, entry: Entry, owner: usize, id: SymbolId, rest: &Term) -> bool {
    let action = if let Entry::Sync(index) = entry { Some(action_of(model, index, owner)) } else { None };
    let (clearing, mut changed) = (Update::new([(id, rest.clone())]), false);
    for (at, command) in model.modules[owner].commands.iter_mut().enumerate() {
        if entry == Entry::Command(owner, at) || (action.is_some() && command.action == action) {
            for Branch { update, .. } in &mut command.branches {
                changed |= update.get(id) != Some(rest);
                *update = clearing.beside(update);
            }
        }
    }
    changed
}

/// The action by which a module takes part in a sync. If it did not, it joins with a command that is always enabled.
fn action_of(model: &mut Model, sync: usize, module: usize) -> ActionId {
    if let Some((_, action)) = model.syncs[sync].parts.iter().find(|(other, _)| *other == module) {
        return *action;
    }
    let action = model.fresh_action();
    let idle = Command::idle(Term::bool(true), vec![Term::int(0); model.rewards.len()]);
    model.modules[module].commands.push(Command { action: Some(action), ..idle });
    model.syncs[sync].parts.push((module, action));
    model.syncs[sync].parts.sort();
    action
}
