//! Finds the reachable states, breadth first, and checks each step for errors on the way.
//!
//! States go in batches. While this thread [expands](super::expand) one batch, a second thread numbers the successors
//! of the batch before. The result does not depend on whether there is a second thread.

use fixedbitset::FixedBitSet;

use super::evaluate::Evaluator;
use super::expand::{Batch, Expander};
use super::explicit::Space;
use super::initial;
use super::memory::out_of_memory;
use super::packing::Packing;
use super::program::Program;
use super::store::Store;
use super::survey::{Extent, Origin, Stop, Survey};
use super::threads::side_by_side;
use super::weights::{Weight, Weights};
use crate::sparse::span;
use crate::term::Term;
use crate::{Error, Model, Progress, Remedy, Result};

/// Transitions are numbered in 32 bits.
const MAX_TRANSITIONS: usize = 1 << 31;
/// The most states and transitions of a batch.
const BATCH_STATES: usize = 1 << 13;
const BATCH_TRANSITIONS: usize = 1 << 16;
/// A batch with fewer states or transitions is not worth starting a thread.
const WORTH_A_THREAD: usize = 1 << 11;
/// Progress is reported after so many states.
const REPORT_EVERY: usize = 1 << 14;
/// So many transitions are numbered and stored for one unit of work.
const TRANSITIONS_PER_UNIT: usize = 8;
/// About what building a space and then solving or minimising it need, apart from the packed states.
const BYTES_PER_STATE: usize = 100;
const BYTES_PER_TRANSITION: usize = 28;

/// Builds the state space. No open constant may decide which states there are. An ill-formed step only ends the search,
/// but faulty ranges and initial values are errors.
pub fn survey(model: &Model, extent: Extent) -> Result<Survey> {
    walk(model, extent, &mut |explorer| explorer.visit_all())
}

/// As [`survey`], but `lead` says which states to [visit](Explorer::visit).
pub fn walk(model: &Model, extent: Extent, lead: &mut dyn FnMut(&mut Explorer) -> Result<()>) -> Result<Survey> {
    let (known, model) = (model.rewards.len(), &*model.with_sojourn(extent.keeps_rates));
    let mut weights = Weights::new();
    let packing = Packing::new(model)?;
    let program = Program::new(model, &packing, &mut weights);
    let mut store = Store::new(model, packing.clone(), extent.symmetries);
    initial::add(model, &mut store, extent.max_states, extent.work)?;
    let sets = vec![FixedBitSet::new(); program.views.len()];
    let rewards = vec![Vec::new(); model.rewards.len()];
    let mut explorer = Explorer {
        model,
        expander: Expander::new(model, &program, &packing, Evaluator::new(model, &packing, extent.slack, weights)),
        space: Space { initial: store.len(), rewards, goals: sets.clone(), undecided: sets, ..Space::default() },
        store,
        origins: Vec::new(),
        extent,
    };
    explorer.expander.origins = extent.records_origins.then(|| [Origin::default()].into_iter().collect());
    explorer.space.has_rates = model.kind.has_rates() && extent.keeps_rates;
    explorer.space.sojourn = (model.rewards.len() > known).then_some(known);
    explorer.expander.evaluator.allows_negative_rewards = extent.allows_negative_rewards;
    let stop = match lead(&mut explorer) {
        Ok(()) => None,
        Err(error) if error.is_about_size() && extent.is_probe => None,
        Err(error) if error.is_about_size() || error.is_cancelled() => return Err(error),
        Err(error) => {
            let (command, is_about_weights) = explorer.expander.evaluator.blamed.get();
            Some(Stop { error, command, is_about_weights })
        }
    };
    Ok(explorer.finish(stop))
}

pub struct Explorer<'a> {
    model: &'a Model,
    expander: Expander<'a>,
    /// Its states are in the order of their visits, and its targets in the order in which they were found.
    pub space: Space,
    store: Store,
    /// For each choice, the position of its origin, if those are recorded. It is 0 for a state that stays where it is.
    pub origins: Vec<u32>,
    extent: Extent<'a>,
}

