//! Finds the skeleton, breadth first. It stops where every property is decided.
//!
//! A command is specialised once for each valuation of the unfolded variables that it reads, and two shapes are
//! composed once. All else is lookups. Control states go in batches, as the states of [`space`](crate::space) do: a second
//! thread numbers the targets of one batch while this one finds the steps of the next.

use std::collections::hash_map::Entry;
use std::ops::Range;

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::packed::{Demand, Layout, Packed, Partial, WORDS};
use super::skeleton::Skeleton;
use crate::graph::{Context, Edge, Limits, LocationId, Refusal, Shortcut, Transition, View, embed};
use crate::model::{Command, Kind, Model, Trail, Variable};
use crate::passes::unfold;
use crate::space::{ALONE, MARKOVIAN, Table, side_by_side};
use crate::term::{Term, meter};

/// The most control states of a batch.
const BATCH: usize = 1 << 12;
/// A batch with fewer control states, or after one with fewer targets, is not worth starting a thread.
const WORTH_A_THREAD: usize = 1 << 9;

/// Gives up past `limits.transitions`.
pub(super) fn explore(
    context: &mut Context,
    model: &Model,
    layout: &Layout,
    limits: Limits,
) -> Result<Skeleton, Refusal> {
    let (mut explorer, mut table) = (Explorer::new(model, layout, limits), Table::new(WORDS));
    table.number(&layout.start(context)?.words());
    let seen = model.observed_views();
    let visible = layout.mask(model.atoms().chain(model.rewards.iter().map(|reward| &reward.state)));
    let may_cut = context.permits(Shortcut::CutBehindGoal);
    let mut labellings: FxHashMap<Packed, (u32, bool, Vec<Term>)> = FxHashMap::default();
    let mut visit = |explorer: &mut Explorer, here: Packed| {
        let (labelling, is_final, earned) = labellings.entry(here.within(visible)).or_insert_with(|| {
            let values = layout.unpack(here, visible);
            let views = seen.iter().map(|p| View { hold: values.wp(&p.hold), goal: values.wp(&p.goal) });
            let views: Vec<View> = views.collect();
            let is_final = may_cut && views.iter().all(View::is_decided);
            let earned: Vec<Term> = model.rewards.iter().map(|reward| values.wp(&reward.state)).collect();
            // The races of a Markov automaton earn for its states.
            let rewards = if model.kind == Kind::Ma { vec![Term::int(0); earned.len()] } else { earned.clone() };
            (explorer.skeleton.labellings.insert_full((views, rewards)).0 as u32, is_final, earned)
        });
        if !*is_final {
            explorer.add_steps(context, here, (model.kind == Kind::Ma).then_some(earned))?;
        }
        explorer.skeleton.add_state(*labelling);
        context.count_state();
        context.within_budget()
    };
    let mut numbers = Vec::new();
    while !explorer.found.is_empty() || explorer.skeleton.states < table.len() {
        let (first, waiting) = (explorer.skeleton.states, std::mem::take(&mut explorer.found));
        let batch = table.keys(first..table.len().min(first + BATCH)).to_vec();
        let ((), outcome) = side_by_side(
            batch.len().min(waiting.len()) >= WORDS * WORTH_A_THREAD,
            || table.number_all(&waiting, &mut numbers),
            || batch.chunks_exact(WORDS).try_for_each(|here| visit(&mut explorer, Packed::of(here))),
        );
        outcome?;
    }
    explorer.skeleton.valuations = table;
    explorer.skeleton.graph.transitions.iter_mut().zip(numbers).for_each(|((target, _), number)| *target = number);
    Ok(explorer.skeleton)
}

/// A command of one module.
struct Compiled {
    edge: Edge,
    channel: usize,
    reads: Packed,
    /// What the command becomes for the values that it reads, as a range of [`Explorer::moves`].
    known: FxHashMap<Packed, Range<usize>>,
}

/// A specialised command: its shape, and what each of its transitions assigns to the unfolded variables.
struct Move {
    shape: u32,
    assignments: Vec<Partial>,
    trail: Trail,
}

