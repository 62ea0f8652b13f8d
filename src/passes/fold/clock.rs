//! Recognises a clock by what it means: a counter that moves one way, and matters only by having reached a limit.
//!
//! The solver proves each test of the counter to be constant before the limit, and constant from the limit on. So the
//! counter may rise or fall, stop at its limit, saturate, overshoot or jump there.

use indexmap::IndexSet;
use num_integer::Integer;
use rustc_hash::FxHashMap;

use crate::graph::{Context, Obstacle, Refusal};
use crate::model::{Command, Measure, Model, Reachability, Update, Variable};
use crate::passes::counters::{leaves, tested_values, unbounded};
use crate::term::{Node, Operator, SymbolId, Term, Type};

/// The tick of a jump to the limit, and that of a command which only idles.
pub const JUMP: i64 = -1;
pub const IDLE: i64 = -2;
/// The longest tick, and the most values of the cyclic counter.
const MAX_TICK: i64 = 64;
const MAX_PERIOD: i64 = 1_024;
/// The branches that the modules which move the counter may have as one.
const MAX_COMPOSED: usize = 2_000;

/// A model without its clock.
pub struct Timed {
    /// It reads the Boolean `late`, which nothing assigns. It assigns `tick`, which nothing reads.
    pub model: Model,
    pub late: SymbolId,
    pub tick: SymbolId,
    /// The variable that is left of the clock if that is read by `mod`.
    pub cycle: Option<SymbolId>,
    /// The module whose commands tick.
    pub keeper: usize,
    /// The ticks from the start to the limit. It is not negative.
    pub span: Term,
}

impl Timed {
    /// The term before the limit is reached, and from then on.
    pub fn cases(&self, term: &Term) -> [Term; 2] {
        [false, true].map(|is_late| term.with(self.late, &Term::bool(is_late)))
    }

    /// The amounts of all ticks.
    pub fn ticks(&self) -> impl Iterator<Item = &Term> {
        self.model.commands().flat_map(|command| &command.branches).filter_map(|branch| branch.update.get(self.tick))
    }
}

pub fn timed(context: &mut Context, model: &Model, counter: &Variable) -> Result<Timed, Refusal> {
    let id = counter.id();
    let writes = |module: &usize| model.modules[*module].commands.iter().flat_map(Command::writes).any(|own| own == id);
    let writers: Vec<usize> = (0..model.modules.len()).filter(writes).collect();
    let is_counter = counter.symbol.ty() == Type::Int && !model.initial.mentions(id);
    let (Some(start), Some(&keeper), true) = (&counter.initial, writers.first(), is_counter) else {
        return Err(Obstacle::NotMonotone.into());
    };
    let mut model = match writers[..] {
        [_] => model.clone(),
        _ => model
            .compose(&writers, MAX_COMPOSED, &mut |guard| !context.solver.refutes(guard))
            .ok_or(Refusal::TooLarge)?,
    };
    let drops_idling = model.kind.has_choices() && context.is_idling_useless();
    model.modules.iter_mut().for_each(|module| module.commands.retain(|command| !(drops_idling && is_idle(command))));
    let cycle = with_cycle(context, &mut model, counter)?;
    let [late, tick] = [("late", Type::Bool), ("tick", Type::Int)]
        .map(|(name, ty)| declare(context, &mut model, name, ty, [None, None, None]));
    let steps = model.commands().flat_map(|command| &command.branches).filter_map(|branch| branch.update.get(id));
    let falls = steps.flat_map(leaves).any(|value| (&unbounded(value) - &counter.symbol).interval().at_most(-1));
    let sign = Term::int(if falls { -1 } else { 1 });
    let mut obstacle = Obstacle::NeverTested;
    for limit in limits(&model, counter, &sign) {
        let (counter, known, late) = (counter.clone(), FxHashMap::default(), late.symbol.clone());
        let span = Term::apply(Operator::Max, &[&sign * &(limit.value() - start), Term::int(0)]);
        let mut reading =
            Reading { counter, sign: sign.clone(), limit, late: late.clone(), cycle: cycle.clone(), known };
        match reading.model(context, &model, tick.id()) {
            Ok(model) => {
                let (late, tick, cycle) = (late.symbols()[0], tick.id(), cycle.as_ref().map(Variable::id));
                return Ok(Timed { model, late, tick, cycle, keeper, span });
            }
            Err(found) => obstacle = obstacle.max(found),
        }
        context.within_budget()?;
    }
    Err(obstacle.into())
}

/// Adds a variable with its bounds and its initial value.
pub fn declare(context: &mut Context, model: &mut Model, name: &str, ty: Type, values: [Option<i64>; 3]) -> Variable {
    let names = (0..).map(|number| if number == 0 { name.into() } else { format!("{name}{number}") });
    let name = names.into_iter().find(|name| model.symbols().all(|symbol| symbol.to_string() != *name));
    let [low, high, initial] = values.map(|value| value.map(Term::int));
    let variable =
        Variable::new(model.fresh_id().max(context.fresh_id()), &name.unwrap_or_default(), ty, low, high, initial);
    context.declare(variable.clone());
    model.variables.push(variable.clone());
    variable
}

