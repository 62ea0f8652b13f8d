//! Maps a state to the one that stands for all its images under a symmetry of the model.

use smallvec::SmallVec;

use super::code::slot;
use super::packing::{Field, Packing};
use crate::Model;
use crate::model::{Group, Moves};
use crate::term::SymbolId;

pub struct Sorter {
    members: Vec<Vec<Field>>,
    moves: Moves,
}

impl Sorter {
    /// `None` unless the members are packed alike, and each fits into one word.
    pub fn new(group: &Group, model: &Model, packing: &Packing) -> Option<Self> {
        let fields = |member: &Vec<SymbolId>| member.iter().map(|id| Some(packing.fields[slot(model, *id)?])).collect();
        let members: Vec<Vec<Field>> = group.members.iter().map(fields).collect::<Option<_>>()?;
        let ranges = |member: &[Field]| member.iter().map(|field| (field.low, field.high)).collect::<Vec<_>>();
        let first = members.first()?;
        let fits = first.iter().map(Field::bits).sum::<u32>() < u64::BITS;
        (fits && members.iter().all(|member| ranges(member) == ranges(first)))
            .then_some(Self { members, moves: group.moves })
    }

    /// Sorts the members, or rotates a ring to its least position.
    pub fn apply(&self, state: &mut [u64]) {
        let gather = |member: &Vec<Field>| member.iter().fold(0, |key, field| key << field.bits() | field.raw(state));
        let mut keys: SmallVec<[u64; 32]> = self.members.iter().map(gather).collect();
        match self.moves {
            Moves::Rotations => match least_rotation(&keys) {
                0 => return,
                start => keys.rotate_left(start),
            },
            Moves::Permutations if keys.is_sorted() => return,
            Moves::Permutations => keys.sort_unstable(),
        }
        for (member, mut key) in self.members.iter().zip(keys) {
            for field in member.iter().rev() {
                field.set_raw(state, key);
                key >>= field.bits();
            }
        }
    }
}

/// Where the lexicographically least rotation starts. Two candidates are compared, and the loser skips what matched.
fn least_rotation(keys: &[u64]) -> usize {
    let at = |index: usize| keys[if index < keys.len() { index } else { index - keys.len() }];
    let (mut a, mut b, mut matched) = (0, 1, 0);
    while a.max(b).max(matched) < keys.len() {
        match at(a + matched).cmp(&at(b + matched)) {
            std::cmp::Ordering::Equal => matched += 1,
            std::cmp::Ordering::Greater => (a, matched) = (a + matched + 1, 0),
            std::cmp::Ordering::Less => (b, matched) = (b + matched + 1, 0),
        }
        b += usize::from(a == b);
    }
    a.min(b)
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_least_rotation_is_the_least_of_all() {
        for pattern in 0..3u64.pow(6) {
            let keys: Vec<u64> = (0..6).map(|at| pattern / 3u64.pow(at) % 3).collect();
            let rotated = |start: usize| [&keys[start..], &keys[..start]].concat();
            assert_eq!(Some(rotated(super::least_rotation(&keys))), (0..6).map(rotated).min());
        }
    }
}
