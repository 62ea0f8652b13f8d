//! Brings edges into normal form. Every pass sends the edges that it makes through here.
//!
//! Preserves: what each edge does in every valuation in range, reachable or not.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use super::{Context, Edge, Transition, View};
use crate::model::{Kind, Trail, Update};
use crate::term::{Node, Operator, Term, meter};

/// A guard with more nodes is not joined with another, so that joining takes linear time.
const MAX_JOINED_SIZE: usize = 200;
/// For the same reason, a guard is tried with only this many earlier ones.
const MAX_PARTNERS: usize = 8;

/// Simplifies an edge under its guard, and merges its transitions. `None` if the guard cannot hold.
pub fn tidy(context: &mut Context, edge: &Edge) -> Option<Edge> {
    meter::charge(4 * (1 + edge.transitions.len()));
    let guard = tidy_guard(context, &edge.guard);
    if guard.is_false() {
        return None;
    }
    let transitions = edge.transitions.iter().filter_map(|t| tidy_transition(context, &guard, t)).collect();
    let transitions = merge_transitions(context, &guard, transitions);
    let rewards = edge.rewards.iter().map(|reward| context.simplify(&guard, reward)).collect();
    Some(Edge { guard, action: edge.action, transitions, rewards, trail: edge.trail.clone() })
}

fn tidy_guard(context: &mut Context, guard: &Term) -> Term {
    context.rewriter.simplify_guard(&mut context.solver, guard)
}

fn tidy_transition(context: &mut Context, guard: &Term, transition: &Transition) -> Option<Transition> {
    let (mut when, mut probability) = (transition.when.clone(), transition.probability.clone());
    while let Node::Apply(Operator::Ite, parts) = probability.node()
        && let Some(zero) = parts[1..].iter().position(Term::is_zero)
    {
        when = when.and(&if zero == 0 { parts[0].not() } else { parts[0].clone() });
        probability = parts[2 - zero].clone();
    }
    if !when.is_true() {
        when = tidy_guard(context, &when);
        when = context.solver.restrict(guard, &when);
        when = context.solver.decide(guard, &when).map_or(when, Term::bool);
    }
    let known = guard.and(&when);
    let probability = context.simplify(&known, &probability);
    if when.is_false() || probability.is_zero() {
        return None;
    }
    let assignments = transition.update.iter().map(|(id, value)| (id, context.simplify(&known, value)));
    let mut update = Update::new(assignments.collect::<Vec<_>>());
    for (symbol, value) in known.conjuncts().iter().filter_map(Term::as_binding) {
        if symbol.id().and_then(|id| update.get(id)) == Some(&value) {
            update.retain(|id| Some(id) != symbol.id());
        }
    }
    let positive = transition.positive || context.is_nonzero(&known, &probability);
    Some(Transition { target: transition.target, update, when, probability, positive })
}

/// Sorts the transitions, and makes one of those that lead to the same state.
pub fn merge_transitions(context: &mut Context, guard: &Term, mut transitions: Vec<Transition>) -> Vec<Transition> {
    add_parallel(&mut transitions);
    let before = transitions.len();
    transitions.dedup_by(|next, kept| {
        let alike = (next.target, &next.update, &next.probability) == (kept.target, &kept.update, &kept.probability);
        if !alike || !context.solver.excludes(guard, &next.when.and(&kept.when)) {
            return false;
        }
        let either = either(context, &kept.when, &next.when);
        kept.when = context.solver.decide(guard, &either).map_or(either, Term::bool);
        kept.positive &= next.positive;
        true
    });
    if transitions.len() < before {
        add_parallel(&mut transitions);
    }
    transitions
}

/// Joins edges that differ only in their guards. In a Markov chain, only guards that exclude each other are joined.
pub fn join(context: &mut Context, kind: Kind, edges: Vec<Edge>) -> Vec<Edge> {
    if edges.len() < 2 {
        return edges;
    }
    let mut groups: IndexMap<Edge, Vec<(Term, Trail)>, FxBuildHasher> = IndexMap::default();
    for mut edge in edges {
        let guard = std::mem::replace(&mut edge.guard, Term::bool(true));
        let trail = std::mem::take(&mut edge.trail);
        let guards = groups.entry(edge).or_default();
        let mut fits = |other: &Term| {
            other.size() <= MAX_JOINED_SIZE && (kind.has_choices() || context.solver.refutes(&other.and(&guard)))
        };
        let recent = guards.len().saturating_sub(MAX_PARTNERS);
        match (recent..guards.len()).find(|at| fits(&guards[*at].0)) {
            Some(at) => guards[at] = (either(context, &guards[at].0, &guard), guards[at].1.then(&trail)),
            None => guards.push((guard, trail)),
        }
    }
    let edges = groups
        .into_iter()
        .flat_map(|(edge, guards)| guards.into_iter().map(move |(guard, trail)| Edge { guard, trail, ..edge.clone() }));
    edges.collect()
}

/// The disjunction, with what both sides share taken out.
pub fn either(context: &mut Context, a: &Term, b: &Term) -> Term {
    let is_common = |part: &&Term| part.is_total() && a.conjuncts().contains(part) && b.conjuncts().contains(part);
    let own = |side: &Term| Term::all(side.conjuncts().iter().filter(|part| !is_common(part)).cloned());
    let common = a.conjuncts().iter().filter(is_common).cloned();
    tidy_guard(context, &Term::all(common.chain([own(a).or(&own(b))])))
}

/// Sorts, and adds up the transitions that differ in their probabilities alone.
pub fn add_parallel(transitions: &mut Vec<Transition>) {
    transitions.sort_unstable();
    transitions.dedup_by(|next, kept| {
        let same = (next.target, &next.update, &next.when) == (kept.target, &kept.update, &kept.when);
        if same {
            kept.probability = &kept.probability + &next.probability;
            kept.positive |= next.positive || kept.probability.as_number().is_some_and(|sum| sum.is_positive());
        }
        same
    });
}

/// The views, simplified by what is known to hold.
pub fn views_given(context: &mut Context, known: &Term, views: &[View]) -> Vec<View> {
    let mut given = |term: &Term| {
        let term = context.solver.restrict(known, term);
        context.solver.decide(known, &term).map_or(term, Term::bool)
    };
    views.iter().map(|view| View { hold: given(&view.hold), goal: given(&view.goal) }).collect()
}
