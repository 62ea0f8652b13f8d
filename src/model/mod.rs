//! A probabilistic program: modules of guarded commands over shared variables, with the properties to preserve.
//!
//! This is what the readers produce, the writers consume and the checker runs. A JANI location is an ordinary
//! variable here. Formulas, labels and defined constants are already written out.

mod aspect;
mod automaton;
mod compose;
mod formula;
mod holes;
mod index;
mod inspect;
mod needs;
mod origin;
mod property;
mod symmetry;
mod trail;
mod update;
mod weights;

use std::sync::Arc;

use crate::algebra::Wide;
use crate::solver::Solver;
use crate::term::{Interval, Symbol, SymbolId, Term, Type};
pub use aspect::{Aspect, Aspects};
pub use formula::{Accumulation, Bound, Clock, Direction, Filter, Formula, Limit, Path, States};
pub use index::CommandIndex;
pub use inspect::{BranchInfo, CommandInfo, Expression, ModuleInfo, Shape, VariableInfo, assignments};
pub use origin::{Fixed, Origin};
pub use property::{Measure, Property, Reachability, View};
pub use symmetry::{Group, Moves};
pub use trail::Trail;
pub use update::Update;
pub use weights::{WeightLimits, closer_profile, least_weight};

/// How a model chooses among the steps that are enabled. With none enabled, it stays where it is for ever.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A discrete-time Markov chain: each enabled step is equally likely.
    Dtmc,
    /// A Markov decision process: a scheduler chooses.
    Mdp,
    /// A continuous-time Markov chain: branches race by their rates.
    Ctmc,
    /// A Markov automaton: a scheduler chooses among the immediate steps. Where none is enabled, the Markovian commands
    /// race by their rates.
    Ma,
}

impl Kind {
    /// Whether a scheduler chooses among the enabled steps.
    pub(crate) fn has_choices(self) -> bool {
        match self {
            Self::Mdp | Self::Ma => true,
            Self::Dtmc | Self::Ctmc => false,
        }
    }

    /// Whether time passes continuously, and states earn by the time spent in them.
    pub(crate) fn has_time(self) -> bool {
        matches!(self, Self::Ctmc | Self::Ma)
    }

    /// That of its graph. A Markov automaton is [embedded](crate::graph::embed).
    pub(crate) fn of_graph(self) -> Self {
        if self == Self::Ma { Self::Mdp } else { self }
    }

    /// Whether all branches have rates.
    pub(crate) fn has_rates(self) -> bool {
        match self {
            Self::Ctmc => true,
            Self::Dtmc | Self::Mdp | Self::Ma => false,
        }
    }

    /// Whether the enabled steps are equally likely, so that each one's probability depends on the others' guards.
    pub(crate) fn shares_steps(self) -> bool {
        match self {
            Self::Dtmc => true,
            Self::Mdp | Self::Ctmc | Self::Ma => false,
        }
    }

    /// The word by which PRISM and JANI both name it.
    pub(crate) fn keyword(self) -> &'static str {
        match self {
            Self::Dtmc => "dtmc",
            Self::Mdp => "mdp",
            Self::Ctmc => "ctmc",
            Self::Ma => "ma",
        }
    }
}

/// A model together with its properties.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) kind: Kind,
    /// The name of the file it came from.
    pub(crate) source: String,
    /// The open constants, as symbols, in the order of their declaration.
    pub(crate) constants: Vec<Term>,
    /// Those of the constants that are holes of a sketch, each with its options. The assumptions say the same.
    pub(crate) holes: Vec<(Term, Vec<Term>)>,
    /// Sorted by id.
    pub(crate) variables: Vec<Variable>,
    /// Restricts the initial states, beyond the variables' own initial values.
    pub(crate) initial: Term,
    pub(crate) modules: Vec<Module>,
    pub(crate) syncs: Vec<Sync>,
    /// Only those that a property uses.
    pub(crate) rewards: Vec<Reward>,
    pub(crate) properties: Vec<Property>,
    /// Conditions on the open constants. Only instantiations that meet them are valid.
    pub(crate) assumptions: Vec<Term>,
    /// Lines for the header of the output.
    pub(crate) remarks: Vec<String>,
    pub(crate) origin: Origin,
}