impl Explorer<'_> {
    /// Adds the steps of states that have been found to the space.
    pub fn visit(&mut self, states: &[u32]) -> Result<()> {
        self.within_limits()?;
        let packed = states.iter().flat_map(|state| self.store.packed(*state as usize..*state as usize + 1));
        let (packed, mut batch) = (Vec::from_iter(packed.copied()), Batch::default());
        self.expander.expand(&packed, usize::MAX, &mut batch, self.extent.work)?;
        let targets = self.store.number_all(&mut batch.successors);
        self.record(&batch, &targets);
        Ok(())
    }

    /// The number of states that have been found.
    pub fn found(&self) -> usize {
        self.store.len()
    }

    pub fn state(&self, number: usize) -> Vec<i64> {
        self.store.state(number)
    }

    /// The weights so far, from a position on.
    pub fn weights(&self, from: usize) -> impl Iterator<Item = &Term> {
        self.expander.evaluator.weights.terms[from..].iter()
    }

    pub fn origin(&self, choice: usize) -> Option<&Origin> {
        self.expander.origins.as_ref()?.get_index(self.origins[choice] as usize)
    }

    fn visit_all(&mut self) -> Result<()> {
        let (mut waiting, mut expanded, mut outcome) = (Batch::default(), 0, Ok(()));
        while !waiting.choice_ends.is_empty() || (outcome.is_ok() && expanded < self.store.len()) {
            outcome = outcome.and_then(|()| self.within_limits());
            // Batches start small, so that a probe does not go far past its limit.
            let count =
                if outcome.is_ok() { (self.store.len() - expanded).min(BATCH_STATES).min(1 + expanded / 8) } else { 0 };
            let states = self.store.packed(expanded..expanded + count).to_vec();
            let is_large = count >= WORTH_A_THREAD / 4 || waiting.weights.len() >= BATCH_TRANSITIONS;
            let is_shared = is_large && waiting.weights.len() >= WORTH_A_THREAD;
            let (mut next, work) = (Batch::default(), self.extent.work);
            let (targets, result) = side_by_side(
                is_shared,
                || self.store.number_all(&mut waiting.successors),
                || self.expander.expand(&states, BATCH_TRANSITIONS, &mut next, work),
            );
            let reported = self.space.states / REPORT_EVERY;
            self.record(&waiting, &targets);
            outcome = outcome.and(result);
            expanded += next.choice_ends.len();
            waiting = next;
            if self.space.states / REPORT_EVERY > reported {
                (self.extent.progress)(self.store.len());
                work.monitor.report(Progress::States(self.store.len()))?;
            }
        }
        outcome
    }

    fn within_limits(&self) -> Result<()> {
        let (states, transitions) = (self.store.len(), self.space.transitions.len());
        if states > self.extent.max_states || transitions > MAX_TRANSITIONS {
            let error =
                Error::new(format!("the model has more than {} states", self.extent.max_states.min(states - 1)));
            return Err(error.with_remedy(Remedy::RaiseStateLimit).about_size());
        }
        let per_state = BYTES_PER_STATE + size_of::<u64>() * self.store.packing.width;
        if states.saturating_mul(per_state).saturating_add(transitions * BYTES_PER_TRANSITION) > self.extent.memory {
            return Err(out_of_memory(self.extent.memory, &format!("it has at least {states} states")));
        }
        Ok(())
    }

    /// Adds a batch to the space, given the numbers of its successors.
    fn record(&mut self, batch: &Batch, targets: &[u32]) {
        crate::term::meter::charge(targets.len() / TRANSITIONS_PER_UNIT);
        let (views, space, weights) = (self.space.goals.len(), &mut self.space, &mut self.expander.evaluator.weights);
        let states = space.states + batch.choice_ends.len();
        space.goals.iter_mut().chain(&mut space.undecided).for_each(|set| set.grow(states));
        let (has_rates, mut row, mut start) = (self.model.kind.has_rates(), Vec::new(), 0);
        for at in 0..batch.choice_ends.len() {
            for (index, (is_goal, is_undecided)) in batch.labellings[at * views..][..views].iter().enumerate() {
                space.goals[index].set(space.graph.states, *is_goal);
                space.undecided[index].set(space.graph.states, *is_undecided);
            }
            let choices = span(&batch.choice_ends, at);
            if choices.is_empty() {
                space.push_jump(space.graph.states);
                self.origins.extend(self.extent.records_origins.then_some(0));
                for (index, earned) in space.rewards.iter_mut().enumerate() {
                    earned.push(if space.sojourn == Some(index) { Weight::ONE } else { Weight::ZERO });
                }
            }
            for choice in choices {
                let (end, share) = batch.choices[choice];
                let share = if has_rates && self.extent.keeps_rates { Weight::ONE } else { share };
                row.clear();
                row.extend((start..end as usize).map(|at| (targets[at], batch.weights[at])));
                row.sort_unstable();
                let merged = row.chunk_by(|a, b| a.0 == b.0).map(|run| {
                    let total = run.iter().fold(Weight::ZERO, |total, (_, weight)| weights.add(total, *weight));
                    (run[0].0, weights.divide(total, share))
                });
                space.graph.push_choice(space.timing(), merged);
                self.origins.extend(batch.origins.get(choice));
                start = end as usize;
                let rewards = &batch.rewards[choice * space.rewards.len()..];
                for (earned, (in_state, on_steps)) in space.rewards.iter_mut().zip(rewards) {
                    let in_state =
                        if self.model.kind.has_time() { weights.divide(*in_state, share) } else { *in_state };
                    let on_steps = weights.divide(*on_steps, share);
                    earned.push(weights.add(in_state, on_steps));
                }
            }
            space.close_state(self.model.kind.has_choices());
        }
    }

    fn finish(mut self, stop: Option<Stop>) -> Survey {
        self.space.has_negative_rewards = self.expander.evaluator.has_negative_rewards;
        let (weights, conditions) = self.expander.evaluator.finish();
        let space = Space { is_partial: self.space.states < self.store.len(), weights, conditions, ..self.space };
        let origins = self.expander.origins.into_iter().flatten().collect();
        Survey { space, stop, fired: self.expander.fired, origins, origin_of: self.origins, store: self.store }
    }
}
