//! Stops a run once one counter cannot get far enough with what is left of another.
//!
//! ```text
//! [] t<T -> 1/2 : (t'=t+2) & (x'=x+1) + 1/2 : (t'=t+1);   =>   [] t<T & 2*(N-1-x)<=T-t -> ...;      for `F x=N`
//! ```
//!
//! Each step into a goal needs the *progress* `x` at some value or beyond. No cycle of the control gains more than a
//! fixed rate of progress for what it spends of the *budget* `t`, and the range of `t` ends. The longest paths of the
//! control give the slack.
//!
//! Requires: untils decide all properties.
//! Keeps: each value. A state that loses steps could reach no goal.

use indexmap::{IndexMap, IndexSet};
use num_integer::Integer;
use rustc_hash::FxBuildHasher;

use super::counters::{leaves, tested_values, unbounded};
use super::declaration::{Action, Call, Declaration, Outcome, Run, Syntax};
use super::product;
use crate::graph::{Context, Edge, Graph, Refusal, Shortcut, Transition, View};
use crate::model::{Model, Update, Variable};
use crate::sparse::{Predecessors, Scheduler, Sparse, such_that};
use crate::term::{SymbolId, Term, Type, meter};

pub static PASS: Declaration =
    Declaration { builds_on: &[&super::decide::PASS], ..Declaration::new("budget", &[&BUDGET]) };

static BUDGET: Action = Action {
    word: "budget",
    syntax: Syntax::Variables,
    effect: "Disables the steps that spend the first variable where what is left of it cannot take a second one to any goal. In a network, the proof follows the values of the further variables.",
    keeps: Shortcut::Settle.keeps(),
    runs: &[Run::Network(in_network), Run::Flat(in_graph)],
    ..Action::DEFAULT
};

/// The numerator and the denominator of a rate are at most this, as is the distance from a tested value to a goal's.
const SMALL: i64 = 8;
/// With all constants at this value, the progress that is needed must lie ahead of the start.
const LARGE: i64 = 1_000;
/// Longest paths that still grow after so many sweeps count as unbounded.
const SWEEPS: usize = 48;
/// A wider literal range could overflow PRISM's integers in the new guard.
const MAX_WIDTH: f64 = 1e7;

/// A transition, as far as counters are concerned.
struct Move {
    known: Term,
    update: Update,
    /// Where it enters a goal.
    enters: Term,
    /// Whether the variables keep their values across it, unless it assigns them.
    is_tracked: bool,
}

impl Move {
    fn new(edge: &Edge, transition: &Transition, [before, after]: [&[View]; 2]) -> Self {
        let (known, update) = (edge.guard.and(&transition.when), transition.update.clone());
        let enters =
            before.iter().zip(after).map(|(before, after)| before.decided().not().and(&update.wp(&after.goal)));
        Self { enters: known.and(&Term::any(enters)), known, update, is_tracked: true }
    }
}

/// Control states with one choice each. A transition has the number of its move.
struct Control {
    graph: Sparse<(), u32>,
    moves: Vec<Move>,
}

impl crate::sparse::Modal for u32 {}

fn counters(context: &Context, call: &Call) -> Result<[Variable; 2], Refusal> {
    let is_fit = |counter: &Variable| {
        counter.symbol.ty() == Type::Int && counter.symbol.width().is_none_or(|width| width <= MAX_WIDTH)
    };
    match call.variables()[..] {
        [budget, progress, ..] if budget != progress => {
            Some([budget, progress].map(|id| context.variable(id).clone())).filter(|both| both.iter().all(is_fit))
        }
        _ => None,
    }
    .ok_or(Refusal::Unused)
}

