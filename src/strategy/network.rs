//! The steps that keep the modules, for a model that is too large to write as one graph. Each is kept only if a
//! [sample](super::sample) does not speak against it.

use indexmap::IndexSet;

use super::sample::{self, Share};
use super::tuning::network::{FEWER_STATES, FEWER_STEPS, MAX_PLACES, MAX_VALUATIONS, MAX_WIDTH, WORK};
use super::{auto, stages};
use crate::graph::{Allowance, Context};
use crate::model::{Command, Model};
use crate::passes::{Pass, Step};
use crate::session::{Draft, SearchLog};
use crate::term::{SymbolId, Term};

/// The network composed [in stages](super::stages) and then [pruned], and the share of its states that is left.
pub fn thinned(context: &mut Context, network: &Draft, effort: u32, log: &mut SearchLog) -> (Draft, f64) {
    let staged = auto::with_search(context, network, effort, log, |search| stages::compose(search, network));
    let staged = staged.and_then(|(draft, estimate)| {
        Some((kept(context, network, &draft, log, |share| share.of_states().or(Some(estimate)))?, draft))
    });
    let (share, draft) = staged.unwrap_or_else(|| (1.0, network.clone()));
    let (draft, left) = pruned(context, &draft, effort, log);
    (draft, share * left)
}

/// The network without the steps that `abandon` and `confluence` find needless, and the share of its states left.
pub fn pruned(context: &mut Context, network: &Draft, effort: u32, log: &mut SearchLog) -> (Draft, f64) {
    // Where the sample is too large to count, `abandon` has judged its own worth, and `confluence` shows in the steps.
    let by_itself: fn(Share) -> Option<f64> = |share| share.of_states().or(Some(FEWER_STATES));
    let by_steps = |share: Share| match share {
        Share::States(share) => Some(share),
        Share::Density(share) => (share <= FEWER_STEPS).then_some(share),
    };
    let abandon = Step::new(Pass::Abandon).on_symbols(deciding_variables(network.network()));
    let steps = [(abandon, by_itself), (Step::new(Pass::Confluence), by_steps)];
    steps.into_iter().fold((network.clone(), 1.0), |(before, share), (step, estimate)| {
        let mut after = before.clone();
        after.limits.transitions = MAX_PLACES * effort as usize;
        context.allow(Allowance::up_to(context.work() + WORK * u64::from(effort)));
        let left = after.attempt(context, step).then(|| kept(context, &before, &after, log, estimate)).flatten();
        left.map_or((before, share), |left| (after, share * left))
    })
}

/// The share of the states that is left, if that is few enough.
pub fn kept(
    context: &mut Context,
    before: &Draft,
    after: &Draft,
    log: &mut SearchLog,
    estimate: impl Fn(Share) -> Option<f64>,
) -> Option<f64> {
    let share = sample::compare(context, before, after).and_then(estimate).filter(|share| *share <= FEWER_STATES);
    if share.is_none() {
        log.reject(after, "it saves too little on a small instantiation".into());
    }
    share
}

/// Narrow variables that have a say in whether a goal is reached: those of the atoms, then those that the steps which
/// write them test, the narrowest first.
fn deciding_variables(model: &Model) -> Vec<Term> {
    let width = |id: &SymbolId| {
        let variable =
            model.variable(*id).filter(|variable| variable.initial.as_ref().is_some_and(Term::is_literal))?;
        variable.symbol.width().filter(|width| *width <= MAX_WIDTH)
    };
    let seen: IndexSet<SymbolId> = model.atoms().flat_map(Term::symbols).copied().collect();
    let (mut found, mut chosen, mut valuations) = (seen.clone(), Vec::new(), 1.0);
    loop {
        let candidates = found.iter().filter(|id| !chosen.contains(*id)).filter_map(|id| Some((*id, width(id)?)));
        let fitting = candidates.filter(|(_, width)| valuations * width <= MAX_VALUATIONS);
        let Some((id, width)) = fitting.min_by_key(|(id, width)| (!seen.contains(id), *width as usize)) else { break };
        valuations *= width;
        chosen.push(id);
        found.extend(sources(model, id).flat_map(Term::symbols));
    }
    model.variables.iter().filter(|variable| chosen.contains(&variable.id())).map(|v| v.symbol.clone()).collect()
}

/// The guards of the steps that write a variable, those of partners included.
fn sources(model: &Model, id: SymbolId) -> impl Iterator<Item = &Term> {
    let writes = move |command: &&Command| command.writes().any(|written| written == id);
    let offered = |(module, action): &(usize, _)| {
        let action = Some(*action);
        model.modules[*module].commands.iter().filter(move |command| command.action == action)
    };
    let syncs = model.syncs.iter().filter(move |sync| sync.parts.iter().flat_map(offered).any(|c| writes(&c)));
    let is_partner = move |part: &&(usize, _)| !offered(part).any(|command| writes(&command));
    let partners = syncs.flat_map(|sync| &sync.parts).filter(is_partner).flat_map(offered);
    model.commands().filter(writes).chain(partners).map(|command| &command.guard)
}
