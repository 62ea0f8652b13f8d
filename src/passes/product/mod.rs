//! The lazy product: composes the modules and unfolds variables in one go, so only reached joint commands are made.
//!
//! ```text
//! module a  [go] x=0 -> (x'=1);  [go] x=1 -> (x'=0);
//! module b  [go] y=0 -> (y'=1);  [go] y=1 -> (y'=0);   =>   the locations x=0 & y=0 and x=1 & y=1, and no others
//! ```
//!
//! The locations are first found as a [`skeleton`] of plain numbers, at a small part of the cost of
//! [`unfold`](super::unfold). Those whose outcome is [settled](settle) become sinks, and [`silent`] steps are skipped.
//! Only the others get edges.
//!
//! Requires: each variable has literal bounds and a literal initial value.
//! Keeps: the states and their transitions, up to renaming. Settling, skipping and cutting behind a goal are shortcuts.

mod explore;
mod packed;
mod settle;
mod silent;
mod skeleton;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::declaration::{Action, Declaration, Run, Syntax};
use crate::graph::flatten::{self, FULL_WEIGHT};
use crate::graph::tidy::{add_parallel, join, tidy};
use crate::graph::{Context, Edge, Graph, Limits, Location, LocationId, Refusal, Scope, Shortcut, Staged, View};
use crate::model::{Aspects, Model, Update, Variable};
use crate::term::{SymbolId, Term, meter};
pub use packed::{Layout, MAX_VALUES};
use silent::SilentSteps;
use skeleton::ControlState;
pub use skeleton::Skeleton;

pub static PASS: Declaration = Declaration {
    builds_on: &[&super::unfold::PASS, &super::decide::PASS, &super::eliminate::PASS],
    ..Declaration::new("product", &[&PRODUCT])
};

static PRODUCT: Action = Action {
    word: "product",
    syntax: Syntax::Variables,
    effect: "Composes and unfolds in one go. Where the properties allow, makes sinks of the locations that reach each goal with probability 0 or 1, and skips those that only lead on.",
    keeps: Aspects::RENAMING,
    takes_automata: true,
    runs: &[Run::Opening(|context, model, call| {
        Ok((Staged::Flat(product(context, model, &call.variables(), call.limits)?), call.arguments.variables.len()))
    })],
    ..Action::DEFAULT
};

/// The skeleton may have this many times `limits.transitions`, up to a limit.
const SKELETON_FACTOR: usize = 25;
const MAX_SKELETON: usize = 4_000_000;
/// The graph may have `limits.transitions`, and one more for so many of the skeleton.
const SHRINKAGE: usize = 8;

pub fn product(context: &mut Context, model: &Model, variables: &[SymbolId], limits: Limits) -> Result<Graph, Refusal> {
    flatten::require_conditions(model)?;
    flatten::admit_averaging(context, model)?;
    let model = &*model.with_sojourn(model.keeps_sojourn());
    let (layout, skeleton) = skeleton(context, model, variables, limits)?;
    let sinks = match model.untils().filter(|_| context.permits(Shortcut::Settle)) {
        Some(untils) => settle::settle(&skeleton, &untils),
        None => settle::Sinks::none(&skeleton),
    };
    let silent = SilentSteps::new(context, &skeleton, &sinks);
    let scope: Scope = model.variables.iter().map(Variable::id).filter(|id| !layout.contains(*id)).collect();
    let mut builder = Builder {
        skeleton: &skeleton,
        sinks: &sinks,
        silent,
        kept: IndexSet::from_iter([0]),
        tidied: FxHashMap::default(),
    };
    builder.require_at_most(limits.transitions.saturating_add(skeleton.transitions.len() / SHRINKAGE))?;

    let mut locations = Vec::new();
    while let Some(&state) = builder.kept.get_index(locations.len()) {
        context.within_budget()?;
        let mut location = Location {
            label: layout.label(skeleton.valuation(state)),
            scope: scope.clone(),
            views: skeleton.views(state).into(),
            weight: FULL_WEIGHT / skeleton.states as u64,
            ..Location::dead_end(0)
        };
        if let Some(reached) = sinks.outcome(state) {
            location.views = reached.map(|goal| View { hold: Term::bool(true), goal: Term::bool(goal) }).collect();
            // The initial location keeps its variables, which may tell initial states apart.
            if state != 0 {
                location.scope = Scope::default();
                location.merged = sinks.merged_into(state);
                context.lighten(&mut location, &scope.iter().collect::<Vec<_>>());
            }
        } else {
            location.edges = builder.edges(context, state);
        }
        locations.push(location);
    }
    let initial = vec![(LocationId(0), context.at_start(&model.initial))];
    Ok(Graph { kind: skeleton.kind, locations, initial, shared: Scope::default() })
}