/// The commands of a module that may be enabled, by the value of the variable that most of its guards test.
struct CommandIndex {
    commands: Range<usize>,
    selector: Packed,
    /// Each command comes with values that its guard demands outright.
    known: FxHashMap<Packed, Vec<(Demand, usize)>>,
}

/// Where Markovian moves run, their shapes, and what the state earns.
type Rivals = (Term, Vec<u32>, Vec<Term>);

struct Explorer<'a> {
    layout: &'a Layout,
    limits: Limits,
    skeleton: Skeleton,
    commands: Vec<Compiled>,
    indices: Vec<CommandIndex>,
    /// The channels that step together. A channel is a module's action, or all commands that have none.
    syncs: Vec<Vec<usize>>,
    /// The name of each of those.
    names: Vec<Trail>,
    moves: Vec<Move>,
    /// The commands that may be enabled in the control state at hand.
    candidates: Vec<usize>,
    /// For each channel, its moves in the control state at hand.
    enabled: Vec<Vec<usize>>,
    /// The shape of two shapes together. `None` if their guards exclude each other.
    compositions: FxHashMap<(u32, u32), Option<u32>>,
    /// The shapes of the races, with their members.
    races: FxHashMap<Rivals, Vec<(u32, Vec<usize>)>>,
    /// The control state at hand, and then the targets so far after each move of a joint step.
    targets: Vec<Packed>,
    /// The words of the targets that have no number yet.
    found: Vec<u64>,
}

impl<'a> Explorer<'a> {
    fn new(model: &Model, layout: &'a Layout, limits: Limits) -> Self {
        let mut channels = IndexSet::<_, FxBuildHasher>::default();
        let mut channel = |part| MARKOVIAN + 1 + channels.insert_full(part).0;
        let mut commands: Vec<(usize, Command)> = Vec::new();
        let mut indices = Vec::new();
        let mut enrol = |commands: Range<usize>, selector: Option<&Variable>| {
            let selector = layout.mask(selector.map(|variable| &variable.symbol).into_iter());
            indices.push(CommandIndex { commands, selector, known: FxHashMap::default() });
        };
        for (index, module) in model.modules.iter().enumerate() {
            let selector = module.location.or_else(|| module.selector()).and_then(|id| model.variable(id));
            enrol(commands.len()..commands.len() + module.commands.len(), selector);
            let entry = |command: &Command| {
                let alone = if command.is_markovian { MARKOVIAN } else { ALONE };
                (command.action.map_or(alone, |action| channel((index, action))), command.clone())
            };
            commands.extend(module.commands.iter().map(entry));
        }
        let mut syncs = vec![vec![ALONE]];
        syncs.extend(model.syncs.iter().map(|sync| sync.parts.iter().map(|part| channel(*part)).collect()));
        // What a synchronisation earns joins it as one more command, which is always enabled and does nothing.
        let (mut count, first) = (MARKOVIAN + 1 + channels.len(), commands.len());
        for (sync, parts) in model.syncs.iter().zip(&mut syncs[1..]) {
            if sync.rewards.iter().any(|reward| !reward.is_zero()) {
                commands.push((count, Command::idle(Term::bool(true), sync.rewards.clone())));
                parts.push(count);
                count += 1;
            }
        }
        enrol(first..commands.len(), None);
        let compiled = commands.iter().map(|(channel, command)| Compiled {
            edge: Edge { action: None, ..Edge::of(command) },
            channel: *channel,
            reads: layout.mask(command.terms()),
            known: FxHashMap::default(),
        });
        Self {
            layout,
            limits,
            skeleton: Skeleton::new(model.kind.of_graph()),
            commands: compiled.collect(),
            indices,
            candidates: Vec::new(),
            syncs,
            names: [Trail::default()].into_iter().chain(model.syncs.iter().map(|sync| Trail::of(&sync.name))).collect(),
            moves: Vec::new(),
            enabled: vec![Vec::new(); count],
            compositions: FxHashMap::default(),
            races: FxHashMap::default(),
            targets: Vec::new(),
            found: Vec::new(),
        }
    }

