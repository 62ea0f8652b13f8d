//! The order in which the states of a large component are iterated. Values flow against the transitions, so a state
//! should come after its successors.

use fixedbitset::FixedBitSet;

use crate::space::{Space, span};

/// The position of a state that is not in the component at hand.
pub const OUTSIDE: u32 = u32::MAX;
/// A component is nearly acyclic if at most one in so many of its transitions closes a cycle.
const RARELY: usize = 8;

/// `positions` is [`OUTSIDE`] for each state of the space. The members' entries are overwritten.
/// A path may end in a state that has one of the `stops`.
pub fn for_iteration<N>(space: &Space, members: &[u32], positions: &mut [u32], stops: &[Option<N>]) -> Vec<u32> {
    let mut members = members.to_vec();
    members.sort_unstable();
    members.iter().zip(0..).for_each(|(member, at)| positions[*member as usize] = at);
    let targets = |at: usize| space.rows(members[at] as usize).iter().map(|(to, _)| positions[*to as usize]);
    let order = deepest_first(members.len(), targets).unwrap_or_else(|| {
        nearest_first(members.len(), targets, |at| stops.get(members[at] as usize).is_some_and(Option::is_some))
    });
    order.into_iter().map(|at| members[at]).collect()
}

/// The postorder of a depth-first search, if the component is nearly acyclic. One sweep then goes once round each cycle.
fn deepest_first<I: ExactSizeIterator<Item = u32>>(size: usize, targets: impl Fn(usize) -> I) -> Option<Vec<usize>> {
    let (mut is_seen, mut is_done) = (FixedBitSet::with_capacity(size), FixedBitSet::with_capacity(size));
    let mut allowed = (0..size).map(|at| targets(at).len()).sum::<usize>() / RARELY;
    let (mut order, mut path) = (Vec::with_capacity(size), vec![(0, targets(0))]);
    is_seen.insert(0);
    while let Some((at, rest)) = path.last_mut() {
        match rest.find(|to| *to != OUTSIDE && *to as usize != *at).map(|to| to as usize) {
            Some(to) if !is_seen.put(to) => path.push((to, targets(to))),
            Some(to) => allowed = allowed.checked_sub(usize::from(!is_done[to]))?,
            None => {
                is_done.insert(*at);
                order.push(*at);
                path.pop();
            }
        }
    }
    Some(order)
}

/// By the distance from the exits. One sweep then carries values along all shortest paths.
fn nearest_first<I: Iterator<Item = u32>>(
    size: usize,
    targets: impl Fn(usize) -> I,
    may_stop: impl Fn(usize) -> bool,
) -> Vec<usize> {
    let (mut ends, mut is_seen) = (vec![0u32; size], FixedBitSet::with_capacity(size));
    for at in 0..size {
        is_seen.set(at, may_stop(at));
        targets(at).for_each(|to| if to == OUTSIDE { is_seen.insert(at) } else { ends[to as usize] += 1 });
    }
    let mut sources = vec![0; ends.iter_mut().fold(0, |start, count| start + std::mem::replace(count, start)) as usize];
    for at in 0..size {
        for to in targets(at).filter(|to| *to != OUTSIDE) {
            sources[ends[to as usize] as usize] = at as u32;
            ends[to as usize] += 1;
        }
    }
    let (mut order, mut done): (Vec<usize>, _) = (is_seen.ones().collect(), 0);
    while let Some(&at) = order.get(done) {
        order.extend(sources[span(&ends, at)].iter().map(|from| *from as usize).filter(|from| !is_seen.put(*from)));
        done += 1;
    }
    order.extend(is_seen.zeroes());
    order
}