/// The control states that the variables have together.
pub fn skeleton(
    context: &mut Context,
    model: &Model,
    variables: &[SymbolId],
    limits: Limits,
) -> Result<(Layout, Skeleton), Refusal> {
    let layout = Layout::new(context, variables)?;
    let transitions = limits.transitions.saturating_mul(SKELETON_FACTOR).min(MAX_SKELETON);
    let skeleton = explore::explore(context, model, &layout, Limits { transitions, ..limits })?;
    Ok((layout, skeleton))
}

/// What is still to come in the states that have one valuation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prospect {
    /// Some property may yet reach its goal.
    Open,
    /// Each property is decided, or will miss its goal.
    Lost,
    /// Each property is decided.
    Over,
}

/// Each valuation that the variables may have before all properties are decided, as a fact about each variable.
pub fn prospects(
    context: &mut Context,
    model: &Model,
    variables: &[SymbolId],
    limits: Limits,
) -> Result<Vec<(Vec<Term>, Prospect)>, Refusal> {
    flatten::require_conditions(model)?;
    let untils = model.untils().ok_or(Refusal::Visible)?;
    let (layout, skeleton) = skeleton(context, model, variables, limits)?;
    let sinks = settle::settle(&skeleton, &untils);
    let prospect = |state: ControlState| {
        let views = skeleton.views(state);
        let is_kept_when_stuck = |(is_reached, view): (bool, &View)| !is_reached || view.goal.is_true();
        match () {
            () if views.iter().all(View::is_decided) => Prospect::Over,
            () if sinks.outcome(state).is_some_and(|ends| ends.zip(views).all(is_kept_when_stuck)) => Prospect::Lost,
            () => Prospect::Open,
        }
    };
    Ok((0..skeleton.states as u32).map(|state| (layout.label(skeleton.valuation(state)), prospect(state))).collect())
}

struct Builder<'a> {
    skeleton: &'a Skeleton,
    sinks: &'a settle::Sinks,
    silent: SilentSteps,
    /// The control states that become locations, in the order of their numbers.
    kept: IndexSet<ControlState, FxBuildHasher>,
    /// Each shape in normal form, whose targets are the positions of the transitions that they came from.
    tidied: FxHashMap<u32, Option<Edge>>,
}

impl Builder<'_> {
    /// Finds the control states that stay, and refuses before any edge is built if too many pairs of them are linked.
    fn require_at_most(&mut self, limit: usize) -> Result<(), Refusal> {
        let (mut next, mut links) = (0, 0);
        let mut last_source = vec![None; self.skeleton.states];
        while let Some(&state) = self.kept.get_index(next) {
            next += 1;
            let steps = self.skeleton.choices(state as usize).filter(|_| self.sinks.leader(state).is_none());
            for target in steps.flat_map(|step| self.skeleton.targets(step)) {
                let end = self.silent.end(target).0;
                links += usize::from(last_source[end as usize].replace(state) != Some(state));
                self.kept.insert(end);
            }
            if links > limit {
                return Err(Refusal::TooLarge);
            }
        }
        Ok(())
    }

    fn edges(&mut self, context: &mut Context, state: ControlState) -> Vec<Edge> {
        let skeleton = self.skeleton;
        let steps = skeleton.choices(state as usize).filter_map(|step| Some((step, self.tidied(context, step)?)));
        let (steps, mut edges): (Vec<usize>, Vec<Edge>) = steps.unzip();
        flatten::add_deadlock(context, skeleton.kind, &mut edges, skeleton.state_rewards(state));
        if let Some(idle) = edges.get_mut(steps.len()) {
            idle.transitions[0].target = LocationId(self.kept.insert_full(state).0);
        }
        flatten::earn(skeleton.kind, &mut edges, skeleton.state_rewards(state));
        for (edge, step) in edges.iter_mut().zip(steps) {
            meter::charge(2 + edge.transitions.len());
            edge.trail = skeleton.labels[step].trail.clone();
            for transition in &mut edge.transitions {
                let next = skeleton.row(step)[transition.target.0].0;
                let (end, earned) = self.silent.end(next);
                for (total, reward) in edge.rewards.iter_mut().zip(earned).filter(|(_, reward)| !reward.is_zero()) {
                    *total = &*total + &(&transition.mass() * reward);
                }
                edge.trail.add(self.silent.trail(next));
                transition.target = LocationId(self.kept.insert_full(end).0);
                if self.sinks.leader(end).is_some() {
                    transition.update = Update::default();
                }
            }
            add_parallel(&mut edge.transitions);
        }
        if edges.iter().all(|edge| edge.guard.is_true()) { edges } else { join(context, skeleton.kind, edges) }
    }

    fn tidied(&mut self, context: &mut Context, step: usize) -> Option<Edge> {
        let tidied = self.tidied.entry(self.skeleton.labels[step].shape).or_insert_with(|| {
            let mut edge = self.skeleton.shape(step).clone();
            edge.transitions.iter_mut().enumerate().for_each(|(at, transition)| transition.target = LocationId(at));
            if edge.is_plain() { Some(edge) } else { tidy(context, &edge) }
        });
        tidied.clone()
    }
}
