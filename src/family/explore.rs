//! Explores the control of a model, with each counter replaced by its [class](super::cuts).
//!
//! A step that adds `d` to a counter becomes `d` moves by one. A step that sets it leads to a class with one value.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cuts::{Cuts, Run, Stuck};
use super::graph::{GOAL, Graph, INVALID, LOST, Node};
use super::refusal;
use super::weights::Weights;
use crate::analysis::Equation;
use crate::circuit::{Builder, Gate};
use crate::model::{Command, Measure, Reachability, Update, Variable};
use crate::space::Budget;
use crate::term::{Interval, Node as Top, Operator, Relation, Symbol, SymbolId, Term, Type};
use crate::{Error, Model};

/// The most that one step may add to a counter, or take from it.
const MAX_STRIDE: i64 = 64;
const MAX_JOINT_BRANCHES: usize = 100_000;

type Result<T> = std::result::Result<T, Stuck>;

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
    pub asked: &'a Reachability,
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
        weights: &mut Weights<'_, 'b>,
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
        let mut search = Search { explorer: self, cuts, weights, states, runs };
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

struct Search<'s, 't, 'a, 'b> {
    explorer: &'s mut Explorer<'a>,
    cuts: &'s mut Cuts,
    weights: &'s mut Weights<'t, 'b>,
    states: IndexSet<State, FxBuildHasher>,
    /// By counter and class.
    runs: IndexMap<(usize, usize), Run>,
}

impl<'b> Search<'_, '_, '_, 'b> {
    /// A move out of a class with one value gets no node, so that a counter which does not matter leaves no trace.
    fn number(&mut self, state: State) -> u32 {
        match state.pending.iter().position(|moves| *moves != 0).filter(|_| state.entering.is_none()) {
            Some(counter) if self.cuts.value(counter, state.classes[counter]).is_some() => self.leave(state, counter),
            _ => LOST + 1 + self.states.insert_full(state).0 as u32,
        }
    }

    /// Where the next move of a counter leads, if it takes the counter out of its class.
    fn leave(&mut self, mut state: State, counter: usize) -> u32 {
        let up = state.pending[counter] > 0;
        let next = if up { state.classes[counter] + 1 } else { state.classes[counter] - 1 };
        state.pending[counter] -= state.pending[counter].signum();
        (state.classes[counter], state.entering) =
            (next, self.cuts.value(counter, next).is_none().then_some((counter, up)));
        if self.cuts.is_out_of_range(counter, next) { INVALID } else { self.number(state) }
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
        let leave =
            self.cuts.ends(counter, class)[usize::from(up)].is_some().then(|| self.leave(state.clone(), counter));
        state.pending[counter] -= state.pending[counter].signum();
        let stay = self.number(state);
        // A run without an end on this side is never left there.
        Ok(Node::Move { run: self.run(counter, class)?, up, stay, leave: leave.unwrap_or(stay) })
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
        let mut row = Equation::empty();
        let in_state = self.reward(&control.reward, classes, &mut row)?;
        row.constant = if has_rates { in_state.clone() } else { Gate::ZERO };
        for command in &control.commands {
            if !self.cuts.decide(&command.guard, classes)? {
                continue;
            }
            let earned = match self.explorer.asked.measure {
                Measure::Reward(at) => self.reward(&command.rewards[at], classes, &mut row)?,
                Measure::Probability | Measure::Avoidance => Gate::ZERO,
            };
            let (mut terms, mut rate) = (Vec::new(), Gate::ZERO);
            for branch in &command.branches {
                let term = self.weight(&branch.probability, classes)?;
                let [weight, unfit] = self.weights.probability(&term, self.cuts, &Vec::from_iter(self.runs.values()));
                if !weight.is_zero() {
                    rate = &rate + &weight;
                    row.entries.push((self.successor(state, &branch.update)?, weight));
                }
                row.entries.push((INVALID, unfit));
                terms.push(term);
            }
            row.constant = &row.constant + &if has_rates { &rate * &earned } else { &in_state + &earned };
            self.weights.add_up(if has_rates { Vec::new() } else { terms });
        }
        row.entries.retain(|(_, weight)| !weight.is_zero());
        row.tidy();
        Ok(Node::Step(row))
    }

    /// Gives the row a way to the invalid end, where the reward may be undefined.
    fn reward(&mut self, term: &Term, classes: &[usize], row: &mut Equation<Gate<'b>>) -> Result<Gate<'b>> {
        let term = self.weight(term, classes)?;
        let [reward, unfit] = self.weights.reward(&term, self.cuts, &Vec::from_iter(self.runs.values()));
        row.entries.push((INVALID, unfit));
        Ok(reward)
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
            let wraps = written.subterms().iter().any(|part| matches!(part.node(), Top::Apply(Operator::Mod, _)));
            let stride = Some(&value - &variable.symbol).filter(|_| value.mentions(variable.id()));
            let stride = stride.and_then(|stride| cuts.pinned(&stride.expanded(), classes).as_i64());
            match (stride.filter(|stride| stride.unsigned_abs() <= MAX_STRIDE as u64), cuts.pinned(&value, classes)) {
                (Some(stride), _) => next.pending[counter] = stride,
                (None, fixed) if fixed.mentions(variable.id()) && wraps => {
                    return cuts.narrow(counter, classes[counter]).and_then(|()| unfit(variable, written));
                }
                (None, fixed) if fixed.has_variables() || (value.mentions(variable.id()) && !wraps) => {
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
