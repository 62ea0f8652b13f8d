//! Composes in stages: joins two modules that have actions to themselves, shrinks the result, and goes on.

use super::cost::Size;
use super::search::Search;
use super::tuning::network::{COMPOSED_FACTOR, MAX_FAILURES};
use super::tuning::search::FIRST_SIZE;
use crate::model::Model;
use crate::passes::Step;
use crate::session::Draft;

/// The network after the stages that paid, and an estimate of the share of its states left. `None` if none did.
pub fn compose(search: &mut Search, network: &Draft) -> Option<(Draft, f64)> {
    let (mut draft, mut share, mut failed) = (network.clone(), 1.0, Vec::new());
    // Composing the last two modules is flattening, which has been tried.
    while draft.network().modules.len() > 2 && failed.len() < MAX_FAILURES {
        let Some(pair) = closest_pair(draft.network(), &failed) else { break };
        match stage(search, &draft, pair) {
            Some((smaller, left)) => (draft, share) = (smaller, share * left),
            None => failed.push(pair.map(|at| draft.network().modules[at].name.clone())),
        }
    }
    (draft.log().len() > network.log().len()).then_some((draft, share))
}

/// The two modules that have the most actions to themselves, apart from the pairs that have `failed`.
fn closest_pair(model: &Model, failed: &[[String; 2]]) -> Option<[usize; 2]> {
    let pairs = model.syncs.iter().filter_map(|sync| match sync.parts[..] {
        [(first, _), (second, _)] => Some([first, second]),
        _ => None,
    });
    let mut pairs =
        Vec::from_iter(pairs.filter(|pair| !failed.contains(&pair.map(|at| model.modules[at].name.clone()))));
    pairs.sort_unstable();
    pairs.chunk_by(|a, b| a == b).rev().max_by_key(|run| run.len()).map(|run| run[0])
}

fn stage(search: &mut Search, network: &Draft, pair: [usize; 2]) -> Option<(Draft, f64)> {
    let modules = pair.map(|at| &network.network().modules[at]);
    let branches: usize = modules.iter().flat_map(|module| &module.commands).map(|c| c.branches.len()).sum();
    let mut draft = network.clone();
    draft.limits.transitions = FIRST_SIZE + COMPOSED_FACTOR * branches;
    search.allow(1.0);
    search.log.take(search.context, &mut draft, Step::compose(&modules.map(|module| module.name.as_str())))?;
    let opened = search.open(&draft, Step::module(&draft.network().modules[pair[0]].name))?;
    let mut reduced = search.through_unfolding(opened)?;
    let share = Size::of(reduced.graph()?).states;
    reduced.take(search.context, Step::network()).ok()?;
    Some((reduced, share))
}