/// An integer or a Boolean. Every module may read it and write it.
#[derive(Clone, Debug)]
pub struct Variable {
    pub symbol: Term,
    pub low: Option<Term>,
    pub high: Option<Term>,
    /// Without one, every value that [`Model::initial`] allows is initial.
    pub initial: Option<Term>,
    /// For a variable that numbers locations: what each of its values, from 0, stands for.
    pub legend: Vec<String>,
    /// If the PRISM language is to hold it as two digits: how many values the lower one has.
    pub radix: Option<i64>,
}

#[derive(Clone, Debug)]
pub struct Module {
    pub name: String,
    pub commands: Vec<Command>,
    /// A variable with literal bounds that is the module's control flow. It is only a hint.
    pub location: Option<SymbolId>,
}

/// Tells a module's synchronising commands apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ActionId(pub u32);

#[derive(Clone, Debug)]
pub struct Command {
    /// Without an action the command is a step of its own. With one it runs only as part of a [`Sync`].
    pub action: Option<ActionId>,
    /// Whether it is a command of a Markov automaton whose branches have rates. It then has no action.
    pub is_markovian: bool,
    pub guard: Term,
    pub branches: Vec<Branch>,
    /// Earned on each run, in the state before it. One entry for each of [`Model::rewards`].
    pub rewards: Vec<Term>,
    /// Where it was written, such as `model.prism:12`. Empty for a command that a reduction made.
    pub origin: Arc<str>,
    /// The actions that it stands for, besides that of a [`Sync`] in which it takes part.
    pub trail: Trail,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Branch {
    /// In a CTMC or a Markovian command, the rate. Where it is 0, the update is not evaluated.
    pub probability: Term,
    pub update: Update,
}

/// A joint step: one enabled command of each part. Probabilities and rates multiply, and rewards add.
#[derive(Clone, Debug)]
pub struct Sync {
    pub name: String,
    /// Indices of modules, ascending, each with the action that it contributes. Never empty.
    pub parts: Vec<(usize, ActionId)>,
    /// Earned on top of the commands' own. One entry for each of [`Model::rewards`].
    pub rewards: Vec<Term>,
}

#[derive(Clone, Debug)]
pub struct Reward {
    pub name: String,
    /// Earned for each step from a state; where time passes, for each unit of time in it.
    pub state: Term,
}

impl Variable {
    /// Makes the symbol, which carries the literal bounds.
    pub fn new(
        id: SymbolId,
        name: &str,
        ty: Type,
        low: Option<Term>,
        high: Option<Term>,
        initial: Option<Term>,
    ) -> Self {
        let range = Interval { low: low.as_ref().and_then(Term::as_i64), high: high.as_ref().and_then(Term::as_i64) };
        let symbol = Term::symbol(Symbol { id, name: name.into(), ty, is_variable: true, range });
        Self { symbol, low, high, initial, legend: Vec::new(), radix: None }
    }

    pub fn id(&self) -> SymbolId {
        self.symbol.symbols()[0]
    }

    /// The condition that `value` lies in the variable's range.
    pub fn admits(&self, value: &Term) -> Term {
        Term::all(self.low.iter().map(|low| low.at_most(value)).chain(self.high.iter().map(|high| value.at_most(high))))
    }

    /// All values, if the bounds are literals and leave at most `limit` of them.
    pub fn values(&self, limit: usize) -> Option<Vec<Term>> {
        if self.symbol.ty() == Type::Bool {
            return Some(vec![Term::bool(false), Term::bool(true)]);
        }
        let (low, high) = (self.low.as_ref()?.as_i64()?, self.high.as_ref()?.as_i64()?);
        (high.abs_diff(low) < limit as u64).then(|| (low..=high).map(Term::int).collect())
    }
}

impl Module {
    /// The variable whose value, fixed by guards, rules out the most commands.
    pub fn selector(&self) -> Option<SymbolId> {
        let mut tests: std::collections::BTreeMap<SymbolId, Vec<Term>> = std::collections::BTreeMap::new();
        for (symbol, value) in
            self.commands.iter().flat_map(|command| command.guard.conjuncts()).filter_map(Term::as_binding)
        {
            tests.entry(symbol.symbols()[0]).or_default().extend(symbol.has_variables().then_some(value));
        }
        let distinct = |values: &[Term]| values.iter().collect::<rustc_hash::FxHashSet<_>>().len();
        let ruled_out = tests
            .iter()
            .filter(|(_, values)| !values.is_empty())
            .map(|(id, all)| (all.len() - all.len() / distinct(all), *id));
        ruled_out.max().map(|(_, id)| id)
    }
}

impl Reward {
    /// Its name, or one that will do if it has none.
    pub fn title(&self) -> &str {
        if self.name.is_empty() { "reward" } else { &self.name }
    }
}

impl Branch {
    /// A branch that is always taken.
    pub fn certain(update: Update) -> Self {
        Self { probability: Term::int(1), update }
    }
}

impl Command {
    /// A command without an action that changes nothing.
    pub fn idle(guard: Term, rewards: Vec<Term>) -> Self {
        let branches = vec![Branch::certain(Update::default())];
        Self { action: None, is_markovian: false, guard, branches, rewards, origin: "".into(), trail: Trail::default() }
    }

