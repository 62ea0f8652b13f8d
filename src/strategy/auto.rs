//! The default strategy. It unfolds ever more variables, and after each round looks ahead to what the other passes
//! then achieve. The candidate that the cost model likes best is the result.
//!
//! An unfolding that bought nothing is folded back, simply by not being part of that candidate.

use super::budget::Budget;
use super::control;
use super::cost::{self, MANY_STATES, Size};
use super::search::{Best, FIRST_SIZE, OVERDRAFT, Search};
use super::state::State;
use super::step::Step;
use crate::graph::Context;

/// The edges that one edge may become before conditional transitions take over.
const MAX_CASES: usize = 8;
/// Each round of unfolding allows this many times the transitions of the last.
const GROWTH: usize = 3;
/// The transitions that the lazy product may keep. No round of unfolding begins once `GROWTH` times this is allowed.
const MAX_SIZE: usize = 4_000;
/// The branches that flattening may make, beyond twice the modules' own.
const MAX_FLATTENED: usize = 800;
/// A lazy product with more transitions gets the costly passes only if the cheap ones have made it a gain.
const MAX_EXAMINED: usize = 800;
/// A graph of this many states costs a checker nothing that a search could save.
const NEGLIGIBLE: usize = 50;

/// Returns the result, and whether the budget ended the search.
pub fn reduce(context: &mut Context, mut state: State, effort: u32) -> (State, bool) {
    state.attempt(context, Step::Constants);
    state.attempt(context, Step::Slice);
    state.attempt(context, Step::Conditional(MAX_CASES));
    let widths = state.network().variables.iter().map(|variable| variable.symbol.width().unwrap_or(MANY_STATES));
    // A synthesis tool solves a sketch for very many of its members, so states count far more than text.
    let members: f64 = state.network().holes.iter().map(|(_, options)| options.len() as f64).product();
    let input_states = (members * widths.product::<f64>()).min(MANY_STATES);
    let budget = Budget::new(state.network(), input_states, effort);
    let mut search = Search { context, effort: effort as usize, input_states, members, budget };
    (search.run(state), search.budget.fell_short())
}