fn in_network(context: &mut Context, model: &mut Model, call: &mut Call) -> Outcome {
    let counters = counters(context, call)?;
    let is_there = |id: &SymbolId| model.variable(*id).is_some();
    if model.untils().is_none() || !call.variables().iter().all(is_there) {
        return Err(Refusal::Unused);
    }
    let followed: Vec<_> =
        call.variables().into_iter().filter(|id| counters.iter().all(|own| own.id() != *id)).collect();
    let skeleton = product::skeleton(context, model, &followed, call.limits)?.1;
    let (mut graph, mut moves) = (Sparse::default(), IndexMap::<_, _, FxBuildHasher>::default());
    for state in 0..skeleton.states as u32 {
        let steps = skeleton
            .choices(state as usize)
            .flat_map(|step| skeleton.targets(step).enumerate().map(move |to| (step, to)));
        let row = steps.map(|(step, (at, target))| {
            let entry =
                moves.entry((skeleton.labels[step].shape, at, [state, target].map(|end| skeleton.labelling(end))));
            let (number, edge) = (entry.index() as u32, skeleton.shape(step));
            entry.or_insert_with(|| {
                Move::new(edge, &edge.transitions[at], [state, target].map(|end| skeleton.views(end)))
            });
            (target, number)
        });
        graph.push_choice((), row);
        graph.close_state(false);
    }
    let (excess, slacks) = Control { graph, moves: moves.into_values().collect() }.bound(context, &counters)?;
    let slack = slacks.into_iter().try_fold(0, |most, slack| Some(slack?.max(most))).ok_or(Refusal::Unused)?;
    let commands = model.modules.iter_mut().flat_map(|module| &mut module.commands);
    let spending = commands.filter(|command| command.writes().any(|id| id == counters[0].id()));
    Ok(spending.map(|command| command.guard = command.guard.and(&excess.at_most(&Term::int(slack)))).count())
}

fn in_graph(context: &mut Context, graph: &mut Graph, call: &mut Call) -> Outcome {
    let counters = counters(context, call)?;
    let has_both =
        |location: &crate::graph::Location| counters.iter().all(|counter| location.scope.contains(counter.id()));
    let mut control = Control { graph: Sparse::default(), moves: Vec::new() };
    for location in &graph.locations {
        let transitions = location.edges.iter().flat_map(|edge| edge.transitions.iter().map(move |t| (edge, t)));
        let row = transitions.map(|(edge, transition)| {
            let target = &graph[transition.target];
            let own = Move::new(edge, transition, [&location.views, &target.views]);
            control.moves.push(Move { is_tracked: has_both(location) && has_both(target), ..own });
            (transition.target.0 as u32, control.moves.len() as u32 - 1)
        });
        control.graph.push_choice((), row);
        control.graph.close_state(false);
    }
    let (excess, slacks) = control.bound(context, &counters)?;
    let mut count = 0;
    for (location, slack) in graph.locations.iter_mut().zip(slacks).filter(|(location, _)| has_both(location)) {
        let spends = |edge: &&mut Edge| edge.transitions.iter().any(|t| t.update.get(counters[0].id()).is_some());
        for (edge, slack) in location.edges.iter_mut().filter(spends).zip(slack.into_iter().cycle()) {
            edge.guard = edge.guard.and(&excess.at_most(&Term::int(slack)));
            count += 1;
        }
    }
    Ok(count)
}

impl Control {
    /// A number, and for each control state what that is at most wherever a goal can still be reached.
    fn bound(
        &self,
        context: &mut Context,
        [budget, progress]: &[Variable; 2],
    ) -> Result<(Term, Vec<Option<i64>>), Refusal> {
        let entering: Vec<&Term> = self.moves.iter().map(|step| &step.enters).collect();
        let may_enter: Vec<bool> = entering.iter().map(|enters| !context.solver.refutes(enters)).collect();
        let (states, all) = (self.graph.states, such_that(self.graph.states, |_| true));
        let last = such_that(states, |state| self.graph.row(state).iter().any(|(_, step)| may_enter[*step as usize]));
        let is_live = Predecessors::new(&self.graph).possible(&last, &all, Scheduler::Some);
        let links = is_live
            .ones()
            .rev()
            .flat_map(|from| self.graph.row(from).iter().map(move |(to, step)| (from, *to as usize, *step as usize)));
        let links: Vec<_> = links.filter(|(_, to, _)| is_live[*to]).collect();

        let entering: IndexSet<&Term> =
            entering.into_iter().zip(may_enter).filter(|(_, may)| *may).map(|(enters, _)| enters).collect();
        let (toward, needed) = needed(context, &entering, &progress.symbol).ok_or(Refusal::Unused)?;
        for (away, end) in [(1, &budget.high), (-1, &budget.low)] {
            let Some(end) = end else { continue };
            // The most that each move gains, and the most that it gives back of the budget.
            let mut changes = |counter: &Variable, sign: i64| -> Vec<Option<i64>> {
                self.moves.iter().map(|step| most_change(context, step, &counter.symbol, sign)).collect()
            };
            let (gains, refunds) = (changes(progress, toward), changes(budget, -away));
            let slacks = |(above, below): &(i64, i64)| {
                let weight = |step: usize| Some(below * gains[step]? + above * refunds[step]?);
                longest_paths(states, &links, &weight)
            };
            let mut rates: Vec<_> =
                (1..=SMALL).flat_map(|a| (1..=SMALL).map(move |b| (a, b))).filter(|(a, b)| a.gcd(b) == 1).collect();
            rates.sort_by(|a, b| (a.0 * b.1).cmp(&(b.0 * a.1)));
            let is_spent = links.iter().any(|(.., step)| refunds[*step].is_some_and(|refund| refund < 0));
            let least = rates.get(rates.partition_point(|rate| !is_spent || slacks(rate).is_none()));
            if let Some(((above, below), slacks)) = least.and_then(|rate| Some((rate, slacks(rate)?))) {
                let missing = &Term::int(below * toward) * &(&needed - &progress.symbol);
                return Ok((&missing - &(&Term::int(above * away) * &(end - &budget.symbol)), slacks));
            }
            context.within_budget()?;
        }
        Err(Refusal::Unused)
    }
}

