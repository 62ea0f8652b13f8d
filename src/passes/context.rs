//! What every pass of one reduction shares: the declarations, the solver and the rewriter.

use rustc_hash::FxHashMap;

use super::Refusal;
use crate::algebra::{Polynomial, Rational};
use crate::model::graph::{Graph, Location, Scope};
use crate::model::{Direction, Kind, Measure, Model, Property, Variable};
use crate::rewrite::Rewriter;
use crate::solver::Solver;
use crate::term::{Node, Relation, SymbolId, Term, Type, meter};

/// A larger probability is not examined for being 0.
const MAX_PROBABILITY_SIZE: usize = 40;

pub struct Context {
    pub solver: Solver,
    pub rewriter: Rewriter,
    variables: FxHashMap<SymbolId, Variable>,
    /// Whether no property gains from a scheduler that stays in one state for ever.
    pub idling_is_useless: bool,
    /// For each reward, what the schedulers of all the properties that use it want.
    pub(super) reward_directions: Vec<Option<Direction>>,
    /// The work after which a step that can be refused is refused.
    pub budget: u64,
    /// The work that is still to be added to the budget, as a step shows that it is getting somewhere.
    pub reserve: u64,
    started: u64,
}

impl Context {
    pub fn new(model: &Model, rewriter: Rewriter) -> Self {
        let mut solver = Solver::default();
        let mut facts = Vec::new();
        for variable in &model.variables {
            solver.bound(variable.id(), &variable.admits(&variable.symbol));
            // A valid instantiation leaves room for the initial value.
            let inhabitant = variable.initial.as_ref().or(variable.low.as_ref());
            facts.extend(inhabitant.map(|value| variable.admits(value)).iter().flat_map(Term::conjuncts).cloned());
        }
        facts.retain(|fact| !fact.has_operators() && !fact.is_literal());
        solver.assume(&Term::all(facts));
        model.assumptions.iter().for_each(|assumption| solver.assume(assumption));
        let wanted = |index: usize| {
            let mut users = model.properties.iter().filter(|property| property.measure == Measure::Reward(index));
            let first = users.next()?.direction.filter(|_| model.kind == Kind::Mdp);
            first.filter(|first| users.all(|other| other.direction == Some(*first)))
        };
        Self {
            budget: u64::MAX,
            reserve: 0,
            reward_directions: (0..model.rewards.len()).map(wanted).collect(),
            started: meter::reading(),
            solver,
            rewriter,
            variables: model.variables.iter().map(|variable| (variable.id(), variable.clone())).collect(),
            idling_is_useless: model.properties.iter().all(Property::seeks_goal),
        }
    }

    /// The declaration of a variable of the model.
    pub fn variable(&self, id: SymbolId) -> &Variable {
        &self.variables[&id]
    }

    pub fn is_variable(&self, id: SymbolId) -> bool {
        self.variables.contains_key(&id)
    }

    /// The effort spent so far.
    pub fn work(&self) -> u64 {
        meter::reading() - self.started
    }

    pub fn is_spent(&self) -> bool {
        self.work() > self.budget
    }

    pub(super) fn draw_on_reserve(&mut self, work: u64) {
        let drawn = work.min(self.reserve);
        (self.budget, self.reserve) = (self.budget.saturating_add(drawn), self.reserve - drawn);
    }

    pub(super) fn within_budget(&self) -> Result<(), Refusal> {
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
    pub(super) fn lighten(&self, location: &mut Location, lost: &[SymbolId]) {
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