    /// The value that the guard gives a variable outright.
    pub fn fixes(&self, id: SymbolId) -> Option<Term> {
        let mut bindings = self.guard.conjuncts().iter().filter_map(Term::as_binding);
        bindings.find(|(symbol, _)| symbol.id() == Some(id)).map(|(_, value)| value)
    }

    /// What is left of the command where a variable has the given value. `None` if it is not enabled there.
    pub fn at(&self, id: SymbolId, value: &Term) -> Option<Self> {
        if self.fixes(id).is_some_and(|fixed| fixed != *value) || self.guard.with(id, value).is_false() {
            return None;
        }
        let mut command = self.clone();
        command.map_terms(&mut |term| term.with(id, value));
        Some(command)
    }

    /// The guard, the rewards, the probabilities and the assigned values.
    pub fn terms(&self) -> impl Iterator<Item = &Term> {
        let branches = self.branches.iter().flat_map(|b| std::iter::once(&b.probability).chain(b.update.values()));
        std::iter::once(&self.guard).chain(&self.rewards).chain(branches)
    }

    /// The variables that some branch assigns, repeats included.
    pub fn writes(&self) -> impl Iterator<Item = SymbolId> {
        self.branches.iter().flat_map(|branch| branch.update.variables())
    }

    /// Rewrites each of [`Command::terms`].
    pub fn map_terms(&mut self, map: &mut dyn FnMut(&Term) -> Term) {
        self.guard = map(&self.guard);
        self.rewards.iter_mut().for_each(|reward| *reward = map(reward));
        for branch in &mut self.branches {
            *branch = Branch { probability: map(&branch.probability), update: branch.update.map(&mut *map) };
        }
    }
}

impl Model {
    /// Whether the model is a DTMC, an MDP, a CTMC or a Markov automaton.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// What the reader or a reduction has to say about the model, such as a type that was inferred.
    pub fn remarks(&self) -> &[String] {
        &self.remarks
    }

    /// A model for each property, with only that property and its reward. One alone often allows a smaller reduction.
    pub fn each_property(&self) -> Vec<Model> {
        (0..self.properties.len()).map(|index| self.with_properties(&[index])).collect()
    }

    /// A solver that knows the ranges of the variables.
    pub(crate) fn solver(&self) -> Solver {
        let mut solver = Solver::default();
        self.variables.iter().for_each(|variable| solver.bound(variable.id(), &variable.admits(&variable.symbol)));
        solver
    }

    /// The model with only the properties at these positions, from 0. A position past the last is passed over.
    #[must_use]
    pub fn with_properties(&self, indices: &[usize]) -> Model {
        let properties = indices.iter().filter_map(|index| self.properties.get(*index)).cloned().collect();
        let mut model = Model { properties, ..self.clone() };
        model.origin.sketch = None;
        model.drop_unused_rewards();
        model
    }

    /// The model with only the properties that compare an operator with a number, each asking for the operator's value.
    /// With it come their positions among all properties, and those numbers.
    pub fn without_thresholds(&self) -> (Model, Vec<(usize, f64)>) {
        let threshold = |(at, property): (usize, &Property)| match &property.formula {
            Formula::Threshold(_, _, bound) => Some((at, Wide::from(bound.as_number()?).to_f64())),
            _ => None,
        };
        let thresholds: Vec<_> = self.properties.iter().enumerate().filter_map(threshold).collect();
        let properties = thresholds.iter().map(|(at, _)| self.properties[*at].clone()).collect();
        let mut model = Model { properties, ..self.clone() }.with_formulas(|formula| match formula {
            Formula::Threshold(operator, ..) => (**operator).clone(),
            other => other.clone(),
        });
        model.drop_unused_rewards();
        (model, thresholds)
    }

