//! The sets of actions for which the step `turn` is worth a try.

use std::collections::BTreeSet;

use super::cost::MAX_TRANSITIONS;
use crate::model::Model;
use crate::space::{Budget, Family};

/// Each action whose commands have one branch, on its own. Those with holes come first, since they most often pay.
pub fn certain(model: &Model) -> Vec<Vec<String>> {
    let certain = model.syncs.iter().filter_map(|sync| {
        let commands = || sync.parts.iter().flat_map(|part| model.commands_of(part));
        let has_no_hole = model.holes_in(commands().flat_map(|command| command.terms())).is_empty();
        let is_idle = commands().all(|command| command.writes().next().is_none());
        (!is_idle && commands().all(|command| command.branches.len() == 1)).then(|| (has_no_hole, sync.name.clone()))
    });
    let mut actions: Vec<_> = certain.collect();
    actions.sort_by_key(|(has_no_hole, _)| *has_no_hole);
    actions.into_iter().map(|(_, name)| vec![name]).collect()
}

/// The actions that enter the same states, since those go only if all of these are joined.
///
/// A set is left out if holes are consulted both in it and in the step after it. The set that enters the most states
/// comes first.
pub fn entering(model: &Model, work: Budget) -> Vec<Vec<String>> {
    let Ok(family) = Family::new(model, false, MAX_TRANSITIONS, work) else { return Vec::new() };
    // Each sync has the number of its set, and each state one sync that enters it.
    let (mut sets, mut entered_by) = (Vec::from_iter(0..model.syncs.len()), vec![None; family.space.states]);
    let mut with_holes = BTreeSet::<usize>::new();
    for choice in family.states.iter().flat_map(|state| family.choices(*state)) {
        let Some(sync) = family.sources[choice.source].sync else { continue };
        with_holes.extend((!family.colours[choice.colour].is_empty()).then_some(sync));
        for target in family.successors(choice) {
            let other: usize = *entered_by[target].get_or_insert(sync);
            let (kept, gone) = (sets[other], sets[sync]);
            if kept != gone {
                sets.iter_mut().filter(|set| **set == gone).for_each(|set| *set = kept);
            }
        }
    }
    let mut groups = Vec::new();
    for set in BTreeSet::from_iter(sets.iter().copied()) {
        let syncs = Vec::from_iter((0..sets.len()).filter(|sync| sets[*sync] == set));
        let is_entered = |state: &&usize| entered_by[**state].is_some_and(|sync| sets[sync] == set);
        let states: Vec<usize> = family.states.iter().filter(is_entered).copied().collect();
        let mut later = states.iter().flat_map(|state| family.choices(*state));
        let joins_holes = syncs.iter().any(|sync| with_holes.contains(sync))
            && later.any(|choice| !family.colours[choice.colour].is_empty());
        if !joins_holes && !states.is_empty() {
            groups.push((states.len(), Vec::from_iter(syncs.iter().map(|sync| model.syncs[*sync].name.clone()))));
        }
    }
    groups.sort_by_key(|(states, _)| std::cmp::Reverse(*states));
    groups.into_iter().map(|(_, names)| names).collect()
}
