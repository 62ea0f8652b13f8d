//! What every pass of one reduction shares: the declarations, the solver, the rewriter, the facts about the network, and
//! the count of work.

use std::mem::swap;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Facts, Graph, Location, Refusal, Scope, Shortcut};
use crate::algebra::{Polynomial, Rational};
use crate::model::{Aspects, Model, Variable};
use crate::progress::{Monitor, Progress};
use crate::rewrite::Rewriter;
use crate::solver::Solver;
use crate::term::{Node, Relation, SymbolId, Term, Type, meter};

/// A larger probability is not examined for being 0.
const MAX_PROBABILITY_SIZE: usize = 40;
/// An exploration reports its progress each time it has found this many more states.
const STATES_PER_REPORT: u64 = 1024;

/// How much one step may do. It is an argument of the step, and a pass only reads it.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    /// The reading of [`Context::work`] after which a step that can be refused is refused.
    pub limit: u64,
    /// The work that is added to the limit for each state that an exploration finds.
    pub per_state: u64,
    /// The most work that is added in that way.
    pub most_earned: u64,
    /// The transitions that a step may make.
    pub transitions: usize,
}

impl Allowance {
    pub const UNLIMITED: Self = Self::up_to(u64::MAX);

    pub const fn up_to(limit: u64) -> Self {
        Self { limit, per_state: 0, most_earned: 0, transitions: usize::MAX }
    }

    /// So much work from now on.
    pub fn of(context: &Context, work: u64) -> Self {
        Self::up_to(context.work() + work)
    }

    pub const fn making(self, transitions: usize) -> Self {
        Self { transitions, ..self }
    }

    /// Whether the limit is passed, or the work was cancelled.
    pub fn is_spent(self, context: &Context) -> bool {
        context.work() > self.limit || context.monitor.is_cancelled()
    }
}

pub struct Context {
    pub solver: Solver,
    pub rewriter: Rewriter,
    variables: FxHashMap<SymbolId, Variable>,
    /// Those of the network that the step at hand works on.
    pub facts: Arc<Facts>,
    /// The shortcuts that do the work of a pass that is turned off.
    banned: Vec<Shortcut>,
    pub monitor: Monitor,
    /// The limit that the monitor last heard of. It hears the same for a step that has none of its own.
    pub reported_limit: Option<u64>,
    /// The bytes that a state space may take.
    pub memory: usize,
    /// Whether a location keeps the labels of those that are merged into it.
    pub keeps_aliases: bool,
    allowance: Allowance,
    /// The states that explorations have found since the allowance was set.
    found: u64,
    /// Those that they found under the last allowance.
    pub last_found: u64,
    started: u64,
    /// The model whose declarations are in force, if that is not the input.
    declared: Option<Arc<Model>>,
    /// The declarations that were in force earlier, each with what has been worked out from them.
    parked: Vec<Context>,
}

/// A valid instantiation leaves room for each initial value.
pub fn known_of_constants(model: &Model) -> Vec<Term> {
    let inhabited =
        model.variables.iter().filter_map(|own| Some(own.admits(own.initial.as_ref().or(own.low.as_ref())?)));
    let facts = inhabited.flat_map(|fact| fact.conjuncts().to_vec());
    facts.filter(|fact| !fact.has_operators() && !fact.is_literal()).collect()
}

impl Context {
    pub fn new(model: &Model, rewriter: Rewriter, banned: Vec<Shortcut>, monitor: Monitor) -> Self {
        let mut solver = model.solver();
        solver.assume(&Term::all(known_of_constants(model)));
        model.assumptions.iter().for_each(|assumption| solver.assume(assumption));
        Self {
            facts: Facts::of(model).into(),
            banned,
            monitor,
            reported_limit: None,
            memory: usize::MAX,
            keeps_aliases: false,
            allowance: Allowance::UNLIMITED,
            found: 0,
            last_found: 0,
            declared: None,
            parked: Vec::new(),
            started: meter::reading(),
            solver,
            rewriter,
            variables: model.variables.iter().map(|variable| (variable.id(), variable.clone())).collect(),
        }
    }

