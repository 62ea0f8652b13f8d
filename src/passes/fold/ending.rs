//! Proves what becomes of a property once the last round is over: its goal is then reached for sure, or never.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::clock::Timed;
use super::control::{Control, Regime};
use crate::graph::{Context, Obstacle, Refusal};
use crate::model::{Command, Measure, Reachability};
use crate::sparse::{Predecessors, Scheduler, Sparse, postorder, such_that};
use crate::term::Term;

/// The nodes that stand for reaching the goal, and for missing it or earning on the way.
const REACHED: u32 = 0;
const MISSED: u32 = 1;

/// The cuts from which the goal is reached with the clock at its limit. From the others it is not.
///
/// A reward's goal must be reached from all of them, and at no cost. `cuts` has each control state in which a round may
/// end, with the condition for that.
pub fn success(
    context: &mut Context,
    (timed, control): (&Timed, &mut Control),
    (view, asked): (usize, &Reachability),
    cuts: &[(u32, Term)],
) -> Result<Term, Refusal> {
    let [hold, goal] = [&asked.hold, &asked.goal].map(|term| timed.cases(term)[1].clone());
    let is_reward = matches!(asked.measure, Measure::Reward(_));
    let guesses = [Term::bool(false), Term::bool(true), one_step_from(timed, &goal)];
    for guess in IndexSet::<_>::from_iter(guesses).into_iter().filter(|guess| !is_reward || guess.is_true()) {
        let is_won = control.in_each(&guess);
        let mut from = |is_wanted: bool| {
            let side = |state: u32| is_won[state as usize].clone();
            let starts =
                cuts.iter().map(|(at, cut)| (*at, cut.and(&if is_wanted { side(*at) } else { side(*at).not() })));
            Paths::new(context, control, view, is_reward, starts.filter(|(_, known)| !known.is_false()))
        };
        if from(false)?.never_succeed(asked) && from(true)?.always_succeed() {
            return Ok(goal.or(&hold.and(&guess)));
        }
    }
    Err(if is_reward { Obstacle::EarnsOn } else { Obstacle::GoesOn }.into())
}

/// A guess at the states whose next step leads to the goal.
fn one_step_from(timed: &Timed, goal: &Term) -> Term {
    let leads = |command: &Command| {
        let after = Term::all(command.branches.iter().map(|branch| branch.update.wp(goal)));
        timed.cases(&command.guard.and(&after))[1].clone()
    };
    let guess = Term::any(timed.model.commands().filter(|c| c.writes().any(|id| goal.mentions(id))).map(leads));
    if guess.is_total() { guess } else { Term::bool(false) }
}

/// The paths from some states on, with the clock at its limit. A choice is labelled with whether it is sure to exist.
struct Paths {
    graph: Sparse<bool, ()>,
    /// The nodes below this one are the two outcomes and the first states.
    first: usize,
}

impl Paths {
    fn new(
        context: &mut Context,
        control: &mut Control,
        view: usize,
        is_reward: bool,
        starts: impl Iterator<Item = (u32, Term)>,
    ) -> Result<Self, Refusal> {
        let outcomes = [REACHED, MISSED].map(|node| (node, None));
        let mut nodes: IndexSet<_, FxBuildHasher> =
            outcomes.into_iter().chain(starts.map(|(at, known)| (at, Some(known)))).collect();
        let (first, mut graph, question) = (nodes.len(), Sparse::default(), (Regime::Late, view));
        while let Some((state, known)) = nodes.get_index(graph.states).cloned() {
            context.within_budget()?;
            if let Some(steps) = known.map(|known| control.steps(context, question, state, &known)) {
                for step in &steps.enabled {
                    let mut row = Vec::new();
                    for (target, transition) in control.transitions(state, step) {
                        let [may_reach, may_miss, may_go_on] = control.outcomes(context, question, target, transition);
                        let next = may_go_on.then(|| nodes.insert_full((target, Some(Term::bool(true)))).0 as u32);
                        row.extend(
                            [may_reach.then_some(REACHED), may_miss.then_some(MISSED), next].into_iter().flatten(),
                        );
                    }
                    graph.push_choice(step.is_sure, row.into_iter().map(|target| (target, ())));
                }
                if steps.deadlock.is_some() || (is_reward && steps.may_earn) {
                    graph.push_choice(false, [(MISSED, ())]);
                }
            }
            graph.close_state(true);
        }
        Ok(Self { graph, first })
    }

    fn never_succeed(&self, asked: &Reachability) -> bool {
        let avoids = asked.direction.is_some() && !asked.seeks_goal();
        let (goal, open) =
            (such_that(self.graph.states, |at| at == REACHED as usize), such_that(self.graph.states, |_| true));
        let possible = Predecessors::new(&self.graph).possible(
            &goal,
            &open,
            if avoids { Scheduler::Every } else { Scheduler::Some },
        );
        possible.count_ones(1 + MISSED as usize..self.first) == 0
    }

    fn always_succeed(&self) -> bool {
        let next = |node: u32| self.graph.rows(node as usize).iter().map(|(target, _)| *target);
        let mut all = 0..self.graph.states as u32;
        postorder(self.graph.states, all.clone(), next, |_| None).is_some()
            && all.all(|node| next(node).all(|target| target != MISSED && target != node))
    }
}
