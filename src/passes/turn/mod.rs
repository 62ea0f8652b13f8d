//! Joins some joint steps with each step that can follow them. The states between them go, and the modules stay apart
//! unless one reads what another has just assigned.
//!
//! ```text
//! [pick] d=0 -> (d'=H);          [pick_left]  d=0 & H=1 -> true;
//! [left] d=1 -> (d'=0);    =>    [pick_right] d=0 & H=2 -> true;
//! [right] d=2 -> (d'=0);
//! ```
//!
//! Most sketches work like this: the holes pick a move, and other modules then make it.
//!
//! Requires: only holes in commands decide which states there are, since the conditions are checked on the states of
//! all members. A first step leads neither to a deadlock nor to another first step. It changes nothing that a property
//! sees, unless it decides them all in a state that no other step enters. In a DTMC no other step is enabled with it,
//! and its coin has no say in which step follows. In an MDP it flips no coin.
//! Keeps: the values of unbounded reachability. Commands that run only behind the goals are dropped.

mod join;
mod label;

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::declaration::{Action, Call, Declaration, Outcome, Run, Syntax};
use crate::graph::{Context, Refusal};
use crate::model::{Aspects, Model, View};
use crate::space::{Budget, Choice, Family};
use crate::term::{Term, meter};

pub static PASS: Declaration = Declaration {
    builds_on: &[&super::eliminate::PASS, &super::decide::PASS],
    ..Declaration::new("turn", &[&TURN, &LABEL])
};

static TURN: Action = Action {
    word: "turn",
    syntax: Syntax::Actions,
    effect: "Joins the step of each of these actions with the steps that follow it",
    runs: &[Run::Network(turn)],
    ..Action::DEFAULT
};

pub static LABEL: Action = Action {
    word: "label",
    effect: "Gives the commands without an action one for `turn`: their module's name and a number",
    keeps: Aspects::ALL,
    runs: &[Run::Network(|_, model, _| Ok(label::label(model)))],
    counts_all_changes: true,
    ..Action::DEFAULT
};

/// The transitions of all members together that are built at most.
const MAX_EXPLORED: usize = 4_000_000;

type Set<T> = IndexSet<T, FxBuildHasher>;

/// What the states of the members show. A step is an index into [`Family::sources`].
#[derive(Default)]
struct Observed {
    /// A first step, with one that follows it.
    pairs: Set<(usize, usize)>,
    /// The steps that are still taken on their own.
    lone: Set<usize>,
    /// The states that will be left.
    left: Set<usize>,
    /// The states after a first step that decide every property. The second step must not undo that.
    ends: Set<usize>,
}

/// Returns the number of new joint steps.
fn turn(context: &mut Context, model: &mut Model, call: &mut Call) -> Outcome {
    let index = |name: &String| model.syncs.iter().position(|sync| sync.name == *name).ok_or(Refusal::Unused);
    let firsts = call.arguments.actions.iter().map(index).collect::<Result<Vec<_>, _>>()?;
    if model.kind.has_rates() {
        return Err(Refusal::Visible);
    }
    let mut states = family(context, model, false)?;
    let mut observed = Observer { model, family: &states, firsts: &firsts, goes_on: false }.observe(context)?;
    let has_ends = !observed.ends.is_empty();
    if has_ends {
        // A joined step is enabled only with its second step, so those behind the goals must be known too.
        states = family(context, model, true)?;
        observed = Observer { model, family: &states, firsts: &firsts, goes_on: true }.observe(context)?;
    }
    let decided = has_ends.then(|| Term::all(model.views().iter().map(View::decided)));
    let pairs: Vec<_> = observed.pairs.iter().map(|(a, b)| (&states.sources[*a], &states.sources[*b])).collect();
    let lone: Vec<_> = observed.lone.iter().map(|source| &states.sources[*source]).collect();
    let (mut joined, count) = join::join(model, &pairs, &lone, decided.as_ref(), call.limits.transitions)?;
    if has_ends {
        // Some modules take their second step all the same. Nothing is known of what would follow in that state.
        super::stop::stop(&mut joined)?;
    }
    *model = joined;
    Ok(count)
}

