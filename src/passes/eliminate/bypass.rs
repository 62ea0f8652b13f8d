//! Works out the edges that lead round a location.
//!
//! Guards become `g & wp(u, h)`, probabilities multiply, updates chain and rewards add.
//!
//! Requires: no state in which the location is entered is a goal or breaks an until. Each self-loop either changes
//! nothing once it has been entered, and is then rescaled, or is proved to end after a few rounds.
//! Keeps: the probability and the expected reward of reaching each other state, for each scheduler.
//!
//! Where the time of a Markov automaton is needed, the location must be immediate, and a choice there must not follow a
//! delay, since it could depend on its length. Where traces are needed too, it must look like the state before it,
//! unless all properties are long-run averages.

use crate::graph::cases::{Case, Fork, rebuild};
use crate::graph::dominance::drop_dominated;
use crate::graph::steps::{Steps, steps};
use crate::graph::tidy::join;
use crate::graph::weights::WeightCheck;
use crate::graph::{Context, Edge, Graph, Limits, Location, LocationId, Refusal, Transition, View};
use crate::model::Aspect;
use crate::passes::rescale::without_loops;
use crate::term::{SymbolId, Term, Type};

/// How often a transition is followed through a location whose loops are short.
const ROUNDS: usize = 3;

/// A checked elimination: the edges that the location's predecessors will have.
pub struct Elimination {
    pub location: LocationId,
    pub sources: Vec<(LocationId, Vec<Edge>)>,
}

impl Elimination {
    /// The location itself stays in the graph until that is trimmed.
    pub fn apply(self, graph: &mut Graph) {
        for (source, edges) in self.sources {
            graph[source].edges = edges;
        }
        graph[self.location].weight = 0;
        if !graph.is_initial(self.location) {
            graph[self.location].edges.clear();
        }
    }
}

/// Works out the elimination of `id`, given its predecessors and the graph's dead end.
pub fn plan(
    context: &mut Context,
    graph: &Graph,
    id: LocationId,
    predecessors: &[LocationId],
    dead_end: LocationId,
    limits: Limits,
) -> Result<Elimination, Refusal> {
    let (needs_time, needs_traces) = [Aspect::Time, Aspect::Traces].map(|own| context.facts.needs.contains(own)).into();
    if needs_time && graph[id].edges.iter().any(takes_time) {
        return Err(Refusal::TakesTime);
    }
    let decided = Term::any(graph[id].views.iter().map(View::decided).filter(|_| !needs_traces));
    if decided.is_true() {
        return Err(Refusal::MayBeGoal);
    }
    if id == dead_end {
        return Err(Refusal::Absorbing);
    }
    // A loop that counts changes something each time, and is the usual case, so it is refused before any work.
    let counts = |t: &&Transition| t.target == id && t.update.iter().any(|(v, value)| is_step(context, v, value));
    let is_open = |edge: &Edge, t: &Transition| !edge.guard.clashes_with(&t.update.wp(&edge.guard));
    if graph[id]
        .edges
        .iter()
        .any(|edge| edge.transitions.iter().filter(counts).any(|t| is_open(edge, t) && t.when.is_true()))
    {
        return Err(Refusal::Loops);
    }
    // An initial location stays, so a state of it that is stuck would be there twice.
    let is_alike = |other: &LocationId| {
        let Location { views, edges, scope, .. } = &graph[*other];
        *other != id
            && *views == graph[id].views
            && are_known(views)
            && edges.is_empty()
            && scope.iter().next().is_none()
    };
    let sink = if needs_traces { graph.ids().rfind(is_alike) } else { Some(dead_end) };
    let mut bypass = Bypass::new(context, graph, id, sink.filter(|_| !graph.is_initial(id)), limits)?;
    let mut entering = predecessors.iter().flat_map(|source| &graph[*source].edges).filter(|edge| edge.leads_to(id));
    if needs_time && !bypass.steps.exclusive && entering.any(takes_time) {
        return Err(Refusal::TakesTime);
    }
    if needs_traces
        && !context.facts.are_long_run
        && !predecessors.iter().all(|from| stutters(context, graph, *from, id))
    {
        return Err(Refusal::Visible);
    }
    if !context.solver.excludes(&graph[id].invariant, &decided) {
        bypass.decided = decided;
    }
    bypass.plan(context, predecessors)
}

pub fn are_known(views: &[View]) -> bool {
    views.iter().all(|view| view.goal.is_literal() && view.hold.is_literal())
}

/// For a graph whose last reward is the sojourn time.
fn takes_time(edge: &Edge) -> bool {
    edge.rewards.last().is_some_and(|time| !time.is_zero())
}

