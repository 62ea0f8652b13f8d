//! Which steps of a network can follow which, by constant propagation.
//!
//! A *turn* is the set of states that one step leads to, or the initial states. In modules that take turns, the clock
//! has one value in each of them, and that blocks most steps.

use crate::graph::{Context, Refusal, Scope};
use crate::model::{Command, Model, Update};
use crate::term::{SymbolId, Term, meter};

/// The work grows with the square of the steps.
const MAX_STEPS: usize = 400;

/// The step that leads to a post-image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Entry {
    Start,
    Sync(usize),
    /// The indices of a module, and of one of its commands without an action.
    Command(usize, usize),
}

pub struct Schedule {
    pub images: Vec<PostImage>,
}

pub struct PostImage {
    pub entry: Entry,
    /// The variables that have one literal value in all of its states. `None` if it has no state.
    pub known: Option<Update>,
    /// The steps that those values do not block.
    pub next: Vec<Next>,
}

/// A step that may be taken in a post-image.
pub struct Next {
    /// The post-image of the step.
    pub image: usize,
    /// The variables that it reads, apart from those that are known.
    reads: Scope,
    /// The variables that it may assign, and those that it always does.
    pub written: Scope,
    pub overwritten: Scope,
}

impl Schedule {
    pub fn new(context: &Context, model: &Model) -> Result<Self, Refusal> {
        let silent = model.modules.iter().enumerate().flat_map(|(index, module)| {
            let commands = module.commands.iter().enumerate();
            commands.filter(|(_, command)| command.action.is_none()).map(move |(at, _)| Entry::Command(index, at))
        });
        let entries = [Entry::Start].into_iter().chain((0..model.syncs.len()).map(Entry::Sync)).chain(silent);
        let mut images: Vec<PostImage> =
            entries.map(|entry| PostImage { entry, known: None, next: Vec::new() }).collect();
        if images.len() > MAX_STEPS {
            return Err(Refusal::TooLarge);
        }
        let initial =
            model.variables.iter().filter_map(|v| Some((v.id(), v.initial.clone().filter(Term::is_literal)?)));
        images[0].known = Some(Update::new(initial));
        let mut pending = std::collections::BTreeSet::from([0]);
        while let Some(at) = pending.pop_first() {
            context.within_budget()?;
            let (before, mut next) = (images[at].known.clone().unwrap_or_default(), Vec::new());
            for (index, image) in images.iter_mut().enumerate().skip(1) {
                let Some((step, after)) = follow(model, &before, image.entry, index) else { continue };
                let met = image.known.as_ref().map_or(after.clone(), |known| common(known, &after));
                if image.known.as_ref() != Some(&met) {
                    image.known = Some(met);
                    pending.insert(index);
                }
                next.push(step);
            }
            images[at].next = next;
        }
        Ok(Self { images })
    }
}

impl PostImage {
    /// The variables that the properties, the rewards and the next step read, apart from those that are known.
    pub fn reads(&self, model: &Model) -> Scope {
        let Some(known) = &self.known else { return Scope::default() };
        let observed = model.atoms().chain(model.rewards.iter().map(|reward| &reward.state));
        // A checker evaluates all guards, and one of a blocked step must not become undefined.
        let partial = model.commands().map(|command| &command.guard).filter(|guard| !guard.is_total());
        let own = observed.chain(partial).flat_map(|term| symbols(known, term));
        own.chain(self.next.iter().flat_map(|next| next.reads.iter())).collect()
    }

    pub fn may_share_a_state(&self, other: &Self) -> bool {
        let Some((ours, theirs)) = self.known.as_ref().zip(other.known.as_ref()) else { return false };
        meter::charge(1);
        ours.iter().all(|(id, value)| theirs.get(id).is_none_or(|other| other == value))
    }
}

/// What a term reads where the `known` values hold. One that may be undefined is taken to read all that it mentions.
fn symbols(known: &Update, term: &Term) -> Vec<SymbolId> {
    if term.is_total() { known.wp(term).symbols().to_vec() } else { term.symbols().to_vec() }
}

/// The step from states with the `known` values, and what is known after it. `None` if those values block it.
fn follow(model: &Model, known: &Update, entry: Entry, image: usize) -> Option<(Next, Update)> {
    let (parts, earned): (Vec<Vec<&Command>>, &[Term]) = match entry {
        Entry::Start => return None,
        Entry::Command(module, at) => (vec![vec![&model.modules[module].commands[at]]], &[]),
        Entry::Sync(index) => {
            let offered = model.syncs[index].parts.iter().map(|part| model.commands_of(part).collect());
            (offered.collect(), &model.syncs[index].rewards)
        }
    };
    let enabled = parts.into_iter().map(|mut commands| {
        meter::charge(commands.len());
        commands.retain(|command| !known.falsifies(&command.guard) && !known.wp(&command.guard).is_false());
        (!commands.is_empty()).then_some(commands)
    });
    let parts: Vec<Vec<&Command>> = enabled.collect::<Option<_>>()?;
    let commands = || parts.iter().flatten();
    let reads = commands().flat_map(|command| command.terms()).chain(earned).flat_map(|term| symbols(known, term));
    let written: Scope = commands().flat_map(|command| command.writes()).collect();
    let is_overwritten = |id: &SymbolId| {
        parts.iter().any(|part| part.iter().flat_map(|c| &c.branches).all(|branch| branch.update.get(*id).is_some()))
    };
    let overwritten = written.iter().filter(is_overwritten).collect();
    // A part knows nothing of a variable that another part may assign.
    let after = parts.iter().enumerate().flat_map(|(index, part)| {
        let others = parts.iter().enumerate().filter(|(other, _)| *other != index).flat_map(|(_, part)| part);
        let foreign: Scope = others.flat_map(|command| command.writes()).collect();
        let each = part.iter().flat_map(|command| outcomes(known, command));
        let shared = each.reduce(|a, b| common(&a, &b)).unwrap_or_default();
        Vec::from_iter(shared.iter().filter(|(id, _)| !foreign.contains(*id)).map(|(id, value)| (id, value.clone())))
    });
    let after = Update::new(after);
    Some((Next { image, reads: reads.collect(), written, overwritten }, after))
}

/// For each branch of a command, the variables that have literal values after it.
fn outcomes(known: &Update, command: &Command) -> Vec<Update> {
    let bindings = command.guard.conjuncts().iter().filter_map(Term::as_binding);
    let tested =
        bindings.filter(|(symbol, _)| symbol.has_variables()).map(|(symbol, value)| (symbol.symbols()[0], value));
    let before = known.beside(&Update::new(tested));
    let after = |update: &Update| {
        let assigned = update.iter().map(|(id, value)| (id, before.wp(value))).filter(|(_, value)| value.is_literal());
        let kept = before.iter().filter(|(id, _)| update.get(*id).is_none()).map(|(id, value)| (id, value.clone()));
        Update::new(assigned.chain(kept))
    };
    command.branches.iter().map(|branch| after(&branch.update)).collect()
}

/// The values that both have.
fn common(a: &Update, b: &Update) -> Update {
    Update::new(a.iter().filter(|(id, value)| b.get(*id) == Some(value)).map(|(id, value)| (id, value.clone())))
}
