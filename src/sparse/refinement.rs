//! Partition refinement: the coarsest partition in which the members of a class have one signature.

use std::hash::Hash;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// For each node, the first node of its class.
///
/// Nodes with different `keys` are kept apart. `signature` describes a node in terms of the classes of its successors,
/// and may give up, which ends the search. So do more than `limit` classes.
/// A class is split only by the `predecessors` of nodes that have just changed
/// their class. The larger side of a split keeps its class, so no node changes more than a logarithmic number of times.
pub fn refine<K: Eq + Hash, S: Eq + Hash, P: IntoIterator<Item = u32>>(
    keys: impl Iterator<Item = K>,
    limit: usize,
    predecessors: impl Fn(u32) -> P,
    mut signature: impl FnMut(u32, &[u32]) -> Option<S>,
) -> Option<Vec<u32>> {
    let mut partition = Partition::new(leaders(keys));
    let mut suspects: Vec<u32> = (0..partition.class.len() as u32).collect();
    let mut is_suspect = vec![true; suspects.len()];
    while !suspects.is_empty() {
        let mut groups: IndexMap<(u32, S), Vec<u32>, FxBuildHasher> = IndexMap::default();
        for node in suspects.drain(..) {
            is_suspect[node as usize] = false;
            let class = partition.class[node as usize];
            if partition.members[class as usize].len() > 1 {
                groups.entry((class, signature(node, &partition.class)?)).or_default().push(node);
            }
        }
        let mut groups: Vec<(u32, Vec<u32>)> = groups.into_iter().map(|((class, _), group)| (class, group)).collect();
        // A group that is the larger side of its class is then the last one in it.
        groups.sort_by_key(|(_, group)| group.len());
        for (class, group) in groups {
            let sources = partition.split(class, group).iter().flat_map(|node| predecessors(*node));
            suspects.extend(sources.filter(|source| !std::mem::replace(&mut is_suspect[*source as usize], true)));
        }
        if partition.members.len() - partition.class.len() > limit {
            return None;
        }
        suspects.sort_unstable();
    }
    Some(leaders(partition.class.into_iter()))
}

fn leaders<K: Eq + Hash>(keys: impl Iterator<Item = K>) -> Vec<u32> {
    let mut first = FxHashMap::default();
    keys.zip(0..).map(|(key, node)| *first.entry(key).or_insert(node)).collect()
}

struct Partition {
    class: Vec<u32>,
    members: Vec<Vec<u32>>,
    /// Where each node stands among the members of its class.
    position: Vec<u32>,
}

impl Partition {
    fn new(class: Vec<u32>) -> Self {
        let mut members = vec![Vec::new(); class.len()];
        let place = |(class, node): (&u32, u32)| {
            members[*class as usize].push(node);
            members[*class as usize].len() as u32 - 1
        };
        let position = class.iter().zip(0..).map(place).collect();
        Self { class, members, position }
    }

    /// Parts the group from the rest of its class. Returns the nodes that have a new class.
    fn split(&mut self, class: u32, mut group: Vec<u32>) -> &[u32] {
        let rest = &mut self.members[class as usize];
        if group.len() == rest.len() {
            return &[];
        }
        for node in &group {
            let at = self.position[*node as usize];
            rest.swap_remove(at as usize);
            if let Some(moved) = rest.get(at as usize) {
                self.position[*moved as usize] = at;
            }
        }
        group.iter().zip(0..).for_each(|(node, at)| self.position[*node as usize] = at);
        if group.len() > rest.len() {
            std::mem::swap(&mut group, rest);
        }
        group.iter().for_each(|node| self.class[*node as usize] = self.members.len() as u32);
        self.members.push(group);
        &self.members[self.members.len() - 1]
    }
}
