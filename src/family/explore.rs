//! Explores the control of a model, with each counter replaced by its [class](super::cuts).
//!
//! A step that adds `d` to a counter becomes `d` moves by one. A step that sets it leads to a class with one value.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cuts::{Cuts, Run, Stuck};
use super::graph::{GOAL, Graph, INVALID, LOST, Node};
use super::refusal;
use crate::analysis::Equation;
use crate::circuit::{Builder, Gate, Sign, Translator};
use crate::model::{Command, Measure, Reachability, Update, Variable};
use crate::space::{Budget, Conditions};
use crate::term::{Interval, Node as Top, Relation, Symbol, SymbolId, Term, Type};
use crate::{Error, Model};

/// The most that one step may add to a counter, or take from it.
const MAX_STRIDE: i64 = 64;
const MAX_JOINT_BRANCHES: usize = 100_000;

type Result<T> = std::result::Result<T, Stuck>;

/// What the weights ask of the constants.
#[derive(Default)]
pub struct Weights {
    /// Of those that read only parameters.
    pub conditions: Conditions,
    /// The probabilities and rates that read a size and no counter.
    pub sized: IndexSet<Term>,
    seen: IndexSet<Term>,
    sizes: Vec<SymbolId>,
}

impl Weights {
    pub fn of(model: &Model) -> Self {
        let sizes =
            model.constants.iter().filter(|constant| constant.ty() != Type::Real).filter_map(Term::id).collect();
        let mut weights = Self { sizes, ..Self::default() };
        for command in model.commands().filter(|command| !command.guard.is_false()) {
            let all = || command.branches.iter().map(|branch| &branch.probability);
            all()
                .filter(|weight| weights.is_plain(weight))
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|own| _ = weights.sign(own));
            let total = Term::sum(all().cloned()).expanded();
            let is_open = !model.kind.has_rates() && total.has_parameters() && weights.is_plain(&total);
            weights.conditions.one.extend(is_open.then_some(total));
        }
        weights
    }

    fn is_plain(&self, term: &Term) -> bool {
        !term.has_variables() && !self.sizes.iter().any(|size| term.mentions(*size))
    }

    /// What can be relied on for a probability or a rate. One that reads a size or a counter may be 0.
    fn sign(&mut self, weight: &Term) -> Sign {
        let is_plain = self.is_plain(weight);
        if !weight.is_literal() && !weight.has_variables() && self.seen.insert(weight.clone()) {
            if is_plain { self.conditions.positive.push(weight.clone()) } else { _ = self.sized.insert(weight.clone()) }
        }
        if is_plain { Sign::Positive } else { Sign::NotNegative }
    }
}

