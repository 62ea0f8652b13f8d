//! Turns edges and synchronisation vectors into commands and joint steps.
//!
//! An edge stays a command of its own module wherever it can. The edges of a vector are *composed*, so that each tuple
//! of them becomes one command, where their levels interact or where a reward is no sum of their shares.

use indexmap::IndexSet;
use rustc_hash::FxHashMap;

use super::automaton::{self, Edge};
use super::json::Json;
use super::transient::Transients;
use crate::formats::declare::{self, Origins};
use crate::model::{ActionId, Branch, Command, Sync, Trail, Update};
use crate::syntax::Span;
use crate::term::{SymbolId, Term};
use crate::{Model, Result};

/// What rewards need to know about the steps of a model.
#[derive(Default)]
pub struct Steps {
    /// For each command of each module: the probability of each destination, and all that it assigns.
    effects: Vec<Vec<Vec<(Term, Update)>>>,
    /// For each of the model's syncs, the position of its vector.
    vectors: Vec<usize>,
    /// The positions of the vectors that rewards need composed. The model must be read again if this grows.
    pub composed: IndexSet<usize>,
    /// Whether some reward differs between the destinations of an edge, so that only its mean is kept.
    pub averages: bool,
}

impl Steps {
    /// Adds the commands and the syncs. `edges` has those of each element of the system.
    pub fn add<'a>(
        &mut self,
        system: &'a Json<'a>,
        edges: &[Vec<Edge<'a>>],
        transients: &Transients,
        origins: &Origins,
        model: &mut Model,
    ) -> Result<()> {
        let mut actions: IndexSet<(usize, &str)> = IndexSet::new();
        let mut joint = vec![Vec::new(); edges.len()];
        let mut by_action = FxHashMap::<(usize, &str), Vec<&Edge>>::default();
        for (module, edge) in edges.iter().enumerate().flat_map(|(module, own)| own.iter().map(move |e| (module, e))) {
            if let Some(action) = edge.action {
                by_action.entry((module, action)).or_default().push(edge);
            }
        }
        for (position, vector) in system.list("syncs")?.iter().enumerate() {
            let parts = parts(vector, edges.len())?;
            let edges = Vec::from_iter(parts.iter().map(|part| by_action.get(part).cloned().unwrap_or_default()));
            automaton::refuse_late_selections(&edges)?;
            if self.composed.contains(&position) || automaton::levels_interact(&edges) {
                let silent = |edge| Edge { action: None, ..edge };
                joint[parts[0].0].extend(automaton::joint(&edges, vector.span)?.into_iter().map(silent));
                continue;
            }
            let name = vector.get("result").and_then(Json::as_text).unwrap_or(parts[0].1).into();
            let parts = parts.into_iter().map(|part| (part.0, ActionId(actions.insert_full(part).0 as u32)));
            model.syncs.push(Sync { name, parts: parts.collect(), rewards: Vec::new() });
            self.vectors.push(position);
        }
        // An edge whose action is in no vector is never taken, unless there is one automaton and no list of vectors.
        let is_alone = edges.len() == 1 && system.get("syncs").is_none();
        let (at_rest, mut sees_location) = (transients.at_rest(), None);
        for (index, (own, joint)) in edges.iter().zip(&joint).enumerate() {
            self.effects.push(Vec::new());
            for edge in own.iter().chain(joint) {
                let action = match edge.action.filter(|_| !is_alone).map(|name| actions.get_index_of(&(index, name))) {
                    Some(None) => continue,
                    action => action.flatten().map(|action| ActionId(action as u32)),
                };
                let mut seen = |term: &Term| {
                    if let Some(name) = transients.set_by_location(term) {
                        sees_location.get_or_insert((name, edge.span));
                    }
                    at_rest.wp(term)
                };
                let (guard, rate) = (seen(&edge.guard), seen(&edge.rate));
                let (mut branches, mut effects) = (Vec::new(), Vec::new());
                for destination in &edge.destinations {
                    let (probability, effect) = (seen(&destination.probability), destination.update()?.map(&mut seen));
                    let mut update = effect.clone();
                    update.retain(|id| !transients.by_id.contains_key(&id));
                    branches.push(Branch { probability: &rate * &probability, update });
                    effects.push((probability, effect));
                }
                let trail = edge.action.filter(|_| is_alone).map(Trail::of).unwrap_or_default();
                let command = Command {
                    action,
                    is_markovian: edge.is_markovian,
                    guard,
                    branches,
                    rewards: Vec::new(),
                    origin: origins.of(edge.span),
                    trail,
                };
                model.modules[index].commands.push(command);
                self.effects[index].push(effects);
            }
        }
        model.remarks.extend(sees_location.map(|(name, span): (&str, Span)| {
            let place = origins.of(span);
            format!("The edge at {place} sees the initial value of the transient {name}, not that of the location.")
        }));
        declare::check_joint_writes(model)
    }

