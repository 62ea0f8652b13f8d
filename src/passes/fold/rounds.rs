//! Finds the rounds of a clock on the control states of the lazy product.
//!
//! A *cut* is a state in which the clock may matter: a step there ticks, or the steps or the properties differ with
//! the clock at its limit. A *round* leads from a cut over one tick to the next cut. Until then nothing can tell that
//! the tick was the last.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::clock::{IDLE, Timed, differs};
use super::control::{Control, Regime, Transition};
use crate::graph::{Context, Obstacle, Refusal};
use crate::model::Command;
use crate::sparse::{Predecessors, Scheduler, Sparse, postorder, such_that};
use crate::term::Term;

/// The steps by which a proof goes back from a deadlock, and the cases that it follows.
const STEPS_BACK: usize = 6;
const MAX_DOUBTS: usize = 2_000;

impl crate::sparse::Modal for Transition {}

/// Conditions that hold in all cuts, the simplest first. Each may hold in other states too.
pub fn cut_conditions(context: &mut Context, timed: &Timed) -> IndexSet<Term> {
    let (model, is_timed) = (&timed.model, |term: &Term| term.mentions(timed.late));
    let enabled = |command: &Command| Term::any(timed.cases(&command.guard));
    let matters = |command: &&Command| {
        let mut ticks = command.branches.iter().filter_map(|branch| branch.update.get(timed.tick));
        command.terms().any(is_timed) || ticks.any(|amount| amount.as_i64() != Some(IDLE))
    };
    let seen = model.atoms().map(|atom| timed.cases(atom)).map(|[early, late]| differs(&early, &late));
    let earns = model.rewards.iter().any(|reward| is_timed(&reward.state));
    let silent = model.commands().filter(|command| command.action.is_none()).filter(matters).map(enabled);
    let always = Term::any(seen.chain(silent).chain([Term::bool(earns)]));
    let joint = model.syncs.iter().map(|sync| {
        let all = Term::all(sync.parts.iter().map(|part| Term::any(model.commands_of(part).map(enabled))));
        let own = Term::any(sync.parts.iter().flat_map(|part| model.commands_of(part)).filter(matters).map(enabled));
        if sync.rewards.iter().any(is_timed) { (all.clone(), all) } else { (own.clone(), own.and(&all)) }
    });
    let (alone, together): (Vec<Term>, Vec<Term>) = joint.unzip();
    let conditions = [Term::bool(true), always.or(&Term::any(alone)), always.or(&Term::any(together))];
    conditions.iter().filter(|cut| cut.is_total()).map(|cut| context.simplify(&Term::bool(true), cut)).collect()
}

/// The rounds of the paths on which one property is undecided.
pub struct Rounds {
    /// A node is a control state, before the tick of its round or after it. The initial state counts as after a tick.
    nodes: IndexSet<(u32, bool), FxBuildHasher>,
    graph: Sparse<(), Transition>,
    /// The nodes in which a round may end, each with the node from which the next one starts.
    ends: Vec<(u32, u32)>,
    /// The nodes that may be a goal.
    goals: Vec<usize>,
    /// The control states that may have no step, each with the condition for that.
    deadlocks: Vec<(u32, Term)>,
    /// Whether a step may only idle.
    pub may_idle: bool,
    /// Whether each tick is 1.
    is_even: bool,
}

/// The most steps that a round takes, and that lead to the first cut.
#[derive(Clone, Copy, PartialEq)]
pub struct Lengths {
    pub round: i64,
    pub start: i64,
    /// Whether all paths from cut to cut take just so many, with one tick.
    pub is_uniform: bool,
}

