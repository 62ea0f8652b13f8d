//! Takes a counter that moves one way out of a model's states.
//!
//! Two values of the counter are in one *class* if each term of the model is the same with either put in, where an
//! update counts by how far it moves the counter. The *layer* is a model in which the counter only holds one value of
//! each class. A step that would move it leads to a *port*: a state that notes the distance, and leads on to each class
//! that can follow.

use std::collections::BTreeSet;

use indexmap::IndexSet;

use crate::analysis::valuation::Valuation;
use crate::model::{Branch, Command, Module, Reachability, Update, Variable};
use crate::term::{Interval, Node, Operator, Symbol, Term, Type};
use crate::{Model, Result};

/// The longest step of a counter. A port with a higher code stands for a jump to a fixed value.
pub const MAX_TICK: i64 = 64;
/// The code of a move that no port stands for. It is out of range, so the layer is ill-formed if it is made.
const UNFIT: i64 = -1;
const MAX_CLASSES: usize = 64;
/// The ranges of values that are looked at in search of the classes.
const MAX_RANGES: usize = 20_000;

pub struct Clock {
    /// Its steps set the last variable to the code of a port, and leave the counter alone.
    model: Model,
    /// The counter's position among the variables.
    pub slot: usize,
    /// 1 if the counter rises, and -1 if it falls.
    sign: i64,
    /// The values that it jumps to.
    jumps: Vec<Term>,
    /// The terms that read the counter, and the others that read an open constant.
    terms: [Vec<Term>; 2],
}

/// The classes of a counter's values at one point. A *time* is a distance from the initial value.
pub struct Timeline {
    /// Each class with its first time, and with what the terms that read the counter come to.
    pub classes: IndexSet<Vec<Term>>,
    pub firsts: Vec<i64>,
    /// What the other terms come to.
    pub rest: Vec<Term>,
    /// Each stretch of times of one class: the class, and the last time.
    pub runs: Vec<(usize, i64)>,
    /// The time of each jump's value.
    pub landings: Vec<i64>,
    start: i64,
    sign: i64,
    ranges: usize,
}

impl Clock {
    /// Nothing is proved here. If the counter moves the other way after all, the layer is ill-formed.
    pub fn new(model: &Model, slot: usize, sign: i64) -> Self {
        let (mut model, mut jumps) = (model.clone(), IndexSet::new());
        let (counter, port) = (model.variables[slot].clone(), model.fresh_id());
        for branch in model.modules.iter_mut().flat_map(|module| &mut module.commands).flat_map(|c| &mut c.branches) {
            if let Some(code) = branch.update.get(counter.id()).map(|to| code(to, &counter.symbol, sign, &mut jumps)) {
                branch.update.retain(|id| id != counter.id());
                branch.update = branch.update.beside(&Update::new([(port, code)]));
            }
        }
        let [zero, last] = [0, MAX_TICK + jumps.len() as i64].map(|value| Some(Term::int(value)));
        model.variables.push(Variable::new(port, "port", Type::Int, zero.clone(), last, zero));
        let mut undeclared = model.clone();
        undeclared.variables.remove(slot);
        undeclared.assumptions.clear();
        let terms: IndexSet<&Term> = undeclared.terms().collect();
        let reads_constant = |term: &Term| term.symbols().iter().any(|id| model.variable(*id).is_none());
        let (timed, mut rest): (Vec<Term>, Vec<Term>) =
            terms.into_iter().cloned().partition(|term| term.mentions(counter.id()));
        rest.retain(reads_constant);
        Self { model, slot, sign, jumps: jumps.into_iter().collect(), terms: [timed, rest] }
    }

    pub fn counter(&self) -> &Variable {
        &self.model.variables[self.slot]
    }

    /// `None` if the counter's range is unfit, or its values fall into too many classes.
    pub fn timeline(&self, point: &Valuation) -> Option<Timeline> {
        let (counter, sign) = (self.counter(), self.sign);
        let number = |term: &Term| point.apply(term).as_i64().filter(|value| value.unsigned_abs() < 1 << 61);
        let [low, high, start] = [&counter.low, &counter.high, &counter.initial].map(|term| number(term.as_ref()?));
        let (low, high, start) = (low?, high?, start?);
        let [timed, rest] = self.terms.each_ref().map(|all| Vec::from_iter(all.iter().map(|term| point.apply(term))));
        let landings = self.jumps.iter().map(|value| Some(sign * (number(value)? - start))).collect::<Option<_>>()?;
        let (classes, firsts, runs) = Default::default();
        let mut timeline = Timeline { classes, firsts, rest, runs, landings, start, sign, ranges: 0 };
        let last = (low..=high).contains(&start).then_some(if sign > 0 { high - start } else { start - low })?;
        timeline.classify(counter.symbol.as_symbol()?, &timed, 0, last).map(|()| timeline)
    }

