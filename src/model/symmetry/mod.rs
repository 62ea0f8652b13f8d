//! Finds the permutations of variables that map a model to itself.
//!
//! An *automorphism* renames the variables so that the ranges, the initial states, the multiset of steps with their
//! rewards, the state rewards and every atom stay what they were, for all values of the open constants. A state and its
//! image are then strongly bisimilar.
//!
//! [`colours`] proposes permutations from the shape of the commands, and [`proof`] checks each one. Neither looks at
//! names or at the borders of modules, so a wrong guess costs time and nothing else.

mod colours;
mod proof;
mod steps;
#[cfg(test)]
mod tests;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Model;
use crate::term::{SymbolId, meter};
use colours::{Colouring, Syntax};
use proof::Prover;
use steps::Steps;

/// The search returns the groups that it has proved once it has done this much work, in the units of [`meter`].
const MAX_WORK: u64 = 1_000_000;

/// Tuples of variables that can trade their values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub moves: Moves,
    /// Two or more disjoint tuples of one length. The variables at one position have the same type, range and initial
    /// value.
    pub members: Vec<Vec<SymbolId>>,
}

/// The rearrangements of a group's members that are automorphisms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Moves {
    /// Every permutation. A group of two members is always of this kind.
    Permutations,
    /// Moving each member to the next place and the last to the first, any number of times.
    Rotations,
}

impl Model {
    /// Groups that are proved symmetric. No two share a variable, so each can be rearranged on its own.
    pub(crate) fn symmetries(&self) -> Vec<Group> {
        let declarations: FxHashSet<_> = self.variables.iter().map(colours::declaration).collect();
        if declarations.len() == self.variables.len() {
            return Vec::new();
        }
        let limit = meter::reading() + MAX_WORK;
        let steps = Steps::of(self);
        let syntax = Syntax::of(self, &steps);
        let Some(base) = syntax.refined(syntax.declarations(), limit) else { return Vec::new() };
        let written: FxHashSet<SymbolId> = self.commands().flat_map(|command| command.writes()).collect();
        let varies = |at: usize| self.variables[at].initial.is_none() || written.contains(&self.variables[at].id());
        let mut classes = base.classes();
        classes.retain(|class| class.len() > 1 && varies(class[0]));
        if classes.is_empty() {
            return Vec::new();
        }
        // A class with several variables of each member is larger than a class with one, and makes a worse start.
        classes.sort_by_key(Vec::len);
        let prover = Prover::new(self, &steps);
        let mut search = Search { model: self, syntax, base, prover, tried: FxHashSet::default(), limit };
        let mut groups: Vec<Group> = Vec::new();
        for class in &classes {
            if search.tried.contains(&class[0]) {
                continue;
            }
            for group in search.groups_of(class).unwrap_or_default() {
                let is_taken = |id| groups.iter().flat_map(|known| &known.members).any(|member| member.contains(id));
                if !group.members.iter().flatten().any(is_taken) {
                    groups.push(group);
                }
            }
        }
        groups
    }
}

/// Variables are given by their positions in the model.
struct Search<'a> {
    model: &'a Model,
    syntax: Syntax,
    /// The colours with no variable singled out.
    base: Colouring,
    prover: Prover<'a>,
    /// The variables of the members that have been proposed so far.
    tried: FxHashSet<usize>,
    limit: u64,
}