    /// Keeps the rewards that a property uses, in the order of their first use.
    pub(crate) fn drop_unused_rewards(&mut self) {
        let mut kept = indexmap::IndexSet::new();
        self.properties
            .iter_mut()
            .flat_map(Property::rewards_mut)
            .for_each(|index| *index = kept.insert_full(*index).0);
        let commands =
            self.modules.iter_mut().flat_map(|module| &mut module.commands).map(|command| &mut command.rewards);
        for rewards in commands.chain(self.syncs.iter_mut().map(|sync| &mut sync.rewards)) {
            *rewards = kept.iter().map(|index| rewards[*index].clone()).collect();
        }
        self.rewards = kept.iter().map(|index| self.rewards[*index].clone()).collect();
    }

    /// The model with each property taken apart into what a reduction watches: its untils, or else its conditions.
    pub(crate) fn observed(&self) -> Model {
        Model { properties: self.properties.iter().flat_map(Property::observed).collect(), ..self.clone() }
    }

    /// The views that a graph carries: those of [`Model::observed`].
    pub(crate) fn observed_views(&self) -> Vec<View> {
        self.properties.iter().flat_map(Property::observed).flat_map(|part| part.views()).collect()
    }

    /// For each view of a graph its until, without bounds. `None` unless untils decide all properties.
    pub(crate) fn untils(&self) -> Option<Vec<Reachability>> {
        self.properties.iter().flat_map(Property::observed).map(|part| part.formula.as_reachability()).collect()
    }

    /// Whether untils decide all properties, and the scheduler of each wants to reach its goal.
    pub(crate) fn all_seek_goals(&self) -> bool {
        self.untils().is_some_and(|untils| untils.iter().all(Reachability::seeks_goal))
    }

    /// Whether a property asks what a state earns of the reward at an instant.
    pub(crate) fn is_instant(&self, reward: usize) -> bool {
        self.properties.iter().any(|property| property.has_instant(reward))
    }

    /// What a reduction must keep for all of the properties, beyond the values of unbounded reachability.
    pub fn needs(&self) -> Aspects {
        self.properties.iter().map(|property| property.needs_in(self.kind)).fold(Aspects::NONE, Aspects::union)
    }

    /// The parts of each property, for code that handles nothing but unbounded reachability.
    pub(crate) fn reachabilities(&self) -> crate::error::Result<Vec<Reachability>> {
        self.properties.iter().map(Property::reachability).collect()
    }

    /// The atoms of all properties.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = &Term> {
        self.properties.iter().flat_map(Property::atoms)
    }

    /// The views of all properties, one after the other.
    pub(crate) fn views(&self) -> Vec<View> {
        self.properties.iter().flat_map(Property::views).collect()
    }

    pub(crate) fn variable(&self, id: SymbolId) -> Option<&Variable> {
        self.variables.binary_search_by_key(&id, Variable::id).ok().map(|at| &self.variables[at])
    }

    pub(crate) fn commands(&self) -> impl Iterator<Item = &Command> {
        self.modules.iter().flat_map(|module| &module.commands)
    }

    /// The terms that decide which states there are and what holds in them.
    pub(crate) fn structure(&self) -> impl Iterator<Item = &Term> {
        let declarations = self.variables.iter().flat_map(|v| [&v.low, &v.high, &v.initial]).flatten();
        let updates = self.commands().flat_map(|c| &c.branches).flat_map(|branch| branch.update.values());
        let properties = self.atoms();
        declarations.chain(self.commands().map(|c| &c.guard)).chain(updates).chain(properties).chain([&self.initial])
    }

    /// The open constants that have a say in which states there are.
    pub(crate) fn shaping_constants(&self) -> Vec<&Term> {
        let used: rustc_hash::FxHashSet<_> = self.structure().flat_map(Term::symbols).collect();
        self.constants.iter().filter(|constant| used.contains(&constant.symbols()[0])).collect()
    }

    pub(crate) fn is_shaped_by_constants(&self) -> bool {
        !self.shaping_constants().is_empty()
    }