    /// Puts the declarations of a model in force, or with `None` those of the input. Opening a constant changes them.
    pub fn redeclare(&mut self, model: Option<&Arc<Model>>) {
        let is_wanted = |context: &Self| context.declared.as_ref().map(Arc::as_ptr) == model.map(Arc::as_ptr);
        if is_wanted(self) {
            return;
        }
        let parked = self.parked.iter().position(is_wanted).map(|at| self.parked.swap_remove(at));
        let fresh = |model: &Arc<Model>| Self {
            declared: Some(model.clone()),
            ..Self::new(model, self.rewriter.renewed(), Vec::new(), Monitor::default())
        };
        let Some(mut other) = parked.or_else(|| model.map(fresh)) else { return };
        swap(&mut self.declared, &mut other.declared);
        swap(&mut self.variables, &mut other.variables);
        swap(&mut self.solver, &mut other.solver);
        swap(&mut self.rewriter, &mut other.rewriter);
        // The uses of the rules are counted for the whole reduction.
        swap(&mut self.rewriter.log, &mut other.rewriter.log);
        self.parked.push(other);
    }

    /// The declaration of a variable of the model.
    pub fn variable(&self, id: SymbolId) -> &Variable {
        &self.variables[&id]
    }

    /// An id above those of all variables that any draft has had.
    pub fn fresh_id(&self) -> SymbolId {
        SymbolId(self.variables.keys().max().map_or(0, |id| id.0 + 1))
    }

    /// Makes a variable known that a step has added. Its id must be fresh, and its bounds literals.
    pub fn declare(&mut self, variable: Variable) {
        self.variables.insert(variable.id(), variable);
    }

    pub fn is_variable(&self, id: SymbolId) -> bool {
        self.variables.contains_key(&id)
    }

    /// Counts the work from 0 again, and on this thread.
    pub fn restart_count(&mut self) {
        self.started = meter::reading();
    }

    /// The work since the count began, in the units of [`meter`].
    pub fn work(&self) -> u64 {
        meter::reading() - self.started
    }

    /// The reading of [`Context::work`] at which the allowance ends.
    pub fn limit(&self) -> u64 {
        let Allowance { limit, per_state, most_earned, .. } = self.allowance;
        limit.saturating_add(most_earned.min(per_state * self.found))
    }

    /// The work that the allowance has left.
    pub fn work_left(&self) -> u64 {
        self.limit().saturating_sub(self.work())
    }

    /// What that can become, if an exploration finds enough states.
    pub fn work_left_for_exploring(&self) -> u64 {
        self.allowance.limit.saturating_add(self.allowance.most_earned).saturating_sub(self.work())
    }

    /// Counts states that an exploration has found, and has reported itself.
    pub fn count_states(&mut self, states: usize) {
        self.found += states as u64;
    }

    /// Whether the allowance is used up, or the work was cancelled.
    pub fn is_spent(&self) -> bool {
        self.work() > self.limit() || self.monitor.is_cancelled()
    }

    /// Does the work under an allowance. Outside of such a call, there is no limit.
    pub fn within<T>(&mut self, allowance: Allowance, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (std::mem::replace(&mut self.allowance, allowance), std::mem::take(&mut self.found));
        let result = work(self);
        (self.last_found, (self.allowance, self.found)) = (self.found, outer);
        result
    }

    /// Counts a state that an exploration has found.
    pub fn count_state(&mut self) {
        self.found += 1;
        if self.found.is_multiple_of(STATES_PER_REPORT) {
            // A cancellation shows in `is_spent`, which the exploration asks next.
            self.monitor.report(Progress::States(self.found as usize)).ok();
        }
    }