    /// Lets each step earn what `value` is after its assignments. `index` is that of the reward.
    pub fn earn(&mut self, value: &Term, index: usize, transients: &Transients, model: &mut Model) {
        let at_rest = transients.at_rest();
        let idle = at_rest.wp(value);
        let mut writes = Vec::new();
        for (module, effects) in model.modules.iter_mut().zip(&self.effects) {
            let mut written = Vec::new();
            for (command, effects) in module.commands.iter_mut().zip(effects) {
                let assigned = effects.iter().flat_map(|(_, effect)| effect.variables());
                let read: Vec<_> = assigned.filter(|id| value.mentions(*id)).map(|id| (command.action, id)).collect();
                if command.action.is_none() || !read.is_empty() {
                    command.rewards[index] = expected(value, effects, &at_rest);
                    self.averages |=
                        effects.iter().any(|(_, effect)| at_rest.wp(&effect.wp(value)) != command.rewards[index]);
                }
                written.extend(read);
            }
            writes.push(written);
        }
        for (sync, vector) in model.syncs.iter_mut().zip(&self.vectors) {
            let written = |&(module, action): &(usize, ActionId)| {
                writes[module].iter().filter(|(by, _)| *by == Some(action)).map(|(_, id)| *id).collect()
            };
            let parts: Vec<IndexSet<SymbolId>> = sync.parts.iter().map(written).collect();
            if parts.iter().all(IndexSet::is_empty) {
                sync.rewards[index] = idle.clone();
            } else if !(idle.is_zero() && is_sum_of_shares(value, &parts)) {
                self.composed.insert(*vector);
            }
        }
    }
}

/// The elements that take part in a vector, each with its action.
fn parts<'a>(vector: &'a Json<'a>, elements: usize) -> Result<Vec<(usize, &'a str)>> {
    let entries = vector.list("synchronise")?;
    let named = entries.iter().enumerate().filter(|(_, entry)| !entry.is_null());
    let parts = named.map(|(module, entry)| Ok((module, entry.text()?))).collect::<Result<Vec<_>>>()?;
    if entries.len() != elements || parts.is_empty() {
        let help = "give an action or null for each element of the system, and at least one action";
        return Err(vector.span.error("this synchronisation does not fit the system").help(help));
    }
    Ok(parts)
}

/// The mean of `value` over the destinations of an edge.
fn expected(value: &Term, effects: &[(Term, Update)], at_rest: &Update) -> Term {
    let after: Vec<Term> = effects.iter().map(|(_, effect)| at_rest.wp(&effect.wp(value))).collect();
    if after.iter().all(|other| *other == after[0]) {
        return after[0].clone();
    }
    // The update of a destination may be undefined where its probability is 0.
    let share = |((probability, _), value): (&(Term, Update), &Term)| match value.is_total() {
        true => probability * value,
        false => Term::ite(&probability.equals(&Term::int(0)), &Term::int(0), &(probability * value)),
    };
    Term::sum(effects.iter().zip(&after).map(share))
}

/// Whether each summand of `value` depends on what at most one of the parts writes.
fn is_sum_of_shares(value: &Term, parts: &[IndexSet<SymbolId>]) -> bool {
    let has_one_writer = |factors: &[&Term]| {
        let writes = |part: &&IndexSet<SymbolId>| part.iter().any(|id| factors.iter().any(|term| term.mentions(*id)));
        parts.iter().filter(writes).count() <= 1
    };
    has_one_writer(&[value])
        || value.expanded().function().as_polynomial().is_some_and(|sum| {
            let mut monomials = sum.terms().iter().map(|(monomial, _)| monomial.powers());
            monomials.all(|powers| has_one_writer(&powers.iter().map(|(factor, _)| factor).collect::<Vec<_>>()))
        })
}