impl Search<'_> {
    /// The groups whose members each have one variable of `class`.
    fn groups_of(&mut self, class: &[usize]) -> Option<Vec<Group>> {
        let first = self.single_out(&self.base, class[0])?;
        let member = self.member(&first, class.len());
        let has_one_of_class = member.iter().filter(|at| class.contains(at)).count() == 1;
        let splits_in_two = class.iter().map(|at| first.colour(*at)).collect::<FxHashSet<_>>().len() == 2;
        if !has_one_of_class || !splits_in_two {
            return Some(vec![self.ring(class, &first)?]);
        }
        let mut members = vec![member];
        for at in &class[1..] {
            members.push(self.member(&self.single_out(&self.base, *at)?, class.len()));
        }
        let variables: FxHashSet<usize> = members.iter().flatten().copied().collect();
        let length = members[0].len();
        if members.iter().any(|member| member.len() != length) || variables.len() != length * members.len() {
            return None;
        }
        self.tried.extend(variables);
        Some(self.interchangeable(&members))
    }

    fn single_out(&self, colouring: &Colouring, variable: usize) -> Option<Colouring> {
        self.syntax.refined(colouring.with_marked(variable), self.limit)
    }

    /// The variables that belong with the one that `marked` singles out, as one of `count` members. They are sorted by
    /// colour, which aligns the members.
    fn member(&self, marked: &Colouring, count: usize) -> Vec<usize> {
        let is_own = |at: &usize| marked.class_size(*at) * count == self.base.class_size(*at);
        let mut member: Vec<usize> = (0..self.model.variables.len()).filter(is_own).collect();
        member.sort_by_key(|at| marked.colour(*at));
        member
    }

    /// Splits the members into the largest sets within which any two can be swapped. Swaps with a set's first member
    /// generate all of its permutations.
    fn interchangeable(&mut self, members: &[Vec<usize>]) -> Vec<Group> {
        let mut sets: Vec<Vec<Vec<usize>>> = Vec::new();
        for member in members {
            match sets.iter().position(|set| self.can_rotate(&[set[0].clone(), member.clone()])) {
                Some(at) => sets[at].push(member.clone()),
                None => sets.push(vec![member.clone()]),
            }
        }
        sets.iter().filter(|set| set.len() > 1).map(|set| self.group(Moves::Permutations, set)).collect()
    }

    /// A ring through all of `class`. `first` singles out the first variable of the class.
    fn ring(&mut self, class: &[usize], first: &Colouring) -> Option<Group> {
        for next in &class[1..] {
            let second = self.single_out(&self.base, *next)?;
            // A ring that can also be mirrored has two such permutations, and one of them is a reflection.
            for choice in 0..2 {
                let images = self.matching(first.clone(), second.clone(), choice);
                if let Some(members) = images.and_then(|images| self.members_of_rotation(&images, class)) {
                    self.tried.extend(members.iter().flatten());
                    let moves = if members.len() == 2 { Moves::Permutations } else { Moves::Rotations };
                    return self.can_rotate(&members).then(|| self.group(moves, &members));
                }
            }
        }
        None
    }

    /// The image of each variable under a permutation that turns one colouring into the other. Where colours leave it
    /// open, the first tie is broken by `choice`, and the later ones by the order of declaration.
    fn matching(&self, mut from: Colouring, mut to: Colouring, mut choice: usize) -> Option<Vec<usize>> {
        let all = 0..self.model.variables.len();
        let is_moved = |colouring: &Colouring, at: usize| colouring.class_size(at) < self.base.class_size(at);
        while let Some(tied) = all.clone().find(|at| is_moved(&from, *at) && from.class_size(*at) > 1) {
            let mut images = all.clone().filter(|at| to.colour(*at) == from.colour(tied));
            let image = images.nth(std::mem::take(&mut choice))?;
            (from, to) = (self.single_out(&from, tied)?, self.single_out(&to, image)?);
        }
        let places: FxHashMap<u64, usize> = all.clone().map(|at| (to.colour(at), at)).collect();
        all.map(|at| if is_moved(&from, at) { places.get(&from.colour(at)).copied() } else { Some(at) }).collect()
    }

    /// The members that the permutation rotates, if each of its cycles is as long as `class`.
    fn members_of_rotation(&self, images: &[usize], class: &[usize]) -> Option<Vec<Vec<usize>>> {
        let mut members = vec![Vec::new(); class.len()];
        let mut seen = FxHashSet::default();
        for start in (0..images.len()).filter(|at| images[*at] != *at) {
            if seen.contains(&start) {
                continue;
            }
            let mut at = start;
            for member in &mut members {
                seen.insert(at).then_some(())?;
                member.push(at);
                at = images[at];
            }
            (at == start).then_some(())?;
        }
        (!seen.is_empty()).then_some(members)
    }

    fn can_rotate(&mut self, members: &[Vec<usize>]) -> bool {
        let variables = &self.model.variables;
        let successors = members.iter().cycle().skip(1);
        let pairs = members.iter().zip(successors).flat_map(|(member, next)| member.iter().zip(next));
        let pairs: Vec<_> = pairs.map(|(from, to)| (&variables[*from], &variables[*to])).collect();
        meter::reading() < self.limit && self.prover.is_automorphism(&pairs)
    }

    /// Puts the positions within the members in the order in which the first member's variables are declared.
    fn group(&self, moves: Moves, members: &[Vec<usize>]) -> Group {
        let mut order: Vec<usize> = (0..members[0].len()).collect();
        order.sort_by_key(|position| members[0][*position]);
        let ids = |member: &Vec<usize>| order.iter().map(|at| self.model.variables[member[*at]].id()).collect();
        Group { moves, members: members.iter().map(ids).collect() }
    }
}