    /// A Markov automaton comes with what the control state has `earned` after a unit of time.
    fn add_steps(&mut self, context: &mut Context, here: Packed, earned: Option<&[Term]>) -> Result<(), Refusal> {
        self.find_candidates(here);
        for at in 0..self.candidates.len() {
            let command = self.candidates[at];
            let key = here.within(self.commands[command].reads);
            let moves = match self.commands[command].known.get(&key) {
                Some(moves) => moves.clone(),
                None => self.specialise(context, command, key)?,
            };
            self.enabled[self.commands[command].channel].extend(moves);
        }
        self.targets.clear();
        self.targets.push(here);
        let (first, before) = (self.skeleton.choice_count(), self.skeleton.transitions.len());
        for sync in 0..self.syncs.len() {
            if self.syncs[sync].iter().all(|channel| !self.enabled[*channel].is_empty()) {
                self.add_joint_steps(context, sync, 0, (None, &self.names[sync].clone()), 0)?;
            }
        }
        earned.map_or(Ok(()), |earned| self.add_races(context, here, first, earned))?;
        self.candidates.iter().for_each(|command| self.enabled[self.commands[*command].channel].clear());
        let lookups = self.candidates.len() + self.indices.len() + self.syncs.len() / 8;
        meter::charge(1 + lookups / 16 + (self.skeleton.transitions.len() - before) / 2);
        Ok(())
    }

