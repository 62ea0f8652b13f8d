//! Builds the network in which a first step and each of its followers are one joint step.
//!
//! The modules fall into *clusters*: two are in one if the second step of one reads or overwrites what the first step of
//! the other assigns. Each cluster is one part of the new step, with a command for each way in which it was seen to run.

use std::collections::{BTreeMap, BTreeSet};

use crate::graph::{Refusal, Scope};
use crate::model::{Branch, Command, Model, Sync, Update};
use crate::space::Source;
use crate::term::Term;

/// A run of a first step, and one of the step after it.
type Pair<'a> = (&'a Source, &'a Source);
/// The indices of a module and of one of its commands.
type Place = (usize, usize);

/// Keeps the commands of the `lone` steps, and adds the joined ones. Returns the number of new joint steps too.
///
/// Where a first step makes `decided` true, the second earns nothing and changes nothing that the condition reads.
pub fn join(
    model: &Model,
    pairs: &[Pair],
    lone: &[&Source],
    decided: Option<&Term>,
    mut limit: usize,
) -> Result<(Model, usize), Refusal> {
    let mut joined = only(model, lone);
    // A follower is a sync, or else the commands without an action of one module.
    let mut steps: BTreeMap<(usize, Result<usize, usize>), Vec<Pair>> = BTreeMap::new();
    for pair in pairs {
        let second = pair.1.sync.ok_or(pair.1.commands[0].0);
        steps.entry((pair.0.sync.ok_or(Refusal::Unused)?, second)).or_default().push(*pair);
    }
    for (&(first, second), pairs) in &steps {
        let suffix = second.map_or_else(|module| &model.modules[module].name, |sync| &model.syncs[sync].name);
        let mut name = format!("{}_{suffix}", model.syncs[first].name);
        while joined.syncs.iter().any(|sync| sync.name == name) {
            name.push('_');
        }
        let mut step = Joining::new(model, second.ok(), pairs, decided);
        let (action, mut parts) = (joined.fresh_action(), Vec::new());
        for cluster in step.clusters() {
            let commands = step.commands(&cluster, &mut limit)?;
            let host = host(&joined, &cluster, &commands);
            joined.modules[host].commands.extend(commands.into_iter().map(|c| Command { action: Some(action), ..c }));
            parts.push((host, action));
        }
        parts.sort();
        let rewards = model.syncs[first].rewards.iter().zip(&step.earned).map(|(a, b)| a + b).collect();
        joined.syncs.push(Sync { name, parts, rewards });
    }
    drop_empty_modules(&mut joined);
    Ok((joined, steps.len()))
}

/// The model with nothing but the syncs and the commands of these steps.
fn only(model: &Model, steps: &[&Source]) -> Model {
    let commands: BTreeSet<_> = steps.iter().flat_map(|source| &source.commands).collect();
    let syncs: BTreeSet<_> = steps.iter().filter_map(|source| source.sync).collect();
    let mut kept = model.clone();
    for (index, module) in kept.modules.iter_mut().enumerate() {
        let all = std::mem::take(&mut module.commands).into_iter().enumerate();
        module.commands = all.filter(|(at, _)| commands.contains(&(index, *at))).map(|(_, command)| command).collect();
    }
    kept.syncs = syncs.into_iter().map(|index| model.syncs[index].clone()).collect();
    kept
}

/// The module of a cluster that gets its commands. One that assigns the same variables keeps those local.
fn host(model: &Model, cluster: &BTreeSet<usize>, commands: &[Command]) -> usize {
    let written: Scope = commands.iter().flat_map(Command::writes).collect();
    let owns =
        |at: &&usize| model.modules[**at].commands.iter().flat_map(Command::writes).any(|id| written.contains(id));
    cluster.iter().find(owns).or(cluster.first()).copied().unwrap_or_default()
}

fn drop_empty_modules(model: &mut Model) {
    let kept: Vec<usize> = (0..model.modules.len()).filter(|at| !model.modules[*at].commands.is_empty()).collect();
    for (module, _) in model.syncs.iter_mut().flat_map(|sync| &mut sync.parts) {
        *module = kept.partition_point(|other| *other < *module);
    }
    model.modules.retain(|module| !module.commands.is_empty());
}