    /// The layer. Its last variable is the code of a port, or 0 in any other state.
    pub fn layer(&self, point: &Valuation, timeline: &Timeline) -> Result<Model> {
        let mut model = point.instantiate(&self.model)?;
        let (counter, port) = (self.counter(), model.variables[model.variables.len() - 1].clone());
        let is_inside = port.symbol.equals(&Term::int(0));
        let codes = model.commands().flat_map(|command| &command.branches).filter_map(|b| b.update.get(port.id()));
        let longest = codes.map(|code| code.interval().high.unwrap_or(MAX_TICK)).max().unwrap_or(0).min(MAX_TICK);
        model.modules.iter_mut().flat_map(|m| &mut m.commands).for_each(|c| c.guard = is_inside.and(&c.guard));
        for property in &mut model.properties {
            let asked = property.reachability()?;
            let (hold, goal) = (is_inside.implies(&asked.hold), is_inside.and(&asked.goal));
            (property.formula, property.labels) = (Reachability { hold, goal, ..asked }.into(), Vec::new());
        }
        let value = |class: usize| Term::int(timeline.value(class));
        let mut commands = Vec::new();
        for code in (1..=longest).chain((1..=self.jumps.len() as i64).map(|jump| MAX_TICK + jump)) {
            for (class, next) in timeline.successors(code).into_iter().enumerate() {
                let updates: Vec<_> = match next {
                    Some(next) => {
                        next.iter().map(|to| [(counter.id(), value(*to)), (port.id(), Term::int(0))]).collect()
                    }
                    None => vec![[(counter.id(), value(class)), (port.id(), Term::int(UNFIT))]],
                };
                let share = &Term::int(1) / &Term::int(updates.len() as i64);
                let branches =
                    updates.into_iter().map(|to| Branch { probability: share.clone(), update: Update::new(to) });
                let guard = counter.symbol.equals(&value(class)).and(&port.symbol.equals(&Term::int(code)));
                let rewards = vec![Term::int(0); model.rewards.len()];
                commands.push(Command { branches: branches.collect(), ..Command::idle(guard, rewards) });
            }
        }
        model.modules.push(Module { name: "ports".into(), commands, location: None });
        Ok(model)
    }
}

/// The code of the port for setting the counter to a value, or 0 if it stays as it is.
fn code(value: &Term, counter: &Term, sign: i64, jumps: &mut IndexSet<Term>) -> Term {
    if let Node::Apply(Operator::Ite, parts) = value.node() {
        let [then, otherwise] = [1, 2].map(|arm| code(&parts[arm], counter, sign, jumps));
        return Term::ite(&parts[0], &then, &otherwise);
    }
    let (ahead, zero, unfit) = (distance(value, counter, sign), Term::int(0), Term::int(UNFIT));
    if value.has_variables() {
        return Term::ite(&ahead.at_most(&Term::int(MAX_TICK)), &ahead, &unfit);
    }
    let jump = Term::int(MAX_TICK + 1 + jumps.insert_full(value.clone()).0 as i64);
    Term::ite(&ahead.equals(&zero), &zero, &Term::ite(&zero.at_most(&ahead), &jump, &unfit))
}

/// How far the value lies ahead of the counter. The difference goes into each case, where the counter may cancel.
fn distance(value: &Term, counter: &Term, sign: i64) -> Term {
    let of = |part: &Term| distance(part, counter, sign);
    match value.node() {
        Node::Apply(Operator::Ite, parts) => Term::ite(&parts[0], &of(&parts[1]), &of(&parts[2])),
        Node::Apply(operator @ (Operator::Min | Operator::Max), parts) => {
            let operator = if (*operator == Operator::Min) == (sign > 0) { Operator::Min } else { Operator::Max };
            Term::apply(operator, &[of(&parts[0]), of(&parts[1])])
        }
        _ if sign > 0 => value - counter,
        _ => counter - value,
    }
}

impl Timeline {
    /// Finds the classes of the times from `first` to `last`. Terms fold what the range of a symbol decides.
    fn classify(&mut self, counter: &Symbol, terms: &[Term], first: i64, last: i64) -> Option<()> {
        self.ranges += 1;
        let [a, b] = [first, last].map(|time| self.start + self.sign * time);
        let range = Interval { low: Some(a.min(b)), high: Some(a.max(b)) };
        let value = if a == b { Term::int(a) } else { Term::symbol(Symbol { range, ..counter.clone() }) };
        let terms: Vec<Term> = terms.iter().map(|term| term.with(counter.id, &value)).collect();
        if terms.iter().any(|term| term.mentions(counter.id)) {
            let middle = first.midpoint(last);
            self.classify(counter, &terms, first, middle)?;
            return self.classify(counter, &terms, middle + 1, last);
        }
        let (class, is_new) = self.classes.insert_full(terms);
        self.firsts.extend(is_new.then_some(first));
        self.runs.pop_if(|(before, _)| *before == class);
        self.runs.push((class, last));
        (self.classes.len() <= MAX_CLASSES && self.ranges <= MAX_RANGES).then_some(())
    }

    /// The last time.
    pub fn end(&self) -> i64 {
        self.runs.last().map_or(0, |(_, last)| *last)
    }

    /// The value of the counter that stands for a class.
    pub fn value(&self, class: usize) -> i64 {
        self.count(self.firsts[class])
    }

    /// Its value at a time.
    pub fn count(&self, time: i64) -> i64 {
        self.start + self.sign * time
    }

    /// Each run with its first time and its last.
    pub fn stretches(&self) -> impl DoubleEndedIterator<Item = (usize, i64, i64)> {
        let first = |at: usize| at.checked_sub(1).map_or(0, |before| self.runs[before].1 + 1);
        self.runs.iter().enumerate().map(move |(at, (class, last))| (*class, first(at), *last))
    }

    /// For each class, those that can follow it through a port. `None` if the counter may leave its range.
    fn successors(&self, code: i64) -> Vec<Option<BTreeSet<usize>>> {
        let mut all = vec![Some(BTreeSet::new()); self.classes.len()];
        for (class, first, last) in self.stretches() {
            let (first, last) = match usize::try_from(code - MAX_TICK - 1) {
                Ok(jump) => (self.landings[jump], self.landings[jump]),
                Err(_) => (first + code, last + code),
            };
            let [from, to] = [first, last].map(|time| self.runs.partition_point(|(_, last)| *last < time));
            match (&mut all[class], self.runs.get(from..=to).filter(|_| first >= 0)) {
                (Some(next), Some(runs)) => next.extend(runs.iter().map(|(class, _)| class)),
                (next, _) => *next = None,
            }
        }
        all
    }
}