impl Rounds {
    /// `cut` has the condition for each control state.
    pub fn new(context: &mut Context, control: &mut Control, view: usize, cut: &[Term]) -> Result<Self, Refusal> {
        let (nodes, (graph, ends, goals, deadlocks)) = (IndexSet::from_iter([(0, true)]), Default::default());
        let mut rounds = Self { nodes, graph, ends, goals, deadlocks, may_idle: false, is_even: true };
        while let Some(&(state, has_ticked)) = rounds.nodes.get_index(rounds.graph.states) {
            context.within_budget()?;
            let (node, cut) = (rounds.graph.states, &cut[state as usize]);
            if has_ticked && !context.solver.refutes(cut) {
                rounds.ends.push((node as u32, rounds.nodes.insert_full((state, false)).0 as u32));
            }
            let known = if has_ticked { cut.not() } else { Term::bool(true) };
            let steps = control.steps(context, (Regime::Early, view), state, &known);
            rounds.goals.extend(steps.may_be_goal.then_some(node));
            rounds.deadlocks.extend(steps.deadlock.clone().map(|deadlock| (state, deadlock)));
            let mut row = Vec::new();
            for step in &steps.enabled {
                if step.is_idle && (control.has_choices() || step.is_alone) {
                    rounds.may_idle = true;
                    continue;
                }
                for (target, transition) in control.transitions(state, step) {
                    let amount = transition.tick.interval();
                    let (may_pause, may_tick) =
                        (!amount.at_least(1) && !amount.at_most(-1), amount.as_point() != Some(0));
                    let after = [may_pause.then_some(has_ticked), may_tick.then_some(true)].into_iter().flatten();
                    row.extend(
                        after.map(|after| (rounds.nodes.insert_full((target, after)).0 as u32, transition.clone())),
                    );
                    rounds.is_even &= amount.at_least(0) && amount.at_most(1);
                }
            }
            rounds.graph.push_choice((), row);
            rounds.graph.close_state(false);
        }
        Ok(rounds)
    }

    /// The control states in which a round may end.
    pub fn cuts(&self) -> impl Iterator<Item = u32> {
        self.ends.iter().map(|(end, _)| self.nodes[*end as usize].0)
    }

    /// Whether a path may come to rest. A deadlock is ruled out if the last few steps before it cannot be taken.
    pub fn may_stall(&self, context: &mut Context) -> bool {
        let mut entering = FxHashMap::<u32, Vec<(u32, &Transition)>>::default();
        for (node, (source, _)) in self.nodes.iter().enumerate().filter(|_| !self.deadlocks.is_empty()) {
            for (target, transition) in self.graph.row(node) {
                entering.entry(self.nodes[*target as usize].0).or_default().push((*source, transition));
            }
        }
        let mut doubts: IndexSet<(u32, Term), FxBuildHasher> = self.deadlocks.iter().cloned().collect();
        for _ in 0..STEPS_BACK {
            let is_initial =
                |(state, doubt): &(u32, Term)| *state == 0 && !context.solver.refutes(&context.at_start(doubt));
            if doubts.iter().any(is_initial) || context.is_spent() {
                return true;
            }
            let earlier = doubts.iter().flat_map(|(state, doubt)| {
                entering
                    .get(state)
                    .into_iter()
                    .flatten()
                    .map(|(source, transition)| (*source, transition.leading_to(doubt)))
            });
            let earlier: Vec<_> =
                earlier.filter(|(_, doubt)| !context.solver.refutes(doubt)).take(MAX_DOUBTS).collect();
            if earlier.len() == MAX_DOUBTS {
                return true;
            }
            doubts = earlier.into_iter().collect();
        }
        self.may_idle || !doubts.is_empty()
    }

    /// With `all`, paths count even once they can reach neither a goal nor the end of their round.
    pub fn lengths(&self, all: bool) -> Result<Lengths, Obstacle> {
        let (count, mut is_end) = (self.graph.states, such_that(self.graph.states, |_| false));
        is_end.extend(self.ends.iter().map(|(end, _)| *end as usize));
        let (mut wanted, every) = (is_end.clone(), such_that(count, |_| true));
        wanted.extend(self.goals.iter().copied());
        let is_live =
            if all { every } else { Predecessors::new(&self.graph).possible(&wanted, &every, Scheduler::Some) };
        let next = |node: u32| self.graph.targets(node as usize).filter(|target| is_live[*target as usize]);
        let has_loop = is_live.ones().any(|node| next(node as u32).any(|target| target as usize == node));
        let order = postorder(count, is_live.ones().map(|node| node as u32), next, |_| None);
        // For each node, the most steps that follow in its round, and the fewest to its end.
        let mut steps = vec![(0, i64::MAX); count];
        for node in order.filter(|_| !has_loop).ok_or(Obstacle::Loops)? {
            let own = (0, if is_end[node as usize] { 0 } else { i64::MAX });
            let later = next(node).map(|target| steps[target as usize]);
            steps[node as usize] =
                later.fold(own, |all, one| (all.0.max(one.0 + 1), all.1.min(one.1.saturating_add(1))));
        }
        let starts = || self.ends.iter().map(|(_, start)| steps[*start as usize]);
        let (round, start) = (starts().map(|(most, _)| most).fold(1, i64::max), steps[0].0);
        let is_uniform = self.is_even && starts().all(|(_, fewest)| fewest >= round) && steps[0].1 >= start;
        Ok(Lengths { round, start, is_uniform })
    }
}