/// A first step with one follower.
struct Joining<'a> {
    model: &'a Model,
    pairs: &'a [Pair<'a>],
    /// The commands of the first step and of the second.
    firsts: BTreeSet<Place>,
    seconds: BTreeSet<Place>,
    /// The literals that every run of the first step assigns, such as the next value of a clock.
    known: Update,
    /// For each module of the first step, the other variables that it may assign.
    assigned: BTreeMap<usize, Scope>,
    /// What the state between the steps and the second sync earn, until a cluster takes it over.
    earned: Vec<Term>,
    decided: Option<&'a Term>,
}

impl<'a> Joining<'a> {
    fn new(model: &'a Model, second: Option<usize>, pairs: &'a [Pair<'a>], decided: Option<&'a Term>) -> Self {
        let firsts: BTreeSet<Place> = pairs.iter().flat_map(|pair| &pair.0.commands).copied().collect();
        let seconds = pairs.iter().flat_map(|pair| &pair.1.commands).copied().collect();
        let (mut known, mut assigned) = (Vec::new(), BTreeMap::new());
        for (module, _) in &pairs[0].0.commands {
            let used = firsts.iter().filter(|place| place.0 == *module);
            let branches = used.flat_map(|place| &model.modules[*module].commands[place.1].branches);
            let (updates, mut others) = (Vec::from_iter(branches.map(|branch| &branch.update)), Scope::default());
            for (id, value) in updates.iter().flat_map(|update| update.iter()) {
                if value.is_literal() && updates.iter().all(|update| update.get(id) == Some(value)) {
                    known.push((id, value.clone()));
                } else {
                    others.insert(id);
                }
            }
            assigned.insert(*module, others);
        }
        let known = Update::new(known);
        let earned = model.rewards.iter().enumerate().map(|(index, reward)| {
            known.wp(&second.map_or(reward.state.clone(), |sync| &reward.state + &model.syncs[sync].rewards[index]))
        });
        let earned = earned.collect();
        Self { model, pairs, firsts, seconds, known, assigned, earned, decided }
    }

    fn command(&self, (module, at): Place) -> &'a Command {
        &self.model.modules[module].commands[at]
    }