/// The states of all members, past those that decide every property only if it `goes_on`.
pub(super) fn family(context: &Context, model: &Model, goes_on: bool) -> Result<Family, Refusal> {
    let work = Budget::unlimited(&context.monitor).renewed(context.work_left());
    Family::new(model, goes_on, MAX_EXPLORED, work).map_err(|error| match () {
        () if work.is_spent() || error.is_cancelled() => Refusal::OverBudget,
        () if error.is_about_size() => Refusal::TooLarge,
        () => Refusal::Unexplorable,
    })
}

struct Observer<'a> {
    model: &'a Model,
    family: &'a Family,
    /// Indices of syncs.
    firsts: &'a [usize],
    goes_on: bool,
}

impl Observer<'_> {
    /// Walks through the states that will be left, and checks the conditions in each.
    fn observe(&self, context: &Context) -> Result<Observed, Refusal> {
        let (family, views) = (self.family, self.model.views().len());
        let stops = self.model.stops_when_decided();
        let is_end = |state: usize| stops && !family.space.undecided[..views].iter().any(|set| set[state]);
        let mut observed = Observed { left: (0..family.space.initial).collect(), ..Observed::default() };
        let mut next = 0;
        while let Some(&state) = observed.left.get_index(next) {
            context.within_budget()?;
            next += 1;
            for choice in family.choices(state).filter(|_| !is_end(state)) {
                if !self.is_first(choice) {
                    observed.lone.insert(choice.source);
                    observed.left.extend(family.successors(choice));
                    continue;
                }
                self.require_lone_outcome(state, choice)?;
                for between in family.successors(choice) {
                    self.follow(state, choice, between, is_end(between), &mut observed)?;
                }
            }
        }
        match () {
            // Such a state would stay, beside the one that takes its place.
            () if observed.ends.iter().any(|end| observed.left.contains(end)) => Err(Refusal::Visible),
            () if observed.pairs.is_empty() && observed.ends.is_empty() => Err(Refusal::Unused),
            () => Ok(observed),
        }
    }

    fn is_first(&self, choice: Choice) -> bool {
        self.family.sources[choice.source].sync.is_some_and(|sync| self.firsts.contains(&sync))
    }

    /// Neither a scheduler nor the other steps of a DTMC may come between a first step and its followers.
    fn require_lone_outcome(&self, state: usize, choice: Choice) -> Result<(), Refusal> {
        let is_fit = if self.model.kind.has_choices() {
            let mut commands = self.family.sources[choice.source].commands.iter();
            commands.all(|(module, at)| self.model.modules[*module].commands[*at].branches.len() == 1)
        } else {
            !self.family.covers[state].has_overlap
        };
        if is_fit { Ok(()) } else { Err(Refusal::NotCertain) }
    }

    /// Notes the steps of a state that the `first` step leads to.
    fn follow(
        &self,
        state: usize,
        first: Choice,
        between: usize,
        is_end: bool,
        observed: &mut Observed,
    ) -> Result<(), Refusal> {
        let (family, space) = (self.family, &self.family.space);
        if is_end {
            observed.ends.insert(between);
            if !self.goes_on {
                return Ok(());
            }
            // Each of several steps would leave a state of its own in place of this one.
            if family.covers[between].has_overlap {
                return Err(Refusal::NotCertain);
            }
        } else if space.goals.iter().chain(&space.undecided).any(|set| set[state] != set[between]) {
            return Err(Refusal::Visible);
        }
        if family.covers[between].has_gap {
            return Err(Refusal::Absorbing);
        }
        meter::charge(1 + space.rows(between).len() / 8);
        for second in family.choices(between) {
            if family.sources[second.source].commands.is_empty() {
                return Err(Refusal::Absorbing);
            }
            if self.is_first(second) {
                return Err(Refusal::Loops);
            }
            observed.pairs.insert((first.source, second.source));
            observed.left.extend(family.successors(second).filter(|_| !is_end));
        }
        Ok(())
    }
}