    /// Whether nothing counts behind a state in which every property is decided.
    pub(crate) fn stops_when_decided(&self) -> bool {
        !self.properties.is_empty() && self.properties.iter().all(|property| property.reachability().is_ok())
    }

    pub(crate) fn has_state_rewards(&self) -> bool {
        self.rewards.iter().any(|reward| !reward.state.is_zero())
    }

    /// The variables and the open constants.
    pub(crate) fn symbols(&self) -> impl Iterator<Item = &Term> {
        self.variables.iter().map(|variable| &variable.symbol).chain(&self.constants)
    }

    /// An id above those of all variables and constants.
    pub(crate) fn fresh_id(&self) -> SymbolId {
        SymbolId(self.symbols().filter_map(Term::id).max().map_or(0, |id| id.0 + 1))
    }

    /// An action above those of all commands and syncs.
    pub(crate) fn fresh_action(&self) -> ActionId {
        let joint = self.syncs.iter().flat_map(|sync| &sync.parts).map(|(_, action)| *action);
        ActionId(self.commands().filter_map(|command| command.action).chain(joint).max().map_or(0, |last| last.0 + 1))
    }

    /// The condition that a state is initial.
    pub(crate) fn initial_states(&self) -> Term {
        let fixed = self.variables.iter().filter_map(|v| Some(v.symbol.equals(v.initial.as_ref()?)));
        Term::all(fixed.chain([self.initial.clone()]))
    }

    /// Replaces variables by the one value that each has in all reachable states.
    pub(crate) fn fix_variables(&mut self, values: &Update) {
        if !values.is_empty() {
            self.map_terms(&mut |term| values.wp(term));
            self.modules.iter_mut().for_each(|module| module.commands.retain(|command| !command.guard.is_false()));
            self.keep_variables(|id| values.get(id).is_none());
        }
    }

    /// Removes the other variables with their assignments, and adds up the branches that then do the same.
    pub(crate) fn keep_variables(&mut self, is_kept: impl Fn(SymbolId) -> bool) {
        self.variables.retain(|variable| is_kept(variable.id()));
        for module in &mut self.modules {
            module.location = module.location.filter(|id| is_kept(*id));
            for command in module.commands.iter_mut().filter(|command| !command.writes().all(&is_kept)) {
                let mut sums: indexmap::IndexMap<Update, Vec<Term>> = indexmap::IndexMap::new();
                for Branch { probability, mut update } in command.branches.drain(..) {
                    update.retain(&is_kept);
                    sums.entry(update).or_default().push(probability);
                }
                let sums = sums.into_iter().map(|(update, parts)| Branch { probability: Term::sum(parts), update });
                command.branches = sums.collect();
            }
        }
    }

    /// Every term, apart from the symbols that are declared or assigned to.
    pub(crate) fn terms(&self) -> impl Iterator<Item = &Term> {
        let declarations = self.variables.iter().flat_map(|v| [&v.low, &v.high, &v.initial]).flatten();
        let rewards = self.rewards.iter().map(|r| &r.state).chain(self.syncs.iter().flat_map(|sync| &sync.rewards));
        let properties = self.properties.iter().flat_map(Property::terms);
        let conditions = self.assumptions.iter().chain([&self.initial]);
        self.commands().flat_map(Command::terms).chain(declarations).chain(rewards).chain(properties).chain(conditions)
    }

    /// Rewrites each of [`Model::terms`].
    pub(crate) fn map_terms(&mut self, map: &mut dyn FnMut(&Term) -> Term) {
        self.origin.forget_text();
        self.modules.iter_mut().flat_map(|module| &mut module.commands).for_each(|command| command.map_terms(map));
        let declarations = self.variables.iter_mut().flat_map(|v| [&mut v.low, &mut v.high, &mut v.initial]).flatten();
        let rewards = self.syncs.iter_mut().flat_map(|sync| &mut sync.rewards);
        let properties = self.properties.iter_mut().flat_map(Property::terms_mut);
        let states = self.rewards.iter_mut().map(|reward| &mut reward.state);
        let conditions = self.assumptions.iter_mut().chain([&mut self.initial]);
        for term in declarations.chain(rewards).chain(properties).chain(states).chain(conditions) {
            *term = map(term);
        }
    }
}
