//! The order in which the states of a large component are iterated. Values flow against the transitions, so a state
//! should come after its successors.

use fixedbitset::FixedBitSet;

use crate::space::Space;
use crate::sparse::{Predecessors, Sparse, postorder};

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
    let (mut graph, mut exits) = (Sparse::default(), FixedBitSet::with_capacity(members.len()));
    for (at, member) in members.iter().map(|member| *member as usize).enumerate() {
        let targets = || space.rows(member).iter().map(|(to, _)| positions[*to as usize]);
        exits.set(at, stops.get(member).is_some_and(Option::is_some) || targets().any(|to| to == OUTSIDE));
        graph.push_choice((), targets().filter(|to| *to != OUTSIDE).map(|to| (to, ())));
        graph.close_state(false);
    }
    // In the postorder of a nearly acyclic component, one sweep goes once round each cycle.
    let mut allowed = members.iter().map(|member| space.rows(*member as usize).len()).sum::<usize>() / RARELY;
    let count_cycle = |_| allowed.checked_sub(1).map(|fewer| allowed = fewer);
    let order = postorder(members.len(), 0..1, |at| graph.targets(at as usize), count_cycle);
    let order = order.unwrap_or_else(|| nearest_first(&Predecessors::new(&graph), exits));
    order.into_iter().map(|at| members[at as usize]).collect()
}

/// By the distance from the exits. One sweep then carries values along all shortest paths.
fn nearest_first(predecessors: &Predecessors, mut is_seen: FixedBitSet) -> Vec<u32> {
    let (mut order, mut done) = (Vec::from_iter(is_seen.ones().map(|at| at as u32)), 0);
    while let Some(&at) = order.get(done) {
        order.extend(predecessors.sources(at).filter(|from| !is_seen.put(*from as usize)));
        done += 1;
    }
    order.extend(is_seen.zeroes().map(|at| at as u32));
    order
}
