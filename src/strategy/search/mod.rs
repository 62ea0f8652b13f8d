//! The symbolic search. It unfolds ever more variables, and after each round looks ahead to what the other passes then
//! achieve. The graph that the cost model likes best is the result.
//!
//! An unfolding that bought nothing is folded back, simply by not being part of that candidate.

mod budget;
mod control;
mod greedy;
mod lookahead;
mod outline;
mod symmetry;

pub use budget::Depth;
pub use control::finite_control;
pub use greedy::limit_growth;
pub use symmetry::{by_symmetry, group_order};

use super::candidate::Candidate;
use super::cost::{self, LITTLE_LEFT, MANY_STATES, Size};
use crate::graph::{Allowance, Context, Refusal};
use crate::passes::{Pass, Step};
use crate::session::{Draft, SearchLog};
use budget::SearchBudget;
use control::STRETCH;
use lookahead::{Best, FIRST_SIZE, OVERDRAFT, Search};

/// A share of the budget that the first module alone may use, beyond its part of [`MODULES_PORTION`].
const FIRST_MODULE_PORTION: f64 = 0.2;
/// A share of the budget that the modules alone divide among them. The rest is kept for their product.
const MODULES_PORTION: f64 = 0.5;
/// A divisor. This part of the work on a product that bought nothing is refunded, so that flattening gets its turn.
const FAILED_PRODUCT_REFUND: u64 = 2;
/// Edges that one edge may become. Past this, conditional transitions make the shorter text.
const MAX_CASES: usize = 8;
/// Transitions that the lazy product may keep, times the effort. More would cost a checker too much parsing.
const MAX_SIZE: usize = 4_000;
/// Branches that flattening may make beyond [`FLATTENED_FACTOR`] times the modules' own, times the effort.
const MAX_FLATTENED: usize = 800;
/// A factor on the modules' own branches, so that a long model can be flattened if it hardly grows.
const FLATTENED_FACTOR: usize = 2;
/// Transitions, times the effort. A larger product gets the costly passes only if the cheap ones made it a gain.
const MAX_EXAMINED: usize = 800;
/// States. So few cost a checker nothing that a search could save.
const NEGLIGIBLE: usize = 50;
/// A divisor. Merging and contracting are repeated while each round removes this part of the transitions.
const WORTHWHILE_SHRINKAGE: usize = 10;
/// A factor on a graph's transitions: what the next unfolding aims at.
const UNFOLD_FACTOR: usize = 2;
/// A factor on the forecast's limit that an unfolding may reach, since the forecast ignores case splits.
const FORECAST_ERROR: usize = 2;
/// A factor by which the limit on an unfolding grows when nothing fits. It ends at this multiple of [`MAX_SIZE`].
const GROWTH: usize = 3;
/// A share of the states. A module is unfolded further only if the last round left at most this many.
const MODULE_PROGRESS: f64 = 0.8;

/// Takes the steps that every search starts with.
pub fn prepare(context: &mut Context, mut draft: Draft) -> Draft {
    for step in [Step::constants(), Step::new(Pass::Slice), Step::conditional(MAX_CASES)] {
        draft.attempt(context, step, Allowance::UNLIMITED);
    }
    draft
}

/// Searches from a prepared network. Returns the result, and how the search went.
pub fn search(context: &mut Context, draft: Draft, effort: u32, depth: Depth) -> (Candidate, SearchLog) {
    let mut search = Search::new(context, &draft, effort, depth);
    let (network, counted) = search.counted(&draft).unwrap_or((draft, 1.0));
    let (result, share) = (search.run(network), counted * search.budget.remaining());
    let cut_short = search.budget.fell_short() && share > LITTLE_LEFT;
    (Candidate::new(result, share), SearchLog { cut_short, ..search.log })
}

/// Repeats two passes for as long as that pays, and the graph has at least so many `transitions`.
pub fn shrink(context: &mut Context, draft: &mut Draft, passes: [Pass; 2], transitions: usize, allowance: Allowance) {
    let mut before = usize::MAX;
    while (transitions..before - before / WORTHWHILE_SHRINKAGE).contains(&draft.transitions()) {
        before = draft.transitions();
        for pass in passes {
            if !allowance.is_spent(context) {
                draft.attempt(context, Step::new(pass), allowance);
            }
        }
    }
}