    /// The modules of the first step on whose commands and coins the terms depend.
    fn suppliers<'t>(&self, terms: impl IntoIterator<Item = &'t Term>) -> BTreeSet<usize> {
        let read: Scope = terms.into_iter().flat_map(Term::symbols).copied().collect();
        let supplying = self.assigned.iter().filter(|(_, assigned)| assigned.iter().any(|id| read.contains(id)));
        supplying.map(|(module, _)| *module).collect()
    }

    /// The modules that must know whether the first step has decided the properties. The second steps of the others
    /// have one outcome each, so they add no state.
    fn watchers(&self) -> BTreeSet<usize> {
        let Some(decided) = self.decided else { return BTreeSet::new() };
        let observed: Scope = self.model.atoms().flat_map(Term::symbols).copied().collect();
        let must_know = |place: &&Place| {
            let command = self.command(**place);
            command.branches.len() > 1
                || command.writes().any(|id| observed.contains(id))
                || command.rewards.iter().any(|reward| !reward.is_zero())
        };
        let mut watchers = self.suppliers(self.earned.iter().chain([decided]));
        watchers.extend(self.seconds.iter().filter(must_know).map(|place| place.0));
        if watchers.is_empty() {
            watchers.extend(self.assigned.keys().next());
        }
        watchers
    }

    fn clusters(&self) -> Vec<BTreeSet<usize>> {
        let mut links: Vec<BTreeSet<usize>> = self.assigned.keys().map(|module| [*module].into()).collect();
        links.extend([self.suppliers(&self.earned), self.watchers()]);
        for second in &self.seconds {
            let written: Scope = self.command(*second).writes().collect();
            let overwrites = |first: &&Place| self.command(**first).writes().any(|id| written.contains(id));
            let mut link = self.suppliers(self.command(*second).terms());
            link.extend(self.firsts.iter().filter(overwrites).map(|place| place.0).chain([second.0]));
            links.push(link);
        }
        let mut clusters: Vec<BTreeSet<usize>> = Vec::new();
        for mut link in links.into_iter().filter(|link| !link.is_empty()) {
            let (touched, apart): (Vec<_>, Vec<_>) = clusters.into_iter().partition(|other| !other.is_disjoint(&link));
            link.extend(touched.into_iter().flatten());
            clusters = apart.into_iter().chain([link]).collect();
        }
        // The watchers come first, since they are found from the rewards that they then take over.
        let watchers = self.watchers();
        clusters.sort_by_key(|cluster| (cluster.is_disjoint(&watchers), cluster.first().copied()));
        clusters
    }

    /// The commands of one cluster. They take over the rewards that depend on what the cluster assigns.
    fn commands(&mut self, cluster: &BTreeSet<usize>, limit: &mut usize) -> Result<Vec<Command>, Refusal> {
        let own = |source: &Source| -> Vec<Place> {
            source.commands.iter().filter(|(module, _)| cluster.contains(module)).copied().collect()
        };
        let runs: BTreeSet<_> = self.pairs.iter().map(|(first, second)| (own(first), own(second))).collect();
        let decided = self.decided.take();
        let mut earned = vec![Term::int(0); self.earned.len()];
        for (index, reward) in earned.iter_mut().enumerate() {
            if decided.is_some() || !self.suppliers([&self.earned[index]]).is_disjoint(cluster) {
                std::mem::swap(reward, &mut self.earned[index]);
            }
        }
        let together = |places: &[Place], rewards: Vec<Term>| {
            let all = places.iter().map(|place| self.command(*place));
            all.fold(Command::idle(Term::bool(true), rewards), |sum, next| sum.beside(next, sum.guard.and(&next.guard)))
        };
        let mut commands = Vec::new();
        for (firsts, seconds) in runs {
            let sizes = firsts.iter().chain(&seconds).map(|place| self.command(*place).branches.len());
            *limit = limit.checked_sub(sizes.fold(1, usize::saturating_mul)).ok_or(Refusal::TooLarge)?;
            let first = together(&firsts, vec![Term::int(0); earned.len()]);
            let second = together(&seconds, earned.clone());
            commands.push(sequence(first, &second, &self.known, decided.unwrap_or(&Term::bool(false)))?);
        }
        Ok(commands)
    }
}

/// One command after the other, with the `known` values assigned by other modules between them. A branch of the first
/// after which `decided` holds ends there.
fn sequence(first: Command, second: &Command, known: &Update, decided: &Term) -> Result<Command, Refusal> {
    let (mut guard, mut rewards, mut branches) = (None, first.rewards.clone(), Vec::new());
    let zero = Term::int(0);
    for Branch { probability, update } in &first.branches {
        let between = update.beside(known);
        let (enabled, ends) = (between.wp(&second.guard), between.wp(decided));
        // The guards are evaluated where another cluster blocks the first step too, and the weights after a branch
        // whose probability is 0.
        let mut weights = second.branches.iter().map(|branch| &branch.probability).chain(&second.rewards);
        let is_safe = probability.is_one() || weights.all(|weight| between.wp(weight).is_total());
        if !is_safe || ![&first.guard, &enabled, &ends].iter().all(|condition| condition.is_total()) {
            return Err(Refusal::MayBeUndefined);
        }
        if *guard.get_or_insert_with(|| enabled.clone()) != enabled {
            return Err(Refusal::NotCertain);
        }
        let later = |weight: &Term| Term::ite(&ends, &zero, &(probability * &between.wp(weight)));
        rewards.iter_mut().zip(&second.rewards).for_each(|(sum, reward)| *sum = &*sum + &later(reward));
        branches.push(Branch { probability: Term::ite(&ends, probability, &zero), update: update.clone() });
        branches.extend(second.branches.iter().map(|branch| {
            let assigned = branch.update.iter().map(|(id, value)| (id, between.wp(value)));
            let earlier = update.iter().map(|(id, value)| (id, value.clone()));
            Branch { probability: later(&branch.probability), update: Update::new(assigned.chain(earlier)) }
        }));
    }
    branches.retain(|branch| !branch.probability.is_zero());
    Ok(Command { guard: first.guard.and(&guard.ok_or(Refusal::Absorbing)?), branches, rewards, ..first })
}