/// A direction, and a value that the counter must have reached in it before each of the steps into a goal.
fn needed(context: &mut Context, entering: &IndexSet<&Term>, counter: &Term) -> Option<(i64, Term)> {
    let tested: IndexSet<Term> = entering.iter().flat_map(|enters| tested_values(enters, counter)).collect();
    let start = context.variable(counter.id()?).initial.clone()?;
    let shifted = (-1..=SMALL).flat_map(|short| [1, -1].map(|sign| (sign, short)));
    let mut values =
        shifted.flat_map(|(sign, short)| tested.iter().map(move |value| (sign, value - &Term::int(sign * short))));
    values.find(|(sign, value)| {
        let has_reached = |at: &Term| Term::int(0).at_most(&(&Term::int(*sign) * &(at - value)));
        has_reached(&start)
            .replace(&mut |part| part.as_symbol().filter(|own| own.ty != Type::Bool).map(|_| Term::int(LARGE)))
            .is_false()
            && entering.iter().all(|enters| context.solver.refutes(&enters.and(&has_reached(counter).not())))
    })
}

/// A literal that a move is proved to add at most to the counter times the sign.
fn most_change(context: &mut Context, step: &Move, counter: &Term, sign: i64) -> Option<i64> {
    let Some(value) = step.update.get(counter.id().filter(|_| step.is_tracked)?) else { return Some(0) };
    let change = |value: &Term| &Term::int(sign) * &(value - counter);
    let guess = leaves(value).into_iter().filter_map(|leaf| change(&unbounded(leaf)).interval().high).max();
    let mut bounds = [guess.filter(|guess| guess.abs() <= SMALL * SMALL).unwrap_or(0), 0];
    bounds.sort_unstable();
    bounds
        .into_iter()
        .find(|bound| context.solver.refutes(&step.known.and(&change(value).at_most(&Term::int(*bound)).not())))
}

/// For each state the weight of the longest path from it, or `None` if a link on one has no weight. There is no result
/// if a cycle seems to have a positive weight, or no state with a link has a bound.
fn longest_paths(
    states: usize,
    links: &[(usize, usize, usize)],
    weight: &dyn Fn(usize) -> Option<i64>,
) -> Option<Vec<Option<i64>>> {
    let mut longest = vec![Some(0); states];
    for _ in 0..SWEEPS {
        meter::charge(1 + links.len() / 64);
        let mut has_grown = false;
        for &(from, to, step) in links {
            let Some(known) = longest[from] else { continue };
            let through = longest[to].zip(weight(step)).map(|(later, weight)| known.max(later + weight));
            has_grown |= std::mem::replace(&mut longest[from], through) != through;
        }
        if !has_grown {
            return links.iter().any(|(from, ..)| longest[*from].is_some()).then_some(longest);
        }
    }
    None
}