impl<'a> Search<'a> {
    fn new(context: &'a mut Context, draft: &Draft, effort: u32, depth: Depth) -> Self {
        context.redeclare(draft.declared());
        let many_states = MANY_STATES * f64::from(depth.factor);
        let widths = draft.network().variables.iter().map(|variable| variable.symbol.width().unwrap_or(many_states));
        // A synthesis tool solves a sketch for very many of its members, so states count far more than text.
        let members: f64 = draft.network().holes.iter().map(|(_, options)| options.len() as f64).product();
        let input_states = (members * widths.product::<f64>()).min(many_states);
        let budget = SearchBudget::new(context, draft.network(), input_states, effort, depth);
        let effort = effort as usize * depth.factor as usize;
        Self {
            context,
            effort,
            input_states,
            members,
            budget,
            allowance: Allowance::UNLIMITED,
            log: SearchLog::default(),
        }
    }

    fn run(&mut self, mut draft: Draft) -> Draft {
        // Only in an MDP can a module alone lose steps that its product could not, so only there do modules come first.
        let has_choices = draft.network().kind.has_choices();
        // A product of all variables is the whole state space. It can do all that the modules can, and goes before them.
        let is_finite = control::finite_control(draft.network()).len() == draft.network().variables.len();
        if has_choices && !is_finite {
            self.reduce_modules(&mut draft);
        }
        if let Some(reduced) = self.through_product(&draft) {
            return reduced;
        }
        if has_choices && is_finite {
            self.reduce_modules(&mut draft);
        }
        let mut flat = self.open(&draft, Step::flatten());
        if flat.is_none() && !has_choices && self.reduce_modules(&mut draft) {
            flat = self.open(&draft, Step::flatten());
        }
        flat.and_then(|flat| self.through_unfolding(flat)).unwrap_or(draft)
    }

    /// Reduces each module alone. Returns whether any has changed.
    fn reduce_modules(&mut self, draft: &mut Draft) -> bool {
        let before = draft.log().len();
        let names: Vec<String> = draft.network().modules.iter().map(|module| module.name.clone()).collect();
        let has_modules = names.len() > 1 && draft.network().kind != crate::Kind::Ma;
        for (index, name) in names.iter().enumerate().filter(|_| has_modules) {
            self.budget.portion = FIRST_MODULE_PORTION + MODULES_PORTION * (index + 1) as f64 / names.len() as f64;
            let module = self.open(draft, Step::module(name));
            if let Some(mut reduced) = module.and_then(|module| self.through_unfolding(module)) {
                self.attempt(&mut reduced, Step::network());
                *draft = reduced;
            }
        }
        self.budget.portion = 1.0;
        draft.log().len() > before
    }

    fn open(&mut self, draft: &Draft, opening: Step) -> Option<Draft> {
        if !self.allow(1.0) {
            self.log.refuse(draft, &opening, Refusal::OverBudget);
            return None;
        }
        let mut opened = draft.clone();
        let branches: usize = draft.network().commands().map(|command| command.branches.len()).sum();
        let before = self.context.work();
        self.grow(&mut opened, opening, (MAX_FLATTENED + FLATTENED_FACTOR * branches) * self.effort)?;
        if opened.is_flat() {
            self.budget.refund(self.context.work() - before);
        }
        Some(opened)
    }

    /// The best that can be made of the lazy product, if that beats leaving the network alone.
    fn through_product(&mut self, network: &Draft) -> Option<Draft> {
        let before = self.context.work();
        let product = self.product(network);
        self.budget.refund(self.context.work() - before);
        let (mut draft, mut best) = product?;
        self.consider(&draft, &mut best);
        let graph = draft.graph()?;
        let is_done = graph.locations.len() <= NEGLIGIBLE && graph.variables().iter().next().is_none();
        let is_hopeless = best.draft.is_none() && draft.transitions() > MAX_EXAMINED * self.effort;
        if is_hopeless || (is_done && best.draft.is_some()) {
            return best.draft;
        }
        let before = self.context.work();
        self.allow(OVERDRAFT);
        self.clean(&mut draft, true);
        self.learn_size(&draft);
        self.look_ahead(&draft, &mut best);
        self.unfold_further(draft, &mut best);
        if best.draft.is_none() {
            self.budget.refund((self.context.work() - before) / FAILED_PRODUCT_REFUND);
        }
        best.draft
    }

