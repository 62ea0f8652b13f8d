//! Brings the probabilities, rates and rewards of a model that has been read into the form in which passes combine them.

use rustc_hash::FxHashMap;

use crate::Model;
use crate::term::Term;

pub fn normalised(mut model: Model) -> Model {
    let mut known: FxHashMap<Term, Term> = FxHashMap::default();
    let commands = model.modules.iter_mut().flat_map(|module| &mut module.commands);
    let of_commands =
        commands.flat_map(|c| c.branches.iter_mut().map(|branch| &mut branch.probability).chain(&mut c.rewards));
    let of_syncs = model.syncs.iter_mut().flat_map(|sync| &mut sync.rewards);
    let of_states = model.rewards.iter_mut().map(|reward| &mut reward.state);
    for weight in of_commands.chain(of_syncs).chain(of_states).filter(|weight| !weight.is_literal()) {
        *weight = known.entry(weight.clone()).or_insert_with(|| weight.as_weight()).clone();
    }
    model
}