/// Whether no transition from one location to the other changes a condition of a property.
fn stutters(context: &mut Context, graph: &Graph, from: LocationId, to: LocationId) -> bool {
    graph[from].edges.iter().all(|edge| {
        edge.transitions.iter().filter(|transition| transition.target == to).all(|transition| {
            let pairs = graph[from].views.iter().zip(&graph[to].views);
            let pairs = pairs.flat_map(|(before, after)| [(&before.hold, &after.hold), (&before.goal, &after.goal)]);
            let changes = Term::any(pairs.map(|(before, after)| before.equals(&transition.update.wp(after)).not()));
            context.solver.excludes(&graph[from].invariant.and(&edge.guard).and(&transition.when), &changes)
        })
    })
}

/// Whether the value is the variable plus a literal, in a range that leaves room for many such steps.
fn is_step(context: &Context, id: SymbolId, value: &Term) -> bool {
    let variable = context.variable(id);
    value.ty() == Type::Int && (value - &variable.symbol).is_literal() && variable.values(ROUNDS).is_none()
}

/// The way round one location.
pub(super) struct Bypass<'a> {
    graph: &'a Graph,
    id: LocationId,
    pub steps: Steps,
    /// Where states go that never leave. A module among others has no such place.
    dead_end: Option<LocationId>,
    /// Where a property could tell that a state was passed through. No transition may enter such a state.
    decided: Term,
    limits: Limits,
    pub weights: WeightCheck,
}

impl<'a> Bypass<'a> {
    pub fn new(
        context: &mut Context,
        graph: &'a Graph,
        id: LocationId,
        dead_end: Option<LocationId>,
        limits: Limits,
    ) -> Result<Self, Refusal> {
        let (steps, weights) = (steps(context, graph, id)?, WeightCheck::new(limits.weights, graph.kind));
        Ok(Self { graph, id, steps, dead_end, decided: Term::bool(false), limits, weights })
    }

    pub fn plan(&self, context: &mut Context, predecessors: &[LocationId]) -> Result<Elimination, Refusal> {
        let rounds = if self.has_short_loops(context) { ROUNDS } else { 1 };
        let (mut sources, mut made) = (Vec::new(), 0);
        for &source in predecessors.iter().filter(|&&source| source != self.id) {
            let mut edges = Vec::new();
            let mut pending: Vec<(Edge, usize)> =
                self.graph[source].edges.iter().rev().map(|e| (e.clone(), 0)).collect();
            while let Some((edge, round)) = pending.pop() {
                if !edge.leads_to(self.id) {
                    edges.push(edge);
                    continue;
                }
                if round == rounds {
                    return Err(Refusal::Loops);
                }
                let invariant = &self.graph[source].invariant;
                let forks = edge.transitions.iter().map(|transition| self.fork(context, invariant, &edge, transition));
                let forks = forks.collect::<Result<Vec<_>, _>>()?;
                let joined = rebuild(context, &edge, invariant, &forks, self.limits)?;
                made += joined.iter().map(|edge| edge.transitions.len()).sum::<usize>();
                if made > self.limits.transitions {
                    return Err(Refusal::TooLarge);
                }
                pending.extend(joined.into_iter().rev().map(|edge| (edge, round + 1)));
            }
            if self.graph.kind.has_choices() && !context.facts.reward_directions.is_empty() {
                drop_dominated(context, &mut edges);
            }
            self.weights.admit(&edges, [&self.graph[source].edges, &self.graph[self.id].edges])?;
            sources.push((source, join(context, self.graph.kind, edges)));
        }
        if sources.is_empty() {
            return Err(Refusal::Unused);
        }
        Ok(Elimination { location: self.id, sources })
    }

    /// Whether each loop is idempotent or cannot be followed by another. Otherwise more rounds are futile.
    fn has_short_loops(&self, context: &mut Context) -> bool {
        let looping = || self.steps.edges.iter().filter(|edge| edge.leads_to(self.id));
        looping().all(|edge| {
            edge.transitions.iter().filter(|t| t.target == self.id).all(|t| {
                t.update.then(&t.update) == t.update
                    || looping()
                        .all(|next| context.solver.refutes(&edge.guard.and(&t.when).and(&t.update.wp(&next.guard))))
            })
        })
    }