/// What the model does in one state of its control. Its terms read only counters and constants.
struct Control {
    goal: Term,
    hold: Term,
    reward: Term,
    commands: Vec<Command>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct State {
    control: Vec<Term>,
    classes: Vec<usize>,
    /// For each counter, the moves that it has yet to make.
    pending: Vec<i64>,
    /// The counter that is about to enter a run, and whether from below.
    entering: Option<(usize, bool)>,
}

pub struct Explorer<'a> {
    pub model: &'a Model,
    asked: &'a Reachability,
    /// The variables of the control and the counters, each with its initial value.
    variables: [Vec<(&'a Variable, Term)>; 2],
    controls: FxHashMap<Vec<Term>, Rc<Control>>,
}

impl<'a> Explorer<'a> {
    pub fn new(model: &'a Model, asked: &'a Reachability) -> crate::Result<Self> {
        let mut variables = [Vec::new(), Vec::new()];
        for variable in &model.variables {
            let first = variable
                .initial
                .clone()
                .or_else(|| model.initial.conjuncts().iter().find_map(|fact| solved(fact, variable)));
            let first = first.ok_or_else(|| refusal(format!("`{}` has several initial values", variable.symbol)))?;
            let is_closed = |end: &Option<Term>| end.as_ref().is_some_and(Term::is_literal);
            let values =
                || model.commands().flat_map(|c| &c.branches).filter_map(|branch| branch.update.get(variable.id()));
            let is_sized = |value: &Term| !value.has_variables() && !value.is_literal();
            let is_finite =
                is_closed(&variable.low) && is_closed(&variable.high) && !values().chain([&first]).any(is_sized);
            variables[usize::from(variable.symbol.ty() == Type::Int && !is_finite)].push((variable, first));
        }
        Ok(Self { model, asked, variables, controls: FxHashMap::default() })
    }

    pub fn counters(&self) -> Vec<Variable> {
        self.variables[1].iter().map(|(variable, _)| (*variable).clone()).collect()
    }

    /// The condition on the constants under which there is an initial state.
    pub fn valid_start(&self) -> Term {
        let all = || self.variables.iter().flatten();
        let values = Update::new(all().map(|(variable, first)| (variable.id(), first.clone())));
        Term::all(all().map(|(variable, first)| variable.admits(first)).chain([values.wp(&self.model.initial)]))
    }

    pub fn explore<'b>(
        &mut self,
        cuts: &mut Cuts,
        translator: &Translator<'b>,
        weights: &mut Weights,
        work: Budget,
    ) -> Result<(Graph<Gate<'b>>, Vec<Run>)> {
        let [control, counters] = &self.variables;
        let value =
            |first: &Term| if first.ty() == Type::Bool { cuts.holds(first).map(Term::bool) } else { Ok(first.clone()) };
        let control = control.iter().map(|(_, first)| value(first)).collect::<Result<_>>()?;
        let classes =
            counters.iter().enumerate().map(|(at, (_, first))| cuts.class_of(at, first)).collect::<Result<_>>()?;
        let first = State { control, classes, pending: vec![0; counters.len()], entering: None };
        let (states, runs) = Default::default();
        let mut search = Search { explorer: self, cuts, translator, weights, states, runs };
        let mut graph = Graph::new(Gate::ONE);
        graph.initial = search.number(first);
        while let Some(state) = search.states.get_index(graph.nodes.len() - LOST as usize - 1).cloned() {
            graph.nodes.push(search.expand(state)?);
            work.spend(4)?;
        }
        Ok((graph, search.runs.into_values().collect()))
    }

    fn control(&mut self, values: &[Term]) -> crate::Result<Rc<Control>> {
        if let Some(known) = self.controls.get(values) {
            return Ok(known.clone());
        }
        let model = self.model;
        let put = Update::new(self.variables[0].iter().map(|(variable, _)| variable.id()).zip(values.iter().cloned()));
        let here = |command: &Command| {
            (!put.falsifies(&command.guard) && !put.wp(&command.guard).is_false()).then(|| {
                let mut own = command.clone();
                own.map_terms(&mut |term| put.wp(term));
                own
            })
        };
        let enabled: Vec<Vec<Command>> =
            model.modules.iter().map(|module| module.commands.iter().filter_map(here).collect()).collect();
        let mut commands: Vec<Command> =
            enabled.iter().flatten().filter(|command| command.action.is_none()).cloned().collect();
        let mut budget = MAX_JOINT_BRANCHES;
        for sync in &model.syncs {
            let first =
                vec![Command::idle(Term::bool(true), sync.rewards.iter().map(|reward| put.wp(reward)).collect())];
            let joint = sync.parts.iter().try_fold(first, |joint, (module, action)| {
                let own = || enabled[*module].iter().filter(|command| command.action == Some(*action));
                Command::joint(&joint, own, &mut budget, &mut |_| true)
            });
            commands.extend(joint.ok_or_else(|| Error::new("a state has too many steps").about_size())?);
        }
        let reward =
            if let Measure::Reward(at) = self.asked.measure { put.wp(&model.rewards[at].state) } else { Term::int(0) };
        let control =
            Rc::new(Control { goal: put.wp(&self.asked.goal), hold: put.wp(&self.asked.hold), reward, commands });
        self.controls.insert(values.into(), control.clone());
        Ok(control)
    }
}

/// The value that a condition gives a variable.
fn solved(fact: &Term, variable: &Variable) -> Option<Term> {
    let symbol = &variable.symbol;
    match (fact.as_binding(), fact.node()) {
        (Some((own, value)), _) => (own == symbol).then_some(value),
        (None, Top::Compare(left, Relation::Eq, bound)) => {
            let rest = left - &Term::number(bound.clone());
            [symbol - &rest, symbol + &rest].into_iter().find(|value| !value.has_variables())
        }
        _ => None,
    }
}

struct Search<'s, 'a, 'b> {
    explorer: &'s mut Explorer<'a>,
    cuts: &'s mut Cuts,
    translator: &'s Translator<'b>,
    weights: &'s mut Weights,
    states: IndexSet<State, FxBuildHasher>,
    /// By counter and class.
    runs: IndexMap<(usize, usize), Run>,
}

