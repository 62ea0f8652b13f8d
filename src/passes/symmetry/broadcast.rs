//! Counts a sync in which many members each take a step of their own.
//!
//! The members in a local state with one way on move as a block. Where they have a choice or toss a coin, there is a
//! command for each number of them, and its probabilities are multinomial.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::census::Census;
use super::counted::{Counted, binomial, with_counts};
use super::joint::Joint;
use super::members::{Content, Members, content};
use super::{check_size, local};
use crate::algebra::Rational;
use crate::graph::{Context, Refusal};
use crate::model::Command;
use crate::term::Term;

/// Parts of a sync that are copies of each other, and each assign one member and nothing else.
pub struct Listeners {
    pub members: BTreeSet<usize>,
    /// The member whose part `commands` is.
    first: usize,
    commands: Vec<Command>,
}

impl Listeners {
    /// Removes the largest set of two or more such parts whose members no other part assigns.
    pub fn take_from(joint: &mut Joint, members: &Members) -> Option<Self> {
        let written = |part: &Vec<Command>| part.iter().flat_map(|command| members.written_by(command)).collect();
        let written: Vec<BTreeSet<usize>> = joint.parts.iter().map(written).collect();
        let key = |index: usize, pairs: [(usize, usize); 2]| {
            let mut key: Vec<Content> =
                joint.parts[index].iter().map(|c| content(&members.renamed(c, pairs))).collect();
            key.sort_unstable();
            key
        };
        // Each set has parts with their members. Swapping two members turns the set's first part into another.
        let mut sets: Vec<Vec<(usize, usize)>> = Vec::new();
        for (index, part) in joint.parts.iter().enumerate() {
            let [member] = Vec::from_iter(written[index].iter().copied())[..] else { continue };
            let is_alone = written.iter().filter(|all| all.contains(&member)).count() == 1;
            if is_alone && part.iter().flat_map(Command::writes).all(|id| members.own(id)) {
                let own = key(index, [(member, member); 2]);
                match sets.iter_mut().find(|set| key(set[0].0, [(set[0].1, member), (member, set[0].1)]) == own) {
                    Some(set) => set.push((index, member)),
                    None => sets.push(vec![(index, member)]),
                }
            }
        }
        let parts = sets.into_iter().max_by_key(Vec::len).filter(|parts| parts.len() > 1)?;
        let (first, commands) = (parts[0].1, joint.parts[parts[0].0].clone());
        parts.iter().rev().for_each(|(index, _)| drop(joint.parts.remove(*index)));
        Some(Self { members: parts.iter().map(|(_, member)| *member).collect(), first, commands })
    }

    /// The commands of one listener, each with that member.
    pub fn responses(&self) -> impl Iterator<Item = (usize, &Command)> {
        self.commands.iter().map(|command| (self.first, command))
    }
}

/// A way to take the sync: the command, the members that come to each local state in blocks, and its number of copies.
pub type Way = (Counted, Vec<Term>, Rational);

/// Joins `lead`, which stands for the other parts, with a step of each listener. Those are the anonymous members.
pub fn join(
    context: &mut Context,
    census: &Census,
    mut lead: Counted,
    listeners: &Listeners,
    limit: usize,
) -> Result<Vec<Way>, Refusal> {
    let states = census.states.len();
    let mut blocks = vec![Vec::new(); states];
    let (mut can_move, mut branching) = (vec![Term::bool(true); states], Vec::new());
    for (state, enabled) in can_move.iter_mut().enumerate() {
        let responses = responses(context, census, listeners, state, limit)?;
        let Some(targets) = single_targets(context, &responses) else {
            branching.push((state, responses));
            continue;
        };
        *enabled = Term::any(responses.iter().map(|response| response.guard.clone()));
        for (response, target) in responses.iter().zip(&targets) {
            let moving = Term::ite(&response.guard, &census.count(state), &Term::int(0));
            // The guard of the sync says that some response is enabled, unless the local state is empty.
            let moving = if responses.len() == 1 { census.count(state) } else { moving };
            lead.rewards.iter_mut().zip(&response.rewards).for_each(|(sum, each)| *sum = &*sum + &(&moving * each));
            blocks[*target].push(moving);
        }
    }
    lead.guard = census.for_all(can_move.into_iter()).and(&lead.guard);
    let blocks: Vec<Term> = blocks.into_iter().map(Term::sum).collect();
    // Each way has the number of listeners that it has not yet accounted for.
    let mut ways = vec![(lead, Rational::ONE, listeners.members.len() as i64)];
    for (state, responses) in branching {
        let mut started: Vec<_> = ways.into_iter().map(|(counted, copies, left)| (counted, copies, left, 0)).collect();
        for response in &responses {
            let (mut longer, mut size) = (Vec::new(), 0);
            for (mut counted, copies, left, here) in started {
                for number in 0..=left {
                    size += counted.outcomes.len();
                    check_size(context, size, limit)?;
                    let copies = &copies * &binomial(here + number, number);
                    longer.push((counted.clone(), copies, left - number, here + number));
                    counted = beside(&counted, response);
                    if counted.guard.is_false() {
                        break;
                    }
                }
            }
            started = longer;
        }
        ways = Vec::new();
        for (mut counted, copies, left, here) in started {
            counted.guard = census.count(state).equals(&Term::int(here)).and(&counted.guard);
            ways.push((counted, copies, left));
        }
    }
    Ok(ways.into_iter().map(|(counted, copies, _)| (counted, blocks.clone(), copies)).collect())
}

/// What a listener in the local state can do.
fn responses(
    context: &mut Context,
    census: &Census,
    listeners: &Listeners,
    state: usize,
    limit: usize,
) -> Result<Vec<Counted>, Refusal> {
    let (member, mut responses) = (listeners.first, Vec::new());
    let others = census.placing(member, state);
    for command in listeners.commands.iter().filter_map(|command| local::placed(command, &others.values)) {
        responses.extend(with_counts(context, &others, command, &[(member, state)], limit)?);
    }
    // A guard or a reward is also evaluated where the local state is empty.
    let is_total = |response: &Counted| response.guard.is_total() && response.rewards.iter().all(Term::is_total);
    if responses.iter().all(is_total) { Ok(responses) } else { Err(Refusal::MayBeUndefined) }
}

/// The local state to which each response leads, if each has one outcome of weight 1 and no two are enabled together.
fn single_targets(context: &mut Context, responses: &[Counted]) -> Option<Vec<usize>> {
    let mut targets = Vec::new();
    for (index, response) in responses.iter().enumerate() {
        let ((_, arrivals), weight) = response.outcomes.first().filter(|_| response.outcomes.len() == 1)?;
        let is_apart = responses[..index].iter().all(|other| context.solver.refutes(&other.guard.and(&response.guard)));
        targets.push(arrivals.iter().position(|number| *number > 0).filter(|_| weight.is_one() && is_apart)?);
    }
    Some(targets)
}

/// Both commands at once. The second assigns only members.
fn beside(first: &Counted, second: &Counted) -> Counted {
    let rewards = first.rewards.iter().zip(&second.rewards).map(|(a, b)| a + b).collect();
    let mut both = Counted { guard: first.guard.and(&second.guard), outcomes: IndexMap::new(), rewards };
    for ((update, ours), p) in &first.outcomes {
        for ((_, theirs), q) in &second.outcomes {
            both.add((update.clone(), ours.iter().zip(theirs).map(|(a, b)| a + b).collect()), p * q);
        }
    }
    both
}