    /// The cases of a transition: one for each step that may follow it.
    fn fork(&self, context: &mut Context, invariant: &Term, edge: &Edge, entry: &Transition) -> Result<Fork, Refusal> {
        if entry.target != self.id {
            return Ok(Fork::unchanged(entry));
        }
        context.within_budget()?;
        let known = edge.guard.and(&entry.when);
        if !context.solver.excludes(&invariant.and(&known), &entry.update.wp(&self.decided)) {
            return Err(Refusal::MayBeGoal);
        }
        let mut fork = Fork { exclusive: self.steps.exclusive, ..Fork::of(entry, Vec::new()) };
        let lands = self.landing(context, &known, entry)?;
        if !lands.is_true() {
            fork.cases.push(Case::new(lands.not(), Vec::new()));
        }
        let guards = self.steps.edges.iter().map(|step| (&step.guard, Some(step))).chain([(&self.steps.stuck, None)]);
        for (guard, step) in guards.filter(|(guard, _)| !entry.update.falsifies(guard)) {
            let condition = lands.and(&entry.update.wp(guard));
            if context.solver.excludes(&known, &condition) {
                continue;
            }
            if !entry.positive && !context.solver.proves_defined(&known, &condition) {
                return Err(Refusal::MayBeUndefined);
            }
            let never_there =
                step.is_none() && entry.positive && context.solver.excludes(&self.graph[self.id].invariant, guard);
            if never_there || (!invariant.is_true() && context.solver.excludes(invariant, &known.and(&condition))) {
                fork.impossible.push(condition);
                continue;
            }
            let condition = context.solver.restrict(&known, &condition);
            fork.cases.push(self.follow(context, &known, entry, condition, step)?);
        }
        Ok(fork)
    }

    /// The condition under which the successor is a state at all. A probability of 0 may hide one out of range.
    fn landing(&self, context: &mut Context, known: &Term, entry: &Transition) -> Result<Term, Refusal> {
        if entry.positive {
            return Ok(Term::bool(true));
        }
        if !entry.update.values().all(|value| context.solver.proves_defined(known, value)) {
            return Err(Refusal::MayBeUndefined);
        }
        let in_range = Term::all(entry.update.iter().map(|(id, value)| context.variable(id).admits(value)));
        Ok(context.solver.restrict(known, &in_range))
    }

    /// The case in which `entry` is followed by `step`, or by no step at all.
    fn follow(
        &self,
        context: &mut Context,
        known: &Term,
        entry: &Transition,
        condition: Term,
        step: Option<&Edge>,
    ) -> Result<Case, Refusal> {
        let known = known.and(&condition);
        let is_stuck = step.is_none();
        let Some(step) = step.and_then(|step| self.after(context, &known, entry, step)) else {
            // To idle for ever is to be stuck only for a decisive property: it may earn, and may take no time.
            let is_alike = is_stuck || !context.facts.needs.contains(Aspect::Traces);
            let target = self.dead_end.filter(|_| is_alike).ok_or(Refusal::Absorbing)?;
            let (probability, positive) = (entry.probability.clone(), entry.positive);
            return Ok(Case::new(condition, vec![Transition { probability, positive, ..Transition::certain(target) }]));
        };
        // Multiplying may cancel a denominator, and so turn 0 times undefined into a wrong number.
        let mut factors = step.transitions.iter().map(Transition::mass).chain(step.rewards.iter().cloned());
        if !entry.positive && !factors.all(|factor| context.solver.proves_defined(&known, &factor)) {
            return Err(Refusal::MayBeUndefined);
        }
        let transitions = step.transitions.into_iter().map(|t| Transition {
            probability: &entry.probability * &t.probability,
            positive: entry.positive && t.positive,
            ..t
        });
        let rewards = step.rewards.iter().map(|reward| &entry.probability * reward).collect();
        Ok(Case { condition, transitions: transitions.collect(), rewards, trail: step.trail })
    }

    /// The step in terms of the state before `entry`, without the loops that lead back to the state just entered.
    /// `None` if it has nothing else.
    fn after(&self, context: &mut Context, known: &Term, entry: &Transition, step: &Edge) -> Option<Edge> {
        let mut is_idle = |t: &Transition| {
            t.target == self.id
                && t.when.is_true()
                && t.update.iter().all(|(id, value)| {
                    let before = entry.update.wp(&context.variable(id).symbol);
                    context.solver.restrict(known, &entry.update.wp(value)) == context.solver.restrict(known, &before)
                })
        };
        let idle: Vec<bool> = step.transitions.iter().map(&mut is_idle).collect();
        if !idle.contains(&false) {
            return None;
        }
        let transitions = step.transitions.iter().zip(&idle).map(|(t, idle)| {
            let mut update = if *idle { entry.update.clone() } else { entry.update.then(&t.update) };
            update.retain(|id| self.graph[t.target].scope.contains(id));
            Transition { update, when: entry.update.wp(&t.when), probability: entry.update.wp(&t.probability), ..*t }
        });
        let rewards = step.rewards.iter().map(|reward| entry.update.wp(reward)).collect();
        let (guard, trail) = (known.clone(), step.trail.clone());
        let step = Edge { guard, action: None, transitions: transitions.collect(), rewards, trail };
        let is_loop = |t: &Transition| t.target == self.id && t.when.is_true() && t.update == entry.update;
        Some(idle.contains(&true).then(|| without_loops(context, &step, is_loop)).flatten().unwrap_or(step))
    }
}