/// Whether the command steps alone and changes nothing.
fn is_idle(command: &Command) -> bool {
    let is_kept = |(id, value): (SymbolId, &Term)| command.fixes(id).as_ref() == Some(value);
    command.action.is_none() && command.branches.iter().all(|branch| branch.update.iter().all(is_kept))
}

/// Lets each `mod` of the counter read a new, cyclic one.
fn with_cycle(context: &mut Context, model: &mut Model, counter: &Variable) -> Result<Option<Variable>, Refusal> {
    let remainder = |term: &Term| {
        let Node::Apply(Operator::Mod, parts) = term.node() else { return None };
        (&parts[0] - &counter.symbol)
            .as_i64()
            .zip(parts[1].as_i64().filter(|modulus| (2..=MAX_PERIOD).contains(modulus)))
    };
    let reading = model.terms().filter(|term| term.has_operators() && term.mentions(counter.id()));
    let moduli = reading.flat_map(Term::subterms).filter_map(remainder).map(|(_, modulus)| modulus);
    let period = moduli.fold(1, |period: i64, modulus| period.lcm(&modulus).min(MAX_PERIOD + 1));
    if period == 1 {
        return Ok(None);
    }
    let start =
        counter.initial.as_ref().and_then(Term::as_i64).filter(|_| period <= MAX_PERIOD).ok_or(Obstacle::Read)?;
    let values = [0, period - 1, start.rem_euclid(period)].map(Some);
    let cycle = declare(context, model, &format!("{}_mod_{period}", counter.symbol), Type::Int, values);
    let shifted = |(offset, modulus): (i64, i64)| {
        Term::apply(Operator::Mod, &[&cycle.symbol + &Term::int(offset.rem_euclid(modulus)), Term::int(modulus)])
    };
    model.map_terms(&mut |term| term.replace(&mut |part| remainder(part).map(shifted)));
    Ok(Some(cycle))
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Limit {
    /// The model tests whether the counter has reached this value.
    Tested(Term),
    /// This value lies just past the counter's range, and guards test whether a step stays short of it. A scheduler
    /// that wants to reach a goal loses nothing if it may take such a step after all, and then misses the goal.
    Budget(Term),
}

impl Limit {
    fn value(&self) -> &Term {
        let (Self::Tested(value) | Self::Budget(value)) = self;
        value
    }
}

/// The values at which a test of the counter may change.
fn limits(model: &Model, counter: &Variable, sign: &Term) -> IndexSet<Limit> {
    let tested =
        model.terms().filter(|term| term.mentions(counter.id())).flat_map(|term| tested_values(term, &counter.symbol));
    let values = tested.flat_map(|value| [value.clone(), &value + sign]);
    let is_budget = model.kind.has_choices()
        && model
            .untils()
            .is_some_and(|all| all.iter().all(|one| one.measure == Measure::Probability && one.seeks_goal()));
    let end = if sign.is_one() { &counter.high } else { &counter.low };
    values.map(Limit::Tested).chain(end.iter().filter(|_| is_budget).map(|end| Limit::Budget(end + sign))).collect()
}

/// An attempt to read a counter as a clock with one limit.
struct Reading {
    counter: Variable,
    /// 1 if the counter rises, and -1 if it falls.
    sign: Term,
    limit: Limit,
    late: Term,
    cycle: Option<Variable>,
    /// What each test of the counter comes to.
    known: FxHashMap<Term, Option<Term>>,
}

impl Reading {
    fn model(&mut self, context: &mut Context, model: &Model, tick: SymbolId) -> Result<Model, Obstacle> {
        let (mut model, id) = (model.clone(), self.counter.id());
        for command in model.modules.iter_mut().flat_map(|module| &mut module.commands) {
            let (is_idle, guard) = (is_idle(command), command.guard.clone());
            for branch in &mut command.branches {
                let amount = match branch.update.get(id) {
                    _ if is_idle => Term::int(IDLE),
                    Some(value) => self.amount(context, &guard, value)?,
                    None => continue,
                };
                let turn =
                    self.cycle.iter().filter(|_| !is_idle).map(|cycle| (cycle.id(), self.turned(cycle, &amount)));
                let moves = Update::new(turn.chain((!amount.is_zero()).then(|| (tick, amount.clone()))));
                branch.update.retain(|other| other != id && !is_idle);
                branch.update = branch.update.beside(&moves);
            }
            if let (Limit::Budget(_), Some(amount)) =
                (&self.limit, command.branches.first().and_then(|b| b.update.get(tick)))
                && command.branches.iter().all(|branch| branch.update.get(tick) == Some(amount))
                && amount.interval().at_least(0)
            {
                let is_affordable = self.is_late(&self.after(amount)).not();
                let others =
                    guard.conjuncts().iter().filter(|part| !context.solver.refutes(&differs(part, &is_affordable)));
                command.guard = Term::all(others.cloned().collect::<Vec<_>>());
            }
        }
        model.variables.retain(|variable| variable.id() != id);
        model.map_terms(&mut |term| self.without_counter(context, term));
        if let Some(term) = model.terms().find(|term| term.mentions(id)) {
            let is_test = |part: &&Term| matches!(part.node(), Node::Compare(..)) && self.reads_only_counter(part);
            return Err(if term.subterms().iter().any(is_test) { Obstacle::SeveralLimits } else { Obstacle::Read });
        }
        for property in model.properties.iter_mut().filter(|_| matches!(self.limit, Limit::Budget(_))) {
            let asked = property.formula.as_reachability().ok_or(Obstacle::Property)?;
            property.formula = Reachability { goal: asked.goal.and(&self.late.not()), ..asked }.into();
        }
        let is_tested = model.terms().any(|term| term.mentions(self.late.symbols()[0]));
        if is_tested { Ok(model) } else { Err(Obstacle::NeverTested) }
    }

    fn is_late(&self, value: &Term) -> Term {
        (&self.sign * self.limit.value()).at_most(&(&self.sign * value))
    }

    /// What is known of the counter before its limit, and from then on. It never goes back behind its start.
    fn regimes(&self) -> [Term; 2] {
        let (has_started, is_late) = (self.has_started(&self.counter.symbol), self.is_late(&self.counter.symbol));
        [has_started.and(&is_late.not()), has_started.and(&is_late)]
    }

    fn has_started(&self, value: &Term) -> Term {
        Term::all(self.counter.initial.iter().map(|start| (&self.sign * start).at_most(&(&self.sign * value))))
    }

    fn after(&self, amount: &Term) -> Term {
        &self.counter.symbol + &(&self.sign * amount)
    }

    fn turned(&self, cycle: &Variable, amount: &Term) -> Term {
        let last = cycle.high.clone().unwrap_or(Term::int(0));
        let ahead = if self.sign.is_one() { amount.clone() } else { &last * amount };
        Term::apply(Operator::Mod, &[&cycle.symbol + &ahead, &last + &Term::int(1)])
    }

    fn reads_only_counter(&self, term: &Term) -> bool {
        term.mentions(self.counter.id()) && !term.with(self.counter.id(), &Term::int(0)).has_variables()
    }

    /// The term with each test of the counter in terms of `late`, as far as that is possible.
    fn without_counter(&mut self, context: &mut Context, term: &Term) -> Term {
        term.replace(&mut |part| match part.node() {
            _ if !part.mentions(self.counter.id()) => Some(part.clone()),
            Node::Compare(..) if part.is_total() && self.reads_only_counter(part) => {
                if !self.known.contains_key(part) {
                    let [early, late] =
                        self.regimes().map(|regime| context.solver.decide(&regime, part).map(Term::bool));
                    let late = if matches!(self.limit, Limit::Budget(_)) { early.clone() } else { late };
                    self.known.insert(
                        part.clone(),
                        early.zip(late).map(|(early, late)| Term::ite(&self.late, &late, &early)),
                    );
                }
                self.known[part].clone()
            }
            _ => None,
        })
    }

    /// How far an assignment moves the counter before the limit, wherever `known` holds.
    fn amount(&mut self, context: &mut Context, known: &Term, value: &Term) -> Result<Term, Obstacle> {
        if let Node::Apply(Operator::Ite, parts) = value.node() {
            let then = self.amount(context, &known.and(&parts[0]), &parts[1])?;
            return Ok(Term::ite(&parts[0], &then, &self.amount(context, &known.and(&parts[0].not()), &parts[2])?));
        }
        let step = &self.sign * &(&unbounded(value) - &self.counter.symbol);
        let [early, late] = self.regimes().map(|regime| known.and(&regime));
        let (is_exact, ends_late) = (value.equals(&self.after(&step)), self.is_late(value));
        let is_step = !self.without_counter(context, &step).mentions(self.counter.id());
        let mut holds = |given: &Term, claim: &Term| context.solver.refutes(&given.and(&claim.not()));
        let is_forward = is_step && holds(known, &Term::int(0).at_most(&step));
        // A cyclic counter and a budget follow each step, and a clock only those that end before its limit.
        let follows_all = self.cycle.is_some() || matches!(self.limit, Limit::Budget(_));
        if !follows_all && !holds(&late, &ends_late.and(&self.has_started(value))) {
            return Err(Obstacle::NotMonotone);
        }
        let saturates = ends_late.and(&self.is_late(&self.after(&step)));
        if is_forward && if follows_all { holds(known, &is_exact) } else { holds(&early, &is_exact.or(&saturates)) } {
            let is_short = step.interval().at_least(0) && step.interval().at_most(MAX_TICK);
            return is_short.then_some(step).ok_or(Obstacle::LongTicks);
        }
        (!follows_all && holds(&early, &ends_late)).then(|| Term::int(JUMP)).ok_or(Obstacle::NotMonotone)
    }
}

pub fn differs(a: &Term, b: &Term) -> Term {
    Term::ite(a, &b.not(), b)
}