    /// The lazy product of the finite control, after the passes that are cheap even on thousands of locations.
    fn product(&mut self, network: &Draft) -> Option<(Draft, Best)> {
        let variables = Some(control::finite_control(network.network())).filter(|all| !all.is_empty())?;
        let is_finite = variables.len() == network.network().variables.len();
        let (mut draft, start) = (network.clone(), self.context.work());
        self.allowance = self.budget.for_product(self.context, is_finite);
        self.grow(&mut draft, Step::new(Pass::Product).on_symbols(variables), MAX_SIZE * self.effort)?;
        self.learn_size(&draft);
        // Each location that the product has skipped had a transition at least.
        let size = Size::of(draft.graph()?);
        let baseline = Size { states: 1.0, transitions: size.transitions + 1.0 - size.states, ..size };
        let work = self.context.work() - start;
        self.allowance = self.budget.after_product(self.context, work);
        // Invariants come before merging, since a merged location keeps only the facts that held in all of its parts.
        if !is_finite && draft.transitions() <= MAX_EXAMINED * self.effort {
            self.attempt(&mut draft, Step::new(Pass::Invariants));
        }
        shrink(self.context, &mut draft, [Pass::Merge, Pass::Contract], 0, self.allowance);
        Some((draft, Best::new(baseline.written_as(network.network()))))
    }

    /// The best that can be made of a graph with one location, if that beats leaving it alone.
    fn through_unfolding(&mut self, opened: Draft) -> Option<Draft> {
        let size = Size::of(opened.graph()?);
        let mut best = Best::new(if opened.is_flat() { size.written_as(opened.network()) } else { size });
        if let Some(mut draft) = self.unfold_further(opened, &mut best).filter(Draft::is_flat)
            && self.allow(1.0)
        {
            self.clean(&mut draft, true);
            self.look_ahead(&draft, &mut best);
        }
        best.draft
    }

    /// Unfolds in rounds, and looks ahead after each. Gives the draft back if nothing could be unfolded.
    fn unfold_further(&mut self, mut draft: Draft, best: &mut Best) -> Option<Draft> {
        let has_location = draft.network().modules.iter().any(|module| module.location.is_some());
        let (mut limit, mut rejected, mut is_unchanged) =
            (FIRST_SIZE + UNFOLD_FACTOR * draft.transitions(), Vec::new(), true);
        while limit <= GROWTH * MAX_SIZE * self.effort && self.allow(1.0) {
            let graph = draft.graph()?;
            let variables = self
                .context
                .within(self.allowance, |context| control::choose(context, &draft, graph, limit, &rejected));
            let step = Step::new(Pass::Unfold).on_symbols(variables.clone());
            self.allow(OVERDRAFT);
            if variables.is_empty() {
                limit *= GROWTH;
            } else if self.grow(&mut draft, step, FORECAST_ERROR * STRETCH * limit).is_some_and(|count| count > 0) {
                // A module is cleaned in its candidates alone, since it can unfold only what is in every scope.
                if draft.is_flat() {
                    self.clean(&mut draft, true);
                    self.learn_size(&draft);
                }
                let before = best.size.states;
                self.look_ahead(&draft, best);
                (limit, is_unchanged) = (limit.max(UNFOLD_FACTOR * draft.transitions()), false);
                if !draft.is_flat() && (best.size.states > MODULE_PROGRESS * before || has_location) {
                    break;
                }
            } else {
                let widest = variables.into_iter().max_by_key(|variable| variable.width().map(|width| width as u64));
                rejected.extend(widest);
            }
        }
        is_unchanged.then_some(draft)
    }

    /// Tightens the bound on the input's states, from the valuations of the draft's locations.
    fn learn_size(&mut self, draft: &Draft) {
        let bound = draft.graph().map(|graph| self.members * cost::input_states(self.context, graph));
        self.input_states = self.input_states.min(bound.unwrap_or(f64::INFINITY));
    }
}