    /// Adds the races of the Markovian moves, as far as the steps from `first` on leave room for them.
    fn add_races(&mut self, context: &mut Context, here: Packed, first: usize, earned: &[Term]) -> Result<(), Refusal> {
        let (skeleton, moves) = (&mut self.skeleton, &self.enabled[MARKOVIAN]);
        let is_stable = Term::all((first..skeleton.choice_count()).map(|step| skeleton.shape(step).guard.not()));
        if is_stable.is_false() {
            return Ok(());
        }
        let races = match self.races.entry((
            is_stable,
            moves.iter().map(|at| self.moves[*at].shape).collect(),
            earned.into(),
        )) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => {
                let racing = Vec::from_iter(new.key().1.iter().map(|shape| &skeleton.shapes[*shape as usize]));
                let races = embed::races(context, &new.key().0, &racing, earned)?.into_iter();
                new.insert(races.map(|(race, members)| (skeleton.shapes.insert_full(race).0 as u32, members)).collect())
            }
        };
        for (shape, members) in races {
            skeleton.add_step(*shape, Trail::default());
            for member in members {
                match moves.get(*member).map(|at| &self.moves[*at].assignments) {
                    Some(all) => self.found.extend(all.iter().flat_map(|values| here.overwritten(values).words())),
                    None => self.found.extend(here.words()),
                }
            }
        }
        if skeleton.transitions.len() > self.limits.transitions { Err(Refusal::TooLarge) } else { Ok(()) }
    }

    fn find_candidates(&mut self, here: Packed) {
        self.candidates.clear();
        for index in &mut self.indices {
            let commands = index.known.entry(here.within(index.selector)).or_insert_with(|| {
                meter::charge(index.commands.len() / 8);
                let values = self.layout.unpack(here, index.selector);
                let guards = index.commands.clone().map(|command| (&self.commands[command].edge.guard, command));
                let is_excluded = |part: &Term| part.symbols().len() == 1 && values.wp(part).is_false();
                guards
                    .filter(|(guard, _)| !values.falsifies(guard) && !guard.conjuncts().iter().any(is_excluded))
                    .map(|(guard, command)| (self.layout.demand(guard), command))
                    .collect()
            });
            self.candidates
                .extend(commands.iter().filter(|(demand, _)| demand.is_met(here)).map(|(_, command)| command));
        }
    }

    #[cold]
    fn specialise(&mut self, context: &mut Context, command: usize, key: Packed) -> Result<Range<usize>, Refusal> {
        let (command, layout, first) = (&mut self.commands[command], self.layout, self.moves.len());
        let assigned = |transition: &Transition| {
            transition.update.iter().filter(|(id, _)| layout.contains(*id)).map(|(id, v)| (id, v.clone())).collect()
        };
        let mut assignments = IndexSet::<_, FxBuildHasher>::default();
        let mut number = |_, values| LocationId(assignments.insert_full(layout.pack(values)).0);
        let known = (&layout.unpack(key, command.reads), &Term::bool(true));
        for mut edge in unfold::specialise(context, &command.edge, known, &assigned, &mut number, self.limits)? {
            let targets = edge.transitions.iter_mut().map(|t| std::mem::replace(&mut t.target, LocationId(0)));
            let assignments = targets.map(|target| assignments[target.0]).collect();
            let trail = std::mem::take(&mut edge.trail);
            self.moves.push(Move { shape: self.skeleton.shapes.insert_full(edge).0 as u32, assignments, trail });
        }
        command.known.insert(key, first..self.moves.len());
        Ok(first..self.moves.len())
    }

    /// Adds the steps of a synchronisation whose first `depth` moves have `shape` and `trail`, and the targets from `first` on.
    fn add_joint_steps(
        &mut self,
        context: &mut Context,
        sync: usize,
        depth: usize,
        (shape, trail): (Option<u32>, &Trail),
        first: usize,
    ) -> Result<(), Refusal> {
        let (channel, end) = (self.syncs[sync][depth], self.targets.len());
        for at in 0..self.enabled[channel].len() {
            let next = self.enabled[channel][at];
            let count = (end - first) * self.moves[next].assignments.len();
            if self.skeleton.choice_count().max(self.skeleton.transitions.len()) + count > self.limits.transitions {
                return Err(Refusal::TooLarge);
            }
            let own = self.moves[next].shape;
            let Some(joint) = shape.map_or(Ok(Some(own)), |shape| self.compose(context, shape, own))? else { continue };
            for so_far in first..end {
                let so_far = self.targets[so_far];
                self.targets.extend(self.moves[next].assignments.iter().map(|values| so_far.overwritten(values)));
            }
            let trail = trail.then(&self.moves[next].trail);
            if depth + 1 == self.syncs[sync].len() {
                self.skeleton.add_step(joint, trail);
                self.found.extend(self.targets[end..].iter().flat_map(|target| target.words()));
            } else {
                self.add_joint_steps(context, sync, depth + 1, (Some(joint), &trail), end)?;
            }
            self.targets.truncate(end);
        }
        Ok(())
    }

    fn compose(&mut self, context: &mut Context, left: u32, right: u32) -> Result<Option<u32>, Refusal> {
        if let Some(known) = self.compositions.get(&(left, right)) {
            // Joint steps that fail late make no transition, so the budget has to count them.
            meter::charge(usize::from(known.is_none()));
            return context.within_budget().map(|()| *known);
        }
        let shapes = &mut self.skeleton.shapes;
        let joint = shapes[left as usize].beside(&shapes[right as usize]);
        meter::charge(4 + joint.transitions.len());
        let joint = (!context.solver.refutes(&joint.guard)).then(|| shapes.insert_full(joint).0 as u32);
        self.compositions.insert((left, right), joint);
        Ok(joint)
    }
}

impl Edge {
    /// Both edges at once, with a transition for each pair of theirs, in lexicographic order.
    fn beside(&self, other: &Self) -> Self {
        let pairs = self.transitions.iter().flat_map(|a| other.transitions.iter().map(move |b| (a, b)));
        let transitions = pairs.map(|(a, b)| Transition {
            target: a.target,
            update: a.update.beside(&b.update),
            when: a.when.and(&b.when),
            probability: &a.probability * &b.probability,
            positive: a.positive && b.positive,
        });
        let rewards = self.rewards.iter().zip(&other.rewards).map(|(a, b)| a + b).collect();
        Self {
            guard: self.guard.and(&other.guard),
            action: None,
            transitions: transitions.collect(),
            rewards,
            trail: Trail::default(),
        }
    }
}