    /// Refuses a step or a shortcut that keeps less than the properties need. All of them are checked here.
    pub fn admit(&self, keeps: Aspects) -> Result<(), Refusal> {
        self.facts.needs.first_missing_from(keeps).map_or(Ok(()), |aspect| Err(Refusal::Loses(aspect)))
    }

    pub fn permits(&self, shortcut: Shortcut) -> bool {
        self.admit(shortcut.keeps()).is_ok() && !self.banned.contains(&shortcut)
    }

    /// Whether a choice that stays in its state may be dropped, because no property's scheduler gains from it.
    pub fn is_idling_useless(&self) -> bool {
        self.facts.all_seek_goals && self.permits(Shortcut::DropIdleSteps)
    }

    pub fn within_budget(&self) -> Result<(), Refusal> {
        if self.is_spent() { Err(Refusal::OverBudget) } else { Ok(()) }
    }

    /// The simplest known term that equals `term` wherever `context` holds.
    pub fn simplify(&mut self, context: &Term, term: &Term) -> Term {
        let term = self.rewriter.simplify(&mut self.solver, term);
        self.solver.restrict(context, &term)
    }

    /// Whether the number is proved not to be 0 in the context.
    pub fn is_nonzero(&mut self, context: &Term, number: &Term) -> bool {
        if let Node::Number(number) = number.node() {
            return !number.is_zero();
        }
        let mut is_nonzero =
            |term: &Term| self.solver.excludes(context, &term.compare_literal(Relation::Eq, &Rational::ZERO));
        if number.size() > MAX_PROBABILITY_SIZE {
            return false;
        }
        let numerator = number.function().numerator().clone();
        if numerator.degree() < 2 {
            return is_nonzero(number);
        }
        // The solver is linear, so a product of probabilities is taken apart for it.
        let mut rest = numerator.clone();
        for lone in numerator.indeterminates().collect::<std::collections::BTreeSet<_>>() {
            let itself = Polynomial::indeterminate(lone.clone());
            let complement = (lone.ty() == Type::Real).then(|| &Polynomial::constant(Rational::ONE) - &itself);
            for factor in complement.into_iter().chain([itself]) {
                while rest.degree() > 1
                    && is_nonzero(&Term::from_polynomial(factor.clone()))
                    && let Some(quotient) = rest.divide(&factor)
                {
                    rest = quotient;
                }
            }
        }
        is_nonzero(&Term::from_polynomial(rest))
    }

    /// The value that a variable has wherever it is out of scope.
    pub fn resting_value(&self, id: SymbolId) -> Term {
        let variable = self.variable(id);
        let any = || if variable.symbol.ty() == Type::Bool { Term::bool(false) } else { Term::int(0) };
        variable.initial.as_ref().or(variable.low.as_ref()).or(variable.high.as_ref()).cloned().unwrap_or_else(any)
    }

    /// Lowers the weight of a location whose scope has lost variables.
    pub fn lighten(&self, location: &mut Location, lost: &[SymbolId]) {
        let spread: f64 = lost.iter().map(|id| self.variable(*id).symbol.spread()).product();
        let is_bare = location.scope.iter().next().is_none() && !lost.is_empty();
        location.weight = (location.weight as f64 / if is_bare { 16.0 * spread } else { spread.min(32.0) }) as u64;
    }

    /// The variables that tell initial states apart, and so must stay in the scope of the initial locations.
    pub fn free_at_start(&self, graph: &Graph) -> Scope {
        let scopes = graph.initial.iter().flat_map(|(id, _)| graph[*id].scope.iter());
        scopes.filter(|id| self.variable(*id).initial.is_none()).collect()
    }

    /// The term's value in the initial states, as far as the variables' initial values fix it.
    pub fn at_start(&self, term: &Term) -> Term {
        term.substitute(u64::MAX, &|id| self.variables.get(&id)?.initial.clone())
    }
}
