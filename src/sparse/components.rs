//! Depth-first search without recursion: strongly connected components by Tarjan's algorithm, and maximal end components.

use super::span;

/// Components in an order in which each comes after all that it leads to.
#[derive(Default)]
pub struct Components {
    nodes: Vec<u32>,
    ends: Vec<u32>,
}

impl Components {
    /// Those that can be reached from the `roots`, among `count` nodes.
    pub fn new<I: Iterator<Item = u32>>(
        count: usize,
        roots: impl Iterator<Item = u32>,
        successors: impl Fn(u32) -> I,
    ) -> Self {
        const UNSEEN: u32 = 0;
        const DONE: u32 = u32::MAX;
        // The lowest position on `open`, counted from 1, that a node is known to reach.
        let mut low = vec![UNSEEN; count];
        let (mut found, mut open, mut path) = (Self::default(), Vec::new(), Vec::new());
        for root in roots {
            let mut entering = Some(root).filter(|root| low[*root as usize] == UNSEEN);
            loop {
                if let Some(node) = entering.take() {
                    open.push(node);
                    low[node as usize] = open.len() as u32;
                    path.push((node, open.len() as u32, successors(node)));
                }
                let Some((node, position, rest)) = path.last_mut() else { break };
                let (node, position) = (*node as usize, *position);
                match rest.next() {
                    Some(next) if low[next as usize] == UNSEEN => entering = Some(next),
                    Some(next) => low[node] = low[node].min(low[next as usize]),
                    None => {
                        path.pop();
                        if low[node] == position {
                            open[position as usize - 1..].iter().for_each(|member| low[*member as usize] = DONE);
                            found.nodes.extend(open.drain(position as usize - 1..).rev());
                            found.ends.push(found.nodes.len() as u32);
                        } else if let Some((parent, ..)) = path.last() {
                            low[*parent as usize] = low[*parent as usize].min(low[node]);
                        }
                    }
                }
            }
        }
        found
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &[u32]> {
        (0..self.ends.len()).map(|index| &self.nodes[span(&self.ends, index)])
    }
}

/// Numbers the nodes so that two share a number exactly if they lie in one maximal end component.
///
/// `ends` tells where each node's choices end, and `targets` where a choice may lead. On entry, `stays` marks the
/// choices that an end component may use. On return, it marks those that one does use.
pub fn end_components<I: Iterator<Item = u32>>(
    ends: &[u32],
    stays: &mut [bool],
    targets: impl Fn(usize) -> I,
) -> Vec<u32> {
    let mut class = vec![0; ends.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        let successors = |node: u32| span(ends, node as usize).filter(|choice| stays[*choice]).flat_map(&targets);
        for (number, members) in Components::new(ends.len(), 0..ends.len() as u32, successors).iter().enumerate() {
            members.iter().for_each(|member| class[*member as usize] = number as u32);
        }
        for node in 0..ends.len() {
            for choice in span(ends, node) {
                if stays[choice] && targets(choice).any(|target| class[target as usize] != class[node]) {
                    (stays[choice], changed) = (false, true);
                }
            }
        }
    }
    class
}

/// The nodes that the `roots` reach, in the postorder of a depth-first search. `closes_cycle` hears of each transition
/// back to another node on the path, and ends the search with `None`.
pub fn postorder<I: Iterator<Item = u32>>(
    count: usize,
    roots: impl Iterator<Item = u32>,
    successors: impl Fn(u32) -> I,
    mut closes_cycle: impl FnMut(u32) -> Option<()>,
) -> Option<Vec<u32>> {
    let [mut is_seen, mut is_done] = [count; 2].map(fixedbitset::FixedBitSet::with_capacity);
    let (mut order, mut path) = (Vec::new(), Vec::new());
    for root in roots {
        path.extend((!is_seen.put(root as usize)).then(|| (root, successors(root))));
        while let Some((node, rest)) = path.last_mut() {
            match rest.next() {
                Some(next) if !is_seen.put(next as usize) => path.push((next, successors(next))),
                Some(next) if next != *node && !is_done[next as usize] => closes_cycle(next)?,
                Some(_) => {}
                None => {
                    is_done.insert(*node as usize);
                    order.extend(path.pop().map(|(node, _)| node));
                }
            }
        }
    }
    Some(order)
}

/// The components that no transition leaves, among `count` nodes.
pub fn bottom_components<I: Iterator<Item = u32>>(count: usize, successors: impl Fn(u32) -> I) -> Vec<Vec<u32>> {
    let (components, mut numbers) = (Components::new(count, 0..count as u32, &successors), vec![usize::MAX; count]);
    let bottom = components.iter().enumerate().filter(|(number, members)| {
        members.iter().for_each(|member| numbers[*member as usize] = *number);
        members.iter().flat_map(|member| successors(*member)).all(|target| numbers[target as usize] == *number)
    });
    bottom.map(|(_, members)| members.to_vec()).collect()
}