impl<'b> Search<'_, '_, 'b> {
    fn number(&mut self, state: State) -> u32 {
        LOST + 1 + self.states.insert_full(state).0 as u32
    }

    fn run(&mut self, counter: usize, class: usize) -> Result<usize> {
        let (model, name) = (self.explorer.model, self.explorer.variables[1][counter].0.symbol.to_string());
        let entry = self.runs.entry((counter, class));
        let at = entry.index();
        if at == Builder::MAX_COUNTERS {
            return Err(
                refusal(format!("the tests cut `{name}` and the other counters into over {at} stretches")).into()
            );
        }
        entry.or_insert_with(|| {
            let id = SymbolId(model.fresh_id().0 + at as u32);
            let position =
                Term::symbol(Symbol { id, name: name.into(), ty: Type::Int, is_variable: true, range: Interval::ALL });
            Run { counter, position, ends: self.cuts.ends(counter, class).map(Option::<&Term>::cloned) }
        });
        Ok(at)
    }

    fn expand(&mut self, mut state: State) -> Result<Node<Gate<'b>>> {
        if let Some((counter, up)) = state.entering.take() {
            return Ok(Node::Enter { run: self.run(counter, state.classes[counter])?, up, next: self.number(state) });
        }
        let Some(counter) = state.pending.iter().position(|moves| *moves != 0) else { return self.step(&state) };
        let (up, class) = (state.pending[counter] > 0, state.classes[counter]);
        state.pending[counter] -= state.pending[counter].signum();
        let [low, high] = self.cuts.ends(counter, class);
        let leave = if up { high.map(|_| class + 1) } else { low.map(|_| class - 1) };
        let leave = leave.map(|next| {
            let mut beyond = state.clone();
            (beyond.classes[counter], beyond.entering) =
                (next, self.cuts.value(counter, next).is_none().then_some((counter, up)));
            if self.cuts.is_out_of_range(counter, next) { INVALID } else { self.number(beyond) }
        });
        match leave {
            Some(leave) if self.cuts.value(counter, class).is_some() => Ok(Node::leading_to(leave, Gate::ONE)),
            _ => {
                // A run without an end on this side is never left there.
                let stay = self.number(state);
                Ok(Node::Move { run: self.run(counter, class)?, up, stay, leave: leave.unwrap_or(stay) })
            }
        }
    }

    /// Its weights need not add up to 1, and its reward is to be divided by their sum.
    fn step(&mut self, state: &State) -> Result<Node<Gate<'b>>> {
        let (control, classes) = (self.explorer.control(&state.control)?, &state.classes);
        if self.cuts.decide(&control.goal, classes)? {
            return Ok(Node::leading_to(GOAL, Gate::ONE));
        } else if !self.cuts.decide(&control.hold, classes)? {
            return Ok(Node::leading_to(LOST, Gate::ONE));
        }
        let has_rates = self.explorer.model.kind.has_rates();
        let (in_state, mut row) = (self.weight(&control.reward, classes)?, Equation::empty());
        let mut rewards = Vec::from_iter(has_rates.then(|| in_state.clone()));
        for command in &control.commands {
            if !self.cuts.decide(&command.guard, classes)? {
                continue;
            }
            let earned = match self.explorer.asked.measure {
                Measure::Reward(at) => self.weight(&command.rewards[at], classes)?,
                Measure::Probability | Measure::Avoidance => Term::int(0),
            };
            rewards.extend((!has_rates).then(|| [in_state.clone(), earned.clone()]).into_iter().flatten());
            for branch in &command.branches {
                let weight = self.weight(&branch.probability, classes)?;
                if !weight.is_zero() {
                    let is_fit = !weight.has_undefined_part() && weight.as_number().is_none_or(|own| own.is_positive());
                    let target = if is_fit { self.successor(state, &branch.update)? } else { INVALID };
                    let gate = if is_fit {
                        self.translator.gate(&weight).known_to_be(self.weights.sign(&weight))
                    } else {
                        Gate::ONE
                    };
                    row.entries.push((target, gate));
                    rewards.extend(has_rates.then(|| &weight * &earned));
                }
            }
        }
        if rewards.iter().any(Term::has_undefined_part) {
            return Ok(Node::leading_to(INVALID, Gate::ONE));
        }
        row.constant = rewards.iter().fold(Gate::ZERO, |sum, reward| &sum + &self.translator.gate(reward));
        row.tidy();
        Ok(Node::Step(row))
    }

    /// A probability, a rate or a reward, with the position of its run for each counter that it still reads.
    fn weight(&mut self, term: &Term, classes: &[usize]) -> Result<Term> {
        let resolved = self.cuts.resolve(term, classes, true)?;
        let (term, mut positions) = (self.cuts.pinned(&resolved, classes), Vec::new());
        for (counter, class) in classes.iter().enumerate() {
            let id = self.explorer.variables[1][counter].0.id();
            if term.mentions(id) {
                let run = self.run(counter, *class)?;
                positions.push((id, self.runs[run].position.clone()));
            }
        }
        Ok(Update::new(positions).wp(&term))
    }

    fn successor(&mut self, state: &State, update: &Update) -> Result<u32> {
        let (mut next, classes, cuts) = (state.clone(), &state.classes, &mut *self.cuts);
        let [control, counters] = &self.explorer.variables;
        let unfit = |variable: &Variable, value: &Term| {
            Err(refusal(format!(
                "`{}` is set to {value}, which is neither a short step nor a fixed value",
                variable.symbol
            ))
            .into())
        };
        for ((variable, _), own) in control.iter().zip(&mut next.control) {
            let Some(value) = update.get(variable.id()) else { continue };
            *own = match value.ty() {
                Type::Bool => Term::bool(cuts.decide(value, classes)?),
                _ => cuts.resolve(value, classes, false).map(|value| cuts.pinned(&value, classes))?,
            };
            if own.is_undefined() || variable.admits(own).is_false() {
                return Ok(INVALID);
            } else if !own.is_literal() {
                return unfit(variable, value);
            }
        }
        for (counter, (variable, _)) in counters.iter().enumerate() {
            let Some(written) = update.get(variable.id()) else { continue };
            let value = cuts.resolve(written, classes, false)?;
            let stride = Some(&value - &variable.symbol).filter(|_| value.mentions(variable.id()));
            let stride = stride.and_then(|stride| cuts.pinned(&stride.expanded(), classes).as_i64());
            match (stride.filter(|stride| stride.unsigned_abs() <= MAX_STRIDE as u64), cuts.pinned(&value, classes)) {
                (Some(stride), _) => next.pending[counter] = stride,
                (None, fixed) if fixed.has_variables() || value.mentions(variable.id()) => {
                    return unfit(variable, written);
                }
                (None, fixed) if fixed.is_undefined() || !cuts.decide(&variable.admits(&fixed), classes)? => {
                    return Ok(INVALID);
                }
                (None, fixed) => next.classes[counter] = cuts.class_of(counter, &fixed)?,
            }
        }
        Ok(self.number(next))
    }
}