impl Search<'_> {
    fn run(&mut self, mut state: State) -> State {
        // The product of a Markov chain allows all that its modules alone do. In an MDP, they alone can shed steps.
        let has_choices = state.network().kind.has_choices();
        // A product of all variables sees all that the modules alone could, so it is tried before them.
        let is_finite = control::finite_control(state.network()).len() == state.network().variables.len();
        if has_choices && !is_finite {
            self.reduce_modules(&mut state);
        }
        if let Some(reduced) = self.through_product(&state) {
            return reduced;
        }
        if has_choices && is_finite {
            self.reduce_modules(&mut state);
        }
        let mut flat = self.open(&state, Step::Flatten);
        if flat.is_none() && !has_choices && self.reduce_modules(&mut state) {
            flat = self.open(&state, Step::Flatten);
        }
        flat.and_then(|flat| self.through_unfolding(flat)).unwrap_or(state)
    }

    /// Returns whether any has changed.
    fn reduce_modules(&mut self, state: &mut State) -> bool {
        let before = state.trace.len();
        let names: Vec<String> = state.network().modules.iter().map(|module| module.name.clone()).collect();
        for (index, name) in names.iter().enumerate().filter(|_| names.len() > 1) {
            self.budget.portion = 0.2 + 0.5 * (index + 1) as f64 / names.len() as f64;
            let module = self.open(state, Step::Module(name.clone()));
            if let Some(mut reduced) = module.and_then(|module| self.through_unfolding(module)) {
                reduced.attempt(self.context, Step::Network);
                *state = reduced;
            }
        }
        self.budget.portion = 1.0;
        state.trace.len() > before
    }

    fn open(&mut self, state: &State, opening: Step) -> Option<State> {
        if !self.may_spend(1.0) {
            return None;
        }
        let mut opened = state.clone();
        let branches: usize = state.network().commands().map(|command| command.branches.len()).sum();
        opened.limits.transitions = (MAX_FLATTENED + 2 * branches) * self.effort;
        let before = self.context.work();
        opened.take(self.context, opening).ok()?;
        if opened.is_flat() {
            self.budget.refund(self.context.work() - before);
        }
        Some(opened)
    }

    /// The best that can be made of the lazy product, if that beats leaving the network alone.
    fn through_product(&mut self, network: &State) -> Option<State> {
        let before = self.context.work();
        let product = self.product(network);
        self.budget.refund(self.context.work() - before);
        let (mut state, mut best) = product?;
        self.consider(&state, &mut best);
        let graph = state.graph()?;
        let is_done = graph.locations.len() <= NEGLIGIBLE && graph.variables().iter().next().is_none();
        let is_hopeless = best.state.is_none() && state.transitions() > MAX_EXAMINED * self.effort;
        if is_hopeless || (is_done && best.state.is_some()) {
            return best.state;
        }
        let before = self.context.work();
        self.may_spend(OVERDRAFT);
        self.clean(&mut state, true);
        self.learn_size(&state);
        self.look_ahead(&state, &mut best);
        self.unfold_further(state, &mut best);
        if best.state.is_none() {
            self.budget.refund((self.context.work() - before) / 2);
        }
        best.state
    }

    /// The lazy product of the finite control, after the passes that take thousands of locations in their stride.
    fn product(&mut self, network: &State) -> Option<(State, Best)> {
        let variables = Some(control::finite_control(network.network())).filter(|all| !all.is_empty())?;
        let is_finite = variables.len() == network.network().variables.len();
        let (mut state, start) = (network.clone(), self.context.work());
        self.budget.allow_product(self.context, is_finite);
        state.limits.transitions = MAX_SIZE * self.effort;
        state.take(self.context, Step::Product(variables)).ok()?;
        self.learn_size(&state);
        // Each location that the product has skipped had a transition at least.
        let size = Size::of(state.graph()?);
        let baseline = Size { states: 1.0, transitions: size.transitions + 1.0 - size.states, ..size };
        let work = self.context.work() - start;
        self.budget.allow_after_product(self.context, work);
        // Locations that are merged lose what held in only one of them.
        if !is_finite && state.transitions() <= MAX_EXAMINED * self.effort {
            state.attempt(self.context, Step::Invariants);
        }
        let mut before = usize::MAX;
        while state.transitions() < before - before / 10 && !self.context.is_spent() {
            before = state.transitions();
            state.attempt(self.context, Step::Merge);
            if !self.context.is_spent() {
                state.attempt(self.context, Step::Contract);
            }
        }
        Some((state, Best::new(baseline.written_as(network.network()))))
    }

    /// The best that can be made of a graph with one location, if that beats leaving it alone.
    fn through_unfolding(&mut self, opened: State) -> Option<State> {
        let size = Size::of(opened.graph()?);
        let mut best = Best::new(if opened.is_flat() { size.written_as(opened.network()) } else { size });
        if let Some(mut state) = self.unfold_further(opened, &mut best).filter(State::is_flat)
            && self.may_spend(1.0)
        {
            self.clean(&mut state, true);
            self.look_ahead(&state, &mut best);
        }
        best.state
    }

    /// Gives the state back if nothing could be unfolded.
    fn unfold_further(&mut self, mut state: State, best: &mut Best) -> Option<State> {
        let has_location = state.network().modules.iter().any(|module| module.location.is_some());
        let (mut limit, mut rejected, mut is_unchanged) = (FIRST_SIZE + 2 * state.transitions(), Vec::new(), true);
        while limit <= GROWTH * MAX_SIZE * self.effort && self.may_spend(1.0) {
            let variables = control::choose(self.context, &state, state.graph()?, limit, &rejected);
            state.limits.transitions = 2 * control::STRETCH * limit;
            self.may_spend(OVERDRAFT);
            if variables.is_empty() {
                limit *= GROWTH;
            } else if state.attempt(self.context, Step::Unfold(variables.clone())) {
                // A module is cleaned in its candidates alone, since it can unfold only what is in every scope.
                if state.is_flat() {
                    self.clean(&mut state, true);
                    self.learn_size(&state);
                }
                let before = best.size.states;
                self.look_ahead(&state, best);
                (limit, is_unchanged) = (limit.max(2 * state.transitions()), false);
                if !state.is_flat() && (best.size.states > 0.8 * before || has_location) {
                    break;
                }
            } else {
                let widest = variables.into_iter().max_by_key(|variable| variable.width().map(|width| width as u64));
                rejected.extend(widest);
            }
        }
        is_unchanged.then_some(state)
    }

    fn learn_size(&mut self, state: &State) {
        let bound = state.graph().map(|graph| self.members * cost::input_states(self.context, graph));
        self.input_states = self.input_states.min(bound.unwrap_or(MANY_STATES));
    }
}
